"""Tests of the FFT with exponential tilting, against the closed forms of a geometric and of a Poisson law.

Tilting damps the mass that a plain FFT would wrap round from past the end of its lattice onto the start.
"""

import math

import numpy as np
import pytest
from scipy import stats

from engine.numerics.tilted_fft import TiltedFFT


def test_the_transform_is_the_generating_function_inside_the_unit_circle():
    tilted = TiltedFFT(64, 40.0)
    z = np.exp(-tilted.exponents())
    assert np.abs(z) == pytest.approx(math.exp(-40 / 64))
    assert tilted.forward(0.5 ** np.arange(1, 65)) == pytest.approx(0.5 / (1 - 0.5 * z), rel=1e-13)
    assert tilted.one_minus_z() == pytest.approx(1 - z, rel=1e-14)


@pytest.mark.parametrize("tilt", [0.0, 5.0, 15.0])
def test_the_mass_that_wraps_round_is_damped_by_the_tilt(tilt):
    """A Poisson law with a mean of 30 has over a third of its mass past 32 points."""
    tilted = TiltedFFT(32, tilt)
    masses = tilted.inverse(np.exp(-30 * tilted.one_minus_z()), 32)
    wrapped = sum(stats.poisson.pmf(np.arange(32) + 32 * turn, 30) * math.exp(-tilt * turn) for turn in range(4))
    assert masses == pytest.approx(wrapped, abs=1e-14)


def test_each_row_is_transformed_by_itself_and_comes_back():
    rows = np.random.default_rng(1).random((3, 20))
    tilted = TiltedFFT(50, 10.0)
    assert tilted.inverse(tilted.forward(rows), 20) == pytest.approx(rows, rel=1e-11)
    assert tilted.inverse(tilted.forward(rows[1, :7]), 7) == pytest.approx(rows[1, :7], rel=1e-12)
