"""Claim sizes in the form that a likelihood needs: sorted, weighted, truncated and censored.

A claim is left-truncated at its floor, which means that it would not be in the data had it been smaller. A capped claim
is right-censored: it reached its limit, so its true size is known only to be at least its amount. The severity fits,
the posterior and the diagnostic plots all work from a `Sample`. Claims in bands make a `BandedSample`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from engine.core.lazy import cached_property
from engine.model.severity import Severity
from engine.model.severity.continuous import Continuous
from engine.numerics import TIE_RATIO, Array, limits_allowed

# These three trade the speed of fitting a large sample against how closely its groups follow the claims.
_MOST_UNGROUPED = 3000  # claims, up to which a sample is not grouped
_RANK_GROUPS = 400  # evenly spaced groups of ranks. As many again crowd towards each end, so the extremes stay single.
_FLOOR_GROUPS = 24  # bands of floors, which are kept apart within a group of ranks
_WIDEST_FLOOR_BAND = 0.25  # in the logarithm of a floor's excess over the threshold, if floors alone are joined


@dataclass(frozen=True, eq=False)
class Sample:
    """Observed claim sizes, as arrays in increasing order of `amounts`.

    For each entry, `floors` is its truncation point, `capped` says whether it is censored, and `weights` is the number
    of claims that it stands for. A fit describes the claims above `threshold`, which no floor is below.
    """

    amounts: Array
    floors: Array
    capped: Array
    weights: Array
    threshold: float

    @classmethod
    def of(cls, amounts: Array, floors: Array, capped: Array) -> Sample:
        """Return the sample of these single claims, which may come in any order."""
        order = np.argsort(amounts)
        return cls(amounts[order], floors[order], capped[order], np.ones(order.size), float(floors.min()))

    @cached_property
    def count(self) -> float:
        """The number of claims that the sample stands for."""
        return float(self.weights.sum())

    @cached_property
    def has_common_terms(self) -> bool:
        """Whether every claim has the same floor and the same limit, so that the plain empirical distribution holds."""
        caps = self.amounts[self.capped]
        return bool((self.floors == self.threshold).all() and (caps == self.amounts[-1]).all())

    def where(self, kept: Array) -> Sample:
        """Return the entries that this mask, or this array of positions, picks."""
        return Sample(self.amounts[kept], self.floors[kept], self.capped[kept], self.weights[kept], self.threshold)

    def beyond(self, threshold: float) -> Sample:
        """Return the claims that exceed a higher threshold, truncated at it."""
        rest = self.where(self.amounts > threshold)
        return replace(rest, floors=np.maximum(rest.floors, threshold), threshold=threshold)

    @cached_property
    def grouped(self) -> Sample:
        """A smaller sample, with neighbouring claims joined at their mean. That moves a fit far less than its error."""
        size = self.amounts.size
        if size <= _MOST_UNGROUPED:
            return self
        # Claims share a key if they are in the same group of ranks and band of floors, and are capped alike.
        from_an_end = np.geomspace(1, size, _RANK_GROUPS)
        rank_edges = np.concatenate([from_an_end, size - from_an_end, np.linspace(0, size, _RANK_GROUPS)])
        rank_groups = np.searchsorted(np.unique(rank_edges.astype(int)), np.arange(size), side="right")
        floor_edges = np.unique(np.quantile(self.floors, np.linspace(0, 1, _FLOOR_GROUPS), method="lower"))
        floor_bands = np.searchsorted(floor_edges, self.floors)
        keys = 2 * (rank_groups * _FLOOR_GROUPS + floor_bands) + self.capped  # so an odd key means capped

        weights = np.bincount(keys, self.weights)
        used_keys = np.flatnonzero(weights)
        weights = weights[used_keys]
        amounts = np.bincount(keys, self.weights * self.amounts)[used_keys] / weights
        floors = self.threshold + np.bincount(keys, self.weights * (self.floors - self.threshold))[used_keys] / weights
        groups = Sample(np.maximum(amounts, floors), floors, used_keys % 2 == 1, weights, self.threshold)
        return groups.where(np.argsort(amounts, kind="stable"))

    @cached_property
    def with_banded_floors(self) -> Sample:
        """The same claims with floors that lie close together joined at their mean, for a quick likelihood.

        That moves a fit far less than its error. A floor may then be a little above its claim.
        """
        excesses = self.floors - self.threshold
        raised = np.flatnonzero(excesses > 0)
        different, ranks = np.unique(excesses[raised], return_inverse=True)
        if different.size <= 2 * _FLOOR_GROUPS:
            return self
        # Both numbers rise with the floor, so their sum changes wherever either does.
        keys = np.arange(different.size) * _FLOOR_GROUPS // different.size + np.log(different) // _WIDEST_FLOOR_BAND
        bands = np.unique(keys, return_inverse=True)[1][ranks]
        weights = self.weights[raised]
        floors = self.floors.copy()
        floors[raised] = (np.bincount(bands, weights * floors[raised]) / np.bincount(bands, weights))[bands]
        return replace(self, floors=floors)

    @cached_property
    def _leaving_order(self) -> Array:
        """The positions of the entries by amount. Among equal amounts, the capped claims come last."""
        return np.lexsort((self.capped, self.amounts))

    @cached_property
    def at_risk(self) -> Array:
        """For each entry, the number of claims whose floors are at or below its amount, and that have not yet ended."""
        by_floor = np.argsort(self.floors)
        floors_passed = np.searchsorted(self.floors[by_floor], self.amounts, "right")
        entered = np.cumsum(self.weights[by_floor])[floors_passed - 1]
        weights = self.weights[self._leaving_order]
        at_risk = np.empty(weights.size)
        at_risk[self._leaving_order] = entered - np.cumsum(weights) + weights
        return at_risk

    @property
    def has_own_thresholds(self) -> bool:
        """Whether some floors are above the threshold, so that some claims above it went unseen."""
        return bool((self.floors > self.threshold).any())

    @limits_allowed
    def unseen_factor(self, severity: Severity) -> float:
        """Return the number of claims above the common threshold for each one that is in the sample.

        A claim is in the sample only if it passed its floor. So with S the severity's survival function, each one seen
        stands for 1 / S(its floor) claims (Horvitz and Thompson, 1952).
        """
        floors, weights = self._different_floors
        # S is taken just below each floor, so that a claim exactly at its floor counts as seen.
        return float(weights @ (1 / severity.sf(floors / TIE_RATIO**2))) / self.count

    @cached_property
    def _different_floors(self) -> tuple[Array, Array]:
        """The different floors, and the number of claims that have each."""
        floors, positions = np.unique(self.floors, return_inverse=True)
        return floors, np.bincount(positions, self.weights)

    @cached_property
    def masses(self) -> Array:
        """The chance of each amount, by the product-limit estimate (Kaplan and Meier, 1958).

        A capped claim hands its share on to the larger ones. What is left over at the end stays with the largest.
        """
        if self.has_common_terms:
            return self.weights / self.count
        order = self._leaving_order
        survival = np.cumprod(1 - (self.weights * ~self.capped / self.at_risk)[order])
        masses = np.empty(survival.size)
        masses[order] = np.maximum(-np.diff(np.append(survival[:-1], 0.0), prepend=1.0), 0.0)
        return masses

    @cached_property
    def tails(self) -> Array:
        """For each entry, the sum of the masses of those after it, which estimates the survival function."""
        return np.append(np.cumsum(self.masses[:0:-1])[::-1], 0.0)


@dataclass(frozen=True, eq=False)
class BandedSample(Sample):
    """Claims in bands. Each entry stands for `weights` claims that lie somewhere from its amount to its `tops`.

    Every entry counts as capped, since no claim's amount is known. The top of an open band is infinite.
    """

    tops: Array

    def where(self, kept: Array) -> BandedSample:
        """Return the entries that this mask, or this array of positions, picks."""
        arrays = (self.amounts[kept], self.floors[kept], self.capped[kept], self.weights[kept])
        return BandedSample(*arrays, self.threshold, self.tops[kept])

    @cached_property
    def grouped(self) -> Sample:
        """The same sample, whose claims are in groups already."""
        return self

    @cached_property
    def separate_bands(self) -> int:
        """The most bands with claims of which no two overlap. A fit needs more of those than it has parameters."""
        count = 0
        reached = 0.0
        for top, low in sorted(zip(self.tops.tolist(), self.amounts.tolist(), strict=True)):
            if low * TIE_RATIO >= reached:
                count += 1
                reached = top
        return count

    @cached_property
    def rough_amounts(self) -> Sample:
        """The claims at the middles of their bands. They say where a search should start, and are never fitted."""
        middles = np.where(np.isfinite(self.tops), (self.amounts + self.tops) / 2, 2 * self.amounts)
        return Sample(middles, self.floors, ~self.capped, self.weights, self.threshold).where(np.argsort(middles))


def band_chances(law: Severity | Continuous, lows: Array, highs: Array) -> Array:
    """Return the chance of each band, from whichever tail of the law keeps its digits. An open one ends at infinity."""
    is_closed = highs < law.top
    lows = np.minimum(lows, law.top)
    highs = np.where(is_closed, highs, lows)
    above_low = law.sf(lows)
    between = np.where(above_low < 0.5, above_low - law.sf(highs), law.cdf(highs) - law.cdf(lows))
    return np.maximum(np.where(is_closed, between, above_low), 0.0)
