"""What the methods compute: a compound sum, or several independent ones added up."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from scipy import special

from engine.core.lazy import cached_property
from engine.model.frequency import Frequency
from engine.model.listing import atomic_years
from engine.model.moments import Moments, add, compound
from engine.model.severity import Severity
from engine.model.severity.transform import claim_drop
from engine.numerics import TIE, Array, limits_allowed
from engine.numerics.atoms import Atoms, all_but_one
from engine.numerics.panels import nodes
from engine.numerics.piecewise import Ramp
from engine.numerics.sequences import common_unit
from engine.numerics.series import contour

Member = tuple[float, Severity]  # a share of the claims, and their law
LogTransforms = Callable[[Sequence[Array]], list[Array]]

Transform = Callable[[Severity], Array]  # an integral over some claims, at each of some values of s

_SINGLES, _SINGLE_PAIRS = 512, 2**17  # each one-claim term costs a call of the severity at every amount
_MANY_AMOUNTS = 1000  # with more, only a few claims can be listed, and the finer bound is not worth its time
_SPECIAL_FUNCTIONS = 3e-13  # their relative error in a survival function
_FEW = 10  # claims that a bad year may have beyond the mean: each passes its own error on
_NEVER = 1e-30  # of the chance of a loss: a share that no figure can feel


@dataclass(frozen=True, eq=False)
class Compound:
    """Z = X1 + ... + XN. A subclass can have another law, by its `correction` and its atoms."""

    frequency: Frequency
    severity: Severity

    @cached_property
    def moments(self) -> Moments:
        return compound(self.frequency.moments, self.severity.moments)

    @property
    def claims(self) -> float:
        """The expected number of claims above zero."""
        return self.frequency.moments.mean * self.severity.positive_mass

    @property
    def members(self) -> tuple[Member, ...]:
        """The kinds of claim that make up its severity, if they belong to different risks."""
        return ((1.0, self.severity),)

    @property
    def usual(self) -> Compound:
        """In a year in which any factor on amounts is at its mean."""
        return self

    @property
    def bottom(self) -> float:
        return self.frequency.smallest * self.severity.bottom

    @property
    def top(self) -> float:
        return self.frequency.largest * self.severity.top if self.claims else 0.0

    @property
    def tail_index(self) -> float:
        """The order from which its moments are infinite."""
        return min((piece.tail_index for piece in self.severity.pieces if self.claims), default=math.inf)

    def mapped(self, ramp: Ramp) -> Compound:
        """Of a function of each claim."""
        return Compound(self.frequency, self.severity.mapped(ramp))

    def franchised(self, franchise: float) -> Compound:
        """Without the claims up to an amount."""
        return Compound(self.frequency, self.severity.franchised(franchise)) if franchise else self

    @property
    def rounding(self) -> float:
        """The relative error that the model itself can put in a tail."""
        return _SPECIAL_FUNCTIONS + self.frequency.doubt * (_FEW + self.claims)

    @property
    def table_doubt(self) -> float:
        """The same from claims that are read off a table, whose errors keep the mean and so mostly cancel in a sum."""
        return self.severity.doubt * (2 + math.sqrt(self.claims))

    @property
    def collective(self) -> Compound:
        """A plain compound sum with the same expected claims, and no less spread."""
        return self

    @property
    def occurrences(self) -> Compound:
        """A plain compound sum whose largest claim has the same law."""
        return self

    @cached_property
    @limits_allowed
    def log_zero(self) -> float:
        return float(self.frequency.log_pgf(np.asarray(self.severity.positive_mass)))

    @property
    def most_of_each(self) -> Array:
        """The most claims that there can be of each of its atoms above zero."""
        return np.full(self.severity.atomic.amounts.size, math.inf)

    def correction(self, s: Array, drop_of: Transform) -> Array | float:
        """What its log transform has beyond that of its count and claims. `drop_of` integrates 1 - exp(-s x)."""
        return 0.0

    def weighted_correction(self, s: Array, drop_of: Transform, weighted_of: Transform) -> Array | float:
        """What must be added for that to E[X exp(-s X)], which `weighted_of` gives."""
        return 0.0

    def atomic_years(self, reach: float, pairs: int, slope: bool = False) -> Atoms:
        return atomic_years(self.frequency, self.severity, reach, pairs, slope)

    @cached_property
    def median_claim(self) -> float:
        """Of the claims above zero."""
        return float(self.severity.isf(self.severity.positive_mass / 2))

    @cached_property
    def most_claims(self) -> int:
        """A number of claims above zero that is practically never exceeded."""
        return self.collective.frequency.bound(1e-14, self.severity.positive_mass)

    @cached_property
    @limits_allowed
    def points(self) -> tuple[Array, Array]:
        """Amounts and weights that integrate a smooth function against the severity."""
        edges = self.severity.edges
        x, weights = nodes(edges[:-1], edges[1:], 10)
        # Scaled to each panel's exact mass, which an infinite density at its edge would otherwise spoil.
        weights *= np.minimum(self.severity.pdf(x), 1e300) + 1e-300
        weights *= (-np.diff(self.severity.continuous.sf(edges)) / (weights.sum(axis=1) + 5e-324))[:, None]
        return np.append(x, self.severity.amounts), np.append(np.nan_to_num(weights, posinf=0), self.severity.masses)


class Model:
    """The sum of independent compound sums. Parts that are always zero are left out.

    This is all that the automatic method knows of a sum. A subclass can give it another, by its transform and atoms.
    """

    doubt = zero_doubt = 0.0  # an error in every probability, and the error in that of no loss
    cancelled = 0.0  # the size of the terms that cancel in 1 minus the transform
    route = ""  # how the transform is found, if there is anything to say

    def __init__(self, parts: Iterable[Compound]) -> None:
        self.parts = tuple(part for part in parts if part.claims > 0)

    @cached_property
    def moments(self) -> Moments:
        return add([Moments(0.0, 0.0, 0.0, 0.0), *(part.moments for part in self.parts)])

    @cached_property
    def log_zero(self) -> float:
        """log P(Z = 0)."""
        return sum(part.log_zero for part in self.parts)

    @cached_property
    def log_atomic(self) -> float:
        """The logarithm of the chance that every claim is an atom or zero."""
        return float(self.log_pgf(np.asarray(min(part.severity.continuous_mass, 1.0)) for part in self.parts))

    @property
    def plain(self) -> bool:
        """Whether no part has a correction."""
        return all(part.collective is part for part in self.parts)

    @cached_property
    def rounding(self) -> float:
        return max((part.rounding for part in self.parts), default=_SPECIAL_FUNCTIONS)

    @cached_property
    def table_doubt(self) -> float:
        return max((part.table_doubt for part in self.parts), default=0.0)

    @property
    def chance_of_loss(self) -> float:
        return -math.expm1(self.log_zero) + 0.0

    @cached_property
    def has_atoms(self) -> bool:
        """Whether atoms above zero carry any weight."""
        some = any(part.severity.atomic.amounts.size for part in self.parts)
        return some and (self.log_atomic > -45 or not self.has_density)

    @cached_property
    def has_density(self) -> bool:
        return any(part.severity.pieces for part in self.parts)

    @property
    def discrete(self) -> bool:
        return not self.has_density

    @cached_property
    def largest_atom(self) -> float:
        """Of any one claim."""
        return max((float(part.severity.amounts.max(initial=0)) for part in self.parts), default=0.0)

    @property
    def tail_index(self) -> float:
        return min((part.tail_index for part in self.parts), default=math.inf)

    @property
    def cost(self) -> int:
        """Of a term of the transform, as a power of 2 times that of one risk."""
        risks = sum(max(sum(bool(claim.pieces) for _, claim in part.members), 1) for part in self.parts)
        return int(2 ** (risks // 3).bit_length())

    @property
    def likenesses(self) -> tuple[Model, ...]:
        """Plain compound sums whose claims cluster as this sum's do."""
        return (self,)

    @cached_property
    def unit(self) -> float | None:
        """The lattice on which the atoms lie, if there is one."""
        units = [part.severity.unit for part in self.parts if part.severity.atomic.amounts.size]
        return None if None in units else common_unit(np.array(units))

    @cached_property
    def bottom(self) -> float:
        return sum(part.bottom for part in self.parts)

    @cached_property
    def top(self) -> float:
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

    def passed(self, amount: Array | float) -> Array:
        """Whether no loss can exceed it."""
        return np.multiply(amount, TIE) >= self.top

    def may_ring(self, spacing: float) -> bool:
        """Whether sums of atoms can lie closer together than this."""
        return self.largest_atom > 0 and not (self.unit and self.unit >= spacing)

    def log_transforms(self, period: float, terms: int) -> LogTransforms:
        """What gives the log transform on a series' contour, or on its first terms, from 1 minus that of each part's
        claim. Any that follow it in the list are coarser, and measure its error."""
        extra = self.correction(contour(period, terms), lambda claims: claim_drop(claims, period, terms))
        return lambda drops: [self.log_pgf(drops) + extra[: drops[0].size]]

    def correction(self, s: Array, drop_of: Transform) -> Array:
        """What the log transform has beyond `log_pgf`."""
        return np.broadcast_to(sum(part.correction(s, drop_of) for part in self.parts), s.shape)

    @limits_allowed
    def log_sums(self, reach: float) -> float:
        """The logarithm of a bound on how many sums of atoms up to `reach` have any weight."""
        amounts, counts, claims = [np.empty(0)], [np.empty(0)], 0
        for part in self.parts:
            atoms = part.severity.atomic
            amounts.append(atoms.amounts[atoms.amounts <= reach])
            usual = 12 * np.sqrt(part.frequency.moments.mean * atoms.masses) + 10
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
        share = pairs // max(sum(part.severity.atomic.amounts.size > 0 for part in self.parts), 1)
        lists = [part.atomic_years(reach, share) for part in self.parts]
        return reduce(partial(Atoms.plus, reach=reach, most=share), sorted(lists, key=lambda each: each.masses.size))

    @limits_allowed
    def beside_one_claim(self, reach: float) -> dict[int, Atoms]:
        """By a part's place: the heaviest sums of the other claims, in years whose one continuous claim is its."""
        places = [k for k, part in enumerate(self.parts) if part.severity.pieces]
        if not self.has_atoms:
            drops = [np.asarray(part.severity.positive_mass) for part in self.parts]
            logs = [max(part.log_zero, -800.0) for part in self.parts]
            total = sum(logs)
            slopes = {k: self.parts[k].frequency.log_slope(drops[k]) + (total - logs[k]) for k in places}
            found = {k: Atoms.at(0.0, float(np.exp(slope))) for k, slope in slopes.items()}
        elif places:
            most, pairs = max(_SINGLES // len(places), 1), _SINGLE_PAIRS // len(self.parts)

            def listed(part: Compound, slope: bool = False) -> Atoms:
                return part.atomic_years(reach, pairs, slope).heaviest(most)

            def added(one: Atoms, other: Atoms) -> Atoms:
                return one.plus(other, reach, pairs).heaviest(most)

            others = all_but_one([listed(part) for part in self.parts] if self.parts[1:] else [Atoms.at(0.0)], added)
            found = {k: added(listed(self.parts[k], slope=True), others[k]) for k in places}
        return {k: found[k] for k in places if found[k].masses.sum() * self.parts[k].severity.continuous_mass > 1e-20}

    def spans(self, amount: Array | float) -> Array:
        """Whether the tail there is neither surely 1 nor surely 0."""
        return (self.bottom <= np.multiply(amount, TIE)) & ~self.passed(amount)

    @limits_allowed
    def log_pgf(self, drops: Iterable[Array]) -> Array:
        """The log transform of the sum, from 1 minus the transform of each part's claim."""
        logs = (part.frequency.log_pgf(drop) for part, drop in zip(self.parts, drops, strict=True))
        return sum(logs, np.zeros(()))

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
            x, weights = part.points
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
            chances = sum(part.frequency.moments.mean * part.severity.sf(trials) for part in self.parts)
            largest = float(trials[max(int(np.count_nonzero(chances > tail)) - 1, 0)])
        spread = -float(special.ndtri(tail)) * math.sqrt(max(variance, 0.0))
        guess = mean + (math.hypot(spread, largest) if tail < 0.5 else spread)
        guess = guess if math.isfinite(guess) else largest
        return min(max(guess, mean / 8, min(largest, 1e280), 1e-280), self.top, 1e280)
