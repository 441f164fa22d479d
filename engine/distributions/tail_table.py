"""A loss's tail P(Z > x) as a table that is quick to read, with the error of each reading.

Work that joins several risks reads each one's tail at millions of amounts, which its own distribution could not give in
time. So the range of the loss is cut into panels, which meet at its atoms, and the tail is a Chebyshev polynomial on
each. A panel is halved until its error could move a total's figures by only a small share of what is allowed. An error
e over a width w adds e w to the mean, all of it in years that are as rare as the tail there.

`QuantileTable` turns such a table round, and the solver over common states integrates over it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from engine.core.progress import report_progress
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.survey import TailSurvey
from engine.numerics import JUST_BEFORE, TIE_RATIO, Array, limits_allowed
from engine.numerics.series import LARGEST, SMALLEST

# The normal score past which a chance is lost in the rounding of 1 minus it.
LARGEST_SCORE = 8.0
# The degree of each panel's polynomial.
DEGREE = 12
# A chance that may be left off either end of a table.
NEGLIGIBLE_CHANCE = 1e-12
# The most that the normal score of the tail may rise over a panel, so that a copula's function of it is smooth too.
SCORE_PER_PANEL = 2.0
# The factor between the amounts that are tried in looking for the ends of the table.
_LEAP = 8.0
# A table reaches at least to the amount that is exceeded with this chance, however rough the tail is on the way.
_RARE_CHANCE = 1e-9
# The share of the allowed error that one panel may take up.
_PANEL_SHARE = 0.02
# The most halvings of a panel, which pin a jump that nobody listed to its rounding.
_MOST_HALVINGS = 45
# The most atoms that each end a panel. Work on a table takes some kilobytes a panel, and a year loss table may have a
# million atoms. With more than this, the lightest are merged into straight panels.
_MOST_JUMPS = 50_000
# The share of its own height by which the tail may fall over such a panel, all of which is counted as error. It leaves
# about 30,000 panels of a million equal atoms, of which the largest 5,000 still have their own.
_MERGED_FALL = 2e-4

# Where a panel is sampled, from 0 to 1. These Chebyshev points include its ends, so that no jump can hide.
_POINTS = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _POINTS - 1, DEGREE)).T

Table = TypeVar("Table")
_kept_tables: WeakKeyDictionary[LossDistribution, dict[object, Any]] = WeakKeyDictionary()


def table_of(kind: Callable[..., Table], loss: LossDistribution, *settings: object) -> Table:
    """Return `kind(loss, *settings)`. It is kept as long as the loss is, so another dependence needs no new table."""
    known = _kept_tables.setdefault(loss, {})
    if (kind, settings) not in known:
        known[kind, settings] = kind(loss, *settings)
    table: Table = known[kind, settings]
    return table


def score_of(tails: Array) -> Array:
    """Return the normal scores that are exceeded with these chances."""
    return np.clip(-special.ndtri(np.clip(tails, 0, 1)), -LARGEST_SCORE, LARGEST_SCORE)


class TableAccuracy(NamedTuple):
    """How accurate a table must be, and how far it must reach."""

    digits: int  # of the figures that are made from it
    size: float  # the smallest of those figures, measured from the smallest possible loss; or 0 for the median loss
    rarest: float  # the smallest chance at which they are taken
    least_chance: float = NEGLIGIBLE_CHANCE  # the table may end where the tail is down to this
    most_new_panels: int = 1500  # that halving may add, which only a loss with thousands of atoms needs


class _Panels(NamedTuple):
    """Some panels, with an element or a row for each."""

    left: Array
    right: Array
    values: Array  # the tail at the panel's Chebyshev points
    noise: Array  # the error of each of those values
    misses: Array  # how far the polynomial may be from the tail between them


class TailTable:
    """The tail that a `survey` gives of a loss within some `bounds`.

    It is taken to be 1 below the first of the `edges` and 0 from the last on, which leaves off a chance of `left_off`.
    `firsts` and `lasts` are the tail just inside each end of each panel, and `errors` are the panels' largest errors.
    `is_jump` tells at which edges there may be an atom.
    """

    @limits_allowed
    def __init__(self, survey: TailSurvey, bounds: tuple[float, float], accuracy: TableAccuracy) -> None:
        bottom = bounds[0]
        top = min(bounds[1], LARGEST)
        chance_above_bottom = float(survey.tails(np.array([bottom]))[0][0])
        size = accuracy.size
        if not size and chance_above_bottom > NEGLIGIBLE_CHANCE:
            size = survey.root(chance_above_bottom / 2) - bottom
        if not 0 < size < math.inf:
            size = min(top - bottom, bottom or 1.0) or 1.0
        self.accuracy = accuracy._replace(size=size)

        edges = self._first_edges(survey, bottom, top, chance_above_bottom)
        jumps = np.unique(np.concatenate([survey.jumps(float(reach)) for reach in (bottom + size, edges[-1])]))
        jumps = jumps[(jumps > bottom * TIE_RATIO) & (jumps <= edges[-1] * TIE_RATIO)]
        self._straight_fall = 0.0  # the share of the tail by which it may fall over any straight panel
        if jumps.size > _MOST_JUMPS:
            jumps = _thinned(survey, jumps)
            self._straight_fall = _MERGED_FALL
        is_clear_of_jumps = np.searchsorted(jumps, edges / TIE_RATIO**8) == np.searchsorted(
            jumps, edges * TIE_RATIO**8, "right"
        )
        edges = np.union1d(edges[is_clear_of_jumps | (edges == bottom)], jumps)
        panels = _trimmed(self._fitted(survey, edges if edges.size > 1 else np.array([bottom, 2 * bottom + 1])))

        self.edges = np.append(panels.left, panels.right[-1])
        self.firsts = panels.values[:, 0]
        self.lasts = panels.values[:, -1]
        self.errors = panels.misses + panels.noise.max(axis=1)
        self.is_jump = np.isin(self.edges, [*jumps, self.edges[0], min(bounds[1], LARGEST)])
        self.first_error = float(survey.tails(self.edges[:1])[1][0])
        self.tail_at_end, error_at_end = (float(part[0]) for part in survey.tails(self.edges[-1:]))
        self.left_off = self.tail_at_end + error_at_end + (NEGLIGIBLE_CHANCE if self.edges[0] > bottom else 0.0)
        self._panels = panels
        self._series = panels.values @ _TO_SERIES

    def tails(self, panels: Array, shares: Array, degree: int = DEGREE) -> Array:
        """Return the tail at some `shares` of the way across some panels. The two arrays are broadcast together."""
        series = np.moveaxis(self._series[panels], -1, 0)[: degree + 1]
        return np.clip(chebyshev.chebval(2 * shares - 1, series, tensor=False), 0, 1)

    def errors_at(self, panels: Array, shares: Array) -> Array:
        """Return the errors of those readings, which may be far smaller than the largest in their panels."""
        after = np.clip(np.searchsorted(_POINTS, shares), 1, DEGREE)
        noise = self._panels.noise
        return self._panels.misses[panels] + np.maximum(noise[panels, after - 1], noise[panels, after])

    def _is_negligible(self, error: Array | float, width: Array | float, tail: Array | float) -> Array:
        """Return whether an error in the tail, over some width where the tail has some height, cannot matter."""
        digits, size, rarest = self.accuracy[:3]
        return np.asarray(error * width <= _PANEL_SHARE * 10.0**-digits * size * (tail + rarest))

    def _first_edges(self, survey: TailSurvey, bottom: float, top: float, chance_above_bottom: float) -> Array:
        """Return edges whose distances from the bottom double, from where the tail starts to fall to its end."""
        nearest = furthest = min(bottom + self.accuracy.size, top) - bottom
        while nearest > SMALLEST + bottom * (TIE_RATIO**8 - 1):
            (tail,), _ = survey.tails(np.array([bottom + nearest]))
            if self._is_negligible(chance_above_bottom - tail, nearest, tail):
                break
            nearest /= _LEAP
        while bottom + furthest < top:
            (tail,), (error,) = survey.tails(np.array([bottom + furthest]))
            if not tail > self.accuracy.least_chance:
                break
            # A tail that is lost in its error has ended only if it is rare. The error may be wide just at this amount.
            if tail <= error and (tail + error < _RARE_CHANCE or bottom + furthest >= survey.root(_RARE_CHANCE)):
                break
            furthest *= _LEAP
        doublings = np.arange(round(math.log2(furthest / nearest)) + 1 if furthest else 0)
        return np.unique(np.minimum(bottom + np.append(0.0, nearest * 2.0**doublings), top))

    def _fitted(self, survey: TailSurvey, edges: Array) -> _Panels:
        """Return panels between these edges, in no order, each of which has been halved until it is good enough."""
        left = edges[:-1]
        right = edges[1:]
        finished = []
        new_panels = 0
        for halving in range(_MOST_HALVINGS + 1):
            report_progress()
            panels, is_rough = self._sampled(survey, left, right)
            is_rough &= halving < _MOST_HALVINGS and new_panels < self.accuracy.most_new_panels
            finished.append([column[~is_rough] for column in panels])
            if not is_rough.any():
                break
            middles = (left + right)[is_rough] / 2
            new_panels += 2 * middles.size
            left, right = np.append(left[is_rough], middles), np.append(middles, right[is_rough])
        return _Panels(*map(np.concatenate, zip(*finished, strict=True)))

    def _sampled(self, survey: TailSurvey, left: Array, right: Array) -> tuple[_Panels, Array]:
        """Return the panels between these ends, and whether each is worth halving."""
        widths = right - left
        x = np.minimum(left[:, None] + widths[:, None] * _POINTS, np.maximum(right / JUST_BEFORE, left)[:, None])
        ends, end_noise = _read(survey, x[:, [0, -1]])
        values = ends[:, :1] + np.diff(ends) * _POINTS
        noise = np.repeat(end_noise.max(axis=1, keepdims=True), DEGREE + 1, axis=1)
        # The tail only falls, so a straight line is off by no more than it falls. Where that is little, it will do.
        falls = np.abs(np.diff(ends)[:, 0])
        is_curved = falls > np.minimum(noise[:, 0], NEGLIGIBLE_CHANCE)
        is_curved &= ~self._is_negligible(falls, widths, ends[:, 1]) & (falls > self._straight_fall * ends[:, 0])
        values[is_curved], noise[is_curved] = _read(survey, x[is_curved])
        misses = np.where(is_curved, np.abs((values @ _TO_SERIES)[:, -2:]).sum(axis=1), falls)

        is_rough = misses > noise.min(axis=1) + NEGLIGIBLE_CHANCE / 100
        is_rough &= ~self._is_negligible(misses, widths, ends[:, 1])
        trusted_ends = np.clip(ends, np.maximum(noise.max(axis=1), NEGLIGIBLE_CHANCE)[:, None], 1 - 1e-9)
        is_rough |= np.diff(score_of(trusted_ends))[:, 0] > SCORE_PER_PANEL
        is_rough &= is_curved & (widths > right * (TIE_RATIO**16 - 1))
        return _Panels(left, right, values, noise, misses), is_rough


def _thinned(survey: TailSurvey, jumps: Array) -> Array:
    """Return those of some rising jumps at which the tail passes a step of a geometric ladder.

    The jumps between two of them then take less than `_MERGED_FALL` of the tail.
    """
    tails, _ = survey.tails(jumps)
    steps = np.floor(np.log(np.maximum(tails, SMALLEST)) / _MERGED_FALL)
    return jumps[np.append(True, np.diff(steps) != 0)]


def _trimmed(panels: _Panels) -> _Panels:
    """Return the panels in order, without those at the start where the tail is 1 and those at the end where it is 0."""
    order = np.argsort(panels.left)
    last = np.flatnonzero(panels.values[order, 0] > NEGLIGIBLE_CHANCE).max(initial=0)
    first = np.flatnonzero(panels.values[order, -1] < 1 - NEGLIGIBLE_CHANCE).min(initial=last)
    return _Panels(*(column[order[first : last + 1]] for column in panels))


def _read(survey: TailSurvey, x: Array) -> tuple[Array, Array]:
    """Return the tail and its error at an array of amounts in any order."""
    if not x.size:
        return x, x
    points, places = np.unique(x, return_inverse=True)
    tails, errors = survey.tails(points)
    return tails[places].reshape(x.shape), errors[places].reshape(x.shape)
