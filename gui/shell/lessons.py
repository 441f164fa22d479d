"""The lesson panel, beside the live window."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Signal
from PySide6.QtWidgets import QSizePolicy

from engine.core.parameters import Parameter
from engine.errors import ModelError
from engine.teaching.lesson import Lesson, load_lesson
from gui.forms.fields import TextField
from gui.shell.tabs import PAPER, Tabs
from gui.state.document import Document
from gui.state.jobs import Runner, Task
from gui.widgets import theme
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Card, Text, button, column, holder, letters, message, row
from gui.widgets.reader import Reader


class LessonPanel(Card):
    """The user's own study is set aside while a lesson is open, and comes back when it closes."""

    moved = Signal()  # to another step, or away

    def __init__(self, document: Document, runner: Runner, tabs: Tabs) -> None:
        super().__init__()
        self._document, self._tabs = document, tabs
        self.setProperty("topic", "lessons")
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Expanding)
        self.lesson: Lesson | None = None
        self.index = 0
        self._where, self._title, self.text = Text(" ", "muted"), Text(" ", "heading"), Reader()
        self._question, self.verdict = Text(" ", "heading"), Text()
        self.answer = TextField(Parameter("answer", "Your answer", absent="Your answer"))
        self.answer.setAccessibleName("Your answer")
        self.answer.returnPressed.connect(self.check)
        self._quiz = holder(
            column(self._question, row((self.answer, 1), button("Check", self.check)), self.verdict, spacing=5)
        )
        self.back, self.next = button("Back", partial(self.go, -1)), button("Next", partial(self.go, 1), primary=True)
        close = button("Close", self.finish, tip="Returns to your own study, as you left it.")
        self.setLayout(
            column(
                self._where,
                self._title,
                (self.text, 1),
                self._quiz,
                row(close, STRETCH, self.back, self.next),
                margin=10,
            )
        )
        self._loading, self._marking = Task(runner, self, "Opening the lesson"), Task(runner, self, "Checking")
        self._loading.done.connect(self._begin)
        self._loading.failed.connect(self._refuse)
        self._marking.done.connect(self._show_mark)
        self._marking.failed.connect(lambda error: self.verdict.say(str(error), "error"))

    def sizeHint(self) -> QSize:
        return QSize(letters(self, 30 if theme.presenting() else 40), 200)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def open(self, path: Path) -> None:
        self._loading.start(partial(load_lesson, path))

    def go(self, steps: int) -> None:
        if self.lesson is None or not 0 <= self.index + steps < len(self.lesson.steps):
            return
        self.index += steps
        step = self.lesson.steps[self.index]
        self._marking.cancel()
        self._document.borrow(step.study, f"Lesson: {self.lesson.title}")
        self._tabs.hide_paper()
        self._tabs.show_page(step.page, step.view)
        if step.exhibit:
            self._tabs.show_page(PAPER, step.exhibit)
        self.moved.emit()
        self._where.say(f"{self.lesson.title}: step {self.index + 1} of {len(self.lesson.steps)}")
        self._title.say(step.title)
        self.text.show_markdown(localised(step.text))
        self._quiz.setVisible(bool(step.question))
        self._question.say(localised(step.question))
        self.answer.start_afresh()
        self.verdict.say("")
        self.back.setEnabled(self.index > 0)
        self.next.setEnabled(self.index + 1 < len(self.lesson.steps))

    def check(self) -> None:
        if not isinstance(self.answer.value, int | float):
            self.verdict.say(self.answer.complaint or "Type a number first.", "error")
        elif self.lesson and self.lesson.steps[self.index].question:
            self._marking.start(partial(self.lesson.steps[self.index].mark, self.answer.value))

    def finish(self) -> None:
        self._loading.cancel()
        self._marking.cancel()
        self.lesson = None
        self.hide()
        self._tabs.hide_paper()
        self._document.give_back()
        self.moved.emit()

    def _begin(self, lesson: Lesson) -> None:
        self.lesson, self.index = lesson, 0
        self.show()
        self.go(0)
        self.next.setFocus()

    def _refuse(self, error: ModelError) -> None:
        message(self.window(), "The lesson was not opened", str(error))

    def _show_mark(self, mark: tuple[bool, str]) -> None:
        self.verdict.say(localised(mark[1]), "heading" if mark[0] else "warning")
