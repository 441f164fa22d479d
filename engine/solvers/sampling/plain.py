"""The distribution of any loss, by plain simulation of its years.

It is a check on the other solvers and a tool for teaching. It is also the quickest first look at a tower, and the last
resort where the tables that Sobol' points need would be too large.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.core.figure import Figure
from engine.core.progress import report_progress
from engine.distributions.tally import Tally
from engine.methods import monte_carlo
from engine.model.moments import Moments
from engine.numerics import Array, limits_allowed
from engine.numerics.piecewise import WHOLE, Ramp
from engine.solvers.sampling.moments import SampledMoments
from engine.solvers.sampling.plain_claims import PlainClaims
from engine.solvers.sampling.plain_contributions import simulated_contributions
from engine.solvers.sampling.plain_ranks import PlainRanks
from engine.solvers.sampling.rank_tables import RankTables
from engine.solvers.sampling.year_source import Basics
from engine.solvers.solver import Contributions, Problem, SolvedLoss

# The most that a year counts for in the size of a batch, if a risk's years are put in order within each batch. A batch
# then has 131,072 years, so that their ranks within it are close to their true ranks even far out in the tail.
_COST_WHEN_REORDERED = 8


@dataclass(frozen=True)
class _Simulation:
    """So many `years`, which `draw` makes from a random generator in batches. `cost` is one year's work, in claims.

    Under a copula, the basic losses are read off `tables`, which have errors of their own.
    """

    draw: Callable[[np.random.Generator, int], Basics]
    years: int
    cost: float
    seed: int = 1
    tables: RankTables | None = None

    def batches(self, activity: str) -> Iterator[Basics]:
        """Yield the years, which are the same each time."""
        done = 0
        for basics in monte_carlo.batches(self.draw, self.years, self.cost, self.seed):
            yield basics
            done += next(iter(basics.values())).size
            report_progress(activity, done / self.years)


@limits_allowed
def simulate(problem: Problem, z: float) -> SolvedLoss:
    """Return the solution of a problem, with intervals of `z` standard errors."""
    simulation = _simulation_of(problem)
    # A tally keeps exact figures only at the levels and amounts that it is told of, so a view is best given its own.
    # That is not so if the years come from tables, whose error the tally would add even where the view is flat.
    views = [WHOLE] if simulation.tables else dict.fromkeys([WHOLE, *problem.views])
    records = {view: _Record(problem, view, simulation, z) for view in views}
    for basics in simulation.batches(
        "Simulating years of all the risks" if problem.dependence else "Simulating years of claims through the layers"
    ):
        values = problem.loss.evaluate(basics.__getitem__, Ramp.__call__)
        for view, record in records.items():
            record.add(values if view == WHOLE else view(values), basics)
    tallies = {view: record.finished() for view, record in records.items()}

    @limits_allowed
    def contributions() -> Contributions:
        parts = problem.contributors
        batches = (
            np.array([loss.evaluate(basics.__getitem__, Ramp.__call__) for loss in (problem.loss, *parts)])
            for basics in simulation.batches("Computing each risk's contribution to ES")
        )
        levels = problem.question.levels
        moments = [problem.distribution_of(part).moments for part in parts]
        rows = simulated_contributions(tallies[WHOLE], levels, moments, batches)
        if tables := simulation.tables:
            return [
                [share + Figure(0.0, tables.error(part, level)) for part, share in zip(parts, row, strict=True)]
                for level, row in zip(levels, rows, strict=True)
            ]
        return rows

    return SolvedLoss(
        tallies[WHOLE],
        "monte_carlo",
        contributions=contributions if problem.contributors else None,
        contributors=problem.contributors,
        under_terms=tallies,
    )


class _Record:
    """The tally of one view of the loss, and the sums from which its moments come."""

    def __init__(self, problem: Problem, view: Ramp, simulation: _Simulation, z: float) -> None:
        loss = problem.loss.under(view)
        top = loss.bounds[1]
        # The chance of the largest loss, and that of each flat of the view, are asked for as the chance of exhaustion.
        asked = problem.question_of_loss if view == WHOLE else problem.question
        amounts = (*asked.amounts, *(amount for amount in (top, *view.flats) if amount < math.inf))

        def table_error(level: float) -> float:
            return simulation.tables.error(problem.loss, level) if simulation.tables else 0.0

        question = replace(problem.question, amounts=amounts)
        self._tally = Tally(Moments(math.nan), question, simulation.seed, top, z, table_error)
        self._moments = SampledMoments(replace(problem, loss=loss))
        self._sums = np.zeros((2, 1))  # of each term of the moments, and of its square

    def add(self, values: Array, basics: Basics) -> None:
        self._tally.add(values)
        terms = self._moments.terms(values, basics)
        self._sums = self._sums + np.array([terms.sum(axis=1), np.einsum("ij,ij->i", terms, terms)])

    def finished(self) -> Tally:
        """Return the tally, with its moments."""
        tally = self._tally
        unseen = tally.z**2 / tally.years  # the chance of a kind of year that may never have been drawn
        means = [tally.average(total, squares) for total, squares in self._sums.T]
        tally.moments = self._moments.moments(means, unseen, unseen * self._moments.straight.sd / 2, 0.0)
        return tally


def _simulation_of(problem: Problem) -> _Simulation:
    """Return the simulation of a copula's ranks if the loss has one, and otherwise of every claim of every risk."""
    if dependence := problem.dependence:
        ranks = PlainRanks(problem, dependence)
        cost = min(ranks.cost, _COST_WHEN_REORDERED) if ranks.reorders else ranks.cost
        return _Simulation(ranks.draw, ranks.years, cost, dependence.seed, ranks.tables)
    claims = PlainClaims(problem)
    return _Simulation(claims.draw, monte_carlo.usual_years(claims.cost, problem.effort.is_first_look), claims.cost)
