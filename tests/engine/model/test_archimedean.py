"""Tests the Gumbel, Clayton and Frank copulas and their frailties against the closed forms of the copulas."""

import mpmath
import numpy as np
import pytest
from scipy import special

from engine.model.archimedean import FAMILIES, Frank
from tests.copulas import all_pass, with_tau

TAUS = [2e-12, 1e-6, 0.02, 0.4, 0.9, 0.99]


@pytest.mark.parametrize("flipped", [False, True])
@pytest.mark.parametrize("name", FAMILIES)
def test_risks_that_are_independent_given_the_frailty_have_the_copula(name, flipped):
    for tau in TAUS:
        copula = with_tau(name, tau, flipped)
        points, masses = copula.log_frailty().fine_rule(0.5)
        for chances in ([0.3], [1e-8], [0.9, 0.5], [0.01, 0.01], [0.2, 1e-3, 0.05]):
            positions = copula.position_at(-special.ndtri(chances))
            passing = copula.own_part_exceeds(positions[:, None] - copula.sign * points).prod(axis=0)
            assert passing @ masses == pytest.approx(all_pass(name, copula.theta, flipped, chances), rel=2e-8, abs=0)


@pytest.mark.parametrize("flipped", [False, True])
@pytest.mark.parametrize("name", FAMILIES)
def test_the_chance_of_two_bad_years_together(name, flipped):
    for tau in TAUS:
        copula = with_tau(name, tau, flipped)
        assert copula.both_exceed(0.01) == pytest.approx(all_pass(name, copula.theta, flipped, [0.01, 0.01]), rel=1e-9)


@pytest.mark.parametrize("name", FAMILIES)
def test_theta_and_tau_give_each_other(name):
    for tau in [0, *TAUS, 0.999999]:
        assert with_tau(name, tau).tau == pytest.approx(tau, rel=1e-9)


@pytest.mark.parametrize("theta", [1e-4, 0.0999, 0.1, 3, 60])
def test_franks_tau_is_debyes_integral(theta):
    with mpmath.workdps(30):
        debye = mpmath.quad(lambda t: t / mpmath.expm1(t), [0, theta]) / theta
        assert Frank(theta).tau == pytest.approx(float(1 - 4 * (1 - debye) / theta), rel=1e-10)


def test_the_quantiles_of_gumbels_frailty_at_theta_2_are_levys():
    """There V is 1 / (2 Z^2), where Z is standard normal."""
    scores, quantiles = FAMILIES["gumbel"](2).log_frailty().quantile_table()
    wanted = np.linspace(-6, 6, 25)
    truth = -np.log(4 * special.erfinv(special.ndtr(-wanted)) ** 2)
    assert np.interp(wanted, scores, quantiles) == pytest.approx(truth, abs=2e-5)
