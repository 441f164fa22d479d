"""Burning costs year by year, held to sums by hand, and their ranges, held to closed forms and simulation."""

import numpy as np
import pytest
from scipy import stats

from engine.analyses.reinsurance import ANALYSIS
from engine.analyses.reinsurance.experience_views import compared_layers, experience_sheets, years_chart
from tests.helpers import calculator_of, law, poisson, report

CLAIMS = {
    "amounts": [5, 30, 18, 9, 50, 12],
    "years": [2001, 2001, 2001, 2002, 2003, 2003],
    "exposures": [50, 100, 100],
    "forecast_exposure": 200,
    "exposures_are_premiums": True,
}
MODEL = {"frequency": poisson(4), "severity": law("exponential", scale=15)}
LAYER = {"attachment": 10, "limit": 20}


def study(claims=CLAIMS, layers=(LAYER,), **risk):
    return {"format": 2, "risk": [MODEL | {"claims": claims, "layer": list(layers)} | risk]}


def layers_of(table):
    return report(table)["risks"][0]["layers"]


def sheets_of(table):
    return experience_sheets(ANALYSIS.result(calculator_of(table)))


def experience_of(table):
    ((_, experience),) = compared_layers(ANALYSIS.result(calculator_of(table)))
    return experience


def column(rows, key):
    return [row[key] for row in rows]


def test_each_year_is_developed_indexed_and_scaled_before_the_annual_terms():
    claims = CLAIMS | {"development": [1.5, 1.2], "reported": [0.5], "inflation": 0.1}
    (layer,) = layers_of(study(claims, [LAYER | {"annual_limit": 125, "share": 0.5}]))
    years = layer["burning_costs"]
    # Adjusted, the claims are 6.05, 36.3 and 21.78; then 11.88; then 75 and 18.
    costs = [0.5 * 125, 0.5 * 1.88 / 0.5, 0.5 * 28 / 0.25]
    assert column(years, "year") == [2001, 2002, 2003]
    assert column(years, "incurred") == pytest.approx([14, 0, 11])
    assert (column(years, "incurred_count"), column(years, "count")) == ([2, 0, 2], [2, 1, 2])
    assert column(years, "relative_exposure") == pytest.approx([0.25, 0.5, 0.25])
    assert column(years, "burning_cost") == pytest.approx(costs)
    assert layer["burning_cost"] == pytest.approx(np.average(costs, weights=[1, 2, 1]))


def test_the_policy_s_inflation_is_no_part_of_what_was_incurred():
    (layer,) = layers_of(study(policy={"inflation": 1.0, "deductible": 2}))
    assert column(layer["burning_costs"], "incurred") == pytest.approx([18 + 6, 0, 20])
    assert column(layer["burning_costs"], "burning_cost") == pytest.approx([40 / 0.25, 6 / 0.5, 32 / 0.5])


def test_the_range_of_a_count_is_that_of_a_poisson_at_the_whole_exposure():
    """Every claim fills the layer, so the burning cost is 20 times the count of all the years, over their exposure."""
    experience = experience_of(study(frequency=poisson(8), severity=law("discrete", amounts=[100])))
    for level, year, average in zip((0.05, 0.95), experience.year_range(), experience.average_range(), strict=True):
        assert abs(year.value - 20 * stats.poisson.ppf(level, 8)) <= year.error
        assert abs(average.value - 20 * stats.poisson.ppf(level, 8 * 1.25) / 1.25) <= average.error + 1e-9 < 1


@pytest.mark.parametrize(
    "terms", [LAYER | {"annual_deductible": 10, "annual_limit": 60}, {"annual_deductible": 50, "annual_limit": 100}]
)
def test_the_range_under_annual_terms_is_that_of_simulated_histories(terms):
    rng = np.random.default_rng(1)
    histories = 200_000
    weighted = np.zeros(histories)
    for exposure in (0.25, 0.5, 0.5):
        counts = rng.poisson(4 * exposure * rng.gamma(3, 1 / 3, histories))
        claims = np.clip(rng.exponential(15, counts.sum()) - terms.get("attachment", 0), 0, terms.get("limit"))
        totals = np.bincount(np.repeat(np.arange(histories), counts), claims, histories) / exposure
        weighted += exposure * np.clip(totals - terms["annual_deductible"], 0, terms["annual_limit"])
    experience = experience_of(study(layers=[terms], frequency=law("negative_binomial", r=3, p=3 / 7)))
    for end, level in zip(experience.average_range(), (0.05, 0.95), strict=True):
        assert abs(end.value - np.quantile(weighted / 1.25, level)) <= end.error + 0.3


@pytest.mark.parametrize(
    ("mean", "position", "words"),
    [(0.5, "above", "understate"), (5, "within", "weak evidence"), (40, "below", "overstate")],
)
def test_the_verdict_follows_the_range(mean, position, words):
    overview, years = sheets_of(study(frequency=poisson(mean)))
    assert overview.rows[0][-1] == position
    assert words in years.notes[0]


def test_rates_are_on_the_subject_premium_for_the_whole_layer():
    overview, years = sheets_of(study(layers=[LAYER | {"share": 0.3}]))
    assert overview.rows[0][overview.headings.index("Burning rate")].figure.value == pytest.approx(50 / 250)
    assert [row[-1].figure.value for row in years.rows[:3]] == pytest.approx([28 / 50, 0, 22 / 100])


def test_a_count_that_cannot_be_scaled_gives_no_range_and_says_so():
    table = study(frequency=law("binomial", n=8, p=0.5))
    assert experience_of(table).average_range() is None
    overview, years = sheets_of(table)
    assert "range for the burning cost is left out" in overview.notes[0] and "Range, 5%" not in overview.headings
    assert "in 1 of 3 years, and below that range in 0." in years.notes[0]


@pytest.mark.parametrize(
    "uncertain",
    [{"severity": {"scale": law("gamma", mean=15, sd=3)}}, {"frequency": {"mean": law("gamma", mean=4, sd=2)}}],
)
def test_years_that_share_uncertain_parameters_have_no_range_for_their_average(uncertain):
    equal_years = {"amounts": CLAIMS["amounts"], "years": CLAIMS["years"]}
    assert experience_of(study(equal_years)).average_range() is not None
    assert experience_of(study(equal_years, uncertain=uncertain)).average_range() is None


def test_the_chart_has_the_years_and_the_model():
    (compared,) = compared_layers(ANALYSIS.result(calculator_of(study())))
    costs, average, mean, _ = years_chart(*compared).lines
    assert (costs.x.tolist(), costs.y.tolist()) == ([2001, 2002, 2003], [112, 0, 44])
    assert average.y[0] == pytest.approx(40)
    assert mean.y[0] == pytest.approx(4 * 15 * (np.exp(-10 / 15) - np.exp(-30 / 15)))


def test_claims_without_dates_have_no_experience():
    table = study({"amounts": CLAIMS["amounts"]})
    assert "burning_costs" not in layers_of(table)[0] and sheets_of(table) == []
