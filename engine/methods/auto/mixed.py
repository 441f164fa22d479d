"""The automatic method for a loss whose transform is averaged over uncertain parameters.

The average has an error of its own, which the null rules of its points measure. For a tail, `LocalSeries` adds that
error itself. A stop-loss premium, though, is the small difference of two large means, and nearly all of their errors
from the averaging cancel in it. So here the null rules are applied to the premium, and not to the two means apart.
"""

from __future__ import annotations

import math

import numpy as np

from engine.core.figure import INFINITE, Figure
from engine.distributions.effort import Effort
from engine.methods.auto.inversion import Inversion, Size
from engine.methods.auto.local_series import GAP_OFFSETS, LocalSeries
from engine.model.compound import Compound
from engine.model.inflated import AnyCompound
from engine.model.invertible import InvertibleLoss
from engine.model.moments import add
from engine.model.uncertain.models import Fineness
from engine.model.uncertain.rules import NULL_MARGIN
from engine.model.uncertain.total import UncertainSum
from engine.model.uncertain.transform import MixedSum
from engine.model.with_total import LossWithTotal
from engine.numerics import Array
from engine.numerics.series import FIRST_TERMS, LARGEST, SMALLEST

# The most pairs of a point and a term in one series, which then takes a tenth of a second or so.
_MOST_PAIRS = 2**19
# The factor on that if the user typed the digits, and so will wait.
_PATIENCE = 32
# With more points than this, the series work for only so many digits unless the user typed more. The average over the
# parameters then seldom has more.
_FEW_POINTS = 100
_DIGITS_OF_MANY_POINTS = 4
# The user is told why the mean or the variance is infinite. Higher moments decide nothing.
_NOTED_ORDERS = 2


def fineness_for(effort: Effort) -> Fineness:
    """Return how finely the parameters are tried for an effort."""
    if effort.is_first_look:
        return Fineness.FIRST_LOOK
    return Fineness.PATIENT if effort.patient and effort.digits > _DIGITS_OF_MANY_POINTS else Fineness.USUAL


def prepare(claims: AnyCompound, effort: Effort) -> None:
    """Try the parameters of any uncertain claims, which raises a ModelError if they cannot be followed."""
    if isinstance(claims, UncertainSum):
        claims.mixture(fineness_for(effort)).claims  # noqa: B018  (it is cached)


class MixedInversion(Inversion):
    """The distribution of some uncertain `claims`, of which there must be some, plus any `annual` total."""

    digits_are_costly = True

    def __init__(self, claims: UncertainSum, annual: Compound | None, effort: Effort) -> None:
        mixture = claims.mixture(fineness_for(effort))
        mixed = MixedSum(mixture, (claims.bottom, claims.top))
        model: InvertibleLoss = LossWithTotal(mixed, annual) if annual else mixed
        points = mixture.ground.weights.size
        most_terms = max(_MOST_PAIRS * (_PATIENCE if effort.patient else 1) // points, 4 * FIRST_TERMS)
        if points > _FEW_POINTS and not effort.patient:
            effort = effort.at_most(_DIGITS_OF_MANY_POINTS)
        super().__init__(model, effort, 2 ** (most_terms.bit_length() - 1))
        self.moments = add([mixture.moments, annual.moments]) if annual else mixture.moments
        self._mean_gaps = (mixture.ground.nulls @ mixture.means)[:, None]
        self._explanation = claims.finite_moments.explanation if claims.finite_moments.orders < _NOTED_ORDERS else ""

    def infinite_moment_note(self) -> str:
        return self._explanation or super().infinite_moment_note()

    def limited(self, amount: float) -> Figure:
        return self.layer_mean(0.0, amount) if amount > 0 else Figure(amount)

    def stop_loss(self, amount: float) -> Figure:
        return self._premium_beside(amount, 0.0)

    def layer_mean(self, low: float, high: float) -> Figure:
        if high >= self.model.top:
            return self.stop_loss(low)
        lower, lower_gaps = self._limited_at_points(low, lambda value: min(value, abs(self.moments.mean - value)))
        upper, upper_gaps = self._limited_at_points(high, lambda value: abs(value - lower.value))
        return (upper - lower + _error_of(upper_gaps - lower_gaps)).positive

    def _premium_beside(self, amount: float, beside: float) -> Figure:
        if amount >= self.model.top:
            return Figure(0.0)
        if self.moments.mean == math.inf:
            return INFINITE
        if amount <= 0 or self.moments.errors[0] == math.inf:
            return self.mean - self._limited_at_points(amount, abs)[0]
        mean = Figure(self.model.moments.mean, self.model.moments.errors[0])
        limited, gaps = self._limited_at_points(amount, lambda value: abs(mean.value - value) + beside)
        return (mean - limited + _error_of(self._mean_gaps - gaps)).positive

    def _limited_at_points(self, amount: float, size: Size) -> tuple[Figure, Array]:
        """Return E[min(Z, amount)] without the error of the average, and what each null rule gives for it."""
        limited = self._limited(amount, size)
        if amount <= max(self.bounds[0], SMALLEST):
            return limited, np.zeros((len(self._mean_gaps), GAP_OFFSETS.size))
        amount = min(amount, LARGEST)
        patch = self.sharpener.at(amount)
        assert isinstance(patch, LocalSeries)
        return limited, patch.area_gaps(amount)


def _error_of(gaps: Array) -> Figure:
    """Return a figure of zero with the error that some null rules show. Each has a row of values at nearby amounts."""
    return Figure(0.0, NULL_MARGIN * float(np.abs(gaps).max(axis=1).sum()))
