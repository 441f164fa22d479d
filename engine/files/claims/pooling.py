"""Checks that the rows of a claims table can be pooled into one sample, and marks those that cannot.

`reading.py` calls `check_pooling` once every row has an amount, a year and a reason, which is CLAIM or why the row is
left out. This step applies the user's filter, checks that the rows are in one currency, and sees that each claim counts
once. Rows that share a claim number may be copies, payments, or valuations of the claim at several dates, of which only
the last counts. What cannot be told is raised as a question for the user.
"""

from __future__ import annotations

import datetime
from dataclasses import replace
from itertools import pairwise

import numpy as np

from engine.analyses.fitting.choices import YEARS
from engine.analyses.fitting.columns import coded, groups, label
from engine.analyses.fitting.valuations import pairs_of
from engine.errors import ModelError, quoted, within
from engine.files.claims import currencies, parts, renumbering, repeats, valuations, words
from engine.files.claims.ages import months_of_ages, times_at_ages
from engine.files.claims.findings import (
    BLANK,
    CLAIM,
    COPY,
    ERROR,
    MISDATED,
    NEGATIVE,
    REPLACED,
    TEXT,
    ZERO,
    Reading,
)
from engine.files.claims.labels import claim_names, plain_cells
from engine.files.claims.profiles import profiles
from engine.files.claims.valuations import RepeatedClaims, Timeline
from engine.files.claims.words import says
from engine.files.tables.days import written_days, years_in
from engine.files.tables.numbers import tidy
from engine.files.tables.totals import Totals, totals_in
from engine.numerics import Array


def check_pooling(reading: Reading, amount_column: int, reasons: Array) -> None:
    """Apply the filter, mark copies and earlier valuations in `reasons`, and ask about currencies and repeats."""
    body = reading.body
    options = reading.options
    values = reading.row_amounts.values
    passing = apply_filter(reading)
    listing = _find_listing(reading, reasons)
    if listing and reading.timeline and (options.latest_by or "movements" in options.accept):
        listing = reading.listing = renumbering.with_one_number_each(reading, listing, reading.timeline)
    if listing and reading.timeline and options.latest_by:
        listing = reading.listing = _without_early_rows(reading, listing, reading.timeline, reasons)
        _take_last_valuations(reading, listing, reading.timeline, reasons, passing)
        renumbering.check_not_renumbered(reading)
        _date_the_ages(reading, listing, reading.timeline)
    elif listing and "repeats" not in options.accept:
        parts.settle_parts(reading, listing, passing)
    counted = np.isin(reasons, (CLAIM, NEGATIVE))
    kept = counted & passing
    reading.filtered = np.flatnonzero(counted & ~passing)
    if not words.names_a_currency(body.headings[amount_column]):
        reading.currency_column = currencies.currency_column(reading.columns)
    currencies.check_currencies(body, reading.row_amounts, reading.currency_column, kept, options)
    currencies.check_formats(body, reading.amount_sources, options)
    if listing is None or options.latest_by:
        return
    if "copies" in options.accept:
        reasons[repeats.copies_among(listing, np.flatnonzero(kept), values, reading.timeline)] = COPY
    if not options.sum_by and "repeats" not in options.accept:
        rows = np.flatnonzero(kept & (reasons != COPY))
        if reading.timeline and reading.timeline.are_valuations:  # of which a nil one counts too
            rows = listing.rows[(passing & (reasons != COPY))[listing.rows]]
        years = reading.calendar.years if reading.calendar else None
        repeats.check_repeats(listing, rows, values, years)


def _find_listing(reading: Reading, reasons: Array) -> RepeatedClaims | None:
    """Record and return the rows that may be valuations, those of nil included, if any rows share a claim number."""
    column = reading.claim_column
    if column is None or not (reading.options.latest_by or repeats.has_repeats(reading.body, column)):
        return None
    names = claim_names(reading.body, column)
    if "reused-numbers" in reading.options.accept and reading.calendar:
        pairs = zip(names, reading.calendar.years.tolist(), strict=True)
        names = [name if name == "" else f"{label(name)} of {year}" for name, year in pairs]
    keys = groups(names)
    counted = np.isin(reasons, (CLAIM, NEGATIVE))
    nil = reasons == ZERO
    if reading.calendar:
        # A nil row must not widen the period or redate its claim, so it takes the year of its claim's other rows.
        years = reading.calendar.years
        earliest = repeats.earliest_years(keys, years * counted)
        years[nil] = np.where(earliest > 0, earliest, years)[nil]
        nil &= (years >= years[counted].min()) & (years <= years[counted].max())
    rows = np.flatnonzero(counted | nil)
    listing = RepeatedClaims(
        reading.body, reading.columns, reading.amount_sources, reading.date_column, column, names, keys, rows
    )
    if reading.options.latest_by or listing.repeated_rows().size:
        reading.listing = listing
        reading.timeline = valuations.timeline_of(listing, reading.options)
    return reading.listing


def _without_early_rows(
    reading: Reading, listing: RepeatedClaims, timeline: Timeline, reasons: Array
) -> RepeatedClaims:
    """Return the listing without the valuations that are dated before their loss, and mark those as falsely dated."""
    if not reading.calendar:
        return listing
    values = reading.row_amounts.values
    early = valuations.early_rows(listing, timeline, reading.calendar.years, values, reading.options)
    reasons[early[values[early] != 0]] = MISDATED
    return replace(listing, rows=np.setdiff1d(listing.rows, early, assume_unique=True)) if early.size else listing


def _date_the_ages(reading: Reading, listing: RepeatedClaims, timeline: Timeline) -> None:
    """If the valuations are given by regular development ages, add a column of their dates, which triangles need."""
    body = reading.body
    column = timeline.column
    if column is None or column in reading.where or not reading.calendar:
        return
    ages = np.unique(timeline.times[listing.rows])
    are_ages = says(words.DEVELOPMENT, body.headings[column]) and ages.size > 1 and ages[-1] < YEARS.low
    if not are_ages or (ages % 1).any() or np.ptp(np.diff(ages)) or ages[0] > ages[1] - ages[0]:
        return
    months = months_of_ages(ages, words.spelled(body.headings[column]))
    loss_years = repeats.earliest_years(listing.keys, reading.calendar.years)[listing.rows]
    times = np.full(body.height, np.nan)
    times[listing.rows] = times_at_ages(loss_years, months[np.searchsorted(ages, timeline.times[listing.rows])])
    if not np.nanmax(years_in(times)) <= datetime.date.today().year:
        return  # the ages are in some other unit
    added = body.add(f"Date at {body.headings[column]}", written_days(times), ())
    note = f"A development age of {ages[0]:g} is read as {months[0]:g} months after the start of the year of loss."
    reading.timeline = Timeline(added, times, are_valuations=True, note=note)
    reading.columns = profiles(body)


def _take_last_valuations(
    reading: Reading, listing: RepeatedClaims, timeline: Timeline, reasons: Array, passing: Array
) -> None:
    """Mark the rows that a later valuation replaces. A filter on the date or on the parts says which to consider."""
    assert reading.amount_column is not None
    unread = reading.rows(BLANK, TEXT, ERROR, MISDATED)
    is_eligible = reading.passing(timeline.column)
    listing = replace(listing, rows=listing.rows[is_eligible[listing.rows]])
    if listing.rows.size:
        parts.settle_parts(reading, listing, passing)
    if reading.part_column is not None and listing.adds_parts(reading.options):
        codes = coded(plain_cells(reading.body, reading.part_column)).codes
        listing = replace(listing, keys=pairs_of(listing.keys, codes))
    elif reading.part_column is not None:
        is_eligible &= reading.passing(reading.part_column)
        listing = replace(listing, rows=listing.rows[is_eligible[listing.rows]])
    valuations.check_last_amounts(
        listing, timeline, reading.amount_column, unread[is_eligible[unread]], reading.options
    )
    if listing.rows.size:
        reasons[valuations.replaced_rows(listing, timeline, reading.options)] = REPLACED
    if not reading.rows(CLAIM).size:
        raise ModelError("has no claim whose last valuation is above zero")


def totals_under_filter(reading: Reading, amount_column: int) -> Totals:
    """Return the totals, without the rows that the filter picks by name and that add up only rows which it leaves out.

    Such are the rows of Incurred, each under its Paid and its Outstanding.
    """
    body = reading.body
    values = reading.row_amounts.values
    years = reading.calendar.years if reading.calendar else None
    totals = totals_in(body, amount_column, values, years)
    if not reading.options.where or not totals.is_total.any():
        return totals
    passing = apply_filter(reading)
    # A total stands next to the rows that it adds up, so one with no neighbour that passes is a total of others.
    rows = np.flatnonzero(~np.isnan(values))
    passes = np.pad(passing[rows], 1)
    alone = rows[passes[1:-1] & ~passes[:-2] & ~passes[2:] & totals.is_total[rows]].tolist()
    picked = {row for row in alone if all(body.columns[k][row] != "" for k in reading.where)} - set(totals.footer)
    picked -= _totals_of_claims(reading, amount_column, totals.is_total, passing)
    if not picked:
        return totals
    among_passing = totals_in(body, amount_column, np.where(passing, values, np.nan), years)
    picked -= set(np.flatnonzero(among_passing.is_total).tolist())
    totals.is_total[list(picked)] = False
    unnamed, unreconciled = ([i for i in found if i not in picked] for found in (totals.unnamed, totals.unreconciled))
    return replace(totals, unnamed=unnamed, unreconciled=unreconciled)


def _totals_of_claims(reading: Reading, amount_column: int, is_total: Array, passing: Array) -> set[int]:
    """Return the totals that add up whole claims, and not one claim's parts, whatever their cells say to the filter.

    Such a total adds up a row that passes the filter. Or it has no claim number, where such rows follow several claims.
    """
    rows = np.flatnonzero(is_total).tolist()
    values = np.nan_to_num(reading.row_amounts.values)
    found = set()
    for above, row in pairwise([-1, *rows]):
        run = slice(above + 1, row)
        if values[run][passing[run]].any() and abs(values[run].sum() - values[row]) <= 1:
            found.add(row)
    column = repeats.claim_column(reading.columns, (amount_column, reading.date_column))
    if column is not None:
        numbers = reading.body.columns[column]
        unnumbered = {row for row in rows if numbers[row] == ""}
        if any(len({numbers[row - 2], numbers[row - 1]} - {""}) == 2 for row in unnumbered if row > 1):
            found |= unnumbered
    return found


def apply_filter(reading: Reading) -> Array:
    """Record the user's filter in `reading.where`, and return which rows pass it.

    A row passes if, in every column of the filter, it has one of the values wanted there.
    """
    body = reading.body
    kept = np.ones(body.height, dtype=bool)
    reading.where.clear()
    for condition in reading.options.where:
        name, equals, value = condition.partition("=")
        if not equals:
            raise ModelError(f"must be written COLUMN=VALUE, such as Line=Motor, not {quoted(condition)}", "where")
        with within("where"):
            reading.where.setdefault(body.column_named(name), []).append(tidy(value))
    for column in reading.where:
        with within("where", body.headings[column]):
            kept &= reading.passing(column)
    return kept
