"""Lagrange interpolation on the equally spaced points 0, 1, 2, ..., as a sparse matrix.

The matrix times a function's values at those points gives its values at any positions between them. The transpose does
the reverse job: it spreads masses from those positions over the points, and keeps their first moments. The weight of
point k at the position u is the product over the other points j of (u - j) / (k - j).
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from scipy import special

from engine.numerics import Array


def interpolation(positions: Array, size: int, order: int, factors: Array | float = 1.0) -> Any:
    """Return a sparse matrix with a row for each position, and a column for each of `size` points.

    A row interpolates through the `order` points nearest to its position, and is multiplied by its entry in `factors`.
    An order of 1 takes the point below.
    """
    from scipy import sparse  # only here, since it would slow every start

    first = np.clip(np.floor(positions).astype(np.int32) - (order - 1) // 2, 0, size - order)
    gaps = positions - first - np.arange(order)[:, None]
    # The numerator for each point is the product of the gaps to the points before it, and to those after it.
    weights = np.empty((order, positions.size))
    weights[0] = factors
    for k in range(1, order):
        np.multiply(weights[k - 1], gaps[k - 1], out=weights[k])
    later_gaps = np.ones(positions.size)
    for k in range(order - 1, 0, -1):
        later_gaps *= gaps[k]
        weights[k - 1] *= later_gaps
    entries = (weights.T * _inverse_denominators(order)).ravel()
    columns = first[:, None] + np.arange(order, dtype=np.int32)
    row_starts = np.arange(0, columns.size + 1, order, dtype=np.int32)
    return sparse.csr_array((entries, columns.ravel(), row_starts), (positions.size, size))


@cache
def _inverse_denominators(order: int) -> Array:
    """Return, for each point k, 1 over the product of k - j for the other points j."""
    k = np.arange(order)
    return (-1.0) ** k[::-1] / (special.factorial(k) * special.factorial(k[::-1]))
