"""Holds the state of one reading of a catastrophe model's output: the use of each column, and the fate of each row.

A `key` names a part that a column can play, such as "year" or "loss". The user gives a key its column with --column.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from engine.core.parameters import MAX_TEXT
from engine.errors import ModelError, quoted, unknown, within
from engine.files.models.catastrophe.words import bare_words
from engine.files.models.choices import OUTPUT_KEYS, UNUSED, TableChoices, pairs, values_of
from engine.files.models.rows import BLANK, FILTERED, KEPT, TEXT, TOTAL, cell_text, fails
from engine.files.models.sources import APART, Source, source_named
from engine.files.tables.body import Body
from engine.files.tables.clues import numbers_in
from engine.files.tables.grid import BATCH, SAMPLE, Ambiguity
from engine.files.tables.numbers import Amounts, amounts_of, is_error, is_void, tidy
from engine.files.tables.signs import is_label
from engine.model.tables.table import MAX_ROWS
from engine.numerics import Array

YEARS = "years"
CURVE = "curve"
_KEYS_OF_A_STUDY = {"return_periods": "level", "losses": "loss", "name": "event"}  # which --column accepts too
# The label of a figure about the whole table, besides those that any table may have, such as Total and Mean.
_SUMMARY = re.compile(r"\b(aal|ael|average annual|annual average|pure premium|expected|st\w*\.? ?dev\w*|co?v)\b", re.I)
_LARGEST_WHOLE = 2**53  # up to which a float holds every whole number


@dataclass(frozen=True, eq=False)
class LineLosses:
    """The losses of one risk: `losses[k]` stands in row `rows[k]` of the body, in the columns of `source`."""

    name: str
    source: Source
    rows: Array
    losses: Array


@dataclass(eq=False)
class OutputTable:
    """The rows of a year loss table or a curve, with what has been found out about them so far."""

    body: Body
    kind: str  # a key of OUTPUT_KEYS
    choices: TableChoices
    asks_for_units: bool = False  # whether amounts in thousands or millions would stand beside other risks' amounts
    evidence: str = ""  # a sentence on why it may be such output, if that is in doubt
    sources: dict[str, Source] = field(default_factory=dict)  # the columns of each key
    used: set[int] = field(default_factory=set)  # the columns that the model takes anything from
    passed_over: set[int] = field(default_factory=set)  # those that the user has said not to use
    notes: list[str] = field(default_factory=list)  # what was done to the numbers
    quotations: list[str] = field(default_factory=list)  # the lines of the account that quote the notes
    fates: Array = field(init=False)  # for each row, KEPT or the reason to leave it out
    _filled: dict[int, list[Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.fates = np.full(self.body.height, KEPT, dtype=np.int8)
        with within("column"):
            for name in values_of(self.choices.column, UNUSED):
                self.passed_over |= set(range(self.body.width)) if name == "*" else {self.body.column_named(name)}
            for key, text in pairs(self.choices.column).items():
                if key != UNUSED:
                    self._take_choice(_KEYS_OF_A_STUDY.get(key, key), text)

    def _take_choice(self, key: str, text: str) -> None:
        if key not in OUTPUT_KEYS[self.kind]:
            raise ModelError(unknown("quantity", key, [*OUTPUT_KEYS[self.kind], UNUSED]))
        if APART in text and text.strip().casefold() not in map(str.casefold, self.body.headings):
            source = Source(tuple(dict.fromkeys(map(self.body.column_named, text.split(APART)))), APART)
        else:
            source = source_named(self.body, text)
        if source.join not in (("", APART, "+", "-", "*") if key == "loss" else ("",)):
            raise ModelError(
                f"the {key} cannot be calculated as {quoted(text)}; calculate it in a column of the file instead"
            )
        self.take(key, source)

    def take(self, key: str, source: Source) -> None:
        self.sources[key] = source
        self.used.update(source.columns)

    def find(self, key: str, *patterns: re.Pattern[str]) -> int | None:
        """Return a key's column: that which the user chose, or else the first whose heading matches a pattern."""
        if key not in self.sources:
            headed = [column for pattern in patterns for column in self.spare if self.is_headed(column, pattern)]
            self.take(key, Source(tuple(headed[:1])))
        return self.column(key)

    def column(self, key: str) -> int | None:
        return next(iter(self.sources.get(key, Source()).columns), None)

    @property
    def spare(self) -> list[int]:
        """The columns that have cells, and are neither used nor passed over."""
        taken = self.used | self.passed_over
        return [column for column in range(len(self.body.columns)) if column not in taken and self.filled(column)]

    @property
    def kept(self) -> Array:
        """The indices of the rows that have not been left out."""
        return np.flatnonzero(self.fates == KEPT)

    def heading(self, column: int) -> str:
        """Return a column's heading, or an empty string if the file gives it none."""
        return self.body.headings[column] if self.body.names[column] else ""

    def quoted(self, column: int) -> str:
        return quoted(self.body.headings[column])

    def is_headed(self, column: int, pattern: re.Pattern[str]) -> bool:
        """Return whether a column's heading or its lowest line matches, with its words run together."""
        return any(pattern.fullmatch(bare_words(name).replace(" ", "")) for name in self.body.names[column][:2])

    def filled(self, column: int) -> list[Any]:
        """Return some cells of a column that are not empty, even if most of its cells are."""
        if column not in self._filled:
            cells = [cell for cell in self.body.sample(column) if cell != ""]
            cells = cells or list(islice(filter(None, self.body.columns[column]), SAMPLE))
            self._filled[column] = [cell for cell in cells if not is_void(cell)]
        return self._filled[column]

    def is_numeric(self, column: int) -> bool:
        return bool(np.isfinite(numbers_in(self.filled(column))).mean() >= 0.5) if self.filled(column) else False

    def numbers_the_rows(self, column: int) -> bool:
        """Return whether a column is an index that counts the rows, as the first that pandas or R writes is."""
        if bare_words(self.heading(column)) not in ("", "index"):
            return False
        numbers = numbers_in(self.body.columns[column][:BATCH])
        return numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())

    def read(self, cells: Sequence[Any], decimal: str | None = None) -> Amounts:
        """Return the numbers in the cells of a column. `decimal` is their decimal mark, if that is known."""
        separator = self.body.parts[0].grid.separator
        amounts = amounts_of(cells, self.choices.decimal or decimal, separator == ",", self.body.row_name)
        if amounts.marked:
            self.notes.append(
                f"A footnote mark beside a number was ignored in {self.body.row_name(amounts.marked[0])}."
            )
        return amounts

    def leave_out(self, rows: Array, fate: int) -> None:
        """Leave out those of these rows, given as a mask, that are still kept."""
        self.fates[rows & (self.fates == KEPT)] = fate

    def leave_out_rows_without(self, values: Array, column: int) -> None:
        """Leave out the blank rows, notes and totals among those whose year or level, in `values`, is no number.

        Any other such row is damaged. It is kept, so that it is named and can be mended. The user's filters are applied
        here too.
        """
        for condition in self.choices.where:
            self.leave_out(fails(self.body, condition), FILTERED)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            cells = self.body.row(row)
            label = tidy(cells[column])
            has_numbers = np.isfinite(numbers_in(cells)).any()
            if not any(map(tidy, cells)):
                self.fates[row] = BLANK
            elif has_numbers and any(is_label(cell) or _SUMMARY.search(str(cell)) for cell in cells):
                self.fates[row] = TOTAL
            elif not has_numbers and not is_error(label):
                self.fates[row] = TEXT

    def question_of_column(self, key: str, what: str, columns: Sequence[int]) -> ModelError:
        """Return the question of which of these columns holds something, or a fault if there are none."""
        answers = {self.body.headings[column]: Source((column,)).choice(key) for column in columns}
        return Ambiguity(f"Which column holds {what}?", answers) if answers else ModelError(f"has no column for {what}")

    def entries(self, source: Source, rows: Array, values: Array, whole: bool = False) -> list[Any]:
        """Return the values of these rows as a column of a study, with the cell's text where no number was read."""
        if rows.size > MAX_ROWS:
            raise ModelError(f"has {rows.size:,} rows, but Tailsum can read at most {MAX_ROWS:,}")
        are_whole = whole and bool((np.abs(values) < _LARGEST_WHOLE).all() and not (values % 1).any())
        if are_whole:  # equal numbers share one object, which saves most of their memory
            different, places = np.unique(values.astype(np.int64), return_inverse=True)
            return list(different.astype(object)[places].tolist())
        entries: list[Any] = values.tolist()
        for index in np.flatnonzero(~np.isfinite(values)).tolist():
            cells = (self.body.columns[column][rows[index]] for column in source.columns)
            entries[index] = " | ".join(map(cell_text, cells)).strip(" |")[:MAX_TEXT]
        return entries
