"""Edits a risk whose model is a table, such as one of events, of lives or of the points of a curve.

`TableRows` presents the table as a grid, and `table_risks` puts a table into a study or takes it out. The study
being edited, the draft, is immutable and may be invalid, so each edit returns a new one. It keeps such a table by
columns, each a tuple with an entry for every row or one number for them all. There may be a million rows.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from engine.core.frozen import FrozenTable
from engine.core.parameters import MAX_TEXT, Parameter
from engine.errors import ModelError, Place
from engine.model.tables import table_of
from engine.model.tables.events import SD, Events
from engine.model.tables.table import MAX_ROWS, NAMES, ROW, SOURCE
from engine.numerics import Array
from engine.views.rows import NAME, Changes, Column, Rows
from engine.views.sheet import LazySequence

# A column must have a number in every row, so an empty cell of these takes that of another, where it changes nothing.
_STAND_INS = {"limit": "size", "exposure": "mean"}


class TableRows(Rows):
    """The grid of the table of one risk, which is given by its index. `table` is the ModelTable, with its faults."""

    most = MAX_ROWS
    in_market_style = False

    def __init__(self, draft: FrozenTable, risk: int) -> None:
        super().__init__(draft)
        table = table_of(draft["risk"][risk])
        assert table
        self.table = table
        self.noun = table.noun
        self.place = ("risk", risk, table.key)
        self.columns = [Column("Name", NAME, NAMES), *(Column(p.label, (p.name,), p) for p in table.columns)]

    def __len__(self) -> int:
        return self.table.size

    def name(self, row: int) -> str:
        return self.table.name(row)

    @property
    def names(self) -> Sequence[str]:
        return LazySequence(len(self), self.name)

    def located(self, keys: Place) -> tuple[int | None, Place]:
        """Return the row and the column's keys for a fault's place, such as ("rate", "row", 7) or just ("rate",)."""
        if not keys:
            return None, ()
        row = int(keys[2]) if keys[1:2] == (ROW,) else 0
        return row, keys[:1]

    def value(self, row: int, keys: Place) -> Any:
        column = self.table.table.get(str(keys[0]))
        if not isinstance(column, tuple):
            return column
        return column[row] if row < len(column) else None

    def is_wrong(self, row: int, keys: Place) -> bool:
        return any(fault.rows[row] for fault in self.table.faults if (fault.key,) == keys)

    def sort_values(self, column: Column) -> Array | None:
        """Return a whole column to sort by. Names that are all digits are padded, so that 9 comes before 10."""
        if column.keys != NAME:
            return self.table[str(column.keys[0])]
        names = np.array(self.table.table.get(NAMES.name, range(len(self))), dtype=str)
        longest = names.itemsize // 4  # NumPy takes four bytes for a character
        return np.char.zfill(names, longest) if np.char.isdigit(names).all() else names

    def alters(self, row: int, values: Mapping[Place, Any]) -> bool:
        return bool(values)

    def changed(self, changes: Changes) -> FrozenTable:
        """Return the draft with these cells changed. Rows past the last are new, and untouched columns are shared."""
        table = dict(self.table.table)
        size = max(len(self), max(changes, default=0) + 1)
        changed_keys = {str(keys[0]) for values in changes.values() for keys in values}
        name_column, *number_columns = self.columns
        for column in (*number_columns, name_column):
            key = column.parameter.name
            old = table.get(key)
            must_grow = size != len(self) and isinstance(old, tuple)
            if key not in changed_keys and not must_grow:
                continue
            cells = list(old) if isinstance(old, tuple) else [old] * size
            cells += [None] * (size - len(cells))
            for row, values in changes.items():
                cells[row] = values.get(column.keys, cells[row])
            table[key] = _filled(cells, column.parameter, table)
        if not any(
            isinstance(column, list | tuple) for column in table.values()
        ):  # only a list shows the number of rows
            key = number_columns[0].parameter.name
            table[key] = [table[key]] * size
        return self.draft.edited(self.place, table)

    def with_new_row(self) -> FrozenTable:
        """Return the draft with one more row, which has the numbers of the last."""
        lists = [
            column for column in self.columns[1:] if isinstance(self.table.table.get(column.parameter.name), tuple)
        ]
        return self.changed({len(self): {column.keys: self.value(len(self) - 1, column.keys) for column in lists}})

    def without(self, rows: Collection[int]) -> FrozenTable:
        """Return the draft without these rows. Raise ModelError if none would be left."""
        kept = (np.bincount(np.fromiter(rows, int), minlength=len(self)) == 0).tolist()
        if not any(kept):
            raise ModelError(f"a table needs at least one {self.noun}")
        table = {key: list(compress(x, kept)) if isinstance(x, tuple) else x for key, x in self.table.table.items()}
        return self.draft.edited(self.place, table)

    @property
    def rows_with_too_large_sd(self) -> list[int]:
        """The rows of the events whose standard deviation (sd) is larger than any beta distribution allows."""
        wrong = (fault.rows for fault in self.table.faults if fault.key == SD.name)
        return [k for rows in wrong for k in np.flatnonzero(rows & (self.table[SD.name] > 0)).tolist()]

    def with_largest_sds(self) -> FrozenTable:
        """Return the draft with each sd that is too large lowered to the largest that its event can have."""
        assert isinstance(self.table, Events)
        changes: Changes = {row: {(SD.name,): self.table.largest_sd(row)} for row in self.rows_with_too_large_sd}
        noun = "standard deviations" if len(changes) > 1 else "standard deviation"
        return self._recorded(self.changed(changes), f"({len(changes):,} {noun} lowered to the largest possible)")

    def without_bad_rows(self) -> FrozenTable:
        """Return the draft without the rows that have a fault."""
        bad = self.table.bad_rows.tolist()
        noun = "rows" if len(bad) > 1 else "row"
        return self._recorded(self.without(bad), f"({len(bad):,} faulty {noun} removed)")

    def _recorded(self, draft: FrozenTable, what: str) -> FrozenTable:
        """Return the draft with `what` was done added to the table's source, so that a report mentions it."""
        return draft.edited((*self.place, SOURCE.name), f"{self.table.source or 'entered rows'} {what}"[-MAX_TEXT:])


def _filled(cells: list[Any], parameter: Parameter, table: Mapping[str, Any]) -> list[Any] | None:
    """Return a column with a stand-in for each empty cell, or None to remove an optional column that is all empty."""
    if None not in cells:
        return cells
    if parameter.absent and cells.count(None) == len(cells):
        return None
    default = "" if parameter.default is None else parameter.default
    stand_in = table.get(_STAND_INS.get(parameter.name, ""), default)
    if isinstance(stand_in, list | tuple):
        return [stand_in[row] if cell is None else cell for row, cell in enumerate(cells)]
    return [stand_in if cell is None else cell for cell in cells]
