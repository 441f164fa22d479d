"""Rewrites risks that share factors on their counts as a sum of independent compound sums (CreditRisk+, 1997).

A factor is a gamma variable that scales the Poisson means of several risks. Given the factors every count is Poisson,
so the claims that one factor drives can be pooled, whichever risks they belong to. Their number is negative binomial,
and their size is a mixture of those risks' claims. The claims that no factor drives make one more pool, which is
Poisson. The pools are independent, so every tool for independent sums serves, and nothing is approximated.

The year loss tables of one set are pooled too, into one certain claim whose amount S is their total for the year. Each
table owns that claim with the chance X / S, where X is its own total in that year. So its expected part of any function
of S, which is what a contribution to ES needs, is exactly what it is in the tables.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.model.compound import ClaimSum, Compound, Member
from engine.model.event_years import EventYears, law_of
from engine.model.factors import Factor, Multiplier
from engine.model.frequency.mixed import MixedPoisson
from engine.model.frequency.standard import Poisson, fixed
from engine.model.severity import Severity
from engine.numerics.atoms import Atoms
from engine.numerics.decimals import as_typed


@dataclass(frozen=True, eq=False)
class Pool(Compound):
    """The compound sum of the claims in one pool. `pooled` has each risk's share of those claims, and their law."""

    pooled: tuple[Member, ...]

    @property
    def members(self) -> tuple[Member, ...]:
        return self.pooled


def pooled(compounds: Sequence[ClaimSum | EventYears], shared: bool = True) -> tuple[list[ClaimSum], list[int]]:
    """Return independent parts with the same total as the compounds, and where the parts' members come from.

    The second list runs through each part's `members` in turn, and gives the index of its compound. Compounds with no
    claims are left out. If the factors are not `shared`, each compound has its own copy of them, each table has its
    own year, and none is pooled.
    """
    parts: list[ClaimSum] = []
    origins: list[int] = []
    # For each factor, and under None for no factor: the expected claims that it drives, by the compound's index.
    pools: dict[Factor | None, dict[int, float]] = {}
    sets: dict[str | int, dict[int, EventYears]] = {}  # the tables that have the same year, by their indexes
    for index, compound in enumerate(compounds):
        if not compound.claims > 0:
            continue
        if isinstance(compound, EventYears):
            sets.setdefault(compound.set if shared and compound.set else index, {})[index] = compound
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
    for tables in sets.values():
        parts.append(_pool_of_tables(list(tables.values())))
        origins.extend(tables)
    return parts, origins


def _pool_of_tables(tables: Sequence[EventYears]) -> Compound:
    """Return one claim with the law of the total of some tables that have the same year, and a member for each."""
    if len(tables) == 1:
        return tables[0].one_claim
    totals = as_typed(np.sum([table.totals for table in tables], axis=0))
    members = []
    for table in tables:
        owned = np.divide(table.totals, totals, out=np.full(totals.size, 1 / len(tables)), where=totals > 0)
        atoms = Atoms.merged(totals, owned)
        members.append((float(owned.mean()), Severity((), atoms.amounts, atoms.masses / owned.sum())))
    return Pool(fixed(1), law_of(totals), tuple(members))
