"""Gauss rules for any distribution, which is given as very many points with masses.

A Gauss rule of n nodes integrates every polynomial of degree 2n - 1 exactly, and its weights are positive. The nodes
are the eigenvalues of the matrix that multiplies the distribution's orthonormal polynomials by x (Golub and Welsch,
1969). The eigenvectors give the weights, and also null rules on the same nodes. Each of those measures the coefficient
of one of the last polynomials in the function that is integrated, and the Gauss rule's relative error is about the
square of that.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre

from engine.numerics import Array


def gauss_rule(points: Array, masses: Array, order: int) -> tuple[Array, Array]:
    """Return at most `order` nodes for some rising points, and three rows: their weights and two null rules."""
    if points.size <= order:
        return points, np.outer([1, 0, 0], masses)
    middle = (points[-1] + points[0]) / 2
    half = (points[-1] - points[0]) / 2
    x = (points - middle) / half
    mass = masses.sum()
    polynomials, _ = np.linalg.qr(np.sqrt(masses / mass)[:, None] * legendre.legvander(x, order - 1))
    nodes, vectors = np.linalg.eigh(polynomials.T @ (x[:, None] * polynomials))
    return middle + half * nodes, mass * vectors[0] * vectors[[0, -1, -2]]
