"""Gives each row of a claims table its year, from which the number of claims in each year is counted.

`reading.py` calls `from_column` if the table has a column of dates. If not, it calls `from_captions`, which looks for
the years in the captions over groups of rows and in the names of the sheets. `outlying` then finds the years that lie
far from the rest. A Body is the data rows of the table, held as columns.
"""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from engine.errors import quoted
from engine.files.claims import words
from engine.files.claims.options import NO_DATES, Options, accepting
from engine.files.tables.body import Body
from engine.files.tables.dates import last_month, month_named, year_of, years_of
from engine.files.tables.grid import Ambiguity
from engine.files.tables.layout import is_blank
from engine.files.tables.numbers import is_number, tidy
from engine.files.tables.signs import is_label
from engine.numerics import Array

_LAST_PLACEHOLDER_YEAR = 1905  # up to this year, a date far from the others is a system's way of having none
_WIDE_GAP = 10  # years: a wider gap with no claims cuts off the years beyond it
_WIDE_GAP_IN_STEPS = 5  # but only if it is also wider than this many of the usual steps between years
_MAX_SHARE_CUT_OFF = 0.34  # of the rows: a larger group of years is not suspect, however far off it lies
_LONGEST_SPAN = 50  # years that a label such as 1995-19 can cover
_MAX_CAPTIONS = 2000  # rows that are examined as captions, which bounds the work on a long file
_MENTION = re.compile(r"(?<![\d/.-])(?:19|20)\d\d(?:[/-]\d\d)?(?![\d/.-])")  # a year that is not part of a date
# A label whose only numbers are a year, or a year and the end of a span, with any words before and after them.
_YEAR_LABEL = re.compile(r"(\D*)((?:19|20)\d\d)(?:(\D+)((?:19|20)?\d\d))?(\D*)")
_TWO_DATES = re.compile(r"\b((?:19|20)\d\d)\b.* (?:-|to|bis|au) .*\b((?:19|20)\d\d)\b")  # the groups are their years
_OF_ONE_YEAR = re.compile(
    rf"[afucp]w?y|yoa|[gs]j|{words.YEAR.pattern}|{words.KIND_OF_YEAR.pattern}|accident|loss|of|in|ytd|est\w*|prov\w*"
)
_ONWARDS = re.compile(r"[>≥+]|later|onwards?|after|since|from|post|following|ff|ab|seit|depuis")
_NUMBER_OF_YEARS = re.compile(r"(?<![\d/.-])(?:[2-9]|[1-4]\d)[- ]?(?:y|jahre|jaar|ans|años|anni)", re.IGNORECASE)
_DITTO_MARKS = "〃“”"


@dataclass(eq=False)
class Calendar:
    """The years of a table's rows."""

    years: Array  # each row's year, or 0 if it has none
    year_by_date: dict[Any, int] = field(default_factory=dict)  # the year of each different date in the column
    note: str = ""  # tells the user where the years came from, unless simply from each row's own cell
    left_out: str = ""  # a label of several years, if the rows under such labels have been given no year

    def last_month(self, year: int) -> int | None:
        """Return the latest month among the dates of this year, or None if the dates give no months."""
        return last_month(self.year_by_date, year)


def from_column(body: Body, column: int, options: Options, has_amount: Array) -> Calendar:
    """Return the years in a column of dates. Ask about a label that may cover several years."""
    cells = body.unmerged(column)
    calendar = _as_written(body, cells, options, has_amount)
    several = _of_several_years(calendar.year_by_date)
    rows = [row for row, cell in enumerate(cells) if cell in several] if several else []
    if not rows:
        return calendar
    # A label that is written only once also dates the rows under it.
    heads = np.maximum.accumulate(np.arange(body.height) * np.array([tidy(cell) != "" for cell in cells]))
    covered = np.flatnonzero(np.isin(heads, rows) & (calendar.years > 0))
    claim = next((row for row in covered.tolist() if has_amount[row] and any(map(is_number, body.row(row)))), None)
    if claim is None:
        return calendar
    label = cells[heads[claim]]
    leaves_some = bool(np.delete(calendar.years * has_amount, covered).any())
    if is_left_out(label, f"in {body.row_name(heads[claim])}", leaves_some, options):
        calendar.years[covered] = 0
        calendar.left_out = label
    return calendar


def _as_written(body: Body, cells: Sequence[Any], options: Options, has_amount: Array) -> Calendar:
    """Return the years of these cells. One that is written once, at the head of its rows, is filled down.

    That is what is left of merged cells or of a pivot table.
    """
    calendar = Calendar(*years_of(cells, options.date_order))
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
        calendar.note = f"{len(blank):,} rows have no year, so each is given the nearest year written above it."
    return calendar


def _of_several_years(year_by_label: Mapping[Any, int]) -> set[str]:
    """Return the labels that may each cover several years, as "2015-2019" and "2019 & prior" do.

    Words beside a year are harmless if they are known to be, if another year has them too, or if the years that they
    could take in are listed by themselves. "2018-19" is one year unless no such label is followed by its second year.
    """
    texts = [text for text, year in year_by_label.items() if year and isinstance(text, str)]
    matches = [match for match in map(_YEAR_LABEL.fullmatch, texts) if match and not is_label(match[0])]
    wordings = [tuple(re.findall(r"[^\W\d]+|[<>≤≥+]", f"{match[1]} {match[5]}".casefold())) for match in matches]
    uses = Counter(wording for wording, _ in set(zip(wordings, (match[2] for match in matches), strict=True)))
    has_months = any(match[4] and int(match[4]) <= min(12, int(match[2]) % 100) for match in matches)
    several = {text for text in texts if (ends := _TWO_DATES.search(text)) and int(ends[2]) > int(ends[1]) + 1}
    several |= set(filter(_NUMBER_OF_YEARS.search, texts))
    years = set(year_by_label.values()) - {0}
    of_two_years: dict[str, int] = {}
    for match, wording in zip(matches, wordings, strict=True):
        if month_named(match[0]):
            continue
        is_period = has_months or (re.search(r"[^\W\d]$", match[3] or "") and len(match[4]) == 2)  # 2019-03, 2019 W14
        year = int(match[2])
        span = (int(match[4]) - year) % 100 if match[4] and not is_period else 0
        is_unusual = uses[wording] == 1 and not all(map(_OF_ONE_YEAR.fullmatch, wording))
        has_room = year - 1 not in years or (year + 1 not in years and any(map(_ONWARDS.fullmatch, wording)))
        if 1 < span < _LONGEST_SPAN or (is_unusual and has_room):
            several.add(match[0])
        elif span == 1:
            of_two_years[match[0]] = year
    starts = set(of_two_years.values())
    if not any(year + 1 in years for year in starts) and any(year + 2 in years for year in starts):
        several.update(of_two_years)
    return several


def is_left_out(label: str, place: str, leaves_some: bool, options: Options) -> bool:
    """Return whether the claims under a label that may cover several years are to be left out, or ask.

    `leaves_some` says that there are claims under other labels.
    """
    if "several-years" in options.accept or "one-year" in options.accept:
        return "several-years" in options.accept
    several: dict[str, tuple[str, Any]] = {"Ignore the years: fit claim sizes only": ("date_column", NO_DATES)}
    if leaves_some:
        several = accepting("Leave those claims out", "several-years")
    raise Ambiguity(
        f"The label {quoted(label)} {place} may cover several years. Treating its claims as one year's would "
        "overstate the claim frequency. To use those claims, give each its year of loss in the file.",
        several | accepting("The label means a single year", "one-year"),
    )


def labels_left_out(year_by_label: Mapping[str, int], place: str, options: Options) -> list[str]:
    """Return those of some headings or captions that cover several years and are to be left out, or ask."""
    several = _of_several_years(year_by_label)
    labels = [label for label in year_by_label if label in several]
    return labels if labels and is_left_out(labels[0], place, len(labels) < len(year_by_label), options) else []


def from_captions(body: Body, amount_column: int, has_amount: Array, options: Options) -> Calendar | None:
    """Return the years if every claim stands under a caption or on a sheet that names one, and they differ."""
    caption_from_row: dict[int, tuple[str, int]] = {}
    for part, start in zip(body.parts, body.starts.tolist(), strict=False):
        grid = part.grid
        rows_above = map(grid.row, range(max(part.heading_rows.start - 3, 0), part.heading_rows.start))
        captions = [row for row in rows_above if not is_blank(row)]
        caption = _dated_caption(captions[-1] if captions else []) or _dated_caption([grid.name])
        if not caption and (year := year_of(grid.name)):
            caption = grid.name, year
        if caption:
            caption_from_row[start] = caption
        elif start and grid is not body.parts[int(body.part_of(start - 1))].grid:
            return None  # a year does not carry over to another sheet
    for i in np.flatnonzero(~has_amount)[:_MAX_CAPTIONS].tolist():
        caption = _dated_caption(
            [cell for k, cell in enumerate(body.row(i)) if k != amount_column or not is_number(cell)]
        )
        if caption and has_amount[i + 1 : i + 3].any():
            caption_from_row[i] = caption
    starts = sorted(caption_from_row)
    year_by_caption = dict(caption_from_row.values())
    if len(set(year_by_caption.values())) < 2 or has_amount[: starts[0]].any():
        return None
    left_out = labels_left_out(year_by_caption, "above some of the rows", options)
    year_by_caption |= dict.fromkeys(left_out, 0)
    captions_passed = np.searchsorted(starts, np.arange(body.height), side="right")
    years = np.array([0, *(year_by_caption[caption_from_row[start][0]] for start in starts)])[captions_passed]
    note = (
        "The file has no column of dates, so the years of loss are taken from the captions above the rows or from the "
        "sheets' names."
    )
    return Calendar(years, note=note, left_out=next(iter(left_out), ""))


def _dated_caption(row: Sequence[Any]) -> tuple[str, int] | None:
    """Return a row's text and its year, if it has a single filled cell, which mentions one year and is no total."""
    texts = [text.removesuffix(".0") for text in map(tidy, row) if text]
    years = _MENTION.findall(texts[0]) if len(texts) == 1 and not is_label(texts[0]) else []
    return (texts[0], int(years[0][:4])) if len(years) == 1 else None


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
