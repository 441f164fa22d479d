"""Each part's contribution to the ES of a simulated sum, which is its mean in the worst 1 - level of the years.

Those are the years above VaR, and so many of the years at VaR as make up the number. They are found in a second pass
over the same years, once the first has given each VaR.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from engine.core.figure import INFINITE, Figure
from engine.distributions.tally import Tally
from engine.model.moments import Moments
from engine.numerics import TIE_RATIO, Array


class _YearGroup:
    """The `count` of some years, and each part's `sums` and sums of `squares` over them."""

    def __init__(self, parts: int) -> None:
        self.count = 0
        self.sums = np.zeros(parts)
        self.squares = np.zeros(parts)

    def add(self, losses: Array) -> None:
        """Take in a row for each part, with a column for each year."""
        self.count += losses.shape[1]
        self.sums += losses.sum(axis=1)
        self.squares += np.einsum("ij,ij->i", losses, losses)


class _YearsRoundVar:
    """The years above VaR at one level, those at it, those within its error of it, and those below it."""

    def __init__(self, total: Tally, level: float, parts: Sequence[Moments]) -> None:
        self._total = total
        self._level = level
        self._parts = parts
        self._var = total.quantile(level)
        self._above, self._at, self._near, self._below = (_YearGroup(len(parts)) for _ in range(4))
        self._has_infinite_variance = any(part.variance == math.inf for part in parts)

    def add(self, losses: Array, totals: Array) -> None:
        var = self._var
        is_above = totals > var.value * TIE_RATIO
        is_below = totals * TIE_RATIO < var.value
        self._above.add(losses[:, is_above])
        self._at.add(losses[:, ~is_above & ~is_below])
        self._near.add(losses[:, np.abs(totals - var.value) <= var.error])
        if self._has_infinite_variance:  # these are most of the years, and nothing else needs them
            self._below.add(losses[:, is_below])

    def contribution(self, index: int) -> Figure:
        """Return the contribution of the part with this index."""
        moments = self._parts[index]
        if moments.mean == math.inf:
            return INFINITE
        tally = self._total
        level = self._level
        worst_years = tally.years * (1 - level)
        taken = (worst_years - self._above.count) / self._at.count  # the share of the years at VaR
        total = self._above.sums[index] + taken * self._at.sums[index]
        squares = self._above.squares[index] + taken * self._at.squares[index]
        # The years near VaR may fall on either side of it, and a few large losses understate their own spread.
        mean_square_near = self._near.squares[index] / max(self._near.count, 1)
        error = tally.z * math.sqrt(squares + level * worst_years * mean_square_near)
        error += tally.z**2 * (squares / total if total else self._var.value)
        if moments.variance == math.inf:
            # Then only the other years, in which the part is bounded, tell how far off the sum is.
            others = tally.average(
                self._below.sums[index] + (1 - taken) * self._at.sums[index],
                self._below.squares[index] + (1 - taken) * self._at.squares[index],
            )
            error += abs(total - tally.years * (moments.mean - others.value)) + tally.years * others.error
        return Figure(float(total / worst_years), float(error / worst_years) if moments.mean else 0.0)


def simulated_contributions(
    total: Tally, levels: Sequence[float], parts: Sequence[Moments], batches: Iterator[Array]
) -> list[list[Figure]]:
    """Return, for each level, the contribution of each of the parts, which have these moments.

    The `batches` are the years of the `total` again, with a row for that and then one for each part.
    """
    groups = [_YearsRoundVar(total, level, parts) for level in levels]
    for losses in batches if levels else ():
        for years in groups:
            years.add(losses[1:], losses[0])
    return [[years.contribution(index) for index in range(len(parts))] for years in groups]
