"""A total under a copula with one correlation, with no sampling: given the state of the year, the risks are
independent."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Concatenate, ParamSpec, TypeVar

import numpy as np

from engine.core.figure import INFINITE, Figure
from engine.core.lazy import cached_property
from engine.core.progress import tell
from engine.distributions.loss_distribution import Curve, LossDistribution, density_between_atoms
from engine.distributions.question import Question
from engine.distributions.survey import TailSurvey
from engine.distributions.tail_table import score_of, table_of
from engine.methods.auto.steps import tidied
from engine.model.dependence import Dependence
from engine.numerics import EPS, TIE, Array, limits_allowed
from engine.numerics.quantiles import bracket, with_error
from engine.numerics.roots import root
from engine.numerics.sequences import multiples
from engine.numerics.series import Evaluation
from engine.solvers.one_correlation.grids import Cells
from engine.solvers.one_correlation.patch import CopulaPatch
from engine.solvers.one_correlation.patches import Patches
from engine.solvers.one_correlation.risk_tail import RiskTail
from engine.solvers.one_correlation.states import States
from engine.solvers.one_correlation.variance import joint_moments

USUAL_DIGITS, _MOST_DIGITS = 5, 8  # that are worked for unless others are typed; and that a patient user can have
_PATIENCE = 8.0  # times the usual work, for digits that were asked for
_PLOT_TOLERANCE, _PLOT_CHANCE, _PLOT_EFFORT = 3e-3, 1e-5, 0.25
_FUSSY = 6.0  # times a curve's error, since it shows as waves: the tail is drawn only where it holds to 3%
_SURVEY_DIGITS, _NEAR = 4, 1e-4  # a survey only bounds the tail below this share of its highest amount
_BLUR = 3e-5  # of an amount: about as finely as a lattice can tell the chances on either side of it apart
_FAINTEST = 1e-9  # an atom that is drawn

Amounts = TypeVar("Amounts", float, Array)
_P = ParamSpec("_P")
_R = TypeVar("_R")


def _in_turn(method: Callable[Concatenate[Integrated, _P], _R]) -> Callable[Concatenate[Integrated, _P], _R]:
    """Patches are finished in place, so the workers that share a total take turns."""

    @limits_allowed
    def locked(total: Integrated, /, *args: _P.args, **kwargs: _P.kwargs) -> _R:
        while not total._lock.acquire(timeout=0.02):
            tell()
        try:
            return method(total, *args, **kwargs)
        finally:
            total._lock.release()

    return locked


class Integrated(LossDistribution):
    @limits_allowed
    def __init__(self, losses: Sequence[LossDistribution], dependence: Dependence, question: Question) -> None:
        self._digits = min(question.digits, _MOST_DIGITS if question.effort.patient else USUAL_DIGITS)
        self._tables: list[RiskTail] = []
        for loss in losses:
            tell("Tabulating the risks", len(self._tables) / len(losses))
            self._tables.append(table_of(RiskTail, loss, question.some_levels, self._digits))
        self._dependence, self._top = dependence, sum(loss.bounds[1] for loss in losses)
        self._origin = tidied(sum(table.start for table in self._tables))
        self.moments = joint_moments([loss.moments for loss in losses], self._tables, dependence)
        lowest = min([*question.levels, *[0.01] * bool(question.amounts), 0.5])
        self._rarest = 2 * lowest, min(1 - question.level, 0.01)
        self._patches = self._patches_to(10.0**-self._digits / 2, _PATIENCE if question.effort.patient else 1.0)
        self._enough = 10.0**-self._digits
        self._drawing = Patches(self._tables, dependence, (1.0, _PLOT_CHANCE), _PLOT_TOLERANCE, _PLOT_EFFORT)
        self._quantiles: dict[float, Figure] = {}
        self._used: CopulaPatch | None = None
        self._lock = threading.RLock()

    def describe(self) -> str:
        if not self._used:
            return "Exact, with no transform"
        states = len(self._used.basis.states)
        start = f"Integrated over {states:,} states of the year" if states > 1 else "From a table of each risk"
        return f"{start}; {self._used.grid.describe()}"

    @property
    def bounds(self) -> tuple[float, float]:
        return self._origin, self._top

    def tail(self, amount: float) -> Figure:
        return self._tail(amount, True)

    def tail_so_far(self, amount: float) -> Figure:
        return self._tail(amount, False)

    @limits_allowed
    def mass(self, amount: float) -> Figure:
        if not self._origin <= amount * TIE or amount > self._top * TIE:
            return Figure(0.0, self._left_off * (amount < self._origin))
        if amount <= self._origin * TIE:
            return (Figure(1.0) - self._above_origin).as_probability
        if not any(table.is_spiky for table in self._tables):
            return Figure(0.0)
        found = self.tail(amount / TIE**4) - self.tail_so_far(amount)
        return found.as_probability if found.value > found.error else Figure(0.0, abs(found.value) + found.error)

    def stop_loss(self, amount: float) -> Figure:
        return self._premium_beside(amount, 0.0)

    def limited(self, amount: float) -> Figure:
        if amount <= self._origin or amount >= self._top:
            return Figure(amount, self._left_off * amount) if amount <= self._origin else self.mean
        premium, cap = self._cut_premium(amount, amount * self._rarest[1])
        return sum((table.area(0.0, table.start + cap) for table in self._tables), premium.times(-1))

    def layer_mean(self, low: float, high: float) -> Figure:
        if self.moments.mean == math.inf or high == math.inf:
            return super().layer_mean(low, high)
        lower = self.stop_loss(low)
        return (lower - self._premium_beside(high, lower.value)).positive

    @_in_turn
    def quantile(self, level: float) -> Figure:
        if level not in self._quantiles:
            self._quantiles[level] = self._quantile(1 - level)
        return self._quantiles[level]

    @_in_turn
    def landmark(self, level: float) -> float:
        if self._above_origin.value <= 1 - level:
            return self._origin
        return min(self._origin + self._located(self._drawing, 1 - level), self._top)

    @_in_turn
    def weighted_tails(self, amounts: Array, sharp: Array) -> tuple[Array, Array]:
        """E[Z_i; Z > amount] with a row for each risk, and the errors. The amounts come in groups round each VaR."""
        values, errors = zip(*map(self._weighted, np.split(amounts, np.count_nonzero(sharp))), strict=True)
        return np.hstack(values), np.hstack(errors)

    def _weighted(self, amounts: Array) -> tuple[Array, Array]:
        y, starts = self._distance(amounts), np.array([[table.start] for table in self._tables])
        if amounts.max() <= self._origin * TIE:
            means = np.array(
                [[(x := table.area(0, table.start) + table.beyond(0)).value, x.error] for table in self._tables]
            )
            tails = np.where(y < 0, 1.0, self._above_origin.value)
            return means[:, :1] - starts * (1 - tails), means[:, 1:] + starts * self._above_origin.error + 0 * y
        patch = self._finished(self._patches.at(float(np.median(y))))
        (values, errors), tail = patch.shares(y), patch.tail(y)
        beyond = np.array([[(x := table.beyond(patch.grid.cap)).value, x.error] for table in self._tables])
        errors += np.abs(values) * (tail.aliasing / (np.abs(tail.value) + 1e-300)) + starts * tail.error
        return values + starts * tail.value + beyond[:, :1], errors + beyond[:, 1:]

    @_in_turn
    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        amounts, masses = np.zeros(1), np.array([1 - self._above_origin.value])
        if high > self._origin and any(table.is_spiky for table in self._tables):
            patch = self._drawing.at(min(high, self._top) - self._origin)
            own = patch.atoms.atomic.amounts, patch.atoms.atomic.masses
            if isinstance(patch.grid, Cells) and not patch.grid.blur:
                own = patch.grid.places[1:], -np.diff(patch.value(patch.grid.places))
            amounts, masses = np.append(amounts, own[0]), np.append(masses, own[1])
        amounts = amounts + self._origin
        shown = (amounts >= low) & (amounts <= high * TIE) & (masses > _FAINTEST)
        return amounts[shown], masses[shown]

    @limits_allowed
    def curve(self, x: Array) -> Curve:
        tail, noise = self._table(self._drawing, x, exact=False)
        amounts, masses = self.atoms(0.0, float(x[-1]))
        return Curve(x, tail, density_between_atoms(x, tail, amounts, masses), _FUSSY * noise)

    def survey(self, digits: int) -> TailSurvey:
        return TailSurvey(
            lambda x: self._table(self._surveying, x, exact=True),
            lambda reach: self.atoms(0.0, reach)[0],
            lambda chance: self.landmark(1 - chance),
        )

    def _patches_to(self, tolerance: float, effort: float) -> Patches:
        return Patches(self._tables, self._dependence, self._rarest, tolerance, effort)

    @cached_property
    def _surveying(self) -> Patches:
        return self._patches_to(10.0 ** -min(self._digits, _SURVEY_DIGITS), _PLOT_EFFORT)

    @property
    def _left_off(self) -> float:
        return sum(table.left_off for table in self._tables)

    @cached_property
    @limits_allowed
    def _above_origin(self) -> Figure:
        """The chance that some risk is above the start of its table."""
        spread = math.sqrt(1 - (self._dependence.common_correlation or 0.0))
        states = States(self._dependence, (0.1 * max(spread, 0.2), 0.15), (1e-17, 1e-17))
        tails, counts = np.unique([table.firsts[0] for table in self._tables], return_counts=True)
        logs = sum(
            n * np.log1p(-states.given(score_of(np.array([x])))[:, 0]) for x, n in zip(tails, counts, strict=True) if x
        )
        value, *ripples = states.rules @ -np.expm1(logs + np.zeros(len(states)))
        doubt = sum(table.first_error for table in self._tables)
        return Figure(float(value), float(np.abs(ripples).sum()) + doubt + 8 * EPS).as_probability

    @_in_turn
    def _tail(self, amount: float, sharp: bool) -> Figure:
        if amount * TIE < self._origin or amount * TIE >= self._top:
            return Figure(1.0, self._left_off) if amount * TIE < self._origin else Figure(0.0)
        if amount <= self._origin * TIE:
            return self._above_origin
        y = self._distance(amount)

        def wanted(patch: CopulaPatch, found: Evaluation) -> tuple[float, float]:
            size = max(min(found.value, 1 - found.value), min(self._rarest))
            blurred = float(patch.value(y * (1 - _BLUR)) - patch.value(y * (1 + _BLUR)))
            return self._patches.tolerance * size, max(self._enough * max(1 - found.value, size), blurred)

        patch = self._patches.sharpened(y, lambda x: x.tail(y), wanted) if sharp else self._patches.at(y)
        return _figure(self._finished(patch).tail(y)).as_probability

    def _distance(self, amount: Amounts) -> Amounts:
        """From the origin. An atom within the rounding of the amount is passed."""
        return amount - self._origin + amount * (TIE - 1)

    def _premium_beside(self, amount: float, beside: float) -> Figure:
        if self.moments.mean == math.inf or amount >= self._top:
            return INFINITE if self.moments.mean == math.inf else Figure(0.0)
        if amount <= self._origin:
            return self.mean - Figure(amount, self._left_off * amount)
        premium, cap = self._cut_premium(amount, beside)
        return sum((table.beyond(cap) for table in self._tables), premium).positive

    @_in_turn
    def _cut_premium(self, amount: float, beside: float) -> tuple[Figure, float]:
        """The stop-loss premium of the risks as they are cut off, and the distance at which they are."""
        y = amount - self._origin

        def wanted(patch: CopulaPatch, found: Evaluation) -> tuple[float, float]:
            size = max(found.value + beside, y * self._rarest[1] / 10)
            return self._patches.tolerance * size, self._enough * size

        patch = self._finished(self._patches.sharpened(y, lambda x: x.premium(y), wanted))
        return _figure(patch.premium(y)), patch.grid.cap

    def _finished(self, patch: CopulaPatch) -> CopulaPatch:
        if not patch.finished:
            tell("Sharing out ES")
            patch.finish(with_shares=True)
            self._used = self._used or patch
        return patch

    def _quantile(self, chance: float) -> Figure:
        if (start := self._above_origin).value <= chance:
            guess = 1e-9 * (self._guess(start.value / 2) + self._origin)
            sure = start.value + start.error <= chance
            return Figure(self._origin) if sure else with_error(self.tail, self._origin, chance, guess)
        y = self._located(self._patches, chance)

        def read(patch: CopulaPatch) -> Evaluation:
            return patch.tail(self._root(patch, chance))

        def wanted(patch: CopulaPatch, found: Evaluation) -> tuple[float, float]:
            """A lattice is no use once VaR is bracketed closely enough, as it may be by an atom."""
            step = self._enough * (self._origin + (at := self._root(patch, chance)))
            before, after = patch.tail(at - step), patch.tail(at + step)
            sure = before.value - before.error > chance >= after.value + after.error
            return self._patches.tolerance * chance / 2, math.inf if sure else 0.0

        patch = self._finished(self._patches.sharpened(y, read, wanted))
        at = self._root(patch, chance)
        slope = abs(float(patch.value(at * (1 - 1e-6)) - patch.value(at * (1 + 1e-6)))) / (2e-6 * at + 1e-300)
        z = min(tidied(self._origin + at), self._top)
        return with_error(self.tail_so_far, z, chance, 1.2 * float(patch.tail(at).error) / (slope + 1e-300))

    def _root(self, patch: CopulaPatch, chance: float) -> float:
        grid = patch.grid
        y = root(lambda y: float(patch.value(y)) - chance or -1e-300, 0.9 * grid.low, grid.high, 1e-14)
        atom = patch.atoms.amounts[np.abs(patch.atoms.amounts - y) <= y * (TIE**4 - 1)][:1]
        if isinstance(grid, Cells) and not grid.blur:
            return float(multiples(round(y / grid.step), grid.step))
        return float(atom[0]) if atom.size else y

    def _guess(self, chance: float) -> float:
        """As if the risks were normal, but each with its own median and VaR."""
        usual, far = (np.array([x.amount(p) - x.start for x in self._tables]) for p in (0.4, chance))
        if not far.any():
            return max(table.amount(table.firsts[0] / 2) - table.start for table in self._tables) or 1.0
        correlation = self._dependence.common_correlation or 0.0
        correlation += (1 - correlation) / (2 + self._dependence.dof) if self._dependence.dof else 0.0
        gaps = (far - usual) / (scale := float(np.abs(far - usual).max()) or 1.0)
        spread = math.sqrt(correlation**1.5 * gaps.sum() ** 2 + (1 - correlation**1.5) * gaps @ gaps)
        return max(float(usual.sum()) + math.copysign(scale * spread, 0.4 - chance), float(far.max()))

    def _located(self, patches: Patches, chance: float) -> float:
        """Roughly how far from the origin the amount is that is exceeded with this chance."""
        tried: list[CopulaPatch] = []

        def side(y: float) -> int:
            tried.append(patch := patches.at(y))
            low, high = 1.02 * patch.grid.low, 0.98 * patch.grid.high
            if patch.value(high) > chance and self._origin + high < self._top:
                return 1
            return -1 if low and patch.value(low) <= chance else 0

        low, high = bracket(side, self._guess(chance), (0.0, math.inf), leap=2.0, ratio=1.05)
        return self._root(tried[-1], chance) if low == high else high

    @_in_turn
    def _table(self, patches: Patches, x: Array, exact: bool) -> tuple[Array, Array]:
        """The tail at rising amounts, and its error, which leaves out the tables' unless it must be `exact`."""
        y, start = self._distance(x), self._above_origin
        tail = np.where(y < 0, 1.0, np.where(x * TIE < self._top, start.value, 0.0))
        error, left = np.full(x.size, start.error) * (tail > 0), (x > self._origin * TIE) & (x * TIE < self._top)
        near = _NEAR * self._guess(self._rarest[1])
        while left.any() and (high := float(y[left][-1])) > near:
            patches.relax()  # the far tail, which comes first, needs many more than the body
            here = left & (y >= patches.at(high, 1.0).grid.low)

            def wanted(patch: CopulaPatch, found: Evaluation) -> tuple[float, float]:
                return patches.tolerance * max(float(np.min(found.value)), min(self._rarest) / 100), math.inf

            patch = patches.sharpened(high, partial(CopulaPatch.tail, y=y[here]), wanted)
            if not patch.finished:
                patch.finish(with_shares=False) if exact else patch.release()
            found = patch.tail(y[here])
            tail[here], error[here], left = found.value, found.error, left & ~here
        if left.any():  # so near the origin that it is enough to lie between the tails there and further on
            further = (
                self._table(patches, np.array([self._origin + 2 * near]), exact)
                if 2 * near > self._origin * (TIE**4 - 1)
                else (np.zeros(1), np.zeros(1))
            )
            tail[left] += (further[0] - start.value) * y[left] / (2 * near)
            error[left] += np.abs(further[0] - start.value) + further[1]
        return np.clip(tail, 0, 1), error


def _figure(evaluation: Evaluation) -> Figure:
    return Figure(float(evaluation.value), float(evaluation.error))
