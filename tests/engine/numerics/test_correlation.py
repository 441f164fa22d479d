"""Tests of the repair of an impossible correlation matrix, against a published example and closed forms."""

import numpy as np
import pytest

from engine.numerics.correlation import nearest_correlations


def equicorrelated(size, correlation):
    return np.where(np.eye(size), 1.0, correlation)


def test_highams_example_has_his_answer():
    """The figures are from Higham (2002)."""
    nearest = nearest_correlations(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert nearest[np.triu_indices(3, 1)] == pytest.approx([0.7607, 0.1573, 0.7607], abs=2e-4)


@pytest.mark.parametrize("size", [3, 7])
def test_equal_correlations_are_raised_to_the_least_that_is_possible(size):
    expected = equicorrelated(size, -1 / (size - 1))
    assert nearest_correlations(equicorrelated(size, -0.9)) == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("matrix", [np.ones((1, 1)), equicorrelated(4, 0.35), equicorrelated(4, 1.0)])
def test_a_valid_matrix_is_left_alone_even_if_it_is_singular(matrix):
    assert np.array_equal(nearest_correlations(matrix), matrix)


@pytest.mark.parametrize("size", [4, 12, 40])
def test_the_result_is_valid_as_it_is_shown_to_four_places(size):
    nearest = nearest_correlations(equicorrelated(size, np.random.default_rng(size).uniform(-1, 1, (size, size))))
    assert np.array_equal(nearest, np.round(nearest.T, 4))
    assert np.all(np.diag(nearest) == 1)
    assert np.linalg.eigvalsh(nearest).min() > -1e-12
