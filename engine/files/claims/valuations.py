"""A listing that values each claim several times: the order of the valuations, and which of them is the last.

The study does the same choosing again from the rows that it keeps, by the same function.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from engine.analyses.fitting.valuations import last_valuations
from engine.errors import ModelError, quoted
from engine.files.claims import words
from engine.files.claims.options import Options, accepting
from engine.files.claims.profiles import MOST, Profile
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.days import day_numbers
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import is_void
from engine.numerics import Array

_SAMPLED_ROWS = 4000  # of claims that have several, from which a column is judged
_SMALL_FILE = 20_000  # rows: up to here, every column can be tried as the claims' numbers at no cost
_CLAIMS_PER_DATE = 3  # at least, on average: all claims are valued on the same days, but are paid on their own


@dataclass(frozen=True, eq=False)
class Timeline:
    """`times` has a number for each row of the body that rises with time, or NaN. They come from this `column`.

    With no column, they come from the order of the rows. `are_valuations` is false if the rows may well be payments.
    """

    column: int | None
    times: Array
    are_valuations: bool


@dataclass(frozen=True, eq=False)
class RepeatedClaims:
    """The `rows` of a body that have an amount, of which some share a claim.

    For each row of the body, `names` has its claim's name as the study keeps it, and `keys` a number for that claim.
    """

    body: Body
    columns: Sequence[Profile]
    amount_columns: Sequence[int]
    date_column: int | None
    claim_column: int
    names: Sequence[str | float]
    keys: Array
    rows: Array

    def repeated_rows(self) -> Array:
        """Return the rows of the claims that have more than one, claim by claim."""
        keys = self.keys[self.rows]
        rows = self.rows[np.bincount(keys)[keys] > 1]
        return rows[np.argsort(self.keys[rows], kind="stable")]


def unheaded_claim_column(body: Body, columns: Sequence[Profile], taken: Sequence[int | None]) -> int | None:
    """Return a column that the cells alone show to name the claims: each value comes once at each of several dates.

    `taken` are the places of the amounts and of the date of loss, which must be the same in all the rows of a claim.
    """
    loss_dates = body.columns[taken[1]] if taken[1] is not None else None
    for dates in columns:
        if not dates.dated or dates.place == taken[0] or len(set(dates.present)) < 2:
            continue
        if not says(words.VALUED, dates.heading) and (body.height > _SMALL_FILE or not _are_shared(dates)):
            continue
        for column in columns[: body.width]:
            if column.place in taken or column.dated or not column.whole or says(words.NOT_OWN, column.heading):
                continue
            names = body.columns[column.place]
            distinct = len(set(names))
            if not 2 < distinct < MOST * len(names):
                continue
            once_a_date = len(set(zip(names, body.columns[dates.place], strict=True))) == len(names)
            if dates.place == taken[1] or loss_dates is None:
                one_loss = says(words.VALUED, dates.heading)
            else:
                one_loss = MOST * len(set(zip(names, loss_dates, strict=True))) <= distinct
            if once_a_date and one_loss:
                return column.place
    return None


def _are_shared(dates: Profile) -> bool:
    return _CLAIMS_PER_DATE * len(set(dates.present)) <= len(dates.present)


def timeline_of(listing: RepeatedClaims, options: Options) -> Timeline | None:
    """Return the order of each claim's rows. Where it cannot be told, ask if it is needed, and else return None."""
    if options.latest_by:
        return _timeline(listing, options)
    with suppress(ModelError):
        return _timeline(listing, options)
    return None


def _timeline(listing: RepeatedClaims, options: Options) -> Timeline:
    body = listing.body
    if options.valuation_column:
        found = [listing.columns[body.named(options.valuation_column, "valuation column")]]
    else:
        found = ordering_columns(listing)
    if not found:
        return _by_row_order(listing, options)
    times = [_times(listing, column, options) for column in found]
    if not all(_have_same_last_rows(listing, times[0], other) for other in times[1:]):
        raise Ambiguity(
            "Which column gives the date of each valuation? They put the rows in different orders.",
            {f"{c.place + 1}: {body.headings[c.place]}": ("valuation_column", body.key(c.place)) for c in found},
        )
    return Timeline(found[0].place, times[0], are_valuations(listing, found[0]))


def ordering_columns(listing: RepeatedClaims) -> list[Profile]:
    """Return the likeliest columns to put a claim's rows in order: dates or ages that differ within each claim."""
    rows = listing.repeated_rows()[:_SAMPLED_ROWS].tolist()
    keys = listing.keys[rows].tolist()
    date = listing.date_column
    named: list[Profile] = []
    others: list[Profile] = []
    for column in listing.columns:
        is_age = says(words.DEVELOPMENT, column.heading)
        if column.place in (*listing.amount_columns, listing.claim_column) or not (column.dated or is_age):
            continue
        cells = [listing.body.columns[column.place][row] for row in rows]
        distinct = len({(key, cell) for key, cell in zip(keys, cells, strict=True) if not is_void(cell)})
        if says(words.VALUED, column.heading) and distinct > len(set(keys)):
            named.append(column)
        elif distinct > MOST * len(rows) and not (column.place == date and says(words.OCCURRED, column.heading)):
            others.append(column)
    return named or [column for column in others if column.place != date] or others


def are_valuations(listing: RepeatedClaims, dates: Profile) -> bool:
    """Return whether rows at these dates are more likely valuations of a claim than payments on it."""
    if any(says(words.MOVEMENT, listing.body.headings[k]) for k in (dates.place, *listing.amount_columns)):
        return False
    named = says(words.VALUED, dates.heading) or says(words.DEVELOPMENT, dates.heading)
    return named or (dates.place != listing.date_column and _are_shared(dates) and not says(words.PAID, dates.heading))


def _by_row_order(listing: RepeatedClaims, options: Options) -> Timeline:
    places = np.arange(listing.body.height, dtype=float)
    if "newest-first" in options.accept:
        return Timeline(None, -places, False)
    if "oldest-first" in options.accept or not listing.repeated_rows().size:
        return Timeline(None, places, False)
    raise Ambiguity(
        "No column was found that dates the valuations. Which of a claim's rows is its last valuation?",
        accepting("Its last row", "oldest-first") | accepting("Its first row", "newest-first"),
    )


def _times(listing: RepeatedClaims, column: Profile, options: Options) -> Array:
    """Return the column as numbers that rise with time. Ask about 01/02/2024 only if the answer matters."""
    body = listing.body
    cells = body.labels(column.place)
    day_first, month_first = day_numbers(cells, options.date_order)
    rows = listing.repeated_rows()
    unread = [np.count_nonzero(np.isnan(times[rows])) for times in (day_first, month_first)]
    if unread[0] != unread[1]:
        times = day_first if unread[0] < unread[1] else month_first
    elif "month-first" in options.accept:
        times = month_first
    elif "day-first" in options.accept or _have_same_last_rows(listing, day_first, month_first):
        times = day_first
    else:
        row = int(rows[np.argmax(day_first[rows] != month_first[rows])])
        raise Ambiguity(
            f"Has the valuation date {quoted(cells[row])} in {body.row_name(row)} its day or its month first? That "
            "decides which valuation of a claim is the last.",
            accepting("The day", "day-first") | accepting("The month", "month-first"),
        )
    if (undated := rows[np.isnan(times[rows])]).size:
        row = int(undated[0])
        state = "is empty" if is_void(cells[row]) else f"holds {quoted(cells[row])}, which is not a date"
        raise ModelError(
            f"in {body.row_name(row)}, {quoted(body.headings[column.place])} {state}, so that claim's last valuation "
            "is not known. Correct it in the file"
        )
    return times


def _have_same_last_rows(listing: RepeatedClaims, one: Array, other: Array) -> bool:
    if np.array_equal(one, other, equal_nan=True):
        return True
    rows = listing.repeated_rows()
    ends = np.flatnonzero(np.diff(listing.keys[rows], append=-1))
    last_rows = [np.lexsort((times[rows], listing.keys[rows]))[ends] for times in (one, other)]
    return np.array_equal(last_rows[0], last_rows[1])


def in_order(listing: RepeatedClaims, timeline: Timeline, rows: Array) -> Array:
    """Return these rows so that each claim's last row is its last valuation. If it is already, none is moved."""
    places = np.arange(listing.body.height, dtype=float)
    if _have_same_last_rows(listing, timeline.times, places):
        return rows
    return rows[np.argsort(timeline.times[rows], kind="stable")]


def replaced_rows(listing: RepeatedClaims, timeline: Timeline, values: Array, options: Options) -> Array:
    """Return the rows that a later valuation of their claim replaces.

    Several rows at a claim's last date are all kept if they are to be added up. Otherwise they must have one amount.
    """
    body = listing.body
    rows = listing.rows
    times = np.nan_to_num(timeline.times[rows]).tolist()
    found = last_valuations(listing.keys[rows].tolist(), times, np.ones(rows.size, dtype=bool))
    if options.sum_by and body.named(options.sum_by) == listing.claim_column:
        return rows[~found.at_last_date]
    tied = found.differing(values[rows], found.at_last_date & ~found.last)
    if tied.size and "oldest-first" not in options.accept:
        row = int(rows[tied[0]])
        raise Ambiguity(
            f"Claim {quoted(body.labels(listing.claim_column)[row])} has rows with different amounts at its last "
            f"valuation date, such as {body.row_name(row)}. Are they parts of the claim?",
            {"Yes, add them up": ("sum_by", body.key(listing.claim_column))}
            | accepting("No, the last row counts", "oldest-first"),
        )
    return rows[~found.last]


def check_last_amounts(
    listing: RepeatedClaims, timeline: Timeline, amount: int, unread: Array, options: Options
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
    answers = accepting("Take the valuation before it", "unread")
    state = f"cannot be used, and has the amount {quoted(body.columns[amount][row])}"
    if body.columns[amount][row] == "":
        answers = accepting("An empty amount is nil", "empty-is-nil") | answers
        state = "has no amount"
    claim = quoted(body.labels(listing.claim_column)[row])
    raise Ambiguity(f"The last valuation of claim {claim}, in {body.row_name(row)}, {state}.", answers)
