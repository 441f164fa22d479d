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
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from engine.core.lazy import cached_property
from engine.numerics import Array

DAMPING = 30.0
ALIASING = math.exp(-DAMPING)
# The range of amounts at which a series can be read, since its period and frequencies must stay within that of floats.
SMALLEST = 1e-270
LARGEST = 1e280
FIRST_TERMS = 512
USABLE = (0.09, 0.2)  # of the period
CENTRE = 0.135
# Scattered jumps make the last octave random, so it is looked at several times, a few of its own widths apart. One
# jump leaves an error 2.3 times the octave's modulus, and many leave a normal one that this covers by 6 sd or more.
_LOOKS, _SCATTER = np.arange(-9.0, 10.0, 3.0), 3.5
_CLOSE_LOOKS = np.array([-1.0, 0.0, 1.0])  # evenly spaced corners have harmonics, which can cancel at one point
_FEW_POWERS = 512  # up to which exponentials are quicker than products
_NEAR = np.array([-0.003, 0.0, 0.003])  # of the period: an error may pass through zero at one point, but not at three


class Evaluation(NamedTuple):
    """A value with its error by cause, or an array of them."""

    value: Any
    truncation: Any = 0.0
    aliasing: Any = 0.0
    rounding: Any = 0.0

    @property
    def error(self) -> Any:
        return self.truncation + self.aliasing + self.rounding

    def plus(self, other: Evaluation) -> Evaluation:
        return Evaluation(*(a + b for a, b in zip(self, other, strict=True)))

    def times(self, factor: float) -> Evaluation:
        return Evaluation(*(factor * part for part in self))


def contour(period: float, terms: int) -> Array:
    return (DAMPING + 2j * math.pi * np.arange(terms)) / period


def filter_at(share: Array) -> Array:
    """How much the filter passes of a term that lies this far along a series."""
    passed: Array = special.erfc(11.8 * (share - 0.5)) / 2
    return passed


@lru_cache(maxsize=16)
def filters(terms: int) -> Array:
    """The filter, and its last two octaves."""
    full, half, quarter = (filter_at(np.arange(terms) * k / terms) for k in (1, 2, 4))
    full[0] = half[0] = quarter[0] = 0.5
    return np.array([full, full - half, half - quarter])


def _powers(logs: Array, count: int) -> Array:
    """exp(k log) for k below a power of 2, from as few exponentials as keep each to a few roundings."""
    if logs.size * count <= _FEW_POWERS:
        return np.exp(np.arange(count)[:, None] * logs)
    powers = np.ones((count, logs.size), complex)
    for bit in range(count.bit_length() - 1):
        np.multiply(powers[: 2**bit], np.exp(2**bit * logs), out=powers[2**bit : 2 ** (bit + 1)])
    return powers


class Series:
    """A function given by its transform on `contour(period, terms)`, with the rounding `noise` of each value."""

    def __init__(self, period: float, transform: Array, noise: Array) -> None:
        self.period, self._transform, self._noise = period, transform, noise
        self._rounding = 2 / period * float(filters(transform.size)[0] @ noise)

    def times(self, factor: Array) -> Series:
        """The series of another transform: 1 / s integrates the function."""
        return Series(self.period, self._transform * factor, self._noise * np.abs(factor))

    def slope(self) -> Series:
        """The derivative. Its transform tends to the function's jump at zero, which would only add rounding."""
        s = contour(self.period, self._transform.size)
        return Series(self.period, self._transform * s - (self._transform[-1] * s[-1]).real, self._noise * np.abs(s))

    def value(self, y: Array | float) -> Array:
        return self._sums(y, 1)[0].real

    def size(self, y: Array | float) -> Array:
        """A bound on the function's size near y, for a series that measures an error."""
        whole, last = self._sums(np.add.outer(_NEAR * self.period, y), 2)
        return (np.abs(whole.real) + np.abs(last)).max(axis=0)

    def __call__(self, y: Array | float, scattered: bool = False) -> Evaluation:
        """`scattered` says that the function has small jumps here and there."""
        looks = _LOOKS if scattered else _CLOSE_LOOKS
        sums = self._sums(np.add.outer(looks * self.period / self._transform.size, y), 3 - scattered)
        whole, last = sums[0, looks.size // 2], np.abs(sums[1]).max(axis=0)
        rounding = np.exp(DAMPING / self.period * np.asarray(y)) * self._rounding
        if scattered:
            return Evaluation(whole.real, _SCATTER * last, 0.0, rounding)
        # Near a kink or a jump the octaves shrink slowly, and the rest is their geometric sum.
        ratio = np.minimum(last / (np.abs(sums[2]).max(axis=0) + 1e-300), 0.94)
        return Evaluation(whole.real, last + np.maximum(last - rounding, 0.0) * 2 * ratio / (1 - ratio), 0.0, rounding)

    @cached_property
    def _blocks(self) -> Array:
        """The filtered terms in rows of equal length, so that a sum needs only two short lists of powers."""
        size = self._transform.size
        return (filters(size) * (self._transform * (2 / self.period))).reshape(3, -1, 2 ** (size.bit_length() // 2))

    def _sums(self, y: Array | float, count: int) -> Array:
        """The series, and then its last octaves."""
        share, (_, rows, width) = np.ravel(y) / self.period, self._blocks.shape
        inner = _powers(2j * math.pi * share, width)
        outer = _powers(2j * math.pi * width * share, rows) * np.exp(DAMPING * share)
        return ((self._blocks[:count] @ inner) * outer).sum(axis=1).reshape(count, *np.shape(y))
