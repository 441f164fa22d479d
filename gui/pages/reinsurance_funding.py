"""The Funding view of the Reinsurance page, which sets all the options against several confidence levels."""

from __future__ import annotations

from dataclasses import replace

from engine.analyses.calculator import Calculator
from engine.analyses.funding import is_in_report
from engine.analyses.funding.figures import FUNDING, FUNDING_LEVELS, Funding, funding_of
from engine.analyses.funding.views import funding_chart, funding_sheet
from engine.analyses.options.views import options_answer
from engine.views.answer import Answer
from engine.views.sheet import Sheet
from gui.forms.form import Form
from gui.pages.page import Page
from gui.pages.reinsurance_view import ReinsuranceView
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, Text, button, column, holder, letters, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

_FORM_WIDTH = 48  # letters, for the label and about six levels
_REPORTED = "This table is in the report."


class FundingView(ReinsuranceView):
    """The table of `figures` and their `plot`, under the form for its `levels`."""

    name = "Funding"
    when_empty = (
        "This view compares the funds that several retentions need, as for a captive. Under Layers, add a layer that "
        "attaches at the first retention. For each other retention, press Copy to a new option and change the "
        "attachment."
    )
    own_key = FUNDING
    is_of_study = True

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self.levels = Form(self.document, [FUNDING_LEVELS], (FUNDING,), aligned=False)
        self.levels.setMinimumWidth(letters(self, _FORM_WIDTH))
        self.figures = SheetView("Funding")
        self.plot = Plot()
        self.add_to_report = button("Add this table to the report", self._add_to_report)
        self.reported = Text(_REPORTED, "muted", wrap=False)
        panes = Panes(("Table", self.figures), ("Plot", self.plot))
        # The table fills its card, so its link stays still only up here.
        top = holder(row(self.levels, self.add_to_report, self.reported, STRETCH, self.figures.link))
        top.setMinimumHeight(self.add_to_report.sizeHint().height())  # so that the table stays put as the button goes
        self.setLayout(column(top, (panes, 1), spacing=5))

    @staticmethod
    def compute(index: int, option: str, calculator: Calculator) -> tuple[Funding, Sheet]:
        funding = funding_of(calculator)
        return funding, funding_sheet(funding)

    @property
    def has_content(self) -> bool:
        document = self.document
        return bool(document.options) or document.reinsured or bool(document.draft.get(FUNDING))

    def headline(self, result: tuple[Funding, Sheet]) -> Answer:
        answer = options_answer(result[0].compared, self.document.option)
        in_notes = " ".join(result[1].notes)
        return replace(answer, warnings=[warning for warning in answer.warnings if warning not in in_notes])

    def sync(self) -> None:
        self.levels.sync()
        is_reported = is_in_report(self.document.draft)
        self.reported.setVisible(is_reported)
        self.add_to_report.setVisible(not is_reported)

    def show_result(self, result: tuple[Funding, Sheet]) -> None:
        funding, sheet = result
        self.figures.show_sheet(sheet)
        self.page.draw([self.plot], lambda: [funding_chart(funding)])

    def _add_to_report(self) -> None:
        """Write the usual levels into the study, which is what asks the reports for the table."""
        self.document.edit((FUNDING, FUNDING_LEVELS.name), FUNDING_LEVELS.default)
