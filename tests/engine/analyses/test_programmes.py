"""Tests reinsurance programmes on one risk: layers in stages, their prices, options, and the year's largest claim.

A later stage covers what the earlier ones leave, and an option is one of the alternative sets of layers that a study
compares. Most expected values are closed forms or integrals worked here, and a few are stored numbers. A figure
`covers` the truth if it is within its own stated error of it.
"""

import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

import engine
from engine.analyses.calculator import Calculator
from engine.analyses.options import editing
from engine.analyses.options.comparison import compare
from engine.analyses.options.efficiency import standings
from engine.analyses.reinsurance import ANALYSIS
from engine.analyses.reinsurance.periods import return_periods
from engine.analyses.reinsurance.rows import LayerRows
from engine.core.frozen import FrozenTable
from engine.numerics.piecewise import Ramp
from engine.study import contents
from tests.helpers import calculator_of, covers, law, poisson, report, risk, table

ONE = law("fixed", n=1)
PARETO = law("pareto", shape=3, scale=10)
LAYER = {"attachment": 10, "limit": 10}


def priced(principle, parameter, layer, frequency=ONE, severity=PARETO):
    """Return the report on one layer that is priced by this premium principle."""
    pricing = {"principle": principle, "parameter": parameter}
    return report(table(frequency, severity, [], layer=[layer]) | {"pricing": pricing})["risks"][0]["layers"][0]


def test_a_ramp_of_a_ramp_is_their_composition():
    """A `Ramp` is a piecewise-linear function, given as a sum of layers (attachment, limit, share)."""
    inner = Ramp(((0, 4, 0.7), (6, math.inf, 0.5)))
    outer = Ramp(((1.4, 1.4, 1.0), (2.8, 3, 0.25)))
    x = np.linspace(0, 30, 301)
    assert outer.of(inner)(x) == pytest.approx(outer(inner(x)), abs=1e-13)


def test_a_capped_quota_share_inures_to_a_tower():
    """The quota share takes 12 of the one claim of 45, and the tower applies to the 33 that is left."""
    tower = [{"attachment": 4, "limit": 6}, LAYER | {"share": 0.9}, {"attachment": 20, "limit": 30, "share": 0.75}]
    layers = [{"attachment": 0, "limit": 40, "share": 0.3}, *(layer | {"stage": 2} for layer in tower)]
    result = risk(ONE, law("discrete", amounts=[45]), [0.5], layer=layers)
    assert [layer["mean"] for layer in result["layers"]] == pytest.approx([12, 6, 9, 9.75])
    assert result["net"]["levels"][0]["var"] == result["net"]["levels"][0]["largest"] == 8.25


def test_a_quota_share_before_a_layer_is_a_scaled_layer_before_the_quota_share():
    def sides(*layers):
        result = risk(poisson(3), PARETO, [0.99], layer=list(layers))
        return [result[side]["levels"][0][key] for side in ("ceded", "net") for key in ("var", "es")]

    before = sides({"share": 0.2}, {"stage": 2, "attachment": 8, "limit": 8, "reinstatements": [1]})
    assert before == pytest.approx(sides(LAYER | {"reinstatements": [1]}, {"stage": 2, "share": 0.2}), rel=2e-6)


@pytest.mark.slow
def test_thin_layers_are_not_taken_for_clusters_of_claims():
    layers = [{"attachment": 20 + 2 * k, "limit": 2, "reinstatements": [1]} for k in range(6)]
    (row,) = risk(poisson(3), PARETO, [0.99], layer=layers)["net"]["levels"]
    assert row["var_error"] < 1e-5 * row["var"]


@pytest.mark.parametrize(
    ("principle", "parameter", "premium"),
    [
        ("expected_value", 0.2, 6.317452204992967),
        ("standard_deviation", 0.3, 6.837707540836965),
        ("cost_of_capital", 0.08, 6.053602844922083),
        ("proportional_hazard", 0.625, 7.603466791646971),
        ("wang", 0.35, 7.054383100308061),
    ],
)
def test_each_principle_prices_a_layer_with_a_paid_reinstatement(principle, parameter, premium):
    result = priced(principle, parameter, LAYER | {"reinstatements": [0.5]}, poisson(10))
    assert result["technical_premium"] == pytest.approx(premium, rel=1e-6)
    assert result["rate_on_line"] == pytest.approx(premium / 10, rel=1e-6)


@pytest.mark.parametrize("power", [0.9, 0.6, 0.4])
def test_a_proportional_hazard_on_unlimited_cover_has_a_closed_form(power):
    result = priced("proportional_hazard", power, {"attachment": 10})
    truth = 20 * 0.125**power / (3 * power - 1)
    assert covers(result, "technical_premium", truth) and result["technical_premium_error"] < 0.02 * truth
    assert result["rate_on_line"] is None


@pytest.mark.parametrize("power", [0.1, 0.3, 0.7])
def test_a_proportional_hazard_reaches_past_what_a_light_tail_shows(power):
    result = priced(
        "proportional_hazard", power, {"attachment": 1, "limit": 1}, poisson(3), law("discrete", amounts=[3])
    )
    assert covers(result, "technical_premium", np.sum(stats.poisson.sf(np.arange(200), 3) ** power))


def test_too_heavy_a_tail_has_no_finite_price():
    result = priced("proportional_hazard", 0.3, {"attachment": 10})
    assert result["technical_premium"] == "inf" and "too heavy for this pricing principle" in result["warnings"][-1]


def test_wangs_transform_of_a_lognormal_is_a_lognormal():
    result = priced("wang", 0.4, {"share": 0.5}, severity=law("lognormal", mu=1, sigma=1.2))
    truth = 0.5 * math.exp(1 + 0.4 * 1.2 + 0.72)
    assert covers(result, "technical_premium", truth) and result["technical_premium_error"] < 1e-4 * truth


@pytest.mark.parametrize(
    "terms",
    [
        {"price": 4, "reinstatements": [1.0]},
        {"swing": {"factor": 1.25, "minimum": 2, "maximum": 9}},
        {"swing": {"factor": 0.8}, "corridor": [2, 5]},
    ],
)
def test_a_sliding_commission_is_of_the_years_whole_premium(terms):
    scale = {"loss_ratios": [0.35, 0.9, 1.3], "rates": [0.4, 0.25, 0.1]}
    result = risk(ONE, PARETO, [], layer=[LAYER | terms | {"commission": scale}])["layers"][0]

    def figures(x):
        """Return the premium, the commission and the cost in a year whose claim is x."""
        swing = terms.get("swing")
        low, high = terms.get("corridor", (0, 0))
        y = min(max(x - 10, 0), 10)
        y -= np.clip(y - low, 0, high - low)
        premium = np.clip(swing["factor"] * y, swing.get("minimum", 0), swing.get("maximum")) if swing else 4 + 0.4 * y
        commission = premium * np.interp(y / (premium or 1), *scale.values())
        return np.array([premium, commission, premium - commission - y])

    inside = integrate.quad_vec(lambda x: figures(x) * stats.lomax.pdf(x, 3, scale=10), 10, 20, epsabs=1e-11)[0]
    truth = inside + figures(0) * 7 / 8 + figures(20) / 27  # with the chances of a claim below and above the layer
    assert [result[key] for key in ("expected_premium", "expected_commission", "cost")] == pytest.approx(
        truth, abs=1e-7
    )


@pytest.mark.parametrize(
    ("layers", "words"),
    [
        ([LAYER | {"price": 1, "swing": {"factor": 1}}], ["price", "swing"]),
        ([LAYER | {"reinstatements": [1], "swing": {"factor": 1}}], ["reinstatements", "swing"]),
        ([LAYER | {"reinstatements": [1], "annual_limit": 30}], ["annual_limit", "reinstatements make it 20"]),
        ([LAYER | {"annual_limit": 20, "corridor": [20, 25]}], ["corridor", "annual limit of 20"]),
        ([LAYER | {"swing": {"factor": 1, "minimum": 3, "maximum": 2}}], ["maximum", "minimum, which is 3"]),
        (
            [LAYER | {"commission": {"rates": [0.3, 0.2], "loss_ratios": [0.5]}}],
            ["loss_ratios", "each commission rate: 2 in all"],
        ),
        ([LAYER | {"annual_limit": 20}, {"stage": 2, "attachment": 1, "limit": 2}], ["2 xs 1", "follow", "10 xs 10"]),
        ([LAYER | {"options": ["A"]}, {"attachment": 15, "limit": 9}], ["10 xs 10", "9 xs 15", 'overlap in "A"']),
        ([LAYER | {"options": "A"}], ["options", "a list of names"]),
    ],
)
def test_terms_that_contradict_each_other_are_both_named(layers, words):
    with pytest.raises(engine.ModelError) as refusal:
        engine.Study(table(ONE, PARETO, layer=layers))
    assert [word for word in words if word not in str(refusal.value)] == []


def test_an_annual_limit_may_agree_with_the_reinstatements():
    layer = {"attachment": 1, "limit": 0.1, "reinstatements": [1, 1]}
    assert risk(ONE, PARETO, [], layer=[layer | {"annual_limit": 0.3}]) == risk(ONE, PARETO, [], layer=[layer])


TWO_OPTIONS = table(
    poisson(10),
    PARETO,
    [0.995],
    layer=[
        {"attachment": 10, "limit": 1000, "price": 25, "options": ["Low"]},
        {"attachment": 20, "limit": 1000, "price": 14, "options": ["High"]},
    ],
)


def test_options_stand_side_by_side_and_the_report_is_of_the_first():
    result = report(TWO_OPTIONS | {"options": ["High", "Low", "None"]})
    gross = result["risks"][0]
    high, low, none = result["options"]
    assert high["name"] == "High" and high["cost"] == pytest.approx(8.449157423990114, rel=1e-6)
    assert [each["net"]["levels"][0]["var"] for each in (low, high)] == pytest.approx([85.3597838, 111.0431324])
    assert len(gross["layers"]) == 1 and gross["net"]["levels"][0]["var"] == high["net"]["levels"][0]["var"]
    row = low["net"]["levels"][0]
    freed = gross["levels"][0]["var"] - gross["mean"] - (row["var"] - low["net"]["mean"])
    assert (row["capital_freed"], row["cost_per_capital_freed"]) == pytest.approx((freed, low["cost"] / freed))
    assert none["cost"] == 0 and none["net"]["levels"][0]["cost_per_capital_freed"] is None
    with pytest.raises(engine.ModelError, match='layer 1, options: unknown option "Low"'):
        engine.Study(TWO_OPTIONS | {"options": ["High", "Lower"]})


def test_the_marginal_cost_is_against_the_efficient_option_before():
    options = low, high = compare(calculator_of(TWO_OPTIONS))
    (more,) = low.freed_after_premiums
    (less,) = high.freed_after_premiums
    extra = (low.cost.value - high.cost.value) / (more.value - less.value)
    assert [each.marginal_cost.value for each in standings(options, 0)] == [extra, high.cost.value / less.value]


def test_a_change_to_a_copied_option_leaves_the_original():
    original = FrozenTable(table(ONE, PARETO, layer=[LAYER, {"attachment": 20, "limit": 5}]))
    draft, name = editing.copied(original, "")
    draft = LayerRows(draft, ("risk", 0), name).changed({1: {("limit",): 7}})
    draft = editing.renamed(LayerRows(draft, ("risk", 0), name).without([0]), name, "High")

    def labels(draft, option):
        return [layer.label for layer in LayerRows(draft, ("risk", 0), option).layers]

    assert (labels(draft, "Option 1"), labels(draft, "High")) == (["10 xs 10", "5 xs 20"], ["7 xs 20"])
    assert [each["name"] for each in report(editing.put_first(draft, "High"))["options"]] == ["High", "Option 1"]
    assert editing.removed(draft, "High") == original


def test_a_new_price_computes_no_distribution_again():
    first = calculator_of(TWO_OPTIONS)
    quoted = FrozenTable(TWO_OPTIONS).edited(("risk", 0, "layer", 0, "price"), 30)
    before = ANALYSIS.result(first)
    after = ANALYSIS.result(Calculator(contents(engine.Study(quoted)), first))
    assert after.net.distribution is before.net.distribution
    assert after.layers[0].price.cost.value == pytest.approx(before.layers[0].price.cost.value + 5)


@pytest.mark.slow
def test_the_largest_claim_of_the_year_has_a_closed_form():
    """The chance that no claim exceeds x is the count's generating function at F(x). Annual terms do not count."""
    layers = [LAYER | {"reinstatements": []}, {"stage": 2, "share": 0.5}, {"annual_deductible": 40}]
    result = risk(law("negative_binomial", r=4, p=0.3), PARETO, [0.005, 0.995], layer=layers, net_method="monte_carlo")
    beyond = 0.3 / 0.7 * (mpmath.mpf(0.995) ** -0.25 - 1)
    truth = float(10 * (beyond ** (-1 / mpmath.mpf(3)) - 1))
    assert result["levels"][0]["largest"] == 0 and covers(result["levels"][1], "largest", truth)
    assert result["net"]["levels"][1]["largest"] == pytest.approx((truth - 10) / 2, rel=1e-10)


def test_the_largest_claim_on_a_step_is_the_lower_amount():
    claims = law("discrete", amounts=[0.1, 0.3, 7], probabilities=[0.7, 0.2, 0.1])
    rows = risk(law("fixed", n=2), claims, [0.49, 0.4901, 0.81, 0.82])["levels"]
    assert [(row["largest"], row["largest_error"]) for row in rows] == [(0.1, 0), (0.3, 0), (0.3, 0), (7, 0)]


def test_with_one_claim_a_year_the_total_and_the_largest_claim_have_the_same_return_periods():
    periods = return_periods(ANALYSIS.result(calculator_of(table(ONE, PARETO, layer=[LAYER | {"share": 0.5}]))))
    gross = stats.lomax.ppf(periods.levels, 3, scale=10)
    for heading, column in periods.columns.items():
        truth = gross - 0.5 * np.clip(gross - 10, 0, 10) if heading.startswith("Net") else gross
        assert [figure.value for figure in column] == pytest.approx(truth, rel=1e-6)
