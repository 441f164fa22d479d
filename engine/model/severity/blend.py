"""A mixture of up to a million continuous laws, as one table, in time that grows only with their number.

The density is held as a polynomial on each of some panels of t, the logarithm of the amount. The work starts from one
panel. Each law that a panel's polynomial holds well enough is added to it, and the others are passed to its two halves.
So a law is evaluated only on the few panels that suit it, however fine others make the table. "Well enough" is a share
of the whole mixture's tail there, and a panel is parted at the top of a law if it has one, where the density breaks.

If the panels run out, a law that is left still keeps its mass and mean in each panel, and the table states the error.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from engine.core.lazy import cached_property
from engine.core.progress import tell
from engine.model.severity.continuous import Continuous, Humps
from engine.numerics import EPS, TIE, Array, limits_allowed
from engine.numerics.panels import ORDER, Panels, gauss, nodes, to_legendre

_TOLERANCE = 1e-11  # of the tail
_FLOOR = 1e-12  # a tail below this is held only to the same absolute error
_UNSEEN = 0.01  # of the tolerance: what may lie outside the laws' windows
_NOISE = 16 * EPS  # over its width: the rounding in a narrow law's density
_MOST_PANELS, _FEWEST_PARTED = 2**14, 64  # a round may use half of those that are left, and at least so many
_NEAR_TOP = 0.1  # of a panel's width: a top so near can hide mass between the last node and the edge
_SMEARED = 1e-3  # the error of a narrower panel is felt in full only within it, and elsewhere in proportion
_LOST = 16  # a law so many times narrower than its panel is cut out at its ends, and not sought by halving
_LEVEL = 1e-6  # in a narrower panel, the slope that keeps a mean is lost in rounding
_SMALLEST = 1e-280  # the table starts here if some law has mass below it
_PAIRS = 2**11  # of a law and a panel at once, whose values then fit in the processor's cache
_LARGEST_FEW = 16  # laws whose exact tails bound the mixture's from below, far out
_STANDS_OUT, _WORTH_HEARING = 1.5, 0.02  # a hump's density over that round it, and the share of all such humps


class Laws(ABC):
    """Many laws, each with a `weight`. Amounts are in a `unit` of their own size, and t is the logarithm of one.

    A law's density breaks at its log `top`. It has no feature narrower than `width` times a few, and left of its log
    `core` it is ever smoother. `mean` is that of the whole mixture, and `highest` is its top, both in money.
    """

    weights: Array
    tops: Array
    cores: Array
    widths: Array
    unit: float
    highest: float

    @abstractmethod
    def densities(self, rows: Array, lefts: Array, offsets: Array) -> Array:
        """In t, with a row of offsets from its left for each of these laws."""

    @abstractmethod
    def tails(self, rows: Array, t: Array) -> Array: ...

    @abstractmethod
    def means_above(self, rows: Array, t: Array) -> Array:
        """E[X; log X > t]."""

    @abstractmethod
    def window(self, chances: Array, upper: bool) -> Array:
        """For each law, a t above or below which it has at most this chance."""

    @abstractmethod
    def sure(self) -> tuple[Array, Array]:
        """For each law, a t and a chance with which it at least exceeds that."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, rows: Array) -> Array:
        """In money."""

    def moment(self, order: int) -> float | None:
        """Of the whole mixture, in money."""
        return None

    def narrow(self) -> Humps:
        """The parts of the laws that lie close round one amount, in money."""
        return np.empty(0), np.empty(0), np.empty(0)


class Blend(Continuous):
    @limits_allowed
    def __init__(self, laws: Laws) -> None:
        self._laws, self._unit, found = laws, laws.unit, _Tabulation(laws)
        edges, series = found.edges, found.coefficients
        total = float(series[:, 0] @ np.diff(edges))
        self._start = self._unit * math.exp(edges[0])
        rows = np.flatnonzero(found.lows == edges[0]) if self._start < 2 * _SMALLEST else np.empty(0, dtype=int)
        self._below = float(laws.weights[rows] @ (1 - laws.tails(rows, edges[0])))  # which is spread evenly from zero
        self._density = Panels(edges, series * ((1 - self._below) / total))
        shares, widths = found.errors / (self._density.integral_above(edges[:-1]) + _FLOOR), np.diff(edges)
        self._errors = np.concatenate([[self._below], found.errors, [0.0]])
        least = abs(1 - self._below - total) + _UNSEEN * _TOLERANCE
        self.doubt = float((shares * np.minimum(widths / _SMEARED, 1.0)).max()) + least
        self._grain = float((shares * np.minimum(widths, 1.0)).max()) + least

    @property
    def top(self) -> float:
        return self._laws.highest

    @limits_allowed
    def sf(self, y: Array) -> Array:
        tails = self._density.integral_above(np.log(y / self._unit))
        return np.clip(tails + self._below * np.maximum(1 - y / self._start, 0) if self._below else tails, y <= 0, 1.0)

    @limits_allowed
    def cdf(self, y: Array) -> Array:
        chances = self._density.integral_below(np.log(y / self._unit)) + self._below * np.minimum(y / self._start, 1)
        return np.clip(chances, y >= self.top, 1.0)

    @limits_allowed
    def log_pdf(self, y: Array) -> Array:
        t = np.log(y / self._unit)
        inside = np.maximum(self._density(t), 0) / y * (t < self._density.edges[-1])
        return np.log(np.where(y < self._start, self._below / self._start, inside))

    def moment(self, order: int) -> float | None:
        return self._laws.moment(order)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self._laws.sample(rng, np.searchsorted(self._bounds, rng.random(size), side="right"))

    def mesh(self, low: float, high: float) -> Array:
        inner = self._edges[(self._edges > low * TIE) & (self._edges * TIE < high)]
        return np.concatenate([[low], inner, [min(high, max(self._edges[-1], 2 * low))]])

    @limits_allowed
    def sf_error(self, y: Array) -> Array:
        return self._errors[np.searchsorted(self._density.edges, np.log(y / self._unit))]

    def area_doubt(self, y: Array) -> Array:
        return (self._grain * y + self._drift) * self.sf(y) + self.doubt * _FLOOR * y

    @cached_property
    @limits_allowed
    def humps(self) -> Humps:
        """Those of the laws that the others do not drown, with like ones joined."""
        masses, places, widths = self._laws.narrow()
        own, around = (self.sf(places - reach) - self.sf(places + reach) for reach in (widths, places / 2))
        seen = own / widths > _STANDS_OUT * around / (places / 2)
        seen &= masses[seen].sum() > _WORTH_HEARING
        kinds, kind = np.unique(np.round(4 * np.log2([places[seen], widths[seen]])), axis=1, return_inverse=True)
        return np.bincount(kind.ravel(), masses[seen]), 2 ** (kinds[0] / 4), 2 ** (kinds[1] / 4)

    @cached_property
    def _drift(self) -> float:
        """How far the table's mean is from the exact one."""
        x, weights = nodes(self._edges[:-1], self._edges[1:], ORDER)
        own = self._start + float((self.sf(x) * weights).sum())
        return abs(own - (self.moment(1) or own))

    @cached_property
    def _bounds(self) -> Array:
        return np.cumsum(self._laws.weights)[:-1]

    @cached_property
    def _edges(self) -> Array:
        """The table's own, and at least one in each octave."""
        own = self._density.edges
        octaves = np.arange(own[0], own[-1], math.log(2))
        wide = np.diff(own)[np.searchsorted(own, octaves, side="right") - 1] > math.log(2)
        return np.minimum(self._unit * np.exp(np.union1d(own, octaves[wide])), self.top)


@dataclass(frozen=True, eq=False)
class _Round:
    """Some panels, with what has been added to each, and the pairs of a law and a panel that are still open."""

    lefts: Array
    rights: Array
    coefficients: Array
    errors: Array  # in the tail, within each panel
    rows: Array
    panels: Array  # which rise


class _Tabulation:
    """The `edges`, and for each panel its `coefficients` and the `errors` of its tail."""

    def __init__(self, laws: Laws) -> None:
        self._laws, count = laws, laws.weights.size
        share = _UNSEEN * _TOLERANCE / count / laws.weights
        self.lows = np.maximum(laws.window(share, upper=False), math.log(_SMALLEST) - math.log(laws.unit))
        self._highs = laws.window(share * _FLOOR, upper=True)
        self._places, self._least_tails = self._tails_at_least()
        self._highs = np.maximum(laws.window(share * self._least(self._highs), upper=True), self.lows)
        self._highs = np.where(laws.tops - self._highs < TIE - 1, laws.tops, self._highs)  # where mass can be piled
        start, end = self.lows.min(keepdims=True), self._highs.max(keepdims=True)
        now = _Round(start, end, np.zeros((1, ORDER)), np.zeros(1), np.arange(count), np.zeros(count, dtype=int))
        done, room = [], _MOST_PANELS
        while now.lefts.size:
            misses = self._add(now)
            parted, open_pairs = self._worst(now, misses, max(room // 2, _FEWEST_PARTED)), misses > 0
            self._settle(now, np.flatnonzero(open_pairs & ~parted[now.panels]), misses)
            done.append([part[~parted] for part in (now.lefts, now.coefficients, now.errors)])
            now, room = self._halves(now, parted, open_pairs & parted[now.panels]), room - int(parted.sum())
        lefts, coefficients, errors = map(np.concatenate, zip(*done, strict=True))
        order = np.argsort(lefts)
        self.edges, self.coefficients, self.errors = (
            np.append(lefts[order], end),
            coefficients[order],
            errors[order],
        )

    def _tails_at_least(self) -> tuple[Array, Array]:
        laws, (sure, chances) = self._laws, self._laws.sure()
        places = np.linspace(sure.min(), self._highs.max(), 128)
        cells = np.searchsorted(places, sure, side="right") - 1
        tails = np.cumsum(np.bincount(cells, laws.weights * chances, places.size)[::-1])[::-1]
        largest = np.argpartition(-self._highs, min(_LARGEST_FEW, sure.size - 1))[:_LARGEST_FEW]
        return places, np.maximum(tails, laws.tails(largest, places[:, None]) @ laws.weights[largest])

    def _least(self, t: Array) -> Array:
        return np.append(self._least_tails, 0.0)[np.searchsorted(self._places, t)] + _FLOOR

    def _add(self, now: _Round) -> Array:
        """Add the laws that fit. Gives the error that each other pair would make."""
        laws, size = self._laws, now.lefts.size
        widths, (points, _) = now.rights - now.lefts, gauss(ORDER)
        allowed = _TOLERANCE * self._least(now.rights) / np.sqrt(np.bincount(now.panels, minlength=size) + 1e-9)
        offsets, sums = widths[:, None] * (1 + points) / 2, np.zeros((size, ORDER))
        errors = laws.weights[now.rows]  # for a panel too wide to be tried
        reach = laws.widths[now.rows] + 2 * np.maximum(laws.cores[now.rows] - now.rights[now.panels], 0)
        tried, fitting = np.flatnonzero(widths[now.panels] <= reach), np.zeros(now.rows.size, dtype=bool)
        ends = to_legendre()[:, [0, -2, -1]]
        for start in range(0, tried.size, _PAIRS):
            tell("Adding up the rows")
            pairs = tried[start : start + _PAIRS]
            rows, panels = now.rows[pairs], now.panels[pairs]
            values = laws.densities(rows, now.lefts[panels], offsets[panels])
            mass, *last = (values @ ends).T * widths[panels]
            misses = (np.abs(last[0]) + np.abs(last[1])) / ORDER
            if (near := np.flatnonzero(laws.tops[rows] < (now.rights + _NEAR_TOP * widths)[panels])).size:
                exact = self._masses(now, rows[near], panels[near])
                misses[near] = 4 * misses[near] + np.abs(mass[near] - exact)
            rounding = (_TOLERANCE / ORDER + _NOISE / laws.widths[rows]) * mass
            errors[pairs] = misses * laws.weights[rows]
            fitting[pairs] = fits = (errors[pairs] <= allowed[panels]) | (misses < rounding)
            firsts = np.flatnonzero(np.diff(panels, prepend=-1))
            values *= (laws.weights[rows] * fits)[:, None]
            sums[panels[firsts]] += np.add.reduceat(values, firsts)
        added = sums @ to_legendre()
        now.coefficients[:] += added
        # The laws' errors partly cancel, as the sum's own last terms show. Those can be small by chance.
        own = np.sqrt(np.bincount(now.panels[fitting], errors[fitting] ** 2, size))
        now.errors[:] += np.maximum(np.abs(added[:, -2:]).sum(axis=1) * widths / ORDER, own)
        return np.where(fitting, 0.0, np.fmin(errors, laws.weights[now.rows]))

    def _masses(self, now: _Round, rows: Array, panels: Array) -> Array:
        return self._laws.tails(rows, now.lefts[panels]) - self._laws.tails(rows, now.rights[panels])

    def _worst(self, now: _Round, misses: Array, most: int) -> Array:
        """Which panels are parted."""
        misses = np.bincount(now.panels, misses, now.lefts.size) / self._least(now.rights) * ~_is_point(now)
        parted = np.zeros(misses.size, dtype=bool)
        parted[np.argsort(-misses)[:most]] = True
        return parted & (misses > 0)

    def _settle(self, now: _Round, pairs: Array, misses: Array) -> None:
        """Add these laws as they are, or straight if that is little worse, and put each panel's mass and mean right."""
        laws, size, widths = self._laws, now.lefts.size, now.rights - now.lefts
        (points, weights), (masses, means), sums = gauss(ORDER), np.zeros((2, size)), np.zeros((size, ORDER))
        offsets = widths[:, None] * (1 + points) / 2
        for start in range(0, pairs.size, _PAIRS):
            tell()
            rows, panels, errors = (part[pairs[start : start + _PAIRS]] for part in (now.rows, now.panels, misses))
            own = laws.weights[rows] * self._masses(now, rows, panels)
            inside = laws.means_above(rows, now.lefts[panels]) - laws.means_above(rows, now.rights[panels])
            masses += np.bincount(panels, own, size)
            means += np.bincount(panels, laws.weights[rows] * inside, size)
            now.errors[:] += np.bincount(panels, np.where(shaped := 2 * errors < own, errors, own), size) * ~_is_point(
                now
            )
            rows, panels = rows[shaped], panels[shaped]
            np.add.at(sums, panels, laws.weights[rows, None] * laws.densities(rows, now.lefts[panels], offsets[panels]))
        amounts, added = np.exp(now.lefts[:, None] + offsets) * weights / 2, sums @ to_legendre()
        level = masses / widths - added[:, 0]
        slopes = (means / widths - (amounts * (sums + level[:, None])).sum(axis=1)) / (amounts @ points)
        added[:, 0] += level
        added[:, 1] += np.where(widths > _LEVEL, np.clip(slopes, -3 * masses / widths, 3 * masses / widths), 0.0)
        now.coefficients[:] += added

    def _halves(self, now: _Round, parted: Array, pairs: Array) -> _Round:
        rows, panels = now.rows[pairs], (np.cumsum(parted) - 1)[now.panels[pairs]]
        lefts, rights, laws = now.lefts[parted], now.rights[parted], self._laws
        cuts, widths, lows, highs = (lefts + rights) / 2, (rights - lefts)[panels], self.lows[rows], self._highs[rows]
        lost = _LOST * (highs - lows) < widths
        places = np.where(lost, np.where(highs < rights[panels], highs, lows), laws.tops[rows])
        breaks = (places > lefts[panels]) & (places < rights[panels]) & (lost | (widths <= laws.widths[rows]))
        nearest = np.flatnonzero(breaks)[np.argsort(-np.abs(places - cuts[panels])[breaks])]
        cuts[panels[nearest]] = places[nearest]  # the last for each panel is the nearest to its middle
        lower, upper = lows < cuts[panels], highs > cuts[panels]
        points = (1 + gauss(ORDER)[0]) / 2
        share, series = ((cuts - lefts) / (rights - lefts))[:, None], now.coefficients[parted].T[:, :, None]
        values = [
            legendre.legval(2 * x - 1, series, tensor=False) for x in (share * points, share + (1 - share) * points)
        ]
        return _Round(
            np.append(lefts, cuts),
            np.append(cuts, rights),
            np.concatenate(values) @ to_legendre(),
            np.tile(now.errors[parted], 2),
            np.append(rows[lower], rows[upper]),
            np.append(panels[lower], panels[upper] + lefts.size),
        )


def _is_point(now: _Round) -> Array:
    """Whether all the amounts in each panel count as the same."""
    return now.rights - now.lefts < (TIE - 1) * np.maximum(np.abs(now.lefts) / 16, 1.0)
