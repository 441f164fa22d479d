"""Arithmetic on amounts as they were typed, so that ties are ties."""

import math
from fractions import Fraction

import numpy as np

TIE = 1e-14  # a float this close to an atom, relatively, is the nearest that a user can come to typing it
THIRDS = {1 / 3: Fraction(1, 3), 2 / 3: Fraction(2, 3)}
LARGEST_INTEGER = 2**62


def typed(number):
    return THIRDS.get(number) or Fraction(str(number))


def common_unit(amounts):
    """The largest fraction of which all the amounts are multiples."""
    top, bottom = math.gcd(*(a.numerator for a in amounts)), math.lcm(*(a.denominator for a in amounts))
    return Fraction(top or 1, bottom)


class Exact:
    """A vector of amounts: integers times one rational unit."""

    def __init__(self, integers, unit):
        self.integers, self.unit = integers, unit

    @classmethod
    def of(cls, amounts):
        unit = common_unit(amounts)
        return cls(np.array([int(amount / unit) for amount in amounts], dtype=np.int64), unit)

    def __getitem__(self, rows):
        return Exact(self.integers[rows], self.unit)

    def __mul__(self, factor):
        return Exact(self.integers * ((factor > 0) - (factor < 0)), self.unit * (abs(factor) or 1))

    def __add__(self, other):
        unit = common_unit([self.unit, other.unit])
        return Exact(self._in(unit) + other._in(unit), unit)

    def __sub__(self, other):
        return self + other * -1

    def _in(self, unit):
        factor = int(self.unit / unit)
        fits = factor * int(np.abs(self.integers).max(initial=1)) < LARGEST_INTEGER
        return self.integers * factor if fits else self.integers.astype(object) * factor

    def excess(self, amount):
        difference = self - Exact.of([amount]) if amount else self
        return Exact(np.maximum(difference.integers, 0), difference.unit)

    def reduced(self):
        divisor = int(np.gcd.reduce(self.integers)) or 1
        return Exact(self.integers // divisor, self.unit * divisor)

    def floats(self):
        return self.integers.astype(float) * float(self.unit)
