"""Tests of the two root finders, on equations whose solutions are known."""

import math

import numpy as np
import pytest

from engine.numerics import EPS
from engine.numerics.roots import first_where, root


@pytest.mark.parametrize(
    ("function", "low", "high", "truth"),
    [
        (math.cos, 0, 3, math.pi / 2),
        (lambda x: x**19 - 3, 0, 9, 3 ** (1 / 19)),
        (lambda x: (x - 0.7) ** 3, 0, 5, 0.7),
        (lambda x: -1 if x < 0.3 else 1, 0, 1, 0.3),
        (lambda x: x - 3e-200, 0, 1e-190, 3e-200),
        (lambda x: x + 2, -9, 1, -2),
    ],
    ids=["smooth", "steep", "flat", "jump", "tiny", "negative"],
)
def test_a_change_of_sign_is_found_to_a_few_roundings(function, low, high, truth):
    assert root(function, low, high) == pytest.approx(truth, rel=10 * EPS, abs=0)


def test_a_smooth_function_takes_far_fewer_calls_than_bisection():
    trials = []

    def function(x):
        trials.append(x)
        return math.exp(x) - 5

    assert root(function, 0, 10) == pytest.approx(math.log(5), rel=1e-15)
    assert len(trials) < 16


def test_without_a_change_of_sign_the_better_end_is_returned():
    assert root(lambda x: x + 1, 0, 5) == 0
    assert root(lambda x: x - 9, 0, 5) == 5
    assert root(lambda x: x - 5, 0, 5) == 5


@pytest.mark.parametrize("shape", [(), (1,), (3, 4), (500,)])
def test_the_very_first_float_is_found_at_any_scale(shape):
    """The number of elements sets how many trials each call makes."""
    thresholds = 10.0 ** np.random.default_rng(1).uniform(-299, 299, shape)
    assert np.array_equal(first_where(lambda x: x >= thresholds, shape), thresholds)


def test_a_condition_that_always_or_never_holds_gives_an_end_of_the_range():
    assert first_where(lambda x: x >= np.array([0, 5e-324, math.inf]), (3,)).tolist() == [0, 5e-324, 1e300]


def test_a_search_of_fewer_bits_errs_upwards():
    """Of 24 bits, 11 are the exponent's."""
    assert math.pi <= first_where(lambda x: x >= math.pi, (), 24) <= math.pi * (1 + 2.0**-13)
