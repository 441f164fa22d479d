"""Ruin within a finite time (a horizon), and ruin net of reinsurance.

The references are quadratures of Seal's formula, exact sums and simulations from `tests.sweep.oracles.passage`, and
models that must agree with each other. Most tests run a whole study and read the "ruin" part of its JSON report.
`covers(row, key, truth, slack)` holds if the stated error of that figure reaches the true value.
"""

import gc
import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import engine
from engine.analyses.ruin.horizon.classical import ClassicalRuinSolver
from engine.analyses.ruin.horizon.double_series import DoubleSeries
from engine.analyses.ruin.horizon.process import RiskProcess
from engine.distributions.effort import Effort
from engine.model.severity import read_severity
from tests.helpers import covers, law, poisson, report, risk, table
from tests.sweep.oracles import passage

EXPONENTIAL = law("exponential", scale=1)
SIMULATED_PATHS = 200_000
NO_COMMON_UNIT = [1, math.sqrt(2), math.pi]


def ruin(severity, rate=1, other_keys=None, **question):
    """Return the ruin report of a Poisson risk that has these other keys, and `question` as its [risk.ruin] table."""
    return risk(poisson(rate), severity, [], **other_keys or {}, ruin=question)["ruin"]


def within(result, key="capitals"):
    """Return a ruin report's entries for each horizon, of each of its "capitals" or "targets" in turn."""
    return [cell for row in result[key] for cell in row["within"]]


@pytest.mark.parametrize(
    ("severity", "rate", "premium", "capital", "time", "value"),
    [
        (EXPONENTIAL, 1, 1.1, 0, 10, 0.7854268439986225),
        (EXPONENTIAL, 1, 1.1, 100, 1000, 6.720137485601661e-05),
        (EXPONENTIAL, 1, 0.95, 100, 1000, 0.18715018957672866),
        (law("gamma", shape=0.5, scale=2e4), 40, 5e5, 4e5, 1, 0.0003196568706427714),
    ],
)
def test_gamma_claims_agree_with_a_quadrature_of_seals_formula(severity, rate, premium, capital, time, value):
    (cell,) = within(ruin(severity, rate, premium_rate=premium, capitals=[capital], horizons=[time]))
    assert cell["horizon"] == time and covers(cell, "probability", value, 1e-12)
    assert cell["probability_error"] < 1e-6 * value


@pytest.mark.parametrize(
    ("severity", "policy", "draw", "premium"),
    [
        (law("pareto", shape=1.3, scale=2), {}, lambda rng, n: 2 * rng.pareto(1.3, n), 15),
        (law("pareto", shape=0.6, scale=1), {}, lambda rng, n: rng.pareto(0.6, n), 15),
        (law("lognormal", mu=0, sigma=2), {"limit": 10}, lambda rng, n: np.minimum(rng.lognormal(0, 2, n), 10), 5),
        (law("discrete", amounts=NO_COMMON_UNIT), {}, lambda rng, n: rng.choice(NO_COMMON_UNIT, n), 4),
    ],
    ids=["infinite variance", "infinite mean", "at the limit", "no common unit"],
)
def test_heavy_tailed_and_discrete_claims_agree_with_a_simulation(severity, policy, draw, premium):
    capitals = [0, 1, 10]
    result = ruin(
        severity, 2, {"policy": policy}, premium_rate=premium, capitals=capitals, targets=[0.05], horizons=[2.5]
    )
    needed = within(result, "targets")[0]["capital"]

    def waits(rng, n):
        return rng.exponential(0.5, n)

    simulated = passage.simulated(
        np.random.default_rng(3), draw, waits, premium, [*capitals, needed], 2.5, SIMULATED_PATHS
    )
    computed = np.array([*(cell["probability"] for cell in within(result)), 0.05])
    assert np.all(np.abs(computed - simulated) < 3.5 * np.sqrt(computed * (1 - computed) / SIMULATED_PATHS))
    assert not [text for text in result["warnings"] if "within" in text]


@pytest.mark.parametrize("seed", range(6))
def test_the_series_and_the_lattice_cover_the_exact_answer_for_discrete_claims(seed):
    rng = np.random.default_rng(seed)
    amounts = np.sort(rng.choice(np.arange(1, 12), 1 + seed % 3, replace=False))
    rate = 10 ** rng.uniform(-1, 1.3)
    premium = rate * amounts.mean() * rng.choice([0.3, 1.1])
    process = RiskProcess(read_severity(law("discrete", amounts=amounts.tolist())), rate, premium)
    for capital in (0, amounts[-1], math.ceil(premium) - premium):
        truth = passage.discrete_claims(rate, amounts, np.ones(amounts.size) / amounts.size, premium, capital, 1)
        solver = ClassicalRuinSolver(process, Effort(5), premium_error=0, figure_count=1)
        by_lattice = solver._lattice_solution(capital, time=1, work=2**18).figure
        by_series = DoubleSeries(process, first_terms=512).probability(capital, time=1, tolerance=1)
        for figure in (by_series, by_lattice):
            assert abs(figure.value - truth) <= figure.error + 1e-13 and figure.error < 0.02


def test_a_long_horizon_comes_to_the_ultimate_figures():
    result = ruin(law("weibull", shape=1.7, scale=3), 50, loading=0.3, capitals=[0, 20], targets=[0.01], horizons=[1e4])
    for key, figure in (("capitals", "probability"), ("targets", "capital")):
        assert [row[figure] for row in within(result, key)] == pytest.approx(
            [row[figure] for row in result[key]], rel=1e-5
        )


def test_with_no_premium_ruin_is_the_tail_of_the_claims():
    result = ruin(law("discrete", amounts=[1]), 3, loading=-1, capitals=[2, 2.5], targets=[0.01], horizons=[2])
    assert [cell["probability"] for cell in within(result)] == pytest.approx([stats.poisson.sf(2, 6)] * 2, rel=1e-9)
    assert within(result, "targets")[0]["capital"] == stats.poisson.isf(0.01, 6)


def test_a_capital_on_a_cliff_too_narrow_for_a_lattice_is_covered():
    """With next to no premium, the probability falls from one total of the claims to the next all but at once."""
    claims = law(
        "mixture", weights=[1 - 1e-9, 1e-9], components=[law("discrete", amounts=NO_COMMON_UNIT[:2]), EXPONENTIAL]
    )
    (cell,) = within(ruin(claims, 3, premium_rate=0.001, targets=[0.005], horizons=[1]), "targets")
    cliff = 3 + 5 * math.sqrt(2)
    assert cell["capital"] - cell["capital_error"] < cliff and cliff - 0.001 < cell["capital"] + cell["capital_error"]


def test_the_error_covers_small_claims_that_round_off_the_corner_of_a_large_one():
    """The truth is from quadrature of Seal's formula, with its terms in closed form."""
    claims = law("mixture", weights=[30 / 30.5, 0.5 / 30.5], components=[EXPONENTIAL, law("discrete", amounts=[1e6])])
    process = RiskProcess(read_severity(claims), 30.5, 6e5)
    figure = ClassicalRuinSolver(process, Effort(5), premium_error=0, figure_count=1000).probability(2_400_030, time=1)
    assert abs(figure.value - 0.01438748313) < figure.error < 1e-3


def test_a_result_that_is_dropped_leaves_no_blocks_for_the_garbage_collector():
    """A sweep of an input makes dozens of results, and large arrays do not prompt Python to collect cycles."""
    gc.disable()
    tracemalloc.start()
    try:
        ruin(EXPONENTIAL, loading=0.2, capitals=[3], horizons=[1, 5])
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
        gc.enable()
    assert held < 4e6  # one block is 8 MB


def test_renewal_arrivals_are_simulated_and_say_so():
    """Exponential waits are Poisson arrivals, for which the figures are also computed without simulation."""
    question = {"loading": 0.1, "capitals": [0, 5], "targets": [0.02], "horizons": [4, 0.5]}
    exact = ruin(EXPONENTIAL, 2, **question)
    result = ruin(EXPONENTIAL, waiting=law("exponential", scale=0.5), **question)
    assert "simulating" in result["description"] and "simulated" in result["warnings"][-1]
    for key, figure in (("capitals", "probability"), ("targets", "capital")):
        for cell, expected in zip(within(result, key), within(exact, key), strict=True):
            assert covers(cell, figure, expected[figure]) and cell[f"{figure}_error"] < 0.1 * expected[figure]


def test_a_claim_at_the_horizon_counts_and_a_surplus_of_nothing_is_not_ruin():
    """Two claims of 0.2 leave a surplus of exactly 0. Only three in a row ruin, and the third comes at time 0.3."""
    claims = law("discrete", amounts=[0, 0.2])
    waits = law("discrete", amounts=[0.1])
    result = ruin(claims, premium_rate=1, waiting=waits, capitals=[0.2], horizons=[0.2, 0.3])
    assert within(result)[0]["probability"] == 0 and covers(within(result)[1], "probability", 1 / 8)


def test_a_simulated_capital_covers_an_exact_one_and_is_not_given_past_the_last_path():
    claims = law("discrete", amounts=[0.4])
    waits = law("discrete", amounts=[0.1])
    result = ruin(claims, premium_rate=3, waiting=waits, targets=[0.1, 1e-8], horizons=[0.3])
    usual, rare = within(result, "targets")
    assert (
        covers(usual, "capital", 0.3)
        and rare["capital"] is None
        and "Too few of the simulated" in result["warnings"][-1]
    )


@pytest.mark.slow
def test_net_ruin_is_that_of_the_retained_claims_against_the_premium_left():
    """The layer's expected loss is 2 exp(-1), and the quota share's a fifth of the rest."""
    layers = [{"attachment": 1}, {"attachment": 0, "share": 0.2, "stage": 2, "price": 0.4, "commission": 0.25}]
    question = {"capitals": [0, 3], "targets": [0.01], "horizons": [2]}
    study = table(poisson(2), EXPONENTIAL, [], layer=layers, ruin={"loading": 0.5, "net": True, **question})
    net = report(study | {"pricing": {"principle": "expected_value", "parameter": 0.7}})["risks"][0]["ruin"]
    ceded = 1.7 * 2 / math.e + 0.3
    same = ruin(EXPONENTIAL, 2, {"policy": {"limit": 1, "share": 0.8}}, premium_rate=3 - ceded, **question)
    assert net["net"] and not same["net"] and covers(net, "ceded_premium_rate", ceded, 1e-15) and not net["warnings"]
    assert covers(net["capitals"][0], "probability", 1.6 * (1 - 1 / math.e) / (3 - ceded), 1e-14)
    for key, figure in (("capitals", "probability"), ("targets", "capital")):
        assert [row[figure] for row in within(net, key)] == pytest.approx(
            [row[figure] for row in within(same, key)], rel=1e-5
        )


def test_the_cover_that_leaving_out_annual_terms_adds_bears_the_reinsurers_loading():
    layers = [{"attachment": 1, "limit": 2, "annual_limit": 2, "price": 0.7}]
    study = table(poisson(2), EXPONENTIAL, [], layer=layers, ruin={"loading": 0.5, "net": True})
    result = report(study | {"pricing": {"principle": "expected_value", "parameter": 0.4}})["risks"][0]
    added = 2 * (math.exp(-1) - math.exp(-3)) - result["layers"][0]["mean"]
    assert added > 0.05 and result["ruin"]["ceded_premium_rate"] == pytest.approx(0.7 + 1.4 * added, rel=1e-6)


def test_annual_terms_are_left_out_with_a_warning_and_keep_the_expected_profit():
    layers = [{"attachment": 1, "limit": 2, "reinstatements": [1], "price": 0.7}, {"annual_deductible": 9}]
    result = risk(poisson(2), EXPONENTIAL, [], layer=layers, ruin={"loading": 0.5, "net": True})
    profit = result["ruin"]["premium_rate"] * result["ruin"]["loading"] / (1 + result["ruin"]["loading"])
    assert profit == pytest.approx(1 - result["layers"][0]["cost"], rel=1e-6)
    assert "annual limit) of 2 xs 1" in result["ruin"]["warnings"][0] and "stop-loss" in result["ruin"]["warnings"][1]


@pytest.mark.parametrize(
    ("severity", "other_keys", "question", "message"),
    [
        (law("pareto", shape=1, scale=1), {}, {"loading": 0.2, "horizons": [1]}, "enter a premium rate"),
        (law("pareto", shape=1, scale=1), {}, {"premium_rate": 9}, "enter horizons"),
        (EXPONENTIAL, {}, {"loading": 0.2, "horizons": [0]}, "horizons: must be at least"),
        (
            EXPONENTIAL,
            {},
            {"loading": 0.2, "horizons": [1e6], "waiting": EXPONENTIAL},
            "horizons: the longest horizon is too long",
        ),
        (
            EXPONENTIAL,
            {"layer": [{"attachment": 1, "price": 5}]},
            {"loading": 0.2, "net": True},
            "net: the reinsurance leaves no premium",
        ),
    ],
)
def test_what_cannot_be_computed_names_its_field(severity, other_keys, question, message):
    with pytest.raises(engine.ModelError, match=message):
        ruin(severity, 1, other_keys, capitals=[1], **question)
