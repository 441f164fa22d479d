"""Euler contributions to the ES of a total: each risk's expected loss in the worst 1 - level of years.

Those are the years past VaR, and so many of the years at VaR as make up the chance. With m_i risk i's mean in these,

    contribution x (1 - level) = E[Z_i; Z > VaR] + m_i (1 - level - P(Z > VaR)).

An error in the tail puts that many years on the wrong side of VaR, so it too is multiplied by m_i.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from engine.core.figure import INFINITE, Figure
from engine.distributions.loss_distribution import LossDistribution
from engine.numerics import TIE, Array, limits_allowed

_NEARBY = 0.01  # of the scale of the total: the years whose mean stands for those at VaR


Weigh = Callable[[Array, Array], tuple[Array, Array]]


@limits_allowed
def contributions(
    total: LossDistribution, levels: Sequence[float], weigh: Weigh, means: Sequence[float]
) -> list[list[Figure]]:
    """For each level, one for each of the risks, which have these means.

    `weigh` gives E[Z_i; Z > y] and its error, with a row for each risk and a column for each amount. Only the amounts
    that it is told are sharp need their digits.
    """
    if not levels:
        return []
    amounts = {level: _round_var(total, level) for level in sorted(levels, reverse=True)}
    sharp = np.tile([False, False, True, False], len(levels))
    weighted, errors = (
        np.split(part, len(levels), axis=1) for part in weigh(np.concatenate([amounts[p] for p in levels]), sharp)
    )
    rows = (_shares(total, level, amounts[level], *rest) for level, *rest in zip(levels, weighted, errors, strict=True))
    return [[x if mean < math.inf else INFINITE for x, mean in zip(row, means, strict=True)] for row in rows]


def _round_var(total: LossDistribution, level: float) -> Array:
    """An amount a little below VaR, one a hair below, VaR, and one a little above."""
    var = total.quantile(level).value
    step = _NEARBY * total.scale_near(var)
    return np.array([var - step, var / TIE**4 if var else -1.0, var, var + step])


def _shares(total: LossDistribution, level: float, amounts: Array, weighted: Array, errors: Array) -> list[Figure]:
    var, es, chance = float(amounts[2]), total.shortfall(level), 1 - level
    left, before, here, right = (total.tail_so_far(float(amount)) for amount in amounts)
    nearby = left - right
    # A bound on m_i, from the years round VaR. It is doubled because they are only near it.
    around = 2 * (weighted[:, 0] - weighted[:, 3] + errors[:, 0] + errors[:, 3]) / max(nearby.value - nearby.error, 0.0)
    if total.quantile(level).error > amounts[3] - var:  # the years in doubt are not those round VaR
        around[:] = var
    most, short, atom = np.fmin(around, var), chance - here.value, before.value - here.value
    if atom > 4 * here.error and short > 0:
        means = np.maximum(weighted[:, 1] - weighted[:, 2], 0) / atom
        doubts = 2 * errors[:, 1] + errors[:, 2] + np.maximum(most, means) * 3 * (here.error + max(short - atom, 0))
    else:
        means, doubts = most / 2, errors[:, 2] + most * (here.error + abs(short))
    values, doubts = np.maximum(weighted[:, 2] + means * short, 0) / chance, doubts / chance
    # What they miss of ES within their errors goes to those that are least sure.
    if doubts.sum() > 0 and abs(gap := es.value - values.sum()) <= doubts.sum() + es.error:
        moved = np.maximum(gap * doubts / doubts.sum(), -values)
        values, doubts = values + moved, doubts + np.abs(moved)
    return [Figure(float(value), float(doubt)) for value, doubt in zip(values, doubts, strict=True)]
