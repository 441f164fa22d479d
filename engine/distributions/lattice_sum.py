"""Quantiles in the body of a sum of independent losses, quickly and to two or three digits.

Each loss is rounded down to a lattice, and then up. The sums of those lie below and above the true sum in every year,
so their quantiles enclose the true ones. The planner's solvers find such a sum to more digits, and far into its tail,
but they take ten times as long.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from engine.core.figure import UNKNOWN, Figure
from engine.core.progress import report_progress
from engine.distributions.loss_distribution import LossDistribution
from engine.numerics import Array, limits_allowed
from engine.numerics.sequences import product

# The lattice's points for each loss. The roundings of all the losses then add up to this share of its length.
_POINTS_PER_LOSS = 300
# The most points in all, since the work would grow as the square of the number of losses.
_MOST_POINTS = 5000
# The first lattice is this many times as long as the mean, and grows by as much while it falls short of a quantile.
_GROWTH = 3
# The most lattices that are tried. The last is 1e9 times as long as the first.
_MOST_LATTICES = 20
# The most by which the rounding of the convolutions can put a probability off.
_ROUNDING = 1e-10


@limits_allowed
def quantiles_of_sum(losses: Sequence[LossDistribution], levels: Sequence[float], digits: int) -> list[Figure]:
    """Return the quantiles of the sum of independent losses, whose tails are read to so many digits."""
    top = max(levels)
    size = sum(loss.mean.value if loss.mean.value < math.inf else loss.landmark(top) for loss in losses)
    length = _GROWTH * size or 1.0
    surveys = {loss: loss.survey(digits) for loss in losses}
    for _ in range(_MOST_LATTICES):
        amounts = np.linspace(0, length, min(_POINTS_PER_LOSS * len(losses), _MOST_POINTS) + 1)
        rounded_down = {}
        rounded_up = {}
        for loss, survey in surveys.items():
            report_progress()
            tails, errors = survey.tails(amounts)
            rounded_down[loss] = _masses(np.maximum.accumulate((tails - errors)[::-1])[::-1][1:])
            rounded_up[loss] = _masses(np.minimum.accumulate(tails + errors)[:-1])
        most = _cdf_of_sum([rounded_down[loss] for loss in losses]) + _ROUNDING
        least = _cdf_of_sum([rounded_up[loss] for loss in losses]) - _ROUNDING
        if least[-1] >= top:
            lows, highs = (amounts[np.searchsorted(cdf, levels)].tolist() for cdf in (most, least))
            return [
                Figure((low + high) / 2, (high - low) / 2, highs[-1]) for low, high in zip(lows, highs, strict=True)
            ]
        length *= _GROWTH
    return [UNKNOWN] * len(levels)


def _masses(tails: Array) -> Array:
    """Return the masses on a lattice from the chances of exceeding its points."""
    return -np.diff(np.clip(tails, 0, 1), prepend=1.0)


def _cdf_of_sum(masses: Sequence[Array]) -> Array:
    return np.maximum.accumulate(np.cumsum(reduce(lambda one, other: product(one, other, one.size), masses)))
