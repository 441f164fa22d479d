"""The Compare page, which runs several methods of computing on the chosen risk and sets their results side by side.

A first task finds which methods apply to the model. Each ticked method then runs on its own worker, and its row
of the table fills in when it ends. A *trial* is one method's result, with its time and its distance from a reference.
The user can *pin* a trial, to keep it in the table and the plots while the model changes.
"""

from __future__ import annotations

import html
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QCheckBox

from engine.analyses.about_methods.comparison import MethodTrial, trial_cells, trial_charts, try_method
from engine.analyses.contents import Risk
from engine.core.levels import level_text
from engine.distributions.question import Question
from engine.errors import ModelError, cause_of
from engine.methods.registry import AUTOMATIC, METHODS, MethodSetup
from engine.views.sheet import Cell, Prose, Sheet
from gui.pages.page import Context, Page
from gui.state.jobs import Task
from gui.widgets.numbers import localised
from gui.widgets.panes import Panes
from gui.widgets.parts import Text, button, card, column, holder, keep_room, popup_button, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

_FIRST_TICKED = ("auto", "panjer", "fft", "integration", "single_loss_corrected")
_HEADINGS = ["Method", "VaR", "ES", "Off by", "Seconds", "Settings"]
_DEFINITIONS = (
    ("Off by", "How far the method's VaR is from that of the automatic method, as a percentage."),
    ("Seconds", "How long the method took. The methods share the processor, so the times are only a guide."),
    ("Settings", "The settings used: yours for the method chosen in the study, and automatic ones for the others."),
)
_MOST_PINNED = 3  # trials; more would crowd the table and the plots, so a further pin drops the oldest


def _check_methods(risk: Risk, question: Question) -> tuple[dict[str, str | None], MethodTrial | None]:
    """Return why each method does not apply, or None where it does, and a rough trial of the automatic method.

    The rough trial is made here, before the methods compete for the processor.
    """
    rough = None
    with suppress(ModelError):  # the method's own row will say what is wrong
        rough = try_method(risk.compound, AUTOMATIC, question.rough, risk.annual)
    return {name: method.objection(risk.compound, risk.annual) for name, method in METHODS.items()}, rough


class ComparePage(Page):
    """A table of the methods' results, above plots of their tails and of their differences.

    `ticks` holds each method's check box and `trials` its result, both by the method's name. `pinned` lists the pinned
    trials with their labels.
    """

    topic = "methods"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.ticks: dict[str, QCheckBox] = {}
        self.trials: dict[str, MethodTrial] = {}
        self.pinned: list[tuple[str, MethodTrial]] = []
        self._states: dict[str, str] = {}  # what a method's row says until it has a result, such as "Running"
        self._objections: dict[str, str | None] = {}  # why each method does not apply, or None if it does
        self._runs: dict[str, Task] = {}
        self._pins_work = self.document.work  # the open study that the pins belong to
        for name, method in METHODS.items():
            tick = self.ticks[name] = QCheckBox(method.label.removesuffix(" approximation"))
            tick.setChecked(name in _FIRST_TICKED)
            tick.toggled.connect(partial(self._toggle_method, name))
            run = self._runs[name] = Task(self.runner, self, "Comparing")
            run.done.connect(partial(self._finish, name))
            run.failed.connect(partial(self._refuse, name))
            run.stopped.connect(partial(self._set_state, name, "Stopped"))
            run.ticked.connect(partial(self._show_progress, name))
            self._tasks.append(run)
        view = SheetView("Methods compared", most_rows=7, whole_rows=True, linked=False)  # the plots need the room
        self.table = view.table
        self.tails = Plot()
        self.gaps = Plot()
        self.stop = button(
            "Stop", self._stop_chosen, tip="Stops the selected method if it is running, and otherwise all."
        )
        self.pin = button(
            "Pin", self._pin, tip="Keeps the selected result in the table and the plots while you change the model."
        )
        self.unpin = button("Unpin", self._unpin, tip="Removes every pinned result.")
        for control in (self.stop, self.unpin):
            keep_room(control)
        self._caption = Text(" ", "heading")
        methods = popup_button("Choose methods", holder(column(*self.ticks.values(), spacing=2, margin=8)))
        top = card(row(methods, (self._caption, 1), self.stop, self.pin, self.unpin), view)
        plots = Panes(("Tails", self.tails), ("Differences", self.gaps))
        self.setLayout(column(top, self.status, (plots, 1), spacing=6))
        self._checking = self.task("Comparing", self._start_methods)
        self.table.selectionModel().selectionChanged.connect(self._enable_buttons)
        self.runner.activity.connect(self._enable_buttons)
        self._enable_buttons()

    def choose_view(self, name: str) -> None:
        """Tick just the methods that are named, with spaces between them."""
        if wanted := set(name.split()) & set(METHODS):
            for method, tick in self.ticks.items():
                tick.setChecked(method in wanted)

    def forget(self) -> None:
        """Clear the results. The pins stay until another study is opened, so that risks can be compared."""
        super().forget()
        self.trials = {}
        self._objections = {}
        if self._pins_work is not self.document.work:
            self._pins_work = self.document.work
            self.pinned = []

    def subject(self) -> object:
        risk_subject = self.risk_subject()
        return risk_subject and (risk_subject, self.document.draft.get("method"))

    def refresh(self) -> None:
        risk = self.document.risk
        question = self.document.question.narrowed
        self._checking.start(lambda: _check_methods(risk, question))

    def _start_methods(self, result: tuple[dict[str, str | None], MethodTrial | None]) -> None:
        """Disable the methods that do not apply, and start the ticked ones that do."""
        objections, rough = result
        self._objections = objections
        self.trials = {}
        self._states = {}
        self._keep_a_rival()
        self._caption.say(localised(f"VaR and ES at {level_text(self.document.question.level)}, by method"))
        for name, reason in objections.items():
            self.ticks[name].setEnabled(not reason)
            self.ticks[name].setToolTip(html.escape(f"Does not apply: {reason}." if reason else METHODS[name].summary))
            self._launch(name)
        if rough and self._runs["auto"].running:
            self.trials["auto"] = rough
        self._show()

    def _keep_a_rival(self) -> None:
        """Tick the simulation if none of the ticked methods but the automatic one applies, as beside small claims."""
        rivals = [name for name, tick in self.ticks.items() if tick.isChecked() and name != "auto"]
        if rivals and all(self._objections[name] for name in rivals):
            with QSignalBlocker(self.ticks["monte_carlo"]):
                self.ticks["monte_carlo"].setChecked(True)

    def _toggle_method(self, name: str, _: bool) -> None:
        """Start or drop one method after its box is clicked. If the table is out of date, run them all again."""
        if self._objections and not self._checking.running and not self.table.stale and self.isVisible():
            self._launch(name)
            self._show()
        else:
            self.again()

    def _launch(self, name: str) -> None:
        """Drop a method's result, and run it if it is ticked and applies. The study's own method keeps its settings."""
        self._runs[name].cancel()
        self.trials.pop(name, None)
        if self.ticks[name].isChecked() and not self._objections[name]:
            study_setup = self.document.contents.setup
            setup = study_setup if study_setup.method.name == name else MethodSetup.usual(name)
            self._states[name] = "Running"
            risk = self.document.risk
            question = self.document.question.narrowed
            self._runs[name].start(lambda: try_method(risk.compound, setup, question, risk.annual))

    def _show_progress(self, name: str) -> None:
        progress = self._runs[name].progress
        self._set_state(name, "Running" if progress.fraction is None else f"Running: {progress.fraction:.0%}")

    def _set_state(self, name: str, text: str) -> None:
        if self._states.get(name) != text:
            self._states[name] = text
            self._show_table()

    def _refuse(self, name: str, error: ModelError) -> None:
        self.trials.pop(name, None)
        self._set_state(name, f"Failed: {cause_of(error)}")

    def _finish(self, name: str, trial: MethodTrial) -> None:
        self.trials[name] = trial
        self._show()

    def _finished(self, name: str) -> bool:
        """Return whether a method has its final result, and not just a rough one."""
        return name in self.trials and not self.trials[name].summary.is_first_look

    def _listed(self) -> list[str]:
        """Return the methods in the order of their rows: the ticked ones, and then those that do not apply."""
        usable = [name for name, tick in self.ticks.items() if tick.isChecked() and not self._objections.get(name)]
        return usable + [name for name, reason in self._objections.items() if reason]

    def _cells(self, name: str) -> Sequence[Cell]:
        """Return a method's row after its name: its figures, or else why it has none."""
        if name in self.trials:
            return trial_cells(self.trials[name])
        reason = self._objections.get(name)
        state = f"Does not apply: {reason}" if reason else self._states.get(name, "")
        return [state.partition(":")[0], "", "", "", Prose(state)]

    def _show_table(self) -> None:
        rows: list[list[Cell]] = [[self.ticks[name].text(), *self._cells(name)] for name in self._listed()]
        rows += [[name, *trial_cells(trial)] for name, trial in self.pinned]
        chosen = self.table.currentIndex().row()
        unfinished = {k for k, name in enumerate(self._listed()) if not self._finished(name)}
        self.table.show_sheet(Sheet("", _HEADINGS, rows, precise=True, definitions=_DEFINITIONS), unfinished)
        if chosen >= 0 and not self.table.currentIndex().isValid():
            self.table.selectRow(chosen)
        self._enable_buttons()

    def _show(self) -> None:
        """Show the table and the plots. A method's colour comes from its position among all the methods."""
        self._show_table()
        done = [
            (self.ticks[name].text(), k, self.trials[name]) for k, name in enumerate(METHODS) if self._finished(name)
        ]
        for plot, chart in zip((self.tails, self.gaps), trial_charts(done, self.pinned), strict=True):
            plot.show_chart(chart)

    def _selected_method(self) -> str:
        """Return the method in the selected row, or the first if no row is selected. For a pinned row it is empty."""
        names = self._listed()
        index = max(self.table.currentIndex().row(), 0)
        return names[index] if index < len(names) else ""

    def _enable_buttons(self) -> None:
        self.stop.setVisible(any(run.running for run in self._runs.values()))
        self.pin.setEnabled(self._finished(self._selected_method()))
        self.unpin.setVisible(bool(self.pinned))

    def _stop_chosen(self) -> None:
        running = {name: run for name, run in self._runs.items() if run.running}
        selected = running.get(self._selected_method()) if self.table.currentIndex().isValid() else None
        for run in [selected] if selected else running.values():
            run.stop()
        self._enable_buttons()

    def _pin(self) -> None:
        if self._finished(name := self._selected_method()) and not self.table.stale:
            label = f"Pinned: {self.ticks[name].text()}, {localised(level_text(self.document.question.level))}"
            self.pinned = [*self.pinned[1 - _MOST_PINNED :], (label, self.trials[name])]
            self._show()

    def _unpin(self) -> None:
        self.pinned = []
        stale = self.table.stale
        self._show()
        if stale:
            self.grey()
