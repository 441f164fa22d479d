"""What each column of a table could be. Cells say what it can be, and its heading what it is."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from engine.analyses.fitting.choices import YEARS
from engine.core.lazy import cached_property
from engine.files.claims import words
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.dates import are_dates, order_of, year_of
from engine.files.tables.numbers import is_error, is_void, readings
from engine.files.tables.signs import is_label
from engine.numerics import Array

MOST = 0.9  # of a column's cells, for a rule to hold of the column
_LONGEST = 70  # years: numbers that would span more as dates are something else


class Rank(IntEnum):
    """As the column of amounts. A VAGUE one is of who knows what, and a PART may be of only some of a claim."""

    LABEL = 0
    OTHER = 1
    UNNAMED = 2
    VAGUE = 3
    PART = 4
    PLAIN = 5
    WHOLE = 6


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
    def rounded(self) -> bool:
        """Return whether nearly all its values are round, as those of a scale of limits or classes are."""
        return bool(self.values.size and np.mean(is_round(self.values)) > MOST)

    @property
    def counts_up(self) -> bool:
        steps = np.diff(self.values)
        return steps.size > 1 and steps[0] != 0 and bool(np.mean(steps == steps[0]) > MOST)

    @property
    def bare_years(self) -> bool:
        return bool(self.values.size) and self.values.max() in YEARS

    @cached_property
    def dates_as_numbers(self) -> bool:
        """Return whether its numbers are dates such as 20190119, whatever its heading says."""
        return self.numeric and are_dates(self.values)

    @cached_property
    def years(self) -> Array:
        order = order_of(self.present)
        order = None if order == "y" and not says(words.YEAR, self.heading) else order
        return np.array([year for cell in self.present if (year := year_of(cell, order))], dtype=int)

    @cached_property
    def rank(self) -> Rank:
        if self.dates_as_numbers:
            return Rank.LABEL
        heading, values = self.heading, self.values
        # Claims differ in size, where numbers that only name something have one length and no round figures.
        serial = values.size >= 8 and 1e4 <= values.max() < 1.5 * values.min() and np.mean(values % 10 == 0) < 0.5
        said = next((rank for pattern, rank in _SAID if says(pattern, heading)), Rank.UNNAMED)
        if said > Rank.PART and words.is_qualified(heading):
            said = Rank.PART if says(words.CLAIM, heading) or says(words.INCURRED, heading) else Rank.VAGUE
        if self.whole and values.size:
            undated = says(words.DATE, heading) and not says(words.PLAIN, words.CLAIM.sub("", words.spelled(heading)))
            if says(words.LABEL, heading) or says(words.COUNT, heading) or self.dated or undated:
                return Rank.LABEL
            if heading.casefold() in words.A_CLAIM:
                one_length = values.size > 5 and values.min() >= 1e4 and len({len(f"{x:.0f}") for x in values}) == 1
                said = Rank.VAGUE if one_length else said  # it may be the claim's number
            if values.size > 5 and self.counts_up and values[1] - values[0] == 1:
                return Rank.LABEL
            if (said == Rank.UNNAMED or heading.casefold() == "claim") and (serial or self.counts_up):
                return Rank.LABEL
        return Rank.OTHER if values.size > 4 and not np.ptp(values) else said

    @cached_property
    def likeness(self) -> float:
        """To a column of claims, for ordering equals: they all differ, vary widely, and have cents or a currency."""
        if not (sizes := np.abs(self.values[self.values != 0])).size:
            return 0.0
        signed = any(isinstance(cell, str) and re.search(r"[^\d\s.,'-]", cell) for cell in self.present[:5])
        spread = min(float(np.log(sizes).std()), 1.0)
        money = 0.5 * (signed + (not self.whole) + words.names_a_currency(self.heading))
        return np.unique(sizes).size / len(self.cells) + spread + money

    @cached_property
    def dated(self) -> bool:
        heading, years = self.heading, self.years
        named = says(words.DATE, heading)
        if years.size < max(0.6 * len(self.present), 1) or (says(words.LABEL, heading) and not named):
            return False
        if not self.values.size > len(self.present) / 2:
            return True
        if self.dates_as_numbers and not self.counts_up and years.size >= MOST * np.count_nonzero(self.values):
            return True
        # Numbers can be read as years, days or seconds, so more is asked of them.
        low, high = np.quantile(years, [0.1, 0.9], method="nearest")
        if named:
            money = says(words.PLAIN, words.CLAIM.sub("", words.spelled(heading)))  # as in Amount this year
            return years.size > 0.8 * len(self.present) and high - low < _LONGEST and not money
        usable = years.size == self.values.size and high <= datetime.date.today().year + 1 and self.values.max() < 1e8
        if not self.bare_years and is_round(self.values).all():
            return False  # limits of 20,000 and 25,000 are no days of 1954 and 1968
        return usable and self.whole and not words.is_known(heading) and (self.bare_years or not self.counts_up)


def is_round(values: Array | float) -> Array:
    """Return which values have no more than two significant digits, or three that end in 5, as 125,000 has."""
    sizes = np.abs(np.where(values == 0, 1.0, values))
    steps = sizes / 10 ** (np.floor(np.log10(sizes)) - 2) / 5
    return np.asarray(np.abs(steps - np.rint(steps)) < 1e-9)


def profiles(body: Body) -> list[Profile]:
    return [Profile(k, body.headings[k] * bool(body.names[k]), body.sample(k)) for k in range(len(body.columns))]
