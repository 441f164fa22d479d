"""The valid correlation matrix that is nearest to a given one, by alternating projections (Higham, 2002)."""

from __future__ import annotations

import numpy as np

from engine.core.progress import tell
from engine.numerics import Array

_PLACES, _ROUNDS = 4, 500  # decimals, as a person might type them; and projections, which seldom need a tenth of this
_ZERO = 1e-12  # the rounding of an eigenvalue


def nearest_correlations(matrix: Array) -> Array:
    """In the sum of squared differences. It is still valid after its rounding."""
    found, correction, identity = (matrix + matrix.T) / 2, np.zeros(matrix.shape), np.eye(len(matrix))
    for _ in range(_ROUNDS):
        tell()
        values, vectors = np.linalg.eigh(shifted := found - correction)
        definite = (vectors * np.maximum(values, 0)) @ vectors.T
        found, correction = np.where(identity, 1.0, definite), definite - shifted
        if np.abs(found - definite).max() < 10.0**-_PLACES / 100:
            break
    while (least := np.linalg.eigvalsh(rounded := np.round((found + found.T) / 2, _PLACES) + 0.0)[0]) < -_ZERO:
        found += (identity - found) * max(-least, 10.0**-_PLACES / 4)
    return rounded
