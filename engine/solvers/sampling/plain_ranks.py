"""Plainly simulated years of a loss whose risks a copula joins.

The copula draws a score for each risk in each year. A loss `AtRank` is read off its quantile table at that score. For a
loss `InRankedYear`, as many years of the risk's claims are drawn as there are scores, and the year with the k-th
smallest gross loss goes where the k-th smallest score is (Iman and Conover, 1982).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from engine.distributions.quantile_table import EXTREME
from engine.methods import monte_carlo
from engine.model.dependence import Dependence
from engine.model.loss import InRankedYear, LossSum
from engine.numerics import Array
from engine.numerics.piecewise import WHOLE, Ramp
from engine.solvers.sampling.copula_years import ranks_under
from engine.solvers.sampling.plain_claims import RANK_COST, PlainClaims
from engine.solvers.sampling.rank_tables import RankTables, in_ranked_years
from engine.solvers.sampling.ranked_years import worst_last
from engine.solvers.sampling.year_source import Basics
from engine.solvers.solver import Problem

# The expected number of simulated years that lie past the end of a risk's table.
_YEARS_PAST_A_TABLE = 0.01


class _ReorderedYears:
    """Draws some `losses` of one risk, in years whose gross losses are in the order of some scores."""

    def __init__(self, problem: Problem, losses: list[InRankedYear]) -> None:
        self._losses = losses
        self._gross = losses[0].gross
        together = LossSum((self._gross, *(basic.loss for basic in losses)))
        self.claims = PlainClaims(replace(problem, loss=together, views=(WHOLE,), tracked=()))

    def draw(self, rng: np.random.Generator, scores: Array) -> Basics:
        totals = self.claims.draw(rng, scores.size)
        years = np.empty(scores.size, dtype=np.intp)
        years[np.argsort(scores)] = worst_last(self._gross.evaluate(totals.__getitem__, Ramp.__call__))
        return {basic: basic.loss.evaluate(totals.__getitem__, Ramp.__call__)[years] for basic in self._losses}


class PlainRanks:
    """Draws the basic losses of a problem under a `dependence`, in so many `years` in all.

    `tables` are those from which any losses at their own ranks are read. `reorders` says whether there are others.
    """

    def __init__(self, problem: Problem, dependence: Dependence) -> None:
        risks = problem.everything.risk_indexes
        basics = list(dict.fromkeys(problem.everything.basics))
        in_years = in_ranked_years(basics, risks)
        self._reordered = {row: _ReorderedYears(problem, losses) for row, losses in in_years.items()}
        self.reorders = bool(in_years)

        self.cost = RANK_COST * len(risks) + sum(each.claims.cost for each in self._reordered.values())
        usual_years = monte_carlo.usual_years(self.cost, problem.effort.is_first_look)
        self.years = dependence.simulations or usual_years
        if problem.effort.is_first_look:
            self.years = min(self.years, usual_years)
        at_ranks = [basic for basic in basics if not isinstance(basic, InRankedYear)]
        self.tables = RankTables(problem, at_ranks, max(_YEARS_PAST_A_TABLE / self.years, EXTREME))
        self._ranks = ranks_under(dependence, risks)

    def draw(self, rng: np.random.Generator, years: int) -> Basics:
        """Return the basic losses in a batch of so many years."""
        scores = self._ranks.plain(rng, years)
        basics = self.tables.basics(scores)
        for row, reordered in self._reordered.items():
            basics |= reordered.draw(rng, scores[row])
        return basics
