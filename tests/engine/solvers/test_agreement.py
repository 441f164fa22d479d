"""Every solver is forced on seeded random losses, and all those that accept a loss must agree within their errors.

The solvers share little, so a feature that one of them has not heard of shows as a difference. Each kind of loss also
names the solvers that must accept it, so that none drops out of the test unnoticed.
"""

import itertools
import math
from contextlib import suppress

import numpy as np
import pytest

from engine.distributions.effort import Effort
from engine.distributions.question import Question
from engine.model.archimedean import FAMILIES
from engine.model.dependence import Dependence
from engine.model.factors import Factor, Multiplier
from engine.model.loss import ClaimTotal, InRankedYear, LossSum
from engine.numerics.piecewise import Ramp
from engine.solvers import plan
from engine.solvers.plan import Planner
from engine.solvers.solver import Declined
from tests.engine.solvers.losses import ceded, claims_of, net, table_in_set, total, uncertain_claims
from tests.helpers import law, poisson

# The samplers stop at an error of 1%, after their first million years.
QUESTION = Question((0.9, 0.99), (6.5,), Effort(3, enough=0.01))
FFT = plan.NET_METHODS["fft"]
PANJER = plan.NET_METHODS["panjer"]
# The simulation that a user chooses is the plain one with narrower intervals, which are meant to miss 1 time in 20.
SOLVERS = [*(solver for solver in plan.PLAN if solver is not plan.CHOSEN_SIMULATION), FFT, PANJER]
SAMPLERS = {plan.SOBOL, plan.SIMULATION}


def count(rng):
    mean = round(rng.uniform(1.5, 3), 1)
    return rng.choice([poisson(mean), law("negative_binomial", mean=mean, variance=1.5 * mean)])


def smooth_claim(rng):
    shape = round(rng.uniform(2.2, 4), 1)
    return rng.choice([law("pareto", shape=shape, scale=6), law("gamma", shape=shape, scale=1.1)])


def whole_claim(rng):
    return law("discrete", amounts=[1, *sorted(rng.choice(range(2, 10), 2, replace=False).tolist())])


def layer(rng, attachment=2):
    """Return a layer of 3 whole units, with an annual limit and perhaps an annual deductible."""
    return Ramp.layer(attachment, 3), Ramp.layer(int(rng.integers(2)), int(rng.integers(3, 7)))


def factor(rng, acts_on):
    return Multiplier(((Factor("Economy", round(rng.uniform(0.1, 0.3), 2), acts_on), 0.8),))


def two_risks(rng, **factors):
    return [claims_of(index, poisson(2), smooth_claim(rng), **factors) for index in range(2)]


def plain_total(rng):
    return ClaimTotal(claims_of(0, count(rng), whole_claim(rng)), Ramp.layer(0.5)), {plan.INVERSION, plan.LISTED_YEARS}


def discrete_net(rng):
    exact = {plan.LISTED_YEARS, plan.EXACT_LATTICE, plan.BANDS, plan.EXTRAPOLATED_LATTICE, FFT, PANJER}
    return net(claims_of(0, count(rng), whole_claim(rng)), layer(rng)), exact


def smooth_net(rng):
    return net(claims_of(0, count(rng), smooth_claim(rng)), layer(rng)), {
        plan.BANDS,
        plan.EXTRAPOLATED_LATTICE,
        FFT,
        PANJER,
    }


def ceded_with_a_stop_loss(rng):
    risk = claims_of(0, count(rng), whole_claim(rng))
    layers = layer(rng), layer(rng, attachment=5)
    return LossSum((ceded(risk, *layers), net(risk, *layers).under(Ramp.layer(5, 4)))), {plan.LISTED_YEARS}


def net_under_a_factor_on_amounts(rng):
    risk = claims_of(0, poisson(1), smooth_claim(rng), on_amounts=factor(rng, "amounts"))
    return net(risk, layer(rng)), {plan.FACTOR_AVERAGE}


def independent_gross_total(rng):
    return total(map(ClaimTotal, two_risks(rng))), {plan.TRANSFORM_PRODUCT, plan.COMMON_STATE}


def independent_net_total(rng):
    first, second = two_risks(rng)
    return total([net(first, layer(rng)), ClaimTotal(second)]), {plan.COMMON_STATE, plan.STAND_INS}


def total_with_a_shared_factor(rng):
    return total(map(ClaimTotal, two_risks(rng, on_count=factor(rng, "counts")))), {plan.TRANSFORM_PRODUCT}


def net_total_with_a_shared_factor(rng):
    first, second = two_risks(rng, on_count=factor(rng, "counts"))
    return total([net(first, layer(rng)), ClaimTotal(second)]), set()


def total_under_a_copula(rng):
    dependence = Dependence("t", round(rng.uniform(0.1, 0.7), 2), dof=int(rng.integers(4, 9)))
    risks = claims_of(0, count(rng), smooth_claim(rng)), claims_of(1, count(rng), whole_claim(rng))
    return total(map(ClaimTotal, risks), dependence), {plan.COMMON_STATE}


def total_under_an_archimedean_copula(rng):
    name = str(rng.choice(list(FAMILIES)))
    copula = FAMILIES[name](FAMILIES[name].theta_for(rng.uniform(0.1, 0.7)), flipped=bool(rng.integers(2)))
    return total(map(ClaimTotal, two_risks(rng)), Dependence(name, archimedean=copula)), {plan.COMMON_STATE}


def nets_of_the_same_years(rng):
    dependence = Dependence("t", round(rng.uniform(0.1, 0.7), 2), dof=int(rng.integers(4, 9)))
    risks = claims_of(0, count(rng), smooth_claim(rng)), claims_of(1, count(rng), whole_claim(rng))
    return LossSum(tuple(InRankedYear(net(risk, layer(rng)), dependence, ClaimTotal(risk)) for risk in risks)), set()


def comonotonic_total(rng):
    return total(map(ClaimTotal, two_risks(rng)), Dependence("comonotonic")), {plan.COMONOTONIC}


def net_total_of_a_set(rng):
    parts = [net(table_in_set(index, rng, "Wind"), layer(rng)) for index in range(2)]
    return total(parts), {plan.YEAR_TABLES, plan.TRANSFORM_PRODUCT}


def set_beside_another_risk(rng):
    first, second = (table_in_set(index, rng, "Wind") for index in range(2))
    other = net(claims_of(2, count(rng), smooth_claim(rng)), layer(rng))
    return total([net(first, layer(rng)), other, ClaimTotal(second)]), {plan.STAND_INS}


def annual_total(rng):
    return ClaimTotal(claims_of(0, law("fixed", n=1), smooth_claim(rng)))


def gross_with_an_annual_total(rng):
    return LossSum((ClaimTotal(claims_of(0, count(rng), whole_claim(rng))), annual_total(rng))), {
        plan.WITH_ANNUAL_TOTAL
    }


def net_with_an_annual_total(rng):
    of_claims = net(claims_of(0, count(rng), smooth_claim(rng)), layer(rng))
    return LossSum((of_claims, annual_total(rng))), {plan.BANDS_WITH_ANNUAL_TOTAL, plan.LATTICE_WITH_ANNUAL_TOTAL}


def net_under_alternatives(rng):
    views = law("discrete", amounts=[0, 1], probabilities=[0.7, 0.3])
    risk = uncertain_claims(count(rng), whole_claim(rng) | {"shift": 0}, {"shift": views})
    return net(risk, layer(rng)), {plan.ALTERNATIVES}


def smooth_net_under_alternatives(rng):
    views = law("discrete", amounts=[1, 2.5], probabilities=[0.9, 0.1])
    risk = uncertain_claims(count(rng), law("gamma", shape=2, scale=1), {"scale": views})
    return net(risk, layer(rng)), {plan.ALTERNATIVES}


def uncertain_total_of_claims(rng):
    risk = uncertain_claims(count(rng), law("gamma", shape=2, scale=1), {"scale": law("uniform", low=0.5, high=2)})
    return ClaimTotal(risk, Ramp.layer(1, 3)), {plan.INVERSION}


KINDS = [
    plain_total,
    discrete_net,
    smooth_net,
    ceded_with_a_stop_loss,
    net_under_a_factor_on_amounts,
    independent_gross_total,
    independent_net_total,
    total_with_a_shared_factor,
    net_total_with_a_shared_factor,
    total_under_a_copula,
    comonotonic_total,
    net_total_of_a_set,
    set_beside_another_risk,
    gross_with_an_annual_total,
    net_with_an_annual_total,
    total_under_an_archimedean_copula,
    nets_of_the_same_years,
    net_under_alternatives,
    smooth_net_under_alternatives,
    uncertain_total_of_claims,
]


def figures_of(solution):
    """Return every figure that a report would take from a solution, by name."""
    loss = solution.distribution
    figures = {name: loss.moments.figures[name] for name in ("mean", "sd")}
    for level in reversed(QUESTION.levels):
        figures |= {f"VaR {level}": loss.quantile(level), f"ES {level}": loss.shortfall(level)}
    for amount in QUESTION.amounts:
        figures |= {f"CDF {amount}": loss.cdf(amount), f"stop-loss {amount}": loss.stop_loss(amount)}
    for level, row in zip(QUESTION.levels, solution.contributions() if solution.contributions else (), strict=False):
        figures |= {f"contribution {level} {index}": share for index, share in enumerate(row)}
    return {name: figure for name, figure in figures.items() if not math.isnan(figure.value)}


def as_case(kind):
    """Return a kind of loss as a test case. A tower for each value of a factor, or one in a table, takes seconds."""
    is_slow = kind in (net_under_a_factor_on_amounts, net_with_an_annual_total)
    return pytest.param(kind, id=kind.__name__, marks=[pytest.mark.slow] if is_slow else [])


@pytest.mark.parametrize("kind", list(map(as_case, KINDS)))
def test_all_the_solvers_that_accept_a_loss_agree(kind, seed=1):
    loss, exact_solvers = kind(np.random.default_rng([KINDS.index(kind), seed]))
    planner = Planner(QUESTION)
    parts = {part: planner.solve(part) for part in loss.parts} if len(loss.risk_indexes) > 1 else {}
    results = {}
    for solver in SOLVERS:
        with suppress(Declined):
            results[solver] = figures_of(Planner(QUESTION, parts).solve(loss, forced=solver))
    assert set(results) == exact_solvers | SAMPLERS

    for (one, first), (other, second) in itertools.combinations(results.items(), 2):
        for name in first.keys() & second.keys():
            allowed = first[name].error + second[name].error + 1e-12
            assert abs(first[name].value - second[name].value) <= allowed, (one.name, other.name, name)
    # Agreement would mean nothing if the errors were wide.
    for solver, figures in results.items():
        assert figures["ES 0.99"].error < 0.05 * figures["ES 0.99"].value, solver.name


def test_every_solver_is_held_to_another():
    rng = np.random.default_rng(1)
    assert SAMPLERS.union(*(kind(rng)[1] for kind in KINDS)) == set(SOLVERS)
