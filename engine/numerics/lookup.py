"""Reading a table by straight lines at many points in no order, several times as fast as by searching it."""

from __future__ import annotations

import numpy as np

from engine.numerics import Array


class Lookup:
    """The table is copied onto equal cells. Only in those where the copy is off by more than `slack` is it searched."""

    def __init__(self, x: Array, y: Array, cells: int, slack: Array | float = 0.0) -> None:
        self._x, self._y, self._scale = x, y, cells / ((x[-1] - x[0]) or 1.0)
        grid = x[0] + np.arange(cells + 2) / self._scale
        heights = np.interp(grid, x, y)
        self._heights, self._rises = heights[:-1], np.diff(heights)
        bent = np.abs(np.interp(x, grid, heights) - y) > slack
        for side in (-1e-6, 1e-6):  # a corner on the edge of a cell may be rounded into either
            self._rises[np.clip((x[bent] - x[0]) * self._scale + side, 0, cells).astype(np.intp)] = np.nan

    def __call__(self, x: Array) -> Array:
        place = np.clip((x - self._x[0]) * self._scale, 0, self._rises.size - 1)
        cell = place.astype(np.intp)
        found: Array = self._heights.take(cell) + (place - cell) * self._rises.take(cell)
        searched = np.flatnonzero(np.isnan(found))
        found[searched] = np.interp(x[searched], self._x, self._y)
        return found
