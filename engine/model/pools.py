"""Risks that share factors on their counts, as a sum of independent compound sums (CreditRisk+, 1997).

Given the factors every count is Poisson, so the claims that one factor drives can be taken together, whichever risks
they belong to. Their number is negative binomial, and their size is a mixture of those risks' claims. So every tool
for independent sums serves, and nothing is approximated.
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
    pooled: tuple[Member, ...]

    @property
    def members(self) -> tuple[Member, ...]:
        return self.pooled


def pooled(compounds: Sequence[ClaimSum], shared: bool = True) -> tuple[list[ClaimSum], list[int]]:
    """The independent parts, and the place among the compounds from which each member of those comes, in turn.

    Unless the factors are `shared`, each compound has its own.
    """
    parts, places, pools = [], [], dict[Factor | None, list[tuple[float, int]]]()
    for place, compound in enumerate(compounds):
        if compound.claims > 0 and shared and isinstance(count := compound.collective.frequency, MixedPoisson):
            for factor, weight in (*count.multiplier.weights, (None, count.multiplier.steady)):
                pools.setdefault(factor, []).extend([(count.mean * weight, place)] * bool(weight))
        elif compound.claims > 0:
            parts.append(compound)
            places.append(place)
    for driver, rates in pools.items():
        if mean := math.fsum(rate for rate, _ in rates):
            members = tuple((rate / mean, compounds[place].severity) for rate, place in rates)
            frequency = MixedPoisson(mean, Multiplier(((driver, 1.0),))) if driver else Poisson(mean)
            parts.append(Pool(frequency, Severity.mixture(members), members))
            places += [place for _, place in rates]
    return parts, places
