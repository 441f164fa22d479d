"""The tables that turn the scores which a copula draws for the risks into the values of a loss's basic losses.

A score is the standard normal quantile at a risk's rank. Each basic loss of that risk is read at it.
"""

from __future__ import annotations

import math

import numpy as np

from engine.core.figure import Figure
from engine.core.progress import report_progress
from engine.distributions.quantile_table import DIGITS, QuantileTable
from engine.distributions.tail_table import table_of
from engine.numerics import Array
from engine.numerics.lookup import Lookup
from engine.solvers.sampling.year_source import Basics
from engine.solvers.solver import Problem

# The cells of the lookup of an amount, and the share of the amount by which that may be off. Nearly every reading then
# needs no search.
_CELLS = 2**13
_LOOKUP_ERROR = 1e-5


class RankTables:
    """The quantile function of each basic loss of a problem, out to the rank that is passed with an `extreme` chance.

    `risks` has the indexes of the risks, in the order in which their scores must be given. For each level,
    `errors` has how far off in money each table may be in the years past that level.
    """

    def __init__(self, problem: Problem, extreme: float) -> None:
        question = problem.question_of_loss
        self._basics = list(dict.fromkeys(problem.loss.basics))
        self.risks = list(dict.fromkeys(risk.index for risk in problem.loss.risks))
        self._rows = np.array([self.risks.index(basic.risks[0].index) for basic in self._basics])

        is_rough = question.effort.is_first_look or question.effort.is_hurried
        digits = min(question.digits, DIGITS) if is_rough else DIGITS
        losses = [problem.distribution_of(basic) for basic in self._basics]
        self._tables: list[QuantileTable] = []
        for loss in losses:
            report_progress("Tabulating the risks", len(self._tables) / len(losses))
            self._tables.append(table_of(QuantileTable, loss, extreme, digits))
        self._lookups = [
            Lookup(table.scores(), table.amounts, _CELLS, _LOOKUP_ERROR * table.amounts * table.has_density)
            for table in self._tables
        ]

        reach = math.inf
        if any(loss.moments.mean == math.inf for loss in losses):
            # There is no ES to give, so only the amounts up to the highest that is asked about need be right.
            above_var = self.amounts((1 - question.level) / len(losses)).sum()
            reach = max([float(above_var), *question.amounts])
        self.errors = {
            level: np.array(
                [
                    table.error_in_worst_years(level, reach) + _LOOKUP_ERROR * table.amount(level) * table.has_density
                    for table in self._tables
                ]
            )
            for level in question.some_levels
        }

    def basics(self, scores: Array) -> Basics:
        """Return the basic losses in some years, from a row of scores for each risk."""
        return {
            basic: lookup(scores[row])
            for basic, lookup, row in zip(self._basics, self._lookups, self._rows, strict=True)
        }

    def with_errors(self, contributions: list[Figure], level: float) -> list[Figure]:
        """Return each basic loss's contribution to ES at a level, with its table's error added."""
        return [share + Figure(0.0, error) for share, error in zip(contributions, self.errors[level], strict=True)]

    def amounts(self, chance: float) -> Array:
        """Return roughly what each basic loss exceeds with this chance."""
        return np.array([table.amount(1 - chance) for table in self._tables])

    def spreads(self, level: float) -> Array:
        """Return, for each risk, how far its basic losses together rise from their medians to this level."""
        return np.bincount(self._rows, self.amounts(1 - level) - self.amounts(0.5))

    def tails(self, amount: float) -> Array:
        """Return, for each risk, roughly the highest chance that one of its basic losses exceeds an amount."""
        chances = np.zeros(len(self.risks))
        np.maximum.at(
            chances, self._rows, [np.interp(amount, each.amounts, each.tails, right=0.0) for each in self._tables]
        )
        return chances
