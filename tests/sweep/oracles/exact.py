"""Exact arithmetic on amounts of money, for the sweep's oracles.

A claim of 100,000 inflated by 10% is exactly 110,000, and must not pierce a layer that attaches there. In floats it
would. So the oracles read each number as the decimal that the user typed, and hold a vector of amounts as integers
times one rational unit.
"""

import math
from fractions import Fraction

import numpy as np

# A float within this relative distance of an exact amount stands for it. That allows for a few dozen roundings.
TIE_DISTANCE = 1e-14
# Shares that the sweep draws and that no decimal can express.
THIRDS = {1 / 3: Fraction(1, 3), 2 / 3: Fraction(2, 3)}
# Two integers below this can be added in 64 bits. Larger ones are held as Python's own integers.
LARGEST_INTEGER = 2**62


def typed(number):
    """Return the fraction that a user means by typing this number: 1/10 for 0.1."""
    return THIRDS.get(number) or Fraction(str(number))


def common_unit(amounts):
    """Return the largest fraction of which all the amounts are multiples."""
    numerator = math.gcd(*(amount.numerator for amount in amounts))
    denominator = math.lcm(*(amount.denominator for amount in amounts))
    return Fraction(numerator or 1, denominator)


class Exact:
    """A vector of exact amounts: an array of `integers` times one positive fraction, the `unit`.

    Vectors can be indexed, added, subtracted and multiplied by a fraction, all with no rounding.
    """

    def __init__(self, integers, unit):
        self.integers = integers
        self.unit = unit

    @classmethod
    def of(cls, amounts):
        """Return the vector of a list of fractions. Their multiples of the common unit must fit in 64 bits."""
        unit = common_unit(amounts)
        return cls(np.array([int(amount / unit) for amount in amounts], dtype=np.int64), unit)

    def __getitem__(self, rows):
        return Exact(self.integers[rows], self.unit)

    def __mul__(self, factor):
        sign = (factor > 0) - (factor < 0)
        return Exact(self.integers * sign, self.unit * (abs(factor) or 1))

    def __add__(self, other):
        unit = common_unit([self.unit, other.unit])
        return Exact(self._integers_in(unit) + other._integers_in(unit), unit)

    def __sub__(self, other):
        return self + other * -1

    def _integers_in(self, unit):
        """Return the amounts as multiples of a finer unit."""
        factor = int(self.unit / unit)
        fits = factor * int(np.abs(self.integers).max(initial=1)) < LARGEST_INTEGER
        return self.integers * factor if fits else self.integers.astype(object) * factor

    def excess(self, threshold):
        """Return max(x − threshold, 0) of each amount x."""
        difference = self - Exact.of([threshold]) if threshold else self
        return Exact(np.maximum(difference.integers, 0), difference.unit)

    def reduced(self):
        """Return the same amounts in the largest unit that serves."""
        divisor = int(np.gcd.reduce(self.integers)) or 1
        return Exact(self.integers // divisor, self.unit * divisor)

    def floats(self):
        return self.integers.astype(float) * float(self.unit)
