"""Describes what was recognised as a catastrophe model's output, which is neither claims nor events.

`curves.py` and `loss_tables.py` do the recognising. They share the names of the layouts and the patterns of headings
that stand here, and both return a CatastropheOutput.
"""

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
    """The finding that a table is, or may be, a catastrophe model's output.

    `layout` is one of the three names above, and each piece of `evidence` is a clause for the message. Unless the
    finding is `certain`, the user may overrule it. `columns` gives the indices of the columns that were found among
    "year", "event", "weight", "sample" and "rate" for a loss table, or "level", "loss" and "rate" for a curve.
    """

    layout: str
    evidence: tuple[str, ...]
    certain: bool
    columns: Mapping[str, int]

    def description(self) -> str:
        """Return a sentence that says what the table is, and how that is known."""
        verb = "is" if self.certain else "looks like"
        return f"This file {verb} {self.layout}: {'; '.join(self.evidence)}."
