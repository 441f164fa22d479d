"""The layouts of a catastrophe model's output, and the headings that they share."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

YEAR_LOSS_TABLE = "a year loss table"
PERIOD_LOSS_TABLE = "a period loss table"
EXCEEDANCE_CURVE = "an exceedance curve"

# These match a heading whose words are run together in lower case, so that PeriodId and period_no are alike.
NUMBERED = r"(id|no|nr|num|number|index)?"
EVENT_RATE = re.compile(r"(annual|event|occurrence|mean)*(rate|freq(uency)?)|lambda")
RATE = re.compile(rf"{EVENT_RATE.pattern}|pd|qx")


@dataclass(frozen=True)
class CatastropheOutput:
    """What was recognised. Each piece of `evidence` is a clause. Unless it is `certain`, the user may overrule it.

    `columns` gives the places of those that were found among "year", "event", "weight", "sample" and "rate" for a
    loss table, or "level", "loss" and "rate" for a curve.
    """

    layout: str
    evidence: tuple[str, ...]
    certain: bool
    columns: Mapping[str, int]

    def description(self) -> str:
        """Return a sentence that says what the table is, and how that is known."""
        verb = "is" if self.certain else "looks like"
        return f"This {verb} {self.layout}: {'; '.join(self.evidence)}."
