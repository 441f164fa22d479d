"""Arithmetic on sequences of numbers, for the methods that work on a lattice 0, h, 2h, ...

The masses of a loss on a lattice are the coefficients of a power series, so the sum of independent losses is a
`product` or a `power` of series. The other functions add up, interpolate and evaluate such sequences, and go between
amounts and lattice points without being misled by rounding.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from scipy import fft

from engine.core.progress import report_progress
from engine.numerics import EPS, TIE_RATIO, Array

# The leading terms of a product that are summed directly, and so keep their full relative accuracy.
_DIRECT = 2048
# The length of a factor up to which the whole product is summed directly, with no FFT.
_SHORT_FACTOR = 256
# The length up to which a plain cumulative sum is used.
_SHORT_SUM = 4096
# The length of the rows into which a longer sum is cut.
_SUM_ROW = 1024
# The powers that `polynomial` holds at once, which bounds its memory.
_POWERS_AT_ONCE = 2**18
# The relative distance from a whole number that counts as rounding, in the search for a common unit.
_UNIT_ROUNDING = 16 * EPS


def running_sum(values: Array) -> Array:
    """Return the cumulative sums. They are taken in rows, so that rounding errors do not grow with the length."""
    if values.size <= _SHORT_SUM:
        return np.cumsum(values)
    padded = np.append(values, np.zeros(-values.size % _SUM_ROW))
    rows = np.cumsum(padded.reshape(-1, _SUM_ROW), axis=1)
    rows[1:] += running_sum(rows[:-1, -1])[:, None]
    return rows.ravel()[: values.size]


def product(one: Array, other: Array, size: int, direct: int = _DIRECT) -> Array:
    """Return the first `size` coefficients of the product of two power series.

    Long series are multiplied by FFT, whose rounding is relative to the largest coefficient. So the first `direct`
    coefficients, which may be tiny, are summed directly.
    """
    report_progress()
    one, other = _trimmed(one[:size]), _trimmed(other[:size])
    if min(one.size, other.size) <= _SHORT_FACTOR or size <= direct:
        full = np.convolve(one, other)
    else:
        length = fft.next_fast_len(one.size + other.size, real=True)
        full = fft.irfft(fft.rfft(one, length) * fft.rfft(other, length), length)[: one.size + other.size - 1]
        head = np.convolve(one[:direct], other[:direct])[:direct]
        full[: head.size] = head
    return np.append(full[:size], np.zeros(max(size - full.size, 0)))


def power(series: Array, exponent: int, size: int) -> Array:
    """Return the first `size` coefficients of a power of a series, by repeated squaring."""
    result = np.append(1.0, np.zeros(size - 1))
    while exponent:
        if exponent & 1:
            result = product(result, series, size)
        exponent >>= 1
        if exponent:
            series = product(series, series, size)
    return result


def polynomial(coefficients: Array, z: Array) -> Array:
    """Return a polynomial's values at many points z. The coefficients start from the constant term.

    A high degree is quick, since Horner's rule runs over blocks of coefficients, which one matrix product evaluates.
    """
    flat = np.ravel(z)
    width = max(1, math.isqrt(coefficients.size))
    blocks = np.append(coefficients, np.zeros(-coefficients.size % width)).reshape(-1, width)
    result = np.zeros_like(flat)
    chunk = max(1, _POWERS_AT_ONCE // width)
    for start in range(0, flat.size, chunk):
        report_progress()
        powers = np.vander(flat[start : start + chunk], width + 1, increasing=True)
        total = result[start : start + chunk]
        for row in (blocks @ powers[:, :-1].T)[::-1]:
            total *= powers[:, -1]
            total += row
    return result.reshape(np.shape(z))


def cubic(values: Array, position: Array | float) -> Array:
    """Interpolate a table at fractional positions, through the four nearest values."""
    first = np.clip(np.floor(position).astype(int) - 1, 0, values.size - 4)
    u = position - first
    a, b, c, d = (values[first + k] for k in range(4))
    return a + u * (b - a + (u - 1) / 2 * (c - 2 * b + a + (u - 2) / 3 * (d - 3 * c + 3 * b - a)))


def common_unit(amounts: Array) -> float | None:
    """Return the largest number of which some positive amounts are all whole multiples, or None if none is found."""
    if not amounts.size:
        return None
    return _decimal_unit(amounts) or _fractional_unit(amounts)


def _decimal_unit(amounts: Array) -> float | None:
    """Return the greatest common divisor of the amounts, if they are all decimals of up to about 12 digits."""
    fewest_places = -math.floor(math.log10(amounts.min()))
    too_many_places = min(12 - math.ceil(math.log10(amounts.max())), 200)
    for places in range(fewest_places, too_many_places):
        scaled = amounts * 10.0**places
        whole = np.rint(scaled)
        if np.all(np.abs(scaled - whole) <= _UNIT_ROUNDING * scaled):
            return float(int(np.gcd.reduce(whole.astype(np.int64))) / Fraction(10) ** places)
    return None


def _fractional_unit(amounts: Array) -> float | None:
    """Return a unit that is the smallest amount over a whole number, as for thirds or for inflated decimals."""
    smallest, largest = float(amounts.min()), float(amounts.max())
    parts = 1
    while parts * largest / smallest < 1e8:
        ratios = amounts / smallest * parts
        not_whole = np.abs(ratios - np.rint(ratios)) > _UNIT_ROUNDING * ratios
        if not not_whole.any():
            return smallest / parts
        denominator = Fraction(float(ratios[not_whole][0])).limit_denominator(10**6).denominator
        if denominator == 1:
            break
        parts *= denominator
    return None


def multiples(index: Array | int, unit: float) -> Array:
    """Return index x unit. Where the unit is 1 over a whole number it divides instead, so that 3 x 0.1 is 0.3."""
    inverse = round(1 / unit) if 1e-15 < unit < 1 else 0
    return np.asarray(index) / inverse if inverse and 1 / inverse == unit else np.asarray(index) * unit


def index_below(x: Array | float, unit: float) -> Array:
    """Return the number of whole units in x. An x within rounding of a multiple counts as that multiple."""
    return np.floor(np.minimum(np.asarray(x) / unit * TIE_RATIO, 2.0**62)).astype(np.int64)


def _trimmed(series: Array) -> Array:
    """Return a series without its trailing zeros."""
    used = np.flatnonzero(series)
    return series[: used[-1] + 1 if used.size else 1]


def shared_out(positions: Array, masses: Array, least: int = 0) -> Array:
    """Return masses on the points 0, 1, 2, ..., of which there are at least `least`.

    Each mass is shared between the two points on either side of its position, so as to keep its mean.
    """
    below, upper_share = np.divmod(positions, 1.0)
    points = np.append(below, below + 1).astype(int)
    return np.bincount(points, np.append(1 - upper_share, upper_share) * np.tile(masses, 2), least)
