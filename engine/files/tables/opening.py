"""A file's sheets as grids, whatever it is called. Text has one sheet, with no name."""

from __future__ import annotations

from pathlib import Path

from engine.files.disk import OLE, ZIP, decode, read_bytes
from engine.files.tables.grid import MAX_MEGABYTES, Grid
from engine.files.tables.text import text_grid
from engine.files.tables.workbook import workbook_grids


def read_grids(source: Path | str, decimal: str | None = None) -> list[Grid]:
    """From a file, or from pasted text."""
    if isinstance(source, str):
        return [text_grid(source, decimal)]
    data = read_bytes(source, MAX_MEGABYTES)
    if data.startswith((ZIP, OLE)):
        return workbook_grids(data)
    text = decode(data)
    del data  # it may be hundreds of megabytes
    return [text_grid(text, decimal)]
