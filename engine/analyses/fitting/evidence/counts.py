"""Tests a fitted frequency against the yearly counts: do they vary more than it allows, and do they have a trend?

Year i has the count n, and under the fit the mean m and the variance v, which follow from its exposure. With t the year
less the mean of the years, weighted by m² / v, the statistics are

    dispersion = Σ (n − m)² / v / (years − 1),    trend = |Σ t (n − m) m / v| / √(Σ t² m² / v).

Their chi-squared and normal limits are poor for a few years of a few claims, so the p-values are simulated. Given their
total, Poisson counts are multinomial whatever their mean, which makes that test exact (Fisher, 1950). The other
families are drawn from the fit, and are fitted again each time.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.evidence.monte_carlo import USUAL_STOPS, PValue, simulated_p_values
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.frequency_fit import fit_counts
from engine.numerics import Array
from engine.numerics.newton import minimise

_FEWEST_YEARS = 3  # two years cannot tell a trend from a wide spread
_POISSON_STOPS = (999, 4999)  # its samples need no fitting, so more can be afforded
_MOST_LOG_GROWTH = 5.0  # a bound on the search for the trend, which has no peak if all claims are in one end year


@dataclass(frozen=True, eq=False)
class CountTests:
    """The tests of a fitted frequency, or else a sentence that says `why_untested`.

    `growth` is the yearly rate by which the claims for each unit of exposure rise, in a Poisson regression.
    """

    fit: Fit | None
    years: int
    dispersion: PValue | None = None
    trend: PValue | None = None
    growth: float = math.nan
    why_untested: str = ""

    def as_dict(self) -> dict[str, float | str | None]:
        """Return the keys that the tests add to a fit's JSON."""
        keys: dict[str, float | str | None] = {}
        for name, p in (("dispersion", self.dispersion), ("trend", self.trend)):
            keys[f"{name}_p"] = p.value if p else None
            keys[f"{name}_p_error"] = p.error if p else None
        keys["dispersion"] = self.dispersion.statistic if self.dispersion else None
        keys["trend"] = self.growth if self.trend else None
        keys["test_samples"] = self.trend.samples if self.trend else 0
        keys["test_note"] = self.why_untested
        return keys


def count_tests(claims: Claims, fit: Fit | None) -> CountTests:
    """Return the tests of a frequency that was fitted to these claims. It is None if no count was fitted."""
    years = len(claims.period)
    if not years:
        return CountTests(fit, years, why_untested="The claims have no dates, so their counts cannot be tested.")
    if fit is None or not fit.parameters:
        return CountTests(fit, years, why_untested="No frequency is fitted, so there is none to test.")
    if years < _FEWEST_YEARS:
        return CountTests(fit, years, why_untested=f"A test of the counts needs at least {_FEWEST_YEARS} years.")
    counts = np.array(list(claims.counts_by_year.values()))
    exposures = claims.relative_exposures

    def simulate(rng: np.random.Generator) -> tuple[float, float] | None:
        if fit.family == "poisson":
            return _statistics(rng.multinomial(counts.sum(), exposures / exposures.sum()), exposures, fit)
        drawn = _drawn_counts(fit, exposures, rng)
        if not drawn.any():
            return None
        refits = fit_counts(drawn.tolist(), exposures)
        refit = next(other for other in refits if other.family == fit.family)
        return _statistics(drawn, exposures, refit) if refit.parameters else None

    stops = _POISSON_STOPS if fit.family == "poisson" else USUAL_STOPS
    p_values = simulated_p_values(_statistics(counts, exposures, fit), simulate, claims.seed, "Testing counts", stops)
    if not p_values:
        return CountTests(fit, years, why_untested="Too few simulated histories could be refitted to test this fit.")
    dispersion, trend = p_values
    return CountTests(fit, years, dispersion, trend, _growth(counts, exposures))


def _means_and_variances(fit: Fit, exposures: Array) -> tuple[Array, Array]:
    """Return the mean and the variance of each year's count. A binomial is fitted only to equal exposures."""
    values = fit.parameters
    if fit.family == "poisson":
        return values["mean"] * exposures, values["mean"] * exposures
    if fit.family == "binomial":
        means = values["n"] * values["p"] * exposures
        return means, means * (1 - values["p"])
    means = values["r"] * (1 / values["p"] - 1) * exposures
    return means, means + means**2 / values["r"]


def _drawn_counts(fit: Fit, exposures: Array, rng: np.random.Generator) -> Array:
    """Return a count for each year, from a binomial or a negative binomial fit."""
    values = fit.parameters
    if fit.family == "binomial":
        return rng.binomial(values["n"], values["p"], exposures.size)
    means, _ = _means_and_variances(fit, exposures)
    return rng.poisson(rng.gamma(values["r"], means / values["r"]))


def _statistics(counts: Array, exposures: Array, fit: Fit) -> tuple[float, float]:
    """Return the statistics of dispersion and of trend."""
    means, variances = _means_and_variances(fit, exposures)
    if not variances.all():  # a binomial that is fitted to equal counts
        return 0.0, 0.0
    residuals = counts - means
    information = means**2 / variances
    times = np.arange(counts.size, dtype=float)
    times -= times @ information / information.sum()
    dispersion = residuals**2 @ (1 / variances) / (counts.size - 1)
    trend = abs((times * residuals) @ (means / variances)) / math.sqrt(times**2 @ information)
    return float(dispersion), float(trend)


def _growth(counts: Array, exposures: Array) -> float:
    """Return the most likely yearly rate of growth in the claims for each unit of exposure."""
    times = np.arange(counts.size, dtype=float)
    mean_time = float(times @ counts / counts.sum())

    def minus_mean_loglik(log_growth: Array) -> float:
        return float(special.logsumexp(log_growth[0] * (times - mean_time), b=exposures))

    bound = np.array([_MOST_LOG_GROWTH])
    return math.expm1(minimise(minus_mean_loglik, np.zeros(1), -bound, bound).x[0])
