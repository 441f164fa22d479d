"""Tests of the means of functions of a standard normal variable, and of their stated errors, against closed forms."""

import math

import numpy as np
import pytest
from scipy import special, stats

from engine.numerics.normal_mean import normal_mean

# Each function with its exact mean.
SMOOTH = {
    "exponential": (np.exp, math.exp(0.5)),
    "mostly past the usual scores": (lambda u: np.exp(4 * u), math.exp(8)),
    "probit": (lambda u: special.ndtr(u - 3), special.ndtr(-3 / math.sqrt(2))),
}
ROUGH = {
    "jump": (lambda u: 1.0 * (u > 0.3), special.ndtr(-0.3)),
    "far jump": (lambda u: 1.0 * (u > 6.1), special.ndtr(-6.1)),
    "corner": (lambda u: np.maximum(u - 1.1, 0), stats.norm.pdf(1.1) - 1.1 * special.ndtr(-1.1)),
    "sudden rise": (lambda u: special.ndtr(200 * (u - 1)), special.ndtr(-200 / math.hypot(200, 1))),
    "staircase": (lambda u: np.floor(np.clip(2.7 * u, 0, 4)), special.ndtr(-np.arange(1, 5) / 2.7).sum()),
}


def mean_of(function, budget=3000, noise=0.0):
    """Return a function's mean to a relative 1e-8, its stated error, and the number of scores that were tried."""
    scores = []

    def values(u):
        scores.extend(u)
        return np.array([[function(u)], [np.full(u.size, noise)]])

    (mean,), (error,) = normal_mean(values, lambda means: 1e-8 * np.abs(means), budget)
    return mean, error, len(scores)


@pytest.mark.parametrize("name", SMOOTH)
def test_a_smooth_function_needs_few_values(name):
    function, truth = SMOOTH[name]
    mean, error, tried = mean_of(function)
    assert abs(mean - truth) <= error < 2e-8 * truth
    assert tried < 100


@pytest.mark.parametrize("name", ROUGH)
def test_jumps_and_corners_are_followed_to_the_tolerance(name):
    function, truth = ROUGH[name]
    mean, error, _ = mean_of(function)
    assert abs(mean - truth) <= error < 2e-8 * truth


@pytest.mark.parametrize("budget", [30, 60, 150])
@pytest.mark.parametrize("name", ROUGH)
def test_a_small_budget_is_kept_and_the_error_still_covers_the_truth(name, budget):
    function, truth = ROUGH[name]
    mean, error, tried = mean_of(function, budget)
    assert abs(mean - truth) <= error
    assert tried <= budget + 20


def test_the_errors_of_the_values_are_passed_on():
    mean, error, _ = mean_of(lambda u: np.exp(u) + 1e-4, noise=1e-4)
    assert abs(mean - math.exp(0.5)) <= error < 3e-4


def test_a_function_that_is_zero_has_no_error():
    assert mean_of(np.zeros_like)[:2] == (0, 0)


def test_each_of_several_functions_meets_its_own_tolerance():
    functions, truths = zip(*SMOOTH.values(), *ROUGH.values(), strict=True)

    def values(u):
        rows = np.array([function(u) for function in functions])
        return np.array([rows, np.zeros_like(rows)])

    means, errors = normal_mean(values, lambda means: 1e-6 * means, 3000)
    assert np.all(np.abs(means - truths) <= errors)
    assert np.all(errors < 2e-6 * means)
