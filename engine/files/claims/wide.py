"""Turns a wide listing, with a column for each valuation, into a long one, with a row for each.

The rest of the reader then takes it for any other listing of valuations, and the study keeps it so. `wide_columns.py`
finds the dated columns and groups them by "measure", such as Incurred, Paid or Status. `reading.py` calls
`long_listing`, which asks first unless the headings leave no doubt that each cell is a claim's value at that date.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analyses.fitting.columns import groups
from engine.errors import ModelError, quoted
from engine.files.claims import calendar, checks, currencies, repeats, roles, words
from engine.files.claims.labels import claim_names, labels_of
from engine.files.claims.options import ALL, Options, accepting
from engine.files.claims.profiles import Profile, Rank, profiles
from engine.files.claims.valuations import before_loss, far_below_first, look_like_movements
from engine.files.claims.wide_cells import DatedCells, column_of_measures, rows_of_claims, valuations_among
from engine.files.claims.wide_columns import (
    WideColumns,
    age_in_months,
    are_details_of_a_total,
    are_of_the_same_claims,
    continues_the_years,
    is_current_reserve,
    is_later_valuation,
    reserves_beside,
    valuation_times,
    wide_columns,
)
from engine.files.claims.words import says
from engine.files.tables.body import Body, Rearranged, column_number
from engine.files.tables.days import LEAST_DATE, written_day
from engine.files.tables.grid import MAX_ROWS, Ambiguity
from engine.files.tables.numbers import tidy
from engine.files.tables.totals import Totals, totals_in
from engine.numerics import Array

# The headings of the columns that are added to the file's own.
_VALUATION_DATE = "Valuation date"
_ROW = "Row of the file"
_MOST_OFFERED = 3  # other columns of amounts, as answers to a question
# A share of the steps from one column to the next. Yearly payments fall at about half of them, and a total paid so far
# falls only with a recovery.
_MOST_FALLS_IN_PAID = 1 / 3
_AS_VALUATIONS = accepting("Yes, take each claim's last valuation", "valuations")  # the answer that reads every column
# The options that name a column, which may be by its number in the file.
_NAMING_A_COLUMN = ("sum_by", "threshold_column", "limit_column", "status_column", "part_column", "split_by")


@dataclass(frozen=True, eq=False)
class LongListing:
    """A wide listing that has been given a row for each valuation. Columns are indices into `body`."""

    body: Rearranged  # the file's fixed columns, the date of each valuation, and a column for each measure
    options: Options  # the user's, with the columns of claims and of valuation dates named
    measures: Sequence[int]  # the columns that could hold the amounts
    date_column: int | None
    calendar: calendar.Calendar | None
    note: str  # tells the user how the columns were understood
    warnings: Sequence[str]  # about the columns of amounts that are passed over
    claims: Rearranged  # the fixed columns alone, with a row for each claim
    claim_of: Array  # for each row of the body, its row among the `claims`

    def totals(self, values: Array) -> Totals:
        """Return the valuations that belong to rows of totals. Such a row adds up the claims in every column."""
        has_amount = np.bincount(self.claim_of, ~np.isnan(values)) > 0
        sums = np.where(has_amount, np.bincount(self.claim_of, np.nan_to_num(values)), np.nan)
        last = np.flatnonzero(np.diff(self.claim_of, append=-1))
        found = totals_in(self.claims, self.claims.width, sums, self.calendar.years[last] if self.calendar else None)
        lists = (last[rows].tolist() for rows in (found.unnamed, found.unreconciled, found.footer))
        return Totals(found.is_total[self.claim_of], next(lists), next(lists), next(lists), last[found.odd])


def long_listing(body: Body, columns: Sequence[Profile], options: Options) -> LongListing | None:
    """Return the table with a row for each valuation, or None if it is not wide or one of its columns is to be read."""
    found = wide_columns(columns[: body.width])
    if found is None or (options.column and not _names_measures(body, options.column)):
        return None
    is_asked_for = options.latest_by or options.column or "valuations" in options.accept
    if not is_asked_for and are_details_of_a_total(found, columns):
        return None
    checks.check_split_numbers(body, found.headings[0].column)
    currencies.check_formats(body, [heading.column for heading in found.main.headings], options)

    claim_column = _claim_column(body, found, options)
    naming_column = column_of_measures(body, found, claim_column)
    fixed = [column.index for column in found.fixed if column.index != naming_column]
    first_rows, rows_by_measure = rows_of_claims(body, naming_column, claim_column)
    claims = Rearranged(body, first_rows)
    for k in fixed:
        is_category = not (columns[k].holds_dates or columns[k].numeric or k == claim_column)
        cells = labels_of(body, k) if is_category else body.unmerged(k)
        claims.take(body.headings[k], _picked(cells, first_rows), body.names[k], [k])
    options = _by_headings(body, options)
    claim_profiles = profiles(claims)
    date_column = roles.chosen_date_column(claims, claim_profiles, claims.width, options)
    years = _loss_years(claims, date_column, options)
    loss_dates = None if date_column is None else claim_profiles[date_column]
    times = valuation_times(found, years.years if years else None, loss_dates, options)
    used = (claim_column, None if date_column is None else fixed[date_column])
    others = _other_amounts(body, found, times, used, options)
    found = replace(found, measures=[m for m in found.measures if any(h.column not in others for h in m.headings)])
    table = DatedCells(body, found, {h.column: times[h.column] for h in found.headings}, first_rows, rows_by_measure)
    _check_is_wanted(body, found, table, columns, others, date_column is not None, options)
    warnings = [
        f"The column {quoted(body.headings[k])} is not read as a valuation of {quoted(found.main.name)}. If it is a "
        "later valuation, the claim amounts are out of date: give it a heading like the others, with its date."
        for k in others[:_MOST_OFFERED]
    ]

    is_early = np.zeros(table.times.shape, dtype=bool)
    if date_column is not None and years and not found.by_age:
        is_early = before_loss(table.times, claims.columns[date_column], years.years, options.date_order)
    claim_of, date_of = np.nonzero(valuations_among(claims, table, is_early, found.by_age and bool(years), options))
    if claim_of.size > MAX_ROWS:
        raise ModelError(f"has {claim_of.size:,} valuations, but Tailsum can read at most {MAX_ROWS:,}")

    long = Rearranged(body, first_rows[claim_of])
    own_column = None if claim_column is None else fixed.index(claim_column)
    names, own_column = _claim_names(claims, own_column, years, options)
    for position, k in enumerate(fixed):
        cells = names if position == own_column else claims.columns[position]
        long.take(body.headings[k], _picked(cells, claim_of), body.names[k], [k])
    if own_column is None:
        own_column = _add_column(long, _ROW, _picked(names, claim_of), [])
    distinct, codes = np.unique(table.times[claim_of, date_of], return_inverse=True)
    dates = _picked([tidy(written_day(time)).removesuffix(".0") for time in distinct.tolist()], codes)
    valuation_column = _add_column(long, _VALUATION_DATE, dates, [])
    measures = []
    for series in table.series:
        column = _add_column(long, series.name, series.cells[claim_of, date_of].tolist(), series.columns)
        if series.is_of_claims:
            measures.append(column)
    options = replace(
        options, latest_by=long.unique_name(own_column), valuation_column=long.unique_name(valuation_column)
    )
    if years:
        years = replace(years, years=years.years[claim_of])
    note = _note(body, found, bool(years))
    return LongListing(long, options, measures, date_column, years, note, warnings, claims, claim_of)


def _picked(cells: Sequence[Any], rows: Array) -> list[Any]:
    return list(map(list(cells).__getitem__, rows.tolist()))


def _add_column(long: Rearranged, heading: str, cells: Sequence[Any], columns: Sequence[int]) -> int:
    """Add a column to the long table under a heading that no other has, and return its index."""
    if heading.casefold() in map(str.casefold, long.headings):
        heading += " at each valuation"
    return long.take(heading, cells, [heading], columns)


def _names_measures(body: Body, name: str) -> bool:
    """Return whether the user's amounts are measures, such as "Incurred", and not columns of the file."""
    headings = [heading.casefold() for heading in body.headings]
    parts = [part.strip().casefold() for part in (name, *name.split("+"))]
    lines = [line.casefold() for names in body.names for line in names[1:]]
    return name != ALL and not any(column_number(part) or part in headings or lines.count(part) == 1 for part in parts)


def _by_headings(body: Body, options: Options) -> Options:
    """Return the options with each column that is named by its number in the file named by its heading instead."""

    def heading(name: str | None) -> str | None:
        return body.headings[body.column_named(name)] if name and column_number(name) else name

    conditions = (condition.partition("=") for condition in options.where)
    where = tuple(f"{heading(name)}{equals}{value}" for name, equals, value in conditions)
    named: dict[str, Any] = {key: heading(getattr(options, key)) for key in (*_NAMING_A_COLUMN, "date_column")}
    return replace(options, where=where, **named)


def _loss_years(claims: Body, date_column: int | None, options: Options) -> calendar.Calendar | None:
    """Return the year of each claim, from its column of dates or else from the names of the sheets."""
    every_row = np.ones(claims.height, dtype=bool)
    if date_column is not None:
        return calendar.from_column(claims, date_column, options, every_row)
    return None if options.date_column else calendar.from_captions(claims, claims.width, every_row, options)


def _claim_column(body: Body, found: WideColumns, options: Options) -> int | None:
    """Return the file's column of claim numbers, if the user has named one or one is headed so."""
    if not options.latest_by or options.latest_by == _ROW:
        return repeats.claim_column(found.fixed, ())
    column = body.column_named(options.latest_by)
    if column not in [fixed.index for fixed in found.fixed]:
        raise ModelError(
            f"must be the column of claim numbers, but {quoted(options.latest_by)} is a column of valuations",
            "latest_by",
        )
    return column


def _claim_names(
    claims: Body, column: int | None, years: calendar.Calendar | None, options: Options
) -> tuple[list[Any], int | None]:
    """Return a name for each claim, and the column that holds those names, or None if they are the rows' numbers.

    A claim with no number is named by its row. If numbers repeat, all are, so that no row replaces another.
    """
    names: list[Any] = [""] * claims.height if column is None else claim_names(claims, column)
    keys = groups(names)
    if column is not None and np.unique(keys).size < keys.size:
        row = int(np.argmax(np.bincount(keys)[keys] > 1))
        if not options.sum_by and "repeats" not in options.accept:
            parts = {"Yes, add them up": ("sum_by", claims.unique_name(column))}
            apart = accepting("No, each row is a claim", "repeats")
            raise Ambiguity(
                f"Claim {quoted(names[row])}, in {claims.row_name(row)}, appears in more than one row. Should "
                "its rows be added up, as parts of one claim? If they are duplicates, remove them from the file.",
                apart | parts if years and repeats.are_of_different_years(keys, years.years) else parts | apart,
            )
        names = [""] * claims.height
        column = None
    rows = np.arange(claims.height)
    sheets = [f" of {part.grid.name}" if len(claims.sheets) > 1 else "" for part in claims.parts]
    places = zip(names, claims.numbers(rows).tolist(), claims.part_of(rows).tolist(), strict=True)
    return [f"Row {number}{sheets[part]}" if name == "" else name for name, number, part in places], column


def _other_amounts(
    body: Body, found: WideColumns, times: dict[int, Array], used: Sequence[int | None], options: Options
) -> list[int]:
    """Return the file's columns that may hold newer amounts than the valuations do, apart from those `used` already.

    They have no date, or a later one under another name than the valuations have.
    """
    names = {(getattr(options, key) or "").casefold() for key in _NAMING_A_COLUMN}
    names |= {condition.partition("=")[0].casefold() for condition in options.where}
    newest = max(np.nansum(times[heading.column]) for heading in found.main.headings)
    dated = [heading.column for measure in found.measures if measure.is_of_claims for heading in measure.headings]
    others = [k for k in dated if np.nansum(times[k]) > newest] + [column.index for column in found.undated_amounts]
    return [k for k in others if k not in used and body.headings[k].casefold() not in names]


def _check_is_wanted(
    body: Body,
    found: WideColumns,
    table: DatedCells,
    sampled: Sequence[Profile],
    others: Sequence[int],
    has_loss_dates: bool,
    options: Options,
) -> None:
    """Ask whether the columns are valuations, unless the user has said so or nothing else is plausible.

    The question is always asked if there are `others`, which are columns of amounts that would not be used.
    """
    main = found.main
    columns = next(series.columns for series in table.series if main.headings[0].column in series.columns)
    are_movements = says(words.MOVEMENT, main.name) or re.search(r"\b(in|during|for)$", main.name, re.IGNORECASE)
    is_settled = options.column or (options.latest_by and not are_movements)
    if "valuations" in options.accept or (is_settled and not others):
        return
    # "Incurred 2021" may be the year's movement, but an amount at a date is a balance.
    at_dates = not found.by_age and bool(np.all(table.times >= LEAST_DATE))
    at_days = at_dates and all(len(re.findall(r"\d+|[^\W\d]+", heading.when)) > 2 for heading in main.headings)
    is_balance = says(words.INCURRED, main.name) or any(says(words.RESERVED, m.name) for m in found.measures)
    if at_days and is_balance and has_loss_dates and not are_movements and not others:
        return

    latest = body.headings[columns[0]]
    question = (
        f"The file seems to have a column for each valuation of the claims, from {quoted(body.headings[columns[-1]])} "
        f"to {quoted(latest)}. Is each cell the claim's cumulative amount at that valuation?"
    )
    this_year = [k for k in others if continues_the_years(sampled[k], main, sampled[columns[0]])][:1]
    reserves = [k for k in others if is_current_reserve(sampled[k])]
    movements = [*columns[::-1], *this_year]
    payments = _adding_up(body, "No, they are incremental: add them up", movements)
    # Payments add up to only a part of the claims, if another column has what is still to be paid.
    to_pay = reserves or reserves_beside(found, columns[0])
    to_pay = to_pay if len(to_pay) == 1 and says(words.PAID, main.name) else []
    if to_pay:
        label = f"No, they are incremental: add them up, plus {body.headings[to_pay[0]]}"
        payments = _adding_up(body, label, movements + to_pay) | payments
    amounts = np.nan_to_num(np.column_stack([sampled[k].by_row for k in columns[::-1]]))
    row, time = np.nonzero(amounts)
    have_fallen = look_like_movements(far_below_first(row, time, amounts[row, time]), is_doubted=False)
    have_fallen = have_fallen or (says(words.PAID, main.name) and _often_fall(amounts))
    has_row_a_claim = table.times.shape[0] == body.height  # a row of reserves falls too
    are_changes = are_movements or (have_fallen and has_row_a_claim and not says(words.RESERVED, main.name))
    answers = payments | _AS_VALUATIONS if are_changes else _AS_VALUATIONS | payments
    later = [k for k in others if not are_changes and is_later_valuation(sampled[k], amounts)]
    if later:
        question += (
            f" The column {quoted(body.headings[later[0]])} would not be used, though it seems to be a later "
            "valuation. To include that column, give it a dated heading like the others in the file. If you read only "
            "one column, there will be no development triangles."
        )
    else:
        question += " Reading only the latest column would lose any claim that is blank there, such as a closed claim."
    unused = [k for k in others if not (are_changes and k in this_year + to_pay)]
    if unused and not later:
        question += (
            f" The column {quoted(body.headings[unused[0]])} would not be used. If it is a later valuation, give it a "
            "heading like the others, with its date."
        )
    alone = [*others[:_MOST_OFFERED], columns[0]]
    answers = _reading_only(body, later[:1]) | answers

    # The newest payments are only a part of the claims, if a column with no date has their reserves.
    paid = next((k for k in later if says(words.PAID, body.headings[k])), columns[0])
    if len(reserves) == 1 and says(words.PAID, body.headings[paid]) and not are_changes:
        pair = (paid, reserves[0])
        incurred = _adding_up(body, "Read only " + " + ".join(body.headings[k] for k in pair), pair)
        lists_all = not (np.isnan(sampled[paid].by_row) & amounts.any(axis=1)).any()
        is_newest = paid in later or (lists_all and len(found.measures) == 1)
        has_whole = any(sampled[k].rank > Rank.PART for k in others) or main.sample.rank > Rank.PART
        answers = incurred | answers if is_newest and not has_whole else answers | incurred
        question += f" Reading only the payments would leave out the reserves in {quoted(body.headings[reserves[0]])}."

    # With no claim number and no date of loss, only the cells can show that a row is one claim.
    if lists := roles.side_by_side(body, list(sampled)):
        each = {f"No, each column has its own claims: read all {len(lists)}": ("column", ALL)}
        answers = answers | each if are_of_the_same_claims(amounts) else each | answers
    raise Ambiguity(question, answers | _reading_only(body, alone))


def _often_fall(amounts: Array) -> bool:
    """Return whether the rows fall from one column to the next too often to be the totals paid so far."""
    before, after = amounts[:, :-1], amounts[:, 1:]
    has_fallen = (after < before)[(before != 0) & (after != 0)]
    return bool(has_fallen.size and has_fallen.mean() > _MOST_FALLS_IN_PAID)


def _adding_up(body: Body, label: str, columns: Sequence[int]) -> dict[str, tuple[str, Any]]:
    return {label: ("column", "+".join(map(body.unique_name, columns)))}


def _reading_only(body: Body, columns: Sequence[int]) -> dict[str, tuple[str, Any]]:
    return {f"Read only {body.headings[k]}": ("column", body.unique_name(k)) for k in columns}


def _note(body: Body, found: WideColumns, has_years: bool) -> str:
    """Return the sentence that tells the user which columns were taken as valuations, and how ages were dated."""
    headings = found.main.headings
    first, last = (quoted(body.headings[heading.column]) for heading in (headings[0], headings[-1]))
    note = f"The columns from {first} to {last} are read as successive valuations of the claims."
    if found.by_age and has_years:
        months = age_in_months(found)[headings[0].column]
        note += f" The column {first} is read as {months} months after the start of the year of loss."
    return note
