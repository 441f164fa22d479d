"""A smooth map from independent standard normal scores to coordinates that have, very nearly, a given density.

The map is triangular (Rosenblatt, 1952). The first coordinate is the quantile of its own law at the level of the first
score, the second is the quantile of its law given the first, and so on. Each is held as

    t = m(earlier scores) + the integral from 0 to its score z of exp(P(earlier scores, s)) ds,

where m and P are polynomials that interpolate the median and the log slope of the exact map. So t rises with z whatever
the polynomials' errors, and is analytic. Those errors are then made good by a weight, which is the exact ratio of the
wanted density to the one that the map gives.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, legendre

from engine.analyses.fitting.posterior.lines import FINE_POINTS, LineDensity, Lines, lines_of
from engine.numerics import Array, limits_allowed

REACH = 7.0  # the polynomials hold for scores up to this size, past which lies a chance of 1e-12
_TERMS = 32  # of a polynomial in each score. For 40 claims and no ridge, they keep the weights within about 1% of 1.
# The Gauss-Legendre rule for the integral of the slope, on the interval from -1 to 1. It is exact to about 1e-12.
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(24)
_CHUNK_SIZE = 2048  # points that are mapped at once, which bounds the memory


def chebyshev_scores(terms: int) -> Array:
    """Return the rising scores at which a polynomial of so many terms interpolates a function."""
    return REACH * chebyshev.chebpts1(terms)


def interpolated(table: Array) -> Array:
    """Return the Chebyshev coefficients of the polynomial through a table, each of whose axes is at those scores."""
    for terms in table.shape:
        table = np.tensordot(table, np.linalg.inv(polynomials_at(chebyshev_scores(terms), terms)), axes=(0, 1))
    return table


def polynomials_at(scores: Array, terms: int) -> Array:
    """Return the first so many Chebyshev polynomials along a new last axis. They stay level beyond the reach."""
    return chebyshev.chebvander(np.clip(scores / REACH, -1, 1), terms - 1)


@dataclass(frozen=True, eq=False)
class _Coordinate:
    """The coefficients of one coordinate's `median` and `log_slope`, with an axis for each score that they take."""

    median: Array
    log_slope: Array

    @classmethod
    def through(cls, lines: Lines, earlier_count: int) -> _Coordinate:
        """Return the coordinate that has these lines at the Chebyshev scores of so many earlier coordinates."""
        nodes = chebyshev_scores(_TERMS)
        medians = np.zeros(len(lines.points))
        log_slopes = np.zeros((medians.size, _TERMS))
        for row, (points, scores, logs) in enumerate(zip(lines.points, *lines.scores(), strict=True)):
            known = np.isfinite(scores) & np.isfinite(logs)
            if known.any():
                medians[row] = np.interp(0.0, scores[known], points[known])
                log_slopes[row] = np.interp(nodes, scores[known], logs[known])
        shape = (_TERMS,) * earlier_count
        return cls(interpolated(medians.reshape(shape)), interpolated(log_slopes.reshape(*shape, _TERMS)))

    def at(self, scores: Array) -> tuple[Array, Array]:
        """Return the coordinate and its log slope, at its own scores in the last row, given those in the others."""
        if scores.shape[1] > _CHUNK_SIZE:
            chunks = [self.at(scores[:, start : start + _CHUNK_SIZE]) for start in range(0, len(scores.T), _CHUNK_SIZE)]
            coordinates, log_slopes = np.concatenate(chunks, axis=1)
            return coordinates, log_slopes
        *earlier, own = scores
        products = np.ones((own.size, 1))
        for row in earlier:
            products = (products[:, :, None] * polynomials_at(row, _TERMS)[:, None]).reshape(own.size, -1)
        coefficients = (products @ self.log_slope.reshape(-1, _TERMS)).T
        within = np.clip(own, -REACH, REACH)
        shares = np.append((_GAUSS_NODES + 1) / 2, 1.0)[:, None]
        log_slopes = chebyshev.chebval(shares * within / REACH, coefficients, tensor=False)
        slopes = np.exp(log_slopes)
        rise = within / 2 * (_GAUSS_WEIGHTS @ slopes[:-1]) + (own - within) * slopes[-1]
        return products @ self.median.ravel() + rise, log_slopes[-1]


class Transport:
    """The map to the first so many coordinates of a density. `log_mass` is the logarithm of the density's integral."""

    @limits_allowed
    def __init__(self, density: LineDensity, dimensions: int) -> None:
        first = lines_of(density, [], FINE_POINTS)
        self.log_mass = float(first.log_masses[0])
        self._coordinates = [_Coordinate.through(first, 0)]
        for known in range(1, dimensions):
            earlier, _ = self.at(tensor_grid(chebyshev_scores(_TERMS), known))
            self._coordinates.append(_Coordinate.through(lines_of(density, earlier, FINE_POINTS), known))

    @limits_allowed
    def at(self, scores: Array) -> tuple[list[Array], Array]:
        """Return the coordinates at some scores, and the logarithm of the density that the map gives them."""
        coordinates = []
        logs = -(scores**2).sum(axis=0) / 2 - len(scores) * math.log(2 * math.pi) / 2
        for index in range(len(scores)):
            coordinate, log_slope = self._coordinates[index].at(scores[: index + 1])
            coordinates.append(coordinate)
            logs -= log_slope
        return coordinates, logs


def tensor_grid(nodes: Array, dimensions: int) -> Array:
    """Return every combination of some nodes, with a row for each dimension. The last row changes fastest."""
    return np.array(np.meshgrid(*[nodes] * dimensions, indexing="ij")).reshape(dimensions, -1)
