"""The bad years of a weighted sample of a total, and the contributions of some other losses, its parts, to its ES.

A part's contribution is its mean in the worst 1 - level of years: those past VaR, and as many of those exactly at VaR
as make up that chance. The sampler draws several independent replicates, whose spread gives the errors. It passes every
block of years to `TailYears`, which keeps only those that are bad enough to matter.

Each part is cut off at a cap above every VaR, and what it has past the cap is taken from its own distribution. That
holds however heavy its tail is. If the total is the sum of the parts, a part that passes its cap puts its year in the
tail. If a cover pays for some such years, the sample gives the share of the part's excess that lies in them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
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


class _Years(NamedTuple):
    """The `totals` and `weights` of some years. `parts` has a row for each part and a column for each year."""

    totals: Array
    weights: Array
    parts: Array


class TailBlock(NamedTuple):
    """What matters to ES of one block of years."""

    weight: float  # of all its years
    excesses: Array  # the weighted sum of each tracked loss's excess over its cap
    bad: _Years  # with the parts cut off at their caps, and scaled
    relieved: _Years  # the years that may be below VaR though a part passes its cap, with the parts' excesses


class TailYears:
    """The years of a sample that matter to ES at some `levels`. Of the losses that are tracked, so many are `parts`.

    Years below a floor are dropped, and each tracked loss is cut off at one of the `caps`.
    """

    def __init__(self, levels: Sequence[float], parts: int) -> None:
        self._levels = levels
        self._parts = parts
        self._floor = math.nan
        self._ceiling = math.nan  # a total that is above every VaR
        self.caps = np.empty(0)
        self._units = np.empty(0)  # powers of 2 near the caps, which bring the parts within single precision's range
        self._kept: dict[int, list[TailBlock]] = {}  # by replicate
        self._kept_numbers = 0
        self._weights: dict[int, float] = {}  # of each replicate's years, kept or not
        self._excesses: dict[int, Array] = {}

    def set_floor_and_caps(self, totals: Array, weights: Array, tracked: Sequence[Array]) -> None:
        """Set them from a first block of years, which has these values of each tracked loss."""
        chances = np.array([_ROOM * (1 - min(self._levels)), (1 - max(self._levels)) / _ROOM])
        floor, ceiling = _amounts_exceeded(totals, weights, chances)
        self._floor = floor / TIE_RATIO**16
        self._ceiling = ceiling * TIE_RATIO**16
        own_ceilings = [
            _amounts_exceeded(each, weights, chances)[1] if (each > totals).any() else 0.0 for each in tracked
        ]
        self.caps = np.maximum(self._ceiling, own_ceilings)
        self._units = 2.0 ** np.frexp(self.caps[: self._parts, None])[1]

    def kept_of(self, totals: Array, weights: Array, tracked: Sequence[Array]) -> TailBlock:
        """Return a block of years in the form that `add` takes. This changes nothing, so any thread may call it."""
        excesses = np.empty(len(tracked))
        is_over = np.zeros(totals.size, dtype=bool)
        for index, (values, cap) in enumerate(zip(tracked, self.caps, strict=True)):
            over = np.flatnonzero(values > cap)
            excesses[index] = (values[over] - cap) @ weights[over]
            is_over[over] |= index < self._parts

        def parts_in(years: Array) -> Array:
            return np.array([values.take(years) for values in tracked[: self._parts]]).reshape(self._parts, years.size)

        caps = self.caps[: self._parts, None]
        bad = np.flatnonzero(totals >= self._floor) if self._parts else np.empty(0, dtype=int)
        relieved = np.flatnonzero(is_over & (totals <= self._ceiling))
        return TailBlock(
            float(weights.sum()),
            excesses,
            _Years(totals[bad], weights[bad], (np.minimum(parts_in(bad), caps) / self._units).astype(np.float32)),
            _Years(totals[relieved], weights[relieved], np.maximum(parts_in(relieved) - caps, 0)),
        )

    def add(self, replicate: int, block: TailBlock) -> None:
        """Take in a block of a replicate's years."""
        self._weights[replicate] = self._weights.get(replicate, 0.0) + block.weight
        self._excesses[replicate] = self._excesses.get(replicate, 0.0) + block.excesses
        if self._kept_numbers < _MOST_KEPT or replicate not in self._kept:
            self._kept.setdefault(replicate, []).append(block)
            self._kept_numbers += block.bad.totals.size * (self._parts + 4)  # a total and a weight are each two parts

    @property
    def excesses(self) -> Array:
        """The mean excess of each tracked loss over its cap, with a row for each replicate."""
        return np.array([self._excesses[replicate] / weight for replicate, weight in self._weights.items()])

    def contributions(
        self, total: ReplicatedSample, level: float, premiums: Sequence[Figure], sizes: Callable[[float], Array]
    ) -> list[Figure]:
        """Return each part's contribution to ES at a level, given the sample's distribution of the `total`.

        `premiums` are the parts' own stop-loss premiums at their caps. `sizes` gives roughly what each part exceeds
        with a chance, or infinity if that is not known.
        """
        chance = 1 - level
        var = total.quantile(level).value
        capped, share_of_tied = self._capped_means(total, var, chance)
        excesses, relieved = self._excess_means(total.ties_of(var), share_of_tied)
        relieved_shares = relieved.sum(axis=0) / (excesses.sum(axis=0) + 1e-300)
        by_part = (capped - (relieved - relieved_shares * excesses)).T / chance

        # A part may also be behind years that were too rare to be drawn.
        undrawn_chance = total.undrawn(var)
        caps = self.caps[: self._parts]
        undrawn_sizes = np.minimum(sizes(undrawn_chance / _ROOM**2), np.where(caps > self._ceiling, caps, var))
        out_of_range = 0.0 if self._floor <= var <= self._ceiling else math.inf

        figures = []
        for estimates, premium, share, size in zip(by_part, premiums, relieved_shares, undrawn_sizes, strict=True):
            error = size * undrawn_chance / chance + out_of_range + _SINGLE_ROUNDING * abs(estimates.mean())
            figure = total.average(estimates) + premium.times((1 - share) / chance) + Figure(0.0, error)
            figures.append(figure if premium.value < math.inf else INFINITE)
        return figures

    def _capped_means(self, total: ReplicatedSample, var: float, chance: float) -> tuple[Array, float]:
        """Return E[capped part; the worst years] with a row for each replicate, and the share of ties among those."""
        near_low = total.quantile(max(1 - chance * (1 + _NEARBY), 0.0)).value
        near_high = total.quantile(max(1 - chance * (1 - _NEARBY), 0.0)).value
        tied_low, tied_high = total.ties_of(var)

        # For the years above VaR, at it and near it, and for each replicate: E[part; those years] for each part, and
        # then in the last column their chance.
        means = np.zeros((3, len(self._kept), self._parts + 1))
        for replicate, blocks in self._kept.items():
            for totals, weights, scaled_parts in (block.bad for block in blocks):
                is_tied = (totals >= tied_low) & (totals <= tied_high)
                is_near = (totals >= near_low) & (totals <= near_high)
                chosen_weights = np.array([totals > tied_high, is_tied, is_near]) * weights
                means[:, replicate, :-1] += chosen_weights @ scaled_parts.T * self._units.T
                means[:, replicate, -1] += chosen_weights.sum(axis=1)
            means[:, replicate] /= sum(block.weight for block in blocks)
        above, tied, near = means

        share_of_tied = float(np.clip(np.nan_to_num((chance - above[:, -1].mean()) / tied[:, -1].mean()), 0, 1))
        worst = above + share_of_tied * tied
        # Years that a replicate puts on the wrong side of VaR count at each part's mean there.
        at_var = tied if tied[:, -1].all() else near
        means_at_var = at_var[:, :-1].sum(axis=0) / (at_var[:, -1].sum() + 1e-300)
        return worst[:, :-1] + means_at_var * (chance - worst[:, -1:]), share_of_tied

    def _excess_means(self, ties: tuple[float, float], share_of_tied: float) -> Array:
        """Return each part's mean excess over its cap, and how much of that is not in the worst years, by replicate."""
        tied_low, tied_high = ties
        means = np.zeros((2, len(self._kept), self._parts))
        for replicate, blocks in self._kept.items():
            for block in blocks:
                totals, weights, excesses = block.relieved
                outside = np.where(totals < tied_low, 1.0, (1 - share_of_tied) * (totals <= tied_high))
                means[:, replicate] += block.excesses[: self._parts], excesses @ (weights * outside)
            means[:, replicate] /= sum(block.weight for block in blocks)
        return means


def _amounts_exceeded(values: Array, weights: Array, chances: Array) -> list[float]:
    """Return the amounts that some weighted years exceed with these chances."""
    worst_first = np.argsort(-values)
    ranks = np.searchsorted(np.cumsum(weights[worst_first]), chances * weights.sum())
    amounts: list[float] = np.append(values[worst_first], 0.0)[ranks].tolist()
    return amounts
