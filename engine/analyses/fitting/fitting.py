"""All the fits to a set of claims, what each implies, and the points for judging them by eye."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.fitting import severity_fit
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.frequency_fit import fit_counts
from engine.analyses.fitting.sample import Claims
from engine.core.figure import UNKNOWN, Figure
from engine.core.frozen import FrozenTable
from engine.core.progress import quietly, tell
from engine.errors import ModelError
from engine.methods.auto import Inversion
from engine.model.compound import Compound, Model
from engine.model.frequency import read_frequency
from engine.model.policy import apply_policy
from engine.model.severity import read_severity
from engine.numerics import Array

_POINTS = 600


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
    spliced = [severity_fit.spliced(claims)] if claims.tail_threshold else []
    severities = severity_fit.fit_all(claims)
    usable = sum(bool(found.parameters) for found in severities)
    severities[usable:usable] = [*spliced, severity_fit.observed(claims)]
    return Fitting(claims, severities, fit_counts(list(claims.counts_by_year.values()), claims.exposures))


def policy_for(claims: Claims, policy: Mapping[str, Any]) -> dict[str, Any]:
    """The fitted severity is uncapped, so the claims' limit becomes the risk's unless that has its own."""
    return ({"limit": claims.limit} if claims.limit else {}) | dict(policy)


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
    fitted = {"severity": _rounded(severity), "frequency": _rounded(frequency) if frequency else risk["frequency"]}
    return FrozenTable({**risk, **fitted, "policy": policy_for(claims, risk.get("policy", {})) or None})


def distribution(
    frequency: Mapping[str, Any], severity: Mapping[str, Any], policy: Mapping[str, Any], digits: int
) -> Inversion:
    claim = read_severity(severity)
    return Inversion(
        Model([Compound(read_frequency(frequency), apply_policy(policy, claim) if policy else claim)]), digits
    )


def implied_vars(
    fitting: Fitting, frequency: Mapping[str, Any], policy: Mapping[str, Any], level: float
) -> list[Figure]:
    """VaR under each severity, to four digits."""
    found = []
    for index, severity in enumerate(fitting.severities):
        tell("VaR of each fit", index / len(fitting.severities))
        try:
            with quietly():
                found.append(
                    distribution(frequency, severity.table, policy_for(fitting.claims, policy), 4).quantile(level)
                )
        except ModelError:
            found.append(UNKNOWN)
    return found


def comparison(claims: Claims, fitted: Fit) -> tuple[Array, Array, Array, Array]:
    """Some of the claims with their observed tail, the fit's quantiles at those tails, and its tail at the claims."""
    n = claims.used.size
    ranks = np.unique(np.append(np.geomspace(1, n, _POINTS), np.linspace(1, n, _POINTS)).astype(int))[::-1]
    amounts, tails, severity = claims.used[n - ranks], (ranks - 0.5) / n, read_severity(fitted.table)
    return amounts, tails, np.minimum(severity.isf(tails), claims.limit or math.inf), severity.sf(amounts)


def mean_excess(claims: Claims) -> tuple[Array, Array]:
    """Thresholds, and the mean of the excesses over each. A GPD tail shows as a straight line."""
    descending = claims.used[::-1]
    if descending.size < 5:
        return np.empty(0), np.empty(0)
    above = np.unique(np.geomspace(3, descending.size - 1, _POINTS).astype(int))[::-1]
    return descending[above], np.cumsum(descending)[above - 1] / above - descending[above]
