"""Stacks the data rows of one or more tables into a single set of columns, on which the readers work.

`layout.py` finds the tables of a file as Parts, each a range of rows in one sheet. A listing may be spread over several
parts, such as a sheet for each year or a report that repeats its headings on each page. A Body joins them, and
remembers where each row came from so that messages can name it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Any

import numpy as np

from engine.errors import ModelError, quoted, unknown
from engine.files.tables.grid import MAX_ROWS, SAMPLE, SPARE_ROWS, TOO_LARGE
from engine.files.tables.layout import Part
from engine.files.tables.numbers import tidy
from engine.files.tables.packed import PackedCells
from engine.numerics import Array

_MAX_ROWS_TO_FILL_DOWN = 200_000  # rows: a longer table was not laid out by hand, so its labels are not filled down
SHEET = "Sheet"  # the heading of the column that is added when the rows come from several sheets


def column_number(name: str) -> int | None:
    """Return the number in a name such as "3" or "Column 3", which is what a column with no heading is called."""
    digits = name.strip().casefold().removeprefix("column ")
    return int(digits[:6]) if digits.isdecimal() else None


class Body:
    """The data rows of one or more tables, one under the other, with their columns matched by heading.

    Rows and columns count from 0.

    - `parts` are the tables, and `starts` has the first row of each, followed by the number of all the rows.
    - `columns` holds the cells, and `headings` the heading of each column. `names` has all the names by which a column
      can be asked for, which are none if the file gives it no heading.
    - `width` is the number of the file's own columns. Any after those were made by `add`.
    - `sources[p][k]` is the index of column k in the sheet of part p, or None if that part lacks it.
    - `sheets` are the names of the sheets that the parts lie on.
    """

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = parts
        self.starts = np.cumsum([0, *(len(part.rows) for part in parts)])
        if self.height > MAX_ROWS + SPARE_ROWS:
            raise ModelError(TOO_LARGE)
        self.sources = _matched_columns(parts)
        self.headings: list[str] = []
        self.names: list[Sequence[str]] = []
        self.columns: list[Sequence[Any]] = []
        for indices in zip(*self.sources, strict=True):
            first_part, index = next((part, k) for part, k in zip(parts, indices, strict=True) if k is not None)
            self.add(first_part.headings[index], _stacked(parts, indices), first_part.names[index])
        self.width = len(self.columns)
        self.sheets = list(dict.fromkeys(part.grid.name for part in parts))
        if len(self.sheets) > 1 and SHEET not in self.headings:
            self.add(SHEET, [part.grid.name for part in parts for _ in part.rows], [SHEET])

    @property
    def height(self) -> int:
        return int(self.starts[-1])

    @property
    def stride(self) -> int:
        """The step between the rows of a sample. It is odd, so that rows which alternate are both seen."""
        return self.height // SAMPLE | 1

    def add(self, heading: str, cells: Sequence[Any], names: Sequence[str]) -> int:
        """Append a column, and return its index."""
        self.headings.append(heading)
        self.names.append(names)
        self.columns.append(cells)
        return len(self.columns) - 1

    def row(self, index: int) -> list[Any]:
        """Return the cells of a row in the file's own columns."""
        return [column[index] for column in self.columns[: self.width]]

    def sample(self, column: int) -> list[Any]:
        """Return a few hundred cells of a column, evenly spaced, or all of them if the table is short."""
        return list(self.columns[column][:: self.stride])

    def column_named(self, name: str, what: str = "column") -> int:
        """Return the index of the column that the user names by its heading, one line of that, or its number from 1.

        Raise ModelError if there is none or several. `what` is the word for the column in that message.
        """
        wanted = " ".join(tidy(name).split()).casefold()
        matches = [k for k, heading in enumerate(self.headings) if heading.casefold() == wanted]
        matches = matches or [k for k, names in enumerate(self.names) if wanted in map(str.casefold, names)]
        if len(matches) > 1:
            raise ModelError(
                f"{len(matches)} columns are headed {quoted(name)}; give the column's number instead, counting from 1"
            )
        if matches:
            return matches[0]
        if (number := column_number(name)) is not None and 1 <= number <= len(self.headings):
            return number - 1
        raise ModelError(unknown(what, name, self.headings))

    def columns_named(self, name: str) -> list[int]:
        """Return the columns that the user has named to be added up: one, or several joined by plus signs."""
        if "+" in name:
            with suppress(ModelError):
                return [self.column_named(name)]  # the plus sign is part of a heading
        return [self.column_named(part) for part in name.split("+")]

    def unique_name(self, column: int) -> str:
        """Return a name that `column_named` resolves to this column: its heading if unique, or else its number."""
        heading = self.headings[column]
        return (
            heading if sum(heading.casefold() == other.casefold() for other in self.headings) == 1 else str(column + 1)
        )

    def unmerged(self, column: int) -> Sequence[Any]:
        """Return a column's cells, with the value of a cell that is merged down several rows repeated in each."""
        cells = self.columns[column]
        if column >= self.width:
            return cells
        filled: list[Any] = []
        for part, start, sources in zip(self.parts, self.starts.tolist(), self.sources, strict=False):
            for top, left, bottom, _ in part.grid.merges:
                if left == sources[column] and bottom > top and top in part.rows:
                    filled = filled or list(cells)  # the body's own cells stay as they are
                    first = start + top - part.rows.start
                    size = min(bottom + 1, part.rows.stop) - top
                    filled[first : first + size] = [filled[first]] * size
        return filled or cells

    def labels(self, column: int) -> Sequence[Any]:
        """Return a column's cells unmerged, and filled down if each label is written only at the head of its rows.

        The column is taken to be written so if it starts with a label, a third of it is empty, and no label repeats.
        """
        cells = self.unmerged(column)
        if self.height > _MAX_ROWS_TO_FILL_DOWN or not tidy(cells[0]) or 3 * cells.count("") < len(cells):
            return cells
        written = [cell for cell in cells if cell != ""]
        if not 1 < len(written) == len(set(written)):
            return cells
        return list(accumulate(cells, lambda above, cell: above if cell == "" else cell))

    def part_of(self, rows: Array | int) -> Array:
        """Return the index of the part to which each of these rows belongs."""
        return np.searchsorted(self.starts, rows, side="right") - 1

    def numbers(self, rows: Array) -> Array:
        """Return the numbers that a spreadsheet shows beside these rows, which must be in increasing order."""
        cuts = np.searchsorted(rows, self.starts)
        spans = zip(self.parts, self.starts, cuts, cuts[1:], strict=False)
        return np.concatenate([part.grid.number(rows[a:b] - start + part.rows.start) for part, start, a, b in spans])

    def row_name(self, index: int) -> str:
        """Return the row as a message names it, such as: row 12 of sheet "2019"."""
        name = f"row {self.numbers(np.array([index]))[0]}"
        if len(self.sheets) > 1:
            name += f" of sheet {quoted(self.parts[int(self.part_of(index))].grid.name)}"
        return name


class Rearranged(Body):
    """Rows that are made from those of another body, such as one for each valuation that a row of the file holds.

    It starts with no columns, and is given them by `take`. `origins` has for each row the row of the `original` that it
    comes from, in increasing order, so that messages still name the rows of the file.
    """

    def __init__(self, original: Body, origins: Array) -> None:
        self.original = original
        self.origins = origins
        self.parts = original.parts
        self.sheets = original.sheets
        self.starts = np.searchsorted(origins, original.starts)
        self.sources = [[] for _ in original.parts]
        self.headings = []
        self.names = []
        self.columns = []
        self.width = 0
        self.made_from: list[Sequence[int]] = []  # for each column, those of the original that its cells come from

    def take(self, heading: str, cells: Sequence[Any], names: Sequence[str], made_from: Sequence[int]) -> int:
        """Append a column that counts as one of the file's own, and return its index."""
        self.made_from.append(made_from)
        for sources, original in zip(self.sources, self.original.sources, strict=True):
            sources.append(original[made_from[0]] if made_from else None)
        self.width += 1
        return self.add(heading, cells, names)

    def unmerged(self, column: int) -> Sequence[Any]:
        return self.columns[column]

    def labels(self, column: int) -> Sequence[Any]:
        return self.columns[column]

    def numbers(self, rows: Array) -> Array:
        return self.original.numbers(self.origins[rows])


def _stacked(parts: Sequence[Part], indices: Sequence[int | None]) -> Sequence[Any]:
    """Return the cells of one column, whose index in each part is given, or None where the part lacks it."""
    cells: list[Any] = []
    for part, k in zip(parts, indices, strict=True):
        column = () if k is None else part.grid.columns[k]
        if len(parts) == 1 and isinstance(column, PackedCells):
            return column.part(part.rows)
        cells += column[part.rows.start : part.rows.stop] or [""] * len(part.rows)
    return cells


def _matched_columns(parts: Sequence[Part]) -> list[list[int | None]]:
    """Return for each part the index in it of every column that any part has, or None where it lacks one."""
    indices = [{key: k for k, key in enumerate(_column_keys(part))} for part in parts]
    for later in indices[1:]:
        first = indices[0]
        new = [key for key in later if key not in first]
        missing = [key for key in first if key not in later]
        # A single heading that differs is the same column under another name.
        if len(new) == len(missing) == 1 and later[new[0]] == first[missing[0]]:
            later[missing[0]] = later.pop(new[0])
    keys = list(dict.fromkeys(key for of_part in indices for key in of_part))
    return [[of_part.get(key) for key in keys] for of_part in indices]


def _column_keys(part: Part) -> list[tuple[str, int]]:
    """Return a unique key for each column: its heading, and the number of earlier columns with that heading."""
    seen = Counter[str]()
    keys = []
    for heading in map(str.casefold, part.headings):
        keys.append((heading, seen[heading]))
        seen[heading] += 1
    return keys
