"""Reads figures by year, as they are typed or pasted into one field: exposures, a price index, or rates of inflation.

The years may stand in a column or a row, before or after the figures, in any order, and under headings or none. An
index may be written in several notations, such as levels (100, 104) or yearly rates (4%, or 0.04), so `indices_from`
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
# A year with a prefix for its kind, such as FY2020 for a financial year or UY 2020 for an underwriting year.
_NAMED_YEAR = re.compile(r"(?:FY|UY|AY|CY|PY|UWY|YOA) ?(\d{4})", re.IGNORECASE)
# Words before the first number of a line, as in "Premium: 100 104".
_LEADING_LABEL = re.compile(r"[^\W\d]\D*[\s:;,](?=[-+]?\d)")
_TOTAL = re.compile(r"(grand )?(totals?|sum|all)\b", re.IGNORECASE)
_NO_FIGURE = ("", "-", "–", "—", "n/a", "na")
_RATE_HEADING = re.compile(r"inflation(?! index)|rate|change|growth|increase|%|per ?cent", re.IGNORECASE)
_WHOLE_PERCENTAGE = 0.7  # percentages that are all above this, such as 103%, are ratios or levels and not rates


class _Percentage(float):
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
    """The figures found in a text, in order of their `years`, or as they came if the list of years is empty.

    `headings` is the text of any labels around them.
    """

    years: list[int]
    figures: list[float]
    headings: str


class _YearLine(NamedTuple):
    """A row or a column that could hold the years. The least of several is the likeliest."""

    spread: float  # the years spanned for each one listed
    layout: int  # the index of the way of splitting the cells into lines
    line: int  # its index among those lines


def exposures_from(text: str, read: NumberReaders) -> list[Any]:
    """Return a plain list of exposures or, if their years came too, rows of a year and its exposure."""
    table = yearly_figures(text, read)
    return [list(row) for row in zip(table.years, table.figures, strict=True)] if table.years else table.figures


def indices_from(text: str, read: NumberReaders, period: Callable[[], range]) -> dict[IndexNotation, list[Any]]:
    """Return the index for each plausible reading of the text. Figures with no years must be those of the period."""

    def marked(word: str) -> float:
        return _Percentage(read.one(word)) if "%" in word else read.one(word)

    table = yearly_figures(text, replace(read, one=marked))
    years = table.years or list(period())
    figures = [float(figure) if isinstance(figure, _Percentage) else figure for figure in table.figures]
    if len(years) != len(figures):
        raise ValueError("give each figure its year, such as 2020 100; 2021 104, or one for each year of the period")
    if not _is_headed_as_rates(table):
        if count := _levels_before_rates(table.figures):
            return _continued(years, figures, count)
        stray = first_stray(figures)  # the index of a figure far below the levels before it
        if stray and not isinstance(table.figures[stray], _Percentage):
            raise ValueError(
                f"the figure for {years[stray]} is too small to be a level like those before it; "
                f"if it is a rate, give it a percent sign, such as {years[stray]} 3%"
            )
    notations = _notations(table)
    if notations == [IndexNotation.LEVELS]:  # which stay as they were written
        return {IndexNotation.LEVELS: [list(row) for row in zip(years, figures, strict=True)]}
    return {notation: as_index(notation, years, figures) for notation in notations}


def _is_rate(figure: float) -> bool:
    """Return whether a figure has a percent sign, or is zero and needs none."""
    return isinstance(figure, _Percentage) or figure == 0


def _is_headed_as_rates(table: YearlyFigures) -> bool:
    return bool(_RATE_HEADING.search(table.headings)) and "index" not in table.headings.lower()


def _levels_before_rates(figures: Sequence[float]) -> int:
    """Return how many levels come first, if all the other figures are percentages, and otherwise zero."""
    count = next((index for index, figure in enumerate(figures) if isinstance(figure, _Percentage)), 0)
    return count if are_surely_levels(figures[:count]) and all(map(_is_rate, figures[count:])) else 0


def _continued(years: Sequence[int], figures: Sequence[float], count: int) -> dict[IndexNotation, list[Any]]:
    """Return the index for each reading of the percentages that follow the first `count` figures, which are levels."""
    levels = [[year, level] for year, level in zip(years[:count], figures[:count], strict=True)]
    rates = figures[count:]
    notations = [IndexNotation.FRACTIONS]
    if min(rates) >= _WHOLE_PERCENTAGE:
        notations.append(IndexNotation.RATIOS)
    elif max(rates) >= _WHOLE_PERCENTAGE:
        raise ValueError("some of the percentages look like rates and some like ratios; write 103% as 3%")
    return {notation: chained(levels, notation, years[count:], rates) for notation in notations}


def _notations(table: YearlyFigures) -> list[IndexNotation]:
    """Return what the figures could be, given their percent signs and their headings."""
    plausible = plausible_notations(table.figures)
    if any(isinstance(figure, _Percentage) for figure in table.figures):
        if not all(map(_is_rate, table.figures)):
            raise ValueError(
                "only some of the figures have a percent sign; give it to every rate, "
                "and give levels, such as 100 and 104, only for the years before the rates"
            )
        if min(table.figures) < _WHOLE_PERCENTAGE:
            return [IndexNotation.FRACTIONS]
        others: list[IndexNotation] = [notation for notation in plausible if notation is not IndexNotation.PERCENTAGES]
        # A figure of exactly 100% is the base of an index, and hardly a rate.
        return others if 1 in table.figures else [*others, IndexNotation.FRACTIONS]
    if plausible == [IndexNotation.FRACTIONS] and "%" in table.headings:
        return [IndexNotation.FRACTIONS, IndexNotation.PERCENTAGES]
    if plausible == [IndexNotation.LEVELS, IndexNotation.PERCENTAGES] and _is_headed_as_rates(table):
        return [IndexNotation.PERCENTAGES]
    return plausible


def yearly_figures(text: str, read: NumberReaders) -> YearlyFigures:
    """Return the figures in a text, with their years if it has them."""
    if len(text) > _MOST_CHARACTERS:
        raise ValueError(f"is longer than {_MOST_CHARACTERS:,} characters; copy only the years and their figures")
    if len(currencies := currencies_in(text)) > 1:
        raise ValueError(f"the amounts are in different currencies ({', '.join(currencies)}); convert them to one")
    rows, headings = _without_headings(_cells(text, read))
    columns = [list(column) for column in zip_longest(*rows, fillvalue="")]
    flat = [cell for row in rows for cell in row if cell != ""]
    layouts = [columns, rows]
    if len(rows) == 1 and len(flat) % 2 == 0:
        layouts.append([flat[::2], flat[1::2]])  # typed on one line, as 2020 100 2021 104
    alone = len(flat) == 2 and sum(cell in _LIKELY_YEARS for cell in flat) == 1
    candidates = [
        _YearLine(spread, layout, index)
        for layout, lines in enumerate(layouts)
        for index, line in enumerate(lines)
        if len(lines) > 1 and (spread := _spread_of_years(line, alone))
    ]
    if not candidates:
        if "\t" in text and len(rows) > 1 and len(columns) > 1:
            raise ValueError("no row or column of these cells holds years; copy the years and their figures")
        return YearlyFigures([], [_figure(cell, read) for cell in flat], headings)
    best = min(candidates)
    lines = layouts[best.layout]
    if len(lines) > 2:
        raise ValueError("there is more than one figure for each year; copy only the years and one set of figures")
    by_year = _paired(lines[best.line], lines[1 - best.line], read)
    return YearlyFigures(sorted(by_year), [by_year[year] for year in sorted(by_year)], headings)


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
    if named := _NAMED_YEAR.fullmatch(text):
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


def _without_headings(rows: list[list[Entry]]) -> tuple[list[list[Entry]], str]:
    """Return the cells without their headings, and the text of those headings.

    The headings are the rows above the first number, and the columns that have no number.
    """
    start = next((index for index, row in enumerate(rows) if _has_numbers(row)), None)
    if start is None:
        raise ValueError("holds no numbers")
    columns = list(zip_longest(*rows[start:], fillvalue=""))
    labels = [*rows[:start], *(column for column in columns if not _has_numbers(column))]
    for line in labels:
        dates = [cell for cell in line if re.match(r"\W*\d", str(cell))]
        if len(dates) > 1:
            raise ValueError(f"{quoted(dates[0])} is neither a number nor a year such as 2020")
    body = [list(row) for row in zip(*filter(_has_numbers, columns), strict=True)]
    return body, " ".join(str(cell) for line in labels for cell in line)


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
    """Return the figure of each year that has one. A total is passed over."""
    by_year: dict[int, float] = {}
    for year, figure in zip_longest(years, figures, fillvalue=""):
        if _TOTAL.match(str(year)) or str(figure).lower() in _NO_FIGURE:
            continue
        if isinstance(year, str):
            raise ValueError(f"{quoted(year)} is not a year" if year else f"{quoted(figure)} has no year")
        if int(year) in by_year:
            raise ValueError(f"has {year:.0f} twice")
        by_year[int(year)] = _figure(figure, read)
    if not by_year:
        raise ValueError("holds years but no figures")
    return by_year


def _figure(cell: Entry, read: NumberReaders) -> float:
    """Return the cell's number. Text is read once more, so that the reader says what is wrong with it."""
    return read.one(cell) if isinstance(cell, str) else cell
