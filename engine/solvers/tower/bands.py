"""What one band of claim sizes adds to the year's loss under a tower of reinsurance layers.

A band is an interval of claim sizes, such as one layer. Suppose that in some year m claims go right through it and n
end in it. The band's total is then m times its width, plus the sum S(n) of n amounts within it. The band adds a
piecewise-linear function of that total to the loss. `BandedTower` asks for the Laplace transform, the atoms and the
moments of what it adds, for each pair (m, n).

If the function is straight over all the totals that a pair allows, the transform is a power of one claim's. Otherwise
the pair is called bent, and the distribution of S(n) itself is put through the function. A flat stretch of the function
turns all the mass on it into one atom, and a sloping stretch only rescales its mass. The two kinds of band differ in
how they hold S(n). `SmoothBand` is exact and quick, but needs a smooth density. `HistogramBand` serves any claims.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.model.severity import Severity
from engine.model.severity.transform import claim_drop
from engine.numerics import TIE_RATIO, Array
from engine.numerics.atoms import Atoms
from engine.numerics.legendre import exponentials, times_real
from engine.numerics.piecewise import Ramp
from engine.numerics.series import contour
from engine.solvers.tower.partial_sums import MOST_ATOM_PAIRS

# The heaviest atoms of one sum, which keep their exact amounts. Any others are left to the Fourier series.
EXACT_ATOMS = 16


@dataclass(frozen=True, eq=False)
class BandClaims:
    """The claims that reach the band from `low` to `high`, which each claim does with the `reaching_chance`.

    With the smaller `through_chance`, a claim goes through it.
    One that ends in the band adds an amount with the law `claim` to its total, and one that goes through adds `width`.
    `count_chances` are the chances that 0, 1, 2, ... claims reach it. `weights[m, n]` is the binomial chance that m of
    m + n go through, or zero if the pair is too rare to matter. `dropped` is the chance of all such pairs.
    """

    low: float
    high: float
    reaching_chance: float
    through_chance: float
    claim: Severity
    width: float
    count_chances: Array
    weights: Array
    dropped: float


class CountedAtoms(NamedTuple):
    """Atoms of several losses together. Each atom belongs to the loss with its number of claims, in `counts`."""

    counts: Array
    amounts: Array
    masses: Array

    @classmethod
    def joined(cls, parts: list[CountedAtoms]) -> CountedAtoms:
        none = cls(np.empty(0, dtype=int), np.empty(0), np.empty(0))
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))

    @classmethod
    def of(cls, count: int, atoms: Atoms) -> CountedAtoms:
        return cls(np.full(atoms.amounts.size, count), atoms.amounts, atoms.masses)

    def where(self, kept: Array) -> CountedAtoms:
        return CountedAtoms(self.counts[kept], self.amounts[kept], self.masses[kept])

    def merged(self) -> CountedAtoms:
        """Return the atoms in order, with those of one loss that differ only by rounding as one atom."""
        counts, amounts, masses = self.where(np.lexsort((self.amounts, self.counts)))
        is_new = np.ones(counts.size, dtype=bool)
        is_new[1:] = (counts[1:] > counts[:-1]) | (amounts[1:] - amounts[:-1] > (TIE_RATIO - 1) / 2 * amounts[1:])
        return CountedAtoms(counts[is_new], amounts[is_new], np.bincount(np.cumsum(is_new) - 1, masses))

    def heaviest(self, most: int) -> CountedAtoms:
        """Return at most so many of the heaviest atoms of each loss."""
        ordered = self.where(np.lexsort((-self.masses, self.counts)))
        ranks = np.arange(self.counts.size) - np.searchsorted(ordered.counts, ordered.counts)
        return ordered.where(ranks < most)


class PairRow(NamedTuple):
    """The pairs with one m: the values of n that are `straight`, and those that are `bent`.

    The function has this `height` and `slope` at the total of the m claims alone.
    """

    m: int
    height: float
    slope: float
    straight: range
    bent: range


class Contour:
    """The points `s` of one Fourier series, and the transforms there that one band needs more than once."""

    def __init__(self, period: float, terms: int) -> None:
        self.period = period
        self.terms = terms
        self.s = contour(period, terms)
        self.claims: dict[float, Array] = {}  # by the slope, the transform of slope x one claim
        self.powers: dict[float, Array] = {}  # by the slope, the transforms of slope x S(n) for each n
        self.polynomials: dict[float, Array] = {}  # by the length of an interval, those of its Legendre polynomials
        self._amounts: dict[float, Array] = {}

    def of_amount(self, amount: float) -> Array:
        """Return the transform of one amount. Any that is past the period is as good as zero."""
        if amount not in self._amounts:
            self._amounts[amount] = exponentials(np.array([min(amount, 2 * self.period)]), self.s)[0]
        return self._amounts[amount]


class Band(ABC):
    """A band of claim sizes, which adds a `function` of the year's total of its `claims` to a loss.

    A `coarsening` of 2 asks for a result that is found half as finely as one of 1, in order to measure its error.
    """

    def __init__(self, claims: BandClaims, function: Ramp) -> None:
        self.claims = claims
        self.function = function
        self.most_ending = claims.weights.shape[1] - 1
        self._heaviest_atoms = [Atoms.at(0.0)]  # of S(0), S(1), ...

    @property
    @abstractmethod
    def is_approximate(self) -> bool:
        """Whether coarsening changes the transforms and the atoms."""

    @property
    def probability_error(self) -> float:
        """The error that the band puts in any probability, besides that which coarsening measures."""
        return self.claims.dropped

    @property
    def pair_count(self) -> int:
        return int(np.count_nonzero(self.claims.weights))

    @cached_property
    def bent_pair_count(self) -> int:
        return sum(int(np.count_nonzero(self.claims.weights[row.m, _sliced(row.bent)])) for row in self.rows)

    @cached_property
    def rows(self) -> list[PairRow]:
        """The pairs that matter, for each m that has any."""
        weights = self.claims.weights
        through = np.flatnonzero(weights.any(axis=1)).tolist()
        heights = self.function(np.array([self.base(m) for m in through])).tolist()
        largest_sums = np.append(0.0, np.arange(1, weights.shape[1]) * self.claims.claim.top)
        rows = []
        for m, height in zip(through, heights, strict=True):
            first, last = np.flatnonzero(weights[m])[[0, -1]].tolist()
            base = self.base(m)
            stretch = next(stretch for stretch in self.function.stretches if base * TIE_RATIO < stretch.right)
            first_bent = int(np.searchsorted(base + largest_sums, stretch.right * TIE_RATIO, side="right"))
            first_bent = min(max(first_bent, first), last + 1)
            rows.append(PairRow(m, height, stretch.slope, range(first, first_bent), range(first_bent, last + 1)))
        return rows

    def base(self, m: int) -> float:
        """Return the band's total from m claims that go through it. The top band's width may be infinite."""
        return m * self.claims.width if m else 0.0

    def transforms(self, above: Array, points: Contour, coarsening: int) -> Array:
        """Return the transform W(M) of what this band and those above it add, with a row for each M.

        `above` is the same for the bands above alone.
        """
        weights = self.claims.weights
        rows = [row for row in self.rows if row.m < len(above)]
        size = max(row.m + row.bent.stop for row in rows)
        # A pair on a flat adds a fixed amount whatever n is, so one product of matrices serves all of them.
        flat_rows = [row for row in rows if row.straight and not row.slope]
        flat_weights = np.zeros((size, len(flat_rows)))
        on_flats = np.empty((len(flat_rows), points.terms), dtype=complex)
        for k, (m, height, _, straight, _) in enumerate(flat_rows):
            flat_weights[_sliced(straight, m), k] = weights[m, _sliced(straight)]
            np.multiply(above[m], points.of_amount(height), out=on_flats[k])
        with_band = times_real(flat_weights, on_flats)
        for m, height, slope, straight, bent in rows:
            report_progress()
            if straight and slope:
                added = self._powers(slope, points)[_sliced(straight)] * (above[m] * points.of_amount(height))
                added.view(float)[...] *= weights[m, _sliced(straight), None]
                with_band[_sliced(straight, m)] += added
            if bent:
                added = self._weighted_transforms(m, height, bent, points, coarsening)
                added *= above[m]
                with_band[_sliced(bent, m)] += added
        return with_band

    def atoms(self, row: PairRow, reach: float, coarsening: int) -> CountedAtoms:
        """Return the heaviest atoms of what the band adds, for each n of a row. Those up to `reach` are all there."""
        parts = [self._bent_atoms(row.m, row.height, row.bent, reach, coarsening)] if row.bent else []
        if row.slope:
            for n in row.straight:
                of_sum = self._atoms_of_sum(n)
                if not of_sum.amounts.size:
                    break
                parts.append(CountedAtoms.of(n, Atoms(row.height + row.slope * of_sum.amounts, of_sum.masses)))
        else:
            counts = np.arange(row.straight.start, row.straight.stop)
            parts.append(CountedAtoms(counts, np.full(counts.size, row.height), np.ones(counts.size)))
        return CountedAtoms.joined(parts)

    def bounded(self, totals: Array | float) -> Array:
        """Return the bounded part of the function, which is the function less the total times its final slope."""
        return np.asarray(np.interp(totals, *self._bounded_at_corners))

    @abstractmethod
    def bounded_moments(self, coarsening: int) -> Array:
        """Return the mean and the mean square of the bounded part of what the band adds, each by m and n."""

    @abstractmethod
    def _weighted_transforms(self, m: int, height: float, bent: range, points: Contour, coarsening: int) -> Array:
        """Return the transform of what the band adds, times the pair's weight, with a row for each bent n."""

    @abstractmethod
    def _bent_atoms(self, m: int, height: float, bent: range, reach: float, coarsening: int) -> CountedAtoms:
        """Return `atoms` for the bent pairs of a row."""

    def _claim_transform(self, slope: float, points: Contour) -> Array:
        """Return the transform of the slope times one claim that ends in the band."""
        claim = self.claims.claim.mapped(Ramp.layer(share=slope))
        continuous, atomic = (
            claim_drop(part, points.period, points.terms) for part in (claim.continuous, claim.atomic)
        )
        return 1 - continuous - atomic

    def _powers(self, slope: float, points: Contour) -> Array:
        """Return the transform of the slope times S(n), with a row for each n that a straight pair may need."""
        if slope not in points.powers:
            count = max(row.straight.stop for row in self.rows if row.straight and row.slope == slope)
            powers = np.ones((count, points.terms), dtype=complex)
            if count > 1:
                of_one = self._claim_transform(slope, points)
                for n in range(1, count):
                    np.multiply(powers[n - 1], of_one, out=powers[n])
            points.powers[slope] = powers
        return points.powers[slope]

    def _atoms_of_sum(self, n: int) -> Atoms:
        """Return the heaviest atoms of S(n). The list is replaced whole, since another thread may be reading it."""
        lists = self._heaviest_atoms
        while len(lists) <= n and lists[-1].amounts.size:
            claim = Atoms(self.claims.claim.amounts, self.claims.claim.masses)
            lists = [*lists, lists[-1].plus(claim, math.inf, MOST_ATOM_PAIRS).heaviest(EXACT_ATOMS)]
            self._heaviest_atoms = lists
        return lists[min(n, len(lists) - 1)]

    @cached_property
    def _bounded_at_corners(self) -> tuple[Array, Array]:
        corners = np.array(self.function.corners)
        return corners, np.array(self.function.heights[:-1]) - self.function.final_slope * corners


def _sliced(counts: range, shift: int = 0) -> slice:
    return slice(counts.start + shift, counts.stop + shift)
