"""The law of g(Z), for annual terms g and a sum Z known cell by cell.

VaR is g of Z's, and stop-loss premiums are differences of Z's over the pieces on which g rises. Beyond its last knot g
is a line l, so E[g(Z)^k] = E[l(Z)^k] − l(0)^k + ∫ (g^k − l^k)' P(Z > z) dz, and the integral ends at that knot.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.polynomial import legendre

from tests.sweep.oracles import cumulants
from tests.sweep.oracles.exact import TIE


def gauss(edges, points=12):
    """Nodes and weights of Gauss-Legendre rules on the panels between the edges."""
    nodes, weights = legendre.leggauss(points)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def _exact(x, corners):
    """A float as a fraction: the corner that it stands for, if any."""
    return next((corner for corner in corners if abs(x - corner) <= TIE * x), Fraction(x))


class Mapped:
    def __init__(self, law, payoff):
        self.law, self.payoff, self.noise, self.moment_noise = law, payoff, law.noise, law.noise
        self.top = law.top if payoff.slopes[-1] else float(payoff.values[-1])
        self.cumulants = cumulants.from_moments([self._moment(k) for k in (1, 2, 3, 4)])

    def _moment(self, k):
        knots, values, slopes = (np.array(getattr(self.payoff, name), float) for name in ("knots", "values", "slopes"))
        slope, intercept = slopes[-1], values[-1] - slopes[-1] * knots[-1]
        moments = cumulants.to_moments(self.law.cumulants)
        if slope and moments[k - 1] == math.inf:
            return math.inf
        line = slope and sum(
            math.comb(k, j) * intercept ** (k - j) * slope**j * moments[j - 1] for j in range(1, k + 1)
        )
        z, weights = gauss(np.union1d(knots, np.arange(0, knots[-1], self.law.cell)))
        rise = np.interp(z, knots, values) ** (k - 1) * slopes[np.searchsorted(knots, z) - 1]
        return float(line + k * weights @ ((rise - slope * (intercept + slope * z) ** (k - 1)) * self.law.tails(z)))

    def tail(self, y):
        z = self.payoff.last_at(_exact(y, self.payoff.values))
        return self.law.tail(float(z)) if z < math.inf else 0.0

    def mass(self, y):
        z = float(self.payoff.first_at(_exact(y, self.payoff.values)))
        return self.law.mass(z) + self.law.tail(z) - self.tail(y) if z < math.inf else 0.0

    def stop_loss(self, y):
        z = self.payoff.last_at(_exact(y, self.payoff.values))
        return sum(
            slope * (self.law.stop_loss(float(max(start, z))) - (end < math.inf and self.law.stop_loss(float(end))))
            for start, end, _, slope in self.payoff.pieces()
            if end > z
        )

    def var(self, level):
        z = self.law.var(level)
        return z if math.isnan(z) else float(self.payoff(_exact(z, self.payoff.knots)))
