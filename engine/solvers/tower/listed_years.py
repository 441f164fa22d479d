"""Any loss of a risk whose claims have only a few amounts, exactly, from a list of all its likely years.

Such a year is fixed by how many claims it has of each amount. So the years can be listed with their chances, and any
terms can be applied to each in turn. `list_years` makes the list, and `ListedLoss` turns the loss in each year into a
distribution. The solver `by_listing_years` calls both.

The list is built one amount at a time. Let the first i amounts have the masses p_1 ... p_i, which add up to p. The
chance that k_1 ... k_i claims have those amounts, which is M claims in all, is multinomial:

    P(M claims have one of those amounts) x M! / p^M x the product of p_j^k_j / k_j!

So each partial list is a distribution of its own, and its negligible members can be dropped before it grows further.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.core.lazy import cached_property
from engine.core.progress import report_progress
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

# No list is attempted for more different amounts than this, or for more claims in a year than this.
_MOST_AMOUNTS = 40
_MOST_CLAIMS = 1000
# A year is dropped if its chance is below this share of the chance of any claim.
_NEGLIGIBLE = 1e-18
# The claims of each amount that a dropped year is taken to have beyond any listed year. Each one more makes a
# negligible year rarer still.
_FURTHER_CLAIMS = 2
# The years that may be tried for each one that may be kept. It bounds the work on a list that proves too long.
_TRIED_PER_KEPT = 16


@dataclass(frozen=True, eq=False)
class Years:
    """A list of years with their `chances`. `counts` has a row for each, with its claims of each of the `amounts`.

    `dropped` is the chance of the years that are not listed, and `rounding` is the error in the listed chances.
    """

    amounts: Array
    counts: Array
    chances: Array
    dropped: float
    rounding: float

    def total(self, ramp: Ramp) -> Array:
        """Return each year's total of a function of each claim."""
        return self.counts @ ramp(self.amounts)

    def worst_dropped_total(self, ramp: Ramp) -> Array:
        """Return the total of one year with more claims of every amount than any listed year has."""
        return (self.counts.max(axis=0, keepdims=True) + _FURTHER_CLAIMS) @ ramp(self.amounts)


@limits_allowed
def list_years(compound: ClaimSum, most_years: int) -> Years | None:
    """Return the likely years of some claims, or None if the claims are not discrete or the years are too many."""
    atoms = compound.severity.atomic
    if (
        compound.severity.pieces
        or not compound.claims
        or not 0 < atoms.amounts.size <= _MOST_AMOUNTS
        or compound.most_claims > _MOST_CLAIMS
    ):
        return None
    order = np.argsort(atoms.masses)  # the rare amounts come first, which keeps the early lists short
    least_chance = _NEGLIGIBLE * min(compound.claims, 1.0)
    rounding = 1e-15 * compound.most_claims * min(compound.claims, 1.0)
    if isinstance(compound, Census):
        return _years_of_lives(compound, order, least_chance, most_years, rounding)
    return _years_of_claims(compound, order, least_chance, most_years, rounding)


def _years_of_claims(
    compound: ClaimSum, order: Array, least_chance: float, most_years: int, rounding: float
) -> Years | None:
    """List the years of a compound sum by the multinomial formula, taking its amounts in this `order`."""
    frequency = compound.collective.frequency
    atoms = compound.severity.atomic
    counts = np.zeros((1, 0), dtype=np.int16)
    log_products = np.zeros(1)  # for each year, the logarithm of the product of p_j^k_j / k_j!
    dropped = 0.0
    for mass, p in zip(atoms.masses[order], np.cumsum(atoms.masses[order]), strict=True):
        report_progress()
        k = np.arange(frequency.bound(least_chance, mass) + 1)
        if log_products.size * k.size > _TRIED_PER_KEPT * most_years:
            return None
        # The rest of the formula depends only on M. A last entry of minus infinity serves every larger M.
        chances_of_m = thinned(frequency, min(p, 1.0))
        m = np.arange(chances_of_m.size)
        log_factors = np.append(np.log(chances_of_m) + special.gammaln(m + 1) - m * math.log(p), -math.inf)

        # These arrays have a row for each year so far, and a column for each number k of claims of the new amount.
        log_products = log_products[:, None] + k * math.log(mass) - special.gammaln(k + 1)
        claims = np.minimum(counts.sum(axis=1)[:, None] + k, chances_of_m.size)
        chances = np.exp(log_products + log_factors[claims])
        year, count = np.nonzero(chances > least_chance)
        if year.size > most_years:
            return None
        # The last term is for the counts that were not tried.
        dropped += float(chances[chances <= least_chance].sum()) + least_chance
        counts = np.column_stack([counts[year], count.astype(np.int16)])
        log_products = log_products[year, count]
    return Years(atoms.amounts[order], counts, chances[year, count], dropped, rounding)


def _years_of_lives(
    census: Census, order: Array, least_chance: float, most_years: int, rounding: float
) -> Years | None:
    """List the years of a census of lives, in which the numbers of claims of different amounts are independent."""
    counts = np.zeros((1, 0), dtype=np.int16)
    chances = np.ones(1)
    dropped = 0.0
    for index in order.tolist():
        report_progress()
        count_chances = census.count_chances(index)
        if chances.size * count_chances.size > _TRIED_PER_KEPT * most_years:
            return None
        joint = np.outer(chances, count_chances)
        year, count = np.nonzero(joint > least_chance)
        if year.size > most_years:
            return None
        dropped += float(joint[joint <= least_chance].sum())
        counts = np.column_stack([counts[year], count.astype(np.int16)])
        chances = joint[year, count]
    return Years(census.severity.amounts[order], counts, chances, dropped, rounding)


@dataclass(frozen=True, eq=False)
class _ListedClaim(Compound):
    """One certain claim that stands for a listed loss.

    It reports that loss's moments and largest value, so that any total it joins allows for the dropped years too.
    """

    moments_of_loss: Moments
    top_of_loss: float

    @property
    def top(self) -> float:
        return self.top_of_loss if self.claims else 0.0

    @cached_property
    def moments(self) -> Moments:
        return self.moments_of_loss


class ListedLoss(IndependentSum):
    """A loss that has one of the `values` in each of some `years`, as a single claim for the automatic method.

    Its `bounds` are those of all possible years. In the years that were dropped it is taken to be at most
    `worst_dropped`, and the errors of its moments allow for that.
    """

    unit = None

    @limits_allowed
    def __init__(self, years: Years, values: Array, worst_dropped: float, bounds: tuple[float, float]) -> None:
        _, top = bounds
        atoms = Atoms.merged(values, years.chances / years.chances.sum())
        mean = float(atoms.masses @ atoms.amounts)
        orders = np.arange(1, 5)
        central_moments = [atoms.masses @ (atoms.amounts - mean) ** order for order in orders]
        spread = np.float64(np.ptp(atoms.amounts))
        dropped_spread = np.maximum(spread, min(worst_dropped, top) - mean)
        errors = years.rounding * spread**orders + years.dropped * dropped_spread**orders
        self.moments = Moments.about(mean, central_moments, errors)
        super().__init__([_ListedClaim(fixed(1), Severity((), atoms.amounts, atoms.masses), self.moments, top)])
        self.bottom, self.top = bounds if self.parts else (0.0, 0.0)
        self.probability_error = years.dropped + years.rounding
        self.zero_error = self.probability_error
        self.ceiling = float(atoms.amounts[-1])
