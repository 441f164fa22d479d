"""Inversion of a Laplace transform by a damped, smoothly filtered Fourier series.

With s_k = (A + 2 pi i k) / T, a function g on y > 0 is

    g(y) = exp(A y / T) (2 / T) Re sum' sigma(k / K) g^(s_k) exp(2 pi i k y / T)

apart from three errors. Aliasing is exp(-A) g(y + T). Rounding is magnified by exp(A y / T), so only y up to
T / 5 is used. Truncation is local because the filter sigma is an erfc: it vanishes faster than any power of K
wherever g is smooth, whatever g does elsewhere. It is estimated by the modulus of the last octave of terms.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.numerics import Array
from engine.numerics.sequences import polynomial

DAMPING = 30.0
ALIASING = math.exp(-DAMPING)
FIRST_TERMS = 512
USABLE = (0.09, 0.2)  # of the period
CENTRE = 0.135


class Term(NamedTuple):
    """A value with its error by cause."""

    value: float
    truncation: float = 0.0
    aliasing: float = 0.0
    rounding: float = 0.0

    @property
    def error(self) -> float:
        return self.truncation + self.aliasing + self.rounding

    def plus(self, other: Term) -> Term:
        return Term(*(a + b for a, b in zip(self, other, strict=True)))


def contour(period: float, terms: int) -> Array:
    return (DAMPING + 2j * math.pi * np.arange(terms)) / period


@lru_cache(maxsize=4)
def _filters(terms: int) -> Array:
    """The filter, and its last two octaves."""
    full, half, quarter = (special.erfc(11.8 * (np.arange(terms) * k / terms - 0.5)) / 2 for k in (1, 2, 4))
    full[0] = half[0] = quarter[0] = 0.5
    return np.array([full, full - half, half - quarter])


class Series:
    """A function given by its transform on `contour(period, terms)`, with the rounding `noise` of each value."""

    def __init__(self, period: float, transform: Array, noise: Array) -> None:
        self.period, self._transform, self._noise = period, transform, noise
        self._rows = _filters(transform.size) * (transform * (2 / period))
        self._rounding = 2 / period * float(_filters(transform.size)[0] @ noise)
        self._turns = 2 * math.pi * np.arange(transform.size)

    def times(self, factor: Array) -> Series:
        """The series of another transform: 1 / s integrates the function and s differentiates it."""
        return Series(self.period, self._transform * factor, self._noise * np.abs(factor))

    def __call__(self, y: float) -> Term:
        growth = math.exp(DAMPING * y / self.period)
        whole, last, before = growth * (self._rows @ np.exp(1j * (y / self.period) * self._turns))
        rounding = growth * self._rounding
        # Near a kink or a jump the octaves shrink slowly, and the rest is their geometric sum.
        ratio = min(abs(last) / (abs(before) + 1e-300), 0.94)
        truncation = abs(last) + max(abs(last) - rounding, 0.0) * 2 * ratio / (1 - ratio)
        return Term(float(whole.real), float(truncation), 0.0, rounding)

    def values(self, y: Array) -> tuple[Array, Array]:
        """Values at many points, and a rough error for each."""
        growth, z = np.exp(DAMPING * y / self.period), np.exp(2j * math.pi * y / self.period)
        whole, last = (growth * polynomial(row, z) for row in self._rows[:2])
        return whole.real, np.abs(last) + growth * self._rounding
