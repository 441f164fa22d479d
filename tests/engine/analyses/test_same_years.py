"""Tests that a company's gross, ceded and net totals and its result are of the same years, whatever covers it has.

Small companies are drawn from a seed. The truth comes from listing all their years or from simulating every claim, and
the report's figures must lie within their stated errors of it.
"""

import itertools
import re

import numpy as np
import pytest
from scipy import stats

import engine
from engine.methods import monte_carlo
from tests.helpers import covers as is_covered
from tests.helpers import law, poisson, report
from tests.sweep import judge
from tests.sweep.judge import Verdict
from tests.sweep.kinds import company


def assert_covered(case):
    """Assert that no figure misses by more than chance allows, and that few miss at all. Count those covered."""
    findings, _ = judge.run(case)
    verdicts = [finding.verdict for finding in findings]
    assert [str(finding) for finding in findings if finding.verdict.is_miss] == []
    assert verdicts.count(Verdict.OUTSIDE) <= (4 if "simulations" in case.study["total"]["dependence"] else 1)
    return verdicts.count(Verdict.COVERED)


@pytest.mark.parametrize(
    ("dependence", "covers"),
    [("t", "none"), ("gaussian", "per claim and stop-loss"), ("comonotonic", "stop-loss on two")],
)
def test_a_company_agrees_with_the_list_of_its_years(dependence, covers, fewer_years):
    assert assert_covered(company.listed(np.random.default_rng(1), dependence, covers)) > 35


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "kinds"), list(enumerate(itertools.product(company.DEPENDENCES, company.COVERS))))
def test_the_errors_cover_under_every_dependence_and_cover(seed, kinds, fewer_years):
    assert assert_covered(company.listed(np.random.default_rng(seed), *kinds)) > 30


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "covers"), list(enumerate(company.COVERS)))
def test_smooth_claims_agree_with_a_plain_simulation(seed, covers):
    """The simulation is too rough to confirm a figure, so it can only show a miss."""
    assert_covered(company.simulated(np.random.default_rng(seed), covers))


def test_a_plain_simulation_is_of_the_same_years_too():
    case = company.listed(np.random.default_rng(1), "gaussian", "per claim")
    case.study["total"]["dependence"]["simulations"] = 100_000
    assert assert_covered(case) > 45


def test_the_figures_are_the_same_on_any_number_of_cores(monkeypatch, fewer_years):
    study = company.a_company(np.random.default_rng(1), "gaussian", "none")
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
            "layer 2, risks: .* only some of the risks",
        ),
        (covered(CLAIM_COVER, CLAIM_COVER | {"stage": 2}), "layer 2, stage: .* cannot follow"),
        (covered(CLAIM_COVER, curve=AGGREGATE_CURVE), 'risks: .*"Marine" is an aggregate curve'),
        (
            covered(*({"risks": pair, "annual_deductible": 9} for pair in (["Fire", "Marine"], ["Marine", "Motor"]))),
            "layer 2, risks: .* only some of the risks",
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
    assert total["net"]["warnings"] == ["Every figure is accurate to at least 2 significant digits."]
    assert not total["result"]["warnings"]
    total = report(study | {"method": {"digits": 4}})["total"]
    assert all(re.search("target is 4|fewer than 4", total[side]["warnings"][0]) for side in ("net", "result"))


def test_rare_claims_beside_an_annual_total_with_atoms_keep_their_ranks():
    """The worst 6 years in 100,000 have the first line's claim of 20, and with it the second line's claim of 4.

    Only they reach the stop-loss. In the next 5.4, a claim of 6.1 beside 7.5 nets 10.6, and the other line has 1.
    """
    count = law("binomial", n=2, p=0.0003)
    first = {
        "frequency": count,
        "severity": law("discrete", amounts=[1, 6.1, 20], probabilities=[0.6, 0.3, 0.1]),
        "annual": law("discrete", amounts=[5, 7.5], probabilities=[0.7, 0.3]),
        "layer": [{"attachment": 2, "limit": 3, "reinstatements": []}, {"attachment": 10, "limit": 1000}],
    }
    second = {"frequency": count, "severity": law("discrete", amounts=[1, 4], probabilities=[0.9, 0.1])}
    joined = {"dependence": "comonotonic", "layer": [{"annual_deductible": 15, "annual_limit": 20}]}
    total = report({"format": 2, "risk": [first, second], "total": joined, "report": {"levels": [0.9999]}})["total"]
    assert is_covered(total["net"]["levels"][0], "var", 11.6, 1e-9)
    (stop_loss,) = total["layers"]
    assert (
        is_covered(stop_loss, "attachment_probability", 6e-5, 1e-8) and stop_loss["attachment_probability_error"] < 1e-6
    )


def test_the_far_tail_of_a_line_adds_no_error_to_a_net_that_a_cover_caps(fewer_years):
    risks = [{"name": "Fire", "annual": law("pareto", shape=0.6, scale=1)}, {"annual": law("gamma", mean=5, sd=1)}]
    cover = {"risks": ["Fire"], "annual_deductible": 6, "price": 2}
    joined = {"dependence": {"copula": "gumbel", "tau": 0.3}, "layer": [cover]}
    total = report({"format": 2, "risk": risks, "total": joined, "report": {"levels": [0.9999]}})["total"]
    row = total["net"]["levels"][0]
    # The cover is nearly sure to be hit in a year that bad, so the net is 6 more than the other line's own VaR.
    assert is_covered(row, "var", 6 + stats.gamma.ppf(0.9999, 25, scale=0.2), 0.01) and row["var_error"] < 0.05


def test_a_cover_that_no_sampled_year_reaches_is_not_said_to_contribute_exactly_nothing(fewer_years):
    total = report(two_lines(None, [{"annual_deductible": 400, "annual_limit": 10}]))["total"]
    cover = total["net"]["levels"][-1]["contributions_with_covers"][-1]
    assert cover["es"] == 0 and 0 < cover["es_error"] < 1


def alike_lines(count, line, dependence, levels, covers=()):
    risks = [line | {"name": f"Line {index}"} for index in range(count)]
    joined = {"dependence": dependence, "layer": list(covers)}
    return report({"format": 2, "risk": risks, "total": joined, "report": {"levels": levels}})["total"]


def test_the_rare_atoms_of_many_comonotonic_lines_stay_together(fewer_years):
    """All the lines have the same year, and a line's net passes 22 unless it has no claim or one of 30."""
    line = {
        "frequency": poisson(0.004),
        "severity": law("discrete", amounts=[30, 50], probabilities=[0.9, 0.1]),
        "layer": [{"attachment": 20, "limit": 26}],
    }
    total = alike_lines(12, line, "comonotonic", [0.99, 0.9999], [{"annual_deductible": 12 * 22, "annual_limit": 1}])
    one_of_30_at_most = stats.poisson.pmf(0, 0.004) + 0.9 * stats.poisson.pmf(1, 0.004)
    (stop_loss,) = total["layers"]
    assert is_covered(stop_loss, "attachment_probability", 1 - one_of_30_at_most)
    assert stop_loss["attachment_probability"] == pytest.approx(1 - one_of_30_at_most, rel=0.03)


def test_comonotonic_year_loss_tables_give_a_var_of_their_sorted_years(fewer_years):
    losses = np.random.default_rng(1).pareto(1.5, 2000).round(3) + 0.001
    years = {"count": 2000, "year": list(range(1, 2001)), "loss": losses.tolist()}
    total = alike_lines(6, {"years": years, "layer": [{"attachment": 2, "limit": 3}]}, "comonotonic", [0.9952])
    nets = np.sort(losses - (losses - 2).clip(0, 3))
    assert total["net"]["levels"][0]["var"] == pytest.approx(6 * nets[1990])


def test_years_in_which_two_large_lives_die_are_drawn(fewer_years):
    """Only such a year of the first line reaches the cover, and they come less than once in a million years."""
    lives = {"individuals": {"amount": [100, 100, 100], "probability": [5e-4] * 3}}
    study = two_lines(lives, [{"attachment": 50, "limit": 50, "annual_deductible": 50}])
    study["risk"][1]["policy"] = {"limit": 40}
    (cover,) = report(study)["total"]["layers"]
    two_or_more = stats.binom.sf(1, 3, 5e-4)
    assert is_covered(cover, "attachment_probability", two_or_more)
    assert cover["attachment_probability"] == pytest.approx(two_or_more, rel=0.25)
