"""All the risks together: their parameters and correlations, their gross and net totals, and shares of ES."""

from __future__ import annotations

from functools import partial

from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QWidget

from engine.analyses.calculator import Calculator
from engine.analyses.portfolio import ANALYSIS
from engine.analyses.portfolio.dependence import CORRELATION, DOF
from engine.analyses.portfolio.rows import MOST_EDITED, CorrelationRows
from engine.analyses.portfolio.total import Total
from engine.analyses.portfolio.views import (
    BEFORE_STOP_LOSS,
    SHARE_HEADINGS,
    contribution_chart,
    diversification_sheet,
    share_sheet,
    total_answer,
    total_charts,
)
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import STOP_LOSS_HEADINGS, chosen_sheet, net_answer, stop_loss_sheet
from engine.core.frozen import FrozenTable
from engine.editing.risk_rows import RiskRows
from engine.editing.risks import dependence_for, risk_names
from engine.errors import Place
from engine.methods.registry import SEED, SIMULATIONS
from engine.views.chart import Chart
from engine.views.sheet import Sheet
from gui.forms import risks
from gui.forms.form import Form
from gui.forms.grid import EditGrid
from gui.forms.layers import LayerEditor
from gui.forms.options import OptionBar
from gui.pages.page import Context, LevelChooser, Page
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, Disclosure, DropDown, TabBar, Text, button, card, column, holder, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

_KINDS = {"independent": "Independent", "comonotonic": "Comonotonic", "gaussian": "Gaussian copula", "t": "t copula"}
_PLACE = ("total", "dependence")
_VIEWS = ("Risks", "Correlations", "Stop-loss on the total")
_NO_STOP_LOSS = "There is none. It would cover the total of what the risks' own reinsurance leaves."
_FEW = 7  # risks, which are all in view. More share the height with the plots.
_MANY = 100  # risks. With more, a rough total takes nearly as long as the real one.
_BASES = ("Net", "Gross")
_Found = tuple[Total, Tower | None, list[tuple[Sheet, Chart]]]


def _compute(option: str | None, calculator: Calculator) -> _Found:
    """Net under an option, or gross if there is none."""
    portfolio = ANALYSIS.input_of(calculator.contents)
    assert portfolio is not None
    net = None if option is None else portfolio.net(calculator, option)
    total = net.total if net else portfolio.gross(calculator)
    by_level = [(share_sheet(total, k), contribution_chart(total, k)) for k in range(len(total.allocations))]
    return total, net.tower if net else None, by_level


class PortfolioPage(Page):
    topic = "portfolios"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        document = self.document
        self._by_level: list[tuple[Sheet, Chart]] = []
        # The work and its last such draft: a copula outlasts a look at another kind.
        self._with_copula: tuple[object, FrozenTable] | None = None
        self.kind, self.level = DropDown("Dependence", _KINDS.values(), 13), LevelChooser(document, "Contributions at")
        self.copula = {
            p.name: Form(document, [p], _PLACE, aligned=False) for p in (CORRELATION, DOF, SIMULATIONS, SEED)
        }
        self._copula = holder(row(*self.copula.values(), spacing=14))
        self.views, self.basis = TabBar(_VIEWS), DropDown("Gross or net", _BASES, 5)
        self.options, self.stop_losses = (
            OptionBar(document, edits=False),
            LayerEditor(document, self.runner, _FEW, True),
        )
        self.risks, self.matrix = (EditGrid(document, self.runner, name, _FEW) for name in _VIEWS[:2])
        self._grids = self.risks, self.matrix, self.stop_losses.grid
        self.chart, self.density, self.tail, self.net = Plot(), Plot(), Plot(), SheetView("Gross, ceded and net")
        self._plots = Panes()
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
        self._buttons = holder(row(*buttons, spacing=6))
        self._dependence = holder(row(Text("Dependence", wrap=False), self.kind))
        self._table = card(
            row(self.views, STRETCH, self.options, self.basis, self.level, self.with_plots),
            *((grid, 1) for grid in self._grids),
            *(grid.note for grid in self._grids),
            self._notes,
            spacing=3,
        )
        top = row(self._buttons, self.stop_losses.buttons, STRETCH, self._dependence, spacing=6)
        self._column = column(
            top, self._copula, self.status, self._table, self._empty, (self._plots, 200), STRETCH, spacing=6
        )
        self.setLayout(self._column)
        self._work = self.task("Portfolio", self._show)
        self.kind.activated.connect(self._choose_kind)
        self.level.chosen.connect(self._show_level)
        self.basis.activated.connect(self.follow)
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
        if not self._several:
            return None
        return ("Total", "gross") if self._option is None else (self.document.under_option("Total"), "net")

    @property
    def _several(self) -> bool:
        return len(self.document.draft["risk"]) > 1 or bool(self.document.draft.at(("total", "layer")))

    @property
    def _option(self) -> str | None:
        """That under which the total is net, or None if it is gross."""
        wanted = not self.basis.currentIndex() or self._grid is self.stop_losses.grid
        return self.document.option if wanted and self.document.reinsured else None

    @property
    def _grid(self) -> EditGrid:
        return self._grids[self.views.currentIndex()]

    def choose_view(self, name: str) -> None:
        if name in _VIEWS:
            self.views.setCurrentIndex(_VIEWS.index(name))
        elif name in _BASES:
            self.basis.setCurrentIndex(_BASES.index(name))
            self.follow()

    def paste(self) -> None:
        self._grid.paste()

    def widget_for(self, place: Place) -> QWidget | None:
        if place[:2] == ("total", "layer"):
            self.choose_view(_VIEWS[2])
            return self.stop_losses.widget_for(place)
        if place[: len(CorrelationRows.place)] == CorrelationRows.place and len(place) > len(CorrelationRows.place):
            self.choose_view("Correlations")
        elif place[:1] == RiskRows.place:
            self.choose_view("Risks")
        return self._grid.widget_for(place) or (self.kind if place in (_PLACE, (*_PLACE, "copula")) else None)

    def scope(self) -> object:
        return self.document.work, self._option

    def forget(self) -> None:
        super().forget()
        self._by_level = []

    def subject(self) -> object:
        return self.document.calculator if self._several and not self.document.error else None

    def sync(self) -> None:
        draft, several = self.document.draft, self._several
        names, kind = risk_names(draft), draft.at((*_PLACE, "copula")) or draft.at(_PLACE, "independent")
        copula = kind in ("gaussian", "t")
        self.kind.setCurrentIndex(list(_KINDS).index(kind))
        matrix = copula and 1 < len(names) <= MOST_EDITED
        left = not (True, matrix, several)[self.views.currentIndex()]
        self.views.setTabVisible(1, matrix)
        self.views.setTabVisible(2, several)
        if left:
            self.views.setCurrentIndex(0)
        layers, net = self._grid is self.stop_losses.grid, self._option is not None
        shares, stop_losses = several and bool(self.document.question.levels), len(self.stop_losses.rows)
        shown = {
            self._empty: not several,
            self._plots: several and (self.with_plots.isChecked() or len(names) <= _FEW),
            self.with_plots: len(names) > _FEW,
            self._dependence: len(names) > 1 or kind != "independent",
            self._copula: copula,
            self.copula["dof"]: kind == "t",
            self._buttons: not layers,
            self.stop_losses.buttons: layers,
            self.basis: several and self.document.reinsured and not layers,
            self.options: several and (net or layers),
        }
        for widget, visible in shown.items():
            widget.setVisible(visible)
        for form in self.copula.values():
            form.sync()
        self.options.sync()
        self.level.sync(shares and not layers)
        plots = ("Contributions", self.chart), ("Density", self.density), ("Tail", self.tail)
        self._plots.offer([("Figures", self.net), plots[2], *plots[:2]] if net else plots)
        self.risks.show_rows(RiskRows(draft, self.risks.keys), SHARE_HEADINGS * shares)
        self.stop_losses.sync(STOP_LOSS_HEADINGS)
        if self._grid is self.matrix:
            self.matrix.show_rows(CorrelationRows(draft, names))
        for grid in self._grids:
            grid.setVisible(grid is self._grid and (not layers or bool(stop_losses)))
        for grid in self._grids[:2]:
            grid.limit_rows(_FEW if len(names) <= _FEW else 0)
            grid.choose(self.document.index)
        for grid in self._grids[1:]:
            grid.note.say(grid.note.text() * (grid is self._grid))
        self._say_notes()
        self._column.setStretchFactor(self._table, 300 * (len(names) > _FEW and not layers))
        self.document.highlighted, self.document.order = (
            ((), ()) if layers else (self._grid.highlighted, self._grid.order)
        )

    def refresh(self) -> None:
        self.calculate(self._work, partial(_compute, self._option), rough=len(self.document.draft["risk"]) <= _MANY)

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        self.document.highlighted = self.document.order = ()  # only what can be seen is selected

    def _show(self, found: _Found) -> None:
        total, tower, self._by_level = found
        self.announce(net_answer(tower, diversification_sheet(total)) if tower else total_answer(total))
        self._show_level()
        if tower:
            self.net.show_sheet(chosen_sheet(tower, None))
            if len(tower.layers) == self.stop_losses.grid.count:
                self.stop_losses.grid.show_figures(stop_loss_sheet(tower))
        self.draw((self.density, self.tail), partial(total_charts, total, tower))

    def _show_level(self) -> None:
        if (index := self.level.index(len(self._by_level))) is None:
            self.chart.blank()
            return
        sheet, chart = self._by_level[index]
        if len(sheet.rows) == self.risks.count:
            self.risks.show_figures(sheet)
        self._say_notes()
        self.chart.show_chart(chart)
        if self.stale:
            self.grey()

    def _say_notes(self) -> None:
        if self._grid is self.stop_losses.grid:
            self._notes.say(BEFORE_STOP_LOSS if self._grid.count else _NO_STOP_LOSS)
        else:
            self._notes.say(" ".join(self._by_level[0][0].notes) if self._by_level else "")

    def _select(self, grid: EditGrid) -> None:
        self.document.order = grid.order
        self.document.select(grid.current, grid.highlighted)

    def _choose_kind(self, index: int) -> None:
        kind, draft = list(_KINDS)[index], self.document.draft
        if hasattr(draft.at(_PLACE), "keys"):
            self._with_copula = self.document.work, draft
        earlier = self._with_copula[1] if self._with_copula and self._with_copula[0] is self.document.work else None
        kept = dict(dependence_for(draft, earlier)) if earlier else {"correlation": CORRELATION.example}
        copula = kept | {"copula": kind, "dof": kept.get("dof", DOF.example) if kind == "t" else None}
        self.document.edit(_PLACE, copula if kind in ("gaussian", "t") else kind)
