"""Keeps up to date the review of the chosen risk's fit, for the headline and the Data page.

A risk may hold claims data as well as a model. Its *review* says whether the model is still the fit of those claims, or
how the two have come to differ. For a model that is the fit, it also gives intervals for VaR and ES, which come from
many draws of the parameters. That takes a while, so it is done on a worker, and only when something that it depends on
has changed.
"""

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
    """The keeper of the chosen risk's latest review, which can also fit the model to the claims again.

    `review` is None for a risk without claims, and never has intervals of another model than the last valid one.
    `failure` says why the fit could not be repeated, and `stopped` that the user stopped the draws early. The
    constructor's `pause` is the milliseconds to wait after an edit.
    """

    changed = Signal()

    def __init__(self, document: Document, runner: Runner, pause: int, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self._focus = document.focus
        self._basis: object = None  # everything that the review depends on
        self.review: Review | None = None
        self.failure = ""
        self.stopped = False
        self._task = Task(runner, self, "Computing the confidence intervals of the fit")
        self._refit = Task(runner, self, "Fitting the model to the claims")
        self._delay = QTimer(self, singleShot=True, interval=pause)
        self._delay.timeout.connect(self.compute)
        for signal in (self._task.partial, self._task.done):
            signal.connect(self._take_review)
        for task in (self._task, self._refit):
            task.failed.connect(self._fail)
        self._refit.done.connect(self._adopt_refit)
        document.changed.connect(self._follow)
        runner.stopped.connect(self._halt)

    @property
    def pending(self) -> bool:
        return self._delay.isActive() or self._task.running

    def compute(self) -> None:
        """Start the review on a worker, if the draft is valid and the risk has claims."""
        risk = self._document.risk
        self.stopped = False
        if self._document.error is None and (claims := ANALYSIS.input_of(risk)):
            self._task.start(partial(review, risk.table, claims, self._document.question.levels))

    def refit(self) -> None:
        """Fit the model's families to the claims as they now are, on a worker, and put the result into the study."""
        risk = self._document.risk
        if self._document.error is None and (claims := ANALYSIS.input_of(risk)):
            self._refit.start(partial(refitted, risk.table, claims))

    def _follow(self) -> None:
        """Plan a new review after a change to the document, unless the change leaves its basis as it is."""
        document = self._document
        self._refit.cancel()
        another_risk = document.focus != self._focus
        if another_risk:
            self._focus = document.focus
            self._basis = None
            self.review = None
        has_claims = "claims" in document.risk.table
        basis = basis_of(document.risk.table, document.question.levels) if has_claims and not document.error else None
        if not another_risk and basis == self._basis and (basis or not self.review):
            return
        self._task.cancel()
        self._delay.stop()
        self._basis = basis
        self.failure = ""
        self.stopped = False
        if not document.error:  # beside a wrong entry the last review stays, with the last figures
            self.review = replace(self.review, gross=None) if self.review and has_claims else None
        if basis:
            self._delay.start()
        self.changed.emit()

    def _take_review(self, result: object) -> None:
        """Keep a review, finished or not, and ignore any other kind of partial result."""
        if isinstance(result, Review):
            self.review = result
            self.changed.emit()

    def _halt(self) -> None:
        """Note whether the user's Stop left the draws unfinished."""
        self._delay.stop()
        drawn = self.review.gross if self.review else None
        self.stopped = not drawn or drawn.done < drawn.wanted
        self.changed.emit()

    def _adopt_refit(self, risk: FrozenTable) -> None:
        self._document.edit(self._document.risk_place, risk)

    def _fail(self, error: ModelError) -> None:
        self.failure = f"The model could not be fitted to the claims again: {cause_of(error)}."
        self.changed.emit()
