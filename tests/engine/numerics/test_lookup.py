"""Tests of the fast linear interpolation in a table, against `np.interp`."""

import numpy as np
import pytest

from engine.numerics.lookup import Lookup


@pytest.mark.parametrize("cells", [1, 16, 5000])
@pytest.mark.parametrize("slack", [0.0, 1e-3])
def test_a_table_is_read_to_within_the_slack_and_is_level_past_its_ends(cells, slack):
    rng = np.random.default_rng(1)
    x = np.sort(rng.uniform(2, 5, 60))
    y = np.exp(x)
    points = np.concatenate([rng.uniform(1, 6, 2000), x, [-np.inf, np.inf]])
    assert Lookup(x, y, cells, slack)(points) == pytest.approx(np.interp(points, x, y), abs=slack + 1e-12)


@pytest.mark.parametrize("place", [0.5, 0.3, 0.337])
def test_a_jump_stays_sharp_whether_or_not_it_is_on_the_edge_of_a_cell(place):
    x = np.array([0, place, place + 1e-15, 1])
    lookup = Lookup(x, np.array([0.0, 0.0, 7.0, 7.0]), 10)
    assert lookup(place + np.array([-0.01, -1e-12, 1e-12, 0.01])).tolist() == [0, 0, 7, 7]


def test_a_table_of_one_point_is_a_constant():
    assert Lookup(np.zeros(1), np.array([3.0]), 8)(np.array([-1.0, 0.0, 0.4, 9.0])).tolist() == [3] * 4
