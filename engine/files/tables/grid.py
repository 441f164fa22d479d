"""One sheet as columns of cells, whatever the format of its file, and the limits on its size."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from engine.core.progress import tell
from engine.errors import ModelError
from engine.numerics import Array

MAX_ROWS = 2_000_000
MAX_COLUMNS = 500
MAX_CELLS = 40_000_000
MAX_MEGABYTES = 300
SPARE_ROWS = 1000  # for titles and totals
SAMPLE = 400  # rows from which a layout or a column is judged
BATCH = 10_000  # cells in one call, so that none holds up other threads
GAP = "  "  # the separator of text whose cells are parted by more than a single space
TOO_LARGE = f"exceeds the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS} columns or {MAX_CELLS:,} cells"

Merge = tuple[int, int, int, int]  # its first row and column and its last, as places in a grid


class Ambiguity(ModelError):
    """The file can be read in more than one way. `answers` maps labels to an option and its value, likeliest first."""

    def __init__(self, question: str, answers: dict[str, tuple[str, Any]]) -> None:
        flags = (f'--{option.replace("_", "-")} "{value}"' for option, value in list(answers.values())[:6])
        super().__init__(f"{question} Settle it with {' or '.join(flags)}.")
        self.question, self.answers = question, answers


@dataclass(frozen=True, eq=False)
class Grid:
    """Equally long columns of text, numbers and dates. An empty cell is an empty string, and an error its #TEXT.

    `numbers` are those of the rows, if empty ones were skipped. A sheet that could not be read has a `fault`.
    """

    columns: list[list[Any]]
    name: str = ""
    separator: str = ""
    hidden: bool = False
    merges: Sequence[Merge] = ()
    numbers: Array | None = None
    fault: str = ""
    currencies: Mapping[int | None, Collection[str]] = field(default_factory=dict)  # of each column's number formats
    # For each column, the number formats that say more than a cell's value, and the numbers of the rows that have each.
    formats: Mapping[int, Mapping[str, Sequence[int]]] = field(default_factory=dict)

    @property
    def height(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def row(self, index: int) -> list[Any]:
        return [column[index] for column in self.columns]

    def number(self, rows: Array | int) -> Array:
        """As a spreadsheet shows them."""
        return np.asarray(rows) + 1 if self.numbers is None else self.numbers[rows]


def columns_of(rows: Iterable[Sequence[Any]]) -> list[list[Any]]:
    columns: list[list[Any]] = []
    rows, height = iter(rows), 0
    while batch := list(islice(rows, 500)):
        tell(f"Reading row {height:,}")
        width = max(max(map(len, batch)), len(columns), 1)
        if width > MAX_COLUMNS or height > MAX_ROWS + SPARE_ROWS or height * width > MAX_CELLS:
            raise ModelError(TOO_LARGE)
        columns += [[""] * height for _ in range(width - len(columns))]
        for column, cells in zip_longest(columns, zip_longest(*batch, fillvalue=""), fillvalue=[""] * len(batch)):
            column.extend(cells)
        height += len(batch)
    return columns


def texts_of(cells: Sequence[Any]) -> str:
    """Those cells that are text, one to a line, so that a single search can rule them all out. "0" if none is."""
    try:
        return "\n".join(cells)
    except TypeError:
        return "\n".join(cell for cell in cells if type(cell) is str) if str in set(map(type, cells)) else "0"


def is_sparse(height: int, width: int, cells: int) -> bool:
    """Whether so few cells lie so far apart that a grid of them would be mostly waste, and large."""
    return height * width > 8 * cells + 2_000_000


def packed(name: str, hidden: bool, rows: dict[int, dict[int, Any]], merges: Sequence[Merge]) -> Grid:
    """From the cells that hold something, by row and column from 0. Long runs of empty rows or columns are skipped."""
    kept, across = with_gaps(rows), with_gaps({k for row in rows.values() for k in row}, from_top=False)
    if len(across) > MAX_COLUMNS or is_sparse(len(kept), len(across), sum(map(len, rows.values()))):
        return Grid([], name, hidden=hidden, fault=TOO_LARGE)
    columns = columns_of([row.get(k, "") for k in across] for row in (rows.get(i, {}) for i in kept))
    return Grid(columns, name, "", hidden, moved(merges, kept, across), np.array(kept, dtype=int) + 1)


def with_gaps(used: Iterable[int], from_top: bool = True) -> list[int]:
    """The rows or columns in use, in order, with up to three of each run of empty ones: a gap is part of a layout."""
    kept: list[int] = []
    for place in sorted(used):
        start = kept[-1] + 1 if kept else 0 if from_top else place
        kept += [*range(start, min(place, start + 3)), place]
    return kept


def moved(merges: Sequence[Merge], rows: Sequence[int], columns: Sequence[int]) -> list[Merge]:
    """Merged cells as places in a grid that has only these rows and columns."""
    if not (merges and len(rows) and len(columns)):
        return []
    down, across = np.array(rows), np.array(columns)
    top, left, bottom, right = np.array(merges).T
    firsts = np.searchsorted(down, top), np.searchsorted(across, left)
    lasts = np.searchsorted(down, bottom, "right") - 1, np.searchsorted(across, right, "right") - 1
    found = map(tuple, np.column_stack([*firsts, *lasts]).tolist())
    return [merge for merge in found if merge[0] <= merge[2] and merge[1] <= merge[3]]
