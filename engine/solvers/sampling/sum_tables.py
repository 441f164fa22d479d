"""The sum of any number of independent, bounded claims, drawn from one uniform number or a few.

The distribution of the sum of n claims is the nth convolution power of one claim's, which an FFT gives on a lattice.
A table has a row for each n, and the sampler reads a year's sum off the row for that year's count.

If the count ranges too widely for one table, it is split as a number is into digits. A first table has a row for every
so many counts, and further tables have rows for what is left over. The sum is then one reading from each.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from engine.core.progress import report_progress
from engine.model.severity import Severity
from engine.numerics import TIE_RATIO, Array
from engine.solvers.sampling.quantile_rows import QuantileRow, QuantileRows

# The most rows of one table. More take longer to make, and fewer need more uniform numbers.
_MOST_ROWS = 48
# The lattice points in a row: usually, and at most. The most are for atoms, or for a claim that varies little.
_FEWEST_POINTS = 2**12
_MOST_POINTS = 2**15
# Within those limits, the standard deviation of one claim gets so many steps.
_STEPS_PER_SD = 10
# A quick reading may be off by this share of the standard deviation of a usual sum.
_SLACK = 1e-4
# A sum is taken to stay within the distance of its mean that it passes with a chance under exp(-this).
_LOG_RARITY = 28.0


def bernstein_bound(mean: float, variance: float, largest_claim: float, count: int = 1) -> float:
    """Return an amount that a sum of independent claims all but never passes, by Bernstein's inequality.

    The sum has this `mean`, and `count` times this `variance`. A mean of zero gives the distance from the true mean.
    """
    from_one_claim = _LOG_RARITY * largest_claim / 3
    return mean + from_one_claim + math.sqrt(from_one_claim * from_one_claim + 2 * _LOG_RARITY * count * variance)


class _Digit(NamedTuple):
    """A `table` whose row k is the sum of `least` + k x `stride` claims."""

    least: int
    stride: int
    table: QuantileRows


class _RowWithError(NamedTuple):
    """The `row` of one sum, and how far off in money a reading of it may be."""

    row: QuantileRow
    error: float


class SumTables:
    """The sum of from `least` to `most` claims with the law `claim`, of which there are `mean_count` on average.

    `absolute_error` is how far off in money a sum may be. It is zero for claims that lie on a short enough lattice.
    """

    def __init__(self, claim: Severity, least: int, most: int, mean_count: float) -> None:
        self._claim = claim
        self._claim_masses = cache(self._discretised)
        lattice_error = self._sum_of(math.ceil(mean_count + 3 * math.sqrt(mean_count))).error
        slack = _SLACK * claim.moments.sd * math.sqrt(mean_count) if lattice_error else 0.0
        self.absolute_error = lattice_error + slack

        self._digits: list[_Digit] = []
        span = most + 1 - least
        while span > 1 or not self._digits:
            report_progress()
            stride = math.ceil(span / _MOST_ROWS)
            rows = [self._sum_of(n).row for n in range(least, least + span, stride)]
            self._digits.append(_Digit(least, stride, QuantileRows(rows, slack)))
            least = 0
            span = stride

    @property
    def coordinates(self) -> int:
        """The number of uniform numbers that one sum takes."""
        return len(self._digits)

    def draw(self, counts: Array, uniforms: Iterator[Array]) -> Array:
        """Return the sum of each year's count of claims."""
        total = np.zeros(counts.size)
        for least, stride, table in self._digits:
            rows = np.floor((counts - least) / stride)
            total += table.read(rows, next(uniforms))
            counts = counts - least - stride * rows
        return total

    def _sum_of(self, n: int) -> _RowWithError:
        """Return the distribution of the sum of n claims."""
        if not n:
            return _RowWithError(QuantileRow.of_zero(), 0.0)
        claim = self._claim
        moments = claim.moments
        mean = n * moments.mean
        deviation = bernstein_bound(0.0, moments.variance, claim.top, n)
        low, high = max(mean - deviation, 0.0), min(mean + deviation, n * claim.top)
        if not claim.pieces and claim.unit and high - low < _MOST_POINTS * claim.unit:
            return _RowWithError(QuantileRow.of_atoms(*self._convolution_power(n, claim.unit, low, high)), 0.0)

        points = _MOST_POINTS if claim.amounts.size else _STEPS_PER_SD * (high - low) / (moments.sd + 1e-300)
        steps_in_claim = claim.top / (high - low) * min(max(points, _FEWEST_POINTS), _MOST_POINTS)
        step = claim.top / 2.0 ** math.floor(math.log2(steps_in_claim))
        amounts, masses = self._convolution_power(n, step, low, high)

        # The lattice keeps the mean. The row is shrunk towards that, to take off the variance that the lattice and the
        # histogram's cells add. The skewness stays a little off.
        claim_masses = self._claim_masses(step)
        variance = claim_masses @ (step * np.arange(claim_masses.size) - moments.mean) ** 2 + step * step / 12 / n
        shrink = math.sqrt(moments.variance / variance)
        error = (1 - shrink) * (moments.sd + 6 * abs(moments.third) / (moments.variance + 1e-300))
        error += step if claim.amounts.size else step / n**2
        return _RowWithError(QuantileRow.of_histogram(mean + shrink * (amounts - mean), masses, shrink * step), error)

    def _convolution_power(self, n: int, step: float, low: float, high: float) -> tuple[Array, Array]:
        """Return the lattice points from about `low` to `high`, and the masses of the sum of n claims on them.

        The FFT need only be as long as that window. The sum wraps round it, and is turned back to start at `low`.
        """
        claim_masses = self._claim_masses(step)
        first = int(low / step)
        size = fft.next_fast_len(max(int(high / step) + 3 - first, claim_masses.size), real=True)
        wrapped = np.maximum(fft.irfft(fft.rfft(claim_masses, size) ** n, size), 0)
        return step * (first + np.arange(size)), np.roll(wrapped, -first)

    def _discretised(self, step: float) -> Array:
        """Return one claim's masses on a lattice, by the rule that keeps its mean."""
        tails = np.diff(self._claim.limited(step * np.arange(math.ceil(self._claim.top / step / TIE_RATIO) + 1))) / step
        return -np.diff(tails, prepend=1.0, append=0.0)
