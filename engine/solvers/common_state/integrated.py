"""The distribution of a sum of risks under a copula with a common state, found with no sampling.

Given the state of the year, which is the value of the copula's common variables, the risks are independent. So the
sum's distribution is an integral over the states. It is computed from a table of each risk's tail, in patches, each of
which covers one range of amounts. This file asks `Patches` for a patch that is accurate enough for each figure, and
reads the figure off it.

Patches measure an amount by its distance y from the origin, which is the sum of the amounts at which the tables start.
They also cut each risk off at a cap, which changes no tail that they cover. What the cap takes from a stop-loss premium
is added back here from the risk's own table. A patch must be finished before its errors include those of the tables.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Concatenate, ParamSpec, TypeVar

import numpy as np

from engine.core.figure import INFINITE, Figure
from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.distributions.loss_distribution import Curve, LossDistribution, density_between_atoms
from engine.distributions.question import Question
from engine.distributions.survey import TailSurvey
from engine.distributions.tail_table import score_of, table_of
from engine.distributions.technique import INTEGRATION, INVERSION, Technique
from engine.methods.auto.steps import tidied
from engine.numerics import EPS, JUST_BEFORE, TIE_RATIO, Array, limits_allowed
from engine.numerics.quantiles import with_error
from engine.numerics.series import Evaluation
from engine.solvers.common_state.grids import LatticeGrid
from engine.solvers.common_state.locating import distance_exceeded, guess_distance, locate
from engine.solvers.common_state.patch import CopulaPatch
from engine.solvers.common_state.patches import Patches, WantedErrors
from engine.solvers.common_state.risk_tail import RiskTail
from engine.solvers.common_state.states import CommonVariables, YearChances
from engine.solvers.common_state.variance import joint_moments

# The most digits that are worked for: usually, if the user typed them, and in a survey of the whole tail.
USUAL_DIGITS = 5
_PATIENT_DIGITS = 8
_SURVEY_DIGITS = 4
# The time that a patch may take, as a multiple of the usual: for digits that the user typed, and for plots and surveys.
_PATIENT_TIME = 8.0
_QUICK_TIME = 0.25
# A plot has this relative error, down to these chances.
_PLOT_TOLERANCE = 3e-3
_PLOT_RAREST = YearChances(good=1.0, bad=1e-5)
# A curve's error shows as waves, so it is overstated by this factor. The tail is then drawn only where it holds to 3%.
_PLOT_NOISE_FACTOR = 6.0
# The least mass of an atom that is drawn.
_LEAST_DRAWN_MASS = 1e-9
# Within this share of the distance to the highest VaR, a curve or a survey only bounds the tail, and makes no patch.
_NEAR_ORIGIN = 1e-4
# The share of an amount within which a lattice can hardly tell the chances on either side of it apart.
_LATTICE_RESOLUTION = 3e-5

Amounts = TypeVar("Amounts", float, Array)
_P = ParamSpec("_P")
_R = TypeVar("_R")


def _locked(method: Callable[Concatenate[Integrated, _P], _R]) -> Callable[Concatenate[Integrated, _P], _R]:
    """Make the threads that call a method take turns, since patches change in place. One that waits can be stopped."""

    @limits_allowed
    def locked(total: Integrated, /, *args: _P.args, **kwargs: _P.kwargs) -> _R:
        while not total._lock.acquire(timeout=0.02):
            report_progress()
        try:
            return method(total, *args, **kwargs)
        finally:
            total._lock.release()

    return locked


class Integrated(LossDistribution):
    """The sum of some `losses` that some `common` variables join, as accurately as a `question` needs.

    It has three sets of patches: accurate ones for figures, and quicker ones for plots and for surveys.
    """

    @limits_allowed
    def __init__(self, losses: Sequence[LossDistribution], common: CommonVariables, question: Question) -> None:
        is_patient = question.effort.patient
        self._digits = min(question.digits, _PATIENT_DIGITS if is_patient else USUAL_DIGITS)
        self._tolerance = 10.0**-self._digits
        self._common = common
        self._tables: list[RiskTail] = []
        for loss in losses:
            report_progress("Tabulating the risks", len(self._tables) / len(losses))
            self._tables.append(table_of(RiskTail, loss, question.some_levels, self._digits))
        self._origin = tidied(sum(table.start for table in self._tables))
        self._top = sum(loss.bounds[1] for loss in losses)
        self.moments = joint_moments([loss.moments for loss in losses], self._tables, common)

        lowest_level = min([*question.levels, 0.01 if question.amounts else 0.5])
        self._rarest = YearChances(good=2 * lowest_level, bad=min(1 - question.level, 0.01))
        time_factor = _PATIENT_TIME if is_patient else 1.0
        self._patches = Patches(self._tables, common, self._rarest, self._tolerance / 2, time_factor)
        self._plot_patches = Patches(self._tables, common, _PLOT_RAREST, _PLOT_TOLERANCE, _QUICK_TIME)
        self._quantiles: dict[float, Figure] = {}
        self._first_used: CopulaPatch | None = None
        self._lock = threading.RLock()

    @property
    def technique(self) -> Technique:
        return INTEGRATION if self._first_used and len(self._first_used.basis.states) > 1 else INVERSION

    def describe(self) -> str:
        if not self._first_used:
            return "Exact, with no transform"
        states = len(self._first_used.basis.states)
        start = (
            f"Integrated over {states:,} values of the risks' common driver"
            if states > 1
            else "Added up from tables of the risks' distributions"
        )
        return f"{start}; {self._first_used.grid.describe()}"

    @property
    def bounds(self) -> tuple[float, float]:
        return self._origin, self._top

    def tail(self, amount: float) -> Figure:
        return self._tail(amount, sharpen=True)

    def tail_so_far(self, amount: float) -> Figure:
        return self._tail(amount, sharpen=False)

    @limits_allowed
    def mass(self, amount: float) -> Figure:
        if not self._origin <= amount * TIE_RATIO or amount > self._top * TIE_RATIO:
            return Figure(0.0, self._left_off if amount < self._origin else 0.0)
        if amount <= self._origin * TIE_RATIO:
            return (Figure(1.0) - self._tail_at_origin).as_probability
        if not self._is_spiky:
            return Figure(0.0)
        jump = self.tail(amount / JUST_BEFORE) - self.tail_so_far(amount)
        return jump.as_probability if jump.value > jump.error else Figure(0.0, abs(jump.value) + jump.error)

    def stop_loss(self, amount: float) -> Figure:
        return self._premium_beside(amount, 0.0)

    def limited(self, amount: float) -> Figure:
        """It is the sum of the capped risks' means less their stop-loss premium, which holds for an infinite mean."""
        if amount <= self._origin:
            return Figure(amount, self._left_off * amount)
        if amount >= self._top:
            return self.mean
        premium, cap = self._capped_premium(amount, amount * self._rarest.bad)
        return sum((table.area(0.0, table.start + cap) for table in self._tables), premium.times(-1))

    def layer_mean(self, low: float, high: float) -> Figure:
        if self.moments.mean == math.inf or high == math.inf:
            return super().layer_mean(low, high)
        above_low = self.stop_loss(low)
        return (above_low - self._premium_beside(high, above_low.value)).positive

    @_locked
    def quantile(self, level: float) -> Figure:
        if level not in self._quantiles:
            self._quantiles[level] = self._amount_exceeded(1 - level)
        return self._quantiles[level]

    @_locked
    def landmark(self, level: float) -> float:
        if self._tail_at_origin.value <= 1 - level:
            return self._origin
        return min(self._origin + self._locate(self._plot_patches, 1 - level), self._top)

    @_locked
    def weighted_tails(self, amounts: Array, needs_digits: Array) -> tuple[Array, Array]:
        """Return E[Z_i; sum > amount] with a row for each risk Z_i, and its errors, for `euler.contributions`.

        The amounts come in equal groups, each round one VaR, and that is the one in its group that `needs_digits`.
        """
        groups = np.split(amounts, np.count_nonzero(needs_digits))
        values, errors = zip(*map(self._weighted_tails_round_var, groups), strict=True)
        return np.hstack(values), np.hstack(errors)

    @_locked
    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        distances = np.zeros(1)
        masses = np.array([1 - self._tail_at_origin.value])
        if high > self._origin and self._is_spiky:
            further_distances, further_masses = _atoms_of(self._plot_patches.at(min(high, self._top) - self._origin))
            distances = np.append(distances, further_distances)
            masses = np.append(masses, further_masses)
        amounts = distances + self._origin
        shown = (amounts >= low) & (amounts <= high * TIE_RATIO) & (masses > _LEAST_DRAWN_MASS)
        return amounts[shown], masses[shown]

    @limits_allowed
    def curve(self, x: Array) -> Curve:
        tails, errors = self._tails(self._plot_patches, x, with_table_errors=False)
        amounts, masses = self.atoms(0.0, float(x[-1]))
        return Curve(x, tails, density_between_atoms(x, tails, amounts, masses), _PLOT_NOISE_FACTOR * errors)

    def survey(self, digits: int) -> TailSurvey:
        return TailSurvey(
            lambda x: self._tails(self._survey_patches, x, with_table_errors=True),
            lambda reach: self.atoms(0.0, reach)[0],
            lambda chance: self.landmark(1 - chance),
        )

    @cached_property
    def _survey_patches(self) -> Patches:
        tolerance = 10.0 ** -min(self._digits, _SURVEY_DIGITS)
        return Patches(self._tables, self._common, self._rarest, tolerance, _QUICK_TIME)

    @property
    def _left_off(self) -> float:
        """The chance that some risk lies outside its table."""
        return sum(table.left_off for table in self._tables)

    @property
    def _is_spiky(self) -> bool:
        """Whether the sum may have atoms above the origin."""
        return any(table.is_spiky for table in self._tables)

    @cached_property
    @limits_allowed
    def _tail_at_origin(self) -> Figure:
        """The chance that some risk is above the start of its table. It needs no transform, so its states are fine."""
        states = self._common.states(self._common.fine_steps, YearChances(1e-17, 1e-17))
        log_none_above = np.zeros(len(states))
        tails, counts = np.unique([table.firsts[0] for table in self._tables], return_counts=True)
        for tail, risks in zip(tails, counts, strict=True):
            if tail:
                log_none_above += risks * np.log1p(-states.chances_of_passing(score_of(np.array([tail])))[:, 0])
        value, *state_errors = states.rules @ -np.expm1(log_none_above)
        from_tables = sum(table.first_error for table in self._tables)
        return Figure(float(value), float(np.abs(state_errors).sum()) + from_tables + 8 * EPS).as_probability

    def _distance(self, amount: Amounts) -> Amounts:
        """Return an amount's distance from the origin, raised so as to pass any atom that is within its rounding."""
        return amount - self._origin + amount * (TIE_RATIO - 1)

    def _guess(self, chance: float) -> float:
        return guess_distance(self._tables, self._common, chance)

    def _locate(self, patches: Patches, chance: float) -> float:
        return locate(patches, chance, self._guess(chance), self.bounds)

    def _finished(self, patch: CopulaPatch) -> CopulaPatch:
        if not patch.finished:
            report_progress("Computing each risk's contribution to ES")
            patch.finish(with_shares=True)
            self._first_used = self._first_used or patch
        return patch

    @_locked
    def _tail(self, amount: float, sharpen: bool) -> Figure:
        if amount * TIE_RATIO < self._origin:
            return Figure(1.0, self._left_off)
        if amount * TIE_RATIO >= self._top:
            return Figure(0.0)
        if amount <= self._origin * TIE_RATIO:
            return self._tail_at_origin
        y = self._distance(amount)

        def wanted(patch: CopulaPatch, tail: Evaluation) -> WantedErrors:
            size = max(min(tail.value, 1 - tail.value), min(self._rarest))
            just_below = patch.tail_value(y * (1 - _LATTICE_RESOLUTION))
            just_above = patch.tail_value(y * (1 + _LATTICE_RESOLUTION))
            of_lattice = max(self._tolerance * max(1 - tail.value, size), float(just_below - just_above))
            return WantedErrors(series=self._patches.tolerance * size, lattice=of_lattice)

        patch = self._patches.sharpened(y, lambda patch: patch.tail(y), wanted) if sharpen else self._patches.at(y)
        return _figure(self._finished(patch).tail(y)).as_probability

    def _premium_beside(self, amount: float, beside: float) -> Figure:
        """Return the stop-loss premium at an amount, when only the digits of its sum with `beside` are wanted."""
        if self.moments.mean == math.inf:
            return INFINITE
        if amount >= self._top:
            return Figure(0.0)
        if amount <= self._origin:
            return self.mean - Figure(amount, self._left_off * amount)
        premium, cap = self._capped_premium(amount, beside)
        return sum((table.beyond(cap) for table in self._tables), premium).positive

    @_locked
    def _capped_premium(self, amount: float, beside: float) -> tuple[Figure, float]:
        """Return that premium for the risks as a patch cuts them off, and the distance at which it does."""
        y = amount - self._origin

        def wanted(patch: CopulaPatch, premium: Evaluation) -> WantedErrors:
            size = max(premium.value + beside, y * self._rarest.bad / 10)
            return WantedErrors(series=self._patches.tolerance * size, lattice=self._tolerance * size)

        patch = self._finished(self._patches.sharpened(y, lambda patch: patch.premium(y), wanted))
        return _figure(patch.premium(y)), patch.grid.cap

    def _amount_exceeded(self, chance: float) -> Figure:
        """Return VaR at the level 1 - chance."""
        at_origin = self._tail_at_origin
        if at_origin.value <= chance:
            error_guess = 1e-9 * (self._guess(at_origin.value / 2) + self._origin)
            is_sure = at_origin.value + at_origin.error <= chance
            return Figure(self._origin) if is_sure else with_error(self.tail, self._origin, chance, error_guess)

        def read(patch: CopulaPatch) -> Evaluation:
            return patch.tail(distance_exceeded(patch, chance))

        def wanted(patch: CopulaPatch, tail: Evaluation) -> WantedErrors:
            """A lattice is no use once VaR is bracketed closely enough, as it may be by an atom."""
            y = distance_exceeded(patch, chance)
            step = self._tolerance * (self._origin + y)
            before = patch.tail(y - step)
            after = patch.tail(y + step)
            is_bracketed = before.value - before.error > chance >= after.value + after.error
            return WantedErrors(series=self._patches.tolerance * chance / 2, lattice=math.inf if is_bracketed else 0.0)

        patch = self._finished(self._patches.sharpened(self._locate(self._patches, chance), read, wanted))
        y = distance_exceeded(patch, chance)
        fall = abs(float(patch.tail_value(y * (1 - 1e-6)) - patch.tail_value(y * (1 + 1e-6))))
        density = fall / (2e-6 * y + 1e-300)
        error_guess = 1.2 * float(patch.tail(y).error) / (density + 1e-300)
        return with_error(self.tail_so_far, min(tidied(self._origin + y), self._top), chance, error_guess)

    def _weighted_tails_round_var(self, amounts: Array) -> tuple[Array, Array]:
        """Return `weighted_tails` for one group. Each risk is its table's start, its capped part, and the rest."""
        y = self._distance(amounts)
        starts = np.array([[table.start] for table in self._tables])
        if amounts.max() <= self._origin * TIE_RATIO:
            means, mean_errors = _columns([table.area(0, table.start) + table.beyond(0) for table in self._tables])
            tails = np.where(y < 0, 1.0, self._tail_at_origin.value)
            errors = np.repeat(mean_errors + starts * self._tail_at_origin.error, y.size, axis=1)
            return means - starts * (1 - tails), errors
        patch = self._finished(self._patches.at(float(np.median(y))))
        values, errors = patch.weighted_tails(y)
        tail = patch.tail(y)
        past_cap, past_cap_errors = _columns([table.beyond(patch.grid.cap) for table in self._tables])
        relative_state_error = tail.aliasing / (np.abs(tail.value) + 1e-300)
        errors += np.abs(values) * relative_state_error + starts * tail.error
        return values + starts * tail.value + past_cap, errors + past_cap_errors

    @_locked
    def _tails(self, patches: Patches, x: Array, with_table_errors: bool) -> tuple[Array, Array]:
        """Return the tail at some rising amounts and its errors, from one patch after another down to the origin."""
        y = self._distance(x)
        at_origin = self._tail_at_origin
        tails = np.where(y < 0, 1.0, np.where(x * TIE_RATIO < self._top, at_origin.value, 0.0))
        errors = np.where(tails > 0, at_origin.error, 0.0)
        pending = (x > self._origin * TIE_RATIO) & (x * TIE_RATIO < self._top)
        near = _NEAR_ORIGIN * self._guess(self._rarest.bad)

        def wanted(patch: CopulaPatch, tail: Evaluation) -> WantedErrors:
            size = max(float(np.min(tail.value)), min(self._rarest) / 100)
            return WantedErrors(series=patches.tolerance * size, lattice=math.inf)

        while pending.any() and (highest := float(y[pending][-1])) > near:
            patches.reset_states()  # the far tail, which comes first, needs many more than the body
            covered = pending & (y >= patches.at(highest, margin=1.0).grid.low)
            patch = patches.sharpened(highest, partial(CopulaPatch.tail, y=y[covered]), wanted)
            if not patch.finished and with_table_errors:
                patch.finish(with_shares=False)
            patch.release()
            tail = patch.tail(y[covered])
            tails[covered] = tail.value
            errors[covered] = tail.error
            pending &= ~covered
        if pending.any():  # these are so near the origin that it is enough to lie between its tail and one further on
            further, further_error = np.zeros((2, 1))
            if 2 * near > self._origin * (JUST_BEFORE - 1):
                further, further_error = self._tails(patches, np.array([self._origin + 2 * near]), with_table_errors)
            tails[pending] += (further - at_origin.value) * y[pending] / (2 * near)
            errors[pending] += np.abs(further - at_origin.value) + further_error
        return np.clip(tails, 0, 1), errors


def _atoms_of(patch: CopulaPatch) -> tuple[Array, Array]:
    """Return the distances above the origin at which a patch knows of atoms, and their masses."""
    grid = patch.grid
    if isinstance(grid, LatticeGrid) and grid.is_exact:
        return grid.places[1:], -np.diff(patch.tail_value(grid.places))
    return patch.atoms.atomic.amounts, patch.atoms.atomic.masses


def _columns(figures: Sequence[Figure]) -> tuple[Array, Array]:
    """Return the values of some figures as a column, and their errors as another."""
    return np.array([[figure.value] for figure in figures]), np.array([[figure.error] for figure in figures])


def _figure(evaluation: Evaluation) -> Figure:
    return Figure(float(evaluation.value), float(evaluation.error))
