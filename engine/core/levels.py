"""Probability levels, such as that of a VaR, and the two ways to write one: as 99.5%, or as "1 in 200".

The second is a return period: the loss is exceeded in one year out of 200. A level remembers how the user wrote it, so
that tables and charts show it the same way.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from decimal import Decimal

from engine.core.figure import number_text, percent_text

# The level of solvency capital, which is offered whatever levels a study has.
SOLVENCY = "1 in 200"
# "1 in" and a number of years, which may have commas between thousands, and decimals.
_RETURN_PERIOD = re.compile(r"\s*1\s+in\s+((?:\d{1,15}|[1-9]\d{0,2}(?:,\d{3}){1,4})(?:\.\d{1,15})?)\s*", re.IGNORECASE)


class ReturnPeriod(float):
    """The level 1 - 1 / `years`, as a float that remembers that it was written as a return period."""

    years: Decimal

    @classmethod
    def read(cls, text: str) -> ReturnPeriod | None:
        """Return the level of a text such as "1 in 200", or None if the text is no return period."""
        match = _RETURN_PERIOD.fullmatch(text)
        if not match:
            return None
        years = Decimal(match[1].replace(",", ""))
        if not years:
            return None
        level = cls(1 - 1 / years)
        level.years = years
        return level


def level_text(level: float) -> str:
    """Return a level as the user wrote it."""
    return f"1 in {number_text(float(level.years), 15)}" if isinstance(level, ReturnPeriod) else percent_text(level)


def reworded(levels: Sequence[float], as_periods: bool) -> list[float | str]:
    """Return levels as a study file holds them: as texts of return periods if `as_periods`, and otherwise as numbers.

    A level stays a number if no return period of up to seven digits says exactly the same.
    """
    written: list[float | str] = []
    for level in levels:
        years = Decimal(f"{1 / (1 - level):.7g}")
        text = f"1 in {years:f}"
        written.append(text if as_periods and ReturnPeriod.read(text) == level else float(level))
    return written


def other_wording(level: float) -> str:
    """Return the percentage of a return period, or the return period of a percentage."""
    if isinstance(level, ReturnPeriod):
        return percent_text(level)
    return f"1 in {number_text(1 / (1 - level) if level < 1 else math.inf)}"
