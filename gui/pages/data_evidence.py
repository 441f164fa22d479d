"""Two views of the Data page that judge the selected fits, Tests and Back-test. Tests also takes the user's reasons.

Each of the two starts with a verdict in one sentence, and gives its grounds and its figures below that. The figures
come from simulations, so a worker finds them, and only once the view is on show.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from engine.analyses.fitting.choices import REASONS
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.evidence.back_test import BackTest, back_test_of_fits, what_is_left_out
from engine.analyses.fitting.evidence.counts import CountTests, count_tests
from engine.analyses.fitting.evidence.sizes import SizeTester, SizeTests
from engine.analyses.fitting.evidence.verdicts import ModelVerdict, back_test_verdict, count_verdict, size_verdict
from engine.analyses.fitting.evidence.views import back_test_chart, back_test_sheet, count_test_sheet, size_test_sheet
from engine.analyses.fitting.fit import Fit
from engine.core.frozen import FrozenTable
from engine.errors import Place
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.model.uncertain.reading import UNCERTAIN
from engine.views.sheet import Sheet
from gui.forms.form import Form
from gui.pages.data_views import LazyPlots
from gui.pages.page import Page
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Fold, Text, card, column, holder, row
from gui.widgets.sheet_table import EMPTY, SheetView

_IN_USE = "Past years under the model in use, with its uncertain parameters"
_REASONS_HINT = "The report prints your reasons under Why this model. They change no figure."
_MOST_TEST_ROWS = 8  # that a table of tests shows without scrolling. That of claims in bands has a row for each band.


class Judgement(QWidget):
    """One question about a fit: its `subject`, the verdict's `finding` and `grounds`, and a table of `figures`.

    `show_result` is given what the worker found, and must call `give`.
    """

    def __init__(self, page: Page, name: str, show_result: Callable[[Any], None], most_rows: int = 0) -> None:
        super().__init__()
        self.subject = Text(role="muted")
        self.finding = Text(role="heading")
        self.grounds = Text()
        self.figures = SheetView(name, most_rows, titled=False)
        self._basis: object = None  # all that the result on show, or on its way, depends on
        self._task = page.task(name, show_result)
        self._task.ticked.connect(self._show_progress)
        self._task.stopped.connect(partial(self.give, ModelVerdict("The test was stopped. Press F5 to run it again.")))
        self._task.failed.connect(lambda _: self.give(ModelVerdict("The test could not be completed.")))
        verdict = (self.subject, self.finding, self.grounds)
        self.setLayout(column(*verdict, (self.figures, 0 if most_rows else 100), STRETCH, spacing=5))
        self.figures.hide()

    def ask(self, subject: str, basis: object, work: Callable[[], Any]) -> bool:
        """Have a worker do the work, unless it has been done for this basis. Return whether it was started."""
        if basis == self._basis:
            return False
        self.clear()
        self._basis = basis
        self.subject.say(subject)
        self._task.start(work)
        self._show_progress()
        return True

    def give(self, verdict: ModelVerdict, sheet: Sheet = EMPTY) -> None:
        """Show a verdict, with its figures if it has a sheet of any."""
        self.finding.say(localised(verdict.finding), "heading")
        self.grounds.say(localised(verdict.grounds), "warning" if verdict.is_against else "")
        if sheet.rows:
            self.figures.show_sheet(sheet)
            self.figures.show()

    def clear(self) -> None:
        """Show no verdict, since one on another fit would mislead even in grey."""
        self._task.cancel()
        self._basis = None
        for label in (self.subject, self.finding, self.grounds):
            label.say("")
        self.figures.hide()

    def _show_progress(self) -> None:
        done = self._task.progress.fraction
        self.finding.say(localised(f"Testing… {done:.0%}") if done else "Testing…", "muted")


class FitTestsView(QWidget):
    """The verdicts on the selected severity, `sizes`, and frequency, `counts`, above the user's `reasons`."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self.sizes = Judgement(page, "Tests of the claim sizes", self._show_sizes, _MOST_TEST_ROWS)
        self.counts = Judgement(page, "Tests of the yearly counts", self._show_counts, _MOST_TEST_ROWS)
        self.reasons = Form(page.document, [REASONS], aligned=False)
        self._fold = Fold("Reasons for this model", holder(column(self.reasons, Text(_REASONS_HINT, "muted"))))
        verdicts = row((card(self.sizes), 1), (card(self.counts), 1), spacing=6)
        self.setLayout(column((verdicts, 1), card(self._fold), spacing=6))

    def sync(self, place: Place) -> None:
        """Show the reasons that are kept with the claims at this place, unfolded if there are any."""
        self.reasons.sync(place)
        self._fold.follow(self.reasons.in_use)

    def show_reasons(self) -> None:
        self._fold.open_for(self.reasons)

    def judge(self, risk: FrozenTable, claims: Claims, severity: Fit, count: Fit | None) -> None:
        """Test these fits to a risk's claims, unless their verdicts are on show already."""
        subject = f"Selected severity: {SEVERITIES[severity.family].label}"
        self.sizes.ask(subject, (severity, claims.seed), lambda: SizeTester(claims).test(severity))
        subject = f"Selected frequency: {FREQUENCIES[count.family].label}" if count else ""
        self.counts.ask(subject, (count, claims.seed), partial(count_tests, claims, count))

    def clear(self) -> None:
        self.sizes.clear()
        self.counts.clear()

    def _show_sizes(self, tests: SizeTests) -> None:
        self.sizes.give(size_verdict(tests), size_test_sheet(tests))

    def _show_counts(self, tests: CountTests) -> None:
        self.counts.give(count_verdict(tests), count_test_sheet(tests))


class BackTestView(QWidget):
    """The verdict on the past `years` under the selected fits, with their table, beside a plot of their percentiles."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self.years = Judgement(page, "Back-test", self._show_years)
        self.panes = LazyPlots(("Percentiles",))
        self.setLayout(row((card(self.years), 3), (self.panes, 2), spacing=6))
        self.panes.hide()

    def judge(self, risk: FrozenTable, claims: Claims, severity: Fit, count: Fit | None) -> None:
        """Back-test the model that the risk would have with these fits, unless that is on show already."""
        subject = ""
        if count:
            families = f"{SEVERITIES[severity.family].label} and {FREQUENCIES[count.family].label}"
            subject = f"Past years under the selected fits: {families}"
        in_use = [risk.get(key) for key in (UNCERTAIN, "frequency", "severity")] if UNCERTAIN in risk else None
        basis = (severity, count, claims.seed, what_is_left_out(risk), in_use)
        if self.years.ask(subject, basis, partial(back_test_of_fits, claims, risk, severity, count)):
            self.panes.hide()

    def clear(self) -> None:
        self.years.clear()
        self.panes.hide()

    def _show_years(self, test: BackTest) -> None:
        self.years.give(back_test_verdict(test), back_test_sheet(test, is_fitted=True))
        if test.is_uncertain:
            self.years.subject.say(_IN_USE)
        if test.years:
            (plot,) = self.panes.plots()
            self.panes.show()
            plot.show_chart(back_test_chart(test))
