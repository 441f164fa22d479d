"""Looks over an xlsx file before the library calamine reads it, and repairs what that library would get wrong.

The library takes memory for the whole rectangle around a sheet's cells, fails on a date far out of range, and gives an
error or an uncomputed formula as an empty cell. So `workbook.py` first calls `surveyed`, which searches each sheet's
XML and rewrites it where need be. The same pass gathers the merged cells and the number formats. For speed, the sheets
are searched with regular expressions and are not parsed.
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

from engine.core.progress import report_progress
from engine.files.tables.grid import MAX_CELLS, MAX_COLUMNS, TOO_LARGE, Merge, is_sparse, with_gaps
from engine.files.tables.number_formats import RowsByFormat, number_format

BOOK = "xl/workbook.xml"
_STYLES = "xl/styles.xml"
_STYLED = re.compile(rb'c r="([A-Z]+)\d+" s="(\d+)"[^/>]*>')  # a cell's column letters and its style
_BUILT_IN_PERCENTAGES = {"9": "0%", "10": "0.00%"}  # formats that a workbook uses without defining them
# A currency in the code of a number format.
_SIGN = re.compile(r"""\[\$([^]-]+)|" ?([A-Z]{3}) ?"|(?<!\[)([$€£¥])""")
_CHUNK_SIZE = 2**20  # bytes in one search, so that no search holds up other threads
_NO_CELLS = b"<worksheet><sheetData/></worksheet>"
# The start of a row with its attributes, or else a cell with its attributes and its content.
_TAG = re.compile(rb"<(?:\w+:)?(?:row\b([^>]*)>|c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>))", re.DOTALL)
_ADDRESS = re.compile(rb"""\sr=["']([A-Z]*)(\d+)["']""")  # the address of a cell or a row, such as r="B12"
_STYLE = re.compile(rb"""\ss=["']\w*["']""")
_TYPE = re.compile(rb"""\st=["']\w*["']""")
_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_FAR = rb"-?+(?:\d{10}|[\d.]++[eE][+\d])"  # a value of 1e9 or more, which is too many days for a date
_NO_DATE = re.compile(b"v>" + _FAR)
_PLAINLY_NO_DATE = re.compile(b"<v>" + _FAR)  # the same, where tags have no namespace prefix
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v>[^<]|is>)")
_UNCOMPUTED = (b"</f></c>", b"</f><v/>", b"</f><v />", b"</f><v></v>")  # how a formula with no value ends


@dataclass(frozen=True)
class Survey:
    """What was found in one sheet's XML. Rows and columns count from 0, as they stand in the original sheet.

    If the sheet was rewritten with its empty stretches closed up, `rows` and `columns` list those that were kept.
    `fault` says why the sheet cannot be read, if it cannot. `currencies` and `formats` give, by column, the currencies
    that number formats show, and the rows whose format says more than their value.
    """

    merges: Sequence[Merge] = ()
    rows: Sequence[int] | None = None
    columns: Sequence[int] | None = None
    fault: str = ""
    currencies: Mapping[int, set[str]] = field(default_factory=dict)
    formats: Mapping[int, RowsByFormat] = field(default_factory=dict)


def surveyed(data: bytes) -> tuple[bytes, dict[str, Survey]]:
    """Return the bytes to give to the library, which are repaired if need be, and each sheet's survey by its name."""
    surveys = {}
    rewritten: dict[str, bytes] = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        codes = _format_codes(archive)
        styles = _currency_styles(codes)
        for name, path in _sheet_paths(archive).items():
            xml = archive.read(path)
            safe, survey = _survey_sheet(xml)
            surveys[name] = replace(survey, currencies=_currencies(xml, styles), formats=_formats(xml, codes))
            if safe is not xml:
                rewritten[path] = safe
        if not rewritten:
            return data, surveys
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as target:
            for path in dict.fromkeys(archive.namelist()):
                if path.lower().endswith((".xml", ".rels")):
                    target.writestr(path, rewritten.pop(path, b"") or archive.read(path))
    return copy.getvalue(), surveys


def _sheet_paths(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return the path in the archive of each sheet's XML, by the sheet's name."""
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
    defined = {
        entry.get("numFmtId", ""): entry.get("formatCode", "") for entry in root.iterfind("{*}numFmts/{*}numFmt")
    }
    codes = _BUILT_IN_PERCENTAGES | defined
    numbers = (style.get("numFmtId", "") for style in root.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % style: codes[number] for style, number in enumerate(numbers) if number in codes}


def _currency_styles(codes: Mapping[bytes, str]) -> dict[bytes, str]:
    """Return the currency that each style of cell shows, or none at all if the workbook knows only one."""
    signs = {style: _SIGN.search(code) for style, code in codes.items()}
    styles = {style: sign[1] or sign[2] or sign[3] for style, sign in signs.items() if sign}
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
        report_progress("Looking over the workbook")
        stop = xml.find(b"</row>", start + _CHUNK_SIZE) + 1 or len(xml)
        for letters, row, style in styled.findall(xml, start, stop):
            rows[letters, style].append(int(row))
        start = stop
    by_column: dict[int, dict[str, list[int]]] = defaultdict(dict)
    for (letters, style), numbers in rows.items():
        by_column[_column_index(letters)].setdefault(codes[style], []).extend(numbers)
    return dict(by_column)


def _currencies(xml: bytes, styles: dict[bytes, str]) -> dict[int, set[str]]:
    """Return for each column the currencies that its cells show. `styles` gives the currency of each style of cell."""
    by_column: dict[int, set[str]] = {}
    for letters, style in {cell.groups() for cell in _STYLED.finditer(xml)} if styles else ():
        if style in styles:
            by_column.setdefault(_column_index(letters), set()).add(styles[style])
    return by_column


def _survey_sheet(xml: bytes) -> tuple[bytes, Survey]:
    """Return a sheet's XML as the library should read it, which is the same object if it is sound, and its survey."""
    merges = [
        (int(top) - 1, _column_index(left), int(bottom) - 1, _column_index(right))
        for left, top, right, bottom in _MERGE.findall(xml, max(xml.rfind(b"sheetData>"), 0))
    ]
    if _is_ordinary(xml):
        if b' t="e"' in xml:
            xml = xml.replace(b' t="e"', b' t="str"')  # so that errors are read as their text
        return xml, Survey(merges)
    rows = set()
    columns = set()
    count = 0
    for row, column, _ in _repaired_cells(xml):
        rows.add(row)
        columns.add(column)
        count += 1
    kept_rows = with_gaps(rows)
    kept_columns = with_gaps(columns, from_top=False)
    height = len(kept_rows)
    width = len(kept_columns)
    if width > MAX_COLUMNS or height * width > MAX_CELLS or is_sparse(height, width, count):
        return _NO_CELLS, Survey(fault=TOO_LARGE)
    return _closed_up(xml, kept_rows, kept_columns), Survey(merges, kept_rows, kept_columns)


def _closed_up(xml: bytes, kept_rows: Sequence[int], kept_columns: Sequence[int]) -> bytes:
    """Return the XML of a sheet that has the same cells, repaired, in only these rows and columns."""
    numbers = {row: k for k, row in enumerate(kept_rows, 1)}
    letters = {column: _column_letters(k) for k, column in enumerate(kept_columns)}
    out = io.BytesIO()
    out.write(b"<worksheet><sheetData><row>")
    previous_row = None
    for row, column, cell in _repaired_cells(xml):
        if row != previous_row:
            out.write(b"</row><row>")
        out.write(b'<c r="%s%d"%s</c>' % (letters[column], numbers[row], cell))
        previous_row = row
    out.write(b"</row></sheetData></worksheet>")
    return out.getvalue()


def _is_ordinary(xml: bytes) -> bool:
    """Return whether a sheet's cells are written as Excel writes them, fill a modest rectangle, and need no repair."""
    last_address = _ADDRESS.match(xml, xml.rfind(b'<c r="') + 2)
    if not last_address:
        return False
    last_row = last_address[2]
    address = re.compile(rb'<c r="([A-Z]{1,3})\d{1,%d}"' % len(last_row))
    letters = set()
    count = 0
    start = 0
    while start < len(xml):
        report_progress("Looking over the workbook")
        stop = xml.find(b"</row>", start + _CHUNK_SIZE) + 1 or len(xml)
        chunk = xml[start:stop]
        start = stop
        columns = address.findall(chunk)
        if len(columns) != chunk.count(b"<c ") + chunk.count(b"<c>") or _PLAINLY_NO_DATE.search(chunk):
            return False
        if b"</f>" in chunk and any(sign in chunk for sign in _UNCOMPUTED):
            return False
        letters.update(columns)
        count += len(columns)
    height = int(last_row)
    width = max(map(_column_index, letters), default=0) + 1
    return width <= MAX_COLUMNS and height * width <= MAX_CELLS and not is_sparse(height, width, count)


def _repaired_cells(xml: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Yield the row and column of each filled cell, with its XML from after its address to before its closing tag.

    An error or an uncomputed formula becomes text. A value too large for a date loses its style, which may be a date's.
    """
    row = -1
    column = -1
    for index, tag in enumerate(_TAG.finditer(xml)):
        if not index % 2000:
            report_progress("Looking over the workbook")
        row_attributes, attributes, content = tag.groups()
        # A row or a cell with no address follows the one before.
        if row_attributes is not None:
            address = _ADDRESS.search(row_attributes)
            row = int(address[2]) - 1 if address else row + 1
            column = -1
            continue
        if address := _ADDRESS.search(attributes):
            row = int(address[2]) - 1
            column = _column_index(address[1])
        else:
            column += 1
        if content and _VALUE.search(content):
            style = None if _NO_DATE.search(content) else _STYLE.search(attributes)
            kept = b"".join(attribute[0] for attribute in (_TYPE.search(attributes), style) if attribute)
            yield row, column, kept.replace(b"'", b'"').replace(b't="e"', b't="str"') + b">" + content
        elif content and _FORMULA.search(content) and b"str" not in attributes:
            yield row, column, b' t="str"><v>#UNCOMPUTED!</v>'


def _column_index(letters: bytes) -> int:
    """Return 0 for column A, 25 for Z, 26 for AA, and so on."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - 64  # the code of A is 65
    return number - 1


def _column_letters(column: int) -> bytes:
    """Return the letters of the column with this index from 0."""
    return (_column_letters(column // 26 - 1) if column >= 26 else b"") + bytes([65 + column % 26])
