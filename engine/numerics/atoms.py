"""Lists of atoms, and their sums within a budget of work.

A list need not be whole. What is in it is exact, and `lost` bounds the mass that a budget kept out of it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from engine.core.progress import tell
from engine.numerics import TIE, Array

_WHEN_SHORT = 16  # a list that cannot be whole gets this many times fewer pairs: its light atoms are no use


@dataclass(frozen=True, eq=False)
class Atoms:
    """Increasing `amounts` with their `masses`."""

    amounts: Array
    masses: Array
    lost: float = 0.0

    @classmethod
    def none(cls, lost: float = 0.0) -> Atoms:
        return cls(np.empty(0), np.empty(0), lost)

    @classmethod
    def at(cls, amount: float, mass: float = 1.0) -> Atoms:
        return cls(np.array([amount]), np.array([mass]))

    @classmethod
    def merged(cls, amounts: Array, masses: Array, lost: float = 0.0) -> Atoms:
        """From any order, with amounts that differ only by rounding taken as one."""
        order = np.argsort(amounts, kind="stable")
        amounts = amounts[order]
        starts = np.flatnonzero(np.diff(amounts, prepend=-1.0) > (TIE - 1) / 2 * amounts)
        return cls(amounts[starts], np.add.reduceat(masses[order], starts) if starts.size else masses, lost)

    @classmethod
    def mixture(cls, parts: Sequence[tuple[float, Atoms]]) -> Atoms:
        return cls.merged(
            np.concatenate([np.empty(0), *(part.amounts for _, part in parts)]),
            np.concatenate([np.empty(0), *(weight * part.masses for weight, part in parts)]),
            sum(weight * part.lost for weight, part in parts),
        )

    def where(self, kept: Array) -> Atoms:
        """Without the others, which count as lost."""
        return Atoms(self.amounts[kept], self.masses[kept], self.lost + float(np.abs(self.masses[~kept]).sum()))

    def between(self, low: float, high: float) -> Atoms:
        """The list for a narrower range."""
        inside = slice(np.searchsorted(self.amounts, low), np.searchsorted(self.amounts, high * TIE, side="right"))
        return Atoms(self.amounts[inside], self.masses[inside], self.lost)

    def heaviest(self, count: int) -> Atoms:
        if self.masses.size <= count:
            return self
        return self.where(self.masses > np.partition(self.masses, -count - 1)[-count - 1])

    def pairs(self, other: Atoms, reach: float) -> Array:
        """For each atom of the other list, how many of these make a sum of at most `reach` with it."""
        return np.searchsorted(self.amounts, reach * TIE - other.amounts, side="right")

    def plus(self, other: Atoms, reach: float, most: int) -> Atoms:
        """The sums up to `reach` of an atom from each list. If they are more than `most`, only the heaviest."""
        tell()
        counts, order = self.pairs(other, reach), None
        lost = self.lost * max(other.masses.sum() + other.lost, 1.0) + other.lost * max(self.masses.sum(), 1.0)
        if counts.sum() > max(most, self.masses.size, other.masses.size):
            lost += other.masses @ np.append(0, np.cumsum(self.masses))[counts]
            order = np.argsort(-self.masses)
            counts = _heaviest_pairs(self.masses[order], other.masses, most // _WHEN_SHORT)
        rank = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        own = rank if order is None else order[rank]
        amounts = self.amounts[own] + np.repeat(other.amounts, counts)
        masses = self.masses[own] * np.repeat(other.masses, counts)
        if order is not None:
            amounts, masses = amounts[amounts <= reach * TIE], masses[amounts <= reach * TIE]
            lost = max(lost - masses.sum(), 1e-15 * lost)
        return Atoms.merged(amounts, masses, float(lost))


def all_but_one(lists: Sequence[Atoms], add: Callable[[Atoms, Atoms], Atoms]) -> list[Atoms]:
    """For each list, the sum of all the others."""
    before = accumulate(lists[:-1], add, initial=Atoms.at(0.0))
    after = list(accumulate(lists[:0:-1], add, initial=Atoms.at(0.0)))
    return [add(left, right) for left, right in zip(before, after[::-1], strict=True)]


def _heaviest_pairs(falling: Array, others: Array, most: int) -> Array:
    """For each of the other masses, how many of the falling ones it meets, if only `most` products are taken."""
    weights, partners = -np.log(np.maximum(falling, 1e-300)), -np.log(np.maximum(others, 1e-300))
    rooms = np.sort(-partners)  # a search is far quicker for keys in order
    low, high = weights[0] + partners.min() - 1, weights[-1] + partners.max()
    for _ in range(14):  # which finds the bar on the products to a few percent
        bar = (low + high) / 2
        low, high = (bar, high) if np.searchsorted(weights, bar + rooms).sum() <= most else (low, bar)
    return np.searchsorted(weights, low - partners)
