"""A file's own rows as a sheet, each with what became of it."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from engine.files.tables.grid import Grid
from engine.numerics import Array
from engine.views.sheet import Cell, Sheet

HEADINGS, TITLE = "headings", "a title"
_SHOWN_ROWS, _SHOWN_COLUMNS = 3000, 30  # of the file's first rows, and as many again of those left out
_LONGEST = 40  # letters of a cell


def preview(
    grids: Sequence[Grid],
    marks_of: Callable[[Grid], tuple[Array, list[str]]],
    roles: Mapping[int | None, str],
    heading: str,
    only_left_out: bool,
    kept: Collection[str] = ("",),
) -> tuple[Sheet, set[int]]:
    """Also the places of the rows that were not `kept`. `marks_of` gives each row a place among some names."""
    rows: list[list[Cell]] = []
    muted, width, total = set(), min(max(len(grid.columns) for grid in grids), _SHOWN_COLUMNS), 0
    for grid in grids:
        marks, names = marks_of(grid)
        out = np.flatnonzero(~np.isin(marks, [names.index(name) for name in (*kept, HEADINGS)]))
        first = np.arange(0 if only_left_out else min(grid.height, _SHOWN_ROWS // len(grids)))
        total += out.size if only_left_out else grid.height
        for i in np.union1d(first, out[: _SHOWN_ROWS // len(grids)]).tolist():
            muted |= {len(rows)} if names[marks[i]] not in kept else set()
            cells = [_text(column[i]) for column in grid.columns[:width]]
            place = f"{grid.name[:_LONGEST]}: " * (len(grids) > 1) + str(grid.number(i))
            rows.append([place, names[marks[i]], *cells, *[""] * (width - len(cells))])
    headings = ["Row", heading, *(f"{k + 1}: {roles[k]}" if k in roles else str(k + 1) for k in range(width))]
    notes = [f"{len(rows):,} of {total:,} rows: the first, and those left out."] * (len(rows) < total)
    return Sheet("The file", headings, rows, notes), muted


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    return text[:_LONGEST] + "…" * (len(text) > _LONGEST)
