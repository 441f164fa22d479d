"""The intervals that a fit leaves on layers and nets, against the solvers' own figures for each model."""

import numpy as np
import pytest
from scipy import stats

import engine
from engine.analyses.calculator import Calculator
from engine.analyses.fitting.sketch import SimilarModels
from engine.analyses.fitting.years import SharedYears
from engine.analyses.reading import read_contents
from engine.analyses.reinsurance import ANALYSIS
from engine.core.frozen import FrozenTable
from engine.model.frequency import read_frequency
from engine.model.severity import read_severity

LEVELS = [0.99, 0.999]
AMOUNTS = 1 + np.random.default_rng(5).pareto(1.8, 40)
LOG_SUM = float(np.log(AMOUNTS).sum())
FITTED = {
    "frequency": {"family": "poisson", "mean": 5},
    "severity": {"family": "single_pareto", "shape": 40 / LOG_SUM, "minimum": 1},
    "claims": {"amounts": AMOUNTS, "years": 2016 + np.arange(40) % 8, "threshold": 1},
    "policy": {"limit": 50},
    "layer": [{"attachment": 5, "limit": 20}],
}


def study_of(risk, **more):
    return {"format": 2, "risk": [risk], "report": {"levels": LEVELS}, **more}


def report(risk, **more):
    return engine.run(engine.Study(study_of(risk, **more))).as_dict()["risks"][0]


def poisson(mean):
    return {"family": "poisson", "mean": mean}


def gpd(xi):
    return {"family": "gpd", "xi": xi, "beta": 7, "shift": 10}


@pytest.mark.parametrize(
    ("models", "keys", "tolerance"),
    [
        (
            [(poisson(8), gpd(0.5)), (poisson(10), gpd(0.7)), (poisson(6), gpd(0.1))],
            {"policy": {"limit": 500}, "layer": [{"attachment": 20, "limit": 30, "reinstatements": [1, 1]}]},
            0.07,
        ),
        (
            [({"family": "negative_binomial", "r": r, "mean": 300}, gpd(0.1)) for r in (20, 1e6)],
            {"layer": [{"annual_deductible": 5600, "annual_limit": 500}]},
            0.11,
        ),
        ([(poisson(mean), gpd(0.2)) for mean in (1e5, 1.003e5)], {"layer": [{"attachment": 50, "limit": 100}]}, 0.003),
        (
            [(poisson(0.3), gpd(0.6)), (poisson(0.5), gpd(1.2))],
            {"annual": {"family": "lognormal", "mean": 50, "sd": 80}, "layer": [{"share": 0.3}]},
            0.2,
        ),
    ],
)
def test_shared_years_give_each_models_figures(models, keys, tolerance):
    """Each tolerance is about three standard errors of the case's roughest figure."""
    risks = [{"frequency": frequency, "severity": severity, **keys} for frequency, severity in models]
    towers = [ANALYSIS.result(Calculator(read_contents(FrozenTable(study_of(risk)))).rough) for risk in risks]
    frequencies = [read_frequency(frequency) for frequency, _ in models]
    similar = SimilarModels(frequencies, [read_severity(severity) for _, severity in models], keys.get("policy", {}))
    losses = towers[0].cession.losses
    years = SharedYears(similar, losses.annual, LEVELS, seed=1)
    means, tails = years.figures([losses.recovery(losses.structure.layers[0]), losses.net])
    for index, tower in enumerate(towers):
        assert means[:, index] == pytest.approx([tower.layers[0].mean.value, tower.net.moments.mean], rel=tolerance)
        exact = np.array([(row.var.value, row.es.value) for row in tower.net.levels])
        assert tails[index] == pytest.approx(exact, rel=tolerance)


def test_a_layers_interval_is_that_of_its_closed_form_under_the_posterior():
    rng = np.random.default_rng(1)
    shapes = stats.gamma.rvs(40, scale=1 / LOG_SUM, size=100_000, random_state=rng)
    counts = stats.gamma.rvs(40, scale=1 / 8, size=100_000, random_state=rng)
    exact = np.quantile(counts * (5 ** (1 - shapes) - 25 ** (1 - shapes)) / (shapes - 1), [0.025, 0.5, 0.975])
    risk = report(FITTED)
    assert list(risk["layers"][0]["fit"].values()) == pytest.approx(exact, rel=0.025)
    net = risk["net"]
    assert net["fit"]["mean_lower"] < net["mean"] < net["fit"]["mean_upper"]
    for own, interval, gross in zip(net["levels"], net["fit"]["levels"], risk["fit"]["levels"], strict=True):
        assert interval["var_lower"] < interval["var"] == own["var"] < interval["var_upper"] < gross["var_upper"]


@pytest.mark.parametrize(("seed", "resamples"), [(0, 256), (1, 256), (2, 256), (3, 300)])
def test_a_layers_interval_is_accurate_on_any_seed_even_if_claims_hardly_reach_it(seed, resamples):
    amounts = stats.expon.ppf((np.arange(20) + 0.5) / 20, 0, 3)
    claims = {"amounts": amounts, "years": 2020 + np.arange(20) % 4, "seed": seed, "resamples": resamples}
    model = {"frequency": poisson(5), "severity": {"family": "exponential", "scale": float(amounts.mean())}}
    layers = [{"attachment": 5, "limit": 10, "share": 0.3}, {"attachment": 40, "limit": 40}]
    found = report(model | {"claims": claims, "layer": layers})["layers"]
    rates = stats.gamma.ppf((np.arange(4000) + 0.5) / 4000, 20, 0, 1 / amounts.sum())
    for layer, (low, high, share) in zip(found, [(5, 15, 0.3), (40, 80, 1)], strict=True):
        per_claim = share * (np.exp(-low * rates) - np.exp(-high * rates)) / rates
        levels = [stats.gamma.cdf(end / per_claim, 20, 0, 1 / 4).mean() for end in layer["fit"].values()]
        assert stats.norm.ppf(levels) == pytest.approx([-1.96, 0, 1.96], abs=0.025)


@pytest.mark.parametrize("seed", range(3))
def test_the_nets_interval_never_ends_above_the_gross(seed):
    small_layer = {
        "policy": {},
        "layer": [{"attachment": 5, "limit": 0.1}],
        "claims": FITTED["claims"] | {"seed": seed},
    }
    risk = report(FITTED | small_layer)
    for net, gross in zip(risk["net"]["fit"]["levels"], risk["fit"]["levels"], strict=True):
        for key in ("var_lower", "var_median", "var_upper"):
            assert 0.8 * gross[key] < net[key] <= gross[key]


def test_a_policy_that_never_pays_has_intervals_of_zero():
    observed = {"severity": {"family": "discrete", "amounts": AMOUNTS}, "policy": {"deductible": 1e6}}
    risk = report(FITTED | observed)
    assert risk["fit"]["levels"][0]["es_upper"] == risk["net"]["fit"]["levels"][0]["es_upper"] == 0


def test_the_intervals_are_of_the_fit_alone_and_a_typed_model_has_none():
    plain = report(FITTED)["layers"][0]["fit"]
    assert report(FITTED | {"uncertain": {"from_claims": True}})["layers"][0]["fit"] == pytest.approx(plain)
    factor = {"factor": [{"name": "Cycle", "acts_on": "counts", "cv": 0.3}]}
    assert report(FITTED | {"factors": {"Cycle": 1}}, **factor)["layers"][0]["fit"] == pytest.approx(plain)
    typed = report(FITTED | {"severity": FITTED["severity"] | {"shape": 3}})
    assert "fit" not in typed["layers"][0] and "fit" not in typed["net"]
