"""Tests of the back-test and of the evidence for a threshold, against closed forms and simulated years."""

import numpy as np
import pytest
from scipy import stats

import engine
from engine.analyses.calculator import Calculator
from engine.analyses.fitting import ANALYSIS
from engine.analyses.fitting.adopting import refitted, standing
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.data_chapter import data_exhibits
from engine.analyses.fitting.evidence import chapter
from engine.analyses.fitting.evidence.back_test import back_test, back_test_of_fits
from engine.analyses.fitting.evidence.threshold import threshold_evidence
from engine.analyses.fitting.evidence.verdicts import back_test_verdict, threshold_verdict
from engine.analyses.fitting.evidence.views import back_test_sheet, threshold_sheet
from engine.analyses.fitting.severity_fit import fit_family
from engine.core.frozen import FrozenTable
from engine.study import contents
from engine.views.exhibits import FIT
from engine.views.sheet import Sheet, cell_text

MODEL = {"frequency": {"family": "poisson", "mean": 2}, "severity": {"family": "exponential", "scale": 100}}
CLAIMS = {"amounts": [50, 120, 300, 80, 700], "years": [2020, 2020, 2022, 2023, 2023]}


def years_in_model(claims=CLAIMS, **risk):
    return back_test(Claims.read(claims), FrozenTable(MODEL | risk))


def exponential_tail(total, count):
    """Return the chance that so many claims, of a SciPy law, with exponential sizes of mean 100 exceed a total."""
    counts = np.arange(1, 200)
    return float(count.pmf(counts) @ stats.gamma(counts, scale=100).sf(total))


@pytest.mark.parametrize(
    ("frequency", "count_at"),
    [
        (MODEL["frequency"], lambda exposure: stats.poisson(2 * exposure)),
        ({"family": "negative_binomial", "r": 2, "p": 0.5}, lambda exposure: stats.nbinom(2, 1 / (1 + exposure))),
    ],
)
def test_each_year_is_set_in_the_model_at_its_own_exposure(frequency, count_at):
    test = years_in_model(CLAIMS | {"exposures": [1, 2, 3, 4], "forecast_exposure": 5}, frequency=frequency)
    assert [year.total for year in test.years] == [170, 0, 300, 780]
    for year, exposure in zip(test.years, [0.2, 0.4, 0.6, 0.8], strict=True):
        assert abs(year.above.value - exponential_tail(year.total, count_at(exposure))) <= year.above.error + 1e-12


def test_a_year_with_no_claims_covers_a_range_of_percentiles():
    test = years_in_model()
    empty = test.years[1]
    assert (empty.as_high.value, empty.as_low.value) == pytest.approx((1, np.exp(-2)))
    rows = back_test_sheet(test, is_fitted=False).rows
    assert cell_text(rows[1][3]) == "0% to 13.5%"
    assert rows[3][4].figure.value == pytest.approx(1 / exponential_tail(780, stats.poisson(2)), rel=1e-3)


def test_a_total_at_the_policy_limit_has_a_chance_of_its_own():
    year = years_in_model(policy={"deductible": 100, "limit": 150}).years[2]
    paid_rate = 2 * np.exp(-1)
    assert year.total == 150
    assert year.equal.value == pytest.approx(np.exp(-paid_rate) * 2 * np.exp(-2.5), rel=1e-3)


def test_the_models_claims_pass_through_the_same_threshold_and_indexed_limit():
    claims = CLAIMS | {"threshold": 60, "limit": 250, "inflation": 0.1}
    rng = np.random.default_rng(1)
    in_year = np.repeat(np.arange(200_000), rng.poisson(2, 200_000))
    amounts = rng.exponential(100, in_year.size)
    test = years_in_model(claims)
    assert [year.total for year in test.years] == pytest.approx([170 * 1.1**3, 0, 275, 330])
    for year in test.years:
        recorded = np.minimum(amounts, 250 * 1.1 ** (2023 - year.year)) * (amounts >= 60)
        totals = np.bincount(in_year, recorded, 200_000)
        assert year.as_high.value == pytest.approx(np.mean(totals >= year.total - 1e-9), abs=0.004)


def test_claims_that_their_own_thresholds_hid_are_not_expected():
    """Four claims were seen from 0, and one from 200, which stands for e² on its terms."""
    claims = CLAIMS | {"columns": {"From": [0, 0, 0, 0, 200]}, "threshold_column": "From"}
    seen_rate = 2 * 5 / (4 + np.exp(2))
    assert years_in_model(claims).years[1].equal.value == pytest.approx(np.exp(-seen_rate))


def test_many_own_terms_are_banded_and_still_give_the_chances_of_simulated_years():
    rng = np.random.default_rng(1)
    in_year = np.repeat(np.arange(50_000), rng.poisson(10, 50_000))
    floors = rng.uniform(0, 200, in_year.size)
    caps = floors + rng.uniform(100, 400, in_year.size)
    amounts = np.minimum(rng.exponential(100, in_year.size), caps)
    totals = np.bincount(in_year, amounts * (amounts > floors), 50_000)
    kept = (amounts > floors) & (in_year < 300)
    claims = {
        "amounts": amounts[kept].tolist(),
        "years": (1700 + in_year[kept]).tolist(),
        "columns": {"From": floors[kept].tolist(), "Limit": caps[kept].tolist()},
        "threshold_column": "From",
        "limit_column": "Limit",
    }
    test = years_in_model(claims, frequency={"family": "poisson", "mean": 10})
    assert "approximate" in " ".join(test.provisos)
    for year in test.years:
        assert year.above.value == pytest.approx(np.mean(totals > year.total), abs=0.03)


@pytest.mark.parametrize(
    ("amounts", "mean", "finding"),
    [
        ([100, 250, 30, 400, 180, 90], 2, "The back-test finds nothing against the model."),
        ([100, 250, 30, 1500, 180, 90], 2, "2023 was worse than the model can readily explain."),
        ([2000, 2300, 1700, 300, 1900, 2100], 20, "The losses of 2023 were lower than the model can readily explain."),
        (
            [900, 880, 50, 500, 480, 300],
            2,
            "Taken together, the past years were worse than the model can readily explain.",
        ),
        (
            [1350, 1400, 1370, 1390, 1360, 1380],
            20,
            "The past years do not spread over the model's range as they should.",
        ),
    ],
)
def test_the_verdict_names_what_is_wrong(amounts, mean, finding):
    claims = {"amounts": amounts, "years": list(range(2020, 2026))}
    assert back_test_verdict(years_in_model(claims, frequency={"family": "poisson", "mean": mean})).finding == finding


def test_the_years_are_taken_together_by_fishers_method():
    chances = [exponential_tail(170, stats.poisson(2)), 1, *(exponential_tail(x, stats.poisson(2)) for x in (300, 780))]
    assert years_in_model().chance_so_high_together == pytest.approx(stats.combine_pvalues(chances).pvalue, rel=1e-2)


def test_a_pass_says_how_little_it_shows():
    assert "once in 20 years has a chance of 81% of not" in back_test_verdict(years_in_model()).grounds


def test_what_cannot_be_tested_or_is_left_out_is_said():
    assert "no dates" in years_in_model({"amounts": [1, 2]}).why_untested
    bounded = {"family": "binomial", "n": 9, "p": 0.2}
    assert "scaled" in years_in_model(CLAIMS | {"exposures": [1, 2, 3, 4]}, frequency=bounded).why_untested
    (proviso,) = years_in_model(factors={"Inflation": 1}).provisos
    assert proviso == "The back-test leaves out the random factors that this risk shares with other risks."


@pytest.mark.parametrize("scales", [[100], [50, 200]])
@pytest.mark.parametrize("exposures", [[5, 5, 5, 5], [1, 2, 3, 4]])
def test_a_year_is_set_in_the_average_over_the_uncertain_parameters(scales, exposures):
    uncertain = {"frequency": {"mean": {"family": "discrete", "amounts": [1, 4]}}}
    if len(scales) > 1:
        uncertain["severity"] = {"scale": {"family": "discrete", "amounts": scales}}
    test = years_in_model(CLAIMS | {"exposures": exposures, "forecast_exposure": 5}, uncertain=uncertain)
    assert test.is_uncertain
    for year, exposure in zip(test.years, exposures, strict=True):
        counts = [stats.poisson(mean * exposure / 5) for mean in (1, 4)]
        tails = [exponential_tail(year.total * 100 / scale, count) for scale in scales for count in counts]
        assert abs(year.above.value - np.mean(tails)) <= year.above.error + 1e-12


def test_uncertain_claims_pass_through_the_threshold_and_the_limit_too():
    claims = CLAIMS | {"threshold": 60, "limit": 250}
    rng = np.random.default_rng(1)
    in_year = np.repeat(np.arange(200_000), rng.poisson(2, 200_000))
    amounts = rng.exponential(rng.gamma(8, 12.5, 200_000)[in_year])
    totals = np.bincount(in_year, np.minimum(amounts, 250) * (amounts >= 60), 200_000)
    scale = {"family": "gamma", "shape": 8, "scale": 12.5}
    for year in years_in_model(claims, uncertain={"severity": {"scale": scale}}).years:
        assert year.as_high.value == pytest.approx(np.mean(totals >= year.total - 1e-9), abs=0.004)


def pareto_claims(count, index):
    return 1000 + stats.genpareto(index, scale=500).ppf((np.arange(count) + 0.5) / count)


def test_a_pareto_tail_is_steady():
    amounts = pareto_claims(400, 0.4)
    claims = Claims.read({"amounts": amounts.tolist(), "years": [2020, 2021] * 200, "threshold": 1500})
    evidence = threshold_evidence(claims, 1500.0)
    index, _, scale = stats.genpareto.fit(claims.used, 0.4, floc=1500, scale=700)
    rare_claim = stats.genpareto(index, 1500, scale).isf(1 / (100 * claims.used.size))
    assert (evidence.in_use.index, evidence.in_use.rare_claim) == pytest.approx((index, rare_claim), rel=1e-3)
    assert evidence.lower.count == 2 * claims.used.size and evidence.higher[-1].count == 12
    assert threshold_sheet(evidence).rows[1][0] == "1,500 (used)"
    assert (
        threshold_verdict(evidence, is_pareto=True).finding
        == "Any change in the tail at higher thresholds could be due to chance."
    )


def test_a_threshold_that_is_too_low_is_found():
    amounts = 1000 + stats.weibull_min(0.5, scale=500).ppf((np.arange(1000) + 0.5) / 1000)
    evidence = threshold_evidence(Claims.read({"amounts": amounts.tolist(), "threshold": 1000}), 1000.0)
    verdict = threshold_verdict(evidence, is_pareto=True)
    assert verdict.is_against and "lighter tail" in verdict.grounds


def fitted_study(**choices):
    years = [2018, 2019, 2020, 2021, 2022] * 8
    table = {"amounts": pareto_claims(40, 0.4).tolist(), "years": years, "threshold": 1000, "resamples": 0} | choices
    risk = FrozenTable(MODEL | {"severity": {"family": "gpd", "xi": 0.1, "beta": 1}, "claims": table})
    return {"format": 2, "risk": [refitted(risk, Claims.read(table))]}


def write_up_of(study):
    calculator = Calculator(contents(engine.Study(study)))
    return ANALYSIS.write_up(ANALYSIS.input_of(calculator.contents.risks[0]), calculator, 0)


def test_the_report_gives_the_evidence_and_the_authors_reasons():
    write_up = write_up_of(fitted_study(reasons="Reported from <b>1,000</b>.\n"))
    why, *exhibits = write_up.chapters[FIT]
    lines = dict(why.lines)
    assert lines["Severity test"].startswith("The tests find nothing against this fit.")
    assert "ξ = 0.3" in lines["Threshold"] and "5 years" in lines["Back-test"] and "5 years" in lines["Frequency test"]
    assert lines["Author's reasons"] == "Reported from <b>1,000</b>."
    titles = {exhibit.title for exhibit in exhibits if isinstance(exhibit, Sheet)}
    assert {"Past years in the model", "The tail above each threshold", "Tests of the yearly counts: Poisson"} < titles


def test_the_report_gives_the_largest_claims_with_all_their_digits():
    claims, *_ = data_exhibits(Claims.read({"amounts": [16_797_394, 1_002_702.25]}))
    assert dict(claims.lines)["Largest"] == "16,797,394; 1,002,702.25"


def test_a_finding_against_the_model_reaches_the_first_page():
    study = fitted_study()
    study["risk"][0] = study["risk"][0].edited(("severity", "beta"), 1).edited(("frequency", "mean"), 1)
    assert any(text.startswith("Back-test: 20") for text in write_up_of(study).warnings)


def test_the_report_states_the_priors_and_back_tests_the_model_that_has_them():
    study = fitted_study()
    light = {
        "severity": {"xi": {"family": "discrete", "amounts": [0]}, "beta": {"family": "discrete", "amounts": [50]}}
    }
    study["risk"][0] = risk = study["risk"][0].edited(("uncertain",), light)
    lines = dict(write_up_of(study).chapters[FIT][0].lines)
    assert lines["Priors"].startswith("Severity: shape ξ.") and "do not update them" in lines["Priors"]

    claims = Claims.read(risk["claims"])
    in_use = standing(risk, claims)
    assert back_test_of_fits(claims, risk, in_use.severity, in_use.count).is_uncertain
    other = back_test_of_fits(claims, risk, fit_family("exponential", claims.sample, None), in_use.count)
    assert not other.is_uncertain and "not the model in use" in other.provisos[0]
    assert back_test_verdict(back_test(claims, risk)).text == lines["Back-test"]


def test_running_a_study_tests_nothing(monkeypatch):
    for name in ("SizeTester", "count_tests", "back_test"):
        monkeypatch.delattr(chapter, name)
    assert engine.run(engine.Study(fitted_study())).as_dict()["risks"][0]["fit"]["severity_is_fit"]


def test_new_reasons_keep_every_result():
    study = FrozenTable(fitted_study()).edited(("risk", 0, "uncertain"), {"from_claims": True})
    first = engine.Study(study.edited(("risk", 0, "claims", "reasons"), "First thoughts"))
    calculator = Calculator(contents(first))
    result = calculator.once("anything", calculator.contents.risks[0], object)
    of_study = calculator.once("anything", None, object)
    second = engine.Study(study.edited(("risk", 0, "claims", "reasons"), "Second thoughts"), first)
    later = Calculator(contents(second), calculator)
    (risk,) = later.contents.risks
    assert risk.table["claims"]["reasons"] == "Second thoughts" and risk.model == calculator.contents.risks[0].model
    assert (later.once("anything", risk, object), later.once("anything", None, object)) == (result, of_study)
    with pytest.raises(engine.ModelError, match="reasons"):
        engine.Study(study.edited(("risk", 0, "claims", "reasons"), 3), second)
