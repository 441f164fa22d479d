"""Tests of a severity's Laplace transform and of its survival function's moments over cells, against closed forms."""

import numpy as np
import pytest
from scipy import integrate, special

from engine.model.severity import Severity, read_severity
from engine.model.severity.transform import cell_moments, claim_drop, survival_transform
from engine.numerics.piecewise import Ramp
from engine.numerics.series import DAMPING, contour
from tests.helpers import law

PERIOD = 100.0
EXPONENTIAL = read_severity(law("exponential", scale=1))


@pytest.mark.parametrize("first", [0, 2])
def test_cell_moments_match_quadrature_across_a_kink_and_a_jump(first):
    """A gamma claim is limited to 1.7. Its density is infinite at zero."""
    severity = read_severity(law("gamma", shape=0.5, scale=2)).mapped(Ramp.layer(limit=1.7))
    step = 0.5

    def moment(order, cell):
        def integrand(v):
            return special.gammaincc(0.5, (cell + 0.5 + v) * step / 2) * v**order

        top = np.clip(1.7 / step - cell - 0.5, -0.5, 0.5)
        return integrate.quad(integrand, -0.5, top, epsabs=1e-13, epsrel=1e-13)[0]

    expected = [[moment(order, first + cell) for cell in range(5)] for order in range(3)]
    assert cell_moments(severity, step, 5, 3, first) == pytest.approx(np.array(expected), abs=1e-12)


@pytest.mark.parametrize(("shape", "terms"), [(0.2, 64), (3.0, 512), (3.0, 8192)])
def test_the_drop_of_a_gamma_claim_has_its_closed_form(shape, terms):
    """The drop is 1 - E[exp(-s X)]. Long transforms are computed in a different order from short ones."""
    expected = 1 - (1 + contour(PERIOD, terms)) ** -shape
    severity = read_severity(law("gamma", shape=shape, scale=1))
    assert np.abs(claim_drop(severity, PERIOD, terms) - expected).max() < 1e-12


def test_the_drop_of_a_claim_far_smaller_than_a_cell_keeps_its_digits():
    s = contour(1e15, 64)
    assert claim_drop(EXPONENTIAL, 1e15, 64) == pytest.approx(s / (1 + s), rel=1e-12, abs=0)


@pytest.mark.parametrize(("count", "terms"), [(0, 64), (5, 64), (64, 2048), (200, 64), (200, 1024)])
def test_the_drop_of_atoms_is_their_direct_sum_with_claims_capped_at_the_period(count, terms):
    """The numbers of atoms and of terms choose between the ways of computing it."""
    rng = np.random.default_rng(1)
    amounts = rng.lognormal(2, 2, count)
    masses = rng.random(count) / max(count, 1)
    expected = -np.expm1(-contour(PERIOD, terms)[:, None] * np.minimum(amounts, PERIOD)) @ masses
    assert np.abs(claim_drop(Severity((), amounts, masses), PERIOD, terms) - expected).max() < 1e-12


def test_a_weighted_transform_has_a_factor_of_x():
    expected = 1 / (1 + contour(PERIOD, 64)) ** 2
    assert survival_transform(EXPONENTIAL, PERIOD, DAMPING, 64, weighted=True) == pytest.approx(expected, abs=1e-14)


def test_a_transform_over_a_share_of_the_period_stops_there():
    rates = 1 + contour(8.0, 64)
    expected = -np.expm1(-2 * rates) / rates
    assert survival_transform(EXPONENTIAL, 8.0, DAMPING, 64, share=0.25) == pytest.approx(expected, abs=1e-14)


def test_a_caller_cannot_spoil_a_cached_transform():
    survival_transform(EXPONENTIAL, PERIOD, DAMPING, 32)[:] = 0
    assert survival_transform(EXPONENTIAL, PERIOD, DAMPING, 32) == pytest.approx(1 / (1 + contour(PERIOD, 32)))
