"""Maximum likelihood for claim sizes, left-truncated at a threshold and right-censored at a limit.

Claims are divided by their median before fitting, so that nothing depends on the money unit.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.fitting.fit import Fit, ranked
from engine.analyses.fitting.sample import Claims
from engine.core.progress import tell
from engine.errors import ModelError
from engine.model.severity import SEVERITIES, read_severity
from engine.model.severity.continuous import Continuous
from engine.numerics import Array, limits_allowed
from engine.numerics.newton import Minimum, minimise

_COARSE = 3000  # claims that stand for a large sample until the optimum is near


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


def fit_all(claims: Claims) -> list[Fit]:
    """Every parametric family, best first."""
    fits = []
    for index, family in enumerate(_STARTS):
        tell(f"Fitting {SEVERITIES[family].label}", index / len(_STARTS))
        fits.append(with_distance(fit_one(family, claims.used, claims.threshold, claims.limit), claims))
    return ranked(fits)


def fit_again(fit: Fit, claims: Claims) -> Fit:
    """The same kind of model, fitted to other claims."""
    if fit.family in _STARTS:
        return fit_one(fit.family, claims.used, claims.threshold, claims.limit)
    return observed(claims) if fit.family == "discrete" else spliced(claims)


def observed(claims: Claims) -> Fit:
    return Fit("discrete", {"amounts": claims.used.tolist()}, note="No claim can exceed the largest seen.")


def spliced(claims: Claims) -> Fit:
    """The observed claims up to the tail threshold, and a fitted GPD above it."""
    threshold = claims.tail_threshold or 0.0
    body, tail = claims.used[claims.used <= threshold], claims.used[claims.used > threshold]
    fit = fit_one("gpd", tail, threshold, claims.limit)
    if not body.size or not fit.parameters:
        return Fit("splice", note=fit.note if body.size else "No claim lies at or below the splice point.")
    parts = {"body": {"family": "discrete", "amounts": body.tolist()}, "tail": fit.table}
    return Fit(
        "splice", {"threshold": threshold, "weight": body.size / claims.used.size, **parts}, fit.errors, note=fit.note
    )


@limits_allowed
def fit_one(family: str, amounts: Array, threshold: float, limit: float | None) -> Fit:
    """`amounts` are in increasing order, and none is below the threshold."""
    exact = amounts[amounts < (limit or math.inf)]
    names = [p.name for p in SEVERITIES[family].parameters if p.name != "minimum"]
    if np.count_nonzero(np.diff(exact)) < len(names):
        return Fit(family, note=f"Failed: it needs at least {len(names) + 1} different amounts below the limit.")
    unit, censored = float(np.median(exact)), amounts.size - exact.size
    floor = threshold or float(exact[0]) if family == "single_pareto" else threshold
    in_money = {"scale", "beta", "mean", *["shape"] * (family == "inverse_gaussian")}
    unknowns = [_SPECIAL.get(name) or (_MONEY if name in in_money else _SHAPE) for name in names]
    fixed = {"minimum": floor / unit} if family == "single_pareto" else {}
    origin = floor / unit if family in ("gpd", "single_pareto") else 0.0

    def values(t: Array, money: float) -> dict[str, float]:
        return {name: unknown.value(float(x), money) for name, unknown, x in zip(names, unknowns, t, strict=True)}

    def objective(sample: Array) -> Callable[[Array], float]:
        y, ends = (
            np.maximum(sample / unit - origin, 1e-300),
            np.array([floor / unit - origin, (limit or 0) / unit - origin]),
        )

        def mean_loss(t: Array) -> float:
            law: Continuous = SEVERITIES[family].build(**values(t, 1.0), **fixed)
            reported, capped = np.log(law.sf(np.clip(ends, 0, law.top)))
            total = (
                exact.size * law.log_pdf(y).mean() + (censored * capped if censored else 0) - amounts.size * reported
            )
            return -float(total) / amounts.size if np.isfinite(total) and reported > -400 else math.inf

        return mean_loss

    low, high = np.array([(unknown.low, unknown.high) for unknown in unknowns]).T
    coarse = exact if exact.size <= _COARSE else exact[((np.arange(_COARSE) + 0.5) * exact.size / _COARSE).astype(int)]
    logs = np.log(coarse / unit)
    starts = _STARTS[family](float(logs.mean()), math.log(max(float(logs.std()), 2e-3)))
    best = min((minimise(objective(coarse), np.array(start), low, high) for start in starts), key=lambda m: m.value)
    if coarse is not exact:
        whole = objective(exact)
        best = minimise(whole, best.x if math.isfinite(whole(best.x)) else np.array(starts[0]), low, high, steps=25)
    if not math.isfinite(best.value):
        return Fit(family, note="Failed: the family gives these claims no likelihood.")
    parameters = values(best.x, unit)
    errors, note = dict.fromkeys(names, math.nan), ""
    if np.any((best.x <= low) | (best.x >= high)) or not _is_peak(best, objective(exact), amounts.size):
        note = "Ran to a boundary or a ridge: no clear peak."
    else:
        spread = np.sqrt(np.diag(np.linalg.inv(best.hessian * amounts.size)))
        moved = values(best.x + 1e-6 * spread, unit)
        errors = {name: (moved[name] - parameters[name]) * 1e6 for name in names}
    key = {"single_pareto": "minimum", "gpd": "shift"}.get(family, "above")
    parameters |= {key: floor} if floor else {}
    loglik = -best.value * amounts.size - exact.size * math.log(unit)
    return Fit(family, parameters, errors, loglik, len(names) + (floor != threshold), note=note)


def _is_peak(best: Minimum, mean_loss: Callable[[Array], float], count: int) -> bool:
    """Whether the likelihood falls on both sides, even in the direction in which it is flattest."""
    if not best.converged or not np.isfinite(best.hessian).all():
        return False
    curvatures, axes = np.linalg.eigh(best.hessian)
    rise = min(mean_loss(best.x + sign * axes[:, 0]) for sign in (0.5, -0.5)) - best.value
    return bool(curvatures[0] > 0 and rise * count > 1e-4)


@limits_allowed
def with_distance(fit: Fit, claims: Claims) -> Fit:
    """Add the upper-tail Anderson-Darling distance, n times the integral of (F_n - F)^2 / (1 - F) dF."""
    if not fit.parameters:
        return fit
    try:
        severity = read_severity(fit.table)
    except ModelError as error:
        return Fit(fit.family, note=f"Failed: the best parameters are out of range ({error}).")
    exact, n = claims.used[claims.used < (claims.limit or math.inf)], claims.used.size
    ends = np.concatenate([[1.0], severity.sf(exact), severity.sf(np.array([claims.limit or 1e300]))])
    ends, left = np.maximum(ends, 1e-300), 1 - np.arange(exact.size + 1) / n
    parts = left**2 * -np.diff(np.log(ends)) + 2 * left * np.diff(ends) - np.diff(ends**2) / 2
    return replace(fit, distance=float(n * parts.sum()))
