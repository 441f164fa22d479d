"""What every page shares: it computes only while it is on show, and never shows a stale result as fresh."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, cast

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from engine.analyses.calculator import Calculator
from engine.errors import ModelError, cause_of
from engine.views.chart import Chart
from engine.views.sheet import Sheet
from gui.state.document import Document
from gui.state.jobs import Runner, Task
from gui.state.results import TYPING_PAUSE, Results
from gui.widgets.numbers import localised, sentence
from gui.widgets.parts import Card, Text, column, discard, holder, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetTable, SheetView


@dataclass(frozen=True)
class Context:
    document: Document
    runner: Runner
    results: Results


class Page(QWidget):
    """A subclass says what its content depends on (`subject`), and how to compute it (`refresh`)."""

    topic = "getting-started"  # its page in the manual

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.document, self.runner, self.results = context.document, context.runner, context.results
        self.setProperty("topic", self.topic)
        self.status = Text(role="error")
        self._tasks: list[Task] = []
        self._shown: object = None
        self._delay = QTimer(self, singleShot=True, interval=TYPING_PAUSE)
        self._delay.timeout.connect(self._start)
        self.document.problem_changed.connect(self.follow)
        self.results.changed.connect(self.follow)
        self.runner.stopped.connect(self._stop)

    @property
    def pending(self) -> bool:
        return self._delay.isActive() or any(task.running for task in self._tasks)

    def subject(self) -> object:
        """Everything on which the content depends, or None if it cannot be computed now. A page may name less."""
        return None if self.document.error else (self.document.calculator, self.document.index)

    def risk_subject(self) -> object:
        """For a page that depends only on the chosen risk, the highest level and the digits."""
        return None if self.document.error else (self.document.risk.compound, self.document.question.narrowed)

    def sync(self) -> None:
        """Bring the page's own forms in line with the draft."""

    def refresh(self) -> None:
        raise NotImplementedError

    def choose_view(self, name: str) -> None:
        """Show the part of the page that a lesson names."""

    def task(self, label: str, done: Callable[[Any], None], keeps_running: bool = False) -> Task:
        """`done` shows the result, and before it any rough one.

        `keeps_running` is for long work that the user asked for, which goes on while the page is hidden.
        """
        task = Task(self.runner, self, label)
        task.done.connect(done)
        task.rough.connect(done)
        task.rough.connect(self.mark_rough)
        task.failed.connect(self.fail)
        task.stopped.connect(self._say_stopped)
        if not keeps_running:
            self._tasks.append(task)
        return task

    def calculate(self, task: Task, content: Callable[[Calculator], Any]) -> None:
        """Compute from the study, roughly at first."""
        calculator = self.document.calculator
        task.start(lambda: content(calculator), lambda: content(calculator.rough))

    def fail(self, error: ModelError) -> None:
        self.status.say(sentence(localised(cause_of(error))), "error")

    def follow(self) -> None:
        if not self.isVisible():
            return
        self.sync()
        if (subject := self.subject()) != self._shown:
            self._shown = subject
            self._cancel()
            self.grey()
            if subject is not None:
                self._delay.start()

    def again(self) -> None:
        self._shown = object()
        self.follow()

    def grey(self) -> None:
        for plot in self.findChildren(Plot):
            plot.grey()
        for table in self.findChildren(SheetTable):
            table.grey()

    def mark_rough(self) -> None:
        """What is on show is only a first look."""
        self.grey()

    def showEvent(self, event: QShowEvent) -> None:
        self.follow()
        if self._delay.isActive():
            self._start()

    def hideEvent(self, event: QHideEvent) -> None:
        if self.pending and not event.spontaneous():
            self._cancel()
            self._shown = object()

    def _start(self) -> None:
        self._delay.stop()
        self.status.say("")
        self.refresh()

    def _cancel(self) -> None:
        self._delay.stop()
        for task in self._tasks:
            task.cancel()

    def _stop(self) -> None:
        if self._delay.isActive():
            self._delay.stop()
            self._say_stopped()

    def _say_stopped(self) -> None:
        self.status.say("Stopped. Press F5 to compute again.", "muted")


class Exhibits(Card):
    """Any number of charts and sheets, side by side."""

    def __init__(self) -> None:
        super().__init__()
        self._slot = column(margin=9)
        self.setLayout(self._slot)
        self.views: list[Plot | SheetView] = []
        self._body: QWidget | None = None

    def show_all(self, items: Sequence[Chart | Sheet]) -> None:
        if [isinstance(view, Plot) for view in self.views] != [isinstance(item, Chart) for item in items]:
            discard(self._body)
            self.views = [Plot() if isinstance(item, Chart) else SheetView(item.title) for item in items]
            self._body = holder(row(*((view, 3 if isinstance(view, Plot) else 2) for view in self.views), spacing=14))
            self._slot.addWidget(self._body)
        for view, item in zip(self.views, items, strict=True):
            if isinstance(view, Plot):
                view.show_chart(cast(Chart, item))
            else:
                view.show_sheet(cast(Sheet, item))
