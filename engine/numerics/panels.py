"""Gaussian quadrature and polynomial approximation on panels that adapt to a function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import special

from engine.core.lazy import cached_property
from engine.core.progress import tell
from engine.numerics import EPS, Array

Function = Callable[[Array], Array]
ORDER = 20
_FEW = 150  # points, for which one call for all the polynomials is quicker than a loop over them

_PROBES = -np.cos(np.pi * np.arange(17) / 16)
_LAST_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_PROBES, 16))[-2:].T


@cache
def gauss(order: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on [-1, 1]."""
    return legendre.leggauss(order)


def nodes(left: Array, right: Array, order: int) -> tuple[Array, Array]:
    """Quadrature nodes and weights, one row for each interval."""
    points, weights = gauss(order)
    half = (right - left)[:, None] / 2
    return left[:, None] + half * (1 + points), half * weights


def refine(function: Function, edges: Array, floor: float = 0.0, tolerance: float = 1e-12, most: int = 4000) -> Array:
    """Halve panels until a polynomial of degree 16 matches the function on each.

    The tolerance is relative to the function's size on the panel; differences below `floor` are ignored.
    """
    found, left, right = [edges], edges[:-1], edges[1:]
    while left.size and (most := most - left.size) > 0:
        tell()
        values = function(left[:, None] + (right - left)[:, None] * (1 + _PROBES) / 2)
        size = np.abs(values).max(axis=1)
        # Rounding the argument moves the value by this much, and no panel can do better.
        noise = 8 * EPS * np.abs(right) / (right - left) * np.abs(values[:, -1] - values[:, 0])
        rough = np.abs(values @ _LAST_COEFFICIENTS).max(axis=1) > tolerance * size + noise + floor
        left, right = left[rough], right[rough]
        middle = (left + right) / 2
        found.append(middle)
        left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
        wide = right - left > 16 * EPS * np.abs(right)
        left, right = left[wide], right[wide]
    return np.unique(np.concatenate(found))


@cache
def to_legendre() -> Array:
    """From values at a panel's Gauss points to its series."""
    points, weights = gauss(ORDER)
    return legendre.legvander(points, ORDER - 1) * weights[:, None] * (np.arange(ORDER) + 0.5)


@dataclass(frozen=True, eq=False)
class Panels:
    """A function as a Legendre series on each panel."""

    edges: Array
    coefficients: Array  # panels x ORDER

    @classmethod
    def fit(cls, function: Function, edges: Array) -> Panels:
        return cls(edges, function(nodes(edges[:-1], edges[1:], ORDER)[0]) @ to_legendre())

    def __call__(self, x: Array) -> Array:
        return self._evaluate(self.coefficients.T, x)[1]

    def integral_below(self, x: Array) -> Array:
        """From the first edge up to x."""
        index, part = self._evaluate(self._from_left, x)
        return np.where(x > self.edges[0], self._areas_before[index] + part, 0.0)

    def integral_above(self, x: Array) -> Array:
        """From x up to the last edge, summed from the right so that a far tail keeps its digits."""
        index, part = self._evaluate(self._to_right, x)
        return np.where(x < self.edges[-1], self._areas_after[index] + part, 0.0)

    def fourier(self, t: Array) -> Array:
        """The integral of exp(i t x) times the function, for real t >= 0, however fast it oscillates (Filon)."""
        half = np.diff(self.edges) / 2
        result = np.zeros(t.shape, dtype=complex)
        block = max(1, 40_000 // half.size)
        for start in range(0, t.size, block):
            tell()
            part = t[start : start + block, None]
            inner = _oscillating_integrals(part * half, self.coefficients)
            result[start : start + block] = (inner * np.exp(1j * part * (self.edges[:-1] + half))) @ half
        return result

    @cached_property
    def _areas(self) -> Array:
        return self.coefficients[:, 0] * np.diff(self.edges)

    @cached_property
    def _areas_before(self) -> Array:
        return np.append(0, np.cumsum(self._areas))

    @cached_property
    def _areas_after(self) -> Array:
        return np.append(np.cumsum(self._areas[:0:-1])[::-1], 0)

    @cached_property
    def _from_left(self) -> Array:
        return legendre.legint(self.coefficients.T, lbnd=-1) * np.diff(self.edges) / 2

    @cached_property
    def _to_right(self) -> Array:
        return -legendre.legint(self.coefficients.T, lbnd=1) * np.diff(self.edges) / 2

    def _evaluate(self, series: Array, x: Array) -> tuple[Array, Array]:
        x = np.minimum(np.maximum(x, self.edges[0]), self.edges[-1])
        index = np.searchsorted(self.edges[1:-1], x)
        u = 2 * (x - self.edges[index]) / (self.edges[index + 1] - self.edges[index]) - 1
        if u.size <= _FEW:
            return index, (series.T[index] * special.eval_legendre(np.arange(len(series)), u[..., None])).sum(axis=-1)
        later, latest = np.zeros_like(u), np.zeros_like(u)
        for n in range(len(series) - 1, -1, -1):  # Clenshaw's recurrence
            later, latest = series[n][index] + (2 * n + 1) / (n + 1) * u * later - (n + 1) / (n + 2) * latest, later
        return index, later


def _oscillating_integrals(theta: Array, coefficients: Array) -> Array:
    """The integral over [-1, 1] of exp(i theta u) times each panel's series; panels run along the last axis."""
    result = np.empty(theta.shape, dtype=complex)
    panel = np.broadcast_to(np.arange(theta.shape[1]), theta.shape)
    for low, high, order in ((-1.0, 1e-2, 12), (1e-2, 2.0, 20), (2.0, 20.0, 36)):
        chosen = (theta > low) & (theta <= high)
        points, weights = gauss(order)
        weighted = coefficients @ (legendre.legvander(points, ORDER - 1) * weights[:, None]).T
        if high < 1:  # a short Taylor series is enough, and most panels are of this kind
            powers = weighted @ (points[:, None] ** np.arange(7) / np.cumprod([1, 1, 2, 3, 4, 5, 6]))
            result[chosen] = np.polynomial.polynomial.polyval(1j * theta[chosen], powers[panel[chosen]].T, False)
        else:
            result[chosen] = (np.exp(1j * theta[chosen][:, None] * points) * weighted[panel[chosen]]).sum(axis=1)
    chosen = theta > 20
    z, series = theta[chosen], coefficients[panel[chosen]].T
    before, bessel, total = np.cos(z) / z, np.sin(z) / z, np.zeros(z.shape, dtype=complex)
    for n in range(ORDER):  # spherical Bessel functions, upwards, which is stable while n < theta
        total += 2 * 1j**n * series[n] * bessel
        before, bessel = bessel, (2 * n + 1) / z * bessel - before
    result[chosen] = total
    return result
