"""Tests of the search for the amount that a loss exceeds with a given chance, on tails with known quantiles.

A tail is a function from an amount to a `Figure`, which holds the chance of exceeding it and that chance's error.
"""

import math

import numpy as np
import pytest

from engine.core.figure import Figure
from engine.numerics.quantiles import amount_exceeded, bracket, with_error

NO_BOUNDS = (0.0, math.inf)


def staircase(amount):
    """The tail of a loss that is 1, 2 or 10 with the chances 0.5, 0.3 and 0.2."""
    for atom, chance_before in ((1, 1.0), (2, 0.5), (10, 0.2)):
        if amount < atom:
            return Figure(chance_before)
    return Figure(0.0)


@pytest.mark.parametrize("guess", [1e-200, 1e-3, 1.0, 1e200])
@pytest.mark.parametrize("scale", [1e-100, 1.0, 1e100])
def test_a_pareto_quantile_is_found_from_any_guess_at_any_scale(guess, scale):
    located = amount_exceeded(lambda x: Figure(scale / (scale + x)), 0.005, guess, NO_BOUNDS, 1e-13)
    assert located.amount == pytest.approx(199 * scale, rel=1e-12)


def test_a_narrow_law_far_from_zero_is_searched_from_its_lower_bound():
    trials = []

    def tail(amount):
        trials.append(amount)
        return Figure(math.exp(1e9 - amount))

    located = amount_exceeded(tail, 0.01, 1e9 + 1, (1e9, math.inf), 1e-15)
    assert located.amount == pytest.approx(1e9 + math.log(100), abs=1e-5)
    assert min(trials) >= 1e9 and len(trials) < 25


@pytest.mark.parametrize(("chance", "atom"), [(0.9, 1.0), (0.5, 1.0), (0.3, 2.0), (0.2, 2.0), (0.01, 10.0)])
def test_a_quantile_on_a_listed_jump_is_exact(chance, atom):
    located = amount_exceeded(staircase, chance, 3.3, (0.0, 10.0), 1e-6, jumps=lambda _: np.array([1.0, 2.0, 10.0]))
    assert located.amount == atom


def test_the_bracket_ends_at_a_bound_that_the_amount_seems_to_pass():
    assert bracket(lambda _: 1, 1.0, (0.0, 50.0), 2.0) == (50.0, 50.0)
    low, high = bracket(lambda _: -1, 1.0, NO_BOUNDS, 2.0)
    assert low == 0 and high < 1e-250


def test_the_error_of_a_quantile_is_the_error_of_the_tail_over_the_density():
    figure = with_error(lambda x: Figure(math.exp(-x), 1e-6), math.log(100), 0.01, 1e-9)
    assert 1e-4 <= figure.error <= 1.15e-4


def test_a_level_on_a_step_has_the_gap_after_it_as_its_error():
    """With any error in the tail, the 80% quantile may be the atom at 2 or the one at 10."""
    figure = with_error(lambda x: staircase(x) + Figure(0.0, 1e-12), 2.0, 0.2, 1e-9)
    assert figure.error == pytest.approx(8.0, rel=1e-10)
    assert with_error(staircase, 2.0, 0.3, 1e-9).error == 0
