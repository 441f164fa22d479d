"""Tabulates the density of a mixture of up to a million continuous laws, in time that grows only with their number.

The laws are the rows of an event table or of a risk profile, and `Blend` turns the result into a claim-size law. The
density is held as a Legendre series on each of some panels of t, the logarithm of the amount.

The work goes in rounds, and starts from one panel. Each law that a panel's polynomial holds well enough is added to it.
The panel is then split, and only the other laws are passed to its two halves. So a law is evaluated only on the few
panels that suit it, however fine others make the table. "Well enough" is a share of the whole mixture's tail there. A
panel is split at the top of a law if it has one, since the density breaks there.

If the panels run out, a law that is left still keeps its mass and mean in each panel, and the table states the error.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from engine.core.progress import report_progress
from engine.model.severity.continuous import Humps
from engine.numerics import EPS, TIE_RATIO, Array
from engine.numerics.panels import ORDER, gauss, to_legendre

# The error that the table aims at, relative to the mixture's tail.
TOLERANCE = 1e-11
# A tail below this is held only to the same absolute error as this one.
TAIL_FLOOR = 1e-12
# The share of the tolerance that may lie outside the laws' windows, which are the ranges on which they are tabulated.
OUTSIDE_WINDOWS = 0.01
# The smallest amount in a table. It starts here if some law has mass below.
SMALLEST_AMOUNT = 1e-280

# The relative rounding in a law's density is this divided by its width in t.
_DENSITY_ROUNDING = 16 * EPS
# The most panels that are split in all. A round may use half of those that are left.
_MOST_PANELS = 2**14
# The splits that a round is allowed in any case.
_LEAST_SPLITS = 64
# A law's top within this share of a panel's width past its edge can hide mass between the last node and that edge.
_NEAR_TOP = 0.1
# A law that is this many times narrower than its panel is cut out at the ends of its window, and not sought by halving.
_CUT_OUT_RATIO = 16
# The width in t below which the slope that keeps a panel's mean is lost in rounding.
_NARROWEST_SLOPED = 1e-6
# The pairs of a law and a panel that are evaluated at once, so that their values fit in the processor's cache.
_PAIRS_AT_ONCE = 2**11
# The number of points at which a lower bound on the mixture's tail is kept.
_BOUND_POINTS = 128
# The number of laws, those that reach furthest, whose exact tails give that bound far out.
_FURTHEST_LAWS = 16


class ComponentLaws(ABC):
    """The many continuous laws of a mixture. An argument `rows` picks some of them by index.

    Amounts are measured in a `unit` of about the mixture's own size, and t is the logarithm of such an amount.
    """

    weights: Array  # of the laws in the mixture, which add up to 1
    log_tops: Array  # the t of each law's largest amount, where its density breaks
    log_cores: Array  # the t below which each law's density is ever smoother
    widths: Array  # in t: the widest panel that can hold each law's density near its core
    unit: float  # in money
    top: float  # the mixture's largest amount, in money

    @abstractmethod
    def densities(self, rows: Array, lefts: Array, offsets: Array) -> Array:
        """Return the density of t for each of these laws, at its entry in `lefts` plus its row of `offsets`."""

    @abstractmethod
    def tails(self, rows: Array, t: Array) -> Array:
        """Return P(log X > t) for each of these laws."""

    @abstractmethod
    def means_above(self, rows: Array, t: Array) -> Array:
        """Return E[X; log X > t] for each of these laws, in the unit."""

    @abstractmethod
    def window_end(self, chances: Array, upper: bool) -> Array:
        """Return, for each law, a t beyond which it has at most this chance: above it if `upper`, or else below."""

    @abstractmethod
    def tail_bounds(self) -> tuple[Array, Array]:
        """Return, for each law, some t and a lower bound on its chance of exceeding that."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, rows: Array) -> Array:
        """Return one random amount of money from each of these laws."""

    def moment(self, order: int) -> float | None:
        """Return E[X^order] for the whole mixture, in money, or None if it has no formula."""
        return None

    def humps(self) -> Humps:
        """Return the masses, centres and widths, in money, of the parts of the laws that lie close round one amount."""
        return np.empty(0), np.empty(0), np.empty(0)


@dataclass(frozen=True, eq=False)
class _TabulationRound:
    """The panels of one round, and the pairs of a law and a panel in which the law has yet to be added."""

    lefts: Array  # of each panel, in t
    rights: Array
    coefficients: Array  # of the density that has been added to each panel so far
    errors: Array  # that those additions put in the tail, within each panel
    rows: Array  # the law of each pair
    panels: Array  # the panel of each pair, in rising order

    @property
    def are_points(self) -> Array:
        """Whether each panel is so narrow that all the amounts in it count as the same."""
        return self.rights - self.lefts < (TIE_RATIO - 1) * np.maximum(np.abs(self.lefts) / 16, 1.0)


class MixtureTable:
    """The table of a mixture's density in t, which is made when the object is.

    It has the panels' `edges`, and for each panel the Legendre `coefficients` and the absolute `errors` of the tail.
    `lows` has the t at which each law's window starts.
    """

    def __init__(self, laws: ComponentLaws) -> None:
        self._laws = laws
        # The windows' upper ends depend on the mixture's tail, whose lower bound needs a first, safe guess at them.
        left_out = OUTSIDE_WINDOWS * TOLERANCE / laws.weights.size / laws.weights
        self.lows = np.maximum(laws.window_end(left_out, upper=False), math.log(SMALLEST_AMOUNT) - math.log(laws.unit))
        safe_highs = laws.window_end(left_out * TAIL_FLOOR, upper=True)
        self._bound_points, self._tail_bounds = self._bound_tail(safe_highs)
        highs = np.maximum(laws.window_end(left_out * self._least_tail(safe_highs), upper=True), self.lows)
        self._highs = np.where(
            laws.log_tops - highs < TIE_RATIO - 1, laws.log_tops, highs
        )  # mass can be piled at a top

        lefts, coefficients, errors = self._run_rounds()
        order = np.argsort(lefts)
        self.edges = np.append(lefts[order], self._highs.max())
        self.coefficients = coefficients[order]
        self.errors = errors[order]

    def _run_rounds(self) -> list[Array]:
        """Return the left edges, the coefficients and the errors of the finished panels, in no order."""
        count = self._laws.weights.size
        current = _TabulationRound(
            lefts=self.lows.min(keepdims=True),
            rights=self._highs.max(keepdims=True),
            coefficients=np.zeros((1, ORDER)),
            errors=np.zeros(1),
            rows=np.arange(count),
            panels=np.zeros(count, dtype=int),
        )
        finished = []
        splits_left = _MOST_PANELS
        while current.lefts.size:
            misses = self._add_fitting_laws(current)
            split = self._panels_to_split(current, misses, max(splits_left // 2, _LEAST_SPLITS))
            waiting = misses > 0
            self._add_unfitting_laws(current, np.flatnonzero(waiting & ~split[current.panels]), misses)
            finished.append([column[~split] for column in (current.lefts, current.coefficients, current.errors)])
            splits_left -= int(split.sum())
            current = self._next_round(current, split, waiting & split[current.panels])
        return [np.concatenate(column) for column in zip(*finished, strict=True)]

    def _bound_tail(self, highs: Array) -> tuple[Array, Array]:
        """Return evenly spaced values of t up to the last window's end, and a lower bound on the tail at each."""
        laws = self._laws
        exceeded, chances = laws.tail_bounds()
        points = np.linspace(exceeded.min(), highs.max(), _BOUND_POINTS)
        cells = np.searchsorted(points, exceeded, side="right") - 1
        tails = np.cumsum(np.bincount(cells, laws.weights * chances, points.size)[::-1])[::-1]
        furthest = np.argpartition(-highs, min(_FURTHEST_LAWS, exceeded.size - 1))[:_FURTHEST_LAWS]
        return points, np.maximum(tails, laws.tails(furthest, points[:, None]) @ laws.weights[furthest])

    def _least_tail(self, t: Array) -> Array:
        """Return the size against which errors at t are measured: a lower bound on the tail, plus the floor."""
        return np.append(self._tail_bounds, 0.0)[np.searchsorted(self._bound_points, t)] + TAIL_FLOOR

    def _add_fitting_laws(self, current: _TabulationRound) -> Array:
        """Add the laws that their panels hold well enough. Return each other pair's error, and 0 for those added."""
        laws = self._laws
        size = current.lefts.size
        widths = current.rights - current.lefts
        points, _ = gauss(ORDER)
        offsets = widths[:, None] * (1 + points) / 2
        laws_per_panel = np.bincount(current.panels, minlength=size)
        allowed = TOLERANCE * self._least_tail(current.rights) / np.sqrt(laws_per_panel + 1e-9)
        below_core = np.maximum(laws.log_cores[current.rows] - current.rights[current.panels], 0)
        tried = np.flatnonzero(widths[current.panels] <= laws.widths[current.rows] + 2 * below_core)
        errors = laws.weights[current.rows]  # on a panel too wide to be tried, the error is the law's whole weight
        fitting = np.zeros(current.rows.size, dtype=bool)
        sums = np.zeros((size, ORDER))
        to_first_and_last = to_legendre()[:, [0, -2, -1]]
        for start in range(0, tried.size, _PAIRS_AT_ONCE):
            report_progress("Combining the table's rows into one severity")
            pairs = tried[start : start + _PAIRS_AT_ONCE]
            rows, panels = current.rows[pairs], current.panels[pairs]
            values = laws.densities(rows, current.lefts[panels], offsets[panels])
            # The first coefficient gives a law's mass in the panel, and the last two measure the error of its fit.
            mass, second_last, last = (values @ to_first_and_last).T * widths[panels]
            misses = (np.abs(second_last) + np.abs(last)) / ORDER
            near_top = np.flatnonzero(laws.log_tops[rows] < (current.rights + _NEAR_TOP * widths)[panels])
            if near_top.size:
                exact = self._masses(current, rows[near_top], panels[near_top])
                misses[near_top] = 4 * misses[near_top] + np.abs(mass[near_top] - exact)
            rounding = (TOLERANCE / ORDER + _DENSITY_ROUNDING / laws.widths[rows]) * mass
            errors[pairs] = misses * laws.weights[rows]
            fits = (errors[pairs] <= allowed[panels]) | (misses < rounding)
            fitting[pairs] = fits
            firsts = np.flatnonzero(np.diff(panels, prepend=-1))
            values *= (laws.weights[rows] * fits)[:, None]
            sums[panels[firsts]] += np.add.reduceat(values, firsts)
        added = sums @ to_legendre()
        current.coefficients[:] += added
        # The laws' errors partly cancel, as the sum's own last terms show. But those can be small by chance.
        root_sum_square = np.sqrt(np.bincount(current.panels[fitting], errors[fitting] ** 2, size))
        current.errors[:] += np.maximum(np.abs(added[:, -2:]).sum(axis=1) * widths / ORDER, root_sum_square)
        return np.where(fitting, 0.0, np.fmin(errors, laws.weights[current.rows]))

    def _masses(self, current: _TabulationRound, rows: Array, panels: Array) -> Array:
        """Return the exact chance that each of these laws has in its panel."""
        return self._laws.tails(rows, current.lefts[panels]) - self._laws.tails(rows, current.rights[panels])

    def _panels_to_split(self, current: _TabulationRound, misses: Array, budget: int) -> Array:
        """Return a mask of at most so many panels: those whose waiting laws would do the most harm to the tail."""
        panel_misses = np.bincount(current.panels, misses, current.lefts.size)
        harm = panel_misses / self._least_tail(current.rights) * ~current.are_points
        split = np.zeros(harm.size, dtype=bool)
        split[np.argsort(-harm)[:budget]] = True
        return split & (harm > 0)

    def _add_unfitting_laws(self, current: _TabulationRound, pairs: Array, misses: Array) -> None:
        """Add the laws of these pairs although they do not fit, since their panels will not be split.

        A law keeps its shape if that makes an error of less than half its mass there. A straight line is then added to
        each panel, which puts the mass and the mean of all these laws right.
        """
        laws = self._laws
        size = current.lefts.size
        widths = current.rights - current.lefts
        points, weights = gauss(ORDER)
        offsets = widths[:, None] * (1 + points) / 2
        masses = np.zeros(size)
        means = np.zeros(size)
        sums = np.zeros((size, ORDER))
        for start in range(0, pairs.size, _PAIRS_AT_ONCE):
            report_progress()
            batch = pairs[start : start + _PAIRS_AT_ONCE]
            rows, panels = current.rows[batch], current.panels[batch]
            law_masses = laws.weights[rows] * self._masses(current, rows, panels)
            law_means = laws.means_above(rows, current.lefts[panels]) - laws.means_above(rows, current.rights[panels])
            masses += np.bincount(panels, law_masses, size)
            means += np.bincount(panels, laws.weights[rows] * law_means, size)
            shaped = 2 * misses[batch] < law_masses
            errors = np.where(shaped, misses[batch], law_masses)
            current.errors[:] += np.bincount(panels, errors, size) * ~current.are_points
            rows, panels = rows[shaped], panels[shaped]
            densities = laws.densities(rows, current.lefts[panels], offsets[panels])
            np.add.at(sums, panels, laws.weights[rows, None] * densities)
        weighted_amounts = np.exp(current.lefts[:, None] + offsets) * weights / 2
        added = sums @ to_legendre()
        levels = masses / widths - added[:, 0]
        missing_means = means / widths - (weighted_amounts * (sums + levels[:, None])).sum(axis=1)
        slopes = np.clip(missing_means / (weighted_amounts @ points), -3 * masses / widths, 3 * masses / widths)
        added[:, 0] += levels
        added[:, 1] += np.where(widths > _NARROWEST_SLOPED, slopes, 0.0)
        current.coefficients[:] += added

    def _next_round(self, current: _TabulationRound, split: Array, pairs: Array) -> _TabulationRound:
        """Return the two parts of each panel that is split, with what it held and the laws of these pairs."""
        rows = current.rows[pairs]
        panels = (np.cumsum(split) - 1)[current.panels[pairs]]  # numbered among those that are split
        lefts, rights = current.lefts[split], current.rights[split]
        cuts = self._cuts(lefts, rights, rows, panels)
        in_lower = self.lows[rows] < cuts[panels]
        in_upper = self._highs[rows] > cuts[panels]
        # Each panel's series is read at the Gauss points of its two parts, and so fitted to each of them.
        points = (1 + gauss(ORDER)[0]) / 2
        share = ((cuts - lefts) / (rights - lefts))[:, None]
        series = current.coefficients[split].T[:, :, None]
        values = [
            legendre.legval(2 * x - 1, series, tensor=False) for x in (share * points, share + (1 - share) * points)
        ]
        return _TabulationRound(
            lefts=np.append(lefts, cuts),
            rights=np.append(cuts, rights),
            coefficients=np.concatenate(values) @ to_legendre(),
            errors=np.tile(current.errors[split], 2),
            rows=np.append(rows[in_lower], rows[in_upper]),
            panels=np.append(panels[in_lower], panels[in_upper] + lefts.size),
        )

    def _cuts(self, lefts: Array, rights: Array, rows: Array, panels: Array) -> Array:
        """Return where to split each panel: at the break in its laws that is nearest to its middle, or else there.

        A break is the top of a law, or an end of the window of a law that is far narrower than the panel.
        """
        laws = self._laws
        cuts = (lefts + rights) / 2
        widths = (rights - lefts)[panels]
        lows, highs = self.lows[rows], self._highs[rows]
        cut_out = _CUT_OUT_RATIO * (highs - lows) < widths
        breaks = np.where(cut_out, np.where(highs < rights[panels], highs, lows), laws.log_tops[rows])
        usable = (breaks > lefts[panels]) & (breaks < rights[panels]) & (cut_out | (widths <= laws.widths[rows]))
        furthest_first = np.flatnonzero(usable)[np.argsort(-np.abs(breaks - cuts[panels])[usable])]
        cuts[panels[furthest_first]] = breaks[furthest_first]  # the last assignment to each panel stands
        return cuts
