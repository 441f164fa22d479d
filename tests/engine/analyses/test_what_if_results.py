"""Tests sweeping, solving and ranking on the figures of a year's result.

With one exponential claim of mean 10, the chance of a loss is exp(-income / 10), and the capital at 99% is
10 ln 100 - 10. A company's figures are held to those of its report.
"""

import math

import pytest

import engine
from engine.analyses.what_if.solve import solve
from engine.analyses.what_if.sweep import sweep
from engine.analyses.what_if.tornado import tornado
from engine.core.figure import Figure
from tests.engine.analyses.test_company_result import FIRE, MOTOR, company
from tests.engine.analyses.test_what_if import TORNADO, chosen
from tests.helpers import law, report

ONE_CLAIM = {"name": "A", "frequency": law("fixed", n=1), "severity": law("exponential", scale=10)}
LINE = ONE_CLAIM | {"premium": 20, "expenses": 0.25}


def test_solve_finds_the_premium_for_a_chance_of_a_loss():
    choice = chosen(company(LINE), "premium", "gross result", "Chance of a loss")
    (premium,) = solve(choice.trials, choice.input, 10, 60, 0.05).offers
    assert premium == pytest.approx(-10 * math.log(0.05) / 0.75, rel=1e-4)


def test_solve_finds_the_retention_for_a_net_capital():
    choice = chosen(
        company(LINE | {"layer": [{"attachment": 20, "price": 2}]}),
        "layer 1 attachment",
        "net result",
        "Capital at 99%",
    )
    (retention,) = solve(choice.trials, choice.input, 10, 40, 15).offers
    assert retention - 10 * (1 - math.exp(-retention / 10)) == pytest.approx(15, rel=1e-4)


def test_the_premium_moves_the_capital_only_through_a_loss_ratio():
    choice = chosen(company(LINE), "premium", "gross result", "Capital at 99%")
    with pytest.raises(engine.ModelError, match='does not depend on the input "A: premium"'):
        sweep(choice.trials, choice.input, 10, 30)
    line = {"name": "A", "premium": 20, "loss_ratio": law("exponential", scale=0.5)}
    choice = chosen(company(line), "premium", "gross result", "Capital at 99%")
    assert choice.trials.at(choice.input, 40).figure.value == pytest.approx(20 * math.log(100) - 20, rel=1e-5)


def test_a_tornado_starts_from_the_result_and_ranks_the_premium_and_the_expenses():
    choice = chosen(company(LINE), view=TORNADO)
    assert choice.trials.name == "Capital at 99% for A, gross"
    choice = chosen(company(LINE), "Expected result", view=TORNADO)
    rows = tornado(choice.trials, 0.1, by_errors=False).sheet.rows
    ends = {name: (down.figure.value, up.figure.value) for name, down, up, _ in rows}
    assert ends["Premium"] == pytest.approx((3.5, 6.5)) and ends["Expenses"] == pytest.approx((5.5, 4.5))


@pytest.mark.parametrize(("basis", "key"), [("gross result", "gross_result"), ("net result", "result")])
@pytest.mark.parametrize("owner", ["Fire", "Total"])
def test_the_figures_at_another_premium_are_those_of_that_report(owner, basis, key):
    found = report(company(FIRE | {"premium": 14}, MOTOR))
    result = (found["total"] if owner == "Total" else found["risks"][0])[key]
    (level,) = result["levels"]
    expected = {
        "Expected result": result["mean"],
        "Expected combined ratio": result["combined_ratio"],
        "Chance of a loss": result["loss_probability"],
        "Capital at 99%": level["capital"],
        "Return on capital at 99%": level["return_on_capital"],
        "Result at 99%": level["value"],
    }
    for row in level.get("contributions", ())[:1]:
        expected |= {"Capital used by Fire at 99%": row["capital"], "Return of Fire at 99%": row["return_on_capital"]}
    for label, value in expected.items():
        choice = chosen(company(FIRE, MOTOR), "premium", f"{owner}, {basis}", label)
        assert (choice.measure.label, choice.subject.name) == (label, f"{owner}, {basis}")
        assert choice.trials.at(choice.input, 14).figure.value == pytest.approx(value, rel=1e-6)


def test_a_totals_result_is_warned_of_only_below_two_digits_unless_more_are_typed():
    points = [("the good one", Figure(100.0, 0.3)), ("the rough one", Figure(100.0, 3.0))]
    trials = chosen(company(FIRE, MOTOR), "Total, net result").trials
    assert trials.digit_warnings(points) == ["Fewer than 2 significant digits are accurate in the rough one."]
    trials = chosen(company(FIRE, MOTOR, method={"digits": 3}), "Total, net result").trials
    assert trials.digit_warnings(points)[0].startswith("The good one and the rough one")


def test_a_sweep_of_a_companys_result_has_fewer_points_but_both_ends():
    choice = chosen(company(FIRE, MOTOR), "premium", "Total, gross result", "Expected result")
    values = [value for value, _ in sweep(choice.trials, choice.input, 10, 30).sheet.rows]
    assert (len(values), values[0], values[-1]) == (9, 10, 30)


def test_a_net_result_says_that_it_rests_on_an_unpriced_layer():
    choice = chosen(company(LINE | {"layer": [{"attachment": 20}]}), "net result")
    assert "flattered" in choice.trials.cautions[0]


def test_a_company_starts_on_its_net_capital_against_a_retention_and_lists_its_totals_first():
    choice = chosen(company(FIRE, MOTOR))
    assert choice.trials.name == "Capital at 99% for the total, net of reinsurance"
    assert choice.input.key == ("risk", 0, "layer", 0, "attachment")
    names = [subject.name for subject in choice.subjects]
    assert names[:2] == ["Total, gross result", "Total, net result"]
    assert names.index("Reinsurance, cost and capital") < names.index("Fire, gross")
    assert chosen(company(FIRE, MOTOR), "net").subject.name == "Fire, net"


def test_an_input_that_cannot_move_the_capital_starts_on_the_expected_result():
    assert chosen(company(FIRE, MOTOR), "expenses").trials.name == "Expected result for the total, net of reinsurance"


@pytest.mark.parametrize("risks", [[FIRE], [FIRE, MOTOR]])
def test_an_option_offers_the_capital_that_it_leaves(risks):
    found = report(company(*risks))
    (level,) = (found["total"] if len(risks) > 1 else found["risks"][0])["result"]["levels"]
    trials = chosen(company(*risks), "Reinsurance, cost and capital", "Capital at 99%").trials
    assert trials.name == "Capital at 99%, for all the reinsurance"
    assert trials.now().figure.value == pytest.approx(level["capital"], rel=1e-6)
