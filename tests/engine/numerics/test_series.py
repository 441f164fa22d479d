"""Tests of the inversion of Laplace transforms by a Fourier series, on functions whose transforms have closed forms.

Each value must be within its stated error of the truth, once the aliasing that the caller adds is allowed for.
"""

import numpy as np
import pytest
from scipy import stats

from engine.numerics import EPS
from engine.numerics.series import ALIASING, LARGEST, SMALLEST, USABLE, Evaluation, Series, contour, filter_at

PERIOD = 10.0
AMOUNTS = PERIOD * np.linspace(*USABLE, 201)


def series_of(transform, terms=512, period=PERIOD):
    """Return the series of the function that has this transform, with a few roundings in each of its values."""
    values = transform(contour(period, terms))
    return Series(period, values, 8 * EPS * np.abs(values))


def covers(evaluation, truth, later=1.0):
    """Return whether the stated error reaches the truth, for a function that is at most `later` one period on."""
    return np.all(np.abs(evaluation.value - truth) <= evaluation.error + 1.01 * ALIASING * later)


@pytest.mark.parametrize("shape", [0.5, 1.0, 7.0])
def test_a_gamma_density_is_recovered_even_if_it_is_infinite_at_zero(shape):
    evaluation = series_of(lambda s: (1 + s) ** -shape, 2048)(AMOUNTS)
    assert covers(evaluation, stats.gamma(shape).pdf(AMOUNTS))
    assert evaluation.error.max() < 1e-10


@pytest.mark.parametrize("scale", [SMALLEST, 1.0, LARGEST])
def test_the_whole_range_of_amounts_can_be_read(scale):
    series = series_of(lambda s: scale / (1 + s * scale), 2048, PERIOD * scale)
    assert series.value(AMOUNTS * scale) == pytest.approx(np.exp(-AMOUNTS), abs=1e-11)


def test_a_series_can_be_integrated_and_differentiated():
    series = series_of(lambda s: 1 / (1 + s), 2048)
    assert series.times(1 / contour(PERIOD, 2048)).value(AMOUNTS) == pytest.approx(-np.expm1(-AMOUNTS), abs=1e-11)
    assert series.slope().value(AMOUNTS) == pytest.approx(-np.exp(-AMOUNTS), abs=1e-9)


def test_the_error_near_a_kink_is_covered_and_stays_local():
    """The function is max(y - 1.2, 0)."""
    evaluation = series_of(lambda s: np.exp(-1.2 * s) / s**2, 2048)(AMOUNTS)
    assert covers(evaluation, np.maximum(AMOUNTS - 1.2, 0), later=PERIOD + 1)
    assert evaluation.error[AMOUNTS > 1.7].max() < 1e-6 * evaluation.error.max()


def test_the_error_from_many_small_jumps_is_covered():
    jumps = np.sort(np.random.default_rng(1).uniform(0, 3, 1000))
    series = series_of(lambda s: np.exp(-s[:, None] * jumps).mean(axis=1) / s)
    evaluation = series(AMOUNTS, scattered=True)
    assert covers(evaluation, np.searchsorted(jumps, AMOUNTS) / jumps.size)
    assert evaluation.error.max() < 0.02


def test_the_size_of_a_wave_is_bounded_even_where_it_is_zero():
    """The function is sin(50 y), which is zero at y = pi / 2."""
    series = series_of(lambda s: 50 / (s**2 + 2500))
    assert series.value(np.pi / 2) == pytest.approx(0, abs=1e-6)
    assert series.size(np.pi / 2) > 0.9


def test_the_filter_falls_from_one_to_nothing():
    assert filter_at(np.array([0.0, 0.5, 1.0])) == pytest.approx([1, 0.5, 0], abs=EPS)


def test_errors_are_added_and_scaled_with_their_values():
    total = Evaluation(1.0, 0.5).plus(Evaluation(2.0, 0.25, 0.125, 1.0)).times(2)
    assert total == (6.0, 1.5, 0.25, 2.0)
    assert total.error == 3.75
