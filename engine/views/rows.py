"""The interface between a part of a study and the spreadsheet-like grid in which the window edits it.

Risks, reinsurance layers and the rows of a model's table each have a subclass of `Rows`. The grid asks it for columns
and values, and gives it the text that the user types or pastes. It answers with a new draft. A "draft" is the whole
study's immutable table as it is being edited, which may not be valid yet. A `Place` is a path of keys and list
positions within such a table.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.errors import ModelError, Place, cause_of, quoted
from engine.numerics import Array

NAME: Place = ("name",)  # the keys of the column that names a row
Read = Callable[[Parameter, str], Any]  # turns a cell's text into a value, or returns the text if it cannot be read
Changes = Mapping[int, Mapping[Place, Any]]  # new values, by row and then by a column's keys; None empties a cell
_MOST_SUGGESTED = 30  # headings, which is more than a message has room for


@dataclass(frozen=True)
class Column:
    """One column of a grid."""

    heading: str
    keys: Place  # the path from a row's table to this column's value
    parameter: Parameter  # the declaration by which a value is read and checked
    brief: str = ""  # a shorter heading for the screen; the full one is still used for copying
    digits: int = 0  # the most significant digits that the screen shows of a number, or 0 for all


class Rows(ABC):
    """A list of tables within one draft, seen as the rows of a grid. The first column names the rows.

    A subclass sets the attributes below and defines `name`. The other methods have defaults that suit a plain list.
    """

    noun: str  # what one row is, such as "layer"
    place: Place  # where the list stands in the study
    most: int  # the most rows that there can be
    columns: Sequence[Column]
    in_market_style = True  # whether round amounts are shown as 2.5m, which among a file's own would be a jumble
    fixed = False  # whether the rows follow from the study, as years do, and so cannot be sorted or removed

    def __init__(self, draft: FrozenTable) -> None:
        self.draft = draft

    def __len__(self) -> int:
        return len(self.draft.at(self.place, ()))

    # Showing the rows

    @property
    def layout_key(self) -> object:
        """A key of whatever, beside the draft, decides which rows and columns there are."""
        return self.place

    @abstractmethod
    def name(self, row: int) -> str:
        """Return the name that the row was given, or else the one that it goes by."""

    @property
    def names(self) -> Sequence[str]:
        return [self.name(row) for row in range(len(self))]

    def value(self, row: int, keys: Place) -> Any:
        """Return the value of a cell, or None if it is empty."""
        return self.draft.at((*self.place, row, *keys))

    def parameter(self, row: int, column: Column) -> Parameter | None:
        """Return the declaration of a cell's value, or None if the cell cannot be edited."""
        return column.parameter

    def sort_values(self, column: Column) -> Array | None:
        """Return a whole column as an array, if the rows are too many to be sorted one cell at a time."""
        return None

    # Showing what is wrong

    def row_at(self, place: int) -> int | None:
        """Return the row that shows this position of the study's list, or None if none does."""
        return place

    def located(self, keys: Place) -> tuple[int | None, Place]:
        """Return the row to which a path from the rows' `place` leads, if any, and the rest of the path."""
        row = self.row_at(int(keys[0])) if keys else None
        return row, keys[1:]

    def is_wrong(self, row: int, keys: Place) -> bool:
        """Return whether this cell is known to be invalid, even though the study's first error may lie elsewhere."""
        return False

    def warning(self) -> str:
        """Return a warning about anything that is valid but looks like a mistake, or nothing."""
        return ""

    # Understanding what is typed or pasted

    @property
    def usual_headings(self) -> list[str]:
        """The headings to suggest in place of one that is not understood."""
        return [simplified(column.heading) for column in self.columns[:_MOST_SUGGESTED]]

    def upright(self, lines: list[list[str]]) -> list[list[str]]:
        """Return pasted cells with a line for each row. A subclass may turn those that run across instead."""
        return lines

    def column_headed(self, heading: str, before: Column | None) -> Column | None:
        """Return the column that a heading of a pasted table means, if any.

        `heading` has been through `simplified`, and `before` is the column that was matched to its left.
        """
        for column in self.columns:
            if heading in (simplified(column.heading), simplified(column.parameter.name)):
                return column
        return None

    def column_of_numbers(self, column: Column) -> Column:
        """Return the column that is meant if only numbers are pasted under the heading of this one."""
        return column

    def values_from_text(self, row: int, column: Column, text: str, read: Read) -> dict[Place, Any]:
        """Return the values, by their columns' keys, that one cell's text gives. A subclass may fill several cells."""
        parameter = self.parameter(row, column) if row < len(self) else None
        return {column.keys: read(parameter or column.parameter, text)}

    def implies(self, row: int, values: Mapping[Place, Any], name: str) -> bool:
        """Return whether the row, with these values, would go by this name without being given it."""
        return False

    def check(self, given: Changes) -> None:
        """Raise ModelError if the values of a paste, changed or not, contradict each other."""
        return

    def paste_summary(self, changes: Changes) -> str:
        """Return what to say of a paste, or nothing if it is enough to name the rows that it changed."""
        return ""

    # Making a new draft

    def typed(self, row: int, column: Column, text: str, read: Read) -> FrozenTable:
        """Return the draft after typing in one cell."""
        return self.changed({row: self.values_from_text(row, column, text, read)})

    def changed(self, changes: Changes) -> FrozenTable:
        """Return the draft with these changes. Rows past the last are added.

        Raises ModelError for a change that no grid or form could then show.
        """
        tables = list(self.draft.at(self.place, ()))
        for row in sorted(changes):
            tables[row : row + 1] = [self.changed_row(row, changes[row])]
        return self.with_rows(tables)

    def completed(self, draft: FrozenTable) -> tuple[FrozenTable, str]:
        """Return a draft that an edit of these rows has made, with whatever must follow, and what to say of that."""
        return draft, ""

    def with_paste(self, changes: Changes, given: Changes) -> tuple[FrozenTable, list[str]]:
        """Return the draft with a paste's changes, and a sentence on each thing that had to be assumed.

        `given` has all the values of the paste, changed or not.
        """
        draft, account = self.completed(self.changed(changes) if changes else self.draft)
        return draft, [account] if account else []

    def alters(self, row: int, values: Mapping[Place, Any]) -> bool:
        """Return whether these values would change the row. Raises what `changed` would."""
        return bool(self.changed_row(row, values) != self.value(row, ()))

    def changed_row(self, row: int, values: Mapping[Place, Any]) -> FrozenTable:
        """Return one row's own table with these values in it."""
        table: FrozenTable = self.value(row, ()) or FrozenTable()
        for keys, value in values.items():
            table = table.edited(keys, value)
        return table

    def with_rows(self, tables: Sequence[FrozenTable]) -> FrozenTable:
        """Return the draft with these tables as its rows. If there are none, the list itself is removed."""
        return self.draft.edited(self.place, list(tables) or None)


def checked_number(parameter: Parameter, text: str, read: Read) -> float | None:
    """Return the number in a cell's text, or None if it is empty. Raise ModelError if it is not an allowed one."""
    if not text.strip():
        return None
    value = read(parameter, text)
    if value is None or isinstance(value, str):
        raise ModelError(getattr(value, "complaint", f"{quoted(text)} is not a number"))
    try:
        parameter.check(value)
    except ModelError as error:
        raise ModelError(f"the {parameter.label.lower()} {cause_of(error)}") from None
    number: float = value
    return number


def ranked(values: Array, descending: bool) -> list[int]:
    """Return the indices that put these values in order."""
    order: list[int] = np.argsort(values, kind="stable")[:: -1 if descending else 1].tolist()
    return order


def order_without(order: Sequence[int], gone: Sequence[int]) -> list[int]:
    """Return a sorted order of row numbers after the rows `gone` are deleted, and the others are renumbered."""
    is_kept = np.bincount(gone, minlength=len(order)) == 0
    new_numbers = np.cumsum(is_kept) - 1
    kept_in_order = np.array(order)[is_kept[order]]
    new_order: list[int] = new_numbers[kept_in_order].tolist()
    return new_order


def simplified(text: str) -> str:
    """Return a heading or a name without the case, spacing and hyphens that a person or a spreadsheet may change."""
    return " ".join(text.replace("_", " ").replace("-", " ").casefold().split())
