"""Finds the rows that no word marks as totals, but that are exactly the sum of the rows above or below them.

Such a row would count twice in a model, so the reader of a model's table asks the user about it. Round amounts often
add up by chance. So a sum is believed only if such sums divide the whole table into groups, or if the numbers have so
many digits that chance would hardly give it.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from engine.numerics import Array

_FEWEST_ROWS = 4  # two rows, their sum and another
_MOST_ROWS = 20_000  # a longer table was not laid out by hand
_EXACT = 1e-9  # the share by which a sum of floats may miss
# The next two are margins found by trial.
_CHANCE_IN_ONE_COLUMN = 0.005  # the most sums that chance may be expected to give in a table
_CHANCE_IN_TWO_COLUMNS = 0.05  # higher, since both sums must also be of the same rows


def unmarked_subtotals(columns: Sequence[Array], counted: Array) -> list[int]:
    """Return the rows that seem to add up their neighbours in any column. `counted` marks the rows to look at."""
    rows = np.flatnonzero(counted)
    subtotals: set[int] = set()
    if not _FEWEST_ROWS <= rows.size <= _MOST_ROWS:
        return []
    for order in (rows, rows[::-1]):  # a subtotal may stand below its rows or above them
        # The search for a run needs running totals that never fall, so a column with a negative value is passed over.
        usable = [column[order] for column in columns if (column[order] >= 0).all() and column[order].any()]
        sums = [(_starts_of_sums(values), _chance_of_a_sum(values)) for values in usable if np.isfinite(values.sum())]
        for starts, chance in sums:
            subtotals.update(order[_ends_of_groups(starts)].tolist())
            if rows.size * chance < _CHANCE_IN_ONE_COLUMN:
                subtotals.update(order[starts >= 0].tolist())
        for (starts, chance), (other_starts, other_chance) in combinations(sums, 2):
            if rows.size * chance * other_chance < _CHANCE_IN_TWO_COLUMNS:
                subtotals.update(order[(starts >= 0) & (starts == other_starts)].tolist())
    return sorted(subtotals)


def _starts_of_sums(values: Array) -> Array:
    """Return for each value the index at which a run starts that ends just before the value and adds up to it.

    The run must have at least two positive values. Where there is no such run, the index is -1.
    """
    sum_before = np.cumsum(values) - values
    starts = np.searchsorted(sum_before, sum_before - values * (1 + _EXACT))
    exact = np.abs(sum_before - sum_before[starts] - values) <= _EXACT * values
    positive_before: Array = np.cumsum(values > 0) - (values > 0)
    return np.where(exact & (positive_before - positive_before[starts] >= 2), starts, -1)


def _chance_of_a_sum(values: Array) -> float:
    """Return about how often a value would equal a run by chance: the values' common unit, over their usual size."""
    # Runs end about one usual size apart, and only on multiples of the unit. Digits finer than `_EXACT` are rounding.
    last_digit = 10 ** np.floor(np.log10(values.max())) * _EXACT
    unit = np.gcd.reduce(np.rint(values / last_digit).astype(np.int64)) * last_digit
    return float(unit / np.median(values[values > 0]))


def _ends_of_groups(starts: Array) -> list[int]:
    """Return the indexes of the sums, if two or more of them divide all the values into groups, or else none.

    `starts` comes from `_starts_of_sums`. The last value may stand outside the groups, as their grand total. It is
    then neither checked nor returned here.
    """
    for last in (starts.size - 1, starts.size - 2):
        ends = []
        index = last
        while index >= 0 and starts[index] >= 0:
            ends.append(index)
            index = int(starts[index]) - 1
        if index < 0 and len(ends) > 1:
            return ends
    return []
