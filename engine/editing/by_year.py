"""Reads pasted text that holds figures by year, such as premiums, a price index, or rates of inflation.

The years may stand in a column or a row, before or after the figures, in any order, and under headings or none. An
index may be written in several notations, such as levels (100, 104) or yearly rates (4%, or 0.04), so `index_readings`
returns each plausible reading for the user to choose from. What cannot be read raises ValueError with the reason.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, NamedTuple

from engine.analyses.fitting.choices import EXPOSURES
from engine.analyses.fitting.indexing import (
    IndexNotation,
    are_surely_levels,
    as_index,
    chained,
    first_stray,
    plausible_notations,
)
from engine.editing.money import currencies_in
from engine.errors import quoted

Entry = float | str  # a cell: its number, or else its text

_LIKELY_YEARS = range(1800, 2201)
_SPARSEST = 3  # years spanned for each that is listed: figures spread wider than this only happen to look like years
_MOST_CHARACTERS = 100 * EXPOSURES.most  # a hundred for each year that a study can have
# A year with a remark that it is yet to come, as in 2025F or "2025 (budget)".
_COMING_YEAR = re.compile(r"(\d{4}) ?(?:[EFP]|\(?(?:to come|est\.?|estimated?|forecast|plan|budget)\)?)", re.IGNORECASE)
# A year with a prefix for its kind, such as FY2020 for a financial year or UY 2020 for an underwriting year.
_NAMED_YEAR = re.compile(r"(?:FY|UY|AY|CY|PY|UWY|YOA) ?(\d{4})", re.IGNORECASE)
# Words before the first number of a line, as in "Premium: 100 104".
_LEADING_LABEL = re.compile(r"[^\W\d]\D*[\s:;,](?=[-+]?\d)")
_TOTAL = re.compile(r"(grand )?(totals?|sum|all)\b", re.IGNORECASE)
_NO_FIGURE = ("", "-", "–", "—", "n/a", "na")
_EMPTY_LINE = re.compile(r"(?:^|\n)[ \t\r]*\n\s*\S")  # with more text after it
_RATE_HEADING = re.compile(r"inflation(?! index)|rate|change|growth|increase|%|per ?cent", re.IGNORECASE)
WHOLE_PERCENTAGE = 0.7  # percentages that are all above this, such as 103%, are ratios or levels and not rates


class Percentage(float):
    """A number that was written with a percent sign."""


@dataclass(frozen=True)
class NumberReaders:
    """The functions that read numbers in the user's locale. Both raise ValueError for what they cannot read.

    `one` reads a single number. `several` splits a line into numbers, and reads each with the function that it is
    given.
    """

    one: Callable[[str], float]
    several: Callable[[str, Callable[[str], float]], list[float]]


@dataclass(frozen=True)
class YearlyFigures:
    """One column or row of figures, in order of their `years`.

    `heading` is the text that labels them, and `came_with_years` says whether the text itself gave the years.
    """

    years: list[int]
    figures: list[float]
    heading: str
    came_with_years: bool

    @property
    def by_year(self) -> dict[int, float]:
        """The figure of each year, as a plain number."""
        plain = (float(figure) if isinstance(figure, Percentage) else figure for figure in self.figures)
        return dict(zip(self.years, plain, strict=True))


class _Body(NamedTuple):
    """The `rows` of a text that hold its numbers, with the label of each column and each row."""

    rows: list[list[Entry]]
    column_labels: list[str]
    row_labels: list[str]
    all_labels: str


class _YearLine(NamedTuple):
    """A row or a column that could hold the years. The least of several is the likeliest."""

    spread: float  # the years spanned for each one listed
    layout: int  # the index of the way of splitting the cells into lines
    line: int  # its index among those lines


def index_readings(table: YearlyFigures) -> dict[IndexNotation, list[Any]]:
    """Return the index, as rows of a year and its level, for each plausible reading of some figures."""
    years = table.years
    figures = list(table.by_year.values())
    if not _is_headed_as_rates(table):
        if count := _levels_before_rates(table.figures):
            return _continued(years, figures, count)
        stray = first_stray(figures)  # the index of a figure far below the levels before it
        if stray and not isinstance(table.figures[stray], Percentage):
            raise ValueError(
                f"the figure for {years[stray]} is much smaller than the index levels before it; if it is a rate of "
                f"inflation, give it a percent sign, such as {years[stray]} 3%"
            )
    notations = _notations(table)
    if notations == [IndexNotation.LEVELS]:  # which stay as they were written
        return {IndexNotation.LEVELS: [list(row) for row in zip(years, figures, strict=True)]}
    return {notation: as_index(notation, years, figures) for notation in notations}


def _is_rate(figure: float) -> bool:
    """Return whether a figure has a percent sign, or is zero and needs none."""
    return isinstance(figure, Percentage) or figure == 0


def _is_headed_as_rates(table: YearlyFigures) -> bool:
    return bool(_RATE_HEADING.search(table.heading)) and "index" not in table.heading.lower()


def _levels_before_rates(figures: Sequence[float]) -> int:
    """Return how many levels come first, if all the other figures are percentages, and otherwise zero."""
    count = next((index for index, figure in enumerate(figures) if isinstance(figure, Percentage)), 0)
    return count if are_surely_levels(figures[:count]) and all(map(_is_rate, figures[count:])) else 0


def _continued(years: Sequence[int], figures: Sequence[float], count: int) -> dict[IndexNotation, list[Any]]:
    """Return the index for each reading of the percentages that follow the first `count` figures, which are levels."""
    levels = [[year, level] for year, level in zip(years[:count], figures[:count], strict=True)]
    rates = figures[count:]
    notations = [IndexNotation.FRACTIONS]
    if min(rates) >= WHOLE_PERCENTAGE:
        notations.append(IndexNotation.RATIOS)
    elif max(rates) >= WHOLE_PERCENTAGE:
        raise ValueError(
            "some percentages look like rates of inflation (3%) and others like ratios to the year before (103%); "
            "write them all as rates, such as 3%"
        )
    return {notation: chained(levels, notation, years[count:], rates) for notation in notations}


def _notations(table: YearlyFigures) -> list[IndexNotation]:
    """Return what the figures could be, given their percent signs and their headings."""
    plausible = plausible_notations(table.figures)
    if any(isinstance(figure, Percentage) for figure in table.figures):
        if not all(map(_is_rate, table.figures)):
            raise ValueError(
                "only some of the figures have a percent sign; put one on every rate of inflation. Index levels, such "
                "as 100 and 104, can be given only for the years before the first rate"
            )
        if min(table.figures) < WHOLE_PERCENTAGE:
            return [IndexNotation.FRACTIONS]
        others: list[IndexNotation] = [notation for notation in plausible if notation is not IndexNotation.PERCENTAGES]
        # A figure of exactly 100% is the base of an index, and hardly a rate.
        return others if 1 in table.figures else [*others, IndexNotation.FRACTIONS]
    if plausible == [IndexNotation.FRACTIONS] and "%" in table.heading:
        return [IndexNotation.FRACTIONS, IndexNotation.PERCENTAGES]
    if plausible == [IndexNotation.LEVELS, IndexNotation.PERCENTAGES] and _is_headed_as_rates(table):
        return [IndexNotation.PERCENTAGES]
    return plausible


def yearly_figures(text: str, read: NumberReaders, years_for: Callable[[int], Sequence[int]]) -> list[YearlyFigures]:
    """Return each column or row of figures in a text. If it has no years, `years_for` gives so many."""
    if len(text) > _MOST_CHARACTERS:
        raise ValueError(
            f"the text has over {_MOST_CHARACTERS:,} characters, which is too long; copy only the years and their "
            "figures"
        )
    if len(currencies := currencies_in(text)) > 1:
        raise ValueError(
            f"the amounts are in different currencies ({', '.join(currencies)}); convert them to one currency"
        )

    def marked(word: str) -> float:
        return Percentage(read.one(word)) if "%" in word else read.one(word)

    body = _without_headings(_cells(text, replace(read, one=marked)))
    years, lines = _years_and_lines(body, is_block="\t" in text)
    came_with_years = years is not None
    if years is None:
        if _EMPTY_LINE.search(text):
            raise ValueError(
                "some cells are empty, so it is not clear which year each figure belongs to; copy the years too"
            )
        years = years_for(len(lines[0][1]))
    found = []
    for label, cells in lines:
        if by_year := _paired(years, cells, read):
            # A title over the whole table can only be about its figures if it has just one set of them.
            heading = label if len(lines) > 1 else f"{body.all_labels.replace(label, '', 1)} {label}".strip()
            found.append(YearlyFigures(list(by_year), list(by_year.values()), heading, came_with_years))
    if not found:
        raise ValueError("the cells hold years but no figures; copy each year's figure too")
    return found


def _years_and_lines(body: _Body, is_block: bool) -> tuple[Sequence[Entry] | None, list[tuple[str, list[Entry]]]]:
    """Return the cells that hold the years, if any do, and each other line of cells after its label.

    The text `is_block` if it was copied from several columns of a spreadsheet.
    """
    rows = body.rows
    columns = [list(column) for column in zip(*rows, strict=True)]
    flat = [cell for row in rows for cell in row if cell != ""]
    layouts = [list(zip(body.column_labels, columns, strict=True)), list(zip(body.row_labels, rows, strict=True))]
    if len(rows) == 1 and len(flat) % 2 == 0:
        layouts.append([("", flat[::2]), ("", flat[1::2])])  # typed on one line, as 2020 100 2021 104
    is_one_entry = len(flat) == 2 or (len(rows) == 1 and "year" in body.column_labels[0].lower())
    alone = is_one_entry and sum(cell in _LIKELY_YEARS for cell in flat) == 1
    candidates = [
        _YearLine(spread, layout, index)
        for layout, lines in enumerate(layouts)
        for index, (_, line) in enumerate(lines)
        if len(lines) > 1 and (spread := _spread_of_years(line, alone))
    ]
    if candidates:
        best = min(candidates)
        lines = layouts[best.layout]
        _, years = lines.pop(best.line)
        return years, lines
    if not is_block:
        return None, [("", flat)]
    runs_across = (len(rows) == 1 or any(body.row_labels)) and not all(body.column_labels)
    return None, layouts[1 if runs_across else 0]


def _cells(text: str, read: NumberReaders) -> list[list[Entry]]:
    """Return the rows of cells. A spreadsheet parts them by tabs and line ends, a typist by spaces and semicolons."""
    text = text.strip(" ;\r\n\ufeff")
    line_end = r"[\r\n]+" if re.search(r"[\t\r\n]", text) else ";"
    lines = [line for line in re.split(line_end, text) if line.strip()]
    if "\t" in text:
        return [[_cell(part, read) for part in line.split("\t")] for line in lines]
    return [_typed_line(line.strip(), read, alone=len(lines) == 1) for line in lines]


def _cell(text: str, read: NumberReaders) -> Entry:
    """Return the year or the number in a cell, or else its text."""
    text = text.strip()
    if named := _NAMED_YEAR.fullmatch(text) or _COMING_YEAR.fullmatch(text):
        return int(named[1])
    try:
        return read.one(text)
    except ValueError:
        return text


def _typed_line(line: str, read: NumberReaders, alone: bool) -> list[Entry]:
    """Return the numbers of a typed line, after its label if it has one, or else its text.

    A line that is not `alone` in the field may be a single number with a space in it, such as 1 200.
    """
    if not alone and not re.match(r"\d{4}\D", line):
        with suppress(ValueError):
            return [read.one(line)]
    try:
        return [*read.several(_NAMED_YEAR.sub(r"\1", line), read.one)]
    except ValueError:
        if alone or not line[0].isalpha():
            raise
    if label := _LEADING_LABEL.match(line):
        with suppress(ValueError):
            return [label[0].strip(), *read.several(line[label.end() :], read.one)]
    return [line]


def _without_headings(rows: list[list[Entry]]) -> _Body:
    """Return the cells apart from their headings: the rows above the first number, and the columns that have none."""
    start = next((index for index, row in enumerate(rows) if _has_numbers(row)), None)
    if start is None:
        raise ValueError("the cells hold no numbers")
    columns = list(zip_longest(*rows[start:], fillvalue=""))
    above = [_heading_cells(row, len(columns)) for row in rows[:start]]
    beside = [column for column in columns if not _has_numbers(column)]
    for line in (*rows[:start], *beside):
        dates = [cell for cell in line if re.match(r"\W*\d", str(cell))]
        if len(dates) > 1:
            raise ValueError(f"{quoted(dates[0])} is neither a number nor a year such as 2020")

    def label(lines: Sequence[Sequence[Entry]], position: int) -> str:
        return " ".join(str(line[position]) for line in lines if position < len(line)).strip()

    kept = [index for index, column in enumerate(columns) if _has_numbers(column)]
    return _Body(
        [list(row) for row in zip(*(columns[index] for index in kept), strict=True)],
        [label(above, index) for index in kept],
        [label(beside, index) for index in range(len(rows) - start)],
        " ".join(str(cell) for line in (*above, *beside) for cell in line),
    )


def _heading_cells(row: list[Entry], width: int) -> Sequence[Entry]:
    """Return a row of headings, split into so many cells if it is one text such as "Year, Premium, Index"."""
    for separator in (";", ",", None):
        if len(row) == 1 and len(cells := str(row[0]).split(separator)) == width:
            return cells
    return row


def _has_numbers(line: Sequence[Entry]) -> bool:
    return not all(isinstance(cell, str) for cell in line)


def _spread_of_years(line: Sequence[Entry], alone: bool) -> float | None:
    """Return the years spanned for each one listed, which is 1 if they are consecutive, or None if they are no years.

    A single year counts only if it stands `alone` with its figure.
    """
    numbers = [cell for cell in line if not isinstance(cell, str)]
    if len(numbers) < (1 if alone else 2) or not all(number in _LIKELY_YEARS for number in numbers):
        return None
    spread = (max(numbers) - min(numbers) + 1) / len(set(numbers))
    return spread if spread <= _SPARSEST else None


def _paired(years: Sequence[Entry], figures: Sequence[Entry], read: NumberReaders) -> dict[int, float]:
    """Return the figure of each year that has one, earliest first. A total is passed over."""
    by_year: dict[int, float] = {}
    for year, figure in zip_longest(years, figures, fillvalue=""):
        if _TOTAL.match(str(year)) or str(figure).lower() in _NO_FIGURE:
            continue
        if isinstance(year, str):
            raise ValueError(
                f"{quoted(year)} is not a year" if year else f"the figure {quoted(figure)} has no year beside it"
            )
        if int(year) in by_year:
            raise ValueError(f"the year {year:.0f} appears twice; give each year once")
        by_year[int(year)] = _figure(figure, read)
    return dict(sorted(by_year.items()))


def _figure(cell: Entry, read: NumberReaders) -> float:
    """Return the cell's number. Text is read once more, so that the reader says what is wrong with it."""
    return read.one(cell) if isinstance(cell, str) else cell
