"""Reads the sheets of an OpenDocument spreadsheet (.ods) as grids of cells.

`workbook.py` calls `ods_grids` with the content.xml of the file's archive. In that format one cell can stand for
millions by being repeated, so cells are counted before they are made. A number format that says more than the value,
such as one that shows thousands, is worked out from the text that the cell shows.
"""

from __future__ import annotations

import datetime
import re
from contextlib import suppress
from typing import IO, Any
from xml.etree import ElementTree

from engine.core.progress import report_progress
from engine.files.tables.grid import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, TOO_LARGE, Grid, Merge, packed
from engine.files.tables.number_formats import SheetFormats, number_format
from engine.files.tables.numbers import readings

CONTENT = "content.xml"
_SHOWN = re.compile(r"(.*?)(\d[\d.,'\s]*(?:E[-+]\d+)?)(\D*)")  # the words before a number, the number, and those after


def ods_grids(content: IO[bytes]) -> list[Grid]:
    """Return a grid for each sheet. A sheet that is too large gives an empty grid with a `fault`."""
    grids = []
    hidden_styles = set()
    # The next five describe the sheet being read. The parser gives a sheet's element after those of its rows.
    rows: dict[int, dict[int, Any]] = {}
    merges: list[Merge] = []
    formats = SheetFormats()
    row = 0
    cell_count = 0
    for _, element in ElementTree.iterparse(content):
        tag = _local_name(element.tag)
        if tag == "style" and any(_attributes(part).get("display") == "false" for part in element):
            hidden_styles.add(_attributes(element).get("name"))
        elif tag == "table-row":
            report_progress(f"Reading row {len(rows):,}")
            cells, codes = _read_row(element, row, merges)
            times = int(_attributes(element).get("number-rows-repeated", 1))
            cell_count += times * len(cells)
            if len(cells) > MAX_COLUMNS or (cells and len(rows) + times > MAX_ROWS):
                cell_count = MAX_CELLS + 1
            if cells and cell_count <= MAX_CELLS:
                rows.update(dict.fromkeys(range(row, row + times), cells))
                for column, code in codes.items():
                    for repeat in range(times):
                        formats.add(row + repeat, column, code)
            row += times
            element.clear()
        elif tag == "table":
            name = _attributes(element).get("name", "")
            is_hidden = _attributes(element).get("style-name", "") in hidden_styles
            if cell_count <= MAX_CELLS:
                grids.append(formats.given_to(packed(name, is_hidden, rows, merges), rows))
            else:
                grids.append(Grid([], name, hidden=is_hidden, fault=TOO_LARGE))
            rows = {}
            merges = []
            formats = SheetFormats()
            row = 0
            cell_count = 0
            element.clear()
    return grids


def _read_row(element: ElementTree.Element, row: int, merges: list[Merge]) -> tuple[dict[int, Any], dict[int, str]]:
    """Return a row's values and its cells' format codes, both by column. Its merged cells are added to `merges`."""
    cells: dict[int, Any] = {}
    codes: dict[int, str] = {}
    column = 0
    for cell in element:
        attributes = _attributes(cell)
        times = int(attributes.get("number-columns-repeated", 1))
        if (
            _local_name(cell.tag) == "table-cell"
            and (value := _value(cell, attributes)) != ""
            and len(cells) <= MAX_COLUMNS
        ):
            columns = range(column, column + min(times, MAX_COLUMNS + 1))
            cells.update(dict.fromkeys(columns, value))
            if isinstance(value, float) and (code := _format_code(cell, attributes, value)):
                codes.update(dict.fromkeys(columns, code))
            down, across = (int(attributes.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if down * across > 1:
                merges.append((row, column, row + down - 1, column + across - 1))
        column += times
    return cells, codes


def _format_code(cell: ElementTree.Element, attributes: dict[str, str], value: float) -> str:
    """Return Excel's code for a format that would show the value as this cell does, if that says anything."""
    if attributes.get("value-type") == "percentage":
        return "0%"
    text = "".join(cell.itertext()).strip()[:80]
    if text == attributes["value"]:
        return ""
    prefix = re.match(r"1\s*(?:in|:|/)\s*", text)
    parts = _SHOWN.fullmatch(text[prefix.end() :] if prefix else text)
    if not parts:
        return ""
    commas = ""
    if "E" not in parts[2]:
        # A shown number with three or six whole digits too few has been divided.
        readable = [shown for shown in readings(parts[2].strip()) if shown > 0]
        ratio = min((abs(value) / shown for shown in readable), default=1.0)
        commas = "," * sum(ratio > 0.4 * 1000.0**power for power in (1, 2, 3))
    code = f'"{prefix[0] if prefix else parts[1]}"0{commas}"{parts[3]}"'
    return code if number_format(code) else ""


def _value(cell: ElementTree.Element, attributes: dict[str, str]) -> Any:
    """Return a cell's number, or else its date, or else its text."""
    if "value" in attributes and attributes.get("value-type") != "error":
        return float(attributes["value"])
    with suppress(KeyError, ValueError):
        return datetime.date.fromisoformat(attributes["date-value"][:10])
    return " ".join(_text(part) for part in cell if _local_name(part.tag) == "p") or attributes.get("string-value", "")


def _text(element: ElementTree.Element) -> str:
    """Return all the text within an element, with a space for each element that stands for white space."""
    space = " " if _local_name(element.tag) in ("s", "tab", "line-break") else ""
    inner = "".join(_text(part) + (part.tail or "") for part in element)
    return space + (element.text or "") + inner


def _local_name(name: str) -> str:
    """Return an XML name without its namespace."""
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local_name(key): value for key, value in element.items()}
