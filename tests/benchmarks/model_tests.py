"""Measures how often the tests of a fit reject it at 5%, in simulated histories of claims.

python -m tests.benchmarks.model_tests [HISTORIES [WORD ...]]

Where the fitted family is the true one, that should be about 5% of the time. Elsewhere the share is the tests' power.
Only the cases whose names hold one of the words are run. The claims are drawn by NumPy, and not by the engine.

To save time, each p-value comes from 39 simulated samples. A test by simulation has the same size with any number of
samples that is one short of a multiple of 20, though a little less power. The word "full" asks for the usual numbers.
"""

import sys
from functools import partial

import numpy as np

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.evidence import back_test, counts, sizes
from engine.analyses.fitting.evidence.verdicts import back_test_verdict
from engine.analyses.fitting.fitting import count_fits
from engine.analyses.fitting.severity_fit import fit_one

QUICK_STOPS = (39,)
QUICK_BACK_TEST_STOPS = (399,)  # its tests are at a quarter of 5%, which needs more samples


def lognormal(rng, size):
    return rng.lognormal(8, 1.2, size)


def gpd(rng, size, start=10_000):
    """Return claims whose excesses over 10,000 have ξ = 0.5 and β = 8,000, from this start."""
    return start + (8000 + 0.5 * (start - 10_000)) * (rng.random(size) ** -0.5 - 1) / 0.5


def above(amounts, floors, count):
    """Return the positions of the first so many amounts that reach their floors."""
    return np.flatnonzero(amounts >= floors)[:count]


def truncated(rng):
    amounts = lognormal(rng, 400)
    return {"amounts": amounts[above(amounts, 2000, 40)].tolist(), "threshold": 2000}


def own_terms(rng):
    amounts = lognormal(rng, 400)
    floors = rng.choice([500.0, 2000.0, 5000.0], 400)
    limits = rng.choice([10_000.0, 25_000.0, 1e6], 400)
    seen = above(amounts, floors, 60)
    return {
        "amounts": np.minimum(amounts, limits)[seen].tolist(),
        "columns": {"Deductible": floors[seen].tolist(), "Limit": limits[seen].tolist()},
        "threshold_column": "Deductible",
        "limit_column": "Limit",
    }


def rounded(rng, unit):
    """Return 100 rounded claims. Those that round to zero are lost."""
    amounts = unit * np.round(lognormal(rng, 200) / unit)
    return {"amounts": amounts[above(amounts, 1, 100)].tolist()}


def rounded_then_cut(rng):
    """Return claims to which the threshold is applied after rounding, so that some truly lie below it."""
    return {"amounts": np.round(gpd(rng, 100, start=9500), -3).tolist(), "threshold": 10_000}


def rounded_and_indexed(rng):
    years = rng.integers(2015, 2025, 100)
    amounts = [float(f"{amount:.2g}") for amount in lognormal(rng, 100) * 1.05 ** (years - 2024)]
    return {"amounts": amounts, "years": years.tolist(), "inflation": 0.05, "first_year": 2015, "last_year": 2024}


# Each case has the family that is fitted, and a function that draws a table of claims.
SIZE_CASES = {
    "lognormal, 40 claims": ("lognormal", lambda rng: {"amounts": lognormal(rng, 40).tolist()}),
    "lognormal, 40 above a threshold": ("lognormal", truncated),
    "GPD, 40 above a threshold": ("gpd", lambda rng: {"amounts": gpd(rng, 40).tolist(), "threshold": 10_000}),
    "GPD, 40 with a fifth censored": (
        "gpd",
        lambda rng: {"amounts": gpd(rng, 40).tolist(), "threshold": 10_000, "limit": 30_000},
    ),
    "lognormal, 60 with own thresholds and limits": ("lognormal", own_terms),
    "lognormal, 100 rounded to a twelfth of the median": ("lognormal", partial(rounded, unit=250)),
    "lognormal, 100 rounded to a third of the median": ("lognormal", partial(rounded, unit=1000)),
    "GPD, 100 rounded and then cut at the threshold": ("gpd", rounded_then_cut),
    "lognormal, 100 rounded to two digits and indexed": ("lognormal", rounded_and_indexed),
    "lognormal, 10,000 claims": ("lognormal", lambda rng: {"amounts": lognormal(rng, 10_000).tolist()}),
    "wrong: gamma for 40 lognormal claims": ("gamma", lambda rng: {"amounts": lognormal(rng, 40).tolist()}),
    "wrong: lognormal for 40 GPD claims": (
        "lognormal",
        lambda rng: {"amounts": gpd(rng, 40).tolist(), "threshold": 10_000},
    ),
}
# Each case has the family that is fitted, each year's exposure, and a function that draws the counts for those.
COUNT_CASES = {
    "counts: Poisson, 5 years of 8": ("poisson", np.ones(5), lambda rng, exposures: rng.poisson(8 * exposures)),
    "counts: Poisson, 4 growing years of 2 to 5": (
        "poisson",
        np.array([2.0, 3.0, 4.0, 5.0]),
        lambda rng, exposures: rng.poisson(exposures),
    ),
    "counts: negative binomial, 8 years of 20": (
        "negative_binomial",
        np.ones(8),
        lambda rng, exposures: rng.poisson(rng.gamma(5, 4 * exposures)),
    ),
}


def size_rejections(family, draw, rng):
    """Return whether KS and AD reject the family's fit to one history, or None if it could not be tested."""
    claims = Claims.read(draw(rng) | {"seed": int(rng.integers(1, 10**9))})
    tests = sizes.SizeTester(claims).test(fit_one(family, claims.sample))
    return None if tests.why_untested else (tests.ks.rejects, tests.ad.rejects)


def count_rejections(family, exposures, draw, rng):
    """Return whether the tests of dispersion and trend reject the fit to one history, or None as above."""
    period = 2000 + np.arange(exposures.size)
    years = np.repeat(period, draw(rng, exposures))
    choices = {"first_year": 2000, "last_year": int(period[-1]), "exposures": tuple(exposures)}
    claims = Claims(np.ones(years.size), years, seed=int(rng.integers(1, 10**9)), **choices)
    tests = counts.count_tests(claims, next(fit for fit in count_fits(claims) if fit.family == family))
    return None if tests.why_untested else (tests.dispersion.rejects, tests.trend.rejects)


def back_test_rejections(mean, rng):
    """Return whether the back-test rejects the true model of ten years, and whether it rejects the fitted one."""
    years = np.repeat(np.arange(2000, 2010), rng.poisson(mean, 10))
    table = {
        "amounts": lognormal(rng, years.size).tolist(),
        "years": years.tolist(),
        "first_year": 2000,
        "last_year": 2009,
    }
    if years.size < 3:
        return None
    claims = Claims.read(table | {"seed": int(rng.integers(1, 10**9))})
    true = {
        "frequency": {"family": "poisson", "mean": mean},
        "severity": {"family": "lognormal", "mu": 8, "sigma": 1.2},
    }
    fitted = {
        "frequency": {"family": "poisson", "mean": years.size / 10},
        "severity": fit_one("lognormal", claims.sample).table,
    }
    return tuple(back_test_verdict(back_test.back_test(claims, model)).is_against for model in (true, fitted))


CASES = {name: partial(size_rejections, *case) for name, case in SIZE_CASES.items()} | {
    name: partial(count_rejections, *case) for name, case in COUNT_CASES.items()
}
CASES["back-test: 10 years of 4"] = partial(back_test_rejections, 4)


def shares_rejected(name, histories):
    """Return the share of histories that each of a case's two tests rejects, and the number that were tested."""
    rng = np.random.default_rng(list(name.encode("utf-8")))
    outcomes = [outcome for _ in range(histories) if (outcome := CASES[name](rng))]
    return *np.mean(outcomes, axis=0), len(outcomes)


if __name__ == "__main__":
    histories = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    words = [word for word in sys.argv[2:] if word != "full"]
    if "full" not in sys.argv:
        sizes.USUAL_STOPS = counts.USUAL_STOPS = QUICK_STOPS
        back_test.EVENNESS_STOPS = QUICK_BACK_TEST_STOPS
    print(
        "Rejected by KS and AD; for counts, by dispersion and trend; in a back-test, if true and if fitted; histories"
    )
    for name in CASES:
        if not words or any(word in name for word in words):
            first, second, tested = shares_rejected(name, histories)
            print(f"{name:52}{first:7.1%}{second:7.1%}{tested:7}", flush=True)
