"""The solver for a sum of risks under a copula that has a common state.

Those are the Gaussian and t copulas in which every pair has the same correlation, and the Gumbel, Clayton and Frank
copulas. Given one or two common random variables, called the state of the year, such risks are independent. So the
transform of their sum is the product of theirs, averaged over the states, and nothing need be sampled. Independent
risks are the case of one state.
"""

from __future__ import annotations

from engine.model.dependence import INDEPENDENT, Dependence
from engine.solvers import euler
from engine.solvers.common_state.archimedean_states import Frailty
from engine.solvers.common_state.elliptical_states import EllipticalVariables
from engine.solvers.common_state.integrated import USUAL_DIGITS, Integrated
from engine.solvers.common_state.patches import integrable
from engine.solvers.common_state.states import CommonVariables
from engine.solvers.solver import Contributions, Declined, Problem, SolvedLoss

__all__ = ["USUAL_DIGITS", "solve"]

# Past this correlation the states are too many even to count.
_STRONGEST_CORRELATION = 0.9999


def solve(problem: Problem) -> SolvedLoss:
    if not problem.separate_parts:
        raise Declined("this method applies only to a total of separate risks")
    dependence = problem.dependence
    if not dependence and any(risk.shares_factors for risk in problem.loss.risks):
        raise Declined("this method does not allow factors that several risks share")
    common = _common_variables(dependence or INDEPENDENT)
    if not integrable(common, len(problem.separate_parts)):
        raise Declined("the dependence between the risks is too strong for numerical integration")
    parts = [problem.distribution_of(part) for part in problem.separate_parts]
    total = Integrated(parts, common, problem.question_of_loss)

    def contributions() -> Contributions:
        means = [part.moments.mean for part in parts]
        return euler.contributions(total, problem.question.levels, total.weighted_tails, means)

    return SolvedLoss(total, contributions=contributions, is_slow_to_sharpen=True)


def _common_variables(dependence: Dependence) -> CommonVariables:
    if dependence.is_independent:
        return EllipticalVariables(0.0)
    if dependence.archimedean and dependence.common_correlation is None:
        return Frailty(dependence.archimedean)
    correlation = dependence.common_correlation
    if correlation is None or not 0 <= correlation <= _STRONGEST_CORRELATION:
        raise Declined("this method needs the same correlation for every pair of risks, from 0 to just under 1")
    return EllipticalVariables(correlation, dependence.dof)
