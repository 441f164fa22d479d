"""A risk's premium for the year, before reinsurance, and the share of it that goes on expenses.

What is left, premium x (1 - expenses), is all that the risk has to pay its losses and its reinsurance with.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from engine.core.parameters import POSITIVE, PROBABILITY, Parameter, read
from engine.errors import ModelError
from engine.numerics.decimals import as_typed, difference

PREMIUM = Parameter(
    "premium",
    "Premium",
    POSITIVE,
    help=(
        "The risk's premium for the year, before reinsurance. Enter it to see the underwriting result and the capital."
    ),
    absent="none",
)
EXPENSES = Parameter(
    "expenses",
    "Expenses",
    PROBABILITY,
    help="Commissions and running costs, as a share of the premium.",
    absent="none",
    default=0.0,
    percent=True,
)
# The keys of a risk's table that this module reads.
PREMIUM_KEYS = (PREMIUM.name, EXPENSES.name)


@dataclass(frozen=True)
class GrossPremium:
    """A premium before reinsurance, with its expenses as a share of it."""

    amount: float
    expenses: float = 0.0

    @property
    def after_expenses(self) -> float:
        """What the expenses leave of the premium."""
        return float(as_typed(self.amount * difference(1.0, self.expenses)))


def read_premium(risk: Mapping[str, Any]) -> GrossPremium | None:
    """Check the premium and the expenses in a risk's table. Return None if the risk has no premium."""
    values = read({key: risk[key] for key in PREMIUM_KEYS if key in risk}, [PREMIUM, EXPENSES])
    if values[PREMIUM.name] is not None:
        return GrossPremium(values[PREMIUM.name], values[EXPENSES.name])
    if values[EXPENSES.name]:
        raise ModelError("are a share of the premium, so enter the risk's premium too", EXPENSES.name)
    return None
