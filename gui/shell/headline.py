"""The answer at the top of the window, and what it is of. It follows the page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QResizeEvent

from engine.analyses.fitting import ANALYSIS
from engine.analyses.fitting.exposures import forecast_question
from engine.analyses.fitting.views import count_note, interval_note, with_intervals
from engine.core.figure import number_text
from engine.methods.monte_carlo import Running
from engine.views.answer import HEADLINE_ROWS, MOMENTS, Answer, answer_of
from engine.views.sheet import Cell, Estimate, Sheet, cell_text, level_cell
from engine.views.summary_sheets import LEVEL_HEADINGS
from gui.pages.page import Page
from gui.shell.reveal import fault
from gui.shell.tabs import Tabs
from gui.state.document import Document
from gui.state.results import Results
from gui.widgets.columns import MARK
from gui.widgets.numbers import localised, sentence
from gui.widgets.parts import STRETCH, Card, Text, button, column, holder, letters, row, with_units
from gui.widgets.sheet_table import EMPTY, SheetTable

_ZOOM = 1.45
_GAP, _RIM = 18, 9  # pixels
_LONGEST_NAME = 40  # letters
_TYPED = (
    "These figures are of the model as typed. To use the claims, choose a fit under Severity and press Use this model."
)
_STOPPED = "Stopped. Anything grey is rough, or from the last model. Press F5 to compute again."


class Headline(Card):
    def __init__(self, document: Document, results: Results, tabs: Tabs) -> None:
        super().__init__()
        self._document, self._results, self._tabs = document, results, tabs
        self.setProperty("topic", "accuracy")
        self.tables = [SheetTable("The answer", HEADLINE_ROWS, zoom=zoom, errors=True) for zoom in (_ZOOM, _ZOOM, 1, 1)]
        self.levels = self.tables[0]
        self.name, self.how, self.warnings = Text(" ", "heading", wrap=False), Text(" ", "muted"), Text(role="warning")
        self._fact_names, self.facts, self.fact_line = Text(" ", "muted", wrap=False), Text(" ", wrap=False), Text(" ")
        self._facts = holder(column(row(self._fact_names, self.facts), STRETCH))
        self._beside, self._below = row(spacing=_GAP), column(spacing=3)
        self.fit_note = Text(role="muted")
        self.refit = button("Refit", self._refit, tip="Fits the same families to the claims as they now are.")
        self._fit_row = row(self.refit, (self.fit_note, 1))
        self._title_row = row(self.name, (self.how, 1))
        left = column(self._title_row, row(self._beside, STRETCH, spacing=0), STRETCH, spacing=2)
        top = row((left, 1), self._facts, spacing=_GAP)
        self.setLayout(column(top, self._below, self.fact_line, self._fit_row, self.warnings, spacing=3, margin=_RIM))
        for table in self.tables:
            self._beside.addWidget(table, 0, Qt.AlignmentFlag.AlignTop)
        self._partial: Answer | None = None
        self._heading = "", ""
        self._page: Page | None = None
        self._final, self._held = False, 0
        results.changed.connect(self._show_result)
        results.reviewer.changed.connect(self.redress)
        results.grew.connect(self._show_crossed)
        results.estimated.connect(self._show_estimate)
        document.problem_changed.connect(self.redress)
        tabs.answered.connect(self.redress)

    def minimumSizeHint(self) -> QSize:
        return QSize(letters(self, 40), super().minimumSizeHint().height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._make_room()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self._make_room()
        return super().event(event)

    def redress(self) -> None:
        page, problem = self._tabs.current, self._document.problem
        name, basis = page.heading or (self._document.name, "gross")
        brief = self.name.fontMetrics().elidedText(
            " ".join(name.split()), Qt.TextElideMode.ElideMiddle, letters(self, _LONGEST_NAME)
        )
        self.name.say(with_units(self, f"{brief}, {basis}"))
        same, self._heading = (name, basis) == self._heading, (name, basis)  # or its warnings are of something else
        answer, fresh, doing = self._of_page(page) if page.heading else self._of_risk()
        self._hold_height(page, bool(doing.strip()), not (doing or problem))
        self._fill(answer or self._waiting(basis), fresh)
        self._say_fit(page)
        if problem and (self._document.error or not fresh):
            self.how.say("The figures in grey are from the last model that could be computed." if answer else " ")
            self.warnings.say(localised(sentence(fault(problem, self._document.draft))), "error")
        elif doing:
            self.how.say(doing)
            halted = self._results.halted and not page.heading
            kept = self.warnings.text() * (
                same and answer is not None and self.warnings.role != "error" and self.warnings.text() != _STOPPED
            )
            self.warnings.say(_STOPPED if halted else kept, "warning" if halted else "muted")
        elif answer:
            self.how.say(localised(answer.description) or " ")
            self.warnings.say(
                localised("\n".join([*answer.warnings, *[_STOPPED] * (self._results.halted and not page.heading)])),
                "warning",
            )

    def _hold_height(self, page: Page, waiting: bool, final: bool) -> None:
        """While it waits it stays as tall as the page's last answer, so that no field moves under the pointer."""
        self._held = 0 if page is not self._page else self.height() if self._final else self._held
        self._page, self._final = page, final
        self.setMinimumHeight(self._held * waiting)

    def _refit(self) -> None:
        """A doubt about the exposure must be settled first, on the Data page."""
        claims = ANALYSIS.input_of(self._document.risk)
        if claims and forecast_question(claims):
            page: Any = self._tabs.show_page("Data")  # its class is loaded only when the page is opened
            page.ask_for_forecast()
        else:
            self._results.reviewer.refit()

    def _say_fit(self, page: Page) -> None:
        reviewer = self._results.reviewer
        review = reviewer.review
        of = self._document.name[:_LONGEST_NAME] if page.heading else ""
        parted = reviewer.failure or (review.standing.parted if review else "")
        if parted:
            self.fit_note.say(localised(f"{of}: {parted}" if of else parted), "warning")
        elif review and review.standing.severity:
            intervals = interval_note(review, of)
            if intervals and reviewer.stopped:
                intervals += " Stopped: press F5 to finish."
            count, is_warning = count_note(review)
            if of and not is_warning:
                count = ""  # other pages have no room for what is only information
            self.fit_note.say(localised(f"{intervals} {count}".strip()), "warning" if is_warning else "muted")
        else:
            self.fit_note.say(_TYPED if review and page.of_claims else "", "muted")
        self.refit.setVisible(bool(parted) and not reviewer.failure)
        self.refit.setEnabled(self._document.error is None)

    def _of_page(self, page: Page) -> tuple[Answer | None, bool, str]:
        """The answer, whether it is final, and what is being done about it if it is not."""
        doing = " " if page.status.text() or not page.pending else "Computing…"
        return page.answer, not page.stale, doing * page.stale

    def _of_risk(self) -> tuple[Answer | None, bool, str]:
        results = self._results
        if self._partial:
            return self._partial, results.growth is not None, ""
        summary = results.best or results.summary
        doing = " " if results.halted else "Sharpening…" if results.rough else "Computing…"
        answer, review = answer_of(summary) if summary else None, results.reviewer.review
        return (
            with_intervals(answer, review) if answer and review else answer,
            results.fresh,
            doing * (not results.fresh),
        )

    def _waiting(self, basis: str) -> Answer:
        """As tall as the answer will be, so that the page does not jump."""
        if basis not in ("gross", "net"):
            return Answer(facts=[("", "")] * 3)
        return _partial([[level_cell(level), "…", "…"] for level in self._document.question.levels], "")

    def _fill(self, answer: Answer, fresh: bool) -> None:
        sheets = [*(*answer.main, EMPTY, EMPTY)[:2], *(*answer.lesser, EMPTY, EMPTY)[:2]]
        for table, sheet in zip(self.tables, sheets, strict=True):
            # As numbers, 99.5% and 1 in 200 are equal; only their wording tells them apart.
            if repr(sheet.rows[:1]) != repr(table.sheet.rows[:1]) or sheet != table.sheet or table.stale == fresh:
                table.show_sheet(sheet, stale=not fresh)
            table.setVisible(bool(sheet.rows))
        facts = [(name, localised(cell_text(cell, f" {MARK}"))) for name, cell in answer.facts]
        self._fact_names.setText("\n".join(name for name, _ in facts))
        self.facts.setText("\n".join(text for _, text in facts))
        self.fact_line.setText("    ".join(f"{name} {text}".replace(" ", "\u00a0") for name, text in facts))
        for label in (self.facts, self.fact_line):
            label.setEnabled(fresh)
        self._make_room()
        for layout in filter(None, (self._facts.layout(), self.layout())):  # or a frame is painted with figures cut
            layout.activate()

    def _make_room(self) -> None:
        """What does not fit beside the main figures goes under them."""
        room, used = self.width() - 2 * _RIM, 0
        facts = self._facts.sizeHint().width() + _GAP
        widths = [table.sizeHint().width() * bool(table.count) for table in self.tables]
        main = max(
            sum(widths[:2]) + _GAP * all(widths[:2]) or max(widths), self.name.sizeHint().width() + letters(self, 20)
        )
        beside = main + facts <= room
        self._facts.setVisible(beside)
        self.fact_line.setVisible(not beside and bool(self.fact_line.text().strip()))
        for table, width in zip(self.tables, widths, strict=True):
            fits = not used or used + width <= room - facts * beside
            used += (width + _GAP) * (fits and bool(width))
            layout, other = (self._beside, self._below)[:: 1 if fits else -1]
            if layout.indexOf(table) < 0:
                other.removeWidget(table)
                earlier = sum(layout.indexOf(each) >= 0 for each in self.tables[: self.tables.index(table)])
                layout.insertWidget(earlier, table, 0, Qt.AlignmentFlag.AlignTop)

    def _show_result(self) -> None:
        if not self._results.halted:
            self._partial = None
        elif self._partial:
            self._partial = replace(self._partial, description=self._partial.description.partition(" Paused")[0])
        self.redress()

    def _show_crossed(self) -> None:
        if growth := self._results.growth:
            found = ((level, growth.crossed(level, self._results.count)) for level in self._document.question.levels)
            rows: list[list[Cell]] = [[level_cell(level), "…" if var is None else var, "…"] for level, var in found]
            where = f"Recursion with step {number_text(growth.step)}, at n = {self._results.count - 1:,}."
            self._partial = _partial(rows, where + " Paused." * self._results.paused)
            self.redress()

    def _show_estimate(self, partial: object) -> None:
        if isinstance(partial, Running):
            rows: list[list[Cell]] = [
                [level_cell(level), Estimate(var), Estimate(es)] for level, var, es in partial.levels
            ]
            self._partial = _partial(rows, f"Monte Carlo: {partial.years:,} years so far; errors are 95% intervals")
            self.redress()


def _partial(rows: Sequence[Sequence[Cell]], description: str) -> Answer:
    return Answer([Sheet("", LEVEL_HEADINGS, rows, precise=True)], (), [(name, "…") for name in MOMENTS], description)
