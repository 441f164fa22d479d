"""Reads CSV files and other text as a Grid of cells, and works out what separates the cells.

`opening.py` calls `text_grid` with a file's text or with pasted text. The separator may be a tab, a semicolon, a bar, a
comma, spaces (which `aligned.py` handles), or a dash or colon in a list typed by hand. Commas take the most care, since
they also stand inside numbers such as 1,234 and 12,5.
"""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise, takewhile
from typing import Any

from engine.core.progress import report_progress
from engine.errors import ModelError, quoted
from engine.files.disk import plain_lines
from engine.files.tables.aligned import spaced_rows
from engine.files.tables.dates import MONTH
from engine.files.tables.grid import (
    GAP,
    MAX_CELLS,
    MAX_ROWS,
    SAMPLE,
    SPARE_ROWS,
    TOO_LARGE,
    Ambiguity,
    Grid,
    columns_of,
    packed_columns_of,
)
from engine.files.tables.numbers import SIGN_BEFORE, is_number
from engine.files.tables.wrapped import unwrapped

_ONE_COLUMN = "\x1f"  # a separator that text does not contain, so that each line is one cell
_CHUNK_SIZE = 2**18  # characters handled in one call, so that no call holds up other threads
_LEAST_PACKED = 2**22  # characters: the cells of a shorter text take little memory as they are
# A line that could be a single number with commas in it, such as $1,234.50.
_COMMA_NUMBER = re.compile(r'[^\d,"]{0,5}\d[\d.\s\']*(,\d+)*(\.\d+)?[^\d,"]{0,5}')
# The start of a web page, of XML or of JSON.
_MARKUP = re.compile(
    r'\s*(<(\?xml|!doctype|html|head|meta|body|table|style|div)|mime-version:|\{\s*"|\[\s*[\[{])', re.I
)
# A comma that is part of neither a number nor prose, and so must separate cells.
_SEPARATING_COMMA = re.compile(r"(?<!\d),(?! [^\s\d])|,(?![\d ])|, {2}|\d{4},\d{3}|[-/:]\d+,\d")
# An amount whose commas separate its thousands, or stand before two decimals.
_AMOUNT_WITH_COMMAS = re.compile(
    rf"(?<!\S)[-(]?{SIGN_BEFORE}?"
    r"(?:[1-9]\d{0,2}(?:,\d\d)*(?:,\d{3})+(?:\.\d+)?|(?!(?:19|20)\d\d,)\d+(?:[.'’]\d{3})*,\d\d)"
    r"(?![\d,]|\.\d)"
)
_DATE_WITH_COMMA = re.compile(rf"{MONTH}\.?(?: \d\d?\w{{0,2}})?, (?:19|20)\d\d")
_IN_HEADINGS = re.compile(r"\(.*?\)|(?<![\d,.])(?:(?:19|20)\d\d|000s?)\b")  # digits that a heading may have
# What may stand between the cells of a list that was typed by hand.
_TYPED_MARKS = (re.compile(r" [-–—] "), re.compile(r": "), re.compile(r" = "))
_MOST = 0.7  # share of the lines for which a rule must hold; the others may be titles and totals
_COMMENT = re.compile(r"\s*(#|//) ")  # the start of a line of comment


def text_grid(text: str, decimal: str | None = None, save_memory: bool = False) -> Grid:
    """Return the cells of a text. `decimal` is the decimal mark, if the user has chosen one.

    With `save_memory`, the columns of a long CSV file are packed, which makes their cells slower to read.
    """
    text = plain_lines(text)
    _check_is_a_table(text)
    declared = re.match(r'"?sep=(.)"?\s*?\n', text)  # Excel's way to name the separator in the first line
    if declared:
        text = "\n" + text[declared.end() :]
    text = unwrapped(text)
    separator = declared[1] if declared else _separator(text, decimal)
    if separator in (" ", _ONE_COLUMN) and (mark := _typed_separator(text)):
        parted = ([cell.strip() for cell in mark.split(line)] for line in _lines(text))
        return Grid(columns_of(_within_limit(parted, text)), separator=GAP)
    if separator == " ":
        sample = list(islice(_lines(text), SAMPLE))
        rows = _with_row_names(_within_limit(spaced_rows(_lines(text), sample), text), separator)
        return Grid(columns_of(rows), separator=GAP if _has_no_narrow_gaps(sample) else " ")
    return _csv_grid(text, separator, save_memory and len(text) >= _LEAST_PACKED)


def _check_is_a_table(text: str) -> None:
    """Raise ModelError if the text is damaged, binary, markup or too long."""
    if 0 < text.count("\x00", 0, 4096) < 3 and "\ufffd" not in text[:100] and text[:4].isprintable():
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise ModelError(
            f"line {line} holds a NUL character, which a text file should not have. The file may be damaged, so "
            "export it again"
        )
    if "\x00" in text[:4096]:
        raise ModelError("is neither text nor a workbook (CSV, TSV, xlsx, xls and ods can be read)")
    if _MARKUP.match(text):
        raise ModelError(
            "is a web page, an XML file or a JSON file, which Tailsum cannot read. Open it in a spreadsheet, and save "
            "it as xlsx or CSV"
        )
    if text.count("\n") > MAX_ROWS + SPARE_ROWS:
        raise ModelError(f"has more than {MAX_ROWS:,} rows, which is the most that Tailsum can read")


def _csv_grid(text: str, separator: str, packed: bool) -> Grid:
    """Return the cells of a text with this separator, in which a cell may stand between quotation marks."""
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = _with_row_names(_within_limit(reader, text), separator)
        columns: Sequence[Sequence[str]] = packed_columns_of(rows) if packed else columns_of(rows)
    except csv.Error as error:
        raise ModelError(
            f"line {reader.line_num}: {error}. Check for a quotation mark that is opened and never closed"
        ) from None
    if columns and reader.line_num > len(columns[0]):
        _refuse_swallowed_rows(columns, separator)
    return Grid(columns, separator=separator)


def _has_no_narrow_gaps(lines: Sequence[str]) -> bool:
    """Return whether no single space stands between digits where it could be a thousands separator."""
    return not any(re.search(r"(?<![\d.,/-])\d{1,3} \d{3}(?!\d)", line) for line in lines) and _set_in_columns(lines)


def _within_limit(rows: Iterable[list[str]], text: str) -> Iterator[list[str]]:
    """Yield the rows of this text, but refuse it at the first row so wide that its grid would have too many cells.

    The cells would take gigabytes before they could be counted, whereas the lines are counted at once.
    """
    height = text.count("\n")
    is_exact = '"' not in text
    rows = iter(rows)
    while batch := list(islice(rows, SAMPLE)):
        width = max(map(len, batch))
        if height * width > MAX_CELLS and not is_exact:
            height -= _line_breaks_in_cells(text)
            is_exact = True
        if height * width > MAX_CELLS:
            raise ModelError(
                f"{TOO_LARGE}: it has {height:,} rows of {width:,} columns. Remove the rows or columns that you do "
                "not need"
            )
        yield from batch


def _line_breaks_in_cells(text: str) -> int:
    """Return the number of line breaks that stand between quotation marks."""
    count = 0
    is_open = False
    for start in range(0, len(text), _CHUNK_SIZE):
        report_progress()
        pieces = text[start : start + _CHUNK_SIZE].split('"')
        first_quoted = 0 if is_open else 1
        count += "".join(pieces[first_quoted::2]).count("\n")
        is_open ^= len(pieces) % 2 == 0
    return count


def _with_row_names(rows: Iterable[list[str]], separator: str) -> Iterable[list[str]]:
    """Return the rows, with an empty heading put in front if the first column numbers them and has none.

    R's write.table numbers the rows, and writes one heading fewer than there are columns.
    """
    rows = iter(rows)
    head, *body = list(islice(rows, SAMPLE)) or [[]]
    if (
        len(body) > 1
        and all(len(row) == len(head) + 1 and row[-1] and re.fullmatch(r"\d{1,9}", row[0]) for row in body)
        and all(int(above[0]) < int(below[0]) for above, below in pairwise(body))
        and not (separator == "," and all(re.fullmatch(r"\d{3}(\.\d+)?|\d\d", row[-1]) for row in body))
        and not re.fullmatch(r"(19|20)\d\d", body[0][0])
    ):
        head = ["", *head]
    return chain([head], body, rows)


def _lines(text: str) -> Iterable[str]:
    """Yield the lines of a text a chunk at a time, so that the whole of it is never copied."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK_SIZE) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _refuse_swallowed_rows(columns: Sequence[Sequence[Any]], separator: str) -> None:
    """Raise ModelError if a cell of several lines holds what look like whole rows of the table."""
    for column in columns:
        for index, cell in enumerate(column):
            if "\n" in cell and any(
                line.count(separator) >= len(columns) - 1 and re.search(r"\d", line) for line in cell.split("\n")[1:]
            ):
                raise ModelError(
                    f"row {index + 1}: a quotation mark is never closed, so the following rows are read as part of "
                    "one cell. Correct it in the file"
                )


def _first_lines(text: str) -> list[str]:
    """Return a sample of the lines, without blank lines and comments."""
    return [line for line in text[:200_000].split("\n")[:SAMPLE] if line.strip() and not _COMMENT.match(line)]


def _typed_separator(text: str) -> re.Pattern[str] | None:
    """Return the dash or colon that parts the cells of a list typed by hand, as in 3 Jan 2017 - Fire - £5,141."""
    lines = _first_lines(text)
    data = [line for line in lines if re.search(r"\d", line)]
    if not data or _set_in_columns(data):
        return None
    if lines[0] not in data and len({len(line.split()) for line in lines}) == 1:
        return None  # every word stands under a heading, so a dash is an empty cell
    for mark in _TYPED_MARKS:
        rows = [mark.split(line.strip()) for line in data]
        width = Counter(map(len, rows)).most_common(1)[0][0]
        with_amounts = sum(len(row) == width and any(map(is_number, row)) for row in rows)
        if width > 1 and with_amounts > _MOST * len(rows):
            return mark
    return None


def _separator(text: str, decimal: str | None) -> str:
    """Return the character that separates the cells, judged from the first lines."""
    lines = _first_lines(text)
    data = [line for line in lines if re.search(r"\d", line)] or lines
    bare = [re.sub(r'"[^"]*"', '"', line) for line in data]  # the lines of data, without their quoted texts
    for separator in "\t;|":
        if sum(separator in line for line in bare) > len(bare) / 2:
            return separator
    if _set_in_columns(bare) or _commas_are_in_amounts(lines, bare):
        return " "
    if sum("," in line for line in bare) and not _commas_are_in_numbers(lines, bare, decimal):
        return ","
    split = sum(bool(re.search(r'[\d"]\S* .*[\d"]', line)) and not is_number(line) for line in bare)
    return " " if split > len(bare) / 2 else _ONE_COLUMN


def _set_in_columns(lines: Sequence[str]) -> bool:
    """Return whether most lines have a gap between columns, and no comma that separates cells.

    A gap is two spaces or more. Where the lines are padded to one length, a single space will do.
    """
    mostly_one_length = 2 * max(Counter(map(len, lines)).values(), default=0) > len(lines)
    gap = r"[^\s,] {2,}[^\s,]"
    if mostly_one_length and any(line[0] == " " for line in lines):
        gap += r"|\S (?!\d{3}\b)\S|\d{4} \d"
    gapped = sum(bool(re.search(gap, line)) and not _SEPARATING_COMMA.search(line) for line in lines)
    return gapped > 0.6 * len(lines)


def _headings_have_commas(lines: Sequence[str]) -> bool:
    """Return whether a line of words has a comma with no space after it, as prose never has."""
    wordy = (line for line in lines if not re.search(r"\d", _IN_HEADINGS.sub("", line)))
    return any(re.search(r",(?! |$)", line) for line in wordy)


def _commas_are_in_amounts(lines: Sequence[str], bare: Sequence[str]) -> bool:
    """Return whether the lines have other things beside their amounts, and commas only within amounts or dates."""
    if _headings_have_commas(lines):
        return False
    with_commas = [line for line in bare if "," in line]
    explained = [
        line
        for line in with_commas
        if not is_number(line)
        if "," not in _DATE_WITH_COMMA.sub("", _AMOUNT_WITH_COMMAS.sub("", line))
    ]
    if len(explained) <= _MOST * len(with_commas):
        return False
    # In 3 Jan 17,500 the digits before the comma end a date.
    return not all(re.match(rf"(\d\d? )?{MONTH} \d\d,\d", line) for line in explained)


def _commas_are_in_numbers(lines: Sequence[str], bare: Sequence[str], decimal: str | None) -> bool:
    """Return whether the commas belong to numbers such as 1,5 or 1,234,567, and do not separate cells.

    `bare` are the lines of data without their quoted texts. Where lines such as 12,5 could be one cell or two, the
    user's `decimal` mark decides, and without one the user is asked.
    """
    spaced = (re.fullmatch(r"[^,]*\d +[\d.]+(,\d+)*(\.\d+)?", line.strip()) for line in bare[len(bare) // 4 :])
    if all(spaced) and not _headings_have_commas(lines):
        return True
    numbers = [line.strip() for line in bare if _COMMA_NUMBER.fullmatch(line.strip())]
    if len(numbers) < _MOST * len(bare):
        return sum("," in line for line in bare) < len(bare) / 2
    headings = list(takewhile(lambda line: not _COMMA_NUMBER.fullmatch(line.strip()), lines))
    if headings:
        return "," not in re.sub(r'"[^"]*"', "q", headings[-1])
    if _headings_have_commas(lines):  # they stand under a title that looks like a number, such as "LGD 40%"
        return False
    fields = [line.split(",") for line in numbers]
    if len(set(map(len, fields))) > 1 or any(re.match(r"0\d", field) for row in fields for field in row[1:]):
        return True  # columns would be as many in each line, and would not start with 0
    if any(all(re.fullmatch(r"(19|20)\d\d", row[k]) for row in fields) for k in (0, -1)) or len(fields[0]) > 2:
        return False
    if any("." in row[-1] and len(row[-1].split(".")[0]) != 3 for row in fields):
        return False
    if decimal is None:
        question = f"Is {quoted(numbers[0])} one number with a decimal comma, or does the comma separate two cells?"
        raise Ambiguity(
            question,
            {
                "One number, with a decimal comma": ("decimal", ","),
                "Two cells: decimals have a point": ("decimal", "."),
            },
        )
    return decimal == "," or all(re.fullmatch(r"\d{3}(\.\d+)?", row[-1]) for row in fields)
