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
CENSORED = Claims(np.minimum(AMOUNTS, 20_000), YEARS, threshold=500, limit=20_000)


def by_family(fits):
    return {found.family: found for found in fits}


@pytest.fixture(scope="module")
def fits():
    return by_family(fit(CENSORED).severities)


@pytest.mark.parametrize(
    "family",
    ["exponential", "weibull", "lognormal", "pareto", "burr", "loglogistic", "inverse_gamma", "inverse_gaussian"],
)
def test_truncated_and_censored_fits_maximise_scipys_likelihood(fits, family):
    found, exact = fits[family], CENSORED.used[CENSORED.used < 20_000]
    names = list(found.errors)

    def loglik(values):
        law = oracles.claim_law({"family": family, **dict(zip(names, values, strict=True))})
        return (
            law.logpdf(exact).sum()
            + (CENSORED.used.size - exact.size) * law.logsf(20_000)
            - CENSORED.used.size * law.logsf(500)
        )

    best = np.array([found.parameters[name] for name in names])
    assert found.loglik == pytest.approx(loglik(best), abs=1e-6) and found.parameters["above"] == 500
    assert (
        -optimize.minimize(lambda t: -loglik(best * np.exp(t)), np.zeros(best.size), method="Nelder-Mead").fun
        < found.loglik + 1e-6
    )


def test_closed_form_estimates_and_standard_errors():
    found, logs = by_family(fit(Claims(AMOUNTS)).severities)["lognormal"], np.log(AMOUNTS)
    assert found.parameters == pytest.approx({"mu": logs.mean(), "sigma": logs.std()}, rel=1e-7)
    assert found.errors == pytest.approx(
        {"mu": logs.std() / math.sqrt(1500), "sigma": logs.std() / math.sqrt(3000)}, rel=1e-4
    )
    tails = stats.lognorm.sf(np.sort(AMOUNTS), logs.std(), scale=math.exp(logs.mean()))
    distance = 1500 / 2 - 2 * np.sum(1 - tails) - (2 - (2 * np.arange(1, 1501) - 1) / 1500) @ np.log(tails)
    assert found.distance == pytest.approx(distance, rel=1e-5)


def test_tail_fits():
    claims = Claims(AMOUNTS, threshold=1000, tail_threshold=4000)
    found = by_family(fit(claims).severities)
    assert found["single_pareto"].parameters == pytest.approx(
        {"shape": 1 / np.log(claims.used / 1000).mean(), "minimum": 1000}
    )
    xi, _, beta = stats.genpareto.fit(AMOUNTS[AMOUNTS > 4000], floc=4000)
    tail = found["splice"].parameters["tail"]
    assert (tail["xi"], tail["beta"], tail["shift"]) == pytest.approx((xi, beta, 4000), rel=1e-3)
    assert float(read_severity(found["splice"].table).sf(2500)) == pytest.approx(np.mean(claims.used > 2500))


def test_fits_do_not_depend_on_the_money_unit(fits):
    scaled = by_family(fit(Claims(CENSORED.amounts * 1e6, threshold=5e8, limit=2e10)).severities)
    assert list(scaled) == list(fits)
    for family in (name for name, found in fits.items() if not found.note):
        assert float(read_severity(scaled[family].table).sf(3e9)) == pytest.approx(
            float(read_severity(fits[family].table).sf(3e3)), rel=1e-6
        )


def test_a_boundary_or_a_failure_says_so_and_stops_nothing():
    light = by_family(fit(Claims(np.random.default_rng(1).gamma(9, 1, 300))).severities)
    assert "boundary" in light["pareto"].note and not light["gamma"].note
    tiny = fit(Claims(np.array([3.0, 5.0]))).as_dict()
    assert (
        "exponential" in [found["family"] for found in tiny["severity"]]
        and "different amounts" in tiny["failed"][0]["note"]
    )


def test_years_without_a_claim_above_the_threshold_count():
    claims = Claims(np.array([1.0, 9, 8, 2]), np.array([2000, 2001, 2003, 2004]), threshold=5, last_year=2005)
    assert claims.counts_by_year == {2000: 0, 2001: 1, 2002: 0, 2003: 1, 2004: 0, 2005: 0}


def test_count_fits():
    counts = [12, 30, 7, 22, 41, 15, 9, 26]
    found = by_family(fit_counts(counts))
    best = optimize.minimize_scalar(
        lambda r: -stats.nbinom.logpmf(counts, r, r / (r + np.mean(counts))).sum(), bounds=(0.1, 99)
    )
    assert (found["negative_binomial"].parameters["r"], found["negative_binomial"].loglik) == pytest.approx(
        (best.x, -best.fun), rel=1e-4
    )
    assert "boundary" in found["binomial"].note
    steady = [9, 10, 11, 10, 8, 12, 10]
    size = max(range(12, 99), key=lambda n: stats.binom.logpmf(steady, n, 10 / n).sum())
    assert by_family(fit_counts(steady))["binomial"].parameters == pytest.approx({"n": size, "p": 10 / size})
    assert f"n {size}; p " in fit_sheet("", fit_counts(steady)).rows[0][-1]
    assert by_family(fit_counts([10, 20, 30], [1, 2, 3]))["poisson"].parameters == pytest.approx({"mean": 30})
