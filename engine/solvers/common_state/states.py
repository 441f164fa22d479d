"""The states of the year: the common random variables of a copula, given which the risks are independent.

Under a Gaussian or t copula in which every pair has the correlation r, risk i stands at the rank of

    (sqrt(r) Y + sqrt(1 - r) e_i) / S,

where Y and the e_i are independent standard normals. S is 1 for the Gaussian copula. For the t copula it is the root of
a common chi-square variable over its degrees of freedom. A state is a value of Y and S. The score of an amount is the
normal or t quantile of its rank in the risk's own distribution. In a state, a risk passes an amount of score q with the
chance

    Phi((sqrt(r) Y - q S) / sqrt(1 - r)).

The solver for one correlation averages over Y and the normal score of S by the trapezoid rule, whose points are the
`States` here. Its error falls faster than any power of the step, and is measured by the distance from the rules that
take only every other state.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.distributions.tail_table import LARGEST_SCORE, score_of
from engine.model.dependence import Dependence
from engine.numerics import Array, limits_allowed
from engine.numerics.lagrange import interpolation

# Each state's chance is tabulated against the normal score, and is interpolated through so many points.
_INTERPOLATION_POINTS = 6
# That table has at least so many points in one unit of the score, and so many in the width over which a chance turns.
_POINTS_PER_SCORE = 32
_POINTS_PER_WIDTH = 8
# One in so many of those points is enough to find the basis.
_THINNING = 4
# In finding the basis, every state has a weight of at least this times the risks and the tolerance. With less, a rare
# state's chances could be so wrong that the product of the risks' transforms there would blow up.
_LEAST_WEIGHT = 100


class StateSteps(NamedTuple):
    """The distances between neighbouring states: in the common `normal` Y, and in the normal score of the `scale` S."""

    normal: float
    scale: float


class YearChances(NamedTuple):
    """A small chance among the `good` years, whose losses are low, and one among the `bad` years."""

    good: float
    bad: float


class States:
    """A grid of states with these `steps`, without those that are rarer than the `negligible` chances.

    `rules` has a column for each state. Its first row is their weights. The other three are the same with signs that
    alternate along Y, along S and along both, and so each measures one error of the first.

    The states that are left out as too good have the chance `good_left_off`, and the others `left_off`. `width` is the
    distance in the normal score over which a state's chance of passing it turns from high to low.
    """

    @limits_allowed
    def __init__(self, dependence: Dependence, steps: StateSteps, negligible: YearChances) -> None:
        self.steps = steps
        self._dof = dependence.dof
        correlation = dependence.common_correlation or 0.0
        normal_matters = correlation > 0
        scale_matters = self._dof is not None

        radius = math.sqrt(-2 * math.log(min(negligible)))
        normal_count = math.ceil(radius / steps.normal) if normal_matters else 0
        scale_count = math.ceil(radius / steps.scale) if scale_matters else 0
        grid = np.meshgrid(np.arange(-normal_count, normal_count + 1), np.arange(-scale_count, scale_count + 1))
        i, j = (axis.ravel() for axis in grid)
        y = i * steps.normal
        u = j * steps.scale  # the normal score of S
        weights = np.exp(-(y * y + u * u) / 2)
        is_too_good = (np.minimum(y, 0) ** 2 + np.minimum(u, 0) ** 2) / 2 >= -math.log(negligible.good)
        kept = ~is_too_good & (weights > min(negligible))
        self.left_off = float(weights[~kept & ~is_too_good].sum() / weights.sum())
        self.good_left_off = float(weights[is_too_good].sum() / weights.sum())

        signs = np.array([np.ones_like(i), 1 - 2 * (i % 2), 1 - 2 * (j % 2), 1 - 2 * ((i + j) % 2)])[:, kept]
        self.rules = signs * (weights[kept] / weights[kept].sum())
        # A variable that does not matter has a single value, and no error.
        self.rules[1:] *= np.array([normal_matters, scale_matters, normal_matters and scale_matters])[:, None]

        self._own_sd = math.sqrt(1 - correlation)
        self._shifts = math.sqrt(correlation) * y[kept]
        self._scales = np.ones(self._shifts.size) if self._dof is None else chi(self._dof, u[kept])
        # Out where they matter, the t copula's chances turn this many times as quickly as the Gaussian's.
        sharpness = 1 if self._dof is None else 1 + 8 / self._dof
        self.width = self._own_sd / sharpness
        points_per_score = max(_POINTS_PER_SCORE, _POINTS_PER_WIDTH / self.width)
        self._scores = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, 1 + math.ceil(2 * LARGEST_SCORE * points_per_score))

    def __len__(self) -> int:
        return self._shifts.size

    @property
    def weights(self) -> Array:
        """The chance of each state."""
        weights: Array = self.rules[0]
        return weights

    @property
    def table_size(self) -> int:
        """The number of values that `table` has, or would have."""
        return len(self) * self._scores.size

    @cached_property
    def table(self) -> Array:
        """The chances of passing evenly spaced normal scores, with a row for each state."""
        return self.chances_of_passing(self._scores)

    def chances_of_passing(self, scores: Array) -> Array:
        """Return the chance of passing each of some normal scores, with a row for each state."""
        scores = scores if self._dof is None else t_scores(self._dof, scores)
        return special.ndtr((self._shifts[:, None] - self._scales[:, None] * scores) / self._own_sd)

    def reading(self, tails: Array) -> Any:
        """Return the sparse matrix that interpolates from the table's scores to those where a risk has these tails."""
        positions = (score_of(tails) + LARGEST_SCORE) * ((self._scores.size - 1) / (2 * LARGEST_SCORE))
        return interpolation(positions, self._scores.size, _INTERPOLATION_POINTS)

    def factorised(self, tolerance: float, risks: int, rarest: float) -> tuple[Array, Array]:
        """Return some loadings and a basis, such that the `table` is nearly loadings @ basis.T.

        The basis has a few columns, each a function of the score, and the loadings have a row for each state. They come
        from a singular value decomposition, scaled so that chances down to `rarest` keep about this relative tolerance.
        """
        report_progress()
        row_scales = np.sqrt(self.weights)[:, None] + min(_LEAST_WEIGHT * risks * tolerance, 1.0)
        column_scales = np.sqrt(special.ndtr(-self._scores[::_THINNING]) + rarest)
        scaled = row_scales * self.table[:, ::_THINNING] / column_scales
        vectors, singular_values, _ = np.linalg.svd(scaled, full_matrices=False)
        # The cut is set by the size of the chances that are near 1. The largest singular value may be rare states'.
        vectors = vectors[:, singular_values > tolerance * math.sqrt(column_scales.size / 2)]
        return vectors / row_scales, self.table.T @ (vectors * row_scales)


def t_scores(dof: float, scores: Array) -> Array:
    """Return the quantiles of Student's t at the ranks of these normal scores."""
    return -np.sign(scores) * special.stdtrit(dof, special.ndtr(-np.abs(scores)))


def chi(dof: float, scores: Array) -> Array:
    """Return S at these normal scores. A high score is a small S, which makes a year extreme."""
    chances = special.ndtr(-np.abs(scores))
    gammas = np.where(scores > 0, special.gammaincinv(dof / 2, chances), special.gammainccinv(dof / 2, chances))
    return np.sqrt(2 * gammas / dof)
