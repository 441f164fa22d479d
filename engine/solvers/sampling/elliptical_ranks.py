"""The risks' ranks under a Gaussian or t copula with any correlation matrix, steered towards the bad years.

The copula gives each risk a score, which is a combination of uncorrelated scores. A bad year comes from one risk that
is far out, or from all of them together. Each of those is a direction among the uncorrelated scores, and gets a share
of the points. For such a point, the first coordinate runs along the direction and is moved out to where VaR is, and the
other coordinates lie across it. A year is weighted by all the directions that could have drawn it (Veach and Guibas,
1995). One share of the points is not moved at all, so that no weight is large. Trials choose the shares, and how far
out each direction goes.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.model.dependence import Dependence
from engine.numerics import Array
from engine.numerics.lookup import Lookup
from engine.numerics.sobol import Sobol
from engine.solvers.common_state.states import chi, t_scores
from engine.solvers.sampling.ranks import NEGLIGIBLE_SHARE, CopulaRanks, DrawnRanks, Trial

# The most risks that get a direction of their own, and the share of the points that each direction gets at least.
_MOST_DIRECTIONS = 64
_LEAST_SHARE = 0.004
# The share of the points that are not moved. No weight can be more than 1 over this.
_UNMOVED = 0.1
# The points are moved to a trial's years near VaR, whose weights are raised to this power. It is a compromise between
# following the tail (1) and following its variance (2).
_WEIGHT_POWER = 1.5
# Along a direction the points have a logistic law. Its centre is this many normal scores further out than those years.
_FURTHER_OUT = 0.15
# Its scale is this multiple of their standard deviation, which gives it the same standard deviation.
_SCALE_PER_SD = 0.55
# The scale is never less than this, or the weights would grow towards the years that make ES.
_LEAST_SCALE = 0.25
# The error of a normal score that a weight rests on. It is far below what the points can tell.
_SCORE_ERROR = 1e-6
# The normal scores between which a t or chi-square variable is read by straight lines.
_SCORES = np.linspace(-9, 9, 2**13 + 1)


class _SteeredRanks(NamedTuple):
    """Some `ranks`, with what a trial needs to know of them. Each array has a column for each year."""

    ranks: DrawnRanks
    uncorrelated: Array  # the scores from which the risks' are made
    distances: Array  # how far out along each direction the year lies, as a normal score
    densities: Array  # each direction's density over the true one, times its share of the points


class EllipticalRanks(CopulaRanks):
    """The ranks of the `risks` that have these indexes. Independence and comonotonicity are Gaussian copulas too."""

    def __init__(self, dependence: Dependence, risks: Sequence[int]) -> None:
        self._dof = dependence.dof
        self._root = dependence.matrix_root(risks)
        self.coordinates = len(risks) if self._dof is None else len(risks) + 1
        if self._dof is not None:
            t = np.arcsinh(t_scores(self._dof, _SCORES))
            self._to_t = Lookup(_SCORES, t, t.size - 1, math.inf)
            self._to_normal = Lookup(t, _SCORES, 8 * t.size, _SCORE_ERROR)
            self._log_chi = Lookup(_SCORES, np.log(chi(self._dof + 1, _SCORES)), t.size - 1, math.inf)

    def start(self, sizes: Array, levels: Sequence[float]) -> None:
        self._root = self._root[:, np.argsort(-sizes, kind="stable")]  # large risks get the best coordinates
        sizes = sizes / (sizes.max() or 1.0) + 1e-9
        scores = special.ndtri(levels)
        self._steer(
            together=sizes @ self._root,
            shares=np.append(sizes.sum(), sizes),
            centres=np.full(sizes.size + 1, scores.mean()),
            spreads=np.full(sizes.size + 1, scores.std() + 1),
            wanted=np.ones(sizes.size, dtype=bool),
        )

    def aim(self, points: Sobol, trial: Trial) -> None:
        ranks, uncorrelated, distances, densities = self._draw(points, 0)
        # A column for all the risks together, and then one for each. The rows are the weight of the bad years that lie
        # in that direction, and the weighted sums of their distance along it and of its square.
        sums = np.zeros((3, len(self._root) + 1))
        powers = np.arange(3)[:, None]
        importance = np.zeros(points.size)
        for chance, is_near_var, alone in trial(ranks):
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
        )

    def draw(self, points: Sobol, block: int) -> DrawnRanks:
        return self._draw(points, block).ranks

    def plain(self, rng: np.random.Generator, years: int) -> Array:
        scores = self._root @ rng.standard_normal((len(self._root), years))
        if self._dof is not None:
            scores = scores / np.sqrt(rng.chisquare(self._dof, years) / self._dof + 1e-300)
        return self._as_normal(scores)

    def _as_normal(self, scores: Array) -> Array:
        """Return the normal scores at the ranks of the copula's own scores."""
        if self._dof is None:
            return scores
        return np.array([self._to_normal(np.arcsinh(row)) for row in scores])

    def _draw(self, points: Sobol, block: int) -> _SteeredRanks:
        # The first coordinate chooses a share of the points, of which 0 is the unmoved one, and then a place within it.
        first = points.coordinate(0, block)
        ends = np.cumsum(self._shares)
        chosen = np.minimum(np.searchsorted(ends, first), ends.size - 1)
        uniform = np.clip((ends[chosen] - first) / self._shares[chosen], 1e-16, 1 - 1e-16)
        moved = self._centres[chosen - 1] - self._scales[chosen - 1] * special.logit(uniform)
        along = np.where(chosen, moved, special.ndtri(uniform))

        scores = np.empty((self.coordinates, points.size))
        for index in range(1, self.coordinates):
            special.ndtri(points.coordinate(index, block), out=scores[index])
        if self._dof is not None:
            # Given one t score, the others are t with a degree of freedom more and a wider scale.
            along = np.sinh(self._to_t(along))
            chi_values = np.exp(self._log_chi(scores[1]))
            scores = scores[1:]
            scores[1:] *= np.sqrt((self._dof + along * along) / (self._dof + 1)) / chi_values
        scores[0] = along
        mirrors = self._mirrors[:, chosen]
        scores -= mirrors * (2 * np.einsum("ij,ij->j", mirrors, scores))

        # The first direction is that of all the risks together. The distance along any other is its risk's own score.
        normal_scores = self._as_normal(np.vstack([self._together, self._root]) @ scores)
        distances = normal_scores[self._steered]
        # Each direction's density over the true one is a logistic density over a normal one.
        logistic = np.cosh((distances - self._centres[:, None]) / (2 * self._scales[:, None]))
        densities = np.exp(np.minimum(distances * distances / 2, 100)) / (logistic * logistic)
        densities *= (self._shares[1:] * math.sqrt(2 * math.pi) / (4 * self._scales))[:, None]
        ranks = DrawnRanks(normal_scores[1:], 1 / (_UNMOVED + densities.sum(axis=0)))
        return _SteeredRanks(ranks, scores, distances, densities)

    def _steer(self, together: Array, shares: Array, centres: Array, spreads: Array, wanted: Array) -> None:
        """Set the directions: that of all the risks `together`, and those of the risks that are `wanted`.

        The other arrays have an element for the first direction and then one for each risk. They give its share of
        the years that matter, and the mean and the standard deviation of those years' distances along it.
        """
        largest = np.argsort(-shares[1:] * wanted, kind="stable")[: min(int(wanted.sum()), _MOST_DIRECTIONS)]
        self._steered = np.append(0, 1 + largest)
        directions = np.vstack([together, self._root[largest]])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        self._together = directions[0]
        shares = shares[self._steered] + _LEAST_SHARE * shares.sum()
        self._shares = np.append(_UNMOVED, (1 - _UNMOVED) * shares / shares.sum())
        self._centres = centres[self._steered] + _FURTHER_OUT
        self._scales = np.maximum(_SCALE_PER_SD * spreads[self._steered], _LEAST_SCALE)
        # The reflection in each mirror takes the first coordinate onto a direction. The unmoved share has the first.
        mirrors = np.eye(1, directions.shape[1]) - directions[[0, *range(len(directions))]]
        self._mirrors = (mirrors / (np.linalg.norm(mirrors, axis=1, keepdims=True) + 1e-300)).T
