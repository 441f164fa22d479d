"""Tests of quadrature and polynomial approximation on adaptive panels, against closed forms."""

import numpy as np
import pytest

from engine.numerics.panels import Panels, nodes, refine

END = 200.0


@pytest.fixture(scope="module")
def decay():
    """Return exp(-x) from 0 to END, on panels that were refined from a single one."""
    return Panels.fit(lambda x: np.exp(-x), refine(lambda x: np.exp(-x), np.array([0.0, END])))


def test_gauss_nodes_are_exact_below_twice_their_order():
    left, right = np.array([0.0, -1.0, 2.0]), np.array([1.0, 3.0, 2.0])
    x, weights = nodes(left, right, 4)
    assert (weights * x**7).sum(axis=1) == pytest.approx((right**8 - left**8) / 8, rel=1e-13)


@pytest.mark.parametrize("count", [20, 2000])
def test_values_and_integrals_keep_their_digits_far_into_the_tail(decay, count):
    """Few points and many are evaluated in different ways."""
    x = np.linspace(0.01, 150, count)
    assert decay(x) == pytest.approx(np.exp(-x), rel=1e-10, abs=0)
    assert decay.integral_above(x) == pytest.approx(np.exp(-x), rel=1e-10, abs=0)
    assert decay.integral_below(x) == pytest.approx(-np.expm1(-x), rel=1e-11, abs=0)


def test_nothing_is_integrated_outside_the_edges(decay):
    outside = np.array([-5.0, END + 5])
    assert decay.integral_below(outside) == pytest.approx([0, 1], rel=1e-13, abs=0)
    assert decay.integral_above(outside) == pytest.approx([1, 0], rel=1e-13, abs=0)


def test_the_fourier_transform_is_right_however_fast_the_wave(decay):
    t = np.append(0, np.geomspace(1e-6, 1e9, 120))
    assert decay.fourier(t) == pytest.approx(1 / (1 - 1j * t), rel=1e-10, abs=1e-16)


def test_a_polynomial_needs_no_more_panels():
    assert refine(lambda x: 1 + x**9, np.array([0.0, 1.0])).tolist() == [0, 1]


def test_panels_close_in_on_a_jump_and_then_stop():
    edges = refine(lambda x: 1.0 + (x > 0.3), np.array([0.0, 1.0]))
    assert np.abs(edges - 0.3).min() < 1e-13
    assert edges.size < 60


def test_noise_is_ignored_below_the_floor_and_otherwise_only_uses_up_the_budget():
    rng = np.random.default_rng(1)

    def noisy(x):
        return 1 + 1e-6 * rng.random(x.shape)

    assert refine(noisy, np.array([0.0, 1.0]), floor=1e-5).size == 2
    assert 20 < refine(noisy, np.array([0.0, 1.0]), max_panels=100).size <= 102
