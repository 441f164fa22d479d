"""Settles what it means if a claim has several rows at one valuation.

They may be parts of the claim, such as its covers, which add up. A listing may drop a part once it is closed, so each
then has a last valuation of its own. They may instead be measures of the claim, such as Paid and Incurred, of which
one is to be chosen. Or the later row may correct the earlier. `pooling.py` calls `settle_parts`, which raises an
Ambiguity, a question for the user, for what the file does not show. Rows are "tied" if they share a claim and a date.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.fitting.columns import BLANK, CodedColumn, coded
from engine.analyses.fitting.valuations import latest_of, pairs_of
from engine.errors import quoted
from engine.files.claims import words
from engine.files.claims.findings import Reading
from engine.files.claims.labels import plain_cells, row_statuses
from engine.files.claims.options import accepting
from engine.files.claims.profiles import NEARLY_ALL, Profile, Rank
from engine.files.claims.repeats import are_of_different_years, total_among
from engine.files.claims.valuations import RepeatedClaims
from engine.files.claims.words import says
from engine.files.tables.grid import Ambiguity
from engine.numerics import Array

_SAMPLED_ROWS = 4000  # tied rows, from which a column is judged
_MOST_MEASURES = 6  # values of a column that are each offered as a filter
_PAID_WITHIN = 2  # a reserve is mostly settled for between its amount divided by this, and multiplied by it


@dataclass(frozen=True, eq=False)
class _Rows:
    """Some rows of a listing. Each array has an entry for each."""

    rows: Array  # of the body
    claim: Array
    times: Array
    valuation: Array  # a number that tied rows share
    amounts: Array

    def where(self, kept: Array) -> _Rows:
        return _Rows(*(values[kept] for values in vars(self).values()))

    def tied(self) -> _Rows:
        """Return the rows that are tied with another of these, valuation by valuation."""
        kept = np.flatnonzero(np.bincount(self.valuation)[self.valuation] > 1)
        return self.where(kept[np.argsort(self.valuation[kept], kind="stable")])


def settle_parts(reading: Reading, listing: RepeatedClaims, passing: Array) -> None:
    """Ask about tied rows among those `passing` the filter, and record the column of parts if it is needed."""
    options = reading.options
    timeline = reading.timeline
    is_dated = timeline is not None and timeline.column is not None
    times = np.nan_to_num(timeline.times[listing.rows]) if timeline and is_dated else np.zeros(listing.rows.size)
    claim = listing.keys[listing.rows]
    every = _Rows(listing.rows, claim, times, pairs_of(claim, times), reading.row_amounts.values[listing.rows])
    if options.part_column:
        reading.part_column = reading.body.column_named(options.part_column, "column of parts")
    tied = every.tied()
    if not tied.rows.size:
        return
    varying = _varying_columns(reading, tied)
    chosen = tied.where(passing[tied.rows]).tied()
    if chosen.rows.size and "parts" not in options.accept:
        for column in varying:
            _check_no_total(reading, column, chosen)
    if not is_dated:
        return

    # A filter on a column that names the parts must apply before the last valuations are found.
    filtered = [column for column in varying if column in reading.where]
    for column in filtered:
        if not tied.where(reading.passing(column)[tied.rows]).tied().rows.size:
            reading.part_column = column
            return
    naming = [column for column in varying if _tells_apart(reading, column, chosen)]
    if not options.latest_by:  # which the user may yet choose in the study
        with suppress(Ambiguity):
            if timeline and timeline.are_valuations:
                reading.part_column = _column_of_dropped_parts(reading, listing, every, naming)
    elif not listing.adds_parts(options):
        _check_are_not_parts(reading, listing, chosen if chosen.rows.size or not filtered else tied, naming)
    elif reading.part_column is None:
        reading.part_column = _column_of_dropped_parts(reading, listing, every, naming)


def _sample(reading: Reading, column: int, tied: _Rows) -> list[tuple[int, Any]]:
    """Return the valuation and the cell in this column for each of the first tied rows."""
    cells = reading.body.labels(column)
    rows = tied.rows[:_SAMPLED_ROWS].tolist()
    return list(zip(tied.valuation[:_SAMPLED_ROWS].tolist(), map(cells.__getitem__, rows), strict=True))


def _varying_columns(reading: Reading, tied: _Rows) -> list[int]:
    """Return the columns of labels that differ between some tied rows, those with the fewest values first."""
    varieties = {}
    for column in reading.columns:
        is_label = not column.holds_dates and (not column.numeric or _holds_codes(column))
        if is_label and column.index not in reading.amount_sources and not says(words.STATUS, column.heading):
            pairs = set(_sample(reading, column.index, tied))
            if len(pairs) > len({valuation for valuation, _ in pairs}):
                varieties[column.index] = len({cell for _, cell in pairs})
    return sorted(varieties, key=varieties.__getitem__)


def _tells_apart(reading: Reading, column: int, tied: _Rows) -> bool:
    """Return whether a column differs between nearly all of these rows that are tied with each other."""
    pairs = _sample(reading, column, tied)
    return len(set(pairs)) >= NEARLY_ALL * len(pairs)


def _holds_codes(column: Profile) -> bool:
    return column.all_integers and not (column.rank > Rank.LABEL and words.speaks_of_money(column.heading))


def _parts_in(reading: Reading, column: int, rows: Array) -> CodedColumn:
    cells = plain_cells(reading.body, column)
    return coded([cells[row] for row in rows.tolist()])


def _filters(reading: Reading, column: int, values: list[str]) -> dict[str, tuple[str, Any]]:
    """Return an answer for each of these values, which reads only its rows. There are none if they are many."""
    if column in reading.where or len(values) > _MOST_MEASURES:
        return {}
    return {f"Read only {value or BLANK}": ("where", f"{reading.body.unique_name(column)}={value}") for value in values}


def _check_no_total(reading: Reading, column: int, tied: _Rows) -> None:
    """Ask if the rows with one value in this column take in the others, by their name or by their amounts."""
    valuation, cells = zip(*_sample(reading, column, tied), strict=True)
    parts = coded(cells)
    if not 1 < len(parts.labels) <= _MOST_MEASURES:
        return
    total = total_among(np.array(valuation), parts, tied.amounts[: len(cells)])
    is_whole = [says(words.WHOLE, name) or says(words.GROSS, name) for name in parts.labels]
    for code, name in enumerate(parts.labels):
        if (is_whole[code] and not all(is_whole)) or code == total:
            row = int(tied.rows[np.argmax(parts.codes == code)])
            raise Ambiguity(
                f"The rows in which {quoted(reading.body.headings[column])} is {quoted(name)}, such as "
                f"{reading.body.row_name(row)}, seem to be totals of their claim's other rows. Adding up all the rows "
                "would count each claim twice. Which rows do you want to read?",
                _filters(reading, column, list(dict.fromkeys([name, *parts.labels])))
                | accepting("Read all rows: none is a total", "parts"),
            )


def _check_are_not_parts(reading: Reading, listing: RepeatedClaims, tied: _Rows, candidates: list[int]) -> None:
    """Ask about tied rows at any date, unless they are mere copies. Only the last of them would count."""
    differs = (np.diff(tied.valuation) == 0) & ((np.diff(tied.amounts) != 0) | bool(candidates))
    if not differs.any():
        return
    body = reading.body
    row = int(tied.rows[np.argmax(differs)])
    fact = (
        f"Claim {quoted(listing.names[row])} has several rows with the same valuation date, such as "
        f"{body.row_name(row)}."
    )
    if "oldest-first" in reading.options.accept:
        reading.warnings.append(f"{fact} Where that happens, only the last of the rows is used.")
        return
    answers = {"Yes, add them up": ("sum_by", body.unique_name(listing.claim_column))}
    answers |= accepting("No, use only the last row", "oldest-first")
    if candidates:
        answers |= _filters(reading, candidates[0], _parts_in(reading, candidates[0], tied.rows).labels)
    if reading.calendar and are_of_different_years(tied.valuation, reading.calendar.years[tied.rows]):
        answers = accepting("No, different claims: numbers restart each year", "reused-numbers") | answers
    raise Ambiguity(f"{fact} Are these rows parts of the claim that should be added up?", answers)


def _column_of_dropped_parts(
    reading: Reading, listing: RepeatedClaims, every: _Rows, candidates: list[int]
) -> int | None:
    """Return the column of parts if some are missing at their claim's last valuation, and plainly closed. Else ask.

    A part that is not known to be closed may be a reserve that has been paid, or may have been renamed.
    """
    all_rows = np.ones(every.rows.size, dtype=bool)
    at_last_date = latest_of(every.claim, every.times, all_rows).at_last_date
    sizes = np.bincount(every.valuation)[every.valuation]
    most_at_a_date = np.zeros(every.claim.max() + 1, dtype=int)
    np.maximum.at(most_at_a_date, every.claim, sizes)
    is_dropped = sizes > np.bincount(every.claim, at_last_date)[every.claim]
    answers: dict[str, tuple[str, Any]] = {}
    are_reserves = False
    takes_last_date = "last-date" in reading.options.accept
    for column in candidates:
        names = _parts_in(reading, column, every.rows)
        part = pairs_of(every.claim, names.codes)
        if part.max() + 1 == part.size and not at_last_date.all():
            continue  # no value comes twice in a claim, so the column numbers the rows
        if not answers:
            is_dropped = latest_of(part, every.times, all_rows).at_last_date & ~at_last_date & (every.amounts != 0)
            are_closed = row_statuses(reading.body, reading.columns).is_closed[every.rows[is_dropped]].all()
            are_reserves = _are_paid_reserves(every, names, is_dropped)
            if are_closed and part.max() + 1 == most_at_a_date.sum() and not (are_reserves or takes_last_date):
                return column
        name = reading.body.unique_name(column)
        answers[f"Keep the last amount for each {reading.body.headings[column]}"] = ("part_column", name)
    if not is_dropped.any():
        return None
    row = int(every.rows[np.argmax(is_dropped)])
    fact = (
        f"Claim {quoted(listing.names[row])} is split into parts, with a row for each. The part in "
        f"{reading.body.row_name(row)} is missing from the claim's last valuation."
    )
    if takes_last_date:
        reading.warnings.append(
            f"{fact} Missing parts are counted as zero. If they were closed with a payment, the claims are understated."
        )
        return None
    remedy = "" if answers else " To keep the amount, add a column to the file that names the part in each row."
    as_nil = accepting("Count the missing part as zero", "last-date")
    raise Ambiguity(
        f"{fact} Should that part keep its last known amount (it was settled), or count as zero (it was a reserve "
        f"that has since been paid or released)?{remedy}",
        as_nil | answers if are_reserves else answers | as_nil,
    )


def _are_paid_reserves(every: _Rows, names: CodedColumn, is_dropped: Array) -> bool:
    """Return whether most dropped parts are named as reserves, or the claim's other parts grow by about as much."""
    if not is_dropped.any():
        return False
    codes, counts = np.unique(names.codes[is_dropped], return_counts=True)
    if says(words.RESERVED, names.labels[codes[counts.argmax()]]):
        return True
    totals = np.bincount(every.valuation, every.amounts)
    valuation = every.valuation[is_dropped]  # the claim's next valuation has the next number
    taken_up = 1 + (totals[valuation + 1] - totals[valuation]) / every.amounts[is_dropped]
    return bool(np.mean((taken_up > 1 / _PAID_WITHIN) & (taken_up < _PAID_WITHIN)) > 0.5)
