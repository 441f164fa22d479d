"""Shows how a fitted tail and its VaR move with the threshold, which helps the user to choose one.

At each of a range of thresholds, a generalised Pareto distribution (GPD) is fitted to the claims above it, with a
Poisson count. From where a GPD holds, its index ξ stays level as the threshold rises.

The bands are 95% by the normal approximation. That of VaR moves the GPD's two parameters and the count together, by
1.96 standard errors in the direction to which VaR is most sensitive.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analyses.fitting.adopting import policy_for, risk_frequency
from engine.analyses.fitting.choices import AFTER_FITTING
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.fitting import compound_of
from engine.analyses.fitting.sample import Sample
from engine.analyses.fitting.severity_fit import fit_one
from engine.analyses.fitting.sketch import SimilarModels, Sketcher
from engine.core.frozen import FrozenTable, remembered_for_basis
from engine.core.progress import quietly, report_progress
from engine.errors import ModelError
from engine.model.annual import annual_key
from engine.model.compound import Compound
from engine.model.frequency import read_frequency
from engine.numerics import Array, limits_allowed

_THRESHOLDS = 30  # points in a plot, which trades detail for time
_FEWEST_CLAIMS = 12  # claims above the highest threshold that is plotted
_FEWEST_AFTER_DRAGGING = 6  # claims above the highest threshold that the user can drag to
_IRRELEVANT_KEYS = ("threshold", "tail_threshold", *AFTER_FITTING)  # the choices on which the plots do not depend
_DIRECTION_UPDATES = 2  # times that the most sensitive direction is found, each from the point that the last one gave
_SLOPE_STEP = 0.2  # standard errors by which a parameter is moved to find the slope of VaR
_Z_95 = 1.959964  # the 97.5% point of the standard normal distribution
_MOST_LOG_SCALE = 50  # a cap on the logarithm of the GPD's scale, against overflow


@dataclass(frozen=True, eq=False)
class Stability:
    """The GPD fits to a `sample` of claims above each of the `thresholds`.

    `index` is the tail index ξ, and `var` the annual loss's VaR at `level`. Each has a row for each threshold, which
    holds the lower end of the band, the estimate and the upper end. A row is NaN where the fit failed. Claims in bands
    have no thresholds.
    """

    sample: Sample
    thresholds: Array
    index: Array
    var: Array
    level: float
    leaves_out_annual_total: bool = False  # whether the risk has one, which is not in the VaRs


def stability_of(risk: FrozenTable, claims: Claims, level: float) -> Stability:
    """Return the `stability` of a risk's claims. It is cached, since moving the threshold does not change it."""
    if not claims.has_single_amounts:
        return Stability(claims.sample, np.empty(0), np.empty((0, 3)), np.empty((0, 3)), level)
    typed_count = 0.0 if claims.period else read_frequency(risk_frequency(risk)).moments.mean
    policy = policy_for(claims, risk)
    choices = {key: value for key, value in risk["claims"].items() if key not in _IRRELEVANT_KEYS}
    basis = (FrozenTable(choices), FrozenTable(policy), level, typed_count / claims.used.size)
    of_claims = remembered_for_basis(
        risk["claims"]["amounts"], "stability", basis, lambda: stability(claims, typed_count, policy, level)
    )
    return replace(of_claims, leaves_out_annual_total=True) if annual_key(risk) else of_claims


@limits_allowed
def stability(claims: Claims, typed_count: float, policy: Mapping[str, Any], level: float) -> Stability:
    """Return the fits at thresholds that span all the claims, including those below the user's own threshold.

    `typed_count` is used only if the claims have no dates. It is the mean number a year above the user's threshold.
    """
    whole = replace(claims, threshold=0.0, tail_threshold=None).sample
    years = claims.relative_exposures.sum() if claims.period else claims.used.size / np.float64(typed_count)
    thresholds = _thresholds(whole.amounts)
    index = np.full((thresholds.size, 3), math.nan)
    var = np.full((thresholds.size, 3), math.nan)
    for k, threshold in enumerate(thresholds.tolist()):
        report_progress("Fitting at each threshold", k / thresholds.size)
        with suppress(ModelError), quietly():
            sample = whole.beyond(threshold).grouped
            if not sample.amounts.size:
                continue
            fit = fit_one("gpd", sample)
            if fit.peak:
                var[k] = _var_band(fit, sample, float(years), policy, level)
                index[k] = fit.parameters["xi"] + _Z_95 * fit.errors["xi"] * np.array([-1, 0, 1])
    return Stability(whole, thresholds, index, var, level)


def _thresholds(amounts: Array) -> Array:
    """Return thresholds above which the numbers of these sorted claims fall geometrically, or none for too few."""
    if amounts.size <= _FEWEST_CLAIMS:
        return np.empty(0)
    first_above = amounts.size - np.geomspace(amounts.size, _FEWEST_CLAIMS, _THRESHOLDS).astype(int)
    # Each lies halfway between two claims, since a claim at the threshold itself has no excess to speak of.
    return np.unique((amounts[first_above] + amounts[np.maximum(first_above - 1, 0)]) / 2)


def _var_band(fit: Fit, sample: Sample, years: float, policy: Mapping[str, Any], level: float) -> list[float]:
    """Return the lower end, the estimate and the upper end of VaR, under a GPD fit to so many years of claims."""
    peak = fit.peak
    assert peak is not None
    # This matrix turns three independent standard errors into moves of ξ, the log scale and the log count.
    covariance_root = np.zeros((3, 3))
    covariance_root[:2, :2] = np.linalg.cholesky(peak.covariance)
    covariance_root[2, 2] = 1 / math.sqrt(sample.count)

    def model(errors: Array) -> Compound:
        xi, log_beta, log_count_ratio = (np.append(peak.x, 0.0) + covariance_root @ errors).tolist()
        beta = peak.unit * math.exp(min(log_beta, _MOST_LOG_SCALE))
        severity = Fit("gpd", fit.parameters | {"xi": xi, "beta": beta})
        count = Fit("poisson", {"mean": sample.count / years * math.exp(log_count_ratio)})
        return compound_of(sample, severity, count, policy)

    sketcher = Sketcher(model(np.zeros(3)), [level])

    def var_at(errors: Array) -> float:
        return float(sketcher(SimilarModels.of(model(errors)))[0, 0, 0])

    def end_of_band(sign: int) -> float:
        errors = np.zeros(3)
        for _ in range(_DIRECTION_UPDATES):
            here = var_at(errors)
            slopes = np.array([var_at(errors + _SLOPE_STEP * axis) - here for axis in np.eye(3)])
            errors = sign * _Z_95 * slopes / (np.linalg.norm(slopes) or 1.0)
        return var_at(errors)

    return [end_of_band(-1), sketcher.figures[0][0].value, end_of_band(1)]


def round_threshold(amount: float, claims: Claims) -> float | None:
    """Return a threshold that the user has dragged to, rounded to two digits and low enough to leave a few claims.

    Return None, for no threshold, if it is well below all the claims.
    """
    amounts = np.sort(claims.prepared.amounts)
    rounded = float(f"{amount:.2g}")
    highest = float(amounts[-min(_FEWEST_AFTER_DRAGGING, amounts.size)])
    if rounded > highest:
        step = 10.0 ** (math.floor(math.log10(highest)) - 1)
        rounded = float(f"{math.floor(highest / step) * step:.2g}")
    return rounded if rounded >= amounts[0] / 2 else None
