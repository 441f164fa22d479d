"""The solver for any loss that rests only on one year loss table, or on the tables of one set.

Such a loss has one value in each of the table's equally likely years, whatever terms act on the events or on their
totals. So the solver works out every year, and the distribution is exactly that of those values. A part's contribution
to ES is its mean in the worst years, in which the years that tie at VaR all count equally.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.core.figure import Figure
from engine.core.progress import report_progress
from engine.distributions.equally_likely import ROUNDING, EquallyLikely
from engine.model.event_years import EventYears
from engine.model.loss import BasicLoss, ClaimTotal, Loss, LossSum
from engine.numerics import EPS, TIE_RATIO, Array
from engine.numerics.decimals import as_typed
from engine.numerics.piecewise import Ramp
from engine.solvers.solver import Contributions, Declined, Problem, SolvedLoss


def solve(problem: Problem) -> SolvedLoss:
    """Solve a loss by going through the years of the tables on which it rests."""
    loss = problem.loss
    return _solved(problem, _table_of(loss), loss.parts if isinstance(loss, LossSum) else ())


def solve_with_tracked(problem: Problem) -> SolvedLoss:
    """Do as `solve` does, but give the contributions of the losses that are tracked, which must have the same year."""
    solution = _solved(problem, _table_of(problem.everything), problem.tracked)
    return replace(solution, contributors=problem.tracked)


def _table_of(loss: Loss) -> EventYears:
    """Return one of the tables on which a loss rests. Raises `Declined` unless their year alone decides the loss."""
    table = loss.risks[0].claims
    is_of_claims = all(isinstance(basic, ClaimTotal) for basic in loss.basics)
    if not isinstance(table, EventYears) or not is_of_claims or len({risk.year_key for risk in loss.risks}) > 1:
        raise Declined("this method needs a year loss table, or several that cover the same simulated years")
    return table


def _solved(problem: Problem, table: EventYears, contributors: Sequence[Loss]) -> SolvedLoss:
    # The solution must not refer to the problem, whose planner keeps it. Such a circle would hold a table's arrays
    # until garbage is collected, which in the window can be a whole sweep later.
    totals = {basic: yearly_totals(problem, basic) for loss in (problem.loss, *contributors) for basic in loss.basics}
    levels = problem.question.levels

    def by_year(part: Loss) -> Array:
        return as_typed(part.evaluate(totals.__getitem__, Ramp.__call__))

    values = by_year(problem.loss)
    distribution = EquallyLikely(values)

    def contributions() -> Contributions:
        weights = [_weights_in_shortfall(values, distribution.quantile(level).value, level) for level in levels]
        by_part = [[float(each @ part) for each in weights] for part in map(by_year, contributors)]
        return [
            [Figure(shares[k], (ROUNDING + EPS / (1 - level)) * shares[k]) for shares in by_part]
            for k, level in enumerate(levels)
        ]

    return SolvedLoss(
        distribution,
        contributions=contributions if contributors else None,
        compounds=(table.with_totals(values),) if values.any() else (),
    )


def yearly_totals(problem: Problem, basic: BasicLoss) -> Array:
    """Return the value in each of its table's years of a total of events. The planner keeps it."""
    assert isinstance(basic, ClaimTotal)
    report_progress()
    events = problem.planner.totals_of(basic.risk).after(basic.inuring).part(basic.per_claim)
    assert isinstance(events, EventYears)
    return events.totals


def _weights_in_shortfall(values: Array, var: float, level: float) -> Array:
    """Return each year's weight in ES. The years at VaR share what those above it leave of a weight of 1."""
    is_above = values > var * TIE_RATIO
    is_at_var = ~is_above & (values * TIE_RATIO >= var)
    weight = 1 / ((1 - level) * values.size)
    left = max(1 - weight * np.count_nonzero(is_above), 0.0)
    return weight * is_above + left / np.count_nonzero(is_at_var) * is_at_var
