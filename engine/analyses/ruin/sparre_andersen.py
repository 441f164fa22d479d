"""The probability of ultimate ruin with renewal arrivals (the Sparre Andersen model), with its error.

The claims' lead over the premium is a random walk, whose increments are a claim less the premium earned before it.
`wiener_hopf` tabulates ruin for such a walk on a lattice. That is exact if every increment lies on the lattice.
Otherwise this file extrapolates from lattices of four different steps.

The probability of ruin is psi(u) = P(M + increment > u), where M is the walk's maximum and has an atom q at zero. A
lattice smears the jumps and corners of psi, so they are taken out before it is used:

- Jumps come from paths whose increments are all atoms. These paths are followed exactly, from the capital on.
- The sharpest corners are those of q P(continuous increment > u), which is computed by quadrature.

What is left has an error of order h^2 in the lattice's step h, whose coefficient does not depend on where atoms fall,
and Richardson's extrapolation removes it. The stated error adds up:

- the change in the extrapolation over the four lattices;
- how far the table departs from a cubic near the capital, which shows any jump or corner that remains;
- on the atomic paths that were not followed, the change in ruin over the widest stair that the lattice may hide;
- the effect of lowering the cap that the factorisation puts on the claims;
- wrapping and rounding in the FFTs.

The step is halved until the digits hold or the lattice is too long. A capital past the end of the tables is served by
a geometric sum of the tables' ladder heights.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from engine.analyses.ruin.atomic_paths import AtomicPaths, WeightedPoints, follow_atomic_paths
from engine.analyses.ruin.ladder_heights import renewal_ladder_sum
from engine.analyses.ruin.lattice_lengths import (
    BARELY_RESOLVED_POINTS,
    MOST_POINTS,
    RESOLVED_POINTS,
    LatticeLengths,
    settled_lengths,
    work_factor,
)
from engine.analyses.ruin.maximal_loss import InvertedMaximalLoss, LatticeMaximalLoss, MaximalLoss
from engine.analyses.ruin.random_walk import NEGLIGIBLE_CHANCE, RandomWalk
from engine.analyses.ruin.table_reading import ShiftedReadings, read_table, roughness_error
from engine.analyses.ruin.wiener_hopf import PADDING, WienerHopfTable
from engine.core.figure import Figure
from engine.core.lazy import cached_property
from engine.errors import ModelError
from engine.numerics import TIE_RATIO, Array
from engine.numerics.quantiles import amount_exceeded, with_error

# The number of lattices. They give three extrapolations, since two can agree by chance.
_LATTICES = 4
# The points with which the finest lattice starts. Any fewer save no time.
_FIRST_POINTS = 2**12
# The points allowed for a walk that fewer could not resolve at all: two seconds and 300 MB.
_UTMOST_POINTS = 2**21
# The most positions of atomic paths that are listed for one capital: about 0.1 s.
_MOST_PATH_WORK = 2**20
# A search for a capital lists this many times fewer positions at each of its trials.
_SEARCH_WORK_DIVISOR = 16
# The lower cap, as a share of the usual one. An error that falls as slowly as cap^-0.4 then changes by half of itself.
_LOWER_CAP_SHARE = 0.35
# The factor that makes a change cover an error of which it is half.
_SAFETY_FACTOR = 2.0
# The cells on either side over which a lattice smears a jump of a ladder height.
_SMEAR_CELLS = 3
# From this many times a distant atom of the claims on, a Fourier series no longer feels its corner.
_PAST_ATOM = 1.25
# The number of positions, the likeliest ones, at which the continuous increment is computed by quadrature.
_QUADRATURE_POSITIONS = 4


def renewal_maximal_loss(walk: RandomWalk, coefficient: float, digits: int) -> MaximalLoss:
    """Return the distribution of the walk's maximum, whose tail is the probability of ruin.

    `coefficient` is the adjustment coefficient, or NaN if there is none.
    """
    if walk.is_discrete and walk.unit:
        uncapped = LatticeLengths.with_cap(walk, coefficient, walk.claim.top)
        if uncapped.period <= MOST_POINTS * walk.unit:
            return LatticeMaximalLoss(WienerHopfTable(walk, uncapped, walk.unit))
    return ExtrapolatedMaximalLoss(walk, settled_lengths(walk, coefficient, digits), digits)


class _CapComparison(NamedTuple):
    """Two tables that differ only in the cap on the claims, so that their difference measures its effect."""

    usual: WienerHopfTable
    lower: WienerHopfTable


class ExtrapolatedMaximalLoss:
    """The distribution of the walk's maximum, extrapolated from lattices that become finer as figures need it."""

    def __init__(self, walk: RandomWalk, lengths: LatticeLengths, digits: int) -> None:
        self._walk = walk
        self._lengths = lengths
        self._digits = digits
        self._tolerance = 0.5 * 10.0**-digits
        share_of_full_work = (work_factor(digits) / work_factor(6)) ** 2
        self._path_work = int(_MOST_PATH_WORK * share_of_full_work)
        self._least_step = lengths.period / (MOST_POINTS * share_of_full_work)
        step = self._first_step()
        self._tables = [WienerHopfTable(walk, lengths, step * 2**k) for k in range(_LATTICES)]  # the finest first
        self._caps: _CapComparison | None = None
        if lengths.caps(walk.claim):
            with_lower_cap = replace(lengths, cap=_LOWER_CAP_SHARE * lengths.cap)
            self._caps = _CapComparison(self._tables[1], WienerHopfTable(walk, with_lower_cap, 2 * step))
        self._longer: ExtrapolatedMaximalLoss | None = None
        self._ladder_sums: dict[WienerHopfTable, InvertedMaximalLoss] = {}

    def probability(self, capital: float) -> Figure:
        """Return the probability that this capital is ever ruined."""
        if longer := self._longer_tables_for(capital):
            return longer.probability(capital)
        return self._extrapolate(capital, self._path_work, lambda probability: self._tolerance * probability)

    def capital(self, target: float) -> Figure:
        """Return the least capital at which the probability of ruin is at most the target."""
        guess = self.rough_capital(target)
        if self._is_past_tables(target):
            longer = self._longer_tables_for(guess)
            return longer.capital(target) if longer else self._far_capital(target)
        path_work = self._path_work // _SEARCH_WORK_DIVISOR
        slope = self._rough_slope(guess, target)
        # The lattices are refined once, at the guess, and then stay as they are while the capital is searched for.
        self._extrapolate(guess, path_work, lambda _: self._tolerance * (guess * slope or target))

        def tail(capital: float) -> Figure:
            return Figure(1.0) if capital < 0 else self._extrapolate(capital, path_work, _any_error)

        capital = 0.0
        if tail(0.0).value > target:
            step = self._finest.step
            guess = max(self.rough_capital(target), step)
            leap = 1 + 2 * step / guess
            capital = amount_exceeded(tail, target, guess, (0.0, math.inf), self._tolerance / 16, leap).amount
        probability = tail(capital)
        if not capital and probability.value + probability.error <= target:
            return Figure(0.0)
        error_guess = max(min(1.2 * probability.error / slope, self._finest.step), self._tolerance * capital / 8)
        return with_error(tail, capital, target, error_guess)

    def rough_capital(self, target: float) -> float:
        """Return that capital from the finest lattice alone, with no error."""
        if self._is_past_tables(target):
            return self._ladder_sum(self._finest).rough_capital(target)
        return self._finest.step * int(np.count_nonzero(self._finest.ruin > target))

    def curve(self, capitals: Array) -> Array:
        """Return the probabilities of ruin for a chart, with NaN where they are lost in rounding."""
        table = self._finest
        is_far = capitals > self._lengths.extent
        probabilities = np.interp(capitals / table.step - 0.5, np.arange(table.ruin.size), table.ruin)
        probabilities[is_far | (probabilities < table.noise_floor)] = np.nan
        if is_far.any() and not self._ruin_has_vanished:
            probabilities[is_far] = self._ladder_sum(table).curve(capitals[is_far])
        return probabilities

    # The lattices

    @property
    def _finest(self) -> WienerHopfTable:
        return self._tables[0]

    @cached_property
    def _ruin_has_vanished(self) -> bool:
        """Whether the probability of ruin at the end of the tables is lost in their rounding."""
        return self._lengths.ruin_vanishes or self._finest.ruin[-PADDING] < self._finest.noise_floor

    def _is_past_tables(self, target: float) -> bool:
        return bool(target < self._finest.ruin[-PADDING])

    def _first_step(self) -> float:
        """Return the first step of the finest lattice. Raises ModelError if no lattice can resolve the walk."""
        period = self._lengths.period
        scale = self._walk.scale
        if period / _UTMOST_POINTS > scale / BARELY_RESOLVED_POINTS:
            cause = "the loading is too small, or the claims are far larger or smaller than the premium between them"
            raise ModelError(f"ruin cannot be resolved for these waiting times, because {cause}", "waiting")
        step = max(min(period / _FIRST_POINTS, scale / RESOLVED_POINTS), period / MOST_POINTS)
        step = min(step, max(scale / BARELY_RESOLVED_POINTS / 2, period / _UTMOST_POINTS))
        unit = self._walk.unit
        if unit and unit > 2**_LATTICES * self._least_step:
            # If the atoms lie on all the lattices, atomic paths that end together still do so there.
            step = unit / 2 ** max(math.floor(math.log2(unit / step)), _LATTICES - 1)
        return step

    def _halve_step(self) -> bool:
        """Replace the coarsest lattice by one twice as fine as the finest. Return False if that would be too long."""
        step = self._finest.step / 2
        if step * TIE_RATIO < self._least_step:
            return False
        self._tables = [WienerHopfTable(self._walk, self._lengths, step), *self._tables[:-1]]
        return True

    def _shared_error(self, capital: float, probability: float) -> float:
        """Return the error that all the lattices have alike, so that comparing them does not show it."""
        settling = _SAFETY_FACTOR * self._finest.settling_error(capital, probability) if self._caps else 0.0
        return self._finest.numerical_error(probability) + settling

    # Capitals within the tables

    def _rough_slope(self, capital: float, target: float) -> float:
        """Return roughly how fast the probability of ruin falls near a capital at which it is about the target."""
        least_slope = target / self._lengths.extent
        if not capital:
            return least_slope
        before, after = self.curve(np.array([0.9 * capital, min(1.1 * capital, self._lengths.extent)]))
        slope: float = max(least_slope, (before - after) / (0.2 * capital))
        return slope

    def _extrapolate(self, capital: float, path_work: int, allowed_error: Callable[[float], float]) -> Figure:
        """Return the probability of ruin, halving the step until its error is within `allowed_error(probability)`."""
        if capital > self._lengths.extent:
            return self._far_probability(capital)
        paths = self._atomic_paths(capital, path_work)
        count = 0 if self._walk.is_discrete else _QUADRATURE_POSITIONS
        likeliest = paths.followed.only(np.argsort(-paths.followed.weights, kind="stable")[:count])
        continuous_tail = sum(
            weight * self._walk.continuous_tail(position) for position, weight in zip(*likeliest, strict=True)
        )

        @cache
        def readings(table: WienerHopfTable) -> ShiftedReadings:
            return read_table(table, paths, likeliest)

        def probability_on(table: WienerHopfTable) -> float:
            return paths.below_zero + table.survival * continuous_tail + readings(table).total

        cap_error = 0.0
        if self._caps:
            cap_error = _SAFETY_FACTOR * abs(probability_on(self._caps.lower) - probability_on(self._caps.usual))
        while True:
            values = np.array([probability_on(table) for table in self._tables])
            best, second, third = (4 * values[:-1] - values[1:]) / 3  # Richardson's extrapolation
            lattice_error = _SAFETY_FACTOR * max(abs(best - second), abs(second - third) / 4)
            lattice_error += roughness_error(self._finest, readings(self._finest))
            probability = min(max(float(best), 0.0), 1.0)
            fixed_error = cap_error + self._shared_error(capital, probability)  # which no finer step reduces
            if lattice_error <= max(allowed_error(probability), fixed_error) or not self._halve_step():
                return Figure(probability, min(float(lattice_error + fixed_error), 1.0))

    def _atomic_paths(self, capital: float, path_work: int) -> AtomicPaths:
        """Follow those atomic paths of the surplus from this capital that carry enough of the probability of ruin."""
        walk = self._walk
        table = self._finest
        start = WeightedPoints.single(capital)
        increments = walk.atomic_increments
        if increments is None:
            return AtomicPaths(followed=WeightedPoints.empty(), unfollowed=start, below_zero=0.0)
        # An increment must not lead off the tables, unless there is no ruin there.
        highest = math.inf
        if not self._lengths.ruin_vanishes:
            highest = self._lengths.extent + increments.positions.min(initial=0.0)

        def rough_ruin(positions: Array) -> Array:
            cells = np.clip(positions / table.step - 2, 0, table.ruin.size - 1).astype(np.int64)
            return np.abs(table.ruin[cells]) + NEGLIGIBLE_CHANCE

        # A hundred paths that each carry this much may all end on a jump.
        negligible = self._tolerance / 100 * float(rough_ruin(start.positions)[0])

        def importance(points: WeightedPoints) -> Array:
            return points.weights * rough_ruin(points.positions) / negligible * (points.positions <= highest)

        paths = follow_atomic_paths(capital, increments, walk.largest_atom, importance, path_work)
        if walk.is_discrete:  # no continuous increment leads on from a position that was followed
            return paths._replace(followed=WeightedPoints.empty())
        return paths._replace(followed=paths.followed.merged((TIE_RATIO - 1) * (capital + walk.largest_atom)))

    # Capitals past the tables

    def _longer_tables_for(self, capital: float) -> ExtrapolatedMaximalLoss | None:
        """Return longer tables if the capital lies among atoms of the claims beyond these tables, or else None.

        The sum of ladder heights is inverted by a Fourier series, which takes seconds at the corner of such an atom.
        """
        extent = self._lengths.extent
        atoms = self._walk.claim.amounts
        far_atoms = atoms[atoms > extent / _PAST_ATOM]
        if self._ruin_has_vanished or not far_atoms.size:
            return None
        if not max(extent, far_atoms[0] / 2) < capital < _PAST_ATOM * far_atoms[-1]:
            return None
        lengths = self._lengths.extended_to(_PAST_ATOM * far_atoms[-1])
        if lengths.period > MOST_POINTS * self._walk.scale / RESOLVED_POINTS:
            return None
        self._longer = self._longer or ExtrapolatedMaximalLoss(self._walk, lengths, self._digits)
        return self._longer

    def _far_probability(self, capital: float) -> Figure:
        if self._ruin_has_vanished:
            at_end = self._extrapolate(self._lengths.extent, 0, _any_error)
            return Figure(0.0, at_end.value + at_end.error)
        probability = self._extrapolate_far(lambda ladder_sum: ladder_sum.probability(capital))
        error = probability.error + self._shared_error(capital, probability.value)
        if self._walk.atomic_mass:  # a third difference shows a jump that the lattice has smeared
            ladder_sum = self._ladder_sum(self._finest)
            smear = _SMEAR_CELLS * self._finest.step
            nearby = [ladder_sum.probability(capital + k * smear).value for k in (-2, -1, 1, 2)]
            error += abs(np.dot([1, -2, 2, -1], nearby))
        return Figure(probability.value, float(error))

    def _far_capital(self, target: float) -> Figure:
        capital = self._extrapolate_far(lambda ladder_sum: ladder_sum.capital(target))
        ladder_sum = self._ladder_sum(self._finest)
        probability_error = self._shared_error(capital.value, target)
        shift = math.inf
        if probability_error < target / 2:
            shift = ladder_sum.capital(target - probability_error).value - ladder_sum.capital(target).value
        smear = 2 * _SMEAR_CELLS * self._finest.step if self._walk.atomic_mass else 0.0
        return Figure(capital.value, capital.error + abs(shift) + smear)

    def _extrapolate_far(self, figure_of: Callable[[InvertedMaximalLoss], Figure]) -> Figure:
        """Return a figure past the tables, extrapolated from the ladder heights of the two finest lattices."""
        while True:
            fine, coarse = (figure_of(self._ladder_sum(table)) for table in self._tables[:2])
            lattice_error = _SAFETY_FACTOR * abs(fine.value - coarse.value)
            cap_error = 0.0
            if self._caps:
                usual, lower = (figure_of(self._ladder_sum(table)).value for table in self._caps)
                cap_error = _SAFETY_FACTOR * abs(usual - lower)
            fixed_error = 2 * fine.error + coarse.error + cap_error
            if lattice_error <= max(self._tolerance * fine.value, fixed_error) or not self._halve_step():
                return Figure(max(fine.value + (fine.value - coarse.value) / 3, 0.0), lattice_error + fixed_error)

    def _ladder_sum(self, table: WienerHopfTable) -> InvertedMaximalLoss:
        """Return the geometric sum of a table's ladder heights, which reaches any capital."""
        if table not in self._ladder_sums:
            self._ladder_sums[table] = InvertedMaximalLoss(renewal_ladder_sum(table, self._digits))
        return self._ladder_sums[table]


def _any_error(_probability: float) -> float:
    """Allow any error, so that the lattices are not refined."""
    return math.inf
