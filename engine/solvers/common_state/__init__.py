"""The solver for a sum of risks under a Gaussian or t copula in which every pair has the same correlation.

Given one or two common random variables, called the state of the year, such risks are independent. So the transform of
their sum is the product of theirs, averaged over the states, and nothing need be sampled. Independent risks are the
case of one state.
"""

from __future__ import annotations

from engine.model.dependence import Dependence
from engine.solvers import euler
from engine.solvers.common_state.integrated import USUAL_DIGITS, Integrated
from engine.solvers.common_state.patches import integrable
from engine.solvers.solver import Contributions, Declined, Problem, SolvedLoss

__all__ = ["USUAL_DIGITS", "solve"]


def solve(problem: Problem) -> SolvedLoss:
    if not problem.separate_parts:
        raise Declined("serves only a sum of separate risks")
    dependence = problem.dependence
    if not dependence and any(risk.shares_factors for risk in problem.loss.risks):
        raise Declined("cannot follow shared factors")
    if not dependence or dependence.is_independent:
        dependence = Dependence("gaussian", 0.0)
    elif not integrable(dependence, len(problem.separate_parts)):
        raise Declined("needs one correlation for every pair, which is neither negative nor next to 1")
    parts = [problem.distribution_of(part) for part in problem.separate_parts]
    total = Integrated(parts, dependence, problem.question_of_loss)

    def contributions() -> Contributions:
        means = [part.moments.mean for part in parts]
        return euler.contributions(total, problem.question.levels, total.weighted_tails, means)

    return SolvedLoss(total, contributions=contributions, is_slow_to_sharpen=True)
