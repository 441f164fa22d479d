"""The Euler contributions to the ES of a total Z: each risk's expected loss Z_i in the worst 1 - level of years.

Those are the years past VaR, and as many of the years exactly at VaR as make up the chance 1 - level. With m_i the
mean of Z_i in the years at VaR,

    contribution x (1 - level) = E[Z_i; Z > VaR] + m_i (1 - level - P(Z > VaR)).

The exact solvers for a sum call `contributions` with a function that gives the weighted tails E[Z_i; Z > y]. An error
in P(Z > VaR) puts that many years on the wrong side of VaR, so it too is multiplied by m_i.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from engine.core.figure import INFINITE, Figure
from engine.distributions.loss_distribution import LossDistribution
from engine.numerics import JUST_BEFORE, Array, limits_allowed

# The years whose total is within this share of its scale of VaR give a bound on m_i.
_NEARBY = 0.01
# Of the four amounts that are taken round each VaR, only VaR itself needs all its digits.
_NEEDS_DIGITS = (False, False, True, False)

# From some amounts y, and a mask of those that need all their digits: E[Z_i; Z > y] and its errors. Each of the two
# arrays has a row for each risk and a column for each amount.
WeightedTails = Callable[[Array, Array], tuple[Array, Array]]


@limits_allowed
def contributions(
    total: LossDistribution, levels: Sequence[float], weighted_tails: WeightedTails, means: Sequence[float]
) -> list[list[Figure]]:
    """Return, for each level, each risk's contribution to ES. It is infinite where the risk's entry in `means` is."""
    if not levels:
        return []
    amounts = {level: _amounts_round_var(total, level) for level in sorted(levels, reverse=True)}
    all_amounts = np.concatenate([amounts[level] for level in levels])
    values, errors = weighted_tails(all_amounts, np.tile(_NEEDS_DIGITS, len(levels)))
    by_level = zip(levels, np.split(values, len(levels), axis=1), np.split(errors, len(levels), axis=1), strict=True)
    rows = []
    for level, level_values, level_errors in by_level:
        row = _at_level(total, level, amounts[level], level_values, level_errors)
        rows.append([figure if mean < math.inf else INFINITE for figure, mean in zip(row, means, strict=True)])
    return rows


def _amounts_round_var(total: LossDistribution, level: float) -> Array:
    """Return four amounts: a little below VaR, just short of any atom at VaR, VaR itself, and a little above it."""
    var = total.quantile(level).value
    step = _NEARBY * total.scale_near(var)
    just_before = var / JUST_BEFORE if var else -1.0
    return np.array([var - step, just_before, var, var + step])


def _at_level(total: LossDistribution, level: float, amounts: Array, weighted: Array, errors: Array) -> list[Figure]:
    """Return the contributions at one level, from the `weighted` tails and their `errors` at its four amounts."""
    _, _, var, amount_above = amounts.tolist()
    es = total.shortfall(level)
    chance = 1 - level
    tail_below, tail_before, tail_at, tail_above = (total.tail_so_far(amount) for amount in amounts.tolist())
    weighted_below, weighted_before, weighted_at, weighted_above = weighted.T
    error_below, error_before, error_at, error_above = errors.T

    # A bound on m_i is the risk's mean in the years round VaR, doubled because they are only near it.
    nearby = tail_below - tail_above
    least_nearby = max(nearby.value - nearby.error, 0.0)
    mean_bounds = 2 * (weighted_below - weighted_above + error_below + error_above) / least_nearby
    if total.quantile(level).error > amount_above - var:  # VaR may lie outside those years
        mean_bounds[:] = var
    mean_bounds = np.fmin(mean_bounds, var)

    missing_chance = chance - tail_at.value  # which the years at VaR must make up
    atom = tail_before.value - tail_at.value
    if atom > 4 * tail_at.error and missing_chance > 0:
        means_at_var = np.maximum(weighted_before - weighted_at, 0) / atom
        misplaced_chance = tail_at.error + max(missing_chance - atom, 0)
        error_bounds = 2 * error_before + error_at + np.maximum(mean_bounds, means_at_var) * 3 * misplaced_chance
    else:
        means_at_var = mean_bounds / 2
        error_bounds = error_at + mean_bounds * (tail_at.error + abs(missing_chance))
    values = np.maximum(weighted_at + means_at_var * missing_chance, 0) / chance
    return _adding_up_to(es, values, error_bounds / chance)


def _adding_up_to(es: Figure, values: Array, errors: Array) -> list[Figure]:
    """Return the contributions, with what they miss of ES shared out in proportion to their errors.

    A gap that the errors cannot explain is left to show.
    """
    gap = es.value - values.sum()
    if errors.sum() > 0 and abs(gap) <= errors.sum() + es.error:
        moved = np.maximum(gap * errors / errors.sum(), -values)
        values = values + moved
        errors = errors + np.abs(moved)
    return [Figure(float(value), float(error)) for value, error in zip(values, errors, strict=True)]
