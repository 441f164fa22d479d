"""One sheet of the workbook: exhibits one under another, or a single long table."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

from engine.core.progress import tell
from engine.files.exports.formats import LOOKS, TYPE, Formats, number_formats
from engine.views.exhibits import Exhibit, Facts, Lead, Subheading
from engine.views.sheet import Cell, Sheet, plain_values

_A4, _PRINTED = 9, (523, 748)  # Excel's number for it, and the points of it that are printed on
_LETTER = 5.6  # points: a unit of a column's width, with its share of the padding
_LEADING, _TALLEST = 1.4, 409  # a line over its type, and Excel's limit on a row, in points
_FIRST, _OTHER, _WIDEST = 30, 14, 44  # letters in a column
_LEAST_COLUMNS, _REMARKS = 7, 3  # across which text runs, and that a last column of remarks takes
_UPRIGHT, _ACROSS = 10, 19  # the most columns that can be read on an upright page, and on any
_WHOLE_ROWS, _PAGE_ROWS = 100, 40  # a table with more than the first prints only the second


class Worksheet:
    def __init__(self, formats: Formats, name: str) -> None:
        self._formats, self.sheet = formats, formats.book.add_worksheet(name)
        self.sheet.set_paper(_A4)
        self.sheet.set_margins(0.5, 0.5, 0.6, 0.7)
        self.sheet.set_footer("&L&F: &A&RPage &P of &N")

    def _write(self, line: int, column: int, value: Any, look: str, number: str = "") -> None:
        if isinstance(value, str | bool):
            if text := str(value).lower() if isinstance(value, bool) else value:
                self.sheet.write_string(line, column, text.encode(errors="replace").decode(), self._formats[look, ""])
        else:
            self.sheet.write_number(line, column, value, self._formats[look, number])

    def _print(self, rows: int, columns: int) -> None:
        self.sheet.print_area(0, 0, max(rows - 1, 0), columns - 1)
        self.sheet.fit_to_pages(math.ceil(columns / _ACROSS), 0)
        if columns > _ACROSS:
            self.sheet.repeat_columns(0)
        if columns > _UPRIGHT:
            self.sheet.set_landscape()


class TableSheet(Worksheet):
    def fill(
        self, headings: Sequence[str], rows: Sequence[Sequence[Any]], numbers: Sequence[str], cut: str = ""
    ) -> None:
        """As an Excel table. `numbers` are the columns' formats, and `cut` says what it leaves out."""
        sheet, first, columns = self.sheet, rows[:_WHOLE_ROWS], []
        for line, row in enumerate(rows, 1):
            if not line % 1000:
                tell("Writing the workbook", line / len(rows))
            for column, value in enumerate(row):
                self._write(line, column, value, "plain" if numbers[column] else "plain words", numbers[column])
        for k, heading in enumerate(_distinct(headings)):
            lengths = (len(row[k]) if isinstance(row[k], str) else len(f"{row[k]:,.2f}") for row in first)
            sheet.set_column(k, k, min(max(len(heading) + 3, _OTHER, *lengths) + 2, _WIDEST))
            columns.append(
                {"header": heading, "header_format": self._formats["over figures" if numbers[k] else "over words", ""]}
            )
        sheet.add_table(0, 0, max(len(rows), 1), len(columns) - 1, {"columns": columns, "style": "Table Style Light 1"})
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        printed = len(rows) if len(rows) <= _WHOLE_ROWS else _PAGE_ROWS
        sheet.set_header(f"&LThe first {printed} of {len(rows):,} rows" * (printed < len(rows)))
        self._print(printed + 1, len(columns))
        self._write(0, len(columns) + 1, cut, "cut")


class ExhibitSheet(Worksheet):
    """Every row is given its height, since no spreadsheet fits one to merged cells."""

    def __init__(self, formats: Formats, name: str) -> None:
        super().__init__(formats, name)
        self._heights: list[float] = []
        self._widths = [_FIRST]

    def fill(self, exhibits: Sequence[Exhibit], title: str = "", byline: str = "") -> None:
        """Plots are left to the PDF."""
        needs = (
            len(kinds := _kinds(x)) + (_REMARKS - 1) * (kinds[-1] == "words") for x in exhibits if isinstance(x, Sheet)
        )
        self._widths += [_OTHER] * (max([_LEAST_COLUMNS, *needs]) - 1)
        names = (row[0] for x in exhibits if isinstance(x, Sheet) for row in x.rows if isinstance(row[0], str))
        self._widths[0] = min(max([_FIRST, *map(len, names)]), _WIDEST)
        self._say(title, "title")
        self._say(byline, "note")
        starts = [0]
        for exhibit in exhibits:
            tell("Writing the workbook")
            if isinstance(exhibit, Sheet | Facts | str):
                self._end_row(int(bool(self._heights)))
                self._exhibit(exhibit)
                starts += [len(self._heights)] * (not isinstance(exhibit, Subheading))
        for column, width in enumerate(self._widths):
            self.sheet.set_column(column, column, width)
        self.sheet.hide_gridlines(2)
        self.sheet.freeze_panes(int(bool(title)), int(not title))
        self._print(len(self._heights), len(self._widths))
        self.sheet.set_h_pagebreaks(list(self._breaks(starts)))

    def _breaks(self, starts: Sequence[int]) -> Iterator[int]:
        """Before each exhibit that would otherwise be parted."""
        across, down = _PRINTED if len(self._widths) <= _UPRIGHT else (_PRINTED[1] + 22, _PRINTED[0] - 22)
        room, used = down * max(0.95 * _LETTER * sum(self._widths[:_ACROSS]) / across, 1), 0.0
        for start, end in pairwise(starts):
            height = sum(self._heights[start:end])
            if used and used + height > room:
                yield start
                used = 0.0
            used += height

    def _exhibit(self, exhibit: Sheet | Facts | str) -> None:
        if isinstance(exhibit, str):
            self._say(
                exhibit,
                "lead" if isinstance(exhibit, Lead) else "subject" if isinstance(exhibit, Subheading) else "note",
            )
            return
        self._say(exhibit.title, "caption")
        if isinstance(exhibit, Facts):
            for label, text in exhibit.lines:
                self._write(len(self._heights), 0, label, "note")
                self._say(
                    text or " ",
                    "warning" if exhibit.alarming else "names",
                    int(bool(label)),
                    _lines(label, self._widths[0]),
                )
            return
        kinds, paired = _kinds(exhibit), exhibit.paired
        self._row(
            [
                (text, f"over {kind.replace('errors', 'figures')}", "")
                for text, kind in zip(exhibit.flattened([])[0], kinds, strict=True)
            ]
        )
        for row in exhibit.rows:
            values = [each for cell, pair in zip(row, paired, strict=True) for each in _values(cell)[: 1 + pair]]
            for column, (_, _, letters) in enumerate(values):
                self._widths[column] = max(self._widths[column], letters + 1)
            self._row([(value, kind, number) for (value, number, _), kind in zip(values, kinds, strict=True)])
        for note in exhibit.notes:
            self._say(note, "note")

    def _row(self, cells: Sequence[tuple[Any, str, str]]) -> None:
        """Each a value, a look and a number format. A last one of words takes the rest of the page."""
        remarks, lines = cells[-1][1].endswith("words"), 1
        for column, (value, look, number) in enumerate(cells[: len(cells) - remarks]):
            self._write(len(self._heights), column, value, look, number)
            lines = max(lines, _lines(value, self._widths[column]) if isinstance(value, str) else 1)
        if remarks:
            self._say(cells[-1][0] or " ", cells[-1][1], len(cells) - 1, lines)
        else:
            self._end_row(lines)

    def _say(self, text: str, look: str, column: int = 0, least: int = 1) -> None:
        """From this column across the page."""
        if text:
            line, last = len(self._heights), max(min(len(self._widths), _ACROSS) - 1, column + 1)
            self.sheet.merge_range(line, column, line, last, "", self._formats[look, ""])
            self._write(line, column, text, look)
            size = LOOKS[look].get("font_size", TYPE) / TYPE
            self._end_row(size * max(_lines(text, sum(self._widths[column : last + 1]) / size), least))

    def _end_row(self, lines: float) -> None:
        if lines:
            self.sheet.set_row(len(self._heights), height := min(lines * TYPE * _LEADING, _TALLEST))
            self._heights.append(height)


def _kinds(sheet: Sheet) -> list[str]:
    """The look of each column, with those of the errors."""
    pairs = zip(sheet.kinds, sheet.paired, strict=True)
    return [each for kind, pair in pairs for each in (kind, "errors")[: 1 + pair]]


def _values(cell: Cell) -> list[tuple[Any, str, int]]:
    """The value and the error, each with its number format and the letters that it takes."""
    (value, error), (numbers, letters) = plain_values(cell), number_formats(cell)
    return [("n/a" if value == "" != cell else value, numbers[0], letters[0]), (error, numbers[-1], letters[1])]


def _lines(text: str, letters: float) -> int:
    """As words wrap."""
    count = 0
    for paragraph in text.split("\n"):
        used = math.inf
        for length in map(len, paragraph.split(" ")):
            fits = used + 1 + length <= letters
            count, used = (
                (count, used + 1 + length)
                if fits
                else (count + 1 + int(length // (letters + 1)), length % (letters + 1))
            )
    return count


def _distinct(headings: Iterable[str]) -> list[str]:
    """As a table needs them: short, printable, and different whatever their case."""
    found: dict[str, str] = {}
    for heading in headings:
        name = "".join(letter if letter.isprintable() else " " for letter in heading).strip()[:200] or "Column"
        names = (name + f" {k}" * (k > 1) for k in range(1, len(found) + 2))
        name = next(each for each in names if each.lower() not in found)
        found[name.lower()] = name
    return list(found.values())
