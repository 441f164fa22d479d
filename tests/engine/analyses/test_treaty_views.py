"""What the tables and the report's words say of prices and of risk transfer, for one claim that may or may not come."""

import math

import pytest

from engine.analyses import portfolio
from engine.analyses.reinsurance import ANALYSIS
from engine.analyses.reinsurance.price_views import build_up_sheet, in_force_sheet
from engine.analyses.reinsurance.transfer_views import outcome, transfer_sheet
from engine.analyses.reinsurance.views import brief_sheet, tower_sheets
from engine.analyses.reinsurance.write_up import diagrams, terms
from engine.core.figure import INFINITE, UNKNOWN, Figure
from engine.views.sheet import Estimate, cell_text
from tests.helpers import calculator_of, law

LAYER = {"attachment": 10, "limit": 20}
SETTLEMENT = {"pattern": [1], "index": 0.21, "discount": 0.5625}  # an index factor of 1.1, and a discount factor of 0.8


def risk(chance=0.2, **keys):
    return {"frequency": law("binomial", n=1, p=chance), "severity": law("discrete", amounts=[100]), **keys}


def tower_of(*layers, pricing=None, **keys):
    study = {"format": 2, "risk": [risk(layer=list(layers), **keys)], **({"pricing": pricing} if pricing else {})}
    return ANALYSIS.result(calculator_of(study))


def plain(cell):
    return cell.figure.value if isinstance(cell, Estimate) else cell


def first_column(sheet):
    return {row[0]: plain(row[1]) for row in sheet.rows}


def first_row(sheet):
    return dict(zip(sheet.headings, map(plain, sheet.rows[0]), strict=True))


def test_a_required_premium_is_built_up_from_the_expected_loss():
    layer = LAYER | {"reinstatements": [1], "brokerage": 0.1, "commission": 0.15}
    tower = tower_of(layer, pricing={"principle": "expected_value", "parameter": 0.5}, subject_premium=200)
    steps = {
        "Expected loss": 4,
        "Plus loading": 2,
        "Plus brokerage": 0.8,
        "Plus commission": 1.2,
        "Expected premium": 8,
        "Less reinstatement premiums": 8 - 8 / 1.2,
        "Initial premium (the required premium)": 8 / 1.2,
        "Rate on line": 8 / 1.2 / 20,
        "Rate on premium": 8 / 1.2 / 200,
    }
    assert first_column(build_up_sheet(tower)) == pytest.approx(steps)
    brief = first_row(brief_sheet(tower))
    assert brief["Required premium"] == pytest.approx(8 / 1.2) and "Technical premium" not in brief
    assert brief["Rate on premium"] == pytest.approx(8 / 1.2 / 200)


def test_a_quoted_rate_leaves_a_margin_and_stands_beside_the_required_rate():
    steps = first_column(build_up_sheet(tower_of(LAYER | {"rate": 0.05, "brokerage": 0.2, "share": 0.5}, premium=200)))
    assert steps["Plus reinsurer's margin"] == pytest.approx(5 - 1 - 2)
    assert (steps["Rate on premium"], steps["Required rate"]) == pytest.approx((0.05, 0.025))


def test_plain_layers_have_no_further_sheets_and_no_cell_is_unknown():
    sheets = tower_sheets(tower_of(LAYER, {"attachment": 30}))
    assert [sheet.title for sheet in sheets] == [
        "Layers",
        "Prices",
        "Recoveries",
        "Gross, ceded and net",
        "Risk transfer",
    ]
    assert "n/a" not in [cell_text(cell) for sheet in sheets for row in sheet.rows for cell in row]


def test_the_words_and_the_diagram_are_as_stated_and_the_table_has_the_terms_in_force():
    layer = LAYER | {"index_clause": {"kind": "franchise", "margin": 0.05}, "brokerage": 0.1, "rate": 0.04}
    tower = tower_of(layer, settlement=SETTLEMENT, policy={"alae": 0.2}, subject_premium=200)
    layers = [result.layer for result in tower.layers]
    assert terms("", layers, None).lines[0][1] == (
        "20 xs 10 each and every loss, unlimited free reinstatements, franchise index clause with a margin of 5%, "
        "claim expenses pro rata in addition. Quoted at 4% of the subject premium of 200, which is 8 as placed. "
        "Brokerage 10%."
    )
    assert diagrams(layers, [""])[0].layers[0].limit == 20
    assert first_column(in_force_sheet(tower)) == pytest.approx(
        {"Factor for the index clause": 1.1, "Factor for claim expenses": 1.2, "Limit": 26.4, "Attachment": 13.2}
    )


@pytest.mark.parametrize(
    ("chance", "price", "erd_test", "ten_ten"),
    [
        (0.2, 5, "passes", "passes"),
        (0.05, 5, "passes", "fails"),
        (0.2, 15.5, "fails", "fails"),
        (0.1, 5, "passes", "too close to call"),
    ],
)
def test_the_outcomes_of_both_tests(chance, price, erd_test, ten_ten):
    sheet = transfer_sheet(tower_of(LAYER | {"price": price, "brokerage": 0.1}, chance=chance, settlement=SETTLEMENT))
    row = first_row(sheet)
    assert (row["Chance of a loss"], row["ERD"]) == pytest.approx((chance, chance * (16 - price) / price))
    assert (row["Basis"], row["ERD test"], row["10-10 test"]) == ("quoted", erd_test, ten_ten)
    assert "factor of 0.8," in sheet.notes[0] and "Brokerage is not taken off" in sheet.notes[0]


@pytest.mark.parametrize(
    ("figure", "expected"),
    [
        (Figure(0.012, 0.003), "too close to call"),
        (Figure(0.008, 0.003), "too close to call"),
        (Figure(0.5, math.nan), "too close to call"),
        (INFINITE, "passes"),
        (UNKNOWN, "cannot be tested"),
    ],
)
def test_no_figure_passes_or_fails_within_its_error_of_the_line(figure, expected):
    assert outcome(figure, 0.01) == expected


def test_a_cover_on_the_total_is_tested_too():
    study = {"format": 2, "risk": [risk(), risk()], "total": {"layer": [{"annual_deductible": 150}]}}
    sheets = portfolio.ANALYSIS.sheets(portfolio.ANALYSIS.result(calculator_of(study)))
    row = first_row(next(sheet for sheet in sheets if sheet.title == "Net total: Risk transfer"))
    assert (row["Basis"], row["ERD"]) == ("technical", pytest.approx(0.04 * 48 / 2))
