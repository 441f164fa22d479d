"""The first four moments of a distribution, and how they combine. Infinite where they are."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Moments:
    """The mean and the second, third and fourth cumulants. NaN marks one that is not known."""

    mean: float
    variance: float = math.nan
    third: float = math.nan
    fourth: float = math.nan

    @property
    def cumulants(self) -> tuple[float, float, float, float]:
        return self.mean, self.variance, self.third, self.fourth

    @property
    def sd(self) -> float:
        return math.sqrt(self.variance)

    @property
    def skewness(self) -> float:
        """NaN (undefined) when the variance is zero or infinite."""
        return self.third / self.variance / self.sd if 0 < self.variance < math.inf else math.nan

    @property
    def excess_kurtosis(self) -> float:
        return self.fourth / self.variance / self.variance if 0 < self.variance < math.inf else math.nan

    @classmethod
    def of(cls, *cumulants: float) -> Moments:
        """From cumulants. After the first that is infinite, or not known, the rest are so too."""
        values = [float(value) for value in cumulants]
        finite = next((k for k, value in enumerate(values) if not math.isfinite(value)), 4)
        mean, variance, third, fourth = values[:finite] + [abs(value) for value in values[finite:][:1]] * (4 - finite)
        return cls(mean, 0.0 if variance < 0 else variance, third, fourth)

    @classmethod
    def about(cls, centre: float, powers: Sequence[float]) -> Moments:
        """From E[(X - centre)^k] for k = 1 to 4."""
        a, b, c, d = (float(power) for power in powers)
        variance = b - a * a
        central = d - 4 * a * c + 6 * a * a * b - 3 * a * a * a * a
        return cls.of(centre + a, variance, c - 3 * a * b + 2 * a * a * a, central - 3 * variance * variance)

    def powers(self, centre: float) -> tuple[float, float, float, float]:
        """E[(X - centre)^k] for k = 1 to 4."""
        a, v, t = self.mean - centre, self.variance, self.third
        return a, v + a * a, t + 3 * a * v + a * a * a, self.fourth + 3 * v * v + 4 * a * t + (6 * v + a * a) * a * a

    def mapped(self, scale: float, shift: float = 0.0) -> Moments:
        """Of scale X + shift."""
        s = scale * scale
        return Moments(shift + scale * self.mean, s * self.variance, s * scale * self.third, s * s * self.fourth)


def mix(parts: Sequence[tuple[float, Moments]]) -> Moments:
    """Of a mixture with the given weights."""
    parts = [(weight, moments) for weight, moments in parts if weight > 0]
    total = sum(weight for weight, _ in parts)
    mean = sum(weight * moments.mean for weight, moments in parts) / total
    if len(parts) == 1 or mean == math.inf:
        return max((moments for _, moments in parts), key=lambda moments: moments.mean)
    return Moments.about(mean, [sum(w * moments.powers(mean)[k] for w, moments in parts) / total for k in range(4)])


def add(parts: Iterable[Moments]) -> Moments:
    """Of a sum of independent terms."""
    return Moments(*(sum(column) for column in zip(*(part.cumulants for part in parts), strict=True)))


def compound(count: Moments, claim: Moments) -> Moments:
    """Of a random sum, from K_Z(t) = K_N(K_X(t))."""
    if count.mean == 0:
        return Moments(0.0, 0.0, 0.0, 0.0)
    n1, n2, n3, n4 = count.cumulants
    x1, x2, x3, x4 = claim.cumulants
    return Moments.of(
        n1 * x1,
        n1 * x2 + n2 * x1 * x1,
        n1 * x3 + 3 * n2 * x1 * x2 + n3 * x1 * x1 * x1,
        n1 * x4 + n2 * (4 * x1 * x3 + 3 * x2 * x2) + (6 * n3 * x2 + n4 * x1 * x1) * x1 * x1,
    )
