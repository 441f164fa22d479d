"""Ladder heights: by how much the claims' lead over the premium beats its previous record.

The probability of ruin is the tail of a geometric sum of them. With Poisson arrivals they have the claims'
equilibrium distribution.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from engine.numerics import Array
from engine.numerics.roots import first_where, root
from engine.numerics.sequences import cubic
from engine.severity import Severity
from engine.severity.continuous import Continuous


@dataclass(frozen=True, eq=False)
class Ladder(Continuous):
    """Survival `weight` x (E[(X - y)+] + correction(y)). The correction is zero for Poisson arrivals.

    It is tabulated at 0, `step`, 2 `step`, ..., and beyond the table it is `ratio` x P(X > y).
    """

    claim: Severity
    weight: float
    step: float = 0.0
    table: Array | None = None
    ratio: float = 0.0

    @property
    def top(self) -> float:
        return self.claim.top

    @property
    def tail_index(self) -> float:
        return min((piece.tail_index for piece in self.claim.pieces), default=math.inf) - 1

    def sf(self, y: Array) -> Array:
        return np.clip(self.weight * (self.claim.excess(y) + self._correction(y)), 0, 1)

    def cdf(self, y: Array) -> Array:
        return self.weight * self.claim.limited(y) if self.table is None else 1 - self.sf(y)

    def log_pdf(self, y: Array) -> Array:
        return np.log(self.weight * self.claim.sf(y))  # leaves out the correction: it only guides first guesses

    def isf(self, q: Array) -> Array:
        edges = self.mesh(0.0, self.top)  # only first guesses use it, so interpolation will do
        tails = np.minimum.accumulate(self.sf(edges))
        found = np.interp(-np.log(np.maximum(q, 1e-300)), -np.log(np.maximum(tails, 1e-300)), edges)
        return found if edges.size > 20 else first_where(lambda y: self.sf(y) <= q, np.shape(q), 24)

    def mesh(self, low: float, high: float) -> Array:
        edges = np.unique(np.concatenate([self.claim.edges, self.claim.amounts]))
        if self.table is None:
            return edges
        inner = self.step * np.geomspace(1, self.table.size - 3, 8 * self.table.size.bit_length())
        return np.unique(np.append(edges, inner[inner < edges[-1]]))

    def _correction(self, y: Array) -> Array | float:
        if self.table is None:
            return 0.0
        inside = y < self.step * (self.table.size - 3)
        return np.where(inside, cubic(self.table, np.where(inside, y, 0) / self.step), self.ratio * self.claim.sf(y))


@dataclass(frozen=True, eq=False)
class Ladders:
    """Estimates of the chance that there is a ladder height at all, with its law. A second measures the first's error.

    `doubt` is an absolute error in the chance that both share.
    """

    estimates: list[tuple[float, Severity]]
    doubt: float = 0.0


def classical(claim: Severity, loading: float) -> Ladders:
    return Ladders([(1 / (1 + loading), Severity.of(Ladder(claim, 1 / claim.moments.mean)))])


def adjustment(claim: Severity, income: Severity | float) -> float | None:
    """The r > 0 with E[exp(r (claim - income))] = 1, if there is one. A number is the mean of an exponential income."""
    if claim.decay == 0 or (isinstance(income, Severity) and claim.top <= income.bottom):
        return None

    if isinstance(income, Severity):
        lowest, lowered = income.bottom, income.shifted(-income.bottom)

        def gain(r: float) -> float:  # from the lowest income, so that a tiny transform keeps its digits
            return math.log1p(max(lowered.growth(-r), 1e-16 - 1)) - r * lowest
    else:

        def gain(r: float) -> float:
            return -math.log1p(r * income)

    def excess(r: float) -> float:
        growth = claim.growth(r)
        return (math.log1p(growth) + gain(r)) / r if math.isfinite(growth) else 1e300

    high = min(1 / claim.moments.mean, claim.decay / 2)
    for _ in range(60):
        if excess(high) > 0:
            return root(excess, high * 1e-12, high)
        high = min(2 * high, (high + claim.decay) / 2)
        if high > claim.decay * (1 - 1e-12):  # a root closer than this to a pole is the pole
            return claim.decay if claim.growth(high) > 1e9 else None
    return None
