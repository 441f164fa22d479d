"""The answer at the top of the window: VaR and ES with their errors, the moments, and what was done."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent

from engine.analyses import reinsurance
from engine.core.figure import number_text
from engine.methods.monte_carlo import Running
from engine.methods.summary import MOMENT_NAMES
from engine.views.sheet import Cell, Estimate, Percent, Sheet, cell_text
from engine.views.summary_sheets import amount_sheet, level_sheet, moment_cells
from gui.state.document import Document
from gui.state.results import Results
from gui.widgets.numbers import localised, sentence
from gui.widgets.parts import STRETCH, Card, Text, column, holder, row
from gui.widgets.sheet_table import SheetTable

_HEADINGS = ["Level", "VaR", "ES"]


class Headline(Card):
    def __init__(self, document: Document, results: Results) -> None:
        super().__init__()
        self._document, self._results = document, results
        self.setProperty("topic", "accuracy")
        self.levels, self.amounts = SheetTable("VaR and ES", most_rows=4), SheetTable("At each amount", most_rows=3)
        self._moment_names = Text("Mean\nSd\nSkewness\nExcess kurtosis", "muted", wrap=False)
        self.moments, self.how, self.warnings = Text(" ", wrap=False), Text(" ", "muted"), Text(role="warning")
        self.name = Text(" ", "heading", wrap=False)
        self._moments = holder(column(row(self._moment_names, self.moments), STRETCH))
        top = row((column(self.levels, STRETCH), 1), self._moments, spacing=12)
        self.setLayout(column(top, self.amounts, row(self.name, (self.how, 1)), self.warnings, spacing=3, margin=9))
        self.amounts.hide()
        results.changed.connect(self._show)
        results.grew.connect(self._show_crossed)
        results.estimated.connect(self._show_estimate)
        document.problem_changed.connect(self._show)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._make_room()

    def _make_room(self) -> None:
        """In a narrow window VaR and ES come before the moments."""
        self._moments.setVisible(self.levels.sizeHint().width() + self._moments.sizeHint().width() + 32 < self.width())

    def _show(self) -> None:
        results, problem = self._results, self._document.problem
        risk = self._document.risk
        name = self.name.fontMetrics().elidedText(" ".join(risk.name.split()), Qt.TextElideMode.ElideRight, 260)
        self.name.say(name + ", gross" * bool(reinsurance.ANALYSIS.input_of(risk)))
        if results.halted:
            self.warnings.say(
                "Stopped. What is grey is rough, or from the last model. Press F5 to compute again.", "warning"
            )
            self.how.say(" " if self.how.text() in ("Computing…", "Sharpening…") else self.how.text())
            return
        if summary := results.best or results.summary:
            self.levels.show_sheet(level_sheet(summary))
            self.amounts.show_sheet(amount_sheet(summary))
            self.amounts.setVisible(bool(summary.amounts))
            self.moments.say(localised("\n".join(cell_text(cell, "  ⚠") for cell in moment_cells(summary))))
        self.moments.setEnabled(results.fresh)
        self._make_room()
        if not results.fresh:
            self.levels.grey()
            self.amounts.grey()
        if problem:
            self.how.say("The figures in grey are from the last model that could be computed." if summary else " ")
            self.warnings.say(localised(sentence(str(problem))), "error")
        elif summary and results.fresh:
            self.how.say(localised(summary.description))
            self.warnings.say(localised("\n".join(summary.warnings)), "warning")
        else:
            self.how.say("Sharpening…" if results.rough else "Computing…")
            self.warnings.say(self.warnings.text() * (self.warnings.role == "warning"), "muted")

    def _show_partial(self, rows: list[list[Cell]], text: str) -> None:
        self.levels.show_sheet(Sheet("", _HEADINGS, rows))
        self.amounts.hide()  # with the moments, they would be the last model's
        self.moments.say("\n".join("…" * len(MOMENT_NAMES)))
        self.how.say(localised(text))
        self.warnings.say("")

    def _show_crossed(self) -> None:
        if growth := self._results.growth:
            found = ((level, growth.crossed(level, self._results.count)) for level in self._document.question.levels)
            rows: list[list[Cell]] = [[Percent(level), "…" if var is None else var, "…"] for level, var in found]
            paused = " Paused: resume on the Distribution page, or press F5." * self._results.paused
            self._show_partial(
                rows, f"Recursion with step {number_text(growth.step)}, at n = {self._results.count - 1:,}.{paused}"
            )

    def _show_estimate(self, partial: object) -> None:
        if isinstance(partial, Running):
            rows: list[list[Cell]] = [
                [Percent(level), Estimate(var), Estimate(es)] for level, var, es in partial.levels
            ]
            self._show_partial(rows, f"Monte Carlo: {partial.years:,} years so far; errors are 95% intervals")
            self.levels.grey()
