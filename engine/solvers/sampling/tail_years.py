"""The bad years of a weighted sample of a total, and each part's contribution to ES from them.

A part's contribution is its mean in the worst 1 - level of years: those past VaR, and as many of those exactly at VaR
as make up that chance. The sampler draws several independent replicates, whose spread gives the errors. It passes every
block of years to `TailYears`, which keeps only those that are bad enough to matter.

A part that alone passes VaR puts its year in the tail, whatever the others do. So each part is cut off at a cap above
every VaR, and what it has past the cap is taken from its own distribution. That holds however heavy its tail is.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.core.figure import INFINITE, Figure
from engine.distributions.replicates import ReplicatedSample
from engine.numerics import TIE_RATIO, Array

# Years are kept out to this many times the chance past the lowest VaR, and the cap is at the chance past the highest
# VaR divided by this. Both are set from the first block alone, so they need this room for every VaR to lie between.
_ROOM = 3.0
# The most numbers that are kept. Further years then improve only the distribution of the total.
_MOST_KEPT = 2**24
# The years whose chance of being passed is within this share of VaR's stand for those at VaR, if too few are at it.
_NEARBY = 0.2
# The relative rounding of the parts, which are kept in single precision.
_SINGLE_ROUNDING = 1e-7


class _KeptYears(NamedTuple):
    """The bad years of one block of a `replicate`. `parts` has a row for each part, cut off at the cap and scaled."""

    replicate: int
    totals: Array
    weights: Array
    parts: Array


@dataclass
class _ReplicateSums:
    """Sums over the blocks of one replicate, of their good years as well as their bad ones."""

    weight: float = 0.0
    weight_of_kept_blocks: float = 0.0
    excess: float = 0.0  # of the parts over the cap, times their slopes and the years' weights


class TailYears:
    """The years of a sample that matter to ES at some `levels`. Far out, the total rises with its parts by `slopes`.

    The first block sets the floor below which years are dropped, and the `cap` at which the parts are cut off.
    """

    def __init__(self, levels: Sequence[float], slopes: Array) -> None:
        self._levels = levels
        self._slopes = slopes
        self._floor = math.nan
        self.cap = math.nan
        self._unit = 1.0  # a power of 2 near the cap, which brings the parts within the range of single precision
        self._kept: list[_KeptYears] = []
        self._kept_numbers = 0
        self._sums: dict[int, _ReplicateSums] = {}

    def add(self, replicate: int, totals: Array, weights: Array, parts: Array) -> None:
        """Take in a block of years. `parts` has a row for each part and a column for each year."""
        if not self._kept:
            self._set_floor_and_cap(totals, weights)
        has_room = self._kept_numbers < _MOST_KEPT or replicate not in self._sums
        bad = np.flatnonzero(totals >= self._floor)
        parts = parts[:, bad]
        block_weight = float(weights.sum())
        sums = self._sums.setdefault(replicate, _ReplicateSums())
        sums.weight += block_weight
        sums.excess += self._slopes @ np.maximum(parts - self.cap, 0) @ weights[bad]
        if has_room:
            sums.weight_of_kept_blocks += block_weight
            scaled_parts = (np.minimum(parts, self.cap) / self._unit).astype(np.float32)
            self._kept.append(_KeptYears(replicate, totals[bad], weights[bad], scaled_parts))
            self._kept_numbers += bad.size * (len(parts) + 4)  # a total and a weight each take the room of two parts

    @property
    def excess(self) -> Array:
        """For each replicate, the mean of the parts' excesses over the cap, added up with their slopes."""
        return np.array([sums.excess / sums.weight for sums in self._sums.values()])

    def contributions(
        self,
        total: ReplicatedSample,
        level: float,
        premiums: Sequence[Figure],
        bounds_of_parts: Callable[[float], Array | None],
    ) -> list[Figure]:
        """Return each part's contribution to ES at a level, given the sample's distribution of the `total`.

        `premiums` are the parts' own stop-loss premiums at the cap. `bounds_of_parts` gives roughly what each part
        exceeds with a chance, if that is known.
        """
        chance = 1 - level
        var = total.quantile(level).value
        by_part = self._capped_contributions(total, var, chance, len(premiums)).T

        # A part may also be behind years that were too rare to be drawn.
        undrawn_chance = total.undrawn(var)
        bounds = bounds_of_parts(undrawn_chance / _ROOM**2)
        undrawn_sizes = np.full(len(premiums), var) if bounds is None else np.minimum(bounds, var)
        out_of_range = 0.0 if self._floor <= var <= self.cap else math.inf

        figures = []
        for estimates, premium, size in zip(by_part, premiums, undrawn_sizes, strict=True):
            error = size * undrawn_chance / chance + out_of_range + _SINGLE_ROUNDING * estimates.mean()
            figure = total.average(estimates) + premium.times(1 / chance) + Figure(0.0, error)
            figures.append(figure if premium.value < math.inf else INFINITE)
        return figures

    def _set_floor_and_cap(self, totals: Array, weights: Array) -> None:
        chances = np.array([_ROOM * (1 - min(self._levels)), (1 - max(self._levels)) / _ROOM])
        worst_first = np.argsort(-totals)
        ranks = np.searchsorted(np.cumsum(weights[worst_first]), chances * weights.sum())
        floor, cap = np.append(totals[worst_first], 0.0)[ranks].tolist()
        self._floor = floor / TIE_RATIO**16
        self.cap = cap * TIE_RATIO**16
        _, exponent = math.frexp(cap)
        self._unit = 2.0**exponent

    def _capped_contributions(self, total: ReplicatedSample, var: float, chance: float, parts: int) -> Array:
        """Return each capped part's mean in the worst years, with a row for each replicate."""
        near_low = total.quantile(max(1 - chance * (1 + _NEARBY), 0.0)).value
        near_high = total.quantile(max(1 - chance * (1 - _NEARBY), 0.0)).value
        tied_low, tied_high = var / TIE_RATIO**8, var * TIE_RATIO**8

        # For the years above VaR, at it and near it, and for each replicate: E[part; those years] for each part, and
        # then in the last column their chance.
        means = np.zeros((3, len(self._sums), parts + 1))
        for replicate, totals, weights, scaled_parts in self._kept:
            parts_and_one = np.vstack([scaled_parts.astype(float) * self._unit, np.ones(totals.size)])
            is_tied = (totals >= tied_low) & (totals <= tied_high)
            is_near = (totals >= near_low) & (totals <= near_high)
            chosen_weights = np.array([totals > tied_high, is_tied, is_near]) * weights
            means[:, replicate] += chosen_weights @ parts_and_one.T / self._sums[replicate].weight_of_kept_blocks
        above, tied, near = means

        share_of_tied = float(np.clip(np.nan_to_num((chance - above[:, -1].mean()) / tied[:, -1].mean()), 0, 1))
        worst = above + share_of_tied * tied
        # Years that a replicate puts on the wrong side of VaR count at each part's mean there.
        at_var = tied if tied[:, -1].all() else near
        means_at_var = at_var[:, :-1].sum(axis=0) / (at_var[:, -1].sum() + 1e-300)
        return (worst[:, :-1] + means_at_var * (chance - worst[:, -1:])) / chance
