"""A risk's factors to ultimate and shares reported, seen as the rows of a grid, with a row for each age.

A year's age is the period's last year less that year. The study keeps each column as a list from age 0, in which
older ages are left out and count as 1. So an empty cell means 1, and says so.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from engine.analyses.fitting.choices import DEVELOPMENT, REPORTED
from engine.analyses.fitting.claims import period_of
from engine.core.frozen import FrozenTable
from engine.core.parameters import ANY, Parameter
from engine.editing.by_year import Percentage
from engine.errors import ModelError, Place
from engine.views.rows import NAME, Changes, Column, Read, Rows, checked_number, simplified

_AGE = Column("Age", NAME, Parameter("name", "Age", kind="text"))
FACTOR = Column(
    "Factor to ultimate",
    (DEVELOPMENT.name,),
    replace(
        DEVELOPMENT,
        label="Factor to ultimate",
        kind="number",
        help="What a claim of this age is multiplied by, to give its final cost.",
        absent="1",
    ),
)
SHARE = Column(
    "Share reported",
    (REPORTED.name,),
    replace(
        REPORTED,
        label="Share reported",
        kind="number",
        help="The share of this year's claims above the threshold that is known so far. It is kept by age.",
        absent="100%",
        percent=True,
    ),
)
# Other headings under which each column may be pasted.
_SYNONYMS = {
    FACTOR: ("factor", "factors", "factors to ultimate", "to ultimate", "ldf", "cdf"),
    SHARE: ("share", "shares reported", "% reported", "percent reported"),
}
_LEAST_PERCENTAGE = 2  # no share is above 1, so a bare number from here up can only be in percent


class AgeRows(Rows):
    """The ages of the claims that stand at `place` in a draft: one for each year of the period, or more if listed."""

    noun = "age"
    fixed = True
    in_market_style = False
    columns = (_AGE, FACTOR, SHARE)

    def __init__(self, draft: FrozenTable, place: Place) -> None:
        super().__init__(draft)
        self.place = place
        self.claims: FrozenTable = draft.at(place, FrozenTable())
        self.period = period_of(self.claims)
        self.most = max(len(self.period), *(len(self.claims.get(key, ())) for key in (DEVELOPMENT.name, REPORTED.name)))

    def __len__(self) -> int:
        return self.most

    def name(self, row: int) -> str:
        return str(row)

    def value(self, row: int, keys: Place) -> Any:
        return self.claims.at((*keys, row)) if keys else None

    def parameter(self, row: int, column: Column) -> Parameter | None:
        return None if column is _AGE else column.parameter

    def located(self, keys: Place) -> tuple[int | None, Place]:
        return None, keys

    def column_headed(self, heading: str, before: Column | None) -> Column | None:
        named = (column for column, headings in _SYNONYMS.items() if heading in map(simplified, headings))
        return next(named, None) or super().column_headed(heading, before)

    def values_from_text(self, row: int, column: Column, text: str, read: Read) -> dict[Place, Any]:
        if column is _AGE:
            raise ModelError(f"the ages run from 0 to {len(self) - 1}; paste the figures beside them")
        return {
            column.keys: read_share(text, read) if column is SHARE else checked_number(column.parameter, text, read)
        }

    def alters(self, row: int, values: Mapping[Place, Any]) -> bool:
        return True

    def changed(self, changes: Changes) -> FrozenTable:
        draft = self.draft
        for column in (FACTOR, SHARE):
            if figures := {age: cells[column.keys] for age, cells in changes.items() if column.keys in cells}:
                draft = draft.edited((*self.place, *column.keys), by_age(self.claims.at(column.keys, ()), figures))
        return draft


def by_age(old: Sequence[float], figures: Mapping[int, float | None]) -> list[float] | None:
    """Return a list from age 0 with these figures over the `old` ones. It has no 1 at its end, and is None if empty."""
    merged = {**dict(enumerate(old)), **figures}
    entries = [merged.get(age) or 1 for age in range(max(merged, default=-1) + 1)]
    while entries and entries[-1] == 1:
        entries.pop()
    return entries or None


def as_shares(figures: Sequence[float]) -> list[float]:
    """Return shares as fractions, whether they were written as 0.6, as 60% or as 60."""
    if max(figures) < _LEAST_PERCENTAGE:
        return list(map(float, figures))
    return [float(figure) if isinstance(figure, Percentage) else figure / 100 for figure in figures]


def read_share(text: str, read: Read) -> float | None:
    """Return the share that is typed in a cell, or None if it is empty. Raise ModelError if it is no share."""
    figure = checked_number(replace(SHARE.parameter, range=ANY), text, read)
    if figure is None:
        return None
    (share,) = as_shares([Percentage(figure) if "%" in text else figure])
    if share not in SHARE.parameter.range:
        raise ModelError(f"a share reported must be above 0% and at most 100%, not {text.strip()}")
    return share
