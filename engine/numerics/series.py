"""Inversion of a Laplace transform by a damped, smoothly filtered Fourier series.

The automatic method uses this to get the tail of a loss from its transform. With a period T, a damping A and the points
s_k = (A + 2 pi i k) / T for k below K, a function g on y > 0 with the transform g^ is

    g(y) = exp(A y / T) (2 / T) Re sum' sigma(k / K) g^(s_k) exp(2 pi i k y / T)

where the prime halves the first term. This leaves three errors. Aliasing is exp(-A) g(y + T). Rounding is magnified by
exp(A y / T), so only y up to T / 5 is used. Truncation is local because the filter sigma is an erfc: it vanishes faster
than any power of K wherever g is smooth, whatever g does elsewhere. It is estimated by the modulus of the last octave,
which is what the series gains in going from K / 2 terms to K.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from engine.numerics import Array

# A in the formula. More damping gives less aliasing and more rounding.
DAMPING = 30.0
# The factor by which the function's value one period later shows up in a result.
ALIASING = math.exp(-DAMPING)
# The range of amounts at which a series can be read, since its period and frequencies must stay within that of floats.
SMALLEST = 1e-270
LARGEST = 1e280
# The number of terms in a first attempt. Callers go on to longer series if its error is too large.
FIRST_TERMS = 512
# The shares of the period between which a series is read. Lower down it resolves too little, and higher up its rounding
# is too large.
USABLE = (0.09, 0.2)
# The share of the period at which a caller places the amount that it wants: about the geometric mean of those two.
CENTRE = 0.135

# The slope of the filter's erfc. It takes the filter from 1 to 0, both to within rounding, along the series.
_FILTER_STEEPNESS = 11.8
# Offsets from y, in units of T / K, at which the last octave is sampled. One point would not do, since the harmonics of
# evenly spaced corners can cancel there.
_CLOSE_OFFSETS = np.array([-1.0, 0.0, 1.0])
# The same for a function with scattered jumps. They make the last octave random, so it is sampled several times, a few
# of its own widths apart.
_SCATTERED_OFFSETS = np.arange(-9.0, 10.0, 3.0)
# The error under scattered jumps, as a multiple of the last octave's modulus. One jump leaves 2.3 times the modulus,
# and many leave a normal error that this covers by 6 standard deviations or more.
_SCATTERED_ERROR_FACTOR = 3.5
# The cap on the ratio of one octave to the one before, which keeps their geometric sum finite.
_LARGEST_OCTAVE_RATIO = 0.94
# Offsets from y, as shares of the period, at which `Series.size` looks. An error may pass through zero at one point,
# but not at three.
_SIZE_OFFSETS = np.array([-0.003, 0.0, 0.003])
# The number of powers up to which it is quicker to take an exponential for each than to multiply them up.
_FEW_POWERS = 512


class Evaluation(NamedTuple):
    """A value, or an array of values, with a bound on each of its three kinds of error."""

    value: Any
    truncation: Any = 0.0
    aliasing: Any = 0.0
    rounding: Any = 0.0

    @property
    def error(self) -> Any:
        return self.truncation + self.aliasing + self.rounding

    def plus(self, other: Evaluation) -> Evaluation:
        """Return the sum of two values, with the sums of their errors."""
        return Evaluation(*(a + b for a, b in zip(self, other, strict=True)))

    def times(self, factor: float) -> Evaluation:
        """Return the value and its errors, times a factor that is not negative."""
        return Evaluation(*(factor * part for part in self))


def contour(period: float, terms: int) -> Array:
    """Return the points s_k at which a series needs the transform."""
    return (DAMPING + 2j * math.pi * np.arange(terms)) / period


def filter_at(share: Array) -> Array:
    """Return sigma, the weight of a term that lies at this share of the way along a series."""
    passed: Array = special.erfc(_FILTER_STEEPNESS * (share - 0.5)) / 2
    return passed


@lru_cache(maxsize=16)
def filters(terms: int) -> Array:
    """Return three rows of weights on the terms: for the whole series, its last octave, and the octave before that."""
    full, half, quarter = (filter_at(np.arange(terms) * k / terms) for k in (1, 2, 4))
    full[0] = half[0] = quarter[0] = 0.5
    return np.array([full, full - half, half - quarter])


def _powers(logs: Array, count: int) -> Array:
    """Return exp(k log) with a row for each k below `count`, which is a power of 2. Each has only a few roundings."""
    if logs.size * count <= _FEW_POWERS:
        return np.exp(np.arange(count)[:, None] * logs)
    powers = np.ones((count, logs.size), complex)
    for bit in range(count.bit_length() - 1):
        np.multiply(powers[: 2**bit], np.exp(2**bit * logs), out=powers[2**bit : 2 ** (bit + 1)])
    return powers


class Series:
    """A function g, given by its `transform` on `contour(period, terms)`, which can be read at any y with its error.

    The number of terms is a power of 2. `noise` bounds the rounding error in each value of the transform.
    """

    def __init__(self, period: float, transform: Array, noise: Array) -> None:
        self.period = period
        self._transform = transform
        self._noise = noise
        self._rounding = 2 / period * float(filters(transform.size)[0] @ noise)

    def times(self, factor: Array) -> Series:
        """Return the series whose transform is this one's times a factor. A factor of 1 / s integrates the function."""
        return Series(self.period, self._transform * factor, self._noise * np.abs(factor))

    def slope(self) -> Series:
        """Return the series of the function's derivative."""
        s = contour(self.period, self._transform.size)
        # s times the transform tends to the function's jump at zero, which would only add rounding.
        jump_at_zero = (self._transform[-1] * s[-1]).real
        return Series(self.period, self._transform * s - jump_at_zero, self._noise * np.abs(s))

    def value(self, y: Array | float) -> Array:
        """Return g(y) without its error."""
        return self._sums(y, 1)[0].real

    def size(self, y: Array | float) -> Array:
        """Return a bound on |g| near y. This is for a series whose function is itself an error."""
        whole, last = self._sums(np.add.outer(_SIZE_OFFSETS * self.period, y), 2)
        return (np.abs(whole.real) + np.abs(last)).max(axis=0)

    def __call__(self, y: Array | float, scattered: bool = False) -> Evaluation:
        """Return g(y) with its errors of truncation and rounding. The caller adds aliasing, which needs g(y + T).

        `scattered` says that the function has small jumps here and there.
        """
        offsets = _SCATTERED_OFFSETS if scattered else _CLOSE_OFFSETS
        sums = self._sums(np.add.outer(offsets * self.period / self._transform.size, y), 2 if scattered else 3)
        value = sums[0, offsets.size // 2].real
        last_octave = np.abs(sums[1]).max(axis=0)
        rounding = np.exp(DAMPING / self.period * np.asarray(y)) * self._rounding
        if scattered:
            return Evaluation(value, _SCATTERED_ERROR_FACTOR * last_octave, 0.0, rounding)
        # Near a kink or a jump the octaves shrink slowly, and the missing ones are taken as a geometric series.
        ratio = np.minimum(last_octave / (np.abs(sums[2]).max(axis=0) + 1e-300), _LARGEST_OCTAVE_RATIO)
        missing_octaves = np.maximum(last_octave - rounding, 0.0) * 2 * ratio / (1 - ratio)
        return Evaluation(value, last_octave + missing_octaves, 0.0, rounding)

    def _sums(self, y: Array | float, count: int) -> Array:
        """Return the complex sums at y under the first `count` rows of `filters`.

        The filtered terms are set out in rows of equal length, so that a sum needs only two short lists of powers. They
        are made afresh each time, since keeping them would take most of the memory of a study of many risks.
        """
        size = self._transform.size
        width = 2 ** (size.bit_length() // 2)
        blocks = (filters(size)[:count] * self._transform).reshape(count, -1, width)
        share = np.ravel(y) / self.period
        inner = _powers(2j * math.pi * share, width)
        outer = _powers(2j * math.pi * width * share, size // width) * (2 / self.period * np.exp(DAMPING * share))
        return ((blocks @ inner) * outer).sum(axis=1).reshape(count, *np.shape(y))
