"""Whether one column of numbers follows from another, but for rounding."""

from __future__ import annotations

import numpy as np

from engine.numerics import Array

ROUNDING = 0.01  # the share by which a column that was computed from others may miss them
_MOST_ROWS = 0.9  # the share of the rows in which it must not, since small amounts are rounded by more
_MOST_DECIMALS = 6  # past these, rounding is within ROUNDING of any usual rate


def varies(values: Array) -> bool:
    return np.unique(values[np.isfinite(values)]).size > 1


def are_whole(values: Array) -> bool:
    return not (values[np.isfinite(values)] % 1).any()


def constant_ratio(values: Array, others: Array) -> float:
    """Return the ratio of two columns if it is the same in nearly every row, but for rounding, or else 0."""
    ratios = values / others
    ratios = ratios[np.isfinite(ratios) & (values != 0)]
    if ratios.size < 2:
        return 0.0
    usual = float(np.median(ratios))
    return usual if np.mean(np.abs(ratios / usual - 1) <= ROUNDING) >= _MOST_ROWS else 0.0


def is_rounded(values: Array, exact: Array) -> bool:
    """Return whether nearly all the values are the exact ones, within ROUNDING or to the decimals that they show."""
    known = np.isfinite(values + exact) & (values != 0)
    values = values[known]
    if values.size < 2:
        return False
    steps = (10.0**-places for places in range(_MOST_DECIMALS))
    step = next((step for step in steps if are_whole(np.round(values / step, 6))), 0.0)
    # A value of one digit is the rounding of too many others to show anything.
    slack = np.maximum(ROUNDING * values, np.where(values >= 10 * step, step / 2, 0))
    return bool(np.mean(np.abs(values - exact[known]) <= slack) >= _MOST_ROWS)
