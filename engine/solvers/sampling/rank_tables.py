"""The tables that turn the scores which a copula draws for the risks into the values of some basic losses.

A score is the standard normal quantile at a risk's rank. A loss `AtRank` is read off its quantile function there, and a
loss `InRankedYear` is that of the year which the score picks from the risk's sorted years.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from engine.core.figure import Figure
from engine.core.progress import report_progress
from engine.distributions.quantile_table import DIGITS, QuantileTable
from engine.distributions.tail_table import table_of
from engine.model.loss import BasicLoss, InRankedYear, Loss
from engine.numerics import Array
from engine.numerics.lookup import Lookup
from engine.numerics.piecewise import WHOLE, Ramp
from engine.solvers.sampling.picked_years import PickedYears
from engine.solvers.sampling.year_source import Basics
from engine.solvers.solver import Problem

# The cells of the lookup of an amount, and the share of the amount by which that may be off. Nearly every reading then
# needs no search.
_CELLS = 2**13
_LOOKUP_ERROR = 1e-5
# Up to so many risks, a first look can afford more years, and tables with a third digit. With two, the tables alone may
# put VaR 3% off.
FEW_RISKS = 16
_LEAST_DIGITS_OF_FEW_RISKS = 3


class RankTables:
    """The tables of some `basics` of a problem, out to the rank that is passed with an `extreme` chance.

    `risks` has the indexes of the problem's risks, in the order in which their scores must be given. Any tables of
    sorted years have about `table_years` years between them.
    """

    def __init__(self, problem: Problem, basics: Sequence[BasicLoss], extreme: float, table_years: int = 0) -> None:
        question = problem.question_of_loss
        self.risks = problem.everything.risk_indexes
        self._rows = {basic: self.risks.index(basic.risks[0].index) for basic in basics}
        self._own = list(dict.fromkeys(basic for basic in problem.loss.basics if basic in self._rows))

        is_rough = question.effort.is_first_look or question.effort.is_hurried
        digits = min(question.digits, DIGITS) if is_rough else DIGITS
        if len(self.risks) <= FEW_RISKS:
            digits = max(digits, _LEAST_DIGITS_OF_FEW_RISKS)
        self._tables: dict[BasicLoss, QuantileTable] = {}
        for number, basic in enumerate(basics):
            report_progress("Tabulating the risks", number / len(basics))
            if not isinstance(basic, InRankedYear):
                self._tables[basic] = table_of(QuantileTable, problem.distribution_of(basic), extreme, digits)
        self._lookups = {
            basic: Lookup(table.scores(), table.amounts, _CELLS, _LOOKUP_ERROR * table.amounts * table.has_density)
            for basic, table in self._tables.items()
        }
        in_years = in_ranked_years(basics, self.risks)
        self._years = dict(zip(in_years, PickedYears.of_risks(problem, in_years.values(), table_years), strict=True))

        self._reach = math.inf
        if any(problem.distribution_of(basic).moments.mean == math.inf for basic in self._own):
            # There is no ES to give, so only the amounts up to the highest that is asked about need be right.
            above_var = sum(self.amount(basic, (1 - question.level) / len(self._own)) for basic in self._own)
            self._reach = max([above_var, *question.amounts])

    def basics(self, scores: Array, replicate: int = 0, block: int = 0) -> Basics:
        """Return the basic losses in a block of a replicate's years, from a row of scores for each risk."""
        basics = {basic: lookup(scores[self._rows[basic]]) for basic, lookup in self._lookups.items()}
        for row, years in self._years.items():
            basics |= years.basics(scores[row], replicate, block)
        return basics

    def error(self, loss: Loss, level: float) -> float:
        """Return how far off in money the tables of a loss's basic losses may be, in the years past a level."""
        slopes = loss.far_slopes
        basics = (basic for basic in dict.fromkeys(loss.basics) if basic in self._rows)
        return sum(self._error(each, level, math.inf if each in slopes else _last_felt(loss, each)) for each in basics)

    def untabled_chance(self, level: float) -> float:
        """Return the chance by which any tables of sorted years may miss the years past a level."""
        return max((years.untabled_chance(level) for years in self._years.values()), default=0.0)

    @property
    def misranked(self) -> float:
        """The chance of the years in which any tables of sorted years may pair two risks' atoms wrongly."""
        return max((years.misranked for years in self._years.values()), default=0.0)

    def stop_loss(self, basic: InRankedYear, amount: float, replicates: int) -> list[Figure]:
        """Return, for each of so many replicates, an estimate of the stop-loss premium of a loss in a ranked year."""
        return self._years[self._rows[basic]].stop_loss(basic, amount, replicates)

    def amount(self, basic: BasicLoss, chance: float) -> float:
        """Return roughly what a basic loss exceeds with this chance."""
        if basic in self._tables:
            return self._tables[basic].amount(1 - chance)
        amounts, tails = self._rough_tail(basic)
        return float(np.interp(-chance, -tails, amounts))

    def spreads(self, level: float) -> Array:
        """Return, for each risk, how far its parts of the loss together rise from their medians to this level."""
        rises = [self.amount(basic, 1 - level) - self.amount(basic, 0.5) for basic in self._own]
        return np.bincount([self._rows[basic] for basic in self._own], rises, len(self.risks))

    def tails(self, amount: float) -> Array:
        """Return, for each risk, roughly the highest chance that one of its parts of the loss exceeds an amount."""
        chances = np.zeros(len(self.risks))
        for basic in self._own:
            row = self._rows[basic]
            chances[row] = max(chances[row], np.interp(amount, *self._rough_tail(basic), right=0.0))
        return chances

    def _rough_tail(self, basic: BasicLoss) -> tuple[Array, Array]:
        """Return some rising amounts, and the chance that a basic loss exceeds each."""
        if basic in self._tables:
            return self._tables[basic].amounts, self._tables[basic].tails
        return self._years[self._rows[basic]].rough_tails[basic]

    def _error(self, basic: BasicLoss, level: float, reach: float) -> float:
        """Return the error of a basic loss in the years past a level, where amounts past `reach` do not matter."""
        amount = min(self.amount(basic, 1 - level), reach)
        if basic not in self._tables:
            return self._years[self._rows[basic]].error_at(amount)
        table = self._tables[basic]
        return table.error_in_worst_years(level, min(reach, self._reach)) + _LOOKUP_ERROR * amount * table.has_density


def in_ranked_years(basics: Sequence[BasicLoss], risks: Sequence[int]) -> dict[int, list[InRankedYear]]:
    """Return those of some basic losses that need a ranked year, by the position of their risk's index in `risks`."""
    by_row: dict[int, list[InRankedYear]] = {}
    for basic in basics:
        if isinstance(basic, InRankedYear):
            by_row.setdefault(risks.index(basic.risks[0].index), []).append(basic)
    return by_row


def _last_felt(loss: Loss, basic: BasicLoss) -> float:
    """Return the amount past which a basic loss adds nothing to a loss, whose annual terms cap its effect."""
    alone = loss.evaluate(lambda each: WHOLE if each == basic else Ramp(), Ramp.of)
    return max(alone.corners)
