"""The solvers that draw years, against the exact solvers, and the Sobol' points and lookups that they rest on."""

import math

import numpy as np
import pytest
from scipy import stats

from engine.analyses.reinsurance import ANALYSIS
from engine.distributions.effort import Effort
from engine.distributions.question import Question
from engine.model.dependence import Dependence
from engine.model.loss import ClaimTotal
from engine.numerics.lookup import Lookup
from engine.numerics.piecewise import Ramp
from engine.numerics.sobol import Sobol
from engine.solvers import plan
from engine.solvers.plan import Planner
from tests.engine.solvers.losses import claims_of, net, total
from tests.helpers import calculator_of, covers, law, poisson, report, risk, table

TOWER = [
    {"attachment": 4, "limit": 4, "reinstatements": [1, 1]},
    {"attachment": 8, "limit": 12, "reinstatements": [1], "annual_deductible": 2, "share": 0.8},
]


@pytest.fixture
def only_sampled(monkeypatch):
    """Return a function that gives a risk's report twice: by the usual plan, and with no solver but the sampler."""

    def both(*arguments, **keywords):
        exact = risk(*arguments, **keywords)
        monkeypatch.setattr(plan, "PLAN", (plan.INVERSION, plan.SOBOL))
        return exact, risk(*arguments, **keywords)

    return both


def test_the_points_are_sobols():
    points = Sobol(np.random.default_rng(1), 37, 6)
    plain = stats.qmc.Sobol(37, scramble=False).random(128)

    def boxes(x, y):
        """How unevenly they fill a grid, which no scramble changes."""
        return np.sort(np.histogram2d(x, y, (16, 8), [(0, 1)] * 2)[0].ravel()).tolist()

    own = [np.append(points.coordinate(k, 0), points.coordinate(k, 1)) for k in range(37)]
    assert all(boxes(own[j], own[k]) == boxes(plain[:, j], plain[:, k]) for k in range(37) for j in range(k))


def test_a_lookup_reads_as_a_search_does():
    rng = np.random.default_rng(1)
    x, y = np.repeat(np.sort(rng.random(40)), 2), np.sort(rng.integers(30, size=80)) * 1.0
    at = rng.uniform(-0.1, 1.1, 5000)
    assert Lookup(x, y, 256)(at) == pytest.approx(np.interp(at, x, y), abs=1e-12)


@pytest.mark.parametrize(
    ("frequency", "severity", "more"),
    [
        (poisson(12), law("single_pareto", shape=1.3, minimum=1), []),
        (law("negative_binomial", mean=900, variance=5000), law("lognormal", mu=-3, sigma=1.5), []),
        (
            poisson(9),
            law("discrete", amounts=[0.3, 5.1, 13], probabilities=[0.7, 0.2, 0.1]),
            [{"annual_deductible": 20}],
        ),
    ],
    ids=["infinite variance", "many claims", "atoms and a stop-loss"],
)
@pytest.mark.usefixtures("fewer_years")
def test_its_errors_cover_the_exact_solvers(only_sampled, frequency, severity, more):
    exact, found = only_sampled(frequency, severity, [0.9, 0.995], [4, 20], layer=TOWER + more)
    for side in ("ceded", "net"):
        own, truth = found[side], exact[side]
        assert "Sobol" in own["description"] and "Sobol" not in truth["description"]
        rows = [(own, truth, ["mean", "sd"][: 1 + (truth["sd"] != "inf")])]
        rows += [(*pair, ["var", "es"]) for pair in zip(own["levels"], truth["levels"], strict=True)]
        rows += [(*pair, ["cdf", "stop_loss", "mass"]) for pair in zip(own["amounts"], truth["amounts"], strict=True)]
        assert [key for a, b, keys in rows for key in keys if not covers(a, key, b[key], b[f"{key}_error"])] == []
        assert own["levels"][1]["es_error"] < 0.01 * own["levels"][1]["es"]


def test_a_tower_under_a_stop_loss_holds_to_a_twentieth_of_a_per_cent():
    layers = [*TOWER, {"annual_deductible": 60, "annual_limit": 30}]
    found = risk(poisson(25), law("single_pareto", shape=1.6, minimum=1), [0.995], layer=layers)
    for side in (found["ceded"], found["net"]):
        (row,) = side["levels"]
        assert row["var_error"] <= 5e-4 * row["var"] and row["es_error"] <= 5e-4 * row["es"]
    assert found["ceded"]["warnings"] == ["Every figure is accurate to at least 3 significant digits."]


@pytest.mark.usefixtures("fewer_years")
def test_no_tail_is_drawn_past_the_years_that_were_sampled():
    layers = [TOWER[0], {"stage": 2, "share": 0.25}, {"annual_deductible": 20, "annual_limit": 30}]
    tower = ANALYSIS.result(calculator_of(table(poisson(5), law("exponential", scale=3), [0.99], layer=layers)))
    drawn = tower.ceded.distribution.curve(np.array([10.0, 500.0, 5000.0])).trusted_tail
    assert "Sobol" in tower.ceded.description and np.isnan(drawn).tolist() == [False, True, True]


@pytest.mark.usefixtures("fewer_years")
def test_the_same_study_gives_the_same_figures_and_a_small_change_a_small_one():
    def ceded(start):
        layers = [TOWER[0], {"annual_deductible": start, "annual_limit": 30}]
        return risk(poisson(5), law("pareto", shape=2.5, scale=4), [0.99], layer=layers)["ceded"]["levels"][0]

    first, again, moved = ceded(20), ceded(20), ceded(20.001)
    assert first == again and 0 < first["es"] - moved["es"] <= 0.001 < first["es_error"] / 10


def test_a_simulation_gives_figures_at_a_level_that_it_was_not_told_of():
    """A cost-of-capital price and a comonotonic total both ask for such levels. The exact solver gives the truth."""
    loss = net(claims_of(0, poisson(2), law("gamma", shape=2, scale=1.5)), (Ramp.layer(2, 3), Ramp.layer(0, 6)))
    question = Question((0.99,))
    exact = Planner(question).solve(loss).distribution
    simulated = Planner(question).solve(loss, forced=plan.SIMULATION).distribution
    for level in (0.7, 0.995):
        pairs = (simulated.quantile(level), exact.quantile(level)), (simulated.shortfall(level), exact.shortfall(level))
        for figure, truth in pairs:
            assert abs(figure.value - truth.value) <= figure.error < 0.05 * truth.value


def test_a_simulated_copula_gives_a_net_at_the_retention_exactly():
    one = {"frequency": poisson(1), "severity": law("exponential", scale=3)}
    dependence = {"copula": "gaussian", "correlation": 0.3, "simulations": 50_000}
    cover = {"dependence": dependence, "layer": [{"annual_deductible": 5}]}
    study = {
        "format": 1,
        "risk": [one, one],
        "total": cover,
        "pricing": {"principle": "cost_of_capital", "parameter": 0.06},
    }
    figures = report(study)["total"]
    assert [(row["var"], row["var_error"]) for row in figures["net"]["levels"]] == [(5, 0), (5, 0)]
    assert figures["layers"][0]["technical_premium"] > figures["layers"][0]["mean"]


def test_no_years_are_drawn_in_vain_when_a_risks_own_error_is_what_limits_a_total():
    """Each risk is itself simulated to about 1%, so the total cannot have the digits that were typed."""
    question = Question((0.99,), effort=Effort(4, patient=True))
    losses = [ClaimTotal(claims_of(index, poisson(2), law("gamma", shape=2, scale=1.5))) for index in range(2)]
    known = {loss: Planner(question).solve(loss, forced=plan.SIMULATION) for loss in losses}
    solution = Planner(question, known).solve(total(losses, Dependence("gaussian", -0.3)))
    assert solution.solver == plan.SOBOL.name and solution.distribution.years < 4_000_000


@pytest.mark.parametrize(
    "dependence",
    [
        None,
        Dependence("comonotonic"),
        Dependence("gaussian", 0.36),
        Dependence("gaussian", -0.36),
        Dependence("gaussian", 0.36, simulations=50_000),
    ],
    ids=["independent", "comonotonic", "one correlation", "negative", "simulated"],
)
def test_a_total_keeps_the_tail_and_the_atoms_of_a_discrete_risk_that_was_simulated(dependence):
    """The truth is the same total with that risk's years listed exactly."""
    question = Question((0.9, 0.99), (4.0,), Effort(3, enough=0.01))
    simulated = net(claims_of(0, poisson(1), law("discrete", amounts=[5])), (Ramp.layer(0.5, 2), Ramp.layer(0, 4)))
    loss = total([simulated, ClaimTotal(claims_of(1, poisson(1), law("discrete", amounts=[1])))], dependence)
    known = {simulated: Planner(question).solve(simulated, forced=plan.SIMULATION)}
    figures, truths = (
        [each.quantile(0.9), each.shortfall(0.99), each.cdf(4.0), each.mass(4.0), each.stop_loss(4.0)]
        for each in (Planner(question, parts).solve(loss).distribution for parts in (known, {}))
    )
    for figure, truth in zip(figures, truths, strict=True):
        assert abs(figure.value - truth.value) <= figure.error + truth.error < math.inf
        assert figure.value == pytest.approx(truth.value, rel=0.02)
