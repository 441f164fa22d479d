"""The patches of a sum of risks under a copula with a common state, and how they are refined within a budget of work.

A patch (`CopulaPatch`) is the sum's distribution over one range of amounts. It has two settings. Its states are the
values of the copula's common variables over which it averages, and they come with a basis, which is a few functions
that stand for all of them. Its grid is the Fourier series or the lattice on which it adds up the risks. `Patches`
chooses both for each amount that `Integrated` asks about, and keeps the patches for later amounts.

A sum of discrete risks with a common unit is exact on its lattice. Any other starts as a short series, and gets more
states and more terms as its errors ask. Where spiky risks, which have atoms or several humps, keep a series from
settling, a fine lattice takes over, whose error is bounded however the sum is shaped.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.numerics.sequences import common_unit
from engine.numerics.series import Evaluation
from engine.solvers.common_state.grids import Grid, LatticeGrid, SeriesGrid
from engine.solvers.common_state.patch import RARE_SHARE, Basis, CopulaPatch
from engine.solvers.common_state.risk_tail import RiskTail
from engine.solvers.common_state.states import CommonVariables, States, StateSteps, YearChances

# A grid magnifies the rounding of a transform, which is about this, by the factor exp(growth).
_ROUNDING = 1e-14
# The range of the growth. More of it lets a grid cover its amounts with fewer terms.
_LEAST_GROWTH = 4.0
_MOST_GROWTH = 12.0
# An exact lattice has no more than this, since rounding is its only error.
_MOST_EXACT_GROWTH = 10.0

# The terms of a first series at the most growth.
_FIRST_TERMS = 256
# The most terms of a series for spiky risks. A longer one is no match for a lattice.
_MOST_SPIKY_TERMS = 2**13
# A first patch reaches this many times as far as the amount that it is made for, and a fine lattice this many.
_FIRST_MARGIN = 1.3
_LATTICE_MARGIN = 1.03
# Rounding n risks to a lattice moves their sum by more than this many times sqrt(n) steps with a chance of 3e-6, by
# Hoeffding's inequality.
_DISPLACEMENT = 2.6
# That displacement need be no smaller a share of a lattice than this, and may be no larger than 1 over this.
_FINEST_DISPLACEMENT = 7e-6
_LEAST_POINTS_PER_DISPLACEMENT = 200

# The time that one term of one risk takes, in nanoseconds: in each state, for each function of the basis in each state,
# and for the transform of each such function.
_TIME_PER_STATE = 3.0
_TIME_PER_LOADING = 0.14
_TIME_PER_COLUMN = 80.0
# The nanoseconds that a patch is allowed, and the further ones for each risk.
_TIME_ALLOWED = 1e9
_TIME_ALLOWED_PER_RISK = 2e7
# An exact lattice is tried first if it takes this share of that time, and is used at all if it takes this multiple.
_QUICK_EXACT_TIME = 0.1
_SLOW_EXACT_TIME = 4.0
# The most values that a patch, and the states' table, may hold in memory.
_MOST_PATCH_VALUES = 2**24
_MOST_TABLE_VALUES = 2**24
# The finished patches that are kept for later amounts.
_MOST_KEPT_PATCHES = 40

# The grid and the states may each have this share of the error that is wanted.
_SHARE_PER_CAUSE = 0.7
# Finer states aim at this many times less error than they need, so that they are the last.
_OVERSHOOT = 10.0
# The share of the tolerance to which the basis is found.
_BASIS_SHARE = 0.03
# If the chances in a state turn over less than this width of the normal score, the states are too many even to count.
_LEAST_WIDTH = 1e-3


class WantedErrors(NamedTuple):
    """The error that is wanted of a `series`, and a larger one, past which a `lattice` is worth its time."""

    series: float
    lattice: float


def integrable(common: CommonVariables, risks: int) -> bool:
    """Return whether the states of a copula will not be too many."""
    if common.width < _LEAST_WIDTH:
        return False
    usual_states = common.states(_first_steps(common, risks, 1e-5), YearChances(good=1e-7, bad=1e-11))
    return usual_states.table_size <= common.largest_first_table


def _first_steps(common: CommonVariables, risks: int, tolerance: float) -> StateSteps:
    """Return the first steps between states. The more risks there are, the more sharply their sum's tail turns."""
    step_for_one_risk = math.pi / math.sqrt(2 * math.log(8 / tolerance))
    return common.first_steps(step_for_one_risk * (1 + risks / 4) ** -0.25, risks)


class Patches:
    """The patches of the sum of the risks that have these `tables`.

    Chances down to the `rarest` are wanted to a relative `tolerance`. `time_factor` scales the time that is allowed.
    """

    def __init__(
        self,
        tables: Sequence[RiskTail],
        common: CommonVariables,
        rarest: YearChances,
        tolerance: float,
        time_factor: float = 1.0,
    ) -> None:
        self._tables = tables
        self._common = common
        self._rarest = rarest
        self.tolerance = tolerance
        risks = len(tables)
        self._negligible = YearChances(good=tolerance * rarest.good / 20, bad=tolerance * rarest.bad / (20 * risks))
        affordable_growth = math.log(tolerance * min(rarest) / _ROUNDING / risks**0.5)
        self._growth = float(np.clip(affordable_growth, _LEAST_GROWTH, _MOST_GROWTH))
        self._time_allowed = time_factor * (_TIME_ALLOWED + _TIME_ALLOWED_PER_RISK * risks)
        self._is_spiky = any(table.is_spiky for table in tables)
        self._patches: list[CopulaPatch] = []  # the latest or best comes last

    def at(self, y: float, margin: float = _FIRST_MARGIN) -> CopulaPatch:
        """Return the latest patch that holds the amount y, or a new one that reaches `margin` times as far."""
        self._patches = [patch for patch in self._patches if not patch.is_spoilt]
        for patch in reversed(self._patches):
            if patch.grid.low <= y <= patch.grid.high:
                return patch
        terms = 2 ** round(math.log2(_FIRST_TERMS * _MOST_GROWTH / self._growth))
        exact = self._exact_lattice(margin * y, _QUICK_EXACT_TIME * self._most_terms(self._basis))
        return self._new_patch(exact or SeriesGrid(margin * y, self._growth, terms))

    def sharpened(
        self,
        y: float,
        read: Callable[[CopulaPatch], Evaluation],
        wanted: Callable[[CopulaPatch, Evaluation], WantedErrors],
    ) -> CopulaPatch:
        """Return a patch at y on which a figure has the error that is wanted, or as nearly as the budget allows.

        `read` takes the figure from a patch, and `wanted` says from that reading what its error should be.
        """
        patch = self.at(y)
        best = patch
        least_error = math.inf
        while True:
            figure = read(patch)
            if np.max(figure.error) < least_error:
                best = patch
                least_error = np.max(figure.error)
            grid = self._next_grid(patch, y, figure, wanted(patch, figure))
            if grid is None:
                self._patches = [*(other for other in self._patches if other is not best), best]
                return best
            self._patches = [other for other in self._patches if other is not patch]
            patch = self._new_patch(grid)

    def reset_states(self) -> None:
        """Start the next patch from the fewest states again."""
        self._basis = self._first_basis

    @cached_property
    def _basis(self) -> Basis:
        """The basis, with its states, that the next patch will have. Refining replaces it."""
        return self._first_basis

    @cached_property
    def _first_basis(self) -> Basis:
        steps = _first_steps(self._common, len(self._tables), self.tolerance)
        return self._basis_for(self._common.states(steps, self._negligible))

    @cached_property
    def _unit(self) -> float | None:
        """The unit of which every risk's loss is a multiple, if there is one."""
        if not all(table.discrete for table in self._tables):
            return None
        amounts = np.concatenate([table.atoms.distances for table in self._tables])
        return common_unit(amounts[amounts > 0])

    def _basis_for(self, states: States) -> Basis:
        rarest = self._rarest.bad * RARE_SHARE
        loadings, columns = states.factorised(self.tolerance * _BASIS_SHARE, len(self._tables), rarest)
        return Basis(states, loadings, columns, self.tolerance)

    def _new_patch(self, grid: Grid) -> CopulaPatch:
        """Make a patch, and forget those that still hold the memory for finishing."""
        report_progress("Adding up the risks")
        self._patches = [patch for patch in self._patches[-_MOST_KEPT_PATCHES:] if patch.finished]
        self._patches.append(CopulaPatch(self._tables, self._basis, grid))
        return self._patches[-1]

    def _most_terms(self, basis: Basis, time_factor: float = 1.0) -> float:
        """Return the most terms that the time and the memory allow a grid to have with this basis."""
        states, columns = basis.loadings.shape
        time_per_term = states * (_TIME_PER_STATE + _TIME_PER_LOADING * columns) + _TIME_PER_COLUMN * columns
        return min(time_factor * self._time_allowed / time_per_term, _MOST_PATCH_VALUES / columns) / len(self._tables)

    def _next_grid(self, patch: CopulaPatch, y: float, figure: Evaluation, wanted: WantedErrors) -> Grid | None:
        """Refine the states if a figure needs it. Return the grid of a better patch, or None if none is to be made."""
        from_grid = float(np.max(figure.truncation))
        from_states = float(np.max(figure.aliasing))
        unavoidable = float(np.max(figure.rounding))
        goal = max(wanted.series, unavoidable) * _SHARE_PER_CAUSE
        grid: Grid | None = None
        grid_goal = max(goal, from_states / 2)  # a finer grid is no use while the states' error is far larger
        if from_states > max(goal, from_grid / 8) and self._refine_states(patch, y, goal / from_states / _OVERSHOOT):
            grid = patch.grid
            grid_goal = goal
            # More states may leave time only for a coarser lattice. A shorter series would not serve at all.
            if isinstance(grid, LatticeGrid) and grid.terms > self._most_terms(self._basis):
                grid = self._fine_lattice(y)
        if from_grid > grid_goal:
            lattice_is_worthwhile = from_grid > max(wanted.lattice, unavoidable)
            return self._finer_grid(patch.grid, y, from_grid / goal, lattice_is_worthwhile) or grid
        return grid

    def _refine_states(self, patch: CopulaPatch, y: float, share: float) -> bool:
        """Take enough states to leave this share of their error at y. Return whether there are more than a patch's."""
        if patch.basis is not self._basis:
            return True
        errors = patch.state_errors(y) / (abs(float(patch.tail_value(y))) + self._negligible.bad) + 1e-300
        goal = share * errors.sum() / 3
        steps = self._basis.states.steps
        factors = self._common.step_factors(steps, errors, goal)
        for power in (1.0, 0.5):  # if all the way costs too much, half may not
            states = self._common.states(tuple((steps * factors**power).tolist()), self._negligible)
            if len(self._basis.states) < len(states) and states.table_size <= _MOST_TABLE_VALUES:
                basis = self._basis_for(states)
                if self._most_terms(basis) >= _FIRST_TERMS / 4:
                    self._basis = basis
                    return True
        return False

    def _finer_grid(self, grid: Grid, y: float, excess: float, lattice_is_worthwhile: bool) -> Grid | None:
        """Return a better grid than one whose error is `excess` times its goal, or None if none is affordable."""
        if isinstance(grid, LatticeGrid):
            if grid.is_exact or not lattice_is_worthwhile:
                return None
            finer = self._fine_lattice(y)
            return finer if finer.step < 0.7 * grid.step or finer.is_exact else None
        if exact := self._slow_exact_lattice(y):
            return exact
        most_terms = self._most_terms(self._basis)
        if self._is_spiky:
            most_terms /= 2  # the bound on its sawtooth takes a second product
        terms = grid.terms * (4 if excess > 1000 or self._is_spiky else 2)
        terms = min(terms, 2 ** int(math.log2(max(most_terms, 1))))
        if grid.terms < terms and not (self._is_spiky and terms > _MOST_SPIKY_TERMS):
            return SeriesGrid(grid.high, self._growth, terms)
        return self._fine_lattice(y) if lattice_is_worthwhile and self._is_spiky else None

    def _exact_lattice(self, high: float, most_terms: float) -> LatticeGrid | None:
        """Return the lattice of the risks' unit up to `high`, or None if they have none or it is too long."""
        if not self._unit:
            return None
        growth = min(self._growth, _MOST_EXACT_GROWTH)
        count = high / self._unit + 4
        if LatticeGrid.terms_for(count, growth) > most_terms:
            return None
        return LatticeGrid(self._unit, math.ceil(count), growth, displacement=0)

    def _slow_exact_lattice(self, y: float) -> LatticeGrid | None:
        return self._exact_lattice(_LATTICE_MARGIN * y, self._most_terms(self._basis, _SLOW_EXACT_TIME))

    def _fine_lattice(self, y: float) -> LatticeGrid:
        """Return an exact lattice just past y, or else one as fine as the tolerance needs and the budget allows."""
        if exact := self._slow_exact_lattice(y):
            return exact
        varying_risks = sum(bool(table.lasts.size > 1 or table.firsts[0]) for table in self._tables)
        displacement = min(varying_risks, math.ceil(_DISPLACEMENT * math.sqrt(varying_risks)))
        affordable = self._most_terms(self._basis) / LatticeGrid.terms_for(1, self._growth)
        needed = (displacement + 1) / max(self.tolerance, _FINEST_DISPLACEMENT)
        count = math.ceil(max(min(affordable, needed), _LEAST_POINTS_PER_DISPLACEMENT * (displacement + 2)))
        return LatticeGrid(_LATTICE_MARGIN * y / count, count, self._growth, displacement)
