"""A census on a lattice. Each life's amount goes to one point or, to keep its mean, is shared between two."""

from __future__ import annotations

import numpy as np
from scipy import special

from engine.core.progress import tell
from engine.model.census import LIKELY, Census
from engine.model.severity.discretise import Discretised
from engine.numerics import Array
from engine.numerics.sequences import power, product


class LatticeLives:
    """`last` is the point that takes all larger amounts, if one does."""

    def __init__(self, census: Census, claim: Discretised, last: float = np.inf) -> None:
        self._census, self._step, (points, shares) = census, claim.step, claim.atom_places()
        self._points, self._shares = np.minimum(points, last), shares * (points < last)
        self.has_likely = bool(census.likely.size)
        self.total_rate = float(census.multiples.rates.sum())

    @property
    def mean(self) -> float:
        census = self._census
        return self._step * float((census.counts * census.chances) @ (self._points + self._shares)[census.places])

    def rates(self, size: int) -> Array:
        """De Pril's signed rates at the first points, for the lives that are not likely."""
        places, times, rates = self._census.multiples
        found, points, shares = np.zeros(size + 1), self._points[places] * times, self._shares[places]
        for up in range(int(times.max(initial=0)) + 1 if shares.any() else 1):  # so many of the k go to the next point
            tell()
            k, share = times[own := times >= up], shares[own]
            chances = special.comb(k, up) * share**up * (1 - share) ** (k - up)
            found += np.bincount(np.minimum(points[own] + up, size).astype(int), rates[own] * chances, size + 1)
        return found[:size]

    def convolved(self, size: int, only_likely: bool = True) -> Array:
        """The first masses of their total. Like lengths are multiplied first, so most products are short."""
        census, stack = self._census, list[Array]()
        rows = np.flatnonzero((census.chances > LIKELY) | (not only_likely))
        for done, row in enumerate(rows.tolist()):
            tell("Convolving the lives", done / rows.size)
            point, share = (part[census.places[row]] for part in (self._points, self._shares))
            chance, count = census.chances[row], int(census.counts[row])
            points = np.minimum([0, point, point + 1], size).astype(int)
            life = np.bincount(points, [1 - chance, chance * (1 - share), chance * share])[:size]
            stack.append(life if count == 1 else power(life, count, min((life.size - 1) * count + 1, size)))
            while stack[1:] and (stack[-2].size <= 2 * stack[-1].size or done == rows.size - 1):
                one, other = stack.pop(), stack.pop()
                stack.append(product(one, other, min(one.size + other.size - 1, size)))
        return np.append(stack[0] if stack else 1.0, np.zeros(size))[:size]
