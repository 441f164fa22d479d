"""Roots of monotone functions. Written here because importing scipy.optimize would slow every start."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from engine.numerics import EPS, Array

_TRIALS = 128  # at once, which cost NumPy little more than one does


def root(function: Callable[[float], float], low: float, high: float, tolerance: float = 4 * EPS) -> float:
    """A point where the function changes sign, to a relative tolerance (Chandrupatla, 1997).

    If the ends have the same sign, the one with the smaller value is returned.
    """
    a, b = high, low
    fa, fb = function(a), function(b)
    t = 0.5
    for _ in range(200):
        if fa == 0 or fb == 0 or (fa > 0) == (fb > 0):
            break
        x = a + t * (b - a)
        fx = function(x)
        if (fx > 0) == (fa > 0):
            c, fc = a, fa
        else:
            c, fc, b, fb = b, fb, a, fa
        a, fa = x, fx
        if abs(b - a) <= 2 * tolerance * abs(a) + 1e-300:
            break
        least = (tolerance * abs(a) + 5e-301) / abs(b - a)
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        t = 0.5
        if phi * phi < xi and (1 - phi) * (1 - phi) < 1 - xi:
            t = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        t = min(max(t, least), 1 - least)
    return a if abs(fa) < abs(fb) else b


def first_where(holds: Callable[[Array], Array], shape: tuple[int, ...], bits: int = 63) -> Array:
    """For each element, the smallest non-negative float from which on a condition holds.

    Searches the bit patterns, which are ordered like the floats, so no scale needs to be known. The condition is given
    several trials for each element, along a new first axis, and as many more as the elements are few.
    """
    each = max(_TRIALS.bit_length() - math.prod(shape).bit_length(), 1)  # bits that one call settles
    places = np.arange(1, 2**each).reshape(-1, *[1] * len(shape))
    low, end = np.full(shape, -1, dtype=np.int64), np.float64(1e300).view(np.int64)  # it does not hold at `low`
    for left in range(63, 63 - bits, -each):
        step = 2 ** max(left - each, 0)
        failed = np.count_nonzero(~holds(np.minimum(low + step * places, end).view(np.float64)), axis=0)
        low = np.minimum(low + step * failed, end - 1)
    return np.minimum(low + step, end).view(np.float64)
