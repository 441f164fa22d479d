"""Writes a study and its results as an Excel workbook, for the window's export and for `tailsum-cli run --xlsx`.

The sheets are First page and Summary (as in the report), Figures, any Result, Fit, Stresses, What if and What changed,
Inputs with a further sheet for each input that has rows, and last Distribution and Charts.
"""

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
from engine.views.exhibits import APPENDIX, CHANGES, DATA, FIT, RESULT, STRESSES, WHAT_IF, Exhibit, Facts, Plots

_MOST_ROWS = 250_000  # of a table: each cell takes about 150 bytes and 10 microseconds


def write_workbook(calculator: Calculator, path: Path, changes: Sequence[Exhibit] = ()) -> None:
    """Write the workbook of a calculator's study. Any `changes` from an older study get a sheet."""
    import xlsxwriter

    study = calculator.contents
    paper = paper_of(calculator, changes)
    data = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
    with xlsxwriter.Workbook(data, options) as book:
        formats = Formats(book)
        book.set_properties({"title": " ".join(paper.title.split()), "author": " ".join(study.author.split())})
        ExhibitSheet(formats, "First page").fill(list(paper.first_page.exhibits()), paper.title, paper.byline)
        methods = [exhibit for exhibit in paper.chapters[APPENDIX] if isinstance(exhibit, Facts)]
        ExhibitSheet(formats, "Summary").fill([*paper.summary, *methods], paper.title, paper.byline)
        ExhibitSheet(formats, "Figures").fill(report_sheets(paper.report, fitting.ANALYSIS, brief=True))
        if RESULT in paper.chapters:
            ExhibitSheet(formats, "Result").fill(paper.chapters[RESULT], RESULT)
        if any(map(fitting.ANALYSIS.input_of, study.risks)):
            ExhibitSheet(formats, "Fit").fill([*paper.chapters[DATA], *paper.chapters.get(FIT, ())], "Data and fit")
        for chapter in (STRESSES, WHAT_IF, CHANGES):
            if any(not isinstance(exhibit, Plots) for exhibit in paper.chapters.get(chapter, ())):
                ExhibitSheet(formats, chapter).fill(paper.chapters[chapter], chapter)
        _add_inputs(formats, Inputs(study))
        add_distributions(formats, distributions(paper.report))
    write_atomically(path, data.getvalue())


def _add_inputs(formats: Formats, inputs: Inputs) -> None:
    """Add the sheet Inputs, and a sheet for each input that is a table."""
    width = max(map(len, inputs.rows))
    headings = ["Input", "Value", *(f"Value {number}" for number in range(2, width))]
    rows = [row + [""] * (width - len(row)) for row in inputs.rows]
    TableSheet(formats, "Inputs").fill(headings, rows, [""] * width)
    for table in inputs.tables:
        _add_table(formats, table)


def _add_table(formats: Formats, table: Tabulation) -> None:
    """Add a sheet with a table's first rows, and a note if there are more."""
    count = max(len(values) for _, values in table.columns)
    rows = list(zip_longest(*(values[:_MOST_ROWS] for _, values in table.columns), fillvalue=""))
    omission = ""
    if count > _MOST_ROWS:
        omission = f"This sheet has only the first {_MOST_ROWS:,} of {count:,} rows. The study file has them all."
    number_formats = ["0" if name == "Year" else column_format(values) for name, values in table.columns]
    TableSheet(formats, table.name).fill([name for name, _ in table.columns], rows, number_formats, omission)
