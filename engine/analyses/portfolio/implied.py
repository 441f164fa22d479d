"""The correlations between the risks' gross losses that their shared factors, or their shared years, imply.

A factor is a random multiplier of several risks' claim counts or amounts. Given the factors, the risks are independent,
and risk i's mean is its multiplier C_i of the count times a function m_i of the one factor on amounts. So the
covariance of two risks is Cov(C_i, C_j) E[m_i m_j] + Cov(m_i, m_j).

No factor acts on a year loss table. The covariance of two tables of one set is that of their totals over the years.
Nor does any act on an annual total, which only adds to its own risk's variance.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.analyses.contents import Risk
from engine.core.figure import UNKNOWN, Figure
from engine.core.progress import report_progress
from engine.model.event_years import EventYears
from engine.model.inflated import Inflated
from engine.model.moments import add
from engine.model.tables.sets import shared_sets
from engine.numerics import Array, limits_allowed
from engine.numerics.normal_mean import normal_mean

MOST_RISKS = 100  # correlations are found for only so many risks, which are those with the largest sd
_TOLERANCE = 1e-6  # the error at which the integral over the factor on amounts stops, as a part of a correlation
_MOST_VALUES = 150  # of that factor, after which the integral stops anyway; more would be sharper but slower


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

    # The formula's terms in m are each divided by the two risks' sds, so that it gives a correlation.
    count_covariances = _count_covariances(risks)
    mean_covariances, integration_errors = _mean_covariances(risks, sds)
    means = np.where(sds > 0, [risk.compound.moments.mean for risk in risks] / sds, 0.0)
    values = count_covariances * (np.outer(means, means) + mean_covariances) + mean_covariances
    values += _table_covariances(risks) / np.outer(sds, sds)
    sd_errors = np.array([moments[risk].figures["sd"].error for risk in risks]) / sds
    errors = (1 + count_covariances) * integration_errors + 2 * np.abs(values) * (sd_errors[:, None] + sd_errors)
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


def _count_covariances(risks: Sequence[Risk]) -> Array:
    """Return Cov(C_i, C_j), which is the sum over the factors on counts of the two weights times the factor's cv^2."""
    weights = [dict(of_count.weights) for of_count, _ in (risk.multipliers for risk in risks)]
    factors = dict.fromkeys(factor for of_risk in weights for factor in of_risk)
    loadings = np.array([[of_risk.get(factor, 0.0) * factor.cv for factor in factors] for of_risk in weights])
    return loadings @ loadings.T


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


def _mean_covariances(risks: Sequence[Risk], sds: Array) -> Array:
    """Return two matrices: Cov(m_i, m_j) divided by the two risks' sds, and the errors of that."""
    compounds = enumerate(risk.compound for risk in risks)
    inflated = {k: compound for k, compound in compounds if isinstance(compound, Inflated) and sds[k]}
    matrices = np.zeros((2, len(risks), len(risks)))
    if len(inflated) < 2:
        return matrices
    factor = next(iter(inflated.values())).factor

    def products(scores: Array) -> Array:
        """Return each pair's product of deviations at these normal scores of the factor, with errors of zero."""
        report_progress()
        values = factor.at(scores)
        deviations = np.array([(loss.means(values) - loss.moments.mean) / sds[k] for k, loss in inflated.items()])
        by_pair = (deviations[:, None] * deviations).reshape(-1, scores.size)
        return np.array([by_pair, np.zeros_like(by_pair)])

    covariances = normal_mean(products, lambda means: np.full(means.shape, _TOLERANCE), _MOST_VALUES)
    matrices[np.ix_([0, 1], list(inflated), list(inflated))] = np.reshape(covariances, (2, len(inflated), -1))
    return matrices
