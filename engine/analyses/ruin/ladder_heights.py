"""Ladder heights: the amounts by which the claims' lead over the premium beats its previous record.

The greatest lead ever, the maximal aggregate loss, is the sum of a geometric number of ladder heights, and its tail is
the probability of ruin (the Pollaczek-Khinchine formula). This file gives a ladder height as a claim-size law, so that
the product's usual transform inversion can compute that sum like any other compound sum.

With Poisson arrivals and claims X, the tail of a ladder height is proportional to E[(X - y)+]. With renewal arrivals
it is the integral of P(X > y + t) against a renewal measure V(dt). That measure is a constant density d plus a
transient D(dt) near zero, so the tail is

    H(y) = d E[(X - y)+] + integral of P(X > y + t) D(dt)

`wiener_hopf` tabulates V, and H up to some amount. This formula carries H on to any distance, with the claim's atoms
entering exactly.
"""

from __future__ import annotations

import math

import numpy as np

from engine.analyses.ruin.wiener_hopf import WienerHopfTable, spread_atoms
from engine.core.progress import report_progress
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

# The nodes of the integral against D. They are even in log(t + mean income), and leave about 1e-8 of a smooth tail.
_TRANSIENT_NODES = 14
# Past this many times the width of D, it acts as a single point to the same accuracy.
_DISTANT_RATIO = 100
# The relative accuracy to which quadrature panels follow a table of H, whose own error is larger.
_PANEL_TOLERANCE = 1e-8


class LadderHeight(Continuous):
    """The law with the survival function `weight` x E[(X - y)+], where X is the `claim`.

    With a weight of 1 / E[X] it is the claim's equilibrium distribution, the ladder height for Poisson arrivals.
    """

    def __init__(self, claim: Severity, weight: float) -> None:
        self.claim = claim
        self.weight = weight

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
        """Return roughly the amounts exceeded with chances q. Only first guesses use them, so interpolation will do."""
        edges = LadderHeight.mesh(self, 0.0, self.top)
        tails = np.minimum.accumulate(self.sf(edges))
        if edges.size <= 20:  # too few to interpolate between
            return first_where(lambda y: self.sf(y) <= q, np.shape(q), 24)
        return np.interp(-np.log(np.maximum(q, 1e-300)), -np.log(np.maximum(tails, 1e-300)), edges)

    def mesh(self, low: float, high: float) -> Array:
        """Return the edges of quadrature panels, within each of which the survival function is smooth."""
        return np.union1d(self.claim.edges, self.claim.amounts)


class RenewalLadderHeight(LadderHeight):
    """The ladder height for renewal arrivals, whose survival function is H(y) / H(0).

    `mass` is H(0), the chance that there is a ladder height at all. The density that this class inherits leaves out D,
    and only guides first guesses.
    """

    def __init__(self, table: WienerHopfTable) -> None:
        self._table = table
        step = table.step
        settled_density = table.survival / table.walk.margin
        self.mass = max(float(cubic(table.ladder_tail, -0.5)), float(table.ladder_tail[0]))
        super().__init__(table.walk.claim, settled_density / self.mass)

        transient = (table.renewal_measure - settled_density * step) / self.mass
        transient[0] += self.weight * step / 2  # the lattice gives the point 0 half a cell of a constant density
        t = step * np.arange(transient.size)
        # Against the continuous part of the claim, D is replaced by a few weighted nodes.
        mean_income = table.walk.income.moments.mean
        log_spacing = math.log1p(t[-1] / mean_income) / (_TRANSIENT_NODES - 3)
        self._nodes = mean_income * np.expm1(log_spacing * np.arange(-1, _TRANSIENT_NODES))
        positions = 1 + np.log1p(t / mean_income) / log_spacing
        self._node_weights = spread_atoms(positions, transient, _TRANSIENT_NODES + 1)[:-1]
        # Against an atom of the claim, the integral is the cumulative sum of D.
        self._cell_ends = np.append(0, t + step / 2)
        self._cumulative_transient = np.append(0, np.cumsum(transient))
        self._is_far_atom = self.claim.amounts > table.lengths.extent

    def sf(self, y: Array) -> Array:
        y = np.asarray(y)
        in_table = y < self._table.lengths.extent
        tail = np.empty(y.shape)
        tail[in_table] = cubic(self._table.ladder_tail, y[in_table] / self._table.step - 0.5) / self.mass
        tail[~in_table] = self._sf_past_table(y[~in_table])
        return np.clip(tail, 0, 1) * (y < self.top)

    def cdf(self, y: Array) -> Array:
        return 1 - self.sf(y)

    def mesh(self, low: float, high: float) -> Array:
        step = self._table.step
        extent = self._table.lengths.extent
        of_claim = super().mesh(low, high)
        below_atoms = self.claim.amounts[self._is_far_atom, None] - self._nodes[2:]
        edges = np.concatenate([of_claim[of_claim > step], np.geomspace(step, extent, 24), below_atoms.ravel(), [0]])
        edges = np.unique(np.clip(edges, 0, self.top))
        absolute_tolerance = _PANEL_TOLERANCE * float(self.sf(np.asarray(extent / 2)))
        return refine(self.sf, edges, absolute_tolerance, _PANEL_TOLERANCE, edges.size + 1000)

    def _sf_past_table(self, y: Array) -> Array:
        """Return H(y) / H(0) by the formula at the top of this file."""
        continuous = self.claim.continuous
        is_close = y < _DISTANT_RATIO * self._nodes[-1]
        tail = self.weight * self.claim.excess(y)
        tail[is_close] += continuous.sf(y[is_close, None] + self._nodes) @ self._node_weights
        tail[~is_close] += continuous.sf(y[~is_close]) * self._node_weights.sum()
        far_atoms = zip(self.claim.amounts[self._is_far_atom], self.claim.masses[self._is_far_atom], strict=True)
        for amount, mass in far_atoms:
            report_progress()
            tail += mass * np.interp(amount - y, self._cell_ends, self._cumulative_transient)
        return tail


def classical_ladder_sum(claim: Severity, loading: float, digits: int) -> Inversion:
    """Return the distribution of the maximal aggregate loss for Poisson arrivals."""
    return _geometric_sum(loading / (1 + loading), LadderHeight(claim, 1 / claim.moments.mean), digits)


def renewal_ladder_sum(table: WienerHopfTable, digits: int) -> Inversion:
    """Return the distribution of the maximal aggregate loss for renewal arrivals, for capitals beyond the table."""
    height = RenewalLadderHeight(table)
    return _geometric_sum(table.survival / (table.survival + height.mass), height, digits)


def _geometric_sum(survival: float, height: LadderHeight, digits: int) -> Inversion:
    """Return the sum of ladder heights, where `survival` is the chance that a record is never beaten."""
    return Inversion(IndependentSum([Compound(geometric(survival), Severity.of(height))]), Effort(digits))
