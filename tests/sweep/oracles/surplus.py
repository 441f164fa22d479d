"""The deepest fall M of a surplus, whose tail at u is the probability of ruin and whose VaR is the capital needed."""

import math
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
from scipy import fft, optimize

from tests.sweep.oracles import cells
from tests.sweep.oracles.atoms import Atoms
from tests.sweep.oracles.exact import Exact, common_unit
from tests.sweep.oracles.figures import Oracle
from tests.sweep.oracles.inputs import Count
from tests.sweep.oracles.lattice import MOST_POINTS
from tests.sweep.oracles.years import OutOfReach

NO_CUMULANTS = [math.nan] * 4
DIGITS = 120  # the alternating sum loses up to 0.87 u λ / c of them
MOST_TERMS = 8000
DECAYS = 36  # a walk's terms are followed until they have shrunk by exp(−36)
WALK_NOISE = 1e-11


class Formula:
    """A continuous tail, for capitals of the order of `top`."""

    noise, cumulants = 1e-13, NO_CUMULANTS

    def __init__(self, tail, top):
        self.tail, self.top = tail, top

    def var(self, level):
        if self.tail(0.0) <= 1 - level:
            return 0.0
        if self.tail(self.top) > 1 - level:
            return math.nan
        return optimize.brentq(lambda u: math.log(self.tail(u) / (1 - level)), 0, self.top, xtol=1e-15 * self.top)


def _root(function, low, high):
    return optimize.brentq(function, low, high, xtol=1e-300, rtol=1e-15)


def exponential_claims(weights, scales, log_wait_transform, premium_rate):
    """Claims that are a mixture of exponentials, or nothing with the weight left over, after any waits W.

    E[exp(r X)] E[exp(−r c W)] = 1 has one root R_j below each pole 1 / θ_i, and ψ(u) is the sum of
    exp(−R_j u) Π_i (1 − R_j θ_i) Π_(k ≠ j) R_k / (R_k − R_j).
    """
    weights, scales = np.array(weights), np.array(scales)

    def lundberg(r):
        return weights @ (r * scales / (1 - r * scales)) - math.expm1(-log_wait_transform(r * premium_rate))

    poles = np.sort(1 / scales)
    lows = [1e-6 * poles[0], *(poles[:-1] * (1 + 1e-15))]
    if any(lundberg(pole * (1 - 1e-15)) < 0 for pole in poles):
        raise OutOfReach  # a root is within rounding of its pole
    roots = np.array([_root(lundberg, low, pole * (1 - 1e-15)) for low, pole in zip(lows, poles, strict=True)])
    terms = [np.prod(1 - r * scales) * math.prod(k / (k - r) for k in roots if k != r) for r in roots]
    return Oracle(Formula(lambda u: float(np.exp(-roots * u) @ terms), 30 / roots[0]))


def discrete_claims(amounts, chances, loading, top):
    """Poisson arrivals. With b = λ / c and S_n the sum of n claims, for u up to `top`,

    1 − ψ(u) = (1 − b E[X]) Σ_n E[exp(b (u − S_n)) (b (S_n − u))^n / n!; S_n ≤ u].
    """

    def decimal(fraction):
        return Decimal(fraction.numerator) / fraction.denominator

    with localcontext(prec=DIGITS):
        b = decimal(1 / ((1 + loading) * sum(a * p for a, p in zip(amounts, chances, strict=True))))
        steps = [(decimal(a), decimal(p) * b * (-b * decimal(a)).exp()) for a, p in zip(amounts, chances, strict=True)]
        terms, sums, n = [], {Decimal(0): Decimal(1)}, 0
        while sums:
            terms += [(n, total, weight) for total, weight in sums.items()]
            if len(terms) > MOST_TERMS:
                raise OutOfReach
            n, before, sums = n + 1, sums, {}
            for total, weight in before.items():
                for amount, factor in steps:
                    if total + amount <= top:
                        sums[total + amount] = sums.get(total + amount, 0) + weight * factor / n

    def tail(capital):
        if capital > top:
            return math.nan
        with localcontext(prec=DIGITS):
            u = Decimal(capital)
            series = sum(weight * (total - u) ** n if n else weight for n, total, weight in terms if total <= u)
            return float(1 - decimal(loading / (1 + loading)) * (b * u).exp() * series)

    return Oracle(Formula(tail, top))


def ladder_sum(ladder_tail, cell):
    """M is a geometric sum of ladder heights. `ladder_tail(y)` is the chance of a first fall, and by more than y."""
    ever = float(ladder_tail(np.zeros(1))[0])
    count = Count({"family": "negative_binomial", "r": 1, "p": 1 - ever})
    return cells.sum_of(count, lambda y: ladder_tail(y) / ever, cell, NO_CUMULANTS)


def two_stage_waits(amounts, chances, loading):
    """Discrete claims after waits of two exponential stages, each of rate b per unit of premium.

    With ρ > 0 the root of (1 − ρ / b)² = E[exp(−ρ X)], ladder heights have the defective density
    b² E[1 − exp(−ρ (X − y)); X > y] / ρ.
    """
    x, p = np.array(amounts, float), np.array(chances, float)
    b = 2 / ((1 + loading) * (p @ x))
    rho = _root(lambda s: (1 - s / b) ** 2 - p @ np.exp(-s * x), b, 2 * b)

    def ladder_tail(y):
        excess = rho * np.maximum(x - y[:, None], 0)
        return (b / rho) ** 2 * ((excess + np.expm1(-excess)) @ p)

    cell = common_unit(amounts)
    return ladder_sum(ladder_tail, cell / math.ceil(cell * Fraction(rho) * 2))


def random_walk(steps, chances):
    """Claims less the premium of their waits, on a lattice, with generating function φ.

    By Spitzer's identity E[z^M] = exp(Σ c_k (z^k − 1)) over k > 0, where −log(1 − φ(z)) = Σ c_k z^k. On the circle
    |z| = exp(R / 2), |φ| < 1 and the terms die away on both sides, so a DFT finds them.
    """
    walk, p = Exact.of(steps), np.array(chances, float)
    k = walk.integers
    decay = _root(lambda r: p @ np.expm1(r * k), 1e-6 / k.max(), 50 / k.max()) / 2
    size = fft.next_fast_len(int(2 * DECAYS / decay + 4 * np.ptp(k)), real=True)
    if size > MOST_POINTS:
        raise OutOfReach
    c = fft.irfft(-np.log(1 - fft.rfft(np.bincount(k % size, p * np.exp(decay * k), size))), size)[: size // 2]
    c[0], untilt = 0, np.exp(-decay * np.arange(c.size))
    falls = fft.irfft(np.exp(fft.rfft(c, size) - c @ untilt), size)[: c.size] * untilt
    return Oracle(Atoms(Exact(np.arange(c.size), walk.unit), falls, WALK_NOISE))


def renewals(waits, chances, time):
    """The expected number of claims up to and at a time, for discrete waits: m(t) = Σ p_w (1 + m(t − w)) over w ≤ t."""
    unit, m = common_unit(waits), []
    for t in range(int(time / unit) + 1):
        m.append(sum(p * (1 + m[t - int(w / unit)]) for w, p in zip(waits, chances, strict=True) if w <= t * unit))
    return float(m[-1])
