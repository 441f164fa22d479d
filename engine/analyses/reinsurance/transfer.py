"""Whether a layer transfers risk: the chance that the reinsurer loses money on it, and its expected deficit.

In a year with the recovery y, which has the discount factor v, the reinsurer is out of pocket by

    d(y) = v y + commission(y) - premium(y),

which is piecewise linear, and may rise and fall. Brokerage is left out. The chance of a loss is P(d(Y) > 0). The
expected reinsurer deficit (ERD) is E[max(d(Y), 0)] over the expected premium. Both are sums over the intervals of y on
which d is positive. The 10-10 test asks for the chance that d(Y) is at least a tenth of the same year's premium.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.premiums import (
    PiecewiseLinear,
    Price,
    Segment,
    premium_less_commission,
    sensitivity,
    years_premium,
)
from engine.core.figure import INFINITE, UNKNOWN, Figure, per_unit
from engine.distributions.loss_distribution import LossDistribution
from engine.numerics import JUST_BEFORE, Array, limits_allowed
from engine.numerics.decimals import as_typed, difference

_SIGNIFICANT_LOSS = 0.1  # the share of the premium that is the second ten of the 10-10 test


@dataclass(frozen=True)
class RiskTransfer:
    """The tests of a layer's risk transfer, each named as in the report.

    They are the chance that the reinsurer makes a loss, its expected deficit over its expected premium, and the chance
    that it loses a tenth of the premium or more.
    """

    loss_probability: Figure
    erd: Figure
    ten_percent_loss_probability: Figure


@limits_allowed
def risk_transfer(layer: Layer, price: Price, recovery: LossDistribution) -> RiskTransfer:
    """Return the tests of a layer's risk transfer. They are unknown if it has no finite premium.

    If it covers risks with different discount factors, the truth lies between the tests at the least and the greatest.
    """
    initial = price.initial_premium
    if not math.isfinite(initial.value + initial.error):
        return RiskTransfer(UNKNOWN, UNKNOWN, UNKNOWN)
    least, greatest = layer.discount_factors
    low = _tests(layer, price, recovery, least)
    if least == greatest:
        return low
    high = _tests(layer, price, recovery, greatest)
    return RiskTransfer(
        _between(low.loss_probability, high.loss_probability),
        _between(low.erd, high.erd),
        _between(low.ten_percent_loss_probability, high.ten_percent_loss_probability),
    )


def _between(low: Figure, high: Figure) -> Figure:
    """Return the middle of two bounds, with an error that reaches both."""
    if not math.isfinite(high.value):
        return high
    error = abs(high.value - low.value) / 2 + max(low.error, high.error)
    return replace(high, value=(low.value + high.value) / 2, error=error)


def _tests(layer: Layer, price: Price, recovery: LossDistribution, discount_factor: float) -> RiskTransfer:
    """Return the tests of risk transfer when all the recoveries have this discount factor."""
    initial = price.initial_premium
    shift = initial.error * sensitivity(layer)  # the most by which the deficit of any year can be off
    premium = years_premium(layer, initial.value).function
    received = premium_less_commission(layer, initial.value)

    def losing_more_than(margin: float) -> list[Segment]:
        deficit = PiecewiseLinear(
            lambda y: difference(discount_factor * y, received.function(y) + margin), received.corners
        )
        return _positive_segments(deficit)

    def chance_of_significant_loss(margin: float) -> Figure:
        """Return the chance of a deficit of at least a tenth of the premium plus the margin, from that of less."""

        def short_of_it(y: Array) -> Array:
            return difference(received.function(y) + _SIGNIFICANT_LOSS * premium(y) + margin, discount_factor * y)

        chance = Figure(1.0) - _chance_of(_positive_segments(PiecewiseLinear(short_of_it, received.corners)), recovery)
        quiet_year_is_free = not premium(np.zeros(1))[0] + margin  # it loses a tenth of nothing, which is no loss
        return chance - recovery.mass(0.0) if quiet_year_is_free else chance

    # The positive part of d is continuous and starts at zero, so its mean is a sum of slopes times layers' means.
    parts = (recovery.layer_mean(left, right).times(slope) for left, right, _, slope in losing_more_than(0.0) if slope)
    deficit = sum(parts, Figure(0.0, shift)).positive
    erd = per_unit(deficit, price.expected_premium)
    is_free = price.expected_premium == Figure(0.0)
    if deficit.value == math.inf or (is_free and deficit.value > deficit.error):
        erd = INFINITE
    loss_probability = _with_shift(lambda margin: _chance_of(losing_more_than(margin), recovery), shift)
    return RiskTransfer(loss_probability, erd, _with_shift(chance_of_significant_loss, (1 + _SIGNIFICANT_LOSS) * shift))


def _with_shift(chance_at: Callable[[float], Figure], shift: float) -> Figure:
    """Return a chance that depends on a margin, at no margin, with an error that covers any within this shift."""
    chance = chance_at(0.0)
    if shift:
        chance = Figure(chance.value, max(chance.against(chance_at(margin)).error for margin in (-shift, shift)))
    return replace(chance.as_probability, scale=1.0)


def _positive_segments(function: PiecewiseLinear) -> list[Segment]:
    """Return a function's straight pieces, cut to where it is positive. Each has its height at the left."""
    segments = function.segments
    positive = []
    for (left, right, height, slope), following in zip(segments, [*segments[1:], None], strict=True):
        end_height = following.height if following else height + slope * math.inf if slope else height
        if height <= 0 and end_height <= 0:
            continue
        if height < 0:
            positive.append(Segment(float(as_typed(left - height / slope)), right, 0.0, slope))
        elif end_height < 0:
            positive.append(Segment(left, float(as_typed(left - height / slope)), height, slope))
        else:
            positive.append(Segment(left, right, height, slope))
    return positive


def _chance_of(positive: list[Segment], recovery: LossDistribution) -> Figure:
    """Return the chance of a recovery within the segments. An end at which their function is zero is left out."""
    chance = Figure(0.0)
    for segment, following in zip(positive, [*positive[1:], None], strict=False):
        if not segment.height:
            chance += recovery.tail(segment.left)
        elif not segment.left:
            chance += Figure(1.0)
        runs_on = following is not None and following.height > 0
        if segment.right < math.inf and not runs_on:
            chance -= recovery.tail(segment.right / JUST_BEFORE)
    return chance
