"""The two forms in which tails are transformed and recovered: a Fourier series, and a lattice.

Both take a loss from the start of its table and cut it off at `cap`, which changes no tail below that. In both, 1 minus
the loss's transform is s times that of its tail.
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

_LOW, _CAP = 0.38, 1.5  # of the highest amount at which a series is read: far enough from the corners at both ends
_WAVES = 2.5  # of the shortest kind between two cuts, which the Gauss points follow to rounding
_SPREAD, _FINENESS = (
    12,
    8,
)  # points that a mass is spread over, and points for each term: good to 1e-12 where it is heard
_TILT = 18.0  # of a lattice, whose aliasing is then 2e-8 of the tail


class Waves:
    """A series that is read from `low` to `high`, where it magnifies rounding by exp(`growth`)."""

    gauss, shift = DEGREE, 1.0

    def __init__(self, high: float, growth: float, terms: int) -> None:
        self.low, self.high, self.cap, self.terms = _LOW * high, high, _CAP * high, terms
        self.period = high * DAMPING / growth
        self.s, self.resolution = contour(self.period, terms), 2 * self.period / terms
        self.cuts = np.linspace(0, self.cap, 1 + math.ceil(self.cap / self.period * terms / _WAVES))
        self._size = _FINENESS * terms
        count = math.ceil(self._size * self.cap / self.period) + _SPREAD
        self.places = np.arange(-_SPREAD, count) * (self.period / self._size)
        self._tilted = TiltedFFT(self._size, DAMPING)
        self._turn = np.exp(_SPREAD * self._tilted.exponents(0, terms))  # since the places start below zero

    def describe(self) -> str:
        return f"transform inversion, {self.terms:,} terms"

    def spreading(self, x: Array, weights: Array) -> Array:
        """The sparse matrix that moves weighted values at these amounts onto the `places`."""
        positions = x * (self._size / self.period) + _SPREAD
        return interpolation(positions, self.places.size, _SPREAD, weights).T

    def transform(self, masses: Array) -> Array:
        """Of each column of masses at the places, as a row."""
        return self._tilted.forward(masses.T)[:, : self.terms] * self._turn

    def recovered(self, transform: Array, noise: Array, scattered: bool = False, premium: bool = False) -> Recovered:
        return _FromSeries(Series(self.period, transform, noise), scattered)


class Cells:
    """A lattice of `count` steps. Each loss is shared between its two neighbours so as to keep its mean, which moves
    their total by at most `blur` steps."""

    gauss = 2

    def __init__(self, step: float, count: int, growth: float, blur: int) -> None:
        self.step, self.blur, self.cap = step, blur, step * count
        self.low, self.high = self.cap / 4 * bool(blur), self.cap - (blur + 2) * step
        self.cuts, self._size = step * np.arange(count + 1), fft.next_fast_len(math.ceil(count * _TILT / growth), True)
        self.places, self._tilted = self.cuts[:-1], TiltedFFT(self._size, _TILT)
        turns = self._tilted.exponents()
        self.s, self.shift, self.terms = -np.expm1(-turns) / step, np.exp(-turns), turns.size

    @staticmethod
    def terms_for(count: float, growth: float) -> float:
        return count * _TILT / growth / 2

    def describe(self) -> str:
        kind = "FFT" if self.blur else f"exact on multiples of {number_text(self.step)}"
        return f"{kind}, {self.places.size:,} points"

    def spreading(self, x: Array, weights: Array) -> Array:
        return interpolation(x / self.step, self.places.size, 1, weights).T

    def transform(self, masses: Array) -> Array:
        return self._tilted.forward(masses.T)

    def recovered(self, transform: Array, noise: Array, scattered: bool = False, premium: bool = False) -> Recovered:
        """A `premium` runs straight between the points, and anything else is a step function."""
        values = self._tilted.inverse(transform, self.places.size) / self.step
        rounding = (
            min(noise.sum(), 6 * math.sqrt(noise @ noise)) / noise.size / self.step / self._tilted.damping(values.size)
        )
        return _FromLattice(self, values, rounding + 2 * math.exp(-_TILT) * np.abs(values), premium)


@dataclass(frozen=True, eq=False)
class _FromSeries:
    series: Series
    scattered: bool

    def value(self, y: Array | float) -> Array:
        return self.series.value(y)

    def size(self, y: Array | float) -> Array:
        return self.series.size(y)

    def __call__(self, y: Array | float) -> Evaluation:
        found = self.series(y, self.scattered)
        return found._replace(rounding=found.rounding + 2 * ALIASING * np.abs(found.value))


@dataclass(frozen=True, eq=False)
class _FromLattice:
    grid: Cells
    values: Array
    errors: Array
    premium: bool

    def value(self, y: Array | float) -> Array:
        if self.premium or self.grid.blur:
            return np.asarray(np.interp(y - self.grid.step / 2 * (not self.premium), self.grid.places, self.values))
        return self.values[self._index(y)]

    def size(self, y: Array | float) -> Array:
        return np.abs(self.value(y))

    def __call__(self, y: Array | float) -> Evaluation:
        value, reach = self.value(y), self.grid.blur * self.grid.step
        if self.premium:  # it is convex, so the blur adds no more than it bends
            moved = np.abs(self.value(y - reach) + self.value(y + reach) - 2 * value)
        else:
            moved = np.maximum(*(np.abs(self.values[self._index(y + side)] - value) for side in (-reach, reach)))
        return Evaluation(value, moved, 0.0, self.errors[self._index(y)])

    def _index(self, y: Array | float) -> Array:
        return np.clip(index_below(y, self.grid.step), 0, self.values.size - 1)


Grid = Waves | Cells
Recovered = _FromSeries | _FromLattice
