"""Gathers the dated cells of a wide listing claim by claim, and tells which of them are valuations.

A wide listing has a column for each valuation of each "measure", such as Incurred, Paid or Status. A claim usually has
one row of the file. It may instead have one for each measure, which a column then names. `wide.py` finds each claim's
rows with `rows_of_claims`, gathers their cells as DatedCells, and keeps those that `valuations_among` marks.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from engine.analyses.fitting.columns import CodedColumn, coded, groups
from engine.core.progress import report_progress
from engine.errors import ModelError, quoted
from engine.files.claims import words
from engine.files.claims.options import Options, accepting
from engine.files.claims.profiles import NEARLY_ALL, Profile, Rank
from engine.files.claims.repeats import total_among
from engine.files.claims.wide_columns import WideColumns
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.clues import numbers_in
from engine.files.tables.days import years_in
from engine.files.tables.grid import SAMPLE, Ambiguity
from engine.files.tables.numbers import is_error, is_nil, is_number, is_void, tidy
from engine.numerics import Array

# What a cell holds. The greatest among a claim's measures at one date says what its valuation is.
_EMPTY, _NIL, _UNREADABLE, _AMOUNT = range(4)
_NONZERO_DIGIT = re.compile("[1-9]")
_MAX_MEASURES = 6  # that a column can name for the rows of a claim: paid, outstanding, incurred and their expenses


def column_of_measures(body: Body, found: WideColumns, claim_column: int | None) -> int | None:
    """Return the column that names each row's measure, if a claim has a row for Paid and one for Incurred, say.

    It is known by those words, or by one of a claim's rows being the sum of the others.
    """
    for column in found.fixed:
        cells = [tidy(cell).casefold() for cell in column.cells if cell != ""]
        of_money = [cell for cell in cells if Profile(column.index, cell, []).rank >= Rank.PART]
        is_part = [says(words.PAID, cell) or says(words.RESERVED, cell) for cell in set(of_money)]
        if 1 < len(is_part) <= _MAX_MEASURES and any(is_part) and len(of_money) > NEARLY_ALL * len(cells):
            return column.index
        if 2 < len(set(cells)) <= _MAX_MEASURES and _names_a_total(body, found, column.index, claim_column):
            return column.index
    return None


def _names_a_total(body: Body, found: WideColumns, column: int, claim_column: int | None) -> bool:
    """Return whether the first rows with some value in this column are the sums of their claim's other rows."""
    measures = coded([tidy(cell) for cell in body.columns[column][:SAMPLE]])
    amounts = np.nansum([numbers_in(body.columns[heading.column][:SAMPLE]) for heading in found.main.headings], axis=0)
    return total_among(_claim_keys(body, measures, claim_column), measures, amounts) is not None


def _claim_keys(body: Body, measures: CodedColumn, claim_column: int | None) -> Array:
    """Return a number that the rows of one claim share, for as many rows as have `measures`."""
    if claim_column is None:  # a claim starts wherever the first measure comes again
        return np.cumsum(measures.codes == measures.codes[np.argmax(measures.codes != measures.code_of(""))])
    cells = body.columns[claim_column][: measures.codes.size]  # its number is often written only in its first row
    return groups(list(accumulate(cells, lambda above, cell: above if cell == "" else cell)))


def rows_of_claims(body: Body, naming_column: int | None, claim_column: int | None) -> tuple[Array, dict[str, Array]]:
    """Return each claim's first row and, if a column names the measures, its row of each measure or else -1."""
    if naming_column is None:
        return np.arange(body.height), {}
    measures = coded([tidy(cell) for cell in body.columns[naming_column]])
    is_named = measures.codes != measures.code_of("")
    keys = _claim_keys(body, measures, claim_column)
    keys = np.where(is_named, keys, keys.max() + 1 + np.arange(body.height))
    _, first_of_key, key_of_row = np.unique(keys, return_index=True, return_inverse=True)
    first_rows, claim_of_row = np.unique(first_of_key[key_of_row], return_inverse=True)
    rows_by_measure = {}
    for code, name in enumerate(measures.labels):
        rows = np.flatnonzero(is_named & (measures.codes == code))
        if not rows.size:
            continue
        rows_by_measure[name] = np.full(first_rows.size, -1)
        rows_by_measure[name][claim_of_row[rows]] = rows
        repeated = rows[rows_by_measure[name][claim_of_row[rows]] != rows]
        if repeated.size:
            raise ModelError(
                f"the claim in {body.row_name(int(repeated[0]))} has a second row of {quoted(name)} further down. "
                "Give each claim a different number in the file"
            )
    return first_rows, rows_by_measure


@dataclass(frozen=True, eq=False)
class MeasureCells:
    """The cells of one measure, with a row for each claim and a column for each valuation."""

    name: str
    cells: Array
    columns: Sequence[int]  # those of the file that the cells come from, the latest first
    is_of_claims: bool


class DatedCells:
    """The dated cells of a wide listing, as arrays with a row for each claim and a column for each valuation.

    `times` has the time of each valuation, which rises along a row. `series` has the cells of each measure, and
    `states` says what the claim's amounts hold: _EMPTY, _NIL, _UNREADABLE or _AMOUNT.
    """

    def __init__(
        self, body: Body, found: WideColumns, times: dict[int, Array], first_rows: Array, rows: dict[str, Array]
    ) -> None:
        keys = {column: float(np.nansum(time)) for column, time in times.items()}
        time_by_key = {key: times[column] for column, key in sorted(keys.items(), key=lambda item: item[1])}
        self.times = np.column_stack([np.broadcast_to(time, first_rows.size) for time in time_by_key.values()])
        self.series: list[MeasureCells] = []
        self.states = np.full(self.times.shape, _EMPTY)
        for measure in found.measures:
            columns = sorted((heading.column for heading in measure.headings), key=keys.__getitem__, reverse=True)
            if len({keys[column] for column in columns}) < len(columns):
                raise ModelError(
                    f"has two columns of {quoted(measure.name)} for the same valuation date; remove one of them from "
                    "the file"
                )
            cells = np.full((body.height + 1, len(time_by_key)), "", dtype=object)  # the last row stands for none
            for column in columns:
                report_progress()
                cells[:-1, list(time_by_key).index(keys[column])] = body.columns[column]
            rows_by_name = rows if rows and measure.is_of_claims else {"": first_rows}
            for name, its_rows in rows_by_name.items():
                whole_name = name if name and measure is found.main else f"{measure.name} {name}".strip()
                self.series.append(MeasureCells(whole_name, cells[its_rows], columns, measure.is_of_claims))
                if measure.is_of_claims:
                    self.states = np.maximum(self.states, _states(self.series[-1].cells))


def _states(cells: Array) -> Array:
    """Return what each of these cells holds: _EMPTY, _NIL, _UNREADABLE or _AMOUNT."""

    def state(cell: Any) -> int:
        if not isinstance(cell, str):
            return _NIL if cell == 0 else _AMOUNT
        if _NONZERO_DIGIT.search(cell):
            return _AMOUNT
        if is_nil(cell) or is_number(cell):
            return _NIL
        return _EMPTY if is_void(cell) and not is_error(cell) else _UNREADABLE

    states = np.empty(cells.shape, dtype=int)
    for k in range(cells.shape[1]):
        report_progress()
        column = cells[:, k].tolist()
        state_by_cell = {cell: state(cell) for cell in set(column)}
        states[:, k] = list(map(state_by_cell.__getitem__, column))
    return states


def valuations_among(claims: Body, table: DatedCells, is_early: Array, by_age: bool, options: Options) -> Array:
    """Return which of the table's cells are valuations. `is_early` marks those that are dated before their loss.

    A file may put a zero or a dash where there is no valuation: before the loss, or at an age that is not yet reached.
    """
    states = table.states
    has_amount = states == _AMOUNT
    impossible = is_early
    if by_age and has_amount.any():
        impossible = table.times > np.nanmax(table.times[has_amount], initial=0)
        in_future = has_amount & (years_in(table.times) > datetime.date.today().year)
        if in_future.any():
            row, column = np.argwhere(in_future)[0].tolist()
            raise ModelError(
                f"going by its column's development age, an amount in {claims.row_name(row)} would be valued in "
                f"{years_in(table.times[row, column]):.0f}, which is in the future. Clear the cells that lie in the "
                'future, or put the unit of age in the headings, as in "12 months" or "Quarter 4"'
            )
    kept = has_amount | ((states != _EMPTY) & ~impossible)

    # What follows a claim's last amount may say that it has closed at nil, or only that it is no longer listed.
    after_last = ~np.logical_or.accumulate(has_amount[:, ::-1], axis=1)[:, ::-1] & has_amount.any(axis=1)[:, None]
    closing_nil = kept & after_last & (states == _NIL)
    if "nil-is-empty" in options.accept:
        kept &= ~closing_nil
    elif closing_nil.any() and (impossible & (states == _NIL)).any() and "nil-is-nil" not in options.accept:
        raise Ambiguity(
            f"The last valuation of the claim in {claims.row_name(int(np.argmax(closing_nil.any(axis=1))))} is a zero "
            'or a dash. Elsewhere in this file, a zero or a dash means "not valued". Does a final zero or dash mean '
            "that the claim was settled at nil?",
            accepting("Yes, it was settled at nil", "nil-is-nil")
            | accepting("No, keep the claim's previous amount", "nil-is-empty"),
        )
    kept |= _closings(table, after_last & ~impossible & (states == _EMPTY), options)
    kept[~kept.any(axis=1), -1] = True  # a row with no valuation is kept too, so that it is accounted for
    return kept


def _closings(table: DatedCells, is_free: Array, options: Options) -> Array:
    """Return the cells, among those that are free, at which a claim's status changes just as its amounts stop.

    Each is a valuation with no amount, about which the reader then asks. If the user's answer is to take the valuation
    before it, those amounts are written into it here, so that the claim has its last status.
    """
    closings = np.zeros(is_free.shape, dtype=bool)
    for series in (series for series in table.series if says(words.STATUS, series.name)):
        changes = (series.cells[:, 1:] != series.cells[:, :-1]) & (series.cells[:, 1:] != "")
        closings[:, 1:] |= changes & is_free[:, 1:] & (table.states[:, :-1] == _AMOUNT)
    if "unread" in options.accept:
        rows, columns = np.nonzero(closings)
        for series in (series for series in table.series if series.is_of_claims):
            series.cells[rows, columns] = series.cells[rows, columns - 1]
    return closings
