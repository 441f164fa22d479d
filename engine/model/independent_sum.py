"""The sum of some independent totals of claims, in the form in which the automatic method inverts it.

Each total is a `ClaimSum`, which we call a part. One risk alone is a sum with one part. The Laplace transform of the
sum is the product of the parts' transforms. A part's transform is its count's generating function, taken at the drop of
its claim X, which is 1 - E[exp(-s X)]. An atom is an amount that has a probability of its own.

`InvertibleLoss` says what each overriding member means. Besides the transform, they list the atoms of the sum and give
rough facts about its size, with which the method places its Fourier series.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial, reduce

import numpy as np
from scipy import special

from engine.core.lazy import cached_property
from engine.model.compound import SPECIAL_FUNCTION_ERROR, ClaimSum
from engine.model.invertible import InvertibleLoss, LogTransforms
from engine.model.moments import Moments, add
from engine.model.severity.transform import claim_drop
from engine.numerics import Array, limits_allowed
from engine.numerics.atoms import Atoms, all_but_one
from engine.numerics.sequences import common_unit
from engine.numerics.series import contour

# The most sums that `beside_one_claim` lists. Each of them later costs a call of the severity at every amount.
_MOST_BESIDE_ONE_CLAIM = 512
# The pairs of amounts that it may add up to find them.
_PAIRS_BESIDE_ONE_CLAIM = 2**17
# The chance below which a part's years with one continuous claim are not worth listing.
_LEAST_ONE_CLAIM_CHANCE = 1e-20
# With more distinct amounts than this, only a few claims can be listed, and the finer bound on the number of sums is
# not worth its time.
_MANY_AMOUNTS = 1000
# A share of the chance of a loss that is too small to affect any figure.
_NEVER = 1e-30
# Atoms are ignored if the logarithm of their total chance is below this, which is a chance of 3e-20.
_LOG_NEGLIGIBLE_ATOMS = -45
# The logarithm of 1e-20, which is the chance that may lie below the floor.
_LOG_BELOW_FLOOR = -46
# A floor above zero is sought only if the logarithm of the chance of no loss is below this.
_LOG_ZERO_FOR_FLOOR = -100
# Stands for the logarithm of zero where infinities would be subtracted. Its exponential underflows to zero.
_LOG_IMPOSSIBLE = -800.0
# The leading bits of a claim size that are found for a first guess, which give it five digits.
_GUESS_BITS = 30


class IndependentSum(InvertibleLoss):
    """The sum of some independent `parts`. Those that are always zero are left out."""

    def __init__(self, parts: Iterable[ClaimSum]) -> None:
        self.parts = tuple(part for part in parts if part.claims > 0)

    @property
    def is_sum_of_compounds(self) -> bool:
        return self.plain

    @cached_property
    def moments(self) -> Moments:  # type: ignore[override]
        return add([Moments(0.0, 0.0, 0.0, 0.0), *(part.moments for part in self.parts)])

    @cached_property
    def log_zero(self) -> float:  # type: ignore[override]
        """log P(Z = 0)."""
        return sum(part.log_zero for part in self.parts)

    @cached_property
    def rounding(self) -> float:  # type: ignore[override]
        return max((part.rounding for part in self.parts), default=SPECIAL_FUNCTION_ERROR)

    @cached_property
    def table_error(self) -> float:  # type: ignore[override]
        return max((part.table_error for part in self.parts), default=0.0)

    @cached_property
    def has_atoms(self) -> bool:  # type: ignore[override]
        """Whether atoms above zero carry any weight."""
        claims_have_atoms = any(part.uncorrected.severity.atomic.amounts.size for part in self.parts)
        return claims_have_atoms and (self.log_atomic > _LOG_NEGLIGIBLE_ATOMS or not self.has_density)

    @cached_property
    def has_density(self) -> bool:  # type: ignore[override]
        return any(part.uncorrected.severity.pieces for part in self.parts)

    @cached_property
    def largest_atom(self) -> float:
        """The largest atom of any one claim."""
        return max((float(part.uncorrected.severity.amounts.max(initial=0)) for part in self.parts), default=0.0)

    @property
    def tail_index(self) -> float:
        return min((part.tail_index for part in self.parts), default=math.inf)

    @property
    def cost(self) -> int:
        """The work of one term of the transform, as a multiple of that for one risk. It is a power of 2."""
        risks = sum(max(sum(bool(claim.pieces) for _, claim in part.members), 1) for part in self.parts)
        return int(2 ** (risks // 3).bit_length())

    @property
    def similar_sums(self) -> tuple[InvertibleLoss, ...]:
        """Independent sums whose claims cluster as this loss's do, which here is the sum itself."""
        return (self,)

    @cached_property
    def unit(self) -> float | None:  # type: ignore[override]
        """The step of a lattice on which all the atoms lie, if there is one."""
        units = [part.uncorrected.severity.unit for part in self.parts if part.uncorrected.severity.atomic.amounts.size]
        return None if None in units else common_unit(np.array(units))

    @cached_property
    def bottom(self) -> float:  # type: ignore[override]
        return sum(part.bottom for part in self.parts)

    @cached_property
    def top(self) -> float:  # type: ignore[override]
        return sum(part.top for part in self.parts)

    @cached_property
    @limits_allowed
    def ceiling(self) -> float:
        """An amount past which nothing adds to the first four moments: the most claims, each of the largest size."""
        if not self.moments.fourth < math.inf:
            return self.top
        never = max(_NEVER * self.chance_of_loss, 1e-300)

        def worst_total(part: ClaimSum) -> float:
            severity = part.collective.severity
            most_claims = part.collective.frequency.bound(never, severity.positive_mass)
            return most_claims * float(severity.isf(never / max(part.claims, 1)))

        return min(sum(map(worst_total, self.parts)), self.top)

    def may_ring(self, spacing: float) -> bool:
        """Return whether sums of atoms can lie closer together than this."""
        return self.largest_atom > 0 and not (self.unit and self.unit >= spacing)

    def log_transforms(self, period: float, terms: int) -> LogTransforms:
        """Return the function that takes the parts' drops to the log transform, on a series' contour or its start."""
        correction = self.correction(contour(period, terms), lambda claims: claim_drop(claims, period, terms))
        return lambda drops: [self.log_pgf_of_drop(drops) + correction[: drops[0].size]]

    @limits_allowed
    def log_sums(self, reach: float) -> float:
        """Return the logarithm of a bound on how many sums of atoms up to `reach` have any weight."""
        amounts_by_part = [np.empty(0)]
        ranges_by_part = [np.empty(0)]  # how many values the number of claims of each amount can take
        claims = 0
        for part in self.parts:
            atoms = part.uncorrected.severity.atomic
            within_reach = atoms.amounts <= reach
            likely_range = 12 * np.sqrt(part.uncorrected.frequency.moments.mean * atoms.masses) + 10
            amounts_by_part.append(atoms.amounts[within_reach])
            ranges_by_part.append(np.minimum(likely_range, part.most_of_each + 1)[within_reach])
            if atoms.amounts.size:
                claims += part.most_claims
        amounts = np.concatenate(amounts_by_part)
        ranges = np.concatenate(ranges_by_part)
        # The first bound is the number of ways to choose up to so many claims from the amounts, with repetition.
        log_choices = math.lgamma(amounts.size + claims + 1) - math.lgamma(amounts.size + 1) - math.lgamma(claims + 1)
        if amounts.size > _MANY_AMOUNTS:
            return log_choices
        # The second is Chernoff's, on the generating function that counts each sum once.
        s = 2.0 ** np.arange(-2, 8) / reach
        log_factors = np.log(np.minimum(-1 / np.expm1(-s[:, None] * amounts), ranges))
        return min(log_choices, float(np.min(s * reach + log_factors.sum(axis=1))))

    def atomic_years(self, reach: float, pairs: int) -> Atoms:
        """Return the totals up to `reach` of the years in which every claim is an atom, from a budget of pairs."""
        parts_with_atoms = sum(part.uncorrected.severity.atomic.amounts.size > 0 for part in self.parts)
        budget = pairs // max(parts_with_atoms, 1)
        lists = sorted((part.atomic_years(reach, budget) for part in self.parts), key=lambda atoms: atoms.masses.size)
        return reduce(partial(Atoms.plus, reach=reach, budget=budget), lists)

    @limits_allowed
    def beside_one_claim(self, reach: float) -> dict[int, Atoms]:
        """Return the heaviest sums of the other claims, in the years that have exactly one continuous claim.

        There is a list for the index of each part from which that claim may come.
        """
        indices = [k for k, part in enumerate(self.parts) if part.uncorrected.severity.pieces]
        if not indices:
            return {}
        lists = self._atoms_beside_one_claim(indices, reach) if self.has_atoms else self._zero_beside_one_claim(indices)
        return {
            k: atoms
            for k, atoms in lists.items()
            if atoms.masses.sum() * self.parts[k].uncorrected.severity.continuous_mass > _LEAST_ONE_CLAIM_CHANCE
        }

    def _zero_beside_one_claim(self, indices: list[int]) -> dict[int, Atoms]:
        """Return the lists for a sum without atoms, in which the other claims can only add up to zero."""
        log_zeros = [max(part.log_zero, _LOG_IMPOSSIBLE) for part in self.parts]
        log_all_zero = sum(log_zeros)
        lists = {}
        for k in indices:
            compound = self.parts[k].uncorrected
            log_slope = compound.frequency.log_slope(np.asarray(compound.severity.positive_mass))
            lists[k] = Atoms.at(0.0, float(np.exp(log_slope + (log_all_zero - log_zeros[k]))))
        return lists

    def _atoms_beside_one_claim(self, indices: list[int], reach: float) -> dict[int, Atoms]:
        """Return the lists for a sum with atoms: the rest of the one part's claims, plus all the other parts."""
        most_atoms = max(_MOST_BESIDE_ONE_CLAIM // len(indices), 1)
        pairs = _PAIRS_BESIDE_ONE_CLAIM // len(self.parts)

        def listed(part: ClaimSum, slope: bool = False) -> Atoms:
            return part.atomic_years(reach, pairs, slope).heaviest(most_atoms)

        def added(one: Atoms, other: Atoms) -> Atoms:
            return one.plus(other, reach, pairs).heaviest(most_atoms)

        lists = [listed(part) for part in self.parts] if len(self.parts) > 1 else [Atoms.at(0.0)]
        others = all_but_one(lists, added)
        return {k: added(listed(self.parts[k], slope=True), others[k]) for k in indices}

    @cached_property
    @limits_allowed
    def floor(self) -> tuple[float, float]:
        """An amount below which a chance of less than 1e-20 lies, and a distance over which that chance dies away.

        It is the best of Chernoff's bounds P(Z <= z) <= exp(r z) E[exp(-r Z)] over a range of rates r.
        """
        if self.log_zero > _LOG_ZERO_FOR_FLOOR:
            return 0.0, 0.0
        scale = sum(part.claims * part.median_claim for part in self.parts)
        rates = 2.0 ** np.arange(-6, 23) / scale

        def drops_of(amounts: Array, weights: Array) -> Array:
            return np.array([-np.expm1(-rate * amounts) @ weights for rate in rates])

        drops = [np.minimum(drops_of(*part.uncorrected.points), 1.0) * (1 - 1e-9) + 1e-300 for part in self.parts]
        correction = self.correction(rates, lambda claims: drops_of(claims.amounts, claims.masses))
        bounds = (_LOG_BELOW_FLOOR - self.log_pgf_of_drop(drops) - correction) / rates
        bounds[np.max(drops, axis=0) > 1 - 1e-6] = 0  # there the transform has lost its digits
        best = int(np.argmax(np.nan_to_num(bounds, posinf=0)))
        nearly_sure_claims = [part.median_claim for part in self.parts if part.collective.frequency.pgf(1.0) < 0.1]
        distance = max(-_LOG_BELOW_FLOOR / rates[best], 4 * max(nearly_sure_claims, default=0.0))
        return max(float(bounds[best]), 0.0), distance

    @limits_allowed
    def rough_quantile(self, tail: float) -> float:
        """Return a first guess at the amount exceeded with this chance: a normal bulk of claims, plus one large one."""
        mean = variance = largest = 0.0
        for compound in (part.collective for part in self.parts):
            count = compound.frequency.moments
            severity = compound.severity
            amounts, weights = compound.points
            paid = severity.positive_mass
            claim_tails = np.array([min(tail / count.mean, paid * 0.9), paid / (2 + compound.claims)])
            large, usual_largest = severity.isf(claim_tails, _GUESS_BITS).tolist()
            capped = np.minimum(amounts, min(large, usual_largest))
            claim_mean = float(weights @ capped)
            mean += count.mean * claim_mean
            variance += (
                count.mean * float(weights @ capped**2) + (count.variance - count.mean) * claim_mean * claim_mean
            )
            largest = max(largest, large)
        if len(self.parts) > 1:  # any of the risks may bring the large claim
            trials = largest * 2.0 ** np.arange(0, 12, 0.25)
            chances = sum(part.frequency.moments.mean * part.severity.sf(trials) for part in self.uncorrected)
            largest = float(trials[max(int(np.count_nonzero(chances > tail)) - 1, 0)])
        spread = -float(special.ndtri(tail)) * math.sqrt(max(variance, 0.0))
        guess = mean + (math.hypot(spread, largest) if tail < 0.5 else spread)
        if not math.isfinite(guess):
            guess = largest
        return min(max(guess, mean / 8, min(largest, 1e280), 1e-280), self.top, 1e280)
