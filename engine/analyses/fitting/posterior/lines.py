"""Integrates a density of a few coordinates, one coordinate at a time.

A line is the density along one coordinate, with the earlier ones fixed and the later ones integrated out. Many lines
are handled at once. Each is searched for its peak, its width, and the two points past which it has no mass worth
counting. It is then tabulated at t = centre + scale x sinh(a), for evenly spaced a. Those points are close at the peak
and spread out in the tails, so the trapezoid rule in a is accurate for light tails and heavy tails alike.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.core.progress import report_progress
from engine.numerics import Array, limits_allowed

ROUGH_POINTS = 33  # on a line, which give its mass to about five digits
FINE_POINTS = 97  # and these give about twelve

_SEARCH_STEPS = np.linspace(-1, 1, 23)  # the points of one round of the search, as shares of its reach in a
_MOST_ROUNDS = 12  # each round narrows or widens the search about tenfold
_FIRST_REACH = 30.0  # of the search, in guessed standard deviations
_WIDENING = 8.0  # the factor by which a reach that was too short grows
_PEAK_FALL = 2.0  # the peak is where the log density is within this of its top: two standard deviations of a normal law
_PEAK_POINTS = 3  # a search has found the peak once it has so many points there
_TAIL_FALL = 34.0  # a line ends where its log mass has fallen by this much, which leaves out about 1e-15


class LineDensity(ABC):
    """A density, up to a constant, of so many `dimensions`, whose coordinates may be any numbers."""

    @property
    @abstractmethod
    def dimensions(self) -> int: ...

    @abstractmethod
    def log(self, coordinates: Sequence[Array]) -> Array:
        """Return the log density at coordinates that broadcast together. It may be minus infinity, but not NaN."""

    @abstractmethod
    def start(self, earlier: Sequence[Array]) -> tuple[Array, float]:
        """Return guesses at the centre and the standard deviation of the next coordinate, given the earlier ones."""


@dataclass(frozen=True, eq=False)
class Lines:
    """Some tabulated lines, with a row for each: the `points`, the `logs` of the density, and the `steps` in t."""

    points: Array
    logs: Array
    steps: Array

    @property
    @limits_allowed
    def log_masses(self) -> Array:
        """The logarithm of each line's integral."""
        top = np.maximum(self.logs.max(axis=1), -np.finfo(float).max)
        masses: Array = top + np.log((np.exp(self.logs - top[:, None]) * self.steps).sum(axis=1))
        return masses

    @limits_allowed
    def scores(self) -> tuple[Array, Array]:
        """Return the normal score that has the same level as each point, and the log of dt / d(score) there."""
        logs = self.logs - self.logs.max(axis=1, keepdims=True)
        per_step = np.maximum(logs + np.log(self.steps), -10 * _TAIL_FALL)
        # Between two points the logarithm is taken as straight, which suits steep tails, and then bent a little.
        higher = np.maximum(per_step[:, 1:], per_step[:, :-1])
        falls = np.abs(np.diff(per_step))
        bends = np.pad(np.clip(np.diff(per_step, 2), -1, 1), ((0, 0), (1, 1)))
        bulges = -(bends[:, 1:] + bends[:, :-1]) / 24 / (1 + falls**2 / 60)
        cells = np.exp(higher + bulges) * special.exprel(-falls)
        total = cells.sum(axis=1, keepdims=True)
        below = np.pad(np.cumsum(cells, axis=1), ((0, 0), (1, 0))) / total
        above = np.pad(np.cumsum(cells[:, ::-1], axis=1), ((0, 0), (1, 0)))[:, ::-1] / total
        scores = np.where(below < above, special.ndtri(below), -special.ndtri(above))
        return scores, np.log(total / math.sqrt(2 * math.pi)) - scores**2 / 2 - logs


def log_marginal(density: LineDensity, earlier: Sequence[Array], points: int = ROUGH_POINTS) -> Array:
    """Return the log density of the first so many coordinates, with the later ones integrated out."""
    if len(earlier) == density.dimensions:
        return density.log(earlier)
    shape = np.broadcast_shapes(*(coordinate.shape for coordinate in earlier))
    rows = [np.broadcast_to(coordinate, shape).ravel() for coordinate in earlier]
    return lines_of(density, rows, points, points).log_masses.reshape(shape)


@limits_allowed
def lines_of(density: LineDensity, earlier: Sequence[Array], points: int, inner_points: int = ROUGH_POINTS) -> Lines:
    """Return the line of the next coordinate at each entry of the earlier ones, tabulated at so many `points`."""
    count = earlier[0].size if earlier else 1
    guesses, sd = density.start(earlier)
    centres = np.array(np.broadcast_to(guesses, count))
    scales = np.full(count, sd)
    reaches = np.full((2, count), _FIRST_REACH * sd)  # to the left and to the right
    rows = np.arange(count)
    for _ in range(_MOST_ROUNDS):
        report_progress()
        left, right = np.arcsinh(reaches[:, rows] / scales[rows])[..., None]
        offsets = scales[rows, None] * np.sinh(_SEARCH_STEPS * np.where(_SEARCH_STEPS < 0, left, right))
        logs = log_marginal(density, [*(each[rows, None] for each in earlier), centres[rows, None] + offsets])
        moves, scales[rows], reaches[:, rows], is_settled = _narrowed(offsets, logs, scales[rows])
        centres[rows] += moves
        rows = rows[~is_settled]
        if not rows.size:
            break
    left, right = np.arcsinh(reaches / scales)[..., None]
    a = np.linspace(0, 1, points) * (left + right) - left
    t = centres[:, None] + scales[:, None] * np.sinh(a)
    logs = log_marginal(density, [*(each[:, None] for each in earlier), t], inner_points)
    return Lines(t, logs, scales[:, None] * np.cosh(a) * (left + right) / (points - 1))


def _narrowed(offsets: Array, logs: Array, scales: Array) -> tuple[Array, Array, Array, Array]:
    """Take one round of the search, and return for each line its centre's move, scale, reaches, and whether it is done.

    A line that was zero at every point keeps its centre, and widens.
    """
    rows = np.arange(len(logs))
    top = logs.max(axis=1, keepdims=True)
    moves = np.where(np.isfinite(top[:, 0]), offsets[rows, logs.argmax(axis=1)], 0.0)
    # With a point added far beyond each end, a stretch that has not ended makes the next round wider.
    widened = np.hstack([offsets[:, :1] * _WIDENING, offsets, offsets[:, -1:] * _WIDENING]) - moves[:, None]

    def reaches_past(inside: Array) -> Array:
        """Return the distances from the new centre to the nearest points on each side of some stretch."""
        return np.array([-widened[rows, inside.argmax(axis=1)], widened[rows, -1 - inside[:, ::-1].argmax(axis=1)]])

    at_peak = logs >= top - _PEAK_FALL
    masses = logs + np.log(np.hypot(scales[:, None], widened[:, 1:-1]))
    has_mass = masses >= top + np.log(scales[:, None]) - _TAIL_FALL
    is_settled = (at_peak.sum(axis=1) >= _PEAK_POINTS) & ~has_mass[:, 0] & ~has_mass[:, -1]
    return moves, reaches_past(at_peak).min(axis=0) / _PEAK_FALL, reaches_past(has_mass), is_settled
