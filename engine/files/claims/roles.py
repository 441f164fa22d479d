"""Which column holds the amounts, and which the dates. Cells say what a column can be, and headings what it is."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from enum import IntEnum
from itertools import combinations
from typing import Any

import numpy as np

from engine.analyses.fitting.choices import YEARS
from engine.core.lazy import cached_property
from engine.errors import ModelError
from engine.files.claims import words
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.dates import order_of, year_of
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import is_error, is_void, readings
from engine.files.tables.totals import is_label
from engine.numerics import Array

_MOST = 0.9  # of a column's cells, for a rule to hold of the column
_SPARSE = 0.2  # of the fullest column: one with fewer numbers is a remark or a table at the side
_LONGEST = 70  # years: numbers that would span more as dates are something else
_MOST_PARTS = 12  # columns among which sums are sought


class Rank(IntEnum):
    """As the column of amounts."""

    LABEL = 0
    OTHER = 1
    UNNAMED = 2
    PART = 3
    PLAIN = 4
    WHOLE = 5


_SAID = (
    (words.OTHER, Rank.OTHER),
    (words.PAID, Rank.PART),
    (words.RESERVED, Rank.PART),
    (words.WHOLE, Rank.WHOLE),
    (words.PLAIN, Rank.PLAIN),
)


@dataclass(frozen=True, eq=False)
class Profile:
    """A column, judged from a sample of its cells. A column with no heading has an empty one."""

    place: int
    heading: str
    cells: list[Any]

    @cached_property
    def present(self) -> list[Any]:
        return [cell for cell in self.cells if not is_void(cell) and not is_label(cell)]

    @cached_property
    def by_row(self) -> Array:
        both = np.array([readings(cell) for cell in self.cells]).reshape(-1, 2)
        return both[:, int(np.argmin(np.isnan(both).sum(axis=0)))]

    @cached_property
    def values(self) -> Array:
        return self.by_row[np.isfinite(self.by_row)]

    @property
    def numeric(self) -> bool:
        """A column of nothing but errors may be the one that was meant."""
        return self.values.size > len(self.present) / 2 or (not self.present and any(map(is_error, self.cells)))

    @property
    def whole(self) -> bool:
        return bool(np.all(self.values == np.rint(self.values)))

    @property
    def counts_up(self) -> bool:
        steps = np.diff(self.values)
        return steps.size > 1 and steps[0] != 0 and bool(np.mean(np.abs(steps) == abs(steps[0])) > _MOST)

    @property
    def bare_years(self) -> bool:
        return bool(self.values.size) and self.values.max() in YEARS

    @cached_property
    def years(self) -> Array:
        order = order_of(self.present)
        order = None if order == "y" and not says(words.YEAR, self.heading) else order
        return np.array([year for cell in self.present if (year := year_of(cell, order))], dtype=int)

    @cached_property
    def rank(self) -> Rank:
        heading, values = self.heading, self.values
        # Claims differ in size, where numbers that only name something have one length and no round figures.
        serial = values.size >= 8 and 1e4 <= values.max() < 1.5 * values.min() and np.mean(values % 10 == 0) < 0.5
        said = next((rank for pattern, rank in _SAID if says(pattern, heading)), Rank.UNNAMED)
        if self.whole and values.size:
            if says(words.LABEL, heading) or says(words.COUNT, heading) or self.dated:
                return Rank.LABEL
            if values.size > 5 and self.counts_up and values[1] - values[0] == 1:
                return Rank.LABEL
            if (said == Rank.UNNAMED or heading.casefold() == "claim") and (serial or self.counts_up):
                return Rank.LABEL
        return Rank.OTHER if values.size > 4 and not np.ptp(values) else said

    @cached_property
    def dated(self) -> bool:
        heading, years = self.heading, self.years
        named = says(words.DATE, heading)
        if years.size < max(0.6 * len(self.present), 1) or (says(words.LABEL, heading) and not named):
            return False
        if not self.values.size > len(self.present) / 2:
            return True
        # Numbers can be read as years, days or seconds, so more is asked of them.
        low, high = np.quantile(years, [0.1, 0.9], method="nearest")
        if named:
            money = says(words.PLAIN, words.CLAIM.sub("", words.spelled(heading)))  # as in Amount this year
            return years.size > 0.8 * len(self.present) and high - low < _LONGEST and not money
        usable = years.size == self.values.size and high <= datetime.date.today().year + 1 and self.values.max() < 1e8
        return usable and self.whole and not words.is_known(heading) and (self.bare_years or not self.counts_up)


def profiles(body: Body) -> list[Profile]:
    return [Profile(k, body.headings[k] * bool(body.names[k]), body.sample(k)) for k in range(len(body.columns))]


def amount_candidates(columns: list[Profile], date: int | None = None) -> list[Profile]:
    """The likeliest first."""
    numeric = [column for column in columns if column.numeric and column.place != date]
    fullest = max((column.values.size for column in numeric), default=0)
    full = [column for column in numeric if not 0 < column.values.size < _SPARSE * fullest]
    return sorted(full, key=lambda c: (c.rank, says(words.PAID, c.heading), np.unique(c.values).size), reverse=True)


def amount_column(body: Body, columns: list[Profile], date: int | None) -> int:
    """The only one that is named as amounts, or the one of which the others are parts. Otherwise a question."""
    if not (ranked := amount_candidates(columns, date)):
        raise ModelError("has no column of amounts")
    best = ranked[0]
    rivals = [column for column in ranked[1:] if column.rank >= min(best.rank, Rank.PART)]
    money = [column for column in ranked if column.rank > Rank.LABEL]
    total, parts = _sum_among(money[:_MOST_PARTS])
    if total and total.rank >= Rank.UNNAMED and best in (total, *parts):
        loose = [column for column in (best, *rivals) if column is not total and column.rank > Rank.PART]
        if not loose and (total.rank > Rank.UNNAMED or best.rank == Rank.UNNAMED):
            return total.place
        ranked, rivals = [total, *(column for column in ranked if column is not total)], [total]
    elif best.rank == Rank.WHOLE and all(_is_within(column, best) for column in rivals):
        return best.place
    unnamed = any(column.rank == Rank.UNNAMED and not column.whole for column in ranked)
    doubtful = (best.rank < Rank.UNNAMED and best.heading) or (best.rank == Rank.PART and unnamed)
    if not (rivals or doubtful):
        return best.place
    offered = [column for column in ranked if column.rank > Rank.LABEL] or ranked
    answers = {f"{column.place + 1}: {body.headings[column.place]}": body.key(column.place) for column in offered}
    paid, reserved = ([c.place for c in offered if says(kind, c.heading)] for kind in (words.PAID, words.RESERVED))
    if best.rank == Rank.PART and not total and len(paid) == len(reserved) == 1 and paid != reserved:
        both = paid + reserved
        answers = {" + ".join(body.headings[k] for k in both): "+".join(map(body.key, both)), **answers}
    raise Ambiguity("Which column holds the claim amounts?", {text: ("column", key) for text, key in answers.items()})


def _is_within(part: Profile, whole: Profile) -> bool:
    return part.rank == Rank.PART and np.nansum(part.by_row) <= (np.nansum(whole.by_row) or np.inf)


def _sum_among(columns: list[Profile]) -> tuple[Profile | None, tuple[Profile, ...]]:
    """The largest column that is, row by row, the sum of two to four others."""
    cells = {column: np.nan_to_num(column.by_row) for column in columns}
    for total in sorted(columns, key=lambda column: -cells[column].sum()):
        others = [
            c for c in columns if c is not total and cells[c].any() and not np.array_equal(cells[c], cells[total])
        ]
        slack, rows = 1.0 if total.whole and cells[total].mean() > 1000 else 0.016, cells[total] != 0
        for parts in (parts for size in (2, 3, 4) for parts in combinations(others, size) if rows.sum() > 1):
            if np.mean(np.abs(sum(cells[part] for part in parts) - cells[total])[rows] <= slack) >= _MOST:
                return total, parts
    return None, ()


def date_column(body: Body, columns: list[Profile], amount: int | None) -> int | None:
    """That of the loss, before a plain date, before any other. Equals must agree, or the user is asked."""
    numeric = [column.place for column in columns if column.numeric]
    dated = [
        column
        for column in columns[: body.width]
        if column.dated and column.place != amount and numeric != [column.place]
        if not says(words.NEVER_A_DATE, column.heading)
    ]
    fullest = max((column.years.size for column in dated), default=0)

    def rank(column: Profile) -> int:
        if column.years.size < _SPARSE * fullest:
            return -2
        if says(words.NOT_OCCURRED, column.heading):
            return 0
        if says(words.OCCURRED, column.heading):
            return 2
        return -1 if column.numeric and not says(words.DATE, column.heading) and not column.bare_years else 1

    dated.sort(key=lambda column: (rank(column), column.years.size, not column.numeric), reverse=True)
    if not dated:
        return None
    best = dated[0]
    rivals = [column for column in dated[1:] if rank(column) == rank(best)]
    if any(not _agree(best, column) for column in rivals):
        answers = {f"{c.place + 1}: {body.headings[c.place]}": ("date_column", body.key(c.place)) for c in dated}
        raise Ambiguity("Which column gives the year of each loss? They differ.", answers)
    return best.place


def _agree(one: Profile, other: Profile) -> bool:
    orders = [order_of(column.present) for column in (one, other)]
    pairs = ((year_of(a, orders[0]), year_of(b, orders[1])) for a, b in zip(one.cells, other.cells, strict=True))
    return all(a == b for a, b in pairs if a and b)
