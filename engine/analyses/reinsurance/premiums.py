"""What a layer costs. Premiums and commissions are piecewise linear in the year's recovery, so their means follow from
the mean recovery between their corners."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from itertools import pairwise

import numpy as np

from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.quote import Commission
from engine.core.figure import INFINITE, UNKNOWN, Figure
from engine.distributions.loss_distribution import LossDistribution
from engine.numerics import Array, limits_allowed
from engine.numerics.decimals import difference
from engine.numerics.piecewise import Ramp

_FLAT = 1e-9  # a slope of premium against recovery that is only the rounding of a flat stretch


@dataclass(frozen=True)
class Price:
    """Each is named as in the report. `premium` is the technical premium with no loading."""

    premium: Figure
    technical_premium: Figure
    rate_on_line: Figure
    expected_premium: Figure
    expected_commission: Figure
    cost: Figure

    @property
    def figures(self) -> dict[str, Figure]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def against(self, reference: Price) -> Price:
        pairs = zip(self.figures.values(), reference.figures.values(), strict=True)
        return Price(*(replace(own.against(other), scale=own.scale) for own, other in pairs))


@dataclass(frozen=True)
class _Broken:
    """A function of the recovery that is straight between its `corners`, and past the last."""

    function: Callable[[Array], Array]
    corners: list[float]

    @property
    def lines(self) -> list[tuple[float, float, float, float]]:
        """The left end, the right end, the height at the left and the slope of each stretch."""
        ends = np.unique([0.0, *(corner for corner in self.corners if 0 < corner < math.inf)])
        x = np.append(ends, 2 * ends[-1] + 1)
        y = self.function(x)
        slopes = difference(y[1:], y[:-1]) / np.diff(x)
        return [
            (*pair, h, s)
            for pair, h, s in zip(pairwise([*ends.tolist(), math.inf]), y.tolist(), slopes.tolist(), strict=False)
        ]

    def mean(self, loss: LossDistribution) -> Figure:
        lines = self.lines
        parts = (loss.layer_mean(left, right).times(slope) for left, right, _, slope in lines if slope)
        return sum(parts, Figure(lines[0][2]))


@limits_allowed
def priced(layer: Layer, loss: LossDistribution, loaded: Figure) -> Price:
    """From the distribution of its recovery, and the loaded mean of that."""
    quote, mean = layer.quote, loss.moments.figures["mean"]
    paid = _reinstated(layer, 1.0).mean(loss)  # for each unit of initial premium
    technical = _over(loaded, paid)
    initial = technical if quote.price is None else Figure(quote.price)
    if quote.swing:
        expected = _premium(layer, 0.0).mean(loss)
    else:
        expected = loaded if quote.price is None else paid.times(quote.price)
    commission = _commission(layer, loss, initial, expected)
    unloaded = expected is loaded and loaded == mean  # the premium is then the expected recovery itself
    cost = (Figure(0.0) if unloaded else expected - mean) - commission
    rate = initial.times(1 / layer.line) if layer.line < math.inf else UNKNOWN
    scale = max(mean.value, expected.value) if math.isfinite(cost.value) else 0.0
    return Price(_over(mean, paid), technical, rate, expected, commission, replace(cost, scale=scale))


@dataclass(frozen=True)
class MovingPremium:
    """What a layer's premium, less its commission, comes to above that of a year with no recovery.

    `of_recovery` gives it from the year's recovery. `error` is the most by which it can be off, in money.
    """

    of_recovery: Ramp
    error: float


@limits_allowed
def moving_premium(layer: Layer, price: Price) -> MovingPremium | None:
    """Return the part of a layer's premium and commission that depends on the year, which may be nothing.

    Return None if it has no finite price, or if a larger recovery can lower it.
    """
    quote = layer.quote
    slides = quote.commission is not None and len(set(quote.commission.rates)) > 1
    if not (any(layer.reinstatements) or quote.swing or slides):
        return MovingPremium(Ramp(), 0.0)
    initial = price.technical_premium if quote.price is None and not quote.swing else Figure(quote.price or 0.0)
    if not math.isfinite(initial.value + initial.error):
        return None
    premium = _premium(layer, initial.value)
    commission = _sliding(quote.commission or Commission((0.0,), (0.0,)), premium)
    lines = _Broken(lambda y: premium.function(y) - commission.function(y), commission.corners).lines
    if any(slope < -_FLAT for _, _, _, slope in lines):
        return None
    rising = Ramp(tuple((left, right - left, slope) for left, right, _, slope in lines if slope > _FLAT))
    return MovingPremium(rising, initial.error * (1 + sum(layer.reinstatements)))


def _over(amount: Figure, rate: Figure) -> Figure:
    if amount.value == math.inf:
        return INFINITE
    return Figure(amount.value / rate.value, (amount.error + amount.value * rate.error / rate.value) / rate.value)


def _reinstated(layer: Layer, initial: float) -> _Broken:
    """The initial premium and those for reinstatements, pro rata to what is paid."""
    if not any(layer.reinstatements):
        return _Broken(lambda y: np.full(y.shape, initial), [])
    corners = layer.share * layer.limit * np.arange(len(layer.reinstatements) + 1)
    premiums = initial * np.cumsum([1.0, *layer.reinstatements])
    return _Broken(lambda y: np.interp(y, corners, premiums), corners.tolist())


def _premium(layer: Layer, initial: float) -> _Broken:
    if not (swing := layer.quote.swing):
        return _reinstated(layer, initial)
    corners = [swing.minimum / swing.factor, swing.maximum / swing.factor]
    return _Broken(lambda y: np.clip(swing.factor * y, swing.minimum, swing.maximum), corners)


def _commission(layer: Layer, loss: LossDistribution, initial: Figure, expected: Figure) -> Figure:
    scale = layer.quote.commission
    if not scale or len(set(scale.rates)) == 1:
        return expected.times(scale.rates[0] if scale else 0.0)
    if not (math.isfinite(initial.value) or layer.quote.swing):
        return UNKNOWN
    found = _sliding(scale, _premium(layer, initial.value)).mean(loss)
    if layer.quote.swing or not initial.error:
        return found
    return found.against(_sliding(scale, _premium(layer, initial.value + initial.error)).mean(loss))


def _sliding(scale: Commission, premium: _Broken) -> _Broken:
    """P x rate(y / P), for the year's whole premium P. It bends where P does, and where y / P meets a loss ratio."""
    corners = list(premium.corners)
    for left, right, height, slope in premium.lines:
        meets = (
            ratio * (height - slope * left) / (1 - ratio * slope) for ratio in scale.loss_ratios if ratio * slope != 1
        )
        corners += [y for y in meets if left < y < right]

    def paid(y: Array) -> Array:
        whole = premium.function(y)
        found: Array = whole * np.interp(y / np.maximum(whole, 1e-300), scale.loss_ratios, scale.rates)
        return found

    return _Broken(paid, corners)
