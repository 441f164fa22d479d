"""Handles a claims file that values each claim several times: it orders the valuations, and finds the last of each.

An insurer's listing often has a row for each claim at each year's end. Only a claim's last valuation should be fitted.
`pooling.py` gathers the rows as RepeatedClaims, called the listing below. It gets their order in time from
`timeline_of`, and the rows to leave out from `replaced_rows`. What cannot be told raises an Ambiguity, a question for
the user. The option `latest_by` is set once the user has asked for the last valuations.

The study keeps all the rows, and makes the same choice again with the same function, `latest_of`.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.fitting.choices import YEARS
from engine.analyses.fitting.valuations import latest_of
from engine.errors import ModelError, quoted
from engine.files.claims import words
from engine.files.claims.options import Options, accepting
from engine.files.claims.profiles import NEARLY_ALL, Profile
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.dates import month_named
from engine.files.tables.days import LEAST_DATE, day_numbers, years_in
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import is_void
from engine.files.tables.preview import shown
from engine.numerics import Array

_SAMPLED_ROWS = 4000  # rows of claims that have several, from which a column is judged
_SMALL_FILE = 20_000  # rows: up to here, every column can be tried as the claims' numbers at no cost
_SHORTEST_MONTH = 28  # days
_LONGEST_MONTH = 31  # days
_YEAR_END = 1231  # the last digits of a date such as 20231231
_CLAIMS_PER_DATE = 3  # at least, on average: all claims are valued on the same days, but are paid on their own
# The shares of later valuations that are under half of their claim's first, above which they look like movements. The
# lower one holds if the heading leaves room for doubt.
_MOSTLY_FALLEN = 0.5
_OFTEN_FALLEN = 0.2
_MIN_LATER_VALUATIONS = 4  # from which such a share is judged


@dataclass(frozen=True, eq=False)
class Timeline:
    """The order in time of the rows of a listing."""

    column: int | None  # the column that dates the rows, or None if only their order in the file does
    times: Array  # for each row of the table, a number that rises with time, or NaN
    are_valuations: bool  # false if the rows may well be payments
    note: str = ""  # tells the user how the times were found, unless simply from the column
    part_year: str = ""  # a cell such as "2023 YTD", which puts its rows in order but does not date them


@dataclass(frozen=True, eq=False)
class RepeatedClaims:
    """The rows of a claims table, of which some share a claim number. Columns and rows are indices into the `body`."""

    body: Body  # the table's data rows
    columns: Sequence[Profile]  # what a sample shows of each column
    amount_columns: Sequence[int]
    date_column: int | None  # the dates of loss
    claim_column: int
    names: Sequence[str | float]  # for each row of the body, its claim's number as the study keeps it
    keys: Array  # for each row of the body, an integer that the rows of one claim share
    rows: Array  # the rows that have an amount, which may be nil

    def adds_parts(self, options: Options) -> bool:
        """Return whether the user has asked for the rows of each claim to be added up."""
        return bool(options.sum_by) and self.body.column_named(options.sum_by or "") == self.claim_column

    def repeated_rows(self) -> Array:
        """Return the rows of the claims that have more than one, claim by claim."""
        keys = self.keys[self.rows]
        rows = self.rows[np.bincount(keys)[keys] > 1]
        return rows[np.argsort(self.keys[rows], kind="stable")]


def unheaded_claim_column(
    body: Body, columns: Sequence[Profile], amount_column: int, date_column: int | None
) -> int | None:
    """Return a column that the cells alone show to name the claims: each value comes once at each of several dates.

    The date of loss, in `date_column`, must be the same in all the rows of a claim.
    """
    loss_dates = None if date_column is None else body.columns[date_column]
    for dates in columns:
        if not dates.holds_dates or dates.index == amount_column or len(set(dates.filled)) < 2:
            continue
        if not says(words.VALUED, dates.heading) and (body.height > _SMALL_FILE or not are_shared(dates)):
            continue
        for column in columns[: body.width]:
            if column.index in (amount_column, date_column) or column.holds_dates:
                continue
            if not column.all_integers or says(words.NOT_OWN, column.heading):
                continue
            names = body.columns[column.index]
            distinct = len(set(names))
            if not 2 < distinct < NEARLY_ALL * len(names):
                continue
            once_a_date = len(set(zip(names, body.columns[dates.index], strict=True))) == len(names)
            if dates.index == date_column or loss_dates is None:
                one_loss = says(words.VALUED, dates.heading)
            else:
                one_loss = NEARLY_ALL * len(set(zip(names, loss_dates, strict=True))) <= distinct
            if once_a_date and one_loss:
                return column.index
    return None


def are_shared(dates: Profile) -> bool:
    """Return whether several rows share each date, as they do if it is a date of valuation."""
    return _CLAIMS_PER_DATE * len(set(dates.filled)) <= len(dates.filled)


def timeline_of(listing: RepeatedClaims, options: Options) -> Timeline | None:
    """Return the order of each claim's rows. Where it cannot be told, ask if it is needed, and else return None."""
    if options.latest_by:
        return _timeline(listing, options)
    with suppress(ModelError):
        return _timeline(listing, options)
    return None


def _timeline(listing: RepeatedClaims, options: Options) -> Timeline:
    """Return the order of each claim's rows, by a column of dates or else by their order in the file, or ask."""
    body = listing.body
    if options.valuation_column:
        columns = [listing.columns[body.column_named(options.valuation_column, "valuation column")]]
    else:
        columns = ordering_columns(listing)
    if not columns:
        return _by_row_order(listing, options)
    times = [_times(listing, column, options) for column in columns]
    if not all(_have_same_last_rows(listing, times[0], other) for other in times[1:]):
        raise Ambiguity(
            "Several columns could be the valuation date, and they put a claim's rows in different orders. Which "
            "column gives the date of each valuation?",
            {
                f"{c.index + 1}: {body.headings[c.index]}": ("valuation_column", body.unique_name(c.index))
                for c in columns
            },
        )
    texts = (cell for cell in set(body.labels(columns[0].index)) if isinstance(cell, str))
    part_year = max((text for text in texts if _is_part_year(text)), default="")
    return Timeline(columns[0].index, times[0], are_valuations(listing, columns[0]), part_year=part_year)


def _is_part_year(text: str) -> bool:
    """Return whether a cell names a year to date, and not the month or the day that it runs to."""
    return says(words.YEAR_TO_DATE, text) and len(re.findall(r"\d+", text)) == 1 and not month_named(text)


def ordering_columns(listing: RepeatedClaims) -> list[Profile]:
    """Return the likeliest columns to put a claim's rows in order: dates or ages that differ within each claim."""
    rows = listing.repeated_rows()[:_SAMPLED_ROWS].tolist()
    keys = listing.keys[rows].tolist()
    date = listing.date_column
    named: list[Profile] = []
    others: list[Profile] = []
    for column in listing.columns:
        is_age = says(words.DEVELOPMENT, column.heading)
        if column.index in (*listing.amount_columns, listing.claim_column) or not (column.holds_dates or is_age):
            continue
        cells = [listing.body.columns[column.index][row] for row in rows]
        distinct = len({(key, cell) for key, cell in zip(keys, cells, strict=True) if not is_void(cell)})
        if says(words.VALUED, column.heading) and distinct > len(set(keys)):
            named.append(column)
        elif distinct > NEARLY_ALL * len(rows) and not (column.index == date and says(words.OCCURRED, column.heading)):
            others.append(column)
    return named or [column for column in others if column.index != date] or others


def are_valuations(listing: RepeatedClaims, dates: Profile) -> bool:
    """Return whether rows at these dates are more likely valuations of a claim than payments on it."""
    if any(says(words.MOVEMENT, listing.body.headings[k]) for k in (dates.index, *listing.amount_columns)):
        return False
    named = says(words.VALUED, dates.heading) or says(words.DEVELOPMENT, dates.heading)
    return named or (dates.index != listing.date_column and are_shared(dates) and not says(words.PAID, dates.heading))


def far_below_first(claim: Array, times: Array, amounts: Array) -> Array:
    """Return, for each of these amounts that is not its claim's first, whether it is under half of that one."""
    if not claim.size:
        return np.zeros(0, dtype=bool)
    is_first = latest_of(claim, -times, np.ones(claim.size, dtype=bool)).at_last_date
    first = np.full(claim.max() + 1, np.inf)
    np.minimum.at(first, claim[is_first], amounts[is_first])
    return np.asarray(amounts < first[claim] / 2)[~is_first]


def look_like_movements(has_fallen: Array, is_doubted: bool) -> bool:
    """Return whether so many amounts are `far_below_first` that they seem to be changes, and not whole amounts."""
    most_fallen = _OFTEN_FALLEN if is_doubted else _MOSTLY_FALLEN
    return has_fallen.size >= _MIN_LATER_VALUATIONS and bool(has_fallen.mean() > most_fallen)


def _by_row_order(listing: RepeatedClaims, options: Options) -> Timeline:
    """Return the timeline in which the rows' order in the file is their order in time, or its reverse, or ask which."""
    row_order = np.arange(listing.body.height, dtype=float)
    if "newest-first" in options.accept:
        return Timeline(None, -row_order, False)
    if "oldest-first" in options.accept or not listing.repeated_rows().size:
        return Timeline(None, row_order, False)
    raise Ambiguity(
        "The file has no column of valuation dates. Which of a claim's rows is its latest valuation?",
        accepting("The claim's last row", "oldest-first") | accepting("The claim's first row", "newest-first"),
    )


def _times(listing: RepeatedClaims, column: Profile, options: Options) -> Array:
    """Return the column as numbers that rise with time. Ask about 01/02/2024 only if the answer matters."""
    body = listing.body
    cells = body.labels(column.index)
    day_first, month_first = day_numbers(cells, options.date_order)
    rows = listing.repeated_rows()
    invalid_day_first = np.count_nonzero(np.isnan(day_first[rows]))
    invalid_month_first = np.count_nonzero(np.isnan(month_first[rows]))
    if invalid_day_first != invalid_month_first:
        times = day_first if invalid_day_first < invalid_month_first else month_first
    elif "month-first" in options.accept:
        times = month_first
    elif "day-first" in options.accept or _have_same_last_rows(listing, day_first, month_first):
        times = day_first
    else:
        row = int(rows[np.argmax(day_first[rows] != month_first[rows])])
        raise Ambiguity(
            f"In the valuation date {quoted(cells[row])} in {body.row_name(row)}, does the day or the month come "
            "first? The answer decides which valuation of a claim is the latest.",
            accepting("The day comes first", "day-first") | accepting("The month comes first", "month-first"),
        )
    undated = rows[np.isnan(times[rows])]
    if undated.size:
        row = int(undated[0])
        state = "is empty" if is_void(cells[row]) else f"holds {quoted(cells[row])}, which is not a date"
        raise ModelError(
            f"in {body.row_name(row)}, {quoted(body.headings[column.index])} {state}, so Tailsum cannot tell which "
            "valuation of that claim is the last. Correct the date in the file"
        )
    # Among bare years, one with words beside it, such as "2023 YTD", is a year too.
    has_bare_years = ((times >= YEARS.low) & (times <= YEARS.high)).any()
    return years_in(times) if has_bare_years and (times[times >= LEAST_DATE] % 10_000 == _YEAR_END).all() else times


def _have_same_last_rows(listing: RepeatedClaims, one: Array, other: Array) -> bool:
    """Return whether two arrays of times make the same row the last of every claim."""
    if np.array_equal(one, other, equal_nan=True):
        return True
    rows = listing.repeated_rows()
    ends = np.flatnonzero(np.diff(listing.keys[rows], append=-1))
    last_rows = [np.lexsort((times[rows], listing.keys[rows]))[ends] for times in (one, other)]
    return np.array_equal(last_rows[0], last_rows[1])


def before_loss(times: Array, loss_dates: Sequence[Any], loss_years: Array, order: str | None) -> Array:
    """Return which valuations are surely dated before their loss. `times` has an entry, or a row, for each loss.

    Only years are compared where either date gives no more. A development age is never before its loss.
    """
    shape = (-1,) + (1,) * (times.ndim - 1)
    early = (times >= YEARS.low) & (years_in(times) < loss_years.reshape(shape))
    losses = np.fmin(*_plausible_days(loss_dates, order))
    # A month or a quarter stands for its last day, so losses that all lie at the ends of months may be earlier.
    if not (losses[losses >= LEAST_DATE] % 100 < _SHORTEST_MONTH).any():
        return early
    # A spreadsheet holds a month such as Dec-21 as its first day.
    is_date = times >= LEAST_DATE
    latest = times + _LONGEST_MONTH - 1 if (times[is_date] % 100 == 1).all() else times
    return early | (is_date & (latest < losses.reshape(shape)))


def _plausible_days(cells: Sequence[Any], order: str | None) -> tuple[Array, Array]:
    """Return the dates with the day first and with the month first, or twice in the order that reads more of them."""
    day_first, month_first = day_numbers(cells, order)
    lead = np.isnan(month_first).sum() - np.isnan(day_first).sum()
    return (day_first if lead >= 0 else month_first), (month_first if lead <= 0 else day_first)


def early_rows(listing: RepeatedClaims, timeline: Timeline, years: Array, values: Array, options: Options) -> Array:
    """Return the rows whose valuation is dated before their loss, and ask about them unless they are nil."""
    body = listing.body
    loss_column = listing.date_column
    if loss_column is None or timeline.column in (None, loss_column):
        return np.empty(0, dtype=int)
    dates = body.labels(timeline.column or 0)
    is_other_date = says(words.NOT_OCCURRED, body.headings[loss_column])
    loss_dates = body.unmerged(loss_column)
    times = np.fmax(*_plausible_days(dates, options.date_order))
    is_early = before_loss(years_in(times) if is_other_date else times, loss_dates, years, options.date_order)
    rows = listing.rows[is_early[listing.rows]]
    with_amount = rows[values[rows] != 0]
    if with_amount.size and "early-valuations" not in options.accept:
        row = int(with_amount[0])
        more = f" The same goes for {with_amount.size - 1:,} more." if with_amount.size > 1 else ""
        raise Ambiguity(
            f"In {body.row_name(row)}, the valuation date {quoted(shown(dates[row]))} is before the loss itself: "
            f"{quoted(body.headings[loss_column])} is {quoted(shown(loss_dates[row]))}.{more} Correct the date in the "
            "file.",
            accepting("Leave out valuations before the loss", "early-valuations"),
        )
    return rows


def in_order(listing: RepeatedClaims, timeline: Timeline, rows: Array) -> Array:
    """Return these rows so that each claim's last row is its last valuation. If it is already, none is moved."""
    row_order = np.arange(listing.body.height, dtype=float)
    if _have_same_last_rows(listing, timeline.times, row_order):
        return rows
    return rows[np.argsort(timeline.times[rows], kind="stable")]


def replaced_rows(listing: RepeatedClaims, timeline: Timeline, options: Options) -> Array:
    """Return the rows that a later valuation of their claim replaces.

    Several rows at the last date are all kept if they are to be added up. Otherwise the last of them is.
    """
    rows = listing.rows
    valuations = latest_of(listing.keys[rows], timeline.times[rows], np.ones(rows.size, dtype=bool))
    return rows[~(valuations.at_last_date if listing.adds_parts(options) else valuations.last)]


def check_last_amounts(
    listing: RepeatedClaims, timeline: Timeline, amount_column: int, unread: Array, options: Options
) -> None:
    """Ask about a claim whose last valuation is among the `unread` rows, since an earlier one would take its place."""
    if "unread" in options.accept:
        return
    latest = np.full(listing.keys.max() + 1, np.nan)
    np.fmax.at(latest, listing.keys[listing.rows], timeline.times[listing.rows])
    later = unread[timeline.times[unread] > latest[listing.keys[unread]]]
    if not later.size:
        return
    body = listing.body
    row = int(later[0])
    answers = accepting("Use the claim's previous valuation", "unread")
    state = f"cannot be used (its amount is {quoted(body.columns[amount_column][row])})"
    if body.columns[amount_column][row] == "":
        answers = accepting("An empty amount means zero", "empty-is-nil") | answers
        state = "has no amount"
    claim = quoted(body.labels(listing.claim_column)[row])
    raise Ambiguity(
        f"The last valuation of claim {claim}, in {body.row_name(row)}, {state}. Correct it in the file, or choose "
        "what to use instead.",
        answers,
    )
