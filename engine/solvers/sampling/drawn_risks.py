"""Which claims must be drawn for a loss, and which totals of them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from engine.model.event_years import EventYears
from engine.model.inflated import DrawnClaims
from engine.model.loss import AnnualTerms, BasicLoss, ClaimTotal, Loss, LossSum, RiskClaims, total_of
from engine.numerics.piecewise import WHOLE, Ramp
from engine.solvers.independent.stand_ins import as_one_claim
from engine.solvers.solver import Problem


class DrawnRisk(NamedTuple):
    """Some `claims` to draw, and for each basic loss that rests on them, the function of a claim that it totals.

    If the claims stand in for a table, `untabled_chance` is the chance of the years past its end. Those are right only
    in their mean. `mean_error` is how far the table's mean is from the true one, mostly through its far tail.
    """

    claims: DrawnClaims
    ramps: dict[BasicLoss, Ramp]
    untabled_chance: float = 0.0
    mean_error: float = 0.0


def drawn_risks(problem: Problem) -> list[DrawnRisk]:
    """Return what must be drawn for a loss that rests on the risks' own claims, apart from its `table_years`.

    Some risks matter only through their sum, as the risks with no layers do under a stop-loss on the total. That sum is
    solved exactly and drawn as one claim, which takes far fewer random numbers than their own claims would. Its value
    is given to the first of them, and the others are given zero.
    """
    gathered: list[DrawnRisk] = []
    for group in _groups(problem.everything, Counter(basic.risks[0] for basic in problem.everything.basics)):
        total = problem.distribution_of(_sum_by_risk(group))
        claim, untabled_chance = as_one_claim(total, problem.question)
        mean_error = abs(claim.moments.mean - total.mean.value) if total.mean.value < math.inf else 0.0
        ramps: dict[BasicLoss, Ramp] = dict.fromkeys(group, Ramp())
        gathered.append(DrawnRisk(claim, ramps | {group[0]: WHOLE}, untabled_chance, mean_error))
    taken = {basic for risk in gathered for basic in risk.ramps}

    others: dict[RiskClaims, DrawnRisk] = {}
    for basic in problem.everything.basics:
        assert isinstance(basic, ClaimTotal)
        if basic not in taken and not isinstance(basic.risk.claims, EventYears):
            others.setdefault(basic.risk, DrawnRisk(basic.risk.claims, {})).ramps[basic] = basic.of_gross_claim
    return [*others.values(), *gathered]


def _sum_by_risk(totals: Sequence[ClaimTotal]) -> LossSum:
    """Return the sum of some totals with one part for each risk, which is the form that the exact solvers take."""
    by_risk: dict[int, list[ClaimTotal]] = {}
    for total in totals:
        by_risk.setdefault(total.risk.index, []).append(total)
    return LossSum(tuple(map(total_of, by_risk.values())))


def _groups(loss: Loss, uses: Counter[RiskClaims]) -> Iterator[tuple[ClaimTotal, ...]]:
    """Yield the groups of totals that are added up under annual terms, and whose risks nothing else depends on."""
    if isinstance(loss, LossSum):
        for part in loss.parts:
            yield from _groups(part, uses)
    elif isinstance(loss, AnnualTerms) and isinstance(loss.subject, LossSum) and len(loss.risks) > 1:
        totals = _plain_totals(loss.subject)
        alone = (total for total in totals if uses[total.risk] == 1 and not total.risk.shares_factors)
        group = tuple(total for total in alone if not isinstance(total.risk.claims, EventYears))
        if len(group) > 1 or (group and not group[0].risk.is_one_claim):
            yield group


def _plain_totals(loss: Loss) -> Iterator[ClaimTotal]:
    """Yield the totals of claims that a sum adds up with no annual terms on them."""
    if isinstance(loss, ClaimTotal):
        yield loss
    elif isinstance(loss, LossSum):
        for part in loss.parts:
            yield from _plain_totals(part)
