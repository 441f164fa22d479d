"""Polynomials on the unit interval: their restrictions, their convolutions and their Laplace transforms.

A polynomial is held as its coefficients c(k) in g(u) = sum of c(k) P_k(2 u - 1), where P_k is Legendre's polynomial.
So c(0) is its integral. Each operation is linear, and is given as a matrix by which a row of coefficients is
multiplied. `size` is always the number of coefficients.
"""

from __future__ import annotations

import math
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from engine.numerics import Array
from engine.numerics.panels import gauss

# The modulus of z, for each coefficient, from which the recurrence for the transforms is stable enough.
_RECURRENCE_FROM = 3.0
# The Gauss points, for each coefficient, that integrate a polynomial times exp(-z u) to rounding below that modulus,
_POINTS_PER_COEFFICIENT = 1.5
# and the further points that the shortest polynomials need.
_FURTHER_POINTS = 16
# The values up to which one call for all the Legendre polynomials is quicker than a loop over them.
_FEW_VALUES = 1200


def points(size: int) -> Array:
    """Return the Gauss points, at which a function's values determine its polynomial."""
    return (1 + gauss(size)[0]) / 2


def values_at(u: Array, size: int) -> Array:
    """Return the matrix that takes coefficients to the values at u."""
    if u.size * size <= _FEW_VALUES:
        return special.eval_legendre(np.arange(size)[:, None], 2 * u - 1)
    return legendre.legvander(2 * u - 1, size - 1).T


@cache
def fitting(size: int) -> Array:
    """Return the matrix that takes the values at the Gauss points to coefficients."""
    return np.linalg.inv(values_at(points(size), size))


def integrals_to(u: Array, coefficients: Array) -> Array:
    """Return the integral of one polynomial from 0 to each u."""
    return coefficients @ integration(coefficients.size) @ values_at(u, coefficients.size + 1)


@cache
def integration(size: int) -> Array:
    """Return the matrix that takes a polynomial to its integral from 0, which has one coefficient more."""
    return legendre.legint(np.eye(size), lbnd=-1, scl=0.5, axis=1)


@lru_cache(maxsize=64)
def restriction(start: float, end: float, size: int) -> Array:
    """Return the matrix that takes a density to its part from `start` to `end`, stretched over the unit interval."""
    return (end - start) * values_at(start + (end - start) * points(size), size) @ fitting(size)


def convolutions(density: Array) -> tuple[Array, Array]:
    """Return the matrices that take a polynomial to its convolution with a `density`: from 0 to 1, and from 1 to 2.

    The first is u times the integral over t from 0 to 1 of density(u - u t) g(u t). The second is its mirror image.
    """
    size = density.size
    at_products = _values_at_products(size)
    weights = np.outer(points(size), gauss(size)[1] / 2)

    def first_half(coefficients: Array) -> Array:
        kernel = weights * (at_products @ coefficients)[:, ::-1]
        return (kernel[:, None] @ at_products)[:, 0].T @ fitting(size)

    mirror = (-1.0) ** np.arange(size)
    return first_half(density), mirror[:, None] * first_half(mirror * density) * mirror


@cache
def _values_at_products(size: int) -> Array:
    """Return the value of each P_k, along the last axis, at the product of each two Gauss points."""
    return np.ascontiguousarray(legendre.legvander(2 * np.outer(points(size), points(size)) - 1, size - 1))


def transforms(z: Array, size: int) -> Array:
    """Return the matrix that takes coefficients to the integral of g(u) exp(-z u), for each z.

    The z are evenly spaced and rise in modulus, and their real part is not negative. The small ones get a quadrature.
    The others get the recurrence of the modified spherical Bessel functions, of which these integrals are multiples.
    """
    rows = np.empty((size, z.size), dtype=complex)
    small = int(np.searchsorted(np.abs(z), _RECURRENCE_FROM * size))
    if small:
        u, weighted_values = quadrature(size)
        rows[:, :small] = times_real(weighted_values, exponentials(u, z[:small]))
    if small < z.size:
        large_rows = rows[:, small:]
        reciprocal = 1 / z[small:]
        at_end = exponentials(np.ones(1), z[small:])[0]
        large_rows[0] = (1 - at_end) * reciprocal
        large_rows[1] = (2 * large_rows[0] - 1 - at_end) * reciprocal
        for k in range(1, size - 1):
            large_rows[k + 1] = large_rows[k - 1] + (4 * k + 2) * reciprocal * large_rows[k]
    return rows


@cache
def quadrature(size: int) -> tuple[Array, Array]:
    """Return the points of a quadrature with some to spare, and each P_k there times the points' weights."""
    count = math.ceil(_POINTS_PER_COEFFICIENT * size) + _FURTHER_POINTS
    u = points(count)
    return u, values_at(u, size) * fitting(count)[:, 0]


def exponentials(amounts: Array, z: Array) -> Array:
    """Return exp(-z x) with a row for each amount x, for evenly spaced z. Each is a product from two short tables."""
    width = 2 ** (z.size.bit_length() // 2)
    spacing = (z[-1] - z[0]) / max(z.size - 1, 1)
    coarse = np.exp(-amounts[:, None] * z[::width])
    fine = np.exp(-amounts[:, None] * (spacing * np.arange(width)))
    return (coarse[:, :, None] * fine[:, None, :]).reshape(amounts.size, coarse.shape[1] * width)[:, : z.size]


def times_real(real: Array, rows: Array) -> Array:
    """Return the product of a real matrix and a complex one, in half the work of two complex ones."""
    return (real @ rows.view(float)).view(complex)
