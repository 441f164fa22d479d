"""All the fits to a set of claims, what each implies, and the points for judging them by eye."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.fitting import severity_fit
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.frequency_fit import fit_counts, scaled
from engine.analyses.fitting.sample import Sample
from engine.core.figure import UNKNOWN, Figure
from engine.core.frozen import FrozenTable
from engine.core.progress import quietly, tell
from engine.errors import ModelError
from engine.methods.auto import Inversion
from engine.model.compound import Compound, Model
from engine.model.frequency import read_frequency
from engine.model.policy import apply_policy
from engine.model.severity import read_severity
from engine.numerics import TIE, Array

_POINTS = 600
_MOST_UNSEEN = 1e6  # claims for each one seen


@dataclass(frozen=True, eq=False)
class Fitting:
    """`severities` are ranked by AIC, and followed by the splice and the observed claims, which have none."""

    claims: Claims
    severities: list[Fit]
    frequencies: list[Fit]

    def as_dict(self) -> dict[str, Any]:
        used = self.claims.used
        spliced = [fit.as_dict() for fit in self.severities if fit.family == "splice" and fit.parameters]
        return {
            "count": used.size,
            "sum": math.fsum(used),
            "threshold": self.claims.threshold,
            "counts_by_year": {str(year): count for year, count in self.claims.counts_by_year.items()},
            "severity": [fit.as_dict() for fit in self.severities if math.isfinite(fit.loglik)],
            "frequency": [fit.as_dict() for fit in self.frequencies if fit.parameters],
            **({"splice": spliced[0]} if spliced else {}),
            "failed": [
                {"family": f.family, "note": f.note} for f in self.severities + self.frequencies if not f.parameters
            ],
        }


def fit(claims: Claims) -> Fitting:
    spliced = [severity_fit.spliced(claims.sample, claims.tail_threshold)] if claims.tail_threshold else []
    severities = severity_fit.fit_all(claims.sample)
    usable = sum(bool(found.parameters) for found in severities)
    severities[usable:usable] = [*spliced, severity_fit.observed(claims.sample)]
    return Fitting(claims, severities, fit_counts(list(claims.counts_by_year.values()), claims.exposures))


def policy_for(claims: Claims, policy: Mapping[str, Any]) -> dict[str, Any]:
    """The fitted severity is uncapped, so the claims' limit becomes the risk's unless that has its own."""
    return ({"limit": claims.limit} if claims.limit else {}) | dict(policy)


def count_for(sample: Sample, severity: Fit, frequency: Fit) -> Fit:
    """The count of all claims above the threshold, with those that their own higher thresholds kept out of the file.

    Each claim seen stands for 1 / S(its floor) of them (Horvitz and Thompson, 1952).
    """
    if (sample.floors == sample.threshold).all():
        return frequency
    with np.errstate(divide="ignore"):
        factor = float(sample.weights @ (1 / read_severity(severity.table).sf(sample.floors / TIE**2))) / sample.count
    if not factor < _MOST_UNSEEN:
        raise ModelError("under this fit, claims would hardly ever pass their own thresholds", "threshold_column")
    return scaled(frequency, factor)


def _rounded(fit: Fit) -> dict[str, Any]:
    """Estimates to eight digits, which is more than they know and few enough to read."""
    return {
        key: float(f"{value:.8g}") if key in fit.errors and isinstance(value, float) else value
        for key, value in fit.table.items()
    }


def own_family(table: Mapping[str, Any], fits: Sequence[Fit]) -> str:
    """The family of the fit that a risk's distribution was taken from, if it was."""
    return next(
        (fit.family for fit in fits if fit.family == table["family"] and FrozenTable(_rounded(fit)) == table), ""
    )


def with_fit(risk: FrozenTable, claims: Claims, severity: Fit, frequency: Fit | None) -> FrozenTable:
    """The risk with the fitted model in place of its own."""
    fitted = {
        "severity": _rounded(severity),
        "frequency": _rounded(count_for(claims.sample, severity, frequency)) if frequency else risk["frequency"],
    }
    return FrozenTable({**risk, **fitted, "policy": policy_for(claims, risk.get("policy", {})) or None})


def distribution(
    frequency: Mapping[str, Any], severity: Mapping[str, Any], policy: Mapping[str, Any], digits: int
) -> Inversion:
    claim = read_severity(severity)
    return Inversion(
        Model([Compound(read_frequency(frequency), apply_policy(policy, claim) if policy else claim)]), digits
    )


def implied_vars(
    fitting: Fitting, frequency: Fit | Mapping[str, Any], policy: Mapping[str, Any], level: float
) -> list[Figure]:
    """VaR under each severity, to four digits, with a fitted count or the risk's own."""
    found = []
    for index, severity in enumerate(fitting.severities):
        tell("VaR of each fit", index / len(fitting.severities))
        try:
            with quietly():
                count = (
                    count_for(fitting.claims.sample, severity, frequency).table
                    if isinstance(frequency, Fit)
                    else frequency
                )
                found.append(distribution(count, severity.table, policy_for(fitting.claims, policy), 4).quantile(level))
        except ModelError:
            found.append(UNKNOWN)
    return found


def comparison(sample: Sample, fitted: Fit) -> tuple[Array, Array, Array, Array]:
    """Some of the claims with their observed tail, the fit's quantiles at those tails, and its tail at the claims."""
    held = np.flatnonzero(sample.masses)
    ranks = np.unique(np.append(np.geomspace(1, held.size, _POINTS), np.linspace(1, held.size, _POINTS)).astype(int))
    shown, severity = held[-ranks[::-1]], read_severity(fitted.table)
    amounts, tails = sample.amounts[shown], sample.tails[shown] + sample.masses[shown] / 2
    quantiles = np.minimum(severity.isf(tails), sample.amounts[-1] if sample.capped[-1] else math.inf)
    return amounts, tails, quantiles, severity.sf(amounts)


def mean_excess(sample: Sample) -> tuple[Array, Array]:
    """Thresholds, and the mean of the excesses over each. A GPD tail shows as a straight line."""
    held = sample.masses > 0
    descending, masses = sample.amounts[held][::-1], sample.masses[held][::-1]
    if descending.size < 5:
        return np.empty(0), np.empty(0)
    above = np.unique(np.geomspace(3, descending.size - 1, _POINTS).astype(int))[::-1]
    return descending[above], (np.cumsum(masses * descending) / np.cumsum(masses))[above - 1] - descending[above]
