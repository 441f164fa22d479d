"""Totals of year loss tables that share their years, against a plain walk through those years."""

import numpy as np
import pytest

from engine.analyses import portfolio
from engine.analyses.portfolio.extremes import beside_extremes
from engine.analyses.portfolio.views import extremes_sheet, implied_sheet
from engine.analyses.portfolio.write_up import dependence_words
from tests.engine.model.test_catastrophe import assert_is_the_law_of, by_year, random_years, study, var_and_es
from tests.helpers import calculator_of, covers, law, poisson, report

LEVEL = 0.9371
HOMES = random_years(1, count=60, events=90, set="Wind")
# The same storms hit the shops, which have some of their own too.
_OWN = random_years(2, count=60, events=30)
SHOPS = HOMES | {"year": HOMES["year"] + _OWN["year"], "loss": [round(x**0.5, 2) for x in HOMES["loss"]] + _OWN["loss"]}
QUAKE = random_years(3, count=40, events=25)
WIND = [{"name": "Homes", "years": HOMES}, {"name": "Shops", "years": SHOPS}]
RISKS = [*WIND, {"name": "Quake", "years": QUAKE}]


def assert_covers(summary, values):
    var, es = var_and_es(values.ravel(), LEVEL)
    assert covers(summary, "mean", values.mean(), 1e-9)
    assert covers(summary, "sd", values.std(), 1e-9)
    assert covers(summary["levels"][0], "var", var, 1e-9)
    assert covers(summary["levels"][0], "es", es, 1e-9)


def mean_in_worst_years(part, total):
    var, _ = var_and_es(total.ravel(), LEVEL)
    above = total > var + 1e-9
    at = np.abs(total - var) <= 1e-9
    weights = above + at * ((1 - LEVEL) * total.size - above.sum()) / at.sum()
    return (weights * part).sum() / weights.sum()


def test_the_gross_ceded_and_net_totals_of_one_set_are_those_of_its_years():
    risks = [WIND[0] | {"layer": [{"attachment": 2, "limit": 6, "annual_limit": 9}]}, WIND[1]]
    stop_loss = {"layer": [{"annual_deductible": 10, "annual_limit": 5}]}
    total = report(study(*risks, levels=[LEVEL], total=stop_loss))["total"]
    gross = by_year(HOMES) + by_year(SHOPS)
    recovered = np.minimum(by_year(HOMES, lambda loss: np.clip(loss - 2, 0, 6)), 9)
    stopped = np.clip(gross - recovered - 10, 0, 5)
    assert_is_the_law_of(total, gross)
    assert_is_the_law_of(total["layers"][0], stopped)
    assert_is_the_law_of(total["ceded"], recovered + stopped)
    assert_is_the_law_of(total["net"], gross - recovered - stopped)
    shares = [row["es"] for row in total["levels"][0]["contributions"]]
    assert shares == pytest.approx([mean_in_worst_years(by_year(table), gross) for table in (HOMES, SHOPS)])
    parts = [by_year(HOMES) - recovered, by_year(SHOPS), -stopped]
    shares = [row["es"] for row in total["net"]["levels"][0]["contributions_with_covers"]]
    assert shares == pytest.approx([mean_in_worst_years(part, sum(parts)) for part in parts], rel=1e-12)


@pytest.mark.parametrize("other_set", [{}, {"set": "Earth"}])
def test_a_table_outside_the_set_is_independent_of_it(other_set):
    total = report(study(*WIND, {"years": QUAKE | other_set}, levels=[LEVEL]))["total"]
    parts = [by_year(HOMES)[:, None], by_year(SHOPS)[:, None], by_year(QUAKE)]
    assert_covers(total, sum(parts))
    for row, part in zip(total["levels"][0]["contributions"], parts, strict=True):
        assert covers(row, "es", mean_in_worst_years(part, sum(parts)), 1e-9)


def test_a_set_is_shown_between_independence_and_comonotonicity():
    calculator = calculator_of(study(*WIND, levels=[LEVEL]))
    given = portfolio.ANALYSIS.input_of(calculator.contents)
    total = given.gross(calculator)
    totals = beside_extremes(total, given.dependence, calculator)
    homes, shops = by_year(HOMES), by_year(SHOPS)
    for under, values in zip(
        totals, [homes[:, None] + shops, homes + shops, np.sort(homes) + np.sort(shops)], strict=True
    ):
        row = under.levels[0]
        for figure, truth in zip((row.var, row.es), var_and_es(values.ravel(), LEVEL), strict=True):
            assert abs(figure.value - truth) <= figure.error + 1e-9
    sheet = extremes_sheet(total, given.dependence, 0, totals)
    assert [row[0] for row in sheet.rows] == ["Independent", "Shared years", "Comonotonic"]


@pytest.mark.parametrize("has_factor", [False, True])
def test_the_report_says_which_risks_share_their_years_and_how_closely_they_move(has_factor):
    motor = {"name": "Motor", "frequency": poisson(3), "severity": law("exponential", scale=2)}
    factor = {"factor": [{"name": "Economy", "cv": 0.2}]} if has_factor else {}
    calculator = calculator_of(study(*RISKS, motor | ({"factors": {"Economy": 1}} if has_factor else {}), **factor))
    given = portfolio.ANALYSIS.input_of(calculator.contents)
    expected = np.eye(4)
    expected[:2, :2] = np.corrcoef(by_year(HOMES), by_year(SHOPS))
    implied = given.implied(calculator)
    assert np.array([[figure.value for figure in row] for row in implied.correlations]) == pytest.approx(expected)
    assert "shared years" in implied_sheet(implied).title
    assert ("factors" in implied_sheet(implied).title) == has_factor
    assert "Homes and Shops share their years" in dependence_words(given.dependence, calculator.contents)


def test_a_cover_across_the_lines_of_a_set_shares_its_annual_limit_in_each_year():
    cover = {"risks": ["Homes", "Shops"], "attachment": 1, "limit": 3, "reinstatements": [0]}
    total = report(study(*RISKS, levels=[LEVEL], total={"layer": [cover]}))["total"]
    in_layer = sum(by_year(table, lambda loss: np.clip(loss - 1, 0, 3)) for table in (HOMES, SHOPS))
    recovered = np.minimum(in_layer, 6)
    assert_covers(total["layers"][0], recovered)
    assert_covers(total["net"], (by_year(HOMES) + by_year(SHOPS) - recovered)[:, None] + by_year(QUAKE))


def test_a_set_keeps_its_years_beside_an_annual_total():
    small_claims = {"annual": law("discrete", amounts=[1, 4.5], probabilities=[0.5, 0.5])}
    total = report(study(WIND[0] | small_claims | {"layer": [{"attachment": 2}]}, WIND[1], levels=[LEVEL]))["total"]
    rest = by_year(SHOPS)[:, None] + [1, 4.5]
    assert_covers(total, by_year(HOMES)[:, None] + rest)
    assert_covers(total["net"], by_year(HOMES, lambda loss: min(loss, 2))[:, None] + rest)
