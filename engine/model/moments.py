"""The first four moments of a distribution, and how they combine. Infinite where they are."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from engine.core.figure import INFINITE, UNKNOWN, Figure

_NONE = (0.0, 0.0, 0.0, 0.0)
_POWER_ROUNDING = (1e-14, 1e-13, 1e-13, 1e-13)  # of a power's mean, by formula or by quadrature
_SHOWN_ROUNDING = 2e-12  # of the special functions and the parameters behind any moment


@dataclass(frozen=True)
class Moments:
    """The mean and the second, third and fourth cumulants, and their `errors`. NaN marks one that is not known."""

    mean: float
    variance: float = math.nan
    third: float = math.nan
    fourth: float = math.nan
    errors: tuple[float, ...] = field(default=_NONE, compare=False)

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

    @property
    def figures(self) -> dict[str, Figure]:
        """As they are reported. The shape is left out where the variance is too rough to divide by."""
        mean, variance, third, fourth = (
            Figure(value, error + _SHOWN_ROUNDING * abs(value)) if math.isfinite(value) else Figure(value, math.nan)
            for value, error in zip(self.cumulants, self.errors, strict=True)
        )
        lowest = math.sqrt(max(variance.value - variance.error, 0.0)) if math.isfinite(self.variance) else math.nan
        rounding = _POWER_ROUNDING[0] * abs(self.mean) * (self.sd > 0)  # the amounts' own may be all their spread
        error = max(self.sd - lowest, math.sqrt(variance.value + variance.error) - self.sd) + rounding
        sd = Figure(self.sd, error, scale=0.0 if self.sd else self.mean)  # zero has no digits of its own

        def shape(value: float, cumulant: Figure, power: int) -> Figure:
            if not variance.error < variance.value / 2 or not math.isfinite(value):
                return INFINITE if value == math.inf else UNKNOWN
            own = cumulant.error / variance.value / self.sd / (self.sd if power == 4 else 1.0)
            growth = (self.sd / lowest) ** power
            return Figure(value, own * growth + abs(value) * (growth - 1) + _SHOWN_ROUNDING, scale=1.0)

        shapes = {"skewness": shape(self.skewness, third, 3), "excess_kurtosis": shape(self.excess_kurtosis, fourth, 4)}
        return {"mean": mean, "sd": sd, **shapes}

    @classmethod
    def of(cls, *cumulants: float, errors: Iterable[float] = _NONE) -> Moments:
        """From cumulants. After the first that is infinite, or not known, the rest are so too."""
        values = [float(value) for value in cumulants] + [math.nan] * (4 - len(cumulants))
        finite = next((k for k, value in enumerate(values) if not math.isfinite(value)), 4)
        mean, variance, third, fourth = values[:finite] + [abs(value) for value in values[finite:][:1]] * (4 - finite)
        return cls(mean, 0.0 if variance < 0 else variance, third, fourth, (*map(float, errors), *_NONE)[:4])

    @classmethod
    def about(cls, centre: float, powers: Iterable[Any], errors: Iterable[Any] = _NONE) -> Moments:
        """From E[(X - centre)^k] for k = 1 to 4."""
        powers = [float(power) for power in powers]
        a, variance, third, fourth = _cumulants(*[*powers, -1])
        errors = [
            float(e) + share * abs(power) for e, share, power in zip(errors, _POWER_ROUNDING, powers, strict=True)
        ]
        return cls.of(centre + a, variance, third, fourth, errors=_growth(_cumulants, powers, errors))

    def powers(self, centre: float) -> tuple[float, ...]:
        """E[(X - centre)^k] for k = 1 to 4."""
        return _powers(self.mean - centre, *self.cumulants[1:])

    def power_errors(self, centre: float) -> tuple[float, ...]:
        return _growth(_powers, (self.mean - centre, *self.cumulants[1:]), self.errors)

    def mapped(self, scale: float, shift: float = 0.0) -> Moments:
        """Of scale X + shift."""
        factors = scale, scale * scale, scale * scale * scale, scale * scale * scale * scale
        mean, variance, third, fourth = (factor * value for factor, value in zip(factors, self.cumulants, strict=True))
        errors = tuple(factor * error for factor, error in zip(factors, self.errors, strict=True))
        return Moments(shift + mean, variance, third, fourth, errors)


def mix(parts: Sequence[tuple[float, Moments]]) -> Moments:
    """Of a mixture with the given weights."""
    parts = [(weight, moments) for weight, moments in parts if weight > 0]
    total = sum(weight for weight, _ in parts)
    mean = sum(weight * moments.mean for weight, moments in parts) / total
    if len(parts) == 1 or mean == math.inf:
        return max((moments for _, moments in parts), key=lambda moments: moments.mean)
    powers, errors = (
        [sum(column) / total for column in zip(*([w * x for x in of(each, mean)] for w, each in parts), strict=True)]
        for of in (Moments.powers, Moments.power_errors)
    )
    return Moments.about(mean, powers, errors)


def add(parts: Iterable[Moments]) -> Moments:
    """Of a sum of independent terms."""
    sums = [sum(column) for column in zip(*((*part.cumulants, *part.errors) for part in parts), strict=True)]
    return Moments(sums[0], sums[1], sums[2], sums[3], tuple(sums[4:]))


def compound(count: Moments, claim: Moments) -> Moments:
    """Of a random sum, from K_Z(t) = K_N(K_X(t))."""
    if count.mean == 0:
        return Moments(0.0, 0.0, 0.0, 0.0)
    both = *count.cumulants, *claim.cumulants
    return Moments.of(*_compounded(*both), errors=_growth(_compounded, both, (*count.errors, *claim.errors)))


def _growth(
    polynomials: Callable[..., tuple[float, ...]], values: Sequence[float], errors: Sequence[float]
) -> tuple[float, ...]:
    """The most that errors in their arguments can move some polynomials with positive coefficients."""
    wider = polynomials(*(abs(value) + error for value, error in zip(values, errors, strict=True)))
    return tuple(high - low for high, low in zip(wider, polynomials(*map(abs, values)), strict=True))


def _cumulants(a: float, b: float, c: float, d: float, sign: float = 1) -> tuple[float, ...]:
    """With a sign of -1, the cumulants that go with four powers."""
    square = a * a
    variance = b + sign * square
    central = d + sign * 4 * a * c + 6 * square * b + sign * 3 * square * square
    return a, variance, c + sign * 3 * a * b + 2 * square * a, central + sign * 3 * variance * variance


def _powers(a: float, v: float, t: float, f: float) -> tuple[float, ...]:
    return a, v + a * a, t + 3 * a * v + a * a * a, f + 3 * v * v + 4 * a * t + (6 * v + a * a) * a * a


def _compounded(*both: float) -> tuple[float, ...]:
    n1, n2, n3, n4, x1, x2, x3, x4 = both
    return (
        n1 * x1,
        n1 * x2 + n2 * x1 * x1,
        n1 * x3 + 3 * n2 * x1 * x2 + n3 * x1 * x1 * x1,
        n1 * x4 + n2 * (4 * x1 * x3 + 3 * x2 * x2) + (6 * n3 * x2 + n4 * x1 * x1) * x1 * x1,
    )
