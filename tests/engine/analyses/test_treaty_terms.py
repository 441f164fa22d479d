"""Claim expenses, index clauses, brokerage, rates and discounting, held to a list of every possible year.

The list follows a treaty's wording claim by claim, with each claim's loss and expenses kept apart, and so shares
nothing with the engine's way of scaling a layer's amounts.
"""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import binom

import engine
from tests.helpers import covers, law, poisson, report, risk, table

SIZES = {0.5: 0.4, 1.5: 0.3, 3.0: 0.2, 7.0: 0.1}  # a claim's amounts, with their chances
CLAIMS = {
    "frequency": law("binomial", n=3, p=0.5),
    "severity": law("discrete", amounts=list(SIZES), probabilities=list(SIZES.values())),
}
SETTLEMENT = {"pattern": [0.1, 0.2, 0.3, 0.4], "discount": 0.05, "index": 0.06}
PARETO = law("single_pareto", shape=2, minimum=1)
SLIDE = {"loss_ratios": [0.3, 0.9], "rates": [0.35, 0.15]}


def every_year():
    """Yield the claims of each possible year, with its chance."""
    for count in range(4):
        for claims in itertools.product(SIZES, repeat=count):
            yield np.array(claims), binom.pmf(count, 3, 0.5) * math.prod(SIZES[claim] for claim in claims)


def indexed(clause, settlement):
    """Return a claim as paid over the same claim with each payment brought back by the clause."""
    brought_back = 0.0
    for year, share in enumerate(settlement["pattern"]):
        index = (1 + settlement["index"]) ** (year + 0.5)
        threshold = 1 + clause.get("margin", 0)
        deflators = {"full": index, "franchise": index if index > threshold else 1, "severe": max(index / threshold, 1)}
        brought_back += share / deflators[clause["kind"]]
    return 1 / brought_back


def recovery(layer, claims, expenses, settlement=SETTLEMENT):
    """Return what a layer pays on one year's claims, and how many of its limits that uses."""
    rise = indexed(layer["index_clause"], settlement) if "index_clause" in layer else 1
    includes_expenses = layer.get("alae") == "included"
    losses = claims * (1 + expenses) if includes_expenses else claims
    limit = rise * layer.get("limit", math.inf)
    total = np.clip(losses - rise * layer.get("attachment", 0), 0, limit).sum()
    annual_limit = rise * layer.get("annual_limit", math.inf)
    if "reinstatements" in layer:
        annual_limit = limit * (1 + len(layer["reinstatements"]))
    covered = np.clip(total - rise * layer.get("annual_deductible", 0), 0, annual_limit)
    return layer.get("share", 1) * covered * (1 if includes_expenses else 1 + expenses), covered / limit


def premium_and_commission(layer, initial, paid, limits_used):
    rates = layer.get("reinstatements", [])
    premium = initial * (1 + sum((rate * np.clip(limits_used - k, 0, 1) for k, rate in enumerate(rates)), 0 * paid))
    if swing := layer.get("swing"):
        premium = np.clip(swing["factor"] * paid, swing["minimum"], swing["maximum"])
    scale = layer.get("commission", 0)
    rate = np.interp(paid / premium, scale["loss_ratios"], scale["rates"]) if isinstance(scale, dict) else scale
    return premium, rate * premium


def listed_figures(layer, expenses, loading):
    """Return a layer's figures from the list of years."""
    years = [(recovery(layer, np.minimum(claims, 6), expenses), chance) for claims, chance in every_year()]
    paid, used = np.array([amounts for amounts, _ in years]).T
    chances = np.array([chance for _, chance in years])
    mean = chances @ paid
    fixed = {key: value for key, value in layer.items() if key != "swing"}

    def margin(initial):
        premium, commission = premium_and_commission(fixed, initial, paid, used)
        return chances @ (premium * (1 - layer.get("brokerage", 0)) - commission) - (1 + loading) * mean

    required = brentq(margin, 1e-6, 1e3, xtol=1e-15)
    technical = (1 + loading) * mean / (chances @ premium_and_commission(fixed, 1.0, paid, used)[0])
    unquoted = technical if "swing" in layer else required
    initial = layer["rate"] * 40 * layer["share"] if "rate" in layer else layer.get("price", unquoted)
    premium, commission = premium_and_commission(layer, initial, paid, used)
    discount = sum(share * 1.05 ** -(year + 0.5) for year, share in enumerate(SETTLEMENT["pattern"]))
    deficit = discount * paid + commission - premium
    return {
        "mean": mean,
        "required_premium": required,
        "rate_on_subject_premium": initial / (40 * layer["share"]),
        "expected_premium": chances @ premium,
        "expected_brokerage": layer.get("brokerage", 0) * (chances @ premium),
        "expected_commission": chances @ commission,
        "cost": chances @ (premium - commission) - mean,
        "erd": chances @ np.maximum(deficit, 0) / (chances @ premium),
        "loss_probability": chances @ (deficit > 0),
        "ten_percent_loss_probability": chances @ (deficit >= 0.1 * premium),
    }


def drawn_layer(random):
    def one_of(*choices):
        return choices[random.integers(len(choices))]

    cover = one_of(
        {"attachment": 1, "limit": 2},
        {"attachment": 1.5, "limit": 1.5, "reinstatements": [1, 0.5]},
        {"attachment": 0.5, "limit": 2.5, "annual_deductible": 1, "annual_limit": 4},
        {"annual_deductible": 4, "annual_limit": 5},
    )
    clause = one_of(None, {"kind": "full"}, {"kind": "franchise", "margin": 0.1}, {"kind": "severe", "margin": 0.1})
    swing = {"swing": {"factor": 1.1, "minimum": 0.3, "maximum": 1.7}} if "reinstatements" not in cover else {}
    return {
        **cover,
        **({"index_clause": clause} if clause else {}),
        **one_of({}, {"alae": "pro_rata"}, {"alae": "included"}),
        **one_of({}, {}, {"price": 0.9}, {"rate": 0.03}, swing),
        **one_of({}, {"commission": 0.2}, {"commission": SLIDE}),
        **one_of({}, {"brokerage": 0.1}),
        "share": one_of(1, 0.6),
    }


@pytest.mark.parametrize("seed", range(40))
def test_a_layer_agrees_with_the_list_of_years(seed):
    random = np.random.default_rng(seed)
    layer = drawn_layer(random)
    expenses = [0, 0.2][seed % 2]
    terms = {"policy": {"limit": 6, "alae": expenses}, "settlement": SETTLEMENT, "subject_premium": 40}
    study = table(**CLAIMS, **terms, layer=[layer]) | {"pricing": {"principle": "expected_value", "parameter": 0.15}}
    result = report(study)["risks"][0]
    expected = listed_figures(layer, expenses, 0.15)
    for key, truth in expected.items():
        assert covers(result["layers"][0], key, truth, 1e-12), key
        assert result["layers"][0][f"{key}_error"] < 1e-7, key
    gross = (1 + expenses) * sum(chance * np.minimum(claims, 6).sum() for claims, chance in every_year())
    assert covers(result, "mean", gross, 1e-12)
    assert covers(result["net"], "mean", gross - expected["mean"], 1e-12)


def test_an_indexed_tower_on_pareto_claims_has_its_closed_form_and_the_stated_rate_on_line():
    clause = {"kind": "severe", "margin": 0.1}
    layers = [{"attachment": low, "limit": high - low, "index_clause": clause} for low, high in ((2, 5), (5, 12))]
    result = risk(poisson(3), PARETO, policy={"alae": 0.25}, settlement=SETTLEMENT, layer=layers)
    rise = indexed(clause, SETTLEMENT)
    for figures, (low, high) in zip(result["layers"], ((2, 5), (5, 12)), strict=True):
        mean = 3 * 1.25 * (1 / low - 1 / high) / rise
        assert covers(figures, "mean", mean, 1e-14)
        assert covers(figures, "rate_on_line", mean / (high - low), 1e-14)
        assert figures["name"] == f"{high - low} xs {low}"


def test_a_franchise_clause_does_not_act_when_the_index_only_meets_its_margin():
    layer = {"attachment": 2, "limit": 3, "index_clause": {"kind": "franchise", "margin": 0.1}}
    result = risk(poisson(3), PARETO, settlement={"pattern": [1], "index": 0.21}, layer=[layer])
    assert result["layers"][0]["mean"] == pytest.approx(3 * (1 / 2 - 1 / 5), rel=1e-9)


def test_a_loss_of_exactly_a_tenth_counts_in_the_ten_ten_test():
    ratios = law("discrete", amounts=[0.6, 0.75, 0.8, 0.9], probabilities=[0.7, 0.18, 0.08, 0.04])
    study = {"format": 2, "risk": [{"premium": 50, "loss_ratio": ratios, "layer": [{"share": 0.5, "commission": 0.3}]}]}
    layer = report(study)["risks"][0]["layers"][0]
    assert covers(layer, "ten_percent_loss_probability", 0.12, 1e-14)
    assert covers(layer, "loss_probability", 0.3, 1e-14)


def test_a_year_with_no_premium_and_no_recovery_is_no_loss():
    layer = {"attachment": 2, "limit": 3, "swing": {"factor": 0.5}}
    figures = risk(poisson(3), PARETO, layer=[layer])["layers"][0]
    assert covers(figures, "ten_percent_loss_probability", 1 - math.exp(-3 / 4), 1e-12)


def test_the_least_premium_is_required_when_a_steep_slide_lets_several_suffice():
    # The reinsurer keeps 90% of a premium up to 2 / 0.8, and only 20% of one from 2 / 0.6. Both 2 / 0.9 and 10 suffice.
    slide = {"loss_ratios": [0.6, 0.8], "rates": [0.8, 0.1]}
    study = {"format": 2, "risk": [{"annual": law("discrete", amounts=[2], probabilities=[1])}]}
    study["risk"][0]["layer"] = [{"share": 1, "commission": slide}]
    assert covers(report(study)["risks"][0]["layers"][0], "required_premium", 2 / 0.9, 1e-14)


def test_no_premium_is_enough_if_brokerage_and_commission_take_it_all():
    layer = risk(poisson(3), PARETO, layer=[{"attachment": 2, "limit": 3, "brokerage": 0.3, "commission": 0.7}])
    assert layer["layers"][0]["required_premium"] == "inf"
    assert any("No premium is enough" in warning for warning in layer["layers"][0]["warnings"])


PREMIUMS = {"amounts": [1, 2], "years": [2023, 2024], "exposures": [50, 55], "forecast_exposure": 60}


@pytest.mark.parametrize(
    ("keys", "subject"),
    [
        ({"subject_premium": 80, "premium": 50}, 80),
        ({"premium": 50, "claims": PREMIUMS | {"exposures_are_premiums": True}}, 50),
        ({"claims": PREMIUMS | {"exposures_are_premiums": True}}, 60),
    ],
)
def test_a_rate_is_charged_on_the_subject_premium(keys, subject):
    layer = risk(poisson(3), PARETO, layer=[{"attachment": 2, "limit": 3, "share": 0.5, "rate": 0.02}], **keys)
    assert layer["layers"][0]["initial_premium"] == 0.01 * subject


@pytest.mark.parametrize(("unit", "is_warned_of"), [(1, False), (1e6, True)])
def test_premiums_in_other_units_than_the_claims_are_warned_of(unit, is_warned_of):
    claims = PREMIUMS | {"amounts": [unit, 2 * unit], "exposures_are_premiums": True}
    layer = {"attachment": 2 * unit, "limit": 3 * unit}
    result = risk(poisson(3), PARETO | {"minimum": unit}, claims=claims, layer=[layer])
    assert any("subject premium of 60" in text for text in result["layers"][0]["warnings"]) == is_warned_of
    assert any("premiums add up to 105" in text for text in result["net"]["warnings"]) == is_warned_of


def two_risks(cover, first=None, second=None):
    risks = [{"name": "A", **CLAIMS, **(first or {})}, {"name": "B", **CLAIMS, **(second or {})}]
    return {"format": 2, "risk": risks, "total": {"layer": [cover]}, "report": {"levels": [0.9]}}


def test_a_cover_with_no_annual_terms_follows_each_risk_s_own_expenses_and_index():
    cover = {"attachment": 1, "limit": 2, "index_clause": {"kind": "full"}}
    slower = {"pattern": [0, 0, 0.5, 0.5], "index": 0.1}
    study = two_risks(cover, {"policy": {"alae": 0.2}, "settlement": SETTLEMENT}, {"settlement": slower})
    total = report(study)["total"]
    mean = sum(
        chance * (recovery(cover, claims, 0.2)[0] + recovery(cover, claims, 0, slower)[0])
        for claims, chance in every_year()
    )
    assert covers(total["layers"][0], "mean", mean, 1e-12)
    assert covers(total["net"], "mean", total["mean"] - mean, 1e-12)


def test_shared_annual_terms_follow_expenses_that_are_the_same_for_all_the_risks():
    cover = {"attachment": 1, "limit": 2, "reinstatements": [1]}
    expenses = {"policy": {"alae": 0.2}}
    pairs = itertools.product(every_year(), repeat=2)
    mean = sum(p * q * recovery(cover, np.append(one, other), 0.2)[0] for (one, p), (other, q) in pairs)
    assert covers(report(two_risks(cover, expenses, expenses))["total"]["layers"][0], "mean", mean, 1e-12)


def test_a_stop_loss_on_unequal_expenses_includes_them_and_says_so():
    cover = {"annual_deductible": 8, "annual_limit": 5}
    layer = report(two_risks(cover, {"policy": {"alae": 0.2}}))["total"]["layers"][0]
    pairs = itertools.product(every_year(), repeat=2)
    mean = sum(p * q * np.clip(1.2 * one.sum() + other.sum() - 8, 0, 5) for (one, p), (other, q) in pairs)
    assert covers(layer, "mean", mean, 1e-12)
    assert any("counted as part of the loss" in warning for warning in layer["warnings"])


def test_the_deficit_of_a_cover_on_unequal_discounts_has_an_error_that_reaches_the_truth():
    cover = {"attachment": 1, "limit": 2, "price": 2}
    study = two_risks(cover, {"settlement": {"pattern": [0, 1], "discount": 0.1}})
    pairs = itertools.product([(recovery(cover, claims, 0)[0], chance) for claims, chance in every_year()], repeat=2)
    erd = sum(p * q * max(one * 1.1**-1.5 + other - 2, 0) for (one, p), (other, q) in pairs) / 2
    layer = report(study)["total"]["layers"][0]
    assert covers(layer, "erd", erd)
    assert layer["erd_error"] < erd / 2


FULL = {"index_clause": {"kind": "full"}}
LOW = {"attachment": 1, "limit": 2}
HIGH = {"attachment": 3, "limit": 2}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"layer": [LOW | FULL]}, "needs a payment pattern and the index growth"),
        ({"layer": [LOW | FULL], "settlement": {"pattern": [1]}}, "needs the index growth"),
        ({"layer": [LOW | {"index_clause": {"kind": "severe"}}], "settlement": SETTLEMENT}, "margin: is missing"),
        ({"layer": [LOW | {"index_clause": {"kind": "full", "margin": 0.1}}]}, "no meaning in a full clause"),
        ({"layer": [LOW | FULL, HIGH], "settlement": SETTLEMENT}, "overlap once they are indexed"),
        ({"layer": [LOW, HIGH | {"alae": "included"}], "policy": {"alae": 0.1}}, "once claim expenses are counted"),
        ({"layer": [LOW | {"rate": 0.02}]}, "subject premium, but the risk has none"),
        ({"layer": [LOW | {"rate": 0.02, "price": 1}], "premium": 9}, "cannot be combined with a quoted premium"),
        ({"layer": [LOW | {"brokerage": 1}]}, "brokerage: must be at least 0 and below 1"),
    ],
)
def test_bad_terms_are_refused_by_name(keys, words):
    with pytest.raises(engine.ModelError) as refusal:
        engine.Study(table(**CLAIMS, **keys))
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("cover", "words"),
    [
        (LOW | {"reinstatements": [1]}, "cannot be shared pro rata, since .* has annual terms"),
        ({"annual_deductible": 8, "alae": "pro_rata"}, "cannot be shared pro rata, since .* has annual terms"),
        (LOW | FULL | {"annual_limit": 4, "alae": "included"}, "annual limit and deductible by a different factor"),
    ],
)
def test_shared_annual_terms_with_no_clear_meaning_are_refused(cover, words):
    first = {"policy": {"alae": 0.2}, "settlement": SETTLEMENT}
    with pytest.raises(engine.ModelError, match=words):
        engine.Study(two_risks(cover, first, {"settlement": {"pattern": [1], "index": 0.06}}))
