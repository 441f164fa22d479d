"""The random walk behind ruin with renewal arrivals (the Sparre Andersen model).

Ruin can happen only at a claim, so it is enough to look at the claims' lead over the premium just after each one. That
lead is a random walk whose increments are claim - income, where the income is the premium earned since the claim
before. A capital is ruined if the walk ever exceeds it.

Each of the two laws is a `Severity`: atoms (`amounts` with their `masses`) plus continuous `pieces`. An increment is
called atomic if its claim and its income are both atoms, and continuous otherwise.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from engine.analyses.ruin.atomic_paths import WeightedPoints
from engine.core.lazy import cached_property
from engine.model.severity import Severity
from engine.numerics import TIE_RATIO, Array
from engine.numerics.panels import nodes
from engine.numerics.sequences import common_unit

# A chance that is lost in rounding beside 1.
NEGLIGIBLE_CHANCE = 1e-17
# The most atomic increments that are listed. Listing more would take longer than all the rest.
_MOST_ATOMS = 2**20
# The number of Gauss nodes in each panel of the integral over the income.
_PANEL_NODES = 12


@dataclass(frozen=True, eq=False)
class RandomWalk:
    """The walk whose increments are a `claim` less an independent `income`."""

    claim: Severity
    income: Severity

    @cached_property
    def margin(self) -> float:
        """The mean income less the mean claim, by which the walk drifts down at each increment."""
        return self.income.moments.mean - self.claim.moments.mean

    @cached_property
    def scale(self) -> float:
        """The length that a lattice has to resolve: the size of a claim, or the sd of an increment if that is less."""
        mean_positive_claim = self.claim.moments.mean / self.claim.positive_mass
        return min(mean_positive_claim, math.hypot(self.claim.moments.sd, self.income.moments.sd))

    @property
    def is_discrete(self) -> bool:
        return not self.claim.pieces and not self.income.pieces

    @cached_property
    def atomic_mass(self) -> float:
        """The chance that an increment is atomic."""
        return float(self.claim.masses.sum() * self.income.masses.sum())

    @cached_property
    def largest_atom(self) -> float:
        """The largest atom of the claim or the income."""
        return float(np.append(self.claim.amounts, self.income.amounts).max(initial=0.0))

    @cached_property
    def unit(self) -> float | None:
        """The amount of which all atoms of the claim and the income are multiples, if there is one."""
        return common_unit(np.union1d(self.claim.atomic.amounts, self.income.atomic.amounts))

    @cached_property
    def atomic_increments(self) -> WeightedPoints | None:
        """The atomic increments with their chances, or None if they are too many to list."""
        if self.claim.amounts.size * self.income.amounts.size > _MOST_ATOMS:
            return None
        increments = np.subtract.outer(self.claim.amounts, self.income.amounts).ravel()
        chances = np.outer(self.claim.masses, self.income.masses).ravel()
        return WeightedPoints(increments, chances).merged(0.0)

    def continuous_tail(self, x: float) -> float:
        """Return the chance that an increment is continuous and above x, by quadrature over the income."""
        claim = self.claim.continuous
        income = self.income.continuous
        # TIE_RATIO, just above 1, keeps an amount that is on the edge of a density from falling just inside it.
        total = self.claim.masses @ income.cdf(self.claim.amounts - x * TIE_RATIO)
        total += self.income.masses @ claim.sf((x + self.income.amounts) / TIE_RATIO)
        if claim.pieces and income.pieces:
            edges = np.union1d(self._income_edges, np.clip(self._claim_edges - x, 0, self._income_edges[-1]))
            y, weights = nodes(edges[:-1], edges[1:], _PANEL_NODES)
            # Each panel is scaled to its exact mass, which an infinite density at its edge would otherwise spoil.
            weights = weights * np.minimum(income.pdf(y), 1e300) + 1e-300
            total += np.diff(income.cdf(edges)) @ np.average(claim.sf(x + y), axis=1, weights=weights)
        return float(total)

    @cached_property
    def _income_edges(self) -> Array:
        return significant_edges(self.income)

    @cached_property
    def _claim_edges(self) -> Array:
        return significant_edges(self.claim)


def significant_edges(law: Severity) -> Array:
    """Return the edges of a law's quadrature panels, as far out as they hold any chance to speak of."""
    return law.edges[: np.count_nonzero(law.continuous.sf(law.edges) > NEGLIGIBLE_CHANCE**2) + 1]
