"""Turns the rows of a claims file into claims, as they stand in the file: not yet developed or indexed.

`ClaimRows` is the first half of `Claims`. Each step is a cached property, and they run in this order:

1. `current_rows` takes each claim at its last valuation, if the file lists several.
2. `chosen_rows` applies the filter.
3. `summed` adds up the rows that belong to one claim.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from engine.analyses.fitting import columns
from engine.analyses.fitting.status import Statuses, plain_status_column, statuses
from engine.analyses.fitting.valuations import Valuations, last_valuations
from engine.core.frozen import remembered_for_basis
from engine.core.lazy import cached_property
from engine.errors import ModelError, quoted, within
from engine.numerics import Array

# If a claim's rows add up to less than this share of their absolute amounts, the rest is rounding and the claim is nil.
_CANCELLED_SHARE = 1e-9


@dataclass(frozen=True, eq=False)
class Prepared:
    """A set of claims, as arrays with one entry for each.

    `nominal` is the amount in the file, in the money of its own year, and `still_open` the part of it that is known to
    be open. `developed` is that amount after any development, and `amounts` is that in turn after any indexing.
    `floors` and `caps` are the claim's own threshold and limit, indexed likewise. They are 0 and infinity where it has
    none.
    """

    nominal: Array
    still_open: Array
    developed: Array
    amounts: Array
    years: Array
    floors: Array
    caps: Array

    def where(self, kept: Array) -> Prepared:
        """Return the claims that this mask keeps."""
        if kept.all():
            return self
        return Prepared(*(getattr(self, each.name)[kept] for each in fields(self)))


@dataclass(frozen=True, eq=False)
class ClaimRows:
    """The rows of a claims file, and the choices that say which of them make up each claim.

    `amounts`, `years` and `columns` have an entry for each row. `source` is the file's name, and `last_month` the month
    of its latest date. `account` and `warnings` are what the reader of the file had to say.

    The fields from `where` on are the user's choices, which choices.py declares. `where` is the filter: for each
    column, the values to keep. `latest_by` and `sum_by` name the columns that identify a claim, for taking its last
    valuation and for adding up its rows. `part_column` tells apart the rows that a claim has at one valuation.
    """

    amounts: Array
    years: Array | None = None
    source: str = ""
    last_month: int | None = None
    claim_column: str | None = None  # which numbers the claims, and serves only to match them with another file's
    currency_column: str | None = None
    columns: columns.Columns = field(default_factory=dict)
    account: Sequence[str] = ()
    warnings: Sequence[str] = ()
    where: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    latest_by: str | None = None
    valuation_column: str | None = None
    sum_by: str | None = None
    part_column: str | None = None
    threshold_column: str | None = None
    limit_column: str | None = None
    status_column: str | None = None
    open_values: Sequence[str] | None = None
    first_year: int | None = None
    last_year: int | None = None

    @cached_property
    def valuations(self) -> Valuations | None:
        """Which rows are their claim's last valuation, if the rows are valuations.

        A filter on the valuation column says which valuations to consider, so it applies before this step. So does one
        on the column of parts, unless they are added up: each part then has a last valuation of its own.
        """
        if self.latest_by is None:
            if self.valuation_column is not None:
                raise ModelError("needs the claim number column (latest_by) to be chosen as well", "valuation_column")
            return None
        with within("latest_by"):
            names = columns.named(self.columns, self.latest_by)
        if self.valuation_column == self.latest_by:
            raise ModelError("must not be the same column as the claim number", "valuation_column")
        eligible = self.passing([name for name in self.where if name == self.valuation_column])
        with within("part_column"):
            parts = None if self.part_column is None else columns.named(self.columns, self.part_column)
        basis = [parts, self.adds_parts, *(self.where.get(k or "") for k in (self.valuation_column, self.part_column))]
        if not self.adds_parts:
            eligible &= self._in_chosen_parts
            parts = None
        with within("valuation_column"):
            dates = None if self.valuation_column is None else columns.named(self.columns, self.valuation_column)
            return remembered_for_basis(
                names, "valuations", [dates, *basis], lambda: last_valuations(names, dates, eligible, parts)
            )

    @property
    def adds_parts(self) -> bool:
        """Whether the rows that a claim has at one valuation are added up."""
        return self.sum_by == self.latest_by

    @property
    def _in_chosen_parts(self) -> Array:
        return self.passing([name for name in self.where if name == self.part_column])

    @cached_property
    def current_rows(self) -> Array:
        """A mask of the rows that no later valuation replaces.

        A claim keeps several rows of its last date only if it is to be added up from them.
        """
        if self.valuations is None:
            return np.ones(self.amounts.size, dtype=bool)
        return self.valuations.at_last_date if self.adds_parts else self.valuations.last

    @cached_property
    def chosen_rows(self) -> Array:
        """A mask of the current rows that pass the filter."""
        return self.current_rows & self.passing(list(self.where))

    def passing(self, names: Sequence[str]) -> Array:
        """Return a mask of the rows that pass the filters on these columns."""
        kept = np.ones(self.amounts.size, dtype=bool)
        for name in names:
            with within("where", name):
                kept &= columns.matching(columns.named(self.columns, name), self.where[name])
        return kept

    @cached_property
    def period(self) -> range:
        """The years that count, which by default are all that the whole file spans. It is empty with no dates."""
        if self.years is None:
            return range(0)
        years = self.claim_years[self.current_rows | ~self._in_chosen_parts]
        first = self.first_year or int(years.min())
        last = self.last_year or int(years.max())
        if first > last and self.last_year:
            raise ModelError(f"must not be before the first year, {first}", "last_year")
        if first > last:
            raise ModelError(f"must not be after the last year, {last}", "first_year")
        return range(first, last + 1)

    @cached_property
    def rows_in_period(self) -> Array:
        """A mask of the rows whose claims lie in the period, which all do if there are no dates."""
        if not self.period:
            return np.ones(self.amounts.size, dtype=bool)
        return (self.claim_years >= self.period[0]) & (self.claim_years <= self.period[-1])

    @cached_property
    def status_heading(self) -> str | None:
        """The column of statuses: the one that the user chose, or else one that plainly holds them.

        Only a chosen column decides which claims are developed. One that was found serves to warn of open claims.
        """
        return self.status_column or plain_status_column(self.columns)

    @cached_property
    def statuses(self) -> Statuses | None:
        """Which rows are open and which closed, if a column says. A chosen column must say so of every claim in use."""
        if self.status_heading is None:
            return None
        if self.status_column is None:
            return statuses(self.columns[self.status_heading], None, self.status_heading)
        with within("status_column"):
            cells = columns.named(self.columns, self.status_column)
        found = statuses(cells, self.open_values, self.status_column)
        unclear = self.chosen_rows & self.rows_in_period & (self.amounts != 0) & ~found.is_open & ~found.is_closed
        if unclear.any():
            row = int(np.argmax(unclear))
            value = columns.label(cells[row])
            state = f"holds {quoted(value)}" if value else "is empty"
            cause = f"{state} for {self.row_name(row)}, so it is not clear whether that claim is open or closed"
            raise ModelError(f"{cause}; list the status values that mark a claim as open", "status_column")
        return found

    def row_name(self, row: int) -> str:
        """Return what a message calls a row: its claim's name if it has one, or else its place among the amounts."""
        heading = self.latest_by or self.sum_by
        name = columns.label(self.columns[heading][row]) if heading else ""
        return f"claim {quoted(name)}" if name else f"claim {row + 1:,} (amount {quoted(float(self.amounts[row]))})"

    @cached_property
    def summed(self) -> Prepared:
        """The chosen rows as claims, of any sign and year, and not yet developed or indexed.

        Rows that share a value in the `sum_by` column are added up, and take the highest of their thresholds and
        limits.
        """
        floors = self.own_terms("threshold_column")
        limits = self.own_terms("limit_column")
        caps = np.where(limits > 0, limits, np.inf)
        still_open = self.amounts * self.statuses.is_open if self.statuses else np.zeros(self.amounts.size)
        rows = Prepared(self.amounts, still_open, self.amounts, self.amounts, self.claim_years, floors, caps)
        rows = rows.where(self.chosen_rows)
        if self.groups is None or not rows.amounts.size:
            return rows
        groups = self.groups[self.chosen_rows]
        order = np.argsort(groups, kind="stable")
        group_starts = np.flatnonzero(np.diff(groups[order], prepend=-1))

        def by_group(operation: np.ufunc, values: Array) -> Array:
            return operation.reduceat(values[order], group_starts)

        sums = by_group(np.add, rows.amounts)
        is_left_over = np.abs(sums) > _CANCELLED_SHARE * by_group(np.add, np.abs(rows.amounts))
        sums *= is_left_over
        return Prepared(
            nominal=sums,
            still_open=np.clip(by_group(np.add, rows.still_open), 0.0, np.maximum(sums, 0.0)),
            developed=sums,
            amounts=sums,
            years=by_group(np.maximum, rows.years),
            floors=by_group(np.maximum, rows.floors),
            caps=by_group(np.maximum, rows.caps),
        )

    @cached_property
    def groups(self) -> Array | None:
        """For each row, a number that it shares with the rows to be added to it. None if no rows are added up."""
        with within("sum_by"):
            return None if self.sum_by is None else columns.groups(columns.named(self.columns, self.sum_by))

    @cached_property
    def claim_years(self) -> Array:
        """For each row, the year of its claim: the earliest of the current rows that are added up with it."""
        if self.years is None:
            return np.zeros(self.amounts.size, dtype=int)
        if self.groups is None:
            return self.years
        earliest = np.full(self.groups.max() + 1, self.years.max())
        np.minimum.at(earliest, self.groups[self.current_rows], self.years[self.current_rows])
        return earliest[self.groups]

    @cached_property
    def years_of_all_claims(self) -> Array:
        """The year of each claim in the file, whatever the filter and the period."""
        years = self.claim_years[self.current_rows]
        if self.groups is None:
            return years
        _, first_row_of_each = np.unique(self.groups[self.current_rows], return_index=True)
        return years[first_row_of_each]

    def own_terms(self, key: str) -> Array:
        """Return each row's own threshold or limit, from the column that this choice names, or 0 for none."""
        name = getattr(self, key)
        if name is None:
            return np.zeros(self.amounts.size)
        with within(key):
            return columns.terms(columns.named(self.columns, name))
