"""The distribution as CSV, and the study as an Excel workbook. Users' text is never written as a formula."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from engine.analyses.calculator import Calculator
from engine.analysis import report_of
from engine.core.frozen import FrozenTable
from engine.files.disk import write_atomically
from engine.files.exports.curves import curves
from engine.report import distributions, report_sheets
from engine.version import __version__
from engine.views.chart import Chart
from engine.views.sheet import Sheet

_COLUMNS = ("amount", "cdf", "tail", "density", "mass")
_CHARTED = 12
_SHEET_ROWS = 1_000_000


def write_workbook(calculator: Calculator, path: Path, shown: Sequence[Chart | Sheet] = ()) -> None:
    import xlsxwriter

    study, report, data = calculator.contents.table, report_of(calculator), io.BytesIO()
    what_if = [each for each in shown if isinstance(each, Sheet)]
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
    with xlsxwriter.Workbook(data, options) as book:
        bold = book.add_format({"bold": True})
        _write_sheets(book.add_worksheet("Figures"), report_sheets(report), bold)
        if what_if:
            _write_sheets(book.add_worksheet("What if"), what_if, bold)
        inputs = Sheet(f"Computed by Tailsum {__version__}", ["Input", "Value"], list(_inputs(study, "")))
        _write_sheets(book.add_worksheet("Inputs"), [inputs], bold)
        page, charts = book.add_worksheet("Distribution"), book.add_worksheet("Charts")
        page.write_row(0, 0, ["name", *_COLUMNS], bold)
        page.set_column(0, 5, 18)
        first = 1
        for index, (name, rows) in enumerate(curves(distributions(report))):
            if first + len(rows) > _SHEET_ROWS:
                page.write_string(first, 0, "The sheet is full. Export as CSV for the other distributions.")
                break
            for offset, row in enumerate(rows):
                _write_row(page, first + offset, [name, *row])
            if index < _CHARTED and rows:
                for place, (column, title) in enumerate(((4, "Density"), (2, "CDF"), (3, "Tail"))):
                    last = first + (len(rows) if title == "Tail" else min(len(rows), 801)) - 1
                    charts.insert_chart(16 * index, 8 * place, _chart(book, title, first, last, column))
            first += len(rows)
    write_atomically(path, data.getvalue())


def _chart(book: Any, title: str, first: int, last: int, column: int) -> Any:
    chart = book.add_chart({"type": "scatter", "subtype": "straight"})
    cells = {"categories": ["Distribution", first, 1, last, 1], "values": ["Distribution", first, column, last, column]}
    chart.add_series({"name": ["Distribution", first, 0], **cells})
    chart.set_title({"name": title})
    chart.set_legend({"position": "bottom"})
    chart.set_x_axis({"name": "Amount", "label_position": "low"})
    chart.set_y_axis({"log_base": 10, "num_format": "0E+0"} if title == "Tail" else {"min": 0})
    return chart


def _write_row(page: Any, line: int, values: Sequence[str | float], style: Any = None) -> None:
    for column, value in enumerate(values):
        if value != "":
            (page.write_string if isinstance(value, str) else page.write_number)(line, column, value, style)


def _write_sheets(page: Any, sheets: Sequence[Sheet], bold: Any) -> None:
    page.set_column(0, 0, 36)
    page.set_column(1, 12, 20)
    line = 0
    for sheet in sheets:
        headings, rows = sheet.flattened()
        for index, row in enumerate([[sheet.title], headings, *rows, *([note] for note in sheet.notes), []]):
            _write_row(page, line, row, bold if index < 2 else None)  # type: ignore[arg-type]
            line += 1


def _inputs(value: Any, place: str) -> Iterator[list[Any]]:
    if isinstance(value, FrozenTable):
        for key, item in value.items():
            yield from _inputs(item, f"{place}, {key}" if place else key)
    elif isinstance(value, tuple) and len(value) > 10_000:
        yield [place, f"{len(value):,} values, kept in the study file"]
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from _inputs(item, f"{place} {index + 1}")
    else:
        yield [place, str(value).lower() if isinstance(value, bool) else value]
