"""One risk's totals for a year from a few uniform numbers, however many claims the year has.

`ClaimYears` needs the year's totals of some piecewise-linear functions of each claim, such as what each layer pays.
Sobol' points work best with few coordinates, so the claims are not all drawn. Those above a threshold are called large.
There are only a few, and they are drawn one by one, from the largest down. The other claim sizes are cut at the corners
of the functions into intervals, called strata. Within a stratum every function is straight, so only the number of its
claims and their sum matter. The number is drawn given the number of claims above the stratum, and the sum is read off a
table for that number. A small uniform number always means a bad year.

Shared factors are random multipliers, which are drawn before this. Given those on counts, the strata's numbers are
independent and Poisson. Under one on amounts the corners move, so every claim that it could lift to the first corner
counts as large.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from engine.model.compound import ClaimSum, Compound
from engine.model.factors import Factor, Multiplier
from engine.model.frequency.mixed import MixedPoisson
from engine.model.inflated import Inflated
from engine.model.severity import Severity
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.numerics.piecewise import Ramp
from engine.solvers.sampling.counts import Count, count_of_kind
from engine.solvers.sampling.large_claims import large_claim_table
from engine.solvers.sampling.ordered_claims import CLAIMS_WITH_COORDINATES, ClaimAdder, ordered_ranks
from engine.solvers.sampling.sum_tables import SumTables
from engine.solvers.solver import Declined

# The large claims in an average year. More would take longer to draw, and fewer would leave wider strata.
_USUAL_LARGE_CLAIMS = 4.0
# The most large claims in an average year that a factor on amounts, or a census, may call for.
MOST_LARGE_CLAIMS = 200
# So many of the heaviest atoms are strata of their own, so that they stay exact.
_LONE_ATOMS = 10
# Claims that come fewer times a year than this are cut off, since the table of counts would leave them out.
_LEAST_RATE = 1e-14


@dataclass(frozen=True, eq=False)
class _Stratum:
    """The claims from the size `start` up to the next corner. `middle` is a size at which to take the slopes.

    `count` draws their number, and `excess` the sum of what they exceed `start` by, unless that does not matter.
    """

    start: float
    middle: float
    count: Count
    excess: SumTables | None


class Strata:
    """The tables from which to draw the year's totals of some `ramps`, or functions, of one risk's `claims`.

    Claims are cut off at a cap, which is passed in about the share `cut_off_chance` of the years. `cuts_claims` tells
    whether any can pass it, and `absolute_error` is how far off in money the sums may be. `factors` are those that
    `draw` needs. `least_powers` has an element for each coordinate that it takes: the least power to which the sampler
    should raise that uniform number, so as to crowd the years into the tail. `large_rate` is the mean number of large
    claims, which the first of them draws.
    """

    @limits_allowed
    def __init__(self, claims: ClaimSum | Inflated, ramps: Sequence[Ramp], cut_off_chance: float) -> None:
        inflated = claims if isinstance(claims, Inflated) else None
        compound = claims.base if isinstance(claims, Inflated) else claims
        if not isinstance(compound, Compound) or (inflated and inflated.franchise):
            raise Declined("this method cannot combine a random factor on claim sizes with lives or a franchise")
        self._inflated = inflated
        self._compound = compound
        # For each ramp, the function of a claim before any terms that follow the factor on amounts.
        self._functions = {ramp: ramp.of(inflated.ramp) if inflated else ramp for ramp in ramps}
        self._adder = ClaimAdder(self._functions)
        frequency = compound.frequency
        self._count_multiplier = frequency.multiplier if isinstance(frequency, MixedPoisson) else Multiplier()
        self.factors = [factor for factor, _ in self._count_multiplier.weights]
        self._largest_scale = 1.0  # of the amounts
        if inflated:
            self.factors.append(inflated.factor)
            self._largest_scale = float(inflated.multiplier(inflated.factor.at(-special.ndtri(cut_off_chance))))

        edges = self._edges()
        threshold = edges[-1]
        self._large_chance = float(compound.severity.sf(threshold)) if threshold < math.inf else 0.0
        large_rate = self._large_chance * frequency.moments.mean
        if inflated and large_rate > MOST_LARGE_CLAIMS:
            raise Declined("this method would have to simulate too many large claims one by one")
        self._large_count = count_of_kind(frequency, 0.0, self._large_chance) if self._large_chance else None
        left_out = max(cut_off_chance / max(frequency.moments.mean, 1), _LEAST_RATE / max(large_rate, _LEAST_RATE))
        self._large_claims, self._cap = large_claim_table(compound.severity, threshold, left_out)
        self.cuts_claims = self._cap * TIE_RATIO < compound.severity.top

        self._strata = list(self._strata_between(edges))
        sums = [stratum.excess for stratum in self._strata if stratum.excess]
        self.absolute_error = sum(tables.absolute_error for tables in sums) * math.sqrt(self._largest_scale)

        for_strata = len(self._strata) + sum(tables.coordinates for tables in sums)
        self.least_powers = np.ones(1 + CLAIMS_WITH_COORDINATES + for_strata)
        # The first two coordinates give the number of large claims and the largest. A trial of the sampler may miss the
        # rare huge claim that makes ES.
        self.least_powers[1] = 2.0
        self.large_rate = large_rate if large_rate > _LEAST_RATE else 0.0

    def cut_off(self, ramp: Ramp) -> float:
        """Return what the cap takes from the mean total of one of the ramps."""
        if not self._inflated:
            return self._compound.mapped(ramp.above(self._cap)).moments.mean
        past_cap = Ramp.layer(self._cap, share=self._functions[ramp].final_slope)
        return self._compound.mapped(past_cap).moments.mean if past_cap.final_slope else 0.0

    @limits_allowed
    def draw(
        self, uniforms: Iterator[Array], rng: np.random.Generator, factors: dict[Factor, Array]
    ) -> dict[Ramp, Array]:
        """Return each ramp's total in some years, given their factors. `uniforms` yields one coordinate at a time.

        The coordinates that matter most are taken first.
        """
        for_large_count = next(uniforms)
        for_largest = [next(uniforms), next(uniforms)]
        years = for_large_count.size
        multipliers = self._count_multiplier.given(factors)
        scales = np.ones(1)
        if self._inflated:
            scales = np.minimum(self._inflated.multiplier(factors[self._inflated.factor]), self._largest_scale)

        def draw_count(count: Count, earlier_counts: Array, uniform: Array) -> Array:
            return count.draw(multipliers if self._count_multiplier.weights else earlier_counts, uniform)

        large_counts = np.zeros(years)
        if self._large_count:
            large_counts = draw_count(self._large_count, np.zeros(1), for_large_count)
        totals = {ramp: np.zeros(years) for ramp in self._functions}
        counts_above = large_counts
        for stratum in self._strata:
            counts = draw_count(stratum.count, counts_above, next(uniforms))
            excess = stratum.excess.draw(counts, uniforms) if stratum.excess else 0.0
            counts_above = counts_above + counts
            for ramp, function in self._functions.items():
                if slope := function.slope(stratum.middle):
                    totals[ramp] += slope * excess * scales
                if height := float(function(stratum.start)):
                    totals[ramp] += height * counts * scales
        for_largest += [next(uniforms) for _ in range(CLAIMS_WITH_COORDINATES - len(for_largest))]
        log_ranks, claim_years = ordered_ranks(large_counts, for_largest, rng)
        claims = self._large_claims(np.log(-self._large_chance * np.expm1(log_ranks)))
        self._adder.add(totals, claims * scales[claim_years] if self._inflated else claims, claim_years)
        return totals

    def _edges(self) -> list[float]:
        """Return the rising claim sizes that bound the strata. The last is the threshold of the large claims."""
        compound = self._compound
        all_functions = sum(self._functions.values(), Ramp())
        corners = all_functions.corners
        rising = [stretch.left for stretch in all_functions.stretches if stretch.slope]
        smallest = rising[0] / self._largest_scale if rising and compound.claims else math.inf  # that adds to any total
        threshold = 0.0
        if compound.claims > _USUAL_LARGE_CLAIMS:
            threshold = float(compound.severity.isf(_USUAL_LARGE_CLAIMS / compound.frequency.moments.mean))
        if self._inflated:
            first_corner = corners[1] if len(corners) > 1 else math.inf
            threshold = min(threshold, first_corner / self._largest_scale)
            corners = [0.0]
        threshold = max(threshold, smallest)
        return [*(corner for corner in corners if smallest <= corner and corner * TIE_RATIO < threshold), threshold]

    def _strata_between(self, edges: Sequence[float]) -> Iterator[_Stratum]:
        """Yield the strata from the top down."""
        frequency = self._compound.frequency
        chance_above = self._large_chance
        for chance, claim in _claims_by_stratum(self._compound.severity, edges):
            count = count_of_kind(frequency, chance_above, chance)
            middle = (claim.bottom + claim.top) / 2
            excess = claim.mapped(Ramp.layer(claim.bottom))
            sums = None
            if excess.top > 0 and any(function.slope(middle) for function in self._functions.values()):
                sums = SumTables(excess, count.least, count.most, chance * frequency.moments.mean)
            yield _Stratum(claim.bottom, middle, count, sums)
            chance_above += chance


def _claims_by_stratum(severity: Severity, edges: Sequence[float]) -> Iterator[tuple[float, Severity]]:
    """Yield, from the top down, the chance that a claim is in each stratum, and its law if it is."""
    is_in_strata = (severity.amounts > edges[0] * TIE_RATIO) & (severity.amounts <= edges[-1] * TIE_RATIO)
    heaviest_first = np.argsort(-severity.masses[is_in_strata], kind="stable")
    lone_amounts = severity.amounts[is_in_strata][heaviest_first[:_LONE_ATOMS]]
    for high, low in pairwise(edges[::-1]):
        is_inside = (severity.amounts > low * TIE_RATIO) & (severity.amounts <= high * TIE_RATIO)
        is_lone = is_inside & np.isin(severity.amounts, lone_amounts)
        for amount, mass in zip(severity.amounts[is_lone][::-1], severity.masses[is_lone][::-1], strict=True):
            yield float(mass), Severity((), [amount], [1.0])
        pieces = filter(None, (piece.cut(low, high) for piece in severity.pieces))
        rest = Severity(pieces, severity.amounts[is_inside & ~is_lone], severity.masses[is_inside & ~is_lone])
        chance = rest.continuous_mass + float(rest.masses.sum())
        if chance:
            yield chance, Severity.mixture([(1 / chance, rest)])
