"""What a table holds, and which of its columns give each of the model's."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from engine.errors import ModelError, quoted, unknown, within
from engine.files.models.choices import NO_COLUMN, TableChoices, pairs
from engine.files.models.headings import LIKELY, POSSIBLE, SURE, caution, may_be_a_sum, rank, roles_of
from engine.files.tables.body import Body
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import is_number, is_void, tidy
from engine.model.tables import TABLES
from engine.model.tables.table import NAMES
from engine.numerics import Array

TYPED = ("loss_ratio", "curve")  # a profile seldom comes with these, so they can be given for all its rows afterwards
RANGE = re.compile(r"(.*?\d.{0,4}?)\s*(?:-|–|—|\bto\b|\bbis\b)\s*(\D{0,4}\d.*)", re.IGNORECASE)
JOINS: dict[str, tuple[str, Callable[[Array, Array], Array]]] = {
    "..": ("Midpoint of {} to {}", lambda low, high: (low + high) / 2),
    "*1-": ("{} × (1 − {})", lambda amount, recovery: amount * (1 - recovery)),
    "+": ("{} + {}", operator.add),
    "*": ("{} × {}", operator.mul),
    "/": ("{} ÷ {}", operator.truediv),
}
_NEEDED = {"events": ("rate", "mean"), "profile": ("premium",), "individuals": ("amount", "probability")}


@dataclass(frozen=True)
class Source:
    """One column of the file, or two and how they are joined. With no columns there is none."""

    columns: tuple[int, ...] = ()
    join: str = ""

    def text(self, body: Body) -> str:
        headings = [body.headings[k] for k in self.columns]
        if self.join == ".." and len(set(self.columns)) == 1:
            return f"Midpoint of {headings[0]}"
        return JOINS[self.join][0].format(*headings) if self.join else next(iter(headings), "None")

    def spelled(self) -> str:
        """As a choice."""
        return self.join.join(str(k + 1) for k in self.columns) or NO_COLUMN


def evidence(kind: str, headings: Sequence[Sequence[str]]) -> int:
    """For its being of this kind. None, unless it has the columns without which it could not be."""
    best = {role: max((rank(kind, role, each) for each in headings), default=0) for role in roles_of(kind)}
    sized = kind != "profile" or max(best[role] for role in ("size", "total", "to", "name")) >= LIKELY
    return sum(best.values()) * (sized and all(best[role] for role in _NEEDED[kind]))


def kind_of_table(headings: Sequence[Sequence[str]]) -> str | None:
    """If the headings leave no doubt."""
    kinds = [
        kind
        for kind in TABLES
        if evidence(kind, headings)
        and all(any(rank(kind, x, each) >= LIKELY for each in headings) for x in _NEEDED[kind])
    ]
    return kinds[0] if len(kinds) == 1 else None


class Roles:
    """Finds the sources of one kind's columns in a body."""

    def __init__(self, body: Body, kind: str, choices: TableChoices) -> None:
        self._body, self._kind = body, kind
        self._labels = {p.name: p for p in (*TABLES[kind].columns, NAMES)}
        self.found: dict[str, Source] = {}
        self.named = True  # whether the rows' names are headed as such, and not just the first words found
        for key, text in pairs(choices.column).items():
            if key not in self._labels:
                raise ModelError(unknown("column of the model", key, self._labels), "column")
            with within("column"):
                self.found[key] = self._spelled(text)
        self.numeric = [k for k in range(body.width) if _is_numeric(body.sample(k))]
        ranks = [{role: rank(kind, role, heading) for role in roles_of(kind)} for heading in body.names[: body.width]]
        # A column serves only the roles that suit it best.
        self._ranks = [{role: x for role, x in own.items() if x and x == max(own.values())} for own in ranks]

    def find(self) -> None:
        """Raises the first question, with all that needs none found already."""
        questions = []
        for key in self._labels:
            try:
                if key not in self.found:
                    self.found[key] = self._source(key)
            except ModelError as question:
                questions.append(question)
        if questions:
            raise questions[0]
        for key, column in self._labels.items():
            if column.absent is None and key not in TYPED and not self.found[key].columns:
                raise self._question(key, f"Which column holds the {column.label.lower()}?", self._spare())

    def _spelled(self, text: str) -> Source:
        if text.strip().casefold() == NO_COLUMN:
            return Source()
        with suppress(ModelError):
            return Source((self._body.named(text),))
        join = next((join for join in JOINS if join in text), "")
        return Source(tuple(map(self._body.named, text.split(join, 1) if join else [text])), join)

    def _best(self, role: str) -> tuple[list[int], int]:
        """The columns that suit it best, and how well."""
        taken = {k for x in self.found.values() for k in x.columns[: 1 if x.join == "/" else 2] if role != NAMES.name}
        usable = (k for k in range(self._body.width) if k not in taken and any(map(tidy, self._body.sample(k))))
        ranks = {k: self._ranks[k].get(role, 0) for k in usable}
        ranks = {k: x for k, x in ranks.items() if x > POSSIBLE or (x and k in self.numeric)}
        best = max(ranks.values(), default=0)
        return [k for k, x in ranks.items() if x == best], best

    def _one(self, role: str) -> tuple[int, ...]:
        return tuple(self._best(role)[0][:1])

    def _spare(self) -> list[Source]:
        taken = {k for source in self.found.values() for k in source.columns}
        return [Source((k,)) for k in self.numeric if k not in taken]

    def _source(self, key: str) -> Source:
        columns, sureness = self._best(key)
        own, label = [Source((k,)) for k in columns], self._labels[key].label.lower()
        if key == NAMES.name:
            self.named = bool(own)
            worded = (k for k in range(self._body.width) if k not in self.numeric and not self._ranks[k])
            return own[0] if own else Source(tuple(k for k in worded if any(map(tidy, self._body.sample(k))))[:1])
        if key == "sd" and len(parts := self._one("independent") + self._one("correlated")) == 2:
            return Source(parts, "+")
        if key == "sd" and not own and (cv := self._one("cv")) and (mean := self.found.get("mean")) and not mean.join:
            return Source(cv + mean.columns, "*")
        if others := list(self._rivals(key, own, sureness)):
            raise self._question(key, f"What gives the {label}?", [*others, *own])
        if own[1:] or sureness == POSSIBLE:
            heading = own[0].text(self._body)
            question = f"Which column holds the {label}?" if own[1:] else f"Is {quoted(heading)} the {label}?"
            raise self._question(key, question + caution(heading) * (key in ("rate", "probability")), own)
        return own[0] if own else Source()

    def _rivals(self, key: str, own: Sequence[Source], sureness: int) -> Iterator[Source]:
        """Other ways to it, which the headings cannot decide between."""
        if key == "size" and sureness < SURE:
            risks, ends = self._one("risks"), self._one("from") + self._one("to")
            totals = [*(source.columns for source in own), self._one("total")]
            yield from (Source(total + risks, "/") for total in totals if total and risks)
            if not own:
                yield from [Source(ends, "..")] * (len(ends) == 2)
                yield from (Source((k, k), "..") for k in range(self._body.width) if _has_ranges(self._body.sample(k)))
                yield from [Source(totals[-1])] * bool(totals[-1])
        elif key == "amount":
            for join, role in (("*", "lgd"), ("*1-", "recovery"), ("/", "count")):
                other, sure = self._one(role), self._best(role)[1] > POSSIBLE
                sources = (x for x in own if role != "count" or may_be_a_sum(x.text(self._body)))
                yield from (Source(source.columns + other, join) for source in sources if sure)
            yield from (Source((k,)) for k in self._one("lgd"))
        elif key == "sd" and not own:
            yield from (Source(part) for role in ("independent", "correlated") if (part := self._one(role)))
            if self._one("exposure"):  # which is of no use without an sd
                yield from (source for source in self._spare() if not self._ranks[source.columns[0]])

    def _question(self, key: str, text: str, sources: Sequence[Source]) -> ModelError:
        offered = [*sources, *([Source()] if self._labels[key].absent or key in TYPED else self._spare())]
        answers = {source.text(self._body): ("column", f"{key}={source.spelled()}") for source in offered}
        return (
            Ambiguity(text, answers)
            if answers
            else ModelError(f"has no column for the {self._labels[key].label.lower()}")
        )


def _is_numeric(cells: Sequence[object]) -> bool:
    present = [cell for cell in cells if not is_void(cell)]
    return 2 * sum(is_number(cell.rstrip("%‰ ") if isinstance(cell, str) else cell) for cell in present) > len(present)


def _has_ranges(cells: Sequence[object]) -> bool:
    return 2 * sum(bool(RANGE.fullmatch(tidy(cell)[:80])) for cell in cells) > len(cells)
