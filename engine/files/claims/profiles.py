"""Judges from a sample of its cells what each column of a claims table could be: amounts, dates or labels.

The cells say what a column can be, and its heading what it is. `profiles` makes a Profile for each column of a Body,
the data rows of a table. The other modules of the reader choose the columns' roles from these. `says(words.X, heading)`
tells whether a heading has one of the words of the kind X.
"""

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

NEARLY_ALL = 0.9  # share of a column's cells that must follow a rule, for the rule to hold of the column
_LONGEST_HISTORY = 70  # years: numbers that would span more as dates are something else


class Rank(IntEnum):
    """How likely a column is to hold the claim amounts, from least to most."""

    LABEL = 0  # its numbers only name, count or date the rows
    OTHER = 1  # money of another kind, such as a premium or a limit, or a constant
    UNNAMED = 2  # it has no heading, or none that is known
    VAGUE = 3  # an amount of who knows what, such as "Survey cost"
    PART = 4  # perhaps only some of a claim, such as "Paid", "Reserve" or "Building loss"
    PLAIN = 5  # a plain word for it, such as "Loss" or "Amount"
    WHOLE = 6  # all of a claim, such as "Incurred" or "Total"


# The rank that the words of a heading give. The first that matches counts.
_RANK_BY_WORDS = (
    (words.OTHER, Rank.OTHER),
    (words.PAID, Rank.PART),
    (words.RESERVED, Rank.PART),
    (words.WHOLE, Rank.WHOLE),
    (words.PLAIN, Rank.PLAIN),
)


@dataclass(frozen=True, eq=False)
class Profile:
    """What a sample shows of one column."""

    index: int  # of the column in the body
    heading: str  # empty if the file gives none
    cells: list[Any]  # the sample, which is of the same rows for every column

    @cached_property
    def filled(self) -> list[Any]:
        """The cells that hold something, other than a mark for a missing value or a label such as Total."""
        return [cell for cell in self.cells if not is_void(cell) and not is_label(cell)]

    @cached_property
    def by_row(self) -> Array:
        """Each cell's value, or NaN, under the decimal mark that reads more of the cells."""
        point_and_comma = np.array([readings(cell) for cell in self.cells]).reshape(-1, 2)
        point_and_comma[np.isinf(point_and_comma)] = np.nan
        return point_and_comma[:, int(np.argmin(np.isnan(point_and_comma).sum(axis=0)))]

    @cached_property
    def values(self) -> Array:
        """The values of just those cells that are numbers."""
        return self.by_row[np.isfinite(self.by_row)]

    @property
    def numeric(self) -> bool:
        """Whether most filled cells are numbers. A column of nothing but errors counts, as it may be the one meant."""
        return self.values.size > len(self.filled) / 2 or (not self.filled and any(map(is_error, self.cells)))

    @property
    def all_integers(self) -> bool:
        return bool(np.all(self.values == np.rint(self.values)))

    @property
    def rounded(self) -> bool:
        """Whether nearly all its values are round, as those of a scale of limits or classes are."""
        return bool(self.values.size and np.mean(is_round(self.values)) > NEARLY_ALL)

    @property
    def counts_up(self) -> bool:
        """Whether its values change by a constant step, as row numbers do."""
        steps = np.diff(self.values)
        return steps.size > 1 and steps[0] != 0 and bool(np.mean(steps == steps[0]) > NEARLY_ALL)

    @property
    def holds_bare_years(self) -> bool:
        """Whether its numbers are years such as 2019, judged by the largest."""
        return bool(self.values.size) and self.values.max() in YEARS

    @cached_property
    def dates_as_numbers(self) -> bool:
        """Whether its numbers are dates such as 20190119, whatever its heading says."""
        return self.numeric and are_dates(self.values)

    @cached_property
    def years(self) -> Array:
        """The years of the cells that can be read as dates. Two bare digits count only under a heading of years."""
        order = order_of(self.filled)
        if order == "y" and not says(words.YEAR, self.heading):
            order = None
        return np.array([year for cell in self.filled if (year := year_of(cell, order))], dtype=int)

    @cached_property
    def rank(self) -> Rank:
        """How likely it is to hold the claim amounts: what its heading says, unless its cells say otherwise."""
        if self.dates_as_numbers:
            return Rank.LABEL
        values = self.values
        rank = _rank_of_heading(self.heading)
        if self.all_integers and values.size:
            if self.heading.casefold() in words.A_CLAIM and _have_one_length(values):
                rank = Rank.VAGUE  # it may be the claim's number
            if self._integers_are_labels(rank):
                return Rank.LABEL
        is_constant = values.size > 4 and not np.ptp(values)
        return Rank.OTHER if is_constant else rank

    @property
    def _is_headed_as_dates(self) -> bool:
        """Whether its heading speaks of dates. "Incurred in year" and "FY2018/19" do so only over years."""
        names_a_period = says(words.IN_PERIOD, self.heading) or says(words.NAMED_YEAR, self.heading)
        return says(words.DATE, self.heading) and (self.holds_bare_years or not names_a_period)

    def _integers_are_labels(self, rank_of_heading: Rank) -> bool:
        """Return whether the column's whole numbers only name, count, date or number the rows."""
        heading = self.heading
        values = self.values
        if says(words.LABEL, heading) or says(words.COUNT, heading) or self.holds_dates:
            return True
        if self._is_headed_as_dates and not _has_word_for_amount(heading):
            return True
        if values.size > 5 and self.counts_up and values[1] - values[0] == 1:
            return True
        # Claims differ in size, where numbers that only name something have one length and no round figures.
        serial = values.size >= 8 and 1e4 <= values.max() < 1.5 * values.min() and np.mean(values % 10 == 0) < 0.5
        says_little = rank_of_heading == Rank.UNNAMED or heading.casefold() == "claim"
        return bool(says_little and (serial or self.counts_up))

    @cached_property
    def claim_likeness(self) -> float:
        """A score that orders columns of equal rank. Claims all differ, vary widely, and have cents or a currency."""
        sizes = np.abs(self.values[self.values != 0])
        if not sizes.size:
            return 0.0
        has_symbols = any(isinstance(cell, str) and re.search(r"[^\d\s.,'-]", cell) for cell in self.filled[:5])
        spread = min(float(np.log(sizes).std()), 1.0)
        signs_of_money = has_symbols + (not self.all_integers) + words.names_a_currency(self.heading)
        return np.unique(sizes).size / len(self.cells) + spread + 0.5 * signs_of_money

    @cached_property
    def holds_dates(self) -> bool:
        """Whether it is a column of dates or of years."""
        heading = self.heading
        years = self.years
        headed_as_dates = self._is_headed_as_dates
        if years.size < max(0.6 * len(self.filled), 1) or (says(words.LABEL, heading) and not headed_as_dates):
            return False
        if self.values.size <= len(self.filled) / 2:
            return True
        if self.dates_as_numbers and not self.counts_up and years.size >= NEARLY_ALL * np.count_nonzero(self.values):
            return True
        # Numbers can be read as years, days or seconds, so more is asked of them.
        low, high = np.quantile(years, [0.1, 0.9], method="nearest")
        if headed_as_dates:
            plausible = years.size > 0.8 * len(self.filled) and high - low < _LONGEST_HISTORY
            return plausible and not _has_word_for_amount(heading)
        if not self.holds_bare_years and is_round(self.values).all():
            return False  # limits of 20,000 and 25,000 are no days of 1954 and 1968
        are_all_years = years.size in (self.values.size, len(self.filled))  # of which "2023 YTD" is no number
        usable = are_all_years and high <= datetime.date.today().year + 1 and self.values.max() < 1e8
        numbers_the_rows = self.counts_up and not self.holds_bare_years
        return usable and self.all_integers and not words.is_known(heading) and not numbers_the_rows


def _rank_of_heading(heading: str) -> Rank:
    """Return the rank that a heading's words give. An unknown word lowers it, as in "Building loss"."""
    rank = next((rank for pattern, rank in _RANK_BY_WORDS if says(pattern, heading)), Rank.UNNAMED)
    if rank > Rank.PART and words.is_qualified(heading):
        return Rank.PART if says(words.CLAIM, heading) or says(words.INCURRED, heading) else Rank.VAGUE
    return rank


def _has_word_for_amount(heading: str) -> bool:
    """Return whether it has such a word apart from "claim" or "loss": "Amount this year" has, and "Loss year" not."""
    return says(words.PLAIN, words.CLAIM.sub("", words.spelled(heading)))


def _have_one_length(values: Array) -> bool:
    """Return whether there are several values and all have the same number of digits, five or more."""
    return bool(values.size > 5 and values.min() >= 1e4 and len({len(f"{x:.0f}") for x in values}) == 1)


def is_round(values: Array | float) -> Array:
    """Return which values have no more than two significant digits, or three that end in 5, as 125,000 has."""
    sizes = np.abs(np.where(values == 0, 1.0, values))
    steps = sizes / 10 ** (np.floor(np.log10(sizes)) - 2) / 5
    return np.asarray(np.abs(steps - np.rint(steps)) < 1e-9)


def profiles(body: Body) -> list[Profile]:
    """Return the profile of every column of a table."""
    return [Profile(k, body.headings[k] if body.names[k] else "", body.sample(k)) for k in range(len(body.columns))]
