"""Tests the total of several risks after reinsurance: the net total, the ceded total, and stop-losses on the total.

The true values come from closed forms, or from `programme`, a separate implementation that applies the layers to a
`YearTable` of every possible year of a discrete risk. A figure `covers` the truth if it is within its stated error of
it.
"""

import math

import numpy as np
import pytest

from tests.helpers import covers, law, poisson, report
from tests.sweep.oracles import programme
from tests.sweep.oracles.programme import YearTable

# Risks whose layers have no annual terms, so that each net is still a sum of claims.
PLAIN = [
    {
        "frequency": poisson(30),
        "severity": law("lognormal", mu=0, sigma=1.4),
        "layer": [{"attachment": 10, "limit": 40}],
    },
    {
        "frequency": poisson(5),
        "severity": law("pareto", shape=2.2, scale=8),
        "layer": [{"attachment": 20, "limit": 100}, {"stage": 2, "attachment": 0, "share": 0.25}],
    },
    {"frequency": poisson(200), "severity": law("gamma", shape=2, scale=0.25)},
]
GAMMA = {"frequency": poisson(4), "severity": law("gamma", shape=2, scale=3)}
CAPPED = GAMMA | {"layer": [{"annual_deductible": 30, "annual_limit": 20}]}
# A risk with so few claim sizes that all its years can be listed.
FEW = {
    "frequency": poisson(3),
    "severity": law("discrete", amounts=[2, 5, 19], probabilities=[0.6, 0.3, 0.1]),
    "layer": [{"attachment": 3, "limit": 8, "reinstatements": [1]}],
}
STOP_LOSS = {"annual_deductible": 40, "annual_limit": 15}


def total(risks, levels=(0.995,), **more):
    """Run a study of these risks and return its report on their total. Keywords are added to its [total] table."""
    return report({"format": 1, "risk": risks, "report": {"levels": list(levels)}, "total": more})["total"]


def test_plain_nets_add_up_to_six_digits():
    result = total(PLAIN)
    row = result["net"]["levels"][0]
    assert (row["var"], row["es"]) == pytest.approx((329.4475680885693, 451.1317864592751), rel=1e-6)
    assert sum(each["es"] for each in row["contributions"]) == pytest.approx(row["es"], rel=1e-6)
    assert result["ceded"]["mean"] + result["net"]["mean"] == pytest.approx(result["mean"]) and result["layers"] == []
    assert "net" not in total([GAMMA, GAMMA])


def test_a_stop_loss_on_the_total_shares_its_relief():
    before = total([GAMMA, GAMMA | {"policy": {"share": 0.5}}])
    after = total([GAMMA, GAMMA | {"policy": {"share": 0.5}}], layer=[STOP_LOSS])
    gross = before["levels"][0]
    net = after["net"]["levels"][0]
    assert (net["var"], net["es"]) == pytest.approx((gross["var"] - 15, gross["es"] - 15), rel=1e-6)
    shares = [each["es"] * net["es"] / gross["es"] for each in gross["contributions"]]
    assert [each["es"] for each in net["contributions"]] == pytest.approx(shares, rel=1e-6)
    assert after["ceded"]["levels"][0]["var"] == 15 and after["layers"][0]["rate_on_line"] > 0


def test_a_tabulated_net_agrees_with_a_closed_form():
    """A stop-loss leaves min(X, 1) of one exponential claim, and the other risk is another such claim."""
    claim = {"frequency": law("fixed", n=1), "severity": law("exponential", scale=1)}
    many = claim | {"frequency": law("fixed", n=2), "severity": law("gamma", shape=0.5, scale=1)}
    row = total([many | {"layer": [{"annual_deductible": 1}]}, claim])["net"]["levels"][0]
    var = math.log(2 / 0.005)  # past 1, the tail is 2 exp(-z)
    assert covers(row, "var", var) and covers(row, "es", var + 1) and row["es_error"] < 1e-4 * row["es"]
    assert covers(row["contributions"][0], "es", 0.75) and row["contributions"][0]["es_error"] < 1e-3


@pytest.mark.parametrize(
    "dependence", ["comonotonic", {"copula": "gaussian", "correlation": 1, "simulations": 100_000}], ids=str
)
def test_risks_that_move_together_agree_with_listing_every_year(dependence):
    """Two like risks at the same rank have the same year, so each total is twice that of one."""
    table = YearTable.listed(FEW)
    (paid,), net = programme.apply(table, FEW["layer"])
    result = total([FEW, FEW], [0.9], layer=[STOP_LOSS], dependence=dependence)
    covered = programme.recovery(STOP_LOSS, 2 * net)
    assert covers(result["layers"][0], "mean", table.chances @ covered, 1e-9)
    assert covers(result["net"]["levels"][0], "es", programme.es(table.chances, 2 * net - covered, 0.9), 1e-9)
    ceded = sum(programme.es(table.chances, each, 0.9) for each in (2 * paid, covered))
    assert covers(result["ceded"]["levels"][0], "es", ceded, 1e-9)
    assert any('older study (joins = "each")' in text for text in result["ceded"]["warnings"])


def test_options_are_of_the_whole_study():
    """Option A has only a layer on the first risk, and option B only a stop-loss on the total."""
    risks = [FEW | {"layer": [FEW["layer"][0] | {"options": ["A"], "price": 4}]}, FEW | {"layer": []}]
    layers = [STOP_LOSS | {"options": ["B"], "price": 1}]
    result = report({"format": 1, "risk": risks, "report": {"levels": [0.99]}, "total": {"layer": layers}})
    first, second = result["options"]
    assert first["net"]["levels"][0]["var"] == result["total"]["net"]["levels"][0]["var"]
    assert first["cost"] == result["risks"][0]["layers"][0]["cost"] and result["total"]["layers"] == []
    table = YearTable.listed(FEW)
    gross = table.counts @ table.claims
    values, tails = programme.tail(table.chances, gross)
    masses = -np.diff(tails, prepend=1)
    recovery = masses @ programme.recovery(STOP_LOSS, np.add.outer(values, values)) @ masses
    assert second["cost"] == pytest.approx(1 - recovery)


def test_an_atom_at_the_end_of_a_table_stays_an_atom():
    """The risks cede 2.7 and 0.3, each in half of the years, so the ceded total is at its top of 3 in a quarter."""
    share = {
        "frequency": law("binomial", n=1, p=0.5),
        "severity": law("discrete", amounts=[9]),
        "layer": [{"share": 0.3}],
    }
    capped = {
        "frequency": law("table", probabilities=[0.5, 0.25, 0, 0.25]),
        "severity": law("discrete", amounts=[11]),
        "layer": [{"attachment": 2, "limit": 1, "share": 0.3, "reinstatements": []}],
    }
    (row,) = report({"format": 1, "risk": [share, capped], "report": {"amounts": [3]}})["total"]["ceded"]["amounts"]
    assert (row["mass"], row["cdf"]) == pytest.approx((0.25, 1))


@pytest.mark.slow
def test_a_risk_with_no_claims_cedes_nothing():
    none = FEW | {"frequency": poisson(0), "layer": [*FEW["layer"], STOP_LOSS]}
    result, alone = (total(risks, [0.9], layer=[STOP_LOSS])["ceded"] for risks in ([none, FEW], [FEW]))
    assert result["mean"] == pytest.approx(alone["mean"]) and result["levels"][0]["var"] == alone["levels"][0]["var"]


@pytest.mark.slow
def test_a_price_counts_the_tail_that_lies_past_the_tables():
    """The risk keeps X - 1 of a claim above 2, so the total's stop-loss pays (X - 6)+."""
    count = law("binomial", n=2, p=1e-9, p0=0)  # one claim, but not so surely as to need no table
    one = {
        "frequency": count,
        "severity": law("pareto", shape=3, scale=1),
        "layer": [{"annual_deductible": 1, "annual_limit": 1}],
    }
    study = {"format": 1, "risk": [one, GAMMA | {"frequency": poisson(0)}], "report": {"levels": [0.9]}}
    study |= {"pricing": {"principle": "proportional_hazard", "parameter": 0.6}, "method": {"digits": 3}}
    (layer,) = report(study | {"total": {"layer": [{"annual_deductible": 5}]}})["total"]["layers"]
    assert covers(layer, "technical_premium", 7**-0.8 / 0.8) and layer["technical_premium_error"] < 0.1
