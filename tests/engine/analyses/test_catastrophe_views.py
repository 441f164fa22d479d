"""What the report says of exceedance curves and year loss tables: how far they reach, and their own tables."""

import math

import numpy as np
import pytest

from engine.analyses import reinsurance, tables
from engine.analyses.reinsurance.periods import period_chart, period_sheet, return_periods
from engine.analyses.result.company import company_result
from engine.analyses.result.views import result_sheet
from engine.analyses.result.write_up import result_write_up
from engine.analyses.tables.catastrophe import curve_sheet, worst_years
from engine.analyses.tables.shares import row_shares
from engine.analyses.tables.views import description, risk_periods
from engine.analyses.what_if.measures import subjects_of
from engine.analyses.what_if.trials import Trials
from engine.files.exports.inputs import Inputs
from engine.views.sheet import SHORTFALL_MARK, cell_text
from engine.views.summary_sheets import level_sheet
from tests.engine.model.test_catastrophe import LOSSES, PERIODS, by_year, curve, random_years, study, var_and_es
from tests.helpers import calculator_of, law, poisson, report

MOTOR = {"name": "Motor", "frequency": poisson(3), "severity": law("exponential", scale=2)}
YEARS = {"years": random_years(1, count=1000)}
QUOTA_SHARE = {"layer": [{"share": 0.5, "price": 1}]}


def marks(cells):
    return [cell_text(cell).endswith(SHORTFALL_MARK) for cell in cells]


def table_of(risk):
    return calculator_of(study(risk)).contents.risks[0].rows


@pytest.mark.parametrize(
    ("risk", "level", "words", "marked"),
    [
        (curve("aggregate"), 0.4, "first point, 1 at 1 in 2. The model has no annual loss below", [True, True]),
        (curve("occurrence"), "1 in 2", "first point, 1 at 1 in 2. The model has no event below", [True, True]),
        (curve("aggregate", [2, 10, 1000], [0, 5, 9]), 0.4, None, [False, False]),
        (curve("aggregate"), "1 in 499", None, [False, False]),
        (curve("aggregate"), "1 in 500", "so ES is probably too low", [False, True]),
        (curve("occurrence"), 0.999, "so ES is probably too low", [False, True]),
        (curve("aggregate"), "1 in 1001", "beyond the exceedance curve's last point, 130 at 1 in 1,000", [True, True]),
        (YEARS, 0.99, None, [False, False]),
        (YEARS, 0.991, "fewer than 10 of the year loss table's 1,000 years", [True, True]),
        (YEARS, 0.999, "rest on fewer than 10 of the year loss table's 1,000 years", [True, True]),
        (YEARS, 0.9991, "longer than the 1,000 years", [True, True]),
    ],
)
def test_a_level_beyond_the_table_has_a_warning_and_its_figures_a_mark(risk, level, words, marked):
    gross = calculator_of(study(risk, levels=[level])).gross(0)
    assert [words in warning for warning in gross.warnings] == ([True] if words else [])
    assert marks(level_sheet(gross).rows[0][1:]) == marked


def test_every_loss_that_rests_on_the_table_has_the_warning():
    storm = curve("aggregate", name="Storm", premium=20, **QUOTA_SHARE)
    both = study(storm, MOTOR | {"premium": 9}, levels=[0.9, 0.9995])
    result = report(both)
    storm, motor = result["risks"]
    total = result["total"]
    for part in (storm, storm["ceded"], storm["net"], storm["result"], storm["gross_result"]):
        assert sum(text.startswith("At 99.95%, the return period lies beyond") for text in part["warnings"]) == 1
    for part in (total, total["ceded"], total["net"], total["result"], total["gross_result"]):
        assert sum(text.startswith("At 99.95%") and "Storm" in text for text in part["warnings"]) == 1
    assert not motor["warnings"] + motor["result"]["warnings"]
    rows = {row[0]: marks(row[1:]) for row in result_sheet(company_result(calculator_of(both), "")).rows}
    assert rows["Capital at 99.95%"] == [True, True]
    assert rows["Capital at 90%"] == rows["Expected result"] == [False, False]


@pytest.mark.parametrize(("level", "is_marked"), [(0.99, False), (0.9995, True)])
def test_the_opening_sentence_of_the_report_marks_such_a_capital(level, is_marked):
    write_up = result_write_up(calculator_of(study(curve("aggregate", premium=20), levels=[level])), "")
    assert (SHORTFALL_MARK in write_up.opening.lead) == is_marked


def test_a_what_if_repeats_the_warning_at_its_own_level():
    contents = calculator_of(study(curve("aggregate"), MOTOR, levels=[0.9, 0.9995])).contents
    for subject in subjects_of(contents, [0]):
        cautions = {each.label: Trials(contents, subject, each).cautions for each in subject.measures}
        assert cautions["VaR 99.95%"]
        assert not cautions["VaR 90%"] + cautions["Mean"]


@pytest.mark.parametrize(
    ("risk", "layer", "warned"),
    [
        (curve("occurrence"), {"attachment": 30, "limit": 100}, False),
        (curve("occurrence"), {"attachment": 30, "limit": 101}, True),
        (curve("occurrence"), {"attachment": 130}, True),
        (curve("occurrence"), {"annual_deductible": 130, "annual_limit": 50}, False),
        (curve("aggregate"), {"annual_deductible": 100, "annual_limit": 30}, False),
        (curve("aggregate"), {"annual_deductible": 100, "annual_limit": 50}, True),
        (curve("aggregate"), {"share": 0.5}, False),
        (YEARS, {"attachment": 5, "limit": 1e4}, True),
        (MOTOR | {"policy": {"limit": 3}}, {"attachment": 1, "limit": 5}, False),
    ],
)
def test_a_layer_whose_top_the_table_never_reaches_says_so(risk, layer, warned):
    warnings = report(study(risk | {"layer": [layer]}))["risks"][0]["layers"][0]["warnings"]
    assert any("reaches the top of this layer" in text for text in warnings) == warned


def test_the_return_periods_of_a_year_loss_table_are_those_of_its_years():
    table = YEARS["years"]
    largest = np.zeros(table["count"])
    np.maximum.at(largest, np.array(table["year"]) - 1, table["loss"])
    sheet = risk_periods(calculator_of(study(YEARS)), 0)
    for level, total, event in sheet.rows:
        assert total.figure.value == pytest.approx(var_and_es(by_year(table), round(level, 9))[0])
        assert event.figure.value == var_and_es(largest, round(level, 9))[0]
        assert marks([total, event]) == [level > 0.991] * 2
    assert "fewer than 10 of the year loss table's 1,000 years" in sheet.notes[0]


@pytest.mark.parametrize(("kind", "column"), [("aggregate", "Gross AEP"), ("occurrence", "Gross OEP")])
def test_the_return_periods_of_a_curve_give_back_its_points(kind, column):
    sheet = risk_periods(calculator_of(study(curve(kind, PERIODS[:-1], LOSSES[:-1]))), 0)
    cells = {round(1 / (1 - row[0])): row[sheet.headings.index(column)] for row in sheet.rows}
    assert [cells[period].figure.value for period in PERIODS[1:-1]] == pytest.approx(LOSSES[1:-1])
    assert [period for period, cell in cells.items() if cell.is_marked] == [2, 500, 1000]


def test_an_aggregate_curve_has_no_largest_claim():
    given = study(curve("aggregate", **QUOTA_SHARE))
    result = report(given)["risks"][0]
    assert "largest" not in result["levels"][0] | result["net"]["levels"][0]
    calculator = calculator_of(given)
    tower = reinsurance.ANALYSIS.result(calculator)
    assert period_sheet(return_periods(tower)).headings[1:] == ["Gross AEP", "Net AEP"]
    assert [line.name for line in period_chart(tower).lines] == ["Gross AEP", "Net AEP"]
    labels = [measure.label for subject in subjects_of(calculator.contents, [0]) for measure in subject.measures]
    assert not any("Largest" in label for label in labels)


@pytest.mark.parametrize("risk", [curve("aggregate"), curve("occurrence"), YEARS])
def test_the_expected_losses_of_the_rows_add_up_to_the_mean(risk):
    read = calculator_of(study(risk | {"policy": {"inflation": 0.1, "share": 0.5}})).contents.risks[0]
    assert row_shares(read.rows, read, "").losses.sum() == pytest.approx(read.compound.moments.mean)


@pytest.mark.parametrize("kind", ["aggregate", "occurrence"])
def test_a_curve_says_where_its_losses_start_and_end(kind):
    calculator = calculator_of(study(curve(kind, PERIODS[::-1], LOSSES[::-1])))
    ends = "no loss below the curve's first point (1 at 1 in 2) or above its last (130 at 1 in 1,000)"
    assert ends in description(calculator.contents.risks[0].rows)
    points = tables.ANALYSIS.sheets(tables.ANALYSIS.result(calculator))[0]
    assert points.rows == [list(point) for point in zip(PERIODS, LOSSES, strict=True)]
    assert ends in points.notes[0]


def test_a_long_curve_is_printed_from_its_first_point_to_its_last():
    periods = list(range(2, 2001))
    rows = curve_sheet(table_of(curve("aggregate", periods, [math.log(period) for period in periods]))).rows
    assert len(rows) <= 25
    assert (rows[0][0], rows[-1][0]) == (2, 2000)


def test_the_worst_years_are_listed_as_the_table_numbers_them():
    table = table_of({"years": {"count": 5, "year": [4, 2, 4], "loss": [0.1, 0.25, 0.2]}})
    assert worst_years(table).rows == [[4, 2, 0.2, 0.3], [2, 1, 0.25, 0.25]]


def test_the_exported_inputs_have_all_that_defines_the_tables():
    years = {"count": 5, "year": [4, 2], "loss": [1.5, 3], "set": "Wind"}
    inputs = Inputs(calculator_of(study({"years": years}, curve("occurrence"))).contents)
    for row in (["risk 1, years, count", 5], ["risk 1, years, set", "Wind"], ["risk 2, curve, kind", "occurrence"]):
        assert row in inputs.rows
    columns = [values for table in inputs.tables for _, values in table.columns[-2:]]
    assert columns == [[4, 2], [1.5, 3], PERIODS, LOSSES]
