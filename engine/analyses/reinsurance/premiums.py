"""What a reinsurance layer costs: its premiums and commission, from the distribution of its year's recovery.

Reinstatement premiums, a swing rate and a sliding commission all depend on the recovery. Each is piecewise linear in
it, so its mean follows from the mean part of the recovery that lies between each pair of corners. `priced` gives those
means. `moving_premium` gives the function itself, for the capital that a bad year's premiums need.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.quote import Commission
from engine.analyses.reinsurance.required import least_sufficient_premium
from engine.core.figure import INFINITE, UNKNOWN, Figure
from engine.distributions.loss_distribution import LossDistribution
from engine.numerics import Array, limits_allowed
from engine.numerics.decimals import as_typed, difference
from engine.numerics.piecewise import Ramp

_SLOPE_TOLERANCE = 1e-9  # a slope of premium against recovery that is only the rounding of a flat stretch
_NO_COMMISSION = Commission((0.0,), (0.0,))


@dataclass(frozen=True)
class Price:
    """The figures of a layer's price, each named as in the report.

    The `technical_premium` is the initial premium that, with those for reinstatements, is expected to come to what the
    premium principle asks. `premium` is the same with no loading, and the `required_premium` the same after brokerage
    and commission. The `initial_premium` is that of a year with no recovery: the quoted price, a swing rate's minimum,
    or else the required premium. The rates are of the quoted price, or else of the required premium, apart from the
    one that is named for that. The `cost` is the expected premium, less the expected commission and recovery.
    """

    premium: Figure
    technical_premium: Figure
    required_premium: Figure
    initial_premium: Figure
    rate_on_line: Figure
    rate_on_subject_premium: Figure
    required_rate_on_subject_premium: Figure
    expected_premium: Figure
    expected_brokerage: Figure
    expected_commission: Figure
    cost: Figure

    @property
    def figures(self) -> dict[str, Figure]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def against(self, reference: Price) -> Price:
        """Return the same values, with their errors measured from a more accurate price."""
        pairs = zip(self.figures.values(), reference.figures.values(), strict=True)
        return Price(*(replace(figure.against(other), scale=figure.scale) for figure, other in pairs))


class Segment(NamedTuple):
    """A straight piece of a function, from `left` to `right`. Its `height` is that at the left."""

    left: float
    right: float
    height: float
    slope: float


@dataclass(frozen=True)
class PiecewiseLinear:
    """A `function` of the recovery that is straight between its `corners`, and past the last."""

    function: Callable[[Array], Array]
    corners: list[float]

    @property
    def segments(self) -> list[Segment]:
        """Its straight pieces, from zero to infinity."""
        lefts = np.unique([0.0, *(corner for corner in self.corners if 0 < corner < math.inf)])
        x = np.append(lefts, 2 * lefts[-1] + 1)  # any point past the last corner gives the last slope
        y = self.function(x)
        slopes = difference(y[1:], y[:-1]) / np.diff(x)
        rights = [*lefts[1:].tolist(), math.inf]
        return list(map(Segment, lefts.tolist(), rights, y[:-1].tolist(), slopes.tolist()))

    def mean(self, recovery: LossDistribution) -> Figure:
        """Return the function's expected value."""
        segments = self.segments
        parts = (recovery.layer_mean(left, right).times(slope) for left, right, _, slope in segments if slope)
        return sum(parts, Figure(segments[0].height))


@limits_allowed
def priced(layer: Layer, recovery: LossDistribution, loaded_mean: Figure) -> Price:
    """Return a layer's price. `loaded_mean` is what the premium principle asks for its recovery."""
    quote = layer.quote
    mean = recovery.moments.figures["mean"]
    per_initial = _with_reinstatements(layer, 1.0).mean(recovery)  # the expected premium if the initial one is 1
    technical = _quotient(loaded_mean, per_initial)
    required = _required_premium(layer, recovery, loaded_mean, technical)
    unquoted = technical if quote.swing else required  # a swing rate pays neither, and users' programs expect the first
    price = unquoted if quote.price is None else Figure(quote.price, quote.price_error)
    pays_required = quote.price is None and not quote.swing
    if quote.swing:
        expected = years_premium(layer, 0.0).mean(recovery)
    elif pays_required and required is technical:
        expected = loaded_mean
    elif pays_required and not math.isfinite(required.value):
        expected = required
    elif pays_required and not _slides(layer):
        expected = loaded_mean.times(1 / float(_share_kept(layer)[0]))
    else:
        expected = per_initial.times(price.value) + Figure(0.0, per_initial.value * price.error)
    commission = _expected_commission(layer, recovery, price, expected)
    brokerage = expected.times(quote.brokerage)
    if not pays_required:
        cost = expected - mean - commission
    elif technical.value < required.value == math.inf:
        cost = UNKNOWN
    else:  # the premium has been raised to pay for the commission, which leaves the loading and the brokerage
        cost = (Figure(0.0) if loaded_mean == mean else loaded_mean - mean) + brokerage
    scale = max(mean.value, expected.value) if math.isfinite(cost.value) else 0.0
    return Price(
        premium=_quotient(mean, per_initial),
        technical_premium=technical,
        required_premium=required,
        initial_premium=Figure(quote.swing.minimum) if quote.swing else price,
        rate_on_line=price.times(1 / layer.line) if layer.line < math.inf else UNKNOWN,
        rate_on_subject_premium=rate_on_subject_premium(layer, price),
        required_rate_on_subject_premium=rate_on_subject_premium(layer, required),
        expected_premium=expected,
        expected_brokerage=brokerage,
        expected_commission=commission,
        cost=replace(cost, scale=scale),
    )


def rate_on_subject_premium(layer: Layer, amount: Figure) -> Figure:
    """Return an amount for the share placed as a rate for the whole layer. It is unknown with no subject premium."""
    subject = layer.quote.subject_premium
    return amount.times(1 / (layer.share * subject)) if subject else UNKNOWN


def _share_kept(layer: Layer) -> Array:
    """Return the share of the premium that brokerage and commission leave, at each loss ratio of the scale."""
    return difference(difference(1.0, layer.quote.brokerage), np.array(_commission_scale(layer).rates))


def _commission_scale(layer: Layer) -> Commission:
    """Return a layer's scale of commission, which is a flat 0% if it has none."""
    return layer.quote.commission or _NO_COMMISSION


def _slides(layer: Layer) -> bool:
    """Return whether the rate of commission depends on the year's loss ratio."""
    return len(set(_commission_scale(layer).rates)) > 1


def _required_premium(layer: Layer, recovery: LossDistribution, loaded_mean: Figure, technical: Figure) -> Figure:
    """Return the initial premium at which the expected premium, less brokerage and commission, is the loaded loss.

    It is infinite if they leave too little of any premium. Under a swing rate it is the fixed premium that would do.
    """
    kept = _share_kept(layer)
    if kept.min() == 1 or not math.isfinite(technical.value) or technical == Figure(0.0):
        return technical
    if kept.max() <= 0:
        return INFINITE
    low = technical.times(1 / float(kept.max()))
    if not _slides(layer):
        return low
    high = technical.times(1 / float(kept.min())) if kept.min() > 0 else INFINITE
    if low.value <= 0:
        return Figure(0.0, high.error)
    scale = _commission_scale(layer)
    premium_to_reinsurer = _with_reinstatements(layer, 1 - layer.quote.brokerage).mean(recovery)

    def margin(initial: float) -> Figure:
        commission = _sliding_commission(scale, _with_reinstatements(layer, initial)).mean(recovery)
        return premium_to_reinsurer.times(initial) - commission - loaded_mean

    # What is kept of a year's premium P changes with P at the rate kept(r) - r kept'(r), for the loss ratio r.
    slopes = np.diff(kept) / np.diff(scale.loss_ratios)
    is_rising = bool(kept.min() > 0 and (kept[1:] >= slopes * scale.loss_ratios[1:]).all())
    return least_sufficient_premium(margin, low.value, high.value, is_rising)


def years_premium(layer: Layer, initial: float) -> PiecewiseLinear:
    """Return the year's whole premium. Under a swing rate, the `initial` premium plays no part."""
    if not (swing := layer.quote.swing):
        return _with_reinstatements(layer, initial)
    corners = [swing.minimum / swing.factor, swing.maximum / swing.factor]
    return PiecewiseLinear(lambda y: np.clip(swing.factor * y, swing.minimum, swing.maximum), corners)


def premium_less_commission(layer: Layer, initial: float) -> PiecewiseLinear:
    """Return a year's premium less its commission. Brokerage is not taken off."""
    premium = years_premium(layer, initial)
    commission = _sliding_commission(_commission_scale(layer), premium)
    return PiecewiseLinear(lambda y: difference(premium.function(y), commission.function(y)), commission.corners)


def sensitivity(layer: Layer) -> float:
    """Return the most by which any year's premium less commission changes with each unit of the initial premium.

    With the loss ratio r = y / P, the derivative of P (1 - rate(r)) by the year's premium P is 1 - rate + r rate'(r).
    """
    scale = _commission_scale(layer)
    slopes = np.abs(np.diff(scale.rates)) / np.diff(scale.loss_ratios)
    return (1 + sum(layer.reinstatements)) * (1 + float(np.max(slopes * scale.loss_ratios[1:], initial=0.0)))


@dataclass(frozen=True)
class MovingPremium:
    """What a layer's premium, less its commission, comes to above that of a year with no recovery.

    `of_recovery` gives it from the year's recovery. `error` is the most by which it can be off, in money.
    """

    of_recovery: Ramp
    error: float


@limits_allowed
def fixed_premium(layer: Layer, price: Price) -> Figure:
    """Return the premium, less the commission, of a year with no recovery."""
    initial = price.initial_premium
    kept = float(difference(1.0, _commission_scale(layer).rates[0]))
    return Figure(float(as_typed(kept * initial.value)), kept * initial.error)


@limits_allowed
def moving_premium(layer: Layer, price: Price) -> MovingPremium | None:
    """Return the part of a layer's premium and commission that depends on the year, which may be nothing.

    Return None if it has no finite price, or if a larger recovery can lower it.
    """
    quote = layer.quote
    if not (any(layer.reinstatements) or quote.swing or _slides(layer)):
        return MovingPremium(Ramp(), 0.0)
    initial = price.initial_premium
    if not math.isfinite(initial.value + initial.error):
        return None
    segments = premium_less_commission(layer, initial.value).segments
    if any(segment.slope < -_SLOPE_TOLERANCE for segment in segments):
        return None
    rising = Ramp(tuple((left, right - left, slope) for left, right, _, slope in segments if slope > _SLOPE_TOLERANCE))
    return MovingPremium(rising, initial.error * sensitivity(layer))


def _quotient(amount: Figure, rate: Figure) -> Figure:
    if amount.value == math.inf:
        return INFINITE
    return Figure(amount.value / rate.value, (amount.error + amount.value * rate.error / rate.value) / rate.value)


def _with_reinstatements(layer: Layer, initial: float) -> PiecewiseLinear:
    """Return the initial premium plus those for reinstatements, which are pro rata to the cover that is used up."""
    if not any(layer.reinstatements):
        return PiecewiseLinear(lambda y: np.full(y.shape, initial), [])
    corners = layer.share * layer.limit * np.arange(len(layer.reinstatements) + 1)
    premiums = initial * np.cumsum([1.0, *layer.reinstatements])
    return PiecewiseLinear(lambda y: np.interp(y, corners, premiums), corners.tolist())


def _expected_commission(layer: Layer, recovery: LossDistribution, initial: Figure, expected: Figure) -> Figure:
    """Return the mean commission, given the `initial` premium and the `expected` premium for the whole year."""
    scale = _commission_scale(layer)
    if not _slides(layer):
        return expected.times(scale.rates[0])
    if not (math.isfinite(initial.value) or layer.quote.swing):
        return UNKNOWN

    def mean_at(initial_premium: float) -> Figure:
        return _sliding_commission(scale, years_premium(layer, initial_premium)).mean(recovery)

    commission = mean_at(initial.value)
    if layer.quote.swing or not initial.error:
        return commission
    return commission.against(mean_at(initial.value + initial.error))


def _sliding_commission(scale: Commission, premium: PiecewiseLinear) -> PiecewiseLinear:
    """Return the commission P x rate(y / P), for the recovery y and the year's whole premium P.

    It bends where P does, and where y / P meets one of the scale's loss ratios.
    """
    corners = list(premium.corners)
    for left, right, height, slope in premium.segments:
        crossings = (
            ratio * (height - slope * left) / (1 - ratio * slope) for ratio in scale.loss_ratios if ratio * slope != 1
        )
        corners += [y for y in crossings if left < y < right]

    def commission_at(y: Array) -> Array:
        premiums = premium.function(y)
        commissions: Array = premiums * np.interp(y / np.maximum(premiums, 1e-300), scale.loss_ratios, scale.rates)
        return commissions

    return PiecewiseLinear(commission_at, corners)
