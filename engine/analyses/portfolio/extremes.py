"""A total beside what it would be if the same risks were independent, and if they were comonotonic.

Comonotonic risks all have their bad years together. The window shows these two beside the study's own dependence, so
that the user can see how much that choice matters.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

from engine.analyses.calculator import Calculator
from engine.analyses.portfolio.dependence import LABELS
from engine.analyses.portfolio.joins import joins_each
from engine.analyses.portfolio.total import Total
from engine.core.progress import report_progress
from engine.distributions.loss_distribution import LossDistribution, measuring
from engine.distributions.question import Question
from engine.distributions.summary import LevelRow
from engine.model.dependence import Dependence
from engine.numerics import limits_allowed


@dataclass(frozen=True, eq=False)
class TotalUnderDependence:
    """The total's `distribution` under the dependence with this `name`, and its VaR and ES at the study's `levels`.

    `chosen` says whether that dependence is the study's own.
    """

    name: str
    chosen: bool
    distribution: LossDistribution
    levels: tuple[LevelRow, ...]


@limits_allowed
def beside_extremes(total: Total, dependence: Dependence, calculator: Calculator) -> list[TotalUnderDependence]:
    """Return the total if independent, under the study's dependence if that is neither extreme, and if comonotonic.

    Each risk keeps its own distribution, with whatever its shared factors add to it.
    """
    question = replace(calculator.contents.question, amounts=())
    joins = joins_each(calculator.contents.table)
    chosen = TotalUnderDependence(LABELS[dependence.kind], True, total.summary.distribution, total.summary.levels)

    def under(kind: str) -> TotalUnderDependence:
        if kind == dependence.kind:
            return chosen
        key = kind, tuple(part.solution.best for part in total.parts), total.covers, joins, question
        return calculator.recalled(key, partial(_total_if, kind, total, question))

    independent = under("independent")
    comonotonic = under("comonotonic")
    return [independent, comonotonic] if chosen in (independent, comonotonic) else [independent, chosen, comonotonic]


def _total_if(kind: str, total: Total, question: Question) -> TotalUnderDependence:
    """Return the total of the same risks, after the same covers, under another kind of dependence."""
    report_progress(f"Computing the total if the risks were {kind}")
    with measuring():
        distribution = total.if_joined(Dependence(kind)).distribution
        rows = {
            level: LevelRow(level, distribution.quantile(level), distribution.shortfall(level))
            for level in sorted(question.levels, reverse=True)
        }
    return TotalUnderDependence(LABELS[kind], False, distribution, tuple(rows[level] for level in question.levels))
