"""The posterior of the count under claims' own thresholds, the weight of the data, and the warning of a conflict."""

import math

import numpy as np
import pytest
from scipy import special, stats

from engine.model.severity import read_severity
from tests.engine.analyses.test_posterior import (
    GPD,
    LOGNORMAL,
    MEAN,
    PARETO,
    SHAPE,
    amounts_of,
    gamma_prior,
    nodes,
    posterior,
    risk_of,
    summary,
    uniform,
)

EXPONENTIAL = {"family": "exponential", "scale": 5}
DRAWS = 400_000


def with_own_thresholds(gap, **keys):
    """Return eight exponential claims that exceed their thresholds by 36 in all. Half of those are higher by a gap."""
    floors = np.repeat([2.0, 2.0 + gap], 4)
    choices = {"columns": {"Own": floors}, "threshold_column": "Own"}
    return risk_of(EXPONENTIAL | {"above": 2}, amounts=np.arange(1, 9) + floors, **choices, **keys)


@pytest.mark.parametrize("gap", [1, 10, 17.5, 20, 35, 40])
def test_the_counts_posterior_includes_the_uncertainty_of_the_unseen_claims(gap):
    """The rate of the exponential has a gamma law, and the unseen factor is (1 + exp(gap x rate)) / 2."""
    first, second = ((36 / (36 - k * gap)) ** 8 if k * gap < 36 else math.inf for k in (1, 2))
    mean = (1 + first) / 2
    sd = math.sqrt(9 / 8 * (1 + 2 * first + second) / 4 - mean**2) if second < math.inf else math.inf
    marginal = posterior(with_own_thresholds(gap)).marginals[MEAN]
    assert [marginal.mean, marginal.sd] == pytest.approx([mean, sd], rel=1e-5)
    factors = (1 + np.exp(gap * stats.gamma.ppf((np.arange(4000) + 0.5) / 4000, 8, 0, 1 / 36))) / 2
    levels = [stats.gamma.cdf(end / factors, 8, 0, 1 / 8).mean() for end in (marginal.lower, marginal.upper)]
    assert levels == pytest.approx([0.025, 0.975], abs=1e-4)
    x, _, _, heights, _ = marginal.curves()
    exact = (stats.gamma.pdf(x[:, None] / factors, 8, 0, 1 / 8) / factors).mean(axis=1)
    assert heights[10:-10] == pytest.approx(exact[10:-10], rel=0.03)


def test_a_negative_binomials_odds_are_raised_by_the_unseen_claims():
    risk = with_own_thresholds(10, frequency={"family": "negative_binomial", "r": 1, "p": 0.5})
    found = posterior(risk)
    values, masses = nodes(found.parameters.of("frequency")[0], 0.1)
    rng = np.random.default_rng(1)
    at_scale_five = found.parameters.unseen_factor(read_severity(risk["severity"]))
    factors = at_scale_five * (1 + np.exp(10 * rng.gamma(8, 1 / 36, DRAWS))) / (1 + np.exp(10 / 5))
    p = 1 / (1 + (1 / rng.choice(values["p"], DRAWS, p=masses) - 1) * factors)
    exact = [p.mean(), p.std(), *np.quantile(p, [0.025, 0.975])]
    assert summary(found.marginals["frequency", "p"]) == pytest.approx(exact, rel=0.015)


def test_a_splices_unseen_claims_follow_its_weight_and_its_tail():
    x = amounts_of(risk_of(GPD, 150))
    floors = np.select([(x > 6) & (np.arange(150) % 3 == 0), (x > 1) & (np.arange(150) % 3 == 1)], [6.0, 1.0], 0.0)
    body = {"family": "discrete", "amounts": x[x <= 4]}
    splice = {"family": "splice", "threshold": 4, "weight": 0.5, "body": body, "tail": GPD | {"shift": 4}}
    found = posterior(risk_of(splice, amounts=x, columns={"Own": floors}, threshold_column="Own"))
    (tail, tail_masses), (body, body_masses) = (nodes(law, 0.5) for law in found.parameters.of("severity"))
    weights = body["weight"][:, None]
    factors = (
        (floors == 0).sum()
        + (floors == 1).sum() / (1 - weights * (x[x <= 4] < 1).mean())
        + (floors == 6).sum() / (1 - weights) / stats.genpareto.sf(2, tail["xi"], 0, tail["beta"])
    ) / 150
    mean = 150 / 8 * body_masses @ factors @ tail_masses
    mean_square = 150 * 151 / 64 * body_masses @ factors**2 @ tail_masses
    assert summary(found.marginals[MEAN])[:2] == pytest.approx([mean, math.sqrt(mean_square - mean**2)], rel=1e-4)


@pytest.mark.parametrize(("at_start", "finite_orders"), [(1, 0), (2, 1), (3, 2)])
def test_a_generalised_pareto_needs_more_claims_from_its_start_than_the_order_of_the_moment(at_start, finite_orders):
    """As beta falls, each such claim gives the likelihood a power of it, and each order of the moment takes one."""
    x = np.sort(amounts_of(risk_of(GPD)))
    floors = np.where(np.arange(40) < at_start, 0.0, x[at_start] / 2)
    marginal = posterior(risk_of(GPD, amounts=x, columns={"Own": floors}, threshold_column="Own")).marginals[MEAN]
    assert [math.isfinite(marginal.mean), math.isfinite(marginal.sd)] == [finite_orders >= 1, finite_orders >= 2]


def weight_of_scale(prior):
    """Return the data's weight on the mean of twenty exponential claims that average 8."""
    risk = risk_of(EXPONENTIAL, priors={"severity": {"scale": prior}}, amounts=np.linspace(4, 12, 20))
    return posterior(risk).marginals["severity", "scale"].data_weight


@pytest.mark.parametrize(("low", "high"), [(1, 3), (20, 30), (1, 1000)])
def test_the_weight_is_how_far_the_posterior_has_moved_towards_the_data(low, high):
    x = np.linspace(low, high, 100_001)
    after = special.softmax(-20 * np.log(x) - 160 / x) @ x
    assert weight_of_scale(uniform(low, high)) == pytest.approx((after - x.mean()) / (8 - x.mean()), abs=0.015)


@pytest.mark.parametrize("mean", [2, 7.9, 8, 8.1, 30])
def test_a_conjugate_prior_gets_its_credibility_however_near_the_data_it_is(mean):
    assert weight_of_scale({"family": "inverse_gamma", "shape": 31, "scale": 30 * mean}) == pytest.approx(0.4, rel=1e-4)


def test_a_prior_that_agrees_with_the_data_keeps_more_weight_the_narrower_it_is():
    weights = [weight_of_scale(uniform(8 - reach, 8 + reach)) for reach in (0.2, 1, 3, 7)]
    assert weights == sorted(weights) and weights[0] < 0.01 and weights[-1] > 0.7


def test_the_p_value_of_a_normal_prior_is_that_of_its_predictive_law():
    """With sigma known, the mean of the logarithms is normal about the prior's mean."""
    priors = {"mu": {"family": "normal", "mean": 1.2, "sd": 0.1}, "sigma": {"family": "discrete", "amounts": [1.2]}}
    risk = risk_of(LOGNORMAL, priors={"severity": priors})
    gap = abs(np.log(amounts_of(risk)).mean() - 1.2) / math.hypot(0.1, 1.2 / math.sqrt(40))
    assert posterior(risk).marginals["severity", "mu"].agreement == pytest.approx(2 * stats.norm.sf(gap), abs=1.5e-3)


def test_a_right_prior_is_said_to_conflict_one_time_in_twenty():
    """The claims' logarithms over the shape have a gamma sum, so over a gamma prior their sum has a beta prime law."""
    priors = {"severity": {"shape": gamma_prior(20, 10)}}
    for level, words in [(0.02, "conflicts"), (0.03, "close to a conflict"), (0.045, "close to"), (0.055, None)]:
        for total in stats.betaprime.ppf([level, 1 - level], 40, 20, 0, 10):
            risk = risk_of(PARETO, priors=priors, amounts=np.exp(np.linspace(0.5, 1.5, 40) * total / 40), threshold=1)
            conflict = posterior(risk).marginals[SHAPE].conflict
            assert words in conflict if words else not conflict
