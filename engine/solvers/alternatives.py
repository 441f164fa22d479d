"""The solver for a loss of one risk whose uncertain claim sizes have only a few weighted alternatives.

Under each alternative the parameters are known, so the exact solvers for towers serve. Their solutions are weighted.
"""

from __future__ import annotations

import math

from engine.core.progress import report_progress
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.weighted import Weighted
from engine.model.compound import Compound
from engine.model.loss import RiskClaims
from engine.model.uncertain.models import Fineness
from engine.model.uncertain.total import UncertainSum
from engine.solvers.solver import Declined, Problem, SolvedLoss

# The most combinations of alternatives. Past this, one sample is quicker than a solution for each.
_MOST_COMBINATIONS = 12


def solve(problem: Problem) -> SolvedLoss:
    loss = problem.loss
    risk = next((risk for risk in loss.risks if isinstance(risk.claims, UncertainSum)), None)
    if problem.dependence or len(loss.risk_indexes) > 1 or risk is None:
        raise Declined("this method applies only to a single risk whose severity is uncertain")
    claims = risk.claims
    assert isinstance(claims, UncertainSum)
    sizes = [law.alternatives.weights.size if law.alternatives else math.inf for law in claims.source.maker.laws]
    if math.prod(sizes) > _MOST_COMBINATIONS:
        raise Declined(f"this method allows at most {_MOST_COMBINATIONS} combinations of alternative severities")
    models = claims.source.ground(Fineness.USUAL).models
    parts: list[tuple[float, LossDistribution]] = []
    for weight, frequency, severity in zip(models.rule.weights, models.frequencies, models.severities, strict=True):
        report_progress("Solving each alternative", len(parts) / len(models.severities))
        known = Compound(frequency, severity).franchised(claims.franchise).mapped(claims.ramp)
        given = loss.on_other_claims(risk, RiskClaims(risk.index, known))
        parts.append((float(weight), problem.planner.asking(problem.question_of_loss).solve(given).best))
    return SolvedLoss(Weighted(parts, problem.effort))
