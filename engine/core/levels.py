"""A level is a probability, and may be written as a return period: 99.5% or "1 in 200"."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from decimal import Decimal

from engine.core.figure import number_text, percent_text

SOLVENCY = "1 in 200"  # the level of solvency capital, which is offered whatever a study's own
_WRITTEN = re.compile(r"\s*1\s+in\s+((?:\d{1,15}|[1-9]\d{0,2}(?:,\d{3}){1,4})(?:\.\d{1,15})?)\s*", re.IGNORECASE)


class ReturnPeriod(float):
    """A level that was written as one year in so many, and is shown so wherever it goes."""

    years: Decimal

    @classmethod
    def read(cls, text: str) -> ReturnPeriod | None:
        if not (found := _WRITTEN.fullmatch(text)) or not (years := Decimal(found[1].replace(",", ""))):
            return None
        level = cls(1 - 1 / years)
        level.years = years
        return level


def level_text(level: float) -> str:
    return f"1 in {number_text(float(level.years), 15)}" if isinstance(level, ReturnPeriod) else percent_text(level)


def reworded(levels: Sequence[float], as_periods: bool) -> list[float | str]:
    """As a study writes them. A level stays a number if no short return period says exactly the same."""
    texts = (f"1 in {Decimal(f'{1 / (1 - level):.7g}'):f}" for level in levels)
    pairs = zip(levels, texts, strict=True)
    return [text if as_periods and ReturnPeriod.read(text) == level else float(level) for level, text in pairs]


def other_wording(level: float) -> str:
    """The percentage of a return period, or the return period of a percentage."""
    if isinstance(level, ReturnPeriod):
        return percent_text(level)
    return f"1 in {number_text(1 / (1 - level) if level < 1 else math.inf)}"
