"""A total beside what it would be if the same risks were independent, and if they were comonotonic."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

from engine.analyses.calculator import Calculator
from engine.analyses.portfolio.dependence import KINDS
from engine.analyses.portfolio.risk_losses import planner_for
from engine.analyses.portfolio.total import Total
from engine.core.progress import tell
from engine.distributions.loss_distribution import LossDistribution, measuring
from engine.distributions.summary import LevelRow
from engine.model.dependence import Dependence
from engine.model.loss import AtRank, LossSum
from engine.numerics import limits_allowed


@dataclass(frozen=True, eq=False)
class Under:
    """The total under one dependence, which may be the `chosen` one."""

    name: str
    chosen: bool
    distribution: LossDistribution
    levels: tuple[LevelRow, ...]


@limits_allowed
def beside_extremes(total: Total, dependence: Dependence, calculator: Calculator) -> list[Under]:
    """Each risk keeps its own distribution, with whatever its factors add to it."""
    question = replace(calculator.contents.question, amounts=())

    def under(kind: str) -> Under:
        tell(f"Total if {kind}")
        with measuring():
            ranks = Dependence(kind)  # which leave no factor shared, even if they are independent
            loss = LossSum(tuple(AtRank(part.loss, ranks) for part in total.parts)).under(total.kept)
            left = planner_for(total.parts, question).solve(loss).distribution
            rows = {p: LevelRow(p, left.quantile(p), left.shortfall(p)) for p in sorted(question.levels, reverse=True)}
        return Under(KINDS[kind], False, left, tuple(rows[level] for level in question.levels))

    own = Under(KINDS[dependence.kind], True, total.summary.distribution, total.summary.levels)
    low, high = (
        own
        if kind == dependence.kind
        else calculator.recalled(
            (kind, tuple(part.solution.best for part in total.parts), total.kept, question), partial(under, kind)
        )
        for kind in ("independent", "comonotonic")
    )
    return [low, high] if own in (low, high) else [low, own, high]
