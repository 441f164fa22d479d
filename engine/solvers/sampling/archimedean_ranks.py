"""The risks' ranks under a Gumbel, Clayton or Frank copula, steered towards the bad years.

A risk's rank rises with its position, which is a part that all the risks share plus a part of its own (see
`engine.model.archimedean`). Each part is read from a table at one uncorrelated normal score: the first score gives the
shared part, and each other gives one risk's own. The direction of all the risks together (see `steering.py`) is a
straight line among those scores.

The direction of one risk is not straight, since a risk can reach a high rank by either part. Its points are drawn
exactly among the years in which that risk passes a threshold:

1. The shared part comes from about its distribution in those years, which is tabulated in cells.
2. Given that, the risk passes its threshold with a chance p. Its own part is the one that is exceeded with the chance
   p u^2, where u is uniform. The square sends points far past the threshold, so that its place matters little.
3. The other risks' own parts are not moved.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from engine.model.archimedean import Archimedean
from engine.numerics import Array
from engine.numerics.lookup import Lookup
from engine.numerics.sobol import Sobol
from engine.solvers.sampling.steering import SteeredRanks, SteeredYears, mirrors_onto

# The normal scores that the tables cover, and between which a risk's own part and its score are read by straight lines.
_REACH = 9.0
_SCORES = np.linspace(-_REACH, _REACH, 2**14 + 1)
# The error of a normal score that is read from a table. It is far below what the points can tell.
_SCORE_ERROR = 1e-6
# The edges of the cells of the shared part's normal score, in each of which a risk's direction has a level density.
_CELLS = 256
_CELL_EDGES = np.linspace(-_REACH, _REACH, _CELLS + 1)
_CELL_WIDTH = 2 * _REACH / _CELLS
# A risk's threshold lies so many of its direction's scales below the centre, which few of its bad years do.
_SCALES_BELOW = 3.5
# The threshold is passed at least so many times as often as the risk passes VaR alone.
_MARGIN_ALONE = 1.5
# Smaller chances are raised to this, so that their products and reciprocals stay finite.
_LEAST_CHANCE = 1e-100


class ArchimedeanRanks(SteeredRanks):
    """The ranks of so many `risks` under a `copula` that is neither independence nor comonotonicity."""

    def __init__(self, copula: Archimedean, risks: int) -> None:
        self._copula = copula
        self.coordinates = risks + 1
        sign = copula.sign
        positions = copula.position_at(_SCORES)
        scores, quantiles = copula.log_frailty().quantile_table()
        scores, quantiles = sign * scores[::sign], sign * quantiles[::sign]
        # The allowance for the shared part is what moves a risk's score by the allowed error where that is steepest.
        slack = _SCORE_ERROR * float(np.min(np.diff(positions) / np.diff(_SCORES)))
        self._shared_part = Lookup(scores, quantiles, 2 * _SCORES.size, slack)
        self._own_part = Lookup(_SCORES, copula.own_part_at(_SCORES), _SCORES.size - 1, math.inf)
        self._score_at = Lookup(positions, _SCORES, 2 * _SCORES.size, _SCORE_ERROR)

    def start(self, sizes: Array, levels: Sequence[float]) -> None:
        # Large risks get the best coordinates.
        self._coordinate_of_risk = 1 + np.argsort(np.argsort(-sizes, kind="stable"))
        sizes = sizes / (sizes.max() or 1.0) + 1e-9
        # The parts weigh in the first direction by how far they move a position between a usual year and a bad one.
        ends = np.array([0.0, 2.0])
        shared, own = np.diff(self._shared_part(ends)), np.diff(self._own_part(ends))
        self._guess(np.append(shared * sizes.sum(), own * sizes), sizes, levels)

    def plain(self, rng: np.random.Generator, years: int) -> Array:
        uncorrelated = rng.standard_normal((self.coordinates, years))
        return self._scores(self._shared_part(uncorrelated[0]), uncorrelated[1:])

    def _scores(self, shared: Array, own_scores: Array) -> Array:
        """Return the risks' normal scores, from the shared part and a row of scores for each risk's own part."""
        scores = np.empty_like(own_scores)
        for row, own in zip(scores, own_scores, strict=True):
            row[:] = self._score_at(shared + self._own_part(own))
        return scores

    def _turn(self, together: Array, alone: Array) -> None:
        self._together = together
        self._mirror = mirrors_onto(together[None])
        rows = self._steered[1:] - 1
        below_centres = self._centres[1:] - _SCALES_BELOW * self._scales[1:]
        below_alone = -special.ndtri(np.minimum(_MARGIN_ALONE * alone[rows], 0.5))
        self._threshold_scores = np.clip(np.minimum(below_centres, below_alone), 0.0, _REACH - 1)
        self._thresholds = self._copula.position_at(self._threshold_scores)

        # A cell's chance of passing is taken at its worst end, so that no cell gets too few points.
        passing = self._chance_of_passing(self._thresholds[:, None], self._shared_part(_CELL_EDGES[1:]))
        chances = passing * np.exp(-((_CELL_EDGES[1:] - _CELL_WIDTH / 2) ** 2) / 2)
        chances /= chances.sum(axis=1, keepdims=True)
        self._cell_densities = chances / _CELL_WIDTH
        # The directions' distribution functions are laid end to end, so that one search serves them all.
        below = np.column_stack([np.zeros(rows.size), np.minimum(np.cumsum(chances, axis=1), 1.0)])
        self._cumulative = (np.arange(rows.size)[:, None] + below).ravel()
        self._cell_edges = np.tile(_CELL_EDGES, rows.size)

    def _chance_of_passing(self, thresholds: Array, shared: Array) -> Array:
        return np.maximum(self._copula.own_part_exceeds(thresholds - shared), _LEAST_CHANCE)

    def _draw(self, points: Sobol, block: int) -> SteeredYears:
        chosen, uniform = self._choose(points.coordinate(0, block))
        uncorrelated = np.empty((self.coordinates, points.size))
        uncorrelated[0] = self._along(chosen, uniform)
        for row, index in zip(uncorrelated[1:], self._coordinate_of_risk.tolist(), strict=True):
            special.ndtri(points.coordinate(index, block), out=row)
        uncorrelated -= self._mirror * (2 * (self._mirror.T @ uncorrelated) * (chosen < 2))

        # A point in a risk's direction uses the second coordinate for the shared part, and the first for that risk. So
        # the largest risk, whose coordinate is the second, takes over that risk's.
        years = np.flatnonzero(chosen >= 2)
        directions = chosen[years] - 2
        rows = self._steered[1:][directions]
        uncorrelated[1 + np.argmin(self._coordinate_of_risk), years] = uncorrelated[rows, years]
        if years.size:
            second = points.coordinate(1, block)[years]
            uncorrelated[0, years] = np.interp(directions + second, self._cumulative, self._cell_edges)
        shared = self._shared_part(uncorrelated[0])
        passing = self._chance_of_passing(self._thresholds[directions], shared[years])
        uncorrelated[rows, years] = -special.ndtri(passing * uniform[years] ** 2)

        scores = self._scores(shared, uncorrelated[1:])
        distances = np.vstack([self._together @ uncorrelated, scores[self._steered[1:] - 1]])
        passes = distances[1:] > self._threshold_scores[:, None]
        passes[directions, years] = True  # whatever the rounding of the tables
        densities = np.zeros_like(distances)
        densities[:1] = self._densities(distances[:1])
        self._add_densities_of_risks(densities[1:], passes, uncorrelated, shared)
        return SteeredYears(scores, uncorrelated, distances, densities)

    def _add_densities_of_risks(self, densities: Array, passes: Array, uncorrelated: Array, shared: Array) -> None:
        """Fill in a row of `densities` for each risk's direction, in the years in which it `passes` its threshold."""
        first = uncorrelated[0]
        cells = np.clip((first + _REACH) / _CELL_WIDTH, 0, _CELLS - 1).astype(np.intp)
        over_normal = math.sqrt(2 * math.pi) * np.exp(np.minimum(first * first / 2, 100))
        for direction, row in enumerate(self._steered[1:]):
            years = np.flatnonzero(passes[direction])
            passing = self._chance_of_passing(self._thresholds[direction], shared[years])
            own_tail = np.maximum(special.ndtr(-uncorrelated[row, years]), _LEAST_CHANCE**2)
            of_shared = self._cell_densities[direction, cells[years]] * over_normal[years]
            densities[direction, years] = self._shares[direction + 2] / 2 * of_shared / np.sqrt(passing * own_tail)
