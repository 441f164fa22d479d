"""The distribution of a loss that takes only separate amounts, all of which are known up to some amount.

Its tail P(Z > z) falls only in steps, so every figure is a finite sum. The automatic method builds a distribution from
patches, each of which covers a range of amounts. This is the exact kind of patch, and it has the same methods as the
usual kind, `LocalSeries`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from engine.core.figure import number_text
from engine.methods.auto.unit_lattice import UnitLattice
from engine.numerics import EPS, TIE_RATIO, Array
from engine.numerics.atoms import Atoms
from engine.numerics.decimals import as_typed
from engine.numerics.sequences import multiples, running_sum
from engine.numerics.series import Evaluation

# The relative rounding error of a listed mass, which may be a product of up to a thousand others.
_LIST_ROUNDING = 256 * EPS


@dataclass(frozen=True, eq=False)
class Steps:
    """A tail that is constant between the `amounts`, which run from where the probability starts to `high`."""

    amounts: Array
    tails: Array  # the mass above each amount
    errors: Array  # the error of each of those
    high: float
    description: str  # what was done, in words, with braces where the `size` goes
    size: int
    lattice: UnitLattice | None = None  # the lattice whose points the amounts are, if there is one

    low = 0.0  # as a patch, it holds from zero
    terms = math.inf  # and it is as good as a series of any length

    @classmethod
    def of(cls, atoms: Atoms, total: float, high: float, error: float) -> Steps:
        """Return the steps of a list of atoms up to `high`, out of a `total` mass above zero.

        `error` is a further absolute error in every chance.
        """
        is_positive = atoms.amounts > 0
        listed = np.append(running_sum(atoms.masses[is_positive][::-1])[::-1], 0.0)
        tails = listed + max(total - listed[0], 0.0)
        errors = np.broadcast_to(atoms.lost + error + _LIST_ROUNDING * total, listed.shape)
        amounts = np.append(0.0, atoms.amounts[is_positive])
        return cls(amounts, tails, errors, high, "Exact, from a list of {} possible totals", listed.size)

    @classmethod
    def on(cls, lattice: UnitLattice, tails: Array, errors: Array) -> Steps:
        """Return the steps that have these tails at the points of a lattice."""
        amounts = multiples(lattice.first + np.arange(lattice.count), lattice.unit)
        description = f"Exact on multiples of {number_text(lattice.unit)} (FFT, {{}} points)"
        return cls(amounts, tails, errors, lattice.high, description, lattice.count, lattice)

    @property
    def origin(self) -> float:
        """The amount below which there is no probability to speak of."""
        return float(self.amounts[0])

    @property
    def atoms(self) -> Atoms:
        return Atoms(self.amounts[1:], -np.diff(self.tails))

    def value(self, z: Array | float) -> Array:
        """Return P(Z > z) without its error."""
        return self.tails[self._index(z)]

    def tail(self, z: Array | float) -> Evaluation:
        """Return P(Z > z) with its error."""
        k = self._index(z)
        return Evaluation(self.tails[k], rounding=self.errors[k])

    def density(self, z: Array) -> Array:
        return np.zeros(z.size)

    def mass(self, z: float) -> Evaluation:
        """Return P(Z = z). A mass that is within its error of zero is given as zero."""
        k = int(self._index(z))
        if not k or z > self.amounts[k] * TIE_RATIO:
            return Evaluation(0.0, rounding=float(self.errors[k]))
        mass = float(self.tails[k - 1] - self.tails[k])
        error = 2 * float(self.errors[k])
        return Evaluation(mass, rounding=error) if mass > error else Evaluation(0.0, rounding=2 * error)

    def area(self, z: float, order: int) -> Evaluation:
        """Return the integral from the origin to z of (1 - x / z)^order times the tail."""
        k = int(self._index(z)) + 1
        ends = np.append(np.maximum(1 - self.amounts[:k] / z, 0.0), 0.0)
        widths = np.diff(np.minimum(self.amounts[:k], z), append=z)
        # The mean of the power over each step, as a sum in which nothing cancels.
        weights = widths * sum(ends[:-1] ** j * ends[1:] ** (order - j) for j in range(order + 1)) / (order + 1)
        area = float(np.sum(weights * self.tails[:k]))
        return Evaluation(area, rounding=float(weights @ self.errors[:k]) + 64 * EPS * abs(area))

    def root(self, chance: float) -> float:
        """Return the first amount whose tail is at most this chance. A chance within rounding of a step reaches it."""
        reached = self.tails <= chance + np.minimum(self.errors + EPS, chance / 2)
        return tidied(float(self.amounts[np.argmax(reached) if reached.any() else -1]))

    def _index(self, z: Array | float) -> Array:
        """Return the index of the last amount that is at most z, to within rounding."""
        return np.maximum(np.searchsorted(self.amounts, np.multiply(z, TIE_RATIO), side="right") - 1, 0)


def tidied(amount: float) -> float:
    """Return a sum of many amounts as the decimal that it stands for, such as 0.3 for 0.1 + 0.1 + 0.1."""
    return float(as_typed(amount, 8 * amount))
