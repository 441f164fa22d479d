"""Holds a sample of the columns of numbers that the reading of a model's table leaves unused, for the checks on them.

The table is of events, of bands in a risk profile, or of lives and loans. A spare column is one of numbers that the
model takes nothing from, and that the user has not said to pass over. The modules misreadings, harmless and uses judge
such columns, and `unused` asks the user about them. A `key` names one of the model's columns, and a `column` is the
index of one of the file's.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

from engine.files.models.describing import main_words, may_count
from engine.files.models.headings import mentions
from engine.files.models.roles import Roles
from engine.files.tables.clues import numbers_in
from engine.files.tables.grid import SAMPLE
from engine.numerics import Array

# For each kind of table, the key of its main amount, and that of its chance of a loss. A profile has no such chance.
_MAIN_AMOUNT = {"events": "mean", "profile": "size", "individuals": "amount"}
CHANCE = {"events": "rate", "individuals": "probability"}
COMPARABLE = 20  # times larger or smaller: amounts so near to the model's could stand in their place
LARGEST_COUNT = 10_000  # of like lives in a usual row; larger numbers are amounts
# The heading of a column of names which shows that each row is a single life or risk.
_OF_ONE_LIFE = re.compile(r"(life|member|employee|policy|loan|obligor|borrower|account|customer|location|site)\b")


class SpareColumns:
    """The spare columns beside the model's own, over an even sample of the `rows` that are kept.

    `numbers` has the spare columns by index, and `model` has the model's columns by key. Both have NaN where a row has
    no number. `roles` has the table's cells, and the source in the file of each of the model's columns.
    """

    def __init__(self, roles: Roles, values: Mapping[str, Array], rows: Array) -> None:
        self.roles = roles
        self.body = roles.body
        self.kind = roles.kind
        self.amount_key = _MAIN_AMOUNT[roles.kind]
        stride = rows.size // SAMPLE | 1  # odd, so that rows which alternate are both seen
        self.rows = rows[::stride].tolist()
        self.model = {key: column[self.rows] for key, column in values.items()}
        accounted_for = roles.used | roles.passed_over
        self.numbers = {column: self.as_written(column) for column in roles.numeric if column not in accounted_for}

    def as_written(self, column: int) -> Array:
        """Return the sample of any column of the file as numbers, with no scale or share applied."""
        return numbers_in([self.body.columns[column][row] for row in self.rows])

    def words(self, column: int) -> str:
        """Return the words of a column's heading that stand outside brackets, in lower case."""
        return main_words(self.body.headings[column])

    def mentions(self, column: int, *roles: str) -> bool:
        """Return whether a column's heading has the words of any of these roles, such as "premium" or "lgd"."""
        return any(mentions(self.kind, role, self.body.headings[column]) for role in roles)

    def could_be_count(self, column: int) -> bool:
        """Return whether a column is headed like a count, or a row may stand for several lives or risks."""
        names = self.roles.sources["name"].columns
        single_rows = bool(names and _OF_ONE_LIFE.match(self.words(names[0])))
        return may_count(self.body.headings[column]) or not single_rows
