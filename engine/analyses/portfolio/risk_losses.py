"""The risks' own losses, solved, and the description of their total under the study's dependence."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.losses import TowerLosses
from engine.distributions.question import Question
from engine.model.dependence import Dependence
from engine.model.loss import AtRank, Loss, LossSum
from engine.solvers.plan import Planner
from engine.solvers.solver import SolvedLoss


class RiskLoss(NamedTuple):
    """The description of one risk's `loss`, such as its gross or its net, with its `solution`."""

    loss: Loss
    solution: SolvedLoss


def gross_loss(calculator: Calculator, index: int) -> RiskLoss:
    """Return a risk's gross loss by the automatic method, whatever method the study names."""
    risk = calculator.contents.risks[index]
    compounds = tuple(compound for compound in risk.compounds if compound.claims)
    return RiskLoss(TowerLosses.of(risk, index).gross, SolvedLoss(calculator.automatic(index), compounds=compounds))


def joined(risks: Iterable[RiskLoss], dependence: Dependence) -> LossSum:
    """Return the description of the total of some risks' losses, with a part for each."""
    losses = [risk.loss for risk in risks]
    return LossSum(tuple(AtRank(loss, dependence) if dependence.joins_ranks else loss for loss in losses))


def planner_for(risks: Iterable[RiskLoss], question: Question) -> Planner:
    """Return a planner that knows these losses already."""
    return Planner(question, dict(risks))


def total_if_joined(risks: Sequence[RiskLoss], question: Question, dependence: Dependence) -> SolvedLoss:
    """Return the total of some losses if a dependence ranked them. They then share no factor and no year."""
    loss = LossSum(tuple(AtRank(risk.loss, dependence) for risk in risks))
    return planner_for(risks, replace(question, amounts=())).solve(loss)
