"""The headline: the card above the pages that shows the main figures, and what they are of.

Its content is an `Answer` from the engine: up to four small tables, some *facts* such as the mean, a description of the
method, and warnings. That is the answer of the page on show if the page has a heading, and otherwise the chosen risk's
gross loss. Figures that are old or rough are grey. A note says whether the model is still the fit of the
risk's claims, as its *review* has found. Beside it is the tick that includes the fit's uncertainty.

That note and the warnings come and go as the user types. So they stand below the page, where they move no field.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from PySide6.QtCore import QEvent, QSize, Qt, Signal
from PySide6.QtGui import QResizeEvent

from engine.analyses.contents import Risk
from engine.analyses.fitting import ANALYSIS
from engine.analyses.fitting.exposures import forecast_question
from engine.analyses.fitting.views import count_note, interval_note, with_intervals
from engine.analyses.fitting.yearly import MissingYears
from engine.analyses.registry import UNCERTAINTY_PAGE
from engine.analyses.uncertainty.views import with_known
from engine.core.figure import number_text
from engine.errors import place_of
from engine.methods.monte_carlo import Running
from engine.model.uncertain.reading import UNCERTAIN
from engine.views.answer import HEADLINE_ROWS, MOMENTS, Answer, answer_of
from engine.views.sheet import Cell, Estimate, Sheet, cell_text, level_cell
from engine.views.summary_sheets import LEVEL_HEADINGS
from gui.forms.laws import FitTick, PriorsAlone
from gui.pages.page import Page
from gui.shell.reveal import describe_fault
from gui.shell.tabs import Tabs
from gui.shell.uncertainty_notes import KnownNote, LawWarnings
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.state.results import Results
from gui.widgets.columns import WARNING_MARK
from gui.widgets.numbers import localised, sentence
from gui.widgets.parts import STRETCH, Card, Text, button, column, holder, letters, row, with_units
from gui.widgets.sheet_table import EMPTY, SheetTable

_MAIN_ZOOM = 1.45  # the size of the main tables' type, relative to the window's
_GAP = 18  # pixels between tables
_MARGIN = 9  # pixels inside the card's left and right edges
_VERTICAL_MARGIN = 7  # pixels inside its top and bottom: fewer, since height is scarce on a projector
_LONGEST_NAME = 40  # letters of a risk's name, past which it is shortened
_LEAST_WIDTH = 40  # letters
_DESCRIPTION_WIDTH = 20  # letters that are kept beside the title for the description of the method
_MODEL_IS_TYPED = (
    "These figures are of the model as typed. To use the claims, choose a fit under Severity and press Use this model."
)
_TO_ADDITIONS = "What uncertainty adds"
_TO_FINITE_MEAN = "Ways to a finite mean…"
_TO_PRIORS = "Go to the priors"
_UNCERTAIN = ", with uncertain parameters"
_LOSS_BASES = ("gross", "net", "result")  # the headings under which the figures with known parameters are noted
_STOPPED = "Stopped. Anything grey is rough, or from the last model. Press F5 to compute again."


class _HeadlineContent(NamedTuple):
    """What the headline is to show.

    `fresh` is false for an answer that is to be grey. `activity` is empty once there is nothing more to wait for.
    Otherwise it says what is being done, or is a single space, which keeps the line's height, if nothing is.
    """

    answer: Answer | None
    fresh: bool
    activity: str


class Headline(Card):
    """The card of main figures, which follows the results and the page on show.

    `tables` are two main tables in large type and two lesser ones. The first, `levels`, usually has VaR and ES. `name`
    is the title and `how` the description. The facts are in `facts` beside the tables or, if there is no room there, in
    `fact_line` below them. The window puts `notes`, with the warnings and the fit's note, below the page.
    """

    changes_wanted = Signal()  # the user asked what a newer claims file has changed

    def __init__(self, document: Document, runner: Runner, results: Results, tabs: Tabs) -> None:
        super().__init__()
        self._document = document
        self._results = results
        self._tabs = tabs
        self.setProperty("topic", "accuracy")
        self.tables = [
            SheetTable("The answer", HEADLINE_ROWS, zoom=zoom, errors=True) for zoom in (_MAIN_ZOOM, _MAIN_ZOOM, 1, 1)
        ]
        self.levels = self.tables[0]
        self.name = Text(" ", "heading", wrap=False)
        self.how = Text(" ", "muted")
        self.warnings = Text(role="warning")
        self._fact_names = Text(" ", "muted", wrap=False)
        self.facts = Text(" ", wrap=False)
        self.fact_line = Text(" ")
        self._facts = holder(column(row(self._fact_names, self.facts), STRETCH))
        self._beside = row(spacing=_GAP)
        self._below = column(spacing=3)
        self.fit_note = Text(role="muted")
        self._shows_problem = False  # whether `warnings` holds a fault of the study
        self.refit = button("Refit", self._refit, tip="Fits the same families to the claims as they now are.")
        self.to_changes = button("What changed?", self.changes_wanted.emit, tip="Since before the newer claims file.")
        self.tick = FitTick(document)
        self.to_uncertainty = button(_TO_ADDITIONS, lambda: tabs.show_page(UNCERTAINTY_PAGE))
        self.known_note = KnownNote(document, runner)
        self.law_warnings = LawWarnings(document, runner)
        self.priors_alone = PriorsAlone(document)
        words = column(self.known_note, self.fit_note, spacing=3)
        self._fit_row = row(self.tick, self.to_uncertainty, self.refit, self.to_changes, (words, 100), STRETCH)
        self.removal_note = Text(role="warning")
        self.undo = button("Undo", document.undo)
        self._title_row = row(self.name, (self.how, 1))
        left = column(self._title_row, row(self._beside, STRETCH, spacing=0), STRETCH, spacing=2)
        top = row((left, 1), self._facts, spacing=_GAP)
        layout = column(top, self._below, self.fact_line, spacing=3)
        layout.setContentsMargins(_MARGIN, _VERTICAL_MARGIN, _MARGIN, _VERTICAL_MARGIN)
        self.setLayout(layout)
        removal = row(self.undo, (self.removal_note, 1))
        self.notes = holder(
            column(removal, self.warnings, self.law_warnings, self.priors_alone, self._fit_row, spacing=3)
        )
        for table in self.tables:
            self._beside.addWidget(table, 0, Qt.AlignmentFlag.AlignTop)
        self._partial: Answer | None = None  # the figures so far of a recursion or a simulation that is running
        self._heading = "", ""
        self._held_for: object = None  # the view, and whatever else the held height is good for
        self._held_height = 0
        self._first_draft = document.draft  # as it was when that view was opened
        self._was_final = False
        results.changed.connect(self._show_result)
        results.reviewer.changed.connect(self.redraw)
        results.grew.connect(self._show_recursion)
        results.estimated.connect(self._show_estimate)
        document.problem_changed.connect(self.redraw)
        tabs.answered.connect(self.redraw)
        self.law_warnings.changed.connect(self._show_notes)

    def minimumSizeHint(self) -> QSize:
        return QSize(letters(self, _LEAST_WIDTH), super().minimumSizeHint().height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            self._held_height = 0
            self.setMinimumHeight(0)
        self._make_room()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self._make_room()
        return super().event(event)

    def redraw(self) -> None:
        """Bring everything in the headline up to date."""
        page = self._tabs.current
        name, basis = page.heading or (self._document.name, "gross")
        short_name = self.name.fontMetrics().elidedText(
            " ".join(name.split()), Qt.TextElideMode.ElideMiddle, letters(self, _LONGEST_NAME)
        )
        self.name.say(with_units(self, f"{short_name}, {basis}{_UNCERTAIN if self._is_uncertain(page) else ''}"))
        same_heading = (name, basis) == self._heading
        self._heading = name, basis
        content = self._content_of_page(page) if page.heading else self._content_of_risk()
        final = not (content.activity or self._document.problem)
        self._hold_height(page, waiting=bool(content.activity.strip()), final=final)
        awaited = page.placeholder if page.heading else None
        self._fill(content.answer or awaited or self._placeholder(basis), content.fresh)
        self._show_fit_note(page)
        self._show_messages(content, same_heading, halted=self._results.halted and not page.heading)
        self._show_uncertainty(page)
        self._show_notes()

    def _show_notes(self) -> None:
        """Give the notes room only if they have anything to show."""
        texts = self.warnings, self.law_warnings, self.priors_alone, self.fit_note, self.known_note, self.removal_note
        self.notes.setVisible(
            not all(part.isHidden() for part in (*texts, self.tick, self.to_uncertainty, self.to_changes))
        )

    def _is_uncertain(self, page: Page) -> bool:
        """Return whether the figures on show include uncertain parameters, of the risk that they are of or else any."""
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
        summary, known = self._results.summary, self._results.known
        is_refused = document.problem is not None and UNCERTAIN in place_of(document.problem)
        is_infinite = summary and known and known.summary.moments.mean < summary.moments.mean == math.inf
        self.to_uncertainty.setText(_TO_PRIORS if is_refused else _TO_FINITE_MEAN if is_infinite else _TO_ADDITIONS)
        is_uncertain = self._is_uncertain(page)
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

    def _show_messages(self, content: _HeadlineContent, same_heading: bool, halted: bool) -> None:
        """Fill in the description and the warnings: for an error, for a wait, or for a finished answer."""
        answer, fresh, activity = content
        problem = self._document.problem
        showed_problem = self._shows_problem
        self._shows_problem = bool(problem and (self._document.error or not fresh))
        if problem and self._shows_problem:
            self.how.say("The figures in grey are from the last model that could be computed." if answer else " ")
            role = "warning" if isinstance(problem, MissingYears) else "error"  # as while a column is being typed
            self.warnings.say(localised(sentence(describe_fault(problem, self._document.draft))), role)
        elif activity:
            self.how.say(activity)
            if halted:
                self.warnings.say(_STOPPED, "warning")
            else:  # the last answer's warnings stay with it, muted, unless they are about something else
                old = self.warnings.text()
                keep = same_heading and answer is not None and not showed_problem and old != _STOPPED
                self.warnings.say(old if keep else "", "muted")
        elif answer:
            self.how.say(localised(answer.description) or " ")
            warnings = [*answer.warnings, _STOPPED] if halted else answer.warnings
            self.warnings.say(localised("\n".join(warnings)), "warning")

    def _hold_height(self, page: Page, waiting: bool, final: bool) -> None:
        """Do not shrink while waiting, or once the user has made an edit in this view, so that no field moves."""
        document = self._document
        situation = page, page.view, document.work, len(document.question.levels), self.fontMetrics().height()
        if situation != self._held_for:
            self._held_for = situation
            self._held_height = 0
            self._first_draft = document.draft
        elif self._was_final:
            self._held_height = self.height()
        self._was_final = final
        self.setMinimumHeight(self._held_height if waiting or document.draft is not self._first_draft else 0)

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
        risk_name = self._document.name[:_LONGEST_NAME] if page.heading else ""
        is_uncertain = self._document.risk.uncertainty is not None  # so that the headline has no intervals
        mismatch = reviewer.failure or (review.standing.mismatch if review else "")
        if mismatch:
            self.fit_note.say(localised(f"{risk_name}: {mismatch}" if risk_name else mismatch), "warning")
        elif review and review.standing.severity:
            intervals = "" if is_uncertain else interval_note(review, risk_name)
            if intervals and reviewer.stopped:
                intervals += " Stopped: press F5 to finish."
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

    def _content_of_page(self, page: Page) -> _HeadlineContent:
        if not page.stale:
            return _HeadlineContent(page.answer, True, "")
        computing = page.pending and not page.status.text()
        return _HeadlineContent(page.answer, False, "Computing…" if computing else " ")

    def _content_of_risk(self) -> _HeadlineContent:
        """Return the best figures so far of the risk's gross loss, beside known ones or the intervals of its fit."""
        results = self._results
        if self._partial:  # a recursion's figures are final as they come, but a simulation's are not
            return _HeadlineContent(self._partial, results.growth is not None, "")
        summary = results.best or results.summary
        answer = answer_of(summary) if summary else None
        if answer and results.known:
            answer = with_known(answer, results.known)
        elif answer and (review := results.reviewer.review) and review.has_intervals:
            answer = with_intervals(answer, review.gross)
        if results.fresh:
            activity = ""
        elif results.halted:
            activity = " "
        else:
            activity = "Sharpening…" if results.rough else "Computing…"
        return _HeadlineContent(answer, results.fresh, activity)

    def _placeholder(self, basis: str) -> Answer:
        """Return an empty answer that is as tall as the real one will be, so that the page does not jump."""
        if basis not in ("gross", "net"):
            return Answer(facts=[("", "")] * 3)
        return _unfinished_answer([[level_cell(level), "…", "…"] for level in self._document.question.levels], "")

    def _fill(self, answer: Answer, fresh: bool) -> None:
        """Show an answer's tables and facts, in grey unless it is fresh."""
        sheets = [*_padded_to_two(answer.main), *_padded_to_two(answer.lesser)]
        for table, sheet in zip(self.tables, sheets, strict=True):
            table.always_errors = not answer.is_quiet
            # As numbers, 99.5% and 1 in 200 are equal; only their wording tells them apart.
            if repr(sheet.rows[:1]) != repr(table.sheet.rows[:1]) or sheet != table.sheet or table.stale == fresh:
                table.show_sheet(sheet, stale=not fresh)
            table.setVisible(bool(sheet.rows))
        facts = [(name, localised(cell_text(cell, f" {WARNING_MARK}"))) for name, cell in answer.facts]
        self._fact_names.setText("\n".join(name for name, _ in facts))
        self.facts.setText("\n".join(text for _, text in facts))
        self.fact_line.setText("    ".join(f"{name} {text}".replace(" ", "\u00a0") for name, text in facts))
        for label in (self.facts, self.fact_line):
            label.setEnabled(fresh)
        self._make_room()
        for layout in filter(None, (self._facts.layout(), self.layout())):  # or a frame is painted with figures cut
            layout.activate()

    def _make_room(self) -> None:
        """Put the facts and the tables side by side as far as they fit, and the rest below."""
        room = self.width() - 2 * _MARGIN
        facts_width = self._facts.sizeHint().width() + _GAP
        widths = [table.sizeHint().width() if table.count else 0 for table in self.tables]
        main_widths = widths[:2]
        tables_width = sum(main_widths) + (_GAP if all(main_widths) else 0) or max(widths)
        title_width = self.name.sizeHint().width() + letters(self, _DESCRIPTION_WIDTH)
        facts_beside = max(tables_width, title_width) + facts_width <= room
        self._facts.setVisible(facts_beside)
        self.fact_line.setVisible(not facts_beside and bool(self.fact_line.text().strip()))
        if facts_beside:
            room -= facts_width
        used = 0
        for table, width in zip(self.tables, widths, strict=True):
            fits = not used or used + width <= room
            if fits and width:
                used += width + _GAP
            self._move_table(table, beside=fits)

    def _move_table(self, table: SheetTable, beside: bool) -> None:
        """Put a table into the top row or into the column below it, keeping the tables' order."""
        layout = self._beside if beside else self._below
        other = self._below if beside else self._beside
        if layout.indexOf(table) < 0:
            other.removeWidget(table)
            earlier_tables = self.tables[: self.tables.index(table)]
            position = sum(layout.indexOf(earlier) >= 0 for earlier in earlier_tables)
            layout.insertWidget(position, table, 0, Qt.AlignmentFlag.AlignTop)

    def _show_result(self) -> None:
        """Show a change in the gross results. The figures so far stay only if the user stopped the computation."""
        if not self._results.halted:
            self._partial = None
        elif self._partial:
            self._partial = replace(self._partial, description=self._partial.description.partition(" Paused")[0])
        self.redraw()

    def _show_recursion(self) -> None:
        """Show where the playback of a recursion stands, and the VaR at each level that it has passed."""
        growth = self._results.growth
        if not growth:
            return
        rows: list[list[Cell]] = []
        for level in self._document.question.levels:
            var = growth.crossed(level, self._results.count)
            rows.append([level_cell(level), "…" if var is None else var, "…"])
        description = f"Recursion with step {number_text(growth.step)}, at n = {self._results.count - 1:,}."
        if self._results.paused:
            description += " Paused."
        self._partial = _unfinished_answer(rows, description)
        self.redraw()

    def _show_estimate(self, partial: object) -> None:
        """Show the estimates so far of a running Monte Carlo simulation."""
        if isinstance(partial, Running):
            rows: list[list[Cell]] = [
                [level_cell(level), Estimate(var), Estimate(es)] for level, var, es in partial.levels
            ]
            self._partial = _unfinished_answer(
                rows, f"Monte Carlo: {partial.years:,} years so far; errors are 95% intervals"
            )
            self.redraw()


def _unfinished_answer(rows: Sequence[Sequence[Cell]], description: str) -> Answer:
    """Return an unfinished answer: these rows of level, VaR and ES, with dots in place of the moments."""
    return Answer([Sheet("", LEVEL_HEADINGS, rows, precise=True)], (), [(name, "…") for name in MOMENTS], description)


def _padded_to_two(sheets: Sequence[Sheet]) -> list[Sheet]:
    return [*sheets, EMPTY, EMPTY][:2]
