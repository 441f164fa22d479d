"""The distribution of a year's total loss after annual terms, such as an annual deductible and limit.

The terms are a `Ramp`: a non-decreasing function that is straight on each of a few stretches. If Z is the total before
the terms, every figure of ramp(Z) follows from those of Z. VaR is the ramp of Z's VaR, the tail at y is Z's tail at
`ramp.last_at(y)`, which is the largest amount that the ramp takes to y or less, and each flat stretch makes an atom.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from engine.core.figure import Figure
from engine.core.lazy import cached_property
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.survey import TailSurvey
from engine.distributions.technique import Technique
from engine.model.moments import Moments
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.numerics.piecewise import Ramp, Stretch

# An integral of the tail that has this many digits is not worth finding in a second way.
_ENOUGH_DIGITS = 6
# The rounding error of a sum whose terms cancel, relative to their size.
_CANCELLATION = 1e-15


class Mapped(LossDistribution):
    """The distribution of ramp(Z), where Z has the distribution `base`."""

    def __init__(self, base: LossDistribution, ramp: Ramp) -> None:
        self.base = base
        self.ramp = ramp
        self._stretches = ramp.stretches
        self.stops_at_two_digits = base.stops_at_two_digits
        self.digits_are_costly = base.digits_are_costly

    @property
    def technique(self) -> Technique:
        return self.base.technique

    def describe(self) -> str:
        return self.base.describe()

    def notes(self) -> list[str]:
        return self.base.notes()

    def infinite_moment_note(self) -> str:
        return self.base.infinite_moment_note() if self.ramp.final_slope else ""

    @cached_property
    def mean(self) -> Figure:
        return self._mean_between(0.0, math.inf)

    @property
    def bounds(self) -> tuple[float, float]:
        low, high = self.ramp(np.array(self.base.bounds))
        return float(low), float(high)

    def tail(self, amount: float) -> Figure:
        return self._tail_from(self.base.tail, amount)

    def tail_so_far(self, amount: float) -> Figure:
        return self._tail_from(self.base.tail_so_far, amount)

    def reaching(self, z: float) -> Figure:
        """Return P(Z >= z), for the total before the terms."""
        return (self.base.tail(z) + self.base.mass(z)).as_probability if z else Figure(1.0)

    def limited(self, amount: float) -> Figure:
        return self._mean_between(0.0, float(self.ramp.last_at(amount)))

    def layer_mean(self, low: float, high: float) -> Figure:
        return self._mean_between(*self.ramp.last_at(np.array([low, high])).tolist())

    def stop_loss(self, amount: float) -> Figure:
        return self._mean_between(float(self.ramp.last_at(amount)), math.inf)

    def quantile(self, level: float) -> Figure:
        last = self._stretches[-1]
        if not last.slope:
            exhausted = self.base.tail_so_far(last.left)
            if exhausted.value - exhausted.error > 1 - level:
                return Figure(self.ramp.heights[-1])  # exactly the limit, wherever Z's own VaR may be
        z = self.base.quantile(level)
        low, value, high = self.ramp(np.array([z.value - z.error, z.value, z.value + z.error]))
        return Figure(float(value), float(max(value - low, high - value)))

    def mass(self, amount: float) -> Figure:
        for left, right, slope in self._stretches:
            if not slope and math.isclose(self.ramp(left), amount, rel_tol=TIE_RATIO - 1):
                return (self.reaching(left) - (self.base.tail(right) if right < math.inf else Figure(0.0))).positive
        z = float(self.ramp.last_at(amount))
        return self.base.mass(z) if z < math.inf else Figure(0.0)

    def landmark(self, level: float) -> float:
        return float(self.ramp(self.base.landmark(level)))

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        flats = self.ramp.flats  # the ramp's values on its flat stretches
        reach = float(self.ramp.last_at(high))
        base_amounts, base_masses = self.base.atoms(0.0, reach if reach < math.inf else self._stretches[-1].left)
        images = self.ramp(base_amounts)
        is_off_flats = ~np.isclose(images[:, None], flats, rtol=1e-13, atol=0).any(axis=1)
        amounts = np.append(images[is_off_flats], flats)
        masses = np.append(base_masses[is_off_flats], [self.mass(flat).value for flat in flats])
        shown = np.flatnonzero((amounts >= low) & (amounts <= high) & (masses > 0))
        shown = shown[np.argsort(amounts[shown])]
        return amounts[shown], masses[shown]

    def curve(self, x: Array) -> Curve:
        z = self.ramp.last_at(x)
        tail, density, noise = np.zeros((3, x.size))
        below_limit = int(np.isfinite(z).sum())
        if below_limit:
            base = self.base.curve(z[:below_limit])
            count = base.x.size
            lefts, _, slopes = np.array(self._stretches).T
            slope = slopes[np.searchsorted(lefts, base.x, side="right") - 1]
            tail[:count] = base.tail
            density[:count] = base.density / np.maximum(slope, 1e-300)
            noise[:count] = base.noise
        return Curve(x, tail, density, noise)

    def survey(self, digits: int) -> TailSurvey:
        base = self.base.survey(digits)
        flat_starts = [stretch.left for stretch in self._stretches if not stretch.slope]

        def tails(x: Array) -> tuple[Array, Array]:
            z = self.ramp.last_at(x)
            values, errors = np.zeros((2, x.size))
            below_limit = np.isfinite(z)
            if below_limit.any():
                values[below_limit], errors[below_limit] = base.tails(z[below_limit])
            return values, errors

        def jumps(reach: float) -> Array:
            z = float(self.ramp.last_at(reach))
            return np.unique(self.ramp(np.append(base.jumps(z if z < math.inf else flat_starts[-1]), flat_starts)))

        return TailSurvey(tails, jumps, lambda chance: float(self.ramp(base.root(chance))))

    @cached_property
    @limits_allowed
    def moments(self) -> Moments:  # type: ignore[override]
        """The first four moments.

        For f = (ramp - mean)^k, E[f(Z)] is f at the lowest Z plus the integral of f' times the tail of Z.
        Past the last corner the ramp is a straight line, whose powers follow from the moments of Z. So if that line
        slopes, only the ramp's difference from it is integrated.
        """
        start = self.base.bounds[0]
        ceiling = self.base.ceiling
        clipped = [Stretch(max(left, start), min(right, ceiling), slope) for left, right, slope in self._stretches]
        reached = [stretch for stretch in clipped if stretch.left < stretch.right] or [Stretch(start, math.inf, 0.0)]
        corner, _, line_slope = reached[-1]
        if len(reached) == 1 and line_slope:
            return self.base.moments.mapped(line_slope, float(self.ramp(corner)) - line_slope * corner)
        mean = self.mean
        if mean.value == math.inf:
            return Moments.of(math.inf)
        if ceiling < self._stretches[-1].left:  # the line need not be followed to infinity
            corner = ceiling
            line_slope = 0.0
        intercept = float(self.ramp(corner)) - line_slope * corner

        orders = np.arange(1, 5)
        powers = (self.ramp(start) - mean.value) ** orders  # these become E[(ramp(Z) - mean)^k]
        errors = np.zeros(4)
        if line_slope:
            line = self.base.moments.mapped(line_slope, intercept)
            powers += line.powers(mean.value) - np.float64(line_slope * start + intercept - mean.value) ** orders
            rounding = _CANCELLATION * np.float64(line_slope * corner + mean.value) ** orders
            errors += line.power_errors(mean.value) + rounding
        for left, right, slope in reached:
            if left >= corner or not (slope or line_slope):
                continue
            # Each of these has an element for the ramp and one for the line.
            starts = np.array([self.ramp(left), line_slope * left + intercept]) - mean.value
            rises = np.array([slope, line_slope]) * (right - left)
            for j, area in enumerate(self._tail_moments_of_base(left, right)):
                for k in range(j + 1, 5):
                    of_ramp, of_line = k * math.comb(k - 1, j) * starts ** (k - 1 - j) * rises ** (j + 1)
                    rounding = (abs(of_ramp) + abs(of_line)) * _CANCELLATION * abs(area.value)
                    powers[k - 1] += (of_ramp - of_line) * area.value
                    errors[k - 1] += abs(of_ramp - of_line) * area.error + rounding
        return Moments.about(mean.value, [0.0, *powers[1:]], [mean.error, *errors[1:]])

    def _tail_moments_of_base(self, left: float, right: float) -> list[Figure]:
        """Return Z's `tail_moments`. The first is a layer's mean, which the base may know better as such."""
        areas = self.base.tail_moments(left, right)
        if not areas[0].meets(_ENOUGH_DIGITS):
            from_layer = self.base.layer_mean(left, right).times(1 / (right - left))
            areas[0] = min(areas[0], from_layer, key=lambda figure: figure.error)
        return areas

    def _mean_between(self, low: float, high: float) -> Figure:
        """Return the mean of the part of ramp(Z) that comes from the layer of Z between two amounts."""
        layers = ((max(left, low), min(right, high), slope) for left, right, slope in self._stretches if slope)
        return sum((self.base.layer_mean(a, b).times(slope) for a, b, slope in layers if a < b), Figure(0.0))

    def _tail_from(self, base_tail: Callable[[float], Figure], amount: float) -> Figure:
        if amount < 0:
            return Figure(1.0)
        z = float(self.ramp.last_at(amount))
        return base_tail(z) if z < math.inf else Figure(0.0)
