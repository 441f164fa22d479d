"""Gives each row of a claims table its year, from which the number of claims in each year is counted.

`reading.py` calls `from_column` if the table has a column of dates. If not, it calls `from_captions`, which looks for
the years in the captions over groups of rows and in the names of the sheets. `outlying` then finds the years that lie
far from the rest. A Body is the data rows of the table, held as columns.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from engine.files.tables.body import Body
from engine.files.tables.dates import last_month, year_of, years_of
from engine.files.tables.layout import is_blank
from engine.files.tables.numbers import is_number, tidy
from engine.files.tables.signs import is_label
from engine.numerics import Array

_LAST_PLACEHOLDER_YEAR = 1905  # up to this year, a date far from the others is a system's way of having none
_WIDE_GAP = 10  # years: a wider gap with no claims cuts off the years beyond it
_WIDE_GAP_IN_STEPS = 5  # but only if it is also wider than this many of the usual steps between years
_MAX_SHARE_CUT_OFF = 0.34  # of the rows: a larger group of years is not suspect, however far off it lies
_MAX_CAPTIONS = 2000  # rows that are examined as captions, which bounds the work on a long file
_MENTION = re.compile(r"(?<![\d/.-])(?:19|20)\d\d(?:[/-]\d\d)?(?![\d/.-])")  # a year that is not part of a date
_DITTO_MARKS = "〃“”"


@dataclass(eq=False)
class Calendar:
    """The years of a table's rows."""

    years: Array  # each row's year, or 0 if it has none
    year_by_date: dict[Any, int] = field(default_factory=dict)  # the year of each different date in the column
    note: str = ""  # tells the user where the years came from, unless simply from each row's own cell

    def last_month(self, year: int) -> int | None:
        """Return the latest month among the dates of this year, or None if the dates give no months."""
        return last_month(self.year_by_date, year)


def from_column(body: Body, column: int, order: str | None, has_amount: Array) -> Calendar:
    """Return the years in a column of dates. `order` says where a year of two digits stands, as in `years_of`.

    A year that is written once, at the head of its rows, is filled down. That is what is left of merged cells or of a
    pivot table.
    """
    cells = body.unmerged(column)
    calendar = Calendar(*years_of(cells, order))
    years = calendar.years
    dated = np.flatnonzero(years)
    undated = np.flatnonzero(has_amount & (years == 0))
    if not dated.size or dated.size > _MAX_CAPTIONS or undated.size < 2:
        return calendar
    heads = [i for i in dated.tolist() if not is_label(cells[i])]
    blank = [
        i for i in undated.tolist() if not tidy(cells[i]).strip(_DITTO_MARKS) and not any(map(is_label, body.row(i)))
    ]
    if not heads or len(blank) < max(2, len(heads) / 2) or blank[0] <= heads[0]:
        return calendar
    each_written_once = all(years[above] != years[below] for above, below in pairwise(heads))
    if each_written_once and calendar.last_month(years[heads[0]]) is None:
        years[blank] = years[heads][np.searchsorted(heads, blank) - 1]
        calendar.note = f"{len(blank):,} rows with no year take the one written above them."
    return calendar


def from_captions(body: Body, amount_column: int, has_amount: Array) -> Calendar | None:
    """Return the years if every claim stands under a caption or on a sheet that names one, and they differ."""
    year_from_row = {}
    for part, start in zip(body.parts, body.starts.tolist(), strict=False):
        grid = part.grid
        rows_above = map(grid.row, range(max(part.heading_rows.start - 3, 0), part.heading_rows.start))
        captions = [row for row in rows_above if not is_blank(row)]
        year = _year_in_caption(captions[-1] if captions else []) or _year_in_caption([grid.name]) or year_of(grid.name)
        if year:
            year_from_row[start] = year
        elif start and grid is not body.parts[int(body.part_of(start - 1))].grid:
            return None  # a year does not carry over to another sheet
    for i in np.flatnonzero(~has_amount)[:_MAX_CAPTIONS].tolist():
        year = _year_in_caption(
            [cell for k, cell in enumerate(body.row(i)) if k != amount_column or not is_number(cell)]
        )
        if year and has_amount[i + 1 : i + 3].any():
            year_from_row[i] = year
    starts = sorted(year_from_row)
    if len(set(year_from_row.values())) < 2 or has_amount[: starts[0]].any():
        return None
    captions_passed = np.searchsorted(starts, np.arange(body.height), side="right")
    years = np.array([0, *(year_from_row[start] for start in starts)])[captions_passed]
    return Calendar(years, note="With no column of dates, years are taken from the captions or the sheets' names.")


def _year_in_caption(row: Sequence[Any]) -> int | None:
    """Return the year if the row has a single filled cell, which mentions one year and does not label a total."""
    texts = [text.removesuffix(".0") for text in map(tidy, row) if text]
    years = _MENTION.findall(texts[0]) if len(texts) == 1 and not is_label(texts[0]) else []
    return int(years[0][:4]) if len(years) == 1 else None


def outlying(years: Array) -> tuple[list[int], list[int]]:
    """Return two lists of the years that a wide gap parts from the bulk: the impossible, and the merely suspect.

    An impossible year is a placeholder such as 1900, or lies in the future.
    """
    distinct, counts = np.unique(years[years > 0], return_counts=True)
    steps = np.diff(distinct)
    usual_step = np.quantile(steps, 0.4, method="lower") if steps.size > 1 else 1
    is_wide = steps > max(_WIDE_GAP, _WIDE_GAP_IN_STEPS * usual_step)
    groups = np.append(0, np.cumsum(is_wide))[: distinct.size]  # the years between two wide gaps share a number
    impossible = (distinct <= _LAST_PLACEHOLDER_YEAR) | (distinct > datetime.date.today().year + 1)
    group_sizes = np.bincount(groups, counts)
    # The bulk is the group with the most rows, where an impossible year counts for next to nothing.
    bulk = np.argmax(np.bincount(groups, counts * np.where(impossible, 1e-9, 1))) if distinct.size else 0
    cut_off = groups != bulk
    suspect = cut_off & ~impossible & (group_sizes[groups] <= _MAX_SHARE_CUT_OFF * counts.sum())
    return distinct[cut_off & impossible].tolist(), distinct[suspect].tolist()
