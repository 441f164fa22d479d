"""Finds how the amounts of claims were rounded, so that a test does not take their ties for a fault of the fit.

Amounts count as rounded if some are equal, and all are multiples of one unit, such as 1,000. They may also have been
rounded to a few significant digits. An amount then stands for its cell: all the amounts that round to it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from engine.numerics import Array
from engine.numerics.sequences import common_unit

# Among n claims, a tie of up to this times √n moves √n KS by less than that, which is 3% of its critical value.
_HARMLESS_TIE = 0.03
_MOST_DIGITS = 4  # rounding to more significant digits than this is too fine to matter
_LEAST_SIGNS = 5  # different amounts that must be rounder than the unit, to show rounding to significant digits
_NUDGE = 1 + 1e-9  # moves an amount off a power of ten or the edge of a cell, past any floating-point error


@dataclass(frozen=True)
class Rounding:
    """Rounding to the nearest multiple of a `unit`, or to so many significant `digits` where that is coarser."""

    unit: float
    digits: int | None = None

    def _steps(self, amounts: Array) -> Array | float:
        """Return the distance between the rounded amounts near each of these."""
        if self.digits is None:
            return self.unit
        leading_powers = np.floor(np.log10(np.maximum(amounts, self.unit)))
        return np.maximum(self.unit, 10.0 ** (leading_powers + 1 - self.digits))

    def rounded(self, amounts: Array) -> Array:
        steps = self._steps(amounts)
        return np.rint(amounts / steps) * steps

    def cells(self, rounded: Array) -> tuple[Array, Array]:
        """Return the least and the greatest amount that round to each of these."""
        return rounded - self._steps(rounded / _NUDGE) / 2, rounded + self._steps(rounded * _NUDGE) / 2

    def first_edge_from(self, amounts: Array) -> Array:
        """Return the lower edge of the first cell that lies wholly at or above each amount."""
        return self.cells(self.rounded(amounts / _NUDGE))[1]

    def least_to_reach(self, limits: Array) -> Array:
        """Return the least amount that rounds to each limit or to more."""
        nearest = self.rounded(limits)
        lower, upper = self.cells(nearest)
        return np.where(nearest * _NUDGE >= limits, lower, upper)


def rounding_of(amounts: Array) -> Rounding | None:
    """Return how these positive amounts were rounded, or None if that is too fine to show or to matter."""
    different, ties = np.unique(amounts, return_counts=True)
    has_ties = ties.max(initial=0) > max(1, _HARMLESS_TIE * math.sqrt(amounts.size))
    unit = common_unit(different) if has_ties else None
    if unit is None:
        return None
    for digits in range(1, _MOST_DIGITS + 1):
        rounding = Rounding(unit, digits)
        if np.allclose(rounding.rounded(different), different, rtol=_NUDGE - 1, atol=0):
            lower, upper = rounding.cells(different)
            if np.count_nonzero(upper - lower > 2 * unit) >= _LEAST_SIGNS:
                return rounding
    return Rounding(unit)
