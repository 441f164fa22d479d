"""A tower over a few amounts, exactly: every way in which the year's claims can fall on them is listed.

The amounts are taken in one at a time. If M claims fall on the first i of them, their counts are multinomial, so each
list is a distribution of its own and its negligible members can be dropped.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.core.lazy import cached_property
from engine.core.progress import tell
from engine.model.census import Census
from engine.model.compound import ClaimSum, Compound
from engine.model.frequency.standard import fixed
from engine.model.independent_sum import IndependentSum
from engine.model.listing import thinned
from engine.model.moments import Moments
from engine.model.severity import Severity
from engine.numerics import Array, limits_allowed
from engine.numerics.atoms import Atoms
from engine.numerics.piecewise import Ramp

_MOST_AMOUNTS, _MOST_CLAIMS = 40, 1000
_NEGLIGIBLE = 1e-18  # of the chance of any claim
_FURTHER_CLAIMS = 2  # that a dropped year is taken to have; each one more makes a negligible year rarer still
_TRIED = 16  # years that may be tried for each that may be kept


@dataclass(frozen=True, eq=False)
class Years:
    """One row of `counts` for each year, with a column for each of the `amounts`.

    `dropped` is the chance of the years that are not listed, and `rounding` is the error in the listed chances.
    """

    amounts: Array
    counts: Array
    chances: Array
    dropped: float
    rounding: float

    def total(self, ramp: Ramp) -> Array:
        return self.counts @ ramp(self.amounts)

    def worst_dropped_total(self, ramp: Ramp) -> Array:
        """Return the total of one year with more claims of every amount than any listed year has."""
        return (self.counts.max(axis=0, keepdims=True) + _FURTHER_CLAIMS) @ ramp(self.amounts)


@limits_allowed
def list_years(compound: ClaimSum, most: int) -> Years | None:
    """None if the claims are not discrete, or the years are more than `most`."""
    frequency, atoms = compound.collective.frequency, compound.severity.atomic
    if (
        compound.severity.pieces
        or not compound.claims
        or not 0 < atoms.amounts.size <= _MOST_AMOUNTS
        or compound.most_claims > _MOST_CLAIMS
    ):
        return None
    order = np.argsort(atoms.masses)  # the rare ones first, which keeps the early lists short
    least = _NEGLIGIBLE * min(compound.claims, 1.0)
    rounding = 1e-15 * compound.most_claims * min(compound.claims, 1.0)
    if isinstance(compound, Census):
        return _of_lives(compound, order, least, most, rounding)
    counts, logs, lost = np.zeros((1, 0), dtype=np.int16), np.zeros(1), 0.0
    for mass, so_far in zip(atoms.masses[order], np.cumsum(atoms.masses[order]), strict=True):
        tell()
        k, of_all = np.arange(frequency.bound(least, mass) + 1), thinned(frequency, min(so_far, 1.0))
        if logs.size * k.size > _TRIED * most:
            return None
        n = np.arange(of_all.size)
        by_count = np.append(np.log(of_all) + special.gammaln(n + 1) - n * math.log(so_far), -math.inf)
        logs = logs[:, None] + k * math.log(mass) - special.gammaln(k + 1)
        chances = np.exp(logs + by_count[np.minimum(counts.sum(axis=1)[:, None] + k, of_all.size)])
        year, count = np.nonzero(chances > least)
        if year.size > most:
            return None
        lost += float(chances[chances <= least].sum()) + least  # the last is for the counts that were not tried
        counts, logs = np.column_stack([counts[year], count.astype(np.int16)]), logs[year, count]
    return Years(atoms.amounts[order], counts, chances[year, count], lost, rounding)


def _of_lives(census: Census, order: Array, least: float, most: int, rounding: float) -> Years | None:
    """Here the counts of different amounts are independent."""
    counts, chances, lost = np.zeros((1, 0), dtype=np.int16), np.ones(1), 0.0
    for place in order.tolist():
        tell()
        if chances.size * (own := census.count_chances(place)).size > _TRIED * most:
            return None
        year, count = np.nonzero((both := np.outer(chances, own)) > least)
        if year.size > most:
            return None
        lost += float(both[both <= least].sum())
        counts, chances = np.column_stack([counts[year], count.astype(np.int16)]), both[year, count]
    return Years(census.severity.amounts[order], counts, chances, lost, rounding)


@dataclass(frozen=True, eq=False)
class _ListedClaim(Compound):
    """One claim that stands for a listed loss. It takes the allowance for dropped years into any total."""

    moments_of_loss: Moments
    top_of_loss: float

    @property
    def top(self) -> float:
        return self.top_of_loss if self.claims else 0.0

    @cached_property
    def moments(self) -> Moments:
        return self.moments_of_loss


class ListedLoss(IndependentSum):
    """A loss with a given value in each of the years, as one claim.

    `bounds` allow for the years that were dropped, in which the loss is taken to be at most `worst_dropped`.
    """

    unit = None

    @limits_allowed
    def __init__(self, years: Years, values: Array, worst_dropped: float, bounds: tuple[float, float]) -> None:
        atoms = Atoms.merged(values, years.chances / years.chances.sum())
        mean, orders = float(atoms.masses @ atoms.amounts), np.arange(1, 5)
        powers = [atoms.masses @ (atoms.amounts - mean) ** k for k in orders]
        spread = np.float64(np.ptp(atoms.amounts))
        dropped_spread = np.maximum(spread, min(worst_dropped, bounds[1]) - mean)
        errors = years.rounding * spread**orders + years.dropped * dropped_spread**orders
        self.moments = Moments.about(mean, powers, errors)
        super().__init__([_ListedClaim(fixed(1), Severity((), atoms.amounts, atoms.masses), self.moments, bounds[1])])
        self.bottom, self.top = bounds if self.parts else (0.0, 0.0)
        self.doubt = self.zero_doubt = years.dropped + years.rounding
        self.ceiling = float(atoms.amounts[-1])
