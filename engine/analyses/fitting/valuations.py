"""Finds each claim's last valuation, in a listing that values each claim several times.

Such a listing has a row for each claim at each year end, say. One column names the claim, and another may give the date
of the valuation. Only the last valuation is to be fitted, and `last_valuations` says which rows those are.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from engine.analyses.fitting import columns
from engine.analyses.fitting.choices import YEARS
from engine.core.lazy import cached_property
from engine.errors import ModelError, quoted
from engine.numerics import Array

# A date such as 2024-12-31, perhaps with a time of day.
_ISO_DATE = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d))?\S*)?")
# 1 January 1000, as `_time` writes it. Years and counters are smaller, and cannot be put in order with whole dates.
_EARLIEST_DATE = 10_000_101
_SECONDS_A_DAY = 86_400
_MIDDLE_OF_MONTH = 15  # the last day that is nearer to the end of the month before


@dataclass(frozen=True, eq=False)
class Valuations:
    """Which rows of a listing are their claim's last valuation. Each array has an entry for each row.

    `claim` is a number that the rows of one claim share. `at_last_date` marks the rows that bear their claim's last
    valuation date, and `last` marks the one of those that stands lowest in the file. Only the `eligible` rows are
    considered, and `times` puts them in order. If the parts of a claim are valued apart, each counts as a claim here.
    """

    claim: Array
    at_last_date: Array
    last: Array
    eligible: Array
    times: Array

    @cached_property
    def months(self) -> Array | None:
        """The month of each valuation, as `months_of` gives it."""
        return months_of(self.times)

    def differing(self, values: Array, among: Array) -> Array:
        """Return one row for each claim in which a row `among` these has another value than the claim's last row."""
        value_at_last = np.zeros(self.claim.max() + 1)
        value_at_last[self.claim[self.last]] = values[self.last]
        has_last = np.isin(self.claim, self.claim[self.last])  # a filter on the dates can leave a claim with none
        rows = np.flatnonzero(among & has_last & (values != value_at_last[self.claim]))
        _, first_of_each_claim = np.unique(self.claim[rows], return_index=True)
        return rows[first_of_each_claim]


def months_of(times: Array) -> Array | None:
    """Return the nearest month end to each time, as 12 times its year plus its month. A year stands for its end.

    It is NaN for a row with no date, and the result is None if the times are neither dates nor years.
    """
    whole = np.floor(times)
    known = whole[~np.isnan(whole)]
    if known.size and known.min() >= YEARS.low and known.max() <= YEARS.high:
        return 12 * times + 12 if (times == whole)[~np.isnan(whole)].all() else None
    years, months, days = whole // 10_000, whole // 100 % 100, whole % 100
    if not known.size or ((years < YEARS.low) | (years > YEARS.high) | (months < 1) | (months > 12)).any():
        return None
    return np.asarray(12 * years + months - (days <= _MIDDLE_OF_MONTH))


def pairs_of(first: Array, second: Array) -> Array:
    """Return for each row a number from 0, which the rows share that agree in both. `first` has such numbers."""
    distinct, codes = np.unique(second, return_inverse=True)
    return np.unique(first * distinct.size + codes, return_inverse=True)[1]


def last_valuations(
    claim_cells: Sequence[Any], date_cells: Sequence[Any] | None, eligible: Array, parts: Sequence[Any] | None = None
) -> Valuations:
    """Return each claim's last valuation among the `eligible` rows, or that of each of its `parts` if they are named.

    With no dates, later rows are later valuations.
    """
    claim = columns.groups(claim_cells)
    if parts is not None:
        claim = pairs_of(claim, columns.coded(parts).codes)
    times = np.arange(claim.size, dtype=float) if date_cells is None else _times(date_cells)
    rows_of_claim = np.bincount(claim, eligible)[claim]
    undated = np.flatnonzero(np.isnan(times) & eligible & (rows_of_claim > 1))
    if undated.size:
        name = quoted(columns.label(claim_cells[undated[0]]))
        raise ModelError(f"is empty in a row of claim {name}, so its last valuation is not known; fill in that date")
    return latest_of(claim, times, eligible)


def latest_of(claim: Array, times: Array, eligible: Array) -> Valuations:
    """Return each claim's last valuation among the `eligible` rows, given the number of each row's claim."""
    at_last_date = _greatest(np.nan_to_num(times), claim, eligible)
    return Valuations(claim, at_last_date, _greatest(np.arange(claim.size), claim, at_last_date), eligible, times)


def _greatest(values: Array, claim: Array, among: Array) -> Array:
    """Return which rows have the greatest value of their claim, counting only the rows `among` these."""
    greatest = np.full(claim.max() + 1, -np.inf)
    np.maximum.at(greatest, claim[among], values[among])
    return among & (values == greatest[claim])


def _times(cells: Sequence[Any]) -> Array:
    """Return a number for each cell that rises with time, and NaN for an empty cell."""
    column = columns.coded(cells)
    times = np.array([_time(text) for text in column.labels])
    if (times >= _EARLIEST_DATE).any() and (times < _EARLIEST_DATE).any():
        whole_date = quoted(column.labels[np.nanargmax(times)])
        other = quoted(column.labels[np.nanargmin(times)])
        raise ModelError(f"holds both {whole_date} and {other}, which cannot be put in order; use one date format")
    return times[column.codes]


def _time(text: str) -> float:
    """Return a number as it is, and a date such as 2024-12-31 as 20241231, with its time of day as a fraction."""
    if not text:
        return math.nan
    with suppress(ValueError):
        if match := _ISO_DATE.fullmatch(text):
            year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
            date(year, month, day)  # which refuses a day that does not exist
            return year * 10_000 + month * 100 + day + (hour * 3600 + minute * 60 + second) / _SECONDS_A_DAY
        number = float(text)
        if math.isfinite(number):
            return number
    raise ModelError(f"holds {quoted(text)}, which is neither a date such as 2024-12-31 nor a number such as 2024")
