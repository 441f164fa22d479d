"""Tests of the methods other than the automatic one: lattices, direct integration, simulation and approximations.

They are held to published tables, to closed forms, to slow textbook versions written here, and to each other. `risk`
runs a study of one risk and returns its report, `covers` says whether a figure in that is within its error of the
truth, and `compound_poisson_request` makes the request for a compound Poisson model, by default with lognormal(0, 2)
claims.
"""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import engine
from engine.core.progress import watching
from engine.distributions.question import Question
from engine.distributions.tally import Tally
from engine.methods import monte_carlo, panjer
from engine.methods.lattice import Growth
from engine.model.frequency import read_frequency
from engine.model.moments import Moments
from engine.model.severity.discretise import Discretised
from engine.teaching.paper_tables import TABLES, Check, compound_poisson_request, recompute
from tests import oracles
from tests.helpers import LOGNORMAL, covers, law, poisson, risk

GAMMA = law("gamma", shape=2, scale=3)
EXTENDED_NEGATIVE_BINOMIAL = law("negative_binomial", r=-0.5, p=0.3, p0=0)
LIKELY_BINOMIAL = law("binomial", n=200, p=0.95)
# Counts of claims that take the various routes of Panjer's recursion.
COUNTS = [
    law("poisson", mean=3, p0=0),
    law("poisson", mean=3, at_least=4),
    law("poisson", mean=5, at_least=3),
    law("negative_binomial", r=0.4, p=0.2, p0=0.6),
    EXTENDED_NEGATIVE_BINOMIAL,
    law("logarithmic", p=0.7, p0=0.1),
    law("logarithmic", p=0.7, at_least=3),
    law("binomial", n=30, p=0.2),
    LIKELY_BINOMIAL,
    law("binomial", n=20, p=0.9, at_least=17),
    law("fixed", n=7),
    law("sundt", a=[0.6, 0], b=[3.9, -1.8]),
    law("sundt", a=[-9.0], b=[189.0]),
    law("poisson_inverse_gaussian", mean=4, cv=0.8, p0=0),
]


@pytest.mark.parametrize("name", TABLES)
def test_the_published_tables_are_reproduced(name):
    checks = recompute(name)
    assert len(checks) > 5 and [check for check in checks if not check.holds] == []


def test_a_figure_that_differs_from_a_published_one_would_be_noticed():
    assert Check("", "85.11", 85.114).holds and not Check("", "85.11", 85.12).holds


@pytest.mark.parametrize("count", COUNTS, ids=str)
@pytest.mark.parametrize("method", ["auto", "panjer", "fft", "convolution"])
def test_every_count_agrees_with_plain_convolution(count, method):
    claim = np.array([0.05, 0.01, 0, 0.14, 0.8])
    total = np.zeros(2000)
    power = np.array([1.0])
    for chance in read_frequency(count).pmf(400):
        total[: power.size] += chance * power
        power = np.convolve(power, claim)
    var, middle = (int(np.searchsorted(np.cumsum(total), level)) for level in (0.995, 0.6))
    severity = law("discrete", amounts=[0, 50, 100, 150, 200], probabilities=claim.tolist())
    result = risk(count, severity, [0.995], [50 * middle], method={"name": method})
    assert result["levels"][0]["var"] == 50 * var
    assert result["levels"][0]["es"] == pytest.approx(
        50 * (var + total @ np.maximum(np.arange(2000) - var, 0) / 0.005), rel=1e-7
    )
    assert (result["amounts"][0]["cdf"], result["amounts"][0]["mass"]) == pytest.approx(
        (total[: middle + 1].sum(), total[middle]), abs=1e-9
    )


@pytest.mark.parametrize("count", [EXTENDED_NEGATIVE_BINOMIAL, LIKELY_BINOMIAL], ids=str)
def test_an_unstable_recursion_says_that_it_took_the_stable_route(count):
    assert "is unstable" in risk(count, GAMMA, method={"name": "panjer", "step": 0.5})["warnings"][0]


@pytest.mark.parametrize(
    "severity", [LOGNORMAL, law("gamma", shape=60, scale=0.5), law("discrete", amounts=[7, 400, 950])], ids=str
)
def test_the_fast_recursion_keeps_the_left_tail_of_the_plain_one(severity):
    """The masses are compared with the textbook loop's in relative terms, which an FFT alone could not match."""
    request = compound_poisson_request(150, (), **severity)
    f = Discretised(request.compound.severity, 0.5).masses(5000)
    g = np.zeros(5000)
    g[0] = math.exp(-150 * (1 - f[0]))
    for n in range(1, 5000):
        g[n] = 150 / n * (np.arange(1, n + 1) * f[1 : n + 1]) @ g[n - 1 :: -1][:n]
    assert panjer.recurse(request, 0.5, least=5000).masses[:5000] == pytest.approx(g, rel=1e-9, abs=1e-300)


@pytest.mark.parametrize(
    "count", [poisson(3e5), law("negative_binomial", r=5e4, p=0.3), law("binomial", n=400_000, p=0.2)], ids=str
)
def test_the_recursion_does_not_underflow(count):
    result = risk(count, law("discrete", amounts=[1]), [0.01, 0.999], method={"name": "panjer", "step": 1})
    assert [row["var"] for row in result["levels"]] == list(oracles.count_law(count).ppf([0.01, 0.999]))


def test_the_recursion_streams_and_stops_at_the_last_level():
    seen = []
    with watching(lambda progress: seen.append(progress.partial)):
        lattice = panjer.recurse(compound_poisson_request(100), 1.0)
    sizes = [partial.g.size for partial in seen if isinstance(partial, Growth)]
    assert sizes[0] < 1000 and sizes == sorted(sizes)
    assert 5850 <= lattice.masses.size <= 5855


@pytest.mark.parametrize("rule", ["rounding", "forward", "backward", "mean_preserving"])
@pytest.mark.parametrize("count", [poisson(900), law("negative_binomial", r=2.5, p=0.2, at_least=2)], ids=str)
def test_hipps_recursion_matches_the_general_one(count, rule):
    """The same gamma claim is given as a phase-type one, which takes Hipp's route, and as itself, which does not."""
    method = {"name": "panjer", "step": 0.25, "discretisation": rule}
    erlang = law("phase_type", initial=[1, 0], generator=[[-1 / 3, 1 / 3], [0, -1 / 3]])
    fast, general = (risk(count, severity, method=method) for severity in (erlang, GAMMA))
    assert "Hipp" in fast["description"] and "Hipp" not in general["description"]
    assert fast["levels"][0] == pytest.approx(general["levels"][0], rel=1e-7, abs=1e-6)


@pytest.mark.parametrize(
    "count", [poisson(40), law("negative_binomial", r=3, p=0.1), law("binomial", n=64, p=0.3)], ids=str
)
def test_splitting_the_count_and_squaring_changes_no_figure(count):
    whole, split = (risk(count, GAMMA, method={"name": "panjer", "step": 0.5, "split": k}) for k in (0, 3))
    assert "doubled 3 times" in split["description"]
    assert split["levels"][0] == pytest.approx(whole["levels"][0], rel=1e-9, abs=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_exact_methods_agree_on_random_models(seed):
    """Against a closed form, so that no method is its own judge."""
    rng = np.random.default_rng(seed)
    count = [
        poisson(rng.uniform(2, 30)),
        law("negative_binomial", r=rng.uniform(1, 5), p=0.3),
        law("binomial", n=25, p=0.3),
    ][seed % 3]
    severity = law("gamma", shape=rng.uniform(1.5, 5), scale=10 ** rng.uniform(-2, 6))
    for method in ("auto", "panjer", "fft", "convolution", "volterra", "integration"):
        row = risk(count, severity, [0.99], method={"name": method, "digits": 5})["levels"][0]
        for key, (value, error) in zip(("var", "es"), oracles.truth(count, severity, 0.99, row["var"]), strict=True):
            assert covers(row, key, value, error) and row[f"{key}_error"] < 1e-5 * value, method


@pytest.mark.slow
def test_integration_serves_a_million_claims():
    row = risk(poisson(1e6), law("levy", scale=1), method={"name": "integration"})["levels"][0]
    assert row["var"] == pytest.approx(
        oracles.truth(poisson(1e6), law("levy", scale=1), 0.999, row["var"])[0][0], rel=1e-6
    )


def test_a_lattice_that_stops_short_says_so():
    result = risk(poisson(100), LOGNORMAL, method={"name": "fft", "step": 1, "points": 1024})
    assert result["levels"][0]["var"] is None and "does not reach" in result["warnings"][0]


def test_simulation_does_not_depend_on_the_threads():
    one, many = (monte_carlo.compute(compound_poisson_request(30), 150_000, 7, None, threads) for threads in (1, 5))
    assert (one.quantile(0.999), one.shortfall(0.999)) == (many.quantile(0.999), many.shortfall(0.999))
    assert monte_carlo.compute(compound_poisson_request(30), 150_000, 8, None).quantile(0.999) != one.quantile(0.999)


@pytest.mark.slow
def test_simulated_intervals_cover_95_percent_of_the_time():
    request = compound_poisson_request(8, (0.95,), **GAMMA)
    (var, _), (es, _) = oracles.truth(poisson(8), GAMMA, 0.95, 85.0)
    tallies = [monte_carlo.compute(request, 5000, seed, None, 1) for seed in range(300)]
    for truth, figures in ((var, [t.quantile(0.95) for t in tallies]), (es, [t.shortfall(0.95) for t in tallies])):
        assert 0.91 <= np.mean([abs(figure.value - truth) <= figure.error for figure in figures]) <= 0.985


def test_the_tally_gives_the_figures_of_the_whole_sample_but_keeps_few_years():
    sample = np.round(np.random.default_rng(3).lognormal(0, 2, 400_000), 2)
    ordered = np.sort(sample)
    tally = Tally(Moments(7.0, 1.0), Question((0.01, 0.999), (5.0,)), 1)
    for batch in sample.reshape(100, -1):
        tally.add(batch)
    for level in (0.01, 0.999):
        var = ordered[int(400_000 * level)]
        assert tally.quantile(level).value == var
        assert tally.shortfall(level).value == pytest.approx(var + np.maximum(sample - var, 0).mean() / (1 - level))
    assert tally.tail(5.0).value == np.mean(sample > 5)
    assert sum(band.values.size for band in tally._bands.values()) < 1000


def test_simulation_stops_at_a_precision_and_warns_of_infinite_variance():
    result = risk(
        poisson(2), law("pareto", shape=1.5, scale=1), [0.99], method={"name": "monte_carlo", "precision": 0.01}
    )
    assert 0.005 < result["levels"][0]["var_error"] / result["levels"][0]["var"] <= 0.01
    assert "variance is infinite" in result["warnings"][0]


@pytest.mark.parametrize("name", ["normal", "normal_power", "translated_gamma", "single_loss", "single_loss_corrected"])
def test_each_approximation_matches_its_textbook_formula(name):
    """There are 8 claims on average, and a claim's first three raw moments are 6, 54 and 648."""
    mean = 48
    sd = math.sqrt(8 * 54)
    skew = 8 * 648 / (8 * 54) ** 1.5
    z = stats.norm.ppf
    quantile = {
        "normal": lambda p: mean + sd * z(p),
        "normal_power": lambda p: mean + sd * (z(p) + skew / 6 * (z(p) ** 2 - 1)),
        "translated_gamma": stats.pearson3(skew, mean, sd).ppf,
        "single_loss": lambda p: stats.gamma.isf((1 - p) / 8, 2, scale=3),
        "single_loss_corrected": lambda p: stats.gamma.isf((1 - p) / 8, 2, scale=3) + 7 * 6,
    }[name]
    result = risk(poisson(8), GAMMA, [0.99], method={"name": name})
    assert result["levels"][0]["var"] == pytest.approx(quantile(0.99), rel=1e-10)
    assert result["levels"][0]["es"] == pytest.approx(integrate.quad(quantile, 0.99, 1)[0] / 0.01, rel=1e-6)
    assert "approximation" in result["warnings"][0]


@pytest.mark.parametrize(
    ("count", "severity", "method", "word"),
    [
        (poisson(5), law("pareto", shape=1.5, scale=1), {"name": "normal"}, "variance"),
        (poisson(5), law("pareto", shape=2.5, scale=1), {"name": "normal_power"}, "skewness"),
        (poisson(5), law("levy", scale=1), {"name": "single_loss_corrected"}, "mean"),
        (law("table", probabilities=[0.5, 0.5]), GAMMA, {"name": "panjer"}, "recursion does not exist"),
        (poisson(5), law("discrete", amounts=[1]), {"name": "integration"}, "atoms"),
        (poisson(5), law("gamma", shape=0.5, scale=1), {"name": "volterra"}, "bounded"),
        (poisson(5), GAMMA, {"name": "panjer", "step": 1e-9}, "step: .* the limit is"),
        (law("binomial", n=7, p=0.1), GAMMA, {"name": "panjer", "split": 1}, "a multiple of 2"),
    ],
)
def test_a_method_that_cannot_serve_says_why(count, severity, method, word):
    with pytest.raises(engine.ModelError, match=word):
        risk(count, severity, method=method)


@pytest.mark.parametrize(("mean", "least"), [(800, 5), (1000, 1000), (60, 90), (1e5, 5)])
def test_the_recursion_is_stable_for_many_claims_with_a_least_count(mean, least):
    """Every claim is 1, so the total is the count itself."""
    counts = stats.poisson(mean)
    result = risk(
        law("poisson", mean=mean, at_least=least),
        law("discrete", amounts=[1]),
        [0.99],
        method={"name": "panjer", "step": 1},
    )
    assert result["levels"][0]["var"] == counts.isf(0.01 * counts.sf(least - 1))


@pytest.mark.parametrize("method", ["auto", "panjer", "monte_carlo"])
def test_three_claims_of_a_tenth_are_at_most_three_tenths(method):
    """In floating point their sum is just above 0.3."""
    row = risk(law("fixed", n=3), law("discrete", amounts=[0.1, 0.5]), [], [0.3], method={"name": method})["amounts"][0]
    assert covers(row, "cdf", 0.125, 1e-3) and row["mass"] == pytest.approx(row["cdf"])


def test_a_remote_amount_does_not_spoil_a_chosen_lattice():
    result = risk(poisson(2), GAMMA, [0.99], [0, 1e100], method={"name": "volterra", "digits": 4})
    assert result["levels"][0]["var_error"] < 1e-4 * result["levels"][0]["var"]
    assert [row["cdf"] for row in result["amounts"]] == [pytest.approx(math.exp(-2)), None]


def test_the_fft_gives_no_negative_probability():
    claims = law("discrete", amounts=[1000, 3000])
    rows = risk(poisson(60), claims, [], range(0, 40_000, 500), {"name": "fft", "step": 500})["amounts"]
    assert all(0 <= row["mass"] <= 1 and 0 <= row["cdf"] <= 1 for row in rows)


def test_a_simulated_var_covers_the_truth_on_a_discrete_total():
    """The level is just under a step of the distribution function, so the sample's VaR is often on the next one."""
    level = stats.poisson.cdf(6, 3) - 1e-4
    methods = ({"name": "monte_carlo", "simulations": 5000, "seed": seed} for seed in range(60))
    rows = [risk(poisson(3), law("discrete", amounts=[1]), [level], method=method)["levels"][0] for method in methods]
    assert {row["var"] for row in rows} == {6, 7} and sum(covers(row, "var", 6) for row in rows) >= 54


def test_a_simulated_es_allows_for_a_rare_claim_that_was_not_drawn():
    """Ten years are in the tail. Most often none of them has a third large claim, and they all look alike."""
    claims = law("discrete", amounts=[1, 10_000], probabilities=[0.96, 0.04])
    truth = risk(poisson(1), claims, [0.9999])["levels"][0]["es"]
    methods = ({"name": "monte_carlo", "simulations": 100_000, "seed": seed} for seed in range(20))
    assert sum(covers(risk(poisson(1), claims, [0.9999], method=x)["levels"][0], "es", truth) for x in methods) >= 18
