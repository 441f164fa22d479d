"""A law with finitely many values, each of them exact."""

import numpy as np

from tests.sweep.oracles import cumulants
from tests.sweep.oracles.exact import TIE, Exact

ROUNDING = 1e-13  # of a sum of a million probabilities, each a product of a few


class Atoms:
    def __init__(self, amounts, probabilities, noise=ROUNDING, moment_noise=0.0):
        order = np.argsort(amounts.integers, kind="stable")
        integers, starts = np.unique(amounts.integers[order], return_index=True)
        self.amounts = Exact(integers, amounts.unit)
        self.probabilities = np.add.reduceat(np.asarray(probabilities)[order], starts)  # pairwise, unlike bincount
        self.values = self.amounts.floats()
        from_the_top = np.cumsum(self.probabilities[::-1], dtype=np.longdouble)[::-1].astype(float)
        self.at_least = np.append(from_the_top, 0)
        self.noise, self.moment_noise, self.top = noise, moment_noise, float(self.values[-1])
        self.cumulants = cumulants.of_atoms(self.values, self.probabilities)

    def _above(self, z):
        return np.searchsorted(self.values, z * (1 + TIE), side="right")

    def tail(self, z):
        return self.at_least[self._above(z)]

    def mass(self, z):
        return self.probabilities[np.searchsorted(self.values, z * (1 - TIE)) : self._above(z)].sum()

    def stop_loss(self, z):
        first = self._above(z)
        return self.probabilities[first:] @ (self.values[first:] - z)

    def var(self, level):
        return float(int(self.amounts.integers[np.argmax(self.at_least[1:] <= max(1 - level, 0))]) * self.amounts.unit)

    def through(self, payoff):
        return Atoms(payoff.of(self.amounts), self.probabilities, self.noise, self.moment_noise)
