"""The exact enumeration of those paths of a random walk whose increments are all atoms.

An atom is an amount that has a probability of its own. The walk starts at some amount, has an increment subtracted
again and again, and stops once it is below zero. The probability of ruin and the renewal function are both quantities
g of such a walk, and obey

    g(x) = sum over atoms s of p(s) g(x - s) + (a term for the increments that are not atoms)

Substituting this into itself moves weight from the position x to each x - s. These are just the paths that a lattice
gets wrong, since it cannot tell one that ends slightly below zero from one that ends on it. Their number multiplies,
so only those that matter most are followed, and the caller values the positions that are left by other means.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.core.progress import report_progress
from engine.numerics import TIE_RATIO, Array

# No generation of paths takes more than one part in so many of the work, which leaves some for long paths.
_FEWEST_GENERATIONS = 64
# A generation costs as much as this many positions, however few it has.
_GENERATION_OVERHEAD = 500


class WeightedPoints(NamedTuple):
    """Positions on a line, each with a weight: the chance of an increment, or of a walk's reaching that position."""

    positions: Array
    weights: Array

    @classmethod
    def single(cls, position: float) -> WeightedPoints:
        return cls(np.array([position]), np.ones(1))

    @classmethod
    def empty(cls) -> WeightedPoints:
        return cls(np.empty(0), np.empty(0))

    def only(self, chosen: Array) -> WeightedPoints:
        """Return the points that a mask, or an array of indices, selects."""
        return WeightedPoints(self.positions[chosen], self.weights[chosen])

    def merged(self, tolerance: float) -> WeightedPoints:
        """Return the points in order, with neighbours that are no further apart than `tolerance` made into one."""
        positions, weights = self.only(np.argsort(self.positions, kind="stable"))
        starts = np.flatnonzero(np.diff(positions, prepend=-math.inf) > tolerance)
        return WeightedPoints(positions[starts], np.add.reduceat(weights, starts))


class AtomicPaths(NamedTuple):
    """The positions that the paths reached, with their chances.

    From the `followed` positions every atomic increment was taken, and from the `unfollowed` ones none was.
    `below_zero` is the chance of the paths that stopped by passing below zero.
    """

    followed: WeightedPoints
    unfollowed: WeightedPoints
    below_zero: float


def follow_atomic_paths(
    start: float, increments: WeightedPoints, scale: float, importance: Callable[[WeightedPoints], Array], work: int
) -> AtomicPaths:
    """Subtract the increments from `start`, one generation after another, until about `work` positions have been made.

    A position is followed only if its `importance` exceeds 1, and the most important come first. `scale` is the size
    of the amounts from which the increments were computed, and so sets their rounding error.
    """
    increment_count = max(increments.positions.size, 1)
    most_per_generation = max(work // _FEWEST_GENERATIONS // increment_count, 1)
    followed = []
    unfollowed = []
    below_zero = 0.0
    generation = 0
    current = WeightedPoints.single(start)
    while current.positions.size:
        report_progress()
        importances = importance(current)
        chosen = (importances > 1) & (work >= increment_count)
        if np.count_nonzero(chosen) > most_per_generation:
            chosen[np.argpartition(importances, -most_per_generation)[:-most_per_generation]] = False
        parents = current.only(chosen)
        followed.append(parents)
        unfollowed.append(current.only(~chosen))

        positions = (parents.positions - increments.positions[:, None]).ravel()
        weights = (parents.weights * increments.weights[:, None]).ravel()
        work -= positions.size + _GENERATION_OVERHEAD
        generation += 1
        rounding = (TIE_RATIO - 1) * (start + generation * scale)  # amounts that are equal as typed differ by no more
        below_zero += float(weights[positions < -rounding].sum())
        current = WeightedPoints(np.maximum(positions, 0), weights).only(positions >= -rounding).merged(rounding)
    return AtomicPaths(_concatenated(followed), _concatenated(unfollowed), below_zero)


def _concatenated(parts: list[WeightedPoints]) -> WeightedPoints:
    positions = np.concatenate([part.positions for part in parts])
    weights = np.concatenate([part.weights for part in parts])
    return WeightedPoints(positions, weights)
