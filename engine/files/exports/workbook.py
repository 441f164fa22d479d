"""The study as an Excel workbook."""

from __future__ import annotations

import io
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from engine.analyses import fitting
from engine.analyses.calculator import Calculator
from engine.files.disk import write_atomically
from engine.files.exports.charts import add_distributions
from engine.files.exports.formats import Formats, column_format
from engine.files.exports.inputs import Inputs, Tabulation
from engine.files.exports.pages import ExhibitSheet, TableSheet
from engine.files.exports.paper import paper_of
from engine.report import distributions, report_sheets
from engine.views.chart import Chart
from engine.views.exhibits import DATA, FIT, REPRODUCTION
from engine.views.sheet import Sheet

_MOST_ROWS = 250_000  # of a table: each cell takes about 150 bytes and 10 microseconds


def write_workbook(calculator: Calculator, path: Path, what_if: Sequence[Chart | Sheet] = ()) -> None:
    import xlsxwriter

    study, paper, data = calculator.contents, paper_of(calculator), io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
    with xlsxwriter.Workbook(data, options) as book:
        formats, inputs = Formats(book), Inputs(study)
        book.set_properties({"title": " ".join(paper.title.split()), "author": " ".join(study.author.split())})
        ExhibitSheet(formats, "Summary").fill(
            [*paper.first_page, paper.chapters[REPRODUCTION][0]], paper.title, paper.byline
        )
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
        add_distributions(formats, distributions(paper.report))
    write_atomically(path, data.getvalue())


def _tabulate(page: TableSheet, table: Tabulation) -> None:
    count = max(len(values) for _, values in table.columns)
    rows = list(zip_longest(*(values[:_MOST_ROWS] for _, values in table.columns), fillvalue=""))
    cut = f"Only the first {_MOST_ROWS:,} of {count:,} rows. The study file has them all." * (count > _MOST_ROWS)
    numbers = ["0" if name == "Year" else column_format(values) for name, values in table.columns]
    page.fill([name for name, _ in table.columns], rows, numbers, cut)
