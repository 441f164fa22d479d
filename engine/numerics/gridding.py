"""Fourier sums over points that lie on no lattice, by one FFT (Dutt and Rokhlin, 1993).

Each point is spread over its neighbouring cells as a Gaussian. That multiplies its transform by the Gaussian's, which
is known and is divided out.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from engine.core.progress import tell
from engine.numerics import Array

_OVERSAMPLING = 4  # cells for each frequency wanted
_REACH = 12  # cells on each side, at which the Gaussian is cut off at 5e-13
_STEEPNESS = 3 * math.pi / (4 * _REACH)  # makes the aliasing as small as the cut-off
_CHUNK = 2**12  # points whose spreads fit in the processor's cache


def fourier_sums(places: Array, weights: Array, terms: int) -> Array:
    """The sum of weight x exp(-2 pi i k place) for k below `terms` and places from 0 to 1.

    It is good to about 1e-12 of the weights' total.
    """
    size = _OVERSAMPLING * terms
    cells, offsets = np.zeros(size + 2 * _REACH), np.arange(2 * _REACH)[:, None]
    for start in range(0, places.size, _CHUNK):
        tell()
        position = places[start : start + _CHUNK] * size
        below = position.astype(np.int64)
        distance = position - below + (_REACH - 1)  # from the first cell that it reaches
        # From one cell to the next the Gaussian changes by a factor of the point's times one of the cell's.
        spread, growth = np.empty((2 * _REACH, below.size)), np.exp(2 * _STEEPNESS * distance)
        spread[0] = weights[start : start + _CHUNK] * np.exp(-_STEEPNESS * distance**2)
        for k in range(1, 2 * _REACH):
            np.multiply(spread[k - 1], growth, out=spread[k])
        spread *= np.exp(-_STEEPNESS * offsets**2)
        first = int(below.min())
        touched = np.bincount((below - first + offsets).ravel(), spread.ravel())
        cells[first : first + touched.size] += touched
    cells[: 2 * _REACH] += cells[size:]
    angles = math.pi / size * np.arange(terms)
    return fft.rfft(np.roll(cells[:size], 1 - _REACH))[:terms] * (
        np.exp(angles * angles / _STEEPNESS) * math.sqrt(_STEEPNESS / math.pi)
    )
