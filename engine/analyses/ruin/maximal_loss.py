"""The maximal aggregate loss L, which is the most by which the claims ever exceed the premium earned.

A capital u is ruined, sooner or later, exactly if L > u. So the probability of ultimate ruin is the tail of L, and the
capital needed for a target probability is a quantile of L.

This file has the interface through which `result.Ruin` asks for those figures, and its two simple implementations.
The third, which extrapolates over several lattices, is in `sparre_andersen`.
"""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from engine.analyses.ruin.wiener_hopf import WienerHopfTable
from engine.core.figure import Figure
from engine.methods.auto import Inversion
from engine.numerics import Array
from engine.numerics.sequences import index_below, multiples


class MaximalLoss(Protocol):
    """The distribution of L, read as probabilities of ultimate ruin. A `Figure` is a value with its error."""

    def probability(self, capital: float) -> Figure:
        """Return the probability that this capital is ever ruined."""

    def capital(self, target: float) -> Figure:
        """Return the least capital at which the probability of ruin is at most the target."""

    def rough_capital(self, target: float) -> float:
        """Return that capital with no error, well enough to choose the range of a chart."""

    def curve(self, capitals: Array) -> Array:
        """Return the probabilities of ruin for a chart, with NaN where they are lost in their errors."""


class InvertedMaximalLoss:
    """L as a geometric sum of ladder heights, whose distribution comes from the `inversion` of its Laplace transform.

    `survival_error` is the relative error of the geometric count's parameter, which is the probability of never being
    ruined from a capital of zero. Its effect is added to the inversion's own error.
    """

    def __init__(self, inversion: Inversion, survival_error: float = 0.0) -> None:
        self._inversion = inversion
        self._survival_error = survival_error

    def probability(self, capital: float) -> Figure:
        tail = self._inversion.tail(capital)
        # The parameter sets the rate at which the tail decays, so its error builds up as the tail falls.
        parameter_error = self._survival_error * tail.value * (1 - math.log(tail.value or 1.0))
        return Figure(tail.value, tail.error + parameter_error)

    def capital(self, target: float) -> Figure:
        quantile = self._inversion.quantile(1 - target)
        return Figure(quantile.value, quantile.error + self._survival_error * quantile.value)

    def rough_capital(self, target: float) -> float:
        return self.capital(target).value

    def curve(self, capitals: Array) -> Array:
        return self._inversion.curve(capitals).trusted_tail


class LatticeMaximalLoss:
    """L when all claims, and all premiums earned between claims, are multiples of one step.

    L is then such a multiple too, and a table of the probability of ruin at each multiple is exact but for rounding.
    """

    def __init__(self, table: WienerHopfTable) -> None:
        self._table = table
        self._ruin = np.clip(table.ruin, 0, 1)

    def probability(self, capital: float) -> Figure:
        value = float(self._look_up(capital))
        error = self._table.numerical_error(value)
        if capital > self._table.lengths.extent:
            error += value  # past the end of the table, its last entry is only an upper bound
        return Figure(value, error)

    def capital(self, target: float) -> Figure:
        error = self._table.numerical_error(target)
        fewest_steps = int(np.count_nonzero(self._ruin > target + error))
        most_steps = int(np.count_nonzero(self._ruin > target - error))
        step = self._table.step
        return Figure(float(multiples(fewest_steps, step)), float(most_steps - fewest_steps) * step)

    def rough_capital(self, target: float) -> float:
        return self.capital(target).value

    def curve(self, capitals: Array) -> Array:
        probabilities = self._look_up(capitals)
        return np.where(probabilities > self._table.noise_floor, probabilities, np.nan)

    def _look_up(self, capitals: Array | float) -> Array:
        return self._ruin[np.minimum(index_below(capitals, self._table.step), self._ruin.size - 1)]
