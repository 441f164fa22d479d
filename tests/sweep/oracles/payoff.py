"""Insurance terms as exact functions, for the sweep's oracles.

A deductible, a limit, a share and inflation each turn a loss x into a payment f(x). Every such f is continuous,
piecewise linear and non-decreasing, with f(0) = 0, and so is one applied after another. All the arithmetic is in
fractions, so that a loss that meets a limit exactly is seen to.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tests.sweep.oracles.exact import typed


class Piece(NamedTuple):
    """A straight piece of a payoff. It has `value` at `start`, and keeps its `slope` up to `end`, which may be ∞."""

    start: Fraction
    end: Fraction | float
    value: Fraction
    slope: Fraction

    @property
    def end_value(self):
        return self.value + self.slope * (self.end - self.start)

    def solve(self, y):
        """Return the x at which the piece has the value y."""
        return self.start + (y - self.value) / self.slope


class Payoff:
    """A piecewise-linear function f, which bends only at its `knots`. Payoffs can be added and subtracted.

    `values` holds f at each knot, and `slopes` holds its slope after each. The first knot is 0.
    """

    def __init__(self, function, knots):
        self.function = function
        self.knots = sorted({Fraction(0), *knots} - {math.inf})
        self.values = [function(knot) for knot in self.knots]
        ends = [*self.knots[1:], self.knots[-1] + 1]
        self.slopes = [(function(b) - function(a)) / (b - a) for a, b in zip(self.knots, ends, strict=True)]

    def __call__(self, x):
        return self.function(x)

    def __add__(self, other):
        return Payoff(lambda x: self(x) + other(x), self.knots + other.knots)

    def __sub__(self, other):
        return Payoff(lambda x: self(x) - other(x), self.knots + other.knots)

    def then(self, outer):
        """Return the payoff outer(f(x))."""
        return Payoff(lambda x: outer(self(x)), self.knots + [self.last_at(knot) for knot in outer.knots])

    def rising_pieces(self):
        """Return the pieces that are not flat, from left to right."""
        ends = [*self.knots[1:], math.inf]
        return [piece for piece in map(Piece, self.knots, ends, self.values, self.slopes) if piece.slope]

    def last_at(self, y):
        """Return the largest x with f(x) ≤ y, or infinity if f never exceeds y."""
        return next((piece.solve(y) for piece in self.rising_pieces() if y < piece.end_value), math.inf)

    def first_at(self, y):
        """Return the least x with f(x) ≥ y, or infinity if f never reaches y."""
        if y == 0:
            return Fraction(0)
        return next((piece.solve(y) for piece in self.rising_pieces() if y <= piece.end_value), math.inf)

    def inverse(self, y):
        """Return `last_at` for an array of floats, none of which is the value at a knot."""
        x = np.full(y.shape, math.inf)
        for piece in reversed(self.rising_pieces()):
            on_piece = float(piece.start) + (y - float(piece.value)) / float(piece.slope)
            x = np.where(y < float(piece.end_value), on_piece, x)
        return x

    def of(self, amounts):
        """Return f of each amount in an exact vector. Each knot adds its change of slope times the excess over it."""
        total = amounts * self.slopes[0]
        for knot, before, after in zip(self.knots[1:], self.slopes, self.slopes[1:], strict=False):
            if after != before:
                total += amounts.excess(knot) * (after - before)
        return total.reduced()


def band(start=0, width=None, share=1):
    """Return the payoff of a layer, share × min(max(x − start, 0), width). With no width it is unlimited."""
    start = typed(start)
    share = typed(share)
    width = math.inf if width is None else typed(width)
    return Payoff(lambda x: share * min(max(x - start, 0), width), [start, start + width])


def policy(deductible=0, limit=None, share=1, inflation=0):
    """Return what a policy pays on a claim, which is inflated before the other terms apply."""
    return band(share=1 + typed(inflation)).then(band(deductible, limit, share))


WHOLE = band()  # f(x) = x
NOTHING = band(share=0)  # f(x) = 0
