"""Holds one sheet of a file as a Grid of cells, whatever the file's format, and sets the limits on its size.

The readers of text, xlsx, xls and ods files all make grids with the functions here. This module also defines Ambiguity,
the error by which any reader of a file puts a question to the user.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from engine.core.progress import report_progress
from engine.errors import ModelError
from engine.files.tables.packed import ROWS_IN_A_BLOCK, Block, PackedCells, block_of
from engine.numerics import Array

# The largest table and the largest file that are read. Anything beyond these is refused with a message.
MAX_ROWS = 2_000_000
MAX_COLUMNS = 500
MAX_CELLS = 40_000_000
MAX_MEGABYTES = 300
SPARE_ROWS = 1000  # rows allowed beyond MAX_ROWS, for titles and totals
SAMPLE = 400  # rows from which a layout or a column is judged
BATCH = 10_000  # cells handled in one call, so that no call holds up other threads
GAP = "  "  # the separator of text whose cells are parted by more than a single space
TOO_LARGE = f"exceeds the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS} columns or {MAX_CELLS:,} cells"

_LONGEST_GAP = 3  # empty rows or columns that are kept of a longer run
_MAX_ANSWERS_SHOWN = 6  # answers that the message of an Ambiguity lists as flags

Merge = tuple[int, int, int, int]  # a range of merged cells as (top, left, bottom, right), inclusive and from 0


class Ambiguity(ModelError):
    """A question for the user, raised when a file can be read in more than one way.

    `answers` maps the label of each answer, likeliest first, to the option that it sets and that option's value. The
    window offers the labels. The error's message, which the command line prints, gives the same answers as flags.
    """

    def __init__(self, question: str, answers: dict[str, tuple[str, Any]]) -> None:
        flags = (_as_flag(label, *answer) for label, answer in islice(answers.items(), _MAX_ANSWERS_SHOWN))
        super().__init__(f"{question} To answer, add {' or '.join(flags)}.")
        self.question = question
        self.answers = answers


def _as_flag(label: str, option: str, value: Any) -> str:
    """Return an answer as a flag of the command line. Its label follows, unless the flag's value says as much."""
    flag = f"--{option.replace('_', '-')}" + ("" if value is True else f' "{value}"')
    return flag if label in ("", str(value)) else f"{flag} ({label})"


class NumberWanted(Ambiguity):
    """A question that is answered by a whole number, which the user gives to `option`, or by one of the `answers`."""

    def __init__(self, question: str, option: str, answers: dict[str, tuple[str, Any]]) -> None:
        super().__init__(question, {"": (option, "N")} | answers)
        self.option = option
        self.answers = answers


@dataclass(frozen=True, eq=False)
class Grid:
    """One sheet, as equally long columns of text, numbers and dates.

    An empty cell is an empty string, and a cell error is its text, such as #REF!.
    """

    columns: Sequence[Sequence[Any]]
    name: str = ""  # the sheet's name, which is empty for a text file
    separator: str = ""  # what stands between the cells of a text file
    hidden: bool = False
    merges: Sequence[Merge] = ()
    numbers: Array | None = None  # each row's number in the sheet, if empty rows were skipped
    fault: str = ""  # why the sheet could not be read, if it could not
    # For each column, the currencies that its number formats show.
    currencies: Mapping[int | None, Collection[str]] = field(default_factory=dict)
    # For each column, the number formats that say more than a cell's value, and the numbers of the rows that have each.
    formats: Mapping[int, Mapping[str, Sequence[int]]] = field(default_factory=dict)

    @property
    def height(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def row(self, index: int) -> list[Any]:
        return [column[index] for column in self.columns]

    def number(self, rows: Array | int) -> Array:
        """Return the numbers, from 1, that a spreadsheet shows beside the rows with these indices."""
        return np.asarray(rows) + 1 if self.numbers is None else self.numbers[rows]


def columns_of(rows: Iterable[Sequence[Any]]) -> list[list[Any]]:
    """Return these rows as columns, with short rows padded by empty cells. Raise ModelError if there are too many."""
    columns: list[list[Any]] = []
    for rows_above, batch in _batches_of_columns(rows):
        columns += [[""] * rows_above for _ in batch[len(columns) :]]
        for column, cells in zip(columns, batch, strict=True):
            column.extend(cells)
    return columns


def packed_columns_of(rows: Iterable[Sequence[str]]) -> list[PackedCells]:
    """Do as `columns_of` does for rows of texts, but return columns that take a tenth of the memory."""
    columns: list[list[Block]] = []
    empty = block_of([""] * ROWS_IN_A_BLOCK)
    height = 0
    for rows_above, batch in _batches_of_columns(rows):
        columns += [[empty] * (rows_above // ROWS_IN_A_BLOCK) for _ in batch[len(columns) :]]
        for blocks, cells in zip(columns, batch, strict=True):
            blocks.append(block_of(cells))
        height = rows_above + len(batch[0])
    return [PackedCells(blocks, range(height)) for blocks in columns]


def _batches_of_columns(rows: Iterable[Sequence[Any]]) -> Iterator[tuple[int, list[Sequence[Any]]]]:
    """Yield for each batch of rows the number of rows above it, and its columns, which are never fewer than before."""
    rows = iter(rows)
    height = 0
    width = 1
    while batch := list(islice(rows, ROWS_IN_A_BLOCK)):
        report_progress(f"Reading row {height:,}")
        width = max(max(map(len, batch)), width)
        if width > MAX_COLUMNS or height > MAX_ROWS + SPARE_ROWS or height * width > MAX_CELLS:
            raise ModelError(TOO_LARGE)
        columns: list[Sequence[Any]] = list(zip_longest(*batch, fillvalue=""))
        yield height, columns + [[""] * len(batch)] * (width - len(columns))
        height += len(batch)


def texts_of(cells: Sequence[Any]) -> str:
    """Return the cells that are text, one to a line, so that a single search can cover them all.

    If no cell is text, return "0", which a search takes for a plain number.
    """
    try:
        return "\n".join(cells)
    except TypeError:
        return "\n".join(cell for cell in cells if type(cell) is str) if str in set(map(type, cells)) else "0"


def is_sparse(height: int, width: int, cells: int) -> bool:
    """Return whether a grid of this size would be both large and mostly empty, with only so many cells filled."""
    return height * width > 8 * cells + 2_000_000


def packed(name: str, hidden: bool, rows: dict[int, dict[int, Any]], merges: Sequence[Merge]) -> Grid:
    """Return the grid of a sheet whose filled cells are `rows[row][column]`, with long empty stretches closed up."""
    kept_rows = with_gaps(rows)
    kept_columns = with_gaps({k for row in rows.values() for k in row}, from_top=False)
    filled = sum(map(len, rows.values()))
    if len(kept_columns) > MAX_COLUMNS or is_sparse(len(kept_rows), len(kept_columns), filled):
        return Grid([], name, hidden=hidden, fault=TOO_LARGE)
    columns = columns_of([row.get(k, "") for k in kept_columns] for row in (rows.get(i, {}) for i in kept_rows))
    numbers = np.array(kept_rows, dtype=int) + 1
    return Grid(columns, name, hidden=hidden, merges=moved_merges(merges, kept_rows, kept_columns), numbers=numbers)


def with_gaps(used: Iterable[int], from_top: bool = True) -> list[int]:
    """Return in order the rows or columns in use, and a few of each empty run, since a gap is part of a layout.

    The empty ones before the first in use count as a run only if `from_top` is true.
    """
    kept: list[int] = []
    for index in sorted(used):
        if kept or from_top:
            gap_start = kept[-1] + 1 if kept else 0
            kept += range(gap_start, min(index, gap_start + _LONGEST_GAP))
        kept.append(index)
    return kept


def moved_merges(merges: Sequence[Merge], rows: Sequence[int], columns: Sequence[int]) -> list[Merge]:
    """Return a sheet's merged ranges as they lie in a grid that keeps only these of its rows and columns."""
    if not (merges and len(rows) and len(columns)):
        return []
    kept_rows = np.array(rows)
    kept_columns = np.array(columns)
    tops, lefts, bottoms, rights = np.array(merges).T
    edges = [
        np.searchsorted(kept_rows, tops),
        np.searchsorted(kept_columns, lefts),
        np.searchsorted(kept_rows, bottoms, "right") - 1,
        np.searchsorted(kept_columns, rights, "right") - 1,
    ]
    moved = np.column_stack(edges).tolist()
    return [(top, left, bottom, right) for top, left, bottom, right in moved if top <= bottom and left <= right]
