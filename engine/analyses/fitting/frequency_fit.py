"""Fits the Poisson, negative binomial and binomial distributions to yearly counts of claims, by maximum likelihood.

Year i has the count n[i] and the weight w[i], which is its exposure as a multiple of the exposure to be modelled. That
is the forecast exposure, or else the last year's. The expected count of year i is then w[i] times the fitted mean.
With no exposures, every weight is 1. A year whose claims are not all reported yet has its weight cut by that share.

The negative binomial suits counts that vary more than a Poisson's, and the binomial counts that vary less. On the wrong
side, a family's likelihood peaks at its boundary, which is the Poisson, and its `Fit` has only a note that says so.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from engine.analyses.fitting.fit import Fit, ranked
from engine.model.frequency import FREQUENCIES
from engine.numerics import Array, limits_allowed
from engine.numerics.newton import minimise
from engine.views.wording import counted

_BOUNDED = "binomial"  # the one family that has a largest count
# The bounds of the search for the negative binomial's log r and log mean.
_LOWEST_LOGS = (-10.0, -30.0)
_HIGHEST_LOGS = (20.0, 21.0)
# The binomial's number of trials is sought up to this multiple of the largest count, where it is all but a Poisson.
_MOST_TRIALS_RATIO = 10_000
_MOST_TRIALS = 10**9  # and in any case no further than this


@limits_allowed
def fit_counts(counts: Sequence[int], weights: Array | None = None) -> list[Fit]:
    """Return the fit of each family, ranked by AIC."""
    if not len(counts):
        return []
    n = np.array(counts, dtype=float)
    if weights is None:
        weights = np.ones(n.size)
    return ranked(fitter(n, weights) for fitter in _FITTERS.values())


def chosen_count(fits: Sequence[Fit], wanted: Sequence[str] = ()) -> Fit | None:
    """Return the fit of the first `wanted` family that has one, or else the best that sets no bound on the count.

    A few steady years often favour the binomial, but cannot show that a busier year is impossible.
    """
    usable = {fit.family: fit for fit in fits if fit.parameters}
    unbounded = [family for family in usable if family != _BOUNDED]
    return next((usable[family] for family in (*wanted, *unbounded) if family in usable), None)


def bound_warning(count: Fit | None) -> str:
    """Return a warning that a binomial count forbids busier years, or nothing for any other count."""
    if count is None or count.family != _BOUNDED or not count.parameters:
        return ""
    return (
        f"The binomial count makes more than {counted(count.parameters['n'], 'claim')} in a year impossible. "
        "Use it only if there really is such a maximum."
    )


def passed_over_note(fits: Sequence[Fit], count: Fit | None) -> str:
    """Return why this count is used although the binomial ranks first, or nothing if that is not so."""
    if count is None or fits[0].family != _BOUNDED or count.family == _BOUNDED:
        return ""
    return (
        f"The binomial has the best AIC, but it allows at most {counted(fits[0].parameters['n'], 'claim')} in a year. "
        f"A few years of data cannot prove such a limit, so {FREQUENCIES[count.family].label} is used unless you "
        "choose the binomial."
    )


def scaled(fit: Fit, factor: float) -> Fit:
    """Return the fit with its mean multiplied by the factor, as if the counts were a random share of all the claims."""
    values = dict(fit.parameters)
    if fit.family == "poisson":
        values["mean"] *= factor
    elif fit.family == "negative_binomial":
        values["p"] = 1 / (1 + factor * (1 / values["p"] - 1))
    else:
        mean = factor * values["n"] * values["p"]
        trials = max(values["n"], math.ceil(mean))
        values = {"n": trials, "p": mean / trials}
    return replace(fit, parameters=values)


def _poisson(n: Array, weights: Array) -> Fit:
    """Return the Poisson fit, whose mean is the total count over the total weight."""
    mean = float(n.sum() / weights.sum())
    loglik = np.sum(special.xlogy(n, mean * weights) - mean * weights - special.gammaln(n + 1))
    errors = {"mean": math.sqrt(mean / weights.sum())}
    return Fit("poisson", {"mean": mean}, errors, float(loglik), parameter_count=1)


def _dispersion(n: Array, weights: Array) -> float:
    """Return the score for extra variance at the Poisson fit. It is positive if the counts vary more than that."""
    return float(np.sum((n - weights * n.sum() / weights.sum()) ** 2 - n))


def _negative_binomial(n: Array, weights: Array) -> Fit:
    """Return the negative binomial fit, in which every year has the same shape r.

    The search is over log r and the log of the mean.
    """
    if _dispersion(n, weights) <= 0:
        return Fit("negative_binomial", note="Not fitted: the yearly counts vary no more than a Poisson's.")

    def minus_mean_loglik(logs: Array) -> float:
        log_r, log_mean = logs
        r = math.exp(log_r)
        odds = math.exp(log_mean - log_r) * weights
        log_coefficients = -special.betaln(r, n + 1) - np.log(n + r)
        return -float((log_coefficients + special.xlogy(n, odds) - (n + r) * np.log1p(odds)).sum()) / n.size

    poisson_mean = n.sum() / weights.sum()
    r_by_moments = np.sum((poisson_mean * weights) ** 2) / _dispersion(n, weights)
    start = np.log([r_by_moments, poisson_mean])
    best = minimise(minus_mean_loglik, start, np.array(_LOWEST_LOGS), np.array(_HIGHEST_LOGS))
    r, mean = np.exp(best.x)
    p = r / (r + mean)

    # The standard errors are by the delta method, with logit p = log r − log mean.
    covariance = np.linalg.pinv(best.hessian * n.size)
    log_r_error = np.sqrt(covariance[0, 0])
    logit_p_error = np.sqrt(covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1])
    errors = {"r": float(r * log_r_error), "p": float(p * (1 - p) * logit_p_error)}
    return Fit("negative_binomial", {"r": float(r), "p": float(p)}, errors, -best.value * n.size, parameter_count=2)


def _binomial(n: Array, weights: Array) -> Fit:
    """Return the binomial fit. For each number of trials the best p is known, so only that number is searched for."""
    if (weights != 1).any():
        return Fit("binomial", note="Not fitted: a binomial needs equal exposures in all years and the forecast.")
    if n.size < 2 or not n.any() or _dispersion(n, weights) >= 0:
        cause = "there is only one year" if n.size < 2 else "the yearly counts vary too much for a binomial"
        return Fit("binomial", note=f"Not fitted: {cause}.")

    def loglik(trials: int) -> float:
        p = n.mean() / trials
        log_coefficients = -special.betaln(n + 1, trials - n + 1) - math.log(trials + 1)
        return float(np.sum(log_coefficients + special.xlogy(n, p) + special.xlog1py(trials - n, -p)))

    # A ternary search will do, since this profile likelihood has one peak.
    low = int(n.max())
    high = min(low * _MOST_TRIALS_RATIO, _MOST_TRIALS)
    while high - low > 2:
        third = (high - low) // 3
        if loglik(low + third) < loglik(high - third):
            low += third + 1
        else:
            high -= third
    trials = max(range(low, high + 1), key=loglik)
    p = float(n.mean() / trials)
    errors = {"n": math.nan, "p": math.sqrt(p * (1 - p) / (trials * n.size))}
    return Fit("binomial", {"n": trials, "p": p}, errors, loglik(trials), parameter_count=2)


_FITTERS: dict[str, Callable[[Array, Array], Fit]] = {
    "poisson": _poisson,
    "negative_binomial": _negative_binomial,
    "binomial": _binomial,
}
COUNT_FAMILIES = tuple(_FITTERS)  # the names of the families that can be fitted
