"""A reading as the study keeps it: the [risk.claims] table."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from engine.analyses.fitting.columns import MOST_CATEGORIES, matching
from engine.core.frozen import FrozenTable
from engine.core.parameters import MAX_TEXT
from engine.core.progress import tell
from engine.errors import ModelError
from engine.files.claims import words
from engine.files.claims.account import account, nil_years, warnings
from engine.files.claims.findings import CLAIM, COPY, NEGATIVE, REASONS, Reading, column_amounts
from engine.files.claims.labels import claim_names, is_no_term, labels_of, plain_cells
from engine.files.claims.profiles import Profile, Rank
from engine.files.claims.roles import agree
from engine.files.claims.valuations import in_order
from engine.files.tables.dates import year_of
from engine.files.tables.days import written_day
from engine.files.tables.grid import BATCH
from engine.files.tables.numbers import is_void
from engine.numerics import Array

_MOST_CELLS = 3_000_000  # of columns that are not in use, so that a study stays quick to save and open
_REPEATING = 0.8  # different values for each row, at most, in a column of categories
_MOST_LINES = 40


def claims_table(reading: Reading, source: str) -> FrozenTable:
    """Return the rows, the columns that are in use or could be, and the choices that were made in reading them."""
    body = reading.body
    options = reading.options
    used = _used_columns(reading)
    terms = [used[key] for key in ("threshold_column", "limit_column") if key in used]
    needed = {*used.values(), *reading.where, *[body.named(name) for name in [options.split_by] if name]}
    rows = _kept_rows(reading)
    spare = sorted((c for c in reading.columns if _could_serve(reading, c)), key=lambda c: c.numeric)
    kept = sorted(needed | _of_valuations(reading) | {column.place for column in spare[: _MOST_CELLS // rows.size]})
    rows = rows if kept else reading.rows(CLAIM)
    names = column_names(reading)
    table: dict[str, Any] = {
        "source": source[:200],
        "account": _lines([line for line in account(reading) if not kept or f"as {REASONS[NEGATIVE]}:" not in line]),
        "warnings": _lines(warnings(reading)),
        "where": {names[column]: _wanted(reading, column) for column in reading.where} or None,
        **{key: names[column] for key, column in used.items()},
        "amounts": _listed(reading.found.values[rows]),
        "columns": {names[k]: _cells(reading, k, rows, k in terms, k in needed) for k in kept} or None,
    }
    if reading.currency_column in kept and "currencies" not in options.accept:
        table["currency_column"] = names[reading.currency_column or 0]
    if reading.calendar:
        years = reading.calendar.years[rows]
        table |= {"years": _listed(years), "last_month": reading.calendar.last_month(int(years.max()))}
        table |= _period(reading, int(years.min()), int(years.max()))
    settled = {key: getattr(options, key) for key in ("first_year", "last_year", "threshold", "limit")}
    return FrozenTable(table | {key: value for key, value in settled.items() if value})


def _used_columns(reading: Reading) -> dict[str, int]:
    """Return the place of the column that each of the study's keys names."""
    keys = ("latest_by", "sum_by", "threshold_column", "limit_column")
    used = {key: reading.body.named(name) for key in keys if (name := getattr(reading.options, key))}
    found = {"threshold_column": reading.threshold_column, "limit_column": reading.limit_column}
    used |= {key: column for key, column in found.items() if column is not None}
    if "latest_by" in used and reading.timeline and reading.timeline.column is not None:
        used["valuation_column"] = reading.timeline.column
    return used


def _kept_rows(reading: Reading) -> Array:
    """Return the rows for the study. However valuations were read, all are kept, so that the last can be chosen."""
    if reading.listing is None:
        return reading.rows(CLAIM, NEGATIVE)
    rows = np.setdiff1d(reading.listing.rows, reading.rows(COPY), assume_unique=True)
    return in_order(reading.listing, reading.timeline, rows) if reading.timeline else rows


def _of_valuations(reading: Reading) -> set[int]:
    """Return the columns that are needed to choose each claim's last valuation, if the rows seem to be valuations."""
    if reading.listing is None or reading.timeline is None or reading.timeline.column is None:
        return set()
    return {reading.listing.claim_column, reading.timeline.column} if reading.timeline.are_valuations else set()


def _wanted(reading: Reading, column: int) -> list[Any]:
    """Return the values of the filter on this column, written as the column is kept."""
    if reading.timeline is None or column != reading.timeline.column:
        return reading.where[column]
    times = reading.timeline.times[matching(plain_cells(reading.body, column), reading.where[column])]
    return [written_day(time) for time in np.unique(times).tolist()]


def _period(reading: Reading, first: int, last: int) -> dict[str, int]:
    """Where it is not that of the claims: wider by nil years, or narrower by a filter on the years themselves."""
    wanted = reading.where.items()
    chosen = [year_of(value) or 0 for k, values in wanted if _gives_the_years(reading, k) for value in values]
    years = chosen if chosen and all(chosen) else [first, last, *nil_years(reading)]
    ends = {"first_year": (min(years), first), "last_year": (max(years), last)}
    return {key: year for key, (year, own) in ends.items() if year != own}


def _gives_the_years(reading: Reading, column: int) -> bool:
    date = reading.date_column
    return date is not None and reading.columns[column].dated and agree(reading.columns[date], reading.columns[column])


def column_names(reading: Reading) -> list[str]:
    """The headings, made different from each other."""
    body = reading.body
    return [name[:200] + f" ({k + 1})" * (body.key(k) != name) for k, name in enumerate(body.headings)]


def _could_serve(reading: Reading, column: Profile) -> bool:
    """As a category, a key to add up by, or a term. Names and descriptions stay out of the study."""
    if column.place in (reading.amount_column, reading.date_column) or not column.present:
        return False
    if column.place == reading.claim_column or words.says(words.EVENT, column.heading):
        cells = labels_of(reading.body, column.place)
        return len(set(cells) - {""}) < len(cells) - cells.count("")
    if column.numeric and column.rank > Rank.LABEL:
        return column.rank <= Rank.VAGUE
    labels = [cell for cell in labels_of(reading.body, column.place)[:: reading.body.stride] if cell != ""]
    few = len(set(labels)) <= min(_REPEATING * len(labels), MOST_CATEGORIES)
    return few and not words.says(words.PERSONAL, column.heading)


def _cells(reading: Reading, column: int, rows: Array, is_term: bool, needed: bool) -> list[Any]:
    """A column of money is kept as numbers, since only the file knows its decimal mark."""
    tell()
    if reading.timeline and column == reading.timeline.column:
        times, places = np.unique(reading.timeline.times[rows], return_inverse=True)
        written = [written_day(time) for time in times.tolist()]
        return [written[place] for place in _listed(places)]
    if reading.listing and column == reading.claim_column and not is_term:
        return [reading.listing.names[row] for row in _listed(rows)]
    cells, profile = plain_cells(reading.body, column), reading.columns[column]
    if is_term or (not needed and profile.numeric and profile.rank > Rank.LABEL):
        try:
            values = column_amounts(reading, column).values
        except ModelError:
            if is_term:
                raise
        else:
            # Text that does not say that there is no term stays, to be refused if the column is used.
            pairs = zip(_listed(values), cells, strict=True)
            cells = [x if math.isfinite(x) else "" if is_no_term(cell) else cell for x, cell in pairs]
    elif column == reading.claim_column:
        cells = claim_names(reading.body, column)
    elif words.says(words.EVENT, profile.heading):
        void = {0.0, "0", *filter(is_void, set(cells))}  # rows marked 0 or n/a are not one event
        cells = ["" if cell in void else cell for cell in cells]
    return [cells[i] for i in _listed(rows)]


def _lines(lines: list[str]) -> list[str] | None:
    return [line[:MAX_TEXT] for line in lines[:_MOST_LINES]] or None


def _listed(values: Array) -> list[Any]:
    """In pieces, so that no single call holds up other threads."""
    return [value for start in range(0, np.size(values), BATCH) for value in values[start : start + BATCH].tolist()]
