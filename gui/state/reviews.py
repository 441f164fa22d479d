"""Keeps up to date whether the chosen risk's model is the fit of its claims, and if so that fit's intervals."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from engine.analyses.fitting import ANALYSIS
from engine.analyses.fitting.adopting import refitted
from engine.analyses.fitting.review import Review, basis_of, review
from engine.core.frozen import FrozenTable
from engine.errors import ModelError, cause_of
from gui.state.document import Document
from gui.state.jobs import Runner, Task


class Reviewer(QObject):
    """`review` never has intervals of another model than the last valid one. `failure` says why it has none."""

    changed = Signal()

    def __init__(self, document: Document, runner: Runner, pause: int, parent: QObject) -> None:
        super().__init__(parent)
        self._document, self._focus = document, document.focus
        self._basis: object = None
        self.review: Review | None = None
        self.failure, self.stopped = "", False
        self._task, self._refit = Task(runner, self, "The fit's interval"), Task(runner, self, "Fitting")
        self._delay = QTimer(self, singleShot=True, interval=pause)
        self._delay.timeout.connect(self.compute)
        for signal in (self._task.partial, self._task.done):
            signal.connect(self._hear)
        for task in (self._task, self._refit):
            task.failed.connect(self._fail)
        self._refit.done.connect(self._adopt)
        document.changed.connect(self._follow)
        runner.stopped.connect(self._halt)

    @property
    def pending(self) -> bool:
        return self._delay.isActive() or self._task.running

    def compute(self) -> None:
        risk, self.stopped = self._document.risk, False
        if self._document.error is None and (claims := ANALYSIS.input_of(risk)):
            self._task.start(partial(review, risk.table, claims, self._document.question.levels))

    def refit(self) -> None:
        risk = self._document.risk
        if self._document.error is None and (claims := ANALYSIS.input_of(risk)):
            self._refit.start(partial(refitted, risk.table, claims))

    def _follow(self) -> None:
        document = self._document
        self._refit.cancel()
        if moved := document.focus != self._focus:
            self._focus, self._basis, self.review = document.focus, None, None
        held = "claims" in document.risk.table
        basis = basis_of(document.risk.table, document.question.levels) if held and not document.error else None
        if not moved and basis == self._basis and (basis or not self.review):
            return
        self._task.cancel()
        self._delay.stop()
        self._basis, self.failure, self.stopped = basis, "", False
        if not document.error:  # beside a wrong entry the last review stays, with the last figures
            self.review = replace(self.review, resamples=None) if self.review and held else None
        if basis:
            self._delay.start()
        self.changed.emit()

    def _hear(self, found: object) -> None:
        if isinstance(found, Review):
            self.review = found
            self.changed.emit()

    def _halt(self) -> None:
        self._delay.stop()
        found = self.review.resamples if self.review else None
        self.stopped = not found or found.done < found.wanted
        self.changed.emit()

    def _adopt(self, risk: FrozenTable) -> None:
        self._document.edit(self._document.risk_place, risk)

    def _fail(self, error: ModelError) -> None:
        self.failure = f"The fit could not be repeated: {cause_of(error)}."
        self.changed.emit()
