"""The risks' ranks under a Gaussian or t copula with any correlation matrix, steered towards the bad years.

The copula gives each risk a score, which is a combination of uncorrelated scores. So every direction in which points
are steered (see `steering.py`) is a straight line among the uncorrelated scores. A point's first coordinate runs along
its direction, and the other coordinates lie across it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from engine.model.dependence import Dependence
from engine.numerics import Array
from engine.numerics.lookup import Lookup
from engine.numerics.sobol import Sobol
from engine.solvers.common_state.elliptical_states import chi, t_scores
from engine.solvers.sampling.steering import SteeredRanks, SteeredYears, mirrors_onto

# The error of a normal score that a weight rests on. It is far below what the points can tell.
_SCORE_ERROR = 1e-6
# The normal scores between which a t or chi-square variable is read by straight lines.
_SCORES = np.linspace(-9, 9, 2**13 + 1)


class EllipticalRanks(SteeredRanks):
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
        self._guess(sizes @ self._root, sizes, levels)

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

    def _draw(self, points: Sobol, block: int) -> SteeredYears:
        chosen, uniform = self._choose(points.coordinate(0, block))
        along = self._along(chosen, uniform)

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
        return SteeredYears(normal_scores[1:], scores, distances, self._densities(distances))

    def _turn(self, together: Array, alone: Array) -> None:
        of_risks = self._root[self._steered[1:] - 1]
        self._together = together
        # The share that is not moved has the first direction too.
        self._mirrors = mirrors_onto(
            np.vstack([together, together, of_risks / np.linalg.norm(of_risks, axis=1, keepdims=True)])
        )
