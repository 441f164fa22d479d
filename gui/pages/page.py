"""The base class of the window's pages, and two widgets that several pages use.

A page shows one analysis of the open study. It computes on worker threads, and only while it is on show. It never shows
an old result as if it were fresh: after an edit the old content turns grey until the new comes, and when the user turns
to another risk or study it is cleared at once.

The *headline* is the card of main figures above the pages. The *draft* is the study as typed, which may be invalid.
"""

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
from gui.widgets.parts import DropDown, TabBar, Text, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView
from gui.widgets.table import Table

_LEVELS_PLACE = ("report", LEVELS.name)  # where a study lists its confidence levels


@dataclass(frozen=True)
class Context:
    """What the window gives every page: the open study, the runner of background jobs, and the gross results."""

    document: Document
    runner: Runner
    results: Results


class Page(QWidget):
    """A page of the window, which keeps its content in step with the study.

    A subclass says what its content is about (`scope`), what it depends on (`subject`), how to bring its forms up to
    date (`sync`) and how to compute it (`refresh`). `follow` calls these after every change.

    The headline shows the chosen risk's gross loss, unless the page has a `heading`. It then shows the page's `answer`.
    `stale` is true while the content is old or only rough, and `status` is a line for errors.
    """

    topic = "getting-started"  # its page in the manual
    least_width = 0  # letters; in a window that leaves it less, the model panel folds away
    of_claims = False  # whether it shows claims, so that a typed model could be mistaken for their fit
    adds_levels = False  # whether it has a `LevelChooser`, whose new level would add a row to its headline
    answered = Signal()  # the headline should be drawn again
    leads_to = Signal(str, str)  # asks the window to turn to another page, and to a view of it

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.document = context.document
        self.runner = context.runner
        self.results = context.results
        self.setProperty("topic", self.topic)
        self.status = Text(role="error")
        self.answer: Answer | None = None
        self.stale = True
        self._tasks: list[Task] = []
        self._subject: object = None  # the last `subject()`, or a new object() to force a computation
        self._scope: object = None  # the last `scope()`
        self._missed_change = False  # whether the subject changed while the page was hidden
        self._delay = QTimer(self, singleShot=True)
        self._delay.timeout.connect(self._start)
        self._drawing = self.task("Drawing", self._show_charts)
        self.document.problem_changed.connect(self.follow)
        self.results.changed.connect(self.follow)
        self.runner.stopped.connect(self._stop)

    @property
    def view(self) -> object:
        """The view on show, if the page has several."""
        return None

    @property
    def heading(self) -> tuple[str, str] | None:
        """The headline's title for this page's answer, such as ("Motor", "net"), or None if the page gives none."""
        return None

    @property
    def placeholder(self) -> Answer | None:
        """An empty answer of the shape that this page's will have, if that is not the usual table of VaR and ES."""
        return None

    def scope(self) -> object:
        """Return a value for what the content is about. When it changes, the old content is cleared, not greyed."""
        return self.document.focus

    def forget(self) -> None:
        """Clear the content, because the scope has changed."""
        self.answer = None
        self.status.say("")
        for view in self._views():
            view.blank()

    @property
    def pending(self) -> bool:
        """Whether the page is computing, or is about to."""
        return self._delay.isActive() or any(task.running for task in self._tasks)

    @property
    def drawn(self) -> bool:
        """Whether all its plots have been drawn."""
        return not any(plot.pending for plot in self.findChildren(Plot))

    def subject(self) -> object:
        """Return everything that the content depends on, or None if it cannot be computed now.

        The content is computed again when this value changes. A page that depends on less than the whole study can
        spare itself work by returning less.
        """
        return None if self.document.error else (self.document.calculator, self.document.index)

    def risk_subject(self) -> object:
        """Return the subject of a page that depends only on the chosen risk's model, the top level and the digits."""
        return None if self.document.error else (self.document.risk.model, self.document.question.narrowed)

    def sync(self) -> None:
        """Bring the page's own forms in line with the draft."""

    def refresh(self) -> None:
        """Start the tasks that compute the content."""
        raise NotImplementedError

    def choose_view(self, name: str) -> None:
        """Show the part of the page with this name, as a lesson or another page asks."""

    def return_to_first_view(self) -> None:
        """Turn every row of tabs on the page to its first, so that another study does not open on this one's view."""
        for bar in self.findChildren(TabBar):
            bar.turn_to_first()
        for panes in self.findChildren(Panes):
            panes.forget_front()
        for plot in self.findChildren(Plot):
            plot.fill_window(False)

    def task(self, label: str, done: Callable[[Any], None], keeps_running: bool = False) -> Task:
        """Return a new background task of this page. `done` is called with its result, and before that any rough one.

        The task is cancelled when the subject changes or the page is hidden, unless it `keeps_running`. That is for
        long work that the user asked for.
        """
        task = Task(self.runner, self, label)
        task.done.connect(done)
        task.rough.connect(partial(self._show_rough, done))
        task.failed.connect(self.fail)
        task.stopped.connect(self._say_stopped)
        if not keeps_running:
            self._tasks.append(task)
        return task

    def calculate(self, task: Task, content: Callable[[Calculator], Any], rough: bool = True) -> None:
        """Run `content` on the study's calculator as a task. With `rough`, run it on a quick, rough one first."""
        calculator = self.document.calculator
        rough_versions = [lambda: content(calculator.rough)] if rough else []
        task.start(lambda: content(calculator), *rough_versions)

    def announce(self, answer: Answer) -> None:
        """Give the headline this page's final answer."""
        self.answer = answer
        self.stale = False
        self.answered.emit()

    def draw(self, plots: Sequence[Plot], charts: Callable[[], Sequence[Chart]]) -> None:
        """Compute a chart for each plot on a worker, and show them. They are grey if the page is stale by then."""
        self._drawing.start(lambda: list(zip(plots, charts(), strict=True)))

    def fail(self, error: ModelError) -> None:
        """Show why the content could not be computed."""
        self.status.say(sentence(localised(cause_of(error))), "error")
        if self.heading:
            self.grey()
        self.answered.emit()

    def follow(self) -> None:
        """Respond to a change: update the forms, clear or grey the old content, and plan to compute the new."""
        if not self.isVisible():
            self._missed_change = self._missed_change or self.subject() not in (None, self._subject)
            return
        # What is left in grey beside a wrong entry must be of the last good model, as the headline is.
        outdated = self._missed_change and self.subject() is None
        self._missed_change = False
        scope = self.scope()
        start_afresh = scope != self._scope or outdated
        if start_afresh:
            self._scope = scope
            self._subject = object()
            self.forget()
        self.sync()
        subject = self.subject()
        if subject != self._subject:
            self._subject = subject
            self._cancel()
            self.grey()
            self.status.say("")
            if subject is not None:
                self._delay.start(0 if start_afresh else TYPING_PAUSE)
            self.answered.emit()

    def again(self) -> None:
        """Compute the content again, even though its subject is the same."""
        self._subject = object()
        self.follow()

    def grey(self) -> None:
        """Mark the content as stale, and show it in grey."""
        self.stale = True
        for view in self._views():
            view.grey()

    def mark_rough(self) -> None:
        """Mark the content that has just been shown as only a rough approximation."""
        self.grey()
        self.answered.emit()

    def showEvent(self, event: QShowEvent) -> None:
        self.follow()
        if self._delay.isActive():
            self._delay.start(0)

    def hideEvent(self, event: QHideEvent) -> None:
        """Cancel unfinished work when the user turns to another page, though not when the window is minimised."""
        if self.pending and not event.spontaneous():
            self._cancel()
            self._subject = object()

    def _show_rough(self, show: Callable[[Any], None], result: object) -> None:
        """Show a rough result in grey.

        Signals are blocked so that the headline never takes it for final: its warnings would come and go.
        """
        with QSignalBlocker(self):
            show(result)
        self.mark_rough()

    def _views(self) -> list[Any]:
        """Return the tables, grids and plots that are greyed and cleared with the content."""
        return [*self.findChildren(Table), *self.findChildren(Plot)]

    def _show_charts(self, result: Sequence[tuple[Plot, Chart]]) -> None:
        for plot, chart in result:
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
        self.status.say("The computation was stopped. Press F5 to run it again.", "muted")
        self.answered.emit()


def lacks_solvency_level(document: Document) -> bool:
    """Return whether the study lacks the level of 1 in 200, which a `LevelChooser` then offers to add."""
    return ReturnPeriod.read(SOLVENCY) not in document.question.levels


class LevelChooser(QWidget):
    """A labelled list from which the user picks one of the study's confidence levels. It starts at the last.

    The level of solvency capital, 1 in 200, is offered even if the study lacks it. Picking it adds it to the study.
    """

    chosen = Signal()

    def __init__(self, document: Document, label: str) -> None:
        super().__init__()
        self._document = document
        self.box = DropDown("Level", characters=7)
        self.box.setToolTip("To use another confidence level, add it to Confidence levels in the model panel.")
        self._level_count = 0
        self.setLayout(row(Text(label, wrap=False), self.box))
        self.box.activated.connect(self._choose)

    def sync(self, wanted: bool) -> None:
        """List the study's levels, and be visible only if the page wants this and there are levels."""
        levels = self._document.question.levels
        chosen = self.box.currentIndex()
        keep_choice = 0 <= chosen < len(levels) and len(levels) == self._level_count
        self._level_count = len(levels)
        texts = [level_text(level) for level in levels]
        if lacks_solvency_level(self._document):
            texts.append(SOLVENCY)
        self.box.offer(map(localised, texts), chosen if keep_choice else len(levels) - 1)
        self.setVisible(wanted and bool(levels))

    def _choose(self, index: int) -> None:
        if index == self._level_count:
            self._document.edit(_LEVELS_PLACE, [*self._document.draft.at(_LEVELS_PLACE, LEVELS.default), SOLVENCY])
        self.chosen.emit()

    def index(self, count: int) -> int | None:
        """Return the chosen index among the `count` levels of a result, or None if it has none.

        The result may be of an earlier study, with fewer levels than are now listed.
        """
        return min(max(self.box.currentIndex(), 0), count - 1) if count else None


class Exhibits(Panes):
    """A row of panes that shows any number of charts and tables. `views` are the widgets now in use, plots first."""

    def __init__(self) -> None:
        super().__init__()
        self.views: list[Plot | SheetView] = []
        self._plots: list[Plot] = []
        self._sheets: list[SheetView] = []

    def show_all(self, items: Sequence[Chart | Sheet]) -> None:
        """Show these in place of the last, reusing the widgets and making more if they are needed."""
        charts = [x for x in items if isinstance(x, Chart)]
        sheets = [x for x in items if isinstance(x, Sheet)]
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
