"""The distribution of Y = g(Z), where Z is a year's sum of claims and g applies annual terms to it.

The sweep uses it as the oracle for a layer with an annual deductible or limit. Z comes from `cells.Cells`, whose tail
is smooth between multiples of one width, the cell. The payoff g is continuous, non-decreasing and piecewise linear.

The VaR of Y is g of Z's VaR. Its stop-loss premiums are differences of Z's, over the pieces on which g rises. Beyond
its last knot g is a line l, so E[g(Z)^k] = E[l(Z)^k] − l(0)^k + ∫ (g^k − l^k)' P(Z > z) dz, and the integral ends at
that knot.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.polynomial import legendre

from tests.sweep.oracles import cumulants
from tests.sweep.oracles.exact import TIE_DISTANCE


def gauss_legendre(edges, points=12):
    """Return the nodes and weights of Gauss-Legendre rules on the panels between the edges."""
    nodes, weights = legendre.leggauss(points)
    half_widths = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half_widths * (1 + nodes)).ravel(), (half_widths * weights).ravel()


def _snapped(x, corners):
    """Return a float as a fraction. If it is within rounding of one of the corners, return that corner."""
    return next((corner for corner in corners if abs(x - corner) <= TIE_DISTANCE * x), Fraction(x))


class Mapped:
    """The distribution of Y = payoff(Z), where `law` is that of Z.

    `noise` and `moment_noise` bound the error of the probabilities behind its figures, and `top` is its range.
    """

    def __init__(self, law, payoff):
        self.law = law
        self.payoff = payoff
        self.noise = law.noise
        self.moment_noise = law.noise
        self.top = law.top if payoff.slopes[-1] else float(payoff.values[-1])
        self.cumulants = cumulants.from_moments([self._moment(k) for k in (1, 2, 3, 4)])

    def _moment(self, k):
        """Return E[Y^k], by the formula at the top."""
        knots = np.array(self.payoff.knots, float)
        values = np.array(self.payoff.values, float)
        slopes = np.array(self.payoff.slopes, float)
        slope = slopes[-1]
        intercept = values[-1] - slope * knots[-1]
        of_line = 0.0  # E[l(Z)^k] − l(0)^k
        if slope:
            moments = cumulants.to_moments(self.law.cumulants)
            if moments[k - 1] == math.inf:
                return math.inf
            of_line = sum(math.comb(k, j) * intercept ** (k - j) * slope**j * moments[j - 1] for j in range(1, k + 1))
        z, weights = gauss_legendre(np.union1d(knots, np.arange(0, knots[-1], self.law.cell)))
        # The derivatives of g^k and l^k, without their common factor k.
        payoff_rise = np.interp(z, knots, values) ** (k - 1) * slopes[np.searchsorted(knots, z) - 1]
        line_rise = slope * (intercept + slope * z) ** (k - 1)
        return float(of_line + k * weights @ ((payoff_rise - line_rise) * self.law.tails(z)))

    def tail(self, y):
        """Return P(Y > y)."""
        z = self.payoff.last_at(_snapped(y, self.payoff.values))
        return self.law.tail(float(z)) if z < math.inf else 0.0

    def mass(self, y):
        """Return P(Y = y)."""
        z = float(self.payoff.first_at(_snapped(y, self.payoff.values)))
        return self.law.mass(z) + self.law.tail(z) - self.tail(y) if z < math.inf else 0.0

    def stop_loss(self, y):
        """Return E[max(Y − y, 0)]."""
        z = self.payoff.last_at(_snapped(y, self.payoff.values))
        premium = 0
        for piece in self.payoff.rising_pieces():
            if piece.end > z:
                beyond_end = self.law.stop_loss(float(piece.end)) if piece.end < math.inf else 0
                premium += piece.slope * (self.law.stop_loss(float(max(piece.start, z))) - beyond_end)
        return premium

    def var(self, level):
        """Return the value at risk, or NaN if that of Z is not known."""
        z = self.law.var(level)
        return z if math.isnan(z) else float(self.payoff(_snapped(z, self.payoff.knots)))
