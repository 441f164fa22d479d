"""Tests one risk's policy terms and reinsurance layers: what each layer pays, the ceded total and the net.

The true values come from closed forms, from the exact series for gamma claims in `oracles`, from listing every possible
year, or from a simulation written here. `risk` runs a study of one risk and returns its report. A figure `covers` the
truth if it is within its own stated error of it.
"""

import itertools
import math
from decimal import Decimal

import numpy as np
import pytest
from scipy import optimize, stats

import engine
from engine.model.frequency import read_frequency
from engine.model.policy import read_compound
from engine.numerics.piecewise import Ramp
from engine.solvers.tower import bivariate
from tests import oracles
from tests.helpers import covers, law, poisson, risk

CLAIMS = law("lognormal", mu=4, sigma=1.1)
LOWER = {"attachment": 150, "limit": 200, "share": 0.8, "annual_deductible": 50, "reinstatements": [1.0]}
UPPER = {"attachment": 350, "limit": 500}
STOP_LOSS = {"annual_deductible": 700, "annual_limit": 400, "share": 0.9}


def test_a_deductible_that_one_claim_in_a_million_pierces_loses_no_digits():
    """An exponential claim's excess is exponential again, so three claims a year are paid, with a mean of 0.55."""
    policy = {"deductible": 1.1 * math.log(1e6), "inflation": 0.1, "share": 0.5}
    row = risk(poisson(3e6), law("exponential", scale=1), [0.999], policy=policy)["levels"][0]
    answers = oracles.truth(poisson(3), law("gamma", shape=1, scale=0.55), 0.999, row["var"])
    for key, answer in zip(("var", "es"), answers, strict=True):
        assert covers(row, key, *answer) and row[f"{key}_error"] < 1e-9 * row[key]


def test_a_limit_gives_exact_atoms():
    """Below the limit the sum cannot hold a capped claim, so it is that of uncapped exponentials."""
    result = risk(poisson(0.5), law("exponential", scale=100), [0.7, 0.85], [100, 200], policy={"limit": 100})
    series = oracles.Series(poisson(0.5), law("gamma", shape=1, scale=100))
    assert covers(result["levels"][0], "var", optimize.brentq(lambda z: series.tail(z) - 0.3, 1, 99, xtol=1e-13), 1e-11)
    assert (result["levels"][1]["var"], result["levels"][1]["var_error"]) == (100, 0)
    masses = [stats.poisson.pmf(k, 0.5) * math.exp(-k) for k in (1, 2)]
    assert [row["mass"] for row in result["amounts"]] == pytest.approx(masses, rel=1e-11)
    assert covers(result["amounts"][0], "cdf", 1 - series.tail(100) + masses[0], 1e-14)


def test_a_layer_that_every_claim_fills_follows_from_the_count():
    """Every claim goes through the layer, so its total is 10 N."""
    layer = {"attachment": 5, "limit": 10, "share": 0.5, "annual_deductible": 10, "reinstatements": [1, 0.5]}
    result = risk(poisson(2), law("single_pareto", shape=3, minimum=20), [0.9], layer=[layer])["layers"][0]
    n = np.arange(60)
    chances = stats.poisson.pmf(n, 2)
    paid = 5.0 * np.clip(n - 1, 0, 3)
    mean = chances @ paid
    variance = chances @ (paid - mean) ** 2
    expected = {
        "mean": mean,
        "sd": math.sqrt(variance),
        "skewness": chances @ (paid - mean) ** 3 / variance**1.5,
        "premium": mean / (1 + chances[2:].sum() + 0.5 * chances[3:].sum()),
        "attachment_probability": chances[2:].sum(),
        "exhaustion_probability": chances[4:].sum(),
    }
    assert {key: result[key] for key in expected} == pytest.approx(expected, rel=1e-9)
    assert result["levels"][0]["var"] == 15


@pytest.mark.slow
def test_a_stop_loss_agrees_with_the_gamma_series():
    result = risk(poisson(8), law("gamma", shape=2, scale=3), [0.99], layer=[{"annual_deductible": 60}])
    series = oracles.Series(poisson(8), law("gamma", shape=2, scale=3))
    x = np.linspace(60, 400, 3401)
    second_moment = 2 * np.trapezoid([series.stop_loss(z) for z in x], x)
    layer = result["layers"][0]
    assert layer["mean"] == pytest.approx(series.stop_loss(60), rel=1e-10)
    assert layer["sd"] == pytest.approx(math.sqrt(second_moment - layer["mean"] ** 2), rel=1e-5)
    assert result["net"]["levels"][0].items() >= {"var": 60, "var_error": 0, "es": 60, "es_error": 0}.items()


@pytest.mark.parametrize(
    "count", [poisson(3), law("negative_binomial", r=2, p=0.4), law("binomial", n=9, p=0.3)], ids=str
)
def test_the_bivariate_recursion_and_transform_agree(count):
    """Both give the joint probabilities of the year's totals outside a layer and in it, on one lattice."""
    layer = Ramp.layer(100, 150)
    compound = read_compound({"frequency": count, "severity": CLAIMS})
    claim = bivariate.joint_claim(compound, (layer.rest(), layer), (20.0, 25.0), (60, 24))[:-1, :-1]
    recursive = bivariate.by_recursion(read_frequency(count), claim)
    assert recursive.sum() > 0.9
    assert bivariate.by_transform(read_frequency(count), claim) == pytest.approx(recursive, abs=1e-9)


def simulate(layers, years=600_000):
    """Return simulated ceded and net losses of four CLAIMS a year on average. Any stop-loss must come last."""
    rng = np.random.default_rng(11)
    year = np.repeat(np.arange(years), rng.poisson(4, years))
    claims = rng.lognormal(4, 1.1, year.size)
    gross = np.bincount(year, claims, years)
    net = gross.copy()
    for layer in layers:
        per_claim = "limit" in layer
        total = np.bincount(year, np.clip(claims - layer["attachment"], 0, layer["limit"]), years) if per_claim else net
        cover = layer["limit"] * 2 if "reinstatements" in layer else layer.get("annual_limit", np.inf)
        net = net - layer.get("share", 1) * np.clip(total - layer.get("annual_deductible", 0), 0, cover)
    return gross - net, net


@pytest.mark.parametrize(
    ("layers", "net_method", "used"),
    [
        ([UPPER], "auto", "auto"),
        ([LOWER], "panjer", "panjer"),
        ([LOWER, UPPER], "fft", "fft"),
        ([LOWER, UPPER], "auto", "auto"),
        ([UPPER | {"annual_deductible": 100}], "fft", "fft"),
        ([UPPER | {"annual_deductible": 100}], "auto", "auto"),
        ([LOWER, STOP_LOSS], "fft", "fft"),
        ([LOWER, STOP_LOSS], "auto", "auto"),
        ([LOWER, UPPER | {"annual_limit": 500}, STOP_LOSS], "monte_carlo", "monte_carlo"),
        ([LOWER, UPPER | {"annual_limit": 500}, STOP_LOSS], "auto", "auto"),
    ],
)
@pytest.mark.usefixtures("fewer_years")
def test_ceded_and_net_agree_with_an_independent_simulation(layers, net_method, used):
    result = risk(poisson(4), CLAIMS, [0.97], layer=layers, net_method=net_method, method={"digits": 4})
    assert result["net"]["method"] == used
    for part, sample in zip((result["ceded"], result["net"]), simulate(layers), strict=True):
        var = np.quantile(sample, 0.97)
        assert (part["mean"], part["sd"]) == pytest.approx((sample.mean(), sample.std()), rel=0.015)
        assert part["levels"][0]["var"] == pytest.approx(var, rel=0.015)
        assert part["levels"][0]["es"] == pytest.approx(var + np.maximum(sample - var, 0).mean() / 0.03, rel=0.015)


@pytest.mark.parametrize("net_method", ["auto", "fft"])
def test_a_net_with_annual_terms_states_a_true_error(net_method):
    """An annual limit that is never reached leaves a net that the one-dimensional method can give."""
    plain, joint = (
        risk(poisson(4), CLAIMS, [0.5, 0.99], [300], layer=[UPPER | extra], net_method=net_method)["net"]
        for extra in ({}, {"annual_limit": 50_000})
    )
    assert joint["method"] == net_method and joint["sd"] == pytest.approx(plain["sd"], rel=1e-5)
    for right, row in zip(plain["levels"], joint["levels"], strict=True):
        assert covers(row, "var", right["var"]) and covers(row, "es", right["es"])
        assert row["var_error"] < 1e-4 * row["var"]
    assert covers(joint["amounts"][0], "cdf", plain["amounts"][0]["cdf"])


@pytest.mark.parametrize("seed", range(8))
def test_ceded_and_net_means_add_up_to_gross(seed):
    rng = np.random.default_rng(seed)
    edges = np.cumsum(rng.uniform(30, 300, 3))
    layers = [
        {"attachment": low, "limit": high - low, "share": rng.uniform(0.2, 1)}
        for low, high in itertools.pairwise(edges)
    ]
    layers[0] |= [{}, {"annual_deductible": 40}, {"annual_limit": 250}, {"reinstatements": [1]}][seed % 4]
    result = risk(poisson(rng.uniform(0.5, 9)), law("pareto", shape=rng.uniform(1.3, 4), scale=200), [], layer=layers)
    assert sum(layer["mean"] for layer in result["layers"]) + result["net"]["mean"] == pytest.approx(
        result["mean"], rel=1e-7
    )


def test_overlapping_layers_are_refused_by_name():
    with pytest.raises(
        engine.ModelError, match=r'layer 2, attachment: "A" and "B" overlap .* 150% of a claim above 400'
    ):
        risk(
            poisson(1),
            CLAIMS,
            layer=[UPPER | {"name": "A"}, {"name": "B", "attachment": 400, "limit": 50, "share": 0.5}],
        )


@pytest.mark.parametrize("seed", range(12))
def test_discrete_towers_agree_with_listing_every_year(seed):
    rng = np.random.default_rng(seed)
    amounts = rng.choice(np.arange(5, 30), 3, replace=False) / 10
    lower = {"attachment": 0.6, "limit": 0.8, "share": [1, 0.7][seed % 2], "annual_deductible": 0.4 * (seed % 3)}
    upper = {"attachment": 1.5, "limit": 1} | ({"annual_limit": 1.5} if seed % 4 == 3 else {})
    layers = [lower, upper, {"annual_deductible": 2, "annual_limit": 1.2, "share": 0.9}]
    claims = np.array(list(itertools.product([0, *amounts], repeat=5)))
    chances = np.where(claims > 0, 0.4 / 3, 0.6).prod(axis=1)
    net = claims.sum(axis=1)
    paid = []
    for layer in layers:
        total = np.clip(claims - layer["attachment"], 0, layer["limit"]).sum(axis=1) if "limit" in layer else net
        paid.append(
            layer.get("share", 1) * np.clip(total - layer.get("annual_deductible", 0), 0, layer.get("annual_limit", 99))
        )
        net = net - paid[-1]
    result = risk(
        law("binomial", n=5, p=0.4), law("discrete", amounts=amounts.tolist()), [0.9], [0, 1.08], layer=layers
    )
    for part, values in zip([*result["layers"], result["net"], result["ceded"]], [*paid, net, sum(paid)], strict=True):
        values = np.round(values, 10)
        order = np.argsort(values)
        mean = chances @ values
        var = values[order][np.searchsorted(np.cumsum(chances[order]), 0.9)]
        truths = [
            (part["levels"][0], "var", var),
            (part["levels"][0], "es", var + chances @ np.maximum(values - var, 0) / 0.1),
        ]
        truths += [(row, "cdf", chances @ (values <= row["amount"])) for row in part["amounts"]]
        assert all(covers(row, key, truth, 1e-11) for row, key, truth in truths), part
        assert part["sd"] == pytest.approx(math.sqrt(chances @ (values - mean) ** 2), rel=1e-9, abs=1e-9)
        assert part["skewness"] != "inf"


@pytest.mark.parametrize("start", [30, 1000])
def test_a_remote_stop_loss_has_the_right_sd(start):
    stop_loss = {"annual_deductible": start}
    layer = risk(law("fixed", n=1), law("pareto", shape=3.5, scale=1), [], layer=[stop_loss])["layers"][0]
    sd = math.sqrt(2 * (1 + start) ** -1.5 / (2.5 * 1.5) - layer["mean"] ** 2)
    tolerance = 1e-3 if "at least 3 significant digits" in str(layer["warnings"]) else 1e-6
    assert covers(layer, "sd", sd) and layer["sd_error"] < tolerance * sd


def test_a_tiny_amount_or_a_huge_limit_does_not_blow_up_the_joint_lattice():
    layer = {"attachment": 1, "limit": 1, "annual_deductible": 2, "annual_limit": 1e100}
    result = risk(
        poisson(2), law("exponential", scale=1), [], [1e-100], layer=[layer, {"attachment": 3}], method={"digits": 3}
    )
    assert covers(result["net"]["amounts"][0], "cdf", math.exp(-2))


@pytest.mark.parametrize("seed", range(20))
def test_amounts_that_are_equal_as_typed_stay_equal_through_every_term(seed):
    """In exact decimals, the smaller claim's payment just meets the attachment. Rounding must not take it past."""
    rng = np.random.default_rng(seed)
    claim = Decimal(int(rng.integers(10**6, 10**8))) / 100
    rate = Decimal(int(rng.integers(-300, 300))) / 1000
    shift = Decimal(int(rng.integers(1, 999))) / 10
    share = Decimal(int(rng.integers(1, 100))) / 100
    paid = Decimal(int(rng.integers(1, 999))) / 100  # so little that the deductible cancels nearly all digits
    deductible = (claim + shift) * (1 + rate) - paid
    claims = law("discrete", amounts=[float(claim), float(3 * claim)], probabilities=[0.9, 0.1], shift=float(shift))
    policy = {"inflation": float(rate), "deductible": float(deductible), "share": float(share)}
    layer = {"attachment": float(paid * share), "limit": 5}
    result = risk(poisson(2), claims, [], [float(paid * share)], policy=policy, layer=[layer])
    assert result["layers"][0]["attachment_probability"] == pytest.approx(-math.expm1(-0.2), rel=1e-12)
    assert result["amounts"][0]["mass"] == pytest.approx(1.8 * math.exp(-2), rel=1e-9)
    policy["deductible"] = float(deductible + paid)
    assert risk(poisson(2), claims, [0.8], [0], policy=policy)["amounts"][0]["cdf"] == pytest.approx(math.exp(-0.2))


def test_an_inflated_bound_that_meets_the_deductible_leaves_nothing():
    result = risk(poisson(2), law("uniform", low=0, high=100_000), policy={"inflation": 0.1, "deductible": 110_000})
    assert result["mean"] == result["levels"][0]["es"] == 0


@pytest.mark.parametrize("start", [5, 70, 200])
def test_a_layer_that_is_almost_never_reached_has_the_right_moments(start):
    layer = risk(poisson(1), law("exponential", scale=1), [], layer=[{"attachment": start, "limit": 1}])["layers"][0]
    assert covers(layer, "sd", math.sqrt(2 * math.exp(-start) * (1 - 2 / math.e))) and layer["skewness"] > 0
    assert covers(layer, "attachment_probability", -math.expm1(-math.exp(-start)))


@pytest.mark.parametrize(
    ("count", "amounts"),
    [(law("table", probabilities=[0, 0.25, 0.25, 0.5]), [2.85]), (law("fixed", n=3), [2863.3, 4528, 6087])],
)
def test_a_stop_loss_that_cannot_attach_changes_nothing(count, amounts):
    layer = {"annual_deductible": 22_000, "annual_limit": 5000}
    result = risk(count, law("discrete", amounts=amounts), [0.01], [0], layer=[layer])
    assert result["net"]["levels"][0]["var"] == pytest.approx(result["levels"][0]["var"], rel=1e-14)
    assert result["amounts"][0]["mass"] == result["net"]["amounts"][0]["mass"] == 0


@pytest.mark.parametrize(("last", "net_method"), [(STOP_LOSS, "auto"), (UPPER | {"annual_limit": 500}, "monte_carlo")])
def test_a_simulated_result_takes_its_mean_from_the_layers_if_they_are_known(last, net_method):
    result = risk(poisson(4), CLAIMS, [], layer=[LOWER, last], net_method=net_method)
    assert result["ceded"]["method"] == net_method and "intervals" in result["ceded"]["description"]
    assert result["ceded"]["mean"] + result["net"]["mean"] == pytest.approx(result["mean"], rel=1e-7)


def test_a_layer_that_always_pays_the_same_has_no_spread_and_no_warning():
    terms = {"policy": {"inflation": 0.03}, "layer": [{"attachment": 1.03, "limit": 2.06}]}
    layer = risk(law("fixed", n=2), law("uniform", low=3, high=9), **terms)["layers"][0]
    assert covers(layer, "sd", 0) and layer["skewness"] is None and not layer["warnings"]


@pytest.mark.parametrize("xi", [0.99, 0.99773393, 0.9999])
def test_a_net_mean_that_is_only_just_finite_holds_its_error(xi):
    result = risk(poisson(7), law("gpd", xi=xi, beta=3, shift=5), layer=[{"attachment": 10, "limit": 90}])
    truth = 7 * (5 + 3 / (1 - xi)) - result["layers"][0]["mean"]
    assert covers(result["net"], "mean", truth, result["layers"][0]["mean_error"])
    assert not any("Inconsistent" in warning for warning in result["net"]["warnings"])
