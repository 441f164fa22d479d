"""The notes under the page: warnings, and what a reader must know of the chosen risk's fit and its uncertainty.

They come and go as the user types, so they stand below the page, where they push no field down. Their own buttons are
in the last row, against the foot of the window, so that those stay still too. A *review* is the comparison of a risk's
model with the fit of its claims.
"""

from __future__ import annotations

import math
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from engine.analyses.contents import Risk
from engine.analyses.fitting import ANALYSIS
from engine.analyses.fitting.exposures import forecast_question
from engine.analyses.fitting.views import count_note, interval_note
from engine.analyses.registry import UNCERTAINTY_PAGE
from engine.errors import place_of
from engine.model.uncertain.reading import UNCERTAIN
from gui.forms.laws import FitTick, PriorsAlone
from gui.pages.page import Page
from gui.shell.tabs import Tabs
from gui.shell.uncertainty_notes import KnownNote, LawWarnings
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.state.results import Results
from gui.widgets.explanation import OneLine
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Text, button, column, row

LONGEST_NAME = 44  # letters of a risk's name, past which it is shortened
_MODEL_IS_TYPED = (
    "These figures use the model as entered. To use the claims, go to Severity fits and press Use this model."
)
_TO_ADDITIONS = "What uncertainty adds"
_TO_FINITE_MEAN = "Ways to a finite mean…"
_TO_PRIORS = "Go to the priors"
_LOSS_BASES = ("gross", "net", "result")  # the headings under which the figures with known parameters are noted


class PageNotes(QWidget):
    """The notes under the page on show. The headline fills the `warnings` about its figures, and calls `follow`."""

    changes_wanted = Signal()  # the user asked what a newer claims file has changed

    def __init__(self, document: Document, runner: Runner, results: Results, tabs: Tabs) -> None:
        super().__init__()
        self._document = document
        self._results = results
        self._tabs = tabs
        self.warnings = Text(role="warning")
        self.fit_note = OneLine()
        self.refit = button(
            "Refit", self._refit, tip="Fits the same distributions again, to the claims as they are now."
        )
        self.to_changes = button(
            "What changed?", self.changes_wanted.emit, tip="Shows how the newer claims file has changed the figures."
        )
        self.tick = FitTick(document)
        self.to_uncertainty = button(_TO_ADDITIONS, lambda: tabs.show_page(UNCERTAINTY_PAGE))
        self.known_note = KnownNote(document, runner)
        self.law_warnings = LawWarnings(document, runner)
        self.priors_alone = PriorsAlone(document)
        self.removal_note = Text(role="warning")
        self.undo = button("Undo", document.undo)
        last_row = row()
        for control in (self.tick, self.to_uncertainty, self.refit, self.to_changes):
            last_row.addWidget(control, 0, Qt.AlignmentFlag.AlignBottom)
        # Without its stretch, this row would have no width while both are hidden, and nor would the note above it.
        of_fit = row((self.fit_note, 100), self.fit_note.link, STRETCH)
        last_row.addLayout(column(self.known_note, of_fit, spacing=3), 100)
        last_row.addStretch(1)
        removal = row(self.undo, (self.removal_note, 1))
        self.setLayout(column(self.warnings, self.law_warnings, self.priors_alone, removal, last_row, spacing=3))
        self.law_warnings.changed.connect(self._take_room)

    def follow(self, page: Page) -> None:
        """Bring the notes up to date, for the page on show."""
        self._show_fit_note(page)
        self._show_uncertainty(page)
        self._take_room()

    @property
    def uncertainty_makes_mean_infinite(self) -> bool:
        """Whether the chosen risk's mean is infinite, though it would be finite with known parameters."""
        summary, known = self._results.summary, self._results.known
        return bool(summary and known and known.summary.moments.mean < summary.moments.mean == math.inf)

    def _take_room(self) -> None:
        """Take room only if there is anything to show."""
        texts = self.warnings, self.law_warnings, self.priors_alone, self.fit_note, self.known_note, self.removal_note
        self.setVisible(not all(part.isHidden() for part in (*texts, self.tick, self.to_uncertainty, self.to_changes)))

    def is_uncertain(self, page: Page) -> bool:
        """Return whether the figures on show include uncertain parameters, of their own risk or, in a total, of any."""
        if not page.heading:
            return self._results.known is not None
        return any(risk.uncertainty for risk in self._risks_named(page) or self._document.contents.risks)

    def _risks_named(self, page: Page) -> list[Risk]:
        """Return the risks that have the name in a page's heading, of which there are none if it is of the total."""
        document = self._document
        owner = page.heading[0] if page.heading else document.name
        return [risk for risk in document.contents.risks if owner in (risk.name, document.under_option(risk.name))]

    def _show_uncertainty(self, page: Page) -> None:
        """Offer the tick for a fit in use and the way to the Uncertainty page, and name any law that was removed."""
        document = self._document
        review = self._results.reviewer.review
        is_elsewhere = self._tabs.name != UNCERTAINTY_PAGE
        self.tick.sync(bool(review and review.standing.severity))
        self.tick.setVisible(is_elsewhere and not self.tick.isHidden())
        is_refused = document.problem is not None and UNCERTAIN in place_of(document.problem)
        is_infinite = self.uncertainty_makes_mean_infinite
        self.to_uncertainty.setText(_TO_PRIORS if is_refused else _TO_FINITE_MEAN if is_infinite else _TO_ADDITIONS)
        is_uncertain = self.is_uncertain(page)
        self.to_uncertainty.setVisible(is_elsewhere and (is_refused or is_uncertain or self.tick.isChecked()))
        has_own_figures = page.heading is not None and page.heading[1] in _LOSS_BASES
        self.known_note.follow(is_uncertain and has_own_figures, not page.stale, not self._risks_named(page))
        risks = self._risks_named(page) or document.contents.risks
        uncertain = {risk for risk in risks if risk.uncertainty}
        indexes = [index for index, risk in enumerate(document.contents.risks) if risk in uncertain]
        self.law_warnings.follow(indexes, self._results.fresh and document.problem is None)
        self.priors_alone.sync()
        self.removal_note.say(document.removal_note)
        self.undo.setVisible(bool(document.removal_note))

    def _refit(self) -> None:
        """Fit the model to the claims again. A question about the exposure must first be answered on the Data page."""
        claims = ANALYSIS.input_of(self._document.risk)
        if claims and forecast_question(claims):
            page: Any = self._tabs.show_page("Data")  # its class is loaded only when the page is opened
            page.ask_for_forecast()
        else:
            self._results.reviewer.refit()

    def _show_fit_note(self, page: Page) -> None:
        """Say how the model differs from its claims' fit, or what the fit's intervals are, or that it is typed."""
        reviewer = self._results.reviewer
        review = reviewer.review
        # Under a page's own answer, which may be a total, the note must name its risk.
        risk_name = self._document.name[:LONGEST_NAME] if page.heading else ""
        is_uncertain = self._document.risk.uncertainty is not None  # so that the headline has no intervals
        mismatch = reviewer.failure or (review.standing.mismatch if review else "")
        if mismatch:
            self.fit_note.say(localised(f"{risk_name}: {mismatch}" if risk_name else mismatch), "warning")
        elif review and review.standing.severity:
            intervals = "" if is_uncertain else interval_note(review, risk_name)
            if intervals and reviewer.stopped:
                intervals += " The computing was stopped. Press F5 to finish it."
            count, is_warning = count_note(review)
            if risk_name and not is_warning:
                count = ""  # other pages have no room for what is only information
            self.fit_note.say(localised(f"{intervals} {count}".strip()), "warning" if is_warning else "muted")
        else:
            self.fit_note.say(_MODEL_IS_TYPED if review and page.of_claims else "", "muted")
        self.refit.setVisible(bool(mismatch) and not reviewer.failure)
        self.refit.setEnabled(self._document.error is None)
        before = self._document.work.before_newer_claims
        self.to_changes.setVisible(bool(review and before and before is not self._document.draft and not mismatch))
