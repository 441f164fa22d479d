"""The what-if questions that are saved in a study, each as a [[what_if]] table.

    name = "Retention for 12m"
    kind = "solve"
    figure = { measure = "var", level = "1 in 200", basis = "net", risk = "Motor" }    # see figure_reference.py
    vary = { risk = "Motor", layer = "4m xs 1m", input = "attachment" }                # see reference.py
    target = 12e6

Reading checks only the form of each. A question whose input or figure has left the study is still valid, and says what
is missing when it is asked. A question's `name` and `in_report` are edited like any other value.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count
from typing import Any

from engine.analyses.contents import Contents
from engine.analyses.what_if.figure_reference import find_figure, read_figure, reference_to_figure
from engine.analyses.what_if.question import KINDS, SOLVE, SWEEP, TORNADO, USUAL_MOVE, WhatIfQuestion, WhatIfSettings
from engine.analyses.what_if.reference import INPUT, LAYER, OPTION, REFERENCE, find_inputs, reference_to
from engine.core.frozen import FrozenTable
from engine.core.parameters import MAX_TEXT, OPEN_PROBABILITY, Parameter, as_table, read, read_part
from engine.errors import ModelError, cause_of, quoted, within

KEY = "what_if"
FIGURE = "figure"
VARY = "vary"
MOST_QUESTIONS = 100  # far more than a report can hold, and few enough to be listed at once
NAME = Parameter("name", "Name", kind="text", absent="numbered")
IN_REPORT = Parameter("in_report", "In the report", kind="flag", absent="yes", default=True)
_KIND = Parameter("kind", "Kind", kind="choice", choices=KINDS)
# The settings of each kind of question, by their fields in `WhatIfSettings`.
_RANGE = {"low": Parameter("from", "From", absent="usual"), "high": Parameter("to", "To", absent="usual")}
_SETTINGS = {
    SWEEP: _RANGE,
    SOLVE: _RANGE | {"target": Parameter("target", "Target")},
    TORNADO: {
        "move": Parameter("move", "Move by", OPEN_PROBABILITY, absent="10%", default=USUAL_MOVE, percent=True),
        "by_errors": Parameter("standard_errors", "Use standard errors", kind="flag", absent="yes", default=True),
    },
}
_ROOM_FOR_NUMBER = 6  # characters at the end of a name, for the number that tells it from another


@dataclass(frozen=True)
class SavedQuestion:
    """One saved question. `figure` and `vary` are the tables that name its figure and any one input."""

    name: str
    in_report: bool
    figure: FrozenTable
    vary: FrozenTable | None
    settings: WhatIfSettings

    def found_in(self, study: Contents) -> WhatIfQuestion:
        """Return the question about this study, or raise ModelError to say what has gone. This is work for a worker."""
        subject, measure = find_figure(study, read_figure(self.figure))
        if self.vary is None:
            return WhatIfQuestion(subject, measure, None, self.settings)
        varied = min(find_inputs(study, self.vary), key=lambda each: not each.applies_to(subject.option))
        return WhatIfQuestion(subject, measure, varied, self.settings)

    def asks_the_same_as(self, other: SavedQuestion) -> bool:
        return replace(self, name=other.name, in_report=other.in_report) == other


def read_questions(tables: Any) -> tuple[SavedQuestion, ...]:
    """Check the value of a study's key for its saved questions."""
    if not isinstance(tables, tuple):
        raise ModelError(f"each saved question begins with [[{KEY}]], written with double brackets")
    if len(tables) > MOST_QUESTIONS:
        raise ModelError(f"there are {len(tables):,} saved questions; the limit is {MOST_QUESTIONS}")
    questions = []
    for index, table in enumerate(tables):
        with within(index):
            questions.append(read_question(table, index))
    return tuple(questions)


def read_question(table: Any, index: int = 0) -> SavedQuestion:
    """Check the table of the saved question at this index."""
    kind = read(table, [_KIND], also=as_table(table))[_KIND.name]
    references = [FIGURE] if kind == TORNADO else [FIGURE, VARY]
    values = read(table, [NAME, _KIND, IN_REPORT, *_SETTINGS[kind].values()], also=references)
    read_part(table, FIGURE, read_figure)
    if VARY in references:
        read_part(table, VARY, _check_input)
    settings = WhatIfSettings(kind, **{field: values[key.name] for field, key in _SETTINGS[kind].items()})
    name = values[NAME.name] or f"Question {index + 1}"
    return SavedQuestion(name, values[IN_REPORT.name], table[FIGURE], table.get(VARY), settings)


def _check_input(table: Mapping[str, Any]) -> None:
    if read(table, [*REFERENCE, OPTION])[INPUT.name] is None:
        raise ModelError("is missing", INPUT.name)


def table_of_question(study: Contents, question: WhatIfQuestion) -> FrozenTable:
    """Return the table that would save a question about this study, but for its name."""
    settings = question.settings
    table: dict[str, Any] = {_KIND.name: settings.kind}
    table[FIGURE] = reference_to_figure(study, question.subject, question.measure)
    if question.varied:
        table[VARY] = reference_to(study, question.varied.key)
        if LAYER.name in table[VARY] and question.subject.option:
            table[VARY][OPTION.name] = question.subject.option
    for field, key in _SETTINGS[settings.kind].items():
        if (value := getattr(settings, field)) != key.default:
            table[key.name] = value
    return FrozenTable(table)


def unused_question_name(wanted: str, questions: Sequence[SavedQuestion]) -> str:
    """Return the wanted name, with a number after it if one of these questions has it already."""
    taken = {question.name for question in questions}
    stem = wanted[: MAX_TEXT - _ROOM_FOR_NUMBER]
    return next(name for name in chain([stem], (f"{stem} ({number})" for number in count(2))) if name not in taken)


def with_question(draft: FrozenTable, index: int, table: FrozenTable | None, name: str = "") -> FrozenTable:
    """Return the study with a question added, replaced or, for None, removed. With no `name`, it keeps its own."""
    if table is None:
        draft = draft.edited((KEY, index), None)
        return draft if draft[KEY] else draft.edited((KEY,), None)
    old = draft.at((KEY, index), {})
    name = name or old.get(NAME.name)
    return draft.edited((KEY, index), {NAME.name: name, **table, IN_REPORT.name: old.get(IN_REPORT.name)})


def unanswered_note(question: SavedQuestion, error: ModelError) -> str:
    """Return a sentence on why a question cannot be answered."""
    return f"The question {quoted(question.name)} cannot be answered, because {cause_of(error).rstrip('.')}."
