"""One risk's years in the order of their gross loss, from which a copula's rank picks a whole year.

A table is a block of weighted years from `ClaimYears`, sorted by gross loss. The claim sizes are cut into bands at the
corners of the risk's terms, and the table has each year's total in each band. The net, the recoveries and the premiums
are all functions of those totals. So one table serves them all, under any dependence and any annual terms.

A year's rank is the weight of the years below it. The gross loss has a known distribution, so the weights are first
scaled to give it the right chance of passing some amounts, called anchors. This is post-stratification.

The normal scores are then cut into equal cells, and each cell is given the year at a random rank within it. So a year
is picked without a search, and on average with just its own weight.

Each replicate of a sample has tables of its own, so the spread between replicates includes the tables' error.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.replicates import TableErrors
from engine.model.loss import BasicLoss, ClaimTotal, Loss, RiskClaims
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.numerics.decimals import difference
from engine.numerics.piecewise import Ramp
from engine.numerics.sobol import Sobol
from engine.solvers.sampling.trial_years import APART, TrialYears
from engine.solvers.sampling.year_source import WeightedYears

Draw = Callable[[Sobol, int], WeightedYears]

# The normal scores that the cells cover. A year beyond them takes the first cell or the last.
_LOWEST_SCORE = -4.5
_HIGHEST_SCORE = 6.5
# The cells for each year of a table. With fewer, many of the usual years would never be picked.
_CELLS_PER_YEAR = 4
_FEWEST_CELLS = 2**13
# The low bits of a gross loss that give way to the year's number when it is sorted. What remains has nine digits, so
# totals that differ only by rounding tie, and stay in the order in which they were drawn, which is random.
_NUMBER_BITS = 22
# A table is drawn in pieces of 2 to this power years. The arrays of larger ones are slow to get memory for.
_PIECE_BITS = 14
# An anchor lies this far from one year to the next. A round share could fall on an atom that the trial did not draw.
_PART_OF_THE_WAY = 0.382
# The digits of the chance at an anchor, which is not used if that may be off by more than `ANCHOR_ERROR` of itself.
_ANCHOR_DIGITS = 4
ANCHOR_ERROR = 2e-4
# The memory for tables, of all the risks together. Those used longest ago are dropped, and drawn again if need be.
_MOST_BYTES = 300 * 2**20


@dataclass(frozen=True)
class Bands:
    """The `edges` at which the sizes of some claims are cut, from zero up, and so the `totals` that a table has."""

    edges: tuple[tuple[RiskClaims, tuple[float, ...]], ...]

    @classmethod
    def of(cls, gross: Loss, losses: Iterable[Loss]) -> Bands:
        """Return the bands of a risk's `gross` loss in which these losses' functions of a claim are all straight."""
        corners = {risk: Ramp() for risk in gross.risks}
        for basic in (basic for loss in losses for basic in loss.basics):
            assert isinstance(basic, ClaimTotal)
            if basic.risk in corners:
                lefts = (stretch.left for stretch in basic.of_gross_claim.joined_stretches)
                corners[basic.risk] += Ramp((left, math.inf, 1.0) for left in lefts)
        return cls(tuple((risk, tuple(ramp.corners)) for risk, ramp in corners.items()))

    @property
    def totals(self) -> list[ClaimTotal]:
        """The year's total in each band. Together they are the gross loss."""
        return [
            ClaimTotal(risk, Ramp.layer(low, float(difference(high, low))))
            for risk, edges in self.edges
            for low, high in pairwise([*edges, math.inf])
        ]

    def slopes(self, basic: BasicLoss) -> Array:
        """Return the share that a total of claims takes of each band."""
        assert isinstance(basic, ClaimTotal)
        ramp = basic.of_gross_claim
        return np.array(
            [ramp.slope(low * TIE_RATIO**2) if risk == basic.risk else 0.0 for risk, lows in self.edges for low in lows]
        )


class SortedYears(NamedTuple):
    """A table. `totals` has a row for each band and a column for each year, and `picks` has each cell's year.

    `weights` are the chances that the years are picked.
    """

    totals: Array
    weights: Array
    picks: Array

    def years_at(self, scores: Array) -> Array:
        """Return the numbers of the years that some normal scores pick."""
        positions = (scores - _LOWEST_SCORE) * (self.picks.size / (_HIGHEST_SCORE - _LOWEST_SCORE))
        years: Array = self.picks.take(positions.astype(np.intp), mode="clip")
        return years


class YearDrawer(NamedTuple):
    """A way to `draw` 2^`bits` weighted years of the totals in some bands, each from so many `coordinates`."""

    draw: Draw
    bits: int
    coordinates: int
    errors: TableErrors
    lists_every_year: bool = False  # whether it gives all the years of a year loss table instead, however many


class RankedYears:
    """The tables of one risk, which have the totals in its `bands`. The `drawer` draws each when it is first needed.

    `gross` is the distribution of its gross loss, which is not kept. `seeds` set this risk's years apart from those of
    any other, even one with the same model.
    """

    @limits_allowed
    def __init__(self, gross: LossDistribution, bands: Bands, drawer: YearDrawer, seeds: tuple[int, ...]) -> None:
        self.bands = bands
        self.errors = drawer.errors
        self.is_sampled = not drawer.lists_every_year
        self._totals = bands.totals
        self._drawer = drawer
        self._seeds = seeds
        self._tables: dict[tuple[int, int], SortedYears] = {}
        self._slopes = cache(bands.slopes)
        trial, weights, _ = self._draw(self._points(0), 0)
        order = worst_last(trial)
        years = TrialYears(trial[order], weights[order])
        self._cells = max(_CELLS_PER_YEAR * trial.size, _FEWEST_CELLS)
        self._anchors, self._anchor_tails = self._find_anchors(gross, years)
        self._atom_noise = years.noise_beside_atoms(self._anchors) if self.is_sampled else 0.0
        if years.has_atom_on_top and self.is_sampled:  # then worse years may be too rare to be drawn
            (beyond,), _ = gross.survey(_ANCHOR_DIGITS).tails(
                years.gross[-1:] * APART + self.errors.at(years.gross[-1])
            )
            self.errors = self.errors._replace(probability=self.errors.probability + float(beyond))

    @property
    def has_anchors(self) -> bool:
        """Whether the weights are scaled to agree with the gross distribution at any amount."""
        return bool(self._anchors.size)

    def misranked_chance(self, level: float) -> float:
        """Return the chance by which a table may misplace the edge of an atom, in the years round a level.

        That averages out over the tables, unless another risk has the same rank and an atom with the same edge.
        """
        score = float(special.ndtri(level))
        in_a_cell = (
            math.exp(-score * score / 2) / math.sqrt(2 * math.pi) * (_HIGHEST_SCORE - _LOWEST_SCORE) / self._cells
        )
        return self._atom_noise + in_a_cell

    def table(self, replicate: int, block: int) -> SortedYears:
        """Return one of a replicate's tables. Several threads may call this at once."""
        table = self._tables.get((replicate, block))
        if table is None:
            table = self._tables[replicate, block] = self._new_table(replicate, block)
            _memory.note(self, sum(array.nbytes for array in table))
        return table

    def values(self, loss: Loss, totals: Array) -> Array:
        """Return a loss of this risk in some years, from the columns of a table's totals that are theirs."""
        return loss.evaluate(lambda basic: self._slopes(basic) @ totals, Ramp.in_binary)

    def forget(self) -> None:
        self._tables = {}

    def _points(self, replicate: int) -> Sobol:
        return Sobol(
            np.random.default_rng([*self._seeds, replicate]),
            self._drawer.coordinates,
            min(self._drawer.bits, _PIECE_BITS),
        )

    def _draw(self, points: Sobol, block: int) -> tuple[Array, Array, list[Array]]:
        """Return the gross losses of a table's years, their weights, and their totals in each band."""
        count = 2**self._drawer.bits // points.size
        pieces = [self._drawer.draw(points, count * block + piece) for piece in range(count)]
        totals = [np.concatenate([years.basics[total] for years in pieces]) for total in self._totals]
        gross, weights, _ = zip(*pieces, strict=True)
        return np.concatenate(gross), np.concatenate(weights), totals

    @limits_allowed
    def _new_table(self, replicate: int, block: int) -> SortedYears:
        points = self._points(replicate + 1)
        gross, weights, totals = self._draw(points, block)
        order = worst_last(gross)
        # The weight of the years above each year, and then that of them all.
        tails = np.append(0.0, np.cumsum(weights[order[::-1]]))
        tails /= tails[-1]
        years_above = gross.size - np.searchsorted(gross[order], self._anchors[::-1])
        is_usable = (np.diff(years_above, prepend=0) > 0) & (years_above < gross.size)
        sampled = [0.0, *tails[years_above[is_usable]], 1.0]
        tails = np.interp(tails, sampled, [0.0, *self._anchor_tails[::-1][is_usable], 1.0])

        # Each cell takes the year that is this share of the way across it, so count the cells up to each year's top.
        offset = points.generator(block, _NUMBER_BITS, 0).random()
        cells = self._cells
        tops = (-special.ndtri(tails[-2::-1]) - _LOWEST_SCORE) * (cells / (_HIGHEST_SCORE - _LOWEST_SCORE))
        cells_so_far = np.maximum.accumulate(np.clip(tops + offset, 0, cells).astype(np.intp))
        numbers = np.arange(gross.size, dtype=np.min_scalar_type(gross.size - 1))
        picks = np.repeat(numbers, np.diff(cells_so_far, prepend=0))
        chances = -np.diff(_cell_tails(cells).take(cells_so_far), prepend=1.0).astype(np.float32)
        return SortedYears(np.array([total.take(order) for total in totals]), chances, picks)

    @limits_allowed
    def _find_anchors(self, distribution: LossDistribution, years: TrialYears) -> tuple[Array, Array]:
        """Return some rising amounts that no drawn gross loss is on the wrong side of, and the exact tail at each.

        Each lies between two years of a trial, and so is never at a heavy atom.
        """
        chosen = years.years_before_anchors()
        if not (self.is_sampled and chosen.size):
            return np.empty(0), np.empty(0)
        amounts = years.gross[chosen] + _PART_OF_THE_WAY * (years.gross[chosen + 1] - years.gross[chosen])
        # An atom that lies within the drawn years' own error of an amount could be drawn on its other side.
        margins = self.errors.at(amounts) + 1e-9 * amounts
        around = np.column_stack([np.maximum(amounts - margins, 0), amounts, amounts + margins]).ravel()
        rising = np.argsort(around, kind="stable")
        tails, errors = np.empty((2, around.size))
        tails[rising], errors[rising] = distribution.survey(_ANCHOR_DIGITS).tails(around[rising])
        before, at, after = tails.reshape(-1, 3).T
        is_even = np.abs(before - 2 * at + after) + errors[1::3] <= ANCHOR_ERROR * np.minimum(at, 1 - at)
        return amounts[is_even], at[is_even]


def worst_last(gross: Array) -> Array:
    """Return the order that sorts some gross losses. Those that differ only by rounding stay in their own order."""
    rounded = (np.abs(gross).view(np.int64) + (1 << _NUMBER_BITS - 1)) >> _NUMBER_BITS << _NUMBER_BITS
    return np.sort(rounded | np.arange(gross.size)) & (1 << _NUMBER_BITS) - 1


@cache
def _cell_tails(cells: int) -> Array:
    """Return the chance of passing each edge of so many cells. The first and the last take all beyond them."""
    tails = special.ndtr(-np.linspace(_LOWEST_SCORE, _HIGHEST_SCORE, cells + 1))
    tails[[0, -1]] = 1.0, 0.0
    return tails


class _TableMemory:
    """The bytes that each risk's tables take, with those that were added to longest ago first."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._bytes: WeakKeyDictionary[RankedYears, int] = WeakKeyDictionary()

    def note(self, years: RankedYears, added: int) -> None:
        """Count a new table, and make room for it."""
        with self._lock:
            self._bytes[years] = self._bytes.pop(years, 0) + added
            while sum(self._bytes.values()) > _MOST_BYTES:
                oldest = next(iter(self._bytes))
                oldest.forget()
                del self._bytes[oldest]


_memory = _TableMemory()
