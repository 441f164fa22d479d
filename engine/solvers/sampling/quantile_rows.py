"""Tables from which the sampler reads random amounts, where the distribution differs from one year to the next.

An example is the sum of n claims, with one distribution for each n. Each distribution is a row of the table, and holds
its quantile function as points to be joined by straight lines. Reading a row at a uniform number draws from it. The
number is taken as the chance of exceeding the amount, so a small one gives a large amount.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.numerics import Array
from engine.numerics.lookup import Lookup

# A chance that is left out of a table, since it is lost in rounding.
NEGLIGIBLE_CHANCE = 1e-15
# The cells of the lookup for each row. More of them leave fewer readings that need a search.
_CELLS_PER_ROW = 2**9


class QuantileRow(NamedTuple):
    """Some falling `amounts`, and the `chances` of exceeding them, which rise from 0 to 1."""

    amounts: Array
    chances: Array

    @classmethod
    def of_zero(cls) -> QuantileRow:
        """Return the row of an amount that is always zero."""
        return cls.of_atoms(np.zeros(1), np.ones(1))

    @classmethod
    def of_atoms(cls, amounts: Array, masses: Array) -> QuantileRow:
        """Return the row that gives exactly these rising amounts, with chances in proportion to the masses."""
        kept = np.flatnonzero(masses > NEGLIGIBLE_CHANCE * masses.max())[::-1]
        chances = np.append(0, np.cumsum(masses[kept]))
        return cls(np.repeat(amounts[kept], 2), np.repeat(chances / chances[-1], 2)[1:-1])

    @classmethod
    def of_histogram(cls, middles: Array, masses: Array, width: float) -> QuantileRow:
        """Return the row in which each mass is spread evenly over a cell of this width. The cells must adjoin."""
        weighty = np.flatnonzero(masses > NEGLIGIBLE_CHANCE * masses.max())
        kept = np.arange(weighty[-1], weighty[0] - 1, -1)
        chances = np.append(0, np.cumsum(masses[kept]))
        return cls(np.append(middles[kept] + width / 2, middles[kept[-1]] - width / 2), chances / chances[-1])


class QuantileRows:
    """Several `rows` in one table. To be quick, a reading may be off by the amount `slack`."""

    def __init__(self, rows: Sequence[QuantileRow], slack: float = 0.0) -> None:
        # The rows lie end to end in one function, in which row k runs from 2 k to 2 k + 1.
        positions = np.concatenate([2 * k + row.chances for k, row in enumerate(rows)])
        amounts = np.concatenate([row.amounts for row in rows])
        self._lookup = Lookup(positions, amounts, _CELLS_PER_ROW * (2 * len(rows) - 1), slack)

    def read(self, rows: Array, chances: Array) -> Array:
        """Return, for each year, the amount that is exceeded with its chance in the row that has its index."""
        return self._lookup(2 * rows + chances)
