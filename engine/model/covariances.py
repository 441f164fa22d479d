"""The covariances that shared factors give to the totals of different risks.

A factor is a random multiplier of several risks' claim counts or amounts. Given the factors, the risks are independent,
and risk i's mean is its multiplier C_i of the count times a function m_i of the one factor on amounts. So the
covariance of two risks is Cov(C_i, C_j) E[m_i m_j] + Cov(m_i, m_j).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from engine.core.progress import report_progress
from engine.model.event_years import EventYears
from engine.model.factors import Factor, Multiplier
from engine.model.frequency.mixed import MixedPoisson
from engine.model.inflated import AnyCompound, Inflated
from engine.model.uncertain.total import UncertainSum
from engine.numerics import Array, limits_allowed
from engine.numerics.normal_mean import normal_mean

_TOLERANCE = 1e-6  # the error at which the integral over the factor on amounts stops, as a part of a correlation
_MOST_VALUES = 150  # of that factor, after which the integral stops anyway; more would be sharper but slower


@limits_allowed
def factor_correlations(totals: Sequence[AnyCompound], sds: Array) -> tuple[Array, Array]:
    """Return each pair's covariance divided by their two `sds`, and its error. It is zero where either sd is zero.

    The diagonal is not the totals' variances, but only the parts of those that the factors make.
    """
    weights = [dict(_count_multiplier(total).weights) for total in totals]
    factors = dict.fromkeys(factor for of_total in weights for factor in of_total)
    loadings = np.array([[of_total.get(factor, 0.0) * factor.cv for factor in factors] for of_total in weights])
    of_counts = loadings @ loadings.T
    of_means, errors = _mean_covariances(totals, sds)
    means = np.where(sds > 0, [total.moments.mean for total in totals] / sds, 0.0)
    return of_counts * (np.outer(means, means) + of_means) + of_means, (1 + of_counts) * errors


def _count_multiplier(total: AnyCompound) -> Multiplier:
    if isinstance(total, UncertainSum):
        return total.source.maker.counts
    if isinstance(total, EventYears):
        return Multiplier()
    count = (total.base if isinstance(total, Inflated) else total).collective.frequency
    return count.multiplier if isinstance(count, MixedPoisson) else Multiplier()


def _factor_on_amounts(total: Inflated | UncertainSum) -> Factor | None:
    if isinstance(total, Inflated):
        return total.factor
    return total.factor[0] if total.factor else None


def _mean_covariances(totals: Sequence[AnyCompound], sds: Array) -> Array:
    """Return two matrices: Cov(m_i, m_j) divided by the two risks' sds, and the errors of that."""
    scaled = {
        k: total
        for k, total in enumerate(totals)
        if isinstance(total, Inflated | UncertainSum) and _factor_on_amounts(total) and sds[k]
    }
    matrices = np.zeros((2, len(totals), len(totals)))
    factor = _factor_on_amounts(next(iter(scaled.values()))) if len(scaled) > 1 else None
    if factor is None:
        return matrices

    def products(scores: Array) -> Array:
        """Return each pair's product of deviations at these normal scores of the factor, with errors of zero."""
        report_progress()
        values = factor.at(scores)
        deviations = np.array([(loss.means(values) - loss.moments.mean) / sds[k] for k, loss in scaled.items()])
        by_pair = (deviations[:, None] * deviations).reshape(-1, scores.size)
        return np.array([by_pair, np.zeros_like(by_pair)])

    covariances = normal_mean(products, lambda means: np.full(means.shape, _TOLERANCE), _MOST_VALUES)
    matrices[np.ix_([0, 1], list(scaled), list(scaled))] = np.reshape(covariances, (2, len(scaled), -1))
    return matrices
