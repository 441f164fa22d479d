"""Steers the points of any copula towards the bad years, and learns from trials where those are.

A copula makes the risks' ranks from some uncorrelated scores. A bad year comes from all the risks together, or from one
risk that is far out. Each of those is a direction, and gets a share of the points, which are moved out along it to
where VaR is. A year is weighted by all the directions that could have drawn it (Veach and Guibas, 1995). One share of
the points is not moved at all, so that no weight is large. Trials choose the shares, and how far out each direction
goes. The distance along a risk's direction is that risk's own normal score.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.numerics import Array
from engine.numerics.sobol import Sobol
from engine.solvers.sampling.ranks import NEGLIGIBLE_SHARE, CopulaRanks, DrawnRanks, Trial

# The most risks that get a direction of their own, and the share of the points that each direction gets at least.
_MOST_DIRECTIONS = 64
_LEAST_SHARE = 0.004
# The share of the points that are not moved. No weight can be more than 1 over this.
_UNMOVED = 0.25
# The points are moved to a trial's years near VaR, whose weights are raised to this power. It is a compromise between
# following the tail (1) and following its variance (2).
_WEIGHT_POWER = 1.5
# Along a direction the points have a logistic law. Its centre is this many normal scores further out than those years.
_FURTHER_OUT = 0.15
# Its scale is this multiple of their standard deviation, which gives it the same standard deviation.
_SCALE_PER_SD = 0.55
# The scale is never less than this, or the weights would grow towards the years that make ES.
_LEAST_SCALE = 0.25


class SteeredYears(NamedTuple):
    """The risks' normal `scores` in some years, and what a trial needs to know. Each array has a column a year."""

    scores: Array
    uncorrelated: Array  # the scores from which the risks' are made
    distances: Array  # how far out along each direction the year lies, as a normal score
    densities: Array  # each direction's density over the true one, times its share of the points

    @property
    def ranks(self) -> DrawnRanks:
        return DrawnRanks(self.scores, 1 / (_UNMOVED + self.densities.sum(axis=0)))


class SteeredRanks(CopulaRanks):
    """Ranks that are drawn along directions. The first is that of all the risks together, and the others are risks'.

    `_steered` has 0 for the first direction, and 1 plus its risk's row for each other. `_shares` starts with the share
    of the points that are not moved, and then has each direction's. Along a direction, the points have a logistic law
    with one of the `_centres` and one of the `_scales`.
    """

    _steered: Array
    _shares: Array
    _centres: Array
    _scales: Array

    @abstractmethod
    def _draw(self, points: Sobol, block: int) -> SteeredYears:
        """Return the years of one block of points."""

    @abstractmethod
    def _turn(self, together: Array, alone: Array) -> None:
        """Take up newly chosen directions. `together` is the first, as a unit vector among the uncorrelated scores.

        For each risk, `alone` is the highest chance with which a trial has shown it to pass a VaR by itself.
        """

    def draw(self, points: Sobol, block: int) -> DrawnRanks:
        return self._draw(points, block).ranks

    def aim(self, points: Sobol, trial: Trial) -> None:
        years = self._draw(points, 0)
        _, uncorrelated, distances, densities = years
        ranks = years.ranks
        bad_years = trial(ranks)
        # A column for all the risks together, and then one for each. The rows are the weight of the bad years that lie
        # in that direction, and the weighted sums of their distance along it and of its square.
        sums = np.zeros((3, len(ranks.scores) + 1))
        powers = np.arange(3)[:, None]
        importance = np.zeros(points.size)
        for chance, is_near_var, alone in bad_years:
            near = (ranks.weights * is_near_var) ** _WEIGHT_POWER
            importance += near / near.sum()
            sums[:, 1:] += np.minimum(alone / chance, 1) * (-special.ndtri(alone.clip(1e-16, 0.5))) ** powers
        matters_alone = sums[0, 1:] > NEGLIGIBLE_SHARE

        blame = densities * ranks.weights * importance + 1e-300  # each direction's part in each year that matters
        sums[:, self._steered] += (blame * distances ** powers[..., None]).sum(axis=2)
        shares = sums[0]
        centres = sums[1] / (shares + 1e-300)
        self._steer(
            together=(uncorrelated / np.linalg.norm(uncorrelated, axis=0)) @ (blame[0] / blame[0].sum()),
            shares=shares,
            centres=centres,
            spreads=np.sqrt(np.maximum(sums[2] / (shares + 1e-300) - centres**2, 0)),
            wanted=matters_alone | (shares[1:] > _LEAST_SHARE * shares.sum()),
            alone=np.max([each.alone for each in bad_years], axis=0),
        )

    def _guess(self, together: Array, sizes: Array, levels: Sequence[float]) -> None:
        """Set the directions before any trial. Each risk's share goes by its size."""
        scores = special.ndtri(levels)
        self._steer(
            together,
            shares=np.append(sizes.sum(), sizes),
            centres=np.full(sizes.size + 1, scores.mean()),
            spreads=np.full(sizes.size + 1, scores.std() + 1),
            wanted=np.ones(sizes.size, dtype=bool),
            alone=np.zeros(sizes.size),
        )

    def _steer(
        self, together: Array, shares: Array, centres: Array, spreads: Array, wanted: Array, alone: Array
    ) -> None:
        """Set the directions: that of all the risks `together`, and those of the risks that are `wanted`.

        `shares`, `centres` and `spreads` have an element for the first direction and then one for each risk. They give
        its share of the years that matter, and the mean and the standard deviation of those years' distances along it.
        """
        largest = np.argsort(-shares[1:] * wanted, kind="stable")[: min(int(wanted.sum()), _MOST_DIRECTIONS)]
        self._steered = np.append(0, 1 + largest)
        shares = shares[self._steered] + _LEAST_SHARE * shares.sum()
        self._shares = np.append(_UNMOVED, (1 - _UNMOVED) * shares / shares.sum())
        self._centres = centres[self._steered] + _FURTHER_OUT
        self._scales = np.maximum(_SCALE_PER_SD * spreads[self._steered], _LEAST_SCALE)
        self._turn(together / np.linalg.norm(together), alone)

    def _choose(self, first: Array) -> tuple[Array, Array]:
        """Return the share that each first coordinate chooses, of which 0 is the unmoved, and a uniform within it."""
        ends = np.cumsum(self._shares)
        chosen = np.minimum(np.searchsorted(ends, first), ends.size - 1)
        return chosen, np.clip((ends[chosen] - first) / self._shares[chosen], 1e-16, 1 - 1e-16)

    def _along(self, chosen: Array, uniform: Array) -> Array:
        """Return how far out each point lies along its direction, as a normal score."""
        moved = self._centres[chosen - 1] - self._scales[chosen - 1] * special.logit(uniform)
        return np.where(chosen, moved, special.ndtri(uniform))

    def _densities(self, distances: Array) -> Array:
        """Return the `densities` of the first few directions, from a row of distances along each.

        Each is a logistic density over a normal one.
        """
        count = len(distances)
        scales = self._scales[:count, None]
        logistic = np.cosh((distances - self._centres[:count, None]) / (2 * scales))
        densities = np.exp(np.minimum(distances * distances / 2, 100)) / (logistic * logistic)
        densities *= self._shares[1 : count + 1, None] * math.sqrt(2 * math.pi) / (4 * scales)
        return densities


def mirrors_onto(directions: Array) -> Array:
    """Return a column for each row of unit directions: the normal of the mirror that reflects the first axis to it."""
    mirrors = np.eye(1, directions.shape[1]) - directions
    return (mirrors / (np.linalg.norm(mirrors, axis=1, keepdims=True) + 1e-300)).T
