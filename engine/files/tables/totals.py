"""Finds the rows of a table that only add up other rows, so that they are not read as data.

The readers of claims and of model tables call `totals_in` with a column of amounts. A total has up to three signs:

1. a label, such as the word Total;
2. a shape unlike that of most rows, which means that it lacks cells that they have;
3. an amount that is the sum of a run of rows just before or after it.

`signs.py` finds the first two, and this module the third. Any two signs make a total. One is enough only where it can
hardly be chance.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.core.progress import report_progress
from engine.files.tables.body import Body
from engine.files.tables.signs import Signs, signs_in
from engine.numerics import Array

_REACH = 300  # boundaries on each side of a total at which its run may start or stop, which bounds the search
_LARGE = 2000  # times its rounding error: so large an amount hardly comes within rounding of a sum by chance
_MAX_OF_A_SHAPE = 5000  # rows: more of one shape are a kind of claim, and are not tried unless they have a label
_ROUND = 50  # a few multiples of this amount add up too easily to show anything
_MIN_UNMARKED_RUN = 5  # rows: with fewer, a row with no other sign is too often their sum by chance


@dataclass(frozen=True, eq=False)
class Totals:
    """The rows of a table that are not data. All but the first field hold indices of rows."""

    is_total: Array  # true for each row that is a total or is in the footer
    unnamed: list[int]  # totals with no label
    unreconciled: list[int]  # rows that are labelled as totals, but are not the sum of other rows
    footer: list[int]  # other figures under the table
    odd: Array  # rows that are kept, although they have words in place of the usual reference


def totals_in(body: Body, column: int, values: Array, groups: Array | None) -> Totals:
    """Return the totals among the rows of a table.

    `values` are the amounts in this `column`, with NaN where there is none. `groups` has each row's year or the like,
    by which there may be subtotals, with 0 where it is unknown.
    """
    has_amount = ~np.isnan(values)
    amount_rows = np.flatnonzero(has_amount)
    signs = signs_in(body, column, has_amount, groups)
    runs = _TotalSearch(body, signs, amount_rows, values[amount_rows], groups).totals() if amount_rows.size else {}
    is_total = np.zeros(values.size, dtype=bool)
    is_total[[*runs, *(i for i, label in signs.labels.items() if label.bare and not has_amount[i])]] = True

    # Unusual rows at the end are left out if a blank row sets them off, or else from the first total among them.
    start = signs.footer_start
    if start >= body.height or any(body.row(start - 1)):
        start = min((i for i in runs if i >= signs.footer_start), default=body.height)
    footer = [i for i in amount_rows[amount_rows >= start].tolist() if not is_total[i]]
    is_total[footer] = True

    # A mean or a count adds up nothing, but one amid the rows that exceeds them all is suspect.
    largest = values[has_amount & ~is_total].max(initial=0)
    unreconciled = [
        i
        for i, run in runs.items()
        if not run and (not signs.labels[i].statistic or (values[i] > largest and i < signs.footer_start))
    ]
    unnamed = sorted(runs.keys() - signs.labels)
    return Totals(is_total, unnamed, unreconciled, footer, np.flatnonzero(signs.odd & has_amount & ~is_total))


class _TotalSearch:
    """The search for totals among the rows that have an amount.

    Within this class, k counts only those rows, and `rows[k]` is the row's index in the table. A row's "run" is the
    number of rows that it adds up, which is 0 if it is the sum of none.
    """

    def __init__(self, body: Body, signs: Signs, rows: Array, amounts: Array, groups: Array | None) -> None:
        self._rows = rows
        self._amounts = amounts
        self._shapes = signs.shapes[rows]
        self._footer_start = int(np.searchsorted(rows, signs.footer_start))
        labelled = zip(np.searchsorted(rows, list(signs.labels)).tolist(), signs.labels.items(), strict=True)
        self._labels = {k: label for k, (i, label) in labelled if k < rows.size and rows[k] == i}
        # A block of rows ends with its table, at a gap, or with its group unless the groups change very often.
        ends = np.flatnonzero(np.diff(body.part_of(rows), append=-1) | (np.diff(rows, append=0) > 1))
        if groups is not None:
            group_ends = np.flatnonzero(np.diff(groups[rows]))
            if group_ends.size <= _REACH:
                ends = np.union1d(ends, group_ends)
        self._block_ends = ends[-_MAX_OF_A_SHAPE:].tolist()
        self._group_count = 1 if groups is None else np.unique(groups[rows]).size

    def totals(self) -> dict[int, int]:
        """Return the run of each total, by the total's index in the table."""
        unusual = np.flatnonzero(self._shapes)
        shape_counts = Counter(self._shapes[unusual].tolist())
        of_rare_shapes = (k for k in unusual.tolist() if shape_counts[self._shapes[k]] <= _MAX_OF_A_SHAPE)
        suspects = {*self._labels, *self._block_ends, *of_rare_shapes}
        runs, repeating = self._try(suspects)
        if by_chance := self._by_chance(runs, repeating, shape_counts):
            # Those rows must count in the sums of the others, so the search is made again.
            runs, repeating = self._try(suspects - by_chance)
            by_chance = self._by_chance(runs, repeating, shape_counts)
            runs = {k: run for k, run in runs.items() if k not in by_chance}
        # The total of one row only repeats it, and is known by being like other subtotals.
        subtotal_kinds = {self._kind(k) for k, run in runs.items() if 1 < run < self._rows.size - len(runs)}
        runs |= {k: 1 for k in repeating if self._kind(k) in subtotal_kinds}
        return {int(self._rows[k]): run for k, run in runs.items()}

    def _kind(self, k: int) -> tuple[int, bool]:
        """Return how a row looks: its shape, and whether it has a label."""
        return self._shapes[k], k in self._labels

    def _try(self, suspects: set[int]) -> tuple[dict[int, int], list[int]]:
        """Return the runs of the suspects that could be totals, and the suspects that only repeat a neighbour."""
        boundaries = {0, self._rows.size, *suspects, *(k + 1 for k in (*suspects, *self._block_ends))}
        sums = _RunningSums(self._amounts, sorted(boundaries))
        runs = {}
        repeating = []
        for count, k in enumerate(sorted(suspects)):
            if not count % 200:
                report_progress()
            label = self._labels.get(k)
            unusual = bool(self._shapes[k])
            marked = label is not None and (label.bare or unusual)
            may_be_rounded = marked or ((unusual or k == self._rows.size - 1) and sums.is_large(k))
            run = sums.run_of(k, may_be_rounded, look_ahead=bool(label) or unusual)
            # A bare label is enough by itself, but among the rows Max is somebody's name.
            plainly_labelled = (
                label and label.bare and label.in_filled_column and (k >= self._footer_start or not label.statistic)
            )
            if run > 1 or plainly_labelled or (marked and (unusual or run)):
                runs[k] = run
                sums.exclude(k)
            elif run:
                repeating.append(k)
        return runs, repeating

    def _by_chance(self, runs: dict[int, int], repeating: list[int], shape_counts: Counter[int]) -> set[int]:
        """Return the rows with no label that may add up others by chance, as round amounts often do.

        Such a row is believed to be a total only if most rows of its shape add up too, or if it sums most of the table.
        """
        size = self._rows.size
        unnamed = [k for k in runs if k not in self._labels]
        adding_up = Counter(self._shapes[k] for k in (*runs, *repeating))
        convincing = {
            self._shapes[k] for k, run in runs.items() if run >= _MIN_UNMARKED_RUN or self._amounts[k] % _ROUND
        }
        believed_shapes = {shape for shape in convincing if shape and 2 * adding_up[shape] > shape_counts[shape]}
        # Rows of the usual shape are believed if about every group has one, and they cover much of the table.
        usual_runs = [runs[k] for k in unnamed if not self._shapes[k]]
        in_most_groups = self._group_count > 1 and len(usual_runs) >= max(2, self._group_count / 2)
        if in_most_groups and 3 * sum(usual_runs) > size:
            believed_shapes.add(0)
        long_run = max(_MIN_UNMARKED_RUN, (size - 1) / 2)
        grand_totals = {k for k in unnamed if runs[k] >= long_run and (self._shapes[k] or k == size - 1)}
        return {k for k in unnamed if self._shapes[k] not in believed_shapes} - grand_totals


class _RunningSums:
    """The cumulative sums and counts of the amounts, leaving out the totals found so far.

    They are kept only at the `boundaries`, where a run may start or stop. The sum of a run is the difference of two.
    """

    def __init__(self, amounts: Array, boundaries: list[int]) -> None:
        self._amounts = amounts
        self._boundaries = boundaries
        self._sums = np.append(0, np.cumsum(amounts))[boundaries]
        self._counts = np.array(boundaries)
        # The totals found so far have been taken off only at the first `_corrected` boundaries.
        self._excluded_sum = 0.0
        self._excluded_count = 0
        self._corrected = 0
        cent = 0.01 * min(1.0, float(np.median(np.abs(amounts))) / 100)  # finer where amounts are in millions, say
        self._rounding_unit = 1.0 if (amounts == np.rint(amounts)).all() else cent

    def is_large(self, k: int) -> bool:
        """Return whether amount k is so large that chance would hardly bring it within rounding of a sum."""
        return bool(abs(self._amounts[k]) > _LARGE * self._rounding_error(k, 4))

    def _rounding_error(self, k: int, counts: Any) -> Any:
        """Return how far a total k may lie from the sum of so many rounded rows. It may itself be in whole units."""
        in_whole_units = self._amounts[k] % 1 == 0 and abs(self._amounts[k]) > 100
        return self._rounding_unit * np.sqrt(counts) + (0.5 if in_whole_units else 0.0)

    def exclude(self, k: int) -> None:
        """Leave row k, which is a total, out of the sums from here on."""
        self._excluded_sum += self._amounts[k]
        self._excluded_count += 1

    def run_of(self, k: int, may_be_rounded: bool, look_ahead: bool) -> int:
        """Return the length of the longest run of rows whose sum is amount k, or 0. Call this with k increasing.

        The run ends just before row k or, with `look_ahead`, may start just after it.
        """
        amount = self._amounts[k]
        at = bisect_left(self._boundaries, k)
        self._sums[self._corrected : at + 1] -= self._excluded_sum
        self._counts[self._corrected : at + 1] -= self._excluded_count
        self._corrected = at + 1
        starts = np.append(0, np.arange(max(at - _REACH, 0), at))
        sums = self._sums[at] - self._sums[starts]
        counts = self._counts[at] - self._counts[starts]
        if look_ahead:
            after = bisect_right(self._boundaries, k)
            stops = np.append(np.arange(after, min(after + _REACH, len(self._boundaries))), -1)
            onward = self._sums[stops] - self._sums[after]
            # A grand total at the top has the subtotals under it, and so is half of what follows.
            sums = np.concatenate([sums, onward, onward[-1:] / 2])
            counts = np.concatenate([counts, self._counts[stops] - self._counts[after], self._counts[-1:] - k - 1])
        rounding = self._rounding_error(k, counts) if may_be_rounded else 0.4 * self._rounding_unit * (counts > 1)
        tolerance = 1e-9 * abs(amount) + rounding
        return int(counts[np.abs(sums - amount) <= tolerance].max(initial=0)) if amount else 0
