"""Arithmetic on amounts that keeps them as the decimals that the user typed.

In binary, 100,000 x 1.1 exceeds 110,000 by 1e-11, and taking off a deductible of 110,000 leaves that sliver as a
payment where there should be none. So each result is moved to the nearest short decimal, if it misses that decimal by
no more than the rounding of its operands.
"""

from __future__ import annotations

import numpy as np

from engine.numerics import EPS, TIE_RATIO, Array, limits_allowed

# The significant digits of a short decimal. They are enough for cents times a typed rate, and few enough that other
# numbers seldom pass for decimals.
_DIGITS = 14
# The relative error that the rounding of two operands and of one operation can leave.
_ROUNDINGS = 4 * EPS


@limits_allowed
def as_typed(value: Array | float, size: Array | float | None = None) -> Array:
    """Return the short decimal that a value misses only by rounding, or else the value itself.

    `size` is the magnitude of the largest operand that made the value. Give it where the operands may have cancelled.
    """
    size = np.abs(value if size is None else size)
    places = _DIGITS - 1 - np.floor(np.log10(size))
    power = 10.0 ** np.abs(places)  # whole powers of ten are exact, and their reciprocals are not
    decimal = np.where(places > 0, np.rint(value * power) / power, np.rint(value / power) * power)
    return np.where(np.abs(decimal - value) <= _ROUNDINGS * size, decimal, value)


@limits_allowed
def difference(one: Array | float, other: Array | float) -> Array:
    """Return one - other as decimal arithmetic would. It is exactly zero for amounts that count as the same."""
    size = np.maximum(np.abs(one), np.abs(other))
    gap = np.subtract(one, other)
    return np.where(np.abs(gap) < (TIE_RATIO - 1) * size, 0.0, as_typed(gap, size))


def rounded(value: float) -> float:
    """Return a value to two significant digits, to suggest in a form, or 1 if it is not a reasonable amount."""
    return float(f"{value:.2g}") if 1e-90 < value < 1e90 else 1.0
