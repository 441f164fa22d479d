"""The renewal function m(t) = E[number of claims up to t], whose transform is f / (s (1 - f))."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from engine.figure import Figure
from engine.numerics import EPS, limits_allowed
from engine.numerics.sequences import index_below
from engine.numerics.series import ALIASING, CENTRE, FIRST_TERMS, Series, contour
from engine.severity import Severity
from engine.severity.cells import claim_drop
from engine.severity.discretise import Discretised

_MAX_TERMS = 2**16


@limits_allowed
def renewal_function(waiting: Severity, time: float, digits: int = 6) -> Figure:
    if time <= 0 or time < waiting.bottom:
        return Figure(1 / waiting.positive_mass - 1)
    if not waiting.pieces and waiting.unit and time < 2**18 * waiting.unit:
        return _on_lattice(waiting, waiting.unit, time)
    period, moments = time / CENTRE, waiting.moments
    # Regular waits keep their rhythm for about 1 / cv^2 claims, and the series must be long enough to hear it.
    rhythm = time / moments.mean * moments.variance < 2 * moments.mean**2
    needed = 6 * period / moments.mean if rhythm else 0
    terms = min(max(FIRST_TERMS, 2 ** math.ceil(math.log2(needed + 1))), _MAX_TERMS)
    while True:
        s, drop = contour(period, terms), claim_drop(waiting, period, terms)
        # The first claim is counted directly, which leaves a smoother function to invert.
        rest = Series(period, (1 - drop) ** 2 / (s * drop), 4 * EPS * np.abs(drop[0] / s[0] / drop**2))(time)
        value = float(waiting.cdf(time)) + rest.value
        error = rest.error + 20 * ALIASING * (1 + value) + 0.5 * (needed > terms)
        if terms >= _MAX_TERMS or rest.truncation <= max(0.25 * 10.0**-digits * value, rest.rounding):
            return Figure(max(value, 0.0), error)
        terms *= 4 if terms < _MAX_TERMS // 2 else 2


def _on_lattice(waiting: Severity, unit: float, time: float) -> Figure:
    last = int(index_below(time, unit))
    size = fft.next_fast_len(6 * last + 16, real=True)
    gap = -np.expm1(-(32 + 2j * math.pi * np.arange(size // 2 + 1)) / size)
    drop = gap * fft.rfft(Discretised(waiting, unit).tails(size) * np.exp(-32 / size * np.arange(size)))
    value = float(fft.irfft((1 / drop - 1) / gap, size)[last]) * math.exp(32 * last / size)
    return Figure(max(value, 0.0), 1e-11 * (1 + value))
