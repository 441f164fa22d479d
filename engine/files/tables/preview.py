"""Builds the table in which the import page shows a file's own rows, each with what became of it.

The readers of claims and of model tables both call `preview`. A Grid is one sheet of the file, and the Sheet that is
returned is plain data for the window to draw.
"""

from __future__ import annotations

import datetime
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from engine.files.tables.grid import Grid
from engine.numerics import Array
from engine.views.sheet import Cell, Sheet

# What becomes of the rows that are not part of a table's data.
HEADINGS = "headings"
TITLE = "a title"

_SHOWN_ROWS = 3000  # of the file's first rows, and as many again of those that are left out
_SHOWN_COLUMNS = 30  # the file's first columns
_LONGEST_CELL = 40  # characters that are shown of a cell or of a sheet's name


def preview(
    grids: Sequence[Grid],
    marks_of: Callable[[Grid], tuple[Array, list[str]]],
    roles: Mapping[int | None, str],
    heading: str,
    only_left_out: bool,
    kept: Collection[str] = ("",),
) -> tuple[Sheet, set[int]]:
    """Return a sheet of the file's first rows and of those left out, and the indices of its rows to grey out.

    `marks_of(grid)` returns an index for each row, and the list of outcomes into which those point, such as "a total".
    They are shown in a column under `heading`. A row is in use if its outcome is among `kept`. `roles` names the
    columns in use by their index. With `only_left_out`, the first rows are not shown unless they are left out.
    """
    width = min(max(len(grid.columns) for grid in grids), _SHOWN_COLUMNS)
    rows_per_grid = _SHOWN_ROWS // len(grids)
    rows: list[list[Cell]] = []
    muted = set()
    total = 0
    for grid in grids:
        marks, outcomes = marks_of(grid)
        left_out = np.flatnonzero(~np.isin(marks, [outcomes.index(name) for name in (*kept, HEADINGS)]))
        first_rows = np.arange(0 if only_left_out else min(grid.height, rows_per_grid))
        total += left_out.size if only_left_out else grid.height
        sheet_name = f"{grid.name[:_LONGEST_CELL]}: " if len(grids) > 1 else ""
        for i in np.union1d(first_rows, left_out[:rows_per_grid]).tolist():
            outcome = outcomes[marks[i]]
            if outcome not in kept:
                muted.add(len(rows))
            cells = [shown(column[i]) for column in grid.columns[:width]]
            padding = [""] * (width - len(cells))
            rows.append([sheet_name + str(grid.number(i)), outcome, *cells, *padding])
    headings = ["Row", heading, *(f"{k + 1}: {roles[k]}" if k in roles else str(k + 1) for k in range(width))]
    notes = (
        [f"Showing {len(rows):,} of the file's {total:,} rows: the first rows, and the rows that were left out."]
        if len(rows) < total
        else []
    )
    return Sheet("The file", headings, rows, notes), muted


def shown(cell: Any) -> str:
    """Return a cell as short text. A date is shown without a time of midnight."""
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    return text[:_LONGEST_CELL] + "…" if len(text) > _LONGEST_CELL else text
