"""Says where one of a model's columns comes from in a file: from one column, or from several joined by arithmetic.

A loan's loss may be "EAD × LGD", say, and a band's size the midpoint of "From" and "To". The user chooses a source by
spelling it in an option, as in --column amount=2*4. A `key` is the name of one of the model's columns, such as
"amount", and `body` holds the cells and headings of the file's table.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from engine.errors import ModelError, quoted
from engine.files.models.choices import NO_COLUMN
from engine.files.tables.body import Body
from engine.numerics import Array

# The answers to a question about a file. Each label maps to the option and the value that choosing it sets.
Answers = dict[str, tuple[str, Any]]
WORK_IT_OUT = "If no answer fits, edit the file to give the figures needed, and open it again."
# What a sentence calls the columns whose labels are too brief for it.
_IN_FULL = {"sd": "standard deviation", "level": "return period or probability", "curve c": "exposure curve's c"}

LAST_SHOWN_ANSWER = 3  # the index of the last answer that the window gives a button, since it shows the first four


class ColumnJoin(NamedTuple):
    """A way to combine two columns. `wording` shows it to the user, with a place for each heading."""

    wording: str
    combine: Callable[[Array, Array], Array]


# The joins by their spelling in an option. The first that occurs in the option is taken, so "*1-" stands before "*".
JOINS = {
    " min ": ColumnJoin("The lesser of {} and {}", np.minimum),
    "..": ColumnJoin("Halfway between {} and {}", lambda low, high: (low + high) / 2),
    "*1-": ColumnJoin("{} × (1 − {})", lambda amount, recovery: amount * (1 - recovery)),
    "*1+": ColumnJoin("{} × (1 + {})", lambda chance, extra: chance * (1 + extra)),
    "+": ColumnJoin("{} + {}", operator.add),
    "*": ColumnJoin("{} × {}", operator.mul),
    "/": ColumnJoin("{} ÷ {}", operator.truediv),
    "-": ColumnJoin("{} − {}", operator.sub),
}
APART = ","  # joins columns of losses that are not combined, since each becomes a risk
# The joins in which every column is an amount of money. In the others, some are factors or divisors.
_OF_TWO_AMOUNTS = ("+", "-", "..", " min ")


@dataclass(frozen=True)
class Source:
    """The file's columns, by index from 0, that give one of the model's columns, and the key in JOINS that joins them.

    One column needs no join. A sum or a product may have more than two. With no columns, it says that the file has none
    for the purpose. The join ".." of a column with itself is the midpoint of ranges such as "0-100k".
    """

    columns: tuple[int, ...] = ()
    join: str = ""

    def text(self, body: Body) -> str:
        """Return the source in the words of the file's headings, such as "EAD × LGD"."""
        headings = [body.headings[k] for k in self.columns]
        if self.join == ".." and len(set(self.columns)) == 1:
            return f"Midpoint of {headings[0]}"
        if self.join == "*":
            return " × ".join(headings)
        if self.join == APART:
            return ", ".join(headings)
        if self.join == "+":
            return " + ".join(headings)
        if self.join:
            return JOINS[self.join].wording.format(*headings)
        return headings[0] if headings else "No column"

    def choice(self, key: str) -> tuple[str, str]:
        """Return the option and the value that choose it for this column of the model."""
        spelled = self.join.join(str(k + 1) for k in self.columns)
        return "column", f"{key}={spelled or NO_COLUMN}"

    def factors(self, key: str) -> tuple[int, ...]:
        """Return those columns of a product or a ratio that are not amounts of money.

        The amount comes first, except in a standard deviation, which is a coefficient of variation times a mean.
        """
        if not self.join or self.join in _OF_TWO_AMOUNTS:
            return ()
        return self.columns[:1] if key == "sd" and self.join == "*" else self.columns[1:]


def source_named(body: Body, text: str) -> Source:
    """Return the source that an option spells by headings or by numbers from 1. Raise ModelError if it is unknown."""
    if text.strip().casefold() == NO_COLUMN:
        return Source()
    with suppress(ModelError):
        return Source((body.column_named(text),))
    join = next((join for join in JOINS if join in text), "")
    if join == "-":  # which is more often a hyphen in a misspelt heading
        with suppress(ModelError):
            return Source(tuple(map(body.column_named, text.split(join, 1))), join)
        join = ""
    most_joins = {"+": body.width, "*": 2}.get(join, 1)
    names = text.split(join, most_joins) if join else [text]
    return Source(tuple(map(body.column_named, names)), join)


def columns_used(sources: Mapping[str, Source], body: Body) -> str:
    """Return the sentence that says what each of the file's columns was used for, given the sources by their labels."""
    uses = [
        f"{quoted(source.text(body))} for the {_IN_FULL.get(label.lower(), label.lower())}"
        for label, source in sources.items()
    ]
    return f"Columns used: {', '.join(uses)}."
