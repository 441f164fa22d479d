"""The order in which a grid shows the study's rows, kept as rows are added and removed.

The user can sort a grid without changing the study. A position on screen is then called a line, and a position in
the study a row. An edit gives the grid only the new rows, so their names are used to tell which of them came or went.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from engine.views.rows import order_without

# Rows before and after an edit, together. Matching more by name would be slow, so they go back to the study's order.
_MOST_MATCHED = 10_000


class RowOrder:
    """A grid's order. `rows` has the study's row for each line, and `names` the rows' names in the study's order."""

    def __init__(self) -> None:
        self.rows: list[int] = []
        self.names: Sequence[str] = []
        # The names in sorted order. Those of removed rows stay, so that an undo puts each back on its line.
        self._sorted_names: list[str] = []

    def follow(self, names: Sequence[str], leaving: Sequence[int]) -> Sequence[int]:
        """Take the rows' names after an edit, and return the old rows that it removed, or none if that is not known.

        `leaving` has those rows if the caller knows them. The others keep their order, and new rows come last.
        """
        old_names = self.names
        self.names = names
        if len(names) == len(old_names):
            return ()
        if leaving and len(names) == len(old_names) - len(leaving):
            self.rows = order_without(self.rows, leaving)
            return leaving
        if len(names) + len(old_names) > _MOST_MATCHED:
            self.rows = list(range(len(names)))
            return ()
        self._reorder(old_names)
        remaining = set(names)
        removed = [row for row, name in enumerate(old_names) if name not in remaining]
        return removed if len(removed) == len(old_names) - len(names) else ()

    def _reorder(self, old_names: Sequence[str]) -> None:
        """Put the new rows in the order that their names had on screen."""
        shown = [old_names[row] for row in self.rows]
        present = set(old_names)
        if [name for name in self._sorted_names if name in present] != shown:  # the user has sorted since
            self._sorted_names = shown
        in_study_order = self.rows == sorted(self.rows)
        self.rows = list(range(len(self.names)))
        if not in_study_order:
            line_of = {name: line for line, name in enumerate(self._sorted_names)}
            self.rows.sort(key=lambda row: line_of.get(self.names[row], math.inf))


def sorted_rows(values: Sequence[str | float], descending: bool) -> list[int]:
    """Return the indices of a column's values in sorted order. Text counts as larger than numbers; blanks go last."""
    keys = [
        (True, value.casefold()) if isinstance(value, str) and value != "inf" else (False, float(value))
        for value in values
    ]
    rows = sorted(range(len(values)), key=keys.__getitem__, reverse=descending)
    rows.sort(key=lambda row: values[row] == "")
    return rows
