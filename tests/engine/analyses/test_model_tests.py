"""Tests of the tests of a fit: their statistics against SciPy and quadrature, and their p-values against tables."""

import itertools
import json

import numpy as np
import pytest
from scipy import integrate, stats

from engine import cli
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.evidence import sizes
from engine.analyses.fitting.evidence.chapter import SEVERITY_TEST, THRESHOLD_CHECK, ModelEvidence
from engine.analyses.fitting.evidence.counts import count_tests
from engine.analyses.fitting.evidence.distances import distances_from_uniform
from engine.analyses.fitting.evidence.monte_carlo import simulated_p_values
from engine.analyses.fitting.evidence.recorded import ClaimSource, RecordedClaims
from engine.analyses.fitting.evidence.rounding import Rounding, rounding_of
from engine.analyses.fitting.evidence.sizes import SizeTester
from engine.analyses.fitting.evidence.verdicts import ModelVerdict, count_verdict, size_verdict
from engine.analyses.fitting.fitting import count_fits
from engine.analyses.fitting.plain_cautions import evidence_cautions
from engine.analyses.fitting.sample import Sample
from engine.analyses.fitting.severity_fit import fit_family, fit_one
from engine.model.severity import read_severity
from tests.benchmarks import model_tests

LOGNORMAL = stats.lognorm(1.2, scale=np.exp(8))
SEVERITY = read_severity({"family": "lognormal", "mu": 8, "sigma": 1.2})


def drawn(count, seed=1):
    return np.random.default_rng(seed).lognormal(8, 1.2, count)


def claims_of(amounts, **choices):
    return Claims.read({"amounts": np.asarray(amounts).tolist(), **choices})


def results(claims, family):
    return SizeTester(claims).test(fit_family(family, claims.sample, claims.tail_threshold))


def textbook_ad(uniform):
    ordered = np.sort(uniform)
    weights = 2 * np.arange(1, ordered.size + 1) - 1
    return -ordered.size - np.mean(weights * (np.log(ordered) + np.log1p(-ordered[::-1])))


def test_the_statistics_of_plain_claims_are_scipys():
    amounts = drawn(50)
    claims = claims_of(amounts)
    found = SizeTester(claims).measure(fit_one("lognormal", claims.sample)).distances
    law = stats.norm(np.log(amounts).mean(), np.log(amounts).std())
    assert found.ks == pytest.approx(stats.kstest(np.log(amounts), law.cdf).statistic, rel=1e-6)
    assert found.ad == pytest.approx(textbook_ad(law.cdf(np.log(amounts))), rel=1e-6)


def test_each_claim_is_compared_above_its_own_threshold():
    amounts = drawn(60)
    floors = amounts * np.random.default_rng(2).random(60)
    claims = claims_of(amounts, columns={"From": floors.tolist()}, threshold_column="From")
    uniform = LOGNORMAL.sf(amounts) / LOGNORMAL.sf(floors)
    expected = (stats.kstest(uniform, "uniform").statistic, textbook_ad(uniform))
    assert RecordedClaims.of(claims).distances(SEVERITY) == pytest.approx(expected, rel=1e-9)


def test_truncated_and_censored_claims_have_the_statistics_of_loss_models():
    """The formulas are those of Klugman, Panjer and Willmot, for one threshold and one limit."""
    amounts = drawn(80)
    seen = np.sort(amounts[amounts > 1000])
    points = np.array([1000, *seen[seen < 9000], 9000])
    fitted = 1 - LOGNORMAL.sf(points) / LOGNORMAL.sf(1000)
    observed = np.arange(points.size - 1) / seen.size
    ks = max(np.abs(observed - fitted[:-1]).max(), np.abs(observed - fitted[1:]).max())
    ad = (
        -fitted[-1] - (1 - observed) ** 2 @ np.diff(np.log1p(-fitted)) + observed[1:] ** 2 @ np.diff(np.log(fitted[1:]))
    )
    found = RecordedClaims.of(claims_of(amounts, threshold=1000, limit=9000)).distances(SEVERITY)
    assert found == pytest.approx((ks, seen.size * ad), rel=1e-9)


def test_intervals_are_spread_evenly():
    lows = np.array([0.0, 0.1, 0.1, 0.3, 0.45, 0.8])
    highs = np.array([0.2, 0.4, 0.4, 0.3, 0.5, 1.0])

    def gap(s):
        return np.clip((s - lows) / np.maximum(highs - lows, 1e-300), 0, 1).mean() - s

    corners = np.unique([*lows, *highs])
    ad = sum(integrate.quad(lambda s: gap(s) ** 2 / (s * (1 - s)), *ends)[0] for ends in itertools.pairwise(corners))
    ks = max(abs(gap(corner + side)) for corner in corners[1:-1] for side in (-1e-12, 1e-12))
    assert distances_from_uniform(lows, highs) == pytest.approx((ks, 6 * ad))


@pytest.mark.parametrize(
    ("amounts", "expected"),
    [
        ([1000, 2000, 5000], None),
        ([1500, 1500, 2000, 47_500], Rounding(500)),
        ([110, 110, 970, 1200, 3400, 5600, 23_000, 81_000], Rounding(10, 2)),
        ([np.pi, np.pi, np.e, 1.0], None),
    ],
)
def test_rounding_is_found_from_ties(amounts, expected):
    assert rounding_of(np.array(amounts, dtype=float)) == expected


def test_a_power_of_ten_has_a_lopsided_cell():
    assert np.ravel(Rounding(1, 2).cells(np.array([1000.0]))) == pytest.approx([995, 1050])


def test_rounding_does_not_count_against_the_true_severity():
    """Taken as exact, these claims would have a KS statistic above 0.08."""
    amounts = np.round(drawn(20_000), -3)
    found = RecordedClaims.of(claims_of(amounts[amounts > 0], threshold=2000, limit=20_000)).distances(SEVERITY)
    assert found.ks < 0.012 and found.ad < 2.5


def test_a_simulated_sample_is_recorded_as_the_claims_were():
    years = [2020, 2021] * 150
    claims = claims_of(np.round(drawn(300), -2) + 100, years=years, inflation=0.1, threshold=1000, limit=8000)
    recorded = RecordedClaims.of(claims)
    simulated = recorded.simulated(ClaimSource(SEVERITY), np.random.default_rng(1))
    nominal = simulated.amounts / recorded.factors
    assert nominal == pytest.approx(np.round(nominal, -2))
    assert simulated.amounts.min() >= 1000 and nominal.max() == pytest.approx(8000)
    assert simulated.capped.mean() == pytest.approx(LOGNORMAL.sf(8000) / LOGNORMAL.sf(1000), abs=0.08)


def test_the_table_from_which_claims_are_drawn_gives_scipys_quantiles():
    shares = np.array([1e-30, 1e-9, 0.003, 0.5, 0.999, 1 - 1e-12])
    floors = np.array([0, 9000, 300, 0, 50, 0])
    exact = LOGNORMAL.isf(shares * LOGNORMAL.sf(floors))
    assert ClaimSource(SEVERITY).above(floors, shares) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("family", ["gamma", "lognormal", "gpd", "single_pareto"])
def test_a_quick_refit_of_claims_with_many_thresholds_is_nearly_the_full_fit(family):
    amounts = drawn(1500)
    floors = np.random.default_rng(2).uniform(100, 3000, 1500)
    seen = amounts > floors
    sample = Sample.of(amounts[seen], floors[seen], np.zeros(seen.sum(), dtype=bool))
    assert np.unique(sample.with_banded_floors.floors).size < 60
    full = fit_one(family, sample)
    quick = fit_one(family, sample, near=full)
    for name, error in full.errors.items():
        assert quick.parameters[name] == pytest.approx(full.parameters[name], abs=0.02 * error)


def test_a_claim_at_the_threshold_is_left_out():
    tests = results(claims_of([1000, *(1000 + drawn(30))], threshold=1000), "gpd")
    assert (tests.compared, tests.at_threshold) == (30, 1)
    assert tests.distances.ad < 1


def simulated_statistics(monkeypatch, claims, family, count):
    """Return the KS and the AD statistics of so many of the samples that a test simulates."""
    statistics = []

    def record(observed, simulate, *_):
        rng = np.random.default_rng(1)
        statistics.extend(simulate(rng) for _ in range(count))

    monkeypatch.setattr(sizes, "simulated_p_values", record)
    results(claims, family)
    return np.array([pair for pair in statistics if pair]).T


@pytest.mark.parametrize("count", [100, 20_000])
def test_the_simulation_has_stephens_points_for_a_fitted_normal(monkeypatch, count):
    """Stephens's upper 10% points are 0.819 for KS and 0.631 for AD. For a known normal they are 1.224 and 1.933."""
    ks, ad = simulated_statistics(monkeypatch, claims_of(drawn(count)), "lognormal", 600)
    assert np.mean(ks * (count**0.5 - 0.01 + 0.85 / count**0.5) > 0.819) == pytest.approx(0.1, abs=0.04)
    assert np.mean(ad * (1 + 0.75 / count) > 0.631) == pytest.approx(0.1, abs=0.04)


def test_the_simulation_has_choulakian_and_stephens_point_for_a_fitted_gpd(monkeypatch):
    """For ξ = 0.5, which is their k = −0.5, the upper 10% point of AD is 0.685."""
    amounts = stats.genpareto(0.5).ppf((np.arange(200) + 0.5) / 200)
    _, ad = simulated_statistics(monkeypatch, claims_of(amounts), "gpd", 600)
    assert np.mean(ad > 0.685) == pytest.approx(0.1, abs=0.04)


@pytest.mark.slow
def test_a_true_family_is_seldom_rejected_under_own_terms(monkeypatch):
    monkeypatch.setattr(sizes, "USUAL_STOPS", model_tests.QUICK_STOPS)
    ks, ad, histories = model_tests.shares_rejected("lognormal, 60 with own thresholds and limits", 60)
    assert histories == 60 and max(ks, ad) < 0.15


def test_the_verdicts_on_a_true_and_a_wrong_family():
    claims = claims_of(drawn(150))
    true, wrong = results(claims, "lognormal"), results(claims, "levy")
    assert size_verdict(true).finding == "The tests find nothing against this fit."
    assert size_verdict(wrong).finding == "Both tests reject this fit at the 5% level."
    assert (wrong.ad.value, wrong.ad.samples) == (0.005, 199)
    assert results(claims, "lognormal").ad == true.ad


def test_a_splice_is_tested_on_its_tail():
    amounts = drawn(200)
    spliced = results(claims_of(amounts, tail_threshold=6000), "splice")
    assert spliced.ad == results(claims_of(amounts, threshold=6000), "gpd").ad


@pytest.mark.parametrize(
    ("amounts", "family", "reason"),
    [
        ([1, 2, 4, 9], "lognormal", "at least 5 different"),
        ([1, 2], "burr", "failed"),
        ([1, 2], "discrete", "themselves"),
    ],
)
def test_a_fit_that_cannot_be_tested_says_why(amounts, family, reason):
    assert reason in size_verdict(results(claims_of(amounts), family)).finding


def test_a_simulation_goes_on_only_while_the_verdict_is_in_doubt():
    found = [simulated_p_values([1 - p], lambda rng: [rng.random()], 1, "")[0] for p in (0.5, 0.05)]
    assert [p.samples for p in found] == [199, 999]
    assert abs(found[0].value - 0.5) < found[0].error and abs(found[1].value - 0.05) < found[1].error
    assert simulated_p_values([1.0], lambda rng: None, 1, "") == []


def counts_tested(counts, family="poisson", **choices):
    years = np.repeat(2015 + np.arange(len(counts)), counts).tolist()
    claims = claims_of(np.ones(len(years)), years=years, first_year=2015, last_year=2014 + len(counts), **choices)
    return count_tests(claims, next(fit for fit in count_fits(claims) if fit.family == family))


def test_the_poisson_p_values_are_those_of_all_possible_counts():
    shares = np.array([1, 2, 3]) / 6
    splits = np.array([(a, b, 9 - a - b) for a in range(10) for b in range(10 - a)])
    chances = stats.multinomial(9, shares).pmf(splits)
    tests = counts_tested([4, 2, 3], exposures=[1, 2, 3])
    for p, statistic in (
        (tests.dispersion, lambda n: ((n - 9 * shares) ** 2 / shares).sum(axis=-1)),
        (tests.trend, lambda n: np.abs((n - 9 * shares) @ np.arange(3))),
    ):
        exact = chances[statistic(splits) >= statistic(np.array([4, 2, 3])) - 1e-9].sum()
        assert p.value == pytest.approx(exact, abs=1.5 * p.error)


def test_a_trend_is_found_unless_the_exposures_explain_it():
    counts = [5, 10, 20, 40]
    rising = counts_tested(counts)
    assert rising.growth == pytest.approx(1, abs=1e-6)
    assert (
        count_verdict(rising).finding
        == "The yearly claim counts vary more than this fit allows, and rise over the years."
    )
    assert not count_verdict(counts_tested(counts, exposures=[1, 2, 4, 8])).is_against


def test_the_other_counts_are_tested_against_their_own_spread():
    wild = [30, 4, 18, 41, 9, 25]
    assert counts_tested(wild).dispersion.rejects
    assert not count_verdict(counts_tested(wild, "negative_binomial")).is_against
    assert not count_verdict(counts_tested([10, 11, 9, 10], "binomial")).is_against
    assert counts_tested([7, 7, 7], "binomial").dispersion.value == 1
    assert "at least 3 years" in counts_tested([3, 9]).why_untested


def test_the_command_gives_statistics_and_on_request_p_values(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sizes, "USUAL_STOPS", model_tests.QUICK_STOPS)
    path = tmp_path / "claims.csv"
    rows = [f"{2020 + index % 4},{amount:.2f}" for index, amount in enumerate(drawn(50))]
    path.write_text("\n".join(["Year,Amount", *rows]), encoding="utf-8")

    def printed(*flags):
        assert cli.main(["fit", str(path), "--tail-threshold", "4000", *flags]) == 0
        return capsys.readouterr().out

    plain = json.loads(printed("--json"))
    assert all(fit["ks"] > 0 and fit["ad"] > 0 and "ks_p" not in fit for fit in [*plain["severity"], plain["splice"]])
    output = json.loads(printed("--json", "--test"))
    fits = {fit["family"]: fit for fit in output["severity"] + output["frequency"]}
    assert fits["lognormal"]["ad_p"] > 0.05 >= fits["levy"]["ad_p"] == 1 / (fits["levy"]["test_samples"] + 1)
    assert fits["poisson"]["dispersion_p"] > 0.9
    text = printed("--test")
    assert " KS " in text and "Rejected by KS and AD" in text and "Trend p-value" in text


def test_a_director_is_told_which_check_went_against_the_model():
    verdicts = {THRESHOLD_CHECK: ModelVerdict("It changes.", "", is_against=True), SEVERITY_TEST: ModelVerdict("", "")}
    (caution,) = evidence_cautions(ModelEvidence(verdicts))
    assert caution.text.startswith("The very largest past claims") and caution.warnings == ["Threshold: It changes."]
