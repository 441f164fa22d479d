"""Holds and marks the question in a step of a lesson.

The learner either picks one of a few choices, or types a number. A number is not stored in the lesson: the engine
computes it from the step's study when the answer is marked.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from engine.analysis import run
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter, Range
from engine.errors import ModelError, quoted, unknown
from engine.study import Study
from engine.teaching.places import dotted
from engine.views.quiet import rounded_amount

MOST_CHOICES = 5  # which fit under a step's text on a small screen
# The keys of a step that make up its question.
QUIZ = (
    Parameter("question", "Question", kind="text", absent="none", default=""),
    Parameter("answer", "Answer", kind="text", absent="none", default=""),
    Parameter("choices", "Choices", kind="names", absent="the answer is a number", default=(), most=MOST_CHOICES),
    Parameter("tolerance", "Tolerance", Range(0, 1), absent="0.1%", default=1e-3),
    Parameter("explanation", "Explanation", kind="text", absent="none", default=""),
)


@dataclass(frozen=True)
class Verdict:
    """The mark of one answer: whether it is `right`, the `text` that says so, and the lesson's own explanation."""

    right: bool
    text: str
    explanation: str = ""


@dataclass(frozen=True, eq=False)
class Quiz:
    """One question of a lesson.

    `answer` is one of the `choices`, or if there are none, a path to a number in the report of `study`, such as
    risks.0.levels.0.var. A typed number is right if it is within the relative `tolerance` of that.
    """

    study: FrozenTable
    question: str
    answer: str
    choices: tuple[str, ...]
    tolerance: float
    explanation: str

    def solution(self) -> float:
        """Compute the study, and return the number that `answer` leads to."""
        value = FrozenTable(run(Study(self.study)).as_dict()).at(dotted(self.answer))
        if not isinstance(value, int | float):
            raise ModelError(f"{quoted(self.answer)} is not a number in the report", "answer")
        return value

    def mark_choice(self, given: str) -> Verdict:
        if given == self.answer:
            return Verdict(True, f"Right: {given}.", self.explanation)
        return Verdict(False, f"You chose: {given}.\nThe answer: {self.answer}.", self.explanation)

    def mark_number(self, given: float) -> Verdict:
        """Mark a typed number. If the lesson has no explanation, a wrong one gets a hint and not the solution."""
        solution = self.solution()
        figure = f"Tailsum computes {rounded_amount(solution)}."
        if math.isclose(given, solution, rel_tol=self.tolerance):
            return Verdict(True, f"Right. {figure}", self.explanation)
        fault = f"too {'high' if given > solution else 'low'}"
        text = f"That is {fault}. {figure}" if self.explanation else f"That is {fault}. Try again."
        return Verdict(False, text, self.explanation)


def quiz_of(values: dict[str, Any], study: FrozenTable) -> Quiz | None:
    """Return the quiz for a step's values of QUIZ, or None if it asks nothing. Raise ModelError if they do not fit."""
    quiz = Quiz(study, **values)
    if bool(quiz.question) != bool(quiz.answer):
        raise ModelError("a question and its answer must be given together", "question")
    for key in ("choices", "explanation"):
        if values[key] and not quiz.question:
            raise ModelError(
                "can be given only in a step that asks a question; add the question, or remove this key", key
            )
    if len(quiz.choices) == 1:
        raise ModelError("must list two or more answers to choose from", "choices")
    if quiz.choices and quiz.answer not in quiz.choices:
        raise ModelError(unknown("choice", quiz.answer, quiz.choices), "answer")
    return quiz if quiz.question else None
