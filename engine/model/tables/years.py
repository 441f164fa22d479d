"""A year loss table, as a catastrophe model gives it: a row for each event in each of many simulated years.

This file declares the columns. `ModelTable` reads and checks them, and `EventYears` has the mathematics of the total.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from engine.core.parameters import NON_NEGATIVE, Parameter, Range
from engine.model.event_years import EventYears, rank_at
from engine.model.tables.reach import BeyondTable
from engine.model.tables.table import Fault, ModelTable
from engine.numerics import TIE_RATIO, Array

# The most years. Every loss that rests on the table keeps a number for each of them.
MAX_YEARS = 1_000_000
# The fewest years beyond VaR that need no warning. Another run of the model would move that count by about a third.
_FEWEST_TAIL_YEARS = 10

YEAR = Parameter(
    "year",
    "Year",
    Range(1),
    1,
    "The number of the simulated year in which the event occurs. The first year is 1.",
    "integer",
)
LOSS = Parameter("loss", "Loss", NON_NEGATIVE, 1_000_000, "The loss that the event causes.")
YEAR_COUNT = Parameter(
    "count",
    "Years",
    Range(1, MAX_YEARS),
    1000,
    "The number of years that were simulated, including the years with no event.",
    "integer",
)
SET = Parameter(
    "set",
    "Set",
    help="A name for the simulation that this table comes from. Tables with the same name here are added up year by "
    "year.",
    kind="text",
    absent="none",
    default="",
)


class YearLossTable(ModelTable):
    """A table in which each row is an event, with its year and its loss. A year with no row has no loss."""

    key = "years"
    label = "Year loss table"
    noun = "event"
    columns = YEAR, LOSS
    has_last_loss = True
    settings = YEAR_COUNT, SET
    why_no_factor_on_counts = (
        "but a year loss table already fixes the events of each year; remove the risk's weight on this factor"
    )
    why_no_factor_on_amounts = (
        "but a year loss table already fixes the loss of each event; remove the risk's weight on this factor"
    )

    @property
    def count(self) -> int:
        """The number of years, or 0 if that is not valid."""
        return int(self.setting(YEAR_COUNT) or 0)

    @property
    def set(self) -> str:
        """The name of the set whose years the table shares, or nothing."""
        return str(self.setting(SET) or "").strip()

    @property
    def counts(self) -> Array:
        return np.broadcast_to(1 / self.count if self.count else np.nan, self.size)

    def beyond(self, amount: float) -> tuple[Array, Array]:
        return (self[LOSS.name] > amount * TIE_RATIO).astype(float), np.maximum(self[LOSS.name] - amount, 0)

    @property
    def reach(self) -> str:
        return (
            f"A marked figure is unreliable, since fewer than {_FEWEST_TAIL_YEARS} of the year loss table's "
            f"{self.count:,} years lie beyond it."
        )

    def warnings_at(self, levels: Sequence[float]) -> list[BeyondTable]:
        years_beyond = {level: self.count - rank_at(level, self.count) for level in levels}
        warnings = []
        if thin := [level for level, years in years_beyond.items() if 0 < years < _FEWEST_TAIL_YEARS]:
            cause = (
                f"the figures rest on fewer than {_FEWEST_TAIL_YEARS} of the year loss table's {self.count:,} years. "
                "Another run of the catastrophe model could give very different figures. Use a table with more years."
            )
            warnings.append(BeyondTable(thin, cause))
        if past := [level for level, years in years_beyond.items() if not years]:
            cause = (
                f"the return period is longer than the {self.count:,} years of the year loss table. The figures shown "
                "are those of its worst year, and are probably too low. Use a table with more years."
            )
            warnings.append(BeyondTable(past, cause))
        return warnings

    def _rules(self) -> Iterator[Fault]:
        def too_late(row: int) -> str:
            return f"must be at most the number of years simulated, {self.count:,}, not {self.text(YEAR, row)}"

        if self.count:
            yield Fault(YEAR.name, self[YEAR.name] > self.count, too_late)

    def _compound(self) -> EventYears:
        return EventYears.of(self.count, self[YEAR.name].astype(np.intp) - 1, self[LOSS.name], self.set)
