"""Tests of the scrambled Sobol' points, against SciPy's and against the evenness that defines them."""

import numpy as np
import pytest
from scipy import stats

from engine.numerics.sobol import Sobol

# The coordinates that have their own direction numbers. Later ones are shuffled copies.
TABULATED = 37


def points(seed, coordinates, bits, blocks=1):
    """Return the first blocks of one scramble, with a row for each coordinate."""
    sobol = Sobol(np.random.default_rng(seed), coordinates, bits)
    return np.block([[sobol.coordinate(index, block) for block in range(blocks)] for index in range(coordinates)])


def occupied_boxes(rows, x_cells, y_cells):
    """Return, for each coordinate paired with the next, how many boxes of a grid on the unit square hold a point."""
    boxes = np.floor(rows[:-1] * x_cells) * y_cells + np.floor(rows[1:] * y_cells)
    return [np.unique(row).size for row in boxes]


@pytest.mark.parametrize("blocks", [1, 2, 8])
def test_every_coordinate_has_one_point_in_each_equal_interval(blocks):
    rows = points(1, TABULATED + 5, 5, blocks)
    count = rows.shape[1]
    assert np.all(np.sort(np.floor(rows * count), axis=1) == np.arange(count))
    assert rows.min() > 0 and rows.max() < 1


@pytest.mark.parametrize("x_cells", [2, 8, 32, 128, 512])
def test_pairs_of_coordinates_are_as_even_as_scipys(x_cells):
    """A scramble only permutes the boxes, so their number depends on the direction numbers alone."""
    plain = stats.qmc.Sobol(TABULATED, scramble=False).random_base2(10).T
    ours = points(2, TABULATED, 10)
    assert occupied_boxes(ours, x_cells, 1024 // x_cells) == occupied_boxes(plain, x_cells, 1024 // x_cells)


def test_a_coordinate_past_the_table_is_unrelated_to_the_one_that_it_copies():
    rows = points(3, TABULATED + 1, 10)
    assert np.unique(np.floor(rows[0] * 2) * 2 + np.floor(rows[TABULATED] * 2)).size == 4
    assert abs(np.corrcoef(rows[0], rows[TABULATED])[0, 1]) < 0.1


def test_an_integral_is_unbiased_and_far_closer_than_by_random_points():
    """The product of 2 u over three coordinates has a mean of 1. From 1,024 random points its sd would be 0.037."""
    estimates = np.array([(2 * points(seed, 3, 10)).prod(axis=0).mean() for seed in range(40)])
    assert 0 < estimates.std() < 0.003
    assert abs(estimates.mean() - 1) < 4 * estimates.std() / np.sqrt(estimates.size)


def test_a_seed_fixes_the_points_and_a_block_may_be_one_point():
    assert np.array_equal(points(4, 3, 0, blocks=16), points(4, 3, 4))
    assert not np.array_equal(points(5, 3, 4), points(4, 3, 4))
