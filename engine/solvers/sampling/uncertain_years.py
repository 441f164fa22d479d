"""One risk's totals for a year from a few uniform numbers, when its parameters are uncertain.

The first number picks one of the points at which the parameters are tried, and the second draws the number of claims
under them. The largest claims are then drawn in order, each from a number of its own, and any further large ones at
random. A small uniform number always means a bad year.

A year with very many claims does not have them all drawn. Below the first corner of the terms every function of a claim
is straight, so only the sum of those small claims matters. That sum is drawn with its exact mean, variance and
skewness.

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
from engine.model.uncertain.ground_up import GroundUp
from engine.model.uncertain.mixture import Mixture
from engine.model.uncertain.models import Fineness
from engine.model.uncertain.total import UncertainSum
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.numerics.piecewise import WHOLE, Ramp
from engine.solvers.sampling.ordered_claims import CLAIMS_WITH_COORDINATES, ClaimAdder, ordered_ranks
from engine.solvers.sampling.strata import MOST_LARGE_CLAIMS
from engine.solvers.sampling.uncertain_tables import CountReader, claim_rates, claim_reader
from engine.solvers.solver import Declined

# At least so many claims of an average year are drawn one by one,
_FEWEST_LARGE_CLAIMS = 16.0
# and all are, unless at least so many would be left to add up as small claims.
_FEWEST_SMALL_CLAIMS = 30.0
# The size of the polynomials in the normal score that the sum of the small claims leaves out, in the years that matter.
_NEGLECTED_POLYNOMIALS = 6.0


class _SmallClaims(NamedTuple):
    """What is known at each point of the claims that are not drawn singly: the moments of a payment on one of them.

    They are those up to the `threshold`, and `large_chance` is the chance that a claim is not one of them. `error` is
    how far off in money their sum may be.
    """

    threshold: float
    large_chance: Array
    mean: Array
    variance: Array
    third: Array
    error: float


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
        self._log_floors = np.log1p(-_tails(ground, self._smallest))
        self._small, self._slopes = self._small_claims()
        self._reader = claim_reader(ground, self._rates, self._small.threshold)
        self.large_rate = float(ground.weights @ (ground.mean_counts * _tails(ground, self._smallest)))
        self.cuts_claims = True
        corners = sum(self._functions.values(), Ramp()).corners
        reached = min(corners[-1], self._rates.usual_largest) * max(claims.ramp.stretches, key=lambda s: s.slope).slope
        self.absolute_error = self._small.error * math.sqrt(self._largest_scale) + self._reader.error * reached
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
        scales = None
        if self._claims.factor:
            factor, weight = self._claims.factor
            scales = np.minimum(1 - weight + weight * factors[factor], self._largest_scale)

        large_chances = self._small.large_chance[points]
        are_summed = any(self._slopes.values())
        large_counts = rng.binomial(counts.astype(np.int64), large_chances) if are_summed else counts
        totals = {ramp: np.zeros(points.size) for ramp in self._functions}
        floors = np.full(points.size, -math.inf) if are_summed else self._log_floors[points]
        log_ranks, years = ordered_ranks(large_counts, for_largest, rng, floors)
        if are_summed:
            log_ranks = np.log1p(large_chances[years] * np.expm1(log_ranks))
        claims = self._reader.read(points[years], log_ranks)
        if scales is not None:
            claims *= scales[years]
        if self._claims.franchise:
            claims *= claims > self._claims.franchise * TIE_RATIO
        self._adder.add(totals, claims, years)
        if are_summed:
            small_sums = self._small_sums(points, counts - large_counts, for_small) * (
                1.0 if scales is None else scales
            )
            for ramp, slope in self._slopes.items():
                totals[ramp] += slope * small_sums
        return totals

    def _small_sums(self, points: Array, counts: Array, uniforms: Array) -> Array:
        """Return the sums of so many small claims, by the normal power formula with its variance put right."""
        small = self._small
        scores = -special.ndtri(uniforms)
        sds = np.sqrt(counts * small.variance[points])
        bends = np.nan_to_num(np.clip(counts * small.third[points] / sds**3 / 6, -0.3, 0.3))
        standard = (scores + bends * (scores * scores - 1)) / np.sqrt(1 + 2 * bends * bends)
        sums: Array = np.maximum(counts * small.mean[points] + sds * standard, 0.0)
        return sums

    def _small_claims(self) -> tuple[_SmallClaims, dict[Ramp, float]]:
        """Return the claims that are not drawn singly, and each ramp's slope on their payments.

        Under a factor the policy's terms move with the year, so the payments that are added up are the whole claims.
        """
        ground = self._ground
        claims = self._claims
        franchise, policy = (0.0, WHOLE) if claims.factor else (claims.franchise, claims.ramp)
        of_payment = self._functions if claims.factor else {ramp: ramp for ramp in self._functions}
        corners = [stretch.left for function in of_payment.values() for stretch in function.joined_stretches[1:]]
        straight_to = min(corners, default=LARGEST) / self._largest_scale / TIE_RATIO**2
        threshold = min(float(policy.last_at(straight_to)), self._rates.size_at_rate(_FEWEST_LARGE_CLAIMS))
        slopes = {ramp: function.slope(0.0) for ramp, function in of_payment.items()}

        def rate_above(amount: float) -> float:
            return float((ground.weights * ground.mean_counts) @ _tails(ground, amount))

        are_summed = (
            any(slopes.values())
            and not (claims.factor and claims.franchise)
            and ground.table.coefficients.any()  # a sum of atoms alone is not smooth
            and rate_above(self._smallest) - rate_above(threshold) >= _FEWEST_SMALL_CLAIMS
        )
        if rate_above(threshold if are_summed else self._smallest) > MOST_LARGE_CLAIMS:
            raise Declined("would have to draw too many claims one by one")
        if not are_summed:
            nothing = np.zeros(ground.weights.size)
            return _SmallClaims(self._smallest, nothing + 1, nothing, nothing, nothing, 0.0), dict.fromkeys(slopes, 0.0)

        # The moments below the threshold are those of the payment that is capped there, less the part of the cap.
        capped = Mixture(ground, franchise, policy.of(Ramp.layer(0.0, threshold)), 4)
        large_chance = _tails(ground, threshold)
        orders = np.arange(1, 5)
        cap = float(policy(threshold))
        powers = capped.claim_powers[0] * (capped.unit / cap) ** orders - large_chance[:, None]
        first, second, third, fourth = (np.maximum(powers, 0.0) / np.maximum(1 - large_chance, 1e-300)[:, None]).T
        variance = np.maximum(second - first**2, 0.0)
        third_cumulant = third - 3 * first * second + 2 * first**3
        fourth_cumulant = fourth - 4 * first * third + 6 * first**2 * second - 3 * first**4 - 3 * variance**2
        # These are the next terms of Cornish and Fisher's expansion.
        neglected = np.abs(fourth_cumulant) / variance**1.5 / 24 + third_cumulant**2 / variance**2.5 / 18
        by_point = np.nan_to_num(neglected / np.sqrt(ground.mean_counts * (1 - large_chance)), posinf=0.0)
        error = _NEGLECTED_POLYNOMIALS * cap * float(ground.weights @ np.minimum(by_point, 1.0))
        return _SmallClaims(
            threshold, large_chance, cap * first, cap**2 * variance, cap**3 * third_cumulant, error
        ), slopes


def _tails(ground: GroundUp, amount: float) -> Array:
    """Return the chance at each point that a claim from the ground up exceeds an amount."""
    return Mixture(ground, 0.0, WHOLE, 0).tails(np.array([amount]))[:, 0]
