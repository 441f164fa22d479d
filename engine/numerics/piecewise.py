"""Continuous piecewise-linear functions through the origin: the shape of every policy and treaty term."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from engine.core.lazy import cached_property
from engine.numerics import TIE, Array
from engine.numerics.decimals import as_typed, difference


@dataclass(frozen=True)
class Ramp:
    """A sum of terms share x min(max(x - attachment, 0), limit), each given as (attachment, limit, share).

    Amounts that meet a corner as typed meet it exactly.
    """

    terms: tuple[tuple[float, float, float], ...] = ()

    @classmethod
    def layer(cls, attachment: float = 0.0, limit: float = math.inf, share: float = 1.0) -> Ramp:
        return cls(((attachment, limit, share),))

    def __add__(self, other: Ramp) -> Ramp:
        return Ramp(self.terms + other.terms)

    def times(self, factor: float) -> Ramp:
        return Ramp(tuple((start, limit, share * factor) for start, limit, share in self.terms if factor))

    def of(self, inner: Ramp) -> Ramp:
        """This function of another, which must not fall."""
        if (whole := Ramp.layer()) in (self, inner):
            return inner if self == whole else self
        terms = []
        for (left, _, slope), (low, high) in zip(inner.stretches, pairwise(inner.heights), strict=True):
            for start, length, share in self.terms:
                first, last = max(low, start), min(high, float(as_typed(start + length)))
                if slope and first * TIE < last:
                    ends = left + difference(first, low) / slope, difference(last, first) / slope, share * slope
                    terms.append((float(as_typed(ends[0])), float(as_typed(ends[1])), float(as_typed(ends[2]))))
        return Ramp(tuple(terms))

    def above(self, low: float) -> Ramp:
        """What it adds past an amount."""
        terms = ((max(left, low), right, slope) for left, right, slope in self.stretches if slope and right > low * TIE)
        return Ramp(tuple((left, float(difference(right, left)), slope) for left, right, slope in terms))

    def slope(self, x: float) -> float:
        return next(slope for _, right, slope in self.stretches if x < right)

    def rest(self) -> Ramp:
        """x minus this function, written so that nothing cancels."""
        terms = ((left, difference(right, left), difference(1.0, slope)) for left, right, slope in self.stretches)
        return Ramp(tuple((left, float(length), float(slope)) for left, length, slope in terms if slope > 0))

    def __call__(self, x: Array | float) -> Array:
        total = np.zeros(np.shape(x))
        for attachment, limit, share in self.terms:
            if share:
                inside = np.maximum(difference(x, attachment) if attachment else x, 0)
                total = total + share * np.where(np.multiply(x, TIE) < attachment + limit, inside, limit)
        return as_typed(total)

    def in_binary(self, x: Array) -> Array:
        """The same but for rounding, and ten times as quick: for amounts that nobody typed."""
        total = np.zeros(x.shape)
        for attachment, limit, share in self.terms:
            total += share * np.clip(x - attachment, 0, limit)
        return total

    @cached_property
    def stretches(self) -> tuple[tuple[float, float, float], ...]:
        """(left, right, slope) for each straight stretch from 0 to infinity."""
        knots = [0.0]
        for knot in sorted(x for start, limit, _ in self.terms for x in (start, float(as_typed(start + limit)))):
            if knots[-1] * TIE < knot < math.inf:
                knots.append(knot)
        found = []
        for left, right in pairwise([*knots, math.inf]):
            inside = (left + right) / 2 if right < math.inf else 2 * left + 1
            slope = sum(share for start, limit, share in self.terms if start < inside < start + limit)
            found.append((left, right, float(as_typed(slope))))
        return tuple(found)

    @property
    def straights(self) -> list[tuple[float, float, float]]:
        """The same with neighbours of one slope joined."""
        runs = (list(run) for _, run in groupby(self.stretches, key=lambda stretch: stretch[2]))
        return [(run[0][0], *run[-1][1:]) for run in runs]

    @property
    def corners(self) -> list[float]:
        """The left end of each stretch."""
        return [left for left, _, _ in self.stretches]

    @cached_property
    def heights(self) -> list[float]:
        """The value at each corner, and last at infinity."""
        heights: list[float] = self(np.array([*self.corners, math.inf])).tolist()
        return heights

    @property
    def flats(self) -> list[float]:
        """The value on each stretch that has no slope."""
        return [height for (_, _, slope), height in zip(self.stretches, self.heights, strict=False) if not slope]

    @property
    def gap(self) -> float:
        """Its largest distance from the line through zero that has its final slope."""
        corners = np.array(self.corners)
        return float(np.abs(self(corners) - self.stretches[-1][2] * corners).max())

    def last_at(self, y: Array | float) -> Array:
        """The largest x whose value is at most y, for a non-decreasing function; infinite if there is none."""
        x = np.full(np.shape(y), math.inf)
        for (left, _, slope), (low, high) in list(zip(self.stretches, pairwise(self.heights), strict=True))[::-1]:
            if slope:
                x = np.where(np.multiply(y, TIE) < high, left + np.maximum(difference(y, low), 0) / slope, x)
        return as_typed(x)
