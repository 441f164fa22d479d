"""The solvers for a loss of one risk that has an annual total beside its claims.

The two are independent. So wherever the loss is one function of the claims plus another of the annual total, its
transform is the product of two transforms. That is so of the gross loss, and of the net under any per-claim layers and
quota shares. A stop-loss on that net needs no solver. Only a loss that adds a stop-loss to something else, such as a
ceded total, is left to the samplers.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from engine.distributions.loss_distribution import LossDistribution
from engine.methods.auto import Inversion
from engine.methods.auto.totals import automatic
from engine.model.compound import Compound
from engine.model.independent_sum import IndependentSum
from engine.model.loss import AnnualTerms, ClaimTotal, Loss, LossSum, total_of
from engine.model.uncertain.total import UncertainSum
from engine.model.with_total import LossWithTotal
from engine.numerics.atoms import Atoms
from engine.numerics.piecewise import Ramp
from engine.solvers import independent, tower, year_tables
from engine.solvers.independent.compounded import Compounded
from engine.solvers.independent.conditioned import Conditioned
from engine.solvers.solver import Declined, Problem, SolvedLoss

# The most amounts of a discrete annual total that are taken one at a time. Each costs a call on the tower's series.
_MOST_CONDITIONED_AMOUNTS = 50


class _Split(NamedTuple):
    """A loss as the sum of the loss in a problem `of_claims`, and of a function of the `annual` total."""

    of_claims: Problem
    annual: ClaimTotal


def by_transform_product(problem: Problem) -> SolvedLoss:
    """Solve a loss whose claims make a plain total, or whose years are listed or are few enough to list."""
    of_claims, annual = _split(problem)
    for solver in (year_tables.solve, tower.by_inversion, tower.by_listing_years):
        with suppress(Declined):
            compounds = solver(of_claims).compounds
            if compounds is not None:
                compounds = (*compounds, annual.claims)
                if isinstance(compounds[0], UncertainSum):
                    total: LossDistribution = automatic(compounds, problem.effort)
                else:
                    total = Compounded([compounds], problem.effort, share_factors=False).total
                return SolvedLoss(total, compounds=tuple(part for part in compounds if part.claims))
    raise Declined("this method cannot apply an annual limit or an annual deductible")


def by_bands(problem: Problem) -> SolvedLoss:
    """Solve a loss whose claims go through a tower with annual terms, whose transform is built band by band."""
    of_claims, annual = _split(problem)
    banded = tower.by_bands(of_claims).distribution
    total = annual.claims
    assert isinstance(banded, Inversion) and isinstance(total, Compound)
    if not total.claims:
        return SolvedLoss(banded)
    by_one_series = Inversion(LossWithTotal(banded.model, total), problem.effort)
    if total.severity.pieces or total.severity.amounts.size > _MOST_CONDITIONED_AMOUNTS:
        return SolvedLoss(by_one_series)
    # A few amounts do not smooth the tower's corners but copy them, so the tower is read at each amount in turn.
    amounts = Atoms.merged(total.severity.amounts, total.severity.masses)
    return SolvedLoss(Conditioned(by_one_series, IndependentSum([total]), amounts, banded))


def has_quick_bands(problem: Problem) -> bool:
    """Return whether `by_bands` serves a loss quickly enough for a first look."""
    try:
        return tower.has_quick_bands(_split(problem).of_claims)
    except Declined:
        return False


def by_lattice(problem: Problem) -> SolvedLoss:
    """Solve a loss whose claims need a lattice in two dimensions, by adding the annual total to a table of them."""
    of_claims, annual = _split(problem)
    solutions = [tower.by_extrapolated_lattice(of_claims), problem.planner.solve(annual)]
    return independent.tabulated_sum(problem, solutions)


def _split(problem: Problem) -> _Split:
    """Return the two independent parts of a problem's loss. Raises `Declined` unless it is a sum of such parts."""
    loss = problem.loss
    if problem.dependence or len(loss.risks) != 2 or len(loss.risk_indexes) != 1:
        raise Declined("this method applies only to a single risk that has both claims and an annual total")
    annual = next(risk for risk in reversed(loss.risks) if risk.is_one_claim)
    parts = _parts(loss)
    of_claims = total_of(part for part in parts if part.risks != (annual,))
    of_annual = total_of(part for part in parts if part.risks == (annual,))
    return _Split(replace(problem, loss=of_claims), ClaimTotal(annual, of_annual.of_one_claim(annual)))


def _parts(loss: Loss) -> list[Loss]:
    """Return losses that add up to a loss, each of which rests on either the claims or the annual total."""
    if len(loss.risks) == 1:
        return [loss]
    if isinstance(loss, LossSum):
        return [each for part in loss.parts for each in _parts(part)]
    assert isinstance(loss, AnnualTerms)
    if len(loss.terms.joined_stretches) > 1:
        raise Declined("this method cannot apply annual terms to the sum of the claims and the annual total")
    return [part.under(Ramp.layer(share=loss.terms.final_slope)) for part in _parts(loss.subject)]
