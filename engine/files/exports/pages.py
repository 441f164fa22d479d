"""Lays out the sheets of the Excel workbook, for the screen and for print, through XlsxWriter.

A TableSheet holds one long table. An ExhibitSheet holds a part of the report as exhibits one under another: paragraphs
(str), labelled lines (Facts) and small tables of results (Sheet). A cell has a style, which is a key of STYLES, and a
number format, which is one of Excel's codes. Widths are in characters, and heights in points.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from engine.core.progress import report_progress
from engine.files.exports.formats import FONT_SIZE, STYLES, Formats, number_formats
from engine.files.exports.spreading import as_year, entries_of, spread
from engine.views.exhibits import Exhibit, Facts, Lead, Subheading
from engine.views.sheet import Cell, Sheet, plain_values
from engine.views.spelled import NamedNumber, SpelledList

_A4 = 9  # Excel's number for that paper

_PORTRAIT = (523, 748)  # points across and down a page that are printed on, within the margins
_LANDSCAPE = (770, 501)  # likewise
_CHARACTER = 5.6  # points: a unit of a column's width, with its share of the padding
_LINE_SPACING = 1.4  # the height of a line, over the size of its font
_TALLEST_ROW = 409  # points, which is Excel's limit
_FIRST_WIDTH = 30  # the least width of the first column of exhibits, which holds names
_OTHER_WIDTH = 14  # the least width of any other column
_WIDEST = 44  # the most to which a column is widened for its text
_LEAST_COLUMNS = 7  # of a sheet of exhibits, across which its paragraphs run
_REMARK_COLUMNS = 3  # that a table's last column takes if it holds words
_MOST_IN_PORTRAIT = 10  # columns that can be read on an upright page
_MOST_ON_A_PAGE = 19  # columns that can be read on any page
_MOST_PRINTED_WHOLE = 100  # rows of a table that is printed in full
_PRINTED_OF_LONGER = 40  # rows that are printed of a longer table
_LONGEST_HEADING = 200  # characters, which with a number added is within Excel's limit of 255


class _StyledValue(NamedTuple):
    """One cell of a row that is about to be written."""

    value: Any
    style: str
    number_format: str = ""


class _SizedValue(NamedTuple):
    """A value with its number format, and the width that it then needs."""

    value: Any
    number_format: str
    width: int


class Worksheet:
    """A new sheet of the workbook, set up for A4 with a footer. `sheet` is XlsxWriter's own object."""

    def __init__(self, formats: Formats, name: str) -> None:
        self._formats = formats
        self.sheet = formats.book.add_worksheet(name)
        self.sheet.set_paper(_A4)
        self.sheet.set_margins(left=0.5, right=0.5, top=0.6, bottom=0.7)  # inches
        self.sheet.set_footer("&L&F: &A&RPage &P of &N")  # the file and the sheet on the left, the page on the right

    def _write(self, row: int, column: int, value: Any, style: str, number_format: str = "") -> None:
        """Write a number or a text, which is never taken for a formula. An empty text writes nothing."""
        if isinstance(value, str | bool):
            if text := str(value).lower() if isinstance(value, bool) else value:
                self.sheet.write_string(row, column, text.encode(errors="replace").decode(), self._formats[style, ""])
        else:
            self.sheet.write_number(row, column, value, self._formats[style, number_format])

    def _set_print_area(self, rows: int, columns: int) -> None:
        """Print so many rows and columns, on pages that are turned or repeated across if there are many columns."""
        self.sheet.print_area(0, 0, max(rows - 1, 0), columns - 1)
        self.sheet.fit_to_pages(math.ceil(columns / _MOST_ON_A_PAGE), 0)
        if columns > _MOST_ON_A_PAGE:
            self.sheet.repeat_columns(0)
        if columns > _MOST_IN_PORTRAIT:
            self.sheet.set_landscape()


class TableSheet(Worksheet):
    """A sheet with one Excel table, which can be sorted and filtered. Of a long one, only the first rows print."""

    def fill(
        self, headings: Sequence[str], rows: Sequence[Sequence[Any]], formats: Sequence[str], omission: str = ""
    ) -> None:
        """Write the table. `formats` has each column's number format, and `omission` says what was left out."""
        sheet = self.sheet
        for index, row in enumerate(rows, 1):
            if not index % 1000:
                report_progress("Writing the workbook", index / len(rows))
            for column, value in enumerate(row):
                self._write(index, column, value, "plain" if formats[column] else "plain words", formats[column])

        columns = []
        for column, heading in enumerate(_distinct(headings)):
            values = (row[column] for row in rows[:_MOST_PRINTED_WHOLE])
            lengths = (len(value if isinstance(value, str) else f"{value:,.2f}") for value in values)
            sheet.set_column(column, column, min(max(len(heading) + 3, _OTHER_WIDTH, *lengths) + 2, _WIDEST))
            style = "over figures" if formats[column] else "over words"
            columns.append({"header": heading, "header_format": self._formats[style, ""]})
        sheet.add_table(0, 0, max(len(rows), 1), len(columns) - 1, {"columns": columns, "style": "Table Style Light 1"})
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)

        printed = len(rows) if len(rows) <= _MOST_PRINTED_WHOLE else _PRINTED_OF_LONGER
        sheet.set_header(f"&LThe first {printed} of {len(rows):,} rows" if printed < len(rows) else "")
        self._set_print_area(printed + 1, len(columns))
        self._write(0, len(columns) + 1, omission, "cut")


class ExhibitSheet(Worksheet):
    """A sheet of exhibits, one under another.

    Paragraphs are written in merged cells. No spreadsheet fits a row to those, so every row is given its height.
    """

    def __init__(self, formats: Formats, name: str) -> None:
        super().__init__(formats, name)
        self._heights: list[float] = []  # of the rows written so far
        self._widths = [_FIRST_WIDTH]

    @property
    def _next_row(self) -> int:
        return len(self._heights)

    def fill(self, exhibits: Sequence[Exhibit], title: str = "", byline: str = "") -> None:
        """Write the exhibits under any title. Plots and the texts of files are left to the PDF."""
        exhibits = [spread(exhibit) if isinstance(exhibit, Sheet) else exhibit for exhibit in exhibits]
        self._choose_columns([exhibit for exhibit in exhibits if isinstance(exhibit, Sheet)])
        self._write_paragraph(title, "title")
        self._write_paragraph(byline, "note")
        block_starts = [0]  # the rows at which a page may begin
        for exhibit in exhibits:
            report_progress("Writing the workbook")
            if not isinstance(exhibit, Sheet | Facts | str):
                continue
            if self._heights:
                self._end_row(1)  # an empty row between exhibits
            self._write_exhibit(exhibit)
            if not isinstance(exhibit, Subheading):  # which stays with what follows it
                block_starts.append(self._next_row)

        for column, width in enumerate(self._widths):
            self.sheet.set_column(column, column, width)
        self.sheet.hide_gridlines(2)  # on the screen and in print
        if title:
            self.sheet.freeze_panes(1, 0)
        else:
            self.sheet.freeze_panes(0, 1)
        self._set_print_area(len(self._heights), len(self._widths))
        self.sheet.set_h_pagebreaks(list(self._page_breaks(block_starts)))

    def _choose_columns(self, tables: Sequence[Sheet]) -> None:
        """Make enough columns for the widest table, and fit the first to the tables' names."""
        count = _LEAST_COLUMNS
        for styles in map(_column_styles, tables):
            last_takes = _REMARK_COLUMNS if styles[-1] == "words" else 1
            count = max(count, len(styles) - 1 + last_takes)
        self._widths += [_OTHER_WIDTH] * (count - 1)
        names = (row[0] for table in tables for row in table.rows if isinstance(row[0], str))
        self._widths[0] = min(max([_FIRST_WIDTH, *map(len, names)]), _WIDEST)

    def _page_breaks(self, block_starts: Sequence[int]) -> Iterator[int]:
        """Yield the first row of each block that the end of a page would otherwise cut."""
        page_width, page_height = _PORTRAIT if len(self._widths) <= _MOST_IN_PORTRAIT else _LANDSCAPE
        # A sheet that is shrunk to the width of the page gets more rows on it.
        shrinkage = max(0.95 * _CHARACTER * sum(self._widths[:_MOST_ON_A_PAGE]) / page_width, 1)
        room = page_height * shrinkage
        used = 0.0
        for start, end in pairwise(block_starts):
            height = sum(self._heights[start:end])
            if used and used + height > room:
                yield start
                used = 0.0
            used += height

    def _write_exhibit(self, exhibit: Sheet | Facts | str) -> None:
        if isinstance(exhibit, Lead):
            self._write_paragraph(exhibit, "lead")
        elif isinstance(exhibit, Subheading):
            self._write_paragraph(exhibit, "subject")
        elif isinstance(exhibit, str):
            self._write_paragraph(exhibit, "note")
        elif isinstance(exhibit, Facts):
            self._write_facts(exhibit)
        else:
            self._write_table(exhibit)

    def _write_facts(self, facts: Facts) -> None:
        """Write each label in the first column, and its text across the others or its numbers in cells of their own."""
        self._write_paragraph(facts.title, "caption")
        style = "warning" if facts.alarming else "names"
        for label, text in facts.lines:
            self._write(self._next_row, 0, label, "note")
            label_lines = _wrapped_lines(label, self._widths[0])
            if entries := entries_of(text):
                self._write_entries(entries, label_lines)
                self._write_paragraph(text.remark if isinstance(text, SpelledList) else "", style, 1)
            else:
                self._write_paragraph(text or " ", style, 1 if label else 0, label_lines)

    def _write_entries(self, entries: Sequence[NamedNumber], least_lines: int) -> None:
        """Write a row for each of a labelled line's numbers, after its name if it has one."""
        for entry in entries:
            column = 1 + _REMARK_COLUMNS if entry.name else 1
            if entry.name:
                row = self._next_row
                self.sheet.merge_range(row, 1, row, column - 1, "", self._formats["names", ""])
                self._write(row, 1, as_year(entry.name), "names", "0")
            value, _ = _value_and_error(entry.value)
            self._write(self._next_row, column, value.value, "figures", value.number_format)
            self._widths[column] = max(self._widths[column], value.width + 1)
            self._end_row(max(least_lines, _wrapped_lines(entry.name, _REMARK_COLUMNS * _OTHER_WIDTH)))
            least_lines = 1

    def _write_table(self, table: Sheet) -> None:
        """Write a table of results, with each figure's error in a column of its own, and widen the columns to fit."""
        self._write_paragraph(table.title, "caption")
        styles = _column_styles(table)
        have_errors = table.columns_with_errors
        headings, _ = table.flattened([])
        heading_styles = [f"over {style.replace('errors', 'figures')}" for style in styles]
        self._write_row([_StyledValue(text, style) for text, style in zip(headings, heading_styles, strict=True)])
        for row in table.rows:
            values = []
            for cell, has_error in zip(row, have_errors, strict=True):
                value, error = _value_and_error(cell)
                values += [value, error] if has_error else [value]
            cells = []
            for column, (value, style) in enumerate(zip(values, styles, strict=True)):
                self._widths[column] = max(self._widths[column], value.width + 1)
                cells.append(_StyledValue(value.value, style, value.number_format))
            self._write_row(cells)
        for note in table.notes:
            self._write_paragraph(note, "note")
        for term, sentence in table.definitions:
            self._write_paragraph(f"{term}: {sentence}", "note")

    def _write_row(self, cells: Sequence[_StyledValue]) -> None:
        """Write one row of a table. If its last column is of words, that takes the rest of the page."""
        last = cells[-1]
        ends_in_words = last.style.endswith("words")
        lines = 1
        for column, cell in enumerate(cells[:-1] if ends_in_words else cells):
            self._write(self._next_row, column, cell.value, cell.style, cell.number_format)
            if isinstance(cell.value, str):
                lines = max(lines, _wrapped_lines(cell.value, self._widths[column]))
        if ends_in_words:
            self._write_paragraph(last.value or " ", last.style, len(cells) - 1, lines)
        else:
            self._end_row(lines)

    def _write_paragraph(self, text: str, style: str, column: int = 0, least_lines: int = 1) -> None:
        """Write a text from this column across the page, and end the row. An empty text takes no row."""
        if not text:
            return
        row = self._next_row
        last_column = max(min(len(self._widths), _MOST_ON_A_PAGE) - 1, column + 1)
        self.sheet.merge_range(row, column, row, last_column, "", self._formats[style, ""])
        self._write(row, column, text, style)
        scale = STYLES[style].get("font_size", FONT_SIZE) / FONT_SIZE
        width = sum(self._widths[column : last_column + 1]) / scale
        self._end_row(scale * max(_wrapped_lines(text, width), least_lines))

    def _end_row(self, lines: float) -> None:
        """Make the current row high enough for so many lines of ordinary text, and move on to the next."""
        height = min(lines * FONT_SIZE * _LINE_SPACING, _TALLEST_ROW)
        self.sheet.set_row(self._next_row, height)
        self._heights.append(height)


def _column_styles(table: Sheet) -> list[str]:
    """Return the style of each column of a table, with a further column after each that has errors."""
    styles = []
    for style, has_errors in zip(table.kinds, table.columns_with_errors, strict=True):
        styles += [style, "errors"] if has_errors else [style]
    return styles


def _value_and_error(cell: Cell) -> tuple[_SizedValue, _SizedValue]:
    """Return what to write for a cell's value and for its error."""
    value, error = plain_values(cell)
    if value == "" and cell != "":  # a figure that does not exist
        value = "n/a"
    formats = number_formats(cell)
    return _SizedValue(value, formats.value, formats.value_width), _SizedValue(
        error, formats.error, formats.error_width
    )


def _wrapped_lines(text: str, width: float) -> int:
    """Return how many lines a text takes when its words wrap at this width."""
    lines = 0
    for paragraph in text.split("\n"):
        used = math.inf  # so that the first word starts a line
        for length in map(len, paragraph.split(" ")):
            if used + 1 + length <= width:
                used += 1 + length
            else:
                lines += 1 + int(length // (width + 1))  # a word longer than a line runs on
                used = length % (width + 1)
    return lines


def _distinct(headings: Iterable[str]) -> list[str]:
    """Return the headings as an Excel table needs them: short, printable, and different whatever their case."""
    names: dict[str, str] = {}  # by their lower case
    for heading in headings:
        printable = "".join(letter if letter.isprintable() else " " for letter in heading)
        stem = printable.strip()[:_LONGEST_HEADING] or "Column"
        name = stem
        number = 1
        while name.lower() in names:
            number += 1
            name = f"{stem} {number}"
        names[name.lower()] = name
    return list(names.values())
