"""Claims as they were recorded: each seen only above its floor, capped at its limit, and perhaps rounded.

With S a severity's survival function, a claim x above the floor t has the tail probability S(x) / S(t). If the severity
is right, that is uniform between 0 and 1 whatever the floor, so claims with different floors can be tested together.
For a rounded claim it is known only to lie in an interval, and for a capped one only to be below S(limit) / S(t).

A claim at its floor would have a tail probability of 1, and make the Anderson-Darling statistic infinite. Nor can it be
told whether a claim that was rounded to its floor lay above or below it. So such claims are not compared, and the floor
of the others rises to the edge of the next cell of the rounding. They stay as they are in each simulated sample.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.evidence.distances import Distances, distances_from_uniform
from engine.analyses.fitting.evidence.rounding import Rounding, rounding_of
from engine.analyses.fitting.sample import Sample
from engine.model.severity import Severity
from engine.numerics import TIE_RATIO, Array, limits_allowed

_POINTS_IN_CELL = 6  # over which a rounded claim is spread; they have all but 3% of the variance within the cell
# The log odds of the tail probabilities at which a severity is tabulated, to draw from. Its draws keep four digits.
_TABLE_LOG_ODDS = np.linspace(20, -40, 3001)


class ClaimSource:
    """Draws claims from a continuous `severity` by way of a table, since some families are slow to invert."""

    @limits_allowed
    def __init__(self, severity: Severity) -> None:
        self.severity = severity
        logs = np.log(severity.isf(special.expit(_TABLE_LOG_ODDS)) - severity.bottom)
        is_usable = np.isfinite(logs)
        self._logs = logs[is_usable]
        self._log_odds_below = -_TABLE_LOG_ODDS[is_usable]

    @limits_allowed
    def above(self, floors: Array, shares: Array) -> Array:
        """Return the amounts that are exceeded by these shares of the claims above each floor."""
        tails = shares * _tails_at(self.severity, floors)
        logs = np.interp(-special.logit(tails), self._log_odds_below, self._logs, left=math.nan, right=math.nan)
        amounts: Array = self.severity.bottom + np.exp(logs)
        if (is_beyond_table := np.isnan(amounts)).any():
            amounts[is_beyond_table] = self.severity.isf(tails[is_beyond_table])
        return amounts


@dataclass(frozen=True, eq=False)
class RecordedClaims:
    """The claims that a severity was fitted to, as arrays with an entry for each, in indexed money.

    `caps` holds every claim's limit, whether or not it was reached, and is infinite where there is none. `factors` are
    those by which the claims were developed and indexed. The `rounding` is of the amounts before that. No
    floor is below `threshold`.
    """

    amounts: Array
    floors: Array
    caps: Array
    factors: Array
    threshold: float
    rounding: Rounding | None

    @classmethod
    def of(cls, claims: Claims) -> RecordedClaims:
        """Return the claims that are used."""
        used = claims.prepared.where(claims.above)
        floors = np.maximum(used.floors, claims.threshold)
        amounts = np.maximum(np.minimum(used.amounts, used.caps), floors)
        rounding = rounding_of(used.nominal[used.amounts * TIE_RATIO < used.caps])
        return cls(amounts, floors, used.caps, used.amounts / used.nominal, float(floors.min()), rounding)

    @property
    def capped(self) -> Array:
        """A mask of the claims that reached their limits."""
        return self.amounts * TIE_RATIO >= self.caps

    @property
    def sample(self) -> Sample:
        """The claims in the form that a likelihood needs."""
        return replace(Sample.of(self.amounts, self.floors, self.capped), threshold=self.threshold)

    def where(self, kept: Array) -> RecordedClaims:
        """Return the claims that this mask, or this array of positions, picks."""
        arrays = (self.amounts[kept], self.floors[kept], self.caps[kept], self.factors[kept])
        return RecordedClaims(*arrays, self.threshold, self.rounding)

    def beyond(self, threshold: float) -> RecordedClaims:
        """Return the claims that exceed a higher threshold, truncated at it."""
        rest = self.where(self.amounts > threshold)
        return replace(rest, floors=np.maximum(rest.floors, threshold), threshold=threshold)

    def compared(self, severity: Severity) -> tuple[Array, Array]:
        """Return a mask of the claims that are compared with a severity, and the floor from which each of those is."""
        floors = np.maximum(self.floors, severity.bottom)
        if self.rounding:
            floors = self.rounding.first_edge_from(floors / self.factors) * self.factors
        is_compared = self.amounts > floors * TIE_RATIO
        return is_compared, floors[is_compared]

    @limits_allowed
    def tail_intervals(self, severity: Severity) -> tuple[Array, Array, Array]:
        """Return the least and the greatest tail probability of each compared claim, and a mask of the capped ones."""
        is_compared, floors = self.compared(severity)
        claims = self if is_compared.all() else self.where(is_compared)
        capped = claims.capped
        chances_of_being_seen = _tails_at(severity, floors)
        if self.rounding:
            nominal = claims.amounts / claims.factors
            least, greatest = self.rounding.cells(nominal)
            least = np.where(capped, self.rounding.least_to_reach(nominal), least)
            highs = _tails_at(severity, least * claims.factors)
            lows = _tails_at(severity, greatest * claims.factors)
        else:
            lows = highs = severity.sf(claims.amounts)
        lows = np.where(capped, 0.0, lows)
        return np.minimum(lows / chances_of_being_seen, 1.0), np.minimum(highs / chances_of_being_seen, 1.0), capped

    def distances(self, severity: Severity) -> Distances:
        """Return the statistics of these claims against a severity. They are NaN if no claim can be compared."""
        lows, highs, capped = self.tail_intervals(severity)
        if capped.all() or np.isnan(highs).any():
            return Distances(math.nan, math.nan)
        # The comparison ends at the most extreme claim if that is capped, since nothing is known of what lies beyond.
        most_extreme = np.argmin(highs)
        return distances_from_uniform(lows, highs, start=float(highs[most_extreme]) if capped[most_extreme] else 0.0)

    @limits_allowed
    def unrounded(self, severity: Severity) -> Sample:
        """Return the compared claims, with each rounded one spread over its cell as a severity would spread it."""
        is_compared, floors = self.compared(severity)
        lows, highs, capped = self.tail_intervals(severity)
        positions = (np.arange(_POINTS_IN_CELL)[:, None] + 0.5) / _POINTS_IN_CELL
        tails = np.where(capped, highs, lows + positions * (highs - lows)) * _tails_at(severity, floors)
        different, which = np.unique(tails.ravel(), return_inverse=True)
        floors, capped, recorded = (np.tile(x, _POINTS_IN_CELL) for x in (floors, capped, self.amounts[is_compared]))
        amounts = np.where(different[which] > 0, severity.isf(different)[which], recorded)
        sample = Sample.of(np.maximum(amounts, floors), floors, capped)
        return replace(sample, weights=sample.weights / _POINTS_IN_CELL, threshold=severity.bottom)

    @limits_allowed
    def simulated(self, source: ClaimSource, rng: np.random.Generator) -> RecordedClaims:
        """Return claims drawn from a source, with the same floors, limits, indexing and rounding as these."""
        is_compared, floors = self.compared(source.severity)
        drawn = source.above(floors, 1 - rng.random(floors.size))
        if self.rounding:
            factors = self.factors[is_compared]
            drawn = self.rounding.rounded(drawn / factors) * factors
        amounts = self.amounts.copy()
        amounts[is_compared] = np.maximum(np.minimum(drawn, self.caps[is_compared]), self.floors[is_compared])
        return replace(self, amounts=amounts)


def _tails_at(severity: Severity, amounts: Array) -> Array:
    """Return the survival function at amounts of which many are equal, computing it once for each."""
    if (amounts == amounts[:1]).all():
        return np.repeat(severity.sf(amounts[:1]), amounts.size)
    different, positions = np.unique(amounts, return_inverse=True)
    return severity.sf(different)[positions]
