"""Wide priors that mend a posterior which is improper, or which makes a moment of the loss infinite.

Each is a table of the study file, for a user to see and change. They are centred by the claims, so that they hold in
any currency, and are so wide that they do little but end a ridge of the likelihood.
"""

from __future__ import annotations

import math
from typing import Any

from engine.analyses.fitting.posterior.likelihood import ANY_CHANCE, Likelihood
from engine.core.parameters import LARGEST

# The sd of a wide prior for the logarithm of an amount. It allows a factor of about 400 each way.
_AMOUNT_LOG_SD = 3.0
# The same for a shape, which it lets vary by a factor of about 20 each way.
_SHAPE_LOG_SD = 1.5
# The sd of a wide prior for a generalised Pareto's xi.
_XI_SD = 1.0
# A prior keeps this many of its sds inside the values that are allowed, so that less than 1% of it lies outside.
_SDS_INSIDE = 2.7
# The lowest index of a tail that a bounded prior allows. Above 1, it keeps the mean finite.
_LOWEST_INDEX = 1.1
# A bounded prior reaches this multiple of the typical value, and the same share of it.
_BOUNDED_REACH = 4.0
# The lowest xi that a bounded prior allows.
_LOWEST_XI = -0.5
# The parameter that is the index of each family's tail. The Burr's index is the product of two.
_TAIL_INDEXES = dict.fromkeys(("pareto", "single_pareto", "loglogistic", "inverse_gamma"), "shape")
# The numbers of trials that are offered for a binomial, as multiples of the largest count.
_TRIAL_MULTIPLES = (1, 1.25, 1.5, 2, 3, 5, 10)
_DIGITS = 3  # significant digits of the numbers in a table


def wide_prior(likelihood: Likelihood, name: str, fitted: float | None = None) -> dict[str, Any]:
    """Return a wide prior for a parameter. Given a `fitted` value, it spans both that and the typical one."""
    unknown = likelihood.unknowns[name]
    allowed = unknown.parameter.range
    if unknown.parameter.kind == "integer":
        trials = {math.ceil(multiple * unknown.support[0]) for multiple in _TRIAL_MULTIPLES}
        return {"family": "discrete", "amounts": sorted(trials)}
    if unknown.support == ANY_CHANCE:
        return {"family": "uniform", "low": 0, "high": 1}
    ends = [unknown.typical, unknown.typical if fitted is None else fitted]
    if not unknown.is_logarithmic:
        mean, sd = _spanning(ends, _XI_SD if name == "xi" else _AMOUNT_LOG_SD, allowed.low, allowed.high)
        return _rounded("normal", mean=mean, sd=sd)
    low, high = math.log(max(allowed.low, 1 / LARGEST)), math.log(min(allowed.high, LARGEST))
    least_sd = _AMOUNT_LOG_SD if allowed.high == math.inf else _SHAPE_LOG_SD
    mu, sigma = _spanning([math.log(end) for end in ends], least_sd, low, high)
    return _rounded("lognormal", mu=mu, sigma=min(sigma, 12))


def bounded_prior(likelihood: Likelihood, family: str, name: str) -> dict[str, Any] | None:
    """Return a uniform prior that keeps a claim's mean finite, or None if the parameter does not shape the tail."""
    typical = likelihood.unknowns[name].typical
    if name == "xi":
        return _rounded("uniform", low=_LOWEST_XI, high=1 / _LOWEST_INDEX)
    if name == _TAIL_INDEXES.get(family):
        return _rounded("uniform", low=_LOWEST_INDEX, high=_BOUNDED_REACH * max(typical, _BOUNDED_REACH))
    if (family, name) in (("lognormal", "sigma"), ("weibull", "shape")):
        allowed = likelihood.unknowns[name].parameter.range
        high = min(typical * math.sqrt(_BOUNDED_REACH), allowed.high)
        return _rounded("uniform", low=high / _BOUNDED_REACH, high=high)
    return None


def _spanning(ends: list[float], least_sd: float, low: float, high: float) -> tuple[float, float]:
    """Return the mean and the sd of a normal law that spans two ends, and lies almost wholly from `low` to `high`."""
    one, other = ends
    mean = min(max((one + other) / 2, low + 1), high - 1)
    return mean, min(max(least_sd, abs(one - other) / 2), (mean - low) / _SDS_INSIDE, (high - mean) / _SDS_INSIDE)


def _rounded(family: str, **numbers: float) -> dict[str, Any]:
    return {"family": family} | {name: float(f"{number:.{_DIGITS}g}") for name, number in numbers.items()}
