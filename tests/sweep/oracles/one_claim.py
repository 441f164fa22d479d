"""A year of one claim at most, with the claim rounded down and then up to a fine grid.

Every result of a tower rises with the claim, so the two roundings hold its figures between them.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tests.sweep.oracles.figures import Truth
from tests.sweep.oracles.programme import Table

STEP = 2.0**-10  # a power of two, so that whole terms meet the grid exactly
NEGLIGIBLE_TAIL = 1e-16  # of the density, where the grid ends


@dataclass
class ClaimLaw:
    """A SciPy distribution, mixed with one far amount of some weight."""

    body: object
    far: float = 0.0
    far_weight: float = 0.0


def rounded(claim, chance):
    """Return two tables of years, with the claim rounded down and up. A year has a claim with this chance."""
    edges = np.arange(0, claim.body.isf(NEGLIGIBLE_TAIL) + 2 * STEP, STEP)
    in_body = -np.diff(claim.body.sf(edges)) * (1 - claim.far_weight)
    chances = np.append(chance * in_body, [chance * claim.far_weight, 1 - chance])
    one_each = sparse.identity(chances.size, format="csr")
    return [Table(np.append(amounts, [claim.far, 0]), one_each, chances) for amounts in (edges[:-1], edges[1:])]


def between(low, high):
    """Return truths shaped like the two given, each with a doubt that reaches well past both."""
    if isinstance(low, Truth):
        doubt = abs(high.value - low.value) + max(low.doubt, high.doubt)
        return Truth((low.value + high.value) / 2, doubt, low.size)
    if isinstance(low, dict):
        return {key: between(low[key], high[key]) for key in low}
    return [between(*pair) for pair in zip(low, high, strict=True)]


def bracketed(claim, chance, figures):
    """Return the truths that `figures` finds from a table of years."""
    return between(*map(figures, rounded(claim, chance)))


def mass(claim, chance, result, amount):
    """Return the chance that the `result` of a table of years equals an amount."""

    def chances(table):
        values = result(table)
        return [table.truth(np.dot, (values <= amount) * 1.0), table.truth(np.dot, (values < amount) * 1.0)]

    at_most, below = bracketed(claim, chance, chances)
    return at_most - below
