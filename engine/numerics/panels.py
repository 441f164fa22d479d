"""Gaussian quadrature and polynomial approximation on panels, which are the intervals between a list of edges.

`refine` halves panels until a function is a polynomial on each, to within a tolerance. `Panels` then holds the function
as a Legendre series on each panel, from which its values, its integrals and its Fourier transform follow with no
further calls of the function. Claim-size distributions use this for their limited means and transforms.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import special

from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.numerics import EPS, Array

Function = Callable[[Array], Array]
# The terms of the Legendre series on one panel, and the Gauss points to which it is fitted. It is a little more than
# the degree that `refine` tests.
ORDER = 20
# The points up to which one call for all the Legendre polynomials is quicker than a loop over them.
_FEW_POINTS = 150
# The pairs of a panel and a frequency that `Panels.fourier` takes between two reports of progress.
_PAIRS_AT_ONCE = 40_000

# The 17 Chebyshev points on [-1, 1] at which `refine` samples a panel.
_PROBES = -np.cos(np.pi * np.arange(17) / 16)
# The matrix that takes those samples to their last two Chebyshev coefficients, which measure the error of the fit.
_LAST_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_PROBES, 16))[-2:].T


@cache
def gauss(order: int) -> tuple[Array, Array]:
    """Return the Gauss-Legendre nodes and weights on [-1, 1]."""
    return legendre.leggauss(order)


def nodes(left: Array, right: Array, order: int) -> tuple[Array, Array]:
    """Return Gauss-Legendre nodes and weights, with a row for each interval from `left` to `right`."""
    points, weights = gauss(order)
    half = (right - left)[:, None] / 2
    return left[:, None] + half * (1 + points), half * weights


def refine(
    function: Function, edges: Array, floor: float = 0.0, tolerance: float = 1e-12, max_panels: int = 4000
) -> Array:
    """Return the edges, with panels halved until a polynomial of degree 16 matches the function on each.

    The tolerance is relative to the function's size on the panel, and differences below `floor` are ignored. The
    halving stops early rather than try more than `max_panels` panels in all.
    """
    all_edges = [edges]
    left, right = edges[:-1], edges[1:]
    trials_left = max_panels
    while 0 < left.size < trials_left:
        report_progress()
        trials_left -= left.size
        values = function(left[:, None] + (right - left)[:, None] * (1 + _PROBES) / 2)
        size = np.abs(values).max(axis=1)
        # Rounding the argument moves the value by this much, and no panel can do better.
        noise = 8 * EPS * np.abs(right) / (right - left) * np.abs(values[:, -1] - values[:, 0])
        rough = np.abs(values @ _LAST_COEFFICIENTS).max(axis=1) > tolerance * size + noise + floor
        left, right = left[rough], right[rough]
        middle = (left + right) / 2
        all_edges.append(middle)
        left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
        wide = right - left > 16 * EPS * np.abs(right)
        left, right = left[wide], right[wide]
    return np.unique(np.concatenate(all_edges))


@cache
def to_legendre() -> Array:
    """Return the matrix that takes a row of values at a panel's Gauss points to its Legendre coefficients."""
    points, weights = gauss(ORDER)
    return legendre.legvander(points, ORDER - 1) * weights[:, None] * (np.arange(ORDER) + 0.5)


@dataclass(frozen=True, eq=False)
class Panels:
    """A function held as a Legendre series on each panel between the `edges`.

    `coefficients` has a row of ORDER numbers for each panel, for a variable that runs from -1 to 1 across it.
    """

    edges: Array
    coefficients: Array

    @classmethod
    def fit(cls, function: Function, edges: Array) -> Panels:
        """Return the series that match a function at the Gauss points of each panel."""
        return cls(edges, function(nodes(edges[:-1], edges[1:], ORDER)[0]) @ to_legendre())

    def __call__(self, x: Array) -> Array:
        """Return the function's values. Outside the edges, they are those at the nearer end."""
        return self._evaluate(self.coefficients.T, x)[1]

    def integral_below(self, x: Array) -> Array:
        """Return the integral from the first edge up to x."""
        index, part = self._evaluate(self._from_left, x)
        return np.where(x > self.edges[0], self._areas_before[index] + part, 0.0)

    def integral_above(self, x: Array) -> Array:
        """Return the integral from x to the last edge. It is summed from the right, so a far tail keeps its digits."""
        index, part = self._evaluate(self._to_right, x)
        return np.where(x < self.edges[-1], self._areas_after[index] + part, 0.0)

    def fourier(self, t: Array) -> Array:
        """Return the integral of exp(i t x) times the function, for real t >= 0.

        Each polynomial is integrated against the wave itself (Filon's method), so t may be as large as one likes.
        """
        half = np.diff(self.edges) / 2
        result = np.zeros(t.shape, dtype=complex)
        block = max(1, _PAIRS_AT_ONCE // half.size)
        for start in range(0, t.size, block):
            report_progress()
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
        """The series of the integral from each panel's left edge, with a column for each panel."""
        return legendre.legint(self.coefficients.T, lbnd=-1) * np.diff(self.edges) / 2

    @cached_property
    def _to_right(self) -> Array:
        """The series of the integral up to each panel's right edge, with a column for each panel."""
        return -legendre.legint(self.coefficients.T, lbnd=1) * np.diff(self.edges) / 2

    def _evaluate(self, series: Array, x: Array) -> tuple[Array, Array]:
        """Return the index of the panel of each x, and the value there of that panel's column of `series`."""
        x = np.minimum(np.maximum(x, self.edges[0]), self.edges[-1])
        index = np.searchsorted(self.edges[1:-1], x)
        u = 2 * (x - self.edges[index]) / (self.edges[index + 1] - self.edges[index]) - 1
        if u.size <= _FEW_POINTS:
            return index, (series.T[index] * special.eval_legendre(np.arange(len(series)), u[..., None])).sum(axis=-1)
        b1, b2 = np.zeros_like(u), np.zeros_like(u)
        for n in range(len(series) - 1, -1, -1):  # Clenshaw's recurrence
            b1, b2 = series[n][index] + (2 * n + 1) / (n + 1) * u * b1 - (n + 1) / (n + 2) * b2, b1
        return index, b1


def _oscillating_integrals(theta: Array, coefficients: Array) -> Array:
    """Return the integral over [-1, 1] of exp(i theta u) times each panel's series. Each column of theta is a panel.

    Up to a theta of 20 it is by quadrature, with more nodes as theta grows. Past that it is by the closed form for a
    Legendre polynomial, 2 i^n j_n(theta), where j_n is a spherical Bessel function.
    """
    result = np.empty(theta.shape, dtype=complex)
    panel = np.broadcast_to(np.arange(theta.shape[1]), theta.shape)
    for low, high, order in ((-1.0, 1e-2, 12), (1e-2, 2.0, 20), (2.0, 20.0, 36)):
        chosen = (theta > low) & (theta <= high)
        points, weights = gauss(order)
        weighted = coefficients @ (legendre.legvander(points, ORDER - 1) * weights[:, None]).T
        if high < 1:  # a short Taylor series is enough, and most panels are of this kind
            factorials = np.cumprod([1, 1, 2, 3, 4, 5, 6])
            taylor = weighted @ (points[:, None] ** np.arange(7) / factorials)
            result[chosen] = np.polynomial.polynomial.polyval(1j * theta[chosen], taylor[panel[chosen]].T, False)
        else:
            result[chosen] = (np.exp(1j * theta[chosen][:, None] * points) * weighted[panel[chosen]]).sum(axis=1)
    chosen = theta > 20
    z = theta[chosen]
    series = coefficients[panel[chosen]].T
    previous, bessel = np.cos(z) / z, np.sin(z) / z
    total = np.zeros(z.shape, dtype=complex)
    for n in range(ORDER):  # the upward recurrence is stable while n < theta
        total += 2 * 1j**n * series[n] * bessel
        previous, bessel = bessel, (2 * n + 1) / z * bessel - previous
    result[chosen] = total
    return result
