"""The one place that chooses how the distribution of a loss is found.

An analysis describes a loss (see `engine.model.loss`) and gives it to a `Planner`. The planner goes down `PLAN`, and
takes the first solver that is wanted and that does not decline. Exact solvers come first. They are short cuts, and
the samplers at the end serve every loss. If a solution is too rough, the planner asks the next solver that gives second
opinions, and keeps that if it is clearly better.

Each solution says which solver found it and why those before it were passed over. Any solver can be forced.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from engine.core.figure import Figure
from engine.distributions.question import Question
from engine.distributions.summary import roughness
from engine.distributions.technique import CHOSEN_BY_USER
from engine.model.loss import AnnualTerms, JoinedLoss, Loss, LossSum, RiskClaims, subject_and_terms
from engine.numerics import JUST_BEFORE, limits_allowed
from engine.numerics.piecewise import WHOLE, Ramp
from engine.solvers import (
    alternatives,
    annual_total,
    common_state,
    comonotonic,
    independent,
    sampling,
    tower,
    year_tables,
)
from engine.solvers.claim_totals import ClaimTotals
from engine.solvers.solver import Contributions, Declined, Problem, SolvedLoss

# The claims a year past which a simulation that is of any use to a first look takes longer than the other solvers.
_FIRST_LOOK_CLAIMS = 1000
# The digits that sampling can reach. A user must ask for more before a tower is computed for each value of a factor on
# amounts, which takes about a minute.
_SAMPLED_DIGITS = 4
# The factor by which a second opinion must cut the worst error in order to be kept. A sample is about as rough in all
# its figures, whereas the solver before it usually has many that are far better than its worst.
_CLEARLY_BETTER = 1.5

_SECOND_OPINION = "Another method was tried first, and this one gave clearly smaller errors."
_FEW_AMOUNTS = "The claims take only a few different amounts, so every likely year can be listed."
_SEPARATE_BANDS = "Each layer with annual terms covers its own band of claim sizes, so the transform can be computed."
_INDEPENDENT_PARTS = "No copula joins the parts of this loss, so the transform of their total can be computed directly."


@dataclass(frozen=True)
class Solver:
    """A way of solving problems, and the plan's rules for using it."""

    name: str
    solve: Callable[[Problem], SolvedLoss]
    # Why it is not the best choice for a problem, though it may serve. None means that it is wanted.
    unwanted: Callable[[Problem], str | None] = lambda _: None
    # Whether its solution is so accurate that no second opinion is needed.
    is_good_enough: Callable[[Problem, SolvedLoss], bool] = lambda *_: True
    gives_second_opinions: bool = False
    # Why the plan chooses it, for the user, if the usual reason for its technique does not say it.
    reason: str = ""


def _unless_simulation_is_called_for(problem: Problem) -> str | None:
    """Plain simulation comes early if the user asked for it, and for a first look at awkward annual terms."""
    if problem.dependence:
        return None if problem.dependence.simulations else "the study does not ask for a plain simulation"
    if not problem.effort.is_first_look or problem.separate_parts:
        return "simulation is the quickest method only for rough figures of a layer with annual terms"
    if sum(risk.claims.claims for risk in problem.loss.risks) >= _FIRST_LOOK_CLAIMS:
        return "simulating so many claims is too slow for the rough figures that are shown first"
    if tower.has_quick_bands(problem) or annual_total.has_quick_bands(problem):
        return "another method gives rough figures for these layers sooner than simulation does"
    return None


def _unless_many_digits_were_typed(problem: Problem) -> str | None:
    wanted = problem.effort.patient and problem.effort.digits > _SAMPLED_DIGITS
    return (
        None if wanted else f"this method is slow, and is used only if more than {_SAMPLED_DIGITS} digits are asked for"
    )


def _not_for_a_first_look(problem: Problem) -> str | None:
    return (
        "this method is too slow for the rough figures that are shown first" if problem.effort.is_first_look else None
    )


def _tower_is_good_enough(problem: Problem, solution: SolvedLoss) -> bool:
    effort = problem.effort
    return effort.is_first_look or problem.roughness(solution) <= max(effort.enough, effort.tolerance)


def _quadrature_is_good_enough(problem: Problem, solution: SolvedLoss) -> bool:
    """Return whether the total's VaR and ES are accurate enough.

    An independent total must have more digits, since its second opinion can have more digits than a sample has.
    """
    effort = problem.effort
    under_a_copula = problem.dependence is not None and not problem.dependence.is_independent
    allowed = effort.enough if under_a_copula else effort.at_most(common_state.USUAL_DIGITS).tolerance
    return roughness([solution.distribution], replace(problem.question, amounts=())) <= allowed


COMONOTONIC = Solver("Adding up the VaRs of comonotonic risks", comonotonic.solve)
YEAR_TABLES = Solver("Reading the year loss table", year_tables.solve)
INVERSION = Solver("Transform inversion", tower.by_inversion)
LISTED_YEARS = Solver("Listing every likely combination of claims", tower.by_listing_years, reason=_FEW_AMOUNTS)
WITH_ANNUAL_TOTAL = Solver("Transform inversion of the claims plus an annual total", annual_total.by_transform_product)
ALTERNATIVES = Solver("Averaging over the alternative severities", alternatives.solve, _not_for_a_first_look)
CHOSEN_SIMULATION = Solver("Monte Carlo", sampling.by_chosen_simulation, _unless_simulation_is_called_for)
FACTOR_AVERAGE = Solver(
    "Averaging over the random factor on claim sizes",
    tower.by_factor_average,
    _unless_many_digits_were_typed,
    _tower_is_good_enough,
)
EXACT_LATTICE = Solver(
    "Exact calculation on a two-dimensional grid", tower.by_exact_lattice, is_good_enough=_tower_is_good_enough
)
BANDS = Solver(
    "Transform inversion, layer by layer", tower.by_bands, is_good_enough=_tower_is_good_enough, reason=_SEPARATE_BANDS
)
EXTRAPOLATED_LATTICE = Solver(
    "Calculation on ever finer grids", tower.by_extrapolated_lattice, is_good_enough=_tower_is_good_enough
)
BANDS_WITH_ANNUAL_TOTAL = Solver(
    "Transform inversion, layer by layer, with an annual total",
    annual_total.by_bands,
    is_good_enough=_tower_is_good_enough,
    reason=_SEPARATE_BANDS,
)
LATTICE_WITH_ANNUAL_TOTAL = Solver(
    "Calculation on ever finer grids, with an annual total",
    annual_total.by_lattice,
    is_good_enough=_tower_is_good_enough,
)
TRANSFORM_PRODUCT = Solver(
    "Transform inversion of the sum of the risks", independent.by_transform_product, reason=_INDEPENDENT_PARTS
)
COMMON_STATE = Solver(
    "Numerical integration over the dependence", common_state.solve, _not_for_a_first_look, _quadrature_is_good_enough
)
STAND_INS = Solver(
    "Adding up independent risks from tables of their distributions",
    independent.by_stand_ins,
    gives_second_opinions=True,
    reason=_INDEPENDENT_PARTS,
)
SOBOL = Solver("Sampling with Sobol' points", sampling.by_sobol_points, gives_second_opinions=True)
SIMULATION = Solver("Plain simulation", sampling.by_plain_simulation, gives_second_opinions=True)

PLAN = (
    COMONOTONIC,
    YEAR_TABLES,
    INVERSION,
    LISTED_YEARS,
    WITH_ANNUAL_TOTAL,
    ALTERNATIVES,
    CHOSEN_SIMULATION,
    FACTOR_AVERAGE,
    EXACT_LATTICE,
    BANDS,
    EXTRAPOLATED_LATTICE,
    BANDS_WITH_ANNUAL_TOTAL,
    LATTICE_WITH_ANNUAL_TOTAL,
    TRANSFORM_PRODUCT,
    COMMON_STATE,
    STAND_INS,
    SOBOL,
    SIMULATION,
)

# The solvers that can give the mean of any loss in the worst years of another, in the order in which they are tried.
_TRACKING = (replace(YEAR_TABLES, solve=year_tables.solve_with_tracked), CHOSEN_SIMULATION, SOBOL, SIMULATION)

# The solvers that a user can force for a risk's net, by the name that the study file gives them.
NET_METHODS = {
    "fft": Solver("The two-dimensional FFT", partial(tower.by_chosen_lattice, method="fft")),
    "panjer": Solver("The bivariate recursion", partial(tower.by_chosen_lattice, method="panjer")),
    "monte_carlo": CHOSEN_SIMULATION,
}


class Planner:
    """Finds the distributions of losses for one `question`, and keeps them.

    It may be given the solutions of some losses that are `known` already, such as those of each risk of a total.
    """

    def __init__(self, question: Question, known: Mapping[Loss, SolvedLoss] | None = None) -> None:
        self.question = question
        self._solutions = dict(known or {})
        self._totals: dict[RiskClaims, ClaimTotals] = {}

    def solve(self, loss: Loss, forced: Solver | None = None) -> SolvedLoss:
        """Return the solution of a loss. Raises `Declined` if a solver is `forced` and cannot serve it."""
        if loss in self._solutions:
            return self._solutions[loss]
        if isinstance(loss, JoinedLoss):
            return self.solve(loss.loss, forced)
        subject, terms = subject_and_terms(loss)
        return self.solve_under(subject, [terms], forced)[0]

    @limits_allowed
    def solve_under(
        self, subject: Loss, terms: Sequence[Ramp], forced: Solver | None = None, tracked: Sequence[Loss] = ()
    ) -> list[SolvedLoss]:
        """Return the solutions of several functions of one loss, which is solved once for all of them.

        `tracked` are the losses whose `contributions` will be asked for, so that a sample need not be drawn twice.
        """
        if isinstance(subject, JoinedLoss | AnnualTerms):
            self._solutions[subject] = self.solve(subject, forced)
        if subject not in self._solutions:
            problem = Problem(subject, tuple(terms), self.question, self, _not_zero(tracked))
            self._solutions[subject] = _by_force(forced, problem) if forced else _by_plan(problem)
        return [self._solutions[subject].under(ramp) for ramp in terms]

    @limits_allowed
    def contributions(self, loss: Loss, parts: Sequence[Loss]) -> Contributions:
        """Return, for each level, the mean of each of some losses in the worst years of another.

        The years that tie at VaR count equally. So those of the subject of some annual terms serve only if the terms
        rise at each VaR. Otherwise the loss itself is sampled, or is taken through the years of its tables.
        """
        levels = self.question.levels
        if loss.bounds[0] == loss.bounds[1]:  # all the years tie
            return [[self.solve(part).best.mean for part in parts] for _ in levels]
        subject, terms = subject_and_terms(loss)
        (solution,) = self.solve_under(subject, [WHOLE], tracked=parts)
        contributors = solution.contributors or (subject.parts if isinstance(subject, LossSum) else ())
        others = [part for part in parts if part not in contributors and not part.is_zero]
        if not (
            solution.contributions
            and all(subject_and_terms(part)[0] == subject for part in others)  # they have the subject's worst years
            and all(_rises_at(terms, solution.best.quantile(level)) for level in levels)
        ):
            contributors = _not_zero(parts)
            problem = Problem(loss, (WHOLE,), replace(self.question, amounts=()), self, contributors)
            _, solution = _first_to_serve(iter(_TRACKING), problem, [])
        assert solution.contributions
        rows = (dict(zip(contributors, row, strict=True)) for row in solution.contributions())
        return [
            [row[part] if part in row else self.solve(part).best.shortfall(level) for part in parts]
            for level, row in zip(levels, rows, strict=True)
        ]

    def is_solved(self, loss: Loss) -> bool:
        if loss in self._solutions:
            return True
        if isinstance(loss, JoinedLoss):
            return self.is_solved(loss.loss)
        return isinstance(loss, AnnualTerms) and self.is_solved(loss.subject)

    def totals_of(self, risk: RiskClaims) -> ClaimTotals:
        return self._totals.setdefault(risk, ClaimTotals(risk.claims, self.question.effort))

    def asking(self, question: Question) -> Planner:
        return Planner(question)

    def knowing(self, known: Mapping[Loss, SolvedLoss]) -> Planner:
        """Return a planner that has all that this one has, and some further solutions."""
        planner = Planner(self.question, {**self._solutions, **known})
        planner._totals = self._totals
        return planner


def _not_zero(losses: Sequence[Loss]) -> tuple[Loss, ...]:
    return tuple(loss for loss in losses if not loss.is_zero)


def _rises_at(terms: Ramp, amount: Figure) -> bool:
    """Return whether a function rises on both sides of an amount, wherever that lies within its error."""
    low = (amount.value - amount.error) / JUST_BEFORE
    high = (amount.value + amount.error) * JUST_BEFORE
    return all(slope or right < low or high < left for left, right, slope in terms.stretches)


def _by_force(solver: Solver, problem: Problem) -> SolvedLoss:
    return replace(solver.solve(problem), solver=solver.name, reason=CHOSEN_BY_USER)


def _by_plan(problem: Problem) -> SolvedLoss:
    """Return the solution of the first solver that serves a problem, or a second opinion if that is clearly better."""
    remaining = iter(PLAN)
    reasons: list[str] = []
    solver, solution = _first_to_serve(remaining, problem, reasons)
    if solver.is_good_enough(problem, solution):
        return solution
    reasons.append(f"{solver.name} was not accurate enough.")
    _, second = _first_to_serve((each for each in remaining if each.gives_second_opinions), problem, reasons)
    if _CLEARLY_BETTER * problem.roughness(second) < problem.roughness(solution):
        return replace(second, reason=_SECOND_OPINION)
    return solution


def _first_to_serve(solvers: Iterator[Solver], problem: Problem, reasons: list[str]) -> tuple[Solver, SolvedLoss]:
    """Return the first of the solvers that serves, and its solution. Add why each before it did not to `reasons`."""
    for solver in solvers:
        try:
            if reason := solver.unwanted(problem):
                raise Declined(reason)
            solution = solver.solve(problem)
        except Declined as declined:
            reasons.append(f"{solver.name} was not used: {declined}.")
        else:
            return solver, replace(solution, solver=solver.name, passed_over=tuple(reasons), reason=solver.reason)
    raise AssertionError("plain simulation is last in the plan, and serves every loss")
