"""Sampled nets and totals under uncertain parameters, against a plain simulation that draws each year's own values."""

import numpy as np
import pytest
from scipy import stats

from engine.model.uncertain.models import Fineness
from engine.solvers.sampling.uncertain_tables import claim_rates, claim_reader
from tests.helpers import calculator_of, law, poisson, report

YEARS = 200_000
LOGNORMAL = law("lognormal", mu=0, sigma=1)
UNCERTAIN = {
    "severity": {"mu": law("normal", mean=0, sd=0.3), "sigma": law("uniform", low=0.8, high=1.2)},
}
LAYER = {"attachment": 6, "limit": 10, "reinstatements": [1]}


def line(mean, **more):
    count = {"mean": law("lognormal", mean=mean, sd=0.2 * mean)}
    uncertain = UNCERTAIN | {"frequency": count}
    return {"frequency": poisson(mean), "severity": LOGNORMAL, "uncertain": uncertain, "layer": [LAYER], **more}


def simulated(rng, mean, years, counts=1.0, amounts=1.0, deductible=0.0, uncertain=True, is_count_known=False):
    """The gross and the net of `line` in each of some years, given any factors' multipliers."""
    rate, mu, sigma = mean, np.zeros(years), np.ones(years)
    if uncertain:
        rate = mean if is_count_known else mean * rng.lognormal(-np.log(1.04) / 2, np.log(1.04) ** 0.5, years)
        mu, sigma = rng.normal(0, 0.3, years), rng.uniform(0.8, 1.2, years)
    year = np.repeat(np.arange(years), rng.poisson(rate * counts, years))
    claims = np.exp((mu + np.log(amounts))[year] + sigma[year] * rng.standard_normal(year.size))
    paid = np.maximum(claims - deductible, 0)
    gross = np.bincount(year, paid, years)
    return gross, gross - np.minimum(np.bincount(year, np.clip(paid - 6, 0, 10), years), 20)


def assert_agrees(found, years):
    """Each figure must be within its own error, and four standard errors of the simulation."""
    size = years.size
    assert abs(found["mean"] - years.mean()) <= found["mean_error"] + 4 * years.std() / size**0.5
    sd_error = ((years - years.mean()) ** 2).std() / size**0.5 / 2 / years.std()
    assert abs(found["sd"] - years.std()) <= found["sd_error"] + 4 * sd_error
    for row in found["levels"]:
        chance = 1 - row["level"]
        slack = 4 * (chance / size) ** 0.5
        low, high = np.quantile(years, [row["level"] - slack, row["level"] + slack])
        assert low - row["var_error"] <= row["var"] <= high + row["var_error"]
        excess = np.maximum(years - row["var"], 0) / chance
        assert abs(row["es"] - row["var"] - excess.mean()) <= row["es_error"] + 4 * excess.std() / size**0.5
        assert row["var_error"] < 0.02 * row["var"]


def run(*risks, **more):
    return report({"format": 2, "risk": list(risks), "report": {"levels": [0.9, 0.99]}, **more})


@pytest.mark.parametrize(("mean", "deductible"), [(3, 0.0), (4, 2.0), pytest.param(150, 0.5, marks=pytest.mark.slow)])
def test_the_net_under_annual_terms(mean, deductible):
    (found,) = run(line(mean, policy={"deductible": deductible}))["risks"]
    gross, net = simulated(np.random.default_rng(1), mean, YEARS * 3 // max(mean // 10, 3), deductible=deductible)
    assert_agrees(found, gross)
    assert_agrees(found["net"], net)


def test_a_count_with_a_long_tail_has_its_small_claims_summed_in_crowded_years():
    risk = line(20) | {"frequency": law("negative_binomial", r=0.1, mean=20), "uncertain": UNCERTAIN}
    (found,) = run(risk)["risks"]
    rng = np.random.default_rng(5)
    assert_agrees(found["net"], simulated(rng, 20, YEARS, counts=rng.gamma(0.1, 10, YEARS), is_count_known=True)[1])


def test_monte_carlo_follows_the_parameters():
    risk = line(3)
    del risk["layer"]
    (found,) = run(risk, method={"name": "monte_carlo", "simulations": 400_000})["risks"]
    assert_agrees(found, simulated(np.random.default_rng(2), 3, YEARS)[0])


@pytest.mark.slow
def test_a_total_with_shared_factors_on_counts_and_amounts():
    factors = [{"name": "Count", "cv": 0.4}, {"name": "Price", "cv": 0.2, "acts_on": "amounts"}]
    weights = {"Count": 0.5, "Price": 1}
    known = line(4, factors=weights)
    del known["uncertain"], known["layer"]
    found = run(line(3, factors=weights), known, factor=factors)
    rng = np.random.default_rng(3)
    given = {"counts": 0.5 + 0.5 * rng.gamma(6.25, 0.16, YEARS), "amounts": rng.gamma(25, 0.04, YEARS)}
    first, second = simulated(rng, 3, YEARS, **given), simulated(rng, 4, YEARS, uncertain=False, **given)
    assert_agrees(found["risks"][0], first[0])
    assert_agrees(found["total"], first[0] + second[0])
    assert_agrees(found["total"]["net"], first[1] + second[0])


@pytest.mark.slow
def test_a_company_of_two_such_risks_in_the_same_years():
    dependence = {"copula": "gaussian", "correlation": 0.5}
    found = run(line(3, premium=10), line(5, premium=15), total={"dependence": dependence})["total"]
    rng = np.random.default_rng(4)
    scores = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], YEARS).T
    gross, net = np.zeros((2, YEARS))
    for mean, score in zip((3, 5), scores, strict=True):
        own_gross, own_net = simulated(rng, mean, YEARS)
        picked = np.argsort(own_gross)[np.argsort(np.argsort(score))]
        gross += own_gross[picked]
        net += own_net[picked]
    assert_agrees(found, gross)
    assert_agrees(found["net"], net)


def test_claims_are_read_within_their_stated_error():
    severity = law("gpd", xi=0.4, beta=2, shift=1)
    uncertain = {"severity": {"xi": law("discrete", amounts=[-1, -0.2, 0.1, 1.2])}}
    study = {"format": 2, "risk": [{"frequency": poisson(5), "severity": severity, "uncertain": uncertain}]}
    ground = calculator_of(study).contents.risks[0].compound.source.ground(Fineness.USUAL)
    reader = claim_reader(ground, claim_rates(ground, 1e-9), 0.0)
    tails = np.linspace(1e-5, 0.99999, 30_000)
    truths = stats.genpareto.isf(tails, np.array([[-1], [-0.2], [0.1], [1.2]]), 1, 2)
    claims = np.array([reader.read(np.full(tails.size, point), np.log1p(-tails)) for point in range(4)])
    errors = np.abs(claims / truths - 1)
    assert max(errors[:, tails < share].mean() for share in (1, 0.1, 0.01)) < reader.error < 1e-3
