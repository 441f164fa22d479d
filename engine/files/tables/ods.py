"""OpenDocument spreadsheets. One cell can stand for millions by being repeated, so cells are counted first."""

from __future__ import annotations

import datetime
import re
from contextlib import suppress
from typing import IO, Any
from xml.etree import ElementTree

from engine.core.progress import tell
from engine.files.tables.grid import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, TOO_LARGE, Grid, Merge, packed
from engine.files.tables.number_formats import SheetFormats, number_format
from engine.files.tables.numbers import readings

CONTENT = "content.xml"
_SHOWN = re.compile(r"(.*?)(\d[\d.,'\s]*(?:E[-+]\d+)?)(\D*)")  # the words before a number, the number, and those after


def ods_grids(content: IO[bytes]) -> list[Grid]:
    grids, hidden = [], set()
    rows: dict[int, dict[int, Any]] = {}
    merges: list[Merge] = []
    formats = SheetFormats()
    row = count = 0
    for _, element in ElementTree.iterparse(content):
        tag = _local(element.tag)
        if tag == "style" and any(_attributes(part).get("display") == "false" for part in element):
            hidden.add(_attributes(element).get("name"))
        elif tag == "table-row":
            tell(f"Reading row {len(rows):,}")
            cells, codes = _row(element, row, merges)
            times = int(_attributes(element).get("number-rows-repeated", 1))
            count += times * len(cells)
            if len(cells) > MAX_COLUMNS or (cells and len(rows) + times > MAX_ROWS):
                count = MAX_CELLS + 1
            if cells and count <= MAX_CELLS:
                rows.update(dict.fromkeys(range(row, row + times), cells))
                for column, code in codes.items():
                    for repeat in range(times):
                        formats.add(row + repeat, column, code)
            row += times
            element.clear()
        elif tag == "table":
            name, unseen = _attributes(element).get("name", ""), _attributes(element).get("style-name", "") in hidden
            if count <= MAX_CELLS:
                grids.append(formats.given_to(packed(name, unseen, rows, merges), rows))
            else:
                grids.append(Grid([], name, hidden=unseen, fault=TOO_LARGE))
            rows = {}
            merges = []
            formats = SheetFormats()
            row = count = 0
            element.clear()
    return grids


def _row(element: ElementTree.Element, row: int, merges: list[Merge]) -> tuple[dict[int, Any], dict[int, str]]:
    """Return a row's values and its telling number formats, by column. Its merged cells are added to `merges`."""
    cells: dict[int, Any] = {}
    codes: dict[int, str] = {}
    column = 0
    for cell in element:
        said = _attributes(cell)
        times = int(said.get("number-columns-repeated", 1))
        if _local(cell.tag) == "table-cell" and (value := _value(cell, said)) != "" and len(cells) <= MAX_COLUMNS:
            places = range(column, column + min(times, MAX_COLUMNS + 1))
            cells.update(dict.fromkeys(places, value))
            if isinstance(value, float) and (code := _format_code(cell, said, value)):
                codes.update(dict.fromkeys(places, code))
            down, across = (int(said.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
            merges += [(row, column, row + down - 1, column + across - 1)] * (down * across > 1)
        column += times
    return cells, codes


def _format_code(cell: ElementTree.Element, said: dict[str, str], value: float) -> str:
    """Return Excel's code for a format that would show the value as this cell does, if that says anything."""
    if said.get("value-type") == "percentage":
        return "0%"
    text = "".join(cell.itertext()).strip()[:80]
    if text == said["value"]:
        return ""
    prefix = re.match(r"1\s*(?:in|:|/)\s*", text)
    found = _SHOWN.fullmatch(text[prefix.end() :] if prefix else text)
    if not found:
        return ""
    commas = ""
    if "E" not in found[2]:
        # A shown number with three or six whole digits too few has been divided.
        readable = [shown for shown in readings(found[2].strip()) if shown > 0]
        ratio = min((abs(value) / shown for shown in readable), default=1.0)
        commas = "," * sum(ratio > 0.4 * 1000.0**power for power in (1, 2, 3))
    code = f'"{prefix[0] if prefix else found[1]}"0{commas}"{found[3]}"'
    return code if number_format(code) else ""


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
