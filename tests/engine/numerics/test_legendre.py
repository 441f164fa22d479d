"""The operations on polynomials are held to closed forms, for the exponential function that they stand for."""

import numpy as np
import pytest

from engine.numerics import legendre


def exponential(rate, size):
    return np.exp(-rate * legendre.points(size)) @ legendre.fitting(size)


@pytest.mark.parametrize(("rate", "size"), [(0.5, 16), (12.0, 32), (150.0, 96)])
@pytest.mark.parametrize("scale", [1e-7, 0.01, 0.3, 40.0])
def test_transforms_are_right_to_rounding_at_any_frequency(rate, size, scale):
    z = scale * (30 + 2j * np.pi * np.arange(1000))
    transform = legendre.times_real(exponential(rate, size), legendre.transforms(z, size))
    assert np.abs(transform + np.expm1(-z - rate) / (z + rate)).max() < 2e-15


def test_convolution_of_two_exponentials():
    within, onward = legendre.convolutions(exponential(1.0, 24))
    u = np.linspace(0, 1, 7)
    values = legendre.values_at(u, 24)
    assert exponential(3.0, 24) @ within @ values == pytest.approx((np.exp(-u) - np.exp(-3 * u)) / 2, abs=1e-13)
    past_one = np.exp(-1 - u) * (np.exp(-2 * u) - np.exp(-2)) / 2
    assert exponential(3.0, 24) @ onward @ values == pytest.approx(past_one, abs=1e-13)


def test_a_restriction_keeps_the_mass_of_its_part():
    part = exponential(2.0, 24) @ legendre.restriction(0.2, 0.7, 24)
    assert legendre.integrals_to(np.array([0.4, 1.0]), part) == pytest.approx((np.exp(-0.4) - np.exp([-0.8, -1.4])) / 2)
