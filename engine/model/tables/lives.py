"""The table of a risk that is a list of lives or loans, each of which claims at most once in the year.

This file declares the columns. `ModelTable` reads and checks them, and `Census` has the mathematics of the total.
"""

from __future__ import annotations

import numpy as np

from engine.core.parameters import NON_NEGATIVE, PROBABILITY, Parameter, Range
from engine.model.census import Census
from engine.model.compound import ClaimSum
from engine.model.frequency.law import MAX_COUNT
from engine.model.tables.table import ModelTable
from engine.numerics import TIE_RATIO, Array

AMOUNT = Parameter(
    "amount",
    "Amount",
    NON_NEGATIVE,
    100_000,
    "The amount lost on a claim: a life's sum at risk, or a loan's loss on default.",
)
CHANCE = Parameter(
    "probability",
    "Probability",
    PROBABILITY,
    0.002,
    "The probability that this life dies, or this loan defaults, within the year.",
)
COUNT = Parameter(
    "count",
    "Count",
    Range(0, MAX_COUNT),
    help="The number of identical lives or loans that this row stands for.",
    kind="integer",
    absent="1",
    default=1,
)


class Lives(ModelTable):
    """A table in which each row is a count of like lives, with the amount and the probability of each one's claim."""

    key = "individuals"
    label = "Lives or loans"
    noun = "row"
    columns = AMOUNT, CHANCE, COUNT
    why_no_factor_on_counts = (
        "but each life or loan in this table can claim only once; remove the risk's weight on this factor"
    )

    @property
    def counts(self) -> Array:
        """Each row's expected number of claims."""
        return self[COUNT.name] * self[CHANCE.name]

    def beyond(self, amount: float) -> tuple[Array, Array]:
        """Return P(X > amount) and E[(X - amount)+] for each row's claim X, which is a fixed amount."""
        return (self[AMOUNT.name] > amount * TIE_RATIO).astype(float), np.maximum(self[AMOUNT.name] - amount, 0)

    def _compound(self) -> ClaimSum:
        return Census.of(self[AMOUNT.name], self[CHANCE.name], self[COUNT.name])
