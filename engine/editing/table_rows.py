"""A risk's event table, profile or list of lives as a grid. The study keeps it by columns, and it may be very long."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from engine.core.frozen import FrozenTable
from engine.core.parameters import MAX_TEXT, Parameter
from engine.editing.risks import NEW_RISK, NEW_STUDY, risk_names, unused_name, with_risks
from engine.errors import ModelError, Place
from engine.model.policy import LAWS
from engine.model.tables import TABLES, table_key, table_of
from engine.model.tables.events import SD, Events
from engine.model.tables.table import MAX_ROWS, NAMES, ROW, SOURCE
from engine.numerics import Array
from engine.views.rows import NAME, Changes, Column, Rows
from engine.views.sheet import Lazily

# A column must have a number in every row, so an empty cell of these takes that of another, where it changes nothing.
_STAND_INS = {"limit": "size", "exposure": "mean"}


class TableRows(Rows):
    most, in_market_style = MAX_ROWS, False

    def __init__(self, draft: FrozenTable, risk: int) -> None:
        super().__init__(draft)
        table = table_of(draft["risk"][risk])
        assert table
        self.table, self.noun, self.place = table, table.noun, ("risk", risk, table.key)
        self.columns = [Column("Name", NAME, NAMES), *(Column(p.label, (p.name,), p) for p in table.columns)]

    def __len__(self) -> int:
        return self.table.size

    def name(self, row: int) -> str:
        return self.table.name(row)

    @property
    def names(self) -> Sequence[str]:
        return Lazily(len(self), self.name)

    def located(self, keys: Place) -> tuple[int | None, Place]:
        return int(keys[2]) if keys[1:2] == (ROW,) else 0 if keys else None, keys[:1]

    def value(self, row: int, keys: Place) -> Any:
        column = self.table.table.get(str(keys[0]))
        return (column[row] if row < len(column) else None) if isinstance(column, tuple) else column

    def is_wrong(self, row: int, keys: Place) -> bool:
        return any(fault.rows[row] for fault in self.table.faults if (fault.key,) == keys)

    def sort_values(self, column: Column) -> Array | None:
        if column.keys != NAME:
            return self.table[str(column.keys[0])]
        names = np.array(self.table.table.get(NAMES.name, range(len(self))), dtype=str)
        return np.char.zfill(names, names.itemsize // 4) if np.char.isdigit(names).all() else names

    def alters(self, row: int, values: Mapping[Place, Any]) -> bool:
        return bool(values)

    def changed(self, changes: Changes) -> FrozenTable:
        table, size = dict(self.table.table), max(len(self), max(changes, default=0) + 1)
        keys = {str(keys[0]) for values in changes.values() for keys in values}
        for column in (*self.columns[1:], self.columns[0]):
            key, old = column.parameter.name, table.get(column.parameter.name)
            if key not in keys and (size == len(self) or not isinstance(old, tuple)):
                continue
            cells = list(old) if isinstance(old, tuple) else [old] * size
            cells += [None] * (size - len(cells))
            for row, values in changes.items():
                cells[row] = values.get(column.keys, cells[row])
            table[key] = _filled(cells, column.parameter, table)
        if not any(isinstance(column, list | tuple) for column in table.values()):
            table[key := self.columns[1].parameter.name] = [table[key]] * size
        return self.draft.edited(self.place, table)

    def with_new_row(self) -> FrozenTable:
        """Like the last."""
        lists = [
            column for column in self.columns[1:] if isinstance(self.table.table.get(column.parameter.name), tuple)
        ]
        return self.changed({len(self): {column.keys: self.value(len(self) - 1, column.keys) for column in lists}})

    def without(self, rows: Collection[int]) -> FrozenTable:
        kept = (np.bincount(np.fromiter(rows, int), minlength=len(self)) == 0).tolist()
        if not any(kept):
            raise ModelError(f"a table needs at least one {self.noun}")
        table = {key: list(compress(x, kept)) if isinstance(x, tuple) else x for key, x in self.table.table.items()}
        return self.draft.edited(self.place, table)

    @property
    def too_wide(self) -> list[int]:
        """The events whose sd is a number, but one that no beta has."""
        wrong = (fault.rows for fault in self.table.faults if fault.key == SD.name)
        return [k for rows in wrong for k in np.flatnonzero(rows & (self.table[SD.name] > 0)).tolist()]

    def with_largest_sds(self) -> FrozenTable:
        assert isinstance(self.table, Events)
        changes: Changes = {row: {(SD.name,): self.table.largest_sd(row)} for row in self.too_wide}
        return self._recorded(self.changed(changes), f"with {len(changes):,} sd{'s' * (len(changes) > 1)} lowered")

    def without_bad_rows(self) -> FrozenTable:
        bad = self.table.bad_rows.tolist()
        return self._recorded(self.without(bad), f"less {len(bad):,} bad row{'s' * (len(bad) > 1)}")

    def _recorded(self, draft: FrozenTable, what: str) -> FrozenTable:
        """With the source, which a report gives."""
        return draft.edited((*self.place, SOURCE.name), f"{self.table.source or 'typed rows'} {what}"[-MAX_TEXT:])


def _filled(cells: list[Any], parameter: Parameter, table: Mapping[str, Any]) -> list[Any] | None:
    """An optional column goes once it is empty, and until then its empty cells take the value that means none."""
    if None not in cells:
        return cells
    if parameter.absent and cells.count(None) == len(cells):
        return None
    other = table.get(_STAND_INS.get(parameter.name, ""), "" if parameter.default is None else parameter.default)
    return [(other[k] if isinstance(other, list | tuple) else other) if x is None else x for k, x in enumerate(cells)]


def example_table(kind: str) -> FrozenTable:
    """Of one row, to type over."""
    return FrozenTable({p.name: [p.example] for p in TABLES[kind].columns if p.absent is None})


def with_table(draft: FrozenTable, index: int, kind: str, table: FrozenTable) -> FrozenTable:
    """In place of a risk's model. A fit that it had is no longer in use, and a name that gave its kind follows."""
    risk = draft["risk"][index]
    own = FrozenTable({**risk, **dict.fromkeys((*LAWS, *TABLES)), kind: table})
    if (earlier := table_key(risk)) and earlier != kind and risk.get("name") == TABLES[earlier].label:
        own = own.edited(("name",), unused_name(TABLES[kind].label, draft))
    return draft.edited(("risk", index), own.edited(("claims", "fitted"), None) if "claims" in own else own)


def study_of(kind: str, table: FrozenTable) -> FrozenTable:
    return NEW_STUDY.edited(("risk",), [{"name": TABLES[kind].label, kind: table}])


def without_table(risk: FrozenTable) -> FrozenTable:
    return FrozenTable({**risk, **dict.fromkeys(TABLES), **NEW_RISK})


def with_table_apart(draft: FrozenTable, index: int, earlier: FrozenTable) -> FrozenTable:
    """The risk goes back to an `earlier` self, and its table becomes a new risk."""
    table, kind, name = table_of(draft["risk"][index]), table_key(earlier), risk_names(draft)[index]
    assert table
    if kind and earlier.get("name") == TABLES[kind].label and name.startswith(table.label):
        name = earlier["name"]
    draft = draft.edited(("risk", index), {**earlier, "name": name})
    new = {"name": unused_name(table.label, draft), table.key: table.table}
    return with_risks(draft, [*draft["risk"], new], [*range(len(draft["risk"])), None])
