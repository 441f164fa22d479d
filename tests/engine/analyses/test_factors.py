"""Tests risks that depend on each other through shared factors.

A factor is a gamma variable with mean 1, drawn once a year. It multiplies the mean claim count, or every claim's
amount, of each risk that has a weight on it. The true values come from quadrature over the factors, from closed forms,
or from a simulation written here. A figure `covers` the truth if it is within its own stated error of it.
"""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import engine
from engine.analyses.portfolio.implied import implied_correlations
from engine.model.factors import Factor, Multiplier
from engine.model.frequency.mixed import MixedPoisson
from engine.numerics.normal_mean import normal_mean
from engine.solvers.sampling.counts import SharedCount
from tests.helpers import calculator_of, covers, law, poisson, report

ECONOMY = {"name": "Economy", "cv": 0.5}
SECTOR = {"name": "Sector", "cv": 0.8}
INFLATION = {"name": "Inflation", "cv": 0.15, "acts_on": "amounts"}
GAMMA = law("gamma", shape=2, scale=3)


def study(risks, factors, levels=(0.99,), **more):
    return {"format": 1, "risk": risks, "factor": factors, "report": {"levels": list(levels)}, **more}


def risk(count, severity, factors, **more):
    """Return a risk with these weights on the `factors`. Its `count` is a frequency, or the mean of a Poisson one."""
    return {
        "frequency": count if isinstance(count, dict) else poisson(count),
        "severity": severity,
        "factors": factors,
        **more,
    }


def gamma_nodes(cv, count=80):
    """Return the values and weights of a Gaussian quadrature over a factor with this coefficient of variation."""
    values, weights = special.roots_genlaguerre(count, cv**-2 - 1)
    return values * cv**2, weights / weights.sum()


@pytest.mark.parametrize(
    ("function", "truth", "calls"),
    [
        (lambda u: special.ndtr(2 * u - 6), special.ndtr(-6 / math.sqrt(5)), 100),
        (lambda u: 1.0 * (u > 2.3) + 0.5 * (u > 2.31), special.ndtr(-2.3) + special.ndtr(-2.31) / 2, 600),
        (lambda u: np.maximum(u - 1, 0), stats.norm.pdf(1) - special.ndtr(-1), 400),
        (lambda u: np.exp(3 * u), math.exp(4.5), 70),
    ],
)
def test_a_normal_mean_covers_the_truth_at_any_budget(function, truth, calls):
    """`normal_mean` integrates over a factor's normal score. With enough `calls`, its error must also be small."""

    def values(u):
        return np.array([[function(u)], [0 * u]])

    for budget in (20, 40, 90, calls):
        (value,), (error,) = normal_mean(values, lambda means: 1e-7 * means, budget)
        assert abs(value - truth) <= error
    assert error < 3e-7 * truth


@pytest.mark.parametrize("amounts", [(1, 4, 4), (1.234567, math.pi, 2.5)])
def test_loans_in_two_sectors_agree_with_enumeration(amounts):
    """Every triple of counts is listed, with its chance averaged over the two factors a and b."""
    rates = np.array([1.0, 0.3, 0.2])
    weights = np.array([[1, 0], [0.5, 0.3], [0, 0.8]])
    a, a_weights = gamma_nodes(0.5)
    b, b_weights = gamma_nodes(0.8)
    n = np.arange(45)
    means = rates * (1 - weights.sum(axis=1) + a[:, None, None] * weights[:, 0] + b[:, None] * weights[:, 1])
    count_chances = stats.poisson.pmf(n, means.reshape(-1, 3).T[..., None])
    chances = np.einsum(
        "s,si,sj,sk->ijk", np.outer(a_weights, b_weights).ravel(), *count_chances, optimize=True
    ).ravel()
    losses = np.array(np.meshgrid(n, n, n, indexing="ij")).reshape(3, -1) * np.array(amounts)[:, None]
    risks = [
        risk(rate, law("discrete", amounts=[x]), {"Economy": w[0], "Sector": w[1]})
        for rate, x, w in zip(rates.tolist(), amounts, weights.tolist(), strict=True)
    ]
    row = report(study(risks, [ECONOMY, SECTOR]))["total"]["levels"][0]
    totals = losses.sum(axis=0)
    above = totals > row["var"] + 1e-9
    at = np.abs(totals - row["var"]) <= 1e-9
    assert chances[above].sum() <= 0.01 < chances[above | at].sum() and row["var_error"] == 0
    part_in_tail = above + at * (0.01 - chances[above].sum()) / chances[at].sum()
    for share, truth in zip(row["contributions"], losses @ (part_in_tail * chances) / 0.01, strict=True):
        assert covers(share, "es", truth, 1e-9) and share["es_error"] < 1e-5 * truth


@pytest.mark.parametrize("method", ["auto", "panjer", "fft", "convolution", "monte_carlo"])
def test_every_method_follows_factors_on_the_count(method):
    """Given n claims, the total is a gamma of shape 2n."""
    a, a_weights = gamma_nodes(0.5)
    b, b_weights = gamma_nodes(0.8)
    n = np.arange(1, 120)
    means = 4 * (0.2 + 0.5 * a[:, None] + 0.3 * b).ravel()
    chances = np.outer(a_weights, b_weights).ravel() @ stats.poisson.pmf(n, means[:, None])
    truth = optimize.brentq(lambda z: chances @ stats.gamma.sf(z, 2 * n, scale=3) - 0.99 / 99, 1, 500, xtol=1e-12)
    settings = {"name": method, "digits": 4} | ({"simulations": 100_000} if method == "monte_carlo" else {})
    risks = [risk(4, GAMMA, {"Economy": 0.5, "Sector": 0.3})]
    row = report(study(risks, [ECONOMY, SECTOR], method=settings))["risks"][0]["levels"][0]
    assert covers(row, "var", truth, 1e-9) and row["var_error"] < 0.02 * truth


@pytest.mark.slow
def test_one_sure_claim_under_inflation_is_a_gamma():
    """The factor reaches the claim before the layer, whose limit leaves an atom."""
    weight = 0.4
    claim = stats.gamma(0.15**-2, loc=100 * (1 - weight), scale=100 * weight * 0.15**2)
    layer = {"attachment": 102, "limit": 8}
    risks = [risk(law("fixed", n=1), law("discrete", amounts=[100]), {"Inflation": weight}, layer=[layer])]
    result = report(study(risks, [INFLATION], (0.7, 0.99)))["risks"][0]
    paid = result["layers"][0]
    var = claim.ppf(0.99)
    figures = [
        (result["levels"][1], "var", var),
        (result["levels"][1], "largest", var),
        (result["levels"][1], "es", claim.expect(lb=var, conditional=True, epsabs=1e-12)),
        (result, "sd", claim.std()),
        (result, "skewness", 0.3),
        (paid, "mean", claim.expect(lambda x: x - 102, lb=102, ub=110, epsabs=1e-12) + 8 * claim.sf(110)),
        (paid, "exhaustion_probability", claim.sf(110)),
        (paid["levels"][0], "var", claim.ppf(0.7) - 102),
        (paid["levels"][1], "var", 8),
        (result["net"]["levels"][1], "var", var - 8),
    ]
    for part, key, truth in figures:
        assert covers(part, key, truth, 1e-10 * truth) and part[f"{key}_error"] < 1e-5 * truth


def test_a_total_under_partial_inflation_agrees_with_quadrature():
    """Given the factor, the second risk's claims have the first's scale times a known number."""
    risks = [risk(law("fixed", n=3), GAMMA, {}), risk(law("fixed", n=2), GAMMA, {"Inflation": 0.6})]
    row = report(study(risks, [INFLATION]))["total"]["levels"][0]
    values, weights = gamma_nodes(0.15)
    x, dx = np.polynomial.legendre.leggauss(80)

    def past(z, power):
        """Return E[X^power; X + Y > z], for the risks' losses X and Y and a power of 0 or 1."""
        first_losses = z * (1 + x) / 2
        scales = 3 * (0.4 + 0.6 * values[:, None])
        inside = (
            stats.gamma.pdf(first_losses, 6 + power, scale=3)
            * stats.gamma.sf(z - first_losses, 4, scale=scales)
            @ dx
            * z
            / 2
        )
        return 18**power * (weights @ inside + stats.gamma.sf(z, 6 + power, scale=3))

    var = optimize.brentq(lambda z: past(z, 0) - 0.01, 10, 200, xtol=1e-12)
    assert covers(row, "var", var) and row["var_error"] < 1e-6 * var
    assert covers(row["contributions"][0], "es", past(var, 1) / 0.01) and row["contributions"][0]["es_error"] < 1e-4


def test_counts_with_a_moving_mean_are_poisson_quantiles():
    rng = np.random.default_rng(3)
    scales = 10.0 ** rng.uniform(-6, 1, 5000)
    chances = rng.random(5000) ** 4
    count = SharedCount(MixedPoisson(300, Multiplier(((Factor("G", 2, "counts"), 1.0),))), 1.0)
    chances = np.maximum(chances, 1e-10)
    assert np.array_equal(count.draw(scales, chances), stats.poisson.isf(chances, 300 * scales))


@pytest.mark.usefixtures("fewer_years")
@pytest.mark.slow
def test_a_net_total_with_annual_terms_and_both_kinds_of_factor_agrees_with_simulation():
    layer = {"attachment": 8, "limit": 10, "reinstatements": [1]}
    risks = [
        risk(6, GAMMA, {"Economy": 1, "Inflation": 1}, layer=[layer]),
        risk(3, GAMMA, {"Economy": 0.5, "Inflation": 0.5}, policy={"deductible": 2}),
    ]
    result = report(study(risks, [ECONOMY, INFLATION], method={}))["total"]
    rng = np.random.default_rng(8)
    years = 400_000
    economy = rng.gamma(4, 0.25, years)
    inflation = rng.gamma(0.15**-2, 0.15**2, years)
    # For each of the two risks, the year of each claim.
    first, second = (np.repeat(np.arange(years), rng.poisson(mean)) for mean in (6 * economy, 1.5 + 1.5 * economy))
    claims = rng.gamma(2, 3, first.size) * inflation[first]
    ceded = np.minimum(np.bincount(first, np.clip(claims - 8, 0, 10), years), 20)
    other = np.bincount(second, np.maximum(rng.gamma(2, 3, second.size) * (1 + inflation[second]) / 2 - 2, 0), years)
    gross = np.bincount(first, claims, years) + other
    for part, drawn in ((result, gross), (result["net"], gross - ceded)):
        row = part["levels"][0]
        worst = drawn > np.quantile(drawn, 0.99)
        assert row["es"] == pytest.approx(drawn[worst].mean(), rel=0.01)
        assert row["contributions"][1]["es"] == pytest.approx(other[worst].mean(), rel=0.03)
        assert part["sd"] == pytest.approx(drawn.std(), rel=0.006)
    assert result["ceded"]["mean"] == pytest.approx(ceded.mean(), rel=0.006)


@pytest.mark.parametrize(
    ("risks", "more", "message"),
    [
        ([risk(1, GAMMA, {"economy": 1})], {}, 'risk 1, factors: unknown factor "economy"; the nearest is "Economy"'),
        (
            [risk(1, GAMMA, {"Economy": 0.7, "Sector": 0.4})],
            {},
            "Sector: this risk's weights add up to 1.1 across the shared factors on claim counts",
        ),
        (
            [risk(law("fixed", n=2), GAMMA, {"Economy": 1})],
            {},
            "Economy: this factor acts on claim counts, so this risk's frequency must be",
        ),
        (
            [risk(1, GAMMA, {})],
            {"factor": [ECONOMY, ECONOMY]},
            'factor 2, name: another factor is already named "Economy"',
        ),
        (
            [risk(1, GAMMA, {})],
            {"factor": [INFLATION, INFLATION | {"name": "FX"}]},
            "only one shared factor can act on claim amounts",
        ),
        (
            [risk(1, GAMMA, {})] * 2,
            {"total": {"dependence": {"copula": "t", "correlation": 0, "dof": 3}}},
            "cannot be combined",
        ),
        ([risk(1, GAMMA, {"Inflation": 1})], {"method": {"name": "fft"}}, "and Monte Carlo can handle"),
        (
            [risk(1, GAMMA, {"Inflation": 1}, ruin={"loading": 0.1})],
            {},
            'cannot be used while the shared factor "Inflation"',
        ),
    ],
)
def test_wrong_factors_say_why(risks, more, message):
    with pytest.raises(engine.ModelError, match=message):
        report(study(risks, [ECONOMY, SECTOR, INFLATION]) | more)


def test_implied_correlations_follow_from_the_conditional_means():
    risks = [
        risk(6, GAMMA, {"Economy": 1, "Inflation": 1}, policy={"deductible": 4}),
        risk(3, GAMMA, {"Economy": 0.5, "Inflation": 0.5}),
        risk(3, law("pareto", shape=1.5, scale=1), {"Economy": 1}),
    ]
    result = implied_correlations(calculator_of(study(risks, [ECONOMY, INFLATION])).contents.risks).correlations
    values, weights = gamma_nodes(0.15)

    def sd(means, squares, count_variance):
        """Return a risk's sd, from the expected sums of its claims and their squares at each value of inflation."""
        return math.sqrt(weights @ (squares + (1 + count_variance) * means**2) - (weights @ means) ** 2)

    scales = 3 * values
    t = 4 / scales  # a gamma of shape 2 has closed moments above a deductible of t scales
    first_means = 6 * scales * (2 + t) * np.exp(-t)
    second_means = 3 * 6 * (1 + values) / 2
    sds = [
        sd(first_means, 6 * 2 * scales**2 * (3 + t) * np.exp(-t), 0.25),
        sd(second_means, 3 * 54 * ((1 + values) / 2) ** 2, 0.0625),
    ]
    covariance = 1.125 * weights @ (first_means * second_means) - (weights @ first_means) * (weights @ second_means)
    assert abs(result[0][1].value - covariance / math.prod(sds)) <= result[0][1].error < 1e-5
    assert math.isnan(result[0][2].value)


@pytest.mark.slow
def test_asking_for_five_digits_averages_the_net_over_the_factor():
    """With one claim a year, an annual deductible only moves the attachment."""

    def net_under(layer):
        risks = [risk(law("binomial", n=1, p=0.9), GAMMA, {"Inflation": 1}, layer=[layer])]
        return report(study(risks, [INFLATION], method={"digits": 5}))["risks"][0]["net"]

    averaged = net_under({"attachment": 4, "limit": 6, "annual_deductible": 1})
    plain = net_under({"attachment": 5, "limit": 5})
    assert averaged["description"].startswith("Averaged")
    for part, other, key in ((averaged["levels"][0], plain["levels"][0], "es"), (averaged, plain, "sd")):
        assert covers(part, key, other[key], other[f"{key}_error"]) and part[f"{key}_error"] < 1e-4 * other[key]
