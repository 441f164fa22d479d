"""Policy, layer and annual terms, as continuous, piecewise-linear, non-decreasing functions with f(0) = 0."""

import math
from fractions import Fraction

import numpy as np

from tests.sweep.oracles.exact import typed


class Payoff:
    def __init__(self, function, knots):
        self.function, self.knots = function, sorted({Fraction(0), *knots} - {math.inf})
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
        return Payoff(lambda x: outer(self(x)), self.knots + [self.last_at(knot) for knot in outer.knots])

    def pieces(self):
        """Start, end, starting value and slope of each piece that rises."""
        pieces = zip(self.knots, [*self.knots[1:], math.inf], self.values, self.slopes, strict=True)
        return [piece for piece in pieces if piece[3]]

    def last_at(self, y):
        """sup {x: f(x) ≤ y}"""
        return next((a + (y - v) / s for a, b, v, s in self.pieces() if y < v + s * (b - a)), math.inf)

    def first_at(self, y):
        """inf {x: f(x) ≥ y}"""
        return y and next((a + (y - v) / s for a, b, v, s in self.pieces() if y <= v + s * (b - a)), math.inf)

    def inverse(self, y):
        """`last_at` for an array of floats, none of them on a corner."""
        x = np.full(y.shape, math.inf)
        for start, end, value, slope in reversed(self.pieces()):
            x = np.where(y < float(value + slope * (end - start)), float(start) + (y - float(value)) / float(slope), x)
        return x

    def of(self, amounts):
        """f of an exact vector, as a sum of ramps."""
        total = amounts * self.slopes[0]
        for knot, before, after in zip(self.knots[1:], self.slopes, self.slopes[1:], strict=False):
            if after != before:
                total += amounts.excess(knot) * (after - before)
        return total.reduced()


def band(start=0, width=None, share=1):
    """share × min(max(x − start, 0), width)"""
    start, share, width = typed(start), typed(share), math.inf if width is None else typed(width)
    return Payoff(lambda x: share * min(max(x - start, 0), width), [start, start + width])


def policy(deductible=0, limit=None, share=1, inflation=0):
    return band(share=1 + typed(inflation)).then(band(deductible, limit, share))


WHOLE, NOTHING = band(), band(share=0)
