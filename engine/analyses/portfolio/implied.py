"""The correlations between the risks' gross losses that their shared factors, or their shared years, imply.

`factor_correlations` gives what the factors add. No factor acts on a year loss table. The covariance of two tables of
one set is that of their totals over the years. Nor does any act on an annual total, which only adds to its own risk's
variance.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.analyses.contents import Risk
from engine.core.figure import UNKNOWN, Figure
from engine.model.covariances import factor_correlations
from engine.model.event_years import EventYears
from engine.model.moments import add
from engine.model.tables.sets import shared_sets
from engine.numerics import Array, limits_allowed

MOST_RISKS = 100  # correlations are found for only so many risks, which are those with the largest sd


@dataclass(frozen=True, eq=False)
class ImpliedCorrelations:
    """The matrix of `correlations` of the risks with these `names`, in the study's order.

    They may be only some of the study's `count` risks. `ranks` has each one's rank by sd, with 0 for the largest.
    `cause` names what the risks share.
    """

    names: list[str]
    ranks: list[int]
    correlations: list[list[Figure]]
    count: int
    cause: str


@limits_allowed
def implied_correlations(all_risks: Sequence[Risk]) -> ImpliedCorrelations:
    """Return the risks' correlations. Those of a risk whose variance is zero or infinite are unknown."""
    moments = {risk: add([part.moments for part in risk.compounds]) for risk in all_risks}
    sds = np.array([moments[risk].sd for risk in all_risks])
    sds = np.where(sds < math.inf, sds, 0.0)
    kept = np.sort(np.argsort(-sds, kind="stable")[:MOST_RISKS])
    risks = [all_risks[k] for k in kept]
    sds = sds[kept]

    values, integration_errors = factor_correlations([risk.compound for risk in risks], sds)
    values += _table_covariances(risks) / np.outer(sds, sds)
    sd_errors = np.array([moments[risk].figures["sd"].error for risk in risks]) / sds
    errors = integration_errors + 2 * np.abs(values) * (sd_errors[:, None] + sd_errors)
    np.fill_diagonal(values, 1.0)
    np.fill_diagonal(errors, 0.0)

    def correlation(i: int, j: int) -> Figure:
        return Figure(float(values[i, j]), float(errors[i, j]), scale=1.0) if sds[i] and sds[j] else UNKNOWN

    rows = [[correlation(i, j) for j in range(len(risks))] for i in range(len(risks))]
    ranks = np.argsort(np.argsort(-sds, kind="stable")).tolist()
    return ImpliedCorrelations([risk.name for risk in risks], ranks, rows, len(all_risks), _cause(all_risks))


def _cause(risks: Sequence[Risk]) -> str:
    if not shared_sets([risk.table for risk in risks]):
        return "the factors"
    return "the factors and shared years" if any(risk.shares_factors for risk in risks) else "the shared years"


def _table_covariances(risks: Sequence[Risk]) -> Array:
    """Return the covariances over their years of the year loss tables that share a set, and zero for other pairs."""
    sets: dict[str, dict[int, Array]] = {}
    for k, risk in enumerate(risks):
        if isinstance(risk.compound, EventYears) and risk.compound.set:
            sets.setdefault(risk.compound.set, {})[k] = risk.compound.totals
    covariances = np.zeros((len(risks), len(risks)))
    for totals in sets.values():
        covariances[np.ix_(list(totals), list(totals))] = np.cov(list(totals.values()), bias=True)
    return covariances
