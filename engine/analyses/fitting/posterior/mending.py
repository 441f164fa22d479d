"""Wide priors that mend a posterior which is improper, or which makes a moment of the loss infinite.

Each is a table of the study file, for a user to see and change. They are centred by the claims, so that they hold in
any currency, and are so wide that they do little but end a ridge of the likelihood.
"""

from __future__ import annotations

import math
from typing import Any

from engine.analyses.fitting.posterior.likelihood import ANY_CHANCE, Likelihood
from engine.core.parameters import LARGEST
from engine.model.uncertain.priors import BOUNDS

# The sd of a wide prior for the logarithm of an amount. It allows a factor of about 400 each way.
_AMOUNT_LOG_SD = 3.0
# The same for a shape, which it lets vary by a factor of about 20 each way.
_SHAPE_LOG_SD = 1.5
_MOST_LOG_SD = 12.0  # that a lognormal law may have
# A prior spans a fitted value up to this far, in its logarithm, from the typical one. A fit that is further along a
# ridge differs from the family's limit by less than any claims can tell.
_FARTHEST_LOG = 10.0
# The sd of a wide prior for a generalised Pareto's xi.
_XI_SD = 1.0
# As these shapes grow, their families tend to a light tail. A prior that was flat in the logarithm would put most of
# its weight there. So theirs is nearly flat in 1 / shape, from zero to this value. For the Lomax, that is xi.
_RECIPROCAL_REACHES = {("pareto", "shape"): 20.0, ("burr", "shape1"): 1.5}
# The least scale of such a prior, which keeps it clear of the smallest shape that a study allows.
_LEAST_SCALE = 0.01
# A prior keeps this many of its sds inside the values that are allowed, so that less than 1% of it lies outside.
_SDS_INSIDE = 2.7
# The bounds that are offered for the index of a tail. Above 1 it keeps the mean finite, and at 20 the tail is light.
_INDEX_BOUNDS = (1.1, 20.0)
# The same for a generalised Pareto's xi, which is 1 / index. At -1 the claims are uniform.
_XI_BOUNDS = (-1.0, 0.9)
# The upper bound of an index is at least this multiple of the typical value, so that it cuts off nothing.
_INDEX_REACH = 5.0
# A bounded prior for a spread reaches this multiple of the typical value, and the same share of it.
_BOUNDED_REACH = 2.0
# The parameter that is the index of each family's tail. The Burr's index is the product of two.
_TAIL_INDEXES = dict.fromkeys(("pareto", "single_pareto", "loglogistic", "inverse_gamma"), "shape")
# The numbers of trials that are offered for a binomial, as multiples of the largest count.
_TRIAL_MULTIPLES = (1, 1.25, 1.5, 2, 3, 5, 10)
_DIGITS = 3  # significant digits of the numbers in a table


def wide_prior(likelihood: Likelihood, family: str, name: str, fitted: float | None = None) -> dict[str, Any]:
    """Return a wide prior for a parameter. Given a `fitted` value, it spans both that and the typical one."""
    unknown = likelihood.unknowns[name]
    allowed = unknown.parameter.range
    if unknown.parameter.kind == "integer":
        trials = {math.ceil(multiple * unknown.support[0]) for multiple in _TRIAL_MULTIPLES}
        return {"family": "discrete", "amounts": sorted(trials)}
    if unknown.support == ANY_CHANCE:
        return {"family": "uniform", "low": 0, "high": 1}
    if reach := _RECIPROCAL_REACHES.get((family, name)):
        return _rounded("inverse_gamma", shape=1, scale=max(min(1 / reach, fitted or math.inf), _LEAST_SCALE))
    ends = [unknown.typical, unknown.typical if fitted is None else fitted]
    if not unknown.is_logarithmic:
        mean, sd = _spanning(ends, _XI_SD if name == "xi" else _AMOUNT_LOG_SD, allowed.low, allowed.high)
        return _rounded("normal", mean=mean, sd=sd)
    low, high = math.log(max(allowed.low, 1 / LARGEST)), math.log(min(allowed.high, LARGEST))
    least_sd = _AMOUNT_LOG_SD if allowed.high == math.inf else _SHAPE_LOG_SD
    typical, far = (math.log(end) for end in ends)
    if family != "weibull":  # which, like the lognormal, nears its limit only very slowly
        far = min(max(far, typical - _FARTHEST_LOG), typical + _FARTHEST_LOG)
    mu, sigma = _spanning([typical, far], least_sd, low, high)
    table = _rounded("lognormal", mu=mu, sigma=min(sigma, _MOST_LOG_SD))
    # A fit that ran to the end of a shape's range would otherwise draw most of the posterior past that end.
    return table | {"above": allowed.low} if fitted and allowed.low else table


def finite_mean_bounds(family: str, name: str) -> tuple[float, float] | None:
    """Return bounds within which a claim has a mean, for a parameter that alone sets the index of its family's tail.

    Such a parameter takes the mean away when it reaches 1. Any other has no such bounds.
    """
    if (family, name) == ("gpd", "xi"):
        return _XI_BOUNDS
    return _INDEX_BOUNDS if name == _TAIL_INDEXES.get(family) else None


def bounded_prior(likelihood: Likelihood, family: str, name: str) -> dict[str, Any] | None:
    """Return bounds that keep a claim's mean finite, or None if the parameter does not shape the tail."""
    unknown = likelihood.unknowns[name]
    highest = unknown.parameter.range.high
    if bounds := finite_mean_bounds(family, name):
        low, high = bounds
        reach = min(_INDEX_REACH * unknown.typical, highest) if unknown.is_logarithmic else high
        return _rounded(BOUNDS, low=low, high=max(high, reach))
    if (family, name) in (("lognormal", "sigma"), ("weibull", "shape")):
        high = min(unknown.typical * _BOUNDED_REACH, highest)
        return _rounded(BOUNDS, low=high / _BOUNDED_REACH**2, high=high)
    return None


def _spanning(ends: list[float], least_sd: float, low: float, high: float) -> tuple[float, float]:
    """Return the mean and the sd of a normal law that spans two ends, and lies almost wholly from `low` to `high`."""
    one, other = ends
    mean = min(max((one + other) / 2, low + 1), high - 1)
    return mean, min(max(least_sd, abs(one - other) / 2), (mean - low) / _SDS_INSIDE, (high - mean) / _SDS_INSIDE)


def _rounded(family: str, **numbers: float) -> dict[str, Any]:
    return {"family": family} | {name: float(f"{number:.{_DIGITS}g}") for name, number in numbers.items()}
