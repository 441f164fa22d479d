"""The correlations between the risks' gross losses that their shared factors imply.

Given the factors, the risks are independent, and risk i's mean is its multiplier C_i of the count times a function m_i
of the factor on amounts. So the covariance of two is Cov(C_i, C_j) E[m_i m_j] + Cov(m_i, m_j).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.analyses.contents import Risk
from engine.core.figure import UNKNOWN, Figure
from engine.core.progress import tell
from engine.model.inflated import Inflated
from engine.numerics import Array, limits_allowed
from engine.numerics.normal_mean import normal_mean

MOST_RISKS = 100  # whose correlations are found: those with the largest sd
_TOLERANCE, _MOST_VALUES = 1e-6, 150


@dataclass(frozen=True, eq=False)
class Implied:
    """Of the named risks, in the study's order, out of `count`. `ranks` gives their places by size of sd."""

    names: list[str]
    ranks: list[int]
    correlations: list[list[Figure]]
    count: int


@limits_allowed
def implied_correlations(every: Sequence[Risk]) -> Implied:
    """A risk whose variance is zero or infinite has none."""
    spreads = np.array([sd if (sd := risk.compound.moments.sd) < math.inf else 0.0 for risk in every])
    kept = np.sort(np.argsort(-spreads, kind="stable")[:MOST_RISKS])
    risks, spreads = [every[k] for k in kept], spreads[kept]
    factors = list({factor: None for risk in risks for factor, _ in risk.multipliers[0].weights})
    loadings = np.array([[dict(risk.multipliers[0].weights).get(x, 0.0) * x.cv for x in factors] for risk in risks])
    ratios = np.where(spreads > 0, [risk.compound.moments.mean for risk in risks] / spreads, 0.0)
    counts, (amounts, errors) = loadings @ loadings.T, _of_amounts(risks, spreads)
    values = counts * (np.outer(ratios, ratios) + amounts) + amounts
    doubts = np.array([risk.compound.moments.figures["sd"].error for risk in risks]) / spreads
    errors = (1 + counts) * errors + 2 * np.abs(values) * (doubts[:, None] + doubts)
    np.fill_diagonal(values, 1.0)
    np.fill_diagonal(errors, 0.0)
    rows = [
        [Figure(x, e, 1.0) if sd and other else UNKNOWN for x, e, other in zip(row, doubt, spreads, strict=True)]
        for row, doubt, sd in zip(values.tolist(), errors.tolist(), spreads, strict=True)
    ]
    ranks = np.argsort(np.argsort(-spreads, kind="stable")).tolist()
    return Implied([risk.name for risk in risks], ranks, rows, len(every))


def _of_amounts(risks: Sequence[Risk], spreads: Array) -> Array:
    """The covariances of the risks' means over the factor on amounts, in their own sds; and the errors."""
    inflated = {k: x for k, x in enumerate(risk.compound for risk in risks) if isinstance(x, Inflated) and spreads[k]}
    found = np.zeros((2, len(risks), len(risks)))
    if len(inflated) < 2:
        return found

    def products(scores: Array) -> Array:
        tell()
        values = next(iter(inflated.values())).factor.at(scores)
        gaps = np.array([(x.means(values) - x.moments.mean) / spreads[k] for k, x in inflated.items()])
        each = (gaps[:, None] * gaps).reshape(-1, scores.size)
        return np.array([each, np.zeros_like(each)])

    means = normal_mean(products, lambda means: np.full(means.shape, _TOLERANCE), _MOST_VALUES)
    found[np.ix_([0, 1], list(inflated), list(inflated))] = np.reshape(means, (2, len(inflated), -1))
    return found
