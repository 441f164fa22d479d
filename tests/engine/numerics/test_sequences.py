"""Tests of the arithmetic on sequences and lattices, against exact sums, NumPy's direct routines and SciPy's laws."""

import math

import numpy as np
import pytest
from scipy import stats

from engine.numerics import sequences


@pytest.mark.parametrize("size", [0, 5, 4096, 4097, 10_240])
def test_a_running_sum_of_whole_numbers_is_exact_at_any_length(size):
    k = np.arange(size, dtype=float)
    assert np.array_equal(sequences.running_sum(k), k * (k + 1) / 2)


def test_the_rounding_of_a_running_sum_does_not_grow_with_its_length():
    """A plain cumulative sum is out by 1e-11 here."""
    assert sequences.running_sum(np.full(10**6, 0.1))[-1] == pytest.approx(1e5, rel=1e-13)


@pytest.mark.parametrize(("first", "second", "size"), [(5, 7, 20), (5, 7, 3), (3000, 100, 4000), (3000, 2500, 6000)])
def test_a_product_is_the_convolution_cut_or_padded_to_size(first, second, size):
    rng = np.random.default_rng(1)
    one, other = rng.random(first), rng.random(second)
    expected = np.append(np.convolve(one, other), np.zeros(size))[:size]
    assert sequences.product(one, other, size) == pytest.approx(expected, abs=1e-11)


def test_the_tiny_first_terms_of_a_long_product_keep_their_digits():
    """The sum of two Poisson counts is Poisson. The first of its masses is 1e-261."""
    k = np.arange(3000)
    masses = stats.poisson.pmf(k, 300)
    expected = stats.poisson.pmf(k[:600], 600)
    assert sequences.product(masses, masses, k.size)[:600] == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_product_with_zero_is_zero():
    assert sequences.product(np.zeros(4), np.ones(4), 6).tolist() == [0] * 6


@pytest.mark.parametrize("exponent", [0, 1, 2, 37])
def test_a_power_of_one_trial_is_binomial(exponent):
    expected = stats.binom.pmf(np.arange(30), exponent, 0.3)
    assert sequences.power(np.array([0.7, 0.3]), exponent, 30) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("count", [1, 2, 17, 1000])
def test_a_polynomial_matches_horners_rule_at_complex_points(count):
    rng = np.random.default_rng(2)
    coefficients = rng.random(count)
    z = rng.random((3, 5)) * np.exp(6j * rng.random((3, 5)))
    assert sequences.polynomial(coefficients, z) == pytest.approx(np.polyval(coefficients[::-1], z), abs=1e-13)


def test_cubic_interpolation_is_exact_for_a_cubic_out_to_both_ends():
    cubic = np.polynomial.Polynomial([2, -1, 0.5, 0.25])
    positions = np.linspace(0, 9, 50)
    assert sequences.cubic(cubic(np.arange(10.0)), positions) == pytest.approx(cubic(positions), rel=1e-13)


@pytest.mark.parametrize(
    ("amounts", "unit"),
    [
        ([0.1, 0.25, 0.1 + 0.2], 0.05),
        ([6e9, 1.5e10], 3e9),
        ([0.01, 12_345_678.91], 0.01),
        ([2 / 3, 1, 7 / 3], 1 / 3),
        ([4 * math.pi, 6 * math.pi], 2 * math.pi),
        ([math.e], math.e),
    ],
)
def test_the_largest_common_unit_is_found(amounts, unit):
    assert sequences.common_unit(np.array(amounts)) == pytest.approx(unit, rel=1e-15)


@pytest.mark.parametrize("amounts", [[], [1, math.pi, math.e], [1e-20, 1e20]])
def test_unrelated_amounts_have_no_common_unit(amounts):
    assert sequences.common_unit(np.array(amounts)) is None


def test_lattice_points_and_their_indices_survive_rounding():
    """In binary, 3 x 0.1 is above 0.3, and 0.3 / 0.1 is below 3."""
    assert sequences.multiples(np.array([3, 7]), 0.1).tolist() == [0.3, 0.7]
    assert sequences.multiples(3, 250.0) == 750
    assert sequences.index_below(np.array([0, 0.2999, 0.3, math.inf]), 0.1).tolist() == [0, 2, 3, 2**62]


def test_masses_are_shared_between_their_neighbouring_points():
    shared = sequences.shared_out(np.array([0.25, 2.0]), np.array([4.0, 5.0]), 6)
    assert shared.tolist() == [3, 1, 5, 0, 0, 0]
