"""Drawing each year's large claims from the largest down, and adding them to the year's totals.

Drawn in that order, the first few uniform numbers decide most of a bad year, which is what Sobol' points need. A claim
is first drawn as its rank, which is the chance that a large claim is no larger.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from engine.numerics import Array
from engine.numerics.piecewise import Ramp

# So many of a year's largest claims get coordinates of their own. Any further ones matter little, and are random.
CLAIMS_WITH_COORDINATES = 8


def ordered_ranks(
    counts: Array, uniforms: Sequence[Array], rng: np.random.Generator, floors: Array | None = None
) -> tuple[Array, Array]:
    """Return the logarithms of the ranks of each year's count of claims as one list, and the year of each.

    The largest of k uniform ranks is a uniform number to the power 1 / k, and the others are uniform below it.

    If each year is given one of the `floors`, its claims whose logarithms are below that may be left out. The claims
    that have no coordinates are then drawn all at once, which suits counts that range widely.
    """
    years = np.arange(counts.size)  # those that still have a claim to draw
    log_ranks = np.zeros(counts.size)  # of each one's latest claim
    all_years = [years[:0]]
    all_log_ranks = [log_ranks[:0]]
    for drawn in range(int(counts.max())):
        goes_on = counts > drawn
        if floors is not None:
            goes_on &= log_ranks > floors.take(years)
        (has_more,) = goes_on.nonzero()
        years, counts, log_ranks = years.take(has_more), counts.take(has_more), log_ranks.take(has_more)
        if floors is not None and drawn == CLAIMS_WITH_COORDINATES:
            shares = -np.expm1(floors.take(years) - log_ranks)  # of the other claims that are above the floor
            left = (counts - drawn).astype(np.int64)
            left = left if (shares == 1).all() else rng.binomial(left, shares)
            below_last = np.log1p(-np.repeat(shares, left) * rng.random(int(left.sum())))
            all_years.append(np.repeat(years, left))
            all_log_ranks.append(np.repeat(log_ranks, left) + below_last)
            break
        uniform = uniforms[drawn].take(years) if drawn < CLAIMS_WITH_COORDINATES else rng.random(years.size)
        log_ranks = log_ranks + np.log1p(-uniform) / (counts - drawn)
        all_years.append(years)
        all_log_ranks.append(log_ranks)
    return np.concatenate(all_log_ranks), np.concatenate(all_years)


class ClaimAdder:
    """Adds claims to the totals of their years. `functions` has, for each total, what it takes of a claim."""

    def __init__(self, functions: Mapping[Ramp, Ramp]) -> None:
        starts = (
            (min((term.attachment for term in function.terms), default=math.inf), ramp, function)
            for ramp, function in functions.items()
        )
        self._by_start = sorted(starts, key=lambda each: each[0])

    @property
    def smallest(self) -> float:
        """The size up to which no claim adds to any total."""
        return self._by_start[0][0]

    def add(self, totals: dict[Ramp, Array], claims: Array, years: Array) -> None:
        """Add some claims. The functions are taken in the order in which they start, and each drops smaller claims."""
        for start, ramp, function in self._by_start:
            (reaching,) = (claims > start).nonzero()
            if reaching.size < claims.size:
                claims = claims.take(reaching)
                years = years.take(reaching)
            totals[ramp] += np.bincount(years, function.in_binary(claims), totals[ramp].size)
