"""Continuous piecewise-linear functions through the origin, which we call ramps.

Every policy and treaty term is a ramp: it takes a loss x >= 0 to the amount that is paid or kept. A ramp is held as a
sum of terms, each a share of one layer:

    ramp(x) = sum of share * min(max(x - attachment, 0), limit)

The same function can be read from left to right as straight stretches, which meet at its corners. The arithmetic goes
through `decimals`, so that an amount which meets a corner as the user typed it meets it exactly in binary too.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from engine.core.lazy import cached_property
from engine.numerics import TIE_RATIO, Array
from engine.numerics.decimals import as_typed, difference


class RampTerm(NamedTuple):
    """The function share * min(max(x - attachment, 0), limit)."""

    attachment: float
    limit: float
    share: float


class Stretch(NamedTuple):
    """An interval of x, from `left` to `right`, on which a ramp has one slope."""

    left: float
    right: float
    slope: float


@dataclass(frozen=True, init=False)
class Ramp:
    """A piecewise-linear function of x >= 0: the sum of its `terms`. With no terms it is zero everywhere."""

    terms: tuple[RampTerm, ...]

    def __init__(self, terms: Iterable[tuple[float, float, float]] = ()) -> None:
        """Each term may be given as a plain (attachment, limit, share)."""
        object.__setattr__(self, "terms", tuple(map(RampTerm._make, terms)))

    @classmethod
    def layer(cls, attachment: float = 0.0, limit: float = math.inf, share: float = 1.0) -> Ramp:
        """Return the ramp of a single term."""
        return cls([(attachment, limit, share)])

    def __add__(self, other: Ramp) -> Ramp:
        return Ramp(self.terms + other.terms)

    def times(self, factor: float) -> Ramp:
        """Return the function factor * self(x)."""
        if not factor:
            return Ramp()
        return Ramp((attachment, limit, share * factor) for attachment, limit, share in self.terms)

    def of(self, inner: Ramp) -> Ramp:
        """Return the composition self(inner(x)). The inner function must not decrease."""
        if self == WHOLE:
            return inner
        if inner == WHOLE:
            return self
        terms = []
        for (left, _, slope), (low, high) in zip(inner.stretches, pairwise(inner.heights), strict=True):
            for attachment, limit, share in self.terms:
                # On this stretch the inner function rises from low to high, and the term covers first to last of that.
                first = max(low, attachment)
                last = min(high, float(as_typed(attachment + limit)))
                if slope and first * TIE_RATIO < last:
                    start = float(as_typed(left + difference(first, low) / slope))
                    length = float(as_typed(difference(last, first) / slope))
                    terms.append((start, length, float(as_typed(share * slope))))
        return Ramp(terms)

    def above(self, low: float) -> Ramp:
        """Return the function that is zero up to `low`, and self(x) - self(low) past it."""
        terms = []
        for left, right, slope in self.stretches:
            if slope and right > low * TIE_RATIO:
                start = max(left, low)
                terms.append((start, float(difference(right, start)), slope))
        return Ramp(terms)

    def rest(self) -> Ramp:
        """Return the function x - self(x), with terms that never cancel one another. No slope may exceed 1."""
        terms = []
        for left, right, slope in self.stretches:
            remaining_slope = float(difference(1.0, slope))
            if remaining_slope > 0:
                terms.append((left, float(difference(right, left)), remaining_slope))
        return Ramp(terms)

    def __call__(self, x: Array | float) -> Array:
        """Return the value at x, as decimal arithmetic on typed amounts would give it."""
        total = np.zeros(np.shape(x))
        for attachment, limit, share in self.terms:
            if share:
                excess = np.maximum(difference(x, attachment) if attachment else x, 0)
                total = total + share * np.where(np.multiply(x, TIE_RATIO) < attachment + limit, excess, limit)
        return as_typed(total)

    def in_binary(self, x: Array) -> Array:
        """Return the value at x in plain floating point. This is ten times as quick, and suits simulated amounts."""
        total = np.zeros(x.shape)
        for attachment, limit, share in self.terms:
            part = np.subtract(x, attachment, dtype=float)
            part.clip(0, limit, out=part)
            total += part if share == 1 else share * part
        return total

    def last_at(self, y: Array | float) -> Array:
        """Return the largest x whose value is at most y, or infinity if none exceeds y. The ramp must not decrease."""
        x = np.full(np.shape(y), math.inf)
        for (left, _, slope), (low, high) in list(zip(self.stretches, pairwise(self.heights), strict=True))[::-1]:
            if slope:
                x = np.where(np.multiply(y, TIE_RATIO) < high, left + np.maximum(difference(y, low), 0) / slope, x)
        return as_typed(x)

    def slope(self, x: float) -> float:
        """Return the slope just to the right of x."""
        return next(stretch.slope for stretch in self.stretches if x < stretch.right)

    @property
    def final_slope(self) -> float:
        """The slope past the last corner, which is zero if the function is bounded."""
        return self.stretches[-1].slope

    @cached_property
    def stretches(self) -> tuple[Stretch, ...]:
        """The stretches in order from 0 to infinity. A new one begins wherever a term begins or ends."""
        ends = (x for attachment, limit, _ in self.terms for x in (attachment, float(as_typed(attachment + limit))))
        corners = [0.0]
        for end in sorted(ends):
            if corners[-1] * TIE_RATIO < end < math.inf:
                corners.append(end)
        stretches = []
        for left, right in pairwise([*corners, math.inf]):
            inside = (left + right) / 2 if right < math.inf else 2 * left + 1  # any point of the stretch serves
            slope = sum(share for attachment, limit, share in self.terms if attachment < inside < attachment + limit)
            stretches.append(Stretch(left, right, float(as_typed(slope))))
        return tuple(stretches)

    @property
    def joined_stretches(self) -> list[Stretch]:
        """The stretches, with neighbours of the same slope joined into one."""
        runs = (list(run) for _, run in groupby(self.stretches, key=lambda stretch: stretch.slope))
        return [Stretch(run[0].left, run[-1].right, run[-1].slope) for run in runs]

    @property
    def corners(self) -> list[float]:
        """The left end of each stretch."""
        return [stretch.left for stretch in self.stretches]

    @cached_property
    def heights(self) -> list[float]:
        """The value at each corner, followed by the value at infinity."""
        heights: list[float] = self(np.array([*self.corners, math.inf])).tolist()
        return heights

    @property
    def flats(self) -> list[float]:
        """The value on each stretch that has no slope."""
        return [height for stretch, height in zip(self.stretches, self.heights, strict=False) if not stretch.slope]

    @property
    def gap(self) -> float:
        """The largest distance between the function and the straight line final_slope * x."""
        corners = np.array(self.corners)
        return float(np.abs(self(corners) - self.final_slope * corners).max())


# The identity function, which takes the whole of a loss.
WHOLE = Ramp.layer()
