"""Ladder heights: by how much the claims' lead over the premium beats its previous record.

The probability of ruin is the tail of a geometric sum of them. With Poisson arrivals their tail is proportional to
E[(X - y)+]. With renewal arrivals it is the integral of P(X > y + t) against a measure V(dt), which is a constant
density d plus a surplus D(dt) near zero:

    H(y) = d E[(X - y)+] + integral of P(X > y + t) D(dt)

This carries a table of H out to any distance, with the claim's atoms entering exactly.
"""

from __future__ import annotations

import math

import numpy as np

from engine.analyses.ruin.wiener_hopf import WalkLattice, spread
from engine.core.progress import tell
from engine.distributions.effort import Effort
from engine.methods.auto import Inversion
from engine.model.compound import Compound
from engine.model.frequency.standard import geometric
from engine.model.independent_sum import IndependentSum
from engine.model.severity import Severity
from engine.model.severity.continuous import Continuous
from engine.numerics import Array
from engine.numerics.panels import refine
from engine.numerics.roots import first_where
from engine.numerics.sequences import cubic

_NODES = 14  # for the integral against D: even in log(t + mean income), which leaves about 1e-8 of a smooth tail
_DISTANT = 100  # times the width of D, past which D acts as one point to the same accuracy
_SMOOTH = 1e-8  # how closely panels follow a table, whose own error is larger


class LadderHeight(Continuous):
    """Survival `weight` x E[(X - y)+]."""

    def __init__(self, claim: Severity, weight: float) -> None:
        self.claim, self.weight = claim, weight

    @property
    def top(self) -> float:
        return self.claim.top

    @property
    def tail_index(self) -> float:
        return min((piece.tail_index for piece in self.claim.pieces), default=math.inf) - 1

    def sf(self, y: Array) -> Array:
        return np.clip(self.weight * self.claim.excess(y), 0, 1)

    def cdf(self, y: Array) -> Array:
        return self.weight * self.claim.limited(y)

    def log_pdf(self, y: Array) -> Array:
        return np.log(self.weight * self.claim.sf(y))

    def isf(self, q: Array) -> Array:
        edges = LadderHeight.mesh(self, 0.0, self.top)  # only first guesses use it, so interpolation will do
        tails = np.minimum.accumulate(self.sf(edges))
        found = np.interp(-np.log(np.maximum(q, 1e-300)), -np.log(np.maximum(tails, 1e-300)), edges)
        return found if edges.size > 20 else first_where(lambda y: self.sf(y) <= q, np.shape(q), 24)

    def mesh(self, low: float, high: float) -> Array:
        return np.union1d(self.claim.edges, self.claim.amounts)


class RenewalHeight(LadderHeight):
    """H(y) / H(0). Its density leaves out D, and only guides first guesses."""

    def __init__(self, table: WalkLattice) -> None:
        self._table, step, density = table, table.step, table.escape / table.walk.margin
        self.total = max(float(cubic(table.ladder, -0.5)), float(table.ladder[0]))
        super().__init__(table.walk.claim, density / self.total)
        surplus = (table.visits - density * step) / self.total
        surplus[0] += self.weight * step / 2  # the lattice gives the point 0 half a cell of a constant density
        t, scale = step * np.arange(surplus.size), table.walk.income.moments.mean
        spacing = math.log1p(t[-1] / scale) / (_NODES - 3)
        self._nodes = scale * np.expm1(spacing * np.arange(-1, _NODES))
        self._weights = spread(1 + np.log1p(t / scale) / spacing, surplus, _NODES + 1)[:-1]
        self._surplus = np.append(0, t + step / 2), np.append(0, np.cumsum(surplus))
        self._far = self.claim.amounts > table.lengths.extent

    def sf(self, y: Array) -> Array:
        y = np.asarray(y)
        near, found = y < self._table.lengths.extent, np.empty(y.shape)
        found[near] = cubic(self._table.ladder, y[near] / self._table.step - 0.5) / self.total
        far = y[~near]
        smooth, close = self.claim.continuous, far < _DISTANT * self._nodes[-1]
        tail = self.weight * self.claim.excess(far)
        tail[close] += smooth.sf(far[close, None] + self._nodes) @ self._weights
        tail[~close] += smooth.sf(far[~close]) * self._weights.sum()
        for amount, mass in zip(self.claim.amounts[self._far], self.claim.masses[self._far], strict=True):
            tell()
            tail += mass * np.interp(amount - far, *self._surplus)
        found[~near] = tail
        return np.clip(found, 0, 1) * (y < self.top)

    def cdf(self, y: Array) -> Array:
        return 1 - self.sf(y)

    def mesh(self, low: float, high: float) -> Array:
        edges, step, extent = super().mesh(low, high), self._table.step, self._table.lengths.extent
        below_atoms = self.claim.amounts[self._far, None] - self._nodes[2:]
        edges = np.concatenate([edges[edges > step], np.geomspace(step, extent, 24), below_atoms.ravel(), [0]])
        edges = np.unique(np.clip(edges, 0, self.top))
        return refine(self.sf, edges, _SMOOTH * float(self.sf(np.asarray(extent / 2))), _SMOOTH, edges.size + 1000)


def classical(claim: Severity, loading: float, digits: int) -> Inversion:
    """The deepest fall of the surplus for Poisson arrivals."""
    return _geometric_sum(loading / (1 + loading), LadderHeight(claim, 1 / claim.moments.mean), digits)


def extended(table: WalkLattice, digits: int) -> Inversion:
    """The same for renewal arrivals, at capitals beyond a table."""
    height = RenewalHeight(table)
    return _geometric_sum(table.escape / (table.escape + height.total), height, digits)


def _geometric_sum(escape: float, height: LadderHeight, digits: int) -> Inversion:
    return Inversion(IndependentSum([Compound(geometric(escape), Severity.of(height))]), Effort(digits))
