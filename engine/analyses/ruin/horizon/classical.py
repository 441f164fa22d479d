"""The probability of ruin within a finite time for Poisson arrivals, by whichever of three methods has the digits.

1. Discrete claims have an exact formula, Seal's, which works from a table of the sums of 0, 1, 2, ... claims. It is
   used at once if that table is quick to make.
2. All other claims go to a double Fourier series, in the capital and the time.
3. The series converges slowly where atoms of the claims put corners in the probability. If it falls short of the
   digits, the exact formula is given more time, or else is applied to the claims put on finer and finer lattices.

The capital needed for a target probability is found by a root search. "Work" is counted in entries of a table of sums,
and a `Figure` is a value with its error.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from engine.analyses.ruin.horizon.double_series import DoubleSeries
from engine.analyses.ruin.horizon.fine_lattice import STEP_RATIOS, FineLattice
from engine.analyses.ruin.horizon.process import RiskProcess
from engine.analyses.ruin.horizon.seal import seal_probability
from engine.analyses.ruin.horizon.sum_tables import SumTable, enumerated_sums, finest_step, lattice_sums
from engine.core.figure import Figure
from engine.distributions.effort import FIRST_LOOK, Effort
from engine.methods.auto.totals import automatic
from engine.model.independent_sum import IndependentSum
from engine.numerics import Array
from engine.numerics.quantiles import amount_exceeded, with_error
from engine.numerics.roots import root
from engine.numerics.series import FIRST_TERMS

# The work that counts as quick: about 30 ms.
_QUICK_WORK = 2**20
# The most work for one figure: about half a second.
_MOST_WORK = 2**24
# An exact table may take this many times that work, since it needs no other tables to measure its error.
_EXACT_WORK_FACTOR = 4
# The number of figures that may each take the most work. Any more share that time.
_FULL_WORK_FIGURES = 12
# The fewest points of a lattice on which errors have settled into their order.
_FEWEST_POINTS = 500
# An absolute error that no lattice would improve on by much.
_ERROR_FLOOR = 1e-11
# The ratio to a first guess at a capital within which the true one usually lies.
_USUAL_GUESS_RATIO = 1.001
# The ratio within which it surely lies. Tables reach this far past the capital for which they are made.
_SURE_GUESS_RATIO = 1.05
# A capital is searched for this many times more finely than the digits asked for.
_SEARCH_REFINEMENT = 20
# The smallest and the largest capital that are searched.
_CAPITAL_BOUNDS = 1e-100, 1e250

# The three methods, as the description of a result words them.
_BY_SERIES = "by inverting a transform in capital and time"
_BY_EXACT_FORMULA = "by Seal's formula, which is exact here"
_BY_LATTICE = "by Seal's formula on a fine lattice"


class _Solution(NamedTuple):
    """A probability of ruin, the method that gave it, and that method as a function of capitals nearby."""

    figure: Figure
    method: str
    nearby: Callable[[float], Figure]
    nearby_without_error: Callable[[float], Figure] | None = None  # if the error takes work of its own to measure


class _AbandonedTable(NamedTuple):
    """An exact table of sums, up to the amount `reach` and the `time`, that could not be made within this `work`."""

    reach: float
    time: float
    work: float


class ClassicalRuinSolver:
    """Probabilities of ruin within a time, and the capitals that they need, for one compound Poisson process.

    `premium_error` is the relative error of the ratio of the premium to the expected claims. `figure_count` is how
    many figures will be asked for, which share the time allowed.
    """

    def __init__(self, process: RiskProcess, effort: Effort, premium_error: float, figure_count: int) -> None:
        self._process = process
        self._effort = effort
        self._premium_error = premium_error
        self._tolerance = effort.tolerance / 2
        self._most_work: float = _QUICK_WORK
        if not effort.is_first_look:
            self._most_work = max(_MOST_WORK * min(_FULL_WORK_FIGURES / figure_count, 1), _QUICK_WORK)
        self._series = DoubleSeries(process, FIRST_TERMS // 2 if effort.is_first_look else FIRST_TERMS)
        self._short_series = DoubleSeries(process, FIRST_TERMS // 2)
        # With no premium, ruin within a time is just the tail of the total claims by then.
        self._total_claims = lru_cache(maxsize=2)(
            lambda time: automatic([process.claims_by(time)], Effort(effort.digits))
        )
        self._last_exact_table: SumTable | None = None
        self._abandoned_tables: list[_AbandonedTable] = []
        self._methods_used: list[str] = []

    @property
    def description(self) -> str:
        """The methods that the figures so far have used, in words."""
        return " and ".join(self._methods_used) or "from the claims alone"

    def probability(self, capital: float, time: float) -> Figure:
        """Return the probability that this capital is ruined within this time."""
        if not self._process.premium:
            return self._total_claims(time).tail(capital)
        return self._with_premium_error(self._solve(capital, time, self._tolerance).figure, time)

    def capital(self, target: float, time: float) -> Figure:
        """Return the least capital at which the probability of ruin within this time is at most the target."""
        if not self._process.premium:
            return self._total_claims(time).quantile(1 - target)
        at_zero = self.probability(0.0, time)
        if at_zero.value + at_zero.error <= target:
            return Figure(0.0)
        guess, elasticity = self._rough_capital(target, time) if at_zero.value > target else (0.0, 1.0)
        solution = self._solve(guess, time, self._tolerance * min(elasticity, 1.0))

        @cache
        def probability_at(capital: float) -> Figure:
            if guess / _SURE_GUESS_RATIO <= capital <= guess * _SURE_GUESS_RATIO:
                return self._with_premium_error(solution.nearby(capital), time)
            if capital >= 0:
                return self._with_premium_error(self._series.probability(capital, time, 1.0), time)
            return Figure(1.0)

        @cache
        def above_target(capital: float) -> float:
            return (solution.nearby_without_error or probability_at)(capital).value - target

        is_close = above_target(guess / _USUAL_GUESS_RATIO) * above_target(guess * _USUAL_GUESS_RATIO) < 0
        ratio = _USUAL_GUESS_RATIO if is_close else _SURE_GUESS_RATIO
        capital = root(above_target, guess / ratio, guess * ratio, self._tolerance / _SEARCH_REFINEMENT)
        relative_error = 1.5 * probability_at(capital).error / target / elasticity
        relative_error += 2 * self._tolerance / _SEARCH_REFINEMENT
        error_guess = relative_error * (capital or self._process.claims_by(1).median_claim)
        return with_error(probability_at, capital, target, error_guess)

    def curves(self, capitals: list[float], times: Array) -> Array:
        """Return a row of probabilities for each capital, for a chart, with NaN where one is lost in its error."""

        def height(capital: float, time: float) -> float:
            figure = self._chart_probability(capital, time)
            return min(figure.value, 1.0) if figure.value > 3 * figure.error else math.nan

        return np.array([[height(capital, time) for time in times.tolist()] for capital in capitals])

    def _chart_probability(self, capital: float, time: float) -> Figure:
        """Return the probability of ruin to about two digits, as quickly as can be."""
        if not self._process.premium:
            return automatic([self._process.claims_by(time)], FIRST_LOOK).tail(capital)
        if table := self._exact_table(capital, time, _QUICK_WORK):
            return seal_probability(self._process, table, capital, time)
        figure = self._short_series.rough_probability(capital, time)
        return figure if figure.meets(FIRST_LOOK.digits) else self._series.rough_probability(capital, time)

    def _rough_capital(self, target: float, time: float) -> tuple[float, float]:
        """Return a guess at the capital, and the elasticity there: the share by which the probability falls for each
        share more of capital."""
        process = self._process
        claims = process.claims_by(time)

        @cache
        def tail(capital: float) -> Figure:
            if table := self._exact_table(capital, time, _QUICK_WORK):
                figure = seal_probability(process, table, capital, time)
            else:
                figure = self._series.rough_probability(capital, time)
            return Figure(max(figure.value, target / 1e3))

        start = max(IndependentSum([claims]).rough_quantile(target) - process.premium * time, claims.median_claim)
        capital = amount_exceeded(tail, target, start, _CAPITAL_BOUNDS, 1e-4, leap=2.0).amount
        log_ratio = math.log(tail(capital).value / tail(capital * _SURE_GUESS_RATIO).value)
        return capital, max(log_ratio / math.log(_SURE_GUESS_RATIO), 1e-3)

    def _solve(self, capital: float, time: float, tolerance: float) -> _Solution:
        """Try the methods in turn until one is within a relative tolerance, and return the best solution."""

        def error_ratio(solution: _Solution) -> float:
            """Return its error over the error allowed. An exact solution, or any for a first look, will do."""
            if solution.method == _BY_EXACT_FORMULA or self._effort.is_first_look:
                return 0.0
            return solution.figure.error / max(tolerance * solution.figure.value, _ERROR_FLOOR)

        best = self._exact_solution(capital, time, _QUICK_WORK)
        if not best:
            by_series = partial(self._series.probability, time=time, tolerance=tolerance)
            best = _Solution(by_series(capital), _BY_SERIES, by_series)
            if error_ratio(best) > 1:
                best = self._exact_solution(capital, time, _EXACT_WORK_FACTOR * self._most_work) or best
        work = _QUICK_WORK / len(STEP_RATIOS)
        while error_ratio(best) > 1:
            trial = self._lattice_solution(capital, time, work)
            best = min(best, trial or best, key=error_ratio)
            # A lattice's error falls as the square of the work, at best.
            is_hopeless = trial and error_ratio(trial) * (work / self._most_work) ** 2 > error_ratio(best) / 2
            if work >= self._most_work or is_hopeless:
                break
            work = min(work * max(1.3 * math.sqrt(error_ratio(trial or best)), 2), self._most_work)
        if best.method not in self._methods_used:
            self._methods_used.append(best.method)
        return best

    def _exact_solution(self, capital: float, time: float, work: float) -> _Solution | None:
        table = self._exact_table(capital, time, work)
        if not table:
            return None
        by_formula = partial(seal_probability, self._process, table, time=time)
        return _Solution(by_formula(capital), _BY_EXACT_FORMULA, by_formula)

    def _lattice_solution(self, capital: float, time: float, work: float) -> _Solution | None:
        """Return the solution on the finest lattice that this work allows, or None if that is too coarse."""
        reach = self._reach(capital, time)
        step = finest_step(self._process, reach, time, work)
        if not step * _FEWEST_POINTS < reach:
            return None
        lattice = FineLattice(self._process, step, capital, reach, time)
        return _Solution(lattice.probability(capital), _BY_LATTICE, lattice.probability, lattice.on_finest)

    def _exact_table(self, capital: float, time: float, work: float) -> SumTable | None:
        """Return an exact table of sums, or None unless the claims are discrete and it takes no more than this work."""
        process = self._process
        if process.claim.pieces:
            return None
        reach = self._reach(capital, time)
        last = self._last_exact_table
        if last and reach <= last.reach and time <= last.time:
            return last
        unit = process.claim.unit or 0.0
        if unit >= finest_step(process, reach, time, work):
            self._last_exact_table = lattice_sums(process, unit, reach, time)
        elif any(reach >= old.reach and time >= old.time and work <= old.work for old in self._abandoned_tables):
            return None
        elif table := enumerated_sums(process, reach, time, work):
            self._last_exact_table = table
        else:
            self._abandoned_tables.append(_AbandonedTable(reach, time, work))
            return None
        return self._last_exact_table

    def _reach(self, capital: float, time: float) -> float:
        """Return the largest total of claims that a table must hold for capitals near this one."""
        return capital * _SURE_GUESS_RATIO + self._process.premium * time

    def _with_premium_error(self, figure: Figure, time: float) -> Figure:
        """Return a probability with the effect of the premium's own error added to its error.

        A share more of premium is a share less of claims in a share more of time. Either moves the probability by no
        more than the excess of claims that a path so rare can have.
        """
        probability = figure.as_probability
        rarity = 1 - math.log(probability.value or 1.0)
        relative_error = 2 * self._premium_error * (math.sqrt(2 * self._process.rate * time * rarity) + rarity)
        return probability + Figure(0.0, relative_error * probability.value)
