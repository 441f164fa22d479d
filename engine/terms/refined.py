"""Figures extrapolated from three lattices of halving step, with errors from the last two extrapolations."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from engine.figure import Figure
from engine.methods.lattice import Lattice
from engine.numerics import Array
from engine.numerics.sequences import multiples


class Refined:
    """With a `unit`, all atoms lie on its multiples and every step divides it. An `exact` lattice needs no others."""

    def __init__(self, lattices: Sequence[Lattice], unit: float | None = None, exact: bool = False) -> None:
        self._lattices, self._unit, self._exact = lattices[-3:], unit, exact
        self.finest = lattices[-1]

    def describe(self) -> str:
        return self.finest.describe() + (", exact" if self._exact else ", extrapolated")

    def settled(self, amount: float, digits: int) -> bool:
        """Whether VaR and ES near this amount have their digits."""
        level = min(max(1 - self.tail(amount).value, 0.01), 1 - 1e-9)
        es = self.shortfall(level)
        return self._limit(lambda lattice: lattice.smooth_quantile(level)).meets(digits) and es.meets(digits)

    def tail(self, amount: float) -> Figure:
        if self._exact:
            return self._limit(lambda lattice: lattice.tail(amount).value)
        if self._may_be_atom(amount):  # the point holds the atom and half a cell beyond it
            found = self._limit(lambda x: x.tail(amount).value + x.mass(amount + x.step) / 2)
        else:
            found = self._limit(lambda lattice: 1 - lattice.smooth_cdf(amount, 0.5))
            found = Figure(found.value, found.error + self._spike(amount))
        return Figure(min(max(found.value, 0.0), 1.0), found.error)

    def limited(self, amount: float) -> Figure:
        return self._limit(lambda lattice: lattice.limited(amount).value)

    def mass(self, amount: float) -> float:
        if not (self._exact or self._may_be_atom(amount)) and self._spike(amount):
            return math.nan
        found = self._mass(amount)
        return found.value if found.value > found.error else 0.0

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        unit = self.finest.step if self._exact else self._unit
        places = multiples(np.arange(int(high / unit) + 1), unit) if unit else np.zeros(1)
        masses = np.array([self.mass(float(place)) for place in places])
        return places[(masses > 0) & (places >= low)], masses[(masses > 0) & (places >= low)]

    def quantile(self, level: float) -> Figure:
        point = self.finest.quantile(level).value
        if self._exact or not math.isfinite(point):
            return Figure(point)
        tail, mass = self.tail(point), self._mass(point)
        if tail.value + tail.error < 1 - level < tail.value - tail.error + (mass.value - mass.error if point else 1):
            return Figure(point)
        found = self._limit(lambda lattice: lattice.smooth_quantile(level))
        return Figure(found.value, found.error + self.finest.step * bool(self._spike(point)))

    def shortfall(self, level: float) -> Figure:
        return self._limit(lambda lattice: lattice.shortfall(level).value, scale=1 / (1 - level))

    def _may_be_atom(self, amount: float) -> bool:
        return amount == 0 or bool(self._unit and abs(amount / self._unit - round(amount / self._unit)) < 1e-12)

    def _mass(self, amount: float) -> Figure:
        if self._exact:
            return Figure(self.finest.mass(amount), 1e-9)
        if not self._may_be_atom(amount):
            return Figure(0.0)
        return self._limit(lambda x: x.mass(amount) - (x.mass(amount - x.step) + x.mass(amount + x.step)) / 2)

    def _spike(self, amount: float) -> float:
        """The mass near this amount that stands out from its neighbours and does not shrink with the step."""
        bends = []
        for lattice in self._lattices[-2:]:
            k = round(amount / lattice.step)
            bends.append(float(np.abs(np.diff(lattice.masses[max(k - 4, 0) : k + 5], 2)).max(initial=0)))
        return bends[1] if bends[1] > max(0.35 * bends[0], 1e-11) else 0.0

    def _limit(self, figure: Callable[[Lattice], float], scale: float = 1.0) -> Figure:
        values = np.array([figure(lattice) for lattice in self._lattices])
        noise = 1e-9 * (abs(values[-1]) * scale + (abs(values[-1]) <= 1))
        if self._exact or not np.isfinite(values).all():
            return Figure(float(values[-1]), noise if self._exact else math.nan)
        corrections = np.diff(values) / 3
        earlier, latest = values[1:] + corrections
        error = 3 * abs(latest - earlier) + abs(corrections[1]) / 2 + abs(corrections[0]) / 16
        return Figure(float(latest), float(error + noise))
