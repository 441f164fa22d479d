"""Finds the claims in a file, and accounts for every row that is not one."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from engine.analyses.fitting.columns import matching
from engine.core.parameters import LARGEST
from engine.errors import ModelError, quoted, within
from engine.files.claims import calendar, currencies, doubts, repeats, roles, spills, words
from engine.files.claims.calendar import Calendar
from engine.files.claims.choosing import Candidate, candidates_in, chosen, unstacked
from engine.files.claims.options import ALL, NO_DATES, Options
from engine.files.claims.profiles import Profile, profiles
from engine.files.tables.body import Body
from engine.files.tables.catastrophe import refuse_as_claims
from engine.files.tables.grid import MAX_ROWS, Grid
from engine.files.tables.layout import is_blank
from engine.files.tables.numbers import Amounts, amounts_of, is_error, is_nil, tidy
from engine.files.tables.opening import read_grids
from engine.files.tables.preview import TITLE
from engine.files.tables.totals import Totals, totals_in
from engine.numerics import Array

# Why a row of the body is left out. These names are keys of the command line's JSON.
REASONS = (
    "",
    "blank",
    "text",
    "a cell error",
    "zero",
    "negative",
    "a total",
    "having no date",
    "having a false date",
    "a copy",
)
CLAIM, BLANK, TEXT, ERROR, ZERO, NEGATIVE, TOTAL, UNDATED, MISDATED, COPY = range(len(REASONS))
ELSEWHERE = "another table"
_LARGEST = 10  # claims, or a fifth of them if that is fewer but at least three, count as the largest


@dataclass(eq=False)
class Reading:
    """It fills as the work goes on, so that what was found can be shown beside a question.

    `reasons` has a place in REASONS for each row of the `body`, and `where` the filter by the columns' places.
    """

    grids: Sequence[Grid]
    options: Options
    tables: Sequence[Candidate] = ()
    taken: Sequence[Candidate] = ()
    body: Body = field(init=False)
    columns: Sequence[Profile] = ()
    amount_column: int | None = None
    added: Sequence[int] = ()
    date_column: int | None = None
    claim_column: int | None = None
    currency_column: int | None = None
    found: Amounts = field(init=False)
    calendar: Calendar | None = None
    totals: Totals = field(init=False)
    reasons: Array | None = None
    filtered: Array = field(default_factory=lambda: np.empty(0, dtype=int))  # rows that fail `where`
    where: dict[int, list[str]] = field(default_factory=dict)

    def rows(self, *reasons: int) -> Array:
        assert self.reasons is not None
        return np.flatnonzero(np.any([self.reasons == reason for reason in reasons], axis=0))

    @property
    def amounts(self) -> Array:
        return self.found.values[self.rows(CLAIM)]

    @property
    def years(self) -> Array | None:
        return self.calendar.years[self.rows(CLAIM)] if self.calendar else None

    @property
    def large(self) -> float:
        """The least of the largest claims."""
        amounts = self.amounts
        rank = min(max(min(amounts.size // 5, _LARGEST), 3), amounts.size)
        return float(np.partition(amounts, -rank)[-rank]) if rank else 0.0

    def outside(self) -> Iterator[tuple[Grid, str, Array]]:
        """The rows of the sheets in use that belong to no part of the body, by their places in the grid."""
        for grid in dict.fromkeys(part.grid for part in self.body.parts):
            own = [part for part in self.body.parts if part.grid is grid]
            free = np.ones(grid.height, dtype=bool)
            for part in own:
                free[(part.heads or part.rows).start : part.rows.stop] = False
            others = [p for table in self.tables if table.grid is grid and table not in self.taken for p in table.parts]
            elsewhere = np.zeros(grid.height, dtype=bool)
            for part in (part for part in others if part.rows.start > own[0].rows.start or len(part.rows) > _LARGEST):
                elsewhere[(part.heads or part.rows).start : part.rows.stop] = True
            titles = [i for i in np.flatnonzero(free & ~elsewhere).tolist() if not is_blank(grid.row(i))]
            yield grid, TITLE, np.array(titles, dtype=int)
            yield grid, ELSEWHERE, np.flatnonzero(elsewhere)

    def left_out(self) -> dict[str, dict[str, Array]]:
        """For each sheet and reason, the numbers of the rows. A recovery that is added to its claim is not left out."""
        found: dict[str, dict[str, Array]] = {name: {} for name in self.body.sheets}
        sheets = np.array([self.body.sheets.index(part.grid.name) for part in self.body.parts])
        for reason in (k for k in range(1, len(REASONS)) if k != NEGATIVE or not self.options.sum_by):
            rows = self.rows(reason)
            owners = sheets[self.body.part_of(rows)]
            for sheet in np.unique(owners).tolist():
                found[self.body.sheets[sheet]][REASONS[reason]] = self.body.numbers(rows[owners == sheet])
        for grid, why, rows in self.outside():
            found[grid.name] |= {why: grid.number(rows)} if rows.size else {}
        return found


def read_claims(path: Path, options: Options) -> Reading:
    with within(source=str(path)):
        find_claims(reading := Reading(read_grids(path, options.decimal), options))
    return reading


def find_claims(reading: Reading) -> None:
    _find_body(reading)
    body, options = reading.body, reading.options
    refuse_as_claims(body, options.accept)
    if spills.settle_spills(body, reading.columns, options):
        reading.columns = profiles(body)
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
    reading.claim_column = repeats.claim_column(reading.columns, (amount, reading.date_column))
    _date_by_claim(reading)
    reading.reasons, doubtful = _reasons(reading, body.columns[amount])
    spills.check_stray_numbers(body, amount, ~np.isnan(values) & ~reading.totals.rows, options)
    _check_count(reading, amount)
    doubts.check_unread(body, amount, reading.rows(TEXT), reading.large, options)
    _check_pooling(reading, amount, reading.reasons)
    if doubtful and reading.calendar and reading.date_column is not None:
        years = reading.calendar.years * (reading.reasons == CLAIM)
        doubts.check_old_dates(body, reading.date_column, years, doubtful, options)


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


def _check_pooling(reading: Reading, amount: int, reasons: Array) -> None:
    """Whether the rows that pass the filter can be taken together, each as a claim."""
    body, options, values = reading.body, reading.options, reading.found.values
    counted, passing = np.isin(reasons, (CLAIM, NEGATIVE)), _filter(reading)
    kept, reading.filtered = counted & passing, np.flatnonzero(counted & ~passing)
    if not words.names_a_currency(body.headings[amount]):
        reading.currency_column = currencies.currency_column(reading.columns)
    currencies.check_currencies(body, reading.found, reading.currency_column, kept, options)
    currencies.check_formats(body, reading.added, options)
    if (column := reading.claim_column) is None:
        return
    if "copies" in options.accept:
        reasons[repeats.copies_among(body, column, np.flatnonzero(kept), values)] = COPY
    if not options.sum_by and "repeats" not in options.accept:
        rows, years = np.flatnonzero(kept & (reasons != COPY)), reading.calendar.years if reading.calendar else None
        repeats.check_repeats(body, reading.columns, column, rows, values, years)


def _find_columns(reading: Reading) -> int:
    """The amounts and the years."""
    body, options = reading.body, reading.options
    added = _named_amounts(body, options.column or "") if options.column not in (None, "", ALL) else []
    reading.amount_column = added[0] if added else None
    if options.date_column is None:
        reading.date_column = roles.date_column(body, list(reading.columns), reading.amount_column, options.date_order)
    elif options.date_column != NO_DATES:
        reading.date_column = body.named(options.date_column, "date column")
    terms = [body.named(name) for name in (options.threshold_column, options.limit_column, options.sum_by) if name]
    free = [column for column in reading.columns[: body.width] if column.place not in terms]
    reading.added = added = added or [roles.amount_column(body, free, reading.date_column)]
    reading.amount_column = added[0]
    for column in added if "apart" not in options.accept else ():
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


def column_amounts(reading: Reading, column: int) -> Amounts:
    body, separator = reading.body, reading.body.parts[0].grid.separator
    cells = body.columns[column] if column in reading.added else body.unmerged(column)
    return amounts_of(cells, reading.options.decimal, separator == ",", body.row_name)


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
        keys = repeats.claim_keys(reading.body, column)
        earliest = np.full(keys.max() + 1, none := years.max() + 1)
        np.minimum.at(earliest, keys[years > 0], years[years > 0])
        years[undated] = earliest[keys[undated]] % none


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


def _filter(reading: Reading) -> Array:
    body, kept = reading.body, np.ones(reading.body.height, dtype=bool)
    for condition in reading.options.where:
        name, equals, value = condition.partition("=")
        if not equals:
            raise ModelError(f"must be COLUMN=VALUE, not {quoted(condition)}", "where")
        with within("where"):
            reading.where.setdefault(body.named(name), []).append(tidy(value))
    for column, wanted in reading.where.items():
        with within("where", body.headings[column]):
            kept &= matching(plain_cells(body, column), wanted)
    return kept


def labels_of(body: Body, column: int) -> list[Any]:
    """Filled down where they are written once. A column of events or of terms is empty because there is none."""
    sparse = words.says(words.EVENT, body.headings[column]) or words.says(words.OTHER, body.headings[column])
    return body.unmerged(column) if sparse else body.labels(column)


def plain_cells(body: Body, column: int) -> list[str | float]:
    """As a study can hold them: numbers of a workbook as they are, and all else as tidy text."""
    cells = labels_of(body, column)
    plain = {cell: cell if type(cell) is float and math.isfinite(cell) else tidy(cell)[:200] for cell in set(cells)}
    return [plain[cell] for cell in cells]
