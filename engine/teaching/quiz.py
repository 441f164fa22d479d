"""A step's question: a number that the engine marks, or a choice among a few answers."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from engine.analysis import run
from engine.core.figure import number_text
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter, Range
from engine.errors import ModelError, quoted, unknown
from engine.study import Study
from engine.teaching.places import dotted

MOST_CHOICES = 5  # which fit under a step's text on a small screen
QUIZ = (
    Parameter("question", "Question", kind="text", absent="none", default=""),
    Parameter("answer", "Answer", kind="text", absent="none", default=""),
    Parameter("choices", "Choices", kind="names", absent="a number is typed", default=(), most=MOST_CHOICES),
    Parameter("tolerance", "Tolerance", Range(0, 1), absent="0.1%", default=1e-3),
    Parameter("explanation", "Explanation", kind="text", absent="none", default=""),
)


@dataclass(frozen=True)
class Verdict:
    right: bool
    text: str
    explanation: str = ""


@dataclass(frozen=True, eq=False)
class Quiz:
    """`answer` is one of the `choices`, or else a path into the report of `study`, such as risks.0.levels.0.var."""

    study: FrozenTable
    question: str
    answer: str
    choices: tuple[str, ...]
    tolerance: float
    explanation: str

    def solution(self) -> float:
        value = FrozenTable(run(Study(self.study)).as_dict()).at(dotted(self.answer))
        if not isinstance(value, int | float):
            raise ModelError(f"{quoted(self.answer)} is not a number in the report", "answer")
        return value

    def mark_choice(self, given: str) -> Verdict:
        if given == self.answer:
            return Verdict(True, f"Right: {given}.", self.explanation)
        return Verdict(False, f"You chose: {given}.\nThe answer: {self.answer}.", self.explanation)

    def mark_number(self, given: float) -> Verdict:
        """Where there is nothing to explain, a wrong answer gets a hint and the figure stays to be found."""
        solution = self.solution()
        figure = f"The engine gives {number_text(solution, 7)}."
        if math.isclose(given, solution, rel_tol=self.tolerance):
            return Verdict(True, f"Right. {figure}", self.explanation)
        fault = f"too {'high' if given > solution else 'low'}"
        text = f"That is {fault}. {figure}" if self.explanation else f"Not yet: that is {fault}."
        return Verdict(False, text, self.explanation)


def quiz_of(values: dict[str, Any], study: FrozenTable) -> Quiz | None:
    """From a step's values of `QUIZ`, if it asks anything."""
    quiz = Quiz(study, **values)
    if bool(quiz.question) != bool(quiz.answer):
        raise ModelError("and answer must be given together", "question")
    for key in ("choices", "explanation"):
        if values[key] and not quiz.question:
            raise ModelError("needs a question", key)
    if len(quiz.choices) == 1:
        raise ModelError("must be two or more", "choices")
    if quiz.choices and quiz.answer not in quiz.choices:
        raise ModelError(unknown("choice", quiz.answer, quiz.choices), "answer")
    return quiz if quiz.question else None
