"""Tests the total of several risks under a Gaussian or t copula.

The true values come from integrating the copula's conditional law, from listing every outcome, or from a closed form. A
figure passes if it `covers` the truth, which means that it is within its own stated error of it. Most tests also
require that error to be small. The engine integrates over the year's common state if every pair of risks has the same
positive correlation, and otherwise samples with Sobol' points.
"""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import engine
from engine.core.progress import watching
from engine.solvers.common_state.elliptical_states import EllipticalVariables
from engine.solvers.common_state.integrated import Integrated
from tests.helpers import calculator_of, covers, law, poisson, report

ONCE = law("fixed", n=1)
# Four unlike risks: one smooth, one tiny with a heavy tail, one capped and one discrete.
MIXED = [
    {"frequency": poisson(3), "severity": law("gamma", shape=2, scale=10)},
    {"frequency": poisson(2), "severity": law("pareto", shape=1.5, scale=0.01)},
    {"frequency": poisson(0.2), "severity": law("lognormal", mu=4, sigma=0.6), "policy": {"limit": 100}},
    {"frequency": poisson(1), "severity": law("discrete", amounts=[3, 10.7])},
]


def copula(correlation, dof=None, **more):
    """Return the study file's table for a Gaussian copula, or for a t copula if it has degrees of freedom."""
    return {"copula": "t" if dof else "gaussian", "correlation": correlation, **({"dof": dof} if dof else {}), **more}


def one_claim_each(*severities):
    """Return a risk for each severity, with exactly one claim a year."""
    return [{"frequency": ONCE, "severity": severity} for severity in severities]


def total(risks, dependence, levels=(0.995,), amounts=()):
    """Run a study of these risks, and return the part of the report about their total."""
    asked = {"levels": list(levels), "amounts": list(amounts)}
    return report({"format": 1, "risk": risks, "total": {"dependence": dependence}, "report": asked})["total"]


def figures(row):
    """Return a level's VaR, ES and contributions to ES, each as the dictionary that holds it and its key."""
    return [(row, "var"), (row, "es"), *((share, "es") for share in row["contributions"])]


def mean_past(first, second, correlation, dof, z, power):
    """Return E[X^power; X + Y > z] for two claims, by integrating the copula's conditional law over X's score."""
    marginal = stats.t(dof) if dof else stats.norm()
    conditional = stats.t(dof + 1) if dof else stats.norm()

    def integrand(u):
        chance = stats.norm.sf(u)
        x = first.isf(chance)
        score = marginal.isf(chance)
        spread = np.sqrt((1 - correlation**2) * ((dof + score**2) / (dof + 1) if dof else 1))
        return (
            stats.norm.pdf(u)
            * x**power
            * conditional.sf((marginal.isf(second.sf(z - x)) - correlation * score) / spread)
        )

    edge = stats.norm.isf(first.sf(z))
    inside = integrate.tanhsinh(integrand, -7.5, edge, rtol=1e-10).integral
    return inside + integrate.tanhsinh(lambda q: first.isf(q) ** power, 0, first.sf(z), rtol=1e-11).integral


@pytest.mark.parametrize(
    ("correlation", "dof", "solver"), [(0.4, None, "Integrated"), (0.9, 3, "Integrated"), (-0.5, 5, "Sobol'")]
)
def test_two_claims_agree_with_the_copulas_conditional_law(correlation, dof, solver):
    laws = stats.lomax(1.7, scale=2), stats.lognorm(0.8, scale=5)
    claims = law("pareto", shape=1.7, scale=2), law("lognormal", mu=math.log(5), sigma=0.8)
    result = total(one_claim_each(*claims), copula(correlation, dof))
    row = result["levels"][0]
    var = optimize.newton(lambda z: mean_past(*laws, correlation, dof, z, 0) - 0.005, row["var"], tol=1e-8)
    shares = [mean_past(*pair, correlation, dof, var, 1) / 0.005 for pair in (laws, laws[::-1])]
    assert solver in result["description"]
    for (part, key), truth in zip(figures(row), [var, sum(shares), *shares], strict=True):
        assert covers(part, key, truth) and part[f"{key}_error"] < (1e-5 if correlation > 0 else 0.01) * truth


@pytest.mark.parametrize("amounts", [(100, 250, 350), (1234567.89, 7654321.1, 333333.3)])
@pytest.mark.parametrize("dof", [None, 4])
def test_loans_that_default_together_keep_their_atoms(amounts, dof):
    """Given the common normal y and the t copula's scale, the loans are independent. Both are integrated out."""
    chances = np.array([0.02, 0.03, 0.1])
    correlation = 0.3
    y, weights = np.polynomial.hermite_e.hermegauss(120)
    u = np.arange(-8, 8, 0.05)
    scales = np.sqrt(stats.chi2.isf(stats.norm.sf(u), dof) / dof) if dof else np.ones(u.size)
    weights = np.outer(weights / weights.sum(), stats.norm.pdf(u) * 0.05)
    scores = stats.t.isf(chances, dof) if dof else stats.norm.isf(chances)
    default_chances = stats.norm.cdf(
        (math.sqrt(correlation) * y[:, None, None] - scales[:, None] * scores) / math.sqrt(0.7)
    )
    outcomes = np.array(list(itertools.product([0, 1], repeat=3)))
    masses = np.array(
        [
            (np.where(outcome, default_chances, 1 - default_chances).prod(axis=-1) * weights).sum()
            for outcome in outcomes
        ]
    )
    sums = np.round(outcomes @ amounts, 2)
    var = min(z for z in sums.tolist() if masses[sums > z].sum() <= 0.01)
    # The part of each outcome that is among the worst 1% of years.
    taken = (sums > var) + (sums == var) * (0.01 - masses[sums > var].sum()) / masses[sums == var].sum()
    risks = [
        {"frequency": law("binomial", n=1, p=p), "severity": law("discrete", amounts=[x])}
        for p, x in zip(chances.tolist(), amounts, strict=True)
    ]
    result = total(risks, copula(correlation, dof), [0.99], [var])
    row = result["levels"][0]
    at_var = result["amounts"][0]
    assert (row["var"], row["var_error"]) == (var, 0)
    assert covers(at_var, "mass", masses[sums == var].sum()) and at_var["mass_error"] < 1e-6
    assert covers(result, "sd", math.sqrt(masses @ sums**2 - (masses @ sums) ** 2), 1e-12 * result["sd"])
    for share, truth in zip(row["contributions"], (taken * masses) @ outcomes * amounts / 0.01, strict=True):
        assert covers(share, "es", truth) and share["es_error"] < 1e-5 * truth


def test_a_correlation_of_nothing_is_independence():
    """Exactly 0 is computed as independence, so this takes the least that is integrated."""
    integrated, independent = (total(MIXED, kind, (0.5, 0.99), [25, 150]) for kind in (copula(1e-14), "independent"))
    assert "Integrated" in integrated["description"] and total(MIXED, copula(0), (0.5, 0.99), [25, 150]) == independent
    pairs = [
        pair
        for rows in zip(integrated["levels"], independent["levels"], strict=True)
        for pair in zip(*map(figures, rows), strict=True)
    ]
    pairs += [
        ((a, key), (b, key))
        for a, b in zip(integrated["amounts"], independent["amounts"], strict=True)
        for key in ("cdf", "stop_loss")
    ]
    for (one, key), (other, _) in pairs:
        assert covers(one, key, other[key], other[f"{key}_error"]) and one[f"{key}_error"] < 1e-4 * other[key]


@pytest.mark.slow
def test_a_nearly_discrete_total_is_not_smoothed_over():
    """The total is a whole number of claims of 1 plus a tiny amount, so its VaR is close to the Poisson quantile."""
    risks = [
        {"frequency": poisson(200), "severity": law("discrete", amounts=[1])},
        {"frequency": poisson(0.1), "severity": law("exponential", scale=0.01)},
    ]
    study = {"format": 1, "risk": risks, "report": {"levels": [0.99]}, "method": {"digits": 3}}
    row = report(study | {"total": {"dependence": copula(0.3)}})["total"]["levels"][0]
    assert abs(row["var"] - stats.poisson.ppf(0.99, 200)) <= row["var_error"] + 0.1 < 0.4


@pytest.mark.parametrize("correlation", [0.35, [[1, 0.25, 0.5], [0.25, 1, -0.1], [0.5, -0.1, 1]]])
def test_the_variance_of_lognormal_risks_has_a_closed_form(correlation):
    mu = np.array([1, 0.5, 0])
    sigma = np.array([0.5, 1, 1.5])
    risks = [{"frequency": ONCE, "severity": law("lognormal", mu=m, sigma=s)} for m, s in zip(mu, sigma, strict=True)]
    means = np.exp(mu + sigma**2 / 2)
    matrix = np.where(np.eye(3), 1, correlation)
    result = total(risks, copula(correlation))
    assert covers(result, "sd", math.sqrt(means @ np.expm1(matrix * np.outer(sigma, sigma)) @ means))
    assert result["sd_error"] < 1e-3 * result["sd"]


@pytest.mark.parametrize("dof", [None, 4])
def test_a_matrix_agrees_with_the_quadrature_to_a_thousandth(dof):
    """One correlation differs from the rest by 1e-12, so that the same total is sampled and not integrated."""
    matrix = np.where(np.eye(4), 1, 0.3)
    matrix[0, 1] = matrix[1, 0] = 0.3 + 1e-12
    drawn, exact = (total(MIXED, copula(each, dof))["levels"][0] for each in (matrix.tolist(), 0.3))
    for (one, key), (other, _) in zip(figures(drawn), figures(exact), strict=True):
        assert covers(one, key, other[key])
    assert drawn["var_error"] < 1e-3 * drawn["var"] and drawn["es_error"] < 1e-3 * drawn["es"]


def test_giving_simulations_simulates_plainly():
    plain, exact = (total(MIXED, copula(0.3, 4, **more)) for more in ({"simulations": 200_000}, {}))
    assert plain["method"] == "monte_carlo" and "200,000 years" in plain["description"] and exact["method"] == "auto"
    assert covers(plain["levels"][0], "var", exact["levels"][0]["var"], plain["levels"][0]["var_error"] / 2)


def test_an_unknown_copula_is_named_before_its_keys_are():
    with pytest.raises(engine.ModelError, match=r'copula: unknown copula "joe".*known: gaussian, t'):
        total(MIXED, {"copula": "joe", "theta": 2})


def test_a_total_that_was_stopped_at_any_point_still_gives_the_same_figures():
    calculator = calculator_of({"format": 1, "risk": MIXED[:2]})
    losses = [calculator.automatic(k) for k in range(2)]
    question = calculator.contents.question
    truth = Integrated(losses, EllipticalVariables(0.3), question).shortfall(0.99)
    for calls in range(1, 10):
        stopped = Integrated(losses, EllipticalVariables(0.3), question)
        left = [None] * calls  # each report of progress takes one, and the report after the last raises IndexError
        with pytest.raises(IndexError), watching(lambda _, left=left: left.pop()):
            stopped.shortfall(0.99)
        assert stopped.shortfall(0.99) == truth


def test_an_atom_at_var_is_found_from_a_distant_origin():
    risks = one_claim_each(law("discrete", amounts=[1425388.9]), law("discrete", amounts=[657.8718, 1206.0983]))
    row = total(risks, copula(0.5), [0.99])["levels"][0]
    assert [share["es"] for share in row["contributions"]] == pytest.approx([1425388.9, 1206.0983], rel=1e-6)


def test_sampling_finds_a_small_risk_whose_tail_is_heavy():
    laws = stats.lomax(1.5, scale=18), stats.expon(scale=50900)
    result = total(
        one_claim_each(law("pareto", shape=1.5, scale=18), law("exponential", scale=50900)),
        copula(-0.9),
        [0.95, 0.9999],
    )
    row = result["levels"][1]
    var = optimize.newton(lambda z: mean_past(*laws, -0.9, None, z, 0) - 1e-4, row["var"], tol=1e-3)
    assert covers(row, "var", var) and covers(
        row["contributions"][0], "es", mean_past(*laws, -0.9, None, var, 1) / 1e-4
    )


@pytest.mark.slow
def test_a_sampled_premium_far_past_the_levels_has_a_true_error():
    laws = stats.lomax(1.3), stats.lognorm(0.5)
    claims = law("pareto", shape=1.3, scale=1), law("lognormal", mu=0, sigma=0.5)
    for row in total(one_claim_each(*claims), copula(-0.5), [0.75], [20, 1000])["amounts"]:
        z = row["amount"]
        above = sum(mean_past(*pair, -0.5, None, z, 1) for pair in (laws, laws[::-1]))
        assert covers(row, "stop_loss", above - z * mean_past(*laws, -0.5, None, z, 0))


@pytest.mark.parametrize("correlation", [0.9, 1])
def test_the_sd_of_narrow_risks_is_within_its_error(correlation):
    result = total(one_claim_each(*[law("lognormal", mu=0, sigma=0.001)] * 2), copula(correlation))
    assert covers(result, "sd", math.sqrt(2 * math.exp(1e-6) * (math.expm1(1e-6) + math.expm1(correlation * 1e-6))))


def test_a_plotted_tail_is_within_its_noise_far_out_under_the_t_copula():
    """The quick curve for a chart must match the measured tail, even with many risks and far out in that tail."""
    cells = [
        {"frequency": poisson(0.2 * (k + 1)), "severity": law("pareto", shape=2, scale=1 + k % 3)} for k in range(12)
    ]
    calculator = calculator_of({"format": 1, "risk": cells})
    whole = Integrated(
        [calculator.automatic(k) for k in range(12)], EllipticalVariables(0.25, 4), calculator.contents.question
    )
    curve = whole.curve(np.geomspace(4000, 8000, 9))
    assert np.all(np.abs(curve.tail - [whole.tail_so_far(x).value for x in curve.x]) <= curve.noise)
    assert np.all(curve.noise < curve.tail / 20)
