"""When a risk's claims are paid: the `settlement` table of a risk, with its discount factor.

Every claim is paid by the same pattern p. Its shares are paid in the middle of the first year, of the second, and so
on, which is at the times t = 0.5, 1.5, ... The discount factor is the present value of 1 that is paid in that way:

    sum of p(t) (1 + discount)^-t.

All amounts of a study are as paid. The `index` is the yearly inflation to which the layers' index clauses refer.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from engine.core.figure import percent_text
from engine.core.parameters import ANY, ROUNDING, Parameter, Range, read, read_part
from engine.errors import ModelError

SETTLEMENT = "settlement"  # the key in a risk's table
_MOST_YEARS = 150  # of a pattern, which is longer than any annuity runs
_YEARLY_RATES = Range(-0.5, 1)  # so that 3 is not taken for 3%

PATTERN = Parameter(
    "pattern",
    "Payment pattern",
    ANY,  # `_checked_pattern` names the year of a share that is wrong
    help="The share of a claim that is paid in the first year, in the second, and so on, such as 20% 50% 30%.",
    kind="numbers",
    absent="such as 20% 50% 30%",
    most=_MOST_YEARS,
    percent=True,
)
DISCOUNT = Parameter(
    "discount",
    "Discount rate",
    _YEARLY_RATES,
    help="The yearly rate at which payments are discounted in the funding table and the risk transfer tests. All other "
    "figures are undiscounted.",
    absent="none",
    default=0.0,
    percent=True,
    moves="growth",
)
INDEX = Parameter(
    "index",
    "Index growth",
    _YEARLY_RATES,
    help="The expected yearly rise in the index that the layers' index clauses use. It moves the layers' terms, and "
    "does not change the claims.",
    absent="for index clauses",
    percent=True,
    moves="growth",
)
TIMING = (PATTERN, DISCOUNT, INDEX)


@dataclass(frozen=True)
class Settlement:
    """The shares of a claim that are paid in each year, the yearly rate of discount, and that of any `index`."""

    pattern: tuple[float, ...]
    discount: float = 0.0
    index: float | None = None

    @property
    def payments(self) -> list[tuple[float, float]]:
        """The time of each payment in years, with its share of the claim."""
        return [(year + 0.5, share) for year, share in enumerate(self.pattern)]

    @property
    def discount_factor(self) -> float:
        """The present value of a claim of 1."""
        if not self.discount:
            return 1.0
        return math.fsum(share * (1 + self.discount) ** -time for time, share in self.payments)


def read_settlement(risk: Mapping[str, Any]) -> Settlement | None:
    """Check the settlement in a risk's table. Return None if it has none, or an empty one."""
    return read_part(risk, SETTLEMENT, _settlement)


def _settlement(table: Any) -> Settlement | None:
    values = read(table, TIMING)
    if not table:
        return None
    return Settlement(_checked_pattern(values[PATTERN.name]), values[DISCOUNT.name], values[INDEX.name])


def _checked_pattern(shares: Sequence[float] | None) -> tuple[float, ...]:
    """Return the shares of a pattern, scaled so that they add up to exactly 1 if they do so but for rounding."""
    if not shares:
        cause = "is missing; give the share of a claim that is paid in each year, such as 20%, 50% and 30%"
        raise ModelError(cause, PATTERN.name)
    for position, share in enumerate(shares):
        if share < 0:
            cause = f"the share of year {position + 1} must not be negative, but is {percent_text(share)}"
            raise ModelError(cause, PATTERN.name)
    total = math.fsum(shares)
    if abs(total - 1) > ROUNDING:
        raise ModelError(f"must add up to 100%, but {_what_is_wrong(shares, total)}", PATTERN.name)
    return tuple(share / total for share in shares)


def _what_is_wrong(shares: Sequence[float], total: float) -> str:
    """Return the end of the sentence that refuses a pattern with this total. It names a year, and a remedy."""
    if total < 1:
        return (
            f"comes to only {percent_text(total)} by year {len(shares)}, its last year; add the remaining "
            f"{_percent(1 - total)}"
        )
    year = next(year for year, paid in enumerate(accumulate(shares), 1) if paid > 1 + ROUNDING)
    cause = f"passes 100% in year {year} and comes to {percent_text(total)}"
    is_cumulative = abs(shares[-1] - 1) <= ROUNDING and all(before <= after for before, after in pairwise(shares))
    if is_cumulative:
        yearly = " ".join(_percent(after - before) for before, after in pairwise([0.0, *shares]))
        return f"{cause}; if these shares are cumulative, enter the share paid in each year instead: {yearly}"
    if abs(total - 100) <= 100 * ROUNDING:
        return f"{cause}; if these are percentages, write {shares[0]:g}% as {shares[0] / 100:.12g}, and so on"
    return cause


def _percent(difference: float) -> str:
    """Return a difference of typed shares as a percentage, without the rounding error of the subtraction."""
    return percent_text(round(difference, 10))
