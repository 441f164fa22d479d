"""The panel that takes a learner through a lesson, beside the live window.

A lesson is a file of steps. Each step has a text, a study to load, a page to show, and perhaps a quiz and an exhibit
from a published paper. The learner follows the text by using the real window.
"""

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

_WIDTH = 40  # letters
_PRESENTING_WIDTH = 30  # letters, which are larger in presentation mode and must still leave room for the page


class LessonPanel(Card):
    """A card with the current step's text and quiz, and the buttons Back, Next and Close.

    `index` is the number of the step, from zero. The user's own study is set aside while a lesson is open, and comes
    back when it closes.
    """

    moved = Signal()  # it has gone to another step, or has closed

    def __init__(self, document: Document, runner: Runner, tabs: Tabs) -> None:
        super().__init__()
        self._document = document
        self._tabs = tabs
        self.setProperty("topic", "lessons")
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Expanding)
        self.lesson: Lesson | None = None
        self.index = 0
        self._progress = Text(" ", "muted")
        self._title = Text(" ", "heading")
        self.text = Reader()
        self.quiz = QuizBox(runner)
        self.back = button("Back", partial(self.go, -1))
        self.next = button("Next", self._go_on, primary=True)
        close = button("Close", self.finish, tip="Closes the lesson, and returns to your own study as you left it.")
        top = row((self._progress, 1), close)
        foot = row(STRETCH, self.back, self.next)
        body = scrolling(column((self.text, 1), self.quiz, spacing=6))  # for a trainer's long question
        for part in filter(None, (body.viewport(), body.widget())):
            part.setAutoFillBackground(False)
        self.quiz.closed.connect(self.next.setFocus)
        self.setLayout(column(top, self._title, (body, 1), foot, spacing=6, margin=10))
        self._loading = Task(runner, self, "Opening the lesson")
        self._loading.done.connect(self._begin)
        self._loading.failed.connect(self._refuse)

    def sizeHint(self) -> QSize:
        return QSize(letters(self, _PRESENTING_WIDTH if theme.presenting() else _WIDTH), 200)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def open(self, path: Path) -> None:
        """Read a lesson file on a worker, and then show its first step."""
        self._loading.start(partial(load_lesson, path))

    def go(self, steps: int) -> None:
        """Move so many steps forwards or backwards, and load that step's study, page and text."""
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
        self._progress.say(f"{self.lesson.title}: step {self.index + 1} of {len(self.lesson.steps)}")
        self._title.say(step.title)
        self.text.show_markdown(localised(step.text))
        self.quiz.ask(step.quiz)
        self.back.setEnabled(self.index > 0)
        self.next.setText("Next lesson" if self._next_lesson else "Next")
        self.next.setEnabled(bool(self._next_lesson) or step is not self.lesson.steps[-1])

    def finish(self) -> None:
        """Close the lesson, and give the user's own study back."""
        self._loading.cancel()
        self.quiz.ask(None)
        self.lesson = None
        self.hide()
        self._tabs.hide_paper()
        self._document.give_back()
        self.moved.emit()

    @property
    def _next_lesson(self) -> Path | None:
        """The lesson that comes next, if this one is at its last step."""
        return self.lesson.next if self.lesson and self.index + 1 == len(self.lesson.steps) else None

    def _go_on(self) -> None:
        """Go to the next step or, from the last, to the next lesson."""
        if path := self._next_lesson:
            self.open(path)
        else:
            self.go(1)

    def _begin(self, lesson: Lesson) -> None:
        self.lesson = lesson
        self.index = 0
        self.show()
        self.go(0)
        self.next.setFocus()

    def _refuse(self, error: ModelError) -> None:
        message(self.window(), "The lesson was not opened", f"The lesson was not opened. {error}")
