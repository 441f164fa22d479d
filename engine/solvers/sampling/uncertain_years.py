"""One risk's totals for a year from a few uniform numbers, when its parameters are uncertain.

The first number picks one of the points at which the parameters are tried, and the second draws the number of claims
under them. The largest claims are then drawn in order, each from a number of its own, and any further large ones at
random. A small uniform number always means a bad year.

A year with very many claims does not have them all drawn, and `SmallClaims` gives the sum of the rest.

Each replicate of a sample uses one of the coarser rules of which the points are made up. So the spread of the
replicates includes the error of trying only those points.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.core.parameters import LARGEST
from engine.model.factors import Factor
from engine.model.uncertain.mixture import Mixture
from engine.model.uncertain.models import Fineness
from engine.model.uncertain.total import UncertainSum
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.numerics.piecewise import WHOLE, Ramp
from engine.solvers.sampling.ordered_claims import CLAIMS_WITH_COORDINATES, ClaimAdder, ordered_ranks
from engine.solvers.sampling.small_claims import SmallClaims
from engine.solvers.sampling.strata import MOST_LARGE_CLAIMS
from engine.solvers.sampling.uncertain_tables import CountReader, claim_rates, claim_reader
from engine.solvers.solver import Declined

# At least so many claims of an average year are drawn one by one,
_FEWEST_LARGE_CLAIMS = 16.0
# and all are, unless at least so many would be left to add up as small claims.
_FEWEST_SMALL_CLAIMS = 30.0
# Otherwise they are summed only in a year with this many that are paid. About this share of them then count as large.
_CROWDED_YEAR = 200
_CROWDED_LARGE_SHARE = 0.1


class _Summing(NamedTuple):
    """The `claims` up to a `threshold` are summed in the years that have at least the `fewest` claims in all.

    `slopes` has what each of the totals takes of that sum.
    """

    threshold: float
    fewest: float
    slopes: dict[Ramp, float]
    claims: SmallClaims


class UncertainYears:
    """The tables from which to draw the year's totals of some `ramps` of some uncertain `claims`.

    Its members mean what those of `Strata` do.
    """

    @limits_allowed
    def __init__(self, claims: UncertainSum, ramps: Sequence[Ramp], cut_off_chance: float, fineness: Fineness) -> None:
        self._claims = claims
        self._ground = ground = claims.source.given_factors.ground(fineness)
        self._counts = CountReader(ground)
        self._rates = claim_rates(ground, cut_off_chance)
        self._functions = {ramp: ramp.of(claims.ramp) for ramp in ramps}
        self.factors = claims.factors
        self._largest_scale = 1.0
        if claims.factor:
            factor, weight = claims.factor
            self._largest_scale = 1 - weight + weight * float(factor.at(-special.ndtri(cut_off_chance)))

        # No claim up to this size adds to any total.
        self._adder = ClaimAdder(self._functions)
        self._smallest = max(self._adder.smallest, claims.franchise) / self._largest_scale
        self._log_floors = np.log1p(-ground.tails_at(self._smallest))
        self.large_rate = self._rate_above(self._smallest)
        self._summed = summing = self._summing()
        drawn_from = summing.threshold if summing and not summing.fewest else self._smallest
        if self._rate_above(drawn_from) > MOST_LARGE_CLAIMS:
            raise Declined("this method would have to simulate too many claims one by one")
        self._reader = claim_reader(ground, self._rates, drawn_from)
        self.cuts_claims = True
        corners = sum(self._functions.values(), Ramp()).corners
        reached = min(corners[-1], self._rates.usual_largest) * max(claims.ramp.stretches, key=lambda s: s.slope).slope
        of_sums = summing.claims.error * math.sqrt(self._largest_scale) if summing else 0.0
        self.absolute_error = of_sums + self._reader.error * reached
        self.relative_error = self._reader.error
        self.left_out = ground.models.rule.left_out
        self.least_powers = np.ones(3 + CLAIMS_WITH_COORDINATES)
        self.least_powers[0] = 2.0  # the largest claim's, since a trial may miss the rare huge claim that makes ES

        # Within each coarser rule, the points are put in order from the worst to the mildest.
        badness = Mixture(ground, 0.0, Ramp.layer(0.0, self._rates.usual_largest), 1).means
        groups = ground.models.rule.groups
        self._points = [np.flatnonzero(groups == group) for group in np.unique(groups)]
        self._points = [points[np.argsort(-badness[points], kind="stable")] for points in self._points]
        self._bounds = [np.cumsum(ground.weights[points]) / ground.weights[points].sum() for points in self._points]

    def cut_off(self, ramp: Ramp) -> float:
        """Return what cutting the claims off takes from the mean total of one of the ramps."""
        slope = self._functions[ramp].final_slope
        if not slope:
            return 0.0
        past_cap = Ramp.layer(self._rates.cap, share=slope)
        return Mixture(self._ground, 0.0, past_cap, self._claims.finite_moments.orders).moments.mean

    @limits_allowed
    def draw(
        self, uniforms: Iterator[Array], rng: np.random.Generator, factors: dict[Factor, Array], replicate: int
    ) -> dict[Ramp, Array]:
        """Return each ramp's total in some years of a replicate, given their factors."""
        for_largest = [next(uniforms)]
        group = replicate % len(self._points)
        points = self._points[group][np.searchsorted(self._bounds[group][:-1], next(uniforms))]
        counts = self._counts.draw(points, next(uniforms), factors)
        for_largest.append(next(uniforms))
        for_small = next(uniforms)
        for_largest += [next(uniforms) for _ in range(CLAIMS_WITH_COORDINATES - 2)]
        scales = np.ones(points.size)
        if self._claims.factor:
            factor, weight = self._claims.factor
            scales = np.minimum(1 - weight + weight * factors[factor], self._largest_scale)

        floors = self._log_floors[points]
        large_counts = counts
        if summing := self._summed:
            large_chances = np.where(counts >= summing.fewest, summing.claims.large_chance[points], 1.0)
            (summed,) = (large_chances < 1).nonzero()
            large_counts = counts.copy()
            large_counts[summed] = rng.binomial(counts[summed].astype(np.int64), large_chances[summed])
            floors[summed] = -math.inf
        log_ranks, years = ordered_ranks(large_counts, for_largest, rng, floors)
        if summing and summed.size:  # the ranks are among the large claims, and become those among all
            log_ranks = np.log1p(large_chances[years] * np.expm1(log_ranks))
        claims = self._reader.read(points[years], log_ranks)
        if self._claims.factor:
            claims *= scales[years]
        if self._claims.franchise:
            claims *= claims > self._claims.franchise * TIE_RATIO
        totals = {ramp: np.zeros(points.size) for ramp in self._functions}
        self._adder.add(totals, claims, years)
        if summing:
            sums = summing.claims.draw(points[summed], (counts - large_counts)[summed], for_small[summed])
            for ramp, slope in summing.slopes.items():
                totals[ramp][summed] += slope * sums * scales[summed]
        return totals

    def _summing(self) -> _Summing | None:
        """Return how the small claims are summed, or None if every claim that counts must be drawn.

        Under a factor the policy's terms move with the year, so the payments that are added up are the whole claims.
        """
        ground = self._ground
        claims = self._claims
        franchise, policy = (0.0, WHOLE) if claims.factor else (claims.franchise, claims.ramp)
        of_payment = self._functions if claims.factor else {ramp: ramp for ramp in self._functions}
        slopes = {ramp: function.slope(0.0) for ramp, function in of_payment.items()}
        is_smooth = ground.table.coefficients.any()  # which a sum of atoms alone is not
        if not any(slopes.values()) or not is_smooth or (claims.factor and claims.franchise):
            return None
        corners = [stretch.left for function in of_payment.values() for stretch in function.joined_stretches[1:]]
        straight_to = float(policy.last_at(min(corners, default=LARGEST) / self._largest_scale / TIE_RATIO**2))
        threshold = min(straight_to, self._rates.size_at_rate(_FEWEST_LARGE_CLAIMS))
        fewest = 0.0
        if self.large_rate - self._rate_above(threshold) < _FEWEST_SMALL_CLAIMS:
            # An average year has too few claims to sum, but a count with a long tail has some years with very many.
            threshold = min(straight_to, self._rates.size_at_rate(_CROWDED_LARGE_SHARE * self.large_rate))
            fewest = _CROWDED_YEAR * float(ground.weights @ ground.mean_counts) / (self.large_rate or 1.0)
            if self._counts.most < fewest or not threshold > self._smallest:
                return None
        return _Summing(threshold, fewest, slopes, SmallClaims.below(threshold, ground, franchise, policy, fewest))

    def _rate_above(self, amount: float) -> float:
        return float((self._ground.weights * self._ground.mean_counts) @ self._ground.tails_at(amount))
