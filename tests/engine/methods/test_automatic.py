"""Tests that the automatic method reaches the digits asked for, and that its stated errors cover the truth.

The truth comes from closed forms, from listing every possible year, from published figures, and from `tests.oracles`,
which shares no code with the engine. `risk` runs a study of one risk and returns its report, and `covers` says whether
a figure in that is within its error of the truth.
"""

import itertools
import math

import mpmath
import numpy as np
import pytest
from scipy import optimize, stats

from engine.distributions.question import Question
from engine.methods.registry import AUTOMATIC
from engine.model.compound import Compound
from engine.model.frequency import read_frequency
from engine.model.severity import read_severity
from engine.views.distribution import body_charts, tail_chart
from tests import oracles
from tests.helpers import LOGNORMAL, covers, law, poisson, risk


def check_against_oracle(frequency, severity, levels, digits=6):
    """Assert that VaR and ES cover the oracle's answers, and that they have their digits up to the 99.99% level."""
    for row in risk(frequency, severity, levels, method={"digits": digits})["levels"]:
        if row["var"] == 0:
            assert oracles.count_law(frequency).pmf(0) >= row["level"]
            continue
        answers = oracles.truth(frequency, severity, row["level"], row["var"])
        for key, answer in zip(("var", "es"), answers, strict=True):
            if answer:
                assert covers(row, key, *answer)
                assert row[f"{key}_error"] <= 10.0**-digits * row[key] or row["level"] > 0.9999


@pytest.mark.parametrize("seed", range(40))
def test_random_models_agree_with_their_closed_forms(seed):
    check_against_oracle(*oracles.random_model(np.random.default_rng(seed), closed=True), [0.01, 0.9, 0.9999, 1 - 1e-8])


@pytest.mark.parametrize("seed", range(8))
def test_random_models_of_any_family_agree_with_the_oracle(seed):
    check_against_oracle(*oracles.random_model(np.random.default_rng(100 + seed), counts=(0.1, 300)), [0.995])


@pytest.mark.parametrize("digits", [3, 9])
def test_the_fewest_and_the_most_digits_are_reached(digits):
    check_against_oracle(poisson(40), law("gamma", shape=0.5, scale=1e9), [0.5, 0.999], digits)


@pytest.mark.parametrize(("mean", "published"), [(0.1, 105.36), (10, 1779.1), (1000, 21149.40)])
def test_var_matches_the_published_figures(mean, published):
    """They are the 99.9% quantiles for a Poisson number of lognormal(0, 2) claims."""
    assert risk(poisson(mean), LOGNORMAL)["levels"][0]["var"] == pytest.approx(published, rel=5e-5)


@pytest.mark.parametrize("shape", [2000, 90_000])
def test_claims_of_nearly_one_size_do_not_fool_the_series(shape):
    """The transform dies away and comes back, so short series agree with each other and are wrong."""
    check_against_oracle(poisson(60), law("gamma", shape=shape, scale=1), [0.3, 0.999])


def test_two_close_clusters_of_claims_are_told_apart():
    """A binomial number k of the 30 claims are near 101 and the rest near 100, so the total is 3000 + k + a gamma."""
    sizes = [law("gamma", shape=4, scale=0.005, shift=shift) for shift in (100, 101)]
    row = risk(law("fixed", n=30), law("mixture", weights=[0.5, 0.5], components=sizes), [0.9])["levels"][0]
    k = np.arange(31)
    true = optimize.brentq(
        lambda z: stats.binom.pmf(k, 30, 0.5) @ stats.gamma.cdf(z - 3000 - k, 120, scale=0.005) - 0.9, 3000, 3031
    )
    assert covers(row, "var", true, 1e-9) and row["var_error"] < 1e-4 * true


def test_uniform_claims_give_the_right_cdf_at_and_between_its_kinks():
    """The truth is a Poisson mixture of Irwin-Hall distributions, which are those of sums of uniform claims."""

    def tail(z):
        with mpmath.workdps(50):
            below = (
                mpmath.fsum(
                    (-1) ** k * mpmath.binomial(n, k) * mpmath.mpf(z - k) ** n for k in range(min(int(z), n) + 1)
                )
                / mpmath.factorial(n)
                for n in range(60)
            )
            return 1 - float(mpmath.fsum(mpmath.exp(-2) * 2**n / mpmath.factorial(n) * p for n, p in enumerate(below)))

    for row in risk(poisson(2), law("uniform", low=0, high=1), [], [0.5, 1, 2, 2.001, 6])["amounts"]:
        assert covers(row, "cdf", 1 - tail(row["amount"]), 1e-15) and row["cdf_error"] < 1e-6


def test_an_infinite_mean_is_explained():
    result = risk(poisson(5), law("pareto", shape=0.3, scale=1), [1 - 1e-8], [10])
    assert result["levels"][0]["es"] == result["amounts"][0]["stop_loss"] == "inf"
    assert result["levels"][0]["var"] == pytest.approx(5e8 ** (1 / 0.3), rel=1e-6)
    assert "mean is infinite" in result["warnings"][0]


def test_var_is_exactly_zero_if_claims_are_rarer_than_the_level():
    result = risk(poisson(1e-3), LOGNORMAL, [0.99], [0])
    assert (result["levels"][0]["var"], result["levels"][0]["var_error"]) == (0, 0)
    assert result["levels"][0]["es"] == pytest.approx(result["mean"] / 0.01)
    assert result["amounts"][0]["mass"] == pytest.approx(math.exp(-1e-3), rel=1e-14)


def test_discrete_amounts_are_exact_even_for_a_million_claims():
    row = risk(poisson(1e6), law("discrete", amounts=[0.1]), [0.995])["levels"][0]
    assert (row["var"], row["var_error"]) == (stats.poisson.ppf(0.995, 1e6) / 10, 0)


@pytest.mark.parametrize("mean", [0.4, 6, 90])
def test_amounts_with_no_common_unit_agree_with_a_list_of_all_years(mean):
    """Each amount's count is an independent Poisson, so the atoms can be listed."""
    amounts = [1, math.sqrt(2), math.pi]
    k = np.arange(int(mean / 3 + 9 * math.sqrt(mean / 3)) + 12)
    totals = sum(amount * count for amount, count in zip(amounts, np.ix_(k, k, k), strict=True)).ravel()
    masses = math.prod(stats.poisson.pmf(count, mean / 3) for count in np.ix_(k, k, k)).ravel()
    order = np.argsort(totals)
    var = totals[order][np.searchsorted(np.cumsum(masses[order]), 0.99)]
    row = risk(poisson(mean), law("discrete", amounts=amounts), [0.99])["levels"][0]
    assert covers(row, "var", var, 1e-11 * var) and row["var_error"] < 1e-4 * var
    assert covers(row, "es", var + masses @ np.maximum(totals - var, 0) / 0.01, 1e-11 * var)


def test_three_observed_claims_agree_with_a_list_of_all_triples():
    claims = np.random.default_rng(5).lognormal(8, 1.2, 30)
    sums = np.sort([sum(three) for three in itertools.product(claims, repeat=3)])
    row = risk(law("fixed", n=3), law("discrete", amounts=claims.tolist()), [0.9501])["levels"][0]
    assert row["var"] == pytest.approx(sums[math.ceil(0.9501 * sums.size) - 1], rel=1e-11)


def test_a_level_on_a_step_of_the_distribution_function_is_noted():
    result = risk(law("fixed", n=1), law("discrete", amounts=[1, 5]), [0.5])
    assert result["levels"][0]["var"] == 1 and result["levels"][0]["var_error"] >= 4
    assert "falls on a step" in result["warnings"][0] and "VaR is 1, but" in result["warnings"][0]
    assert result["warnings"][0].endswith("higher confidence level it jumps to 5.")


def test_missing_digits_are_warned_of():
    result = risk(poisson(3), law("exponential", scale=1), [1 - 1e-12], method={"digits": 9})
    assert "accurate to fewer than 9 significant digits" in result["warnings"][0]


def test_curves_are_right_in_the_body_the_far_tail_and_when_zoomed():
    frequency = poisson(4)
    severity = law("gamma", shape=2, scale=3)
    compound = Compound(read_frequency(frequency), read_severity(severity))
    summary = AUTOMATIC.solve("", compound, Question((0.9999,)))
    n = np.arange(1, 80)[:, None]
    for span in (None, (0.001, 0.002)):
        chart = body_charts(summary, span)[0]
        line = chart.lines[0]
        assert line.y == pytest.approx(
            stats.poisson.pmf(n[:, 0], 4) @ stats.gamma.pdf(line.x, 2 * n, scale=3), rel=1e-4
        )
    assert body_charts(summary)[0].atoms[1] == pytest.approx([math.exp(-4)])
    tail = tail_chart([("", summary)]).lines[0]
    assert tail.y == pytest.approx([oracles.Series(frequency, severity).tail(x) for x in tail.x], rel=1e-4)
    assert tail.y[-1] < 1e-6


def test_corners_at_multiples_of_a_limit_do_not_hide_the_error():
    """Their harmonics can cancel in the last terms of a short series. A far longer one is the truth."""
    policy = {"deductible": 141.2916, "inflation": 0.07, "limit": 216.8886, "share": 0.85}
    model = law("binomial", n=181, p=0.320442), law("lognormal", mu=4.210645017918261, sigma=1.15), [0.995]
    amounts = np.arange(2400.0, 2800.0, 2.0).tolist()
    short, long = (risk(*model, amounts, {"digits": digits}, policy=policy)["amounts"] for digits in (6, 9))
    assert all(covers(row, "cdf", true["cdf"], true["cdf_error"]) for row, true in zip(short, long, strict=True))
