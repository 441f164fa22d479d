"""What is kept of simulated years: a histogram, sums, and the order statistics near each quantile.

With K years and level alpha, VaR is the value of rank floor(K alpha) + 1, and its interval runs between the ranks
K alpha -+ z sqrt(K alpha (1 - alpha)) (Shevchenko, 2010, section 4). An interval need not be centred on its figure, so
each error is the distance to the further end.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from engine.core.figure import INFINITE, UNKNOWN, Figure
from engine.core.levels import level_text
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.question import Question
from engine.distributions.survey import TailSurvey
from engine.model.moments import Moments
from engine.numerics import TIE, Array, limits_allowed

Z95 = 1.959963984540054  # for a simulation that the user asks for
Z999 = 3.5  # where the automatic method samples: 999 in 1,000 is 3.29, and the rest allows for skewed errors
_MARGIN = 9.0  # standard deviations of rank kept on each side, so that the quantile never leaves the band
_BIN_BITS = 45  # a float's leading bits name its bin: 128 bins to each doubling


def interval_ranks(years: int, level: float, z: float = Z95) -> tuple[int, int]:
    spread = z * math.sqrt(years * level * (1 - level))
    return math.floor(years * level - spread), math.ceil(years * level + spread)


def share_error(share: Array, years: int, z: float) -> Array:
    """By Wilson's interval, which stays true for a handful of years or none."""
    square = z**2 / years
    half = np.sqrt(square * share * (1 - share) + square**2 / 4)
    return (square * np.abs(0.5 - share) + half) / (1 + square)


@dataclass
class _Band:
    """The distinct values between `low` and `high` with their counts, and the count and sums of the rest."""

    level: float
    low: float = -math.inf
    high: float = math.inf
    below: Array = field(default_factory=lambda: np.zeros(3))  # count, sum and sum of squares short of `low`
    above: Array = field(default_factory=lambda: np.zeros(3))  # count, sum and sum of squares past `high`
    values: Array = field(default_factory=lambda: np.empty(0))
    counts: Array = field(default_factory=lambda: np.empty(0))

    def add(self, sample: Array, years: int) -> None:
        upper, under = sample[sample >= self.low], sample[sample < self.low]
        self.below += (under.size, under.sum(), under @ under)
        over = upper[upper > self.high]
        self.above += (over.size, over.sum(), over @ over)
        self.values, where = np.unique(np.append(self.values, upper[upper <= self.high]), return_inverse=True)
        self.counts = np.bincount(where, np.append(self.counts, np.ones(upper.size - over.size)))
        lowest, highest = interval_ranks(years, self.level, _MARGIN)
        if highest + 60 < years and self.values.size:
            cut = self._index(highest + 60) + 1
            self.above += self.counts[cut:] @ self.values[cut:, None] ** np.arange(3)
            self.high, self.values, self.counts = self.values[cut - 1], self.values[:cut], self.counts[:cut]
        if lowest > 60 and self.values.size:
            cut = self._index(lowest - 60)
            self.below += self.counts[:cut] @ self.values[:cut, None] ** np.arange(3)
            self.low, self.values, self.counts = self.values[cut], self.values[cut:], self.counts[cut:]

    def at(self, rank: int) -> float:
        return float(self.values[self._index(rank)])

    def excess_sums(self, var: float) -> tuple[float, float, float]:
        """The count, sum and sum of squares of (Z - VaR)+."""
        gaps = np.maximum(self.values / TIE - var, 0) * TIE
        count, total, squares = self.above
        squares = squares - var * (2 * total - count * var) + self.counts @ gaps**2
        return count + self.counts @ (gaps > 0), total - count * var + self.counts @ gaps, squares

    def limited_sums(self, var: float) -> tuple[float, float]:
        """The sum and sum of squares of min(Z, VaR)."""
        capped, count = np.minimum(self.values, var), self.above[0]
        return self.below[1] + self.counts @ capped + count * var, self.below[
            2
        ] + self.counts @ capped**2 + count * var**2

    def _index(self, rank: int) -> int:
        return min(int(np.searchsorted(self.below[0] + np.cumsum(self.counts), rank)), self.values.size - 1)


class Tally(LossDistribution):
    """Figures at the levels and amounts named in advance, and rougher ones at other amounts from the histogram, with
    intervals of `z` standard errors.

    `top` is the largest possible loss. `blur` gives, for a level, how far off in money the simulated model may be.
    """

    def __init__(
        self,
        moments: Moments,
        question: Question,
        seed: int,
        top: float = math.inf,
        z: float = Z95,
        blur: Callable[[float], float] = lambda _: 0.0,
    ) -> None:
        self.moments, self.seed, self.years, self.z = moments, seed, 0, z
        self._top, self._blur = top, blur
        self._bands = {level: _Band(level) for level in question.levels}
        self._amounts = {amount: np.zeros(6) for amount in (0.0, *question.amounts)}
        self._bins = np.zeros(2 ** (63 - _BIN_BITS))

    @limits_allowed
    def add(self, sample: Array) -> None:
        self.years += sample.size
        for band in self._bands.values():
            band.add(sample, self.years)
        for amount, sums in self._amounts.items():
            over, capped = sample[sample > amount * TIE] - amount, np.minimum(sample, amount)
            sums += np.array(
                [
                    over.size,
                    np.count_nonzero(sample * TIE >= amount) - over.size,
                    over.sum(),
                    over @ over,
                    capped.sum(),
                    capped @ capped,
                ]
            )
        keys = sample[sample > 0].view(np.int64) >> _BIN_BITS
        if keys.size:
            self._bins[keys.min() : keys.max() + 1] += np.bincount(keys - keys.min())

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, self._top

    def describe(self) -> str:
        cover = "95%" if self.z == Z95 else "99.9%"
        return f"Monte Carlo, {self.years:,} years, seed {self.seed}; errors are {cover} intervals"

    def chosen(self) -> dict[str, object]:
        return {"simulations": self.years, "seed": self.seed}

    def notes(self) -> list[str]:
        notes = [
            f"{self.years:,} years are too few for an interval at the {level_text(level)} level."
            for level in self._bands
            if math.isnan(self.quantile(level).error)
        ]
        if self.moments.variance == math.inf > self.moments.mean:
            notes.append("The variance is infinite, so a simulation gives ES and stop-loss premiums only roughly.")
        return notes

    def quantile(self, level: float) -> Figure:
        if level not in self._bands:
            edges, tails = self._histogram()
            return Figure(float(edges[np.argmax(tails <= 1 - level)]), math.nan)
        band, (lower, upper) = self._bands[level], interval_ranks(self.years, level, self.z)
        value = band.at(math.floor(self.years * level + 1e-9) + 1)
        error = max(band.at(upper + 1) - value, value - band.at(lower))
        return Figure(value, error + self._blur(level) if lower >= 1 and upper < self.years else math.nan)

    def shortfall(self, level: float) -> Figure:
        if self.moments.mean == math.inf:
            return INFINITE
        var, band = self.quantile(level), self._bands[level]
        # The variance of (Z - VaR)+ over all years, which allows for VaR being estimated too.
        count, *sums = band.excess_sums(var.value)
        excess = self._excess(var.value, count, sums, band.limited_sums(var.value))
        # That holds to first order, and an atom at VaR leaves a part of its error.
        tied = abs(count / self.years - (1 - level)) / (1 - level)
        moved = var.error * min(tied, self._share(count).error / (1 - level), 1.0)
        return Figure(var.value + excess.value / (1 - level), excess.error / (1 - level) + moved + self._blur(level))

    def tail(self, amount: float) -> Figure:
        return self._share(self._amounts[amount][0]) if amount in self._amounts else self._between_bins(amount)

    def mass(self, amount: float) -> Figure:
        return self._share(self._amounts[amount][1]) if amount in self._amounts else UNKNOWN

    def stop_loss(self, amount: float) -> Figure:
        if self.moments.mean == math.inf:
            return INFINITE
        if (sums := self._amounts.get(amount)) is not None:
            return self._excess(amount, sums[0], sums[2:4], sums[4:])
        # From the nearest amount whose sums were kept, with the histogram between the two.
        levels = {self.quantile(level).value: level for level in self._bands}
        known = min([*self._amounts, *levels], key=lambda each: abs(each - amount))
        if known in levels:
            found = (self.shortfall(levels[known]) - Figure(known)).times(1 - levels[known])
        else:
            found = self.stop_loss(known)
        between = self.layer_mean(*sorted([known, amount]))
        return (found + between if amount < known else found - between).positive

    def layer_mean(self, low: float, high: float) -> Figure:
        if high == math.inf:
            return self.stop_loss(low) if low else self.mean
        return self.tail_moments(low, high)[0].times(high - low) if low < high else Figure(0.0)

    def survey(self, digits: int) -> TailSurvey:
        """A bin's years are spread evenly over it, which is wrong by as much as it stands out from its neighbours."""
        edges, shares = self._histogram()
        bins = np.pad(-np.diff(shares), 2)
        uneven = np.maximum(np.abs(bins[1:-1] - bins[:-2]), np.abs(bins[1:-1] - bins[2:]))[1:]

        def tails(x: Array) -> tuple[Array, Array]:
            found, inside = np.interp(x, edges, shares), x * TIE < self._top
            errors = self._wilson(found) + uneven[np.searchsorted(edges, x, side="right") - 1]
            return found * inside, errors * inside

        return TailSurvey(tails, lambda _: np.empty(0), lambda chance: float(np.interp(-chance, -shares, edges)))

    def _between_bins(self, amount: float) -> Figure:
        (value,), (error,) = self.survey(0).tails(np.array([amount]))
        return Figure(float(value), float(error))

    def limited(self, amount: float) -> Figure:
        return self.average(*self._amounts[amount][4:]) if amount in self._amounts else UNKNOWN

    def curve(self, x: Array) -> Curve:
        edges, tails = self._histogram()
        width = np.maximum((x[-1] - x[0]) / 120, x / 128)
        lower = np.maximum(x - width, 0)
        density = (np.interp(lower, edges, tails) - np.interp(x + width, edges, tails)) / (x + width - lower)
        return Curve(x, np.interp(x, edges, tails), density, 0.1 / self.years)

    def _histogram(self) -> tuple[Array, Array]:
        """Bin edges, and the share of years above each."""
        used = np.flatnonzero(self._bins)
        keys = np.arange(used[0], used[-1] + 2) if used.size else np.zeros(1, dtype=np.int64)
        tails = np.cumsum(self._bins[keys][::-1])[::-1] / self.years
        return np.append(0, (keys.astype(np.int64) << _BIN_BITS).view(np.float64)), np.append(tails[0], tails)

    def average(self, total: float, squares: float) -> Figure:
        """A mean over the years, from its sum and sum of squares."""
        mean = float(total / self.years)
        return Figure(mean, self.z * math.sqrt(max(squares / self.years - mean * mean, 0) / self.years))

    def _share(self, count: float) -> Figure:
        return Figure(share := float(count / self.years), float(self._wilson(np.asarray(share))))

    def _wilson(self, share: Array) -> Array:
        return share_error(share, self.years, self.z)

    def _excess(self, amount: float, count: float, sums: Iterable[float], limited: Iterable[float]) -> Figure:
        """E[(Z - amount)+], from the `count` of years past the amount, and sums of the parts above and below it."""
        if amount * TIE >= self._top:
            return Figure(0.0)
        found, from_mean = self.average(*sums), self.mean - self.average(*limited)
        # The years that were not drawn can add no more than the exact mean, or the largest loss, leaves room for.
        room = abs(found.value - from_mean.value) + from_mean.error
        if not count:
            return Figure(0.0, min(self._share(0).error * (self._top - amount), room))
        if self.moments.variance == math.inf:  # the sample's own spread then means nothing
            return Figure(found.value, room)
        # A few years' spread is too small, and says nothing of a rare year with one more large claim. The variance
        # over the mean is the size of such a claim.
        claim = np.fmin(self._top - amount, np.nan_to_num(self.moments.variance / (self.moments.mean or 1.0)))
        return Figure(found.value, found.error * (1 + self.z / math.sqrt(count)) + self._share(0).error * float(claim))
