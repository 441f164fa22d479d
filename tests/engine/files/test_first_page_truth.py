"""Tests the first page on studies for which its usual sentences would be false, such as those with limits."""

import math
import re

import pytest

from engine.analyses.changes.values import single_text
from engine.analyses.reinsurance.contract import read_layer
from engine.analyses.what_if.reference import layer_names
from engine.core.figure import Figure
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.files.exports.spreading import entries_of, spread
from engine.views.ledger import Ledger
from engine.views.sheet import Estimate, Sheet
from tests.engine.files.test_first_page import ONE_CLAIM, paper, titled
from tests.helpers import law

FIVE_CLAIMS = {"frequency": law("poisson", mean=5), "severity": law("exponential", scale=10)}
RARE = {"frequency": law("poisson", mean=0.004), "severity": law("exponential", scale=10)}


def drivers(*risks, **others):
    return paper(*risks, **others).first_page.headline.drivers.text


@pytest.mark.parametrize(
    ("risk", "words"),
    [
        (ONE_CLAIM, "reaches 5,300 is 1 in 200."),
        (FIVE_CLAIMS | {"policy": {"limit": 20}}, f"reaches 20 is {-math.expm1(-5 * math.exp(-2)):.0%}."),
        ({"years": {"count": 100, "year": [1, 1, 2, 3, 4], "loss": [10, 20, 30, 40, 50]}}, "reaches 50 is 1%."),
        (RARE, "The chance of any claim to pay in a year is 0.4%"),
    ],
)
def test_the_chance_of_the_largest_claim_is_that_of_reaching_the_amount(risk, words):
    assert words in drivers(risk)


@pytest.mark.parametrize(
    "risk",
    [
        {"events": {"rate": [0.004, 5], "mean": [100, 1]}},
        {"events": {"rate": [0.004, 0.05], "mean": [100, 1]}},
        {"individuals": {"amount": [100, 1], "probability": [0.004, 0.1], "count": [1, 50]}},
        {"years": {"count": 1000, "year": [*[1, 2, 3] * 10, 4, 5, 6, 7], "loss": [1] * 30 + [100] * 4}},
    ],
)
def test_a_bad_year_of_small_claims_is_not_put_down_to_a_rarer_large_one(risk):
    text = drivers(risk)
    assert "mainly from one" not in text and "too rare to set the loss in a 1-in-200 year" in text
    assert "largest claim reaches 100 is 0.4%." in text


def test_a_claim_that_is_as_large_in_every_year_does_not_make_a_bad_one():
    risk = {"frequency": law("fixed", n=20), "severity": law("gamma", shape=400, scale=1)}
    assert "one very large claim" not in drivers(risk)


@pytest.mark.parametrize("key", ["annual", "loss_ratio"])
def test_beside_rare_claims_a_bad_year_is_put_down_to_the_yearly_total(key):
    text = drivers(RARE | {"premium": 100, key: law("gamma", mean=0.6, sd=0.1)})
    assert "comes mainly from the claims that are modelled as a yearly total" in text and "is 0.4% a year" in text
    assert "may have none" not in text


@pytest.mark.parametrize(
    ("terms", "label"),
    [
        ({"annual_deductible": 60, "annual_limit": 50}, "50 xs 60 annual aggregate"),
        ({"annual_deductible": 60, "share": 0.5}, "50% of Unlimited xs 60 annual aggregate"),
        ({"annual_limit": 50, "share": 0.3}, "30% quota share, annual limit 50"),
    ],
)
def test_a_layer_of_whole_claims_is_called_by_its_annual_terms_and_can_be_named_by_them(terms, label):
    table = {"attachment": 0, **terms}
    layer = read_layer(FrozenTable(table))
    assert (layer.label, layer.name) == (label, "Unlimited xs 0")
    assert layer_names([FrozenTable(table)]) == [label]


def test_the_parts_of_a_capital_include_what_a_cover_takes_off():
    risks = (FIVE_CLAIMS | {"name": name, "premium": 60} for name in "AB")
    text = drivers(*risks, total={"layer": [{"annual_deductible": 150, "price": 5}]})
    assert re.search(r"\)\. Shared reinsurance has a negative part: (about )?-[23]\d", text)


def test_a_study_of_one_risk_has_no_warning_about_a_total():
    risk = {"name": "Storm", "curve": {"kind": "occurrence", "return_periods": [10, 50, 100], "losses": [10, 30, 50]}}
    page = paper(risk, stress=[{"changes": [{"what": "frequency", "by": 0.2}]}]).first_page
    assert 'warning about "Storm"' in page.text and "Total" not in page.text


def test_a_net_capital_is_explained_by_the_net_claims():
    """A claim exceeds 15 with a chance of 2.5 ** -1.5 = 0.253, so one in five does with a chance of 72%."""
    risk = FIVE_CLAIMS | {"severity": law("pareto", shape=1.5, scale=10)}
    assert "one very large claim" in drivers(risk)
    text = drivers(risk | {"layer": [{"attachment": 15}]})
    assert text.startswith("After reinsurance, a bad year usually takes several large claims")
    assert "largest claim, after reinsurance, reaches 15 is 72%." in text


def test_under_annual_terms_the_largest_claim_is_said_to_be_gross():
    text = drivers(ONE_CLAIM | {"layer": [{"attachment": 0, "limit": 500, "annual_limit": 500}]})
    assert text.startswith("Before reinsurance, a bad year") and "before reinsurance, reaches 5,300" in text


def test_a_negative_capital_is_not_called_needed():
    """A 1-in-200 year has no claim, and the average loss is 0.04."""
    page = paper(RARE | {"premium": 0.05}).first_page
    assert "comes out below zero" in page.headline.lead and "does not mean that none is needed" in page.cautions[0]
    assert "a profit of 0.05, is better than the expected result, a profit of 0.01." in page.headline.lead
    assert "Capital needed" not in dict(page.headline.figures)


def test_risks_that_need_more_capital_together_say_so():
    text = drivers(*(RARE | {"name": name} for name in "ABC"))
    assert "The risks need more capital together, 8.6" in text and "-0." not in text


def test_a_quote_for_an_infinite_expected_recovery_gets_a_caution():
    risk = FIVE_CLAIMS | {"severity": law("pareto", shape=0.9, scale=1), "layer": [{"attachment": 15, "price": 5}]}
    unbounded, cheap, _ = paper(risk).first_page.cautions
    assert "rely on the reinsurers paying without any limit" in unbounded
    assert cheap.startswith('The premium for "Unlimited xs 15" is less than the reinsurer expects to pay out.')


def test_a_caution_on_a_layer_of_another_option_names_that_option():
    layers = [
        {"share": 0.5, "price": price, "name": "Half", "options": [name]} for name, price in [("A", 600), ("B", 9)]
    ]
    page = paper(ONE_CLAIM | {"layer": layers}, options=["A", "B"]).first_page
    assert page.cautions[0].startswith('The premium for "Half" in option "B" is less than')


def test_what_more_capital_does_to_ruin_is_computed():
    """With exponential claims of mean 10 and a loading of 25%, the chance of ruin is 0.8 exp(-capital / 50)."""
    page = paper(FIVE_CLAIMS | {"ruin": {"loading": 0.25, "capitals": [50]}}).first_page
    assert page.headline.drivers.text.endswith(f"running out of money would be {0.8 * math.exp(-2):.0%}.")
    assert "is the capital for a single year" in page.sections[-1].text


def test_a_table_of_millions_has_one_unit_and_the_appendix_repeats_it():
    ledger = Ledger("")
    rows = [["Base", Estimate(Figure(17.2e6))], ["Stress", Estimate(Figure(390_000, 6000))]]
    table = ledger.table(Sheet("", ["Case", "Result"], rows), "Stresses")
    assert [row[1] for row in table.rows] == [row[1] for row in ledger.sheet().rows] == ["17.2m", "0.4m"]


def test_the_workbook_has_a_changed_input_as_a_number():
    cells = [single_text(2.5e6, Parameter("limit", "Limit")), single_text(0.3, Parameter("a", "A", percent=True))]
    assert cells == ["2.5m", "30%"]
    assert spread(Sheet("", ["Input", "Old"], [["", cell] for cell in cells])).rows == [["", 2.5e6], ["", 0.3]]


def test_a_part_placed_layer_shows_its_share_and_the_basis_of_its_rate():
    """Half of a whole claim with a mean of 1,000 is 500, and the whole is 25% of a subject premium of 4,000."""
    page = paper(ONE_CLAIM | {"subject_premium": 4000, "layer": [{"attachment": 0, "limit": 1e5, "share": 0.5}]})
    layers = page.first_page.sections[0]
    row = dict(zip(layers.table.headings, layers.table.rows[0], strict=True))
    assert (row["Share placed"], row["Premium that the model asks"]) == (0.5, "500")
    assert row["As a rate on the premium income, for 100% of the layer"] == "25%"
    assert "Amounts are for the share placed." in layers.text


def test_an_option_with_no_quote_is_not_passed_off_as_cheap():
    layers = [{"share": 0.5, "price": 600, "options": ["A"]}, {"share": 0.6, "options": ["B"]}]
    (options,) = paper(ONE_CLAIM | {"layer": layers}, options=["A", "B"]).first_page.sections
    assert 'The cost of "B" is likely to be too low' in options.text


@pytest.mark.slow
def test_a_fit_far_behind_the_best_is_not_called_as_good_and_its_net_interval_is_in_numbers():
    claims = {"amounts": [3, 5, 7, 9, 12, 20, 6, 8, 4, 30, 11, 5] * 3, "years": [2018, 2019, 2020, 2021] * 9}
    layers = [{"attachment": 15, "limit": 20}]
    content = paper(FIVE_CLAIMS | {"frequency": law("poisson", mean=9), "claims": claims, "layer": layers})
    assert "fits the past claims much better than the one that is used" in content.first_page.text
    lower, upper, *_ = entries_of(dict(titled(content.summary, "Uncertainty").lines)["Fit, net of reinsurance"])
    assert lower.name == "Net VaR 99.5%: 95% interval, lower" and 0 < lower.value < upper.value
