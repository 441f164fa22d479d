"""Ruin with renewal arrivals, from lattices that do not fit the walk.

The probability of ruin is psi(u) = P(M + step > u), where M is the walk's maximum and has an atom q at zero. A lattice
blurs the jumps and corners of psi, so they are taken out before it is used:

- Jumps come from paths of atomic steps. These are listed from the capital on.
- The sharpest corners are those of q P(continuous step > u), which is computed by quadrature.

What is left has an error of order h^2 in the lattice's step h, whose coefficient does not depend on where atoms fall,
and Richardson's extrapolation removes it. The stated error adds up:

- the change in the extrapolation over four lattices;
- how far the table departs from a cubic near the capital, which shows any jump or corner that remains;
- on the atomic paths that were not followed, the change in ruin over the grain that the lattice may hide;
- the effect of a lower cap on the claims;
- wrapping and rounding.

The step is halved until the digits hold or the lattice is too long.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from engine.analyses.ruin.fall import Fall, Inverted, OnLattice
from engine.analyses.ruin.ladder import extended
from engine.analyses.ruin.paths import Listing, Points, follow
from engine.analyses.ruin.walk import NEVER, Walk
from engine.analyses.ruin.wiener_hopf import BORDER, Lengths, WalkLattice, spread
from engine.core.figure import Figure
from engine.core.lazy import cached_property
from engine.errors import ModelError
from engine.numerics import TIE, Array
from engine.numerics.quantiles import amount_exceeded, with_error
from engine.numerics.sequences import cubic

_LATTICES = 4  # three extrapolations, since two can agree by chance
_FIRST_POINTS = 2**12  # of the finest lattice: any fewer save no time
_MOST_POINTS = 2**19  # about half a second for all the lattices
_UTMOST_POINTS = 2**21  # for a walk that fewer could not resolve at all: two seconds and 300 MB
_MOST_PLACES = 2**20  # listed for one capital: about 0.1 s
_RESOLVED = 16  # points of the finest lattice to a typical step, so that the coarsest has two
_BARELY = 2  # with fewer, the coarser lattices are a different walk
_UNSETTLED = 1e-3  # a shortfall of the renewal measure that costs more than a coarse lattice does
_MOST_LEFT_OUT = 0.005  # of the chance of escape, by the cap: the estimate of that error is only first order
_SETTLED = 30  # mean steps, after which the renewal measure of light-tailed waits is flat
_REGULAR = 0.2  # the coefficient of variation at which that many waits damp a ripple by 1e-10
_LOWER_CAP = 0.35  # an error that falls even as slowly as cap^-0.4 then changes by half of itself
_SAFETY = 2.0  # makes a change cover an error of which it is half
_SMEAR = 3  # cells on either side over which a lattice spreads a jump of a ladder height
_PAST_ATOM = 1.25  # times a distant atom: from here on a series no longer feels its corner
_CORNERS = 4  # the likeliest places at which the first step is computed by quadrature
_SEARCH_SHARE = 16  # a search for a capital lists this many times less at each of its trials

_OFFSETS = np.arange(3 - BORDER, BORDER - 3)  # cells around a capital: more than the lattice smears a jump over
_HERE = -_OFFSETS[0]
_POWERS = np.vander(_OFFSETS / BORDER, 4)
_NOT_CUBIC = np.eye(_OFFSETS.size) - _POWERS @ np.linalg.pinv(_POWERS)
_JUMP_SHOWN = 0.2  # the least part of a smeared jump that shows as a departure from a cubic


def renewal_fall(walk: Walk, coefficient: float, digits: int) -> Fall:
    """`coefficient` is the adjustment coefficient, or NaN."""
    if walk.discrete and walk.unit:
        whole = Lengths.around(walk, coefficient, walk.claim.top)
        if whole.period <= _MOST_POINTS * walk.unit:
            return OnLattice(WalkLattice(walk, whole, walk.unit))
    return ExtrapolatedFall(walk, _lengths(walk, coefficient, digits), digits)


def _effort(digits: int) -> int:
    """Doubles with each digit from the fourth to the sixth. Lattices and listings grow as its square."""
    return 2 ** min(max(digits - 3, 0), 3)


def _lengths(walk: Walk, coefficient: float, digits: int) -> Lengths:
    """With a cap by which the renewal measure has settled, if a lattice can span that."""
    income, effort = walk.income, _effort(digits)
    least = _SETTLED * max(law.moments.mean / law.positive_mass for law in (walk.claim, income))
    while income.excess(least / 2) * walk.claim.excess(least / 2) > _MOST_LEFT_OUT * walk.margin**2 and least < 1e200:
        least *= 2
    # Regular waits make the measure ripple for longer, and a long tail makes it sink for longer still.
    regular = income.atomic.amounts.size or income.moments.sd < _REGULAR * income.moments.mean
    sinking = min(float(income.isf(10.0 ** -(digits + 3))), least * effort**2)
    lengths = Lengths.around(walk, coefficient, max(least * (2 * effort if regular else 1), sinking))
    while lengths.cap > least:
        settled = income.excess(lengths.cap / 4) < _UNSETTLED * walk.margin
        if lengths.period <= _MOST_POINTS * walk.typical / (_RESOLVED if settled else _BARELY):
            break
        lengths = Lengths.around(walk, coefficient, max(lengths.cap / 2, least))
    return lengths


class ExtrapolatedFall:
    def __init__(self, walk: Walk, lengths: Lengths, digits: int) -> None:
        self._walk, self._lengths, self._digits, self._tolerance = walk, lengths, digits, 0.5 * 10.0**-digits
        share = (_effort(digits) / _effort(6)) ** 2
        self._work = int(_MOST_PLACES * share)
        self._least_step = lengths.period / (_MOST_POINTS * share)
        step = self._first_step()
        self._tables = [WalkLattice(walk, lengths, step * 2**k) for k in range(_LATTICES)]  # the finest first
        self._recapped: list[WalkLattice] = []  # a pair that differ only in the cap
        if lengths.cuts(walk.claim):
            lower = replace(lengths, cap=_LOWER_CAP * lengths.cap)
            self._recapped = [self._tables[1], WalkLattice(walk, lower, 2 * step)]
        self._stretched: ExtrapolatedFall | None = None
        self._extensions: dict[WalkLattice, Inverted] = {}

    def probability(self, capital: float) -> Figure:
        if wider := self._wider(capital):
            return wider.probability(capital)
        return self._figure(capital, self._work, lambda value: self._tolerance * value)

    def capital(self, target: float) -> Figure:
        work = self._work // _SEARCH_SHARE
        guess = self.rough_capital(target)
        if target < self._tables[0].ruin[-BORDER]:
            return wider.capital(target) if (wider := self._wider(guess)) else self._far_capital(target)
        slope = target / self._lengths.extent
        if guess:
            before, after = self.drawn(np.array([0.9 * guess, min(1.1 * guess, self._lengths.extent)]))
            slope = max(slope, (before - after) / (0.2 * guess))
        self._figure(guess, work, lambda _: self._tolerance * (guess * slope or target))

        def tail(capital: float) -> Figure:
            return Figure(1.0) if capital < 0 else self._figure(capital, work, lambda _: math.inf)

        found = 0.0
        if tail(0.0).value > target:
            step = self._tables[0].step
            guess = max(self.rough_capital(target), step)
            leap = 1 + 2 * step / guess
            found = amount_exceeded(tail, target, guess, (0.0, math.inf), self._tolerance / 16, leap).amount
        here = tail(found)
        if not found and here.value + here.error <= target:
            return Figure(0.0)
        start = max(min(1.2 * here.error / slope, self._tables[0].step), self._tolerance * found / 8)
        return with_error(tail, found, target, start)

    def rough_capital(self, target: float) -> float:
        table = self._tables[0]
        if target < table.ruin[-BORDER]:
            return self._extension(table).rough_capital(target)
        return table.step * int(np.count_nonzero(table.ruin > target))

    def drawn(self, capitals: Array) -> Array:
        table, far = self._tables[0], capitals > self._lengths.extent
        found = np.interp(capitals / table.step - 0.5, np.arange(table.ruin.size), table.ruin)
        found[far | (found < 10 * table.doubt(0.0))] = np.nan
        if far.any() and not self._vanished:
            found[far] = self._extension(table).drawn(capitals[far])
        return found

    def _wider(self, capital: float) -> ExtrapolatedFall | None:
        """Longer tables, for a capital among claim atoms beyond these. A series takes seconds at such a corner."""
        far = self._walk.claim.amounts[self._walk.claim.amounts > self._lengths.extent / _PAST_ATOM]
        if self._vanished or not far.size or not max(self._lengths.extent, far[0] / 2) < capital < _PAST_ATOM * far[-1]:
            return None
        lengths = self._lengths.stretched(_PAST_ATOM * far[-1])
        if lengths.period > _MOST_POINTS * self._walk.typical / _RESOLVED:
            return None
        self._stretched = self._stretched or ExtrapolatedFall(self._walk, lengths, self._digits)
        return self._stretched

    def _first_step(self) -> float:
        walk, period, typical = self._walk, self._lengths.period, self._walk.typical
        if period / _UTMOST_POINTS > typical / _BARELY:
            cause = "the loading is too small, or claims and waits too unequal in scale"
            raise ModelError(f"cannot be resolved: {cause}", "waiting")
        step = max(min(period / _FIRST_POINTS, typical / _RESOLVED), period / _MOST_POINTS)
        step = min(step, max(typical / _BARELY / 2, period / _UTMOST_POINTS))
        if walk.unit and walk.unit > 2**_LATTICES * self._least_step:  # then atomic paths that tie stay tied
            step = walk.unit / 2 ** max(math.floor(math.log2(walk.unit / step)), _LATTICES - 1)
        return step

    @cached_property
    def _vanished(self) -> bool:
        """Whether ruin at the end of the tables is lost in their noise."""
        return self._lengths.complete or self._tables[0].ruin[-BORDER] < 10 * self._tables[0].doubt(0.0)

    def _halve(self) -> bool:
        if (step := self._tables[0].step / 2) * TIE < self._least_step:
            return False
        self._tables = [WalkLattice(self._walk, self._lengths, step), *self._tables[:-1]]
        return True

    def _figure(self, capital: float, work: int, wanted: Callable[[float], float]) -> Figure:
        if capital > self._lengths.extent:
            return self._far_probability(capital)
        listing = self._listed(capital, work)
        order = np.argsort(-listing.followed.weights, kind="stable")[: 0 if self._walk.discrete else _CORNERS]
        corners = listing.followed.only(order)
        first = sum(weight * self._walk.continuous_tail(place) for place, weight in zip(*corners, strict=True))

        @cache
        def around(table: WalkLattice) -> tuple[Array, Array]:
            return _around(table, listing, corners)

        def value(table: WalkLattice) -> float:
            return listing.stopped + table.escape * first + float(sum(part[_HERE] for part in around(table)))

        capping = sum(_SAFETY * abs(value(table) - value(self._recapped[0])) for table in self._recapped[1:])
        while True:
            values = np.array([value(table) for table in self._tables])
            best, second, third = (4 * values[:-1] - values[1:]) / 3
            error = _SAFETY * max(abs(best - second), abs(second - third) / 4)
            error += _roughness(self._tables[0], *around(self._tables[0]))
            best = min(max(float(best), 0.0), 1.0)
            fixed = capping + self._doubt(capital, best)
            if error <= max(wanted(best), fixed) or not self._halve():
                return Figure(best, min(float(error + fixed), 1.0))

    def _listed(self, capital: float, work: int) -> Listing:
        walk, table = self._walk, self._tables[0]
        start = Points(np.array([capital]), np.ones(1))
        if walk.atoms is None:
            return Listing(start.only(np.zeros(1, dtype=bool)), start, 0.0)
        # A step must not lead off the tables, unless there is no ruin there.
        highest = math.inf if self._lengths.complete else self._lengths.extent + walk.atoms.places.min(initial=0.0)

        def chance(places: Array) -> Array:
            cells = np.clip(places / table.step - 2, 0, table.ruin.size - 1).astype(np.int64)
            return np.abs(table.ruin[cells]) + NEVER

        least = self._tolerance / 100 * float(chance(start.places)[0])  # a hundred such paths may all end on a jump

        def worth(points: Points) -> Array:
            return points.weights * chance(points.places) / least * (points.places <= highest)

        listing = follow(capital, walk.atoms, walk.largest_atom, worth, work)
        if walk.discrete:  # no continuous step leads on from a place that was followed
            return listing._replace(followed=start.only(np.zeros(1, dtype=bool)))
        return listing._replace(followed=listing.followed.merged((TIE - 1) * (capital + walk.largest_atom)))

    def _far_probability(self, capital: float) -> Figure:
        if self._vanished:
            end = self._figure(self._lengths.extent, 0, lambda _: math.inf)
            return Figure(0.0, end.value + end.error)
        found = self._beyond(lambda fall: fall.probability(capital))
        error = found.error + self._doubt(capital, found.value)
        if self._walk.atomic_mass:  # a third difference shows a jump that the lattice has smeared
            fall, step = self._extension(self._tables[0]), _SMEAR * self._tables[0].step
            error += abs(np.dot([1, -2, 2, -1], [fall.probability(capital + k * step).value for k in (-2, -1, 1, 2)]))
        return Figure(found.value, float(error))

    def _far_capital(self, target: float) -> Figure:
        found = self._beyond(lambda fall: fall.capital(target))
        fall, doubt = self._extension(self._tables[0]), self._doubt(found.value, target)
        moved = fall.capital(target - doubt).value - fall.capital(target).value if doubt < target / 2 else math.inf
        smeared = 2 * _SMEAR * self._tables[0].step if self._walk.atomic_mass else 0.0
        return Figure(found.value, found.error + abs(moved) + smeared)

    def _doubt(self, capital: float, probability: float) -> float:
        """The error that all the lattices share."""
        table = self._tables[0]
        return table.doubt(probability) + (_SAFETY * table.unsettled(capital, probability) if self._recapped else 0.0)

    def _beyond(self, figure: Callable[[Inverted], Figure]) -> Figure:
        """A figure past the tables, from the ladder heights of the two finest."""
        while True:
            fine, coarse = (figure(self._extension(table)) for table in self._tables[:2])
            change = _SAFETY * abs(fine.value - coarse.value)
            capped = [figure(self._extension(table)).value for table in self._recapped]
            fixed = 2 * fine.error + coarse.error + _SAFETY * abs(capped[0] - capped[1] if capped else 0.0)
            if change <= max(self._tolerance * fine.value, fixed) or not self._halve():
                return Figure(max(fine.value + (fine.value - coarse.value) / 3, 0.0), change + fixed)

    def _extension(self, table: WalkLattice) -> Inverted:
        if table not in self._extensions:
            self._extensions[table] = Inverted(extended(table, self._digits))
        return self._extensions[table]


def _around(table: WalkLattice, listing: Listing, corners: Points) -> tuple[Array, Array]:
    """What a table gives to the places left and to those followed, when they are moved by each of the offsets."""

    def summed(points: Points, values: Array) -> Array:
        if not points.places.size:
            return np.zeros(_OFFSETS.size)
        position = np.minimum(points.places, table.lengths.extent) / table.step + (BORDER - 0.5)
        if position.size * _OFFSETS.size < values.size:
            return points.weights @ cubic(values, position[:, None] + _OFFSETS)
        weights = spread(position, points.weights, values.size)[_HERE : values.size - _OFFSETS[-1]]
        return np.correlate(values, weights)

    left = summed(listing.left, table.stepped)
    if table.walk.discrete:
        return left, np.zeros(left.size)
    followed = summed(listing.followed, table.stepped) - summed(listing.followed, table.atomic)
    return left, followed - table.escape * summed(corners, table.first)


def _roughness(table: WalkLattice, left: Array, followed: Array) -> float:
    """The error from what is not smooth: jumps, seen or hidden, at the places left, and corners at the others."""
    jumps = np.abs(_NOT_CUBIC @ left).max() / _JUMP_SHOWN
    slope = table.walk.atomic_mass * abs(left[0] - left[-1]) / (left.size - 1)
    corners = np.abs(np.diff(followed[_HERE - 3 : _HERE + 4], 4)).max()
    return float(jumps + (slope and slope * table.grain) + corners)
