"""Tests whether one column of numbers follows from another, but for rounding.

The reader of a model's table uses these tests to recognise a column that was computed from the others, such as an
expected loss. The arrays have one entry for each row, with NaN where a row has no number.
"""

from __future__ import annotations

import numpy as np

from engine.numerics import Array

ROUNDING = 0.01  # the relative error that rounding may leave in a column that was computed from others
_AGREEING_SHARE = 0.9  # the share of the rows that must agree: not all, since rounding moves small amounts by more
_MOST_DECIMALS = 6  # past these, rounding is within ROUNDING of any usual rate


def varies(values: Array) -> bool:
    """Return whether a column has at least two different numbers."""
    return np.unique(values[np.isfinite(values)]).size > 1


def are_whole(values: Array) -> bool:
    """Return whether all of a column's numbers are whole."""
    return not (values[np.isfinite(values)] % 1).any()


def constant_ratio(values: Array, others: Array) -> float:
    """Return the ratio of two columns if it is the same in nearly every row, but for rounding, or else 0."""
    ratios = values / others
    ratios = ratios[np.isfinite(ratios) & (values != 0)]
    if ratios.size < 2:
        return 0.0
    median = float(np.median(ratios))
    return median if np.mean(np.abs(ratios / median - 1) <= ROUNDING) >= _AGREEING_SHARE else 0.0


def is_rounded(values: Array, exact: Array) -> bool:
    """Return whether nearly all the values are the exact ones, within ROUNDING or to the decimals that they show."""
    known = np.isfinite(values + exact) & (values != 0)
    values = values[known]
    if values.size < 2:
        return False
    # The step to which the values were rounded is the largest power of ten of which they are all multiples.
    steps = (10.0**-places for places in range(_MOST_DECIMALS))
    step = next((step for step in steps if are_whole(np.round(values / step, 6))), 0.0)
    # A value of one digit is the rounding of too many others to show anything.
    tolerance = np.maximum(ROUNDING * values, np.where(values >= 10 * step, step / 2, 0))
    return bool(np.mean(np.abs(values - exact[known]) <= tolerance) >= _AGREEING_SHARE)
