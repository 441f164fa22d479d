"""The posterior of a risk's parameters, against conjugate closed forms and plain integration with SciPy's laws."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import engine
from engine.analyses.fitting.posterior import mending_prior, posterior_of
from engine.analyses.fitting.posterior.families import LOG_SUMS
from engine.analyses.fitting.posterior.points import ClaimPoints
from engine.core.frozen import FrozenTable
from engine.errors import ModelError, place_of
from engine.model.severity import read_severity
from engine.model.uncertain.reading import read_uncertainty

MEAN = ("frequency", "mean")
SHAPE = ("severity", "shape")
XI = ("severity", "xi")
PARETO = {"family": "single_pareto", "shape": 1.8, "minimum": 1}
GPD = {"family": "gpd", "xi": 0.5, "beta": 3}
LOGNORMAL = {"family": "lognormal", "mu": 1, "sigma": 1.2}
YEARS = 8
# For each family: an example, and SciPy's law with the same parameters.
FAMILIES = {
    "exponential": ({"scale": 5}, lambda scale: stats.expon(0, scale)),
    "gamma": ({"shape": 2, "scale": 3}, lambda shape, scale: stats.gamma(shape, 0, scale)),
    "weibull": ({"shape": 0.7, "scale": 3}, lambda shape, scale: stats.weibull_min(shape, 0, scale)),
    "lognormal": ({"mu": 1, "sigma": 1.5}, lambda mu, sigma: stats.lognorm(sigma, 0, np.exp(mu))),
    "pareto": ({"shape": 2, "scale": 5}, lambda shape, scale: stats.lomax(shape, 0, scale)),
    "gpd": ({"xi": 0.4, "beta": 3}, lambda xi, beta: stats.genpareto(xi, 0, beta)),
    "burr": (
        {"shape1": 1.5, "shape2": 2, "scale": 4},
        lambda shape1, shape2, scale: stats.burr12(shape2, shape1, 0, scale),
    ),
    "loglogistic": ({"shape": 2, "scale": 3}, lambda shape, scale: stats.fisk(shape, 0, scale)),
    "inverse_gamma": ({"shape": 2, "scale": 5}, lambda shape, scale: stats.invgamma(shape, 0, scale)),
    "inverse_gaussian": ({"mean": 5, "shape": 3}, lambda mean, shape: stats.invgauss(mean / shape, 0, shape)),
    "levy": ({"scale": 2}, lambda scale: stats.levy(0, scale)),
}


def risk_of(severity, count=40, priors=None, frequency=None, amounts=None, **choices):
    """Return a risk with claims that are drawn from its severity, spread over eight years."""
    rng = np.random.default_rng(7)
    amounts = read_severity(severity).sample(rng, count) if amounts is None else np.array(amounts, dtype=float)
    claims = {"amounts": amounts, "years": 2016 + np.arange(amounts.size) % YEARS, **choices}
    frequency = frequency or {"family": "poisson", "mean": 1}
    uncertain = {"from_claims": True, **(priors or {})}
    return FrozenTable({"frequency": frequency, "severity": severity, "claims": claims, "uncertain": uncertain})


def posterior(risk):
    return posterior_of(risk, read_uncertainty(risk))


def amounts_of(risk):
    return np.array(risk["claims"]["amounts"])


def mended(risk):
    """Return a risk with the priors that its refusals ask for, and the names of their parameters."""
    names = []
    while True:
        try:
            posterior(risk)
            return risk, names
        except ModelError as error:
            assert "needs a prior" in str(error)
            names.append(place_of(error)[-1])
            risk = risk.edited(place_of(error), mending_prior(risk, place_of(error)))


def nodes(law, step):
    """Return a law's values by name, and their probabilities, by the trapezoid rule in the scores."""
    scores = np.array(list(itertools.product(np.arange(-7, 7.01, step), repeat=len(law.places)))).T
    values, weights = law.at(scores)
    masses = weights * np.exp(-(scores**2).sum(axis=0) / 2)
    return {place[-1]: row for place, row in zip(law.places, values, strict=True)}, masses / masses.sum()


def summary(marginal):
    return [marginal.mean, marginal.sd, marginal.lower, marginal.upper]


def summary_of_scipy(law):
    return [law.mean(), law.std(), *law.interval(0.95)]


def gamma_prior(shape, rate):
    return {"family": "gamma", "shape": shape, "scale": 1 / rate}


def test_a_poisson_mean_has_a_gamma_posterior_for_the_forecast_exposure():
    choices = {"threshold": 1, "exposures": [1, 1, 1, 1, 2, 2, 2, 2], "forecast_exposure": 3}
    assert posterior(risk_of(PARETO, **choices)).parameters.of("frequency")[0].gamma == (40, pytest.approx(1 / 4))
    with_prior = posterior(risk_of(PARETO, priors={"frequency": {"mean": gamma_prior(12, 1.5)}}, **choices))
    assert with_prior.parameters.of("frequency")[0].gamma == (52, pytest.approx(1 / 5.5))
    marginal = with_prior.marginals[MEAN]
    assert summary(marginal) == pytest.approx(summary_of_scipy(stats.gamma(52, 0, 1 / 5.5)), rel=1e-5)
    assert marginal.data_weight == pytest.approx(4 / 5.5, rel=1e-5)


def test_a_pareto_shape_has_a_gamma_posterior_under_limits():
    risk = risk_of(PARETO, priors={"severity": {"shape": gamma_prior(30, 12)}}, threshold=1, limit=4)
    x = amounts_of(risk)
    total = np.log(np.minimum(x, 4)).sum()
    exact = stats.gamma(30 + (x < 4).sum(), 0, 1 / (12 + total))
    marginal = posterior(risk).marginals[SHAPE]
    assert summary(marginal) == pytest.approx(summary_of_scipy(exact), rel=1e-5)
    assert marginal.data_weight == pytest.approx(total / (total + 12), rel=1e-5)
    curves = marginal.curves()
    assert curves.posterior == pytest.approx(exact.pdf(curves.x), rel=1e-3, abs=1e-9)
    assert curves.prior == pytest.approx(stats.gamma.pdf(curves.x, 30, 0, 1 / 12))
    assert curves.likelihood == pytest.approx(stats.gamma.pdf(curves.x, (x < 4).sum(), 0, 1 / total), rel=5e-3)
    assert not marginal.conflict


def test_the_likelihood_is_plotted_even_where_it_alone_is_improper():
    """Given a Lomax's scale, the integral over its shape is a gamma function."""
    risk = risk_of({"family": "pareto", "shape": 2, "scale": 5}, priors={"severity": {"scale": gamma_prior(2, 0.3)}})
    curves = posterior(risk).marginals["severity", "scale"].curves()
    logs = np.log1p(amounts_of(risk) / curves.x[:, None]).sum(axis=1)
    exact = -41 * np.log(curves.x) - logs - 40 * np.log(logs)
    assert np.ptp(np.log(curves.likelihood) - exact) < 1e-3


def test_an_exponential_mean_gets_the_textbook_credibility():
    prior = {"family": "inverse_gamma", "shape": 11, "scale": 50}
    marginal = posterior(risk_of({"family": "exponential", "scale": 5}, priors={"severity": {"scale": prior}}))
    assert marginal.marginals["severity", "scale"].data_weight == pytest.approx(40 / 50, rel=1e-4)


@pytest.mark.parametrize("count", [12, 40, 100_000])
def test_a_lognormal_has_students_law_however_it_is_typed(count):
    logs = np.log(amounts_of(risk_of(LOGNORMAL, count)))
    found = posterior(risk_of({"family": "lognormal", "mean": 1, "sd": 9}, amounts=np.exp(logs)))
    of_mu = stats.t(count - 1, logs.mean(), logs.std(ddof=1) / math.sqrt(count))
    assert summary(found.marginals["severity", "mu"]) == pytest.approx(summary_of_scipy(of_mu), rel=2e-5)
    values, masses = nodes(found.parameters.of("severity")[0], 1.0)
    assert values["sigma"] ** -2 @ masses == pytest.approx(1 / logs.var(ddof=1), rel=1e-6)


def test_a_pareto_with_no_threshold_has_an_uncertain_minimum():
    risk = risk_of(PARETO)
    x = amounts_of(risk)
    found = posterior(risk).marginals
    exact = stats.gamma(39, 0, 1 / np.log(x / x.min()).sum())
    assert summary(found[SHAPE]) == pytest.approx(summary_of_scipy(exact), rel=1e-5)
    assert found["severity", "minimum"].law.supports == ((0, x.min()),)


@pytest.mark.parametrize("family", FAMILIES)
def test_each_likelihood_is_scipys_with_thresholds_and_limits(family):
    example, scipy_law = FAMILIES[family]
    x = read_severity({"family": family, **example, "above": 1}).sample(np.random.default_rng(3), 300)
    floors = np.where((x > 2) & (np.arange(300) % 2 == 0), 2.0, 1.0)
    limit = float(np.quantile(x, 0.9))
    choices = {"threshold": 1, "limit": limit, "columns": {"Own": floors}, "threshold_column": "Own"}
    priors = {name: {"family": "uniform", "low": value / 2, "high": value * 2} for name, value in example.items()}
    risk = risk_of({"family": family, **example, "above": 1}, priors={"severity": priors}, amounts=x, **choices)
    (law,) = posterior(risk).parameters.of("severity")
    values, _ = law.at(np.random.default_rng(1).normal(size=(len(example), 6)))

    def loglik(point):
        exact = scipy_law(**{place[-1]: value for place, value in zip(law.places, point, strict=True)})
        return np.where(x < limit, exact.logpdf(x), exact.logsf(limit)).sum() - exact.logsf(floors).sum()

    assert np.ptp(law.log_density(values) - [loglik(point) for point in values.T]) < 1e-7


@pytest.mark.parametrize(
    ("xi", "prior", "low", "high"),
    [(0.6, None, -0.6, 4), (-0.2, None, -1, 1.5), (0.1, {"family": "uniform", "low": -0.3, "high": 0.5}, -0.3, 0.5)],
)
def test_a_generalised_pareto_matches_plain_integration(xi, prior, low, high):
    risk = risk_of(GPD | {"xi": xi, "shift": 10}, 60, {"severity": {"xi": prior}}, threshold=10)
    y = amounts_of(risk) - 10
    # The integral is over xi and the logarithm of beta's distance from its lowest value.
    points, weights = np.polynomial.legendre.leggauss(60)
    xis = np.concatenate([end * (points + 1) / 2 for end in (low, high)])[:, None]
    gaps = np.exp(np.linspace(-16, 4, 250))
    betas = np.maximum(-xis * y.max(), 0) + gaps
    density = np.exp(stats.genpareto.logpdf(y, xis[..., None], 0, betas[..., None]).sum(axis=-1)) * gaps / betas
    density *= np.concatenate([-low * weights, high * weights])[:, None]
    exact = [(each * density).sum() / density.sum() for each in (xis, betas, xis * betas)]
    found = posterior(risk)
    values, masses = nodes(found.parameters.of("severity")[0], 0.5)
    products = values["xi"] * values["beta"]
    assert [values["xi"] @ masses, values["beta"] @ masses, products @ masses] == pytest.approx(exact, rel=2e-5)
    assert [found.marginals[XI].mean, found.marginals["severity", "beta"].mean] == pytest.approx(exact[:2], rel=2e-5)


def test_a_negative_binomial_matches_plain_integration():
    counts = np.array([2, 19, 7, 11, 1, 25, 9, 4])
    exposures = np.array([1, 2, 1, 1, 1, 3, 2, 1])
    choices = {"years": np.repeat(np.arange(2016, 2024), counts), "exposures": exposures}
    risk = risk_of(LOGNORMAL, counts.sum(), frequency={"family": "negative_binomial", "r": 1, "p": 0.5}, **choices)
    r = np.exp(np.linspace(-5, 17, 200))[:, None]
    p = r / (r + np.exp(np.linspace(-3, 7, 300)))
    likelihood = stats.nbinom.pmf(counts, r[..., None], 1 / (1 + (1 / p[..., None] - 1) * exposures)).prod(axis=-1)
    density = likelihood * p * (1 - p)
    found = posterior(risk)
    values, masses = nodes(found.parameters.of("frequency")[0], 0.5)
    exact = [(each * density).sum() / density.sum() for each in (np.log(r), p)]
    assert [np.log(values["r"]) @ masses, values["p"] @ masses] == pytest.approx(exact, rel=1e-4)
    assert found.marginals["frequency", "r"].mean == math.inf  # since its density falls only like 1 / r^2


def test_alternatives_are_weighted_by_their_likelihoods():
    prior = {"family": "discrete", "amounts": [1.2, 1.8, 2.5], "probabilities": [0.2, 0.3, 0.5]}
    risk = risk_of(PARETO, priors={"severity": {"shape": prior}}, threshold=1)
    logs = stats.pareto.logpdf(amounts_of(risk)[:, None], prior["amounts"]).sum(axis=0)
    exact = special.softmax(logs + np.log(prior["probabilities"]))
    found = posterior(risk)
    assert found.parameters.of("severity")[0].alternatives.weights == pytest.approx(exact)
    assert found.marginals[SHAPE].curves().posterior == pytest.approx(exact)
    assert found.marginals[SHAPE].upper in prior["amounts"]


def test_alternatives_for_one_parameter_leave_the_other_smooth():
    sigmas = np.array([1.0, 1.3])
    risk = risk_of(LOGNORMAL, priors={"severity": {"sigma": {"family": "discrete", "amounts": sigmas}}})
    logs = np.log(amounts_of(risk))
    chances = special.softmax(-39 * np.log(sigmas) - 20 * logs.var() / sigmas**2)
    found = posterior(risk).marginals
    assert found["severity", "sigma"].mean == pytest.approx(chances @ sigmas)
    assert found["severity", "mu"].sd == pytest.approx(math.sqrt(chances @ sigmas**2 / 40))


def gross_of(risk):
    return engine.run(engine.Study({"format": 2, "risk": [risk], "report": {"levels": []}})).as_dict()["risks"][0]


def test_the_loss_is_averaged_over_each_alternative_however_the_severity_was_typed():
    sigmas = np.array([0.9, 1.1, 1.3])
    priors = {"severity": {"sigma": {"family": "discrete", "amounts": sigmas}}}
    logs = np.log(amounts_of(risk_of(LOGNORMAL)))
    chances = special.softmax(-39 * np.log(sigmas) - 20 * logs.var() / sigmas**2)
    gross = gross_of(risk_of({"family": "lognormal", "mean": 1, "sd": 9}, priors=priors, amounts=np.exp(logs)))
    assert gross["mean"] == pytest.approx(5 * chances @ np.exp(logs.mean() + sigmas**2 / 2 * 41 / 40), rel=1e-7)


def test_one_alternative_with_no_mean_makes_the_mean_infinite():
    priors = {"severity": {"xi": {"family": "discrete", "amounts": [0.5, 1]}}}
    assert gross_of(risk_of(GPD, priors=priors))["mean"] == "inf"


def test_a_prior_with_two_peaks_keeps_both():
    peaks = [gamma_prior(4000, 3000), gamma_prior(4000, 1700)]
    prior = {"family": "mixture", "weights": [0.5, 0.5], "components": peaks}
    risk = risk_of(PARETO, priors={"severity": {"shape": prior}}, threshold=1)
    rates = np.array([3000, 1700])
    after = rates + np.log(amounts_of(risk)).sum()
    chances = special.softmax(4000 * np.log(rates) - 4040 * np.log(after))
    assert posterior(risk).marginals[SHAPE].mean == pytest.approx(chances @ (4040 / after))


def test_a_splice_has_an_uncertain_tail_and_body_weight():
    x = amounts_of(risk_of(GPD, 150))
    body = {"family": "discrete", "amounts": x[x <= 4]}
    splice = {"family": "splice", "threshold": 4, "weight": 0.5, "body": body, "tail": GPD | {"shift": 4}}
    found = posterior(risk_of(splice, amounts=x)).marginals
    exact = stats.beta((x <= 4).sum() + 1, (x > 4).sum() + 1)
    assert summary(found["severity", "weight"]) == pytest.approx(summary_of_scipy(exact), rel=1e-5)
    alone = posterior(risk_of(GPD | {"shift": 4}, amounts=x, threshold=4)).marginals
    assert summary(found["severity", "tail", "xi"]) == pytest.approx(summary(alone[XI]))


def test_unseen_claims_raise_the_count_by_a_factor_that_follows_the_severity():
    x = amounts_of(risk_of(PARETO))
    floors = np.where(x > 2, 2.0, 1.0)
    found = posterior(risk_of(PARETO, amounts=x, threshold=1, columns={"Own": floors}, threshold_column="Own"))
    (count,) = found.parameters.of("frequency")
    mean = count.gamma.shape * count.gamma.scale * found.parameters.unseen_factor(read_severity(PARETO))
    assert mean == pytest.approx((floors**1.8).sum() / YEARS)


def test_claims_with_no_dates_leave_the_count_its_prior_and_observed_claims_have_no_parameter():
    undated = posterior(risk_of(LOGNORMAL, priors={"frequency": {"mean": gamma_prior(3, 1)}}, years=None))
    assert undated.parameters.of("frequency")[0].gamma == (3, 1)
    assert MEAN not in undated.marginals and "no dates" in undated.notes[0]
    observed = posterior(risk_of({"family": "discrete", "amounts": [1, 2, 5]}))
    assert list(observed.marginals) == [MEAN] and "only the frequency" in observed.notes[0]


@pytest.mark.parametrize(("mean", "conflicts"), [(0.5, False), (2.5, True), (-0.45, True)])
def test_a_conflict_between_prior_and_data_is_named(mean, conflicts):
    prior = {"family": "normal", "mean": mean, "sd": 0.1}
    marginal = posterior(risk_of(GPD, 100, {"severity": {"xi": prior}})).marginals[XI]
    assert ("conflicts with the claims" in marginal.conflict) == conflicts


WHOLE_RIDGES = {"pareto": ["shape"], "burr": ["shape1"], "inverse_gaussian": ["mean"]}
TRUNCATED_RIDGES = {
    "exponential": [],
    "gamma": ["shape"],
    "lognormal": ["mu"],
    "gpd": ["beta"],
    "burr": ["scale", "shape1"],
    "inverse_gaussian": ["shape", "mean"],
}


@pytest.mark.parametrize("threshold", [0, 2])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_ridge_is_refused_and_mended_and_the_density_holds_at_remote_values(family, threshold):
    risk, names = mended(risk_of({"family": family, **FAMILIES[family][0], "above": threshold}, threshold=threshold))
    assert names == (TRUNCATED_RIDGES.get(family, ["scale"]) if threshold else WHOLE_RIDGES.get(family, []))
    (law,) = posterior(risk).parameters.of("severity")
    middle = law.at(np.zeros((len(law.places), 1))).values
    sizes = [1e-300, 1e-100, 1e-20, 1e20, 1e100, 1e300]
    axes = [
        [value, *sizes, *(-size for size in sizes if low < 0)]
        for value, (low, _) in zip(middle[:, 0], law.supports, strict=True)
    ]
    points = np.array(list(itertools.product(*axes))).T
    is_positive = np.array([low >= 0 for low, _ in law.supports])
    per_log_unit = law.log_density(points) + np.log(np.abs(points[is_positive])).sum(axis=0)
    assert not np.isnan(per_log_unit).any()
    assert (per_log_unit[(np.abs(np.log10(np.abs(points[is_positive]))) > 10).any(axis=0)] < per_log_unit[0] - 10).all()


def test_remote_densities_follow_their_power_laws():
    (law,) = posterior(risk_of(LOGNORMAL)).parameters.of("severity")
    assert law.supports == ((0, math.inf), (-math.inf, math.inf))
    assert np.diff(law.log_density(np.array([[1e200, 1e300], [0, 0]]))) == pytest.approx(-41 * math.log(1e100))
    (law,) = posterior(risk_of(GPD)).parameters.of("severity")
    assert np.diff(law.log_density(np.array([[1e200, 1e300], [1e-200, 1e-200]]))) == pytest.approx(
        -40 * math.log(1e100)
    )


@pytest.mark.parametrize(("mean", "shape"), [(5, 3), (1e-9, 1e-19), (1e3, 1e-14), (1e-9, 1e-10)])
def test_an_inverse_gaussians_tail_keeps_its_digits_along_its_ridge(mean, shape):
    with mpmath.workdps(80):
        half_gap = mpmath.sqrt(mpmath.mpf(shape) / 4)
        a, b = half_gap * (2 / mpmath.mpf(mean) - 1), half_gap * (2 / mpmath.mpf(mean) + 1)
        exact = float(mpmath.log((mpmath.erfc(a) - mpmath.exp(b * b - a * a) * mpmath.erfc(b)) / 2))
    claim = ClaimPoints.of(np.array([2.0]), np.ones(1))
    with np.errstate(all="ignore"):
        assert LOG_SUMS["inverse_gaussian"].survival(claim, np.array(mean), np.array(shape)) == pytest.approx(
            exact, 1e-9
        )


def test_a_claim_exactly_at_the_threshold_is_taken_as_rounded():
    x = amounts_of(risk_of(GPD | {"shift": 10}))
    means = [
        posterior(risk_of(GPD | {"shift": 10}, amounts=[*x, first], threshold=10)).marginals[XI].mean
        for first in (10, 10.000001)
    ]
    assert means[0] == pytest.approx(means[1], rel=1e-3)


@pytest.mark.parametrize("amounts", [[10, 10, 10, 11, 12, 14, 19, 45], [11, 12, 13, 14, 15, 16, 17, 18, 18, 18, 18]])
def test_rounded_claims_at_either_end_do_not_draw_the_posterior_to_a_spike(amounts):
    """Spread over their rounding, the claims say much the same."""
    spread = np.array(amounts) + np.linspace(0.05, 0.45, len(amounts))
    tied, apart = (posterior(risk_of(GPD | {"shift": 10}, amounts=each, threshold=10)) for each in (amounts, spread))
    assert tied.marginals[XI].mean == pytest.approx(apart.marginals[XI].mean, abs=apart.marginals[XI].sd)


OWN_THRESHOLDS = {"columns": {"Own": [0, 1] * 20}, "threshold_column": "Own"}


@pytest.mark.parametrize(
    ("risk", "place", "words"),
    [
        (risk_of(GPD, 2), "uncertain.severity.xi", "only 2 different amounts, and estimating .* at least 3"),
        (risk_of(LOGNORMAL, amounts=[3, 3]), "uncertain.severity.sigma", "needs a prior"),
        (risk_of(LOGNORMAL, amounts=[1, 30]), "uncertain.severity.sigma", "Enter a prior"),
        (risk_of(LOGNORMAL, threshold=2), "uncertain.from_claims", "threshold of 2"),
        (risk_of(GPD | {"shift": 5}, amounts=[4, 6, 7, 9]), "severity", "cannot describe the claim of 4"),
        (risk_of(LOGNORMAL | {"below": 99}), "uncertain.from_claims", '"below"'),
        (risk_of({"family": "uniform", "low": 0, "high": 1}), "uncertain.from_claims", "which Tailsum does not fit"),
        (risk_of(GPD, frequency={"family": "geometric", "p": 0.5}), "uncertain.from_claims", "Geometric"),
        (risk_of(GPD, frequency={"family": "binomial", "n": 9, "p": 0.5}), "uncertain.frequency.n", "needs a prior"),
        (
            risk_of(PARETO, priors={"severity": {"minimum": gamma_prior(9, 9)}}, threshold=1),
            "uncertain.severity.minimum",
            "keeps its entered value",
        ),
        (
            risk_of(GPD, priors={"frequency": {"mean": gamma_prior(9, 9)}}, **OWN_THRESHOLDS),
            "uncertain.frequency.mean",
            "different deductibles",
        ),
        (
            risk_of(PARETO, priors={"severity": {"minimum": {"family": "uniform", "low": 2, "high": 3}}}),
            "uncertain.severity.minimum",
            "observed claims are impossible",
        ),
    ],
)
def test_refusals_name_the_place_and_the_cause(risk, place, words):
    with pytest.raises(ModelError, match=words) as refusal:
        posterior(risk)
    assert ".".join(place_of(refusal.value)) == place


@pytest.mark.parametrize(
    ("knots", "cdf"),
    [([0.3, 1.1, 1.3, 3], [0, 0.5, 0.5, 1]), ([0.3, 1.2, 1.21, 3], [0, 0.1, 0.9, 1]), ([1, 1.2, 2], [0, 0, 1])],
)
def test_a_piecewise_linear_prior_may_have_gaps_and_steps(knots, cdf):
    prior = {"family": "piecewise_linear", "amounts": knots, "cdf": cdf}
    risk = risk_of(LOGNORMAL, 15, {"severity": {"sigma": prior}})
    sigmas = np.interp((np.arange(100_000) + 0.5) / 100_000, cdf, knots)
    chances = special.softmax(-14 * np.log(sigmas) - 7.5 * np.log(amounts_of(risk)).var() / sigmas**2)
    assert posterior(risk).marginals["severity", "sigma"].mean == pytest.approx(chances @ sigmas, rel=1e-5)


def test_a_prior_for_a_typed_mean_is_told_the_familys_own_parameters():
    risk = risk_of({"family": "gamma", "mean": 5, "sd": 3}, priors={"severity": {"mean": gamma_prior(5, 1)}})
    with pytest.raises(ModelError, match="the fitted parameters instead: shape, scale"):
        read_uncertainty(risk)


def test_a_threshold_in_quotes_is_called_text():
    risk = risk_of(GPD, amounts=[3, 4, 5], columns={"Own": ["2.0"] * 3}, threshold_column="Own")
    with pytest.raises(ModelError, match=r'holds the text "2\.0", where it needs a number'):
        posterior(risk)


def uniform(low, high):
    return {"family": "uniform", "low": low, "high": high}


@pytest.mark.parametrize(
    ("family", "count", "priors", "name", "finite_orders"),
    [
        *(("lognormal", count, {}, name, orders) for count, orders in [(3, 1), (4, 2)] for name in ("mu", "sigma")),
        *(("exponential", count, {}, "scale", count - 1) for count in (1, 2, 3)),
        ("gpd", 5, {}, "xi", 2),
        ("gpd", 2, {"xi": uniform(0, 1)}, "beta", 1),
        *((family, 40, {}, "scale", 0) for family in ("gamma", "weibull", "loglogistic")),
        ("gamma", 2, {}, "scale", 0),
        ("gamma", 2, {}, "shape", 2),
        ("gamma", 10, {"shape": uniform(0.05, 3)}, "scale", 0),
        ("weibull", 10, {"shape": uniform(0.15, 3)}, "scale", 1),
        ("weibull", 10, {"shape": uniform(0.25, 3)}, "scale", 2),
        ("pareto", 40, {"shape": {"family": "single_pareto", "shape": 1.5, "minimum": 1}}, "scale", 1),
        ("pareto", 40, {"shape": uniform(1, 5)}, "scale", 2),
    ],
)
def test_a_moment_is_infinite_exactly_if_the_posteriors_tail_makes_it_so(family, count, priors, name, finite_orders):
    risk = risk_of({"family": family, **FAMILIES[family][0]}, count, {"severity": priors})
    marginal = posterior(risk).marginals["severity", name]
    assert [math.isfinite(marginal.mean), math.isfinite(marginal.sd)] == [finite_orders >= 1, finite_orders >= 2]


def test_the_summaries_take_no_heed_of_the_limits_of_a_study():
    """With n claims, sigma^2 has an inverse gamma law, of which a part lies beyond the limit of 12 on sigma."""
    logs = np.array([-1.0, 0.2, 0.8])
    found = posterior(risk_of(LOGNORMAL, amounts=np.exp(logs))).marginals
    assert found["severity", "sigma"].mean == pytest.approx(math.sqrt(math.pi * 1.5 * logs.var()), rel=1e-4)


def test_a_mean_that_is_barely_finite_includes_its_far_tail():
    prior = {"family": "inverse_gamma", "shape": 0.2, "scale": 1}
    found = posterior(
        risk_of({"family": "exponential", "scale": 5}, priors={"severity": {"scale": prior}}, amounts=[3])
    )
    assert found.marginals["severity", "scale"].mean == pytest.approx(4 / 0.2, rel=2e-3)
