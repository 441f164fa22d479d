"""Maximum likelihood for claim sizes, each left-truncated at its floor and perhaps right-censored.

Claims are divided by their median before fitting, so that nothing depends on the money unit.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.fitting.fit import ROUGH_GAIN, Fit, Search, ranked
from engine.analyses.fitting.sample import Sample
from engine.core.progress import tell
from engine.errors import ModelError
from engine.model.severity import SEVERITIES, read_severity
from engine.model.severity.continuous import Continuous
from engine.numerics import Array, limits_allowed
from engine.numerics.newton import Minimum, minimise

_ROUGH_STEPS = 30
_GAP = "Failed: too few claims have low thresholds of their own to tell how common the small ones are."


@dataclass(frozen=True)
class _Unknown:
    """How a parameter is searched: its bounds on the search scale, and its value in a given money unit."""

    low: float
    high: float
    value: Callable[[float, float], float]


_SHAPE = _Unknown(math.log(2e-3), math.log(9e4), lambda t, unit: math.exp(t))
_MONEY = _Unknown(-60.0, 25.0, lambda t, unit: unit * math.exp(t))
_SPECIAL = {
    "mu": _Unknown(-100.0, 30.0, lambda t, unit: t + math.log(unit)),
    "sigma": _Unknown(-12.0, math.log(11), lambda t, unit: math.exp(t)),
    "xi": _Unknown(-0.95, 20.0, lambda t, unit: t),
}
# Starting points on the search scale, from the mean m and the log sd s of the log claims. The loggamma is absent
# because its lower end is fixed at 1, which ties it to the money unit.
_STARTS: dict[str, Callable[[float, float], list[list[float]]]] = {
    "exponential": lambda m, s: [[m + 1]],
    "gamma": lambda m, s: [[-2 * s, m + 2 * s]],
    "weibull": lambda m, s: [[-s, m], [-1.0, m]],
    "lognormal": lambda m, s: [[m, s]],
    "pareto": lambda m, s: [[0.7, m]],
    "single_pareto": lambda m, s: [[-s]],
    "gpd": lambda m, s: [[0.3, m]],
    "burr": lambda m, s: [[0.0, 0.5 - s, m], [-1.0, 1.5 - s, m - 0.5]],
    "loglogistic": lambda m, s: [[0.5 - s, m]],
    "inverse_gamma": lambda m, s: [[-2 * s, m - 2 * s]],
    "inverse_gaussian": lambda m, s: [[m + 0.5, m - 2 * s]],
    "levy": lambda m, s: [[m]],
}


FAMILIES = (*_STARTS, "splice", "discrete")


def fit_all(sample: Sample) -> list[Fit]:
    """Every parametric family, best first."""
    fits = []
    for index, family in enumerate(_STARTS):
        tell(f"Fitting {SEVERITIES[family].label}", index / len(_STARTS))
        fits.append(with_distance(fit_one(family, sample), sample))
    return ranked(fits)


def fit_family(family: str, sample: Sample, splice_at: float | None, near: Fit | None = None) -> Fit:
    """Any of `FAMILIES`. `near` is its fit to like claims, and asks for a quick estimate with no errors."""
    if family in _STARTS:
        return fit_one(family, sample, near)
    return observed(sample) if family == "discrete" else spliced(sample, splice_at or 0.0, near)


def observed(sample: Sample) -> Fit:
    if not sample.masses[-1]:
        return Fit("discrete", note=_GAP)
    return Fit("discrete", _atoms(sample.amounts, sample.masses), note="No claim can exceed the largest seen.")


def _atoms(amounts: Array, masses: Array) -> dict[str, list[float]]:
    amounts, masses = amounts[masses > 0], masses[masses > 0]
    weighted = {"probabilities": (masses / masses.sum()).tolist()} if np.ptp(masses) else {}
    return {"amounts": amounts.tolist(), **weighted}


def spliced(sample: Sample, threshold: float, near: Fit | None = None) -> Fit:
    """The observed claims up to the threshold, and a fitted GPD above it."""
    if not sample.masses[-1]:
        return Fit("splice", note=_GAP)
    body, fit = sample.amounts <= threshold, fit_one("gpd", sample.beyond(threshold), near)
    weight = float(sample.masses[body].sum()) if not sample.even else float(sample.weights[body].sum() / sample.count)
    if not weight or not fit.parameters:
        return Fit("splice", note=fit.note if weight else "No claim lies at or below the splice point.")
    parts = {"body": {"family": "discrete", **_atoms(sample.amounts[body], sample.masses[body])}, "tail": fit.table}
    return replace(
        fit,
        family="splice",
        parameters={"threshold": threshold, "weight": min(weight, 1.0), **parts},
        loglik=math.nan,
    )


@limits_allowed
def fit_one(family: str, sample: Sample, near: Fit | None = None) -> Fit:
    exact = sample.amounts[~sample.capped]
    names = [p.name for p in SEVERITIES[family].parameters if p.name != "minimum"]
    if np.count_nonzero(np.diff(exact)) < len(names):
        return Fit(family, note=f"Failed: it needs at least {len(names) + 1} different amounts below the limit.")
    # From a boundary the likelihood is too flat to lead anywhere, so only a peak serves as a start.
    peak = near.search if near else None
    unit = peak.unit if peak else float(np.median(exact))
    floor = sample.threshold or float(sample.amounts[0]) if family == "single_pareto" else sample.threshold
    in_money = {"scale", "beta", "mean", *["shape"] * (family == "inverse_gaussian")}
    unknowns = [_SPECIAL.get(name) or (_MONEY if name in in_money else _SHAPE) for name in names]
    fixed = {"minimum": floor / unit} if family == "single_pareto" else {}
    origin = floor / unit if family in ("gpd", "single_pareto") else 0.0

    def values(t: Array, money: float) -> dict[str, float]:
        return {name: unknown.value(float(x), money) for name, unknown, x in zip(names, unknowns, t, strict=True)}

    def objective(claims: Sample) -> Callable[[Array], float]:
        return _mean_loss(lambda t: SEVERITIES[family].build(**values(t, 1.0), **fixed), claims, unit, origin)

    low, high = np.array([(unknown.low, unknown.high) for unknown in unknowns]).T
    few, whole = sample if near else sample.grouped, objective(sample)
    starts = [peak.x] if peak else _starts(family, few, unit)
    effort = (_ROUGH_STEPS, ROUGH_GAIN / sample.count) if near else ()
    coarse = whole if few is sample else objective(few)
    best = min((minimise(coarse, start, low, high, *effort) for start in starts), key=lambda m: m.value)
    if few is not sample:
        best = minimise(whole, best.x if math.isfinite(whole(best.x)) else starts[0], low, high, steps=25)
    if not math.isfinite(best.value):
        return Fit(family, note="Failed: the family gives these claims no likelihood.")
    parameters = values(best.x, unit)
    parameters |= {{"single_pareto": "minimum", "gpd": "shift"}.get(family, "above"): floor} if floor else {}
    if near:
        return Fit(family, parameters)
    errors, note, search = dict.fromkeys(names, math.nan), "", None
    if np.any((best.x <= low) | (best.x >= high)) or not _is_peak(best, whole, sample.count):
        note = "Ran to a boundary or a ridge: no clear peak."
    else:
        search = Search(best.x, unit, np.linalg.inv(best.hessian * sample.count))
        moved = values(best.x + 1e-6 * np.sqrt(np.diag(search.covariance)), unit)
        errors = {name: (moved[name] - parameters[name]) * 1e6 for name in names}
    loglik = -best.value * sample.count - sample.weights[~sample.capped].sum() * math.log(unit)
    estimated = len(names) + (floor != sample.threshold)
    return Fit(family, parameters, errors, float(loglik), estimated, note=note, search=search)


def _starts(family: str, sample: Sample, unit: float) -> list[Array]:
    logs, weights = np.log(sample.amounts[~sample.capped] / unit), sample.weights[~sample.capped]
    mean = float(np.average(logs, weights=weights))
    sd = math.sqrt(np.average((logs - mean) ** 2, weights=weights))
    return [np.array(start) for start in _STARTS[family](mean, math.log(max(sd, 2e-3)))]


def _mean_loss(
    law_at: Callable[[Array], Continuous], sample: Sample, unit: float, origin: float
) -> Callable[[Array], float]:
    """Minus the mean of log f(x) / S(floor), or for a capped claim of log S(x) / S(floor)."""
    shares, capped = sample.weights / sample.count, sample.capped
    y, seen = np.maximum(sample.amounts[~capped] / unit - origin, 1e-300), shares[~capped]
    ends, places = np.unique(np.append(sample.floors, sample.amounts[capped]), return_inverse=True)
    powers = np.bincount(places, np.append(-shares, shares[capped]))
    ends, highest_floor = np.maximum(ends / unit - origin, 0.0), places[: capped.size].max()

    def mean_loss(t: Array) -> float:
        law = law_at(t)
        tails = np.log(law.sf(np.minimum(ends, law.top)))
        total = float(seen @ law.log_pdf(y) + powers @ tails)
        return -total if math.isfinite(total) and tails[highest_floor] > -400 else math.inf

    return mean_loss


def _is_peak(best: Minimum, mean_loss: Callable[[Array], float], count: float) -> bool:
    """Whether the likelihood falls on both sides, even in the direction in which it is flattest."""
    if not best.converged or not np.isfinite(best.hessian).all():
        return False
    curvatures, axes = np.linalg.eigh(best.hessian)
    rise = min(mean_loss(best.x + sign * axes[:, 0]) for sign in (0.5, -0.5)) - best.value
    return bool(curvatures[0] > 0 and rise * count > 1e-4)


@limits_allowed
def with_distance(fit: Fit, sample: Sample) -> Fit:
    """Add the upper-tail Anderson-Darling distance, n times the integral of (F_n - F)^2 / (1 - F) dF."""
    if not fit.parameters:
        return fit
    try:
        severity = read_severity(fit.table)
    except ModelError as error:
        return Fit(fit.family, note=f"Failed: the best parameters are out of range ({error}).")
    # F_n is known up to the largest claim if that is capped, and everywhere if it is not.
    last = sample.amounts[-1] if sample.capped[-1] else 1e300
    ends = np.maximum(np.concatenate([[1.0], severity.sf(sample.amounts), severity.sf(np.array([last]))]), 1e-300)
    left = np.append(1.0, sample.tails)
    parts = left**2 * -np.diff(np.log(ends)) + 2 * left * np.diff(ends) - np.diff(ends**2) / 2
    return replace(fit, distance=float(sample.count * parts.sum()))
