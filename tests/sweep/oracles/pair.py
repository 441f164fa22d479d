"""Two risks of one claim at most under a copula, by quadrature over the rank of each in turn.

Given one score t, the other is ρ t plus a normal, or plus a t variable with one more degree of freedom. With u the
first risk's chance of being exceeded, E[X; X + Y > z] is the integral of x(u) P(Y > z − x(u) | u). The tanh-sinh rule
takes it between the corners, and follows a heavy tail to its end.
"""

import math
from fractions import Fraction

import numpy as np
from scipy import optimize, special

from tests.sweep.oracles.figures import Oracle, Truth
from tests.sweep.oracles.states import scores

BESIDE = 1e-13  # of an amount: far enough to be on one side of an atom, whatever the rounding
RAREST = 1e-100
RANKS = np.array([0.9, 0.1, 1e-4, 1e-8])  # a much smaller risk is nearly a step, so the range is cut at these too


class Single:
    """A payoff of a claim that occurs with some chance."""

    def __init__(self, chance, claim, payoff):
        self.chance, self.claim, self.payoff = chance, claim, payoff
        knots = sorted({*payoff.knots, *(Fraction(end) for end in claim.support() if end < math.inf)})
        self.knots, self.corners = np.array(knots, float), np.array([payoff(knot) for knot in knots], float)

    def tail(self, y):
        return np.where(y < 0, 1, self.chance * self.claim.sf(self.payoff.inverse(y)))

    def exceeded(self, u):
        x = self.claim.isf(np.minimum(u / self.chance, 1)) * (u < self.chance)
        return np.interp(x, self.knots, self.corners) + float(self.payoff.slopes[-1]) * (x - self.knots[-1]).clip(0)


class Pair:
    noise, moment_noise = 1e-12, 0.0

    def __init__(self, risks, correlation, dof, step):
        self.risks, self.correlation, self.dof, self.scores = risks, correlation, dof, scores(dof)
        t = np.arange(-4.6, 3.2, step)
        self.nodes = special.expit(math.pi * np.sinh(t))
        self.weights = step * math.pi * np.cosh(t) * self.nodes * special.expit(-math.pi * np.sinh(t))
        self.atoms = np.unique(np.add.outer(*(np.array(risk.payoff.values, float) for risk in risks)))
        self.top = sum(float(risk.exceeded(np.array(1e-3))) for risk in risks)
        self.cumulants = [sum(self.parts(0.0)), math.nan, math.nan, math.nan]

    def _score(self, u):
        return self.scores.isf(u.clip(RAREST, 1 - 1e-16))

    def _beyond(self, one, other, z):
        """P(Z > z), and the first risk's expected loss in those years."""
        z, rho, dof = z * (1 + BESIDE), self.correlation, self.dof
        turns = np.concatenate([other.corners, other.exceeded(RANKS), [z / 2]])
        ends = np.unique([0, 1, *one.chance * one.claim.sf(one.knots), *one.tail(z - turns)])
        u = ends[:-1, None] + np.outer(np.diff(ends), self.nodes)
        x = one.exceeded(u.clip(RAREST))
        t, tail = self._score(u), other.tail(z - x)
        gap = (rho * t - self._score(tail)) / math.sqrt(1 - rho**2)
        chance = special.stdtr(dof + 1, gap * np.sqrt((dof + 1) / (dof + t**2))) if dof else special.ndtr(gap)
        chance = np.where(tail % 1 == 0, tail, chance) * np.outer(np.diff(ends), self.weights)
        return chance.sum(), (chance * x).sum()

    def parts(self, z):
        return np.array([self._beyond(*self.risks, z)[1], self._beyond(*self.risks[::-1], z)[1]])

    def tail(self, z):
        return self._beyond(*self.risks, z)[0] if z >= 0 else 1.0

    def stop_loss(self, z):
        return self.parts(z).sum() - z * self.tail(z)

    def var(self, level):
        for atom in self.atoms:
            if self.tail(atom) <= 1 - level < self.tail(atom * (1 - 2 * BESIDE) or -1):
                return float(atom)
        most = 1.01 * sum(float(risk.exceeded(np.array((1 - level) / 2))) for risk in self.risks)
        return optimize.brentq(lambda z: self.tail(z) - (1 - level), 0, most, xtol=1e-15 * most, rtol=1e-13)


def oracle(risks, correlation, dof, step=0.06):
    return Oracle(*(Pair(risks, correlation, dof, each) for each in (step, 1.5 * step)))


def figures(total, levels, amounts):
    """Contributions are left out where VaR is an atom above 0, whose years would have to be shared."""
    rows = [{"var": total.var(level), "es": total.es(level)} for level in levels]
    for level, row in zip(levels, rows, strict=True):
        if (var := row["var"].value) not in total.law.atoms[1:]:
            parts, rivals = (law.parts(var) / (1 - level) for law in (total.law, *total.rivals))
            doubts = 2 * abs(parts - rivals) + row["es"].doubt + abs(parts.sum() - row["es"].value)
            row["contributions"] = [{"es": Truth(*map(float, each))} for each in zip(parts, doubts, strict=True)]
    marks = [{"cdf": Truth(1.0, 0.0) - total.tail(z), "stop_loss": total.stop_loss(z)} for z in amounts]
    return {"levels": rows, "amounts": marks}
