"""Where one of the model's columns comes from: a column of the file, or two that are joined."""

from __future__ import annotations

import operator
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.errors import ModelError
from engine.files.models.choices import NO_COLUMN
from engine.files.tables.body import Body
from engine.numerics import Array

Answers = dict[str, tuple[str, Any]]  # as an Ambiguity holds them: by its label, an option and its value
WORK_IT_OUT = "If no answer fits, work the column out in the file."

# How each join is spelled in a choice, how it is shown, and what it computes. The first that fits a choice is taken.
JOINS: dict[str, tuple[str, Callable[[Array, Array], Array]]] = {
    " min ": ("The lesser of {} and {}", np.minimum),
    "..": ("Midpoint of {} to {}", lambda low, high: (low + high) / 2),
    "*1-": ("{} × (1 − {})", lambda amount, recovery: amount * (1 - recovery)),
    "*1+": ("{} × (1 + {})", lambda chance, extra: chance * (1 + extra)),
    "+": ("{} + {}", operator.add),
    "*": ("{} × {}", operator.mul),
    "/": ("{} ÷ {}", operator.truediv),
    "-": ("{} − {}", operator.sub),
}
_OF_TWO_AMOUNTS = ("+", "-", "..", " min ")


@dataclass(frozen=True)
class Source:
    """One column of the file, or two and how they are joined. A sum or a product may have more, and none has none."""

    columns: tuple[int, ...] = ()
    join: str = ""

    def text(self, body: Body) -> str:
        """Return it in the words of the file's headings."""
        headings = [body.headings[k] for k in self.columns]
        if self.join == ".." and len(set(self.columns)) == 1:
            return f"Midpoint of {headings[0]}"
        if self.join == "*":
            return " × ".join(headings)
        if self.join == "+":
            return " + ".join(headings)
        return JOINS[self.join][0].format(*headings) if self.join else next(iter(headings), "None")

    def choice(self, key: str) -> tuple[str, str]:
        """Return the option and the value that choose it for this column of the model."""
        spelled = self.join.join(str(k + 1) for k in self.columns)
        return "column", f"{key}={spelled or NO_COLUMN}"

    def factors(self, key: str) -> tuple[int, ...]:
        """Return the columns of a product or a ratio that are no amounts. An sd is a CV times a mean."""
        if not self.join or self.join in _OF_TWO_AMOUNTS:
            return ()
        return self.columns[:1] if key == "sd" and self.join == "*" else self.columns[1:]


def source_named(body: Body, text: str) -> Source:
    """Return the source that a user's choice spells, by headings or by numbers."""
    if text.strip().casefold() == NO_COLUMN:
        return Source()
    with suppress(ModelError):
        return Source((body.named(text),))
    join = next((join for join in JOINS if join in text), "")
    if join == "-":  # which is more often a hyphen in a misspelt heading
        with suppress(ModelError):
            return Source(tuple(map(body.named, text.split(join, 1))), join)
        join = ""
    most_joins = {"+": body.width, "*": 2}.get(join, 1)
    return Source(tuple(map(body.named, text.split(join, most_joins) if join else [text])), join)
