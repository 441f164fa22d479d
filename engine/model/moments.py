"""The first four moments of a distribution with their errors, and those of mixtures, sums and compound sums.

They are held as cumulants, which add up over independent terms. A mixture is formed from the powers instead, by which
we mean E[(X - centre)^k] for k = 1 to 4. A moment that does not exist is infinite, and one that is not known is NaN.
Every formula here is a polynomial, so an error in its arguments is carried through by `_error_growth`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.core.figure import INFINITE, UNKNOWN, Figure
from engine.numerics import Array

_NO_ERRORS = (0.0, 0.0, 0.0, 0.0)
# The relative rounding in each of the four powers, whether it comes from a formula or from quadrature.
_POWER_ROUNDING = (1e-14, 1e-13, 1e-13, 1e-13)
# The relative error that is added to every reported moment, for the special functions and the parameters behind it.
_REPORTED_ROUNDING = 2e-12


@dataclass(frozen=True)
class Moments:
    """The mean and the second, third and fourth cumulants, with a bound on the error of each in `errors`."""

    mean: float
    variance: float = math.nan
    third: float = math.nan
    fourth: float = math.nan
    errors: tuple[float, ...] = field(default=_NO_ERRORS, compare=False)

    @property
    def cumulants(self) -> tuple[float, float, float, float]:
        return self.mean, self.variance, self.third, self.fourth

    @property
    def sd(self) -> float:
        return math.sqrt(self.variance)

    @property
    def skewness(self) -> float:
        """The skewness, which is NaN (undefined) when the variance is zero or infinite."""
        return self.third / self.variance / self.sd if 0 < self.variance < math.inf else math.nan

    @property
    def excess_kurtosis(self) -> float:
        return self.fourth / self.variance / self.variance if 0 < self.variance < math.inf else math.nan

    @property
    def figures(self) -> dict[str, Figure]:
        """The mean, sd, skewness and excess kurtosis with their errors, by their keys in a report.

        The last two are unknown where the variance is too uncertain to divide by.
        """
        mean, variance, third, fourth = map(_reported, self.cumulants, self.errors)
        lowest_sd = math.sqrt(max(variance.value - variance.error, 0.0)) if math.isfinite(self.variance) else math.nan
        highest_sd = math.sqrt(variance.value + variance.error)
        # The rounding of the amounts themselves may be all the spread that they have.
        rounding = _POWER_ROUNDING[0] * abs(self.mean) * (self.sd > 0)
        sd_error = max(self.sd - lowest_sd, highest_sd - self.sd) + rounding
        sd = Figure(self.sd, sd_error, scale=0.0 if self.sd else self.mean)  # zero has no digits of its own

        def standardised(value: float, cumulant: Figure, order: int) -> Figure:
            """Return the value of cumulant / sd^order with its error."""
            if not variance.error < variance.value / 2 or not math.isfinite(value):
                return INFINITE if value == math.inf else UNKNOWN
            cumulant_error = cumulant.error / variance.value / self.sd / (self.sd if order == 4 else 1.0)
            growth = (self.sd / lowest_sd) ** order
            return Figure(value, cumulant_error * growth + abs(value) * (growth - 1) + _REPORTED_ROUNDING, scale=1.0)

        return {
            "mean": mean,
            "sd": sd,
            "skewness": standardised(self.skewness, third, 3),
            "excess_kurtosis": standardised(self.excess_kurtosis, fourth, 4),
        }

    @classmethod
    def of(cls, *cumulants: float, errors: Iterable[float] = _NO_ERRORS) -> Moments:
        """Return the moments with up to four cumulants. After one that is infinite or unknown, the rest are too."""
        values = [float(value) for value in cumulants] + [math.nan] * (4 - len(cumulants))
        for k, value in enumerate(values):
            if not math.isfinite(value):
                values[k:] = [abs(value)] * (4 - k)
                break
        mean, variance, third, fourth = values
        return cls(mean, 0.0 if variance < 0 else variance, third, fourth, (*map(float, errors), *_NO_ERRORS)[:4])

    @classmethod
    def about(cls, centre: float, powers: Iterable[Any], errors: Iterable[Any] = _NO_ERRORS) -> Moments:
        """Return the moments that have these values of E[(X - centre)^k] for k = 1 to 4, with these errors."""
        powers = [float(power) for power in powers]
        first, second, third, fourth = powers
        offset, *higher = _cumulants(first, second, third, fourth, sign=-1)
        errors = [
            float(error) + rounding * abs(power)
            for error, rounding, power in zip(errors, _POWER_ROUNDING, powers, strict=True)
        ]
        return cls.of(centre + offset, *higher, errors=_error_growth(_cumulants, powers, errors))

    def powers(self, centre: float) -> tuple[float, ...]:
        """Return E[(X - centre)^k] for k = 1 to 4."""
        return _powers(self.mean - centre, *self.cumulants[1:])

    def power_errors(self, centre: float) -> tuple[float, ...]:
        """Return a bound on the error of each of the `powers`."""
        return _error_growth(_powers, (self.mean - centre, *self.cumulants[1:]), self.errors)

    def mapped(self, scale: float, shift: float = 0.0) -> Moments:
        """Return the moments of scale X + shift, for a scale that is not negative."""
        factors = scale, scale * scale, scale * scale * scale, scale * scale * scale * scale
        mean, variance, third, fourth = (factor * value for factor, value in zip(factors, self.cumulants, strict=True))
        errors = tuple(factor * error for factor, error in zip(factors, self.errors, strict=True))
        return Moments(shift + mean, variance, third, fourth, errors)


def mix(parts: Sequence[tuple[float, Moments]]) -> Moments:
    """Return the moments of a mixture, from each part's weight and moments. The weights need not add up to 1."""
    parts = [(weight, moments) for weight, moments in parts if weight > 0]
    total = sum(weight for weight, _ in parts)
    mean = sum(weight * moments.mean for weight, moments in parts) / total
    if len(parts) == 1 or mean == math.inf:
        return max((moments for _, moments in parts), key=lambda moments: moments.mean)

    def averaged(rows: Iterable[Sequence[float]]) -> list[float]:
        weighted = ([weight * value for value in row] for (weight, _), row in zip(parts, rows, strict=True))
        return [sum(column) / total for column in zip(*weighted, strict=True)]

    powers = averaged(moments.powers(mean) for _, moments in parts)
    errors = averaged(moments.power_errors(mean) for _, moments in parts)
    return Moments.about(mean, powers, errors)


def add(parts: Iterable[Moments]) -> Moments:
    """Return the moments of a sum of one or more independent terms."""
    rows = ((*part.cumulants, *part.errors) for part in parts)
    mean, variance, third, fourth, *errors = (sum(column) for column in zip(*rows, strict=True))
    return Moments(mean, variance, third, fourth, tuple(errors))


def compound(count: Moments, claim: Moments) -> Moments:
    """Return the moments of a sum of a random count of independent claims."""
    if count.mean == 0:
        return Moments(0.0, 0.0, 0.0, 0.0)
    both = *count.cumulants, *claim.cumulants
    return Moments.of(*_compounded(*both), errors=_error_growth(_compounded, both, (*count.errors, *claim.errors)))


def compound_powers(count: Array, count_errors: Array, claim: Array, claim_errors: Array, centre: float) -> Array:
    """Return E[(Z - centre)^k] for k = 1 to 4 and the errors of those, for many compound sums Z at once.

    Each argument has a row for each order: of the counts' cumulants, and of the claims' powers about zero. The formula
    for a compound's cumulants holds for those powers too, if the count's factorial cumulants are used.
    """
    to_factorial = np.array([[1, 0, 0, 0], [-1, 1, 0, 0], [2, -3, 1, 0], [-6, 11, -6, 1]])
    both = [*(to_factorial @ count), *claim]
    errors = [*(np.abs(to_factorial) @ (count_errors + _POWER_ROUNDING[0] * np.abs(count))), *claim_errors]
    mean, *higher = _compounded(*both)
    cumulants = [mean - centre, *higher]
    return np.array([_powers(*cumulants), _error_growth(_powers, cumulants, _error_growth(_compounded, both, errors))])


def _reported(value: float, error: float) -> Figure:
    """Return a cumulant as a figure, with the rounding that every reported moment has."""
    return Figure(value, error + _REPORTED_ROUNDING * abs(value) if math.isfinite(value) else math.nan)


def _error_growth(
    polynomials: Callable[..., tuple[float, ...]], values: Sequence[float], errors: Sequence[float]
) -> tuple[float, ...]:
    """Return the most that errors in their arguments can move some polynomials with positive coefficients."""
    wider = polynomials(*(abs(value) + error for value, error in zip(values, errors, strict=True)))
    return tuple(high - low for high, low in zip(wider, polynomials(*map(abs, values)), strict=True))


def _cumulants(a: float, b: float, c: float, d: float, sign: float = 1) -> tuple[float, ...]:
    """Return the cumulants that go with the four powers a, b, c and d, if the sign is -1.

    With a sign of 1 every coefficient is positive, which is the form that `_error_growth` needs.
    """
    square = a * a
    variance = b + sign * square
    central = d + sign * 4 * a * c + 6 * square * b + sign * 3 * square * square
    return a, variance, c + sign * 3 * a * b + 2 * square * a, central + sign * 3 * variance * variance


def _powers(a: float, v: float, t: float, f: float) -> tuple[float, ...]:
    """Return the four powers about a centre that lies a below the mean, from the higher cumulants v, t and f."""
    return a, v + a * a, t + 3 * a * v + a * a * a, f + 3 * v * v + 4 * a * t + (6 * v + a * a) * a * a


def _compounded(*both: float) -> tuple[float, ...]:
    """Return a compound sum's cumulants from the count's four and then the claim's, by K_Z(t) = K_N(K_X(t))."""
    n1, n2, n3, n4, x1, x2, x3, x4 = both
    return (
        n1 * x1,
        n1 * x2 + n2 * x1 * x1,
        n1 * x3 + 3 * n2 * x1 * x2 + n3 * x1 * x1 * x1,
        n1 * x4 + n2 * (4 * x1 * x3 + 3 * x2 * x2) + (6 * n3 * x2 + n4 * x1 * x1) * x1 * x1,
    )
