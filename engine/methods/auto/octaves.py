"""The tail of a sum of smooth claims over many octaves of amounts at once, ten times as fast as patch by patch.

Each octave has the first, short series of a patch. Measured in its own period, every octave has the same quadrature
points and is read at the same places, so one rule serves all of them. An octave that it cannot serve, by a
corner in the claims or a narrow total, shows that in its error.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from engine.core.progress import tell
from engine.methods.auto.local_series import HEARD
from engine.model.invertible import InvertibleLoss
from engine.numerics import EPS, Array, limits_allowed
from engine.numerics.panels import nodes
from engine.numerics.series import ALIASING, DAMPING, FIRST_TERMS, USABLE, contour, filters

_AT_ONCE = 16  # octaves
_PANELS, _ORDER = 256, 12  # Gauss panels in a period, each two of the shortest waves long, and their points
_DEPTH, _CARRIERS = 40, 32  # halvings of the first panel towards zero, and points that stand for it in a transform
_DEGREE = 20  # of the polynomial that holds an octave
_ODD = math.pi / 3  # octaves start at this times a power of 2, where no claims will be centred
_SAME_MEAN = 1e-12  # claims whose limited mean the points get right to this are smooth enough for them


class _Rule:
    """For a period of 1: the points `x` with their `weights`, and the way from a tail there to its series."""

    def __init__(self) -> None:
        self.s, width, used = contour(1.0, FIRST_TERMS), 1 / _PANELS, round(HEARD * _PANELS)
        edges = width * np.concatenate([[0.0], 2.0 ** np.arange(-_DEPTH, 0), np.arange(1, used + 1)])
        self.x, self.weights = (part.ravel() for part in nodes(edges[:-1], edges[1:], _ORDER))
        self._first = first = _ORDER * (_DEPTH + 1)
        self._carrying = chebyshev.chebvander(2 * self.x[:first] / width - 1, _CARRIERS - 1) @ _fitting(_CARRIERS).T
        self._carried = np.exp(-width * (1 + chebyshev.chebpts1(_CARRIERS))[:, None] / 2 * self.s).view(float)
        self._damping = np.exp(-DAMPING * width * np.arange(used - 1))
        self._offsets = np.exp(-self.x[first : first + _ORDER, None] * self.s).reshape(_ORDER, -1, _PANELS)
        places = USABLE[1] * (3 + chebyshev.chebpts1(_DEGREE + 1)) / 4
        # To the series and its last octave of terms, at the places; and from those to a polynomial.
        self.reading = 2 * filters(FIRST_TERMS)[:2, :, None] * np.exp(self.s[:, None] * places)
        self.fitting = _fitting(_DEGREE + 1)

    def transform(self, tails: Array) -> Array:
        """Of each row. Past the first panel, each of the Gauss points lies on a lattice of its own."""
        masses = tails * self.weights
        first = (masses[:, : self._first] @ self._carrying @ self._carried).view(complex)
        lattices = masses[:, self._first :].reshape(len(tails), -1, _ORDER).transpose(0, 2, 1) * self._damping
        return first + np.einsum("rpk,pjk->rjk", fft.fft(lattices, _PANELS), self._offsets).reshape(first.shape)


def _fitting(count: int) -> Array:
    """From values at so many Chebyshev points to their series."""
    return np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(count), count - 1)).T


_rule = cache(_Rule)


class Octaves:
    def __init__(self, model: InvertibleLoss) -> None:
        self._model = model
        self._blocks: dict[int, tuple[Array, Array]] = {}

    @limits_allowed
    def tails(self, x: Array) -> tuple[Array, Array]:
        """At amounts above zero, with errors that may be infinite."""
        mantissas, octaves = np.frexp(x / _ODD)
        blocks, rows = np.divmod(octaves, _AT_ONCE)
        series, errors = np.empty((x.size, _DEGREE + 1)), np.empty(x.size)
        for block in np.unique(blocks).tolist():
            if block not in self._blocks:
                self._blocks[block] = self._computed(_ODD * 2.0 ** (_AT_ONCE * block + np.arange(_AT_ONCE)))
            here = blocks == block
            series[here], errors[here] = (part[rows[here]] for part in self._blocks[block])
        angles = np.arccos(4 * mantissas - 3)[:, None] * np.arange(_DEGREE + 1)
        return (series * np.cos(angles)).sum(axis=1), errors

    def _computed(self, tops: Array) -> tuple[Array, Array]:
        """The Chebyshev series of the tail on the octave below each of these amounts, and its error."""
        tell()
        rule, periods = _rule(), tops[:, None] / USABLE[1]
        s, drops, reach, smooth = rule.s, [], np.zeros((1, 1)), np.ones(tops.size, dtype=bool)
        for part in self._model.uncorrected:
            tails, means = (
                part.severity.sf(periods * rule.x),
                part.severity.limited(HEARD * periods[:, 0]) / periods[:, 0],
            )
            smooth &= np.abs(tails @ rule.weights - means) <= _SAME_MEAN * means
            smooth &= HEARD * periods[:, 0] < part.severity.atomic.amounts.min(initial=math.inf)
            drops.append(s * rule.transform(tails))
            reach = reach + part.frequency.moments.mean * means[:, None]
        whole = -np.expm1(self._model.log_pgf(drops))
        values, last = (whole / s) @ rule.reading
        noise = 2 * EPS * (np.abs(whole / s) + np.abs(1 - whole) * reach) @ filters(FIRST_TERMS)[0]
        series = values.real @ rule.fitting
        errors = 2 * np.abs(last).max(axis=1) + np.abs(series[:, -2:]).sum(axis=1)
        errors += 2 * math.exp(DAMPING * USABLE[1]) * noise
        errors += (self._model.rounding + self._model.table_doubt + 2 * ALIASING) * values.real.max(axis=1)
        return np.nan_to_num(series), np.where(smooth & (errors >= 0), errors, math.inf)
