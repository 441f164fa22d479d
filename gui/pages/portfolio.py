"""All the risks together: their total, the diversification benefit, and each one's share of ES."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QModelIndex

from engine.analyses.calculator import Calculator
from engine.analyses.portfolio import ANALYSIS
from engine.analyses.portfolio.dependence import CORRELATION, DOF
from engine.analyses.portfolio.views import contribution_chart, contribution_sheet, total_sheet
from engine.core.figure import percent_text
from engine.methods.registry import SEED, SIMULATIONS
from engine.views.chart import Chart
from engine.views.sheet import Sheet
from gui.forms import risks
from gui.forms.form import Form
from gui.pages.page import Context, Page
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, DropDown, Text, button, card, column, holder, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

_KINDS = {"independent": "Independent", "comonotonic": "Comonotonic", "gaussian": "Gaussian copula", "t": "t copula"}
_PLACE = ("total", "dependence")


def _compute(calculator: Calculator) -> tuple[Sheet, list[tuple[Sheet, Chart]]]:
    total = ANALYSIS.result(calculator)
    assert total is not None
    by_level = range(len(total.allocations))
    return total_sheet(total), [(contribution_sheet(total, k), contribution_chart(total, k)) for k in by_level]


class PortfolioPage(Page):
    topic = "layers-and-portfolios"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.kind, self.level = DropDown("Dependence", _KINDS.values(), 14), DropDown("Level", characters=6)
        self.kind.activated.connect(self._choose_kind)
        self.level.activated.connect(self._show_level)
        self.copula = Form(self.document, [replace(CORRELATION, kind="matrix"), SIMULATIONS], _PLACE)
        self._more = Form(self.document, [SEED], _PLACE), Form(self.document, [DOF], _PLACE)
        self._copula = holder(row((self.copula, 2), (column(*self._more, STRETCH, spacing=3), 1), spacing=16))
        self.total = SheetView("Total", most_rows=3, titled=False)
        self.shares, self.chart = SheetView("Contributions", titled=False, whole_rows=True), Plot()
        self.shares.table.clicked.connect(self._select)
        self.shares.table.activated.connect(self._select)
        self._by_level: list[tuple[Sheet, Chart]] = []
        buttons = [button(text, partial(action, self.document, self)) for text, action in risks.ACTIONS.items()]
        self._empty = Text(
            "A portfolio needs two or more risks. Add one, or copy a table from a "
            "spreadsheet and paste it. Its headings "
            "are name, frequency, severity, and each family's parameters to its right: name, "
            "frequency, mean, severity, mu, sigma.",
            "muted",
        )
        top = card(
            row(
                Text("Total", "heading", wrap=False),
                self.kind,
                STRETCH,
                Text("Contributions at", wrap=False),
                self.level,
            ),
            self._copula,
            self.total,
        )
        self._body = holder(column(top, (card(row((self.shares, 3), (self.chart, 2))), 1), spacing=6))
        self.setLayout(column(row(*buttons, STRETCH), self.status, self._empty, (self._body, 100), STRETCH, spacing=6))
        self._work = self.task("Portfolio", self._show)

    def subject(self) -> object:
        return self.document.calculator if len(self.document.contents.risks) > 1 and not self.document.error else None

    def sync(self) -> None:
        draft = self.document.draft
        kind = draft.at((*_PLACE, "copula")) or draft.at(_PLACE, "independent")
        self.kind.setCurrentIndex(list(_KINDS).index(kind))
        self._empty.setVisible(len(draft["risk"]) < 2)
        self._body.setVisible(len(draft["risk"]) > 1 or kind != "independent")
        self._copula.setVisible(kind in ("gaussian", "t"))
        self._more[1].setVisible(kind == "t")
        for form in (self.copula, *self._more):
            form.sync()

    def refresh(self) -> None:
        self.calculate(self._work, _compute)

    def _show(self, found: tuple[Sheet, list[tuple[Sheet, Chart]]]) -> None:
        self.total.show_sheet(found[0])
        levels, chosen = self.document.question.levels, self.level.currentIndex()
        self._by_level = found[1]
        self.level.offer(
            (localised(percent_text(level)) for level in levels),
            chosen if 0 <= chosen < len(levels) else len(levels) - 1,
        )
        self._show_level()

    def _show_level(self) -> None:
        sheet, chart = (
            self._by_level[self.level.currentIndex()] if self._by_level else (Sheet("", [], []), Chart("", "", ""))
        )
        self.shares.show_sheet(sheet)
        self.chart.show_chart(chart)
        if self.total.table.stale:
            self.grey()

    def _select(self, index: QModelIndex) -> None:
        self.document.select(index.row())

    def _choose_kind(self, index: int) -> None:
        kind, old = list(_KINDS)[index], self.document.draft.at(_PLACE)
        kept = dict(old) if hasattr(old, "keys") else {"correlation": CORRELATION.example}
        copula = kept | {"copula": kind, "dof": kept.get("dof", DOF.example) if kind == "t" else None}
        self.document.edit(_PLACE, copula if kind in ("gaussian", "t") else kind)
