"""Makes an xlsx file safe and truthful for the library that reads it.

That library takes memory for the whole rectangle around a sheet's cells, fails on a date far out of range, and gives
an error or an uncomputed formula as an empty cell. So each sheet is looked over first, and rewritten where need be.
"""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from xml.etree import ElementTree

from engine.core.progress import tell
from engine.files.tables.grid import MAX_CELLS, MAX_COLUMNS, TOO_LARGE, Merge, is_sparse, with_gaps
from engine.files.tables.number_formats import RowsByFormat, number_format

BOOK = "xl/workbook.xml"
_STYLES, _STYLED = "xl/styles.xml", re.compile(rb'c r="([A-Z]+)\d+" s="(\d+)"[^/>]*>')
_BUILT_IN_PERCENTAGES = {"9": "0%", "10": "0.00%"}  # formats that a workbook uses without defining them
_SIGN = re.compile(r"""\[\$([^]-]+)|" ?([A-Z]{3}) ?"|(?<!\[)([$€£¥])""")
_PIECE = 2**20  # bytes in one search, so that none holds up other threads
_NO_CELLS = b"<worksheet><sheetData/></worksheet>"
_TAG = re.compile(rb"<(?:\w+:)?(?:row\b([^>]*)>|c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>))", re.DOTALL)
_PLACE = re.compile(rb"""\sr=["']([A-Z]*)(\d+)["']""")
_STYLE, _TYPE = (re.compile(rb"""\s%s=["']\w*["']""" % letter) for letter in (b"s", b"t"))
_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_FAR = rb"-?+(?:\d{10}|[\d.]++[eE][+\d])"  # 1e9 days and more
_NO_DATE, _PLAINLY_NO_DATE = re.compile(b"v>" + _FAR), re.compile(b"<v>" + _FAR)
_FORMULA, _VALUE = re.compile(rb"<(?:\w+:)?f[\s>/]"), re.compile(rb"<(?:\w+:)?(?:v>[^<]|is>)")
_UNCOMPUTED = (b"</f></c>", b"</f><v/>", b"</f><v />", b"</f><v></v>")


@dataclass(frozen=True)
class Survey:
    """`rows` and `columns` are the true places of those of the rewritten sheet, if it was closed up."""

    merges: Sequence[Merge] = ()
    rows: Sequence[int] | None = None
    columns: Sequence[int] | None = None
    fault: str = ""
    currencies: Mapping[int, set[str]] = field(default_factory=dict)
    formats: Mapping[int, RowsByFormat] = field(default_factory=dict)


def surveyed(data: bytes) -> tuple[bytes, dict[str, Survey]]:
    """The file to give to the library, and what was found of each sheet."""
    surveys, rewritten = {}, dict[str, bytes]()
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        codes = _format_codes(archive)
        styles = _currency_styles(codes)
        for name, path in _sheet_paths(archive).items():
            xml = archive.read(path)
            safe, survey = _survey(xml)
            surveys[name] = replace(survey, currencies=_currencies(xml, styles), formats=_formats(xml, codes))
            rewritten |= {path: safe} if safe is not xml else {}
        if not rewritten:
            return data, surveys
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
            for path in dict.fromkeys(archive.namelist()):
                if path.lower().endswith((".xml", ".rels")):
                    target.writestr(path, rewritten.pop(path, b"") or archive.read(path))
    return copy.getvalue(), surveys


def _sheet_paths(archive: zipfile.ZipFile) -> dict[str, str]:
    members = {path.lower().replace("\\", "/"): path for path in archive.namelist()}
    links = ElementTree.fromstring(archive.read(members["xl/_rels/workbook.xml.rels"]))
    targets = {link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))) for link in links}
    paths = {}
    for sheet in ElementTree.fromstring(archive.read(members[BOOK])).iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        paths[sheet.get("name", "")] = members[targets[link].lstrip("/").lower()]
    return paths


def _format_codes(archive: zipfile.ZipFile) -> dict[bytes, str]:
    """Return the code of the number format of each style of cell, for those that may say something."""
    if _STYLES not in archive.namelist():
        return {}
    root = ElementTree.fromstring(archive.read(_STYLES))
    defined = {each.get("numFmtId", ""): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")}
    codes = _BUILT_IN_PERCENTAGES | defined
    numbers = (style.get("numFmtId", "") for style in root.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % style: codes[number] for style, number in enumerate(numbers) if number in codes}


def _currency_styles(codes: Mapping[bytes, str]) -> dict[bytes, str]:
    """Return the currency that each style of cell shows, or none at all if the workbook knows only one."""
    signs = {style: _SIGN.search(code) for style, code in codes.items()}
    styles = {style: found[1] or found[2] or found[3] for style, found in signs.items() if found}
    return styles if len(set(styles.values())) > 1 else {}


def _formats(xml: bytes, codes: Mapping[bytes, str]) -> dict[int, RowsByFormat]:
    """Return for each column the rows whose number format says more than their value."""
    telling = [style for style, code in codes.items() if number_format(code)]
    if not telling:
        return {}
    styled = re.compile(rb'c r="([A-Z]+)(\d+)"(?: t="n")? s="(%s)"(?: t="n")?>' % b"|".join(telling))
    rows: dict[tuple[bytes, bytes], list[int]] = defaultdict(list)
    start = 0
    while start < len(xml):
        tell("Looking over the workbook")
        stop = xml.find(b"</row>", start + _PIECE) + 1 or len(xml)
        for letters, row, style in styled.findall(xml, start, stop):
            rows[letters, style].append(int(row))
        start = stop
    found: dict[int, dict[str, list[int]]] = defaultdict(dict)
    for (letters, style), numbers in rows.items():
        found[_column(letters)].setdefault(codes[style], []).extend(numbers)
    return dict(found)


def _currencies(xml: bytes, styles: dict[bytes, str]) -> dict[int, set[str]]:
    found: dict[int, set[str]] = {}
    for letters, style in {cell.groups() for cell in _STYLED.finditer(xml)} if styles else ():
        if style in styles:
            found.setdefault(_column(letters), set()).add(styles[style])
    return found


def _survey(xml: bytes) -> tuple[bytes, Survey]:
    merges = [
        (int(top) - 1, _column(left), int(bottom) - 1, _column(right))
        for left, top, right, bottom in _MERGE.findall(xml, max(xml.rfind(b"sheetData>"), 0))
    ]
    if _is_ordinary(xml):
        return xml.replace(b' t="e"', b' t="str"') if b' t="e"' in xml else xml, Survey(merges)
    rows, columns, count = set(), set(), 0
    for row, column, _ in _cells(xml):
        rows.add(row)
        columns.add(column)
        count += 1
    down, across = with_gaps(rows), with_gaps(columns, from_top=False)
    if len(across) > MAX_COLUMNS or len(down) * len(across) > MAX_CELLS or is_sparse(len(down), len(across), count):
        return _NO_CELLS, Survey(fault=TOO_LARGE)
    numbers, letters = (
        {row: k for k, row in enumerate(down, 1)},
        {column: _letters(k) for k, column in enumerate(across)},
    )
    out, last = io.BytesIO(), None
    out.write(b"<worksheet><sheetData><row>")
    for row, column, cell in _cells(xml):
        out.write(b"</row><row>" * (row != last) + b'<c r="%s%d"%s</c>' % (letters[column], numbers[row], cell))
        last = row
    out.write(b"</row></sheetData></worksheet>")
    return out.getvalue(), Survey(merges, down, across)


def _is_ordinary(xml: bytes) -> bool:
    """Whether its cells are written as Excel writes them, fill a modest rectangle, and can all be converted."""
    if not (last := _PLACE.match(xml, xml.rfind(b'<c r="') + 2)):
        return False
    places = re.compile(rb'<c r="([A-Z]{1,3})\d{1,%d}"' % len(last[2]))
    letters, count, start = set(), 0, 0
    while start < len(xml):
        tell("Looking over the workbook")
        piece = xml[start : (start := xml.find(b"</row>", start + _PIECE) + 1 or len(xml))]
        found = places.findall(piece)
        if len(found) != piece.count(b"<c ") + piece.count(b"<c>") or _PLAINLY_NO_DATE.search(piece):
            return False
        if b"</f>" in piece and any(sign in piece for sign in _UNCOMPUTED):
            return False
        letters.update(found)
        count += len(found)
    height, width = int(last[2]), max(map(_column, letters), default=0) + 1
    return width <= MAX_COLUMNS and height * width <= MAX_CELLS and not is_sparse(height, width, count)


def _cells(xml: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Each cell that holds something: its row and column from 0, and its mended XML between the place and the end."""
    row = column = -1
    for index, tag in enumerate(_TAG.finditer(xml)):
        if not index % 2000:
            tell("Looking over the workbook")
        of_row, attributes, content = tag.groups()
        place = _PLACE.search(attributes if of_row is None else of_row)
        if of_row is not None:
            row, column = int(place[2]) - 1 if place else row + 1, -1
            continue
        row, column = (int(place[2]) - 1, _column(place[1])) if place else (row, column + 1)
        if content and _VALUE.search(content):
            kept = [_TYPE.search(attributes), None if _NO_DATE.search(content) else _STYLE.search(attributes)]
            kind = b"".join(found[0] for found in kept if found).replace(b"'", b'"').replace(b't="e"', b't="str"')
            yield row, column, kind + b">" + content
        elif content and _FORMULA.search(content) and b"str" not in attributes:
            yield row, column, b' t="str"><v>#UNCOMPUTED!</v>'


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - 64
    return number - 1


def _letters(column: int) -> bytes:
    return (_letters(column // 26 - 1) if column >= 26 else b"") + bytes([65 + column % 26])
