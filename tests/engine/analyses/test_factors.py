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

ECONOMY, SECTOR = {"name": "Economy", "cv": 0.5}, {"name": "Sector", "cv": 0.8}
INFLATION = {"name": "Inflation", "cv": 0.15, "acts_on": "amounts"}
GAMMA = law("gamma", shape=2, scale=3)


def study(risks, factors, levels=(0.99,), **more):
    return {"format": 1, "risk": risks, "factor": factors, "report": {"levels": list(levels)}, **more}


def risk(count, severity, factors, **more):
    return {
        "frequency": count if isinstance(count, dict) else poisson(count),
        "severity": severity,
        "factors": factors,
        **more,
    }


def gamma_nodes(cv, count=80):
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
    def values(u):
        return np.array([[function(u)], [0 * u]])

    for most in (20, 40, 90, calls):
        (value,), (error,) = normal_mean(values, lambda means: 1e-7 * means, most)
        assert abs(value - truth) <= error
    assert error < 3e-7 * truth


@pytest.mark.parametrize("amounts", [(1, 4, 4), (1.234567, math.pi, 2.5)])
def test_loans_in_two_sectors_against_enumeration(amounts):
    rates, weights = np.array([1.0, 0.3, 0.2]), np.array([[1, 0], [0.5, 0.3], [0, 0.8]])
    (a, a_weights), (b, b_weights), n = gamma_nodes(0.5), gamma_nodes(0.8), np.arange(45)
    means = rates * (1 - weights.sum(axis=1) + a[:, None, None] * weights[:, 0] + b[:, None] * weights[:, 1])
    each = stats.poisson.pmf(n, means.reshape(-1, 3).T[..., None])
    chances = np.einsum("s,si,sj,sk->ijk", np.outer(a_weights, b_weights).ravel(), *each, optimize=True).ravel()
    losses = np.array(np.meshgrid(n, n, n, indexing="ij")).reshape(3, -1) * np.array(amounts)[:, None]
    risks = [
        risk(rate, law("discrete", amounts=[x]), {"Economy": w[0], "Sector": w[1]})
        for rate, x, w in zip(rates.tolist(), amounts, weights.tolist(), strict=True)
    ]
    row, totals = report(study(risks, [ECONOMY, SECTOR]))["total"]["levels"][0], losses.sum(axis=0)
    above, at = totals > row["var"] + 1e-9, np.abs(totals - row["var"]) <= 1e-9
    assert chances[above].sum() <= 0.01 < chances[above | at].sum() and row["var_error"] == 0
    taken = above + at * (0.01 - chances[above].sum()) / chances[at].sum()
    for share, truth in zip(row["contributions"], losses @ (taken * chances) / 0.01, strict=True):
        assert covers(share, "es", truth, 1e-9) and share["es_error"] < 1e-5 * truth


@pytest.mark.parametrize("method", ["auto", "panjer", "fft", "convolution", "monte_carlo"])
def test_every_method_follows_factors_on_the_count(method):
    (a, a_weights), (b, b_weights), n = gamma_nodes(0.5), gamma_nodes(0.8), np.arange(1, 120)
    means = 4 * (0.2 + 0.5 * a[:, None] + 0.3 * b).ravel()
    chances = np.outer(a_weights, b_weights).ravel() @ stats.poisson.pmf(n, means[:, None])
    truth = optimize.brentq(lambda z: chances @ stats.gamma.sf(z, 2 * n, scale=3) - 0.99 / 99, 1, 500, xtol=1e-12)
    settings = {"name": method, "digits": 4} | ({"simulations": 100_000} if method == "monte_carlo" else {})
    risks = [risk(4, GAMMA, {"Economy": 0.5, "Sector": 0.3})]
    row = report(study(risks, [ECONOMY, SECTOR], method=settings))["risks"][0]["levels"][0]
    assert covers(row, "var", truth, 1e-9) and row["var_error"] < 0.02 * truth


def test_one_sure_claim_under_inflation_is_a_gamma():
    """The factor reaches the claim before the layer, whose limit leaves an atom."""
    weight = 0.4
    claim = stats.gamma(0.15**-2, loc=100 * (1 - weight), scale=100 * weight * 0.15**2)
    layer = {"attachment": 102, "limit": 8}
    risks = [risk(law("fixed", n=1), law("discrete", amounts=[100]), {"Inflation": weight}, layer=[layer])]
    found = report(study(risks, [INFLATION], (0.7, 0.99)))["risks"][0]
    paid, var = found["layers"][0], claim.ppf(0.99)
    figures = [
        (found["levels"][1], "var", var),
        (found["levels"][1], "largest", var),
        (found["levels"][1], "es", claim.expect(lb=var, conditional=True, epsabs=1e-12)),
        (found, "sd", claim.std()),
        (found, "skewness", 0.3),
        (paid, "mean", claim.expect(lambda x: x - 102, lb=102, ub=110, epsabs=1e-12) + 8 * claim.sf(110)),
        (paid, "exhaustion_probability", claim.sf(110)),
        (paid["levels"][0], "var", claim.ppf(0.7) - 102),
        (paid["levels"][1], "var", 8),
        (found["net"]["levels"][1], "var", var - 8),
    ]
    for part, key, truth in figures:
        assert covers(part, key, truth, 1e-10 * truth) and part[f"{key}_error"] < 1e-5 * truth


def test_a_total_under_partial_inflation_against_the_gamma_series():
    """Given the factor, the second risk's claims have the first's scale times a known number."""
    risks = [risk(law("fixed", n=3), GAMMA, {}), risk(law("fixed", n=2), GAMMA, {"Inflation": 0.6})]
    row = report(study(risks, [INFLATION]))["total"]["levels"][0]
    (values, weights), (x, dx) = gamma_nodes(0.15), np.polynomial.legendre.leggauss(80)

    def past(z, power):
        own, scales = z * (1 + x) / 2, 3 * (0.4 + 0.6 * values[:, None])
        inside = stats.gamma.pdf(own, 6 + power, scale=3) * stats.gamma.sf(z - own, 4, scale=scales) @ dx * z / 2
        return 18**power * (weights @ inside + stats.gamma.sf(z, 6 + power, scale=3))

    var = optimize.brentq(lambda z: past(z, 0) - 0.01, 10, 200, xtol=1e-12)
    assert covers(row, "var", var) and row["var_error"] < 1e-6 * var
    assert covers(row["contributions"][0], "es", past(var, 1) / 0.01) and row["contributions"][0]["es_error"] < 1e-4


def test_counts_with_a_moving_mean_are_poisson_quantiles():
    rng = np.random.default_rng(3)
    scales, chances = 10.0 ** rng.uniform(-6, 1, 5000), rng.random(5000) ** 4
    count = SharedCount(MixedPoisson(300, Multiplier(((Factor("G", 2, "counts"), 1.0),))), 1.0)
    chances = np.maximum(chances, 1e-10)
    assert np.array_equal(count.draw(scales, chances), stats.poisson.isf(chances, 300 * scales))


def test_a_net_total_with_annual_terms_under_both_kinds_against_simulation():
    layer = {"attachment": 8, "limit": 10, "reinstatements": [1]}
    risks = [
        risk(6, GAMMA, {"Economy": 1, "Inflation": 1}, layer=[layer]),
        risk(3, GAMMA, {"Economy": 0.5, "Inflation": 0.5}, policy={"deductible": 2}),
    ]
    found = report(study(risks, [ECONOMY, INFLATION], method={}))["total"]
    rng, years = np.random.default_rng(8), 400_000
    economy, inflation = rng.gamma(4, 0.25, years), rng.gamma(0.15**-2, 0.15**2, years)
    first, second = (np.repeat(np.arange(years), rng.poisson(mean)) for mean in (6 * economy, 1.5 + 1.5 * economy))
    claims = rng.gamma(2, 3, first.size) * inflation[first]
    ceded = np.minimum(np.bincount(first, np.clip(claims - 8, 0, 10), years), 20)
    other = np.bincount(second, np.maximum(rng.gamma(2, 3, second.size) * (1 + inflation[second]) / 2 - 2, 0), years)
    gross = np.bincount(first, claims, years) + other
    for part, drawn in ((found, gross), (found["net"], gross - ceded)):
        row, worst = part["levels"][0], drawn > np.quantile(drawn, 0.99)
        assert row["es"] == pytest.approx(drawn[worst].mean(), rel=0.01)
        assert row["contributions"][1]["es"] == pytest.approx(other[worst].mean(), rel=0.03)
        assert part["sd"] == pytest.approx(drawn.std(), rel=0.006)
    assert found["ceded"]["mean"] == pytest.approx(ceded.mean(), rel=0.006)


@pytest.mark.parametrize(
    ("risks", "more", "message"),
    [
        ([risk(1, GAMMA, {"economy": 1})], {}, 'risk 1, factors: unknown factor "economy"; the nearest is "Economy"'),
        (
            [risk(1, GAMMA, {"Economy": 0.7, "Sector": 0.4})],
            {},
            "Sector: the weights on factors of counts add up to 1.1",
        ),
        ([risk(law("fixed", n=2), GAMMA, {"Economy": 1})], {}, "Economy: acts on counts, so the frequency must be"),
        ([risk(1, GAMMA, {})], {"factor": [ECONOMY, ECONOMY]}, 'factor 2, name: "Economy" is taken'),
        (
            [risk(1, GAMMA, {})],
            {"factor": [INFLATION, INFLATION | {"name": "FX"}]},
            "only one factor can act on amounts",
        ),
        (
            [risk(1, GAMMA, {})] * 2,
            {"total": {"dependence": {"copula": "t", "correlation": 0, "dof": 3}}},
            "cannot be combined",
        ),
        ([risk(1, GAMMA, {"Inflation": 1})], {"method": {"name": "fft"}}, "only auto and monte_carlo follow"),
        ([risk(1, GAMMA, {"Inflation": 1}, ruin={"loading": 0.1})], {}, 'cannot follow the factor "Inflation"'),
    ],
)
def test_wrong_factors_say_why(risks, more, message):
    with pytest.raises(engine.ModelError, match=message):
        report(study(risks, [ECONOMY, SECTOR, INFLATION]) | more)


def test_implied_correlations_against_conditional_means():
    risks = [
        risk(6, GAMMA, {"Economy": 1, "Inflation": 1}, policy={"deductible": 4}),
        risk(3, GAMMA, {"Economy": 0.5, "Inflation": 0.5}),
        risk(3, law("pareto", shape=1.5, scale=1), {"Economy": 1}),
    ]
    found = implied_correlations(calculator_of(study(risks, [ECONOMY, INFLATION])).contents.risks).correlations
    values, weights = gamma_nodes(0.15)
    scales, t = 3 * values, 4 / (3 * values)  # a gamma of shape 2 has closed moments above a deductible
    first = 6 * scales * (2 + t) * np.exp(-t), 6 * 2 * scales**2 * (3 + t) * np.exp(-t)
    second = 3 * 6 * (1 + values) / 2, 3 * 54 * ((1 + values) / 2) ** 2
    sds = [
        math.sqrt(weights @ (squares + (1 + mixing) * means**2) - (weights @ means) ** 2)
        for (means, squares), mixing in ((first, 0.25), (second, 0.0625))
    ]
    covariance = 1.125 * weights @ (first[0] * second[0]) - (weights @ first[0]) * (weights @ second[0])
    assert abs(found[0][1].value - covariance / math.prod(sds)) <= found[0][1].error < 1e-5
    assert math.isnan(found[0][2].value)


def test_typed_digits_average_a_tower_over_the_factor():
    """With one claim a year, an annual deductible only moves the attachment."""
    once, annual = law("binomial", n=1, p=0.9), {"attachment": 4, "limit": 6, "annual_deductible": 1}
    typed, plain = (
        report(study([risk(once, GAMMA, {"Inflation": 1}, layer=[layer])], [INFLATION], method={"digits": 5}))["risks"][
            0
        ]["net"]
        for layer in (annual, {"attachment": 5, "limit": 5})
    )
    assert typed["description"].startswith("Averaged")
    for part, other, key in ((typed["levels"][0], plain["levels"][0], "es"), (typed, plain, "sd")):
        assert covers(part, key, other[key], other[f"{key}_error"]) and part[f"{key}_error"] < 1e-4 * other[key]
