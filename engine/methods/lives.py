"""A list of lives on a lattice, for Panjer's recursion, the FFT and plain convolution.

A `Census` has rows of like lives, each of which claims a fixed amount with some chance q. On the lattice, an amount
goes to one point or, to keep its mean, is shared between two. The total is then found in one of two ways.

De Pril (1986) expands log(1 - q + q z^a) in powers of z^a, which makes the total a Poisson sum of multiples of the
amounts, with rates of both signs. That converges too slowly for the likely lives, whose q is above `LIKELY`. Those are
convolved directly.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from engine.core.progress import report_progress
from engine.model.census import LIKELY, Census
from engine.model.severity.discretise import Discretised
from engine.numerics import Array
from engine.numerics.sequences import power, product


class LatticeLives:
    """A census on the lattice of its discretised `claim`. All amounts past the point `last` are put on that point."""

    def __init__(self, census: Census, claim: Discretised, last: float = np.inf) -> None:
        self._census = census
        self._step = claim.step
        # For each distinct amount: its point, and the share of its mass that goes to the next point.
        points, shares = claim.atom_places()
        self._points = np.minimum(points, last)
        self._shares = shares * (points < last)
        self.has_likely = bool(census.likely.size)
        self.total_rate = float(census.multiples.rates.sum())

    @property
    def mean(self) -> float:
        """The mean of the total on the lattice."""
        census = self._census
        return self._step * float(
            (census.counts * census.chances) @ (self._points + self._shares)[census.amount_indices]
        )

    def rates(self, size: int) -> Array:
        """Return De Pril's signed rates at the first `size` points, for the lives that are not likely."""
        indices, multiples, rates = self._census.multiples
        points = self._points[indices] * multiples
        shares = self._shares[indices]
        totals = np.zeros(size + 1)  # the last element gathers all that lies further out
        # Of the k copies of an amount in a multiple, a binomial number go up to the next point.
        for moved in range(int(multiples.max(initial=0)) + 1 if shares.any() else 1):
            report_progress()
            rows = multiples >= moved
            k = multiples[rows]
            share = shares[rows]
            chances = special.comb(k, moved) * share**moved * (1 - share) ** (k - moved)
            totals += np.bincount(np.minimum(points[rows] + moved, size).astype(int), rates[rows] * chances, size + 1)
        return totals[:size]

    def convolved(self, size: int, only_likely: bool = True) -> Array:
        """Return the first `size` masses of the total of the likely lives, or of all the lives."""
        census = self._census
        rows = np.flatnonzero((census.chances > LIKELY) | (not only_likely))
        stack: list[Array] = []  # sequences of like length are multiplied first, so most products are short
        for done, row in enumerate(rows.tolist()):
            report_progress("Adding up the lives", done / rows.size)
            stack.append(self._row_masses(row, size))
            is_last = done == rows.size - 1
            while len(stack) > 1 and (is_last or stack[-2].size <= 2 * stack[-1].size):
                newer, older = stack.pop(), stack.pop()
                stack.append(product(newer, older, min(newer.size + older.size - 1, size)))
        return np.append(stack[0] if stack else 1.0, np.zeros(size))[:size]

    def _row_masses(self, row: int, size: int) -> Array:
        """Return up to `size` masses of the total of one row's lives."""
        census = self._census
        point = self._points[census.amount_indices[row]]
        share = self._shares[census.amount_indices[row]]
        chance = census.chances[row]
        count = int(census.counts[row])
        points = np.minimum([0, point, point + 1], size).astype(int)
        life = np.bincount(points, [1 - chance, chance * (1 - share), chance * share])[:size]
        return life if count == 1 else power(life, count, min((life.size - 1) * count + 1, size))
