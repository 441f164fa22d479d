"""The number of a year's claims that are of one kind, such as those between two sizes, drawn from a uniform number.

The sampler draws the numbers of several kinds in turn, and they depend on each other through the law of the whole
count. `TabulatedCount` serves any such law, by drawing each number given the sum of those before it. `SharedCount`
serves a Poisson count whose mean the year's shared factors multiply, given which the numbers are independent.

Both return the least count that is exceeded with no more than the uniform number, so a small one means a bad year.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from engine.model.frequency import Frequency
from engine.model.frequency.mixed import MixedPoisson
from engine.model.frequency.standard import Poisson
from engine.model.listing import thinned
from engine.numerics import Array
from engine.solvers.sampling.quantile_rows import NEGLIGIBLE_CHANCE, QuantileRow, QuantileRows
from engine.solvers.solver import Declined

# The most entries in a table of counts, which then takes about a second.
_MOST_ENTRIES = 10**7
# The least count has every factor at this normal score, and is this many standard deviations below the mean there.
_LOWEST_SCORE = -8.0
_LOWEST_SDS = 9

_TOO_WIDE = "cannot tabulate numbers of claims that range so widely"


class TabulatedCount:
    """The number n of claims of a kind that has this `chance`, given the number m of another with `earlier_chance`.

    It lies from `least` to `most`. Given m + n, the split is binomial. So with q this kind's share of both chances,
    P(n | m) is in proportion to P(m + n claims are of either kind) (m + n)! q^n / n!. The table has a row for each m.
    """

    def __init__(self, frequency: Frequency, earlier_chance: float, chance: float) -> None:
        either_chance = min(earlier_chance + chance, 1.0)
        if frequency.bound(NEGLIGIBLE_CHANCE, either_chance) > _MOST_ENTRIES:
            raise Declined(_TOO_WIDE)
        likely_m = np.flatnonzero(thinned(frequency, earlier_chance) > NEGLIGIBLE_CHANCE)
        self._least_m = int(likely_m[0])
        self._most_m = int(likely_m[-1])
        chances_of_sums = thinned(frequency, either_chance)
        sums = np.flatnonzero(chances_of_sums > NEGLIGIBLE_CHANCE * chances_of_sums.max())
        if (self._most_m + 1 - self._least_m) * sums.size > _MOST_ENTRIES:
            raise Declined(_TOO_WIDE)

        log_factors = np.log(chances_of_sums[sums]) + special.gammaln(sums + 1)
        log_q = math.log(chance / (earlier_chance + chance))
        rows = []
        for m in range(self._least_m, self._most_m + 1):
            n = sums[sums >= m] - m
            logs = log_factors[sums >= m] - special.gammaln(n + 1) + n * log_q
            rows.append(QuantileRow.of_atoms(n, np.exp(logs - logs.max())) if n.size else QuantileRow.of_zero())
        self._table = QuantileRows(rows)
        self.least = int(min(row.amounts[-1] for row in rows))
        self.most = int(max(row.amounts[0] for row in rows))

    def draw(self, earlier_counts: Array, uniforms: Array) -> Array:
        """Return each year's n, given its m."""
        rows = np.clip(earlier_counts, self._least_m, self._most_m) - self._least_m
        return np.rint(self._table.read(rows, uniforms))


class SharedCount:
    """The number of claims of a kind that has this `chance`, given the year's factors. It is from `least` to `most`."""

    def __init__(self, frequency: MixedPoisson, chance: float) -> None:
        self._mean = frequency.mean * chance
        self.most = frequency.bound(NEGLIGIBLE_CHANCE, chance)
        lowest_factors = {factor: factor.at(_LOWEST_SCORE) for factor, _ in frequency.multiplier.weights}
        lowest_mean = self._mean * float(frequency.multiplier.given(lowest_factors))
        self.least = int(max(lowest_mean - _LOWEST_SDS * lowest_mean**0.5, 0))

    def draw(self, multipliers: Array, uniforms: Array) -> Array:
        """Return each year's Poisson count, given the multiplier of its mean.

        A normal guess, with a correction for skewness, is put right one claim at a time.
        """
        means = self._mean * multipliers
        z = -special.ndtri(uniforms)
        for_skewness = np.minimum((z * z + 2) / 6, 3 * means + 0.5)
        counts = np.clip(np.floor(means + np.sqrt(means) * z + for_skewness), 0, self.most)
        tails = special.pdtrc(counts, means)  # P(N > count)
        masses = np.exp(special.xlogy(counts, means) - means - special.gammaln(counts + 1))  # P(N = count)

        high = np.flatnonzero((tails + masses <= uniforms) & (counts > 0))  # the years whose count is too high
        while high.size:
            tails[high] += masses[high]
            masses[high] *= counts[high] / means[high]
            counts[high] -= 1
            high = high[(tails[high] + masses[high] <= uniforms[high]) & (counts[high] > 0)]
        low = np.flatnonzero(tails > uniforms)
        while low.size:
            counts[low] += 1
            masses[low] *= means[low] / counts[low]
            tails[low] -= masses[low]
            low = low[(tails[low] > uniforms[low]) & (masses[low] > NEGLIGIBLE_CHANCE * 1e-3)]
        return np.clip(counts, self.least, self.most)


Count = TabulatedCount | SharedCount


def count_of_kind(frequency: Frequency, earlier_chance: float, chance: float) -> Count:
    """Return what draws the number of claims of a kind with this `chance`, after kinds with the `earlier_chance`."""
    if isinstance(frequency, MixedPoisson):
        return SharedCount(frequency, chance)
    if isinstance(frequency, Poisson):  # its kinds of claims are independent, so one row serves whatever came before
        return TabulatedCount(frequency, 0.0, chance)
    return TabulatedCount(frequency, earlier_chance, chance)
