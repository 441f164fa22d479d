"""The random parts from which the sweep builds studies to test the engine: amounts, distributions and policy terms.

They are awkward on purpose. Amounts are tiny, huge or without a common unit, and terms meet the claims exactly. Amounts
are drawn as fractions that a user could type, so that the reference computations can be exact, and are written into the
study as floats. `rng` is always a NumPy generator. Where a tuple of choices repeats a value, that value is likelier.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from tests.helpers import law, poisson
from tests.sweep.oracles.exact import typed

LEVELS = (0.1, 0.5, 0.75, 0.9, 0.95, 0.99, 0.995, 0.999, 0.9999)  # of VaR and ES
EXPONENTS = (-7, -3, 0, 0, 0, 0, 3, 7)  # the powers of ten by which amounts are scaled
UNITS = ("1", "250", "0.1", "0.07", "12.35", "1000", "10000", "109645.3")  # of which amounts are multiples
SHARES = (1, 1, 1 / 3, 2 / 3, 0.5, 0.35, 0.85)  # of a policy or a layer
INFLATIONS = (0.1, 0.1, 0.03, 0.07, 0.15, 0.025, -0.1)  # rates by which claims grow
NEAR_MISSES = (-1e-6, -1e-9, 1e-9, 1e-6)  # relative distances from an atom or a corner
HEAVY_SHAPES = (1.3, 1.5, 1.7, 2, 2.5, 3.5, 4.5)  # of Pareto claims, whose moments of this order and up are infinite


@dataclass
class Case:
    """A study, and the reference values for its report.

    `truths` is nested like the report, with a `Truth` in place of each figure that is to be judged. If the oracle
    starts its search from the engine's answer, `truths` is a function that makes them from the report.
    """

    study: dict
    truths: dict | Callable


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def log_uniform(rng, low, high, digits=3):
    """Return a number whose logarithm is uniform between those of the bounds, rounded to some significant digits."""
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.{digits}g}")


def integer(rng, low, high):
    """Return a whole number from `low` to `high`, both included."""
    return int(rng.integers(low, high + 1))


def power_of_ten(rng):
    return Fraction(10) ** pick(rng, EXPONENTS)


def unit(rng):
    """Return a fraction to serve as the unit of some amounts."""
    return Fraction(pick(rng, UNITS)) * power_of_ten(rng)


def probabilities(rng, size):
    """Return probabilities of three decimals that add up to 1, sometimes with a rare last one."""
    cuts = sorted(int(cut) for cut in rng.choice(range(10, 990, 10), size - 1, replace=False))
    if size > 1 and rng.random() < 0.2:
        cuts[-1] = 998
    return [(b - a) / 1000 for a, b in zip([0, *cuts], [*cuts, 1000], strict=True)]


def multiples(rng, step, size, largest):
    """Return `size` different multiples of a step, in rising order, from 1 to `largest` steps."""
    return [step * int(k) for k in sorted(rng.choice(largest, size, replace=False) + 1)]


def few_amounts(rng, size):
    """Return rising amounts: multiples of a unit, or all of seven digits, or round but for one of seven digits."""
    style = rng.random()
    scale = power_of_ten(rng)
    if style < 0.4:
        return multiples(rng, unit(rng), size, pick(rng, (8, 30, 200)))
    irregular = [typed(log_uniform(rng, 1e4, 1e6, 7)) * scale for _ in range(size)]
    if style < 0.75:
        return sorted(irregular)
    return sorted([irregular[0], *multiples(rng, 25_000 * scale, size - 1, 20)])


def discrete(rng, amounts):
    """Return a discrete distribution on these amounts, with random probabilities."""
    return law("discrete", amounts=[float(a) for a in amounts], probabilities=probabilities(rng, len(amounts)))


def observed(rng, size, typical):
    """Return lognormal claims of about `typical` whole units or cents. In some sets most are round numbers."""
    step = pick(rng, (Fraction(1), Fraction(1, 100)))
    sigma = rng.uniform(0.4, 1.2)
    claims = (typical * rng.lognormal(0, sigma, size)).clip(1, 25 * typical).round()
    if rng.random() < 0.4:
        round_unit = 10 ** int(math.log10(typical / 2))
        is_round = rng.random(size) < pick(rng, (0.7, 0.95))
        claims[is_round] = (claims[is_round] / round_unit).round().clip(1) * round_unit
    return [int(claim) * step for claim in claims]


def continuous(rng, step, shapes=HEAVY_SHAPES):
    """Return a distribution of claims of a few steps, whose density is analytic except at multiples of the step."""
    scale = log_uniform(rng, 2 * step, 8 * step)
    low = integer(rng, 0, 3)
    return pick(
        rng,
        [
            law("exponential", scale=scale),
            law("gamma", shape=integer(rng, 2, 4), scale=scale / 2),
            law("weibull", shape=2, scale=scale),
            law("uniform", low=float(low * step), high=float((low + integer(rng, 5, 12)) * step)),
            law("pareto", shape=pick(rng, shapes), scale=scale),
            law("pareto", shape=pick(rng, shapes), scale=2 * scale),
            law("single_pareto", shape=pick(rng, shapes), minimum=float((low + 2) * step)),
        ],
    )


def with_atoms(rng, density, amounts):
    """Return a mixture of a continuous distribution and a discrete one on these amounts."""
    weight = pick(rng, (0.02, 0.3, 0.5, 0.9))
    return law("mixture", weights=[weight, round(1 - weight, 2)], components=[density, discrete(rng, amounts)])


def frequency(rng, low, high):
    """Return a distribution of the number of claims, with a mean from about `low` to `high`.

    Some are given their own chance `p0` of no claim, which moves the mean.
    """
    mean = log_uniform(rng, low, high)
    style = rng.random()
    if style < 0.4:
        return poisson(mean)
    if style < 0.5:
        return law("fixed", n=math.ceil(mean))
    r = max(log_uniform(rng, 0.5, 50), round(mean / 2, 1))
    n = math.ceil(mean / rng.uniform(0.05, 0.9))
    counts = [law("negative_binomial", r=r, p=round(r / (r + mean), 6)), law("binomial", n=n, p=round(mean / n, 6))]
    if style < 0.85:
        return pick(rng, counts)
    return pick(rng, [poisson(mean), *counts]) | {"p0": pick(rng, (0, 0.1, 0.5, 0.9))}


def two_at_most(rng):
    """Return a distribution of the number of claims that never exceeds two."""
    return pick(rng, (law("fixed", n=2), law("binomial", n=2, p=log_uniform(rng, 0.2, 0.9))))


def policy(rng, corners):
    """Return policy terms whose deductible, and whose deductible plus limit, equal some `corners` after inflation."""
    inflation = pick(rng, INFLATIONS) if rng.random() < 0.7 else 0
    inflated = sorted({corner * (1 + typed(inflation)) for corner in corners})
    deductible = pick(rng, inflated[: len(inflated) // 2]) if len(inflated) > 1 and rng.random() < 0.6 else 0
    limit = pick(rng, [x for x in inflated if x > deductible]) - deductible if rng.random() < 0.6 else 0
    terms = {"deductible": deductible, "limit": limit, "share": pick(rng, SHARES), "inflation": inflation}
    return {key: float(value) for key, value in terms.items() if value}


def levels(rng):
    """Return two levels at which to report VaR and ES."""
    return sorted(float(level) for level in rng.choice(LEVELS, 2, replace=False))


def report_amounts(rng, oracles, corners=()):
    """Return amounts at which to report: one on an awkward point, one just beside it, another, and one anywhere.

    An awkward point is a sum of some `corners`, or a quantile from one of the oracles, which is often an atom.
    """

    def positive_quantile():
        oracle = pick(rng, oracles)
        quantiles = (oracle.var(float(level)) for level in rng.permutation(LEVELS[:-2]))
        return next((var.value for var in quantiles if var.value > 2 * var.error_bound), 0.0)

    def awkward_point():
        if not corners or rng.random() < 0.4:
            return positive_quantile()
        return float(sum(pick(rng, corners) for _ in range(integer(rng, 1, 3))))

    first = awkward_point()
    anywhere = float(f"{positive_quantile() * rng.uniform(0.5, 1.5):.3g}")
    beside_first = first * (1 + pick(rng, NEAR_MISSES))
    second = awkward_point() if rng.random() < 0.8 else 0.0
    return sorted({first, beside_first, second, anywhere})


def study(risks, levels, amounts, **sections):
    """Return the dictionary of a study of these risks, with any further top-level sections."""
    return {"format": 1, "risk": risks, "report": {"levels": levels, "amounts": amounts}, **sections}
