"""The solvers that draw years at random. They serve every loss.

A loss is described by sums and annual terms of some basic losses, such as the total of one risk's claims in a layer. A
year is drawn as the values of those, and the description turns them into the value of the loss. The basic losses come
from one of two sources: the risks' claims, or the ranks that a copula gives the risks. Either source can be drawn from
Sobol' points, which is far more accurate, or by plain simulation. Plain simulation of claims needs no tables. Under a
copula, a table of a risk's quantiles or of its years turns its rank into a loss.
"""

from __future__ import annotations

from engine.distributions.tally import Z95, Z999
from engine.solvers.sampling.claim_years import ClaimYears
from engine.solvers.sampling.copula_years import CopulaYears
from engine.solvers.sampling.plain import simulate
from engine.solvers.sampling.sampler import sample
from engine.solvers.solver import Problem, SolvedLoss


def by_sobol_points(problem: Problem) -> SolvedLoss:
    """Solve a loss from scrambled Sobol' points, with 99.9% intervals."""
    return sample(problem, CopulaYears(problem, problem.dependence) if problem.dependence else ClaimYears(problem))


def by_chosen_simulation(problem: Problem) -> SolvedLoss:
    """Solve a loss by plain simulation, with the 95% intervals that someone who asks for Monte Carlo expects."""
    return simulate(problem, Z95)


def by_plain_simulation(problem: Problem) -> SolvedLoss:
    """Solve a loss by plain simulation, with the 99.9% intervals that the automatic method promises."""
    return simulate(problem, Z999)
