"""Tests a whole study's result, the allocation of its capital, and how the tables and the report show them.

The true values come from listing every possible year of two small discrete risks.
"""

import numpy as np
import pytest

from engine.analyses.options.comparison import compare
from engine.analyses.options.views import option_sheet
from engine.analyses.result.capital_views import allocation_chart, steps_chart, steps_sheet
from engine.analyses.result.charts import result_charts
from engine.analyses.result.company import allocated_result
from engine.files.exports.paper import paper_of
from engine.views.exhibits import RESULT, Facts
from engine.views.sheet import Sheet
from tests.engine.analyses.test_result import assert_result_is
from tests.helpers import calculator_of, covers, law, poisson, report, table
from tests.sweep.kinds import combined
from tests.sweep.oracles import programme

LEVEL = 0.99
XL = {"attachment": 4, "limit": 10, "price": 3}
FIRE = {
    "name": "Fire",
    "premium": 12,
    "expenses": 0.25,
    "frequency": poisson(1),
    "severity": law("discrete", amounts=[2, 17], probabilities=[0.8, 0.2]),
    "layer": [XL],
}
MOTOR = {
    "name": "Motor",
    "premium": 9,
    "frequency": poisson(1.5),
    "severity": law("discrete", amounts=[3, 7], probabilities=[0.6, 0.4]),
}


def company(*risks, **keys):
    return {"format": 2, "report": {"levels": [LEVEL]}, "risk": list(risks), **keys}


def years_of(risks, on_total=()):
    """Return the chance of each year, each risk's gross result in it, and the net result of each risk and cover."""
    tables = combined.listed_together(risks, None)
    chances = tables[0].chances

    def gain(layer, paid):
        _, premium, commission = programme.yearly_prices(
            chances, paid, layer, {"principle": "standard_deviation", "parameter": 0}
        )
        return paid + commission - premium

    gross = []
    net = []
    net_loss = 0
    for risk, years in zip(risks, tables, strict=True):
        layers = risk.get("layer", [])
        recoveries, left = programme.apply(years, layers)
        gross.append(risk.get("premium", 0) * (1 - risk.get("expenses", 0)) - years.counts @ years.claims)
        net.append(gross[-1] + sum(map(gain, layers, recoveries)))
        net_loss = net_loss + left
    return chances, gross, net + [gain(layer, programme.recovery(layer, net_loss)) for layer in on_total]


def assert_allocation_is(result, chances, parts, most_share_error=0.02):
    """Check a total's result and its rows against the result of each part in each year."""
    total = sum(parts).round(9)
    assert_result_is(result, chances, total)
    value = -programme.var(chances, -total, LEVEL)
    tied_share = (1 - LEVEL - chances @ (total < value)) / (chances @ (total == value))
    weights = chances * ((total < value) + tied_share * (total == value)) / (1 - LEVEL)
    (level,) = result["levels"]
    for row, part in zip(level["contributions"], parts, strict=True):
        share = ((chances - weights) @ part) / ((chances - weights) @ total)
        assert covers(row, "mean", chances @ part, 1e-8)
        assert covers(row, "tail_mean", weights @ part, 1e-8)
        assert covers(row, "share", share, 1e-8) and row["share_error"] < most_share_error
        assert covers(row, "capital", share * (chances @ total - value), 1e-8)
    assert sum(row["capital"] for row in level["contributions"]) == pytest.approx(level["capital"], rel=1e-12)
    assert not [text for text in result["warnings"] if "Inconsistent" in text]


def test_the_allocation_agrees_with_listing_every_year():
    total = report(company(FIRE, MOTOR))["total"]
    chances, gross, net = years_of([FIRE, MOTOR])
    assert_allocation_is(total["gross_result"], chances, gross)
    assert_allocation_is(total["result"], chances, net)


def test_a_cover_of_the_total_has_its_own_row(fewer_years):
    cover = {"name": "Whole account", "annual_deductible": 15, "annual_limit": 10, "price": 1}
    fire = FIRE | {"layer": [XL | {"reinstatements": [1]}]}
    result = report(company(fire, MOTOR, total={"layer": [cover]}))["total"]["result"]
    chances, _, net = years_of([fire, MOTOR], [cover])
    assert_allocation_is(result, chances, net, most_share_error=0.1)
    row = result["levels"][0]["contributions"][-1]
    assert row["name"] == "Whole account" and row["capital"] < 0 and row["return_on_capital"] is None


def test_a_quota_share_on_the_total_costs_its_share_of_what_the_risks_layers_leave(fewer_years):
    quota = {"share": 0.25, "commission": {"loss_ratios": [0.5, 1], "rates": [0.3, 0.1]}}
    total = report(company(FIRE, MOTOR, total={"layer": [quota]}))["total"]
    price = 0.25 * (12 - 3 + 9)
    assert total["layers"][0]["expected_premium"] == price
    chances, _, net = years_of([FIRE, MOTOR], [quota | {"price": price}])
    assert_allocation_is(total["result"], chances, net)


def test_a_quota_share_of_one_risk_bears_only_its_part_of_earlier_covers(fewer_years):
    layers = [
        {"attachment": 14, "limit": 3, "price": 2.1},  # of which Motor bears 9/21
        {"share": 0.5, "stage": 2},
        {"share": 0.2, "stage": 3, "risks": ["Motor"]},
    ]
    found = report(company(FIRE, MOTOR, total={"layer": layers}))["total"]["layers"]
    expected = [2.1, 0.5 * (12 - 3 + 9 - 2.1), 0.2 * 0.5 * (9 - 0.9)]
    assert [layer["expected_premium"] for layer in found] == pytest.approx(expected, rel=1e-12)


def test_a_risk_with_no_premium_counts_with_none_and_is_named():
    bare = {key: value for key, value in MOTOR.items() if key != "premium"}
    found = report(company(FIRE, bare))
    chances, _, net = years_of([FIRE, bare])
    assert_allocation_is(found["total"]["result"], chances, net)
    assert '"Motor" has no premium' in found["total"]["result"]["warnings"][0]
    assert "result" not in found["risks"][1]


def test_each_option_has_its_result_and_frees_the_fall_in_capital():
    paid = XL | {"reinstatements": [1], "options": ["Paid"]}
    study = company(FIRE | {"layer": [XL | {"options": ["Free"]}, paid]}, MOTOR, options=["Free", "Paid", "None"])
    for option, layers in zip(report(study)["options"], [[XL], [paid], []], strict=True):
        chances, _, net = years_of([FIRE | {"layer": layers}, MOTOR])
        assert_result_is(option["result"], chances, sum(net))
        freed = option["gross_result"]["levels"][0]["capital"] - option["result"]["levels"][0]["capital"]
        assert covers(option["net"]["levels"][0], "capital_freed_after_premiums", freed, 1e-7)
    headings = option_sheet(compare(calculator_of(study)), 0).headings
    assert {"Expected result", "Chance of a loss", "Capital", "Return on capital"} < set(headings)


def test_the_steps_lead_from_the_risks_alone_to_the_net_capital():
    results = allocated_result(calculator_of(company(FIRE, MOTOR)), "")
    chances, gross, net = years_of([FIRE, MOTOR])

    def capital(years):
        return chances @ years + programme.var(chances, -years, LEVEL)

    alone, together, after = sum(map(capital, gross)), capital(sum(gross)), capital(sum(net))
    amounts = [cell.figure.value for _, cell in steps_sheet(results).rows]
    assert amounts == pytest.approx([alone, together - alone, together, after - together, after])
    _, changes = steps_chart(results, 0).lines
    assert np.array([changes.starts, changes.x]) == pytest.approx(np.array([[alone, together], [together, after]]))
    assert list(allocation_chart(results, 0).categories) == ["Motor", "Fire"]


def test_the_chart_of_chances_passes_through_the_chance_of_a_loss():
    study = table(law("fixed", n=1), law("exponential", scale=10), [LEVEL], premium=15)
    density, chances = result_charts(allocated_result(calculator_of(study), ""), 0)
    assert np.interp(0, chances.lines[0].x, chances.lines[0].y) == pytest.approx(np.exp(-1.5), rel=1e-2)
    assert np.interp(0, density.lines[0].x, density.lines[0].y) == pytest.approx(np.exp(-1.5) / 10, rel=1e-2)


def test_the_summary_leads_with_the_result_and_ranks_by_capital():
    paper = paper_of(calculator_of(company(FIRE, MOTOR))).plotted()
    assert paper.summary[0].startswith("Net of reinsurance, the expected result is")
    titles = [exhibit.title for exhibit in paper.summary if isinstance(exhibit, Sheet)]
    assert titles == ["Result", "Who uses the net capital at 99%", "The year's loss: the total of 2 risks"]
    assert RESULT in paper.chapters
    assert paper.summary[0].endswith("of it.") and "Motor uses the most net capital" in paper.summary[0]


def test_the_summary_can_count_the_models_of_many_risks_beside_one_with_no_claims():
    small = {"name": "Small", "premium": 10, "annual": law("discrete", amounts=[4, 8], probabilities=[0.5, 0.5])}
    paper = paper_of(calculator_of(company(*(MOTOR | {"name": name} for name in "ABCDEFGHI"), small)))
    (assumptions,) = (each for each in paper.summary if isinstance(each, Facts) and each.title == "Main assumptions")
    assert "Poisson for 9 risks." in dict(assumptions.lines)["Frequency"]


@pytest.mark.parametrize("levels", [[], [LEVEL]])
@pytest.mark.parametrize("severity", [law("single_pareto", shape=0.8, minimum=1), law("discrete", amounts=[4])])
def test_a_report_can_be_made_of_an_infinite_mean_or_of_a_sure_loss(severity, levels):
    risk = {"frequency": law("fixed", n=1), "severity": severity, "premium": 4, "layer": [{"attachment": 5}]}
    study = company(risk, risk) | {"report": {"levels": levels}}
    paper = paper_of(calculator_of(study))
    assert all(plots.pictures for plots in paper.chapters[RESULT] if plots in paper.plots)
    assert "nan" not in paper.summary[0] and "n/a" not in paper.summary[0]


def test_a_warning_about_a_whole_does_not_list_its_parts_and_no_table_repeats_it():
    cat = {"name": "Cat", "premium": 9, "years": {"count": 50, "year": [1, 2], "loss": [90, 70]}, "layer": [XL]}
    paper = paper_of(calculator_of(company(FIRE, cat, options=["A", "B"])))
    (warnings,) = (each for each in paper.summary if isinstance(each, Facts) and each.title == "Warnings")
    assert {label for label, _ in warnings.lines} == {"Total", "Cat"}
    sheets = [each for chapter in paper.chapters.values() for each in chapter if isinstance(each, Sheet)]
    assert any(sheet.title.startswith("Options") and "too little data" in " ".join(sheet.notes) for sheet in sheets)
    assert all(len(set(sheet.notes)) == len(sheet.notes) for sheet in sheets)
