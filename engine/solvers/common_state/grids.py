"""The two grids on which the solver over common states transforms the risks' tails, and recovers that of their sum.

A `SeriesGrid` takes Laplace transforms and inverts them by a Fourier series, which suits a smooth sum. A `LatticeGrid`
rounds each loss to a lattice and uses the FFT, whose error is bounded however the sum is shaped. Both measure a loss
from its least value and cut it off at a `cap`, which changes no tail of the sum below that. Both have these members:

    low, high        the amounts between which results can be read
    cuts             the amounts between which a tail is integrated, with so many `gauss_points`
    places           the evenly spaced amounts onto which `spreading` moves such an integral
    transform        the transform of masses on the places, at so many `terms`
    s                for each term, the factor such that 1 - the transform of a loss = s x the transform of its tail
    shift            the factor such that s x the transform of the stop-loss premium = mean - shift x that of the tail
    recovered        the function that has a given transform
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from engine.core.figure import number_text
from engine.distributions.tail_table import DEGREE
from engine.numerics import Array
from engine.numerics.lagrange import interpolation
from engine.numerics.sequences import index_below
from engine.numerics.series import ALIASING, DAMPING, Evaluation, Series, contour
from engine.numerics.tilted_fft import TiltedFFT

# The lowest amount at which a series is read, and its cap, as multiples of the highest. They keep the readings far
# enough from the corners that the tail has at zero and at the cap.
_LOW = 0.38
_CAP = 1.5
# So many of a series' shortest waves lie between two cuts. The Gauss points follow them to within rounding.
_WAVES_PER_CUT = 2.5
# The places that one mass is spread over, and the places in a period for each term. Together they are good to 1e-12 at
# the frequencies that the series' filter passes.
_SPREAD = 12
_PLACES_PER_TERM = 8
# The tilt of a lattice's FFT, whose aliasing is then 2e-8 of the tail.
_TILT = 18.0


class SeriesGrid:
    """A Fourier series of so many `terms`. It is read up to `high`, where it magnifies rounding by exp(`growth`).

    `resolution` is the length of the shortest wave that it passes.
    """

    gauss_points = DEGREE
    shift = 1.0

    def __init__(self, high: float, growth: float, terms: int) -> None:
        self.low = _LOW * high
        self.high = high
        self.cap = _CAP * high
        self.terms = terms
        self.period = high * DAMPING / growth
        self.s = contour(self.period, terms)
        self.resolution = 2 * self.period / terms
        self.cuts = np.linspace(0, self.cap, 1 + math.ceil(self.cap / self.period * terms / _WAVES_PER_CUT))
        self._size = _PLACES_PER_TERM * terms
        count = math.ceil(self._size * self.cap / self.period) + _SPREAD
        self.places = np.arange(-_SPREAD, count) * (self.period / self._size)
        self._tilted = TiltedFFT(self._size, DAMPING)
        self._from_first_place = np.exp(_SPREAD * self._tilted.exponents(0, terms))  # which lies below zero

    def describe(self) -> str:
        return f"transform inversion, {self.terms:,} terms"

    def spreading(self, x: Array, weights: Array) -> Array:
        """Return the sparse matrix that weights values at the amounts x, and moves them onto the places."""
        positions = x * (self._size / self.period) + _SPREAD
        return interpolation(positions, self.places.size, _SPREAD, weights).T

    def transform(self, masses: Array) -> Array:
        """Return the transform of each column of masses on the places, as a row."""
        return self._tilted.forward(masses.T)[:, : self.terms] * self._from_first_place

    def recovered(self, transform: Array, noise: Array, has_jumps: bool = False, is_premium: bool = False) -> Recovered:
        """Return the function with this transform, whose rounding is `noise`. Small jumps widen its stated error."""
        return _FromSeries(Series(self.period, transform, noise), has_jumps)


class LatticeGrid:
    """A lattice of `count` points a `step` apart, at whose end rounding is magnified by exp(`growth`).

    Each loss is shared between the two points round it, so as to keep its mean. That moves the sum of the losses by at
    most `displacement` steps, which is zero if they all lie on the lattice.
    """

    gauss_points = 2

    def __init__(self, step: float, count: int, growth: float, displacement: int) -> None:
        self.step = step
        self.displacement = displacement
        self.cap = step * count
        self.low = 0.0 if self.is_exact else self.cap / 4
        self.high = self.cap - (displacement + 2) * step
        self.cuts = step * np.arange(count + 1)
        self.places = self.cuts[:-1]
        self._tilted = TiltedFFT(fft.next_fast_len(math.ceil(count * _TILT / growth), real=True), _TILT)
        exponents = self._tilted.exponents()
        self.s = -np.expm1(-exponents) / step
        self.shift = np.exp(-exponents)
        self.terms = exponents.size

    @staticmethod
    def terms_for(count: float, growth: float) -> float:
        """Return about how many terms a lattice of so many points would have."""
        return count * _TILT / growth / 2

    @property
    def is_exact(self) -> bool:
        return not self.displacement

    def describe(self) -> str:
        kind = f"exact on multiples of {number_text(self.step)}" if self.is_exact else "FFT"
        return f"{kind}, {self.places.size:,} points"

    def spreading(self, x: Array, weights: Array) -> Array:
        """Return the sparse matrix that weights values at the amounts x, and moves each to the place below it."""
        return interpolation(x / self.step, self.places.size, 1, weights).T

    def transform(self, masses: Array) -> Array:
        """Return the transform of each column of masses on the places, as a row."""
        return self._tilted.forward(masses.T)

    def recovered(self, transform: Array, noise: Array, has_jumps: bool = False, is_premium: bool = False) -> Recovered:
        """Return the function with this transform. A stop-loss premium is straight between points, and a tail flat."""
        values = self._tilted.inverse(transform, self.places.size) / self.step
        total_noise = min(noise.sum(), 6 * math.sqrt(noise @ noise))  # all of one sign, or six standard deviations
        rounding = total_noise / noise.size / self.step / self._tilted.damping(values.size)
        aliasing = 2 * math.exp(-_TILT) * np.abs(values)
        return _FromLattice(self, values, rounding + aliasing, is_premium)


@dataclass(frozen=True, eq=False)
class _FromSeries:
    """A function that is read from a Fourier `series`. Calling it gives a value with its errors."""

    series: Series
    has_jumps: bool

    def value(self, y: Array | float) -> Array:
        return self.series.value(y)

    def size(self, y: Array | float) -> Array:
        """Return a bound on the absolute value near y, for a function that is itself an error."""
        return self.series.size(y)

    def __call__(self, y: Array | float) -> Evaluation:
        """The series' aliasing is counted as rounding, since the caller keeps that field for another error."""
        reading = self.series(y, self.has_jumps)
        return reading._replace(rounding=reading.rounding + 2 * ALIASING * np.abs(reading.value))


@dataclass(frozen=True, eq=False)
class _FromLattice:
    """A function with these `values` and `errors` on a lattice. It is read in the same ways as `_FromSeries`."""

    grid: LatticeGrid
    values: Array
    errors: Array
    is_premium: bool

    def value(self, y: Array | float) -> Array:
        if self.is_premium:
            return np.asarray(np.interp(y, self.grid.places, self.values))
        if self.grid.is_exact:
            return self.values[self._index(y)]
        # After rounding, the value on a point is the tail's mean over the step above that point.
        return np.asarray(np.interp(y - self.grid.step / 2, self.grid.places, self.values))

    def size(self, y: Array | float) -> Array:
        return np.abs(self.value(y))

    def __call__(self, y: Array | float) -> Evaluation:
        """The error of truncation is what the function can change by when the sum is displaced."""
        value = self.value(y)
        reach = self.grid.displacement * self.grid.step
        if self.is_premium:  # it is convex, so a displacement with mean zero adds no more than it bends
            change = np.abs(self.value(y - reach) + self.value(y + reach) - 2 * value)
        else:
            change = np.maximum(*(np.abs(self.values[self._index(y + side)] - value) for side in (-reach, reach)))
        return Evaluation(value, truncation=change, rounding=self.errors[self._index(y)])

    def _index(self, y: Array | float) -> Array:
        return np.clip(index_below(y, self.grid.step), 0, self.values.size - 1)


Grid = SeriesGrid | LatticeGrid
Recovered = _FromSeries | _FromLattice
