"""Years as rows of a table, which says how many times each claim amount occurs in each.

Any sum over a year's claims is then a product of integer matrices, and annual terms apply to it row by row. The table
is complete for a few amounts: given n claims the counts are multinomial, which is a chain of binomials. It is complete
too for any number of amounts and at most two claims. Otherwise it is a sample.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, stats

from tests.sweep.oracles.exact import Exact
from tests.sweep.oracles.inputs import NEGLIGIBLE

MOST_ROWS = 600_000


class OutOfReach(Exception):
    """The model is beyond the oracle, or would take it too long."""


@dataclass
class Years:
    claims: Exact
    counts: object
    probabilities: np.ndarray

    def total(self, payoff):
        paid = payoff.of(self.claims)
        return Exact(self.counts @ paid.integers, paid.unit)


def split(count, shares):
    """Every way in which a year's claims can fall into classes with these chances, and the probability of each."""
    left = np.flatnonzero(count.probabilities > NEGLIGIBLE)
    p, columns = count.probabilities[left], []
    for j, share in enumerate(shares[:-1]):
        if (left + 1).sum() > MOST_ROWS:
            raise OutOfReach
        n = np.arange(left.max() + 1)
        chances = stats.binom.pmf(n, n[:, None], share / sum(shares[j:]))
        rows = np.repeat(np.arange(left.size), left + 1)
        taken = np.arange(rows.size) - np.repeat(np.cumsum(left + 1) - left - 1, left + 1)
        p = p[rows] * chances[left[rows], taken]
        rows, taken, p = (column[p > NEGLIGIBLE] for column in (rows, taken, p))
        columns, left = [*(column[rows] for column in columns), taken], left[rows] - taken
    return np.column_stack([*columns, left]), p


def listed(count, amounts, chances):
    if count.most > 2:
        return Years(amounts, *split(count, chances))
    size = chances.size
    if size**2 / 2 > MOST_ROWS:
        raise OutOfReach
    none, one, two = np.append(count.probabilities, 0)[:3]
    i, j = np.triu_indices(size)
    p = np.concatenate([[none], one * chances, two * chances[i] * chances[j] * np.where(i == j, 1, 2)])
    which = np.concatenate([np.arange(size), np.column_stack([i, j]).ravel()])
    return Years(amounts, _table(np.repeat([0, 1, 2], [1, size, i.size]), which, size)[p > 0], p[p > 0])


def simulated(rng, count, claim, years):
    numbers = rng.choice(count.most + 1, years, p=count.probabilities)
    size = numbers.sum()
    return Years(claim.sample(rng, size), _table(numbers, np.arange(size), size), np.full(years, 1 / years))


def _table(numbers, which, size):
    starts = np.append(0, np.cumsum(numbers))
    return sparse.csr_array((np.ones(which.size, dtype=np.int64), which, starts), shape=(numbers.size, size))
