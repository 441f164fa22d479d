"""Ultimate ruin, the adjustment coefficient and the renewal function, against closed forms and one simulation.

Each test runs a whole study and reads the "ruin" part of its JSON report. `covers(row, key, truth, slack)` holds if the
stated error of that figure reaches the true value. Ruin within a finite time is tested in test_horizons.py.
"""

import math

import mpmath
import numpy as np
import pytest
from scipy import optimize, stats

import engine
from tests.helpers import LOGNORMAL, covers, law, poisson, risk

PARETO = law("pareto", shape=2.5, scale=3)
ERLANG = law("gamma", shape=2, scale=0.25)


def ruin(severity, frequency=None, **question):
    """Return the ruin report of one risk, whose [risk.ruin] table is `question`. By default it has 2 claims a year."""
    return risk(frequency or poisson(2), severity, [], ruin=question)["ruin"]


def test_a_mixture_of_exponential_claims_matches_its_closed_form():
    claims = law("mixture", weights=[0.5, 0.5], components=[law("exponential", scale=1 / rate) for rate in (3, 7)])
    result = ruin(claims, poisson(3), premium_rate=1, capitals=[0, 0.1, 1, 10], targets=[0.001, 0.9])

    def exact(u):
        return (24 * math.exp(-u) + math.exp(-6 * u)) / 35

    for row in result["capitals"]:
        assert covers(row, "probability", exact(row["capital"]), 1e-15)
        assert row["probability_error"] < 1e-6 * row["probability"]
    assert result["adjustment_coefficient"] == pytest.approx(1, rel=1e-12)
    for_rare_ruin, for_likely_ruin = (row["capital"] for row in result["targets"])
    assert [exact(for_rare_ruin), for_likely_ruin] == pytest.approx([0.001, 0], rel=1e-8)


def test_claims_of_one_size_match_their_closed_form():
    """The chance of survival is the distribution function of the waiting time in an M/D/1 queue."""
    for row in ruin(law("discrete", amounts=[1]), loading=0.25, capitals=[0.5, 1, 3.7])["capitals"]:
        u = row["capital"]
        survival = 0.2 * sum(
            (0.8 * (k - u)) ** k / math.factorial(k) * math.exp(0.8 * (u - k)) for k in range(int(u) + 1)
        )
        assert covers(row, "probability", 1 - survival, 1e-14)


@pytest.mark.parametrize(
    "severity", [PARETO, LOGNORMAL, law("gamma", shape=0.4, scale=1), law("discrete", amounts=[1, 3])], ids=str
)
def test_exponential_waits_reproduce_the_classical_model(severity):
    question = {"loading": 0.2, "capitals": [0, 3, 40], "times": [1.7]}
    classical = ruin(severity, **question)
    renewal = ruin(severity, waiting=law("exponential", scale=0.5), **question)
    for expected, row in zip(classical["capitals"], renewal["capitals"], strict=True):
        assert covers(row, "probability", expected["probability"], expected["probability_error"])
        assert row["probability"] == pytest.approx(expected["probability"], rel=1e-5)
    assert (renewal["adjustment_coefficient"] or 0) == pytest.approx(classical["adjustment_coefficient"] or 0, rel=1e-9)
    assert renewal["times"][0]["mean"] == pytest.approx(classical["times"][0]["mean"], rel=1e-9)


@pytest.mark.parametrize("waiting", [ERLANG, law("lognormal", mu=0, sigma=1), law("uniform", low=0, high=2)], ids=str)
def test_exponential_claims_match_their_closed_form_with_any_waits(waiting):
    """For claims of mean 1, ruin at a capital u is (1 - R) exp(-R u), where R solves Lundberg's equation."""
    in_scipy = {"gamma": stats.gamma(2, scale=0.25), "lognormal": stats.lognorm(1), "uniform": stats.uniform(0, 2)}
    waits = in_scipy[waiting["family"]]
    rate = 1.3 / waits.mean()
    r = optimize.brentq(
        lambda r: waits.expect(lambda t: math.exp(-r * rate * t), epsabs=1e-13) - (1 - r), 1e-3, 0.99, xtol=1e-14
    )
    result = ruin(law("exponential", scale=1), loading=0.3, capitals=[0, 2, 20], waiting=waiting)
    assert result["adjustment_coefficient"] == pytest.approx(r, rel=1e-8)
    for row in result["capitals"]:
        assert covers(row, "probability", (1 - r) * math.exp(-r * row["capital"]), 1e-9)
        assert row["probability_error"] < 1e-4 * row["probability"]


def test_heavy_tailed_claims_with_erlang_waits_agree_with_a_simulation():
    rng = np.random.default_rng(4)
    paths = 40_000
    loss = np.zeros(paths)  # claims less premium
    maximal_loss = np.zeros(paths)
    for _ in range(600):
        loss += 3 * rng.pareto(2.5, paths) - 6 * rng.gamma(2, 0.25, paths)
        np.maximum(maximal_loss, loss, out=maximal_loss)
    result = ruin(PARETO, loading=0.5, capitals=[0, 10, 50], waiting=ERLANG)
    assert result["adjustment_coefficient"] is None and "heavy tail" in result["warnings"][0]
    for row in result["capitals"]:
        p = row["probability"]
        late = 2 * (1 + 600 / 3) ** -1.5  # ruin after the last simulated claim, by one large one
        assert np.mean(maximal_loss > row["capital"]) + late == pytest.approx(p, abs=4 * math.sqrt(p * (1 - p) / paths))


def test_the_renewal_function_is_right_for_erlang_nearly_fixed_and_fixed_waits():
    for row in ruin(PARETO, loading=0.2, times=[0.01, 0.3, 50], waiting=ERLANG)["times"]:
        assert covers(row, "mean", 2 * (2 * row["time"] - (1 - math.exp(-8 * row["time"])) / 4), 1e-13)
    regular = ruin(PARETO, loading=0.2, times=[20.3], waiting=law("gamma", shape=900, scale=1 / 900))["times"][0]
    assert covers(regular, "count", stats.gamma.cdf(20.3, 900 * np.arange(1, 40), scale=1 / 900).sum(), 1e-12)
    ticks = ruin(PARETO, loading=0.2, times=[0.99, 3], waiting=law("discrete", amounts=[1]))["times"]
    assert [row["count"] for row in ticks] == pytest.approx([0, 3])


def test_special_cases_are_explained():
    certain = ruin(PARETO, loading=0, capitals=[1e9], targets=[0.01])
    assert certain["capitals"][0]["probability"] == 1
    assert certain["targets"][0]["capital"] == "inf"
    assert "certain" in certain["warnings"][0]
    assert "Poisson arrivals are assumed" in ruin(PARETO, law("geometric", p=0.2), loading=0.1)["warnings"][0]
    assert ruin(law("weibull", shape=0.9, scale=1), loading=0.1)["adjustment_coefficient"] is None
    with pytest.raises(engine.ModelError, match="ruin: the mean claim is infinite"):
        ruin(law("levy", scale=1), loading=0.2)


@pytest.mark.parametrize(("amounts", "up", "rate"), [([1, 4], 0.3, 2.5), ([1, 3], 0.4, 2)])
def test_a_walk_on_a_lattice_is_the_gamblers_ruin(amounts, up, rate):
    """With a claim each year, the claims less the premium go one step up with the chance `up`, or else one down."""
    claims = law("discrete", amounts=amounts, probabilities=[1 - up, up])
    step = amounts[1] - rate
    for row in ruin(claims, premium_rate=rate, capitals=[0, 0.7, 6], waiting=law("discrete", amounts=[1]))["capitals"]:
        assert covers(row, "probability", (up / (1 - up)) ** (row["capital"] // step + 1))
        assert row["probability_error"] < 1e-9


@pytest.mark.parametrize("loading", [0.01, 8, 15, 30])
def test_fixed_waits_are_right_at_extreme_loadings(loading):
    """With exponential claims of mean 1, ruin at a capital of zero is 1 - R, and decays at the rate R."""
    at_zero = optimize.brentq(lambda q: q - math.exp((q - 1) * (1 + loading)), 0, 0.999, xtol=1e-300)
    result = ruin(
        law("exponential", scale=1), loading=loading, capitals=[0, 2, 100], waiting=law("discrete", amounts=[1])
    )
    assert result["adjustment_coefficient"] == pytest.approx(1 - at_zero, rel=1e-8)
    for row in result["capitals"]:
        assert covers(row, "probability", at_zero * math.exp((at_zero - 1) * row["capital"]))
        assert row["probability_error"] < 1e-6


def test_discrete_waits_with_no_common_unit_have_a_renewal_function():
    """The truth adds the chances of all sequences of n waits, k of them long, that end within the time."""
    waits = [1, math.sqrt(2)]
    time = 9.3
    row = ruin(PARETO, loading=0.2, times=[time], waiting=law("discrete", amounts=waits))["times"][0]
    paths = ((n, k) for n in range(1, 10) for k in range(n + 1) if n - k + k * waits[1] <= time)
    assert covers(row, "count", sum(math.comb(n, k) / 2**n for n, k in paths), 1e-14) and row["count_error"] < 1e-6


def test_the_adjustment_coefficient_and_the_premium_have_errors():
    result = ruin(law("exponential", scale=3), premium_rate=7.5)
    assert covers(result, "adjustment_coefficient", 1 / 15) and covers(result, "loading", 0.25)
    assert 0 < result["adjustment_coefficient_error"] < 1e-9 and result["premium_rate_error"] == 0


def test_the_renewal_function_resolves_waits_that_mix_an_atom_and_a_narrow_hump():
    """The truth adds, over n, the chance that n waits end in time. The number of gamma waits in them is binomial."""
    parts = [law("discrete", amounts=[1]), law("gamma", shape=2000, scale=0.001)]
    row = ruin(PARETO, loading=0.5, times=[100.25], waiting=law("mixture", weights=[0.5, 0.5], components=parts))
    n, long = np.ogrid[1:101, :101]
    reached = np.where(long, stats.gamma.cdf(100.25 - (n - long), 2000 * np.maximum(long, 1), scale=0.001), 1)
    assert covers(row["times"][0], "count", np.sum(stats.binom.pmf(long, n, 0.5) * reached), 1e-11)


@pytest.mark.parametrize(("shape", "loading", "digits"), [(1.3, 0.1, 3), (1.5, 0.02, 6)])
def test_heavy_tailed_waits_are_right_with_claims_of_two_scales(shape, loading, digits):
    """Ruin is a sum of two exponentials. Far out, only that of the smaller root of Lundberg's equation counts."""
    rate = (1 + loading) * 1.99 * (shape - 1)

    def lundberg(r):
        s = r * rate
        return (0.99 / (1 - r) + 0.01 / (1 - 100 * r)) * shape * math.exp(s) * float(mpmath.expint(shape + 1, s)) - 1

    small, large = (optimize.brentq(lundberg, *ends, xtol=1e-18) for ends in ((1e-6, 0.0099), (0.010001, 0.999)))
    capital = 3 / small
    truth = (1 - small) * (1 - 100 * small) * large / (large - small) * math.exp(-3)
    claims = law("mixture", weights=[0.99, 0.01], components=[law("exponential", scale=scale) for scale in (1, 100)])
    question = {"loading": loading, "capitals": [capital], "waiting": law("pareto", shape=shape, scale=1)}
    row = risk(poisson(1), claims, [], method={"digits": digits}, ruin=question)["ruin"]["capitals"][0]
    assert covers(row, "probability", truth) and row["probability"] == pytest.approx(truth, rel=1e-3)


def test_the_renewal_function_keeps_an_atoms_steps_when_other_waits_are_almost_zero():
    """The truth adds, over n, the chance that n waits end in time. The number of atoms among them is binomial."""
    parts = [law("discrete", amounts=[1]), law("gamma", shape=0.05, scale=20)]
    row = ruin(PARETO, loading=0.5, times=[100], waiting=law("mixture", weights=[0.5, 0.5], components=parts))
    n, atoms = np.ogrid[1:400, :101]
    reached = np.where(n > atoms, stats.gamma.cdf(100 - atoms, 0.05 * np.maximum(n - atoms, 1), scale=20), 1)
    assert covers(row["times"][0], "count", np.sum(stats.binom.pmf(atoms, n, 0.5) * reached), 1e-11)
