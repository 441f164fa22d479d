"""The distribution of a loss Z that is a mixture of shifted gamma variables, all of one scale θ.

The sweep uses it as an oracle for years whose claims are fixed amounts and gamma variables. Gamma claims of one scale
add their shapes, so each possible year is an exact shift plus one gamma variable G of some shape a. With Q the
regularised upper incomplete gamma function and t = (z − shift) / θ, such a year has

    P(Z > z) = Q(a, t)    and    E[G; Z > z] = a θ Q(a + 1, t).

A year of shape 0 is an atom. The shifts need not lie on a coarse lattice.
"""

import numpy as np
from scipy import optimize, special

from tests.sweep.oracles.atoms import ROUNDING, Atoms
from tests.sweep.oracles.exact import TIE_DISTANCE, Exact

REACH = 40  # standard deviations past the mean, where no level asked for can lie


class Gammas:
    """A mixture of possible years, with an entry for each in `shifts`, `shapes` and `probabilities`.

    `atoms` is its discrete part, `top` is an amount beyond every quantile that is asked for, and `noise` bounds the
    error of its probabilities.
    """

    noise = ROUNDING
    moment_noise = 0.0

    def __init__(self, shifts, shapes, scale, probabilities):
        self.shifts = shifts.floats()
        self.shapes = shapes
        self.scale = scale
        self.probabilities = probabilities
        is_atom = shapes == 0
        self.atoms = Atoms(Exact(shifts.integers * is_atom, shifts.unit), probabilities * is_atom)

        # The central moments are averages over the years. Each year has the variance v, and its mean is d off the mean.
        means = self.shifts + shapes * scale
        v = shapes * scale**2
        mean = float(probabilities @ means)
        d = means - mean
        third = d**3 + 3 * d * v + 2 * v * scale
        fourth = d**4 + 6 * d**2 * v + 8 * d * v * scale + 6 * v * scale**2 + 3 * v**2
        m2, m3, m4 = (float(probabilities @ power) for power in (d**2 + v, third, fourth))
        self.cumulants = [mean, m2, m3, m4 - 3 * m2**2]
        self.top = mean + REACH * (m2**0.5 + scale)

    def yearly_tails(self, z, extra_shape=0):
        """Return Q(a + extra_shape, t) for each year. With no extra shape, that is the year's chance of exceeding z."""
        tails = (self.shifts > z * (1 + TIE_DISTANCE)).astype(float)
        has_gamma = self.shapes > 0
        t = (z - self.shifts[has_gamma]) / self.scale
        t = np.where(t > TIE_DISTANCE * z / self.scale, t, 0)
        tails[has_gamma] = special.gammaincc(self.shapes[has_gamma] + extra_shape, t)
        return tails

    def years_at(self, z):
        """Return a mask of the years that lose exactly z."""
        return (self.shapes == 0) & (abs(self.shifts - z) <= TIE_DISTANCE * z)

    def tail(self, z):
        """Return P(Z > z)."""
        return self.probabilities @ self.yearly_tails(z)

    def mass(self, z):
        """Return P(Z = z)."""
        return self.probabilities @ self.years_at(z)

    def stop_loss(self, z):
        """Return E[max(Z − z, 0)]."""
        from_shifts = (self.shifts - z) * self.yearly_tails(z)
        from_gammas = self.shapes * self.scale * self.yearly_tails(z, extra_shape=1)
        return self.probabilities @ (from_shifts + from_gammas)

    def var(self, level):
        """Return the value at risk, by bisecting over the atoms and then solving between two of them."""
        points = np.union1d([0, max(self.top, self.atoms.top)], self.atoms.values)
        low, high = -1, points.size - 1
        while high - low > 1:
            middle = (low + high) // 2
            if self.tail(points[middle]) <= 1 - level:
                high = middle
            else:
                low = middle
        if high == 0 or self.tail(points[high]) + self.mass(points[high]) > 1 - level:
            return float(points[high])
        return optimize.brentq(
            lambda z: self.tail(z) + self.mass(z) * (z > points[low]) - (1 - level),
            points[low],
            points[high],
            xtol=TIE_DISTANCE * self.scale / 10,
            rtol=TIE_DISTANCE / 10,
        )
