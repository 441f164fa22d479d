"""A claims file as columns of cells, whatever its format."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile, zip_longest
from typing import Any

from engine.core.progress import tell
from engine.errors import ModelError, quoted, unknown
from engine.files.disk import decode, plain_lines

MAX_ROWS = 2_000_000
MAX_COLUMNS = 500
MAX_CELLS = 40_000_000
MAX_MEGABYTES = 300
_MAX_UNPACKED = 1500 * 2**20
_ONE_COLUMN = "\x1f"
_COMMA_NUMBER = re.compile(r'[^\d,"]{0,5}\d[\d.\s\']*(,\d+)*(\.\d+)?[^\d,"]{0,5}')


class Ambiguity(ModelError):
    """The file can be read in more than one way. `option` settles it, and `answers` maps labels to its values."""

    def __init__(self, question: str, option: str, answers: dict[str, Any]) -> None:
        flags = " or ".join(f'--{option.replace("_", "-")} "{value}"' for value in list(answers.values())[:6])
        super().__init__(f"{question} Settle it with {flags}.")
        self.question, self.option, self.answers = question, option, answers


@dataclass(frozen=True, eq=False)
class Grid:
    """Equally long columns of text, numbers and dates. An empty cell is an empty string."""

    columns: list[list[Any]]
    sheets: tuple[str, ...] = ()
    sheet: str = ""
    separator: str = ""

    @property
    def height(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def row(self, index: int) -> list[Any]:
        return [column[index] for column in self.columns]


def read_grid(data: bytes, sheet: str | None = None, decimal: str | None = None) -> Grid:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(data, sheet)
    return text_grid(decode(data), decimal)


def text_grid(text: str, decimal: str | None = None) -> Grid:
    text = plain_lines(text)
    if "\x00" in text[:4096]:
        raise ModelError("is neither text nor a workbook (CSV, TSV, xlsx, xls and ods can be read)")
    if text.count("\n") > MAX_ROWS + 1000:
        raise ModelError(f"has more than the limit of {MAX_ROWS:,} rows")
    declared = re.match(r'"?sep=(.)"?\s*?\n', text)
    text = "\n" + text[declared.end() :] if declared else text
    separator = declared[1] if declared else _separator(text, decimal)
    if separator == " ":
        wide = len(re.findall(r"\S {2,}\S", text[:20_000])) >= 0.8 * text[:20_000].strip().count("\n")
        return Grid(
            _columns(re.split(r" {2,}" if wide else r" +", line.strip()) for line in _lines(text)), separator=" "
        )
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    try:
        columns = _columns(reader)
    except csv.Error as error:
        raise ModelError(f"line {reader.line_num}: {error}; is a quotation mark left open?") from None
    if columns and reader.line_num > len(columns[0]):
        _refuse_swallowed_rows(columns, separator)
    return Grid(columns, separator=separator)


def _lines(text: str) -> Iterable[str]:
    start = 0
    while start < len(text):  # in pieces, so that no single call holds up other threads
        end = text.find("\n", start + 2**18) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _refuse_swallowed_rows(columns: list[list[Any]], separator: str) -> None:
    for column in columns:
        for index, cell in enumerate(column):
            if "\n" in cell and any(
                line.count(separator) >= len(columns) - 1 and re.search(r"\d", line) for line in cell.split("\n")[1:]
            ):
                raise ModelError(f"row {index + 1}: a quotation mark is left open, so that the next rows run into it")


def _separator(text: str, decimal: str | None) -> str:
    lines = [line for line in text[:200_000].split("\n")[:400] if line.strip()]
    data = [line for line in lines if re.search(r"\d", line)] or lines
    bare = [re.sub(r'"[^"]*"', "q", line) for line in data]
    for separator in "\t;|":
        if sum(separator in line for line in bare) > len(bare) / 2:
            return separator
    if sum("," in line for line in bare) and not _commas_are_in_numbers(lines, bare, decimal):
        return ","
    grouped = r"[^\d]{0,5}\d{1,3}( \d{3})*([.,]\d+)?[^\d]{0,5}"
    split = sum(bool(re.search(r"\d\S* +\S*\d", line)) and not re.fullmatch(grouped, line.strip()) for line in bare)
    return " " if split > len(bare) / 2 else _ONE_COLUMN


def _commas_are_in_numbers(lines: Sequence[str], bare: Sequence[str], decimal: str | None) -> bool:
    """Whether a file with commas has one column of numbers such as 1,5 or 1,234,567, or columns set by spaces."""
    if all(re.fullmatch(r"[^,]*\d +[\d.]+(,\d+)*(\.\d+)?", line.strip()) for line in bare[len(bare) // 4 :]):
        return True
    numbers = [line.strip() for line in bare if _COMMA_NUMBER.fullmatch(line.strip())]
    if len(numbers) < 0.7 * len(bare):
        return sum("," in line for line in bare) < len(bare) / 2
    headings = list(takewhile(lambda line: not _COMMA_NUMBER.fullmatch(line.strip()), lines))
    if headings:
        return "," not in re.sub(r'"[^"]*"', "q", headings[-1])
    fields = [line.split(",") for line in numbers]
    if len(set(map(len, fields))) > 1 or any(re.match(r"0\d", field) for row in fields for field in row[1:]):
        return True
    if any(all(re.fullmatch(r"(19|20)\d\d", row[k]) for row in fields) for k in (0, -1)) or len(fields[0]) > 2:
        return False
    if any("." in row[-1] and len(row[-1].split(".")[0]) != 3 for row in fields):
        return False
    if decimal is None:
        question = f"Is {quoted(numbers[0])} one number with a decimal comma?"
        raise Ambiguity(question, "decimal", {"Yes, a decimal comma": ",", "No, decimals have a point": "."})
    return decimal == "," or all(re.fullmatch(r"\d{3}(\.\d+)?", row[-1]) for row in fields)


def _columns(rows: Iterable[Sequence[Any]]) -> list[list[Any]]:
    columns: list[list[Any]] = []
    rows, height = iter(rows), 0
    while batch := list(islice(rows, 500)):
        tell(f"Reading row {height:,}")
        width = max(max(map(len, batch)), len(columns), 1)
        if width > MAX_COLUMNS or height > MAX_ROWS + 1000 or height * width > MAX_CELLS:
            raise ModelError(f"exceeds the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS} columns or {MAX_CELLS:,} cells")
        columns += [[""] * height for _ in range(width - len(columns))]
        for column, cells in zip_longest(columns, zip_longest(*batch, fillvalue=""), fillvalue=[""] * len(batch)):
            column.extend(cells)
        height += len(batch)
    return columns


def _workbook(data: bytes, sheet: str | None) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(item.file_size for item in archive.infolist()) > _MAX_UNPACKED:
                    raise ModelError(f"unpacks to more than the limit of {_MAX_UNPACKED >> 20:,} MB")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = tuple(book.sheet_names)
        if sheet is not None and sheet not in names:
            raise ModelError(unknown("sheet", sheet, names))
        best: tuple[int, Grid] = (-1, Grid([], names))
        for name in [sheet] if sheet is not None else names:
            page = book.get_sheet_by_name(name)
            if page.height * page.width > MAX_CELLS:
                raise ModelError(f"sheet {quoted(name)} exceeds the limit of {MAX_CELLS:,} cells")
            columns = _columns(page.iter_rows()) if page.height else []
            digits = max(
                (sum(isinstance(c, int | float) or str(c)[:1].isdigit() for c in column[:5000]) for column in columns),
                default=0,
            )
            best = max(best, (digits, Grid(columns, names, name)), key=lambda scored: scored[0])
        return best[1]
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise ModelError(f"cannot be read as a workbook; it may be damaged or have a password ({error})") from None
