"""Figures extrapolated from three lattices of halving step.

Extrapolation needs a smooth error. Where an atom falls between lattice points, two lattices can agree at one amount and
both be wrong, but they cannot agree all round it. So the error also has the extrapolations' largest difference
nearby.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from engine.core.figure import UNKNOWN, Figure
from engine.methods.lattice import Lattice
from engine.numerics import Array
from engine.numerics.quantiles import with_error
from engine.numerics.sequences import multiples

_NOISE = 1e-9  # the aliasing and rounding of the two-dimensional FFT
_SMEAR = 3.0  # a sum of n claims, each spread over a step, lies within this many steps and sqrt(n) more of its place
_ATOM = 4.0  # an atom's mass is at most this many times the largest difference that it makes between two extrapolations


class Refined:
    """With a `unit`, all atoms lie on its multiples and every step divides it. An `exact` lattice needs no others.

    `claims` is their expected number. If they are `dusty`, their sums may form a comb finer than any of the steps.
    """

    def __init__(
        self,
        lattices: Sequence[Lattice],
        unit: float | None = None,
        exact: bool = False,
        claims: float = 0.0,
        dusty: bool = False,
    ) -> None:
        self._lattices, self._unit, self._exact, self._dusty = lattices[-3:], unit, exact, dusty
        self._smear = math.ceil(_SMEAR + math.sqrt(claims))  # in steps of the finest lattice
        self.finest = lattices[-1]

    def describe(self) -> str:
        return self.finest.describe() + (", exact" if self._exact else ", extrapolated")

    def settled(self, amount: float, digits: int) -> bool:
        """Whether VaR and ES near this amount have their digits."""
        level = min(max(1 - self.tail(amount).value, 0.01), 1 - 1e-9)
        es = self.shortfall(level)
        return self.quantile(level).meets(digits) and es.meets(digits)

    def tail(self, amount: float) -> Figure:
        if self._exact:
            found = self._limit(lambda lattice: lattice.tail(amount).value)
        elif self._may_be_atom(amount):  # the point holds the atom and half a cell beyond it
            found = self._limit(lambda x: x.tail(amount).value + x.mass(amount + x.step).value / 2)
            found += Figure(0.0, 0.0 if self._unit else 2 * self._after_zero())
        else:
            found = self._limit(lambda lattice: 1 - lattice.smooth_cdf(amount, 0.5))
            found = Figure(found.value, max(found.error, self._roughness(amount)))
        return found.as_probability

    def limited(self, amount: float) -> Figure:
        return self._limit(lambda lattice: lattice.limited(amount).value) + Figure(0.0, self._bend(amount))

    def tail_moments(self, low: float, high: float) -> list[Figure]:
        def moment(lattice: Lattice, k: int) -> float:
            u = np.clip((lattice.step * np.arange(lattice.masses.size + 1) - low) / (high - low), 0, 1)
            return float((1 - lattice.cumulative) @ np.diff(u ** (k + 1))) / (k + 1)

        ends = Figure(0.0, (self._bend(low) + self._bend(high)) / (high - low))
        return [self._limit(partial(moment, k=k)) + ends for k in range(4)]

    def mass(self, amount: float) -> Figure:
        if self._exact:
            found = Figure(self.finest.mass(amount).value, _NOISE)
        elif self._may_be_atom(amount):
            found = self._limit(lambda x: x.mass(amount).value - _beside(x, amount))
            found += Figure(0.0, 0.0 if self._unit else 2 * self._after_zero())
        else:
            found = Figure(0.0, 0.0 if self._unit else 2 * self._roughness(amount))
        return Figure(min(found.value, 1.0), found.error) if found.value > found.error else Figure(0.0, 2 * found.error)

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        unit = self.finest.step if self._exact else self._unit
        places = multiples(np.arange(int(high / unit) + 1), unit) if unit else np.zeros(1)
        masses = np.array([self.mass(float(place)).value for place in places])
        return places[(masses > 0) & (places >= low)], masses[(masses > 0) & (places >= low)]

    def quantile(self, level: float) -> Figure:
        point = self.finest.quantile(level).value
        if not math.isfinite(point):
            return UNKNOWN
        tail, mass = self.tail(point), self.mass(point)
        if tail.value + tail.error < 1 - level < tail.value - tail.error + (mass.value - mass.error if point else 1):
            return Figure(point)
        if self._exact:
            return with_error(self._tail_or_bound, point, 1 - level, self.finest.step)
        found = self._limit(lambda lattice: lattice.smooth_quantile(level))
        near = with_error(self._tail_or_bound, found.value, 1 - level, found.error or self.finest.step).error
        return Figure(max(found.value, 0.0), max(found.error, near))

    def shortfall(self, level: float) -> Figure:
        found = self._limit(lambda lattice: lattice.shortfall(level).value, scale=1 / (1 - level))
        return found + Figure(0.0, self._bend(self.finest.quantile(level).value) / (1 - level))

    def _tail_or_bound(self, amount: float) -> Figure:
        """Past the lattices, the last tail that they give is a bound."""
        last = self._lattices[0].end - 2 * self._lattices[0].step
        return Figure(1.0) if amount < 0 else self.tail(min(amount, last))

    def _around(self, amount: float) -> list[Array]:
        """Each lattice's distribution function, with its masses spread over their cells, at points round an amount."""
        step = self.finest.step
        x = np.clip(amount + step / 2 * np.arange(-2 * self._smear, 2 * self._smear + 1), 0, self._lattices[0].end)
        return [np.interp(x / each.step - 0.5, np.arange(each.masses.size), each.cumulative) for each in self._lattices]

    def _roughness(self, amount: float) -> float:
        """The error in the tail from atoms between the points."""
        curves = self._around(amount)
        comb = float(np.abs(np.diff(curves[-1])).max()) * 2 * self._dusty  # the mass of one step
        return _ATOM * _disagreement(curves) + comb

    def _after_zero(self) -> float:
        """The mass next to zero that does not shrink with the step, as that of an atom between the points does not."""
        coarse, fine = (float(each.masses[1 : 1 + self._smear].sum()) for each in self._lattices[-2:])
        return max(2 * fine - coarse, 0.0)

    def _bend(self, amount: float) -> float:
        """The error in the limited mean from atoms between the points."""
        if self._exact or not math.isfinite(amount):
            return 0.0
        step = self.finest.step
        k = np.clip(round(amount / step) + np.arange(-self._smear, self._smear + 1), 0, self._lattices[0].end // step)
        areas = [
            np.interp(
                k * step,
                each.step * np.arange(each.masses.size + 1),
                np.append(0, np.cumsum(each.cumulative)) * each.step,
            )
            for each in self._lattices
        ]
        return 2 * _disagreement(areas)

    def _may_be_atom(self, amount: float) -> bool:
        return amount == 0 or bool(self._unit and abs(amount / self._unit - round(amount / self._unit)) < 1e-12)

    def _limit(self, figure: Callable[[Lattice], float], scale: float = 1.0) -> Figure:
        values = np.array([figure(lattice) for lattice in self._lattices])
        noise = _NOISE * (abs(values[-1]) * scale + (abs(values[-1]) <= 1))
        if self._exact or not np.isfinite(values).all():
            return Figure(float(values[-1]), noise if self._exact else math.nan)
        corrections = np.diff(values) / 3
        earlier, latest = values[1:] + corrections
        error = 3 * abs(latest - earlier) + abs(corrections[1]) / 2 + abs(corrections[0]) / 16
        return Figure(float(latest), float(error + noise))


def _beside(lattice: Lattice, amount: float) -> float:
    """The continuous mass that shares a point with an atom: the mean of its neighbours'."""
    return (lattice.mass(amount - lattice.step).value + lattice.mass(amount + lattice.step).value) / 2


def _disagreement(curves: Sequence[Array]) -> float:
    """The largest difference between the extrapolations from the finer two of three lattices and the coarser two."""
    coarse, middle, fine = curves
    return float(np.abs(4 * fine - 5 * middle + coarse).max()) / 3
