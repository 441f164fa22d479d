"""Premium principles: what a reinsurer would ask for a year's recovery Y, with t the parameter.

expected_value        (1 + t) E[Y]
standard_deviation    E[Y] + t sd(Y)
cost_of_capital       (E[Y] + t ES(Y)) / (1 + t), where ES is the expected shortfall
proportional_hazard   the integral of S^t, where S(y) = P(Y > y)
wang                  the integral of Phi(Phi^-1(S) + t), where Phi is the normal distribution function

A study chooses one principle for all its layers, in its [pricing] table.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from scipy import special

from engine.analyses.reinsurance.distortion import distorted_mean
from engine.analyses.reinsurance.far_tail import FarTail
from engine.core.figure import INFINITE, Figure, percent_text
from engine.core.parameters import NON_NEGATIVE, Parameter, Range, as_table, read, read_part
from engine.distributions.loss_distribution import LossDistribution
from engine.numerics import limits_allowed

# The declaration of t under each principle.
PARAMETERS = {
    "expected_value": Parameter(
        "parameter", "Loading", NON_NEGATIVE, 0.2, "The loading is this share of the expected loss.", percent=True
    ),
    "standard_deviation": Parameter(
        "parameter",
        "Share of SD",
        NON_NEGATIVE,
        0.3,
        "The loading is this share of the standard deviation of what the layer pays in a year.",
        percent=True,
    ),
    "cost_of_capital": Parameter(
        "parameter",
        "Rate",
        NON_NEGATIVE,
        0.08,
        "The loading is this return on the reinsurer's capital, which is the layer's ES less its premium.",
        percent=True,
    ),
    "proportional_hazard": Parameter(
        "parameter",
        "Power",
        Range(0, 1, "(]"),
        0.8,
        "The layer is priced with each chance of exceeding raised to this power. A power of 1 adds no loading.",
    ),
    "wang": Parameter(
        "parameter", "Shift", Range(0, 5), 0.25, "The λ of the Wang transform. A shift of 0 adds no loading."
    ),
}
PRINCIPLE = Parameter("principle", "Principle", kind="choice", choices=tuple(PARAMETERS))
LEVEL = Parameter(
    "level",
    "ES at",
    Range(1e-10, 1 - 1e-12),
    help="The confidence level of the expected shortfall that sets the reinsurer's capital.",
    absent="99.5%",
    default=0.995,
    percent=True,
)


@dataclass(frozen=True)
class Pricing:
    """The study's premium `principle` with its `parameter` t. Only the cost of capital uses the `level`, for its ES."""

    principle: str
    parameter: float
    level: float


def read_pricing(study: Mapping[str, Any]) -> Pricing | None:
    """Return what the study's [pricing] table says, or None if it has none."""

    def reader(table: Any) -> Pricing:
        principle = read(as_table(table), [PRINCIPLE], also=["parameter", LEVEL.name])[PRINCIPLE.name]
        return Pricing(**read(table, [PRINCIPLE, PARAMETERS[principle], LEVEL]))

    return read_part(study, "pricing", reader) if "pricing" in study else None


def pricing_words(pricing: Pricing | None) -> str:
    """Return the sentence in which a report says how the layers are priced."""
    if not pricing:
        return "There is no loading: the technical premium plus any reinstatement premiums equals the expected loss."
    share = percent_text(pricing.parameter)
    level = percent_text(pricing.level)
    how = {
        "expected_value": f"the expected loss plus {share}",
        "standard_deviation": f"the expected loss plus {share} of its standard deviation",
        "cost_of_capital": f"the expected loss plus {share} of the capital, which is ES at {level} less the premium",
        "proportional_hazard": f"the proportional hazard premium, with a power of {pricing.parameter:.12g}",
        "wang": f"Wang's premium, with a shift of {pricing.parameter:.12g}",
    }
    return f"The technical premium plus any reinstatement premiums equals {how[pricing.principle]}."


@limits_allowed
def loaded(pricing: Pricing | None, loss: LossDistribution, far_tail: Callable[[], FarTail], digits: int) -> Figure:
    """Return the premium that the principle asks for a layer's recovery, which is its mean if there is no principle."""
    mean = loss.moments.figures["mean"]
    if not pricing or mean.value == math.inf or mean == Figure(0.0):
        return mean
    t = pricing.parameter
    match pricing.principle:
        case "proportional_hazard" if t < 1:
            far = far_tail()
            # S^t falls as y^-(t x index), and so has no finite integral unless that power is more than 1.
            return INFINITE if t * far.index <= 1 else distorted_mean(loss, lambda logs: t * logs, far, digits)
        case "wang" if t:
            return distorted_mean(loss, lambda logs: special.log_ndtr(special.ndtri_exp(logs) + t), far_tail(), digits)
        case "expected_value":
            return mean.times(1 + t)
        case "standard_deviation":
            return mean + replace(loss.moments.figures["sd"], scale=0.0).times(t)
        case "cost_of_capital":
            return (mean + loss.shortfall(pricing.level).times(t)).times(1 / (1 + t))
    return mean
