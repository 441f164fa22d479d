"""The total of several losses that are each made of compound sums, and each loss's contribution to its ES.

A compound sum is the total of a random number of claims. The automatic method finds the distribution of any total of
them from the product of their transforms. The contributions need the weighted tails E[Z_i; Z > y] of each loss Z_i in
the total Z. They are found for each compound sum, and added up by the loss to which it belongs.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from engine.core.figure import Figure
from engine.distributions.effort import Effort
from engine.distributions.loss_distribution import LossDistribution
from engine.methods.auto.totals import InflatedTotal, InvertedTotal, inverted
from engine.model.inflated import AnyCompound, Inflated, known
from engine.numerics import Array
from engine.solvers import euler
from engine.solvers.independent.conditioned import conditioned
from engine.solvers.independent.weighted_tails import weighted_tails


class Compounded:
    """The `total` of some `losses`, each of which is given as a list of compound sums.

    The sums are independent, unless they `share_factors`: random multipliers of their counts or of their amounts.
    """

    def __init__(self, losses: Sequence[Sequence[AnyCompound]], effort: Effort, share_factors: bool) -> None:
        compounds = [compound for loss in losses for compound in loss]
        self._loss_of_compound = np.array([index for index, loss in enumerate(losses) for _ in loss], dtype=int)
        self._means = [sum(compound.moments.mean for compound in loss) for loss in losses]
        uninflated = [compound for compound in map(known, compounds) if not isinstance(compound, Inflated)]
        self._automatic: InvertedTotal | InflatedTotal
        if len(uninflated) == len(compounds):
            self._automatic = InvertedTotal(uninflated, effort, share_factors)
        else:
            self._automatic = inverted(compounds, effort)
        # A few large discrete losses beside a small rest are better taken one value at a time.
        self._conditioned = conditioned(self._automatic) if isinstance(self._automatic, InvertedTotal) else None
        self.total: LossDistribution = self._conditioned or self._automatic

    def contributions(self, levels: Sequence[float]) -> list[list[Figure]]:
        """Return, for each level, each loss's contribution to ES."""
        if not any(self._means):
            return [[Figure(0.0)] * len(self._means) for _ in levels]
        return euler.contributions(self.total, levels, self._weighted_tails, self._means)

    def _weighted_tails(self, amounts: Array, needs_digits: Array) -> tuple[Array, Array]:
        """Return the weighted tails with a row for each loss and a column for each amount, and their errors."""
        total = self._automatic
        if isinstance(total, InflatedTotal):
            return self._averaged_over_factor(total, amounts, needs_digits)
        if self._conditioned:
            of_members = self._conditioned.weighted_tails(amounts, needs_digits)
        else:
            of_members = weighted_tails(total, amounts, needs_digits)
        values, errors = self._by_loss(total, *of_members)
        return values, errors

    def _averaged_over_factor(self, total: InflatedTotal, amounts: Array, needs_digits: Array) -> tuple[Array, Array]:
        """Return the same under a factor on amounts, as the mean of the weighted tails given that factor."""
        losses = len(self._means)
        shape = (losses, amounts.size)
        has_infinite_mean = np.isinf(self._means)[:, None]

        def read(given_factor: LossDistribution, scales: Array) -> Array:
            """Return the values and the errors for a total times each of some scales, with a column for each scale."""
            assert isinstance(given_factor, InvertedTotal)
            unscaled = (amounts[:, None] / scales).ravel()
            of_members = weighted_tails(given_factor, unscaled, np.repeat(needs_digits, scales.size))
            of_losses = np.where(has_infinite_mean, 0.0, self._by_loss(given_factor, *of_members))
            return of_losses.reshape(2, -1, scales.size) * scales

        def sizes(values: Array) -> Array:
            """Return the sizes against which the values' digits count. An infinite one asks for no digits."""
            return np.where(needs_digits, np.abs(values).reshape(shape), np.inf).ravel()

        values, errors = total.mean_of(read, sizes, max(losses // 4, 1) * amounts.size)
        return np.where(has_infinite_mean, np.inf, values.reshape(shape)), errors.reshape(shape)

    def _by_loss(self, total: InvertedTotal, values: Array, errors: Array) -> Array:
        """Return the values and the errors, stacked, with the rows of the total's members added up for each loss."""
        sums = np.zeros((len(self._means), 2, values.shape[1]))
        np.add.at(sums, self._loss_of_compound[total.risk_indices], np.stack([values, errors], axis=1))
        return sums.transpose(1, 0, 2)
