"""The figures with known parameters, the posterior's JSON, what each parameter adds, and the mends."""

import math
import re

import numpy as np
import pytest
from scipy import stats

import engine
from engine.analyses.calculator import Calculator
from engine.analyses.uncertainty import ANALYSIS
from engine.analyses.uncertainty.cautions import law_warnings
from engine.analyses.uncertainty.known import KnownCalculator
from engine.analyses.uncertainty.mends import bounds_cautions, mend_for
from engine.analyses.uncertainty.parameters import drawn_parameters
from engine.analyses.uncertainty.views import figures_view, known_gross, known_note, parameter_views
from engine.analyses.what_if.inputs import inputs_of
from engine.core.frozen import FrozenTable
from engine.editing.uncertain import with_law
from engine.files.exports.paper import paper_of
from engine.study import contents
from engine.views.exhibits import FIT, UNCERTAINTY, Facts
from tests.helpers import calculator_of, covers, law, poisson, report

LEVEL = 0.995
COUNT_LAW = {"frequency": {"mean": law("gamma", shape=4, scale=2.5)}}
PLAIN = {"frequency": poisson(10), "severity": law("exponential", scale=2)}
INSURED = PLAIN | {"premium": 30, "layer": [{"attachment": 3, "limit": 4}]}
AMOUNTS = [1.1, 1.3, 1.4, 1.7, 2.0, 2.2, 2.9, 3.5, 5.0, 9.0]
FITTED = {
    "frequency": poisson(5),
    "severity": law("single_pareto", shape=1.1, minimum=1),
    "claims": {"amounts": AMOUNTS, "years": [2020, 2021] * 5, "threshold": 1},
}
FORTY = [((k + 0.5) / 40) ** (-1 / 1.6) for k in range(40)]
LOGS = sum(map(math.log, FORTY))
FAR_OFF = law("expert", most_likely=4, low=3.5, high=4.5, chance=0.9)


def study(*risks):
    return {"format": 2, "risk": list(risks), "report": {"levels": [LEVEL]}}


def gross_var(risk):
    return report(study(risk))["risks"][0]["levels"][0]["var"]


def test_known_is_the_report_of_the_same_risk_without_its_laws():
    (uncertain,) = report(study(INSURED | {"uncertain": COUNT_LAW}))["risks"]
    (plain,) = report(study(INSURED))["risks"]
    assert uncertain["known"] == plain
    assert uncertain["levels"][0]["var"] > 1.2 * plain["levels"][0]["var"]
    assert "posterior" not in uncertain and not plain.keys() & {"known", "uncertainty"}


def test_the_total_and_its_capital_have_known_figures_too():
    other = PLAIN | {"name": "Other", "premium": 25}
    whole = report(study(INSURED | {"uncertain": COUNT_LAW}, other))
    plain = report(study(INSURED, other))["total"]
    known = whole["total"]["known"]
    assert known.keys() == plain.keys() and "known" not in whole["risks"][1]
    assert covers(known["levels"][0], "var", plain["levels"][0]["var"], plain["levels"][0]["var_error"])
    capital = plain["result"]["levels"][0]["capital"]
    assert known["result"]["levels"][0]["capital"] == pytest.approx(capital, rel=1e-5)
    assert whole["total"]["result"]["levels"][0]["capital"] > 1.1 * capital


def test_each_parameter_adds_what_it_would_alone():
    scale_law = {"severity": {"scale": law("discrete", amounts=[1, 3])}}
    both = COUNT_LAW | scale_law
    added = report(study(PLAIN | {"uncertain": both}))["risks"][0]["uncertainty"]
    known = gross_var(PLAIN)
    alone = [gross_var(PLAIN | {"uncertain": each}) - known for each in (COUNT_LAW, scale_law)]
    assert [row["parameter"] for row in added["parameters"]] == ["frequency.mean", "severity.scale"]
    assert all(covers(row, "added", each, 1e-4) for row, each in zip(added["parameters"], alone, strict=True))
    assert covers(added, "together", gross_var(PLAIN | {"uncertain": both}) - known - sum(alone), 1e-3)


def test_a_parameter_that_cannot_be_drawn_alone_has_no_figure_and_a_note():
    # The laws are near enough to the typed values for those to stand, and the typed mean is above one variance.
    count = {"mean": law("discrete", amounts=[4, 10], probabilities=[0.04, 0.96])}
    count["variance"] = law("discrete", amounts=[10.02, 30])
    risk = PLAIN | {"frequency": law("negative_binomial", mean=10.04, variance=20), "uncertain": {"frequency": count}}
    effect = ANALYSIS.result(calculator_of(study(risk)))
    added = ANALYSIS.as_dict(effect)["uncertainty"]
    assert added["parameters"][1]["added"] is None and added["together"] is None
    assert "cannot be varied alone" in ANALYSIS.sheets(effect)[-1].notes[0]


def test_a_conjugate_posterior_is_reported_with_its_credibility():
    priors = {"from_claims": True, "severity": {"shape": law("gamma", shape=8, scale=0.25)}}
    calculator = calculator_of(study(FITTED | {"uncertain": priors, "policy": {"limit": 50}})).rough
    shape = ANALYSIS.as_dict(ANALYSIS.result(calculator))["posterior"]["severity"]["shape"]
    logs = sum(map(math.log, AMOUNTS))
    truth = stats.gamma(8 + len(AMOUNTS), scale=1 / (4 + logs))
    expected = [truth.mean(), truth.std(), *truth.interval(0.95), logs / (4 + logs)]
    assert [shape[key] for key in ("mean", "sd", "lower", "upper", "data_weight")] == pytest.approx(expected, rel=1e-3)
    count, tail = parameter_views(calculator, 0)
    assert [line.name for line in tail.chart.lines] == ["Prior", "Data", "Posterior"]
    assert f"a credibility of {logs / (4 + logs):.0%}" in tail.account and "no prior" in count.account


def test_the_posterior_does_not_depend_on_how_its_family_is_typed():
    ways = law("gpd", xi=0.25, beta=1.5, shift=1), law("gpd", mean=2, sd=math.sqrt(8), shift=1)
    risks = (FITTED | {"severity": severity, "uncertain": {"from_claims": True}} for severity in ways)
    own, other = (ANALYSIS.result(calculator_of(study(risk)).rough).additions for risk in risks)
    assert [each.value for each in (other.whole, *other.alone.values())] == pytest.approx(
        [each.value for each in (own.whole, *own.alone.values())], rel=1e-3
    )


def test_known_figures_outlive_an_edit_to_another_risk_and_follow_the_pricing():
    table = FrozenTable(study(INSURED | {"uncertain": COUNT_LAW}, PLAIN))
    first = engine.Study(table)
    before = Calculator(contents(first))
    gross = KnownCalculator(before).gross(0)
    assert KnownCalculator(before).gross(1) is before.gross(1)
    price = figures_view(before, 0, 0).sheet.rows[-1][1].figure.value
    table = table.edited(("risk", 1, "frequency", "mean"), 3)
    table = table.edited(("pricing",), {"principle": "expected_value", "parameter": 0.5})
    after = Calculator(contents(engine.Study(table, first)), before)
    assert KnownCalculator(after).gross(0) is gross
    assert figures_view(after, 0, 0).sheet.rows[-1][1].figure.value == pytest.approx(1.5 * price)


def pareto_risk(prior=None, **keys):
    """Return a risk that is the fit of 40 claims. With no prior, the posterior of its shape is gamma (40, LOGS)."""
    uncertain = {"from_claims": True} | ({"severity": {"shape": prior}} if prior else {})
    severity = law("single_pareto", shape=40 / LOGS, minimum=1)
    claims = {"amounts": FORTY, "years": list(range(2016, 2024)) * 5, "threshold": 1, "resamples": 0}
    return FrozenTable({"frequency": poisson(5), "severity": severity, "claims": claims, "uncertain": uncertain} | keys)


def rows_of(sheet):
    return {str(label): [cell and cell.figure.value for cell in cells] for label, *cells in sheet.rows}


@pytest.mark.parametrize("keys", [{}, {"premium": 20}])
def test_with_an_infinite_mean_the_capital_is_measured_from_the_known_one(keys):
    sheet = figures_view(calculator_of(study(pareto_risk(**keys))).rough, 0, 0).sheet
    rows = rows_of(sheet)
    mean = 5 * 40 / (40 - LOGS)
    assert rows["Gross mean"][:2] == [pytest.approx(mean), math.inf]
    capitals = rows["Capital 99.5% (with the known mean)"][:2]
    assert capitals == pytest.approx([var - mean for var in rows["Gross VaR 99.5%"][:2]], rel=1e-3)
    assert "The capital is the" in sheet.notes[0] and "mean as fitted is used instead" in sheet.notes[0]


def test_the_bounds_that_are_offered_only_cut_the_posterior_off():
    risk = pareto_risk()
    calculator = calculator_of(study(risk))
    whole = stats.gamma(40, scale=1 / LOGS)
    (chance,) = law_warnings(calculator, 0)
    assert float(re.search(r"about ([\d.]+)%", chance)[1]) == pytest.approx(100 * whole.cdf(1), rel=0.05)
    mend = mend_for(calculator, 0)
    assert mend.takes_limit and mend.words == "Assume that α is between 1.1 and 20"
    assert f"α below 1.1, which have a chance of about {100 * whole.cdf(1.1):.2g}%" in mend.reason

    mended = calculator_of(study(with_law(risk, mend.place, mend.law)))
    _, shape = drawn_parameters(mended, 0)
    assert shape.ends == pytest.approx(whole.isf(whole.sf(1.1) * np.array([0.975, 0.025])), rel=1e-4)
    assert mend_for(mended, 0) is None and not law_warnings(mended, 0) and not bounds_cautions(mended, 0)
    (warning,) = mended.rough.gross(0).warnings
    assert warning.startswith("The variance is infinite") and "bound" not in warning
    assert parameter_views(mended, 0)[1].chart.lines[0].x[-1] < 4


def test_an_experts_range_is_kept_when_it_is_bounded():
    calculator = calculator_of(study(pareto_risk(FAR_OFF)))
    conflict, chance = law_warnings(calculator, 0)
    assert "conflicts" in conflict and chance.endswith("less than one in a million.")
    mend = mend_for(calculator, 0)
    assert mend.law == FAR_OFF | {"above": 1.1} and mend.words.startswith("Keep your range")
    assert calculator_of(study(pareto_risk(mend.law))).contents.risks[0].compound.moments.mean < math.inf


def test_no_bound_is_offered_that_contradicts_the_claims():
    mend = mend_for(calculator_of(study(FITTED | {"uncertain": {"from_claims": True}})), 0)
    assert mend.takes_limit and mend.law is None


def test_the_bounds_that_are_offered_make_a_posterior_proper():
    risk = FrozenTable(FITTED | {"severity": law("pareto", shape=3, scale=4, above=1), "policy": {"limit": 50}})
    risk = risk.edited(("uncertain", "from_claims"), True)
    mend = mend_for(calculator_of(study(risk)), 0)
    assert not mend.takes_limit and mend.words.startswith("Assume that θ is between")
    mended = calculator_of(study(with_law(risk, mend.place, mend.law)))
    assert mended.contents.risks[0].parameters.laws
    (caution,) = bounds_cautions(mended, 0)
    assert "rest on the bounds" in caution


def test_a_shift_of_the_centre_is_told_apart_from_the_uncertainty():
    moved = {"frequency": {"mean": law("discrete", amounts=[4, 6])}}
    calculator = calculator_of(study(PLAIN | {"uncertain": moved}))
    (risk,) = report(study(PLAIN | {"uncertain": moved}))["risks"]
    (at_five,) = report(study(PLAIN | {"frequency": poisson(5)}))["risks"]
    assert risk["centre"] == at_five | {"parameters": {"frequency.mean": 5}}
    known, centre, uncertain = (each["levels"][0]["var"] for each in (risk["known"], at_five, risk))
    assert known == gross_var(PLAIN) and centre < uncertain < known
    assert risk["uncertainty"]["shift"] == pytest.approx(centre - known)
    assert risk["uncertainty"]["parameters"][0]["added"] == pytest.approx(uncertain - centre)
    expected = [known, centre, uncertain, centre / known - 1, uncertain / centre - 1]
    assert rows_of(figures_view(calculator, 0, 0).sheet)["Gross VaR 99.5%"] == pytest.approx(expected)
    facts = dict(ANALYSIS.write_up(True, calculator, 0).uncertainty)
    assert (
        f"where the VaR is {centre:.3g}. The uncertainty takes it from there to {uncertain:.3g}." in facts["Parameters"]
    )
    assert f"the capital is {uncertain - 10:.3g}" in facts["Capital"]
    assert known_gross(calculator, 0).heading == "As entered"


def test_the_chance_of_exceeding_an_amount_is_given_both_ways():
    scales = {"severity": {"scale": law("discrete", amounts=[1, 3])}}
    one_claim = PLAIN | {"frequency": law("fixed", n=1), "uncertain": scales}
    rows = rows_of(figures_view(calculator_of(study(one_claim) | {"report": {"amounts": [6]}}), 0, 0).sheet)
    assert rows["Gross: chance above 6"][:2] == pytest.approx([math.exp(-3), (math.exp(-6) + math.exp(-2)) / 2])


def test_a_fit_with_no_priors_has_no_centre_of_its_own():
    calculator = calculator_of(study(pareto_risk())).rough
    assert "centre" not in ANALYSIS.as_dict(ANALYSIS.result(calculator))
    assert parameter_views(calculator, 0)[0].chart.marks == [("Fitted", 5)]
    assert known_gross(calculator, 0).heading == "As fitted"


def test_a_prior_that_the_claims_do_not_update_is_warned_of():
    risk = pareto_risk(law("discrete", amounts=[3, 4])).edited(("uncertain", "from_claims"), None)
    (warning,) = ANALYSIS.result(calculator_of(study(risk)).rough).warnings
    assert warning.startswith("The figures take α from your prior alone")


def test_the_report_says_in_its_summary_what_the_uncertainty_adds():
    expert = law("expert", most_likely=10, low=8, high=12, chance="2 in 3")
    paper = paper_of(calculator_of(study(PLAIN | {"uncertain": {"frequency": {"mean": expert}}})))
    lines = dict(line for part in paper.summary if isinstance(part, Facts) for line in part.lines)
    assert paper.summary[0].endswith("The figures include the uncertainty of the parameters.")
    assert f"gross VaR from {gross_var(PLAIN):.3g} as entered to" in lines["Parameters"]
    assert (
        lines["Frequency"] == "Poisson, with mean count λ uncertain"
        and "Most likely 10" in lines["Uncertain parameters"]
    )
    _, parameters, *_, plots = paper.chapters[UNCERTAINTY]
    assert parameters.rows[0][-1] == "Most likely 10, and between 8 and 12 with chance 2 in 3"
    assert len(plots.pictures) == 1


def test_a_posterior_is_back_tested_even_if_the_typed_values_are_not_the_fit():
    risk = pareto_risk(law("bounds", low=1.1, high=3)).edited(("severity", "shape"), 2)
    paper = paper_of(calculator_of(study(risk)))
    lines = dict(line for part in paper.summary if isinstance(part, Facts) for line in part.lines)
    assert "The figures use the posterior" in lines["Data"]
    why, past_years, _ = paper.chapters[FIT]
    assert "Back-test" in dict(why.lines) and len(past_years.rows) == 8


@pytest.mark.slow
def test_the_summary_says_that_the_intervals_rest_on_a_prior():
    risk = pareto_risk(FAR_OFF).edited(("claims", "resamples"), 100)
    lead, answer, *_ = paper_of(calculator_of(study(risk))).summary
    assert answer.headings[2] == "95% interval, with priors"
    assert "The intervals use your prior for " in lead and "fit's" not in lead and "conflicts with the claims" in lead
    assert f"the gross VaR would be {gross_var(risk.edited(('uncertain',), None)):.3g}." in lead


def test_a_layers_price_is_given_at_the_centre_too():
    calculator = calculator_of(study(INSURED | {"uncertain": {"frequency": {"mean": law("discrete", amounts=[4, 6])}}}))
    per_claim = 2 * (math.exp(-1.5) - math.exp(-3.5))
    note = known_note(calculator, 0)
    assert note.startswith("With the parameters as entered,")
    assert f"is {10 * per_claim:.3g}, against {5 * per_claim:.3g} with each parameter fixed at the centre" in note


@pytest.mark.parametrize(
    ("risk", "inputs"),
    [
        (PLAIN | {"uncertain": COUNT_LAW}, {("severity", "scale")}),
        (FITTED | {"uncertain": {"from_claims": True}}, set()),
        (
            FITTED | {"severity": law("gpd", mean=2, sd=3, shift=1), "uncertain": {"from_claims": True}},
            set(),
        ),
    ],
)
def test_what_if_offers_no_typed_value_that_is_not_in_use(risk, inputs):
    keys = {each.key[2:] for each in inputs_of(calculator_of(study(risk)).contents, [0])}
    assert {key for key in keys if key[0] != "policy"} == inputs
