"""Tests that the workbook holds numbers as numbers: parameters, intervals, errors and percentages."""

import io
import re

import openpyxl
import pytest

from engine.files.exports.spreading import spread
from engine.files.exports.workbook import write_workbook
from engine.files.study_file import read_table
from engine.views.sheet import Sheet
from engine.views.spelled import NamedNumber, SpelledInterval, SpelledList, SpelledNumber
from resources import FOLDER
from tests.helpers import calculator_of

NUMBER = r"[-+−]?\d[\d,]*\.?\d*(e[-+]?\d+)?(%|k|m|bn)?"
WITH_ERROR = rf"{NUMBER}( ± {NUMBER})?"
NUMBERS_AS_TEXT = re.compile(
    "|".join(
        [
            rf"(about |roughly )?{WITH_ERROR}( a year| \(\w+\))?",  # one number
            rf"{NUMBER} to {NUMBER}",  # an interval
            rf"{NUMBER}(; {NUMBER})+",  # a list
            rf"[a-z]+\d? {WITH_ERROR}([;,] [a-z]+\d? {WITH_ERROR})*",  # named parameters
            rf"[^.]*\(.* = {NUMBER}.*\)\.?",  # a distribution with its parameters
        ]
    )
)


def workbook_of(number, folder):
    (path,) = (FOLDER / "examples").glob(f"{number:02}-*.toml")
    write_workbook(calculator_of(read_table(path)), folder / "book.xlsx")
    return openpyxl.load_workbook(io.BytesIO((folder / "book.xlsx").read_bytes()), read_only=True)


@pytest.mark.parametrize("number", [7, *(pytest.param(k, marks=pytest.mark.slow) for k in (13, 19, 20))])
def test_no_cell_spells_out_numbers(number, tmp_path):
    sheets = (sheet for sheet in workbook_of(number, tmp_path) if sheet.title != "Distribution")
    cells = ((sheet.title, cell) for sheet in sheets for row in sheet.rows for cell in row)
    # Headings are bold, and may be ages in months.
    texts = [(title, cell.value) for title, cell in cells if isinstance(cell.value, str) and not cell.font.b]
    assert len(texts) > 50
    assert [(title, text) for title, text in texts if NUMBERS_AS_TEXT.fullmatch(text)] == []


def test_each_parameter_stands_beside_its_name(tmp_path):
    rows = [[cell for cell in row if cell is not None] for row in workbook_of(1, tmp_path)["Summary"].values]
    first = rows.index(["Frequency", "Poisson: mean count λ", 100])
    assert [row[-1] for row in rows[first : first + 3]] == [100, 0, 2]


def test_intervals_and_lists_are_spread_over_columns():
    two = SpelledList("a 1 ± 0.1; b 2", [NamedNumber("a", 1.0, 0.1), NamedNumber("b", 2.0)])
    rows = [["2020", SpelledInterval("1 to 2", 1.04, 2.01), two], ["All", SpelledNumber("3", 3.2), "Failed"]]
    sheet = spread(Sheet("", ["Year", "Range", "Parameters"], rows))
    assert sheet.headings[1:6] == ["Range, lower", "Range, upper", "Parameter 1", "Value 1", "Standard error 1"]
    assert sheet.rows == [[2020, 1.04, 2.01, "a", 1.0, 0.1, "b", 2.0, ""], ["All", 3.2, 3.2, *[""] * 5, "Failed"]]
