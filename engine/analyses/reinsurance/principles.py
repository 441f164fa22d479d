"""Premium principles: what a reinsurer would ask for a year's recovery Y, with t the parameter.

expected_value        (1 + t) E[Y]
standard_deviation    E[Y] + t sd(Y)
cost_of_capital       (E[Y] + t ES(Y)) / (1 + t)
proportional_hazard   the integral of S^t, where S(y) = P(Y > y)
wang                  the integral of Phi(Phi^-1(S) + t)
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from engine.core.figure import INFINITE, Figure, percent_text
from engine.core.parameters import NON_NEGATIVE, Parameter, Range, as_table, read, read_part
from engine.methods.aggregate import Aggregate
from engine.methods.survey import TailSurvey
from engine.numerics import TIE, Array, limits_allowed
from engine.numerics.panels import nodes

PARAMETERS = {
    "expected_value": Parameter("parameter", "Loading", NON_NEGATIVE, 0.2, "On the expected loss.", percent=True),
    "standard_deviation": Parameter("parameter", "Of the sd", NON_NEGATIVE, 0.3, "Added to the mean.", percent=True),
    "cost_of_capital": Parameter("parameter", "Rate", NON_NEGATIVE, 0.08, "On ES less the premium.", percent=True),
    "proportional_hazard": Parameter("parameter", "Power", Range(0, 1, "(]"), 0.8, "Of the tail; 1 is no loading."),
    "wang": Parameter("parameter", "Shift", Range(0, 5), 0.25, "Of the normal score; 0 is no loading."),
}
PRINCIPLE = Parameter("principle", "Principle", kind="choice", choices=tuple(PARAMETERS))
LEVEL = Parameter(
    "level", "ES at", Range(1e-10, 1 - 1e-12), help="For the capital.", absent="99.5%", default=0.995, percent=True
)

_FAINT = 1e-11  # of the chance of a recovery: past it the tail is extrapolated
_NOISY = 0.003  # as it is once its error is this share of it
_FALL = 30.0  # of the tail, over which its local index is measured
_FURTHEST, _QUADRATURE = 1e5, 1e-6  # the logarithm of the range of the extrapolation, and the error of its integral
_WITHIN_REACH = (
    100.0  # times the last amount followed: a cover that ends sooner is integrated to its end, noise and all
)
_MOST_STEPS = 400  # each of which goes half as far again from the mean


@dataclass(frozen=True)
class Pricing:
    principle: str
    parameter: float
    level: float


def read_pricing(study: Mapping[str, Any]) -> Pricing | None:
    def reader(table: Any) -> Pricing:
        principle = read(as_table(table), [PRINCIPLE], also=["parameter", LEVEL.name])[PRINCIPLE.name]
        return Pricing(**read(table, [PRINCIPLE, PARAMETERS[principle], LEVEL]))

    return read_part(study, "pricing", reader) if "pricing" in study else None


def pricing_words(pricing: Pricing | None) -> str:
    if not pricing:
        return "There is no loading: the technical premium and any for reinstatements come to the expected loss."
    share, level = percent_text(pricing.parameter), percent_text(pricing.level)
    how = {
        "expected_value": f"the expected loss plus {share}",
        "standard_deviation": f"the expected loss plus {share} of its standard deviation",
        "cost_of_capital": f"the expected loss plus {share} of the capital, which is ES at {level} less the premium",
        "proportional_hazard": f"the proportional hazard premium, with a power of {pricing.parameter:.12g}",
        "wang": f"Wang's premium, with a shift of {pricing.parameter:.12g}",
    }
    return f"The technical premium and any for reinstatements come to {how[pricing.principle]}."


@limits_allowed
def loaded(pricing: Pricing | None, loss: Aggregate, tail_index: float, digits: int) -> Figure:
    """`tail_index` is the order from which the loss's moments are infinite."""
    mean = loss.moments.figures["mean"]
    if not pricing or mean.value in (0, math.inf):
        return mean
    t = pricing.parameter
    match pricing.principle:
        case "expected_value":
            return mean.times(1 + t)
        case "standard_deviation":
            return mean + replace(loss.moments.figures["sd"], scale=0.0).times(t)
        case "cost_of_capital":
            return (mean + loss.shortfall(pricing.level).times(t)).times(1 / (1 + t))
        case "proportional_hazard" if t * tail_index <= 1:
            return INFINITE
        case "proportional_hazard" if t < 1:
            return _distorted(loss, lambda logs: t * logs, tail_index, digits)
        case "wang" if t:
            return _distorted(loss, lambda logs: special.log_ndtr(special.ndtri_exp(logs) + t), tail_index, digits)
    return mean


def _distorted(loss: Aggregate, distortion: Callable[[Array], Array], tail_index: float, digits: int) -> Figure:
    """The integral of a function of the tail. `distortion` gives its logarithm from the tail's."""
    survey, top = loss.survey(digits), loss.bounds[1]
    edges, tails, errors = _outwards(loss, survey)
    if top < _WITHIN_REACH * edges[-1]:
        edges = np.union1d(edges, np.geomspace(edges[-1], top, 8))
    (found,) = survey.integrals(lambda _, tail: np.exp(distortion(np.log(tail)))[None], edges, 10.0**-digits / 4)
    if edges[-1] * TIE >= top:
        return found
    cuts = np.append(0.0, np.geomspace(1e-9, 1, 90)) * min(math.log(top / edges[-1]), _FURTHEST)
    u, weights = nodes(cuts[:-1], cuts[1:], 8)

    def beyond(tail: float, index: float) -> float:
        """If the tail went on as a power."""
        return float(edges[-1] * (weights * np.exp(u + distortion(np.log(max(tail, 0.0)) - index * u))).sum())

    # The index moves from its local value to its final one, which for a light tail leaves nothing.
    highest = tails[-1] + errors[-1] + 1e-300
    earlier = max(int(np.count_nonzero(tails > _FALL * highest)) - 1, 1)
    span = math.log(edges[-1] / edges[earlier])
    local = max(float(np.log(tails[earlier] / highest)) / span, 0.0) if span else 0.0
    least, most = beyond(tails[-1] - errors[-1], max(local, tail_index)), beyond(highest, min(local, tail_index))
    rest = beyond(tails[-1], tail_index if tail_index < math.inf else local)
    rest = rest if rest < math.inf else least
    return found + Figure(rest, max(most - rest, rest - least) + _QUADRATURE * rest)


def _outwards(loss: Aggregate, survey: TailSurvey) -> Array:
    """Rows of amounts, tails and errors, from zero to where the tail can no longer be followed."""
    first, moments = loss.tail(0.0), loss.moments
    points, usual = [(0.0, first.value, first.error)], moments.mean / (first.value + first.error + 1e-300)
    step = min(usual, moments.sd) if moments.sd > 0 else usual
    for k in range(_MOST_STEPS):
        x = min(usual + step * (1.5**k - 1), loss.bounds[1])
        (tail,), (error,) = survey.tails(np.array([x]))
        points.append((x, tail, error))
        if tail <= _FAINT * first.value or error > _NOISY * tail:
            break
    return np.array(points).T
