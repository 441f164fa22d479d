"""OpenDocument spreadsheets. One cell can stand for millions by being repeated, so cells are counted first."""

from __future__ import annotations

import datetime
from contextlib import suppress
from typing import IO, Any
from xml.etree import ElementTree

from engine.core.progress import tell
from engine.files.tables.grid import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, TOO_LARGE, Grid, Merge, packed

CONTENT = "content.xml"


def ods_grids(content: IO[bytes]) -> list[Grid]:
    grids, hidden = [], set()
    rows: dict[int, dict[int, Any]] = {}
    merges: list[Merge] = []
    row = count = 0
    for _, element in ElementTree.iterparse(content):
        tag = _local(element.tag)
        if tag == "style" and any(_attributes(part).get("display") == "false" for part in element):
            hidden.add(_attributes(element).get("name"))
        elif tag == "table-row":
            tell(f"Reading row {len(rows):,}")
            cells, times = _row(element, row, merges), int(_attributes(element).get("number-rows-repeated", 1))
            count += times * len(cells)
            if len(cells) > MAX_COLUMNS or (cells and len(rows) + times > MAX_ROWS):
                count = MAX_CELLS + 1
            if cells and count <= MAX_CELLS:
                rows.update(dict.fromkeys(range(row, row + times), cells))
            row += times
            element.clear()
        elif tag == "table":
            name, unseen = _attributes(element).get("name", ""), _attributes(element).get("style-name", "") in hidden
            fits = count <= MAX_CELLS
            grids.append(packed(name, unseen, rows, merges) if fits else Grid([], name, hidden=unseen, fault=TOO_LARGE))
            rows, merges, row, count = {}, [], 0, 0
            element.clear()
    return grids


def _row(element: ElementTree.Element, row: int, merges: list[Merge]) -> dict[int, Any]:
    cells: dict[int, Any] = {}
    column = 0
    for cell in element:
        said = _attributes(cell)
        times = int(said.get("number-columns-repeated", 1))
        if _local(cell.tag) == "table-cell" and (value := _value(cell, said)) != "" and len(cells) <= MAX_COLUMNS:
            cells.update(dict.fromkeys(range(column, column + min(times, MAX_COLUMNS + 1)), value))
            down, across = (int(said.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
            merges += [(row, column, row + down - 1, column + across - 1)] * (down * across > 1)
        column += times
    return cells


def _value(cell: ElementTree.Element, said: dict[str, str]) -> Any:
    if "value" in said and said.get("value-type") != "error":
        return float(said["value"])
    with suppress(KeyError, ValueError):
        return datetime.date.fromisoformat(said["date-value"][:10])
    return " ".join(_text(part) for part in cell if _local(part.tag) == "p") or said.get("string-value", "")


def _text(element: ElementTree.Element) -> str:
    inner = "".join(_text(part) + (part.tail or "") for part in element)
    return " " * (_local(element.tag) in ("s", "tab", "line-break")) + (element.text or "") + inner


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(key): value for key, value in element.items()}
