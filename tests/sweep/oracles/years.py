"""The possible years of a risk as rows of a table, which says how many times each claim amount occurs in each year.

The sweep's oracles read exact answers from it. Any sum over a year's claims is a product of integer matrices, and
annual terms apply to that sum row by row.

The table is complete for a few amounts: given n claims the counts are multinomial, which is a chain of binomials. It is
complete too for any number of amounts and at most two claims. Otherwise it is a sample.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, stats

from tests.sweep.oracles.exact import Exact
from tests.sweep.oracles.inputs import NEGLIGIBLE

MAX_ROWS = 600_000  # years in a complete table; more would serve more models, and take more time and memory


class OutOfReach(Exception):
    """The model is beyond an oracle, or would take it too long. The sweep then tries another oracle or model."""


@dataclass
class Years:
    """A table of years. Year i has `probabilities[i]`, and `counts[i, j]` claims of the amount `claims[j]`."""

    claims: Exact
    counts: object  # a dense or a sparse matrix
    probabilities: np.ndarray

    def total(self, payoff):
        """Return each year's exact sum of what a payoff, such as a layer's terms, pays on each claim."""
        paid = payoff.of(self.claims)
        return Exact(self.counts @ paid.integers, paid.unit)


def split(count, shares):
    """Return every way in which a year's claims can fall into classes, and the probability of each way.

    `count` is the distribution of the number of claims, and `shares` are in proportion to the classes' chances. The
    ways are the rows of a matrix, which has a column for the number of claims in each class.
    """
    remaining = np.flatnonzero(count.probabilities > NEGLIGIBLE)  # in each row, the claims that have no class yet
    p = count.probabilities[remaining]
    columns = []
    for j, share in enumerate(shares[:-1]):
        # A row with n claims remaining branches into n + 1 rows, in which this class takes 0 to n of them.
        branches = remaining + 1
        if branches.sum() > MAX_ROWS:
            raise OutOfReach
        n = np.arange(remaining.max() + 1)
        binomial = stats.binom.pmf(n, n[:, None], share / sum(shares[j:]))
        parents = np.repeat(np.arange(remaining.size), branches)
        taken = np.arange(parents.size) - np.repeat(np.cumsum(branches) - branches, branches)
        p = p[parents] * binomial[remaining[parents], taken]
        kept = p > NEGLIGIBLE
        parents = parents[kept]
        taken = taken[kept]
        p = p[kept]
        columns = [*(column[parents] for column in columns), taken]
        remaining = remaining[parents] - taken
    return np.column_stack([*columns, remaining]), p


def listed(count, amounts, chances):
    """Return the complete table of years, for claims of these exact amounts with these chances."""
    if count.largest > 2:
        return Years(amounts, *split(count, chances))
    # The rows are the year with no claim, then each single claim, and then each pair i ≤ j.
    size = chances.size
    if size**2 / 2 > MAX_ROWS:
        raise OutOfReach
    none, one, two = np.append(count.probabilities, 0)[:3]
    i, j = np.triu_indices(size)
    p = np.concatenate([[none], one * chances, two * chances[i] * chances[j] * np.where(i == j, 1, 2)])
    claims_per_year = np.repeat([0, 1, 2], [1, size, i.size])
    claim_columns = np.concatenate([np.arange(size), np.column_stack([i, j]).ravel()])
    return Years(amounts, _sparse_counts(claims_per_year, claim_columns, size)[p > 0], p[p > 0])


def simulated(rng, count, claim, years):
    """Return a table of so many simulated years, in which every claim has a column of its own."""
    claims_per_year = rng.choice(count.largest + 1, years, p=count.probabilities)
    size = claims_per_year.sum()
    counts = _sparse_counts(claims_per_year, np.arange(size), size)
    return Years(claim.sample(rng, size), counts, np.full(years, 1 / years))


def _sparse_counts(claims_per_year, claim_columns, width):
    """Return the matrix of counts. `claim_columns` holds the column of every claim, year after year."""
    starts = np.append(0, np.cumsum(claims_per_year))
    ones = np.ones(claim_columns.size, dtype=np.int64)
    return sparse.csr_array((ones, claim_columns, starts), shape=(claims_per_year.size, width))
