"""Every ticked method on the same model, each on its own thread."""

from __future__ import annotations

import html
from contextlib import suppress
from functools import partial

from PySide6.QtWidgets import QCheckBox

from engine.analyses.about_methods.comparison import Trial, trial_cells, trial_charts, try_method
from engine.core.levels import level_text
from engine.distributions.question import Question
from engine.errors import ModelError, cause_of
from engine.methods.registry import AUTOMATIC, METHODS, MethodSetup
from engine.model.inflated import AnyCompound
from engine.views.sheet import Cell, Prose, Sheet
from gui.pages.page import Context, Page
from gui.state.jobs import Task
from gui.widgets.numbers import localised
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, Text, button, card, column, holder, popup_button, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

_FIRST_TICKED = ("auto", "panjer", "fft", "integration", "single_loss_corrected")
_HEADINGS = ["Method", "VaR", "ES", "Off by", "Seconds", "Settings"]
_MOST_PINNED = 3


def _survey(compound: AnyCompound, question: Question) -> tuple[dict[str, str | None], Trial | None]:
    """Why each method does not apply, and a first look, taken before the methods compete for the processor."""
    rough = None
    with suppress(ModelError):  # the method's own row will say what is wrong
        rough = try_method(compound, AUTOMATIC, question.rough)
    return {name: method.objection(compound) for name, method in METHODS.items()}, rough


class ComparePage(Page):
    topic = "methods"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.ticks: dict[str, QCheckBox] = {}
        self.trials: dict[str, Trial] = {}
        self.pinned: list[tuple[str, Trial]] = []
        self._notes: dict[str, str] = {}
        self._obstacles: dict[str, str | None] = {}
        self._runs: dict[str, Task] = {}
        self._work = self.document.work
        for name, method in METHODS.items():
            tick = self.ticks[name] = QCheckBox(method.label.removesuffix(" approximation"))
            tick.setChecked(name in _FIRST_TICKED)
            tick.toggled.connect(partial(self._run, name))
            run = self._runs[name] = Task(self.runner, self, "Comparing")
            run.done.connect(partial(self._finish, name))
            run.failed.connect(partial(self._refuse, name))
            run.stopped.connect(partial(self._note, name, "Stopped"))
            run.ticked.connect(partial(self._tick, name))
            self._tasks.append(run)
        view = SheetView("Methods compared", most_rows=7, whole_rows=True)
        self.table, self.tails, self.gaps = view.table, Plot(), Plot()
        self.stop = button("Stop", self._stop_chosen, tip="Stops the method in the selected row.")
        self.pin = button("Pin", self._pin, tip="Keeps the selected result overlaid while the model changes.")
        self.unpin = button("Unpin", self._unpin)
        self._caption = Text(" ", "heading", wrap=False)
        methods = popup_button("Choose methods", holder(column(*self.ticks.values(), spacing=2, margin=8)))
        top = card(row(methods, self._caption, STRETCH, self.stop, self.pin, self.unpin), view)
        plots = Panes(("Tails", self.tails), ("Differences", self.gaps))
        self.setLayout(column(top, self.status, (plots, 1), spacing=6))
        self._check = self.task("Comparing", self._begin)
        self.table.selectionModel().selectionChanged.connect(self._enable)

    def choose_view(self, name: str) -> None:
        if wanted := set(name.split()) & set(METHODS):
            for method, tick in self.ticks.items():
                tick.setChecked(method in wanted)

    def forget(self) -> None:
        """Pins are for comparing the risks and versions of one study."""
        super().forget()
        self.trials, self._obstacles = {}, {}
        if self._work is not self.document.work:
            self._work, self.pinned = self.document.work, []

    def subject(self) -> object:
        common = self.risk_subject()
        return common and (common, self.document.draft.get("method"))

    def refresh(self) -> None:
        risk, question = self.document.risk, self.document.question.narrowed
        self._check.start(lambda: _survey(risk.compound, question))

    def _begin(self, found: tuple[dict[str, str | None], Trial | None]) -> None:
        obstacles, rough = found
        self._obstacles, self.trials, self._notes = obstacles, {}, {}
        self._caption.say(localised(f"At {level_text(self.document.question.level)}"))
        for name, reason in obstacles.items():
            self.ticks[name].setEnabled(not reason)
            self.ticks[name].setToolTip(html.escape(f"Does not apply: {reason}." if reason else METHODS[name].summary))
            self._launch(name)
        if rough and self._runs["auto"].running:
            self.trials["auto"] = rough
        self._show()

    def _run(self, name: str, _: bool) -> None:
        if self._obstacles and not self._check.running and not self.table.stale and self.isVisible():
            self._launch(name)
            self._show()
        else:
            self.again()

    def _launch(self, name: str) -> None:
        self._runs[name].cancel()
        self.trials.pop(name, None)
        if self.ticks[name].isChecked() and not self._obstacles[name]:
            own = self.document.contents.setup
            setup = own if own.method.name == name else MethodSetup.usual(name)
            self._notes[name] = "Running"
            risk, question = self.document.risk, self.document.question.narrowed
            self._runs[name].start(lambda: try_method(risk.compound, setup, question))

    def _tick(self, name: str) -> None:
        progress = self._runs[name].progress
        self._note(name, "Running" if progress.fraction is None else f"Running: {progress.fraction:.0%}")

    def _note(self, name: str, text: str) -> None:
        if self._notes.get(name) != text:
            self._notes[name] = text
            self._show_table()

    def _refuse(self, name: str, error: ModelError) -> None:
        self.trials.pop(name, None)
        self._note(name, f"Refused: {cause_of(error)}")

    def _finish(self, name: str, trial: Trial) -> None:
        self.trials[name] = trial
        self._show()

    def _finished(self, name: str) -> bool:
        return name in self.trials and not self.trials[name].summary.is_first_look

    def _listed(self) -> list[str]:
        """The ticked methods, and then those that do not apply, with the reason."""
        usable = [name for name, tick in self.ticks.items() if tick.isChecked() and not self._obstacles.get(name)]
        return usable + [name for name, reason in self._obstacles.items() if reason]

    def _show_table(self) -> None:
        rows: list[list[Cell]] = []
        for name in self._listed():
            note = f"Does not apply: {reason}" if (reason := self._obstacles.get(name)) else self._notes.get(name, "")
            rows.append(
                [
                    self.ticks[name].text(),
                    *(
                        trial_cells(self.trials[name])
                        if name in self.trials
                        else [note.partition(":")[0], "", "", "", Prose(note)]
                    ),
                ]
            )
        rows += [[name, *trial_cells(trial)] for name, trial in self.pinned]
        chosen = self.table.currentIndex().row()
        unfinished = {k for k, name in enumerate(self._listed()) if not self._finished(name)}
        self.table.show_sheet(Sheet("", _HEADINGS, rows, precise=True), unfinished)
        if chosen >= 0 and not self.table.currentIndex().isValid():
            self.table.selectRow(chosen)
        self._enable()

    def _show(self) -> None:
        self._show_table()
        done = [
            (self.ticks[name].text(), k, self.trials[name]) for k, name in enumerate(METHODS) if self._finished(name)
        ]
        for plot, chart in zip((self.tails, self.gaps), trial_charts(done, self.pinned), strict=True):
            plot.show_chart(chart)

    def _chosen(self) -> str:
        """The method in the selected row, or else the first."""
        names, index = self._listed(), max(self.table.currentIndex().row(), 0)
        return names[index] if index < len(names) else ""

    def _enable(self) -> None:
        self.stop.setEnabled(bool(self._chosen()) and self._runs[self._chosen()].running)
        self.pin.setEnabled(self._finished(self._chosen()))
        self.unpin.setEnabled(bool(self.pinned))

    def _stop_chosen(self) -> None:
        if self._chosen():
            self._runs[self._chosen()].stop()

    def _pin(self) -> None:
        if self._finished(name := self._chosen()) and not self.table.stale:
            label = f"Pinned: {self.ticks[name].text()}, {localised(level_text(self.document.question.level))}"
            self.pinned = [*self.pinned[1 - _MOST_PINNED :], (label, self.trials[name])]
            self._show()

    def _unpin(self) -> None:
        self.pinned, stale = [], self.table.stale
        self._show()
        if stale:
            self.grey()
