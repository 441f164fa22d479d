"""Finds the claims in a file, and accounts for every row that is not one.

This is the entry to the reader of claims, and `find_claims` runs its steps in order. Each step records what it finds in
a Reading. A step that cannot go on raises ModelError, or an Ambiguity if an answer from the user would settle the
matter. The caller then puts that answer in the Options, and starts again. The Body is the data rows of the chosen
tables, and a row's "reason" is CLAIM or why the row is left out.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from engine.core.parameters import LARGEST
from engine.errors import ModelError, quoted, within
from engine.files.claims import (
    bands,
    calendar,
    checks,
    flags,
    renumbering,
    repeats,
    roles,
    spills,
    terms,
    unused,
    valuations,
    wide,
    wording,
)
from engine.files.claims.choosing import Candidate, candidates_in, chosen_tables, split_into_tables
from engine.files.claims.findings import (
    BLANK,
    CLAIM,
    ERROR,
    MISDATED,
    NEGATIVE,
    TEXT,
    TOTAL,
    UNDATED,
    ZERO,
    Reading,
    column_amounts,
)
from engine.files.claims.options import ALL, Options
from engine.files.claims.pooling import check_pooling, totals_under_filter
from engine.files.claims.profiles import profiles
from engine.files.claims.units import check_units_and_currencies
from engine.files.tables.body import Body
from engine.files.tables.catastrophe import refuse_as_claims
from engine.files.tables.grid import MAX_ROWS
from engine.files.tables.layout import is_blank, is_value
from engine.files.tables.numbers import Amounts, is_error, is_nil, tidy
from engine.files.tables.opening import read_grids
from engine.numerics import Array

__all__ = ["Reading", "find_claims", "read_claims"]

_NOTE_ROWS = 20  # rows at the end of a sheet that are searched for notes


def read_claims(path: Path, options: Options) -> Reading:
    """Open a file and return the finished reading of its claims. Any error names the file."""
    with within(source=str(path)):
        reading = Reading(read_grids(path, options.decimal), options)
        find_claims(reading)
    return reading


def find_claims(reading: Reading) -> None:
    """Fill in a reading that has only its sheets and options. If this raises, the reading keeps what was found."""
    # Find the table, and check that it can be a list of claims.
    _find_body(reading)
    body = reading.body
    options = reading.options
    if options.bands:
        bands.read_bands(reading)
        assert reading.reasons is not None
        _read_footnotes(reading, reading.reasons)
        check_units_and_currencies(reading)
        return
    if spills.settle_spills(body, reading.columns, options):
        reading.columns = profiles(body)
    refuse_as_claims(body, options.accept)
    checks.check_grouped(body, reading.columns, options)
    reading.wide = wide.long_listing(body, reading.columns, options)
    if reading.wide:
        body = reading.body = reading.wide.body
        options = reading.wide.options
        reading.warnings += reading.wide.warnings
        reading.columns = profiles(body)
    options = reading.options = _with_implied_sums(options)

    # Read each row's amount and year.
    amount_column = _find_columns(reading)
    values = reading.row_amounts.values
    reading.totals = reading.wide.totals(values) if reading.wide else totals_under_filter(reading, amount_column)
    is_total = reading.totals.is_total
    if not reading.calendar and not reading.wide and options.date_column is None:
        # A subtotal over its rows can be their caption.
        reading.calendar = calendar.from_captions(body, amount_column, ~np.isnan(values) & ~is_total, options)
    if "reversed" in options.accept:
        values *= -1
    checks.check_signs(values[~is_total], options)
    checks.check_suffixes(body, amount_column, reading.row_amounts, options)
    reading.claim_column = _claim_column(reading, amount_column)
    if reading.claim_column is not None and not reading.wide:
        renumbering.unify_spellings(reading, reading.claim_column)
    if options.latest_by:
        _read_nil_valuations(reading, amount_column)
    _date_by_claim(reading)

    # Decide which rows are claims.
    reading.reasons, suspect_years = _classify_rows(reading, body.columns[amount_column])
    _check_count(reading, amount_column)
    _read_footnotes(reading, reading.reasons)
    under_the_title = np.arange(body.height) >= reading.rows(CLAIM)[0]
    spills.check_stray_numbers(body, amount_column, np.where(under_the_title & ~is_total, values, np.nan), options)
    checks.check_unread(body, amount_column, reading.rows(TEXT), reading.large_amount, options)
    check_pooling(reading, amount_column, reading.reasons)
    if suspect_years and reading.calendar and reading.date_column is not None:
        claim_years = np.where(reading.reasons == CLAIM, reading.calendar.years, 0)
        checks.check_old_dates(body, reading.date_column, claim_years, suspect_years, options)

    # Check whatever else in the file could change what the amounts mean.
    flags.add_flagged_limits(reading)
    unused.check_unused(reading)
    terms.settle_terms(reading)
    wording.check_not_movements(reading)
    wording.check_wording(reading)
    wording.check_date_heading(reading)


def _with_implied_sums(options: Options) -> Options:
    """Return the options with each claim's rows added up, if they are said to be its movements or its parts."""
    if options.part_column and not options.latest_by:
        raise ModelError("also needs the column of claim numbers: name that column with --latest-by", "part_column")
    sum_by = options.sum_by or options.latest_by
    if "movements" in options.accept:
        return replace(options, sum_by=sum_by, latest_by=None, valuation_column=None, part_column=None)
    return replace(options, sum_by=sum_by) if options.part_column else options


def _find_body(reading: Reading) -> None:
    """Choose the tables that hold the claims, and stack their rows as the reading's body."""

    def take(tables: Sequence[Candidate]) -> None:
        reading.body = Body([part for table in tables for part in table.parts])
        reading.columns = profiles(reading.body)
        reading.taken = tables

    reading.tables = reading.tables or candidates_in(reading.grids)
    take(chosen_tables(reading.grids, reading.tables, reading.options.sheet, reading.options.column))
    if reading.options.column == ALL:
        groups = roles.side_by_side(reading.body, list(reading.columns)) if len(reading.taken) == 1 else []
        if not groups:
            raise ModelError("has no separate lists of claims side by side, so choose a single column of amounts")
        take(split_into_tables(reading.taken[0], groups))


def _check_count(reading: Reading, amount_column: int) -> None:
    """Raise ModelError if there are too many claims, or none."""
    column = f"column {quoted(reading.body.headings[amount_column])}"
    count = reading.rows(CLAIM).size
    if count > MAX_ROWS:
        raise ModelError(f"{column} holds more than {MAX_ROWS:,} claims, which is the most that Tailsum can read")
    if count:
        return
    message = f"{column} holds no amounts above zero"
    if reading.rows(UNDATED).size:
        message += " with a date"
    errors = reading.rows(ERROR)
    if errors.size:
        message += f", and has spreadsheet errors such as {reading.body.columns[amount_column][errors[0]]}"
    raise ModelError(message)


def _read_footnotes(reading: Reading, reasons: Array) -> None:
    """Record the rows of prose under each sheet's last claim as footnotes, and give them the reason TEXT."""
    body = reading.body
    ends = {part.grid: end for part, end in zip(body.parts, body.starts[1:].tolist(), strict=True)}
    for grid, end in ends.items():
        for row in reversed(range(max(end - _NOTE_ROWS, 0), end)):
            if reasons[row] == CLAIM:
                break
            cells = [tidy(cell) for cell in body.row(row) if tidy(cell)]
            if len(cells) == 2 and " " in cells[0] and re.search(r"\d,\d{3}\b", ",".join(cells)):
                cells = [",".join(cells)]  # the comma of a number in the note has parted it
            is_prose = " " in "".join(cells) and not is_blank(cells) and not any(map(is_value, cells))
            if reasons[row] in (BLANK, TEXT) and is_prose:
                reading.footnotes.setdefault(grid, []).insert(0, ", ".join(cells))
                reasons[row] = TEXT


def _claim_column(reading: Reading, amount_column: int) -> int | None:
    """Return the column of the claims' numbers or references, if the user has named one or one can be found."""
    if reading.options.latest_by:
        return reading.body.column_named(reading.options.latest_by)
    if reading.options.valuation_column:
        raise ModelError(
            "also needs the column of claim numbers: name that column with --latest-by", "valuation_column"
        )
    headed = repeats.claim_column(reading.columns, (amount_column, reading.date_column))
    if headed is not None:
        return headed
    return valuations.unheaded_claim_column(reading.body, reading.columns, amount_column, reading.date_column)


def _read_nil_valuations(reading: Reading, amount_column: int) -> None:
    """Take "nil" or a dash for zero, since such a valuation replaces those before it."""
    cells = reading.body.columns[amount_column]
    empty_is_nil = "empty-is-nil" in reading.options.accept
    for row in np.flatnonzero(np.isnan(reading.row_amounts.values)).tolist():
        if is_nil(cells[row]) or (empty_is_nil and cells[row] == "" and not is_blank(reading.body.row(row))):
            reading.row_amounts.values[row] = 0


def _find_columns(reading: Reading) -> int:
    """Choose the columns of amounts and of dates, and read both. Return the index of the column of amounts."""
    body = reading.body
    options = reading.options
    sources = body.columns_named(options.column) if options.column and options.column != ALL else []
    reading.amount_column = sources[0] if sources else None
    if reading.wide:
        reading.date_column = reading.wide.date_column
    else:
        reading.date_column = roles.chosen_date_column(body, list(reading.columns), reading.amount_column, options)

    # A column to which the user has given another role cannot be the amounts.
    names = (
        options.threshold_column,
        options.sum_by,
        options.latest_by,
        options.valuation_column,
        options.status_column,
        options.part_column,
    )
    taken = [body.column_named(name) for name in names if name]
    if options.limit_column:
        taken += flags.limit_sources(body, options.limit_column)
    free = [column for column in reading.columns[: body.width] if column.index not in taken]
    if reading.wide:
        free = [column for column in free if column.index in reading.wide.measures]
    sources = sources or [roles.amount_column(body, free, reading.date_column)]
    reading.amount_sources = sources
    reading.amount_column = sources[0]

    if "apart" not in options.accept or any(body.names):
        for column in sources:
            checks.check_split_numbers(body, column)
    parts = [column_amounts(reading, column) for column in sources]
    reading.row_amounts = parts[0]
    if len(sources) > 1:
        reading.amount_column = _add_up(reading, parts)
    values = reading.row_amounts.values
    values[~(np.abs(values) < LARGEST)] = math.nan
    if reading.wide:
        reading.calendar = reading.wide.calendar
    elif reading.date_column is not None:
        reading.calendar = calendar.from_column(body, reading.date_column, options, ~np.isnan(values))
    return reading.amount_column


def _add_up(reading: Reading, parts: Sequence[Amounts]) -> int:
    """Make the sum of several columns the reading's amounts, add it to the body, and return the new column's index.

    An empty or nil part counts as 0. A part that cannot be read leaves its row with no amount.
    """
    body = reading.body
    stacked = np.array([part.values for part in parts])
    sums = np.where(np.isnan(stacked).all(axis=0), math.nan, np.nansum(stacked, axis=0))
    cells: list[Any] = ["" if math.isnan(value) else float(f"{value:.15g}") for value in sums.tolist()]
    for part, column in zip(parts, reading.amount_sources, strict=True):
        for row in np.flatnonzero(np.isnan(part.values)).tolist():
            cell = body.columns[column][row]
            if tidy(cell) and not is_nil(cell):
                cells[row] = cell
                sums[row] = math.nan
    currencies = {currency: rows for part in parts for currency, rows in part.currencies.items()}
    suffixed = sorted({row for part in parts for row in part.suffixed})
    marked = sorted({row for part in parts for row in part.marked})
    reading.row_amounts = Amounts(sums, currencies, suffixed, marked)
    return body.add(" + ".join(body.headings[k] for k in reading.amount_sources), cells, ())


def _date_by_claim(reading: Reading) -> None:
    """Give a row with no date, such as a recovery, the earliest year of the other rows of its claim."""
    column = reading.body.column_named(reading.options.sum_by) if reading.options.sum_by else reading.claim_column
    if column is None or not reading.calendar:
        return
    years = reading.calendar.years
    undated = (years == 0) & ~np.isnan(reading.row_amounts.values) & ~reading.totals.is_total
    if undated.any():
        years[undated] = repeats.earliest_years(repeats.claim_keys(reading.body, column), years)[undated]


def _classify_rows(reading: Reading, cells: Sequence[Any]) -> tuple[Array, list[int]]:
    """Return each row's reason, and the years that lie far from the others but could be true.

    `cells` are those of the column of amounts.
    """
    values = reading.row_amounts.values
    reasons = np.select([np.abs(values) <= 1 / LARGEST, values < 0], [ZERO, NEGATIVE], CLAIM).astype(np.int8)
    unread = [cells[i] for i in np.flatnonzero(np.isnan(values)).tolist()]
    reason_by_cell = {cell: _why_no_amount(cell) for cell in set(unread)}
    reasons[np.isnan(values)] = [reason_by_cell[cell] for cell in unread]
    reasons[reading.totals.is_total] = TOTAL
    if not reading.calendar:
        return reasons, []
    years = reading.calendar.years
    has_amount = (reasons == CLAIM) | (reasons == NEGATIVE)
    impossible_years, suspect_years = calendar.outlying(years[reasons == CLAIM])
    reasons[has_amount & (years == 0)] = UNDATED
    reasons[has_amount & np.isin(years, impossible_years)] = MISDATED
    return reasons, suspect_years


def _why_no_amount(cell: Any) -> int:
    """Return the reason for leaving out a row whose cell of amount is no number."""
    if is_error(cell):
        return ERROR
    return TEXT if tidy(cell) else BLANK
