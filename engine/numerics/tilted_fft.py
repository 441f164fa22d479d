"""The fast Fourier transform of masses on a lattice, with exponential tilting (Gruebel and Hermesmeier, 1999).

A plain FFT of M points treats the lattice as a circle, so any mass past point M wraps round onto the first points. That
is called aliasing. Tilting multiplies the mass at point j by exp(-theta j) before the transform, and divides by the
same after it. Mass that has wrapped round once is then damped by exp(-theta M). The price is that rounding errors at
point j grow by exp(theta j).

In other words, the generating function of the masses is evaluated at z = exp(-theta - 2 pi i k / M), which lies on a
circle inside the unit circle.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from engine.numerics import Array

# The longest array of damping factors that is kept for the next call. A longer one would hold megabytes.
_MOST_KEPT_POINTS = 2**18


class TiltedFFT:
    """A real FFT of `size` points, whose aliasing is damped by exp(-`tilt`). So the tilt is theta M."""

    def __init__(self, size: int, tilt: float) -> None:
        self.size = size
        self.tilt = tilt
        self._kept_damping = np.empty(0)

    @property
    def terms(self) -> int:
        """The number of frequencies in a transform."""
        return self.size // 2 + 1

    def forward(self, masses: Array) -> Array:
        """Return the generating function of the masses along the last axis. They may be fewer than the size."""
        return fft.rfft(masses * self.damping(masses.shape[-1]), self.size)

    def inverse(self, transform: Array, count: int) -> Array:
        """Return the first `count` masses that have this generating function along its last axis."""
        return fft.irfft(transform, self.size)[..., :count] / self.damping(count)

    def damping(self, count: int) -> Array:
        """Return exp(-theta j) for the first `count` points."""
        damping = self._kept_damping
        if count > damping.size:
            damping = np.exp(-self.tilt / self.size * np.arange(count))
            if count <= _MOST_KEPT_POINTS:
                self._kept_damping = damping
        return damping[:count]

    def exponents(self, start: int = 0, stop: int | None = None) -> Array:
        """Return -log z at each frequency, or at those from `start` to just before `stop`."""
        frequencies = np.arange(start, self.terms if stop is None else stop)
        return (self.tilt + 2j * math.pi * frequencies) / self.size

    def one_minus_z(self) -> Array:
        """Return 1 - z at each frequency, with all its digits even where z is near 1."""
        return -np.expm1(-self.exponents())
