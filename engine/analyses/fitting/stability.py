"""How the fitted tail and its VaR move with the threshold. Where a GPD holds, its index ξ stays level.

The bands are 95% by the normal approximation. That of VaR moves the two parameters and the count together, in the
direction to which VaR is most sensitive.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analyses.fitting.adopting import own_count, policy_for
from engine.analyses.fitting.choices import AFTER_FITTING
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.fitting import compound_of
from engine.analyses.fitting.sample import Sample
from engine.analyses.fitting.severity_fit import fit_one
from engine.analyses.fitting.sketch import Sketcher
from engine.core.frozen import FrozenTable, latest
from engine.core.progress import quietly, tell
from engine.errors import ModelError
from engine.model.compound import Compound
from engine.model.frequency import read_frequency
from engine.numerics import Array, limits_allowed

_THRESHOLDS = 30
_FEWEST = 12  # claims above the highest threshold
_IMMATERIAL = ("threshold", "tail_threshold", *AFTER_FITTING)
_TURNS, _STEP = 2, 0.2  # times that the direction is found, and by what share of a standard error
_NORMAL = 1.959964  # the 97.5% point


@dataclass(frozen=True, eq=False)
class Stability:
    """`index` and `var` have a row for each threshold: the lower end, the estimate and the upper end, or NaN."""

    sample: Sample
    thresholds: Array
    index: Array
    var: Array
    level: float


def stability_of(risk: FrozenTable, claims: Claims, level: float) -> Stability:
    """It is kept with the claims, since moving the threshold does not change it."""
    own_mean, policy = (
        0.0 if claims.period else read_frequency(own_count(risk)).moments.mean,
        policy_for(claims, risk),
    )
    choices = {key: value for key, value in risk["claims"].items() if key not in _IMMATERIAL}
    basis = FrozenTable(choices), FrozenTable(policy), level, own_mean / claims.used.size
    return latest(risk["claims"]["amounts"], "stability", basis, lambda: stability(claims, own_mean, policy, level))


@limits_allowed
def stability(claims: Claims, own_mean: float, policy: Mapping[str, Any], level: float) -> Stability:
    """Over all the prepared claims, with a Poisson count. With no dates, `own_mean` is of those above the threshold."""
    whole = replace(claims, threshold=0.0, tail_threshold=None).sample
    years = claims.relative_exposures.sum() if claims.period else claims.used.size / np.float64(own_mean)
    size = whole.amounts.size
    above = np.geomspace(size, _FEWEST, _THRESHOLDS).astype(int) if size > _FEWEST else np.empty(0, dtype=int)
    # Just under a claim, since one at the threshold itself has no excess to speak of.
    thresholds = np.unique((whole.amounts[size - above] + whole.amounts[np.maximum(size - above - 1, 0)]) / 2)
    found = np.full((thresholds.size, 2, 3), math.nan)
    for k, threshold in enumerate(thresholds.tolist()):
        tell("Fitting at each threshold", k / thresholds.size)
        with suppress(ModelError), quietly():
            if (sample := whole.beyond(threshold)).amounts.size:
                found[k] = _bands(sample.grouped, float(years), policy, level)
    return Stability(whole, thresholds, found[:, 0], found[:, 1], level)


def _bands(sample: Sample, years: float, policy: Mapping[str, Any], level: float) -> Array | float:
    fit = fit_one("gpd", sample)
    if (search := fit.search) is None:
        return math.nan
    roots = np.zeros((3, 3))
    roots[:2, :2], roots[2, 2] = np.linalg.cholesky(search.covariance), 1 / math.sqrt(sample.count)

    def model(errors: Array) -> Compound:
        xi, log_beta, log_count = (np.append(search.x, 0.0) + roots @ errors).tolist()
        severity = Fit("gpd", fit.parameters | {"xi": xi, "beta": search.unit * math.exp(min(log_beta, 50))})
        return compound_of(
            sample, severity, Fit("poisson", {"mean": sample.count / years * math.exp(log_count)}), policy
        )

    figures = Sketcher(model(np.zeros(3)), [level])

    def end(sign: int) -> float:
        point = np.zeros(3)
        for _ in range(_TURNS):
            here = figures(model(point))[0, 0]
            slopes = np.array([figures(model(point + _STEP * move))[0, 0] - here for move in np.eye(3)])
            point = sign * _NORMAL * slopes / (np.linalg.norm(slopes) or 1.0)
        return float(figures(model(point))[0, 0])

    var = [end(-1), figures.figures[0, 0], end(1)]
    return np.array([fit.parameters["xi"] + _NORMAL * fit.errors["xi"] * np.array([-1, 0, 1]), var])


def round_threshold(amount: float, claims: Claims) -> float | None:
    """A dragged amount to two digits, held to where enough claims are left. None below them all."""
    amounts = np.sort(claims.prepared.amounts)
    rounded = float(f"{amount:.2g}")
    highest = float(amounts[-min(_FEWEST // 2, amounts.size)])
    if rounded > highest:
        step = 10.0 ** (math.floor(math.log10(highest)) - 1)
        rounded = float(f"{math.floor(highest / step) * step:.2g}")
    return rounded if rounded >= amounts[0] / 2 else None
