"""Tests of the arithmetic that keeps amounts as the decimals that were typed, against Python's exact decimals."""

import math
from decimal import Decimal

import numpy as np
import pytest

from engine.numerics import EPS
from engine.numerics.decimals import as_typed, difference, rounded


def random_decimals(seed, limit, places):
    """Return an array of exact decimals with so many places, whose digits make a whole number below the limit."""
    return np.array([Decimal(int(n)).scaleb(-places) for n in np.random.default_rng(seed).integers(1, limit, 1000)])


def test_cents_times_a_rate_are_the_exact_decimal():
    amounts = random_decimals(1, 10**9, 2)
    rates = random_decimals(2, 2000, 3)
    assert np.array_equal(as_typed(amounts.astype(float) * rates.astype(float)), (amounts * rates).astype(float))


def test_a_difference_of_close_amounts_is_the_exact_decimal():
    amounts = random_decimals(3, 10**11, 2)
    gaps = random_decimals(4, 1000, 2)
    assert np.array_equal(difference((amounts + gaps).astype(float), amounts.astype(float)), gaps.astype(float))


def test_amounts_that_differ_only_by_rounding_have_no_difference():
    assert difference(100_000 * 1.1, 110_000) == 0
    assert difference(1 + 1e-12, 1) == 1e-12


def test_other_numbers_are_moved_by_no_more_than_a_few_roundings():
    values = np.exp(np.random.default_rng(5).uniform(-700, 700, 2000))
    assert np.all(np.abs(as_typed(values) - values) <= 4 * EPS * values)
    assert as_typed(math.pi) == math.pi


def test_zero_and_what_is_not_finite_pass_through():
    values = np.array([0.0, 5e-324, -math.inf, math.inf, math.nan])
    assert np.array_equal(as_typed(values), values, equal_nan=True)
    assert difference(math.inf, 5.0) == math.inf
    assert difference(0.0, 0.0) == 0


@pytest.mark.parametrize(
    ("value", "expected"), [(1234.5, 1200), (0.04567, 0.046), (0, 1), (-5, 1), (math.inf, 1), (math.nan, 1)]
)
def test_a_suggested_value_has_two_digits_or_is_one(value, expected):
    assert rounded(value) == expected
