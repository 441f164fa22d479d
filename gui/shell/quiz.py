"""The quiz in the lesson panel: a question, the learner's answer, and then the verdict and the explanation.

A question has either choices to click or a number to type. The engine marks the answer. It marks a number on a worker,
since it may have to compute the right one.
"""

from __future__ import annotations

from functools import partial
from itertools import zip_longest

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from engine.core.parameters import Parameter
from engine.teaching.quiz import MOST_CHOICES, Quiz, Verdict
from gui.forms.fields import TextField
from gui.state.jobs import Runner, Task
from gui.widgets.numbers import localised
from gui.widgets.parts import Text, button, column, holder, row


class ChoiceButton(QPushButton):
    """A button whose words wrap."""

    def __init__(self) -> None:
        super().__init__(autoDefault=False)
        self.words = Text()
        self.setLayout(row(self.words, margin=5))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)

    def offer(self, text: str) -> None:
        """Show this choice, or hide the button if the text is empty."""
        self.words.say(text)
        self.setAccessibleName(text)
        self.setVisible(bool(text))


class QuizBox(QWidget):
    """The widget that asks one question and shows the verdict.

    A choice is final: the buttons then give their room to the explanation. A number can be typed again.
    """

    closed = Signal()  # a choice has been marked

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self._quiz: Quiz | None = None
        self._question = Text(" ", "heading")
        self.verdict = Text()
        self.explanation = Text()
        self.answer = TextField(Parameter("answer", "Your answer", absent="Your answer"))
        self.answer.setAccessibleName("Your answer")
        self.answer.returnPressed.connect(self._check)
        self._typing = holder(row((self.answer, 1), button("Check", self._check)))
        self.choices = [ChoiceButton() for _ in range(MOST_CHOICES)]
        for index, choice in enumerate(self.choices):
            choice.clicked.connect(partial(self._choose, index))
        # The box grows upwards from the foot of the lesson, so the field stays still only if it comes last.
        parts = self._question, *self.choices, self.verdict, self.explanation, self._typing
        self.setLayout(column(*parts, spacing=5))
        self._marking = Task(runner, self, "Checking your answer")
        self._marking.done.connect(self._show)
        self._marking.failed.connect(lambda error: self.verdict.say(str(error), "error"))

    def ask(self, quiz: Quiz | None) -> None:
        """Show a new question, or hide the box if there is none."""
        self._marking.cancel()
        self._quiz = quiz
        self.setVisible(quiz is not None)
        for label in (self.verdict, self.explanation):
            label.say("")
        if quiz:
            self._question.say(localised(quiz.question))
            for choice, text in zip_longest(self.choices, quiz.choices):
                choice.offer(localised(text or ""))
            self.answer.start_afresh()
            self._typing.setVisible(not quiz.choices)

    def _choose(self, index: int) -> None:
        if quiz := self._quiz:
            self.closed.emit()
            for choice in self.choices:
                choice.hide()
            self._show(quiz.mark_choice(quiz.choices[index]))

    def _check(self) -> None:
        """Have the typed number marked."""
        if not isinstance(self.answer.value, int | float):
            self.verdict.say(self.answer.complaint or "Enter your answer as a number, and then press Check.", "error")
        elif self._quiz:
            self._marking.start(partial(self._quiz.mark_number, self.answer.value))

    def _show(self, verdict: Verdict) -> None:
        self.verdict.say(localised(verdict.text), "heading" if verdict.right else "warning")
        self.explanation.say(localised(verdict.explanation))
