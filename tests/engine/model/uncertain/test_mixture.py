"""A risk with uncertain parameters, against closed forms that SciPy integrates over the parameters."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from engine.errors import ModelError
from tests.helpers import calculator_of, covers, law, poisson, report, risk, table

EXPONENTIAL = law("exponential", scale=2)
LOGNORMAL = law("lognormal", mu=0, sigma=1.5)
LOMAX = law("pareto", shape=2, scale=1)
GPD = law("gpd", xi=0.3, beta=2)


def normal(mean, sd):
    return law("normal", mean=mean, sd=sd)


def uniform(low, high):
    return law("uniform", low=low, high=high)


def averaged(figure, prior):
    """The mean of a function of a parameter, by adaptive quadrature over the parameter's normal score."""

    def integrand(z):
        return figure(prior.isf(stats.norm.sf(z))) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    return integrate.quad_vec(integrand, -7, 8, epsrel=1e-10, epsabs=1e-15)[0]


def gamma_sums(x, counts, scale, shape=1.0):
    """The tail and the stop-loss premium at x of a sum of gamma claims, whose count has these chances from 0 on."""
    shapes = shape * np.arange(1, counts.size)
    tails = stats.gamma.sf(x, shapes, scale=scale)
    return np.array([tails, shapes * scale * stats.gamma.sf(x, shapes + 1, scale=scale) - x * tails]) @ counts[1:]


def assert_var_and_es(row, tail_and_premium, digits=4):
    """One step of Newton's method from the figure itself is exact enough, as the figure is so near."""
    var, chance = row["var"], 1 - row["level"]
    (tail, premium), (further, _) = tail_and_premium(var), tail_and_premium(var * (1 + 1e-5))
    assert covers(row, "var", var + (tail - chance) / (tail - further) * var * 1e-5, 1e-9 * var)
    assert covers(row, "es", var + premium / chance, 1e-8 * var)
    assert row["var_error"] < 10.0**-digits * var and row["es_error"] < 10.0**-digits * row["es"]


@pytest.mark.parametrize(
    ("mean", "typed", "prior"),
    [
        (0.3, law("lognormal", mu=0.7, sigma=0.4), stats.lognorm(0.4, scale=math.exp(0.7))),
        (8, uniform(1, 3), stats.uniform(1, 2)),
        (400, normal(2, 0.2), stats.norm(2, 0.2)),
    ],
)
def test_an_uncertain_scale_is_drawn_once_for_all_the_years_claims(mean, typed, prior):
    found = risk(poisson(mean), EXPONENTIAL, amounts=[2.5 * mean], uncertain={"severity": {"scale": typed}})
    counts = stats.poisson.pmf(np.arange(int(mean + 12 * mean**0.5 + 20)), mean)

    def truth(x):
        return averaged(lambda scale: gamma_sums(x, counts, scale), prior)

    assert_var_and_es(found["levels"][0], truth)
    tail, premium = truth(2.5 * mean)
    assert covers(found["amounts"][0], "cdf", 1 - tail, 1e-11) and covers(
        found["amounts"][0], "stop_loss", premium, 1e-9
    )
    assert covers(found, "mean", mean * prior.mean(), 1e-12)
    assert covers(found, "sd", math.sqrt(2 * mean * prior.moment(2) + mean**2 * prior.var()), 1e-12)
    largest = optimize.brentq(lambda x: averaged(lambda s: -math.expm1(-mean * math.exp(-x / s)), prior) - 1e-3, 1, 99)
    assert covers(found["levels"][0], "largest", largest, 1e-8) and found["levels"][0]["largest_error"] < 1e-4 * largest


def test_a_gamma_mean_makes_a_poisson_count_negative_binomial_for_every_method():
    uncertain = {"frequency": {"mean": law("gamma", shape=25, scale=0.4)}}
    more = {"method": {"name": "panjer", "step": 0.5}}
    found = risk(poisson(10), EXPONENTIAL, uncertain=uncertain, **more)
    assert found["levels"] == risk(law("negative_binomial", r=25, beta=0.4), EXPONENTIAL, **more)["levels"]


@pytest.mark.parametrize("mean", [6, 30_000])
def test_any_other_law_of_the_count_is_averaged_over(mean):
    prior = stats.lognorm(0.1, scale=mean)
    uncertain = {"frequency": {"mean": law("lognormal", mu=math.log(mean), sigma=0.1)}}
    found = risk(poisson(mean), EXPONENTIAL, uncertain=uncertain)

    def given(rate, x):
        """A Poisson sum of exponentials is a noncentral chi-square with no degrees of freedom."""
        return np.array([stats.ncx2.cdf(2 * rate, 2, x), 0.0])

    var = found["levels"][0]["var"]
    tail, further = (averaged(lambda rate, x=x: given(rate, x), prior)[0] for x in (var, var * (1 + 1e-5)))
    assert covers(found["levels"][0], "var", var + (tail - 1e-3) / (tail - further) * var * 1e-5, 1e-8 * var)
    assert covers(found, "sd", math.sqrt(8 * prior.mean() + 4 * prior.var()), 1e-9)


def test_two_parameters_are_drawn_apart():
    uncertain = {"severity": {"shape": law("gamma", mean=2, sd=0.3), "scale": normal(3, 0.4)}}
    found = risk(poisson(5), law("gamma", shape=2, scale=3), uncertain=uncertain)
    counts = stats.poisson.pmf(np.arange(40), 5)
    scores, weights = np.polynomial.hermite_e.hermegauss(16)
    shapes = stats.gamma(400 / 9, scale=0.045).isf(stats.norm.sf(scores))

    def truth(x):
        rows = [[gamma_sums(x, counts, 3 + 0.4 * z, shape) for z in scores] for shape in shapes]
        return np.einsum("i,j,ijk->k", weights, weights, rows) / (2 * math.pi)

    assert_var_and_es(found["levels"][0], truth, digits=3)


def test_a_law_with_bounds_gets_the_shorter_steps_that_it_needs():
    uncertain = {"severity": {"mu": normal(0, 0.3), "sigma": uniform(0.8, 1.2)}}
    found = risk(poisson(3), LOGNORMAL, uncertain=uncertain)
    mean = 3 * math.exp(0.045) * averaged(lambda sigma: math.exp(sigma**2 / 2), stats.uniform(0.8, 0.4))
    assert covers(found, "mean", mean) and found["levels"][0]["var_error"] < 1e-4 * found["levels"][0]["var"]


def test_a_tabulated_count_serves_beside_uncertain_claims():
    uncertain = {"frequency": {"mean": uniform(20, 60)}, "severity": {"scale": uniform(1, 3)}}
    found = risk(poisson(40), EXPONENTIAL, uncertain=uncertain)
    numbers = np.arange(160)
    counts = (stats.gamma.cdf(60, numbers + 1) - stats.gamma.cdf(20, numbers + 1)) / 40
    assert_var_and_es(found["levels"][0], lambda x: averaged(lambda s: gamma_sums(x, counts, s), stats.uniform(1, 2)))


@pytest.mark.parametrize("count", [10, 100])
def test_a_parameter_may_move_the_end_of_the_claims_range(count):
    found = risk(poisson(count), uniform(0, 2), uncertain={"severity": {"high": uniform(1, 3)}})
    assert covers(found, "sd", math.sqrt(count * 13 / 9 + count**2 / 12), 1e-12)
    assert found["levels"][0]["var_error"] < 1e-5 * found["levels"][0]["var"]


def test_a_total_claims_no_digits_at_a_level_rarer_than_its_risks_were_tried():
    study = table(
        poisson(3),
        LOGNORMAL,
        levels=[1 - 1e-11],
        uncertain={"severity": {"mu": normal(0, 0.3), "sigma": normal(1, 0.1)}},
    )
    study["risk"].append({"frequency": poisson(1), "severity": EXPONENTIAL})
    study["method"] = {"digits": 3}
    assert report(study)["total"]["levels"][0]["var_error"] == "inf"


def test_weighted_alternatives_mix_the_figures_of_their_models():
    sigmas, weights = [1.2, 1.5, 2.0], [0.5, 0.3, 0.2]
    terms = {"amounts": [20, 50, 70], "policy": {"deductible": 0.5, "franchise": 1, "limit": 25, "share": 0.8}}
    uncertain = {"severity": {"sigma": law("discrete", amounts=sigmas, probabilities=weights)}}
    found = risk(poisson(2), LOGNORMAL, uncertain=uncertain, **terms)
    each = [risk(poisson(2), LOGNORMAL | {"sigma": sigma}, **terms) for sigma in sigmas]
    for index, row in enumerate(found["amounts"]):
        for key in ("cdf", "stop_loss", "mass"):
            rows = [one["amounts"][index] for one in each]
            slack = max(one[f"{key}_error"] for one in rows)
            assert covers(row, key, np.dot(weights, [one[key] for one in rows]), slack)
    assert found["amounts"][0]["mass"] > 1e-3 and found["amounts"][0]["mass_error"] < 1e-6


@pytest.mark.parametrize(
    ("severity", "name", "prior", "finite"),
    [
        (GPD, "xi", normal(0.3, 0.01), 0),
        (GPD, "xi", uniform(0.1, 1), 0),
        (GPD, "xi", uniform(0.1, 0.9), 1),
        (GPD, "xi", uniform(0.1, 0.4), 2),
        (GPD, "xi", law("discrete", amounts=[0.1, 0.5]), 1),
        (LOGNORMAL, "sigma", law("gamma", mean=1.5, sd=0.05), 0),
        (LOGNORMAL, "sigma", normal(1, 0.1), 4),
        (LOGNORMAL, "mu", law("exponential", scale=0.6), 1),
        (EXPONENTIAL, "scale", law("inverse_gamma", shape=2, scale=1), 1),
        (law("weibull", shape=1, scale=1), "shape", law("lognormal", mu=0, sigma=0.1), 0),
        (law("single_pareto", shape=3, minimum=1), "shape", law("gamma", shape=4, scale=0.5, shift=1), 1),
    ],
)
def test_a_moment_is_infinite_if_the_parameters_can_make_it_so(severity, name, prior, finite):
    found = risk(poisson(3), severity, uncertain={"severity": {name: prior}})
    assert [found["mean"] != "inf", found["sd"] != "inf"] == [finite > 0, finite > 1]
    explained = [text for text in found["warnings"] if f'uncertain parameter "{name}"' in text]
    assert ["policy limit" in text for text in explained] == ([not finite] if finite < 2 else [])
    limited = risk(poisson(3), severity, uncertain={"severity": {name: prior}}, policy={"limit": 50})
    assert limited["levels"][0]["es"] < math.inf


def expert(most_likely, low, high):
    return law("expert", most_likely=most_likely, low=low, high=high, chance=1)


@pytest.mark.parametrize(
    ("severity", "name", "prior", "mean", "digits"),
    [
        (GPD, "xi", uniform(0.1, 0.99), 2 * math.log(0.9 / 0.01) / 0.89, 5),
        (GPD, "xi", expert(0.9, 0, 1), 25, 2),
        (LOMAX, "shape", expert(1.5, 1, 5), 2.5, 2),
        (LOMAX, "shape", expert(1.1, 1, 4), 12.5, 0),
        (LOMAX, "shape", uniform(1.000001, 3), math.log(2e6) / 1.999999, 3),
        (LOMAX, "shape", law("gamma", shape=1.05, scale=1, shift=1), 20, 0),
        (LOMAX, "shape", law("piecewise_linear", amounts=[0.5, 3, 4], cdf=[0, 0, 1]), math.log(1.5), 5),
    ],
)
def test_a_mean_that_is_only_just_finite_is_right(severity, name, prior, mean, digits):
    found = risk(poisson(1), severity, uncertain={"severity": {name: prior}})
    miss, error = abs(found["mean"] - mean), float(found["mean_error"])
    assert miss <= error
    if digits:
        assert error < 10.0**-digits * mean
    else:  # what the mean lacks lies in the worst years, and so is lacking from ES a thousandfold
        assert 1000 * miss <= float(found["levels"][0]["es_error"])


@pytest.mark.parametrize("deductible", np.linspace(2.2, 2.25, 7).tolist())
def test_an_end_that_passes_the_deductible_has_an_honest_error_wherever_it_falls_between_two_points(deductible):
    one = table(
        poisson(3),
        law("single_pareto", shape=3, minimum=1),
        policy={"deductible": deductible},
        uncertain={"severity": {"minimum": uniform(1, 3)}},
    )
    (no_loss,) = report(one | {"report": {"levels": [], "amounts": [0]}})["risks"][0]["amounts"]
    below = integrate.quad(lambda minimum: math.exp(-3 * (minimum / deductible) ** 3), 1, deductible)[0]
    assert covers(no_loss, "cdf", (below + (3 - deductible) * math.exp(-3)) / 2)


@pytest.mark.parametrize("start", [0, 5])
def test_a_density_that_is_infinite_at_its_start_adds_nothing_to_the_chance_of_no_loss(start):
    severity = law("gamma", shape=0.3, scale=1, shift=start)
    one = table(
        poisson(1), severity, policy={"deductible": start}, uncertain={"severity": {"shape": uniform(0.1, 0.5)}}
    )
    none, small = report(one | {"report": {"levels": [], "amounts": [0, 0.01]}})["risks"][0]["amounts"]
    assert covers(none, "cdf", math.exp(-1))
    counts = stats.poisson(1).pmf(np.arange(20))
    assert covers(small, "cdf", 1 - averaged(lambda a: gamma_sums(0.01, counts, 1, a)[0], stats.uniform(0.1, 0.4)))


def test_a_deductible_may_stand_where_a_part_of_a_mixture_starts_with_an_infinite_density():
    parts = [law("gamma", shape=0.2, scale=1, shift=0.5), law("exponential", scale=1)]
    one = table(
        law("fixed", n=1),
        law("mixture", components=parts, weights=[0.7, 0.3]),
        policy={"deductible": 0.5},
        uncertain={"severity": {"components": {"1": {"scale": uniform(0.9, 1.1)}}}},
    )
    (no_loss,) = report(one | {"report": {"levels": [], "amounts": [0]}})["risks"][0]["amounts"]
    assert covers(no_loss, "cdf", -0.3 * math.expm1(-0.5))


@pytest.mark.parametrize("shape", [0.3, 0.7, 0.9])
def test_the_chance_of_a_tiny_total_holds_under_an_infinite_density(shape):
    one = table(
        law("fixed", n=1), law("weibull", shape=shape, scale=1), uncertain={"severity": {"scale": uniform(0.5, 1.1)}}
    )
    for row in report(one | {"report": {"levels": [], "amounts": [1e-8, 1e-6, 1e-4]}})["risks"][0]["amounts"]:
        below = integrate.quad(lambda scale, x=row["amount"]: -math.expm1(-((x / scale) ** shape)), 0.5, 1.1)[0]
        assert covers(row, "cdf", below / 0.6)


@pytest.mark.parametrize("shape2", [0.2, 0.5])
def test_an_infinite_density_at_a_layers_top_is_allowed_for_in_the_chance_of_reaching_it(shape2):
    claim = law("beta", shape1=2, shape2=shape2, scale=1)
    uncertain = {"severity": {"shape1": uniform(1.8, 2.2)}}
    found = risk(law("fixed", n=1), claim, uncertain=uncertain, layer=[{"attachment": 0.5, "limit": 0.5}])
    for (layer,) in (found["layers"], found["known"]["layers"]):
        assert covers(layer, "exhaustion_probability", 0) and covers(layer, "full_limit_probability", 0)


def test_a_vanishing_density_offsets_only_a_pole_of_low_order():
    """A loggamma's mean is (rate / (rate - 1))^shape, and this law's density falls as (rate - 1)^2."""
    uncertain = {"severity": {"rate": law("pert", low=1, mode=1.5, high=2)}}
    assert risk(poisson(1), law("loggamma", shape=3, rate=3), uncertain=uncertain)["mean"] == "inf"
    mean = stats.beta(3, 3, loc=1).expect(lambda rate: rate / (rate - 1))
    assert covers(risk(poisson(1), law("loggamma", shape=1, rate=3), uncertain=uncertain), "mean", mean)


@pytest.mark.parametrize("shape", [law("discrete", amounts=[1, 3]), uniform(1, 3.2), law("gamma", mean=1, sd=0.2)])
def test_another_uncertain_parameter_may_set_the_order_of_the_pole(shape):
    uncertain = {"severity": {"shape": shape, "rate": law("pert", low=1, mode=1.5, high=2)}}
    one = table(poisson(1), law("loggamma", shape=2, rate=3), uncertain=uncertain)
    assert calculator_of(one).contents.risks[0].compound.finite_moments.orders == 0


@pytest.mark.parametrize(
    ("shape", "rate", "mean"),
    [
        (0.5, uniform(1, 2), math.sqrt(2) + math.asinh(1)),
        (3, law("beta", shape1=3.02, shape2=2, scale=1, shift=1), 619.7647),
    ],
)
def test_a_pole_that_can_just_be_integrated_leaves_the_mean_finite(shape, rate, mean):
    found = risk(poisson(1), law("loggamma", shape=shape, rate=3), uncertain={"severity": {"rate": rate}})
    assert found["mean"] < math.inf and abs(found["mean"] - mean) <= float(found["mean_error"])


@pytest.mark.slow
def test_an_index_that_two_laws_reach_only_at_a_corner_leaves_the_mean_finite():
    uncertain = {"severity": {"shape1": uniform(0.5, 1.5), "shape2": uniform(2, 3)}}
    mean = integrate.dblquad(lambda g, a: a * special.beta(a - 1 / g, 1 + 1 / g), 0.5, 1.5, 2, 3)[0]
    assert covers(risk(poisson(1), law("burr", shape1=2, shape2=2, scale=1), uncertain=uncertain), "mean", mean)


def test_rare_claims_allow_for_the_counts_that_a_table_cuts_off():
    uncertain = {"frequency": {"mean": law("lognormal", mu=1, sigma=1.5)}}
    found = risk(poisson(3), EXPONENTIAL, uncertain=uncertain, layer=[{"attachment": 24, "limit": 4}])

    def chance_above(amount):
        return averaged(lambda mean: -math.expm1(-mean * math.exp(-amount / 2)), stats.lognorm(1.5, scale=math.e))

    assert covers(found["layers"][0], "attachment_probability", chance_above(24))
    assert covers(found["layers"][0], "full_limit_probability", chance_above(28))
    assert covers(found["levels"][0], "largest", optimize.brentq(lambda x: chance_above(x) - 1e-3, 10, 30, xtol=1e-9))


def test_bounds_that_are_all_but_equal_give_the_known_figures():
    found = risk(poisson(3), LOGNORMAL, uncertain={"severity": {"mu": law("bounds", low=0, high=1e-300)}})
    assert covers(found, "mean", 3 * math.exp(1.5**2 / 2))


def test_a_heavy_law_of_the_count_makes_a_moment_infinite_even_under_a_limit():
    uncertain = {"frequency": {"mean": law("pareto", shape=1.5, scale=5)}}
    found = risk(poisson(10), EXPONENTIAL, uncertain=uncertain, policy={"limit": 2})
    assert found["sd"] == "inf" and covers(found, "mean", 20 * -math.expm1(-1))
    found = risk(law("geometric", p=0.5), EXPONENTIAL, uncertain={"frequency": {"p": uniform(0, 1)}})
    assert found["mean"] == "inf" and any("frequency's p" in text for text in found["warnings"])
    assert covers(
        found["levels"][0], "var", optimize.brentq(lambda x: (2 / x) * (1 - 2 / x * -math.expm1(-x / 2)) - 1e-3, 9, 1e4)
    )


def test_a_family_that_is_typed_by_its_mean_and_sd_has_both():
    found = risk(poisson(2), law("pareto", mean=1, sd=2), uncertain={"severity": {"sd": law("gamma", mean=2, sd=0.1)}})
    assert covers(found, "sd", math.sqrt(2 * 5.01))


@pytest.mark.parametrize(
    ("prior", "segments"),
    [
        (
            law("mixture", weights=[0.5, 0.5], components=[uniform(2, 12), uniform(12.5, 13)]),
            [(0.5, 2, 12), (0.5, 12.5, 13)],
        ),
        (
            law("piecewise_linear", amounts=[2, 2.5, 3, 3.5], cdf=[0, 0.9, 0.93, 0.96]),
            [(0.9, 2, 2.5), (0.03, 2.5, 3), (0.03, 3, 3.5), (0.04, 3.5, 3.5)],
        ),
    ],
)
def test_a_law_with_gaps_corners_or_atoms_is_taken_piece_by_piece(prior, segments):
    found = risk(law("fixed", n=1), EXPONENTIAL, uncertain={"severity": {"scale": prior}})
    points, weights = np.polynomial.legendre.leggauss(40)

    def truth(x):
        scales = [(share / 2, low + (high - low) * (points + 1) / 2) for share, low, high in segments]
        return sum(share * np.array([np.exp(-x / s), s * np.exp(-x / s)]) @ weights for share, s in scales)

    assert_var_and_es(found["levels"][0], truth)


def test_an_annual_total_is_added_to_the_uncertain_claims():
    uncertain = {"severity": {"scale": law("discrete", amounts=[1, 3])}}
    annual = law("gamma", mean=20, sd=4)
    found = risk(poisson(4), EXPONENTIAL, amounts=[50], uncertain=uncertain, annual=annual)["amounts"][0]
    each = [risk(poisson(4), law("exponential", scale=s), amounts=[50], annual=annual)["amounts"][0] for s in (1, 3)]
    for key in ("cdf", "stop_loss"):
        assert covers(found, key, (each[0][key] + each[1][key]) / 2, each[1][f"{key}_error"])


@pytest.mark.parametrize(
    ("severity", "uncertain", "more", "words"),
    [
        (uniform(1, 5), {"low": uniform(0, 6)}, {}, "risk 1, uncertain: .* in about 1.% of years.*high: must be above"),
        (law("discrete", amounts=[1, 2], shift=1), {"shift": uniform(0, 2)}, {}, "has point masses"),
        (LOGNORMAL, {"mu": normal(0, 1)}, {"method": {"name": "fft"}}, "and Monte Carlo can handle"),
        (LOGNORMAL, {"mu": normal(0, 1)}, {"ruin": {"loading": 0.2, "capitals": [1]}}, "uncertain parameters"),
    ],
)
def test_what_cannot_be_followed_is_refused(severity, uncertain, more, words):
    with pytest.raises(ModelError, match=words):
        report(table(poisson(2), severity, uncertain={"severity": uncertain}, **more))


def taught(severity, amounts, threshold=0, priors=None, **more):
    """A risk with one claim a year on average, whose severity is drawn from its posterior."""
    uncertain = {"from_claims": True, "severity": priors or {}}
    return risk(poisson(1), severity, claims={"amounts": amounts, "threshold": threshold}, uncertain=uncertain, **more)


@pytest.mark.parametrize(
    ("family", "shapes", "finite"),
    [("gamma", None, 0), ("weibull", (0.05, 3), 0), ("weibull", (0.1, 3), 1), ("gamma", (0.5, 3), 2)],
)
def test_a_posterior_scale_has_the_moments_that_the_least_shape_allows(family, shapes, finite):
    """With n claims and the shape a, the scale has no moments from the order n a on."""
    amounts = np.random.default_rng(1).gamma(1.5, 5, 15).round(2).tolist()
    found = taught(law(family, shape=1.5, scale=5), amounts, priors=shapes and {"shape": uniform(*shapes)})
    assert [found["mean"] != "inf", found["sd"] != "inf"] == [finite > 0, finite > 1]


def test_draws_past_a_limit_of_computation_still_count():
    """This law gives a chance of 1e-5 to shapes below the least that can be typed."""
    uncertain = {"severity": {"shape": law("gamma", shape=2, scale=1 / math.log(100))}}
    found = risk(poisson(1), law("single_pareto", shape=1, minimum=1), policy={"limit": 100}, uncertain=uncertain)
    mean = averaged(
        lambda a: 1 + math.expm1((1 - a) * math.log(100)) / (1 - a), stats.gamma(2, scale=1 / math.log(100))
    )
    assert covers(found, "mean", mean, 1e-8) and found["mean_error"] < 1e-4
