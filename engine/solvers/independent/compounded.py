"""The total of losses that are compound sums, or stand in as such, and each one's part of its tail."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from engine.core.figure import Figure
from engine.distributions.effort import Effort
from engine.distributions.loss_distribution import LossDistribution
from engine.methods.auto.totals import Summed, automatic
from engine.model.compound import ClaimSum
from engine.model.inflated import AnyCompound
from engine.numerics import Array
from engine.solvers import euler
from engine.solvers.independent.conditioned import conditioned
from engine.solvers.independent.weighted_tails import weighted_tails


class Compounded:
    """Each loss has any number of `parts`, which are independent but for the factors that they may have `shared`."""

    def __init__(self, parts: Sequence[Sequence[AnyCompound]], effort: Effort, shared: bool) -> None:
        every = [part for own in parts for part in own]
        self._owners = np.array([k for k, own in enumerate(parts) for _ in own], dtype=int)
        self._means = [sum(part.moments.mean for part in own) for own in parts]
        steady = [part for part in every if isinstance(part, ClaimSum)]
        self._whole = Summed(steady, effort, shared) if len(steady) == len(every) else automatic(every, effort)
        self._given = conditioned(self._whole) if isinstance(self._whole, Summed) else None
        self.total: LossDistribution = self._given or self._whole

    def shares(self, levels: Sequence[float]) -> list[list[Figure]]:
        """For each level, each loss's contribution to ES."""
        if not any(self._means):
            return [[Figure(0.0)] * len(self._means) for _ in levels]
        return euler.contributions(self.total, levels, self._weighted, self._means)

    def _weighted(self, amounts: Array, sharp: Array) -> tuple[Array, Array]:
        if isinstance(self._whole, Summed):
            found = (
                self._given.weighted_tails(amounts, sharp)
                if self._given
                else weighted_tails(self._whole, amounts, sharp)
            )
            values, errors = self._by_loss(self._whole, found)
            return values, errors
        shape, heavy = (len(self._means), amounts.size), np.isinf(self._means)[:, None]

        def read(total: LossDistribution, scales: Array) -> Array:
            assert isinstance(total, Summed)
            found = weighted_tails(total, (amounts[:, None] / scales).ravel(), np.repeat(sharp, scales.size))
            return np.where(heavy, 0.0, self._by_loss(total, found)).reshape(2, -1, scales.size) * scales

        def sizes(values: Array) -> Array:
            return np.where(sharp, np.abs(values).reshape(shape), np.inf).ravel()

        values, errors = self._whole.mean_of(read, sizes, max(shape[0] // 4, 1) * shape[1])
        return np.where(heavy, np.inf, values.reshape(shape)), errors.reshape(shape)

    def _by_loss(self, total: Summed, found: tuple[Array, Array]) -> Array:
        """The values and errors of the members of its parts, added up for each loss."""
        sums = np.zeros((len(self._means), 2, found[0].shape[1]))
        np.add.at(sums, self._owners[total.places], np.stack(found, axis=1))
        return sums.transpose(1, 0, 2)
