"""All the risks together: their parameters and correlations, their gross and net totals, and shares of ES."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QWidget

from engine.analyses.calculator import Calculator
from engine.analyses.portfolio import ANALYSIS
from engine.analyses.portfolio.extremes import Under, beside_extremes
from engine.analyses.portfolio.factor_rows import FactorRows
from engine.analyses.portfolio.rows import MOST_EDITED, CorrelationRows
from engine.analyses.portfolio.total import Total
from engine.analyses.portfolio.views import (
    BEFORE_STOP_LOSS,
    SHARE_HEADINGS,
    contribution_chart,
    diversification_sheet,
    extremes_chart,
    extremes_sheet,
    implied_sheet,
    share_sheet,
    total_answer,
    total_charts,
)
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import STOP_LOSS_HEADINGS, chosen_sheet, net_answer, stop_loss_sheet
from engine.editing.risk_rows import RiskRows
from engine.editing.risks import risk_names
from engine.errors import Place
from engine.model.dependence import Dependence
from engine.views.chart import Chart
from engine.views.sheet import Sheet
from gui.forms import risks
from gui.forms.dependence import DependenceChooser
from gui.forms.factors import FactorEditor
from gui.forms.grid import EditGrid
from gui.forms.layers import LayerEditor
from gui.forms.options import OptionBar
from gui.pages.page import Context, LevelChooser, Page
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, Disclosure, DropDown, TabBar, Text, button, card, column, holder, letters, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

_VIEWS = ("Risks", "Factors", "Correlations", "Stop-loss on the total")
_NO_STOP_LOSS = "There is none. It would cover the total of what the risks' own reinsurance leaves."
_ON_FACTORS = "A factor is drawn once a year, with mean 1. To weight risks one by one, use its column under Risks."
_FEW = 7  # risks, which are all in view. More share the height with the plots.
_MANY, _MANY_RANKED = 100, 20  # risks, and under a copula. With more, a rough total takes as long as the real one.
_BARS_WIDTH = 60  # letters for the contributions of many risks, whose names are long
_BASES = ("Net", "Gross")


@dataclass(frozen=True)
class _Found:
    total: Total
    tower: Tower | None
    by_level: list[tuple[Sheet, Chart]]
    implied: Sheet | None
    dependence: Dependence
    extremes: Callable[[], list[Under]]


def _compute(option: str | None, calculator: Calculator) -> _Found:
    """Net under an option, or gross if there is none."""
    portfolio = ANALYSIS.input_of(calculator.contents)
    assert portfolio is not None
    net = None if option is None else portfolio.net(calculator, option)
    total, implied = net.total if net else portfolio.gross(calculator), portfolio.implied(calculator)
    by_level = [(share_sheet(total, k), contribution_chart(total, k)) for k in range(len(total.allocations))]
    extremes = partial(beside_extremes, total, portfolio.dependence, calculator)
    return _Found(
        total,
        net.tower if net else None,
        by_level,
        implied_sheet(implied) if implied else None,
        portfolio.dependence,
        extremes,
    )


def _compare(found: _Found) -> tuple[list[Sheet], Chart]:
    every = found.extremes()
    sheets = [extremes_sheet(found.total, found.dependence, k, every) for k in range(len(found.by_level))]
    return sheets, extremes_chart(found.total, every)


class PortfolioPage(Page):
    topic = "portfolios"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        document = self.document
        self._by_level: list[tuple[Sheet, Chart]] = []
        self._compared: list[Sheet] = []
        self.dependence, self.level = (
            DependenceChooser(document, self.runner),
            LevelChooser(document, "Contributions at"),
        )
        self.views, self.basis = TabBar(_VIEWS), DropDown("Gross or net", _BASES, 5)
        self.options, self.stop_losses = (
            OptionBar(document, edits=False),
            LayerEditor(document, self.runner, _FEW, True),
        )
        self.risks, self.matrix = (EditGrid(document, self.runner, name, _FEW) for name in ("Risks", "Correlations"))
        self.factor_editor = FactorEditor(document, self.runner, _FEW)
        self.factors = self.factor_editor.grid
        self._grids = self.risks, self.factors, self.matrix, self.stop_losses.grid
        self.implied, self.extremes, self.tails = (
            SheetView("Implied correlations", _FEW),
            SheetView("By dependence"),
            Plot(),
        )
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
        buttons += [button("Copy table", self._copy), button("Paste", self.paste)]
        self._buttons = holder(row(*buttons, spacing=6))
        self._table = card(
            row(self.views, STRETCH, self.options, self.basis, self.level, self.with_plots),
            *((grid, 1) for grid in self._grids),
            (self.implied, 1),
            *(grid.note for grid in self._grids),
            self.dependence.offer,
            self._notes,
            spacing=3,
        )
        top = row(
            self._buttons, self.factor_editor.buttons, self.stop_losses.buttons, STRETCH, self.dependence, spacing=6
        )
        self._column = column(
            top, self.dependence.details, self.status, self._table, self._empty, (self._plots, 200), STRETCH, spacing=6
        )
        self.setLayout(self._column)
        self._work = self.task("Portfolio", self._show)
        self._comparing = self.task("Comparing dependence", self._show_compared)
        self.dependence.box.activated.connect(self._turn_to_factors)
        self.level.chosen.connect(self._show_level)
        self.basis.activated.connect(self.follow)
        self.with_plots.toggled.connect(self.follow)
        self.views.currentChanged.connect(self.follow)
        for grid in (self.risks, self.matrix):
            grid.chosen.connect(partial(self._select, grid))
        document.form_wanted.connect(self._show_scenario)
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
        if self.implied.isVisible():  # which cannot be edited
            self.choose_view("Risks")
        self._grid.setFocus()  # or the arrow keys would go on to the list beside the button
        self._grid.paste()

    def widget_for(self, place: Place) -> QWidget | None:
        if place[:2] == ("total", "layer"):
            self.choose_view(_VIEWS[-1])
            return self.stop_losses.widget_for(place)
        if place[: len(CorrelationRows.place)] == CorrelationRows.place and len(place) > len(CorrelationRows.place):
            self.choose_view("Correlations")
        elif place[:1] == FactorRows.place:
            self.choose_view("Factors")
        elif place[:1] == RiskRows.place:
            self.choose_view("Risks")
        return self._grid.widget_for(place) or self.dependence.widget_for(place)

    def scope(self) -> object:
        return self.document.work, self._option

    def forget(self) -> None:
        super().forget()
        self._by_level, self._compared = [], []

    def subject(self) -> object:
        return self.document.calculator if self._several and not self.document.error else None

    def sync(self) -> None:
        draft, several = self.document.draft, self._several
        names, factored = risk_names(draft), self.dependence.kind == "factors"
        matrix = len(names) > 1 and (factored or (self.dependence.copula and len(names) <= MOST_EDITED))
        offered = True, factored, matrix, several
        left = not offered[self.views.currentIndex()]
        for k, visible in enumerate(offered):
            self.views.setTabVisible(k, visible)
        if left:
            self.views.setCurrentIndex(0)
        implied = factored and self._grid is self.matrix
        layers, net = self._grid is self.stop_losses.grid, self._option is not None
        shares, stop_losses = several and bool(self.document.question.levels), len(self.stop_losses.rows)
        by_risk = self._grid in (self.risks, self.matrix)
        self.chart.setMinimumWidth(letters(self, _BARS_WIDTH) * (len(names) > _FEW))
        self.implied.table.limit_rows(_FEW if len(names) <= _FEW else 0)
        shown = {
            self._empty: not several,
            self._plots: several and (self.with_plots.isChecked() or len(names) <= _FEW),
            self.with_plots: len(names) > _FEW,
            self.implied: implied,
            self._buttons: not layers and self._grid is not self.factors,
            self.factor_editor.buttons: self._grid is self.factors,
            self.stop_losses.buttons: layers,
            self.basis: several and self.document.reinsured and not layers,
            self.options: several and (net or layers),
        }
        for widget, visible in shown.items():
            widget.setVisible(visible)
        self.dependence.sync()
        self.options.sync()
        self.level.sync(shares and not layers)
        self._plots.offer(self._panes(net, len(names) > 1))
        self.risks.show_rows(RiskRows(draft, self.risks.keys), SHARE_HEADINGS * shares)
        self.stop_losses.sync(STOP_LOSS_HEADINGS)
        if self._grid is self.matrix and not implied:
            self.matrix.show_rows(CorrelationRows(draft, names))
        if self._grid is self.factors:
            self.factor_editor.sync()
        for grid in self._grids:
            grid.setVisible(grid is self._grid and not implied and (not layers or bool(stop_losses)))
        for grid in (self.risks, self.matrix):
            grid.limit_rows(_FEW if len(names) <= _FEW else 0)
            grid.choose(self.document.index)
        for grid in self._grids[1:]:
            grid.note.say(grid.note.text() * (grid is self._grid and not implied), grid.note.role)
        self._say_notes()
        self._column.setStretchFactor(self._table, 300 * (len(names) > _FEW and by_risk))
        self.document.highlighted, self.document.order = (
            (self._grid.highlighted, self._grid.order) if by_risk and not implied else ((), ())
        )

    def _panes(self, net: bool, joined: bool) -> list[tuple[str, QWidget]]:
        """A gross total's tail stands between the other two. A net one's has the gross and the ceded beside it."""
        shares, density = ("Contributions", self.chart), ("Density", self.density)
        table: list[tuple[str, QWidget]] = [("By dependence", self.extremes)] * (
            joined and bool(self.document.question.levels)
        )
        if not net:
            return [*table, ("Tail", self.tails), shares, density]
        return [
            ("Figures", self.net),
            *table,
            ("Tail", self.tail),
            *[("Tail by dependence", self.tails)] * joined,
            shares,
            density,
        ]

    def refresh(self) -> None:
        rough = len(self.document.draft["risk"]) <= (_MANY_RANKED if self.dependence.copula else _MANY)
        self.calculate(self._work, partial(_compute, self._option), rough)

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        self.document.highlighted = self.document.order = ()  # only what can be seen is selected

    def _show(self, found: _Found) -> None:
        total, tower, self._by_level = found.total, found.tower, found.by_level
        self._compared = [extremes_sheet(total, found.dependence, k) for k in range(len(found.by_level))]
        if found.implied:
            self.implied.show_sheet(found.implied)
        self.announce(net_answer(tower, diversification_sheet(total)) if tower else total_answer(total))
        self._show_level()
        if tower:
            self.net.show_sheet(chosen_sheet(tower, None))
            if len(tower.layers) == self.stop_losses.grid.count:
                self.stop_losses.grid.show_figures(stop_loss_sheet(tower))
        compared = not total.summary.is_first_look and len(total.parts) > 1
        self.draw((self.density, self.tail if tower or compared else self.tails), partial(total_charts, total, tower))
        if compared:
            self._comparing.start(partial(_compare, found))

    def _show_compared(self, found: tuple[list[Sheet], Chart]) -> None:
        self._compared = found[0]
        self.tails.show_chart(found[1])
        self._show_level()

    def _show_level(self) -> None:
        if (index := self.level.index(len(self._by_level))) is None:
            self.chart.blank()
            return
        sheet, chart = self._by_level[index]
        if len(sheet.rows) == self.risks.count:
            self.risks.show_figures(sheet)
        self._say_notes()
        self.chart.show_chart(chart)
        if index < len(self._compared):
            self.extremes.show_sheet(self._compared[index])
        if self.stale:
            self.grey()

    def _say_notes(self) -> None:
        if self._grid is self.factors:
            self._notes.say(_ON_FACTORS)
        elif self._grid is self.stop_losses.grid:
            self._notes.say(BEFORE_STOP_LOSS if self._grid.count else _NO_STOP_LOSS)
        else:
            self._notes.say(" ".join(self._by_level[0][0].notes) if self._by_level else "")

    def _select(self, grid: EditGrid) -> None:
        self.document.order = grid.order
        self.document.select(grid.current, grid.highlighted)

    def _copy(self) -> None:
        (self.implied.table if self.implied.isVisible() else self._grid).copy(whole=True)
        if self._grid.isVisible() and not self.document.problem:
            self._grid.note.say("Copied, with its headings.", "muted")

    def _show_scenario(self) -> None:
        self.risks.show_end()  # its column is the last before the results
        self.risks.note.say(
            "The scenario starts at one loss a year. Set its mean count too, under Frequency.", "warning"
        )

    def _turn_to_factors(self) -> None:
        if self.dependence.kind == "factors":
            self.choose_view("Factors")
