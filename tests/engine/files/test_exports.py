"""Tests the CSV and Excel exports of a study, by reading them back with other libraries.

Their numbers are compared with the engine's own report, or with an independent series for the compound gamma loss.
Names such as "=1+1" and "<b>" check that a user's text never becomes a formula or markup.
"""

import csv
import math
import re
import zipfile

import numpy as np
import openpyxl
import pytest

import engine
from engine.cli import main
from engine.files.exports import charts as workbook_charts
from engine.files.exports import workbook
from engine.files.exports.formats import column_format, format_like
from engine.files.exports.inputs import Inputs
from engine.files.study_file import save
from tests import oracles
from tests.engine.files.studies import CLAIMS, GAMMA, everything
from tests.helpers import calculator_of, law, poisson, table

MODEL = poisson(3), law("gamma", shape=2, scale=5)


@pytest.fixture
def study(tmp_path):
    """The path of a saved study of one risk with one layer, both with awkward names."""
    save(
        engine.Study(table(*MODEL, name="=1+1", layer=[{"name": "<b>", "attachment": 10, "limit": 10}])),
        tmp_path / "study.toml",
    )
    return tmp_path / "study.toml"


def test_the_csv_has_every_distribution_and_agrees_with_the_series(study):
    out = study.with_suffix(".csv")
    assert main(["run", str(study), "--csv", str(out)]) == 0
    with out.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["name"] for row in rows} == {"'=1+1", "'=1+1: <b>", "'=1+1: Ceded", "'=1+1: Net"}
    gross = [row for row in rows if row["name"] == "'=1+1"]
    oracle = oracles.Series(*MODEL)
    assert [float(row["tail"]) for row in gross[::25]] == pytest.approx(
        [oracle.tail(float(row["amount"])) for row in gross[::25]], rel=1e-6
    )
    assert float(gross[0]["mass"]) == pytest.approx(float(gross[0]["cdf"])) == 1 - oracle.tail(0)


def test_the_workbook_has_the_figures_the_inputs_and_the_charts_but_no_formula(study):
    out = study.with_suffix(".xlsx")
    assert main(["run", str(study), "--xlsx", str(out)]) == 0
    book = openpyxl.load_workbook(out)
    level = engine.run(engine.load(study)).as_dict()["risks"][0]["levels"][0]
    assert [cell.value for cell in book["Figures"][3]][:5] == pytest.approx(list(level.values())[:5], rel=1e-14)
    assert book["Figures"]["A1"].value == "=1+1"
    assert not formulas_in(book)
    assert ("risk 1, severity, shape", 2) in [row[:2] for row in book["Inputs"].values]
    with zipfile.ZipFile(out) as archive:
        assert sum(name.startswith("xl/charts/chart") for name in archive.namelist()) == 12  # 3 for each distribution


def test_an_export_never_destroys_a_file(study, capsys):
    out = study.with_suffix(".csv")
    out.write_text("precious", encoding="utf-8")
    out.chmod(0o444)
    assert main(["run", str(study), "--csv", str(out)]) == 2 and "read-only" in capsys.readouterr().err
    assert main(["run", str(study), "--csv", str(study)]) == 2 and "overwrite the study" in capsys.readouterr().err
    assert out.read_text(encoding="utf-8") == "precious"


def formulas_in(book):
    """Return the cells of a workbook that hold formulas."""
    return [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]


def written(study, tmp_path):
    """Export a study, given as a dictionary, to out.xlsx, and return the workbook as openpyxl reads it."""
    out = tmp_path / "out.xlsx"
    workbook.write_workbook(calculator_of(study), out)
    return openpyxl.load_workbook(out)


@pytest.mark.usefixtures("fewer_years")
@pytest.mark.slow
def test_the_workbook_has_a_summary_and_real_tables_and_prints_briefly(tmp_path):
    study = everything()
    study["risk"][0]["claims"]["columns"] |= {"amount": ["<r>x</r>"] * 33, "=A1\n": [1.5] * 33}
    book = written(study, tmp_path)
    assert book.sheetnames == [
        "First page",
        "Summary",
        "Figures",
        "Fit",
        "Inputs",
        "Claims 1",
        "Claims used 1",
        "Distribution",
        "Charts",
    ]
    summary_cells = {cell for row in book["Summary"].values for cell in row}
    assert {"R&D <b>cover", "Second <i>note.", "<r>R&D</r>"} <= summary_cells
    assert f"NumPy {np.__version__}" in " ".join(map(str, summary_cells))
    assert "Exponential (used)" in (row[0] for row in book["Fit"].values)
    headings, *rows = book["Claims 1"].values
    assert headings == ("Amount", "Year", "Claim", "Line", "amount 2", "=A1") and rows[0][4] == "<r>x</r>"
    assert [row[0] for row in rows] == CLAIMS["amounts"] and book["Claims used 1"].max_row == 27
    assert [table.ref for table in book["Claims 1"].tables.values()] == ["A1:F34"]
    assert book["Claims 1"].freeze_panes == "A2"
    assert all(sheet.print_area for sheet in book) and book["Distribution"].print_area.endswith("$F$41")
    assert book["Inputs"].max_row < 50
    assert not formulas_in(book)


def test_numbers_are_formatted_and_not_rounded(tmp_path):
    """So few simulations leave the VaR short of its digits, which its format marks with (!)."""
    study = table(*MODEL, levels=["1 in 200", 0.9], method={"name": "monte_carlo", "simulations": 5000})
    figures = written(study, tmp_path)["Figures"]
    rare, _ = engine.run(engine.Study(study)).as_dict()["risks"][0]["levels"]
    assert [cell.value for cell in figures[3][:3]] == pytest.approx([0.995, rare["var"], rare["var_error"]], rel=1e-15)
    assert [cell.number_format for cell in (figures["A3"], figures["A4"])] == ['"1 in 200"', "#,##0%"]
    assert re.fullmatch(r'#,##0(\.0)?" \(!\)"', figures["B3"].number_format)
    assert [*map(format_like, ["1,234", "0.0120", "99.5%", "2.5e-9", "2.5e-9%"])] == [
        "#,##0",
        "#,##0.0000",
        "#,##0.0%",
        "0.0E+0",
        "0.0E+0",
    ]


def test_a_column_shows_its_smallest_number_wherever_that_is():
    columns = [1200, 5], [1200.5] * 300 + [0.00002], [1e-12, 1], ["a", ""], [2.25, "n/a"]
    assert [*map(column_format, columns)] == ["#,##0", "#,##0.00000", "0.000E+0", "", "#,##0.00"]


@pytest.mark.slow
def test_no_tail_chart_meets_a_zero(tmp_path):
    """LibreOffice draws nothing if a logarithmic axis meets a zero. A layer with an annual limit has such a tail."""
    book = written(table(*MODEL, layer=[{"attachment": 10, "limit": 10, "reinstatements": []}]), tmp_path)
    tails = [row[3] for row in book["Distribution"].values]
    with zipfile.ZipFile(tmp_path / "out.xlsx") as archive:
        charts = [archive.read(name).decode() for name in archive.namelist() if name.startswith("xl/charts/chart")]
    ranges = [re.search(r"\$D\$(\d+):\$D\$(\d+)", chart).groups() for chart in charts if "logBase" in chart]
    drawn = [tails[int(first) - 1 : int(last)] for first, last in ranges]
    assert 0 in tails and len(drawn) == 4 and all(len(each) > 100 and min(each) > 0 for each in drawn)


@pytest.mark.usefixtures("fewer_years")
@pytest.mark.slow
def test_many_risks_and_an_event_table_get_sheets_that_say_if_they_are_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 10)
    monkeypatch.setattr(workbook_charts, "_MOST_CURVES", 13)
    events = {"rate": [0.01] * 12, "mean": list(range(1, 13))}
    book = written({"format": 1, "risk": [*[GAMMA] * 13, {"events": events}]}, tmp_path)
    assert next(book["Risks"].values)[:3] == ("name", "frequency, family", "frequency, mean")
    headings, *rows = book["Event loss table 14"].values
    assert (
        headings[:3] == ("Event", "Rate", "Mean loss")
        and "first 10 of 12 rows" in headings[-1]
        and rows[9][:3] == ("Event 10", 0.01, 10)
    )
    headings, *rows = book["Distribution"].values
    assert "13 of the 15" in headings[-1] and rows[-1][0] == "Total"


def test_the_workbook_has_bands_and_developed_claims():
    def sheets(claims):
        study = calculator_of(table(*MODEL, claims=claims)).contents
        return {each.name: {name: list(cells) for name, cells in each.columns} for each in Inputs(study).tables}

    bands = {"bands": True, "amounts": [0, 10], "upper_ends": [10, math.inf], "counts": [7, 3]}
    assert sheets(bands) == {"Claims": {"From": [0, 10], "To": [10, "no limit"], "Claims": [7, 3]}}
    developed = sheets({"amounts": [4, 6], "years": [2023, 2024], "development": [1.5]})
    assert developed["Claims used"] == {"Amount": [4, 6], "Year": [2023, 2024], "Developed": [4, 9]}
