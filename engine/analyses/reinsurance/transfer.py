"""Whether a layer transfers risk: the chance that the reinsurer loses money on it, and its expected deficit.

In a year with the recovery y, the reinsurer is out of pocket by

    d(y) = y + commission(y) - premium(y),

which is piecewise linear, and may rise and fall. The chance of a loss is P(d(Y) > 0). The expected reinsurer deficit
(ERD) is E[max(d(Y), 0)] over the expected premium. Both are sums over the intervals of y on which d is positive.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.premiums import (
    PiecewiseLinear,
    Price,
    Segment,
    initial_premium,
    premium_less_commission,
    sensitivity,
)
from engine.core.figure import INFINITE, UNKNOWN, Figure, per_unit
from engine.distributions.loss_distribution import LossDistribution
from engine.numerics import JUST_BEFORE, limits_allowed
from engine.numerics.decimals import as_typed, difference


@dataclass(frozen=True)
class RiskTransfer:
    """The chance that the reinsurer makes a loss on a layer, and its expected deficit over its expected premium."""

    loss_probability: Figure
    erd: Figure


@limits_allowed
def risk_transfer(layer: Layer, price: Price, recovery: LossDistribution) -> RiskTransfer:
    """Return the tests of a layer's risk transfer. They are unknown if it has no finite premium."""
    initial = initial_premium(layer, price)
    if not math.isfinite(initial.value + initial.error):
        return RiskTransfer(UNKNOWN, UNKNOWN)
    shift = initial.error * sensitivity(layer)  # the most by which the deficit of any year can be off
    losing = _losing_segments(layer, initial.value, 0.0)
    chance = _chance_of(losing, recovery)
    if shift:
        bounds = [_chance_of(_losing_segments(layer, initial.value, margin), recovery) for margin in (-shift, shift)]
        chance = Figure(chance.value, max(chance.against(bound).error for bound in bounds))

    # The positive part of d is continuous and starts at zero, so its mean is a sum of slopes times layers' means.
    parts = (recovery.layer_mean(left, right).times(slope) for left, right, _, slope in losing if slope)
    deficit = sum(parts, Figure(0.0, shift)).positive
    erd = per_unit(deficit, price.expected_premium)
    is_free = price.expected_premium == Figure(0.0)
    if deficit.value == math.inf or (is_free and deficit.value > deficit.error):
        erd = INFINITE
    return RiskTransfer(replace(chance.as_probability, scale=1.0), erd)


def _losing_segments(layer: Layer, initial: float, margin: float) -> list[Segment]:
    """Return the straight pieces of d - `margin`, cut to where that is positive. Each has its height at the left."""
    received = premium_less_commission(layer, initial)
    deficit = PiecewiseLinear(lambda y: difference(y, received.function(y) + margin), received.corners)
    segments = deficit.segments
    losing = []
    for (left, right, height, slope), following in zip(segments, [*segments[1:], None], strict=True):
        end_height = following.height if following else height + slope * math.inf if slope else height
        if height <= 0 and end_height <= 0:
            continue
        if height < 0:
            losing.append(Segment(float(as_typed(left - height / slope)), right, 0.0, slope))
        elif end_height < 0:
            losing.append(Segment(left, float(as_typed(left - height / slope)), height, slope))
        else:
            losing.append(Segment(left, right, height, slope))
    return losing


def _chance_of(losing: list[Segment], recovery: LossDistribution) -> Figure:
    """Return the chance of a recovery within the segments. An end at which the reinsurer breaks even is left out."""
    chance = Figure(0.0)
    for segment, following in zip(losing, [*losing[1:], None], strict=False):
        if not segment.height:
            chance += recovery.tail(segment.left)
        elif not segment.left:
            chance += Figure(1.0)
        runs_on = following is not None and following.height > 0
        if segment.right < math.inf and not runs_on:
            chance -= recovery.tail(segment.right / JUST_BEFORE)
    return chance
