"""Interpolation on equally spaced points as a sparse matrix. Its transpose spreads masses over those points."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from scipy import special

from engine.numerics import Array


def interpolation(positions: Array, size: int, order: int, factors: Array | float = 1.0) -> Any:
    """A row for each position, through the nearest `order` of `size` points, times its factor.

    An order of 1 takes the point below.
    """
    from scipy import sparse  # only here, since it would slow every start

    first = np.clip(np.floor(positions).astype(np.int32) - (order - 1) // 2, 0, size - order)
    gaps, weights = positions - first - np.arange(order)[:, None], np.empty((order, positions.size))
    weights[0], after = factors, np.ones(positions.size)
    for k in range(1, order):
        np.multiply(weights[k - 1], gaps[k - 1], out=weights[k])
    for k in range(order - 1, 0, -1):
        after *= gaps[k]
        weights[k - 1] *= after
    columns = first[:, None] + np.arange(order, dtype=np.int32)
    starts = np.arange(0, columns.size + 1, order, dtype=np.int32)
    return sparse.csr_array(((weights.T * _scales(order)).ravel(), columns.ravel(), starts), (positions.size, size))


@cache
def _scales(order: int) -> Array:
    k = np.arange(order)
    return (-1.0) ** k[::-1] / (special.factorial(k) * special.factorial(k[::-1]))
