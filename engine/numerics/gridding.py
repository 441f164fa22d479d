"""Fourier sums over points that lie on no lattice, by one FFT (Dutt and Rokhlin, 1993).

Each point is spread over its neighbouring cells as a Gaussian. That multiplies its transform by the Gaussian's, which
is known and is divided out.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from engine.numerics import Array
from engine.progress import tell

_OVERSAMPLING = 4  # cells for each frequency wanted
_REACH = 12  # cells on each side, at which the Gaussian is cut off at 5e-13
_STEEPNESS = 3 * math.pi / (4 * _REACH)  # makes the aliasing as small as the cut-off
_CHUNK = 2**14


def fourier_sums(places: Array, weights: Array, terms: int) -> Array:
    """The sum of weight x exp(-2 pi i k place) for k below `terms`, to about 1e-12 of the weights' total."""
    size = _OVERSAMPLING * terms
    cells, offsets = np.zeros(size), np.arange(1 - _REACH, _REACH + 1)
    for start in range(0, places.size, _CHUNK):
        tell()
        below, share = np.divmod(places[start : start + _CHUNK, None] * size, 1.0)
        spread = np.exp(-_STEEPNESS * (offsets - share) ** 2) * weights[start : start + _CHUNK, None]
        cells += np.bincount(((below.astype(int) + offsets) % size).ravel(), spread.ravel(), size)
    angles = math.pi / size * np.arange(terms)
    return fft.rfft(cells)[:terms] * (np.exp(angles * angles / _STEEPNESS) * math.sqrt(_STEEPNESS / math.pi))
