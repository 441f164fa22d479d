"""The sum of some independent totals of claims, in the form in which the automatic method inverts it.

Its transform is the product of its parts' transforms. One risk alone is a sum with one part.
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
from engine.numerics import limits_allowed
from engine.numerics.atoms import Atoms, all_but_one
from engine.numerics.sequences import common_unit
from engine.numerics.series import contour

_SINGLES, _SINGLE_PAIRS = 512, 2**17  # each one-claim term costs a call of the severity at every amount
_MANY_AMOUNTS = 1000  # with more, only a few claims can be listed, and the finer bound is not worth its time
_NEVER = 1e-30  # of the chance of a loss: a share that no figure can feel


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
    def table_doubt(self) -> float:  # type: ignore[override]
        return max((part.table_doubt for part in self.parts), default=0.0)

    @cached_property
    def has_atoms(self) -> bool:  # type: ignore[override]
        """Whether atoms above zero carry any weight."""
        some = any(part.uncorrected.severity.atomic.amounts.size for part in self.parts)
        return some and (self.log_atomic > -45 or not self.has_density)

    @cached_property
    def has_density(self) -> bool:  # type: ignore[override]
        return any(part.uncorrected.severity.pieces for part in self.parts)

    @cached_property
    def largest_atom(self) -> float:
        """Of any one claim."""
        return max((float(part.uncorrected.severity.amounts.max(initial=0)) for part in self.parts), default=0.0)

    @property
    def tail_index(self) -> float:
        return min((part.tail_index for part in self.parts), default=math.inf)

    @property
    def cost(self) -> int:
        """Of a term of the transform, as a power of 2 times that of one risk."""
        risks = sum(max(sum(bool(claim.pieces) for _, claim in part.members), 1) for part in self.parts)
        return int(2 ** (risks // 3).bit_length())

    @property
    def likenesses(self) -> tuple[InvertibleLoss, ...]:
        """Plain compound sums whose claims cluster as this sum's do."""
        return (self,)

    @cached_property
    def unit(self) -> float | None:  # type: ignore[override]
        """The lattice on which the atoms lie, if there is one."""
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
        """An amount past which nothing adds to the first four moments."""
        if not self.moments.fourth < math.inf:
            return self.top
        never = max(_NEVER * self.chance_of_loss, 1e-300)
        claims = ((x.collective.frequency, x.collective.severity, never / max(x.claims, 1)) for x in self.parts)
        return min(sum(n.bound(never, x.positive_mass) * float(x.isf(chance)) for n, x, chance in claims), self.top)

    def may_ring(self, spacing: float) -> bool:
        """Whether sums of atoms can lie closer together than this."""
        return self.largest_atom > 0 and not (self.unit and self.unit >= spacing)

    def log_transforms(self, period: float, terms: int) -> LogTransforms:
        """What gives the log transform on a series' contour, or on its first terms, from 1 minus that of each part's
        claim. Any that follow it in the list are coarser, and measure its error."""
        extra = self.correction(contour(period, terms), lambda claims: claim_drop(claims, period, terms))
        return lambda drops: [self.log_pgf(drops) + extra[: drops[0].size]]

    @limits_allowed
    def log_sums(self, reach: float) -> float:
        """The logarithm of a bound on how many sums of atoms up to `reach` have any weight."""
        amounts, counts, claims = [np.empty(0)], [np.empty(0)], 0
        for part in self.parts:
            atoms = part.uncorrected.severity.atomic
            amounts.append(atoms.amounts[atoms.amounts <= reach])
            usual = 12 * np.sqrt(part.uncorrected.frequency.moments.mean * atoms.masses) + 10
            counts.append(np.minimum(usual, part.most_of_each + 1)[atoms.amounts <= reach])
            claims += part.most_claims * bool(atoms.amounts.size)
        sizes, ranges = np.concatenate(amounts), np.concatenate(counts)  # of each amount's count
        choices = math.lgamma(sizes.size + claims + 1) - math.lgamma(sizes.size + 1) - math.lgamma(claims + 1)
        if sizes.size > _MANY_AMOUNTS:
            return choices
        # Chernoff's bound, on the generating function that counts each sum once.
        s = 2.0 ** np.arange(-2, 8) / reach
        return min(
            choices,
            float(np.min(s * reach + np.log(np.minimum(-1 / np.expm1(-s[:, None] * sizes), ranges)).sum(axis=1))),
        )

    def atomic_years(self, reach: float, pairs: int) -> Atoms:
        """The sums up to `reach` of the years in which every claim is an atom, from a budget of so many pairs."""
        share = pairs // max(sum(part.uncorrected.severity.atomic.amounts.size > 0 for part in self.parts), 1)
        lists = [part.atomic_years(reach, share) for part in self.parts]
        return reduce(partial(Atoms.plus, reach=reach, most=share), sorted(lists, key=lambda each: each.masses.size))

    @limits_allowed
    def beside_one_claim(self, reach: float) -> dict[int, Atoms]:
        """By a part's place: the heaviest sums of the other claims, in years whose one continuous claim is its."""
        places = [k for k, part in enumerate(self.parts) if part.uncorrected.severity.pieces]
        if not self.has_atoms:
            drops = [np.asarray(part.uncorrected.severity.positive_mass) for part in self.parts]
            logs = [max(part.log_zero, -800.0) for part in self.parts]
            total = sum(logs)
            slopes = {k: self.parts[k].uncorrected.frequency.log_slope(drops[k]) + (total - logs[k]) for k in places}
            found = {k: Atoms.at(0.0, float(np.exp(slope))) for k, slope in slopes.items()}
        elif places:
            most, pairs = max(_SINGLES // len(places), 1), _SINGLE_PAIRS // len(self.parts)

            def listed(part: ClaimSum, slope: bool = False) -> Atoms:
                return part.atomic_years(reach, pairs, slope).heaviest(most)

            def added(one: Atoms, other: Atoms) -> Atoms:
                return one.plus(other, reach, pairs).heaviest(most)

            others = all_but_one([listed(part) for part in self.parts] if self.parts[1:] else [Atoms.at(0.0)], added)
            found = {k: added(listed(self.parts[k], slope=True), others[k]) for k in places}
        return {
            k: found[k]
            for k in places
            if found[k].masses.sum() * self.parts[k].uncorrected.severity.continuous_mass > 1e-20
        }

    @cached_property
    @limits_allowed
    def floor(self) -> tuple[float, float]:
        """An amount below which less than 1e-20 lies (Chernoff), and a distance over which that chance dies."""
        if self.log_zero > -100:
            return 0.0, 0.0
        scale = sum(part.claims * part.median_claim for part in self.parts)
        rates = 2.0 ** np.arange(-6, 23) / scale
        drops = []
        for part in self.parts:
            x, weights = part.uncorrected.points
            drops.append(np.minimum([-np.expm1(-rate * x) @ weights for rate in rates], 1.0) * (1 - 1e-9) + 1e-300)
        extra = self.correction(rates, lambda x: np.array([-np.expm1(-rate * x.amounts) @ x.masses for rate in rates]))
        bounds = (-46 - self.log_pgf(drops) - extra) / rates
        bounds[np.max(drops, axis=0) > 1 - 1e-6] = 0  # there the transform has lost its digits
        best = int(np.argmax(np.nan_to_num(bounds, posinf=0)))
        sure = [part.median_claim for part in self.parts if part.collective.frequency.pgf(1.0) < 0.1]
        return max(float(bounds[best]), 0.0), max(46 / rates[best], 4 * max(sure, default=0.0))

    @limits_allowed
    def rough_quantile(self, tail: float) -> float:
        """A first guess at the amount exceeded with this chance: the bulk of the claims, plus one large one."""
        mean = variance = largest = 0.0
        for part in (each.collective for each in self.parts):
            count, (x, weights) = part.frequency.moments, part.points
            large = float(part.severity.isf(min(tail / count.mean, part.severity.positive_mass * 0.9)))
            usual = np.minimum(x, min(large, float(part.severity.isf(part.severity.positive_mass / (2 + part.claims)))))
            first = float(weights @ usual)
            mean += count.mean * first
            variance += count.mean * float(weights @ usual**2) + (count.variance - count.mean) * first * first
            largest = max(largest, large)
        if len(self.parts) > 1:  # any of the risks may bring the large claim
            trials = largest * 2.0 ** np.arange(0, 12, 0.25)
            chances = sum(part.frequency.moments.mean * part.severity.sf(trials) for part in self.uncorrected)
            largest = float(trials[max(int(np.count_nonzero(chances > tail)) - 1, 0)])
        spread = -float(special.ndtri(tail)) * math.sqrt(max(variance, 0.0))
        guess = mean + (math.hypot(spread, largest) if tail < 0.5 else spread)
        guess = guess if math.isfinite(guess) else largest
        return min(max(guess, mean / 8, min(largest, 1e280), 1e-280), self.top, 1e280)
