"""Two root finders: `root` for one function on a known interval, and `first_where` for an array of searches.

They are written here because importing scipy.optimize would slow every start of the program.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from engine.numerics import EPS, Array

# The most steps of `root`, far more than bisection alone needs to use up the digits of a float.
_MOST_STEPS = 200
# The values that `first_where` tries in one call. So many cost NumPy little more than one does.
_TRIALS = 128


def root(function: Callable[[float], float], low: float, high: float, tolerance: float = 4 * EPS) -> float:
    """Return a point where the function changes sign, to a relative tolerance (Chandrupatla, 1997).

    Each step is by inverse quadratic interpolation where that is safe, and otherwise by bisection. If the function has
    the same sign at both ends, the end where it is nearer to zero is returned.
    """
    # The root lies between a, the newest point, and b. The point that was last dropped is c.
    a, b = high, low
    fa, fb = function(a), function(b)
    t = 0.5  # the next trial, as a share of the way from a to b
    for _ in range(_MOST_STEPS):
        if fa == 0 or fb == 0 or (fa > 0) == (fb > 0):
            break
        x = a + t * (b - a)
        fx = function(x)
        if (fx > 0) == (fa > 0):
            c, fc = a, fa
        else:
            c, fc = b, fb
            b, fb = a, fa
        a, fa = x, fx
        if abs(b - a) <= 2 * tolerance * abs(a) + 1e-300:
            break
        least_share = (tolerance * abs(a) + 5e-301) / abs(b - a)
        xi = (a - b) / (c - b)
        phi = (fa - fb) / (fc - fb)
        t = 0.5
        if phi * phi < xi and (1 - phi) * (1 - phi) < 1 - xi:  # the inverse parabola is monotone
            t = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        t = min(max(t, least_share), 1 - least_share)
    return a if abs(fa) < abs(fb) else b


def first_where(holds: Callable[[Array], Array], shape: tuple[int, ...], bits: int = 63) -> Array:
    """Return, for each element of an array of this shape, the smallest float x >= 0 from which a condition holds.

    The search is on the floats' bit patterns, which are ordered as the floats are, so no scale needs to be known. It
    settles the leading `bits`, and gives 1e300 where the condition never holds. `holds` is passed several trials for
    each element, along a new first axis. The fewer the elements, the more trials each gets.
    """
    bits_per_call = max(_TRIALS.bit_length() - math.prod(shape).bit_length(), 1)
    multiples = np.arange(1, 2**bits_per_call).reshape(-1, *[1] * len(shape))
    low = np.full(shape, -1, dtype=np.int64)  # a pattern at which the condition does not hold
    end = np.float64(1e300).view(np.int64)
    for bits_left in range(63, 63 - bits, -bits_per_call):
        step = 2 ** max(bits_left - bits_per_call, 0)
        trials = np.minimum(low + step * multiples, end).view(np.float64)
        failures = np.count_nonzero(~holds(trials), axis=0)
        low = np.minimum(low + step * failures, end - 1)
    return np.minimum(low + step, end).view(np.float64)
