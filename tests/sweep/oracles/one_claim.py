"""An oracle for a reinsured risk that has at most one claim in a year, of any continuous size.

The claim is rounded down to a fine grid, and then up. Each rounding gives a finite table of possible years, from which
the figures are read. What each layer pays and what is left both rise with the claim, so their true means, tails, VaR
and ES lie between those of the two tables. A figure such as a standard deviation need not. For those, `between` allows
a margin of half the gap on each side, which is not a proven bound.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tests.sweep.oracles.figures import Truth
from tests.sweep.oracles.programme import YearTable

STEP = 2.0**-10  # of the grid; a power of two, so that whole-number terms meet the grid exactly
NEGLIGIBLE_TAIL = 1e-16  # the probability of the body that lies beyond the grid


@dataclass
class ClaimLaw:
    """The size of the claim: the amount `far` with probability `far_weight`, or else SciPy's distribution `body`.

    The far amount is not rounded, so it may lie well beyond the grid.
    """

    body: object
    far: float = 0.0
    far_weight: float = 0.0


def rounded(claim, chance):
    """Return two tables of years, with the claim rounded down and up. A year has a claim with this chance."""
    edges = np.arange(0, claim.body.isf(NEGLIGIBLE_TAIL) + 2 * STEP, STEP)
    in_body = -np.diff(claim.body.sf(edges)) * (1 - claim.far_weight)
    chances = np.append(chance * in_body, [chance * claim.far_weight, 1 - chance])
    one_claim_a_year = sparse.identity(chances.size, format="csr")
    return [
        YearTable(np.append(amounts, [claim.far, 0]), one_claim_a_year, chances) for amounts in (edges[:-1], edges[1:])
    ]


def between(low, high):
    """Return truths midway between two nests of them, each with an error bound that reaches well past both."""
    if isinstance(low, Truth):
        error_bound = abs(high.value - low.value) + max(low.error_bound, high.error_bound)
        return Truth((low.value + high.value) / 2, error_bound, low.scale)
    if isinstance(low, dict):
        return {key: between(low[key], high[key]) for key in low}
    return [between(*pair) for pair in zip(low, high, strict=True)]


def bracketed(claim, chance, figures):
    """Return the truths for the unrounded claim, where `figures(table)` finds them for a table of years."""
    return between(*map(figures, rounded(claim, chance)))


def mass(claim, chance, result, amount):
    """Return the probability that a result equals an amount, where `result(table)` gives its value in each year.

    Rounding makes atoms of its own, so that probability cannot be bracketed. P(result ≤ amount) and P(result < amount)
    can, and it is their difference.
    """

    def cumulative_probabilities(table):
        values = result(table)
        return [table.truth(np.dot, (values <= amount) * 1.0), table.truth(np.dot, (values < amount) * 1.0)]

    at_most, below = bracketed(claim, chance, cumulative_probabilities)
    return at_most - below
