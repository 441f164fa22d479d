"""Figures that rest on two features at once, against values from enumeration or a closed form."""

import pytest
from scipy import stats

from tests.helpers import covers, law, poisson, report

pytestmark = pytest.mark.full_effort


def study(risks, levels=(), amounts=(), **rest):
    return {"format": 1, "risk": risks, "report": {"levels": list(levels), "amounts": list(amounts)}, **rest}


def one_claim(chance, severity, **rest):
    return {"frequency": law("binomial", n=1, p=chance), "severity": severity, **rest}


def discrete(*amounts, **rest):
    return law("discrete", amounts=list(amounts), **rest)


def assert_right(row, key, truth, tolerance=0.005):
    """The stated error must reach the truth, and be narrow enough to mean something."""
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
