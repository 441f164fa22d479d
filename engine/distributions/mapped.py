"""The distribution of a year's total after annual terms."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from engine.core.figure import Figure
from engine.core.lazy import cached_property
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.survey import TailSurvey
from engine.model.moments import Moments
from engine.numerics import TIE, Array, limits_allowed
from engine.numerics.piecewise import Ramp

_SURE_AREA = 6  # digits
_CANCELLED = 1e-15  # the rounding of terms that cancel


class Mapped(LossDistribution):
    """ramp(Z) for a non-decreasing ramp. Every figure follows from the tail and limited mean of Z."""

    def __init__(self, base: LossDistribution, ramp: Ramp) -> None:
        self.base, self.ramp = base, ramp
        self._stretches = ramp.stretches

    def describe(self) -> str:
        return self.base.describe()

    def notes(self) -> list[str]:
        return self.base.notes()

    @cached_property
    def mean(self) -> Figure:
        return self.between(0.0, math.inf)

    @property
    def bounds(self) -> tuple[float, float]:
        low, high = self.ramp(np.array(self.base.bounds))
        return float(low), float(high)

    def tail(self, amount: float) -> Figure:
        return self._through(self.base.tail, amount)

    def tail_so_far(self, amount: float) -> Figure:
        return self._through(self.base.tail_so_far, amount)

    def reaching(self, z: float) -> Figure:
        """P(Z >= z)."""
        return (self.base.tail(z) + self.base.mass(z)).as_probability if z else Figure(1.0)

    def limited(self, amount: float) -> Figure:
        return self.between(0.0, float(self.ramp.last_at(amount)))

    def layer_mean(self, low: float, high: float) -> Figure:
        return self.between(*self.ramp.last_at(np.array([low, high])).tolist())

    def stop_loss(self, amount: float) -> Figure:
        return self.between(float(self.ramp.last_at(amount)), math.inf)

    def quantile(self, level: float) -> Figure:
        corner, _, final = self._stretches[-1]
        if not final and (past := self.base.tail_so_far(corner)).value - past.error > 1 - level:
            return Figure(self.ramp.heights[-1])  # wherever the base's VaR may be
        z = self.base.quantile(level)
        low, value, high = self.ramp(np.array([z.value - z.error, z.value, z.value + z.error]))
        return Figure(float(value), float(max(value - low, high - value)))

    def mass(self, amount: float) -> Figure:
        for left, right, slope in self._stretches:
            if not slope and math.isclose(self.ramp(left), amount, rel_tol=TIE - 1):
                return (self.reaching(left) - (self.base.tail(right) if right < math.inf else Figure(0.0))).positive
        z = float(self.ramp.last_at(amount))
        return self.base.mass(z) if z < math.inf else Figure(0.0)

    def landmark(self, level: float) -> float:
        return float(self.ramp(self.base.landmark(level)))

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        flats = self.ramp.flats
        reach = float(self.ramp.last_at(high))
        places, masses = self.base.atoms(0.0, reach if reach < math.inf else self._stretches[-1][0])
        amounts = self.ramp(places)
        apart = ~np.isclose(amounts[:, None], flats, rtol=1e-13, atol=0).any(axis=1)
        amounts, masses = (
            np.append(amounts[apart], flats),
            np.append(masses[apart], [self.mass(y).value for y in flats]),
        )
        shown = np.flatnonzero((amounts >= low) & (amounts <= high) & (masses > 0))
        shown = shown[np.argsort(amounts[shown])]
        return amounts[shown], masses[shown]

    def curve(self, x: Array) -> Curve:
        z = self.ramp.last_at(x)
        tail, density, noise = np.zeros((3, x.size))
        if (inside := int(np.isfinite(z).sum())) > 0:
            base = self.base.curve(z[:inside])
            count = base.x.size
            lefts, _, slopes = np.array(self._stretches).T
            slope = slopes[np.searchsorted(lefts, base.x, side="right") - 1]
            tail[:count], density[:count], noise[:count] = (
                base.tail,
                base.density / np.maximum(slope, 1e-300),
                base.noise,
            )
        return Curve(x, tail, density, noise)

    def survey(self, digits: int) -> TailSurvey:
        base, flats = self.base.survey(digits), [left for left, _, slope in self._stretches if not slope]

        def tails(x: Array) -> tuple[Array, Array]:
            z, found = self.ramp.last_at(x), np.zeros((2, x.size))
            if (inside := np.isfinite(z)).any():
                found[:, inside] = base.tails(z[inside])
            return found[0], found[1]

        def jumps(reach: float) -> Array:
            last = float(self.ramp.last_at(reach))
            return np.unique(self.ramp(np.append(base.jumps(last if last < math.inf else flats[-1]), flats)))

        return TailSurvey(tails, jumps, lambda chance: float(self.ramp(base.root(chance))))

    def between(self, low: float, high: float) -> Figure:
        """The expected part of ramp(Z) that comes from Z between two amounts."""
        parts = ((max(left, low), min(right, high), slope) for left, right, slope in self._stretches if slope)
        return sum((self.base.layer_mean(a, b).times(slope) for a, b, slope in parts if a < b), Figure(0.0))

    @cached_property
    @limits_allowed
    def moments(self) -> Moments:  # type: ignore[override]
        """E[f(Z)] is f at the lowest Z plus the integral of f' times the tail, for f = (ramp - mean)^k.

        Past the last corner the ramp is a straight line, whose powers follow from the moments of Z. So if that line
        slopes, only the ramp's difference from it is integrated.
        """
        start, ceiling = self.base.bounds[0], self.base.ceiling
        reached = [(max(left, start), min(right, ceiling), slope) for left, right, slope in self._stretches]
        reached = [stretch for stretch in reached if stretch[0] < stretch[1]] or [(start, math.inf, 0.0)]
        end, _, final = reached[-1]
        if len(reached) == 1 and final:
            return self.base.moments.mapped(final, float(self.ramp(end)) - final * end)
        if (mean := self.mean).value == math.inf:
            return Moments.of(math.inf)
        if ceiling < min(self._stretches[-1][0], math.inf):  # the line need not be followed to infinity
            end, final = ceiling, 0.0
        orders = np.arange(1, 5)
        powers, errors = (self.ramp(start) - mean.value) ** orders, np.zeros(4)
        shift = float(self.ramp(end)) - final * end
        if final:
            straight = self.base.moments.mapped(final, shift)
            powers += straight.powers(mean.value) - np.float64(final * start + shift - mean.value) ** orders
            errors += straight.power_errors(mean.value) + _CANCELLED * np.float64(final * end + mean.value) ** orders
        for left, right, slope in (each for each in reached if each[0] < end and (each[2] or final)):
            lines = np.array([[self.ramp(left), slope], [final * left + shift, final]])
            gaps, rises = lines[:, 0] - mean.value, lines[:, 1] * (right - left)
            areas = self.base.tail_moments(left, right)
            if not areas[0].meets(_SURE_AREA):  # the first is a layer's mean, which the base may know better
                areas[0] = min(
                    areas[0], self.base.layer_mean(left, right).times(1 / (right - left)), key=lambda x: x.error
                )
            for j, area in enumerate(areas):
                for k in range(j + 1, 5):
                    own, line = k * math.comb(k - 1, j) * gaps ** (k - 1 - j) * rises ** (j + 1)
                    powers[k - 1] += (own - line) * area.value
                    errors[k - 1] += abs(own - line) * area.error + (abs(own) + abs(line)) * _CANCELLED * abs(
                        area.value
                    )
        return Moments.about(mean.value, [0.0, *powers[1:]], [mean.error, *errors[1:]])

    def _through(self, tail: Callable[[float], Figure], amount: float) -> Figure:
        z = float(self.ramp.last_at(amount))
        return Figure(1.0) if amount < 0 else tail(z) if z < math.inf else Figure(0.0)
