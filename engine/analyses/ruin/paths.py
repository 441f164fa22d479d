"""The paths of a walk that consist of atoms alone, followed exactly.

A quantity g of a walk that stops below zero obeys g(x) = sum over atoms s of p(s) g(x - s) + (the rest of a step).
Substituting this into itself moves weight from x to each x - s. A lattice blurs just these paths, since it cannot
tell one that ends a hair below zero from one that ends on it. They multiply, so only those that matter most are
followed, and the caller values the others by other means.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.core.progress import tell
from engine.numerics import TIE, Array

_GENERATIONS = 64  # no step takes more than one part in so many of the work, which leaves some for long paths
_OVERHEAD = 500  # a step costs as much as this many places, however few it has


class Points(NamedTuple):
    places: Array
    weights: Array

    def only(self, chosen: Array) -> Points:
        return Points(self.places[chosen], self.weights[chosen])

    def merged(self, tie: float) -> Points:
        """In order, with places that are no further apart than `tie` taken as one."""
        places, weights = self.only(np.argsort(self.places, kind="stable"))
        starts = np.flatnonzero(np.diff(places, prepend=-math.inf) > tie)
        return Points(places[starts], np.add.reduceat(weights, starts))


class Listing(NamedTuple):
    followed: Points  # from which every atomic step was taken
    left: Points  # from which none was
    stopped: float  # the chance of having passed below zero


def follow(start: float, steps: Points, size: float, worth: Callable[[Points], Array], work: int) -> Listing:
    """Subtract steps from `start` wherever `worth` exceeds 1, until about `work` places have been made.

    `size` is that of the amounts from which the steps were computed, and so sets their rounding.
    """
    now, stopped, taken = Points(np.array([start]), np.ones(1)), 0.0, 0
    count = max(steps.places.size, 1)
    followed, left, width = [], [], max(work // _GENERATIONS // count, 1)
    while now.places.size:
        tell()
        value = worth(now)
        chosen = (value > 1) & (work >= count)
        if np.count_nonzero(chosen) > width:
            chosen[np.argpartition(value, -width)[:-width]] = False
        followed.append(now.only(chosen))
        left.append(now.only(~chosen))
        places = (followed[-1].places - steps.places[:, None]).ravel()
        weights = (followed[-1].weights * steps.weights[:, None]).ravel()
        work, taken = work - places.size - _OVERHEAD, taken + 1
        tie = (TIE - 1) * (start + taken * size)  # amounts that are equal as typed differ by no more
        stopped += float(weights[places < -tie].sum())
        now = Points(np.maximum(places, 0), weights).only(places >= -tie).merged(tie)
    return Listing(_joined(followed), _joined(left), stopped)


def _joined(parts: list[Points]) -> Points:
    return Points(*(np.concatenate(column) for column in zip(*parts, strict=True)))
