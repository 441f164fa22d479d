"""The distribution of a loss that takes finitely many values, each of them an exact fraction.

With values x_i and probabilities p_i, every figure is a finite sum: P(Z > z) = Σ p_i and E[max(Z − z, 0)] =
Σ p_i (x_i − z), both over the x_i > z. The sweep's oracles use it wherever they can list all the outcomes of a year.
"""

import numpy as np

from tests.sweep.oracles import cumulants
from tests.sweep.oracles.exact import TIE_DISTANCE, Exact

# The rounding error in a sum of a million probabilities, each of which is a product of a few.
ROUNDING = 1e-13


class Atoms:
    """A discrete distribution, made from exact amounts in any order. Equal amounts are merged.

    `amounts` are the distinct values in rising order, `values` are the same as floats, and `at_least[i]` is
    P(Z ≥ values[i]), with a final 0. `noise` bounds the error of the probabilities, `moment_noise` is the part of it
    that reaches the cumulants, and `top` is the largest value.
    """

    def __init__(self, amounts, probabilities, noise=ROUNDING, moment_noise=0.0):
        order = np.argsort(amounts.integers, kind="stable")
        integers, starts = np.unique(amounts.integers[order], return_index=True)
        self.amounts = Exact(integers, amounts.unit)
        # reduceat adds pairwise, and so rounds less than bincount would.
        self.probabilities = np.add.reduceat(np.asarray(probabilities)[order], starts)
        self.values = self.amounts.floats()
        from_the_top = np.cumsum(self.probabilities[::-1], dtype=np.longdouble)[::-1].astype(float)
        self.at_least = np.append(from_the_top, 0)
        self.noise = noise
        self.moment_noise = moment_noise
        self.top = float(self.values[-1])
        self.cumulants = cumulants.of_atoms(self.values, self.probabilities)

    def _first_above(self, z):
        """Return the index of the first value above z. A value within rounding of z counts as equal to it."""
        return np.searchsorted(self.values, z * (1 + TIE_DISTANCE), side="right")

    def tail(self, z):
        """Return P(Z > z)."""
        return self.at_least[self._first_above(z)]

    def mass(self, z):
        """Return P(Z = z)."""
        return self.probabilities[np.searchsorted(self.values, z * (1 - TIE_DISTANCE)) : self._first_above(z)].sum()

    def stop_loss(self, z):
        """Return E[max(Z − z, 0)]."""
        first = self._first_above(z)
        return self.probabilities[first:] @ (self.values[first:] - z)

    def var(self, level):
        """Return the value at risk: the least value that is exceeded with probability 1 − level or less."""
        index = np.argmax(self.at_least[1:] <= max(1 - level, 0))
        return float(int(self.amounts.integers[index]) * self.amounts.unit)

    def through(self, payoff):
        """Return the distribution of payoff(Z), for a piecewise-linear function such as a layer's terms."""
        return Atoms(payoff.of(self.amounts), self.probabilities, self.noise, self.moment_noise)
