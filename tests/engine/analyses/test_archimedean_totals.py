"""Tests the total of a study under a Gumbel, Clayton or Frank copula, and how such a copula is read.

The true values come from listing every outcome of some discrete risks, with its chance from the copula's closed form.
"""

import math
from functools import reduce

import numpy as np
import pytest
from scipy import integrate

import engine
from engine.model.archimedean import FAMILIES
from tests.copulas import cell_masses, with_tau
from tests.engine.analyses.test_copulas import MIXED, figures, one_claim_each, total
from tests.helpers import covers, law

AMOUNTS = [[0, 3, 11, 40], [1, 2, 17, 29], [0, 5, 8, 61]]
TAILS = [[1, 0.4, 0.06, 0.004, 0], [1, 0.7, 0.1, 0.013, 0], [1, 0.2, 0.03, 0.0007, 0]]
DISCRETE = one_claim_each(
    *(
        law("discrete", amounts=amounts, probabilities=(-np.diff(tails)).tolist())
        for amounts, tails in zip(AMOUNTS, TAILS, strict=True)
    )
)


def listed_truth(name, tau, flipped, level):
    """Return the VaR, the ES and the standard deviation of the sum of the discrete risks."""
    masses = cell_masses(name, with_tau(name, tau).theta, flipped, TAILS).ravel()
    sums = reduce(np.add.outer, AMOUNTS).ravel()
    var = min(amount for amount in sums if masses @ (sums > amount) <= 1 - level)
    es = var + masses @ np.maximum(sums - var, 0) / (1 - level)
    return var, es, math.sqrt(masses @ sums**2 - (masses @ sums) ** 2)


@pytest.mark.parametrize("flipped", [False, True])
@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("tau", [1e-4, 0.5])
def test_discrete_risks_agree_with_a_list_of_their_outcomes(name, tau, flipped):
    result = total(DISCRETE, {"copula": name, "tau": tau, "flipped": flipped}, levels=[0.98])
    (row,) = result["levels"]
    var, es, sd = listed_truth(name, tau, flipped, 0.98)
    assert "Integrated" in result["description"]
    assert row["var"] == var
    assert covers(row, "es", es) and row["es_error"] < 1e-5 * es
    assert covers(result, "sd", sd) and result["sd_error"] < 1e-5 * sd


def test_a_dependence_too_strong_for_the_states_is_sampled():
    result = total(DISCRETE, {"copula": "gumbel", "tau": 0.95}, levels=[0.98])
    (row,) = result["levels"]
    _, es, sd = listed_truth("gumbel", 0.95, False, 0.98)
    assert "Sobol'" in result["description"]
    assert covers(row, "es", es) and row["es_error"] < 1e-3 * es and covers(result, "sd", sd)


def test_giving_simulations_simulates_plainly():
    result = total(DISCRETE, {"copula": "clayton", "tau": 0.5, "flipped": True, "simulations": 100_000}, levels=[0.98])
    assert "100,000" in result["description"]
    assert covers(result["levels"][0], "es", listed_truth("clayton", 0.5, True, 0.98)[1])


def test_two_exponential_risks_under_gumbels_copula_flipped_have_a_tail_in_one_integral():
    """With r = (x^theta + y^theta)^(1 / theta), both are passed with the chance exp(-r)."""
    theta, amount = 2.5, 9.0

    def density_with_the_other_past(x):
        r = (x**theta + (amount - x) ** theta) ** (1 / theta)
        return math.exp(-r) * (x / r) ** (theta - 1)

    truth = math.exp(-amount) + integrate.quad(density_with_the_other_past, 0, amount, epsabs=1e-13)[0]
    risks = one_claim_each(*[law("exponential", scale=1)] * 2)
    (row,) = total(risks, {"copula": "gumbel", "theta": theta, "flipped": True}, amounts=[amount])["amounts"]
    assert covers(row, "cdf", 1 - truth) and row["cdf_error"] < 1e-5 * truth


@pytest.mark.parametrize(
    ("copula", "limit"),
    [
        ({"copula": "gumbel", "theta": 1}, "independent"),
        ({"copula": "frank", "tau": 0}, "independent"),
        ({"copula": "clayton", "tau": 1, "flipped": True}, "comonotonic"),
    ],
)
def test_the_ends_of_the_range_are_independence_and_comonotonicity(copula, limit):
    (row,), (expected,) = (total(MIXED[:1] * 2, dependence)["levels"] for dependence in (copula, limit))
    assert [part[key] for part, key in figures(row)] == [part[key] for part, key in figures(expected)]


@pytest.mark.parametrize(
    ("copula", "key", "cause"),
    [
        ({"copula": "gumbel"}, "theta", "Give either theta, or Kendall's tau"),
        ({"copula": "gumbel", "theta": 0.5}, "theta", "not 0.5"),
        ({"copula": "gumbel", "theta": 2, "tau": 0.5}, "tau", "cannot be given beside theta"),
        ({"copula": "gumbel", "thetta": 2}, "thetta", "theta"),
        ({"copula": "clayton", "theta": -0.5}, "theta", "For negative dependence, use a Gaussian or t copula"),
        ({"copula": "frank", "tau": -0.2}, "tau", "For negative dependence"),
        ({"copula": "frank", "tau": 1.2}, "tau", "not 1.2"),
        ({"copula": "frank", "theta": "high"}, "theta", "number"),
        ({"copula": "frank", "correlation": 0.3}, "correlation", "is for the Gaussian and t copulas"),
        ({"copula": "clayton", "tau": 0.3, "flipped": "yes"}, "flipped", "true or false"),
        ({"copula": "clayton", "tau": 0.3, "dof": 4}, "dof", "dof"),
        ({"copula": "gaussian", "tau": 0.3}, "tau", "is for the Gumbel, Clayton and Frank copulas"),
        ({"theta": 2}, "copula", "is missing"),
    ],
)
def test_a_bad_copula_is_refused_at_its_field(copula, key, cause):
    with pytest.raises(engine.ModelError, match=cause) as refusal:
        total(DISCRETE, copula)
    assert key in str(refusal.value) and "dependence" in str(refusal.value)
