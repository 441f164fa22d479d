"""Sums, products and common units of sequences."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from scipy import fft

from engine.core.progress import tell
from engine.numerics import EPS, TIE, Array

_DIRECT = 2048  # leading terms of a product that are summed directly, to full relative accuracy


def running_sum(values: Array) -> Array:
    """A cumulative sum in two levels, whose rounding error does not grow with the length."""
    if values.size <= 4096:
        return np.cumsum(values)
    rows = np.cumsum(np.append(values, np.zeros(-values.size % 1024)).reshape(-1, 1024), axis=1)
    rows[1:] += running_sum(rows[:-1, -1])[:, None]
    return rows.ravel()[: values.size]


def product(one: Array, other: Array, size: int, direct: int = _DIRECT) -> Array:
    """The first `size` coefficients of the product of two power series, of which so many are summed directly."""
    tell()
    one, other = _trimmed(one[:size]), _trimmed(other[:size])
    if min(one.size, other.size) <= 256 or size <= direct:
        full = np.convolve(one, other)
    else:
        length = fft.next_fast_len(one.size + other.size, real=True)
        full = fft.irfft(fft.rfft(one, length) * fft.rfft(other, length), length)[: one.size + other.size - 1]
        head = np.convolve(one[:direct], other[:direct])[:direct]
        full[: head.size] = head
    return np.append(full[:size], np.zeros(max(size - full.size, 0)))


def power(series: Array, exponent: int, size: int) -> Array:
    """The first `size` coefficients of a power, by repeated squaring."""
    result = np.append(1.0, np.zeros(size - 1))
    while exponent:
        if exponent & 1:
            result = product(result, series, size)
        if exponent := exponent >> 1:
            series = product(series, series, size)
    return result


def polynomial(coefficients: Array, z: Array) -> Array:
    """A polynomial of any degree at many points: Horner's rule over blocks that are matrix products."""
    flat = np.ravel(z)
    width = max(1, math.isqrt(coefficients.size))
    blocks = np.append(coefficients, np.zeros(-coefficients.size % width)).reshape(-1, width)
    result = np.zeros_like(flat)
    chunk = max(1, 2**18 // width)
    for start in range(0, flat.size, chunk):
        tell()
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
    """The largest number of which all the positive amounts are whole multiples, up to rounding."""
    if not amounts.size:
        return None
    smallest, largest = float(amounts.min()), float(amounts.max())
    for places in range(-math.floor(math.log10(smallest)), min(12 - math.ceil(math.log10(largest)), 200)):
        scaled = amounts * 10.0**places
        whole = np.rint(scaled)
        if np.all(np.abs(scaled - whole) <= 16 * EPS * scaled):
            return float(int(np.gcd.reduce(whole.astype(np.int64))) / Fraction(10) ** places)
    parts = 1  # not decimals: perhaps thirds, or decimals times an inflation factor
    while parts * largest / smallest < 1e8:
        ratios = amounts / smallest * parts
        off = np.abs(ratios - np.rint(ratios)) > 16 * EPS * ratios
        if not off.any():
            return smallest / parts
        denominator = Fraction(float(ratios[off][0])).limit_denominator(10**6).denominator
        if denominator == 1:
            break
        parts *= denominator
    return None


def multiples(index: Array | int, unit: float) -> Array:
    """index x unit, such that 3 x 0.1 is 0.3."""
    inverse = round(1 / unit) if 1e-15 < unit < 1 else 0
    return np.asarray(index) / inverse if inverse and 1 / inverse == unit else np.asarray(index) * unit


def index_below(x: Array | float, unit: float) -> Array:
    """The number of whole units in x, where an x within rounding of a multiple counts as that multiple."""
    return np.floor(np.minimum(np.asarray(x) / unit * TIE, 2.0**62)).astype(np.int64)


def _trimmed(series: Array) -> Array:
    used = np.flatnonzero(series)
    return series[: used[-1] + 1 if used.size else 1]


def shared_out(positions: Array, masses: Array, least: int = 0) -> Array:
    """Masses on at least so many whole points, each shared between its two neighbours so as to keep its mean."""
    below, share = np.divmod(positions, 1.0)
    return np.bincount(np.append(below, below + 1).astype(int), np.append(1 - share, share) * np.tile(masses, 2), least)
