"""Linear interpolation in a table at many points in no order, several times as fast as `np.interp`.

Simulation uses it to turn random numbers into amounts. The time of `np.interp` goes on searching for each point. So the
table is copied onto equal cells, where a point's cell follows from one multiplication. Only points in the cells where
the copy is too far from the table are searched for.
"""

from __future__ import annotations

import numpy as np

from engine.numerics import Array

# A share of a cell. A corner so near the edge of a cell may be rounded into either side, so both are marked.
_EDGE_MARGIN = 1e-6


class Lookup:
    """The function that runs straight between the points (x, y), and is level beyond the first and the last.

    x must be in rising order. The copy has so many `cells`, and may differ from the table by `slack` at each point.
    """

    def __init__(self, x: Array, y: Array, cells: int, slack: Array | float = 0.0) -> None:
        self._x = x
        self._y = y
        self._cells_per_unit = cells / ((x[-1] - x[0]) or 1.0)
        grid = x[0] + np.arange(cells + 2) / self._cells_per_unit
        heights = np.interp(grid, x, y)
        self._heights = heights[:-1]
        self._rises = np.diff(heights)  # across each cell; NaN marks one in which the table must be searched
        missed = np.abs(np.interp(x, grid, heights) - y) > slack
        missed_positions = (x[missed] - x[0]) * self._cells_per_unit
        for margin in (-_EDGE_MARGIN, _EDGE_MARGIN):
            self._rises[np.clip(missed_positions + margin, 0, cells).astype(np.intp)] = np.nan
        self._needs_searches = bool(np.isnan(self._rises).any())

    def __call__(self, x: Array) -> Array:
        """Return the function's values at a one-dimensional array of points."""
        # The steps work in place, since this is the inner loop of every simulation.
        values = x - self._x[0]
        values *= self._cells_per_unit
        values.clip(0, self._rises.size - 1, out=values)
        cells = values.astype(np.intp)
        values -= cells
        values *= self._rises.take(cells)
        values += self._heights.take(cells)
        if self._needs_searches:
            (searched,) = np.isnan(values).nonzero()
            values[searched] = np.interp(x.take(searched), self._x, self._y)
        return values
