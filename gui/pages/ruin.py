"""The probability of ruin against capital, for Poisson or renewal arrivals."""

from __future__ import annotations

from functools import partial

from PySide6.QtWidgets import QCheckBox

from engine.analyses.ruin import ANALYSIS
from engine.analyses.ruin.question import RUIN
from engine.analyses.ruin.result import Ruin
from engine.analyses.ruin.suggestions import first_ruin_question, first_waiting_time
from engine.analyses.ruin.views import ruin_charts, ruin_sheets
from engine.errors import Place
from engine.model.severity import SEVERITIES
from engine.views.chart import Chart
from gui.forms.family import FamilyForm
from gui.forms.form import Form
from gui.pages.page import Context, Page
from gui.widgets.parts import STRETCH, Text, button, card, column, holder, row, scrolling
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView


class RuinPage(Page):
    topic = "ruin"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.begin = button("Add a ruin analysis", self._begin, primary=True)
        invitation = Text("How much capital keeps this risk from ever exhausting it, given a steady premium?", "muted")
        self._empty = holder(column(invitation, row(self.begin, STRETCH)))
        self.form = Form(self.document, (p for p in RUIN if p.kind != "severity"))
        self.renewal = QCheckBox("Renewal arrivals")
        self.renewal.clicked.connect(self._set_renewal)
        self.waiting = FamilyForm(self.document, SEVERITIES, "Waiting time")
        self.sheets = [SheetView("Ruin", most_rows=12, titled=False) for _ in range(4)]
        self.plots = [Plot() for _ in range(3)]
        remove = button("Remove the analysis", lambda: self.document.edit(self._place, None))
        editor = scrolling(
            column(card(self.form, self.renewal, self.waiting, remove), (card(*self.sheets[1:], STRETCH), 1), spacing=6)
        )
        editor.setFixedWidth(self.fontMetrics().horizontalAdvance("n") * 43)
        lower = row((self.plots[1], 1), (self.plots[2], 1))
        self._body = holder(row(editor, (card(self.sheets[0], (self.plots[0], 4), (lower, 3)), 1), spacing=6))
        self.setLayout(column(self.status, self._empty, (self._body, 100), STRETCH, spacing=6))
        self._work, self._charts = self.task("Ruin", self._show), self.task("Drawing", self._show_charts)

    @property
    def _place(self) -> Place:
        return *self.document.risk_place, "ruin"

    def subject(self) -> object:
        return super().subject() if ANALYSIS.input_of(self.document.risk) else None

    def sync(self) -> None:
        table = self.document.draft.at(self._place)
        self._empty.setVisible(table is None)
        self._body.setVisible(table is not None)
        self.form.sync(self._place)
        self.renewal.setChecked(renewal := bool(table and "waiting" in table))
        self.waiting.setVisible(renewal)
        if renewal:
            self.waiting.sync((*self._place, "waiting"))

    def refresh(self) -> None:
        self.calculate(self._work, partial(ANALYSIS.result, index=self.document.index))

    def _show(self, ruin: Ruin) -> None:
        sheets = ruin_sheets(ruin)
        for index, view in enumerate(self.sheets):
            view.setVisible(index < len(sheets))
        for view, sheet in zip(self.sheets, sheets, strict=False):
            view.show_sheet(sheet)
        self._charts.start(partial(ruin_charts, ruin))

    def _show_charts(self, charts: list[Chart]) -> None:
        for plot, chart in zip(self.plots, charts, strict=True):
            plot.show_chart(chart)
        if self.sheets[0].table.stale:
            self.grey()

    def _begin(self) -> None:
        self.document.edit(self._place, first_ruin_question(self.document.risk.compound))

    def _set_renewal(self, renewal: bool) -> None:
        if self.document.draft.at(self._place) is not None:
            waiting = first_waiting_time(self.document.risk.compound) if renewal else None
            self.document.edit((*self._place, "waiting"), waiting)
