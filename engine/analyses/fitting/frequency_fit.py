"""Maximum likelihood for counts by year. With exposures, the count is fitted for the forecast, or else the last."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from engine.analyses.fitting.fit import ROUGH_GAIN, Fit, ranked
from engine.model.frequency import FREQUENCIES
from engine.numerics import Array, limits_allowed
from engine.numerics.newton import minimise
from engine.views.wording import counted

_BOUNDED = "binomial"  # the one family that has a largest count


@limits_allowed
def fit_counts(
    counts: Sequence[int], exposures: Sequence[float] | None = None, forecast: float | None = None
) -> list[Fit]:
    """Return the fit of each family, ranked by AIC."""
    if not len(counts):
        return []
    n, weights = np.array(counts, dtype=float), relative(exposures, len(counts), forecast)
    return ranked(fitter(n, weights) for fitter in _FITTERS.values())


def chosen_count(fits: Sequence[Fit], wanted: Sequence[str] = ()) -> Fit | None:
    """Return the fit of the first `wanted` family that has one, or else the best that sets no bound on the count.

    A few steady years often favour the binomial, but cannot show that a busier year is impossible.
    """
    usable = {fit.family: fit for fit in fits if fit.parameters}
    unbounded = [family for family in usable if family != _BOUNDED]
    return next((usable[family] for family in (*wanted, *unbounded) if family in usable), None)


def bound_warning(count: Fit | None) -> str:
    """Return what this count forbids, or nothing if it has no bound."""
    if count is None or count.family != _BOUNDED or not count.parameters:
        return ""
    return (
        f"The binomial count makes more than {counted(count.parameters['n'], 'claim')} in a year impossible. "
        "Use it only if there really is such a bound."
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


def fit_again(family: str, counts: Array, weights: Array) -> Fit:
    """Quickly, for a resample. Where the family runs to its boundary, that is the Poisson."""
    rough = family == "negative_binomial"
    fit = _negative_binomial(counts, weights, ROUGH_GAIN / counts.size) if rough else _FITTERS[family](counts, weights)
    return fit if fit.parameters else _poisson(counts, weights)


def relative(exposures: Sequence[float] | None, years: int, forecast: float | None) -> Array:
    """Return each year's exposure as a multiple of the forecast or, with none, of the last year's."""
    return np.array(exposures) / (forecast or exposures[-1]) if exposures else np.ones(years)


def scaled(fit: Fit, factor: float) -> Fit:
    """With its mean so many times as large, as if the counts had been thinned at random."""
    values = dict(fit.parameters)
    if fit.family == "poisson":
        values["mean"] *= factor
    elif fit.family == "negative_binomial":
        values["p"] = 1 / (1 + factor * (1 / values["p"] - 1))
    else:
        size = max(values["n"], math.ceil(mean := factor * values["n"] * values["p"]))
        values = {"n": size, "p": mean / size}
    return replace(fit, parameters=values)


def _poisson(n: Array, weights: Array) -> Fit:
    mean = float(n.sum() / weights.sum())
    loglik = np.sum(special.xlogy(n, mean * weights) - mean * weights - special.gammaln(n + 1))
    return Fit("poisson", {"mean": mean}, {"mean": math.sqrt(mean / weights.sum())}, float(loglik), 1)


def _dispersion(n: Array, weights: Array) -> float:
    """The score for extra variance at the Poisson fit: positive if the counts vary more than a Poisson's."""
    return float(np.sum((n - weights * n.sum() / weights.sum()) ** 2 - n))


def _negative_binomial(n: Array, weights: Array, least_gain: float = 1e-15) -> Fit:
    if _dispersion(n, weights) <= 0:
        return Fit("negative_binomial", note="Ran to a boundary, the Poisson: the counts vary too little.")

    def loss(t: Array) -> float:
        r, odds = math.exp(t[0]), math.exp(t[1] - t[0]) * weights
        ways = -special.betaln(r, n + 1) - np.log(n + r)
        return -float((ways + special.xlogy(n, odds) - (n + r) * np.log1p(odds)).sum()) / n.size

    mean = n.sum() / weights.sum()
    start = np.log([np.sum((mean * weights) ** 2) / _dispersion(n, weights), mean])
    best = minimise(loss, start, np.array([-10.0, -30.0]), np.array([20.0, 21.0]), least_gain=least_gain)
    r, mean = np.exp(best.x)
    p = r / (r + mean)
    covariance = np.linalg.pinv(best.hessian * n.size)
    spread = np.sqrt([covariance[0, 0], covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]])
    errors = {"r": float(r * spread[0]), "p": float(p * (1 - p) * spread[1])}
    return Fit("negative_binomial", {"r": float(r), "p": float(p)}, errors, -best.value * n.size, 2)


def _binomial(n: Array, weights: Array) -> Fit:
    if (weights != 1).any():
        return Fit("binomial", note="Not fitted: it needs the same exposure in every year and in the forecast.")
    if n.size < 2 or not n.any() or _dispersion(n, weights) >= 0:
        cause = "there is only one year" if n.size < 2 else "the counts vary too much"
        return Fit("binomial", note=f"Ran to a boundary: {cause}.")

    def loglik(size: int) -> float:
        p = n.mean() / size
        ways = -special.betaln(n + 1, size - n + 1) - math.log(size + 1)
        return float(np.sum(ways + special.xlogy(n, p) + special.xlog1py(size - n, -p)))

    low, high = int(n.max()), min(int(n.max()) * 10_000, 10**9)
    while high - low > 2:  # the profile likelihood has one peak
        third = (high - low) // 3
        low, high = (low + third + 1, high) if loglik(low + third) < loglik(high - third) else (low, high - third)
    size = max(range(low, high + 1), key=loglik)
    p = float(n.mean() / size)
    return Fit(
        "binomial", {"n": size, "p": p}, {"n": math.nan, "p": math.sqrt(p * (1 - p) / (size * n.size))}, loglik(size), 2
    )


_FITTERS: dict[str, Callable[[Array, Array], Fit]] = {
    "poisson": _poisson,
    "negative_binomial": _negative_binomial,
    "binomial": _binomial,
}
COUNT_FAMILIES = tuple(_FITTERS)
