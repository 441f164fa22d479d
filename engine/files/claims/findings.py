"""Defines the Reading, which records what has been found in a claims file and what became of each row.

The steps in `reading.py` fill a Reading in, and the account, the warnings and the study's table are made from it. A
Grid is one sheet of the file, a Candidate is one table in a sheet, and the Body is the data rows of the tables that
were chosen. Rows and columns are indices from 0 into the body, unless it is said otherwise.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from engine.analyses.fitting.columns import matching
from engine.files.claims.calendar import Calendar
from engine.files.claims.choosing import Candidate
from engine.files.claims.labels import plain_cells
from engine.files.claims.options import Options
from engine.files.claims.profiles import Profile
from engine.files.claims.valuations import RepeatedClaims, Timeline
from engine.files.claims.wide import LongListing
from engine.files.tables.body import Body
from engine.files.tables.clues import title_of
from engine.files.tables.grid import Grid
from engine.files.tables.layout import Part, is_blank
from engine.files.tables.numbers import CURRENCY, Amounts, amounts_of, is_number, tidy
from engine.files.tables.preview import TITLE
from engine.files.tables.totals import Totals
from engine.numerics import Array

# Why a row of the body is left out. The first, which is empty, is for a claim. These names are keys of the command
# line's JSON, and the constants below are their indices.
REASONS = (
    "",
    "blank",
    "text",
    "a cell error",
    "zero",
    "negative",
    "a total",
    "having no date",
    "having an implausible date",
    "a copy",
    "an earlier valuation",
)
CLAIM, BLANK, TEXT, ERROR, ZERO, NEGATIVE, TOTAL, UNDATED, MISDATED, COPY, REPLACED = range(len(REASONS))
ELSEWHERE = "another table"  # why a row outside the body is left out, unless it is a title
_TOP_CLAIMS = 10  # claims that count as the largest, or a fifth of all if that is fewer, but at least three
_MAX_TITLE_ROWS = 10  # a table above the claims that has no more rows than this counts as part of their title


@dataclass(frozen=True, eq=False)
class BandEntries:
    """The counts in a table of claims in bands. Each array has an entry for each count."""

    rows: Array  # the row of the body that it stands in
    lower: Array  # the lower end of its band
    upper: Array  # the upper end, which is infinite for an open band
    counts: Array
    years: Array | None
    groups: Array  # a number that the counts of one year and one category share
    count_columns: Sequence[int]
    categories: Sequence[int]  # the columns that divide the claims further, such as a line of business
    warnings: Sequence[str] = ()

    def neighbours(self) -> list[tuple[int, int]]:
        """Return the index of each entry with that of the next band up in its group."""
        order = np.lexsort((self.lower, self.groups)).tolist()
        return [(below, above) for below, above in pairwise(order) if self.groups[below] == self.groups[above]]


@dataclass(eq=False)
class Reading:
    """All that has been found in a claims file so far.

    It fills as the work goes on, so that what was found can be shown beside a question.
    """

    grids: Sequence[Grid]
    options: Options

    # The tables.
    tables: Sequence[Candidate] = ()  # all that the file has
    taken: Sequence[Candidate] = ()  # those that hold the claims
    body: Body = field(init=False)
    wide: LongListing | None = None  # set if the file has a column for each valuation, and the body a row for each

    # The columns.
    columns: Sequence[Profile] = ()  # what a sample shows of each
    amount_column: int | None = None  # if several columns are added up, this is a new one with their sum
    amount_sources: Sequence[int] = ()  # the one or more columns of the file that the amounts come from
    date_column: int | None = None
    claim_column: int | None = None  # the claims' numbers or references
    part_column: int | None = None  # tells apart a claim's rows at one valuation, if the last valuations depend on it
    currency_column: int | None = None

    # The rows.
    row_amounts: Amounts = field(init=False)  # the amount of every row, whether it is a claim or not
    calendar: Calendar | None = None  # the year of every row
    totals: Totals = field(init=False)
    reasons: Array | None = None  # for each row, its index in REASONS
    filtered: Array = field(default_factory=lambda: np.empty(0, dtype=int))  # the rows that fail the filter
    where: dict[int, list[str]] = field(default_factory=dict)  # the filter: the values wanted in each column
    listing: RepeatedClaims | None = None  # set if some rows share a claim number
    timeline: Timeline | None = None  # set if the rows of each claim can be put in order of time
    # Set if the rows are bands. The `amount_sources` then hold their ends, and `row_amounts` their numbers of claims.
    bands: BandEntries | None = None

    # The policy terms that the reader found by itself.
    limit_column: int | None = None
    threshold_column: int | None = None
    limit_of_parts: int | None = None  # a column of limits that cap parts of the claims, but not the whole claims
    capped_part_column: int | None = None  # the part of each amount that those cap, if it has a column of its own

    warnings: list[str] = field(default_factory=list)  # what the user's answers have left out, or left in doubt
    respelt: str = ""  # tells the user of claim numbers that were written in several ways, and taken as one
    footnotes: dict[Grid, list[str]] = field(default_factory=dict)  # the texts under each sheet's claims
    parsed: dict[int, Amounts] = field(default_factory=dict)  # the cache of `column_amounts`

    def rows(self, *reasons: int) -> Array:
        """Return the rows that have any of these reasons, such as CLAIM or BLANK."""
        assert self.reasons is not None
        return np.flatnonzero(np.any([self.reasons == reason for reason in reasons], axis=0))

    def passing(self, column: int | None) -> Array:
        """Return which rows pass the filter on this column, as all do if it has none."""
        if column is None or column not in self.where:
            return np.ones(self.body.height, dtype=bool)
        return matching(plain_cells(self.body, column), self.where[column])

    def chosen_rows(self) -> Array:
        """Return the claims' rows that pass the filter, with their recoveries if the rows are added up."""
        rows = self.rows(CLAIM, NEGATIVE) if self.options.sum_by else self.rows(CLAIM)
        return np.setdiff1d(rows, self.filtered, assume_unique=True)

    @property
    def amounts(self) -> Array:
        """The amounts of the rows that are claims, before the filter."""
        return self.row_amounts.values[self.rows(CLAIM)]

    @property
    def years(self) -> Array | None:
        """The years of the rows that are claims, or None if they have no dates."""
        return self.calendar.years[self.rows(CLAIM)] if self.calendar else None

    @property
    def large_amount(self) -> float:
        """The amount from which a claim counts as one of the largest."""
        amounts = self.amounts
        rank = min(max(min(amounts.size // 5, _TOP_CLAIMS), 3), amounts.size)
        return float(np.partition(amounts, -rank)[-rank]) if rank else 0.0

    @property
    def file_body(self) -> Body:
        """The rows as the file has them, which are those of the body unless the file is a wide listing."""
        return self.wide.body.original if self.wide else self.body

    def by_file_row(self, outcomes: Array) -> Array:
        """Take what became of each row of the body, and return what became of each of `file_body`.

        A row of a wide listing is a claim if any of its valuations is used, and otherwise fares as its last one did.
        """
        if not self.wide:
            return outcomes
        origins = self.wide.body.origins
        of_file = np.full(self.file_body.height, CLAIM)
        last = np.flatnonzero(np.diff(origins, append=-1))
        of_file[origins[last]] = outcomes[last]
        of_file[origins[outcomes == CLAIM]] = CLAIM
        return of_file

    def outside(self) -> Iterator[tuple[Grid, str, Array]]:
        """Yield the rows that lie outside the body on each sheet in use, as (sheet, TITLE or ELSEWHERE, rows).

        These rows are indices into the sheet's grid.
        """
        for grid in dict.fromkeys(part.grid for part in self.body.parts):
            taken_parts = [part for part in self.body.parts if part.grid is grid]
            in_body = np.zeros(grid.height, dtype=bool)
            for part in taken_parts:
                in_body[(part.heading_rows or part.rows).start : part.rows.stop] = True
            other_tables = [table for table in self.tables if table.grid is grid and table not in self.taken]
            elsewhere = np.zeros(grid.height, dtype=bool)
            for part in (part for table in other_tables for part in table.parts):
                if part.rows.start > taken_parts[0].rows.start or len(part.rows) > _MAX_TITLE_ROWS:
                    elsewhere[(part.heading_rows or part.rows).start : part.rows.stop] = True
            titles = [i for i in np.flatnonzero(~in_body & ~elsewhere).tolist() if not is_blank(grid.row(i))]
            yield grid, TITLE, np.array(titles, dtype=int)
            yield grid, ELSEWHERE, np.flatnonzero(elsewhere)

    def left_out(self) -> dict[str, dict[str, Array]]:
        """Return the rows that are left out, by sheet and then by reason, numbered as a spreadsheet shows them."""
        assert self.reasons is not None
        body = self.file_body
        reasons = self.by_file_row(self.reasons)
        by_sheet: dict[str, dict[str, Array]] = {name: {} for name in body.sheets}
        sheet_of_part = np.array([body.sheets.index(part.grid.name) for part in body.parts])
        for reason, name in enumerate(REASONS):
            if reason == CLAIM or (reason == NEGATIVE and self.options.sum_by):
                continue  # a recovery that is added to its claim is not left out
            rows = np.flatnonzero(reasons == reason)
            sheets = sheet_of_part[body.part_of(rows)]
            for sheet in np.unique(sheets).tolist():
                by_sheet[body.sheets[sheet]][name] = body.numbers(rows[sheets == sheet])
        for grid, why, rows in self.outside():
            if rows.size:
                by_sheet[grid.name][why] = grid.number(rows)
        return by_sheet

    def texts_around(self, part: Part) -> list[str]:
        """Return the title above a part of the body, and the footnotes on its sheet.

        A number that a comma parted into two cells is made whole again.
        """
        above = title_of(Body([replace(part, rows=part.rows[:1])]))  # all the rows would be slow to copy
        return [re.sub(r"(?<=\d), (?=\d{3}\b)", ",", text) for text in (*above, *self.footnotes.get(part.grid, ()))]


def column_amounts(reading: Reading, column: int) -> Amounts:
    """Return a column read as amounts, which is done only once.

    A cell that is merged down several rows counts in each if it is a term such as a limit, but only once if it is a
    claim.
    """
    if column not in reading.parsed:
        body = reading.body
        cells = body.columns[column] if column in reading.amount_sources else body.unmerged(column)
        has_point = body.parts[0].grid.separator == "," and not _may_group_by_points(body.sample(column))
        reading.parsed[column] = amounts_of(cells, reading.options.decimal, has_point, body.row_name)
    return reading.parsed[column]


def _may_group_by_points(cells: Sequence[Any]) -> bool:
    """Return whether the points in a comma-separated file's amounts may part their thousands after all.

    Three decimals are usual in millions, but not beside a currency sign, nor as 17.180 beside a plain 950.
    """
    texts = [text for text in map(tidy, cells) if is_number(text)]
    pointed = [text for text in texts if "." in text]
    if not pointed or not all(re.fullmatch(r"\D*[1-9]\d{0,2}\.\d{3}\D*", text) for text in pointed):
        return False
    if any(re.search(CURRENCY, text) for text in pointed):
        return True
    has_plain = any(re.fullmatch(r"[1-9]\d{1,2}", text) for text in texts)
    return has_plain and any(text.endswith("0") for text in pointed)
