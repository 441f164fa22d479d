"""The distribution of a loss as estimated from simulated years, in memory that hardly grows with their number.

A `Tally` keeps sums for each amount asked for, the sorted values near each quantile asked for, and a histogram for
everything else. With K years and the level alpha, VaR is the value of rank floor(K alpha) + 1, and its interval runs
between the ranks K alpha -+ z sqrt(K alpha (1 - alpha)) (Shevchenko, 2010, section 4). An interval need not be centred
on its figure, so each error is the distance to the further end.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from engine.core.figure import INFINITE, UNKNOWN, Figure
from engine.core.levels import level_text
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.question import Question
from engine.distributions.survey import TailSurvey
from engine.distributions.technique import CHOSEN_SIMULATION, SIMULATION, Technique
from engine.model.moments import Moments
from engine.numerics import JUST_BEFORE, TIE_RATIO, Array, limits_allowed
from engine.numerics.decimals import as_typed
from engine.numerics.quantiles import with_error

# The standard errors in a 95% interval, which goes with a simulation that the user asks for.
Z95 = 1.959963984540054
# The same where the automatic method samples. 999 in 1,000 would be 3.29, and the rest allows for skewed errors.
Z999 = 3.5
# The standard deviations of rank that are kept on each side of a quantile, so that it never leaves its band,
_BAND_SDS = 9.0
# and the further ranks.
_BAND_RANKS = 60
# The low bits of a float that are dropped to give its bin in the histogram. That leaves 128 bins to each doubling.
_BIN_BITS = 45
_BIN_WIDTH = 2.0 ** (_BIN_BITS - 52)  # as a share of the amounts in the bin, at most
# An amount is taken for an atom if so many of the first years have it, which no density would bring about.
_FEWEST_REPEATS = 3
_MOST_ATOMS = 2000  # that are counted apart, which keeps the search for each year's atom quick


def interval_ranks(years: int, level: float, z: float = Z95) -> tuple[int, int]:
    """Return the ranks, among so many sorted years, of the ends of VaR's interval of z standard errors."""
    spread = z * math.sqrt(years * level * (1 - level))
    return math.floor(years * level - spread), math.ceil(years * level + spread)


def share_error(share: Array, years: int, z: float) -> Array:
    """Return the error of a share of the years by Wilson's interval, which stays true for a handful of them or none."""
    square = z**2 / years
    half_width = np.sqrt(square * share * (1 - share) + square**2 / 4)
    return (square * np.abs(0.5 - share) + half_width) / (1 + square)


class _SplitSums(NamedTuple):
    """Sums over the years of the two parts into which an amount a splits the loss Z."""

    years_above: float
    excess: float  # of (Z - a)+
    excess_squares: float
    limited: float  # of min(Z, a)
    limited_squares: float


@dataclass
class _Band:
    """The years near the quantile at one `level`: their distinct `values` from `low` to `high`, with their `counts`.

    The band narrows as years are added. Those `below` and `above` it are kept as a count, a sum and a sum of squares.
    """

    level: float
    low: float = -math.inf
    high: float = math.inf
    below: Array = field(default_factory=lambda: np.zeros(3))
    above: Array = field(default_factory=lambda: np.zeros(3))
    values: Array = field(default_factory=lambda: np.empty(0))
    counts: Array = field(default_factory=lambda: np.empty(0))

    def add(self, sample: Array, years: int) -> None:
        """Take in a sample, which brings the number of years to `years`."""
        under = sample[sample < self.low]
        rest = sample[sample >= self.low]
        over = rest[rest > self.high]
        inside = rest[rest <= self.high]
        self.below += (under.size, under.sum(), under @ under)
        self.above += (over.size, over.sum(), over @ over)
        self.values, indices = np.unique(np.append(self.values, inside), return_inverse=True)
        self.counts = np.bincount(indices, np.append(self.counts, np.ones(inside.size)))

        lowest, highest = interval_ranks(years, self.level, _BAND_SDS)
        if highest + _BAND_RANKS < years and self.values.size:
            cut = self._index(highest + _BAND_RANKS) + 1
            self.above += self._remove(slice(cut, None), keep=slice(cut))
            self.high = self.values[-1]
        if lowest > _BAND_RANKS and self.values.size:
            cut = self._index(lowest - _BAND_RANKS)
            self.below += self._remove(slice(cut), keep=slice(cut, None))
            self.low = self.values[0]

    def at(self, rank: int) -> float:
        """Return the value that has this rank among all the years, counting from 1."""
        return float(self.values[self._index(rank)])

    def split_at(self, var: float) -> _SplitSums:
        """Return the sums over all the years for an amount within the band."""
        _, sum_below, squares_below = self.below
        count_above, sum_above, squares_above = self.above
        excesses = np.maximum(self.values / TIE_RATIO - var, 0) * TIE_RATIO
        capped = np.minimum(self.values, var)
        return _SplitSums(
            years_above=count_above + self.counts @ (excesses > 0),
            excess=sum_above - count_above * var + self.counts @ excesses,
            excess_squares=squares_above - var * (2 * sum_above - count_above * var) + self.counts @ excesses**2,
            limited=sum_below + self.counts @ capped + count_above * var,
            limited_squares=squares_below + self.counts @ capped**2 + count_above * var**2,
        )

    def _remove(self, removed: slice, keep: slice) -> Array:
        """Narrow the band, and return the count, sum and sum of squares of the years that leave it."""
        sums: Array = self.counts[removed] @ self.values[removed, None] ** np.arange(3)
        self.values = self.values[keep]
        self.counts = self.counts[keep]
        return sums

    def _index(self, rank: int) -> int:
        return min(int(np.searchsorted(self.below[0] + np.cumsum(self.counts), rank)), self.values.size - 1)


def _count_in_bins(counts: Array, sample: Array) -> None:
    """Add the losses above zero to the counts of a histogram's bins."""
    bins = sample[sample > 0].view(np.int64) >> _BIN_BITS
    if bins.size:
        counts[bins.min() : bins.max() + 1] += np.bincount(bins - bins.min())


class _RepeatedAmounts:
    """The `amounts` above zero that recur in the first years, which are atoms, with their `counts` in all the years.

    A histogram would spread each over its bin, and a total of several risks would then lose it. `bins` has the number
    of these years in each bin.
    """

    def __init__(self, first_years: Array) -> None:
        amounts, counts = np.unique(as_typed(first_years[first_years > 0]), return_counts=True)
        commonest = np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts >= _FEWEST_REPEATS), _MOST_ATOMS)]
        self.amounts = np.sort(amounts[commonest])
        self.counts = np.zeros(self.amounts.size)
        self.bins = np.zeros(2 ** (63 - _BIN_BITS))

    def add(self, sample: Array) -> None:
        if self.amounts.size:
            nearest = np.minimum(np.searchsorted(self.amounts, sample / TIE_RATIO), self.amounts.size - 1)
            is_atom = np.abs(sample - self.amounts[nearest]) <= (TIE_RATIO - 1) * sample
            self.counts += np.bincount(nearest[is_atom], minlength=self.amounts.size)
            _count_in_bins(self.bins, sample[is_atom])


class Tally(LossDistribution):
    """The estimate from the years that have been added, with intervals of `z` standard errors.

    Figures at the question's levels and amounts come from the years themselves, and others, more roughly, from the
    histogram. `moments` are the model's exact ones, and `top` is the largest possible loss. `model_error` gives, for a
    level, how far off in money the simulated model may be.
    """

    def __init__(
        self,
        moments: Moments,
        question: Question,
        seed: int,
        top: float = math.inf,
        z: float = Z95,
        model_error: Callable[[float], float] = lambda _: 0.0,
    ) -> None:
        self.moments = moments
        self.seed = seed
        self.z = z
        self.years = 0
        self._top = top
        self._model_error = model_error
        self._bands = {level: _Band(level) for level in question.levels}
        self._sums = {amount: _SplitSums(*np.zeros(5)) for amount in (0.0, *question.amounts)}
        self._years_at = dict.fromkeys(self._sums, 0)
        self._bins = np.zeros(2 ** (63 - _BIN_BITS))
        self._atoms: _RepeatedAmounts | None = None
        self._survey: TailSurvey | None = None

    @limits_allowed
    def add(self, sample: Array) -> None:
        """Take in the losses of some more years."""
        self.years += sample.size
        self._survey = None
        for band in self._bands.values():
            band.add(sample, self.years)
        for amount, sums in self._sums.items():
            excesses = sample[sample > amount * TIE_RATIO] - amount
            capped = np.minimum(sample, amount)
            added = np.array([excesses.size, excesses.sum(), excesses @ excesses, capped.sum(), capped @ capped])
            self._sums[amount] = _SplitSums(*np.add(sums, added))
            self._years_at[amount] += int(np.count_nonzero(sample * TIE_RATIO >= amount)) - excesses.size
        _count_in_bins(self._bins, sample)
        self._atoms = self._atoms or _RepeatedAmounts(sample)
        self._atoms.add(sample)

    def average(self, total: float, squares: float) -> Figure:
        """Return the mean over the years of some quantity, from its sum and its sum of squares."""
        mean = float(total / self.years)
        return Figure(mean, self.z * math.sqrt(max(squares / self.years - mean * mean, 0) / self.years))

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, self._top

    @property
    def technique(self) -> Technique:
        return CHOSEN_SIMULATION if self.z == Z95 else SIMULATION

    def describe(self) -> str:
        cover = "95%" if self.z == Z95 else "99.9%"
        return f"Monte Carlo, {self.years:,} years, seed {self.seed}; errors are {cover} intervals"

    def chosen(self) -> dict[str, object]:
        return {"simulations": self.years, "seed": self.seed}

    def notes(self) -> list[str]:
        notes = [
            f"{self.years:,} simulated years are too few to estimate the sampling error of VaR at {level_text(level)}. "
            "Simulate more years."
            for level in self._bands
            if math.isnan(self.quantile(level).error)
        ]
        if self.moments.variance == math.inf > self.moments.mean:
            notes.append("The variance is infinite, so a simulation gives ES and stop-loss premiums only roughly.")
        return notes

    def quantile(self, level: float) -> Figure:
        if level not in self._bands:
            amount = self.landmark(level)
            return with_error(self.tail, amount, 1 - level, _BIN_WIDTH * (amount or self._histogram()[0][-1]))
        band = self._bands[level]
        lower, upper = interval_ranks(self.years, level, self.z)
        value = band.at(math.floor(self.years * level + 1e-9) + 1)
        error = max(band.at(upper + 1) - value, value - band.at(lower))
        return Figure(value, error + self._model_error(level) if lower >= 1 and upper < self.years else math.nan)

    def landmark(self, level: float) -> float:
        if level in self._bands:
            return self.quantile(level).value
        # The tail is a straight line between these amounts, since they include both sides of every atom.
        survey = self.survey(0)
        atoms = survey.jumps(math.inf)
        amounts = np.union1d(self._histogram()[0], np.append(atoms, atoms / JUST_BEFORE))
        tails, _ = survey.tails(amounts)
        amount = float(np.interp(level - 1, -tails, amounts))
        is_its_atom = (atoms / JUST_BEFORE <= amount) & (amount <= atoms)
        return float(atoms[is_its_atom][0]) if is_its_atom.any() else min(amount, self._top)

    def shortfall(self, level: float) -> Figure:
        if self.moments.mean == math.inf:
            return INFINITE
        if level not in self._bands:
            return super().shortfall(level)
        var = self.quantile(level)
        # The error comes from the variance of (Z - VaR)+ over all years, which allows for VaR being estimated too.
        sums = self._bands[level].split_at(var.value)
        premium = self._premium(var.value, sums)
        # That holds to first order, and an atom at VaR leaves a part of its error.
        tied = abs(sums.years_above / self.years - (1 - level)) / (1 - level)
        from_var = var.error * min(tied, self._share(sums.years_above).error / (1 - level), 1.0)
        error = premium.error / (1 - level) + from_var + self._model_error(level)
        return Figure(var.value + premium.value / (1 - level), error)

    def tail(self, amount: float) -> Figure:
        if amount < 0:
            return Figure(1.0)
        if amount in self._sums:
            return self._share(self._sums[amount].years_above)
        (value,), (error,) = self.survey(0).tails(np.array([amount]))
        return Figure(float(value), float(error))

    def mass(self, amount: float) -> Figure:
        return self._share(self._years_at[amount]) if amount in self._years_at else UNKNOWN

    def limited(self, amount: float) -> Figure:
        sums = self._sums.get(amount)
        return self.average(sums.limited, sums.limited_squares) if sums else UNKNOWN

    def stop_loss(self, amount: float) -> Figure:
        if self.moments.mean == math.inf:
            return INFINITE
        if amount in self._sums:
            return self._premium(amount, self._sums[amount])
        # From the nearest amount whose sums were kept, with the histogram between the two.
        level_of = {self.quantile(level).value: level for level in self._bands}
        nearest = min([*self._sums, *level_of], key=lambda kept: abs(kept - amount))
        if nearest in level_of:
            premium = (self.shortfall(level_of[nearest]) - Figure(nearest)).times(1 - level_of[nearest])
        else:
            premium = self.stop_loss(nearest)
        between = self.layer_mean(*sorted([nearest, amount]))
        return (premium + between if amount < nearest else premium - between).positive

    def layer_mean(self, low: float, high: float) -> Figure:
        if high == math.inf:
            return self.stop_loss(low) if low else self.mean
        return self.tail_moments(low, high)[0].times(high - low) if low < high else Figure(0.0)

    def survey(self, digits: int) -> TailSurvey:
        self._survey = self._survey or self._new_survey()
        return self._survey

    def _new_survey(self) -> TailSurvey:
        atoms = self._atoms
        assert atoms
        edges, shares_above = self._histogram(without=atoms.bins)
        past_atoms = np.append(np.cumsum(atoms.counts[::-1])[::-1], 0) / self.years
        # A bin's other years are spread evenly over it, which is wrong by as much as it stands out from its neighbours.
        bins = np.pad(-np.diff(shares_above), 2)
        unevenness = np.maximum(np.abs(bins[1:-1] - bins[:-2]), np.abs(bins[1:-1] - bins[2:]))[1:]

        def tails(x: Array) -> tuple[Array, Array]:
            shares = np.interp(x, edges, shares_above) + past_atoms[np.searchsorted(atoms.amounts, x * TIE_RATIO)]
            errors = share_error(shares, self.years, self.z) + unevenness[np.searchsorted(edges, x, side="right") - 1]
            inside = x * TIE_RATIO < self._top
            return shares * inside, errors * inside

        _, shares_with_atoms = self._histogram()

        def rough_amount(chance: float) -> float:
            return float(np.interp(-chance, -shares_with_atoms, edges))

        return TailSurvey(tails, lambda reach: atoms.amounts[atoms.amounts <= reach * TIE_RATIO], rough_amount)

    def curve(self, x: Array) -> Curve:
        edges, tails = self._histogram()
        half_width = np.maximum((x[-1] - x[0]) / 120, x / 128)  # of the window over which the density is averaged
        left, right = np.maximum(x - half_width, 0), x + half_width
        density = (np.interp(left, edges, tails) - np.interp(right, edges, tails)) / (right - left)
        return Curve(x, np.interp(x, edges, tails), density, 0.1 / self.years)

    def _histogram(self, without: Array | None = None) -> tuple[Array, Array]:
        """Return the edges of the bins, and the share of the years above each, `without` some years of each bin."""
        used = np.flatnonzero(self._bins)
        bins = np.arange(used[0], used[-1] + 2) if used.size else np.zeros(1, dtype=np.int64)
        counts = self._bins[bins] if without is None else self._bins[bins] - without[bins]
        tails = np.cumsum(counts[::-1])[::-1] / self.years
        return np.append(0, (bins.astype(np.int64) << _BIN_BITS).view(np.float64)), np.append(tails[0], tails)

    def _share(self, count: float) -> Figure:
        """Return the chance of what happened in so many of the years."""
        share = float(count / self.years)
        return Figure(share, float(share_error(np.asarray(share), self.years, self.z)))

    def _premium(self, amount: float, sums: _SplitSums) -> Figure:
        """Return E[(Z - amount)+] from the sums for that amount."""
        if amount * TIE_RATIO >= self._top:
            return Figure(0.0)
        premium = self.average(sums.excess, sums.excess_squares)
        from_mean = self.mean - self.average(sums.limited, sums.limited_squares)
        # The years that were not drawn can add no more than the exact mean, or the largest loss, leaves room for.
        room = abs(premium.value - from_mean.value) + from_mean.error
        undrawn_chance = self._share(0).error
        if not sums.years_above:
            return Figure(0.0, min(undrawn_chance * (self._top - amount), room))
        if self.moments.variance == math.inf:  # the sample's own spread then means nothing
            return Figure(premium.value, room)
        # A few years' spread is too small, and says nothing of a rare year with one more large claim. The variance
        # over the mean is the size of such a claim.
        large_claim = np.fmin(self._top - amount, np.nan_to_num(self.moments.variance / (self.moments.mean or 1.0)))
        error = premium.error * (1 + self.z / math.sqrt(sums.years_above)) + undrawn_chance * float(large_claim)
        return Figure(premium.value, error)
