"""Lists of atoms, and their convolution within a budget of work.

An atom is an amount that has a probability of its own, which is its mass. The sum of two independent discrete losses
has an atom for every pair of theirs, so the lists soon grow too long. A budget then keeps only the heaviest pairs, and
`lost` bounds the mass that was left out.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from engine.core.progress import report_progress
from engine.numerics import TIE_RATIO, Array

# If a sum cannot be listed in full, it gets only 1 / 16 of its budget of pairs, since its light atoms are of no use.
_PARTIAL_BUDGET_DIVISOR = 16
# The bisections that find the smallest product of masses worth keeping to within a few percent.
_THRESHOLD_BISECTIONS = 14


@dataclass(frozen=True, eq=False)
class Atoms:
    """Increasing `amounts` with their `masses`, and a bound on the mass that is `lost` from the list."""

    amounts: Array
    masses: Array
    lost: float = 0.0

    @classmethod
    def none(cls, lost: float = 0.0) -> Atoms:
        """Return an empty list."""
        return cls(np.empty(0), np.empty(0), lost)

    @classmethod
    def at(cls, amount: float, mass: float = 1.0) -> Atoms:
        """Return a list of one atom."""
        return cls(np.array([amount]), np.array([mass]))

    @classmethod
    def merged(cls, amounts: Array, masses: Array, lost: float = 0.0) -> Atoms:
        """Return the list of some atoms given in any order. Amounts that differ only by rounding become one atom."""
        order = np.argsort(amounts, kind="stable")
        amounts = amounts[order]
        starts = np.flatnonzero(np.diff(amounts, prepend=-1.0) > (TIE_RATIO - 1) / 2 * amounts)
        return cls(amounts[starts], np.add.reduceat(masses[order], starts) if starts.size else masses, lost)

    @classmethod
    def mixture(cls, parts: Sequence[tuple[float, Atoms]]) -> Atoms:
        """Return the atoms of several lists together, with each list's masses times its weight."""
        return cls.merged(
            np.concatenate([np.empty(0), *(part.amounts for _, part in parts)]),
            np.concatenate([np.empty(0), *(weight * part.masses for weight, part in parts)]),
            sum(weight * part.lost for weight, part in parts),
        )

    def where(self, kept: Array) -> Atoms:
        """Return the atoms that a mask keeps. The others count as lost."""
        return Atoms(self.amounts[kept], self.masses[kept], self.lost + float(np.abs(self.masses[~kept]).sum()))

    def between(self, low: float, high: float) -> Atoms:
        """Return the atoms from `low` to `high`. The others are not wanted, so they do not count as lost."""
        inside = slice(
            np.searchsorted(self.amounts, low), np.searchsorted(self.amounts, high * TIE_RATIO, side="right")
        )
        return Atoms(self.amounts[inside], self.masses[inside], self.lost)

    def heaviest(self, count: int) -> Atoms:
        """Return at most so many of the heaviest atoms. The others count as lost."""
        if self.masses.size <= count:
            return self
        return self.where(self.masses > np.partition(self.masses, -count - 1)[-count - 1])

    def pairs(self, other: Atoms, reach: float) -> Array:
        """Return, for each atom of the other list, how many of these make a sum of at most `reach` with it."""
        return np.searchsorted(self.amounts, reach * TIE_RATIO - other.amounts, side="right")

    def plus(self, other: Atoms, reach: float, budget: int) -> Atoms:
        """Return the atoms up to `reach` of the sum of two independent losses.

        If that takes more than `budget` pairs of atoms, only the heaviest pairs are listed and the rest count as lost.
        """
        report_progress()
        counts = self.pairs(other, reach)  # how many of these atoms each of the other's is paired with
        lost = self.lost * max(other.masses.sum() + other.lost, 1.0) + other.lost * max(self.masses.sum(), 1.0)
        over_budget = counts.sum() > max(budget, self.masses.size, other.masses.size)
        if over_budget:
            # All the mass within reach counts as lost at first, and what is listed is taken off below.
            lost += other.masses @ np.append(0, np.cumsum(self.masses))[counts]
            heaviest_first = np.argsort(-self.masses)
            counts = _heaviest_pairs(self.masses[heaviest_first], other.masses, budget // _PARTIAL_BUDGET_DIVISOR)
        rank = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        indices = heaviest_first[rank] if over_budget else rank
        amounts = self.amounts[indices] + np.repeat(other.amounts, counts)
        masses = self.masses[indices] * np.repeat(other.masses, counts)
        if over_budget:
            within_reach = amounts <= reach * TIE_RATIO
            amounts = amounts[within_reach]
            masses = masses[within_reach]
            lost = max(lost - masses.sum(), 1e-15 * lost)
        return Atoms.merged(amounts, masses, float(lost))


def all_but_one(lists: Sequence[Atoms], add: Callable[[Atoms, Atoms], Atoms]) -> list[Atoms]:
    """Return, for each list, the sum of all the others. `add` gives the sum of two lists."""
    before = accumulate(lists[:-1], add, initial=Atoms.at(0.0))
    after = list(accumulate(lists[:0:-1], add, initial=Atoms.at(0.0)))
    return [add(left, right) for left, right in zip(before, after[::-1], strict=True)]


def _heaviest_pairs(falling: Array, others: Array, budget: int) -> Array:
    """Return how many of the `falling` masses to pair with each of the `others`, to get the largest products.

    There are at most `budget` pairs in all. With the cost of a mass as minus its logarithm, a pair is taken if its two
    costs add up to less than a threshold, which is found by bisection.
    """
    costs = -np.log(np.maximum(falling, 1e-300))
    other_costs = -np.log(np.maximum(others, 1e-300))
    sorted_logs = np.sort(-other_costs)  # a search is far quicker for keys in order
    low = costs[0] + other_costs.min() - 1
    high = costs[-1] + other_costs.max()
    for _ in range(_THRESHOLD_BISECTIONS):
        threshold = (low + high) / 2
        if np.searchsorted(costs, threshold + sorted_logs).sum() <= budget:
            low = threshold
        else:
            high = threshold
    return np.searchsorted(costs, low - other_costs)
