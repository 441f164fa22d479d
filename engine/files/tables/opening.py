"""Opens a spreadsheet, a text file or pasted text as one Grid of cells for each sheet.

This is the first step of the readers of claims and of model tables. The format is told from the file's first bytes, and
not from its name.
"""

from __future__ import annotations

import csv
from dataclasses import replace
from pathlib import Path

from engine.files.disk import OLE, ZIP, decode, read_bytes
from engine.files.tables.grid import MAX_MEGABYTES, SAMPLE, Grid, columns_of
from engine.files.tables.text import text_grid
from engine.files.tables.workbook import workbook_grids
from engine.files.tables.wrapped import separator_within


def read_grids(source: Path | str, decimal: str | None = None, save_memory: bool = False) -> list[Grid]:
    """Return the sheets of the file at a Path, or of pasted text given as a str. Text has one sheet, with no name.

    `decimal` is the decimal mark if the user has chosen one. It helps to tell whether commas separate the cells.
    `save_memory` suits a reader that passes over the cells only a few times.
    """
    if isinstance(source, str):
        return [text_grid(source, decimal, save_memory)]
    data = read_bytes(source, MAX_MEGABYTES)
    if data.startswith((ZIP, OLE)):
        return [_split_up(grid) for grid in workbook_grids(data)]
    text = decode(data)
    del data  # it may be hundreds of megabytes
    return [text_grid(text, decimal, save_memory)]


def _split_up(grid: Grid) -> Grid:
    """Return the sheet in its columns, if it is a CSV file whose lines were each put in one cell."""
    separator = separator_within(grid.columns[0][:SAMPLE]) if len(grid.columns) == 1 else None
    if not separator:
        return grid
    lines = (str(cell).replace("\n", " ") for cell in grid.columns[0])
    try:
        columns = columns_of(next(csv.reader([line], delimiter=separator), []) for line in lines)
    except csv.Error:
        return grid
    return replace(grid, columns=columns, separator=separator, merges=(), currencies={})
