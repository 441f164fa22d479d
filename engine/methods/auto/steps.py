"""A tail that falls only in steps, all of which are known. Every figure is then a finite sum."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from engine.core.figure import number_text
from engine.methods.auto.unit_lattice import UnitLattice
from engine.numerics import EPS, TIE, Array
from engine.numerics.atoms import Atoms
from engine.numerics.decimals import as_typed
from engine.numerics.sequences import multiples, running_sum
from engine.numerics.series import Evaluation

_LIST_ROUNDING = 256 * EPS  # of a mass that is a product of up to a thousand others


@dataclass(frozen=True, eq=False)
class Steps:
    """`tails` is the mass above each of the `amounts`, which run from where the mass starts to `high`."""

    amounts: Array
    tails: Array
    errors: Array
    high: float
    work: tuple[str, int]  # what was done, with a place for its size
    lattice: UnitLattice | None = None  # if the amounts are its points

    low, near, terms = 0.0, 0.0, math.inf  # as a patch, it holds from zero and cannot be sharpened

    @classmethod
    def of(cls, atoms: Atoms, total: float, high: float, doubt: float) -> Steps:
        """From a list up to `high`, out of a `total` mass above zero. `doubt` is an error in every chance."""
        amounts, masses = atoms.amounts[atoms.amounts > 0], atoms.masses[atoms.amounts > 0]
        listed = np.append(running_sum(masses[::-1])[::-1], 0.0)
        errors = np.broadcast_to(atoms.lost + doubt + _LIST_ROUNDING * total, listed.shape)
        work = "Exact, from a list of {} sums", listed.size
        return cls(np.append(0.0, amounts), listed + max(total - listed[0], 0.0), errors, high, work)

    @classmethod
    def on(cls, lattice: UnitLattice, tails: Array, errors: Array) -> Steps:
        work = f"Exact on multiples of {number_text(lattice.unit)} (FFT, {{}} points)", lattice.count
        return cls(
            multiples(lattice.first + np.arange(lattice.count), lattice.unit),
            tails,
            errors,
            lattice.high,
            work,
            lattice,
        )

    @property
    def origin(self) -> float:
        return float(self.amounts[0])

    @property
    def far(self) -> float:
        return self.high

    @property
    def atoms(self) -> Atoms:
        return Atoms(self.amounts[1:], -np.diff(self.tails))

    def value(self, z: Array | float) -> Array:
        return self.tails[self._index(z)]

    def tail(self, z: Array | float) -> Evaluation:
        k = self._index(z)
        return Evaluation(self.tails[k], rounding=self.errors[k])

    def density(self, z: Array) -> Array:
        return np.zeros(z.size)

    def mass(self, z: float) -> Evaluation:
        k = int(self._index(z))
        if not k or z > self.amounts[k] * TIE:
            return Evaluation(0.0, rounding=float(self.errors[k]))
        mass, error = float(self.tails[k - 1] - self.tails[k]), 2 * float(self.errors[k])
        return Evaluation(mass, rounding=error) if mass > error else Evaluation(0.0, rounding=2 * error)

    def area(self, z: float, order: int) -> Evaluation:
        """The integral from the origin to z of (1 - x / z)^order times the tail."""
        k = int(self._index(z)) + 1
        ends = np.append(np.maximum(1 - self.amounts[:k] / z, 0.0), 0.0)
        widths = np.diff(np.minimum(self.amounts[:k], z), append=z)
        # The mean of the power over each step, as a sum in which nothing cancels.
        weights = widths * sum(ends[:-1] ** j * ends[1:] ** (order - j) for j in range(order + 1)) / (order + 1)
        area = float(np.sum(weights * self.tails[:k]))
        return Evaluation(area, rounding=float(weights @ self.errors[:k]) + 64 * EPS * abs(area))

    def root(self, chance: float) -> float:
        """The first amount whose tail is at most this chance. A chance within rounding of a step reaches it."""
        reached = self.tails <= chance + np.minimum(self.errors + EPS, chance / 2)
        return tidied(float(self.amounts[np.argmax(reached) if reached.any() else -1]))

    def _index(self, z: Array | float) -> Array:
        return np.maximum(np.searchsorted(self.amounts, np.multiply(z, TIE), side="right") - 1, 0)


def tidied(amount: float) -> float:
    """A sum of many amounts as the decimal that it stands for."""
    return float(as_typed(amount, 8 * amount))
