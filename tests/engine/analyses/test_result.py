"""Tests one risk's result and capital, the price of a quota share, and a layer's risk transfer.

The true values come from listing every possible year of small discrete risks, or from closed forms.
"""

import math

import numpy as np
import pytest
from scipy import stats

import engine
from engine.analyses import reinsurance
from engine.analyses.calculator import Calculator
from engine.analyses.result.risks import risk_result
from engine.core.frozen import FrozenTable
from engine.study import contents
from tests.helpers import calculator_of, covers, law, poisson, report, risk, table
from tests.sweep.kinds import combined
from tests.sweep.oracles import programme

PRICING = {"principle": "standard_deviation", "parameter": 0.3}
LEVELS = [0.9, 0.99]
ONE = law("fixed", n=1)
EXPONENTIAL = law("exponential", scale=10)
SLIDING = {"loss_ratios": [0.4, 0.8], "rates": [0.35, 0.15]}


def assert_result_is(result, chances, years, slack=1e-8):
    """Check a result of the report against its value in each of some years, which have these chances."""
    mean = chances @ years
    assert covers(result, "mean", mean, slack)
    assert covers(result, "sd", programme.sd(chances, years), slack)
    assert covers(result, "loss_probability", chances @ (years < -1e-9), slack)
    for row in result["levels"]:
        value = -programme.var(chances, -years, row["level"])
        assert covers(row, "value", value, slack)
        assert covers(row, "tail_mean", -programme.es(chances, -years, row["level"]), slack)
        assert covers(row, "capital", mean - value, slack)
        assert row["capital"] == pytest.approx(result["mean"] - row["value"], abs=1e-9)


@pytest.mark.parametrize("seed", range(16))
def test_the_result_and_the_risk_transfer_agree_with_listing_every_year(seed):
    rng = np.random.default_rng(seed)
    model = combined.reinsured_risk(rng, combined.USUAL_COUNTS)
    years = programme.YearTable.listed(model)
    chances = years.chances
    gross = years.counts @ years.claims
    premium = round(1.6 * chances @ gross, 1)
    study = {"format": 2, "pricing": PRICING, "report": {"levels": LEVELS}}
    (found,) = report(study | {"risk": [model | {"premium": premium, "expenses": 0.25}]})["risks"]

    result = 0.75 * premium - gross
    assert_result_is(found["gross_result"], chances, result)
    recoveries, _ = programme.apply(years, model["layer"])
    initial_premiums = []  # each after its layer's turn
    for k in sorted(range(len(recoveries)), key=lambda k: programme._turn(model["layer"][k])):
        layer = model["layer"][k]
        paid = recoveries[k]
        turn = programme._turn(layer)
        if "limit" not in layer and not turn[1] and not {"price", "swing"} & set(layer):
            left = premium - sum(initial for earlier, initial in initial_premiums if earlier < turn)
            layer = layer | {"price": layer.get("share", 1) * max(left, 0)}
        _, premiums, commissions = programme.yearly_prices(chances, paid, layer, PRICING)
        initial_premiums.append((turn, layer["swing"]["minimum"] if "swing" in layer else premiums.min()))
        deficit = paid + commissions - premiums
        result = result + deficit
        assert covers(found["layers"][k], "loss_probability", chances @ (deficit > 1e-9), 1e-8)
        if chances @ premiums:
            assert covers(found["layers"][k], "erd", chances @ deficit.clip(0) / (chances @ premiums), 1e-8)
    assert_result_is(found["result"], chances, result)


def test_the_ratios_of_one_exponential_claim():
    result = risk(ONE, EXPONENTIAL, [0.99], premium=20, expenses=0.25)["result"]
    (row,) = result["levels"]
    var = 10 * math.log(100)
    assert covers(result, "loss_probability", math.exp(-1.5), 1e-12)
    assert covers(result, "combined_ratio", 0.75, 1e-12)
    assert covers(row, "combined_ratio", 0.25 + var / 20, 1e-12)
    assert covers(row, "return_on_capital", 5 / (var - 10), 1e-12)


def test_a_year_that_breaks_even_is_no_loss():
    """In binary, 1.1 x (1 - 0.7) - 0.03 is not 3 x 0.1. The reinsurer breaks even on a recovery of 0.03 too."""
    layer = {"attachment": 0.1, "limit": 0.01, "price": 0.03}
    found = risk(poisson(2), law("discrete", amounts=[0.11]), premium=1.1, expenses=0.7, layer=[layer])
    for figures in (found["gross_result"], found["result"], found["layers"][0]):
        assert figures["loss_probability"] == pytest.approx(stats.poisson.sf(3, 2), rel=1e-9)


def test_a_reinsurer_can_lose_on_the_middling_years_only():
    """A steep sliding commission makes its deficit rise above zero and fall below it again."""
    layer = {"attachment": 0, "limit": 100, "swing": {"factor": 1.2, "minimum": 2}, "commission": SLIDING}
    (found,) = risk(ONE, EXPONENTIAL, layer=[layer | {"commission": {"loss_ratios": [0.2, 0.6], "rates": [0.95, 0]}}])[
        "layers"
    ]
    y = np.linspace(0, 2, 2_000_001)[:-1] + 5e-7
    premium = np.maximum(1.2 * y, 2)
    deficit = y + premium * np.interp(y / premium, [0.2, 0.6], [0.95, 0]) - premium
    assert found["loss_probability"] == pytest.approx(1e-6 * stats.expon.pdf(y, scale=10) @ (deficit > 0), abs=1e-6)
    assert found["loss_probability"] > 0.01


def test_a_quota_share_costs_its_share_of_what_earlier_stages_leave():
    layers = [
        {"share": 0.5, "stage": 3, "commission": 0.2},
        {"attachment": 20, "limit": 10, "reinstatements": [1], "price": 2},
        {"share": 0.25, "stage": 2},
    ]
    study = table(ONE, EXPONENTIAL, layer=layers, premium=22)
    last, _, first = report(study)["risks"][0]["layers"]
    assert (first["expected_premium"], last["expected_premium"], last["expected_commission"]) == (5, 7.5, 1.5)
    calculator = calculator_of(study)
    given = reinsurance.ANALYSIS.input_of(calculator.contents.risks[0])
    assert given.price(calculator, 0, "", given.layers[0]).expected_premium.value == 7.5


def test_an_infinite_mean_leaves_the_levels_and_no_capital():
    layer = {"attachment": 10, "price": 3}
    found = risk(ONE, law("single_pareto", shape=0.5, minimum=1), [0.99], premium=16, layer=[layer])
    gross = found["gross_result"]
    (row,) = gross["levels"]
    assert (gross["mean"], row["tail_mean"], row["capital"]) == ("-inf", "-inf", None)
    assert covers(row, "value", 16 - 10_000, 1e-6) and covers(gross, "loss_probability", 0.25, 1e-12)
    assert "infinite" in gross["warnings"][0]
    assert covers(found["result"], "mean", 13 - (2 * math.sqrt(10) - 1), 1e-9)
    assert found["layers"][0]["erd"] == "inf"


def test_a_layer_with_no_finite_premium_leaves_no_net_result():
    result = risk(ONE, law("single_pareto", shape=0.5, minimum=1), premium=16, layer=[{"attachment": 10}])["result"]
    assert result["loss_probability"] is None and "no finite premium" in result["warnings"][0]


def test_the_result_is_solved_once_for_any_premium_and_not_at_all_if_no_premium_moves():
    layer = {"attachment": 10, "limit": 10, "reinstatements": [1], "price": 3}
    study = FrozenTable(table(poisson(2), EXPONENTIAL, layer=[layer], premium=40))
    first = calculator_of(study)
    outgo = risk_result(first, 0, "").net.outgo
    edited = Calculator(contents(engine.Study(study.edited(("risk", 0, "premium"), 50))), first)
    assert risk_result(edited, 0, "").net.outgo is outgo
    free = calculator_of(study.edited(("risk", 0, "layer", 0, "reinstatements"), (0,)))
    assert risk_result(free, 0, "").net.outgo is reinsurance.ANALYSIS.result(free).net.distribution


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"expenses": 0.2}, "enter the risk's premium"), ({"premium": 5, "expenses": 28}, "write 0.28")],
)
def test_bad_expenses_are_refused(keys, message):
    with pytest.raises(engine.ModelError, match=f"expenses.*{message}"):
        engine.Study(table(ONE, EXPONENTIAL, **keys))
