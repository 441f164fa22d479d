"""The study as an Excel workbook."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from engine.analyses import fitting
from engine.analyses.calculator import Calculator
from engine.core.figure import number_text
from engine.files.disk import write_atomically
from engine.files.exports.curves import COLUMNS, curves
from engine.files.exports.formats import BLUE, Formats, like
from engine.files.exports.inputs import Inputs, Tabulation
from engine.files.exports.pages import ExhibitSheet, TableSheet, Worksheet
from engine.files.exports.paper import Paper, paper_of
from engine.files.exports.reproduction import provenance
from engine.report import distributions, report_sheets
from engine.views.chart import Chart
from engine.views.exhibits import DATA, FIT
from engine.views.sheet import Sheet

_MOST_ROWS = 250_000  # of a table: each cell takes about 150 bytes and 10 microseconds
_SHEET_ROWS = 1_000_000
_MOST_CURVES = 100  # distributions, each of about a thousand rows and a tenth of a second
_CHARTED = 12  # distributions, which fill two pages
_BODY = 801  # rows of a distribution that are its body, on an even grid
_FAINTEST = 1e-12  # tail on a chart. Spreadsheets draw nothing at all on a logarithmic axis that meets a zero.
_CHART = 400, 260  # pixels
_ROWS, _COLUMNS, _PER_PAGE = 13, 6, 6  # the cells that a chart covers, and the rows of charts on a page
_SAMPLE = 200  # rows by which a column's number format is chosen


def write_workbook(calculator: Calculator, path: Path, what_if: Sequence[Chart | Sheet] = ()) -> None:
    import xlsxwriter

    study, paper, data = calculator.contents, paper_of(calculator), io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
    with xlsxwriter.Workbook(data, options) as book:
        formats, inputs = Formats(book), Inputs(study)
        book.set_properties({"title": " ".join(paper.title.split()), "author": " ".join(study.author.split())})
        ExhibitSheet(formats, "Summary").fill([*paper.first_page, provenance(study)], paper.title, paper.byline)
        ExhibitSheet(formats, "Figures").fill(report_sheets(paper.report, fitting.ANALYSIS, brief=True))
        if any(map(fitting.ANALYSIS.input_of, study.risks)):
            ExhibitSheet(formats, "Fit").fill([*paper.chapters[DATA], *paper.chapters.get(FIT, ())], "Data and fit")
        if tried := [each for each in what_if if isinstance(each, Sheet)]:
            ExhibitSheet(formats, "What if").fill(tried)
        width = max(map(len, inputs.rows))
        headings = ["Input", "Value", *(f"Value {k}" for k in range(2, width))]
        rows = [row + [""] * (width - len(row)) for row in inputs.rows]
        TableSheet(formats, "Inputs").fill(headings, rows, [""] * width)
        for table in inputs.tables:
            _tabulate(TableSheet(formats, table.name), table)
        _distributions(formats, paper)
    write_atomically(path, data.getvalue())


def _tabulate(page: TableSheet, table: Tabulation) -> None:
    count = max(len(values) for _, values in table.columns)
    rows = list(zip_longest(*(values[:_MOST_ROWS] for _, values in table.columns), fillvalue=""))
    cut = f"Only the first {_MOST_ROWS:,} of {count:,} rows. The study file has them all." * (count > _MOST_ROWS)
    numbers = ["0" if name == "Year" else _number_format(values[:_SAMPLE]) for name, values in table.columns]
    page.fill([name for name, _ in table.columns], rows, numbers, cut)


def _number_format(values: Sequence[Any]) -> str:
    """With the places that its smallest number needs to show four digits, unless fewer show them all."""
    sizes = [abs(value) for value in values if not isinstance(value, str) and value]
    if not sizes:
        return "" if all(isinstance(value, str) for value in values) else "General"
    places = max(len(number_text(size, 12).partition(".")[2]) for size in sizes)
    enough = max(3 - math.floor(math.log10(min(sizes))), 2)
    return like("0." + "0" * min(places, enough)) if enough < 10 else "0.000E+0"


def _distributions(formats: Formats, paper: Paper) -> None:
    table, charts = TableSheet(formats, "Distribution"), Worksheet(formats, "Charts").sheet
    every, listed, drawn = list[list[Any]](), 0, 0
    count = len(whole := distributions(paper.report))
    kept = range(count) if count <= _MOST_CURVES else [*range(_MOST_CURVES - _CHARTED), *range(count - _CHARTED, count)]
    for index, (name, rows) in zip(kept, curves([whole[k] for k in kept]), strict=True):
        if len(every) + len(rows) > _SHEET_ROWS:
            break
        listed += 1
        if rows and not _CHARTED // 2 <= index < count - _CHARTED // 2:  # the last are of the whole study
            for place, title in enumerate(("Density", "CDF", "Tail")):
                charts.insert_chart(_ROWS * drawn, _COLUMNS * place, _chart(formats.book, title, len(every) + 1, rows))
            drawn += 1
        every += ([name, *row] for row in rows)
    amounts = _number_format([row[1] for row in every[1 : _SAMPLE + 1]])
    cut = f"Only {listed} of the {count:,} distributions. Export as CSV for them all." * (listed < count)
    table.fill(COLUMNS, every, ["", amounts, "0.000000", *["0.000E+0"] * 3], cut)
    charts.set_header(f"&L{drawn} of the {count:,} distributions" * (drawn < count))
    charts.hide_gridlines(2)
    charts.set_column_pixels(0, 3 * _COLUMNS, math.ceil(_CHART[0] / _COLUMNS) + 1)
    charts.print_area(0, 0, max(_ROWS * drawn - 1, 0), 3 * _COLUMNS - 1)
    charts.set_h_pagebreaks(list(range(_ROWS * _PER_PAGE, _ROWS * drawn, _ROWS * _PER_PAGE)))
    charts.fit_to_pages(1, 0)


def _axis_format(highest: float) -> str:
    """In thousands, millions or billions, where the ticks are whole ones."""
    power = min(int(math.log10(max(highest, 1) / 10) // 3), 3)
    return f'#,##0{"," * power}"{("k", "m", "bn")[power - 1]}"' if power > 0 else "General"


def _chart(book: Any, title: str, first: int, rows: Sequence[Sequence[float]]) -> Any:
    """Of one distribution, whose rows begin at this line."""
    column, chart = COLUMNS.index(title.lower()), book.add_chart({"type": "scatter", "subtype": "straight"})
    count = min(len(rows), _BODY)
    up: dict[str, Any] = {"min": 0} | ({"max": 1, "num_format": "0%"} if title == "CDF" else {"num_format": "0.0E+0"})
    if title == "Tail":
        count = max(next((k for k, row in enumerate(rows) if not row[column - 1] > _FAINTEST), len(rows)), 1)
        least = 10.0 ** math.floor(math.log10(min(max(rows[count - 1][column - 1], _FAINTEST), 0.1)))
        up = {"log_base": 10, "min": least, "max": 1, "num_format": "0E+0"}
    cells = {
        key: ["Distribution", first, k, first + count - 1, k] for key, k in (("categories", 1), ("values", column))
    }
    chart.add_series({"name": ["Distribution", first, 0], "line": {"width": 1.5, "color": BLUE}, **cells})
    chart.set_title({"name": title, "name_font": {"size": 11}})
    chart.set_legend({"position": "bottom"})
    chart.set_x_axis({"label_position": "low", "crossing": "min", "num_format": _axis_format(rows[count - 1][0])})
    chart.set_y_axis(up | {"major_gridlines": {"visible": True, "line": {"color": "#D5DAE2"}}})
    chart.set_size({"width": _CHART[0], "height": _CHART[1] - 6})
    return chart
