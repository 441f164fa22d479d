"""Years that each lose an exact shift plus a gamma variable, all of one scale θ.

Gamma claims of one scale add their shapes, so a table of years needs only a shift and a shape a. With Q the regularised
upper incomplete gamma function and t = (z − shift) / θ, a year has P(Z > z) = Q(a, t), and its gamma part G has
E[G; Z > z] = a θ Q(a + 1, t). A year of shape 0 is an atom. The shifts need no common unit.
"""

import numpy as np
from scipy import optimize, special

from tests.sweep.oracles.atoms import ROUNDING, Atoms
from tests.sweep.oracles.exact import TIE, Exact

REACH = 40  # standard deviations past the mean, where no level asked for can lie


class Gammas:
    noise, moment_noise = ROUNDING, 0.0

    def __init__(self, shifts, shapes, scale, probabilities):
        self.shifts, self.shapes, self.scale, self.probabilities = shifts.floats(), shapes, scale, probabilities
        self.atoms = Atoms(Exact(shifts.integers * (shapes == 0), shifts.unit), probabilities * (shapes == 0))
        means, v = self.shifts + shapes * scale, shapes * scale**2
        mean = float(probabilities @ means)
        d = means - mean
        third = d**3 + 3 * d * v + 2 * v * scale
        fourth = d**4 + 6 * d**2 * v + 8 * d * v * scale + 6 * v * scale**2 + 3 * v**2
        m2, m3, m4 = (float(probabilities @ power) for power in (d**2 + v, third, fourth))
        self.cumulants, self.top = [mean, m2, m3, m4 - 3 * m2**2], mean + REACH * (m2**0.5 + scale)

    def beyond(self, z, extra=0):
        """Q(a + extra, t) of each year."""
        chances = (self.shifts > z * (1 + TIE)).astype(float)
        spread = self.shapes > 0
        t = (z - self.shifts[spread]) / self.scale
        chances[spread] = special.gammaincc(self.shapes[spread] + extra, np.where(t > TIE * z / self.scale, t, 0))
        return chances

    def on(self, z):
        """Which years lose exactly z."""
        return (self.shapes == 0) & (abs(self.shifts - z) <= TIE * z)

    def tail(self, z):
        return self.probabilities @ self.beyond(z)

    def mass(self, z):
        return self.probabilities @ self.on(z)

    def stop_loss(self, z):
        return self.probabilities @ ((self.shifts - z) * self.beyond(z) + self.shapes * self.scale * self.beyond(z, 1))

    def var(self, level):
        """Bisect over the atoms, and then solve between two of them."""
        points = np.union1d([0, max(self.top, self.atoms.top)], self.atoms.values)
        low, high = -1, points.size - 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.tail(points[middle]) <= 1 - level else (middle, high)
        if high == 0 or self.tail(points[high]) + self.mass(points[high]) > 1 - level:
            return float(points[high])
        return optimize.brentq(
            lambda z: self.tail(z) + self.mass(z) * (z > points[low]) - (1 - level),
            points[low],
            points[high],
            xtol=TIE * self.scale / 10,
            rtol=TIE / 10,
        )
