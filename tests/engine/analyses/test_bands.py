"""Tests claims in bands, against SciPy's distributions, a direct search and a grid."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from engine import ModelError
from engine.analyses.fitting.adopting import standing, with_fit
from engine.analyses.fitting.carrying import carry_over
from engine.analyses.fitting.cautions import cautions
from engine.analyses.fitting.charts import fit_charts
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.evidence.sizes import SizeTester
from engine.analyses.fitting.fitting import count_for, fit
from engine.analyses.fitting.posterior import mended_posterior
from engine.analyses.fitting.posterior.model import size_likelihoods
from engine.analyses.fitting.review import review
from engine.analyses.fitting.severity_fit import fit_one
from engine.analyses.fitting.splitting import split
from engine.core.frozen import FrozenTable
from engine.editing.risks import NEW_RISK
from engine.numerics import limits_allowed

EDGES = [0, 5e3, 15e3, 30e3, 60e3, 125e3, 300e3, math.inf]
COUNTS = [86, 67, 41, 33, 22, 7, 4]


def table_of(counts=COUNTS, edges=EDGES, years=None, **choices):
    """Return a table of bands. With `years`, each has the same edges, and the counts are those of each in turn."""
    repeats = len(years or [0])
    table = {"bands": True, "amounts": edges[:-1] * repeats, "upper_ends": edges[1:] * repeats, "counts": counts}
    if years:
        table["years"] = np.repeat(years, len(edges) - 1).tolist()
    return FrozenTable(table | choices)


def claims_of(*arguments, **choices):
    return Claims.read(table_of(*arguments, **choices))


def lognormal_loglik(mu, sigma, edges=EDGES, counts=COUNTS):
    tails = stats.lognorm.sf(edges, np.asarray(sigma)[..., None], scale=np.exp(mu)[..., None])
    return np.log(-np.diff(tails) / tails[..., :1]) @ counts


@pytest.mark.parametrize("first", [0, 1])
def test_the_fit_has_the_greatest_multinomial_likelihood(first):
    found = fit_one("lognormal", claims_of(threshold=EDGES[first]).sample)
    best = optimize.minimize(
        lambda x: -lognormal_loglik(*x, EDGES[first:], COUNTS[first:]), [9, 1.5], method="Nelder-Mead", tol=1e-9
    )
    assert [found.parameters["mu"], found.parameters["sigma"]] == pytest.approx(best.x, rel=1e-5)
    assert found.loglik == pytest.approx(-best.fun)


def test_two_bands_give_the_exponential_and_its_error_in_closed_form():
    found = fit_one("exponential", claims_of([60, 40], [0, 10, math.inf]).sample)
    scale = -10 / math.log(0.4)
    assert found.parameters["scale"] == pytest.approx(scale)
    assert found.errors["scale"] == pytest.approx(scale**2 / 10 * math.sqrt(0.6 / 40), rel=1e-3)
    assert "at least 3 bands" in fit_one("lognormal", claims_of([60, 40], [0, 10, math.inf]).sample).note


def test_an_index_gives_each_year_its_own_edges_and_raises_the_count_for_those_cut_off():
    edges = np.array([100, 200, 400, 800, math.inf])
    # Both years have 6,400 claims of a Pareto with α = 1 from 100, in the money of the second.
    counts = [1600, 800, 400, 400, 3200, 1600, 800, 800]
    claims = claims_of(counts, edges.tolist(), [2021, 2022], inflation=1.0, threshold=100)
    severity = fit_one("single_pareto", claims.sample)
    assert severity.parameters == pytest.approx({"shape": 1, "minimum": 100}, rel=1e-5)
    assert claims.counts_by_year == {2021: 3200, 2022: 6400}
    poisson = next(count for count in fit(claims).frequencies if count.family == "poisson")
    assert count_for(claims.sample, severity, poisson).parameters["mean"] == pytest.approx(6400, rel=1e-4)
    assert any("treated as unrecorded" in text for text in cautions(claims))
    tail, _ = fit_charts(claims, severity)
    assert tail.lines[0].y == pytest.approx(100 / tail.lines[0].x, rel=1e-4)


def test_empty_bands_a_closed_top_and_a_limit():
    sample = claims_of([5, 0, 3], [0, 10, 20, 30]).sample
    assert (sample.amounts.tolist(), sample.tops.tolist()) == ([0, 20], [10, 30])
    assert claims_of([5, 2, 3], [0, 10, 20, 30], limit=30).sample.tops.tolist() == [10, 20, math.inf]
    assert claims_of([5, 2, 3], [0, 10, 20, 30], limit=15).sample.weights.tolist() == [5, 5]


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"upper_ends": [6e3, *EDGES[2:]]}, r"band 1 \(0 to 6,000\) overlaps band 2 \(5,000 to 15,000\)"),
        ({"upper_ends": [4e3, *EDGES[2:]]}, r"gap between band 1 \(0 to 4,000\) and band 2"),
        ({"upper_ends": [5e3, 5e3, *EDGES[3:]]}, "band 2 starts at 5,000, so its upper end must be above 5,000"),
        ({"counts": [1, 2.5, *COUNTS[2:]]}, "counts: the number for band 2 must be a whole number"),
        ({"counts": [0] * 7}, "every band has a count of zero"),
        ({"upper_ends": None}, "upper_ends: must be a list"),
        ({"threshold": 7000}, "7000 is inside the band 5,000 to 15,000"),
        ({"tail_threshold": 60e3}, "tail_threshold: can be used only with individual claim amounts"),
        ({"bands": None, "amounts": [1] * 7}, "add bands = true"),
    ],
)
def test_wrong_bands_are_refused_by_row(choices, message):
    with pytest.raises(ModelError, match=message):
        Claims.read(FrozenTable({**table_of(), **choices}))


def test_the_g_test_agrees_with_the_chi_square_where_that_holds():
    claims = claims_of()
    tests = SizeTester(claims).test(fit_one("lognormal", claims.sample))
    assert tests.g == pytest.approx(2 * (np.log(np.array(COUNTS) / 260) @ COUNTS - tests.fit.loglik))
    assert tests.g_p.value == pytest.approx(stats.chi2.sf(tests.g, 4), abs=0.1)
    assert SizeTester(claims).test(fit_one("exponential", claims.sample)).g_p.rejects


def test_the_posterior_is_that_of_a_grid():
    claims = claims_of()
    marginals = mended_posterior(claims, None, FrozenTable(fit_one("lognormal", claims.sample).table)).marginals
    mu, sigma = np.meshgrid(np.linspace(8.2, 10.2, 121), np.geomspace(1, 2.6, 121))
    weights = np.exp(lognormal_loglik(mu, sigma))
    for name, values in (("mu", mu), ("sigma", sigma)):
        assert marginals["severity", name].mean == pytest.approx(np.average(values, weights=weights), rel=1e-4)


@pytest.mark.parametrize("threshold", [0, 5e3])
def test_every_familys_posterior_has_the_likelihood_of_its_fit(threshold):
    claims = claims_of(threshold=threshold)
    for severity in [each for each in fit(claims).severities if each.peak]:
        (likelihood,) = size_likelihoods(claims, severity.table)
        values = {name: np.array([severity.parameters[name]]) for name in likelihood.unknowns}
        assert limits_allowed(likelihood.log)(values)[0] == pytest.approx(severity.loglik), severity.family


def test_a_fit_to_bands_becomes_the_model_with_intervals():
    table = table_of(COUNTS * 2, years=[2021, 2022])
    claims = Claims.read(table)
    fitting = fit(claims)
    risk = with_fit(FrozenTable({**NEW_RISK, "claims": table}), claims, fitting.best, fitting.count)
    assert risk["frequency"]["mean"] == 260
    assert standing(risk, claims).severity.family == fitting.best.family
    interval = review(risk, claims, [0.99]).gross.interval(0, 0)
    assert 0 < interval.lower < interval.upper < math.inf
    with pytest.raises(ModelError, match="amount of each single claim is not known"):
        _ = claims.used


def test_bands_can_be_split_and_are_not_carried_to_a_file_of_single_claims():
    table = table_of(COUNTS * 2, years=[2021, 2021], columns={"Line": ["A"] * 7 + ["B"] * 7})
    assert Claims.read(table).sample.weights.tolist() == [2 * count for count in COUNTS]
    parts = split(FrozenTable({**NEW_RISK, "claims": table}), Claims.read(table), "Line")
    assert [fitting.claims.count for fitting in parts.fittings] == [260, 260]
    result = carry_over(table, FrozenTable({"amounts": [1, 2]}), table)
    assert "bands" not in result.table
    assert not result.dropped
