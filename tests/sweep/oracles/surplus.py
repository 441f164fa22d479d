"""Oracles for an insurer's ruin over unlimited time.

Claims X arrive after waits W, and premium comes in at the rate c. The *loading* is the share by which that exceeds the
expected claims. Let M be the most by which the claims ever exceed the premium. Then the probability of ruin from a
capital u is ψ(u) = P(M > u), and the capital needed for a given probability is a quantile of M.

Each public function but the last returns an `Oracle` for M, for one kind of claims and waits, and states its formula.
The oracle's `tail` is ψ and its `var` is the capital needed.
"""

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
from tests.sweep.oracles.lattice import MAX_POINTS
from tests.sweep.oracles.years import OutOfReach

NO_CUMULANTS = [math.nan] * 4  # the moments of M are never asked for
DIGITS = 120  # of the alternating sum for discrete claims, which loses up to 0.87 u λ / c of them
MAX_TERMS = 8000  # of that sum; more would serve more models, and take longer
BESIDE_POLE = 1e-15  # the relative distance from a pole at which the search for a root stops
DECAYS = 36  # a random walk's terms are followed until they have shrunk by exp(−36)
WALK_NOISE = 1e-11  # the bound on the error of a random walk's probabilities


class Formula:
    """The distribution of M, given by a continuous function `tail` that serves for capitals up to about `top`."""

    noise = 1e-13  # the bound on the error of the tail
    cumulants = NO_CUMULANTS

    def __init__(self, tail, top):
        self.tail = tail
        self.top = top

    def var(self, level):
        """Return the least capital whose probability of ruin is at most 1 − level, or NaN if it is beyond `top`."""
        if self.tail(0.0) <= 1 - level:
            return 0.0
        if self.tail(self.top) > 1 - level:
            return math.nan
        return optimize.brentq(lambda u: math.log(self.tail(u) / (1 - level)), 0, self.top, xtol=1e-15 * self.top)


def _root(function, low, high):
    return optimize.brentq(function, low, high, xtol=1e-300, rtol=1e-15)


def exponential_claims(weights, scales, log_wait_transform, premium_rate):
    """Return the oracle for claims that are a mixture of exponentials, or 0 with the weight left over, after any waits.

    `log_wait_transform(s)` is log E[exp(−s W)]. With θ_i the scales, Lundberg's equation E[exp(r X)] E[exp(−r c W)] = 1
    has one root R_j below each pole 1 / θ_i, and

        ψ(u) = Σ_j exp(−R_j u) Π_i (1 − R_j θ_i) Π_(k ≠ j) R_k / (R_k − R_j).
    """
    weights = np.array(weights)
    scales = np.array(scales)

    def lundberg(r):
        return weights @ (r * scales / (1 - r * scales)) - math.expm1(-log_wait_transform(r * premium_rate))

    poles = np.sort(1 / scales)
    lows = [1e-6 * poles[0], *(poles[:-1] * (1 + BESIDE_POLE))]
    highs = poles * (1 - BESIDE_POLE)
    if any(lundberg(high) < 0 for high in highs):
        raise OutOfReach  # a root is within rounding of its pole
    roots = np.array([_root(lundberg, low, high) for low, high in zip(lows, highs, strict=True)])
    coefficients = [np.prod(1 - r * scales) * math.prod(k / (k - r) for k in roots if k != r) for r in roots]
    return Oracle(Formula(lambda u: float(np.exp(-roots * u) @ coefficients), top=30 / roots[0]))


def _decimal(fraction):
    return Decimal(fraction.numerator) / fraction.denominator


def _series_terms(amounts, chances, b, top):
    """Return (n, s, P(S_n = s) exp(−b s) b^n / n!) for each total s up to `top` that n claims can have."""
    claims = [(_decimal(a), _decimal(p) * b * (-b * _decimal(a)).exp()) for a, p in zip(amounts, chances, strict=True)]
    terms = []
    weights = {Decimal(0): Decimal(1)}  # by the total of n claims
    n = 0
    while weights:
        terms += [(n, total, weight) for total, weight in weights.items()]
        if len(terms) > MAX_TERMS:
            raise OutOfReach
        n += 1
        previous = weights
        weights = {}
        for total, weight in previous.items():
            for amount, factor in claims:
                if total + amount <= top:
                    weights[total + amount] = weights.get(total + amount, 0) + weight * factor / n
    return terms


def discrete_claims(amounts, chances, loading, top):
    """Return the oracle for discrete claims that arrive as a Poisson process of rate λ, for capitals up to `top`.

    The amounts, chances and loading are fractions. With b = λ / c and S_n the sum of n claims,

        1 − ψ(u) = (1 − b E[X]) Σ_n E[exp(b (u − S_n)) (b (S_n − u))^n / n!; S_n ≤ u].
    """
    mean_claim = sum(a * p for a, p in zip(amounts, chances, strict=True))
    with localcontext(prec=DIGITS):
        b = _decimal(1 / ((1 + loading) * mean_claim))
        terms = _series_terms(amounts, chances, b, top)

    def tail(capital):
        if capital > top:
            return math.nan
        with localcontext(prec=DIGITS):
            u = Decimal(capital)
            series = sum(weight * (total - u) ** n if n else weight for n, total, weight in terms if total <= u)
            return float(1 - _decimal(loading / (1 + loading)) * (b * u).exp() * series)

    return Oracle(Formula(tail, top))


def ladder_sum(ladder_tail, cell):
    """Return the oracle for M as a geometric sum of ladder heights, the steps by which the claims set new records.

    `ladder_tail(y)` is the chance that the claims ever overtake the premium, and do so by more than y. It must be
    smooth between the multiples of `cell`.
    """
    chance_of_record = float(ladder_tail(np.zeros(1))[0])
    count = Count({"family": "negative_binomial", "r": 1, "p": 1 - chance_of_record})
    return cells.sum_of(count, lambda y: ladder_tail(y) / chance_of_record, cell, NO_CUMULANTS)


def two_stage_waits(amounts, chances, loading):
    """Return the oracle for discrete claims after waits of two exponential stages, each of rate b per unit of premium.

    With ρ > 0 the root of (1 − ρ / b)² = E[exp(−ρ X)], ladder heights have the defective density
    b² E[1 − exp(−ρ (X − y)); X > y] / ρ.
    """
    x = np.array(amounts, float)
    p = np.array(chances, float)
    b = 2 / ((1 + loading) * (p @ x))
    rho = _root(lambda s: (1 - s / b) ** 2 - p @ np.exp(-s * x), b, 2 * b)

    def ladder_tail(y):
        excess = rho * np.maximum(x - y[:, None], 0)
        return (b / rho) ** 2 * ((excess + np.expm1(-excess)) @ p)

    unit = common_unit(amounts)
    return ladder_sum(ladder_tail, cell=unit / math.ceil(unit * Fraction(rho) * 2))


def random_walk(steps, chances):
    """Return the oracle for a walk on a lattice, whose `steps` are the values of a claim less the premium of its wait.

    Let φ be a step's generating function, and −log(1 − φ(z)) = Σ c_k z^k. By Spitzer's identity, E[z^M] is
    exp(Σ c_k (z^k − 1)) over k > 0. Let R > 0 solve φ(exp(R)) = 1. On the circle |z| = exp(R / 2), |φ| < 1 and the
    terms die away on both sides, so a DFT finds them.
    """
    walk = Exact.of(steps)
    p = np.array(chances, float)
    k = walk.integers
    decay = _root(lambda r: p @ np.expm1(r * k), 1e-6 / k.max(), 50 / k.max()) / 2  # R / 2
    size = fft.next_fast_len(int(2 * DECAYS / decay + 4 * np.ptp(k)), real=True)
    if size > MAX_POINTS:
        raise OutOfReach
    phi = fft.rfft(np.bincount(k % size, p * np.exp(decay * k), size))
    c = fft.irfft(-np.log(1 - phi), size)[: size // 2]  # each c_k times exp(k R / 2)
    c[0] = 0
    untilt = np.exp(-decay * np.arange(c.size))
    probabilities = fft.irfft(np.exp(fft.rfft(c, size) - c @ untilt), size)[: c.size] * untilt
    return Oracle(Atoms(Exact(np.arange(c.size), walk.unit), probabilities, WALK_NOISE))


def renewals(waits, chances, time):
    """Return the expected number of claims up to and at a time, for discrete waits w with chances p_w.

    It solves the renewal equation m(t) = Σ p_w (1 + m(t − w)) over w ≤ t.
    """
    unit = common_unit(waits)
    m = []
    for t in range(int(time / unit) + 1):
        m.append(sum(p * (1 + m[t - int(w / unit)]) for w, p in zip(waits, chances, strict=True) if w <= t * unit))
    return float(m[-1])
