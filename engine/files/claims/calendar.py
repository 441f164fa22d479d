"""Each row's year: from its own cell, or from the cell, caption or sheet that it stands under."""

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

_PLACEHOLDERS = 1905  # up to this year, a date far from the others is a system's way of having none
_GAP, _GAPS = 10, 5  # years, and times the usual step: a wider gap cuts off the years beyond it
_FEW = 0.34  # of the rows, at most, are cut off
_MOST_CAPTIONS = 2000
_MENTION = re.compile(r"(?<![\d/.-])(?:19|20)\d\d(?:[/-]\d\d)?(?![\d/.-])")


@dataclass(eq=False)
class Calendar:
    """`years` are 0 where there is none. `how` tells the user where they came from, unless simply from each cell."""

    years: Array
    known: dict[Any, int] = field(default_factory=dict)
    how: str = ""

    def last_month(self, year: int) -> int | None:
        return last_month(self.known, year)


def from_column(body: Body, column: int, order: str | None, counted: Array) -> Calendar:
    """`counted` are the rows with an amount."""
    cells = body.unmerged(column)
    found = Calendar(*years_of(cells, order))
    dated, missing = np.flatnonzero(found.years), np.flatnonzero(counted & (found.years == 0))
    if not dated.size or dated.size > _MOST_CAPTIONS or missing.size < 2:
        return found
    # A year that is written once, at the head of its rows, is what is left of merged cells or of a pivot table.
    heads = [i for i in dated.tolist() if not is_label(cells[i])]
    blank = [i for i in missing.tolist() if not tidy(cells[i]).strip("〃“”") and not any(map(is_label, body.row(i)))]
    once = all(found.years[a] != found.years[b] for a, b in pairwise(heads))
    if (
        heads
        and once
        and len(blank) >= max(2, len(heads) / 2)
        and heads[0] < blank[0]
        and found.last_month(found.years[heads[0]]) is None
    ):
        found.years[blank] = found.years[heads][np.searchsorted(heads, blank) - 1]
        found.how = f"{len(blank):,} rows with no year take the one written above them."
    return found


def from_captions(body: Body, amount: int, counted: Array) -> Calendar | None:
    """For a table with no dates, if every claim stands under a caption or on a sheet that names a year."""
    marks = {}
    for part, start in zip(body.parts, body.starts.tolist(), strict=False):
        above = [
            row for i in range(max(part.heads.start - 3, 0), part.heads.start) if not is_blank(row := part.grid.row(i))
        ]
        if year := _mentioned(above[-1] if above else []) or _mentioned([part.grid.name]) or year_of(part.grid.name):
            marks[start] = year
        elif start and part.grid is not body.parts[int(body.part_of(start - 1))].grid:
            return None
    for i in np.flatnonzero(~counted)[:_MOST_CAPTIONS].tolist():
        if (
            year := _mentioned([cell for k, cell in enumerate(body.row(i)) if k != amount or not is_number(cell)])
        ) and counted[i + 1 : i + 3].any():
            marks[i] = year
    rows = sorted(marks)
    if len(set(marks.values())) < 2 or counted[: rows[0]].any():
        return None
    years = np.array([0, *map(marks.__getitem__, rows)])[np.searchsorted(rows, np.arange(body.height), side="right")]
    return Calendar(years, how="With no column of dates, years are taken from the captions or the sheets' names.")


def _mentioned(row: Sequence[Any]) -> int | None:
    texts = [text.removesuffix(".0") for cell in row if (text := tidy(cell))]
    years = _MENTION.findall(texts[0]) if len(texts) == 1 and not is_label(texts[0]) else []
    return int(years[0][:4]) if len(years) == 1 else None


def outlying(years: Array) -> tuple[list[int], list[int]]:
    """Years cut off from the bulk of these: those that cannot be a loss's, and those that could."""
    distinct, counts = np.unique(years[years > 0], return_counts=True)
    steps, now = np.diff(distinct), datetime.date.today().year
    usual = np.quantile(steps, 0.4, method="lower") if steps.size > 1 else 1
    groups = np.append(0, np.cumsum(steps > max(_GAP, _GAPS * usual)))[: distinct.size]
    impossible = (distinct <= _PLACEHOLDERS) | (distinct > now + 1)
    sizes = np.bincount(groups, counts)
    bulk = np.argmax(np.bincount(groups, counts * np.where(impossible, 1e-9, 1))) if distinct.size else 0
    apart = groups != bulk
    doubtful = apart & ~impossible & (sizes[groups] <= _FEW * counts.sum())
    return distinct[apart & impossible].tolist(), distinct[doubtful].tolist()
