"""Arithmetic on amounts that keeps them as they were typed.

In binary, 100,000 x 1.1 passes 110,000 by 1e-11, and taking off a deductible makes that sliver the whole result.
So each result is moved to the short decimal that it misses only by the rounding of its operands.
"""

from __future__ import annotations

import numpy as np

from engine.numerics import EPS, TIE, Array, limits_allowed

_DIGITS = 14  # enough for cents times a typed rate, and few enough that other numbers seldom pass for decimals
_ROUNDINGS = 4 * EPS  # of two operands and the operation


@limits_allowed
def as_typed(value: Array | float, size: Array | float | None = None) -> Array:
    """A result, given the `size` of its largest operand if that may be more than its own."""
    size = np.abs(value if size is None else size)
    places = _DIGITS - 1 - np.floor(np.log10(size))
    power = 10.0 ** np.abs(places)  # whole powers of ten are exact, and their reciprocals are not
    decimal = np.where(places > 0, np.rint(value * power) / power, np.rint(value / power) * power)
    return np.where(np.abs(decimal - value) <= _ROUNDINGS * size, decimal, value)


@limits_allowed
def difference(one: Array | float, other: Array | float) -> Array:
    """one - other, which is zero for amounts that count as the same."""
    size, gap = np.maximum(np.abs(one), np.abs(other)), np.subtract(one, other)
    return np.where(np.abs(gap) < (TIE - 1) * size, 0.0, as_typed(gap, size))


def rounded(value: float) -> float:
    """A number of this size that a person might type: two digits, or 1 if it is zero or beyond reason."""
    return float(f"{value:.2g}") if 1e-90 < value < 1e90 else 1.0
