"""What has been found in a claims file: the roles of its columns, and what became of each row."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.files.claims.calendar import Calendar
from engine.files.claims.choosing import Candidate
from engine.files.claims.options import Options
from engine.files.claims.profiles import Profile
from engine.files.claims.valuations import RepeatedClaims, Timeline
from engine.files.tables.body import Body
from engine.files.tables.grid import Grid
from engine.files.tables.layout import is_blank
from engine.files.tables.numbers import CURRENCY, Amounts, amounts_of, is_number, tidy
from engine.files.tables.preview import TITLE
from engine.files.tables.totals import Totals
from engine.numerics import Array

# Why a row of the body is left out. These names are keys of the command line's JSON.
REASONS = (
    "",
    "blank",
    "text",
    "a cell error",
    "zero",
    "negative",
    "a total",
    "having no date",
    "having a false date",
    "a copy",
    "an earlier valuation",
)
CLAIM, BLANK, TEXT, ERROR, ZERO, NEGATIVE, TOTAL, UNDATED, MISDATED, COPY, REPLACED = range(len(REASONS))
ELSEWHERE = "another table"
_LARGEST = 10  # claims, or a fifth of them if that is fewer but at least three, count as the largest


@dataclass(eq=False)
class Reading:
    """It fills as the work goes on, so that what was found can be shown beside a question.

    `reasons` has a place in REASONS for each row of the `body`, and `where` the filter by the columns' places.
    There is a `listing` if some rows share a claim number, and a `timeline` if those can be put in order.
    `limit_column` and `threshold_column` are terms that the reader took up unasked. `capped_parts` is a limit at
    which rows sit, but which does not hold for the sums that they are added up to. `capped_column` is the part of
    each amount that sits at that limit, if it has a column of its own. `footnotes` are the texts under each sheet's
    claims.
    """

    grids: Sequence[Grid]
    options: Options
    tables: Sequence[Candidate] = ()
    taken: Sequence[Candidate] = ()
    body: Body = field(init=False)
    columns: Sequence[Profile] = ()
    amount_column: int | None = None
    added: Sequence[int] = ()
    date_column: int | None = None
    claim_column: int | None = None
    currency_column: int | None = None
    found: Amounts = field(init=False)
    calendar: Calendar | None = None
    totals: Totals = field(init=False)
    reasons: Array | None = None
    filtered: Array = field(default_factory=lambda: np.empty(0, dtype=int))  # rows that fail `where`
    where: dict[int, list[str]] = field(default_factory=dict)
    listing: RepeatedClaims | None = None
    timeline: Timeline | None = None
    limit_column: int | None = None
    threshold_column: int | None = None
    capped_parts: int | None = None
    capped_column: int | None = None
    footnotes: dict[Grid, list[str]] = field(default_factory=dict)
    parsed: dict[int, Amounts] = field(default_factory=dict)  # the columns that have been read as amounts

    def rows(self, *reasons: int) -> Array:
        assert self.reasons is not None
        return np.flatnonzero(np.any([self.reasons == reason for reason in reasons], axis=0))

    def chosen_rows(self) -> Array:
        """Return the claims' rows that pass the filter, with their recoveries if the rows are added up."""
        rows = self.rows(CLAIM, NEGATIVE) if self.options.sum_by else self.rows(CLAIM)
        return np.setdiff1d(rows, self.filtered, assume_unique=True)

    @property
    def amounts(self) -> Array:
        return self.found.values[self.rows(CLAIM)]

    @property
    def years(self) -> Array | None:
        return self.calendar.years[self.rows(CLAIM)] if self.calendar else None

    @property
    def large(self) -> float:
        """The least of the largest claims."""
        amounts = self.amounts
        rank = min(max(min(amounts.size // 5, _LARGEST), 3), amounts.size)
        return float(np.partition(amounts, -rank)[-rank]) if rank else 0.0

    def outside(self) -> Iterator[tuple[Grid, str, Array]]:
        """The rows of the sheets in use that belong to no part of the body, by their places in the grid."""
        for grid in dict.fromkeys(part.grid for part in self.body.parts):
            own = [part for part in self.body.parts if part.grid is grid]
            free = np.ones(grid.height, dtype=bool)
            for part in own:
                free[(part.heads or part.rows).start : part.rows.stop] = False
            others = [p for table in self.tables if table.grid is grid and table not in self.taken for p in table.parts]
            elsewhere = np.zeros(grid.height, dtype=bool)
            for part in (part for part in others if part.rows.start > own[0].rows.start or len(part.rows) > _LARGEST):
                elsewhere[(part.heads or part.rows).start : part.rows.stop] = True
            titles = [i for i in np.flatnonzero(free & ~elsewhere).tolist() if not is_blank(grid.row(i))]
            yield grid, TITLE, np.array(titles, dtype=int)
            yield grid, ELSEWHERE, np.flatnonzero(elsewhere)

    def left_out(self) -> dict[str, dict[str, Array]]:
        """For each sheet and reason, the numbers of the rows. A recovery that is added to its claim is not left out."""
        found: dict[str, dict[str, Array]] = {name: {} for name in self.body.sheets}
        sheets = np.array([self.body.sheets.index(part.grid.name) for part in self.body.parts])
        for reason in (k for k in range(1, len(REASONS)) if k != NEGATIVE or not self.options.sum_by):
            rows = self.rows(reason)
            owners = sheets[self.body.part_of(rows)]
            for sheet in np.unique(owners).tolist():
                found[self.body.sheets[sheet]][REASONS[reason]] = self.body.numbers(rows[owners == sheet])
        for grid, why, rows in self.outside():
            found[grid.name] |= {why: grid.number(rows)} if rows.size else {}
        return found


def column_amounts(reading: Reading, column: int) -> Amounts:
    """Return a column read as amounts. Only a term, and not a claim, applies to every row that its cell spans."""
    if column not in reading.parsed:
        body = reading.body
        cells = body.columns[column] if column in reading.added else body.unmerged(column)
        has_point = body.parts[0].grid.separator == "," and not _may_group_by_points(body.sample(column))
        reading.parsed[column] = amounts_of(cells, reading.options.decimal, has_point, body.row_name)
    return reading.parsed[column]


def _may_group_by_points(cells: Sequence[Any]) -> bool:
    """Return whether the points in a comma-separated file's amounts may part their thousands after all.

    Three decimals are usual in millions, but not beside a currency sign, nor as 17.180 beside a plain 950.
    """
    texts = [text for cell in cells if is_number(text := tidy(cell))]
    pointed = [text for text in texts if "." in text]
    if not pointed or not all(re.fullmatch(r"\D*[1-9]\d{0,2}\.\d{3}\D*", text) for text in pointed):
        return False
    if any(re.search(CURRENCY, text) for text in pointed):
        return True
    has_plain = any(re.fullmatch(r"[1-9]\d{1,2}", text) for text in texts)
    return has_plain and any(text.endswith("0") for text in pointed)
