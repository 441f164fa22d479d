"""Finds claims whose numbers change from one valuation to the next, and which would therefore count twice.

A spreadsheet drops the zeros of 00101, which `unify_spellings` mends. A claim may be given another prefix or suffix,
which `with_one_number_each` mends. Wholly new numbers cannot be mended, but `renumbered_claims` sees their sign: most
claims vanish at once, and others with their dates of loss appear. All take the Reading, which is the record of what was
found in the file.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.analyses.fitting.columns import groups, label
from engine.errors import quoted
from engine.files.claims import words
from engine.files.claims.findings import CLAIM, Reading
from engine.files.claims.labels import row_statuses
from engine.files.claims.options import accepting
from engine.files.claims.valuations import RepeatedClaims, Timeline, are_shared
from engine.files.claims.words import says
from engine.files.tables.days import day_numbers
from engine.files.tables.grid import Ambiguity
from engine.numerics import Array
from engine.views.wording import counted

_PADDED = re.compile(r"0*(\d+)(?:\.0+)?")  # a whole number, which is the group, with zeros that change nothing
_DIGITS = re.compile(r"[1-9]\d*")  # a number in a claim's reference, without its leading zeros
_DIFFERENT_CLAIMS = accepting("No, they are different claims", "new-claims")
_MOST_EXAMINED = 12  # dates of valuation, those with the most claims, which bounds the work on a long file
_FEWEST_RENUMBERED = 3  # claims: fewer may well share their dates of loss by chance


def unify_spellings(reading: Reading, column: int) -> None:
    """Write claim numbers such as 00101, 101 and 101.0 alike in the body.

    They are different claims if their dates of loss mostly differ, or if both are listed at one valuation.
    """
    if not reading.columns[column].values.size:
        return
    cells = reading.body.columns[column]
    distinct = dict.fromkeys(cells)
    padded = (cell for cell in distinct if type(cell) is str and (cell[:1] == "0" or cell[-2:] == ".0"))
    first_spellings: dict[str, str] = {}
    respelt: dict[Any, str] = {}
    for match in filter(None, map(_PADDED.fullmatch, padded)):
        first = first_spellings.setdefault(match[1], match[0])
        spellings = (match[0], match[1], float(match[1]))
        respelt |= {other: first for other in spellings if other in distinct and other != first}
    if not respelt:
        return
    if reading.date_column is not None:
        row_of = dict(zip(cells, range(len(cells)), strict=True))
        days = _days_of_loss(reading, [row_of[cell] for pair in respelt.items() for cell in pair])
        if np.mean(days[::2] == days[1::2]) <= 0.5:
            return
    for valued in (c.index for c in reading.columns if says(words.VALUED, c.heading) and c.holds_dates):
        listed = set(zip(cells, reading.body.columns[valued], strict=True))
        side_by_side = {cell for cell, date in listed if (respelt.get(cell), date) in listed}
        respelt = {cell: first for cell, first in respelt.items() if cell not in side_by_side}
    if not respelt:
        return
    reading.body.columns[column] = [respelt.get(cell, cell) for cell in cells]
    other, first = next(iter(respelt.items()))
    reading.respelt = f"Claim numbers such as {quoted(first)} and {quoted(label(other))} are treated as the same claim."


def _days_of_loss(reading: Reading, rows: Sequence[int]) -> Array:
    """Return the dates of loss of these rows as numbers, so that the way in which they are written does not matter."""
    cells = reading.body.unmerged(reading.date_column or 0)
    return np.fmin(*day_numbers([cells[row] for row in rows], reading.options.date_order))


def with_one_number_each(reading: Reading, listing: RepeatedClaims, timeline: Timeline) -> RepeatedClaims:
    """Return the listing with each claim under its last number, once the user has agreed that some have changed."""
    if reading.date_column is None or timeline.column in (None, reading.date_column) or reading.wide:
        return listing
    successions = _successions(reading, listing, timeline.times)
    if not successions:
        return listing
    old, new = (f"{quoted(label(listing.names[row]))} in {reading.body.row_name(row)}" for row in successions[0])
    more = f". The same goes for {counted(len(successions) - 1, 'other pair')}" if len(successions) > 1 else ""
    fact = (
        f"Claim {old} seems to have been renumbered as {new}: the two have the same digits and date of loss, and the "
        f"first stops being listed before the second appears{more}."
    )
    if "new-claims" in reading.options.accept:
        reading.warnings.append(f"{fact} Each pair is counted as two claims.")
        return listing
    if "renumbered" not in reading.options.accept:
        raise Ambiguity(
            f"{fact} Is this one claim that was given a new number?",
            accepting("Yes, it is one claim", "renumbered") | _DIFFERENT_CLAIMS,
        )
    last_names: dict[str | float, str | float] = {}
    for before, after in reversed(successions):
        last_names[listing.names[before]] = last_names.get(listing.names[after], listing.names[after])
    names = [last_names.get(name, name) for name in listing.names]
    reading.respelt = f"{reading.respelt} {fact} Each pair is treated as one claim, under its later number.".strip()
    return replace(listing, names=names, keys=groups(names))


def _successions(reading: Reading, listing: RepeatedClaims, times: Array) -> list[tuple[int, int]]:
    """Return a row of each claim that vanishes, with a row of the next one that has its digits and its date of loss.

    There are none if such claims are more often listed side by side, as the claimants of one loss are.
    """
    keys = listing.keys[listing.rows]
    times = np.nan_to_num(times[listing.rows])
    first, last = np.full(keys.max() + 1, np.inf), np.full(keys.max() + 1, -np.inf)
    np.minimum.at(first, keys, times)
    np.maximum.at(last, keys, times)
    claims = np.flatnonzero(np.isfinite(first))
    first, last = first[claims], last[claims]
    if last.min() >= first.max():
        return []
    row_of_claim = np.zeros(keys.max() + 1, dtype=int)
    row_of_claim[keys] = listing.rows
    rows = row_of_claim[claims]
    codes: dict[tuple[str, ...], int] = {(): 0}
    numbers = map(_DIGITS.findall, map(label, map(listing.names.__getitem__, rows.tolist())))
    digits = np.array([codes.setdefault(tuple(each), len(codes)) for each in numbers])
    is_shared = (digits > 0) & (np.bincount(digits)[digits] > 1)
    if not is_shared.any():
        return []
    rows, digits, first, last = (values[is_shared] for values in (rows, digits, first, last))
    days = _days_of_loss(reading, rows.tolist())
    order = np.lexsort((first, days, digits))
    are_alike = (np.diff(digits[order]) == 0) & (np.diff(days[order]) == 0)
    earlier, later = order[:-1][are_alike], order[1:][are_alike]
    follows = last[earlier] < first[later]
    if 2 * np.count_nonzero(follows) <= follows.size:
        return []
    return list(zip(rows[earlier[follows]].tolist(), rows[later[follows]].tolist(), strict=True))


def check_not_renumbered(reading: Reading) -> None:
    """Ask about claims that seem to have been given wholly new numbers, and warn if they are said to be different."""
    if evidence := renumbered_claims(reading):
        if "new-claims" not in reading.options.accept:
            raise Ambiguity(evidence, _DIFFERENT_CLAIMS)
        reading.warnings.append(evidence)


def renumbered_claims(reading: Reading) -> str:
    """Return the evidence that most of the open claims were given new numbers at some valuation, or nothing."""
    valued = _valued_rows(reading)
    if valued is None:
        return ""
    rows, claim, times = valued
    dates, date = np.unique(times, return_inverse=True)
    first = np.full(claim.max() + 1, dates.size)
    last = np.zeros_like(first)
    np.minimum.at(first, claim, date)
    np.maximum.at(last, claim, date)
    vanishes = (date == last[claim]) & (date < dates.size - 1)
    if np.count_nonzero(vanishes) < _FEWEST_RENUMBERED:
        return ""
    is_open = ~row_statuses(reading.body, reading.columns).is_closed[rows]
    vanishes &= is_open
    needed = np.maximum(np.bincount(date, is_open) // 2 + 1, _FEWEST_RENUMBERED)
    suspects = np.flatnonzero(np.bincount(date, vanishes) >= needed)
    for at in suspects[np.argsort(-needed[suspects])[:_MOST_EXAMINED]].tolist():
        old = rows[vanishes & (date == at)].tolist()
        new = rows[(date == at + 1) & (first[claim] == at + 1)].tolist()
        if len(new) < needed[at]:
            continue
        old_days = _days_of_loss(reading, old).tolist()
        new_days = _days_of_loss(reading, new).tolist()
        shared = Counter(old_days) & Counter(new_days)
        if shared.total() >= needed[at]:
            body = reading.body
            day = next(iter(shared))
            pair = (old[old_days.index(day)], new[new_days.index(day)])
            one, other = (
                f"{quoted(label(body.columns[reading.claim_column or 0][k]))} in {body.row_name(k)}" for k in pair
            )
            return (
                f"At one valuation, {shared.total():,} claims stop being listed and as many new claims appear with "
                f"the same dates of loss, such as {one} and {other}. If these claims were renumbered, each is counted "
                "twice. To correct that, give each claim one number throughout the file."
            )
    return ""


def _valued_rows(reading: Reading) -> tuple[Array, Array, Array] | None:
    """Return the rows of a listing of valuations with their claims and times, or None if it is not one.

    If every number has changed, none repeats, and only the heading of a column of dates shows the valuations.
    """
    listing, timeline = reading.listing, reading.timeline
    if reading.claim_column is None or reading.date_column is None or reading.wide:
        return None
    if listing and timeline and timeline.column is not None:
        rows = listing.rows
        return rows, listing.keys[rows], np.nan_to_num(timeline.times[rows])
    valued = [c.index for c in reading.columns if says(words.VALUED, c.heading) and c.holds_dates and are_shared(c)]
    if not valued or reading.date_column in valued or reading.columns[reading.date_column].holds_bare_years:
        return None
    rows = reading.rows(CLAIM)
    times = np.fmin(*day_numbers(reading.body.labels(valued[0]), reading.options.date_order))
    return rows, np.arange(rows.size), np.nan_to_num(times[rows])
