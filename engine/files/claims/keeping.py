"""Turns a finished reading of a claims file into the [risk.claims] table that a study keeps.

The study holds the claims themselves, so that it does not depend on the file. Beside the amounts and years it keeps the
columns that are in use, and others by which the user may later filter, split, add up or match the claims. Names and
descriptions stay out. A Reading is the record of the file's columns and of what became of each row. A "term" is a
policy limit or a threshold, and a "valuation" is one of several estimates of the same claim at different dates.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.analyses.fitting.columns import MOST_CATEGORIES, label, matching
from engine.analyses.fitting.status import says_open
from engine.core.frozen import FrozenTable
from engine.core.parameters import MAX_TEXT
from engine.core.progress import report_progress
from engine.errors import ModelError
from engine.files.claims import words
from engine.files.claims.account import account, nil_years
from engine.files.claims.findings import CLAIM, COPY, NEGATIVE, REASONS, BandEntries, Reading, column_amounts
from engine.files.claims.labels import claim_names, is_no_term, labels_of, plain_cells
from engine.files.claims.profiles import Profile, Rank
from engine.files.claims.roles import years_agree
from engine.files.claims.valuations import in_order
from engine.files.claims.warnings import warnings
from engine.files.tables.dates import year_of
from engine.files.tables.days import written_days
from engine.files.tables.grid import BATCH
from engine.files.tables.numbers import is_void
from engine.numerics import Array

_MAX_SPARE_CELLS = 3_000_000  # in columns that are not in use, so that a study stays quick to save and open
_MOST_NAMED_CLAIMS = 100_000  # whose numbers are kept only to compare studies; more would slow saving and opening
_MAX_DISTINCT_SHARE = 0.8  # different values for each row: a column with more is not one of categories
_MAX_LINES = 40  # that are kept of the account, and of the warnings
_LONGEST_NAME = 200  # characters that are kept of a file's name or of a heading


def claims_table(reading: Reading, source: str) -> FrozenTable:
    """Return the study's table of these claims, with the choices made in reading them. `source` names the file."""
    options = reading.options
    settled = {key: getattr(options, key) for key in ("first_year", "last_year", "threshold", "limit")}
    table = _table_of_bands(reading, reading.bands) if reading.bands else _table_of_claims(reading)
    names = column_names(reading)
    described = {
        "source": source[:_LONGEST_NAME],
        "account": _shortened_lines(table.pop("account")),
        "warnings": _shortened_lines(warnings(reading)),
        "where": {names[column]: _filter_values(reading, column) for column in reading.where} or None,
    }
    return FrozenTable(described | table | {key: value for key, value in settled.items() if value})


def _table_of_bands(reading: Reading, bands: BandEntries) -> dict[str, Any]:
    """Return the account and the keys that hold claims in bands."""
    names = column_names(reading)
    cells = {names[column]: plain_cells(reading.body, column) for column in bands.categories}
    return {
        "account": account(reading),
        "bands": True,
        "amounts": bands.lower.tolist(),
        "upper_ends": bands.upper.tolist(),
        "counts": bands.counts.astype(int).tolist(),
        "years": None if bands.years is None else bands.years.tolist(),
        "columns": {name: [column[row] for row in bands.rows.tolist()] for name, column in cells.items()} or None,
    }


def _table_of_claims(reading: Reading) -> dict[str, Any]:
    """Return the account and the keys that hold single claims: their amounts, their years and the columns kept."""
    options = reading.options
    used = _used_columns(reading)
    terms = [used[key] for key in ("threshold_column", "limit_column") if key in used]
    needed = {*used.values(), *reading.where}
    if options.split_by:
        needed.add(reading.body.column_named(options.split_by))
    rows = _kept_rows(reading)
    spare = [column for column in reading.columns if _could_serve(reading, column)]
    spare.sort(key=lambda column: (not _may_be_status(column), column.numeric))
    affordable = {column.index for column in spare[: _MAX_SPARE_CELLS // rows.size]}
    kept = sorted(needed | _valuation_columns(reading) | affordable)
    lines = account(reading)
    if kept:
        # Negative rows stay in the study, since they count if the rows are later added up by some column.
        lines = [line for line in lines if f"as {REASONS[NEGATIVE]}:" not in line]
    else:
        rows = reading.rows(CLAIM)
    names = column_names(reading)
    table: dict[str, Any] = {
        "account": lines,
        **{key: names[column] for key, column in used.items()},
        "amounts": _as_list(reading.row_amounts.values[rows]),
        "columns": {names[k]: _kept_cells(reading, k, rows, k in terms, k in needed) for k in kept} or None,
    }
    if reading.claim_column in kept and reading.listing is None and not options.sum_by:
        table["claim_column"] = names[reading.claim_column or 0]
    if reading.currency_column in kept and "currencies" not in options.accept:
        table["currency_column"] = names[reading.currency_column or 0]
    if reading.calendar:
        years = reading.calendar.years[rows]
        table |= {"years": _as_list(years), "last_month": reading.calendar.last_month(int(years.max()))}
        table |= _observed_period(reading, int(years.min()), int(years.max()))
    return table


def _used_columns(reading: Reading) -> dict[str, int]:
    """Return the index of each column in use, by the key of the study that names it."""
    keys = ("latest_by", "status_column", "sum_by", "threshold_column", "limit_column")
    used = {key: reading.body.column_named(name) for key in keys if (name := getattr(reading.options, key))}
    inferred = {key: getattr(reading, key) for key in ("threshold_column", "limit_column", "part_column")}
    used |= {key: column for key, column in inferred.items() if column is not None}
    timeline = reading.timeline
    if "latest_by" in used and timeline and timeline.column is not None:
        # The triangles would take a year to date for a year end. The rows are kept in order of time, which is enough
        # to find the last valuations unless the rows of one date are to be added up or filtered.
        needs_dates = used.keys() & {"sum_by", "part_column"} or timeline.column in reading.where
        if needs_dates or not timeline.part_year:
            used["valuation_column"] = timeline.column
    return used


def _kept_rows(reading: Reading) -> Array:
    """Return the rows for the study. However valuations were read, all are kept, so that the last can be chosen."""
    if reading.listing is None:
        return reading.rows(CLAIM, NEGATIVE)
    rows = np.setdiff1d(reading.listing.rows, reading.rows(COPY), assume_unique=True)
    return in_order(reading.listing, reading.timeline, rows) if reading.timeline else rows


def _valuation_columns(reading: Reading) -> set[int]:
    """Return the columns that are needed to choose each claim's last valuation, if the rows seem to be valuations."""
    if reading.listing is None or reading.timeline is None or reading.timeline.column is None:
        return set()
    return {reading.listing.claim_column, reading.timeline.column} if reading.timeline.are_valuations else set()


def _may_be_status(column: Profile) -> bool:
    """Return whether a column may say which claims are open, by its heading or by its cells."""
    by_cells = any(says_open(cell) for cell in set(column.cells) if isinstance(cell, str))
    return by_cells or words.says(words.STATUS, column.heading)


def _filter_values(reading: Reading, column: int) -> list[Any]:
    """Return the values of the filter on this column, written as the column is kept."""
    if reading.timeline is None or column != reading.timeline.column:
        return reading.where[column]
    times = reading.timeline.times[matching(plain_cells(reading.body, column), reading.where[column])]
    return written_days(np.unique(times))


def _observed_period(reading: Reading, first: int, last: int) -> dict[str, int]:
    """Return "first_year" and "last_year" where they differ from the `first` and `last` years of the claims.

    Years that are listed with no claims widen the period, and a filter on the years themselves sets it.
    """
    filters = reading.where.items()
    chosen = [year_of(value) or 0 for k, values in filters if _gives_the_years(reading, k) for value in values]
    years = chosen if chosen and all(chosen) else [first, last, *nil_years(reading)]
    period = {}
    if min(years) != first:
        period["first_year"] = min(years)
    if max(years) != last:
        period["last_year"] = max(years)
    return period


def _gives_the_years(reading: Reading, column: int) -> bool:
    """Return whether this column holds the same years as the column of dates."""
    if reading.date_column is None or not reading.columns[column].holds_dates:
        return False
    return years_agree(reading.columns[reading.date_column], reading.columns[column])


def column_names(reading: Reading) -> list[str]:
    """Return the name of each column in the study: its heading, followed by its number if that heading repeats."""
    names = []
    for k, heading in enumerate(reading.body.headings):
        number = "" if reading.body.unique_name(k) == heading else f" ({k + 1})"
        names.append(heading[:_LONGEST_NAME] + number)
    return names


def _could_serve(reading: Reading, column: Profile) -> bool:
    """Return whether a column is worth keeping as a category, as a key to add the rows up by, or as a term."""
    if column.index in (reading.amount_column, reading.date_column):
        return False
    if not column.filled:  # in which Open does not count, since it may stand for a missing amount
        return _may_be_status(column) and any(column.cells)
    if column.index == reading.claim_column or words.says(words.EVENT, column.heading):
        cells = labels_of(reading.body, column.index)
        some_repeat = len(set(cells) - {""}) < len(cells) - cells.count("")
        return some_repeat or (column.index == reading.claim_column and _could_follow_claims(cells))
    if column.numeric and column.rank > Rank.LABEL:
        return column.rank <= Rank.VAGUE
    labels = [cell for cell in labels_of(reading.body, column.index)[:: reading.body.stride] if cell != ""]
    few = len(set(labels)) <= min(_MAX_DISTINCT_SHARE * len(labels), MOST_CATEGORIES)
    return few and not words.says(words.PERSONAL, column.heading)


def _could_follow_claims(names: Sequence[Any]) -> bool:
    """Return whether claim numbers that never repeat are worth keeping, to match the claims with a later file's.

    Numbers that only count the rows are not, since they would match different claims.
    """
    counts_rows = all(label(name) == str(row) for row, name in enumerate(names, 1))
    return len(names) <= _MOST_NAMED_CLAIMS and not counts_rows


def _kept_cells(reading: Reading, column: int, rows: Array, is_term: bool, needed: bool) -> list[Any]:
    """Return a column's cells in these rows, as the study keeps them. `needed` says that the column is in use.

    A column of money is kept as numbers, since only the file knows its decimal mark.
    """
    report_progress()
    if reading.timeline and column == reading.timeline.column:
        return written_days(reading.timeline.times[rows])
    if reading.listing and column == reading.claim_column and not is_term:
        return [reading.listing.names[row] for row in _as_list(rows)]
    cells = plain_cells(reading.body, column)
    profile = reading.columns[column]
    if is_term or (not needed and profile.numeric and profile.rank > Rank.LABEL):
        try:
            values = column_amounts(reading, column).values
        except ModelError:
            if is_term:
                raise
        else:
            pairs = zip(_as_list(values), cells, strict=True)
            cells = [value if math.isfinite(value) else _kept_text(cell) for value, cell in pairs]
    elif column == reading.claim_column:
        cells = claim_names(reading.body, column)
    elif words.says(words.EVENT, profile.heading):
        void = {0.0, "0", *filter(is_void, set(cells))}  # rows marked 0 or n/a are not one event
        cells = ["" if cell in void else cell for cell in cells]
    return [cells[i] for i in _as_list(rows)]


def _kept_text(cell: str | float) -> str | float:
    """Return a cell such as "unlimited" as empty. Other text stays, to be refused if its column is used as a term."""
    return "" if is_no_term(cell) else cell


def _shortened_lines(lines: list[str]) -> list[str] | None:
    """Return as much of these lines as a study keeps, or None if there are none."""
    return [line[:MAX_TEXT] for line in lines[:_MAX_LINES]] or None


def _as_list(values: Array) -> list[Any]:
    """Return an array as a list. It is converted in pieces, so that no single call holds up other threads."""
    return [value for start in range(0, np.size(values), BATCH) for value in values[start : start + BATCH].tolist()]
