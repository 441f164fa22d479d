"""Finds the claims in a file, and accounts for every row that is not one."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from engine.core.parameters import LARGEST
from engine.errors import ModelError, quoted, within
from engine.files.claims import calendar, doubts, flags, repeats, roles, spills, terms, unused, valuations, wording
from engine.files.claims.choosing import Candidate, candidates_in, chosen, unstacked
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
from engine.files.claims.options import ALL, NO_DATES, Options
from engine.files.claims.pooling import check_pooling
from engine.files.claims.profiles import profiles
from engine.files.tables.body import Body
from engine.files.tables.catastrophe import refuse_as_claims
from engine.files.tables.grid import MAX_ROWS
from engine.files.tables.layout import is_blank, is_value
from engine.files.tables.numbers import Amounts, is_error, is_nil, tidy
from engine.files.tables.opening import read_grids
from engine.files.tables.totals import totals_in
from engine.numerics import Array

__all__ = ["Reading", "find_claims", "read_claims"]

_NOTE_ROWS = 20  # at the end of a sheet, which are searched for notes


def read_claims(path: Path, options: Options) -> Reading:
    with within(source=str(path)):
        find_claims(reading := Reading(read_grids(path, options.decimal), options))
    return reading


def find_claims(reading: Reading) -> None:
    _find_body(reading)
    body, options = reading.body, reading.options
    if spills.settle_spills(body, reading.columns, options):
        reading.columns = profiles(body)
    refuse_as_claims(body, options.accept)
    doubts.check_grouped(body, reading.columns, options)
    amount = _find_columns(reading)
    values = reading.found.values
    reading.totals = totals_in(body, amount, values, reading.calendar.years if reading.calendar else None)
    if not reading.calendar and options.date_column is None:  # a subtotal over its rows can be their caption
        reading.calendar = calendar.from_captions(body, amount, ~np.isnan(values) & ~reading.totals.rows)
    if "reversed" in options.accept:
        values *= -1
    doubts.check_signs(values[~reading.totals.rows], options)
    doubts.check_suffixes(body, amount, reading.found, options)
    reading.claim_column = _claim_column(reading, amount)
    if options.latest_by:
        _read_nil_valuations(reading, amount)
    _date_by_claim(reading)
    reading.reasons, doubtful = _reasons(reading, body.columns[amount])
    _check_count(reading, amount)
    _read_footnotes(reading, reading.reasons)
    under_the_title = np.arange(body.height) >= reading.rows(CLAIM)[0]
    spills.check_stray_numbers(body, amount, np.where(under_the_title & ~reading.totals.rows, values, np.nan), options)
    doubts.check_unread(body, amount, reading.rows(TEXT), reading.large, options)
    check_pooling(reading, amount, reading.reasons)
    if doubtful and reading.calendar and reading.date_column is not None:
        years = reading.calendar.years * (reading.reasons == CLAIM)
        doubts.check_old_dates(body, reading.date_column, years, doubtful, options)
    flags.add_flagged_limits(reading)
    unused.check_unused(reading)
    terms.settle_terms(reading)
    wording.check_wording(reading)
    wording.check_date_heading(reading)


def _find_body(reading: Reading) -> None:
    def take(tables: Sequence[Candidate]) -> None:
        reading.body = Body([part for table in tables for part in table.parts])
        reading.taken, reading.columns = tables, profiles(reading.body)

    reading.tables = reading.tables or candidates_in(reading.grids)
    take(chosen(reading.grids, reading.tables, reading.options.sheet, reading.options.column))
    if reading.options.column == ALL:
        if len(reading.taken) > 1 or not (across := roles.side_by_side(reading.body, list(reading.columns))):
            raise ModelError("has no columns of claims side by side")
        take(unstacked(reading.taken[0], across))


def _check_count(reading: Reading, amount: int) -> None:
    column, count = f"column {quoted(reading.body.headings[amount])}", reading.rows(CLAIM).size
    if count > MAX_ROWS:
        raise ModelError(f"{column} holds more than {MAX_ROWS:,} claims")
    if not count:
        errors = "".join(f", and errors such as {reading.body.columns[amount][i]}" for i in reading.rows(ERROR)[:1])
        raise ModelError(
            f"{column} holds no amounts above zero{' with a date' * bool(reading.rows(UNDATED).size)}{errors}"
        )


def _read_footnotes(reading: Reading, reasons: Array) -> None:
    """Keep the rows of words under each sheet's last claim, and give them as text and not as blank."""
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


def _claim_column(reading: Reading, amount: int) -> int | None:
    if reading.options.latest_by:
        return reading.body.named(reading.options.latest_by)
    if reading.options.valuation_column:
        raise ModelError("needs the column that names a claim: give --latest-by as well", "valuation_column")
    taken = (amount, reading.date_column)
    headed = repeats.claim_column(reading.columns, taken)
    return valuations.unheaded_claim_column(reading.body, reading.columns, taken) if headed is None else headed


def _read_nil_valuations(reading: Reading, amount: int) -> None:
    """Take "nil" or a dash for zero, since such a valuation replaces those before it."""
    cells = reading.body.columns[amount]
    empty_is_nil = "empty-is-nil" in reading.options.accept
    for row in np.flatnonzero(np.isnan(reading.found.values)).tolist():
        if is_nil(cells[row]) or (empty_is_nil and cells[row] == "" and not is_blank(reading.body.row(row))):
            reading.found.values[row] = 0


def _find_columns(reading: Reading) -> int:
    """The amounts and the years."""
    body, options = reading.body, reading.options
    added = _named_amounts(body, options.column or "") if options.column not in (None, "", ALL) else []
    reading.amount_column = added[0] if added else None
    if options.date_column is None:
        reading.date_column = roles.date_column(body, list(reading.columns), reading.amount_column, options.date_order)
    elif options.date_column != NO_DATES:
        reading.date_column = body.named(options.date_column, "date column")
    names = (options.threshold_column, options.sum_by, options.latest_by, options.valuation_column)
    taken = [body.named(name) for name in names if name]
    taken += flags.limit_sources(body, options.limit_column) if options.limit_column else []
    free = [column for column in reading.columns[: body.width] if column.place not in taken]
    reading.added = added = added or [roles.amount_column(body, free, reading.date_column)]
    reading.amount_column = added[0]
    for column in added if "apart" not in options.accept or any(body.names) else ():
        doubts.check_split_numbers(body, column)
    parts = [column_amounts(reading, column) for column in added]
    reading.found = parts[0]
    if len(added) > 1:
        reading.amount_column = _add_up(reading, parts)
    values = reading.found.values
    values[~(np.abs(values) < LARGEST)] = math.nan
    if reading.date_column is not None:
        reading.calendar = calendar.from_column(body, reading.date_column, options.date_order, ~np.isnan(values))
    return reading.amount_column


def _named_amounts(body: Body, name: str) -> list[int]:
    """One column, or several joined by plus signs."""
    if "+" in name:
        with suppress(ModelError):
            return [body.named(name)]
    return [body.named(part) for part in name.split("+")]


def _add_up(reading: Reading, parts: Sequence[Amounts]) -> int:
    """As a further column. An empty part is nothing, and one that cannot be read spoils its row."""
    body, stacked = reading.body, np.array([part.values for part in parts])
    sums = np.where(np.isnan(stacked).all(axis=0), math.nan, np.nansum(stacked, axis=0))
    cells: list[Any] = ["" if math.isnan(value) else float(f"{value:.15g}") for value in sums.tolist()]
    for part, column in zip(parts, reading.added, strict=True):
        for row in np.flatnonzero(np.isnan(part.values)).tolist():
            if tidy(cell := body.columns[column][row]) and not is_nil(cell):
                cells[row], sums[row] = cell, math.nan
    moneys = {money: rows for part in parts for money, rows in part.currencies.items()}
    suffixed, marked = (sorted({row for part in parts for row in getattr(part, key)}) for key in ("suffixed", "marked"))
    reading.found = Amounts(sums, moneys, suffixed, marked)
    return body.add(" + ".join(body.headings[k] for k in reading.added), cells, ())


def _date_by_claim(reading: Reading) -> None:
    """A row with no date, such as a recovery, takes the earliest year of the other rows of its claim."""
    column = reading.body.named(reading.options.sum_by) if reading.options.sum_by else reading.claim_column
    if column is None or not reading.calendar:
        return
    years = reading.calendar.years
    if (undated := (years == 0) & ~np.isnan(reading.found.values) & ~reading.totals.rows).any():
        years[undated] = repeats.earliest_years(repeats.claim_keys(reading.body, column), years)[undated]


def _reasons(reading: Reading, cells: Sequence[Any]) -> tuple[Array, list[int]]:
    """Also the years that lie far from the others, but could be true."""
    values, doubtful = reading.found.values, list[int]()
    reasons = np.select([np.abs(values) <= 1 / LARGEST, values < 0], [ZERO, NEGATIVE], CLAIM).astype(np.int8)
    others = [cells[i] for i in np.flatnonzero(np.isnan(values)).tolist()]
    kinds = {cell: ERROR if is_error(cell) else TEXT if tidy(cell) else BLANK for cell in set(others)}
    reasons[np.isnan(values)] = [kinds[cell] for cell in others]
    reasons[reading.totals.rows] = TOTAL
    if reading.calendar:
        years, counted = reading.calendar.years, (reasons == CLAIM) | (reasons == NEGATIVE)
        false, doubtful = calendar.outlying(years[reasons == CLAIM])
        reasons[counted & (years == 0)] = UNDATED
        reasons[counted & np.isin(years, false)] = MISDATED
    return reasons, doubtful
