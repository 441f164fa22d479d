"""Awkward numbers for studies. Amounts are drawn as fractions that a user could type, and written as floats."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from tests.helpers import law, poisson
from tests.sweep.oracles.exact import typed

LEVELS = (0.1, 0.5, 0.75, 0.9, 0.95, 0.99, 0.995, 0.999, 0.9999)
MONEY = (-7, -3, 0, 0, 0, 0, 3, 7)  # powers of ten
UNITS = ("1", "250", "0.1", "0.07", "12.35", "1000", "10000", "109645.3")
SHARES = (1, 1, 1 / 3, 2 / 3, 0.5, 0.35, 0.85)
INFLATIONS = (0.1, 0.1, 0.03, 0.07, 0.15, 0.025, -0.1)
BESIDE = (-1e-6, -1e-9, 1e-9, 1e-6)  # relative distances from an atom or a corner
HEAVY_SHAPES = (1.3, 1.5, 1.7, 2, 2.5, 3.5, 4.5)


@dataclass
class Case:
    """`truths` is shaped like the report. An oracle that searches from the engine's answer is a function of it."""

    study: dict
    truths: dict | Callable


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def spread(rng, low, high, digits=3):
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.{digits}g}")


def whole(rng, low, high):
    return int(rng.integers(low, high + 1))


def money(rng):
    return Fraction(10) ** pick(rng, MONEY)


def unit(rng):
    return Fraction(pick(rng, UNITS)) * money(rng)


def chances(rng, size):
    """Probabilities of three decimals that add up to 1, sometimes with a rare last one."""
    cuts = sorted(int(cut) for cut in rng.choice(range(10, 990, 10), size - 1, replace=False))
    if size > 1 and rng.random() < 0.2:
        cuts[-1] = 998
    return [(b - a) / 1000 for a, b in zip([0, *cuts], [*cuts, 1000], strict=True)]


def multiples(rng, step, size, most):
    return [step * int(k) for k in sorted(rng.choice(most, size, replace=False) + 1)]


def few_amounts(rng, size):
    """Multiples of a unit, or amounts of seven digits with no unit to speak of, or round ones and one that is not."""
    style, scale = rng.random(), money(rng)
    if style < 0.4:
        return multiples(rng, unit(rng), size, pick(rng, (8, 30, 200)))
    odd = [typed(spread(rng, 1e4, 1e6, 7)) * scale for _ in range(size)]
    return sorted(odd if style < 0.75 else [odd[0], *multiples(rng, 25_000 * scale, size - 1, 20)])


def discrete(rng, amounts):
    return law("discrete", amounts=[float(a) for a in amounts], probabilities=chances(rng, len(amounts)))


def observed(rng, size, typical):
    """Claims of about `typical` whole units or cents. In some sets most are round."""
    step, sigma = pick(rng, (Fraction(1), Fraction(1, 100))), rng.uniform(0.4, 1.2)
    claims = (typical * rng.lognormal(0, sigma, size)).clip(1, 25 * typical).round()
    if rng.random() < 0.4:
        grain = 10 ** int(math.log10(typical / 2))
        rounded = rng.random(size) < pick(rng, (0.7, 0.95))
        claims[rounded] = (claims[rounded] / grain).round().clip(1) * grain
    return [int(claim) * step for claim in claims]


def continuous(rng, step, shapes=HEAVY_SHAPES):
    """Claims of a few steps. The density is analytic except at multiples of the step."""
    scale, low = spread(rng, 2 * step, 8 * step), whole(rng, 0, 3)
    return pick(
        rng,
        [
            law("exponential", scale=scale),
            law("gamma", shape=whole(rng, 2, 4), scale=scale / 2),
            law("weibull", shape=2, scale=scale),
            law("uniform", low=float(low * step), high=float((low + whole(rng, 5, 12)) * step)),
            law("pareto", shape=pick(rng, shapes), scale=scale),
            law("pareto", shape=pick(rng, shapes), scale=2 * scale),
            law("single_pareto", shape=pick(rng, shapes), minimum=float((low + 2) * step)),
        ],
    )


def with_atoms(rng, density, amounts):
    weight = pick(rng, (0.02, 0.3, 0.5, 0.9))
    return law("mixture", weights=[weight, round(1 - weight, 2)], components=[density, discrete(rng, amounts)])


def frequency(rng, low, high):
    mean, style = spread(rng, low, high), rng.random()
    if style < 0.4:
        return poisson(mean)
    if style < 0.5:
        return law("fixed", n=math.ceil(mean))
    r, n = max(spread(rng, 0.5, 50), round(mean / 2, 1)), math.ceil(mean / rng.uniform(0.05, 0.9))
    counts = [law("negative_binomial", r=r, p=round(r / (r + mean), 6)), law("binomial", n=n, p=round(mean / n, 6))]
    if style < 0.85:
        return pick(rng, counts)
    return pick(rng, [poisson(mean), *counts]) | {"p0": pick(rng, (0, 0.1, 0.5, 0.9))}


def two_at_most(rng):
    return pick(rng, (law("fixed", n=2), law("binomial", n=2, p=spread(rng, 0.2, 0.9))))


def policy(rng, corners):
    """Terms whose deductible, and whose deductible and limit together, are corners of the claim once it is inflated."""
    inflation = pick(rng, INFLATIONS) if rng.random() < 0.7 else 0
    inflated = sorted({corner * (1 + typed(inflation)) for corner in corners})
    deductible = pick(rng, inflated[: len(inflated) // 2]) if len(inflated) > 1 and rng.random() < 0.6 else 0
    limit = pick(rng, [x for x in inflated if x > deductible]) - deductible if rng.random() < 0.6 else 0
    terms = {"deductible": deductible, "limit": limit, "share": pick(rng, SHARES), "inflation": inflation}
    return {key: float(value) for key, value in terms.items() if value}


def levels(rng):
    return sorted(float(level) for level in rng.choice(LEVELS, 2, replace=False))


def marks(rng, oracles, corners=()):
    """Amounts to report: on an atom or a corner, just beside it, on another, and anywhere."""

    def quantile():
        oracle = pick(rng, oracles)
        found = (oracle.var(float(level)) for level in rng.permutation(LEVELS[:-2]))
        return next((var.value for var in found if var.value > 2 * var.doubt), 0.0)

    def corner():
        if not corners or rng.random() < 0.4:
            return quantile()
        return float(sum(pick(rng, corners) for _ in range(whole(rng, 1, 3))))

    first = corner()
    anywhere = float(f"{quantile() * rng.uniform(0.5, 1.5):.3g}")
    return sorted({first, first * (1 + pick(rng, BESIDE)), corner() if rng.random() < 0.8 else 0.0, anywhere})


def study(risks, levels, amounts, **rest):
    return {"format": 1, "risk": risks, "report": {"levels": levels, "amounts": amounts}, **rest}
