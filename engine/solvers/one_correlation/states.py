"""The states of the year, given which the risks are independent.

With one correlation r, risk i stands at the rank of (sqrt(r) Y + sqrt(1 - r) e_i) / S. Y is a common normal, and S is 1
or, for the t copula, the root of a common chi-square over its degrees of freedom. So given Y and S, the chance of
passing an amount whose own t or normal score is q is

    Phi((sqrt(r) Y - q S) / sqrt(1 - r)).

Y and the normal score of S are integrated by the trapezoid rule. Its error falls faster than any power of the step, and
is stated as the distance from the rules that take every other state.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from engine.core.lazy import cached_property
from engine.core.progress import tell
from engine.distributions.tail_table import LARGEST_SCORE, score_of
from engine.model.dependence import Dependence
from engine.numerics import Array, limits_allowed
from engine.numerics.lagrange import interpolation

_ORDER, _FINEST, _SHARP = 6, 32, 8  # of the interpolation in the score: its points in 1, and in the copula's own width
_THINNED = 4  # of those points, one in so many is enough to find the basis
_STABLE = 100  # times the risks and the tolerance: the least weight in the basis, lest a rare state's product blow up


class States:
    """`rules` has a column for each state. Its first row is their weights, and each other row measures an error.

    `steps` are in Y and in the score of S. A state is left out if it is rarer than `faint`, of which the first number
    is for good years and the second for bad ones. Together those have the chance `left_off`.
    """

    @limits_allowed
    def __init__(self, dependence: Dependence, steps: tuple[float, float], faint: tuple[float, float]) -> None:
        self.steps, self._dof, correlation = steps, dependence.dof, dependence.common_correlation or 0.0
        varying, radius = (correlation > 0, self._dof is not None), math.sqrt(-2 * math.log(min(faint)))
        counts = [math.ceil(radius / step) * varies for step, varies in zip(steps, varying, strict=True)]
        i, j = (axis.ravel() for axis in np.meshgrid(*(np.arange(-n, n + 1) for n in counts)))
        y, u = i * steps[0], j * steps[1]
        weights = np.exp(-(y * y + u * u) / 2)
        good = (np.minimum(y, 0) ** 2 + np.minimum(u, 0) ** 2) / 2 < -math.log(faint[0])
        kept = good & (weights > min(faint))
        self.left_off = float(weights[~kept & good].sum() / weights.sum())
        self.good_left_off = float(weights[~good].sum() / weights.sum())
        signs = np.array([1 + 0 * i, 1 - 2 * (i % 2), 1 - 2 * (j % 2), 1 - 2 * ((i + j) % 2)])[:, kept]
        self.rules = signs * (weights[kept] / weights[kept].sum())
        self.rules[1:] *= np.array([*varying, all(varying)])[:, None]
        self._spread, self._shifts = math.sqrt(1 - correlation), math.sqrt(correlation) * y[kept]
        self._scales = np.ones(self._shifts.size) if self._dof is None else chi(self._dof, u[kept])
        # In the score, the t copula's chances turn this many times as quickly, out where they matter.
        self.width = self._spread / (1 if self._dof is None else 1 + 8 / self._dof)
        self._scores = np.linspace(
            -LARGEST_SCORE, LARGEST_SCORE, 1 + math.ceil(2 * LARGEST_SCORE * max(_FINEST, _SHARP / self.width))
        )

    def __len__(self) -> int:
        return self._shifts.size

    @property
    def cost(self) -> int:
        """The number of values in its table."""
        return len(self) * self._scores.size

    def given(self, scores: Array) -> Array:
        """For each state, the chance of passing each of some normal scores."""
        scores = scores if self._dof is None else t_scores(self._dof, scores)
        return special.ndtr((self._shifts[:, None] - self._scales[:, None] * scores) / self._spread)

    def reading(self, tails: Array) -> Any:
        """The sparse matrix that reads a function of the score where a risk has these tails."""
        positions = (score_of(tails) + LARGEST_SCORE) * ((self._scores.size - 1) / (2 * LARGEST_SCORE))
        return interpolation(positions, self._scores.size, _ORDER)

    @cached_property
    def table(self) -> Array:
        """`given` at the scores between which it is read."""
        return self.given(self._scores)

    def separated(self, tolerance: float, risks: int, rarest: float) -> tuple[Array, Array]:
        """The table as loadings times a basis, whose few columns then stand for all the states in a risk's transform.

        Chances down to `rarest` keep about this relative tolerance.
        """
        tell()
        rows = np.sqrt(self.rules[0])[:, None] + min(_STABLE * risks * tolerance, 1.0)
        columns = np.sqrt(special.ndtr(-self._scores[::_THINNED]) + rarest)
        vectors, sizes, _ = np.linalg.svd(rows * self.table[:, ::_THINNED] / columns, full_matrices=False)
        # Against the size of the chances that are near 1. The largest singular value may come from rare states instead.
        vectors = vectors[:, sizes > tolerance * math.sqrt(columns.size / 2)]
        return vectors / rows, self.table.T @ (vectors * rows)


def t_scores(dof: float, scores: Array) -> Array:
    """At the ranks of these normal scores."""
    return -np.sign(scores) * special.stdtrit(dof, special.ndtr(-np.abs(scores)))


def chi(dof: float, scores: Array) -> Array:
    """S at these normal scores. A high score is a small S, which makes a year extreme."""
    chances = special.ndtr(-np.abs(scores))
    halves = np.where(scores > 0, special.gammaincinv(dof / 2, chances), special.gammainccinv(dof / 2, chances))
    return np.sqrt(2 * halves / dof)
