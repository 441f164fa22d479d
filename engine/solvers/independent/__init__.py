"""The solvers for a sum of separate risks that are independent, or that share only factors.

The transform of an independent sum is the product of its parts' transforms. Factors on counts leave that true once
the claims that each factor drives are pooled, and a factor on amounts is averaged over.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from engine.core.figure import INFINITE, Figure
from engine.distributions.loss_distribution import LossDistribution
from engine.methods.auto.totals import automatic
from engine.model.inflated import AnyCompound, Inflated
from engine.model.moments import add
from engine.model.uncertain.total import UncertainSum
from engine.solvers.independent.compounded import Compounded
from engine.solvers.independent.stand_ins import TabulatedTotal, reach_of, stand_ins, table_digits
from engine.solvers.solver import Contributions, Declined, Problem, SolvedLoss


class _Parts(NamedTuple):
    """The `distributions` of the parts of a sum, and each one as sums of claims if it has that form."""

    distributions: list[LossDistribution]
    compounds: list[Sequence[AnyCompound] | None]
    share_factors: bool


def by_transform_product(problem: Problem) -> SolvedLoss:
    """Solve a sum whose parts are all plain totals of claims with known parameters, by the automatic method."""
    parts = _parts(problem)
    if None in parts.compounds:
        raise Declined("this method needs every risk to have known parameters and no annual reinsurance terms")
    total = Compounded([claims or () for claims in parts.compounds], problem.effort, parts.share_factors)
    return SolvedLoss(total.total, contributions=lambda: total.contributions(problem.question.levels))


def by_stand_ins(problem: Problem) -> SolvedLoss:
    """Solve a sum in which each part that is no plain total of claims is replaced by one claim with its tabulated law.

    The sum is found twice, from the tables as they are and from tables that are as high as their errors allow.
    """
    return _by_stand_ins(problem, _parts(problem))


def tabulated_sum(problem: Problem, solutions: Sequence[SolvedLoss]) -> SolvedLoss:
    """Solve a problem in the same way, from the `solutions` of some independent losses that add up to its loss."""
    parts = _Parts([each.best for each in solutions], [each.compounds for each in solutions], share_factors=False)
    return replace(_by_stand_ins(problem, parts), contributions=None)


def _by_stand_ins(problem: Problem, parts: _Parts) -> SolvedLoss:
    question = problem.question_of_loss
    tables = stand_ins(parts.distributions, [k for k, claims in enumerate(parts.compounds) if claims is None], question)
    if not tables:
        raise Declined("a more direct method applies, since no risk has annual terms or uncertain parameters")
    effort = problem.effort.at_most(table_digits(question))
    exact = [claims or () for claims in parts.compounds]
    likely_claims = [[tables[k].likely] if k in tables else claims for k, claims in enumerate(exact)]
    highest_claims = [[tables[k].highest] if k in tables else claims for k, claims in enumerate(exact)]
    likely = Compounded(likely_claims, effort, parts.share_factors)
    highest = Compounded(highest_claims, effort, parts.share_factors)

    moments = [part.moments for k, part in enumerate(parts.distributions) if k in tables or not parts.share_factors]
    if parts.share_factors:
        moments.append(automatic([claim for claims in exact for claim in claims], effort).moments)
    reach = reach_of(parts.distributions, tables, question)
    total = TabulatedTotal(likely.total, highest.total, parts.distributions, list(tables.values()), reach, add(moments))

    def contribution(level: float, part: LossDistribution, share: Figure, highest_share: Figure) -> Figure:
        """Raising one table takes bad years from the other risks, so errors of opposite sign may have cancelled."""
        if part.moments.mean == math.inf:
            return INFINITE
        return share.against(highest_share) + Figure(0.0, share.error + total.shortfall(level).error)

    def contributions() -> Contributions:
        levels = question.levels
        rows = zip(levels, likely.contributions(levels), highest.contributions(levels), strict=True)
        return [
            [contribution(level, *each) for each in zip(parts.distributions, shares, highest_shares, strict=True)]
            for level, shares, highest_shares in rows
        ]

    return SolvedLoss(total, contributions=contributions)


def _parts(problem: Problem) -> _Parts:
    """Return the solved parts of a problem's loss. Raises `Declined` unless only factors that still show link them."""
    dependence = problem.dependence
    if not problem.separate_parts or (dependence and not dependence.is_independent):
        raise Declined("this method applies only to a total of risks that no copula joins")
    # At independent ranks each risk keeps the spread that its factors give it, but has them to itself.
    share_factors = not dependence and any(risk.shares_factors for risk in problem.loss.risks)
    solutions = [problem.planner.solve(part) for part in problem.separate_parts]
    compounds: list[Sequence[AnyCompound] | None] = []
    for part, solution in zip(problem.separate_parts, solutions, strict=True):
        is_uncertain = any(isinstance(claims, UncertainSum) for claims in solution.compounds or ())
        if (
            share_factors
            and any(risk.shares_factors for risk in part.risks)
            and (solution.compounds is None or is_uncertain)
        ):
            raise Declined("this method cannot combine a shared factor with annual terms or uncertain parameters")
        has_own_factor_on_amounts = not share_factors and any(isinstance(risk.claims, Inflated) for risk in part.risks)
        compounds.append(None if has_own_factor_on_amounts or is_uncertain else solution.compounds)
    return _Parts([solution.best for solution in solutions], compounds, share_factors)
