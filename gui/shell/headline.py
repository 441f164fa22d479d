"""The headline: the card above the pages that shows the main figures, and says what they are.

Its content is an `Answer` from the engine: up to four small tables, some *facts* such as the mean, warnings, and an
account of the methods behind a link. That is the answer of the page on show if the page has a heading, and otherwise
the chosen risk's gross loss. Figures that are old or rough are grey, and a line beside the title says why.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QResizeEvent

from engine.analyses.fitting.views import with_intervals
from engine.analyses.registry import UNCERTAINTY_PAGE
from engine.analyses.uncertainty.views import with_known
from engine.core.figure import number_text
from engine.distributions.summary import DigitsWarning, InfiniteMomentNote
from engine.methods.monte_carlo import Running
from engine.views.answer import HEADLINE_ROWS, Answer, answer_of, unfinished_answer
from engine.views.method_account import NUMERICAL_ONLY, MethodAccount
from engine.views.sheet import Cell, Estimate, Sheet, cell_text, is_unknown, level_cell
from engine.views.summary_sheets import LEVEL_HEADINGS
from gui.pages.page import Page, lacks_solvency_level
from gui.shell.page_notes import LONGEST_NAME, PageNotes
from gui.shell.tabs import Tabs
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.state.results import Results
from gui.widgets import theme
from gui.widgets.columns import WARNING_MARK
from gui.widgets.explanation import ExplanationLink, OneLine, Passage
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Card, Text, column, holder, letters, row, with_units
from gui.widgets.sheet_table import EMPTY, SheetTable
from gui.widgets.shortening import without_middle

_MAIN_ZOOM = 1.45  # the size of the main tables' type, relative to the window's
_GAP = 18  # pixels between tables
_MARGIN = 9  # pixels inside the card's left and right edges
_VERTICAL_MARGIN = 7  # pixels inside its top and bottom: fewer, since height is scarce on a projector
_LEAST_WIDTH = 40  # letters
_DESCRIPTION_WIDTH = 20  # letters that are kept beside the title for the line that says what is being done
_FULL_TABLE_WIDTH = 72  # letters that a table of finished figures and their errors seldom passes
_FULL_FACTS_WIDTH = 28  # the same for the facts
_FACTS_ON_ONE_LINE = 2  # the mean and the standard deviation, which need no second line however narrow the card is
_UNCERTAIN = ", with uncertain parameters"
_STOPPED = "Stopped. Grey figures are rough or out of date. Press F5 to compute again."
_STOPPED_RECURSION = "The recursion was stopped. To start it again, press Replay or F5."
_KEPT_WORDS = 2  # at the end of a title that is shortened, where they often name the risk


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
    is the title, `how` the link to the methods, and `state` says what is being done. The facts are in `facts` beside
    the tables or, if there is no room there, in `fact_line` below them. The window puts the `notes` below the page.
    """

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
        self.how = ExplanationLink("How was this computed?")
        self.state = OneLine()
        self.notes = PageNotes(document, runner, results, tabs)
        self.warnings = self.notes.warnings
        self._fact_names = Text(" ", "muted", wrap=False)
        self.facts = Text(" ", wrap=False)
        self.fact_line = Text(" ")
        self._facts = holder(column(row(self._fact_names, self.facts), STRETCH))
        self._beside = row(spacing=_GAP)
        self._below = column(spacing=3)
        title = row(self.name, self.how, (self.state, 100), self.state.link, STRETCH)
        left = column(title, row(self._beside, STRETCH, spacing=0), STRETCH, spacing=2)
        top = row((left, 1), self._facts, spacing=_GAP)
        layout = column(top, self._below, self.fact_line, spacing=3)
        layout.setContentsMargins(_MARGIN, _VERTICAL_MARGIN, _MARGIN, _VERTICAL_MARGIN)
        self.setLayout(layout)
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

    @property
    def _is_watching(self) -> bool:
        """Whether the figures come from a recursion, whose controls stand under the card and must stay still."""
        return self._document.draft.at(("method", "name")) == "panjer" and not self._tabs.current.heading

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
        short_name = self._shortened(name)
        self.name.say(with_units(self, f"{short_name}, {basis}{_UNCERTAIN if self.notes.is_uncertain(page) else ''}"))
        same_heading = (name, basis) == self._heading
        self._heading = name, basis
        content = self._content_of_page(page) if page.heading else self._content_of_risk()
        final = not (content.activity or self._document.problem)
        self._hold_height(page, waiting=bool(content.activity.strip()) or self._is_watching, final=final)
        awaited = page.placeholder if page.heading else None
        answer = content.answer or awaited or self._placeholder(basis)
        self._keep_room_for_a_level(page, answer)
        self._fill(answer, content.fresh)
        self._show_messages(content, same_heading, halted=self._results.halted and not page.heading)
        self.notes.follow(page)

    def _keep_room_for_a_level(self, page: Page, answer: Answer) -> None:
        """Keep a spare row if the page can add a confidence level, which would push the page down under the pointer.

        A projector has no height to spare for it.
        """
        may_grow = page.adds_levels and lacks_solvency_level(self._document)
        has_levels = any(sheet.headings[0] == LEVEL_HEADINGS[0] for sheet in answer.main[:1])
        self.levels.spare_rows = int(may_grow and has_levels and not theme.presenting())
        self.levels.updateGeometry()

    def _shortened(self, name: str) -> str:
        """Return a name that fits the title, with whole words left out of it if that is enough."""
        metrics = self.name.fontMetrics()
        room = letters(self, LONGEST_NAME)
        words = name.split()
        whole = " ".join(words)
        if metrics.horizontalAdvance(whole) > room:
            for count in range(len(words) - _KEPT_WORDS - 1, 0, -1):
                text = " ".join([*words[:count], "…", *words[-_KEPT_WORDS:]])
                if metrics.horizontalAdvance(text) <= room:
                    return text
        return without_middle(metrics, whole, room)

    def _show_messages(self, content: _HeadlineContent, same_heading: bool, halted: bool) -> None:
        """Fill in the description and the warnings: for an error, for a wait, or for a finished answer."""
        answer, fresh, activity = content
        has_problem = bool(self._document.problem and (self._document.error or not fresh))  # the status bar says what
        if has_problem or activity:
            last_model = "Grey figures are from the last model that could be computed." if answer else " "
            self.state.say(last_model if has_problem else activity)
            if halted and not has_problem:
                self.warnings.say(_STOPPED, "warning")
            else:  # the last answer's warnings stay with it, muted, unless they are about something else
                old = self.warnings.text()
                keep = same_heading and answer is not None and old not in (_STOPPED, _STOPPED_RECURSION)
                self.warnings.say(old if keep else "", "muted")
        elif answer:
            self.state.say(localised(answer.description) or " ")
            stopped = _STOPPED_RECURSION if self._partial and fresh else _STOPPED
            warnings = [*answer.warnings, stopped] if halted else answer.warnings
            if self._tabs.name == UNCERTAINTY_PAGE and self.notes.uncertainty_makes_mean_infinite:
                warnings = [text for text in warnings if not isinstance(text, InfiniteMomentNote)]  # the page says it
            is_minor = all(isinstance(text, DigitsWarning) and text.is_minor for text in warnings)
            self.warnings.say(localised("\n".join(dict.fromkeys(warnings))), "muted" if is_minor else "warning")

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
            activity = "Rough figures, being refined…" if results.rough else "Computing…"
        return _HeadlineContent(answer, results.fresh, activity)

    def _placeholder(self, basis: str) -> Answer:
        """Return an empty answer that is as tall as the real one will be, so that the page does not jump."""
        if basis not in ("gross", "net"):
            return Answer(facts=[("", "")] * 3)
        question = self._document.question
        rows: list[list[Cell]] = [[level_cell(level), "…", "…"] for level in question.levels]
        return unfinished_answer(rows, question.amounts if self._is_watching else ())

    def _fill(self, answer: Answer, fresh: bool) -> None:
        """Show an answer's tables and facts, in grey unless it is fresh."""
        sheets = [*_padded_to_two(answer.main), *_padded_to_two(answer.lesser)]
        for table, sheet in zip(self.tables, sheets, strict=True):
            table.always_errors = not answer.is_quiet
            # As numbers, 99.5% and 1 in 200 are equal; only their wording tells them apart.
            if repr(sheet.rows[:1]) != repr(table.sheet.rows[:1]) or sheet != table.sheet or table.stale == fresh:
                table.show_sheet(sheet, stale=not fresh)
            table.setVisible(bool(sheet.rows))
        self.how.offer(_passages(answer.methods))
        facts = [
            (name, localised(cell_text(cell, f" {WARNING_MARK}", self.levels.scale)))
            for name, cell in answer.facts
            if not is_unknown(cell)
        ]
        blank_lines = "\n" * (len(answer.facts) - len(facts))  # which keep the card's height
        self._fact_names.setText("\n".join(name for name, _ in facts) + blank_lines)
        self.facts.setText("\n".join(text for _, text in facts) + blank_lines)
        in_line = facts[:_FACTS_ON_ONE_LINE] if self._is_watching else facts
        self.fact_line.setText("    ".join(f"{name} {text}".replace(" ", "\u00a0") for name, text in in_line))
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
        if self._is_watching:  # dots take less room than the figures that will replace them
            facts_width = max(facts_width, letters(self, _FULL_FACTS_WIDTH))
            widths = [width and max(width, letters(self, _FULL_TABLE_WIDTH)) for width in widths]
        main_widths = widths[:2]
        tables_width = sum(main_widths) + (_GAP if all(main_widths) else 0) or max(widths)
        title_width = self.name.sizeHint().width() + self.how.sizeHint().width() + letters(self, _DESCRIPTION_WIDTH)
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
        step = number_text(growth.step)
        description = f"Reached n = {self._results.count - 1:,}, with h = {step}."
        if self._results.paused:
            description += " Paused."
        self._partial = unfinished_answer(rows, self._document.question.amounts, description)
        self.redraw()

    def _show_estimate(self, partial: object) -> None:
        """Show the estimates so far of a running Monte Carlo simulation."""
        if isinstance(partial, Running):
            rows: list[list[Cell]] = [
                [level_cell(level), Estimate(var), Estimate(es)] for level, var, es in partial.levels
            ]
            self._partial = unfinished_answer(
                rows, (), f"{partial.years:,} years simulated so far. Each ± is a 95% interval."
            )
            self.redraw()


def _passages(accounts: Sequence[MethodAccount]) -> list[Passage]:
    """Return what the link about the methods shows, which is nothing if there are no accounts."""
    passages = [(account.subject, account.text) for account in accounts]
    return [*passages, ("", NUMERICAL_ONLY)] if passages else []


def _padded_to_two(sheets: Sequence[Sheet]) -> list[Sheet]:
    return [*sheets, EMPTY, EMPTY][:2]
