"""A risk's factors to ultimate and shares reported, seen as the rows of a grid, with a row for each age.

A year's age is the period's last year less that year. The study keeps each column as a list from age 0, in which
older ages are left out and count as 1. So an empty cell means 1, and says so.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from itertools import zip_longest
from typing import Any

from engine.analyses.fitting.choices import DEVELOPMENT, REPORTED, STATUS_COLUMN
from engine.analyses.fitting.claims import period_of
from engine.analyses.fitting.rows import ClaimRows
from engine.core.frozen import FrozenTable, remembered_for_basis
from engine.core.parameters import ANY, Parameter
from engine.editing.by_year import Percentage
from engine.errors import ModelError, Place, quoted
from engine.views.rows import NAME, Changes, Column, Read, Rows, checked_number, simplified

_AGE = Column("Age", NAME, Parameter("name", "Age", kind="text"))
FACTOR = Column(
    "Factor to ultimate",
    (DEVELOPMENT.name,),
    replace(
        DEVELOPMENT,
        label="Factor to ultimate",
        kind="number",
        help="The development factor by which a claim of this age is multiplied to give its ultimate cost.",
        absent="1",
    ),
    brief="To ultimate",
)
SHARE = Column(
    "Share reported",
    (REPORTED.name,),
    replace(
        REPORTED,
        label="Share reported",
        kind="number",
        help="The share of this year's claims above the threshold that has been reported so far. The share is stored "
        "by the year's age, so it passes to the next year when a newer year is added.",
        absent="100%",
        percent=True,
    ),
)
_BRIEF_SHARE = replace(SHARE, brief="Reported")
# Other headings under which each column may be pasted.
_SYNONYMS = {
    FACTOR: ("factor", "factors", "factors to ultimate", "to ultimate", "ldf", "cdf"),
    _BRIEF_SHARE: ("share", "shares reported", "% reported", "percent reported"),
}
_LEAST_PERCENTAGE = 2  # no share is above 1, so a bare number from here up can only be in percent


class AgeRows(Rows):
    """The ages of the claims that stand at `place` in a draft: one for each year of the period, or more if listed."""

    noun = "age"
    most = DEVELOPMENT.most
    fixed = True
    in_market_style = False
    columns = (_AGE, FACTOR, _BRIEF_SHARE)

    def __init__(self, draft: FrozenTable, place: Place) -> None:
        super().__init__(draft)
        self.place = place
        self.claims: FrozenTable = draft.at(place, FrozenTable())
        self.period = known_period(self.claims)

    def __len__(self) -> int:
        return max(len(self.period), *(len(self.claims.get(key, ())) for key in (DEVELOPMENT.name, REPORTED.name)))

    def name(self, row: int) -> str:
        return str(row)

    def value(self, row: int, keys: Place) -> Any:
        return self.claims.at((*keys, row)) if keys else None

    def parameter(self, row: int, column: Column) -> Parameter | None:
        return None if column is _AGE else column.parameter

    def located(self, keys: Place) -> tuple[int | None, Place]:
        return None, keys

    def warning(self) -> str:
        """Return a warning if only the youngest age has no factor, as when ages are counted from 1."""
        factors = self.claims.get(DEVELOPMENT.name, ())
        if len(factors) > 1 and factors[0] == 1 < factors[1] and self.period:
            return (
                f"Age 1 has a development factor, but age 0, which is the year {self.period[-1]}, has none. If your "
                "ages start at 1, move each factor up one row."
            )
        return ""

    def upright(self, lines: list[list[str]]) -> list[list[str]]:
        """Turn figures that run across, as they do under a triangle."""
        has_figures_on_top = any(cell[:1].isdigit() for cell in lines[0][1:])
        if has_figures_on_top and len(lines[0]) > (len(self.columns) if len(lines) > 1 else 2):
            return [list(line) for line in zip_longest(*lines, fillvalue="")]
        return lines

    def paste_summary(self, changes: Changes) -> str:
        first, last = min(changes), max(changes)
        return (
            f"Changed the figures for age {first}."
            if first == last
            else f"Changed the figures for ages {first} to {last}."
        )

    def column_headed(self, heading: str, before: Column | None) -> Column | None:
        named = (column for column, headings in _SYNONYMS.items() if heading in map(simplified, headings))
        return next(named, None) or super().column_headed(heading, before)

    def values_from_text(self, row: int, column: Column, text: str, read: Read) -> dict[Place, Any]:
        if column is _AGE:
            if text != self.name(row):
                raise ModelError(
                    f"{quoted(text)} is not the age that comes next: ages run 0, 1, 2, … in years. Copy the figures "
                    "without their ages, and paste them beside the ages in the table"
                )
            return {}
        return {
            column.keys: read_share(text, read)
            if column is _BRIEF_SHARE
            else checked_number(column.parameter, text, read)
        }

    def alters(self, row: int, values: Mapping[Place, Any]) -> bool:
        return True

    def changed(self, changes: Changes) -> FrozenTable:
        draft = self.draft
        for column in (FACTOR, SHARE):
            if figures := {age: cells[column.keys] for age, cells in changes.items() if column.keys in cells}:
                draft = draft.edited((*self.place, *column.keys), by_age(self.claims.at(column.keys, ()), figures))
        return draft


def known_period(claims: FrozenTable) -> range:
    """Return the period of a table of claims. It is remembered, since the window asks after every edit."""
    basis = [claims.get(field.name) for field in fields(ClaimRows) if field.name != STATUS_COLUMN.name]
    return remembered_for_basis(claims.get("amounts", ()), "period", basis, lambda: period_of(claims))


def by_age(old: Sequence[float], figures: Mapping[int, float | None]) -> list[float] | None:
    """Return a list from age 0 with these figures over the `old` ones, or None if it would hold nothing but 1."""
    merged = {age: figure for age, figure in {**dict(enumerate(old)), **figures}.items() if figure is not None}
    if all(figure == 1 for figure in merged.values()):
        return None
    return [merged.get(age, 1) for age in range(max(merged) + 1)]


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
