"""Tests that a company's gross, ceded and net totals and its result are of the same years, whatever covers it has.

Small companies are drawn from a seed. The truth comes from listing all their years or from simulating every claim, and
the report's figures must lie within their stated errors of it.
"""

import math

import numpy as np
import pytest

import engine
from engine.methods import monte_carlo
from tests.helpers import law, poisson, report
from tests.sweep.oracles.company import Company, one_factor_matrix
from tests.sweep.oracles.figures import Truth

NAMES = ["Fire", "Marine", "Motor"]
DEPENDENCES = ["gaussian", "t", "comonotonic", "independent", "gumbel"]
COVERS = ["none", "per claim", "stop-loss", "stop-loss on two", "per claim and stop-loss", "quota share and stop-loss"]


def a_risk(rng, name):
    """Return a risk with no layer, a quota share, or a layer whose reinstatement costs a premium."""
    amounts = [int(rng.integers(1, 4)), int(rng.integers(4, 8)), int(rng.integers(12, 22))]
    layers = [
        [],
        [{"stage": 1, "share": 0.25, "price": 3, "commission": {"loss_ratios": [0.5, 1.5], "rates": [0.25, 0.125]}}],
        [{"attachment": 8, "limit": int(rng.integers(4, 12)), "reinstatements": [1], "price": 2}],
        [{"attachment": 8, "limit": 8, "annual_deductible": 3, "share": 0.5, "price": 1}],
    ]
    return {
        "name": name,
        "frequency": law("binomial", n=int(rng.integers(3, 6)), p=round(rng.uniform(0.3, 0.6), 2)),
        "severity": law("discrete", amounts=amounts, probabilities=[0.5, 0.35, 0.15]),
        "premium": int(rng.integers(16, 24)) + 0.1,
        "expenses": 0.25,
        "layer": layers[rng.choice(4, p=[0.15, 0.15, 0.5, 0.2])],
    }


def a_company(seed, dependence, covers):
    rng = np.random.default_rng([seed, DEPENDENCES.index(dependence), COVERS.index(covers)])
    risks = [a_risk(rng, name) for name in NAMES]
    if dependence in ("gaussian", "t"):
        loadings = rng.uniform(0.3, 0.85, 3) * [1, 1, rng.choice([1, 1, -1])]
        freedom = {"dof": int(rng.integers(3, 8))} if dependence == "t" else {}
        dependence = {"copula": dependence, "correlation": one_factor_matrix(loadings), **freedom}
    elif dependence == "gumbel":
        dependence = {"copula": "gumbel", "theta": round(rng.uniform(1.1, 3), 1)}
    per_claim = {"risks": NAMES[:2], "attachment": 3, "limit": 4, "reinstatements": [1, 0.5], "price": 4}
    stop_loss = {"annual_deductible": int(rng.integers(30, 60)), "annual_limit": int(rng.integers(5, 40)), "price": 1}
    layers = {
        "none": [],
        "per claim": [per_claim],
        "stop-loss": [stop_loss],
        "stop-loss on two": [stop_loss | {"risks": NAMES[1:], "annual_deductible": 28}],
        "per claim and stop-loss": [per_claim, stop_loss],
        "quota share and stop-loss": [{"risks": NAMES[1:], "share": 0.25, "price": 7}, stop_loss],
    }[covers]
    for risk in risks[:2] if per_claim in layers else ():  # a quota share would overlap the cover
        risk["layer"] = [layer for layer in risk["layer"] if "limit" in layer]
    return {
        "format": 2,
        "risk": risks,
        "total": {"dependence": dependence, "layer": layers},
        "report": {"levels": [0.9, 0.995], "amounts": [30.5]},
    }


def pairs(figures, truths, path="total"):
    """Yield the path, the value, the stated error and the truth of every figure that has one."""
    for key, truth in truths.items() if isinstance(truths, dict) else enumerate(truths):
        if not isinstance(truth, Truth):
            yield from pairs(figures[key], truth, f"{path}.{key}") if key != "ceded" or "ceded" in figures else ()
        elif figures[key] is not None:
            yield f"{path}.{key}", figures[key], figures[f"{key}_error"], truth


def misses(study, simulated=0):
    """Return the figures of a study's total whose errors do not cover the truth, and the number that were checked."""
    figures = pairs(report(study)["total"], Company(study, simulated).truths())
    checked = [row for row in figures if not math.isnan(row[3].error_bound)]
    allowed = 1e-5  # for the oracle's quadrature
    return [row for row in checked if not abs(row[1] - row[3].value) <= row[2] + row[3].error_bound + allowed], len(
        checked
    )


def with_smooth_claims(study, seed):
    """Return a company with Poisson counts of skewed claims, some of which have a policy limit or a deductible."""
    rng = np.random.default_rng(seed)
    for risk in study["risk"]:
        risk["frequency"] = poisson(round(rng.uniform(0.5, 6), 1))
        risk["severity"] = rng.choice([law("lognormal", mu=1, sigma=0.9), law("gamma", shape=0.7, scale=7)])
        risk["policy"] = rng.choice([{}, {"limit": 17.3}, {"deductible": 1.1}])
    return study


@pytest.mark.parametrize(
    ("dependence", "covers"),
    [("t", "none"), ("gaussian", "per claim and stop-loss"), ("comonotonic", "stop-loss on two")],
)
def test_a_company_agrees_with_the_list_of_its_years(dependence, covers, fewer_years):
    missed, count = misses(a_company(1, dependence, covers))
    assert not missed and count > 35


@pytest.mark.slow
@pytest.mark.parametrize("dependence", DEPENDENCES)
@pytest.mark.parametrize("covers", COVERS)
def test_the_errors_cover_under_every_dependence_and_cover(dependence, covers, fewer_years):
    missed, count = misses(a_company(2, dependence, covers))
    assert not missed and count > 35


@pytest.mark.slow
@pytest.mark.parametrize("covers", COVERS)
def test_smooth_claims_agree_with_a_plain_simulation(covers):
    missed, count = misses(with_smooth_claims(a_company(3, "t", covers), COVERS.index(covers)), simulated=400_000)
    assert not missed and count > 35


def test_a_plain_simulation_is_of_the_same_years_too():
    """Its intervals are of 95%, so twice their width is four standard errors."""
    study = a_company(1, "gaussian", "per claim")
    study["total"]["dependence"]["simulations"] = 100_000
    total = report(study)["total"]
    assert total["net"]["method"] == "monte_carlo"
    for path, value, error, truth in pairs(total, Company(study).truths()):
        assert abs(value - truth.value) <= 2 * error + truth.error_bound + 1e-6, path


def test_the_figures_are_the_same_on_any_number_of_cores(monkeypatch, fewer_years):
    study = a_company(1, "gaussian", "none")
    totals = []
    for cores in (1, 5):
        monkeypatch.setattr(monte_carlo.os, "cpu_count", lambda cores=cores: cores)
        totals.append(report(study)["total"])
    assert totals[0] == totals[1]


def covered(*covers, fire_layers=(), **marine):
    """Return a study of three alike risks under some covers. Keywords replace the model of Marine."""
    model = {"frequency": poisson(2), "severity": law("gamma", shape=2, scale=3)}
    risks = [{"name": "Fire", "layer": list(fire_layers), **model}, {"name": "Marine", **(marine or model)}]
    return {"format": 2, "risk": [*risks, {"name": "Motor", **model}], "total": {"layer": list(covers)}}


CLAIM_COVER = {"risks": ["Fire", "Marine"], "attachment": 5, "limit": 5, "reinstatements": [1]}
AGGREGATE_CURVE = {"kind": "aggregate", "return_periods": [2, 100], "losses": [1, 50]}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (covered(CLAIM_COVER | {"risks": ["Marin"]}), 'layer 1, risks: .*"Marin"'),
        (covered(CLAIM_COVER | {"risks": []}), "layer 1, risks: needs at least one name"),
        (covered(CLAIM_COVER, fire_layers=[{"attachment": 8, "limit": 5}]), 'attachment: .* overlap on "Fire"'),
        (covered(CLAIM_COVER, fire_layers=[{"annual_deductible": 9}]), "stage: .* move that stop-loss to the total"),
        (
            covered(CLAIM_COVER, {"risks": ["Fire"], "annual_deductible": 9}),
            "layer 2, risks: .* only some of its risks",
        ),
        (covered(CLAIM_COVER, CLAIM_COVER | {"stage": 2}), "layer 2, stage: .* cannot follow"),
        (covered(CLAIM_COVER, curve=AGGREGATE_CURVE), 'risks: .*"Marine" is an aggregate curve'),
        (
            covered(*({"risks": pair, "annual_deductible": 9} for pair in (NAMES[:2], NAMES[1:]))),
            "layer 2, risks: .* only some of its risks",
        ),
    ],
)
def test_covers_with_no_clear_meaning_are_refused(study, message):
    with pytest.raises(engine.ModelError, match=message):
        engine.Study(study)


def test_a_cover_of_one_risk_is_the_same_as_its_own_layer(fewer_years):
    layer = {"attachment": 5, "limit": 5, "reinstatements": [1]}
    as_cover = report(covered(layer | {"risks": ["Fire"]}))["total"]
    as_own = report(covered(fire_layers=[layer]))["total"]
    for side in ("ceded", "net"):
        first, second = (total[side]["levels"][-1] for total in (as_cover, as_own))
        assert abs(first["es"] - second["es"]) <= first["es_error"] + second["es_error"] < 0.01 * first["es"]


def two_lines(first, covers=()):
    """Return a study of two lines under a Gaussian copula, each with a layer whose reinstatement costs 1."""
    line = {"premium": 20, "layer": [{"attachment": 5, "limit": 10, "reinstatements": [1], "price": 1}]}
    second = {"frequency": poisson(3), "severity": law("exponential", scale=3)}
    total = {"dependence": {"copula": "gaussian", "correlation": 0.4}, "layer": list(covers)}
    return {"format": 2, "risk": [line | (first or second), line | second], "total": total}


def test_a_stop_loss_that_takes_everything_leaves_only_the_reinstatement_premiums(fewer_years):
    """Both layers need their whole reinstatements in more than 1 year in 1,000, and each then costs 1 more."""
    result = report(two_lines(None, [{"annual_deductible": 0, "annual_limit": 1e9, "price": 30}]))["total"]["result"]
    assert result["levels"][-1]["value"] == pytest.approx(40 - 30 - 2 - 2, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "count", [poisson(1e5), law("negative_binomial", mean=1e5, variance=2.5e7), law("binomial", n=1e6, p=0.1)]
)
def test_a_line_of_very_many_claims_has_its_years_drawn_from_tables(count):
    """A layer that takes next to nothing leaves the net total equal to the gross one, which is not sampled."""
    study = two_lines({"frequency": count, "severity": law("lognormal", mu=-4, sigma=2), "policy": {"limit": 9}})
    study["risk"][0]["layer"] = [{"attachment": 5, "limit": 1e-9}]
    study["risk"][1]["layer"] = []
    total = report(study)["total"]
    gross, net = (each["levels"][0] for each in (total, total["net"]))
    for key in ("var", "es"):
        assert abs(net[key] - gross[key]) <= net[f"{key}_error"] + gross[f"{key}_error"] < 2e-3 * gross[key]


@pytest.mark.slow
def test_a_line_whose_years_must_be_drawn_claim_by_claim_says_how_rough_it_is(fewer_years):
    """Too many of these lives' claims reach the layer for Sobol' points to follow."""
    lives = {"individuals": {"amount": [1 + k / 197 for k in range(900)], "probability": [0.3] * 900}}
    study = two_lines(lives)
    study["risk"][0]["layer"] = [{"attachment": 2, "limit": 1e-9}]
    study["risk"][1]["layer"] = []
    total = report(study)["total"]
    gross, net = (each["levels"][0] for each in (total, total["net"]))
    assert abs(net["var"] - gross["var"]) <= net["var_error"] + gross["var_error"] < 0.02 * gross["var"]


def test_two_digits_get_a_warning_only_if_more_were_typed(fewer_years):
    study = two_lines(None) | {"report": {"levels": [0.99]}}
    total = report(study)["total"]
    assert total["net"]["warnings"] == ["Every figure holds 2 digits or more."] and not total["result"]["warnings"]
    total = report(study | {"method": {"digits": 4}})["total"]
    assert all(total[side]["warnings"][0].startswith("Short of") for side in ("net", "result"))
