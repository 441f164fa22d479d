"""The lesson panel, beside the live window."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Signal
from PySide6.QtWidgets import QSizePolicy

from engine.errors import ModelError
from engine.teaching.lesson import Lesson, load_lesson
from gui.shell.quiz import QuizBox
from gui.shell.tabs import PAPER, Tabs
from gui.state.document import Document
from gui.state.jobs import Runner, Task
from gui.widgets import theme
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Card, Text, button, column, letters, message, row, scrolling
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
        self.quiz = QuizBox(runner)
        self.back, self.next = button("Back", partial(self.go, -1)), button("Next", self._go_on, primary=True)
        close = button("Close", self.finish, tip="Returns to your own study, as you left it.")
        top, foot = row((self._where, 1), close), row(STRETCH, self.back, self.next)
        body = scrolling(column((self.text, 1), self.quiz, spacing=6))  # for a trainer's long question
        for part in filter(None, (body.viewport(), body.widget())):
            part.setAutoFillBackground(False)
        self.quiz.closed.connect(self.next.setFocus)
        self.setLayout(column(top, self._title, (body, 1), foot, spacing=6, margin=10))
        self._loading = Task(runner, self, "Opening the lesson")
        self._loading.done.connect(self._begin)
        self._loading.failed.connect(self._refuse)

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
        self._document.borrow(step.study, f"Lesson: {self.lesson.title}")
        self._tabs.hide_paper()
        self._tabs.show_page(step.page, step.view)
        if step.exhibit:
            self._tabs.show_page(PAPER, step.exhibit)
        self.moved.emit()
        self._where.say(f"{self.lesson.title}: step {self.index + 1} of {len(self.lesson.steps)}")
        self._title.say(step.title)
        self.text.show_markdown(localised(step.text))
        self.quiz.ask(step.quiz)
        self.back.setEnabled(self.index > 0)
        self.next.setText("Next lesson" if self._following else "Next")
        self.next.setEnabled(bool(self._following) or step is not self.lesson.steps[-1])

    def finish(self) -> None:
        self._loading.cancel()
        self.quiz.ask(None)
        self.lesson = None
        self.hide()
        self._tabs.hide_paper()
        self._document.give_back()
        self.moved.emit()

    @property
    def _following(self) -> Path | None:
        """The lesson that comes next, if this one is at its last step."""
        return self.lesson.next if self.lesson and self.index + 1 == len(self.lesson.steps) else None

    def _go_on(self) -> None:
        if path := self._following:
            self.open(path)
        else:
            self.go(1)

    def _begin(self, lesson: Lesson) -> None:
        self.lesson, self.index = lesson, 0
        self.show()
        self.go(0)
        self.next.setFocus()

    def _refuse(self, error: ModelError) -> None:
        message(self.window(), "The lesson was not opened", str(error))
