"""Deals with the columns that divide the rows of a catastrophe model's output into groups.

The groups may be views of the same losses, such as gross and net, or Oasis's samples. Taken together they would count
each loss several times, so the user chooses one. Or they may be lines of business, which become a risk each.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.analyses.fitting.columns import BLANK, MOST_CATEGORIES, coded
from engine.distributions.summary import listed
from engine.errors import ModelError, quoted
from engine.files.models.catastrophe import words
from engine.files.models.catastrophe.table import CURVE, LineLosses, OutputTable
from engine.files.models.catastrophe.words import bare_words, wording_of
from engine.files.models.choices import UNUSED
from engine.files.models.sources import LAST_SHOWN_ANSWER, Answers, Source
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import tidy
from engine.numerics import Array

# What the codes of Oasis's Open Results Data stand for, by the heading with its words run together.
OASIS_CODES = {
    "sampletype": {"1": "analytical mean", "2": "mean of the samples"},
    "epcalc": {"1": "mean damage", "2": "full uncertainty", "3": "per-sample mean", "4": "sample mean"},
    "eptype": {"1": "OEP", "2": "OEP TVaR", "3": "AEP", "4": "AEP TVaR"},
}
_VALUES_NAMED = 4  # of a column, in a question


@dataclass(frozen=True, eq=False)
class Grouping:
    """The groups into which one column divides the rows: row i is in the group `labels[codes[i]]`."""

    table: OutputTable
    column: int
    labels: list[str]
    codes: Array

    @classmethod
    def by(cls, table: OutputTable, column: int) -> Grouping:
        cells = coded(table.body.labels(column))
        return cls(table, column, [tidy(label) for label in cells.labels], cells.codes.astype(np.int32))

    @property
    def present(self) -> list[int]:
        """The codes of the groups that have kept rows, in the file's order."""
        return list(np.flatnonzero(np.bincount(self.codes[self.table.kept])).tolist())

    @property
    def values(self) -> list[str]:
        """The labels of those groups."""
        return [self.labels[code] for code in self.present]

    def meaning(self, label: str) -> str:
        """Return what a label stands for, if it is one of Oasis's codes in one of Oasis's tables, or else nothing."""
        headings = [bare_words(heading).replace(" ", "") for heading in self.table.body.headings]
        is_from_oasis = "summaryid" in headings or "epcalc" in headings
        return OASIS_CODES.get(headings[self.column], {}).get(code_in(label), "") if is_from_oasis else ""

    def only(self, label: str) -> tuple[str, tuple[str, str]]:
        """Return the answer that keeps only the rows with this label."""
        body = self.table.body
        meaning = f" ({self.meaning(label)})" if self.meaning(label) else ""
        text = f"Only {body.headings[self.column]} = {label or BLANK}{meaning}"
        return text, ("where", f"{body.unique_name(self.column)}={label}")

    @property
    def description(self) -> str:
        values = self.values
        named = listed([quoted(value) for value in values], _VALUES_NAMED)
        return f"The column {self.table.quoted(self.column)} has {len(values):,} different values: {named}."

    @property
    def are_views(self) -> bool:
        """Whether its groups are different views of the same losses."""
        if self.table.is_headed(self.column, words.VIEW_COLUMN):
            return True
        wordings = [wording_of(value) for value in self.values]
        return len({(wording.view, wording.curve, wording.is_tail_mean) for wording in wordings}) > 1

    def question(self, *other_answers: tuple[str, tuple[str, str]]) -> Ambiguity:
        """Return the question of which group is meant. The other answers stand among the first few."""
        totals_first = sorted(self.values, key=lambda value: not wording_of(value).is_total)
        offered = [self.only(value) for value in totals_first]
        place = LAST_SHOWN_ANSWER + 1 - len(other_answers)
        answers: Answers = dict([*offered[:place], *other_answers, *offered[place:]])
        return Ambiguity(f"{self.description} Which rows do you want to read?", answers)

    @property
    def risk_for_each(self) -> tuple[str, tuple[str, str]]:
        """The answer that makes each group a line."""
        independent = ", independent" if self.table.kind == CURVE else ""
        return f"A risk for each {self.table.body.headings[self.column]}{independent}", Source((self.column,)).choice(
            "line"
        )


def code_in(label: str) -> str:
    """Return a label without the decimals that some programs add to a whole number, as in -1.0."""
    return re.sub(r"^(-?\d+)[.,]0$", r"\1", label)


def groupings(table: OutputTable, not_these: Sequence[int]) -> list[Grouping]:
    """Return the groups of each spare column that could divide the rows. One with very many values only names them."""
    found = []
    for column in table.spare:
        is_measure = table.is_numeric(column) and words.OTHER_MEASURE.search(bare_words(table.heading(column)))
        is_time = table.is_headed(column, words.TIME_COLUMN)
        if column in not_these or is_measure or is_time or table.numbers_the_rows(column):
            continue
        if len(set(table.filled(column))) <= MOST_CATEGORIES or table.is_headed(column, words.LINE_COLUMN):
            found.append(Grouping.by(table, column))
    return found


def choose_views(table: OutputTable, candidates: Sequence[Grouping]) -> None:
    """Raise Ambiguity if the kept rows hold several views of the same losses. Note a lone view that has a meaning."""
    for grouping in candidates:
        values = grouping.values
        names_events = table.kind != CURVE and len(values) > MOST_CATEGORIES
        if len(values) > 1 and not names_events and grouping.are_views:
            raise grouping.question()
        if len(values) == 1 and values[0] and table.is_headed(grouping.column, words.VIEW_COLUMN):
            table.notes.append(
                f"In every row that was read, {table.quoted(grouping.column)} is "
                f"{grouping.meaning(values[0]) or quoted(values[0])}."
            )
            table.used.add(grouping.column)


def split_into_lines(table: OutputTable, lines: Sequence[LineLosses]) -> list[LineLosses]:
    """Return each line with only the kept rows, and divided by the column of the key "line" if there is one."""
    kept = table.kept
    if not kept.size:
        raise ModelError("holds no rows of numbers")
    groups = {"": kept}
    if (column := table.column("line")) is not None:
        grouping = Grouping.by(table, column)
        if len(grouping.present) * len(lines) > MOST_CATEGORIES:
            raise ModelError(
                f"{grouping.description} A file can be split into at most {MOST_CATEGORIES} risks, so read only some "
                "of the rows (with --where on the command line)"
            )
        if len(grouping.present) > 1:
            codes = grouping.codes[kept]
            groups = {_line_name(grouping, code): kept[codes == code] for code in grouping.present}
    return [
        LineLosses(f"{group} {line.name}".strip(), line.source, rows, line.losses[rows])
        for group, rows in groups.items()
        for line in lines
    ]


def _line_name(grouping: Grouping, code: int) -> str:
    """Return a group's label, after the column's heading if the label is only a number."""
    label = grouping.labels[code]
    return (
        label if any(map(str.isalpha, label)) else f"{grouping.table.body.headings[grouping.column]} {label or BLANK}"
    )


def all_together(grouping: Grouping) -> tuple[str, tuple[str, str]]:
    """Return the answer that takes the rows of all the groups as one risk's."""
    return "One risk, with all the rows", ("column", f"{UNUSED}={grouping.column + 1}")
