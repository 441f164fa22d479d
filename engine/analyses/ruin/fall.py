"""The deepest fall of the surplus, whose tail is the probability of ruin, where it needs no extrapolation."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from engine.analyses.ruin.wiener_hopf import WalkLattice
from engine.core.figure import Figure
from engine.methods.auto import Inversion
from engine.numerics import Array
from engine.numerics.sequences import index_below, multiples


class Fall(Protocol):
    def probability(self, capital: float) -> Figure: ...

    def capital(self, target: float) -> Figure:
        """The least capital at which the probability of ruin is at most the target."""

    def rough_capital(self, target: float) -> float:
        """For drawing only."""

    def drawn(self, capitals: Array) -> Array:
        """Probabilities for drawing only, with NaN where they are lost in noise."""


class Inverted:
    """A geometric sum of ladder heights. `doubt` is the relative error of the chance of escape."""

    def __init__(self, inversion: Inversion, doubt: float = 0.0) -> None:
        self._inversion, self._doubt = inversion, doubt

    def probability(self, capital: float) -> Figure:
        found = self._inversion.tail(capital)
        moved = self._doubt * found.value * (1 - math.log(found.value or 1.0))
        return Figure(found.value, found.error + moved)

    def capital(self, target: float) -> Figure:
        found = self._inversion.quantile(1 - target)
        return Figure(found.value, found.error + self._doubt * found.value)

    def rough_capital(self, target: float) -> float:
        return self.capital(target).value

    def drawn(self, capitals: Array) -> Array:
        return self._inversion.curve(capitals).trusted_tail


class OnLattice:
    """A walk whose steps are all multiples of the table's, so that the table is exact."""

    def __init__(self, table: WalkLattice) -> None:
        self._table, self._ruin = table, np.clip(table.ruin, 0, 1)

    def probability(self, capital: float) -> Figure:
        value = float(self._at(capital))
        return Figure(value, self._table.doubt(value) + value * (capital > self._table.lengths.extent))

    def capital(self, target: float) -> Figure:
        doubt = self._table.doubt(target)
        least, most = (int(np.count_nonzero(self._ruin > target + sign * doubt)) for sign in (1, -1))
        return Figure(float(multiples(least, self._table.step)), float(most - least) * self._table.step)

    def rough_capital(self, target: float) -> float:
        return self.capital(target).value

    def drawn(self, capitals: Array) -> Array:
        found = self._at(capitals)
        return np.where(found > 10 * self._table.doubt(0.0), found, np.nan)

    def _at(self, capitals: Array | float) -> Array:
        return self._ruin[np.minimum(index_below(capitals, self._table.step), self._ruin.size - 1)]
