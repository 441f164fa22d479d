"""A part of the study as rows and columns, for the window to edit as a grid."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.errors import Place
from engine.numerics import Array

NAME: Place = ("name",)
Read = Callable[[Parameter, str], Any]  # a cell's text as a value, or as text if it cannot be read
Changes = Mapping[int, Mapping[Place, Any]]  # by row, and by a column's keys; None empties a cell


@dataclass(frozen=True)
class Column:
    """`keys` lead from a row to its value. A `brief` heading is shown in place of the one that is copied."""

    heading: str
    keys: Place
    parameter: Parameter
    brief: str = ""


class Rows(ABC):
    """The rows of one draft, which may be wrong. The first column names them.

    `noun` is what a row is, `place` is where they all stand in the study, and `most` is how many there can be.
    """

    noun: str
    place: Place
    most: int
    columns: Sequence[Column]
    in_market_style = True  # whether round amounts are shown as 2.5m. Among a file's own that would be a jumble.

    def __init__(self, draft: FrozenTable) -> None:
        self.draft = draft

    def __len__(self) -> int:
        return len(self.draft.at(self.place, ()))

    @property
    def view(self) -> object:
        """What decides, beside the draft, which rows and columns it has."""
        return self.place

    def row_at(self, place: int) -> int | None:
        """The row that has this place in the study, if one does."""
        return place

    @abstractmethod
    def name(self, row: int) -> str:
        """Its own, or else the one that it goes by."""

    @property
    def names(self) -> Sequence[str]:
        return [self.name(row) for row in range(len(self))]

    def located(self, keys: Place) -> tuple[int | None, Place]:
        """The row that these keys lead to from the rows' place, and the keys that are left."""
        return self.row_at(int(keys[0])) if keys else None, keys[1:]

    def is_wrong(self, row: int, keys: Place) -> bool:
        """Whether this cell is known to be, though the study's first fault may lie elsewhere."""
        return False

    def sort_values(self, column: Column) -> Array | None:
        """For rows too many to be sorted one cell at a time."""
        return None

    def value(self, row: int, keys: Place) -> Any:
        return self.draft.at((*self.place, row, *keys))

    def parameter(self, row: int, column: Column) -> Parameter | None:
        """None if this cell cannot be edited."""
        return column.parameter

    def column_headed(self, heading: str, before: Column | None) -> Column | None:
        """Of a pasted table. `heading` is `simplified`, and `before` is the column to its left."""
        names = ((column, (column.heading, column.parameter.name)) for column in self.columns)
        return next((column for column, own in names if heading in map(simplified, own)), None)

    def understood(self, row: int, column: Column, text: str, read: Read) -> dict[Place, Any]:
        """The values that one cell's text gives, whether it is typed or pasted."""
        own = self.parameter(row, column) if row < len(self) else None
        return {column.keys: read(own or column.parameter, text)}

    def implies(self, row: int, values: Mapping[Place, Any], name: str) -> bool:
        """Whether the row, with these values, would go by this name without being given it."""
        return False

    def check(self, given: Changes) -> None:
        """Raises ModelError if a paste's values, changed or not, contradict each other."""
        return

    def account(self, changes: Changes) -> str:
        """Return what to say of a paste, or nothing if it is enough to name the rows that it changed."""
        return ""

    def doubt(self) -> str:
        """What is valid but looks like a mistake."""
        return ""

    def typed(self, row: int, column: Column, text: str, read: Read) -> FrozenTable:
        """The draft after typing in one cell."""
        return self.changed({row: self.understood(row, column, text, read)})

    def changed(self, changes: Changes) -> FrozenTable:
        """Rows past the last are new. Raises ModelError for what no grid or form could then show."""
        tables = list(self.draft.at(self.place, ()))
        for row in sorted(changes):
            tables[row : row + 1] = [self.changed_row(row, changes[row])]
        return self.with_rows(tables)

    def alters(self, row: int, values: Mapping[Place, Any]) -> bool:
        """Whether these values would change the row. Raises what `changed` would."""
        return bool(self.changed_row(row, values) != self.value(row, ()))

    def changed_row(self, row: int, values: Mapping[Place, Any]) -> FrozenTable:
        table: FrozenTable = self.value(row, ()) or FrozenTable()
        for keys, value in values.items():
            table = table.edited(keys, value)
        return table

    def with_rows(self, tables: Sequence[FrozenTable]) -> FrozenTable:
        return self.draft.edited(self.place, list(tables) or None)


def ranked(values: Array, descending: bool) -> list[int]:
    """The places of these values in order."""
    order: list[int] = np.argsort(values, kind="stable")[:: -1 if descending else 1].tolist()
    return order


def order_without(order: Sequence[int], gone: Sequence[int]) -> list[int]:
    """An order of rows, once some have gone and the others have moved up."""
    kept = np.bincount(gone, minlength=len(order)) == 0
    left: list[int] = (np.cumsum(kept) - 1)[np.array(order)[kept[order]]].tolist()
    return left


def simplified(text: str) -> str:
    """A heading or a name, without what a spreadsheet or a person may have changed in it."""
    return " ".join(text.replace("_", " ").replace("-", " ").casefold().split())
