"""Rewrites risks that share factors on their counts as a sum of independent compound sums (CreditRisk+, 1997).

A factor is a gamma variable that scales the Poisson means of several risks. Given the factors every count is Poisson,
so the claims that one factor drives can be pooled, whichever risks they belong to. Their number is negative binomial,
and their size is a mixture of those risks' claims. The claims that no factor drives make one more pool, which is
Poisson. The pools are independent, so every tool for independent sums serves, and nothing is approximated.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from engine.model.compound import ClaimSum, Compound, Member
from engine.model.factors import Factor, Multiplier
from engine.model.frequency.mixed import MixedPoisson
from engine.model.frequency.standard import Poisson
from engine.model.severity import Severity


@dataclass(frozen=True, eq=False)
class Pool(Compound):
    """The compound sum of the claims in one pool. `pooled` has each risk's share of those claims, and their law."""

    pooled: tuple[Member, ...]

    @property
    def members(self) -> tuple[Member, ...]:
        return self.pooled


def pooled(compounds: Sequence[ClaimSum], shared: bool = True) -> tuple[list[ClaimSum], list[int]]:
    """Return independent parts with the same total as the compounds, and where the parts' members come from.

    The second list runs through each part's `members` in turn, and gives the index of its compound. Compounds with no
    claims are left out. If the factors are not `shared`, each compound has its own copy of them, and none is pooled.
    """
    parts: list[ClaimSum] = []
    origins: list[int] = []
    # For each factor, and under None for no factor: the expected claims that it drives, by the compound's index.
    pools: dict[Factor | None, dict[int, float]] = {}
    for index, compound in enumerate(compounds):
        if not compound.claims > 0:
            continue
        count = compound.collective.frequency if shared else None
        if isinstance(count, MixedPoisson):
            for factor, weight in (*count.multiplier.weights, (None, count.multiplier.steady)):
                rates = pools.setdefault(factor, {})
                if weight:
                    rates[index] = count.mean * weight
        else:
            parts.append(compound)
            origins.append(index)
    for factor, rates in pools.items():
        if mean := math.fsum(rates.values()):
            members = tuple((rate / mean, compounds[index].severity) for index, rate in rates.items())
            frequency = MixedPoisson(mean, Multiplier(((factor, 1.0),))) if factor else Poisson(mean)
            parts.append(Pool(frequency, Severity.mixture(members), members))
            origins.extend(rates)
    return parts, origins
