"""The valid correlation matrix that is nearest to a given one, by alternating projections (Higham, 2002).

Correlations that are typed pair by pair may be impossible together, and the program then offers this repair. A valid
matrix has a unit diagonal and no negative eigenvalue. The method enforces each of the two in turn, with Dykstra's
correction, which makes it converge to the nearest matrix that has both.
"""

from __future__ import annotations

import numpy as np

from engine.core.progress import report_progress
from engine.numerics import Array

# The decimal places of the result, as a person might type them.
_PLACES = 4
# The most rounds of projections. A tenth of this is seldom needed.
_MOST_ROUNDS = 500
# An eigenvalue that is negative by no more than this is zero but for rounding.
_EIGENVALUE_ROUNDING = 1e-12


def nearest_correlations(matrix: Array) -> Array:
    """Return the valid matrix with the least sum of squared differences from this one, rounded so as to stay valid."""
    nearest = (matrix + matrix.T) / 2
    correction = np.zeros(matrix.shape)
    identity = np.eye(len(matrix))
    for _ in range(_MOST_ROUNDS):
        report_progress()
        shifted = nearest - correction
        values, vectors = np.linalg.eigh(shifted)
        semidefinite = (vectors * np.maximum(values, 0)) @ vectors.T
        correction = semidefinite - shifted
        nearest = np.where(identity, 1.0, semidefinite)
        if np.abs(nearest - semidefinite).max() < 10.0**-_PLACES / 100:
            break
    return _rounded_and_valid(nearest)


def _rounded_and_valid(matrix: Array) -> Array:
    """Return a matrix rounded, after shrinking it towards the identity until rounding leaves no negative eigenvalue."""
    identity = np.eye(len(matrix))
    while True:
        rounded = np.round((matrix + matrix.T) / 2, _PLACES) + 0.0  # adding zero turns -0.0 into 0.0
        least = np.linalg.eigvalsh(rounded)[0]
        if not least < -_EIGENVALUE_ROUNDING:
            return rounded
        matrix = matrix + (identity - matrix) * max(-least, 10.0**-_PLACES / 4)
