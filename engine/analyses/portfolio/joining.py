"""The distribution of a sum of losses under each kind of dependence."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from engine.core.figure import INFINITE, Figure
from engine.distributions.comonotonic import Comonotonic
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.distributions.summary import roughness
from engine.methods.auto.totals import automatic
from engine.model.dependence import Dependence
from engine.model.moments import add
from engine.solvers import euler
from engine.solvers.independent.compounded import Compounded
from engine.solvers.independent.stand_ins import TabulatedTotal, as_compounds, stand_ins, table_digits
from engine.solvers.one_correlation.integrated import DIGITS, Integrated
from engine.solvers.one_correlation.patches import integrable
from engine.solvers.sampling.copula_years import sample
from engine.solvers.sampling.plain_copula import simulate
from engine.solvers.sampling.ranked import Sum

Shares = list[list[Figure]]


@dataclass(frozen=True, eq=False)
class Joined:
    """`shares` gives, for each level, each loss's contribution to ES."""

    total: LossDistribution
    shares: Callable[[], Shares]
    method: str = "auto"
    dear: bool = False  # whether its last digits cost more than a user would want to wait for


def join(losses: Sequence[LossDistribution], dependence: Dependence, question: Question) -> Joined:
    """The question's amounts are all that the total will be asked about."""
    if dependence.together or len(losses) == 1:
        total = Comonotonic(losses) if losses[1:] else losses[0]
        if dependence.correlation is not None and losses[1:]:  # a copula's total has an sd
            total.moments = drawn_sum(Sum(losses), dependence, question.narrowed).total.moments
        return Joined(total, lambda: [[loss.shortfall(level) for loss in losses] for level in question.levels])
    quick, tabulated = question.effort.is_first_look, any(as_compounds(loss, False) is None for loss in losses)
    if dependence.factored or (dependence.apart and (quick or not tabulated)):
        return _compounded(losses, question, dependence.factored)
    if dependence.apart:  # the copula's tables are quicker and finer than stand-ins, unless atoms abound
        found = _integrated(losses, Dependence("gaussian", 0.0), question)
        return _better(
            found, 10.0 ** -min(question.digits, DIGITS), partial(_compounded, losses, question, False), question
        )
    drawn = partial(drawn_sum, Sum(losses), dependence, question)
    if dependence.simulations or quick or not integrable(dependence, len(losses)):
        return drawn()
    return _better(_integrated(losses, dependence, question), question.effort.enough, drawn, question)


def _integrated(losses: Sequence[LossDistribution], dependence: Dependence, question: Question) -> Joined:
    whole, means = Integrated(losses, dependence, question), [loss.moments.mean for loss in losses]
    return Joined(whole, lambda: euler.contributions(whole, question.levels, whole.weighted_tails, means), dear=True)


def _better(found: Joined, enough: float, other: Callable[[], Joined], question: Question) -> Joined:
    """What was found if its VaR and ES are good enough, and otherwise the better of that and the other."""

    def rough(joined: Joined) -> float:
        return roughness([joined.total], replace(question, amounts=()))

    return found if rough(found) <= enough else min(found, other(), key=rough)


def drawn_sum(whole: Sum, dependence: Dependence, question: Question) -> Joined:
    """Under a copula: from Sobol' points, unless the user has asked for so many years of plain simulation."""
    total, shares = (simulate if dependence.simulations else sample)(whole, dependence, question)
    return Joined(
        total, lambda: shares, "monte_carlo" if dependence.simulations else "auto", not dependence.simulations
    )


def _compounded(losses: Sequence[LossDistribution], question: Question, shared: bool) -> Joined:
    """Of losses that are independent, or have `shared` only the factors of their compound sums."""
    tables = stand_ins(losses, question, max(question.amounts, default=0.0), shared)
    exact = [as_compounds(loss, shared) or () for loss in losses]
    digits = question.effort.at_most(table_digits(question)) if tables else question.effort
    likely = Compounded([[tables[k].likely] if k in tables else own for k, own in enumerate(exact)], digits, shared)
    if not tables:
        return Joined(likely.total, lambda: likely.shares(question.levels))
    highest = Compounded([[tables[k].highest] if k in tables else own for k, own in enumerate(exact)], digits, shared)
    rest = automatic([part for own in exact for part in own], digits).moments if shared else None
    apart = [loss.moments for k, loss in enumerate(losses) if k in tables or not rest]
    whole = TabulatedTotal(
        likely.total, highest.total, losses, list(tables.values()), add([*apart, *filter(None, [rest])])
    )

    def shares() -> Shares:
        rows = zip(likely.shares(question.levels), highest.shares(question.levels), strict=True)
        # Raising one table takes worst years from the other risks, so errors of opposite sign may have cancelled.
        return [
            [
                own.against(high) + Figure(0.0, own.error + whole.shortfall(level).error)
                if loss.moments.mean < math.inf
                else INFINITE
                for own, high, loss in zip(*row, losses, strict=True)
            ]
            for level, row in zip(question.levels, rows, strict=True)
        ]

    return Joined(whole, shares)
