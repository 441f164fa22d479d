"""The solver for a sum whose parts all rise and fall together, so that their VaRs add up and so do their ESs."""

from __future__ import annotations

from dataclasses import replace

from engine.distributions.comonotonic import Comonotonic
from engine.model.loss import LossSum
from engine.numerics.piecewise import WHOLE
from engine.solvers.sampling import by_sobol_points
from engine.solvers.solver import Contributions, Declined, Problem, SolvedLoss


def solve(problem: Problem) -> SolvedLoss:
    """Solve a sum of comonotonic losses, or a sum that has only one part."""
    loss = problem.loss
    dependence = problem.dependence
    move_together = dependence is not None and dependence.is_comonotonic and not problem.needs_ranked_years
    if not isinstance(loss, LossSum) or not (len(loss.parts) == 1 or move_together):
        raise Declined("this method applies only to losses that rise and fall together")
    parts = [problem.distribution_of(part) for part in loss.parts]

    def contributions() -> Contributions:
        return [[part.shortfall(level) for part in parts] for level in problem.question.levels]

    if len(parts) == 1:
        return SolvedLoss(parts[0], contributions=contributions)
    total = Comonotonic(parts)
    if dependence and dependence.is_copula:
        # The quantiles give no standard deviation, and a copula's total has one at every other correlation.
        sampled = by_sobol_points(replace(problem, views=(WHOLE,), question=problem.question.narrowed))
        total.moments = sampled.distribution.moments
    return SolvedLoss(total, contributions=contributions)
