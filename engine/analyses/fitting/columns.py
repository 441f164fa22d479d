"""Works with the columns of a claims file other than its amounts and dates, such as the line of business.

A study keeps each such column as a list of cells, which are text or numbers. The functions here filter rows by a
column, group the rows that share a value, read a column of deductibles or limits, and guess what a column could be
used for. A column may have millions of cells, so what is derived from it is `remembered` on the list itself.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.core.frozen import remembered
from engine.core.lazy import cached_property
from engine.errors import ModelError, quoted, unknown
from engine.numerics import Array

Columns = Mapping[str, Sequence[Any]]  # the cells of each column, under its heading
BLANK = "(blank)"  # how an empty value is shown to the user
MOST_CATEGORIES = 200  # different values in a column that can still be offered as a list
_MOST_SUGGESTED = 20  # different values in a column, up to which an error message suggests among them
_CHUNK = 20_000  # cells that are handled in one call, so that no call holds up other threads
_SAMPLE_SIZE = 2000  # cells from which the nature of a column is guessed
_MOST_VALUATIONS = 40  # rows for each claim, on average: ten years of quarters


@dataclass(frozen=True, eq=False)
class CodedColumn:
    """A column as whole numbers: row i holds the value `labels[codes[i]]`.

    Values that differ only in case or spacing share one label, which is spelt as it first appears.
    """

    labels: list[str]
    codes: Array

    def code_of(self, wanted: Any) -> int | None:
        """Return the code of this value, or None if no row holds it."""
        return self._by_label.get(label(wanted).casefold())

    @cached_property
    def _by_label(self) -> dict[str, int]:
        return {text.casefold(): code for code, text in enumerate(self.labels)}


def label(cell: Any) -> str:
    """Return a cell as text, with its spacing made regular."""
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).split())


def coded(cells: Sequence[Any]) -> CodedColumn:
    """Return the column's different values, and for each row the code of the one that it holds."""

    def compute() -> CodedColumn:
        code_of_cell: dict[Any, int] = {}
        code_of_folded_label: dict[str, int] = {}
        labels: list[str] = []
        codes = np.empty(len(cells), dtype=np.int64)
        for start in range(0, len(cells), _CHUNK):
            chunk = cells[start : start + _CHUNK]
            for cell in dict.fromkeys(chunk):
                if cell not in code_of_cell:
                    text = label(cell)
                    code = code_of_folded_label.setdefault(text.casefold(), len(labels))
                    if code == len(labels):
                        labels.append(text)
                    code_of_cell[cell] = code
            codes[start : start + _CHUNK] = list(map(code_of_cell.__getitem__, chunk))
        return CodedColumn(labels, codes)

    column: CodedColumn = remembered(cells, "coded", compute)
    return column


def named(columns: Columns, name: str) -> Sequence[Any]:
    """Return the column with this heading, or raise ModelError if there is none."""
    if name not in columns:
        raise ModelError(unknown("column", name, columns))
    return columns[name]


def matching(cells: Sequence[Any], wanted: Sequence[Any]) -> Array:
    """Return a mask of the rows that hold any of the wanted values. Raise ModelError if one of those is in no row."""
    column = coded(cells)
    codes = [column.code_of(value) for value in wanted]
    if None in codes:
        missing = label(wanted[codes.index(None)])
        if len(column.labels) <= _MOST_SUGGESTED:
            raise ModelError(unknown("value", missing, column.labels))
        raise ModelError(f"no row of the claims has the value {quoted(missing)}")
    return np.isin(column.codes, np.array(codes))


def groups(cells: Sequence[Any]) -> Array:
    """Return a number for each row, which rows with the same value share. Each empty cell gets a number of its own."""
    column = coded(cells)
    blank_code = column.labels.index("") if "" in column.labels else -1
    unused_codes = len(column.labels) + np.arange(column.codes.size)
    return np.where(column.codes == blank_code, unused_codes, column.codes)


def terms(cells: Sequence[Any]) -> Array:
    """Return a column of thresholds or limits as numbers, with 0 for an empty cell."""

    def compute() -> Array:
        for cell in dict.fromkeys(cells):
            if cell != "" and isinstance(cell, str):
                raise ModelError(
                    f"holds the text {quoted(cell)}, where it needs a number. In a study file, write numbers without "
                    "quotes"
                )
            if cell != "" and not 0 <= cell < np.inf:
                raise ModelError(f"holds {quoted(cell)}, which is not an amount of 0 or more")
        return np.array([cell or 0.0 for cell in cells], dtype=float)

    amounts: Array = remembered(cells, "terms", compute)
    return amounts


def is_numeric(cells: Sequence[Any]) -> bool:
    """Return whether most of a column's first cells are numbers, not counting the empty ones."""
    is_text = [isinstance(cell, str) for cell in cells[:_SAMPLE_SIZE] if cell != ""]
    return 2 * sum(is_text) < len(is_text)


def variety(cells: Sequence[Any]) -> int:
    """Return the number of different values in an evenly spaced sample of the cells."""
    odd_stride = (len(cells) // _SAMPLE_SIZE) | 1
    return len(set(cells[::odd_stride]))


def has_few_values(cells: Sequence[Any]) -> bool:
    """Return whether a column repeats its values, and has few enough for the user to choose among."""
    return variety(cells) <= min(MOST_CATEGORIES, len(cells) - 1)


def could_name_claims(cells: Sequence[Any]) -> bool:
    """Return whether a column has enough different values to be the claim numbers in a listing of valuations."""
    return variety(cells) * _MOST_VALUATIONS >= min(len(cells), _SAMPLE_SIZE)


def checked(name: str, cells: Any, size: int) -> Sequence[Any]:
    """Return the cells of a column in a study file, or raise ModelError unless they are `size` texts or numbers."""
    if not isinstance(cells, tuple | list) or len(cells) != size:
        raise ModelError(f'must be a list of length {size:,}, with one value for each claim listed in "amounts"', name)
    if not remembered(cells, "plain", lambda: set(map(type, cells)) <= {str, int, float}):
        raise ModelError("must hold only text and numbers", name)
    return cells
