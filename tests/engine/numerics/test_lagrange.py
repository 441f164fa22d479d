"""Tests of Lagrange interpolation as a sparse matrix, on the polynomials for which it must be exact."""

import numpy as np
import pytest

from engine.numerics.lagrange import interpolation

SIZE = 12
POINTS = np.arange(SIZE, dtype=float)
# Random positions, with both ends and an inner point.
POSITIONS = np.append(np.random.default_rng(1).uniform(0, SIZE - 1, 40), [0, 5, SIZE - 1])


@pytest.mark.parametrize("order", [2, 3, 6, SIZE])
def test_a_polynomial_below_the_order_is_reproduced(order):
    polynomial = np.polynomial.Polynomial(np.random.default_rng(order).normal(size=order), domain=[0, SIZE - 1])
    assert interpolation(POSITIONS, SIZE, order) @ polynomial(POINTS) == pytest.approx(polynomial(POSITIONS), abs=1e-11)


def test_an_order_of_one_takes_the_point_below():
    assert np.array_equal(interpolation(POSITIONS, SIZE, 1) @ POINTS, np.floor(POSITIONS))


def test_a_row_uses_the_points_nearest_to_its_position():
    (row,) = interpolation(np.array([5.5]), SIZE, 4).toarray()
    assert row * 16 == pytest.approx([0, 0, 0, 0, -1, 9, 9, -1, 0, 0, 0, 0])


def test_the_transpose_spreads_masses_and_keeps_their_moments():
    masses = np.random.default_rng(2).random(POSITIONS.size)
    spread = interpolation(POSITIONS, SIZE, 4, masses).T @ np.ones(POSITIONS.size)
    assert spread @ np.vander(POINTS, 4) == pytest.approx(masses @ np.vander(POSITIONS, 4), rel=1e-13)


def test_no_positions_give_no_rows():
    assert interpolation(np.empty(0), SIZE, 4).shape == (0, SIZE)
