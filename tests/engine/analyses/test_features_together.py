"""Tests figures that rest on two of the engine's features at once, such as a copula and an atom at zero.

The features are reinsurance layers, totals of risks, shared random factors, premium principles, and very rare or very
large claims. Each test builds a small study whose true figures come from enumeration or a closed form. A reported
figure `covers` the truth if it is within its own stated error of it.
"""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from engine.core.figure import Figure
from engine.methods.auto import Inversion
from engine.model.compound import Compound
from engine.model.frequency.standard import fixed
from engine.model.independent_sum import IndependentSum
from engine.model.severity import Severity
from tests.helpers import covers, law, poisson, report


def study(risks, levels=(), amounts=(), **rest):
    return {"format": 1, "risk": risks, "report": {"levels": list(levels), "amounts": list(amounts)}, **rest}


def one_claim(chance, severity, **rest):
    """Return a risk that has one claim in a year with this chance, and otherwise none."""
    return {"frequency": law("binomial", n=1, p=chance), "severity": severity, **rest}


def discrete(*amounts, **rest):
    return law("discrete", amounts=list(amounts), **rest)


def assert_right(row, key, truth, tolerance=0.005):
    """Assert that a figure's stated error reaches the truth, and is at most the `tolerance` as a share of it."""
    assert covers(row, key, truth, slack=1e-7 * truth), (row[key], row[f"{key}_error"], truth)
    assert row[f"{key}_error"] <= tolerance * truth


def test_identical_risks_have_years_of_their_own_in_a_sampled_total():
    risk = {
        "frequency": law("binomial", n=2, p=0.3),
        "severity": discrete(10, 35),
        "layer": [{"attachment": 10, "limit": 20}],
    }
    total = {"layer": [{"annual_deductible": 30, "annual_limit": 20}]}
    ceded = report(study([risk, risk], [0.9, 0.99], [20], total=total))["total"]["ceded"]
    assert_right(ceded, "sd", 15.895839761)
    assert_right(ceded["levels"][1], "es", 77.278125)
    assert_right(ceded["amounts"][0], "stop_loss", 3.148875)


def test_identical_risks_that_share_a_factor_keep_their_exact_net_total():
    """Half of a claim of 10 is left, and the two counts together are negative binomial."""
    risk = {
        "frequency": poisson(2),
        "severity": discrete(10),
        "layer": [{"attachment": 5}],
        "factors": {"Weather": 1},
    }
    net = report(study([risk, risk], [0.99], factor=[{"name": "Weather", "cv": 0.5}]))["total"]["net"]
    count = stats.nbinom(4, 0.5)
    assert net["levels"][0]["var"] == 5 * count.ppf(0.99)
    assert_right(net, "sd", 5 * count.std(), tolerance=1e-9)


@pytest.mark.parametrize("money", [1, 1e-9, 1e9])
def test_a_sampled_total_keeps_its_atom_at_zero_when_var_is_zero(money):
    risks = [one_claim(0.002, discrete(1000 * money)), one_claim(0.003, discrete(700 * money))]
    copula = {"dependence": {"copula": "gaussian", "correlation": -0.2}}
    total = report(study(risks, [0.99], [0], total=copula))["total"]
    assert total["levels"][0]["var"] == 0
    assert_right(total["levels"][0], "es", 410 * money)
    assert_right(total["amounts"][0], "cdf", 0.99500056755)


def inflated(risk, cv, **rest):
    """Return a study of one risk whose amounts follow a factor."""
    factor = {"name": "Inflation", "cv": cv, "acts_on": "amounts"}
    return study([risk | {"factors": {"Inflation": 1}}], factor=[factor], **rest)


@pytest.mark.slow
def test_a_low_value_of_a_factor_may_leave_no_claim_in_a_layer():
    """The claim is a gamma variable, and the layer pays the part of it from 20 to 30."""
    risk = one_claim(0.3, discrete(30), layer=[{"attachment": 15, "limit": 15, "annual_deductible": 5}])
    (layer,) = report(inflated(risk, 0.3, levels=[0.9]))["risks"][0]["layers"]
    claim = stats.gamma(0.3**-2, scale=30 * 0.3**2)
    mean = 0.3 * integrate.quad(claim.sf, 20, 30)[0]
    square = 0.3 * integrate.quad(lambda x: 2 * (x - 20) * claim.sf(x), 20, 30)[0]
    assert_right(layer, "mean", mean)
    assert_right(layer, "sd", math.sqrt(square - mean**2))


def with_far_claim(weight, amount):
    """Return a severity of small exponential claims, which with the chance `weight` is one large amount instead."""
    components = [law("exponential", scale=5), discrete(amount)]
    return law("mixture", weights=[1 - weight, weight], components=components)


def test_the_sampler_follows_small_claims_to_their_end_before_a_gap():
    layers = [{"attachment": 5, "limit": 50, "annual_deductible": 2}, {"annual_deductible": 100, "annual_limit": 10}]
    risk = one_claim(0.5, with_far_claim(0.05, 1000), layer=layers)
    ceded = report(study([risk], [0.95, 0.97], [10, 20]))["risks"][0]["ceded"]
    assert "Sobol'" in ceded["description"]
    assert_right(ceded["levels"][0], "es", 35.360304117)
    assert_right(ceded["amounts"][1], "stop_loss", 0.9606872132)


def test_the_sampler_counts_a_claim_too_rare_to_draw():
    """The far claim adds 0.5 to the mean of the ceded total, which is (X - 7)+ up to 48, and (X - 148)+ on top."""
    layers = [{"attachment": 5, "limit": 50, "annual_deductible": 2}, {"annual_deductible": 100}]
    risk = one_claim(0.5, with_far_claim(1e-18, 1e18), layer=layers)
    ceded = report(study([risk], [0.95], [10]))["risks"][0]["ceded"]
    assert "Sobol'" in ceded["description"]
    assert_right(ceded["amounts"][0], "stop_loss", 0.5 + 0.5 * 5 * (math.exp(-17 / 5) - math.exp(-55 / 5)))


def ceded_with_an_unreinsured_pareto(shape):
    """Return a ceded total of 5 + (X - 15)+, for a Pareto claim X that comes in one year of ten."""
    reinsured = {"frequency": law("fixed", n=1), "severity": discrete(10), "layer": [{"attachment": 0, "share": 0.5}]}
    risks = [reinsured, one_claim(0.1, law("pareto", shape=shape, scale=10))]
    return report(study(risks, [0.99], total={"layer": [{"annual_deductible": 20}]}))["total"]["ceded"]


@pytest.mark.parametrize("shape", [1.1, 2.2])
@pytest.mark.slow
def test_the_ceded_total_has_the_far_tail_of_a_risk_with_no_layers(shape):
    ceded = ceded_with_an_unreinsured_pareto(shape)
    attaching = 0.1 * (10 / 25) ** shape
    excess = stats.lomax(shape, scale=25)
    var = excess.isf(0.01 / attaching) if attaching > 0.01 else 0.0
    assert_right(ceded["levels"][0], "es", 5 + var + attaching * excess.sf(var) * (25 + var) / (shape - 1) / 0.01)
    if shape > 2:
        assert_right(ceded, "sd", math.sqrt(attaching * excess.moment(2) - (attaching * excess.mean()) ** 2))
    else:
        assert ceded["sd"] == "inf"


@pytest.mark.parametrize("limit", [10, 0.01])
@pytest.mark.slow
def test_the_net_has_its_mass_at_the_retention_under_a_factor(limit):
    """The claim is a gamma variable, and the net is 160 while it lies in the layer."""
    claim = stats.gamma(0.3**-2, scale=100 * 0.3**2)
    reaching, passing = 0.5 * claim.sf([160, 160 + limit])
    risk = one_claim(0.5, discrete(100), layer=[{"attachment": 160, "limit": limit}])
    net = report(inflated(risk, 0.3, levels=[1 - (reaching + passing) / 2], amounts=[160]))["risks"][0]["net"]
    assert_right(net["amounts"][0], "mass", reaching - passing, tolerance=0.05)
    assert net["levels"][0]["var"] == 160


def test_es_covers_the_error_of_a_var_just_below_a_heavy_atom():
    """The loss is 0 or 7, so ES is 7. VaR is made to come out slightly low, and the error of ES must allow for that."""

    class JustBelow(Inversion):
        """A distribution whose VaR is 7 less its stated error."""

        def quantile(self, level):
            return Figure(6.999, 0.001)

    loss = JustBelow(IndependentSum([Compound(fixed(1), Severity((), [0, 7], [0.5, 0.5]))]))
    es = loss.shortfall(0.99)
    assert abs(es.value - 7) <= es.error < 0.1


# For each premium principle, its parameter and the function that it then applies to the chance of exceeding an amount.
DISTORTIONS = {
    "proportional_hazard": (0.5, np.sqrt),
    "wang": (2, lambda tails: stats.norm.cdf(stats.norm.ppf(tails) + 2)),
}


@pytest.mark.parametrize("principle", DISTORTIONS)
@pytest.mark.parametrize("cover", ["each claim", "the risk's year", "the total"])
@pytest.mark.parametrize(("chance", "far"), [(1e-11, 1e5), (1e-20, 1e9)])
def test_a_distortion_premium_counts_a_very_rare_claim(principle, cover, chance, far):
    """The truth sums the distorted tail over every pair of counts of the small claims and the large ones."""
    parameter, distortion = DISTORTIONS[principle]
    risk = {"frequency": poisson(0.5), "severity": discrete(10, far, probabilities=[1 - chance, chance])}
    attachment, deductible = (5, 0) if cover == "each claim" else (0, 20)
    layers = {"layer": [{"attachment": attachment} if attachment else {"annual_deductible": deductible}]}
    pricing = {"principle": principle, "parameter": parameter}
    if cover == "the total":
        owner = report(study([risk | {"frequency": poisson(0.25)}] * 2, total=layers, pricing=pricing))["total"]
    else:
        owner = report(study([risk | layers], pricing=pricing))["risks"][0]
    small, large = np.meshgrid(np.arange(40), np.arange(4))
    paid = ((10 - attachment) * small + (far - attachment) * large - deductible).clip(0).ravel()
    chances = (stats.poisson.pmf(small, 0.5) * stats.poisson.pmf(large, 0.5 * chance)).ravel()
    order = np.argsort(paid)
    tails = np.cumsum(chances[order][::-1])[::-1][1:].clip(0, 1)
    truth = np.diff(paid[order]) @ distortion(tails)
    assert_right(owner["layers"][0], "technical_premium", truth, tolerance=0.12)
    assert owner["layers"][0]["technical_premium"] == pytest.approx(truth, rel=0.005)


@pytest.mark.slow
def test_a_loaded_price_has_an_error_where_no_recovery_was_sampled():
    """The stop-loss pays 2 if both risks have a claim, which is too rare to be drawn."""
    risk = {"frequency": poisson(1e-7), "severity": discrete(10), "factors": {"Weather": 1}}
    risk["layer"] = [{"attachment": 6, "limit": 4, "reinstatements": []}]
    rest = {
        "factor": [{"name": "Weather", "cv": 0.5}],
        "total": {"layer": [{"annual_deductible": 10, "annual_limit": 2}]},
    }
    chance = (2e-7) ** 2 * 1.25 / 2
    premiums = {"expected_value": 1.5 * 2 * chance, "proportional_hazard": 2 * math.sqrt(chance)}
    for principle, premium in premiums.items():
        pricing = {"principle": principle, "parameter": 0.5}
        (layer,) = report(study([risk, risk], pricing=pricing, **rest))["total"]["layers"]
        assert covers(layer, "technical_premium", premium) and covers(layer, "cost", premium - 2 * chance)


def test_a_small_chance_of_no_loss_is_found_under_a_factor():
    """The one claim is paid nothing if the factor takes it under the deductible."""
    risk = {"frequency": law("fixed", n=1), "severity": discrete(5), "policy": {"deductible": 1}}
    (row,) = report(inflated(risk, 0.5, amounts=[0]))["risks"][0]["amounts"]
    assert_right(row, "mass", stats.gamma(4, scale=0.25).cdf(0.2))


@pytest.mark.parametrize("amount", [0.4, 0.5])
@pytest.mark.slow
def test_jumps_that_lie_close_together_are_found_under_a_factor(amount):
    """The total is (10 + K)(G - 1)+ for a binomial K, so its CDF jumps at three nearby values of the factor G."""
    small = one_claim(0.5, discrete(1), policy={"deductible": 1}, factors={"Inflation": 1})
    large = {"frequency": law("fixed", n=1), "severity": discrete(10), "policy": {"deductible": 10}}
    three = inflated(large, 0.05, amounts=[amount])
    three["risk"] += [small, small]
    truth = stats.gamma(400, scale=1 / 400).cdf(1 + amount / np.array([10, 11, 12])) @ [0.25, 0.5, 0.25]
    assert_right(report(three)["total"]["amounts"][0], "cdf", truth, tolerance=0.03)


@pytest.mark.parametrize(("chance", "deductible"), [(1e-8, 100), (1e-9, 3e7)])
@pytest.mark.slow
def test_the_ceded_total_allows_for_a_very_rare_claim_of_a_risk_with_no_layers(chance, deductible):
    """The stop-loss pays the rare claim's excess over its deductible, give or take the other risk's net of 5."""
    rare = one_claim(chance, law("single_pareto", shape=2.5, minimum=1e7))
    reinsured = {"frequency": law("fixed", n=1), "severity": discrete(10), "layer": [{"attachment": 5}]}
    total = {"layer": [{"annual_deductible": deductible + 5}]}
    ceded = report(study([rare, reinsured], [0.99], total=total))["total"]["ceded"]
    start = max(deductible, 1e7)
    attaching = chance * (1e7 / start) ** 2.5
    claim = stats.pareto(2.5, loc=-deductible, scale=start)
    mean = attaching * claim.mean()
    assert covers(ceded["levels"][0], "es", 5 + mean / 0.01)
    assert covers(ceded, "sd", math.sqrt(attaching * claim.moment(2) - mean**2))


def test_claims_that_end_inside_a_layer_leave_no_chance_past_the_largest_of_them():
    claims = law("mixture", weights=[1 - 1e-6, 1e-6], components=[law("uniform", low=0, high=12.5), discrete(500)])
    layers = [{"attachment": 4, "limit": 9, "share": 0.75, "annual_deductible": 4}]
    (row,) = report(study([one_claim(0.2, claims, layer=layers)], amounts=[29]))["risks"][0]["net"]["amounts"]
    assert abs(row["cdf"] - (1 - 2e-7)) <= row["cdf_error"] < 1e-9


@pytest.mark.slow
def test_a_tiny_risk_is_not_taken_for_no_loss_beside_a_huge_one():
    risks = [{"frequency": poisson(8e-4), "severity": discrete(amount)} for amount in (7e4, 2e-4, 3e11)]
    matrix = [[1, -0.5, 0], [-0.5, 1, 0], [0, 0, 1]]  # under which the first two have next to no years in common
    total = {"dependence": {"copula": "gaussian", "correlation": matrix}}
    (row,) = report(study(risks, [0.9995], [0], total=total))["total"]["amounts"]
    assert abs(row["mass"] - (2 * math.exp(-8e-4) - 1) * math.exp(-8e-4)) <= row["mass_error"] < 2e-4


@pytest.mark.parametrize("huge", [1e7, 1e10])
def test_a_listed_net_allows_for_the_size_of_the_years_that_it_drops(huge):
    """The cover runs out at the third huge claim of a year, which has a chance of 2e-20."""
    layers = [{"attachment": 250, "limit": huge - 250, "reinstatements": [1]}]
    risk = {"frequency": poisson(0.05), "severity": discrete(10, huge, probabilities=[1 - 1e-5, 1e-5]), "layer": layers}
    counts = np.arange(8)
    kept = 250 * counts + (huge - 250) * np.maximum(counts - 2, 0)
    chances = stats.poisson(5e-7).pmf(counts)
    variance = 100 * 0.05 * (1 - 1e-5) + chances @ (kept - chances @ kept) ** 2
    result = report(study([risk, risk]))
    assert covers(result["risks"][0]["net"], "sd", math.sqrt(variance))
    assert covers(result["total"]["net"], "sd", math.sqrt(2 * variance))


def test_a_distortion_premium_allows_for_a_tail_that_falls_in_steps():
    """The third claim of a year recovers 20, and each further one 30."""
    layers = [{"attachment": 20, "limit": 30, "annual_deductible": 70}]
    risk = {"frequency": poisson(0.05), "severity": discrete(60), "layer": layers}
    (layer,) = report(study([risk], pricing={"principle": "wang", "parameter": 0.3}))["risks"][0]["layers"]
    counts = np.arange(2, 30)
    distorted = stats.norm.cdf(stats.norm.ppf(stats.poisson(0.05).sf(counts)) + 0.3)
    assert (
        abs(layer["technical_premium"] - distorted @ np.where(counts == 2, 20, 30)) <= layer["technical_premium_error"]
    )
    assert layer["technical_premium_error"] < 1e-9


def test_a_total_of_listed_nets_can_pass_its_largest_listed_year():
    """The net passes 1e9 only with a third huge claim, which is too rare to be among the years that are listed."""
    layers = [{"attachment": 250, "limit": 1e10, "reinstatements": [1]}]
    risk = {"frequency": poisson(0.05), "severity": discrete(10, 1e10, probabilities=[1 - 1e-5, 1e-5]), "layer": layers}
    (row,) = report(study([risk, risk], amounts=[1e9]))["total"]["net"]["amounts"]
    assert covers(row, "stop_loss", 2 * stats.poisson(5e-7).pmf(3) * (1e10 - 1e9))
