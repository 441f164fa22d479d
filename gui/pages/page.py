"""What every page shares: it computes only while it is on show, and never shows a stale result as fresh."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtCore import QSignalBlocker, QTimer, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from engine.analyses.calculator import Calculator
from engine.core.levels import SOLVENCY, ReturnPeriod, level_text
from engine.distributions.question import LEVELS
from engine.errors import ModelError, cause_of
from engine.views.answer import Answer
from engine.views.chart import Chart
from engine.views.sheet import Sheet
from gui.state.document import Document
from gui.state.jobs import Runner, Task
from gui.state.results import TYPING_PAUSE, Results
from gui.widgets.numbers import localised, sentence
from gui.widgets.panes import Panes
from gui.widgets.parts import DropDown, Text, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView
from gui.widgets.table import Table

_LEVELS = ("report", LEVELS.name)


@dataclass(frozen=True)
class Context:
    document: Document
    runner: Runner
    results: Results


class Page(QWidget):
    """A subclass says what its content depends on (`subject`), and how to compute it (`refresh`).

    The headline is the chosen risk's gross loss, unless the page has a `heading`. It is then the page's `answer`.
    """

    topic = "getting-started"  # its page in the manual
    least_width = 0  # letters; with less, the model panel folds away
    of_claims = False  # whether a user here could take a typed model for the fit of its claims
    answered = Signal()
    leads_to = Signal(str, str)  # another page, and its view
    reshaped = Signal()  # its least width is another

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.document, self.runner, self.results = context.document, context.runner, context.results
        self.setProperty("topic", self.topic)
        self.status = Text(role="error")
        self.answer: Answer | None = None
        self.stale = True
        self._tasks: list[Task] = []
        self._shown: object = None
        self._scope: object = None
        self._missed = False  # a change, while it was hidden
        self._delay = QTimer(self, singleShot=True)
        self._delay.timeout.connect(self._start)
        self._drawing = self.task("Drawing", self._show_charts)
        self.document.problem_changed.connect(self.follow)
        self.results.changed.connect(self.follow)
        self.runner.stopped.connect(self._stop)

    @property
    def heading(self) -> tuple[str, str] | None:
        """What its answer is of, and on what basis, such as Motor and net."""
        return None

    @property
    def exported(self) -> Sequence[Chart | Sheet]:
        """What it has found of the study as it stands, and the report would otherwise lack."""
        return ()

    def scope(self) -> object:
        """When this changes, the old content is of something else, and is not even shown in grey."""
        return self.document.focus

    def forget(self) -> None:
        self.answer = None
        self.status.say("")
        for view in self._views():
            view.blank()

    @property
    def pending(self) -> bool:
        return self._delay.isActive() or any(task.running for task in self._tasks)

    @property
    def drawn(self) -> bool:
        return not any(plot.pending for plot in self.findChildren(Plot))

    def subject(self) -> object:
        """Everything on which the content depends, or None if it cannot be computed now. A page may name less."""
        return None if self.document.error else (self.document.calculator, self.document.index)

    def risk_subject(self) -> object:
        """For a page that depends only on the chosen risk, the highest level and the digits."""
        return None if self.document.error else (self.document.risk.model, self.document.question.narrowed)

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
        task.rough.connect(partial(self._glimpse, done))
        task.failed.connect(self.fail)
        task.stopped.connect(self._say_stopped)
        if not keeps_running:
            self._tasks.append(task)
        return task

    def calculate(self, task: Task, content: Callable[[Calculator], Any], rough: bool = True) -> None:
        """Compute from the study, roughly at first."""
        calculator = self.document.calculator
        task.start(lambda: content(calculator), *[lambda: content(calculator.rough)] * rough)

    def announce(self, answer: Answer) -> None:
        self.answer, self.stale = answer, False
        self.answered.emit()

    def draw(self, plots: Sequence[Plot], charts: Callable[[], Sequence[Chart]]) -> None:
        """Curves come after the figures that were announced, and are as grey as those."""
        self._drawing.start(lambda: list(zip(plots, charts(), strict=True)))

    def fail(self, error: ModelError) -> None:
        self.status.say(sentence(localised(cause_of(error))), "error")
        if self.heading:
            self.grey()
        self.answered.emit()

    def follow(self) -> None:
        if not self.isVisible():
            self._missed = self._missed or self.subject() not in (None, self._shown)
            return
        # What is left in grey beside a wrong entry must be of the last good model, as the headline is.
        outdated, self._missed = self._missed and self.subject() is None, False
        if moved := (scope := self.scope()) != self._scope or outdated:
            self._scope, self._shown = scope, object()
            self.forget()
        self.sync()
        if (subject := self.subject()) != self._shown:
            self._shown = subject
            self._cancel()
            self.grey()
            self.status.say("")
            if subject is not None:
                self._delay.start(0 if moved else TYPING_PAUSE)
            self.answered.emit()

    def again(self) -> None:
        self._shown = object()
        self.follow()

    def grey(self) -> None:
        self.stale = True
        for view in self._views():
            view.grey()

    def mark_rough(self) -> None:
        """What is on show is only a first look."""
        self.grey()
        self.answered.emit()

    def showEvent(self, event: QShowEvent) -> None:
        self.follow()
        if self._delay.isActive():
            self._delay.start(0)

    def hideEvent(self, event: QHideEvent) -> None:
        if self.pending and not event.spontaneous():
            self._cancel()
            self._shown = object()

    def _glimpse(self, show: Callable[[Any], None], found: object) -> None:
        """The headline never takes it for final, since warnings that come and go would move the page."""
        with QSignalBlocker(self):
            show(found)
        self.mark_rough()

    def _views(self) -> list[Any]:
        """Every table, grid and plot."""
        return [*self.findChildren(Table), *self.findChildren(Plot)]

    def _show_charts(self, found: Sequence[tuple[Plot, Chart]]) -> None:
        for plot, chart in found:
            plot.show_chart(chart)
            if self.stale:
                plot.grey()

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
        self.answered.emit()


class LevelChooser(QWidget):
    """One of the study's levels: the last, until the user chooses. That of solvency capital is offered even if the
    study lacks it, and is then added."""

    chosen = Signal()

    def __init__(self, document: Document, label: str) -> None:
        super().__init__()
        self._document, self.box = document, DropDown("Level", characters=7)
        self.box.setToolTip("For any other, add it to Levels in the model.")
        self._count = 0
        self.setLayout(row(Text(label, wrap=False), self.box))
        self.box.activated.connect(self._choose)

    def sync(self, wanted: bool) -> None:
        levels, chosen = self._document.question.levels, self.box.currentIndex()
        kept, self._count = 0 <= chosen < len(levels) == self._count, len(levels)
        texts = [*map(level_text, levels), *[SOLVENCY] * (ReturnPeriod.read(SOLVENCY) not in levels)]
        self.box.offer(map(localised, texts), chosen if kept else len(levels) - 1)
        self.setVisible(wanted and bool(levels))

    def _choose(self, index: int) -> None:
        if index == self._count:
            self._document.edit(_LEVELS, [*self._document.draft.at(_LEVELS, LEVELS.default), SOLVENCY])
        self.chosen.emit()

    def index(self, count: int) -> int | None:
        """Among the levels of a result, which may be of an earlier study. None if it has none."""
        return min(max(self.box.currentIndex(), 0), count - 1) if count else None


class Exhibits(Panes):
    """Any number of charts and sheets."""

    def __init__(self) -> None:
        super().__init__()
        self.views: list[Plot | SheetView] = []
        self._plots: list[Plot] = []
        self._sheets: list[SheetView] = []

    def show_all(self, items: Sequence[Chart | Sheet]) -> None:
        charts, sheets = [x for x in items if isinstance(x, Chart)], [x for x in items if isinstance(x, Sheet)]
        self._plots += [Plot() for _ in charts[len(self._plots) :]]
        self._sheets += [SheetView(sheet.title) for sheet in sheets[len(self._sheets) :]]
        self.views = [*self._plots[: len(charts)], *self._sheets[: len(sheets)]]
        names = [
            f"{kind} {k + 1}" if len(same) > 1 else kind
            for kind, same in (("Plot", charts), ("Table", sheets))
            for k in range(len(same))
        ]
        self.offer(list(zip(names, self.views, strict=True)))
        for plot, chart in zip(self._plots, charts, strict=False):
            plot.show_chart(chart)
        for view, sheet in zip(self._sheets, sheets, strict=False):
            view.show_sheet(sheet)
