"""All the risks together: their parameters and correlations, their total, and each one's share of its ES."""

from __future__ import annotations

from functools import partial

from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QWidget

from engine.analyses.calculator import Calculator
from engine.analyses.portfolio import ANALYSIS
from engine.analyses.portfolio.dependence import CORRELATION, DOF
from engine.analyses.portfolio.rows import MOST_EDITED, CorrelationRows
from engine.analyses.portfolio.total import Total
from engine.analyses.portfolio.views import SHARE_HEADINGS, contribution_chart, share_sheet, total_answer, total_charts
from engine.core.frozen import FrozenTable
from engine.core.levels import level_text
from engine.editing.risk_rows import RiskRows
from engine.editing.risks import dependence_for, risk_names
from engine.errors import Place
from engine.methods.registry import SEED, SIMULATIONS
from engine.views.chart import Chart
from engine.views.sheet import Sheet
from gui.forms import risks
from gui.forms.form import Form
from gui.forms.grid import EditGrid
from gui.pages.page import Context, Page
from gui.widgets.numbers import localised
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, Disclosure, DropDown, TabBar, Text, button, card, column, holder, row
from gui.widgets.plot import Plot

_KINDS = {"independent": "Independent", "comonotonic": "Comonotonic", "gaussian": "Gaussian copula", "t": "t copula"}
_PLACE = ("total", "dependence")
_VIEWS = ("Risks", "Correlations")
_FEW = 7  # risks, which are all in view. More share the height with the plots.
_MANY = 100  # risks. With more, a rough total takes nearly as long as the real one.
_Found = tuple[Total, list[tuple[Sheet, Chart]]]


def _compute(calculator: Calculator) -> _Found:
    total = ANALYSIS.result(calculator)
    assert total is not None
    return total, [(share_sheet(total, k), contribution_chart(total, k)) for k in range(len(total.allocations))]


class PortfolioPage(Page):
    topic = "layers-and-portfolios"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        document = self.document
        self._by_level: list[tuple[Sheet, Chart]] = []
        self._with_copula: FrozenTable | None = None  # the last such draft: a copula outlasts a look at another kind
        self.kind, self.level = DropDown("Dependence", _KINDS.values(), 13), DropDown("Level", characters=7)
        self.copula = {
            p.name: Form(document, [p], _PLACE, aligned=False) for p in (CORRELATION, DOF, SIMULATIONS, SEED)
        }
        self._copula = holder(row(*self.copula.values(), spacing=14))
        self.views, self._at = TabBar(_VIEWS), Text("Contributions at", wrap=False)
        self.risks, self.matrix = (EditGrid(document, self.runner, name, _FEW) for name in _VIEWS)
        self.chart, self.density, self.tail = Plot(), Plot(), Plot()
        self._plots = Panes(("Contributions", self.chart), ("Density", self.density), ("Tail", self.tail))
        self._empty = Text(
            "A portfolio needs two or more risks. Add one, or copy this table to a spreadsheet, add rows, and paste it "
            "back with its headings.",
            "muted",
        )
        self.with_plots = Disclosure("Plots")
        self.with_plots.setChecked(True)
        self.with_plots.setToolTip("Hide the plots to see more risks.")
        self._notes = Text(role="muted")
        buttons = [button(text, partial(action, document, self)) for text, action in risks.ACTIONS.items()]
        buttons += [button("Copy table", lambda: self._grid.copy(whole=True)), button("Paste", self.paste)]
        self._dependence = holder(row(Text("Dependence", wrap=False), self.kind))
        self._table = card(
            row(self.views, STRETCH, self._at, self.level, self.with_plots),
            (self.risks, 1),
            (self.matrix, 1),
            self.risks.note,
            self.matrix.note,
            self._notes,
            spacing=3,
        )
        top = row(*buttons, STRETCH, self._dependence, spacing=6)
        self._column = column(
            top, self._copula, self.status, self._table, self._empty, (self._plots, 200), STRETCH, spacing=6
        )
        self.setLayout(self._column)
        self._work = self.task("Portfolio", self._show)
        self.kind.activated.connect(self._choose_kind)
        self.level.activated.connect(self._show_level)
        self.with_plots.toggled.connect(self.follow)
        self.views.currentChanged.connect(self.follow)
        for grid in (self.risks, self.matrix):
            grid.chosen.connect(partial(self._select, grid))
        self.risks.removing.connect(partial(risks.remove, document, self))

    @property
    def least_width(self) -> int:  # type: ignore[override]
        return 150 if self._several else 96

    @property
    def heading(self) -> tuple[str, str] | None:
        return ("Total", "gross") if self._several else None

    @property
    def _several(self) -> bool:
        return len(self.document.draft["risk"]) > 1

    @property
    def _grid(self) -> EditGrid:
        return self.matrix if self.views.currentIndex() else self.risks

    def choose_view(self, name: str) -> None:
        if name in _VIEWS:
            self.views.setCurrentIndex(_VIEWS.index(name))

    def paste(self) -> None:
        self._grid.paste()

    def widget_for(self, place: Place) -> QWidget | None:
        if place[: len(CorrelationRows.place)] == CorrelationRows.place and len(place) > len(CorrelationRows.place):
            self.choose_view("Correlations")
        elif place[:1] == RiskRows.place:
            self.choose_view("Risks")
        return self._grid.widget_for(place) or (self.kind if place in (_PLACE, (*_PLACE, "copula")) else None)

    def scope(self) -> object:
        return self.document.work

    def forget(self) -> None:
        super().forget()
        self._by_level, self._with_copula = [], None

    def subject(self) -> object:
        return self.document.calculator if self._several and not self.document.error else None

    def sync(self) -> None:
        draft, several = self.document.draft, self._several
        names, kind = risk_names(draft), draft.at((*_PLACE, "copula")) or draft.at(_PLACE, "independent")
        copula = kind in ("gaussian", "t")
        self.kind.setCurrentIndex(list(_KINDS).index(kind))
        self.views.setTabVisible(1, matrix := copula and 1 < len(names) <= MOST_EDITED)
        if not matrix:
            self.views.setCurrentIndex(0)
        shares = several and bool(self.document.question.levels)
        shown = {
            self._empty: not several,
            self._plots: several and (self.with_plots.isChecked() or len(names) <= _FEW),
            self.with_plots: len(names) > _FEW,
            self._dependence: several or kind != "independent",
            self._copula: copula,
            self.copula["dof"]: kind == "t",
            self._at: shares,
            self.level: shares,
        }
        for widget, visible in shown.items():
            widget.setVisible(visible)
        for form in self.copula.values():
            form.sync()
        levels, chosen = self.document.question.levels, self.level.currentIndex()
        self.level.offer(
            (localised(level_text(x)) for x in levels),
            chosen if 0 <= chosen < len(levels) == self.level.count() else len(levels) - 1,
        )
        self.risks.show_rows(RiskRows(draft, self.risks.keys), SHARE_HEADINGS * shares)
        if self._grid is self.matrix:
            self.matrix.show_rows(CorrelationRows(draft, names))
        for grid in (self.risks, self.matrix):
            grid.setVisible(grid is self._grid)
            grid.limit_rows(_FEW if len(names) <= _FEW else 0)
            grid.choose(self.document.index)
        self.matrix.note.say(self.matrix.note.text() * (self._grid is self.matrix))
        self._column.setStretchFactor(self._table, 300 * (len(names) > _FEW))
        self.document.highlighted, self.document.order = self._grid.highlighted, self._grid.order

    def refresh(self) -> None:
        self.calculate(self._work, _compute, rough=len(self.document.draft["risk"]) <= _MANY)

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        self.document.highlighted = self.document.order = ()  # only what can be seen is selected

    def _show(self, found: _Found) -> None:
        total, self._by_level = found
        self.announce(total_answer(total))
        self._show_level()
        self.draw((self.density, self.tail), partial(total_charts, total))

    def _show_level(self) -> None:
        if not 0 <= self.level.currentIndex() < len(self._by_level):
            self.chart.blank()
            return
        sheet, chart = self._by_level[self.level.currentIndex()]
        if len(sheet.rows) == self.risks.count:
            self.risks.show_figures(sheet)
        self._notes.say(" ".join(sheet.notes))
        self.chart.show_chart(chart)
        if self.stale:
            self.grey()

    def _select(self, grid: EditGrid) -> None:
        self.document.order = grid.order
        self.document.select(grid.current, grid.highlighted)

    def _choose_kind(self, index: int) -> None:
        kind, draft = list(_KINDS)[index], self.document.draft
        if hasattr(draft.at(_PLACE), "keys"):
            self._with_copula = draft
        earlier = self._with_copula
        kept = dict(dependence_for(draft, earlier)) if earlier else {"correlation": CORRELATION.example}
        copula = kept | {"copula": kind, "dof": kept.get("dof", DOF.example) if kind == "t" else None}
        self.document.edit(_PLACE, copula if kind in ("gaussian", "t") else kind)
