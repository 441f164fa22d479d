"""A risk's reinsurance: its layers with their figures and prices, the options side by side, and return periods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from engine.analyses.calculator import Calculator
from engine.analyses.options.comparison import Option, compare
from engine.analyses.options.views import cost_chart, net_tails, option_sheet, options_answer
from engine.analyses.reinsurance import ANALYSIS
from engine.analyses.reinsurance.periods import Periods, period_chart, period_sheet, return_periods
from engine.analyses.reinsurance.programme import NET_METHOD, Programme
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import brief_sheet, chosen_sheet, layer_charts, net_answer
from engine.errors import Place
from gui.forms.form import Form
from gui.forms.layers import LayerEditor
from gui.forms.options import OptionBar, PricingBar
from gui.pages.page import Context, LevelChooser, Page
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, TabBar, Text, card, column, holder, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetTable, SheetView
from gui.widgets.tower_drawing import TowerDrawing

_ROWS = 5  # of layers in view: more would leave a small screen no room for their net
_VIEWS = _LAYERS, _OPTIONS, _PERIODS = "Layers", "Options", "Return periods"
_EMPTY = {
    _LAYERS: "This risk has no reinsurance. Add a per-claim layer, a quota share, or a stop-loss on the year's total.",
    _OPTIONS: "There is nothing to compare yet. Enter some layers, press Copy to a new option, and change the copy.",
}


def _tower(index: int, option: str, calculator: Calculator) -> Tower:
    programme = ANALYSIS.input_of(calculator.contents.risks[index]) or Programme()
    return programme.tower(calculator, index, option)


def _periods(index: int, option: str, calculator: Calculator) -> tuple[Tower, Periods]:
    return (tower := _tower(index, option, calculator)), return_periods(tower)


class ReinsurancePage(Page):
    """The grid's current row is the chosen layer. The views share one table and two plots."""

    topic, least_width = "reinsurance", 120

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        document = self.document
        self._tower: Tower | None = None
        self._options: tuple[Option, ...] = ()
        self._described, self._listed = -1, list[int]()  # the layer beside the net, and the order of the figures
        self.views, self.options, self.pricing = TabBar(_VIEWS), OptionBar(document), PricingBar(document)
        self._net_method = Form(document, [NET_METHOD], aligned=False)
        self.editor = LayerEditor(document, self.runner, _ROWS, extra=[self._net_method])
        self.grid, self.drawing = self.editor.grid, TowerDrawing()
        self.layers, self.net = SheetTable("Figures of each layer", _ROWS), SheetView("Figures")
        self.compared, self.level = SheetView("Options", _ROWS + 2, titled=False), LevelChooser(document, "Compared at")
        self.recoveries, self.tails = Plot(), Plot()
        self._empty, self._prices, self._panes = Text(role="muted"), Text(role="muted"), Panes()
        self._cards = {
            _LAYERS: card(
                row((column(self.grid, self.layers, self._prices, STRETCH, spacing=4), 4), (self.drawing, 1))
            ),
            _OPTIONS: card(self.compared),
        }
        self._offers = {
            _LAYERS: (("Figures", self.net), ("Tails", self.tails), ("Recoveries", self.recoveries)),
            _OPTIONS: (("Cost", self.recoveries), ("Net tails", self.tails)),
            _PERIODS: (("Table", self.net), ("Curves", self.tails)),
        }
        self._body = holder(column(*self._cards.values(), (self._panes, 1), spacing=6))
        tops = row(self.views, STRETCH, self.options), row(self.editor.buttons, self.level, STRETCH, self.pricing)
        self.setLayout(column(*tops, self.status, self.grid.note, self._empty, (self._body, 100), STRETCH, spacing=5))
        self._work = self.task("Reinsurance", self._show)
        self.views.currentChanged.connect(self.follow)
        self.level.chosen.connect(self._show_level)
        self.grid.chosen.connect(self._show_chosen)
        self.editor.added.connect(self._choose)
        self.drawing.clicked.connect(self._choose)
        self.layers.clicked.connect(lambda index: self._choose(self._listed[index.row()]))

    @property
    def view(self) -> str:
        return _VIEWS[self.views.currentIndex()]

    @property
    def heading(self) -> tuple[str, str] | None:
        document = self.document
        if not self._filled or (self.view != _OPTIONS and not len(self.editor.rows)):
            return None
        whole = self.view == _OPTIONS and (len(document.draft["risk"]) > 1 or document.draft.at(("total", "layer")))
        return document.under_option("Total" if whole else document.name), "net"

    @property
    def _filled(self) -> bool:
        """Whether this view has anything to show."""
        return {
            _LAYERS: bool(len(self.editor.rows)),
            _OPTIONS: bool(self.document.options) or self.document.reinsured,
            _PERIODS: True,
        }[self.view]

    def choose_view(self, name: str) -> None:
        self.views.setCurrentIndex(_VIEWS.index(name) if name in _VIEWS else 0)

    def widget_for(self, place: Place) -> QWidget | None:
        if place[:2] == self.document.risk_place and place[2:3] in (("layer",), (NET_METHOD.name,)):
            self.choose_view(_LAYERS)
            return self.editor.widget_for(place) or self.editor.more
        if place[:1] == ("pricing",) and self.view == _PERIODS:
            self.choose_view(_LAYERS)
        return self.pricing.widget_for(place) or (self.options.copy if place[:1] == ("options",) else None)

    def scope(self) -> object:
        return super().scope(), self.view, self._filled, self.document.option

    def forget(self) -> None:
        super().forget()
        self._tower, self._options = None, ()
        self._prices.say("")

    def subject(self) -> object:
        return super().subject() if self._filled else None

    def sync(self) -> None:
        view, filled = self.view, self._filled
        self.editor.sync()
        self.options.sync()
        self.pricing.sync()
        self.level.sync(view == _OPTIONS and filled)
        self._net_method.sync(self.document.risk_place)
        self._empty.say("" if filled else _EMPTY[view])
        shown = {self._body: filled, self.editor.buttons: view == _LAYERS, self.pricing: filled and view != _PERIODS}
        for widget, visible in (*shown.items(), *((each, name == view) for name, each in self._cards.items())):
            widget.setVisible(visible)
        self.grid.note.say(self.grid.note.text() * (view == _LAYERS))
        self._panes.offer(self._offers[view])
        rows = self.editor.rows
        self.drawing.show_layers(rows.layers if len(rows.layers) == len(rows) else (), self.grid.current)

    def refresh(self) -> None:
        chosen = self.document.index, self.document.option
        contents: dict[str, Callable[[Calculator], Any]] = {
            _LAYERS: partial(_tower, *chosen),
            _OPTIONS: compare,
            _PERIODS: partial(_periods, *chosen),
        }
        self.calculate(self._work, contents[self.view])

    def _show(self, found: Any) -> None:
        """A change of view cancels the work, so this is of the view on show."""
        shows: dict[str, Callable[[Any], None]] = {
            _LAYERS: self._show_tower,
            _OPTIONS: self._show_options,
            _PERIODS: self._show_periods,
        }
        shows[self.view](found)

    def _show_tower(self, tower: Tower) -> None:
        self._tower, self._described, self._listed = tower, -1, []
        self.announce(net_answer(tower))
        self._show_chosen()

    def _show_options(self, options: tuple[Option, ...]) -> None:
        self._options = options
        self.announce(options_answer(options, self.document.option))
        self._show_level()
        self.draw([self.tails], lambda: [net_tails(options)])

    def _show_level(self) -> None:
        if self._options:
            index = self.level.index(len(self._options[0].whole.gross.levels))
            self.compared.table.show_sheet(option_sheet(self._options, index, brief=True), stale=self.stale)
            if index is not None:
                self.recoveries.show_chart(cost_chart(self._options, index))
            if self.stale:
                self.grey()

    def _show_periods(self, found: tuple[Tower, Periods]) -> None:
        self.announce(net_answer(found[0]))
        self.net.show_sheet(period_sheet(found[1]))
        self.draw([self.tails], lambda: [period_chart(found[0])])

    def _choose(self, layer: int) -> None:
        self.grid.choose(layer)
        self.grid.setFocus()
        self.layers.clearSelection()
        self._show_chosen()

    def _show_chosen(self) -> None:
        chosen = self.grid.current
        self.drawing.choose(chosen)
        if not self._tower or len(self._tower.layers) != self.grid.count:
            return
        if self._listed != self.grid.order:
            sheet, self._listed = brief_sheet(self._tower), list(self.grid.order)
            self.layers.show_sheet(replace(sheet, rows=[sheet.rows[k] for k in self._listed]), stale=self.stale)
            self._prices.say(" ".join(sheet.notes))
        if chosen != self._described:
            self._described = chosen
            self.net.table.show_sheet(chosen_sheet(self._tower, chosen), stale=self.stale)
            self.draw((self.recoveries, self.tails), partial(layer_charts, self._tower, chosen))
