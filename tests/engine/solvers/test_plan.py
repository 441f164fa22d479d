"""Which solver the plan chooses for a loss, and what it says of the others."""

from dataclasses import replace

import pytest

from engine.core.figure import Figure
from engine.distributions.effort import FIRST_LOOK, Effort
from engine.distributions.question import Question
from engine.model.dependence import Dependence
from engine.model.loss import ClaimTotal, RiskClaims
from engine.numerics.piecewise import Ramp
from engine.solvers import plan
from engine.solvers.plan import Planner
from engine.solvers.solver import Declined
from tests.engine.solvers.losses import claims_of, net, total
from tests.helpers import law, poisson

QUESTION = Question((0.99,), effort=Effort(3, enough=0.01))
SMOOTH = claims_of(0, poisson(2), law("gamma", shape=2, scale=1.5))
DISCRETE = claims_of(1, poisson(2), law("discrete", amounts=[1, 4, 7]))
GROSS = [ClaimTotal(SMOOTH), ClaimTotal(DISCRETE)]
LAYER = Ramp.layer(2, 3), Ramp.layer(0, 6)


@pytest.mark.parametrize(
    ("loss", "solver"),
    [
        (ClaimTotal(SMOOTH).under(Ramp.layer(5, 10)), plan.INVERSION),
        (net(DISCRETE, LAYER), plan.LISTED_YEARS),
        (net(SMOOTH, LAYER), plan.BANDS),
        (total(GROSS), plan.TRANSFORM_PRODUCT),
        (total(GROSS, Dependence("comonotonic")), plan.COMONOTONIC),
        (total(GROSS, Dependence("gaussian", 0.3)), plan.COMMON_STATE),
        (total(GROSS, Dependence("gaussian", -0.3)), plan.SOBOL),
        (total(GROSS, Dependence("gaussian", 0.3, simulations=5000)), plan.CHOSEN_SIMULATION),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_the_plan_takes_the_first_solver_that_serves_and_gives_a_reason_for_each_before_it(loss, solver):
    solution = Planner(QUESTION).solve(loss)
    earlier = plan.PLAN[: plan.PLAN.index(solver)]
    assert solution.solver == solver.name
    assert [reason.startswith(each.name) for reason, each in zip(solution.passed_over, earlier, strict=True)] == [
        True
    ] * len(earlier)


@pytest.mark.parametrize(
    ("severity", "solver"),
    [(law("gamma", shape=2, scale=1.5), plan.BANDS), (law("gamma", shape=0.5, scale=6), plan.CHOSEN_SIMULATION)],
)
def test_a_first_look_at_a_layer_is_by_bands_only_if_its_claims_are_smooth(severity, solver):
    """The layer starts at zero, where the second density is infinite."""
    loss = net(claims_of(0, poisson(2), severity), (Ramp.layer(0, 3), Ramp.layer(0, 6)))
    solution = Planner(replace(QUESTION, effort=FIRST_LOOK)).solve(loss)
    rough, sharp = solution.distribution.quantile(0.9), Planner(QUESTION).solve(loss).distribution.quantile(0.9)
    assert solution.solver == solver.name
    assert abs(rough.value - sharp.value) <= rough.error + sharp.error


def test_a_reason_is_a_sentence():
    solution = Planner(replace(QUESTION, effort=FIRST_LOOK)).solve(total(GROSS, Dependence("gaussian", 0.3)))
    assert (
        "Numerical integration over the dependence was not used: this method is too slow for the rough figures "
        "that are shown first." in solution.passed_over
    )


def test_a_forced_solver_that_cannot_serve_says_why():
    two_layers = net(SMOOTH, LAYER, (Ramp.layer(5, 3), Ramp.layer(0, 3)))
    with pytest.raises(Declined, match="allows one layer with annual terms, not 2"):
        Planner(QUESTION).solve(two_layers, forced=plan.EXTRAPOLATED_LATTICE)


@pytest.mark.parametrize(("error", "kept"), [(0.002, plan.BANDS), (0.5, plan.SOBOL)])
def test_a_rough_solution_gets_a_second_opinion(monkeypatch, error, kept):
    """The solver by bands is made to state a wide error, as it does where atoms abound."""

    def roughly(problem):
        solution = plan.BANDS.solve(problem)
        var = solution.distribution.quantile(0.99).value
        solution.distribution.quantile = lambda _: Figure(var, error * var)
        return solution

    monkeypatch.setattr(plan, "PLAN", (replace(plan.BANDS, solve=roughly), plan.EXTRAPOLATED_LATTICE, plan.SOBOL))
    assert Planner(QUESTION).solve(net(SMOOTH, LAYER)).solver == kept.name


def test_two_risks_with_one_model_have_claims_of_their_own():
    """If they shared their claims, the variance of their sum would be four times that of one, and not twice."""
    twins = total([ClaimTotal(SMOOTH), ClaimTotal(RiskClaims(1, SMOOTH.claims))])
    for solver in (plan.TRANSFORM_PRODUCT, plan.SIMULATION):
        var = Planner(QUESTION).solve(twins, forced=solver).distribution.quantile(0.99)
        one_larger_risk = ClaimTotal(claims_of(0, poisson(4), law("gamma", shape=2, scale=1.5)))
        truth = Planner(QUESTION).solve(one_larger_risk).distribution.quantile(0.99)
        assert abs(var.value - truth.value) <= var.error + truth.error < 0.01 * truth.value
