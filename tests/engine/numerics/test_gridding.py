"""Tests of the fast Fourier sums over points that lie on no lattice, against the same sums taken directly."""

import math

import numpy as np
import pytest

from engine.numerics.gridding import fourier_sums


def direct_sums(places, weights, terms):
    return np.exp(-2j * math.pi * np.arange(terms)[:, None] * places) @ weights


@pytest.mark.parametrize(("count", "terms"), [(300, 256), (9000, 32)])
def test_the_sums_are_within_the_stated_share_of_the_total_weight(count, terms):
    """The 9,000 points take more than one chunk."""
    rng = np.random.default_rng(2)
    places = rng.random(count)
    weights = rng.dirichlet(np.ones(count))
    assert fourier_sums(places, weights, terms) == pytest.approx(direct_sums(places, weights, terms), abs=2e-12)


@pytest.mark.parametrize("place", [0.0, 1e-300, 0.25, 0.618, 1 - 1e-16, 1.0])
def test_one_point_is_within_the_stated_errors_even_at_an_end(place):
    """With one point no errors cancel, so this is the worst case."""
    places = np.array([place])
    errors = np.abs(fourier_sums(places, np.ones(1), 256) - direct_sums(places, np.ones(1), 256))
    assert errors.max() < 2e-11
    assert errors[:128].max() < 2e-12


def test_no_points_give_zeros():
    assert fourier_sums(np.empty(0), np.empty(0), 16).tolist() == [0] * 16
