"""What is kept of simulated years: a histogram, sums, and the order statistics near each quantile.

With K years and level alpha, VaR is the value of rank floor(K alpha) + 1, and its 95% interval runs between
the ranks K alpha -+ z sqrt(K alpha (1 - alpha)) (Shevchenko, 2010, section 4).
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from engine.aggregate import Aggregate, Curve
from engine.figure import INFINITE, UNKNOWN, Figure, percent_text
from engine.moments import Moments
from engine.numerics import TIE, Array, limits_allowed

Z95 = 1.959963984540054
_MARGIN = 9.0  # standard deviations of rank kept on each side, so that the quantile never leaves the band
_BIN_BITS = 45  # a float's leading bits name its bin: 128 bins to each doubling


def interval_ranks(years: int, level: float, z: float = Z95) -> tuple[int, int]:
    spread = z * math.sqrt(years * level * (1 - level))
    return math.floor(years * level - spread), math.ceil(years * level + spread)


@dataclass
class _Band:
    """The distinct values between `low` and `high` with their counts, and the count and sums of the rest."""

    level: float
    low: float = -math.inf
    high: float = math.inf
    below: int = 0
    above: Array = field(default_factory=lambda: np.zeros(3))  # count, sum and sum of squares past `high`
    values: Array = field(default_factory=lambda: np.empty(0))
    counts: Array = field(default_factory=lambda: np.empty(0))

    def add(self, sample: Array, years: int) -> None:
        upper = sample[sample >= self.low]
        self.below += sample.size - upper.size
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
            self.below += int(self.counts[:cut].sum())
            self.low, self.values, self.counts = self.values[cut], self.values[cut:], self.counts[cut:]

    def at(self, rank: int) -> float:
        return float(self.values[self._index(rank)])

    def excess_sums(self, var: float) -> tuple[float, float]:
        gaps = np.maximum(self.values - var, 0)
        count, total, squares = self.above
        return total - count * var + self.counts @ gaps, squares - var * (
            2 * total - count * var
        ) + self.counts @ gaps**2

    def _index(self, rank: int) -> int:
        return min(int(np.searchsorted(self.below + np.cumsum(self.counts), rank)), self.values.size - 1)


class Tally(Aggregate):
    """Figures at the levels and amounts named in advance. Every error is the half-width of a 95% interval."""

    def __init__(self, moments: Moments, levels: Iterable[float], amounts: Iterable[float], seed: int) -> None:
        self.moments, self.seed, self.years = moments, seed, 0
        self._bands = {level: _Band(level) for level in levels}
        self._amounts = {amount: np.zeros(6) for amount in (0.0, *amounts)}
        self._bins = np.zeros(2 ** (63 - _BIN_BITS))
        self._centre, self._powers = math.nan, np.zeros(4)

    @limits_allowed
    def add(self, sample: Array) -> None:
        self._centre = self._centre if self.years else float(np.median(sample))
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
        gaps = sample - self._centre
        squares = gaps * gaps
        self._powers += (gaps.sum(), squares.sum(), squares @ gaps, squares @ squares)

    @property
    def sample_moments(self) -> Moments:
        return Moments.about(self._centre, list(self._powers / self.years))

    def describe(self) -> str:
        return f"Monte Carlo, {self.years:,} years, seed {self.seed}; errors are 95% intervals"

    def chosen(self) -> dict[str, object]:
        return {"simulations": self.years, "seed": self.seed}

    def notes(self) -> list[str]:
        notes = [
            f"{self.years:,} years are too few for an interval at the {percent_text(level)} level."
            for level in self._bands
            if math.isnan(self.quantile(level).error)
        ]
        if self.moments.variance == math.inf > self.moments.mean:
            notes.append(
                "The variance is infinite, so the simulation's errors of ES and stop-loss premiums mean nothing."
            )
        return notes

    def quantile(self, level: float) -> Figure:
        if level not in self._bands:
            edges, tails = self._histogram()
            return Figure(float(edges[np.argmax(tails <= 1 - level)]), math.nan)
        band, (lower, upper) = self._bands[level], interval_ranks(self.years, level)
        value = band.at(math.floor(self.years * level + 1e-9) + 1)
        return Figure(value, (band.at(upper) - band.at(lower)) / 2 if lower >= 1 and upper <= self.years else math.nan)

    def shortfall(self, level: float) -> Figure:
        if self.moments.mean == math.inf:
            return INFINITE
        var = self.quantile(level)
        # The variance of (Z - VaR)+ over all years, which allows for VaR being estimated too.
        excess = self._average(*self._bands[level].excess_sums(var.value))
        return Figure(var.value + excess.value / (1 - level), excess.error / (1 - level) + 0 * var.error)

    def tail(self, amount: float) -> Figure:
        if amount not in self._amounts:
            return UNKNOWN
        count = self._amounts[amount][0]
        return Figure(count / self.years, max(self._average(count, count).error, 3 / self.years))

    def mass(self, amount: float) -> float:
        return float(self._amounts[amount][1] / self.years) if amount in self._amounts else math.nan

    def stop_loss(self, amount: float) -> Figure:
        if self.moments.mean == math.inf:
            return INFINITE
        sums = self._amounts.get(amount)
        return UNKNOWN if sums is None else self._average(*sums[2:4]) if sums[0] else Figure(0.0, math.nan)

    def limited(self, amount: float) -> Figure:
        return self._average(*self._amounts[amount][4:]) if amount in self._amounts else UNKNOWN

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

    def _average(self, total: float, squares: float) -> Figure:
        mean = float(total / self.years)
        return Figure(mean, Z95 * math.sqrt(max(squares / self.years - mean * mean, 0) / self.years))
