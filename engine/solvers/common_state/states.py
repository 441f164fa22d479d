"""The states of the year: the values of a copula's common random variables, given which the risks are independent.

In each state, a risk passes any given rank with a chance that the copula sets. The solver averages over the states by a
quadrature rule, and further rules on the same states measure the error of that. `CommonVariables` is what each kind of
copula must supply, and `States` is one such set of rules.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import special

from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.distributions.tail_table import LARGEST_SCORE, score_of
from engine.numerics import Array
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
# A rule's relative error is at most the square of the relative gap that measures it, give or take this factor.
_SQUARING_FACTOR = 20.0
# But the error is never believed to be less than this share of the gap.
_LEAST_ERROR_SHARE = 0.01

# The distance between neighbouring states, in each of the common variables.
StateSteps = tuple[float, ...]


def error_of_rule(gaps: Array, value: Array) -> Array:
    """Return the error of a `value` from its `gaps`, each of which is the error of a rule that is half as fine."""
    return gaps * np.minimum(_LEAST_ERROR_SHARE + _SQUARING_FACTOR * gaps / (np.abs(value) + 1e-300), 1.0)


class YearChances(NamedTuple):
    """A small chance among the `good` years, whose losses are low, and one among the `bad` years."""

    good: float
    bad: float


class CommonVariables(ABC):
    """The random variables that all the risks share under one copula."""

    # The most values in the table of the first states. With more, sampling the copula is the better use of the time.
    largest_first_table: ClassVar[int]

    @property
    def is_independent(self) -> bool:
        """Whether they have no effect, so that there is only one state."""
        return False

    @property
    @abstractmethod
    def like_correlation(self) -> float:
        """The correlation of a Gaussian copula that joins the bad years about as closely, for first guesses."""

    @property
    @abstractmethod
    def width(self) -> float:
        """The distance in the normal score over which a state's chance of passing it turns from high to low."""

    @abstractmethod
    def first_steps(self, step: float, risks: int) -> StateSteps:
        """Return the first steps to try for a sum of so many risks, from the `step` that suits a standard normal."""

    @property
    @abstractmethod
    def steps_for_means(self) -> StateSteps:
        """The steps that are enough for the covariances of the risks' means."""

    @property
    @abstractmethod
    def fine_steps(self) -> StateSteps:
        """The steps that are enough for any one chance. They are too many for a table."""

    def error_of_covariances(self, gap: float, variance: float) -> float:
        """Return the error that the `steps_for_means` leave in a sum's `variance`, from the gap between their rules."""
        return gap

    @abstractmethod
    def step_factors(self, steps: StateSteps, errors: Array, goal: float) -> Array:
        """Return what to multiply each step by, to bring the relative `errors` of the three rules down to a `goal`."""

    @abstractmethod
    def states(self, steps: StateSteps, negligible: YearChances) -> States:
        """Return the states at these steps, without those that are rarer than the `negligible` chances."""


class States:
    """Some states that lie these `steps` apart, without the good and the bad ones whose chances are `left_off`.

    `rules` has a column for each state. Its first row is their weights, and each of the other three measures one error
    of the first. `chances_of_passing` gives the chance of passing each of some normal scores, with a row for each
    state. Such a chance turns from high to low over the `width`.
    """

    def __init__(
        self,
        steps: StateSteps,
        rules: Array,
        left_off: YearChances,
        width: float,
        chances_of_passing: Callable[[Array], Array],
    ) -> None:
        self.steps = steps
        self.rules = rules
        self.left_off = left_off
        self.width = width
        self.chances_of_passing = chances_of_passing
        points_per_score = max(_POINTS_PER_SCORE, _POINTS_PER_WIDTH / self.width)
        self._scores = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, 1 + math.ceil(2 * LARGEST_SCORE * points_per_score))

    def __len__(self) -> int:
        return self.weights.size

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
