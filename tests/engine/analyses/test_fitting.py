"""Tests the maximum likelihood fits of severities to claim sizes, and of frequencies to yearly counts.

The references are closed forms, and likelihoods that are written with SciPy's distributions and maximised by its
optimisers. The claims are simulated from a lognormal.
"""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fitting import fit
from engine.analyses.fitting.frequency_fit import fit_counts
from engine.analyses.fitting.views import fit_sheet
from engine.model.severity import read_severity
from tests import oracles

RNG = np.random.default_rng(9)
AMOUNTS = RNG.lognormal(7, 1.3, 1500)
YEARS = RNG.integers(2010, 2020, AMOUNTS.size)
# The same claims, seen only from 500 and capped at 20,000.
CENSORED = Claims(np.minimum(AMOUNTS, 20_000), YEARS, threshold=500, limit=20_000)


def by_family(fits):
    return {fitted.family: fitted for fitted in fits}


@pytest.fixture(scope="module")
def fits():
    """The severity fits to the truncated and censored claims, by family."""
    return by_family(fit(CENSORED).severities)


@pytest.mark.parametrize(
    "family",
    ["exponential", "weibull", "lognormal", "pareto", "burr", "loglogistic", "inverse_gamma", "inverse_gaussian"],
)
def test_truncated_and_censored_fits_maximise_scipys_likelihood(fits, family):
    fitted = fits[family]
    names = list(fitted.errors)
    exact = CENSORED.used[CENSORED.used < 20_000]
    capped_count = CENSORED.used.size - exact.size

    def loglik(values):
        law = oracles.claim_law({"family": family, **dict(zip(names, values, strict=True))})
        return law.logpdf(exact).sum() + capped_count * law.logsf(20_000) - CENSORED.used.size * law.logsf(500)

    estimates = np.array([fitted.parameters[name] for name in names])
    assert fitted.loglik == pytest.approx(loglik(estimates), abs=1e-6)
    assert fitted.parameters["above"] == 500
    search = optimize.minimize(lambda t: -loglik(estimates * np.exp(t)), np.zeros(estimates.size), method="Nelder-Mead")
    assert -search.fun < fitted.loglik + 1e-6


def test_a_lognormals_estimates_errors_and_tail_distance_match_their_closed_forms():
    fitted = by_family(fit(Claims(AMOUNTS)).severities)["lognormal"]
    n = AMOUNTS.size
    mu = np.log(AMOUNTS).mean()
    sigma = np.log(AMOUNTS).std()
    assert fitted.parameters == pytest.approx({"mu": mu, "sigma": sigma}, rel=1e-7)
    assert fitted.errors == pytest.approx({"mu": sigma / math.sqrt(n), "sigma": sigma / math.sqrt(2 * n)}, rel=1e-4)
    # The upper-tail Anderson-Darling statistic, as a sum over the sorted claims.
    tails = stats.lognorm.sf(np.sort(AMOUNTS), sigma, scale=math.exp(mu))
    distance = n / 2 - 2 * np.sum(1 - tails) - (2 - (2 * np.arange(1, n + 1) - 1) / n) @ np.log(tails)
    assert fitted.distance == pytest.approx(distance, rel=1e-5)


def test_a_pareto_matches_its_closed_form_and_a_splice_matches_scipys_tail():
    claims = Claims(AMOUNTS, threshold=1000, tail_threshold=4000)
    severities = by_family(fit(claims).severities)
    assert severities["single_pareto"].parameters == pytest.approx(
        {"shape": 1 / np.log(claims.used / 1000).mean(), "minimum": 1000}
    )
    xi, _, beta = stats.genpareto.fit(AMOUNTS[AMOUNTS > 4000], floc=4000)
    tail = severities["splice"].parameters["tail"]
    assert (tail["xi"], tail["beta"], tail["shift"]) == pytest.approx((xi, beta, 4000), rel=1e-3)
    assert float(read_severity(severities["splice"].table).sf(2500)) == pytest.approx(np.mean(claims.used > 2500))


def test_fits_do_not_depend_on_the_money_unit(fits):
    scaled = by_family(fit(Claims(CENSORED.amounts * 1e6, threshold=5e8, limit=2e10)).severities)
    assert list(scaled) == list(fits)
    for family, fitted in fits.items():
        if not fitted.note:
            tail = float(read_severity(fitted.table).sf(3e3))
            assert float(read_severity(scaled[family].table).sf(3e9)) == pytest.approx(tail, rel=1e-6)


def test_a_boundary_or_a_failure_says_so_and_stops_nothing():
    light_tailed = by_family(fit(Claims(np.random.default_rng(1).gamma(9, 1, 300))).severities)
    assert "no clear maximum" in light_tailed["pareto"].note
    assert not light_tailed["gamma"].note
    two_claims = fit(Claims(np.array([3.0, 5.0]))).as_dict()
    assert "exponential" in [entry["family"] for entry in two_claims["severity"]]
    assert "different claim amounts" in two_claims["failed"][0]["note"]


def test_years_without_a_claim_above_the_threshold_count():
    claims = Claims(np.array([1.0, 9, 8, 2]), np.array([2000, 2001, 2003, 2004]), threshold=5, last_year=2005)
    assert claims.counts_by_year == {2000: 0, 2001: 1, 2002: 0, 2003: 1, 2004: 0, 2005: 0}


def test_widely_varying_counts_give_scipys_negative_binomial_and_no_binomial():
    counts = [12, 30, 7, 22, 41, 15, 9, 26]
    fits = by_family(fit_counts(counts))
    best = optimize.minimize_scalar(
        lambda r: -stats.nbinom.logpmf(counts, r, r / (r + np.mean(counts))).sum(), bounds=(0.1, 99)
    )
    assert fits["negative_binomial"].parameters["r"] == pytest.approx(best.x, rel=1e-4)
    assert fits["negative_binomial"].loglik == pytest.approx(-best.fun, rel=1e-4)
    assert "vary too much" in fits["binomial"].note


def test_steady_counts_give_scipys_binomial():
    counts = [9, 10, 11, 10, 8, 12, 10]
    trials = max(range(12, 99), key=lambda n: stats.binom.logpmf(counts, n, 10 / n).sum())
    assert by_family(fit_counts(counts))["binomial"].parameters == pytest.approx({"n": trials, "p": 10 / trials})
    assert f"n {trials}; p " in fit_sheet("", fit_counts(counts)).rows[0][-1]


def test_a_poisson_is_fitted_for_the_last_exposure():
    assert by_family(fit_counts([10, 20, 30], np.array([1, 2, 3]) / 3))["poisson"].parameters == pytest.approx(
        {"mean": 30}
    )
