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
    return risk(frequency or poisson(2), severity, [], ruin=question)["ruin"]


def test_a_mixture_of_exponentials():
    claims = law("mixture", weights=[0.5, 0.5], components=[law("exponential", scale=1 / rate) for rate in (3, 7)])
    found = ruin(claims, poisson(3), premium_rate=1, capitals=[0, 0.1, 1, 10], targets=[0.001, 0.9])

    def exact(u):
        return (24 * math.exp(-u) + math.exp(-6 * u)) / 35

    for row in found["capitals"]:
        assert (
            covers(row, "probability", exact(row["capital"]), 1e-15)
            and row["probability_error"] < 1e-6 * row["probability"]
        )
    assert found["adjustment_coefficient"] == pytest.approx(1, rel=1e-12)
    assert [exact(found["targets"][0]["capital"]), found["targets"][1]["capital"]] == pytest.approx(
        [0.001, 0], rel=1e-8
    )


def test_claims_of_one_size():
    """The M/D/1 waiting time."""
    for row in ruin(law("discrete", amounts=[1]), loading=0.25, capitals=[0.5, 1, 3.7])["capitals"]:
        u = row["capital"]
        safe = 0.2 * sum((0.8 * (k - u)) ** k / math.factorial(k) * math.exp(0.8 * (u - k)) for k in range(int(u) + 1))
        assert covers(row, "probability", 1 - safe, 1e-14)


@pytest.mark.parametrize(
    "severity", [PARETO, LOGNORMAL, law("gamma", shape=0.4, scale=1), law("discrete", amounts=[1, 3])], ids=str
)
def test_exponential_waits_reproduce_the_classical_model(severity):
    question = {"loading": 0.2, "capitals": [0, 3, 40], "times": [1.7]}
    classical, renewal = ruin(severity, **question), ruin(severity, waiting=law("exponential", scale=0.5), **question)
    for right, row in zip(classical["capitals"], renewal["capitals"], strict=True):
        assert covers(row, "probability", right["probability"], right["probability_error"])
        assert row["probability"] == pytest.approx(right["probability"], rel=1e-5)
    assert (renewal["adjustment_coefficient"] or 0) == pytest.approx(classical["adjustment_coefficient"] or 0, rel=1e-9)
    assert renewal["times"][0]["mean"] == pytest.approx(classical["times"][0]["mean"], rel=1e-9)


@pytest.mark.parametrize("waiting", [ERLANG, law("lognormal", mu=0, sigma=1), law("uniform", low=0, high=2)], ids=str)
def test_exponential_claims_with_any_waits(waiting):
    """Then ruin is (1 - R) exp(-R u) for claims of mean 1."""
    waits = {"gamma": stats.gamma(2, scale=0.25), "lognormal": stats.lognorm(1), "uniform": stats.uniform(0, 2)}[
        waiting["family"]
    ]
    rate = 1.3 / waits.mean()
    r = optimize.brentq(
        lambda r: waits.expect(lambda t: math.exp(-r * rate * t), epsabs=1e-13) - (1 - r), 1e-3, 0.99, xtol=1e-14
    )
    found = ruin(law("exponential", scale=1), loading=0.3, capitals=[0, 2, 20], waiting=waiting)
    assert found["adjustment_coefficient"] == pytest.approx(r, rel=1e-8)
    for row in found["capitals"]:
        assert covers(row, "probability", (1 - r) * math.exp(-r * row["capital"]), 1e-9)
        assert row["probability_error"] < 1e-4 * row["probability"]


def test_a_heavy_tailed_renewal_case_against_simulation():
    rng, paths = np.random.default_rng(4), 40_000
    position, deepest = np.zeros(paths), np.zeros(paths)
    for _ in range(600):
        position += 3 * rng.pareto(2.5, paths) - 6 * rng.gamma(2, 0.25, paths)
        np.maximum(deepest, position, out=deepest)
    found = ruin(PARETO, loading=0.5, capitals=[0, 10, 50], waiting=ERLANG)
    assert found["adjustment_coefficient"] is None and "heavy tail" in found["warnings"][0]
    for row in found["capitals"]:
        p = row["probability"]
        late = 2 * (1 + 600 / 3) ** -1.5  # ruin after the last simulated claim, by one large one
        assert np.mean(deepest > row["capital"]) + late == pytest.approx(p, abs=4 * math.sqrt(p * (1 - p) / paths))


def test_the_renewal_function():
    for row in ruin(PARETO, loading=0.2, times=[0.01, 0.3, 50], waiting=ERLANG)["times"]:
        assert covers(row, "mean", 2 * (2 * row["time"] - (1 - math.exp(-8 * row["time"])) / 4), 1e-13)
    regular = ruin(PARETO, loading=0.2, times=[20.3], waiting=law("gamma", shape=900, scale=1 / 900))["times"][0]
    assert covers(regular, "count", stats.gamma.cdf(20.3, 900 * np.arange(1, 40), scale=1 / 900).sum(), 1e-12)
    ticks = ruin(PARETO, loading=0.2, times=[0.99, 3], waiting=law("discrete", amounts=[1]))["times"]
    assert [row["count"] for row in ticks] == pytest.approx([0, 3])


def test_special_cases_are_explained():
    certain = ruin(PARETO, loading=0, capitals=[1e9], targets=[0.01])
    assert (certain["capitals"][0]["probability"], certain["targets"][0]["capital"]) == (
        1,
        "inf",
    ) and "certain" in certain["warnings"][0]
    assert "Poisson arrivals are assumed" in ruin(PARETO, law("geometric", p=0.2), loading=0.1)["warnings"][0]
    assert ruin(law("weibull", shape=0.9, scale=1), loading=0.1)["adjustment_coefficient"] is None
    with pytest.raises(engine.ModelError, match="ruin: the mean claim is infinite"):
        ruin(law("levy", scale=1), loading=0.2)


@pytest.mark.parametrize(("amounts", "up", "rate"), [([1, 4], 0.3, 2.5), ([1, 3], 0.4, 2)])
def test_a_walk_on_a_lattice_is_the_gamblers_ruin(amounts, up, rate):
    claims, step = law("discrete", amounts=amounts, probabilities=[1 - up, up]), amounts[1] - rate
    for row in ruin(claims, premium_rate=rate, capitals=[0, 0.7, 6], waiting=law("discrete", amounts=[1]))["capitals"]:
        assert (
            covers(row, "probability", (up / (1 - up)) ** (row["capital"] // step + 1))
            and row["probability_error"] < 1e-9
        )


@pytest.mark.parametrize("loading", [0.01, 8, 15, 30])
def test_regular_waits_at_extreme_loadings(loading):
    rest = optimize.brentq(lambda q: q - math.exp((q - 1) * (1 + loading)), 0, 0.999, xtol=1e-300)
    found = ruin(
        law("exponential", scale=1), loading=loading, capitals=[0, 2, 100], waiting=law("discrete", amounts=[1])
    )
    assert found["adjustment_coefficient"] == pytest.approx(1 - rest, rel=1e-8)
    for row in found["capitals"]:
        assert (
            covers(row, "probability", rest * math.exp((rest - 1) * row["capital"])) and row["probability_error"] < 1e-6
        )


def test_discrete_waits_with_no_common_unit_have_a_renewal_function():
    waits, time = [1, math.sqrt(2)], 9.3
    row = ruin(PARETO, loading=0.2, times=[time], waiting=law("discrete", amounts=waits))["times"][0]
    paths = ((n, k) for n in range(1, 10) for k in range(n + 1) if n - k + k * waits[1] <= time)
    assert covers(row, "count", sum(math.comb(n, k) / 2**n for n, k in paths), 1e-14) and row["count_error"] < 1e-6


def test_the_adjustment_coefficient_and_the_premium_have_errors():
    found = ruin(law("exponential", scale=3), premium_rate=7.5)
    assert covers(found, "adjustment_coefficient", 1 / 15) and covers(found, "loading", 0.25)
    assert 0 < found["adjustment_coefficient_error"] < 1e-9 and found["premium_rate_error"] == 0


def test_waits_that_mix_an_atom_and_a_narrow_hump_keep_their_rhythm():
    parts = [law("discrete", amounts=[1]), law("gamma", shape=2000, scale=0.001)]
    row = ruin(PARETO, loading=0.5, times=[100.25], waiting=law("mixture", weights=[0.5, 0.5], components=parts))
    n, long = np.ogrid[1:101, :101]
    reached = np.where(long, stats.gamma.cdf(100.25 - (n - long), 2000 * np.maximum(long, 1), scale=0.001), 1)
    assert covers(row["times"][0], "count", np.sum(stats.binom.pmf(long, n, 0.5) * reached), 1e-11)


@pytest.mark.parametrize(("shape", "loading", "digits"), [(1.3, 0.1, 3), (1.5, 0.02, 6)])
def test_heavy_tailed_waits_with_claims_of_two_scales(shape, loading, digits):
    """Far out, only the smaller of the two roots of Lundberg's equation counts."""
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


def test_waits_of_almost_nothing_do_not_break_an_atoms_rhythm():
    parts = [law("discrete", amounts=[1]), law("gamma", shape=0.05, scale=20)]
    row = ruin(PARETO, loading=0.5, times=[100], waiting=law("mixture", weights=[0.5, 0.5], components=parts))
    n, atoms = np.ogrid[1:400, :101]
    reached = np.where(n > atoms, stats.gamma.cdf(100 - atoms, 0.05 * np.maximum(n - atoms, 1), scale=20), 1)
    assert covers(row["times"][0], "count", np.sum(stats.binom.pmf(atoms, n, 0.5) * reached), 1e-11)
