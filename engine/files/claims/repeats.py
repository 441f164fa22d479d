"""Finds the column of claim numbers in a claims table, and asks what it means if a number repeats.

Rows that share a claim number may be payments on the claim, which add up; valuations of it at several dates, of which
only the last counts; or copies. `pooling.py` calls `check_repeats`, which raises an Ambiguity, a question for the user,
with the likeliest of these first. Its `listing` has the table's rows and a key for each row's claim, and a Timeline has
each row's valuation date.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from engine.analyses.fitting.columns import CodedColumn, groups
from engine.analyses.fitting.valuations import pairs_of
from engine.errors import quoted
from engine.files.claims import words
from engine.files.claims.labels import claim_names
from engine.files.claims.options import accepting
from engine.files.claims.profiles import NEARLY_ALL, Profile
from engine.files.claims.valuations import RepeatedClaims, Timeline, are_valuations, ordering_columns
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import readings
from engine.numerics import Array

_ROUNDING = 1.0  # by which a total may differ from the sum of its parts


def claim_column(columns: Sequence[Profile], taken: Sequence[int | None]) -> int | None:
    """Return the first column that is headed as the claims' own numbers or references and is not `taken`, or None."""
    for column in columns:
        spelled = words.spelled(column.heading)
        named = words.LABEL.search(spelled) or (spelled in words.A_CLAIM and column.all_integers)
        if column.index in taken or column.holds_dates or says(words.NOT_OWN, spelled) or says(words.COUNT, spelled):
            continue
        if named and words.OWN_LABEL.search(spelled) and len(set(column.filled)) > min(2, len(column.filled) - 2):
            return column.index
    return None


def claim_keys(body: Body, column: int) -> Array:
    """Return for each row a number that it shares with the other rows of its claim. Those marked n/a stand alone."""
    return groups(claim_names(body, column))


def has_repeats(body: Body, column: int) -> bool:
    """Return whether any cell of the column comes more than once."""
    cells = body.labels(column)
    return len(set(cells)) < len(cells)


def copies_among(listing: RepeatedClaims, rows: Array, values: Array, timeline: Timeline | None) -> Array:
    """Return the rows that repeat the number and the amount of an earlier one, and its valuation date if it has one."""
    sort_keys = [listing.keys[rows], values[rows]]
    if timeline and timeline.are_valuations:
        sort_keys.append(np.nan_to_num(timeline.times[rows]))
    order = np.lexsort(sort_keys)
    same = np.all([np.diff(key[order]) == 0 for key in sort_keys], axis=0)
    return rows[order[1:][same]]


def check_repeats(listing: RepeatedClaims, rows: Array, values: Array, years: Array | None) -> None:
    """Ask what it means if some of these rows share a claim number. `values` and `years` cover the whole table."""
    body = listing.body
    cells = body.labels(listing.claim_column)
    keys = listing.keys[rows]
    distinct, first_of_claim, counts = np.unique(keys, return_index=True, return_counts=True)
    if distinct.size == keys.size:
        return
    valuation_dates = next((dates for dates in ordering_columns(listing) if are_valuations(listing, dates)), None)
    if years is not None and not valuation_dates and np.unique(keys + 1j * years[rows]).size == keys.size:
        # No number repeats within a year. (A complex number holds the pair of a key and a year.)
        starts = rows[np.unique(years[rows], return_index=True)[1]]
        if all(readings(cells[i])[0] == 1 for i in starts.tolist()):
            return  # the numbering starts again each year
    heading = body.headings[listing.claim_column]
    example = rows[first_of_claim[counts > 1].min()]
    fact = (
        f"Some rows share a claim number: {keys.size:,} rows have only {distinct.size:,} different values of "
        f"{quoted(heading)}. For example, {quoted(cells[example])} in {body.row_name(example)} is repeated."
    )
    key = body.unique_name(listing.claim_column)
    latest = {"Cumulative: take each claim's last valuation": ("latest_by", key)}
    if valuation_dates:
        raise Ambiguity(
            f"{fact} The rows seem to be valuations of a claim at each date in "
            f"{quoted(body.headings[valuation_dates.index])}. How should the rows of one claim be read?",
            latest | {"Incremental: add them up": ("sum_by", key)} | accepting("Each row is a claim", "repeats"),
        )
    answers = {f"Incremental: add them up by {heading}": ("sum_by", key)} | latest
    answers |= accepting("Each row is a claim", "repeats")
    if copies := copies_among(listing, rows, values, None).size:
        dropping = accepting(f"Drop {copies:,} repeated with the same amount", "copies")
        answers = dropping | answers if copies == keys.size - distinct.size else answers | dropping
    raise Ambiguity(
        f"{fact} Are the rows of one claim incremental (separate payments), cumulative (its total at different "
        "dates), or duplicates?",
        answers,
    )


def total_among(valuation: Array, parts: CodedColumn, amounts: Array) -> int | None:
    """Return the code of the part that is the sum of the others, if any. The rows of one `valuation` share a number."""
    table = np.zeros((amounts.size, len(parts.labels)))  # the sum of each part at each valuation
    np.add.at(table, (np.unique(valuation, return_inverse=True)[1], parts.codes), amounts)
    table = table[np.count_nonzero(table, axis=1) > 2]
    is_sum = np.abs(table.sum(axis=1, keepdims=True) - 2 * table) <= _ROUNDING
    totals = np.flatnonzero(is_sum.sum(axis=0) > max(NEARLY_ALL * len(table), 1))
    return int(totals[0]) if totals.size else None


def are_of_different_years(keys: Array, years: Array) -> bool:
    """Return whether rows with one key mostly differ in their year of loss, as when the numbers restart each year."""
    distinct = np.unique(keys).size
    return 2 * (np.unique(pairs_of(keys, years)).size - distinct) > keys.size - distinct


def earliest_years(keys: Array, years: Array) -> Array:
    """Return for each row the earliest year among the rows with its key, or 0 if none of them has a year."""
    earliest = np.full(keys.max() + 1, np.nan)
    np.fmin.at(earliest, keys[years > 0], years[years > 0])
    return np.nan_to_num(earliest[keys]).astype(int)
