"""The distribution of a year's total after annual terms."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from engine.aggregate import Aggregate, Curve
from engine.figure import Figure
from engine.moments import Moments
from engine.numerics import Array, limits_allowed
from engine.numerics.panels import nodes
from engine.numerics.piecewise import Ramp


class Mapped(Aggregate):
    """ramp(Z) for a non-decreasing ramp. Every figure follows from the tail and limited mean of Z."""

    def __init__(self, base: Aggregate, ramp: Ramp) -> None:
        self.base, self.ramp = base, ramp
        self._stretches = ramp.stretches
        self.moments = self._moments()

    def describe(self) -> str:
        return self.base.describe()

    def notes(self) -> list[str]:
        return self.base.notes()

    @cached_property
    def mean(self) -> Figure:
        return self.between(0.0, math.inf)

    def tail(self, amount: float) -> Figure:
        z = float(self.ramp.last_at(amount))
        return Figure(1.0) if amount < 0 else self.base.tail(z) if z < math.inf else Figure(0.0)

    def limited(self, amount: float) -> Figure:
        return self.between(0.0, float(self.ramp.last_at(amount)))

    def stop_loss(self, amount: float) -> Figure:
        return self.between(float(self.ramp.last_at(amount)), math.inf)

    def quantile(self, level: float) -> Figure:
        z = self.base.quantile(level)
        low, value, high = self.ramp(np.array([z.value - z.error, z.value, z.value + z.error]))
        return Figure(float(value), float(max(value - low, high - value)))

    def mass(self, amount: float) -> float:
        for left, right, slope in self._stretches:
            if not slope and math.isclose(self.ramp(left), amount, rel_tol=1e-14):
                reached = self.base.tail(left).value + self.base.mass(left) if left else 1.0
                return reached - (self.base.tail(right).value if right < math.inf else 0.0)
        z = float(self.ramp.last_at(amount))
        return self.base.mass(z) if z < math.inf else 0.0

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        flats = [float(self.ramp(left)) for left, _, slope in self._stretches if not slope]
        reach = float(self.ramp.last_at(high))
        places, masses = self.base.atoms(0.0, reach if reach < math.inf else self._stretches[-1][0])
        amounts = self.ramp(places)
        apart = ~np.isclose(amounts[:, None], flats, rtol=1e-13, atol=0).any(axis=1)
        amounts, masses = np.append(amounts[apart], flats), np.append(masses[apart], [self.mass(y) for y in flats])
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

    def between(self, low: float, high: float) -> Figure:
        """The expected part of ramp(Z) that comes from Z between two amounts."""
        value = error = 0.0
        for left, right, slope in self._stretches:
            left, right = max(left, low), min(right, high)
            if slope and left < right:
                if right == math.inf:
                    part = self.base.stop_loss(left)
                else:
                    upper, lower = self.base.limited(right), self.base.limited(left)
                    part = Figure(max(upper.value - lower.value, 0.0), upper.error + lower.error)
                value, error = value + slope * part.value, error + slope * part.error
        return Figure(value, error)

    @limits_allowed
    def _moments(self) -> Moments:
        """By quadrature of the tail, with the exact moments of Z standing in beyond the last corner."""
        mean = self.mean.value
        if not 0 < mean < math.inf:
            return Moments.of(mean, 0.0, 0.0, 0.0)
        end, _, final = self._stretches[-1]
        doubts = 1e-12 * (final * end) ** np.arange(2, 5) * bool(final and self.base.tail(end).value < 1e-3)
        if doubts[0] and self.base.moments.fourth < math.inf:
            # In a remote tail the exact moments would cancel. If it is light enough, integrate it outwards instead.
            far = 1.3 * max(self.base.quantile(1 - 1e-11).value, end)
            if (outwards := 1e-12 * (final * (far - end)) ** np.arange(2, 5))[-1] < doubts[-1]:
                end, final, doubts = far, 0.0, outwards
        centre = min(float(self.ramp.last_at(mean)), end)
        bulk: Array | list[float] = (
            self.base.moments.mean + self.base.moments.sd * np.linspace(-8, 8, 17) if self.base.moments.sd < end else []
        )
        corners = [left for left, _, _ in self._stretches]
        marks = [
            [centre],
            corners,
            bulk,
            np.linspace(0, end, 49),
            end * 2.0 ** -np.arange(16),
            self.base.atoms(0, end)[0],
        ]
        edges = np.unique(np.clip(np.concatenate(marks), 0, end))
        lefts, _, slopes = np.array(self._stretches).T
        slope = slopes[np.searchsorted(lefts, (edges[:-1] + edges[1:]) / 2) - 1]
        used = (slope > 0) | (final > 0)
        order = 8 if edges.size < 2000 else 2
        z, weights = (array.ravel() for array in nodes(edges[:-1][used], edges[1:][used], order))
        slope, gap = np.repeat(slope[used], order), self.ramp(z) - mean
        tail = self.base.curve(z).tail if z.size else z
        if final:
            shift = float(self.ramp(end)) - final * end
            straight, line = self.base.moments.mapped(final, shift).powers(mean), final * z + shift - mean
            bends = [k * (weights * (1 - tail)) @ (final * line ** (k - 1) - slope * gap ** (k - 1)) for k in (2, 3, 4)]
            powers = np.add(straight[1:], bends)
        else:
            signed = weights * slope * np.where(z > centre, tail, tail - 1)
            powers = np.array([k * signed @ gap ** (k - 1) for k in (2, 3, 4)])
        return Moments.about(mean, [0.0, *np.where(doubts > 1e-4 * np.abs(powers), np.nan, powers)])
