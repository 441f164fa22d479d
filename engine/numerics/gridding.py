"""Fourier sums over points that lie on no lattice, by one FFT (Dutt and Rokhlin, 1993).

This gives the transform of a long list of atoms far sooner than a sum over them for each frequency would. Each point is
spread over its neighbouring cells of a grid as a Gaussian, exp(-steepness x distance^2), and the grid is transformed.
The spreading multiplies the transform by the Gaussian's own, which is known and is divided out.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from engine.core.progress import report_progress
from engine.numerics import Array

# The cells of the grid for each frequency that is wanted.
_OVERSAMPLING = 4
# The cells on each side of a point over which it is spread. There the Gaussian is down to 5e-13.
_REACH = 12
# Per cell squared. This value makes the aliasing as small as the error of cutting off the Gaussian.
_STEEPNESS = 3 * math.pi / (4 * _REACH)
# The points that are spread at once, so that the work fits in the processor's cache.
_CHUNK = 2**12


def fourier_sums(places: Array, weights: Array, terms: int) -> Array:
    """Return the sum of weight x exp(-2 pi i k place) for each k below `terms`. The places lie from 0 to 1.

    The error is about 1e-12 of the weights' total at most frequencies, and up to 2e-11 of it at the very highest.
    """
    size = _OVERSAMPLING * terms
    cells = np.zeros(size + 2 * _REACH)
    offsets = np.arange(2 * _REACH)[:, None]
    for start in range(0, places.size, _CHUNK):
        report_progress()
        position = places[start : start + _CHUNK] * size
        below = position.astype(np.int64)
        distance = position - below + (_REACH - 1)  # from the first cell that the point reaches
        # From one cell to the next, the Gaussian changes by a factor that depends only on the point, times one that
        # depends only on the offset. So each point needs only two exponentials.
        growth = np.exp(2 * _STEEPNESS * distance)
        spread = np.empty((2 * _REACH, below.size))
        spread[0] = weights[start : start + _CHUNK] * np.exp(-_STEEPNESS * distance**2)
        for k in range(1, 2 * _REACH):
            np.multiply(spread[k - 1], growth, out=spread[k])
        spread *= np.exp(-_STEEPNESS * offsets**2)
        first = int(below.min())
        touched = np.bincount((below - first + offsets).ravel(), spread.ravel())
        cells[first : first + touched.size] += touched
    cells[: 2 * _REACH] += cells[size:]  # the grid is a circle
    angles = math.pi / size * np.arange(terms)
    spectrum = fft.rfft(np.roll(cells[:size], 1 - _REACH))[:terms]
    return spectrum * (np.exp(angles * angles / _STEEPNESS) * math.sqrt(_STEEPNESS / math.pi))
