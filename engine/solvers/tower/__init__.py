"""The solvers, other than samplers, for a loss of one risk: a layer's recovery, the net or the ceded total.

Without annual terms, such a loss is a plain total of claims, whose transform is known. With them it depends on several
totals of the same claims at once, and each solver here has its own way of finding their joint distribution.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cache

from engine.distributions.effort import FIRST_LOOK
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.methods.auto import Inversion
from engine.methods.auto.averaged import Averaged
from engine.model.inflated import Inflated, mean_moments
from engine.model.loss import BasicLoss as BasicLoss
from engine.model.loss import ClaimTotal as ClaimTotal
from engine.model.loss import Loss as Loss
from engine.model.loss import LossSum as LossSum
from engine.model.loss import RiskClaims
from engine.model.moments import Moments
from engine.model.uncertain.total import UncertainSum
from engine.numerics.piecewise import Ramp
from engine.solvers.claim_totals import ClaimTotals
from engine.solvers.solver import Declined, Problem, SolvedLoss
from engine.solvers.tower import bivariate
from engine.solvers.tower.banded import BandedTower
from engine.solvers.tower.cutting import cut_into_bands
from engine.solvers.tower.form import TowerForm, one_risk, tower_form
from engine.solvers.tower.joint_lattice import JointLatticeSum
from engine.solvers.tower.listed_years import ListedLoss, list_years

# The most years that are listed, which take about 0.2 s; and the most for a first look, which take about 10 ms.
_MOST_YEARS = 400_000
_MOST_FIRST_LOOK_YEARS = 20_000
# The most pairs of numbers of claims, in all the bands together, that a first look takes in a few tens of milliseconds.
_MOST_FIRST_LOOK_PAIRS = 1500
# The most towers that are computed for one figure under a factor on amounts.
_MOST_TOWERS = 60
# The digits to which a lattice is refined unless the user chose it. Each further one takes ten times as long.
_LATTICE_DIGITS = 4


def by_inversion(problem: Problem) -> SolvedLoss:
    """Solve a plain total of claims, by the automatic method."""
    totals, ramps = one_risk(problem)
    if problem.loss.risks[0].is_one_claim:  # so terms on the year's total are terms on that claim
        per_claim = problem.loss.evaluate(ramps.__getitem__, Ramp.of)
    else:
        _, form = tower_form(problem)
        if form.annual:
            raise Declined("this method cannot apply an annual limit or an annual deductible")
        per_claim = form.per_claim
    return SolvedLoss.of_claims(totals.of(per_claim), totals.part(per_claim))


def by_listing_years(problem: Problem) -> SolvedLoss:
    """Solve any loss of a risk whose claims have only a few amounts, from a list of all its likely years."""
    totals, ramps = one_risk(problem)
    _check_one_law(totals)
    most = _MOST_FIRST_LOOK_YEARS if problem.effort.is_first_look else _MOST_YEARS
    years = totals.once(list_years, lambda: list_years(totals.compound, most))
    if years is None:
        raise Declined("there are too many possible combinations of claims to list them all")
    loss = problem.loss
    values = loss.evaluate(lambda basic: years.total(ramps[basic]), Ramp.__call__)
    worst = loss.evaluate(lambda basic: years.worst_dropped_total(ramps[basic]), Ramp.__call__)
    listed = ListedLoss(years, values, worst.item(), loss.bounds)
    # The list is one claim, which no longer shows any factor on the count that other risks share.
    compounds = None if loss.risks[0].shares_factors else listed.parts
    return SolvedLoss(Inversion(listed, problem.effort), compounds=compounds)


def by_bands(problem: Problem) -> SolvedLoss:
    """Solve a tower by inverting its transform, which is built up one band of claim sizes at a time."""
    totals, form = _steady_tower(problem)
    return SolvedLoss(Inversion(BandedTower(totals, form), problem.effort))


def has_quick_bands(problem: Problem) -> bool:
    """Return whether `by_bands` serves a loss quickly enough for a first look."""
    try:
        _, bands = cut_into_bands(*_steady_tower(problem))
    except Declined:
        return False
    is_smooth = not any(band.is_approximate for band in bands)
    return is_smooth and sum(band.pair_count for band in bands) <= _MOST_FIRST_LOOK_PAIRS


def by_exact_lattice(problem: Problem) -> SolvedLoss:
    """Solve a tower with one annual term on a lattice in two dimensions, if all its amounts lie on that lattice."""
    lattice = _automatic_lattice(problem)
    question = problem.question_of_loss
    if not lattice.exact_up_to(max(question.levels, default=0.0), max(question.amounts, default=0.0)):
        raise Declined("this method needs every claim size and layer limit to be a small multiple of one amount")
    return SolvedLoss(lattice, "fft")


def by_extrapolated_lattice(problem: Problem) -> SolvedLoss:
    """Solve a tower with one annual term from ever finer lattices in two dimensions."""
    return SolvedLoss(_automatic_lattice(problem), "fft")


def by_chosen_lattice(problem: Problem, method: str) -> SolvedLoss:
    """Solve it so because the user chose the `method` "fft" or "panjer". Errors are measured from an exact solver."""
    totals, form = _lattice_tower(problem)
    lattice = JointLatticeSum(totals, form, problem.effort, recursive=method == "panjer")
    for exact_solver in (by_listing_years, by_bands):
        with suppress(Declined):
            exact = exact_solver(problem)
            return SolvedLoss(lattice, method, exact.distribution, compounds=exact.compounds)
    return SolvedLoss(lattice, method)


def by_factor_average(problem: Problem) -> SolvedLoss:
    """Solve a tower under a factor on amounts, by solving it for each of many values of the factor."""
    totals, form = tower_form(problem)
    claims = problem.loss.risks[0].claims
    if not isinstance(claims, Inflated) or not isinstance(totals.claims, Inflated) or not form.annual:
        raise Declined("this method is only for annual reinsurance terms with a random factor on claim sizes")
    if not claims.ground.pieces:
        raise Declined("this method needs a continuous severity when a random factor scales the claims")
    cut_into_bands(ClaimTotals(totals.claims.worst, FIRST_LOOK), form)  # no other solver is quick enough for so many

    @cache
    def given(value: float) -> LossDistribution:
        loss = problem.loss.on_other_claims(problem.loss.risks[0], RiskClaims(0, claims.given(value)))
        return problem.planner.asking(Question(effort=problem.effort)).solve(loss).distribution

    def moments() -> Moments:
        return mean_moments(claims.factor, lambda value: given(value).moments, _MOST_TOWERS)

    @cache
    def sketch() -> LossDistribution:
        impatient = replace(problem.question, effort=replace(problem.effort, patient=False))
        return problem.planner.asking(impatient).solve(problem.loss).distribution

    averaged = Averaged(claims.factor, given, moments, form.bounds(totals), problem.effort, _MOST_TOWERS)
    averaged.sketch = sketch
    return SolvedLoss(averaged)


def _steady_tower(problem: Problem) -> tuple[ClaimTotals, TowerForm]:
    """Return the claims and the form of a loss that has annual terms, and whose claims have one law."""
    totals, form = tower_form(problem)
    if not form.annual:
        raise Declined("this method is only for reinsurance with an annual limit or an annual deductible")
    _check_one_law(totals)
    return totals, form


def _check_one_law(totals: ClaimTotals) -> None:
    """Raise `Declined` unless the claims have the same law in every year."""
    if isinstance(totals.claims, Inflated):
        raise Declined("this method does not allow a random factor on claim sizes")
    if isinstance(totals.claims, UncertainSum):
        raise Declined("this method does not allow uncertain parameters of this kind")


def _lattice_tower(problem: Problem) -> tuple[ClaimTotals, TowerForm]:
    """Return the claims and the form of a loss that a lattice in two dimensions can serve."""
    totals, form = _steady_tower(problem)
    if len(form.annual) > 1:
        raise Declined(f"this method allows one layer with annual terms, not {len(form.annual)}")
    if not bivariate.serves(totals.claims):
        raise Declined("this method does not allow lives with a claim probability above 1/3")
    return totals, form


def _automatic_lattice(problem: Problem) -> JointLatticeSum:
    totals, form = _lattice_tower(problem)
    if not form.annual[0].bounded:
        raise Declined("this method cannot compute the standard deviation under these annual terms")
    return JointLatticeSum(totals, form, problem.effort.at_most(_LATTICE_DIGITS))
