"""The claims' lead over the premium, seen at each claim: a random walk with steps claim - income.

The income is the premium earned since the claim before. A step is atomic if both are atoms, and continuous otherwise.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from engine.analyses.ruin.paths import Points
from engine.core.lazy import cached_property
from engine.model.severity import Severity
from engine.numerics import TIE, Array
from engine.numerics.panels import nodes
from engine.numerics.sequences import common_unit

NEVER = 1e-17  # a chance that is lost in rounding beside 1
_MOST_ATOMS = 2**20  # of the step: listing more would take longer than all the rest


@dataclass(frozen=True, eq=False)
class Walk:
    claim: Severity
    income: Severity

    @cached_property
    def margin(self) -> float:
        """The mean fall in a step."""
        return self.income.moments.mean - self.claim.moments.mean

    @cached_property
    def typical(self) -> float:
        """The size of a claim, or the spread of a step if that is less: what a lattice has to resolve."""
        claim, income = self.claim.moments, self.income.moments
        return min(claim.mean / self.claim.positive_mass, math.hypot(claim.sd, income.sd))

    @property
    def discrete(self) -> bool:
        return not self.claim.pieces and not self.income.pieces

    @cached_property
    def atomic_mass(self) -> float:
        return float(self.claim.masses.sum() * self.income.masses.sum())

    @cached_property
    def largest_atom(self) -> float:
        return float(np.append(self.claim.amounts, self.income.amounts).max(initial=0.0))

    @cached_property
    def unit(self) -> float | None:
        """The common unit of the atoms of claims and incomes."""
        return common_unit(np.union1d(self.claim.atomic.amounts, self.income.atomic.amounts))

    @cached_property
    def atoms(self) -> Points | None:
        """The atomic steps, unless they are too many."""
        if self.claim.amounts.size * self.income.amounts.size > _MOST_ATOMS:
            return None
        steps = np.subtract.outer(self.claim.amounts, self.income.amounts).ravel()
        return Points(steps, np.outer(self.claim.masses, self.income.masses).ravel()).merged(0.0)

    def continuous_tail(self, x: float) -> float:
        """The chance of a continuous step above x, by quadrature over the income."""
        claim, income = self.claim.continuous, self.income.continuous
        # TIE keeps an amount that is on the edge of a density, as typed, from falling just inside it.
        total = self.claim.masses @ income.cdf(self.claim.amounts - x * TIE)
        total += self.income.masses @ claim.sf((x + self.income.amounts) / TIE)
        if claim.pieces and income.pieces:
            own, other = self._edges
            edges = np.union1d(own, np.clip(other - x, 0, own[-1]))
            y, weights = nodes(edges[:-1], edges[1:], 12)
            # Scaled to each panel's exact mass, which an infinite density at its edge would otherwise spoil.
            weights = weights * np.minimum(income.pdf(y), 1e300) + 1e-300
            total += np.diff(income.cdf(edges)) @ np.average(claim.sf(x + y), axis=1, weights=weights)
        return float(total)

    @cached_property
    def _edges(self) -> list[Array]:
        return [used_edges(law) for law in (self.income, self.claim)]


def used_edges(law: Severity) -> Array:
    """The edges of a law's panels, as far as they hold any chance to speak of."""
    return law.edges[: np.count_nonzero(law.continuous.sf(law.edges) > NEVER**2) + 1]
