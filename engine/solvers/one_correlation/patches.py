"""Which states and which grid serve each amount of a total, and how they are refined within a budget of work.

A total of discrete risks with a common unit is exact on its lattice. Any other starts as a short series. More states
and more terms are added as its errors ask. Where teeth keep a series from settling, a fine lattice takes over, whose
error is bounded however the total is shaped.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from engine.core.lazy import cached_property
from engine.core.progress import tell
from engine.model.dependence import Dependence
from engine.numerics.sequences import common_unit
from engine.numerics.series import Evaluation
from engine.solvers.one_correlation.grids import Cells, Grid, Waves
from engine.solvers.one_correlation.patch import RARE, Basis, CopulaPatch
from engine.solvers.one_correlation.risk_tail import RiskTail
from engine.solvers.one_correlation.states import States

_GROWTHS, _ROUNDING = (4.0, 12.0), 1e-14  # the range of the log of how far a grid magnifies its rounding, and that
_EXACT_GROWTH = 10.0  # less for an exact lattice, whose only error is its rounding
_FIRST_TERMS, _TOOTHED_TERMS = 256, 2**13  # of a series at the highest growth; a longer one is no match for a lattice
_ROOM, _LATTICE_ROOM = 1.3, 1.03  # past the amount that a patch is made for
_BLUR = 2.6  # times the root of the risks: steps that their roundings pass with a chance of 3e-6 (Hoeffding)
_MOST_VALUES, _MOST_TABLE = 2**24, 2**24  # held in memory by a patch, and by the states
# The work of a pass, in nanoseconds: for a risk and a term in each state, for each loading there, and for each column.
_STATE, _LOADING, _COLUMN = 3.0, 0.14, 80.0
_WORK, _WORK_EACH = 1e9, 2e7  # allowed for a patch, and more for each risk
_LIGHT_WORK, _EXACT_WORK = 0.1, 4.0  # times that: for an exact lattice that is tried first, and for one at all
_EACH, _AHEAD = 0.7, 10.0  # of the error wanted, for each cause; and how far below that more states aim, to be the last
_WEAK, _ALONG = 0.08, 0.6  # a correlation with which S matters more than Y; the first step in the one that matters less
_SEPARATION = 0.03  # of the tolerance, for the basis
_STRONGEST = 0.9999  # a correlation past which the states are too many even to count
_KEPT = 40  # patches

Read = Callable[[CopulaPatch], Evaluation]
Wanted = Callable[[CopulaPatch, Evaluation], tuple[float, float]]


def integrable(dependence: Dependence, risks: int) -> bool:
    """Whether the copula has one correlation that is not negative, and its states will not be too many."""
    if dependence.common_correlation is None or not 0 <= dependence.common_correlation <= _STRONGEST:
        return False
    return States(dependence, _first_steps(dependence, risks, 1e-5), (1e-7, 1e-11)).cost <= _MOST_TABLE / 2


def _first_steps(dependence: Dependence, risks: int, tolerance: float) -> tuple[float, float]:
    """From the step that would serve one risk. The more there are, the more sharply their total turns.

    It turns along one line, so once that is crossed finely in one direction, it is smoother in the other.
    """
    correlation, dof = dependence.common_correlation or 0.0, dependence.dof or math.inf
    step = math.pi / math.sqrt(2 * math.log(8 / tolerance)) * (1 + risks / 4) ** -0.25
    if correlation > _WEAK:
        return step * math.sqrt(1 - correlation), _ALONG / math.sqrt(1 + (2.6 + 1.3 * math.log(risks)) / dof)
    return _ALONG, step / math.sqrt(1 + 1.3 / dof)


class Patches:
    """Chances down to the `rarest`, of good years and of bad ones, are wanted to a relative `tolerance`.

    `effort` scales the work that is allowed.
    """

    def __init__(
        self,
        tables: Sequence[RiskTail],
        dependence: Dependence,
        rarest: tuple[float, float],
        tolerance: float,
        effort: float = 1.0,
    ) -> None:
        self._tables, self._dependence, self._rarest, self.tolerance = tables, dependence, rarest[1], tolerance
        self.faint = tolerance * rarest[0] / 20, tolerance * rarest[1] / (20 * len(tables))
        self._growth = float(np.clip(math.log(tolerance * min(rarest) / _ROUNDING / len(tables) ** 0.5), *_GROWTHS))
        self._work, self._toothed = effort * (_WORK + _WORK_EACH * len(tables)), any(x.is_spiky for x in tables)
        self._patches: list[CopulaPatch] = []

    @cached_property
    def _basis(self) -> Basis:
        return self._first_basis

    @cached_property
    def _first_basis(self) -> Basis:
        steps = _first_steps(self._dependence, len(self._tables), self.tolerance)
        return self._separated(States(self._dependence, steps, self.faint))

    @cached_property
    def _unit(self) -> float | None:
        if not all(table.discrete for table in self._tables):
            return None
        amounts = np.concatenate([table.atoms[0] for table in self._tables])
        return common_unit(amounts[amounts > 0])

    @property
    def steps(self) -> tuple[float, float]:
        return self._basis.states.steps

    def relax(self) -> None:
        """Start the next patch from the fewest states again."""
        self._basis = self._first_basis

    def at(self, y: float, room: float = _ROOM) -> CopulaPatch:
        """The latest patch that holds this amount, or a new one."""
        self._patches = [patch for patch in self._patches if not patch.spoilt]
        if known := next((x for x in reversed(self._patches) if x.grid.low <= y <= x.grid.high), None):
            return known
        terms = 2 ** round(math.log2(_FIRST_TERMS * _GROWTHS[1] / self._growth))
        exact = self._exact(room * y, _LIGHT_WORK * self._most_terms(self._basis))
        return self._new(exact or Waves(room * y, self._growth, terms))

    def sharpened(self, y: float, read: Read, wanted: Wanted) -> CopulaPatch:
        """A patch on which a figure at this amount has the error that is wanted, or as nearly as the budget allows.

        Of the two errors, the first is for a series. The second is enough where only a lattice would do better.
        """
        patch = best = self.at(y)
        least = math.inf
        while True:
            found = read(patch)
            fine, enough = wanted(patch, found)
            truncation, ripple, rounding = (float(np.max(part)) for part in found[1:])
            best, least = (patch, found.error) if np.max(found.error) < np.max(least) else (best, least)
            grid, goal = None, max(fine, rounding) * _EACH
            if ripple > max(goal, truncation / 8) and self._refined(patch, y, goal / ripple / _AHEAD):
                grid = patch.grid if patch.grid.terms <= self._most_terms(self._basis) else self._shorter(patch, y)
            if truncation > max(goal, ripple * (grid is None) / 2):
                grid = self._longer(patch, y, truncation / goal, truncation > max(enough, rounding)) or grid
            if grid is None:
                self._patches = [*(x for x in self._patches if x is not best), best]
                return best
            self._patches = [x for x in self._patches if x is not patch]
            patch = self._new(grid)

    def _new(self, grid: Grid) -> CopulaPatch:
        tell("Adding up the risks")
        self._patches = [x for x in self._patches[-_KEPT:] if x.finished]
        self._patches.append(CopulaPatch(self._tables, self._basis, grid))
        return self._patches[-1]

    def _separated(self, states: States) -> Basis:
        return Basis(
            states,
            *states.separated(self.tolerance * _SEPARATION, len(self._tables), self._rarest * RARE),
            self.tolerance,
        )

    def _most_terms(self, basis: Basis, effort: float = 1.0) -> float:
        states, rank = basis.loadings.shape
        each = states * (_STATE + _LOADING * rank) + _COLUMN * rank
        return min(effort * self._work / each, _MOST_VALUES / rank) / len(self._tables)

    def _refined(self, patch: CopulaPatch, y: float, share: float) -> bool:
        """Take more states if they are affordable, so that this share of their error is left."""
        if patch.basis is not self._basis:
            return True
        ripples = patch.ripples(y) / (abs(float(patch.value(y))) + self.faint[1]) + 1e-300
        goal = share * ripples.sum() / 3
        # An error falls about as exp(-c / step^2). One along the diagonal is left to the finer step.
        ripples[np.argmin(self.steps)] += ripples[2]
        factors = np.sqrt(np.log(2 / np.minimum(ripples[:2], 1)) / math.log(2 / min(goal, 1.0)))
        factors = np.where(ripples[:2] > goal, np.clip(0.95 * factors, 0.35, 0.85), 1.0)
        for power in (1.0, 0.5):
            first, second = np.array(self.steps) * factors**power
            states = States(self._dependence, (float(first), float(second)), self.faint)
            if len(self._basis.states) < len(states) and states.cost <= _MOST_TABLE:
                basis = self._separated(states)
                if self._most_terms(basis) >= _FIRST_TERMS / 4:
                    self._basis = basis
                    return True
        return False

    def _shorter(self, patch: CopulaPatch, y: float) -> Grid:
        """For more states than this grid can afford. A series is never cut, since then it would not serve at all."""
        return patch.grid if isinstance(patch.grid, Waves) else self._lattice(y)

    def _longer(self, patch: CopulaPatch, y: float, excess: float, lattice: bool) -> Grid | None:
        grid, most = patch.grid, self._most_terms(self._basis)
        if isinstance(grid, Cells):
            finer = self._lattice(y) if lattice and grid.blur else None
            return finer if finer and (finer.step < 0.7 * grid.step or not finer.blur) else None
        if exact := self._exact(_LATTICE_ROOM * y, self._most_terms(self._basis, _EXACT_WORK)):
            return exact
        terms = grid.terms * (4 if excess > 1000 or self._toothed else 2)
        terms = min(terms, 2 ** int(math.log2(max(most / (1 + self._toothed), 1))))
        if grid.terms < terms and not (self._toothed and terms > _TOOTHED_TERMS):
            return Waves(grid.high, self._growth, terms)
        return self._lattice(y) if lattice and self._toothed else None

    def _exact(self, high: float, terms: float) -> Cells | None:
        growth = min(self._growth, _EXACT_GROWTH)
        if not self._unit or Cells.terms_for(count := high / self._unit + 4, growth) > terms:
            return None
        return Cells(self._unit, math.ceil(count), growth, 0)

    def _lattice(self, y: float) -> Cells:
        risks, most = (
            sum(bool(table.lasts.size > 1 or table.firsts[0]) for table in self._tables),
            self._most_terms(self._basis),
        )
        blur = min(risks, math.ceil(_BLUR * math.sqrt(risks)))
        count = min(most / Cells.terms_for(1, self._growth), (blur + 1) / max(self.tolerance, 7e-6))
        count = math.ceil(max(count, 200 * (blur + 2)))
        return self._exact(_LATTICE_ROOM * y, self._most_terms(self._basis, _EXACT_WORK)) or Cells(
            _LATTICE_ROOM * y / count, count, self._growth, blur
        )
