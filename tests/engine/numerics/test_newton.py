"""Tests of minimisation within bounds by Newton steps, on functions whose minima are known."""

import math

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_hess

from engine.numerics.newton import minimise


def search(function, start, low=-50.0, high=50.0, **options):
    """Return the minimum from a start, with the same bounds on every variable."""
    size = len(start)
    return minimise(function, np.array(start, dtype=float), np.full(size, low), np.full(size, high), **options)


def test_the_end_of_rosenbrocks_valley_is_found_with_its_hessian():
    minimum = search(rosen, [-1.2, 1.0])
    assert minimum.converged
    assert minimum.x == pytest.approx([1, 1], abs=1e-4)
    assert minimum.hessian == pytest.approx(rosen_hess(minimum.x), rel=1e-5)


@pytest.mark.parametrize(("centre", "expected"), [([3, 0.5], [1, 0.5]), ([3, -3], [1, -1])])
def test_a_minimum_outside_the_bounds_is_sought_on_them(centre, expected):
    minimum = search(lambda x: float(((x - centre) ** 2).sum()), [9, 9], -1.0, 1.0)
    assert minimum.converged
    assert minimum.x == pytest.approx(expected, abs=1e-7)


def test_a_start_near_a_maximum_leads_downhill():
    assert search(lambda x: math.cos(x[0]), [0.01], 0.0, 6.0).x == pytest.approx([math.pi], abs=1e-6)


def test_a_step_to_where_the_function_is_undefined_is_shortened():
    minimum = search(lambda x: 10 * x[0] - math.log(x[0]) if x[0] > 0 else math.inf, [0.9])
    assert minimum.converged
    assert minimum.x == pytest.approx([0.1], abs=1e-6)


def test_a_variable_that_has_no_effect_is_left_alone():
    assert search(lambda x: (x[0] - 2) ** 2, [0, 7]).x == pytest.approx([2, 7], abs=1e-4)


def test_a_search_that_cannot_start_or_finish_says_so():
    assert not search(lambda x: math.inf, [0]).converged
    assert not search(rosen, [-1.2, 1.0], steps=3).converged
