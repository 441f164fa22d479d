"""The distribution of any loss, by plain simulation of its years.

It is a check on the other solvers and a tool for teaching. It is also the quickest first look at a tower, and the last
resort where the tables that Sobol' points need would be too large.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.core.progress import report_progress
from engine.distributions.quantile_table import EXTREME
from engine.distributions.tally import Tally
from engine.methods import monte_carlo
from engine.model.dependence import Dependence
from engine.model.factors import FactorDraws
from engine.model.inflated import DrawnClaims, Inflated
from engine.model.moments import Moments
from engine.numerics import Array, limits_allowed
from engine.numerics.piecewise import WHOLE, Ramp
from engine.solvers.sampling.copula_years import ranks_under
from engine.solvers.sampling.drawn_risks import drawn_risks
from engine.solvers.sampling.moments import SampledMoments
from engine.solvers.sampling.plain_contributions import simulated_contributions
from engine.solvers.sampling.rank_tables import RankTables
from engine.solvers.sampling.table_years import table_years
from engine.solvers.sampling.year_source import Basics
from engine.solvers.solver import Contributions, Problem, SolvedLoss

# The work of applying a ramp to a claim in binary, as a share of the work of drawing that claim.
_RAMP_COST = 0.2
# The work of drawing one risk's year under a copula or from a year loss table, in claims drawn.
_RANK_COST = 8
# The expected number of simulated years that lie past the end of a risk's table.
_YEARS_PAST_A_TABLE = 0.01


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
    simulation = _of_ranks(problem, problem.dependence) if problem.dependence else _of_claims(problem)
    # A tally keeps exact figures only at the levels and amounts that it is told of, so a view is best given its own.
    # That is not so if the years come from tables, whose error the tally would add even where the view is flat.
    views = [WHOLE] if simulation.tables else dict.fromkeys([WHOLE, *problem.views])
    records = {view: _Record(problem, view, simulation, z) for view in views}
    for basics in simulation.batches("Simulating the copula" if problem.dependence else "Simulating the tower"):
        values = problem.loss.evaluate(basics.__getitem__, Ramp.__call__)
        for view, record in records.items():
            record.add(values if view == WHOLE else view(values), basics)
    tallies = {view: record.finished() for view, record in records.items()}

    @limits_allowed
    def contributions() -> Contributions:
        parts = problem.separate_parts
        batches = (
            np.array([part.evaluate(basics.__getitem__, Ramp.__call__) for part in parts])
            for basics in simulation.batches("Sharing out ES")
        )
        levels = problem.question.levels
        moments = [problem.distribution_of(part).moments for part in parts]
        rows = simulated_contributions(tallies[WHOLE], levels, moments, batches)
        if tables := simulation.tables:
            return [tables.with_errors(row, level) for level, row in zip(levels, rows, strict=True)]
        return rows

    return SolvedLoss(
        tallies[WHOLE],
        "monte_carlo",
        contributions=contributions if problem.separate_parts else None,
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
            return float(simulation.tables.errors[level].sum()) if simulation.tables else 0.0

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


def _of_claims(problem: Problem) -> _Simulation:
    """Return the simulation that draws every claim of every risk."""
    risks = drawn_risks(problem)
    tables = table_years(problem)
    functions = [{ramp: _on_claims(ramp, risk.claims) for ramp in risk.ramps.values()} for risk in risks]

    def draw(rng: np.random.Generator, years: int) -> Basics:
        factors = FactorDraws(rng, years)
        basics: Basics = {}
        for risk, of_claim in zip(risks, functions, strict=True):
            _, *rows = monte_carlo.yearly_sums(risk.claims, rng, years, list(of_claim.values()), factors)
            totals = dict(zip(of_claim, rows, strict=True))
            basics |= {basic: totals[ramp] for basic, ramp in risk.ramps.items()}
        for table in tables:
            basics |= table.draw(rng.random(years))
        return basics

    cost = float(_RANK_COST * len(tables))
    for risk, of_claim in zip(risks, functions, strict=True):
        has_atoms = risk.claims.usual.severity.amounts.size > 0
        cost += monte_carlo.claims_drawn(risk.claims) * (1 + len(of_claim) * (1.0 if has_atoms else _RAMP_COST))
    return _Simulation(draw, monte_carlo.usual_years(cost, problem.effort.is_first_look), cost)


def _on_claims(ramp: Ramp, claims: DrawnClaims) -> Callable[[Array], Array]:
    """Return a ramp as a function of drawn claims. Keeping amounts as typed is slow, and matters only for atoms."""
    if isinstance(claims, Inflated):
        return ramp
    severity = claims.severity
    if severity.pieces:
        return ramp if severity.amounts.size else ramp.in_binary
    values = ramp(severity.amounts)
    return lambda drawn: values[np.searchsorted(severity.amounts, drawn)]


def _of_ranks(problem: Problem, dependence: Dependence) -> _Simulation:
    """Return the simulation that draws the copula's scores, and reads each basic loss at its risk's rank."""
    cost = _RANK_COST * len(problem.loss.risk_indexes)
    usual_years = monte_carlo.usual_years(cost, problem.effort.is_first_look)
    years = dependence.simulations or usual_years
    if problem.effort.is_first_look:
        years = min(years, usual_years)
    tables = RankTables(problem, max(_YEARS_PAST_A_TABLE / years, EXTREME))
    ranks = ranks_under(dependence, tables.risks)

    def draw(rng: np.random.Generator, years: int) -> Basics:
        return tables.basics(ranks.plain(rng, years))

    return _Simulation(draw, years, cost, dependence.seed, tables)
