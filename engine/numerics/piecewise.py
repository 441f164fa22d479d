"""Continuous piecewise-linear functions through the origin: the shape of every policy and treaty term."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.numerics import Array


@dataclass(frozen=True)
class Ramp:
    """A sum of terms share x min(max(x - attachment, 0), limit), each given as (attachment, limit, share)."""

    terms: tuple[tuple[float, float, float], ...] = ()

    @classmethod
    def layer(cls, attachment: float = 0.0, limit: float = math.inf, share: float = 1.0) -> Ramp:
        return cls(((attachment, limit, share),))

    def __add__(self, other: Ramp) -> Ramp:
        return Ramp(self.terms + other.terms)

    def rest(self) -> Ramp:
        """x minus this function, written so that nothing cancels."""
        slopes = ((left, right, 1 - slope) for left, right, slope in self.stretches())
        return Ramp(tuple((left, right - left, slope) for left, right, slope in slopes if abs(slope) > 1e-12))

    def __call__(self, x: Array | float) -> Array:
        total = np.zeros(np.shape(x))
        for attachment, limit, share in self.terms:
            if share:
                total = total + share * np.clip(np.asarray(x) - attachment, 0, limit)
        return total

    def stretches(self) -> Iterator[tuple[float, float, float]]:
        """(left, right, slope) for each straight stretch from 0 to infinity."""
        knots = [0.0]
        for knot in sorted(x for start, limit, _ in self.terms for x in (start, start + limit)):
            if knot > knots[-1] * (1 + 1e-13) and knot < math.inf:  # 0.1 + 0.2 meets 0.3
                knots.append(knot)
        for left, right in pairwise([*knots, math.inf]):
            inside = (left + right) / 2 if right < math.inf else 2 * left + 1
            yield left, right, sum(share for start, limit, share in self.terms if start < inside < start + limit)

    def last_at(self, y: Array | float) -> Array:
        """The largest x whose value is at most y, for a non-decreasing function; infinite if there is none."""
        x = np.full(np.shape(y), math.inf)
        for left, right, slope in reversed(list(self.stretches())):
            if slope:
                reach = np.asarray(y) * (1 + 1e-14) < self(right)
                x = np.where(reach, left + np.maximum(y - self(left), 0) / slope, x)
        return x
