"""Quantiles of a figure over a few hundred draws of the parameters, nearly as accurate as from many thousands.

Only six of 256 draws lie beyond a 2.5% point, so its place depends on just where those few fell. But a figure is
usually a smooth function of the normal scores from which the parameters were drawn. So a quadratic in the scores is
fitted to the figure's ranks. Its own quantile is cheap to find from very many points, and shows whether too many or too
few of the draws fell beyond it. The figure is then read at a level that makes up for that. The quadratic is thus a
control variate: a poor one would add noise, but no bias, and is not used.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from engine.core.lazy import cached_property
from engine.numerics import Array, limits_allowed
from engine.numerics.sobol import Sobol

_REFERENCE_BITS = 15  # a quadratic's quantile is found from 2^15 points, which place it to about 0.005 in normal scores
_MOST_CORRECTED = 2**_REFERENCE_BITS // 8  # draws. More than this are about as accurate by themselves.
_DRAWS_PER_TERM = 5  # the fewest draws for each term of the quadratic, below which it would follow their noise
_FIT_WIDTH = 0.8  # in normal scores of rank: a draw's weight in the fit falls off with this sd from the level wanted
_LEAST_FIT_WEIGHT = 0.005  # which keeps the quadratic from turning back among the draws that are far from that level
_REFITS = 3  # of the quadratic, after which more gain nothing
_MOST_UNEXPLAINED = 0.15  # the share of the ranks' variance that a quadratic may leave, if it is to be used


@dataclass(frozen=True, eq=False)
class DrawnPoints:
    """The normal `scores` of some draws, with a row for each draw and a column for each parameter, and `weights`."""

    scores: Array
    weights: Array

    @classmethod
    def joined(cls, parts: Sequence[DrawnPoints]) -> DrawnPoints:
        """Return the draws of all the parts, in order."""
        return cls(np.concatenate([part.scores for part in parts]), np.concatenate([part.weights for part in parts]))

    def where(self, kept: Array) -> DrawnPoints:
        """Return the draws that this mask, or this array of positions, picks."""
        return DrawnPoints(self.scores[kept], self.weights[kept])

    @limits_allowed
    def quantiles(self, values: Array, levels: Array) -> Array:
        """Return the quantiles of a figure that has these values in the draws. They are NaN if there are no draws."""
        if not self.weights.sum() > 0:
            return np.full(levels.size, math.nan)
        order = np.argsort(values)
        rising, weights = values[order], self.weights[order]
        # Each draw stands at the middle of its own weight. Equal values share the middle of their ranks.
        own_levels = (np.cumsum(weights) - weights / 2) / weights.sum()
        ranks = (np.searchsorted(rising, values) + np.searchsorted(rising, values, side="right")) / (2 * values.size)
        corrected = [self._corrected(level, special.ndtri(ranks)) for level in levels.tolist()]
        positions = np.interp(np.sort(corrected), own_levels, np.arange(values.size))
        below, above = rising[np.floor(positions).astype(int)], rising[np.ceil(positions).astype(int)]
        shares = positions % 1
        # A figure's logarithm is the straighter. Next to zero or infinity, the nearer draw serves.
        between = below * (above / below) ** shares
        return np.where((below > 0) & (above < math.inf), between, np.where(shares < 0.5, below, above))

    @cached_property
    def _terms(self) -> Array:
        return _quadratic_terms(self.scores)

    def _corrected(self, level: float, rank_scores: Array) -> float:
        """Return the level among these draws at which a figure with these ranks has its true quantile."""
        count, terms = self._terms.shape
        if not (terms > 1 and _DRAWS_PER_TERM * terms <= count <= _MOST_CORRECTED):
            return level
        nearness = np.exp(-(((rank_scores - special.ndtri(level)) / _FIT_WIDTH) ** 2) / 2) + _LEAST_FIT_WEIGHT
        weighted = self._terms.T * nearness
        projection = np.linalg.solve(weighted @ self._terms, weighted)
        coefficients = projection @ rank_scores
        fitted = self._terms @ coefficients
        deviations = rank_scores - nearness @ rank_scores / nearness.sum()
        if not nearness @ (rank_scores - fitted) ** 2 < _MOST_UNEXPLAINED * (nearness @ deviations**2):
            return level
        # Ranks are evenly spaced where the draws are not. So the quadratic is fitted again to its own values, put in
        # the order of the figure's.
        order = np.lexsort((fitted, rank_scores))
        for _ in range(_REFITS):
            coefficients = projection[:, order] @ np.sort(fitted)
            fitted = self._terms @ coefficients
        everywhere = _reference_terms(self.scores.shape[1]) @ coefficients
        position = int(level * everywhere.size)
        quantile = np.partition(everywhere, position)[position]
        return float(np.interp(quantile, np.sort(fitted), (np.arange(count) + 0.5) / count))


def _quadratic_terms(scores: Array) -> Array:
    """Return, for each row of scores, the number 1, each score, and the product of each two."""
    with_one = np.vstack([np.ones(len(scores)), scores.T])
    first, second = np.triu_indices(len(with_one))
    terms: Array = (with_one[first] * with_one[second]).T
    return terms


@cache
def _reference_terms(dimensions: int) -> Array:
    """Return the terms of a quadratic at very many evenly spread normal scores."""
    points = Sobol(np.random.default_rng(0), dimensions, _REFERENCE_BITS)
    return _quadratic_terms(special.ndtri([points.coordinate(index, 0) for index in range(dimensions)]).T)
