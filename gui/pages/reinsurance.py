"""The Reinsurance page of the chosen risk, which has three views.

- Layers edits the layers of one option, and shows what each recovers and costs and what is left net.
- Options compares the study's *options*, which are alternative programmes of reinsurance.
- Return periods shows the yearly total and the largest claim at each return period, gross and net.

The engine computes each view's content on a worker. A `Tower` is its result for one option's layers: the gross, ceded
and net losses, and each layer's figures. The *headline* is the card of main figures above the page.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from engine.analyses.calculator import Calculator
from engine.analyses.fitting.views import with_intervals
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
from gui.pages.reinsurance_capital import CompanyCapital
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, TabBar, Text, card, column, holder, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetTable, SheetView
from gui.widgets.tower_drawing import TowerDrawing

_VISIBLE_LAYERS = 5  # rows: more would leave a small screen no room for the net figures
_LAYERS = "Layers"
_OPTIONS = "Options"
_PERIODS = "Return periods"
_VIEWS = (_LAYERS, _OPTIONS, _PERIODS)
# What a view says while it has nothing to show.
_EMPTY = {
    _LAYERS: "This risk has no reinsurance. Add a per-claim layer, a quota share, or a stop-loss on the year's total.",
    _OPTIONS: "There is nothing to compare yet. Enter some layers, press Copy to a new option, and change the copy.",
}


def _compute_tower(index: int, option: str, calculator: Calculator) -> Tower:
    """Return the figures of the risk at an index under an option. A risk with no layers has an empty tower."""
    programme = ANALYSIS.input_of(calculator.contents.risks[index]) or Programme()
    return programme.tower(calculator, index, option)


def _compute_intervals(index: int, option: str, calculator: Calculator) -> Tower:
    """Return the same figures with the intervals of the risk's fit, which take longer."""
    programme = ANALYSIS.input_of(calculator.contents.risks[index]) or Programme()
    return programme.tower_with_intervals(calculator, index, option)


def _compute_periods(index: int, option: str, calculator: Calculator) -> tuple[Tower, Periods]:
    tower = _compute_tower(index, option, calculator)
    return tower, return_periods(tower)


class ReinsurancePage(Page):
    """The three views of a risk's reinsurance, which share one table (`net`) and two plots (`tails`, `recoveries`).

    `grid` edits the layers' terms, `layers` lists their figures, and `drawing` pictures them. The grid's current row is
    the chosen layer, whose details stand beside the net. `compared` is the table of options. `company` follows
    the capital of all the risks together.
    """

    topic = "reinsurance"
    least_width = 120

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        document = self.document
        self._tower: Tower | None = None
        self._options: tuple[Option, ...] = ()
        self._is_fitted = False  # whether the layers and the net have the intervals of a fit, or soon will
        self._described_layer = -1  # the layer whose details are on show
        self._row_order: list[int] = []  # the layer in each row of the table of figures
        self.views = TabBar(_VIEWS)
        self.options = OptionBar(document)
        self.pricing = PricingBar(document)
        self._net_method = Form(document, [NET_METHOD], aligned=False)
        self.editor = LayerEditor(document, self.runner, _VISIBLE_LAYERS, extra=[self._net_method])
        self.grid = self.editor.grid
        self.drawing = TowerDrawing()
        self.layers = SheetTable("Figures of each layer", _VISIBLE_LAYERS)
        self.net = SheetView("Figures")
        self.compared = SheetView("Options", _VISIBLE_LAYERS + 2, titled=False)
        self.level = LevelChooser(document, "Compared at")
        self.recoveries = Plot()
        self.tails = Plot()
        self._empty = Text(role="muted")
        self._prices = Text(role="muted")
        self.company = CompanyCapital(document, self.runner)
        self._panes = Panes()
        self._cards = {
            _LAYERS: card(
                row((column(self.grid, self.layers, self._prices, STRETCH, spacing=4), 4), (self.drawing, 1))
            ),
            _OPTIONS: card(self.compared),
        }
        self._panes_of_view = {
            _LAYERS: (("Figures", self.net), ("Tails", self.tails), ("Recoveries", self.recoveries)),
            _OPTIONS: (("Cost", self.recoveries), ("Net tails", self.tails)),
            _PERIODS: (("Table", self.net), ("Curves", self.tails)),
        }
        self._body = holder(column(self.company, (self._panes, 1), spacing=6))
        tops = row(self.views, STRETCH, self.options), row(self.editor.buttons, self.level, STRETCH, self.pricing)
        cards = self._cards.values()
        self.setLayout(
            column(*tops, *cards, self.grid.note, self._empty, (self._body, 100), STRETCH, self.status, spacing=5)
        )
        self._work = self.task("Reinsurance", self._show)
        self._intervals = self.task("The fit's intervals", self._show_intervals)
        self._work.done.connect(self._find_intervals)
        self._tasks.append(self.company.task)  # so that it too is cancelled by an edit
        self._work.rough.connect(lambda _: self.company.compute(only_first_look=True))
        self._work.done.connect(lambda _: self.company.compute(only_first_look=False))
        self.views.currentChanged.connect(self.follow)
        self.level.chosen.connect(self._show_level)
        self.grid.chosen.connect(self._show_chosen_layer)
        self.editor.added.connect(self._choose_layer)
        self.drawing.clicked.connect(self._choose_layer)
        self.layers.clicked.connect(lambda index: self._choose_layer(self._row_order[index.row()]))

    @property
    def view(self) -> str:
        return _VIEWS[self.views.currentIndex()]

    @property
    def heading(self) -> tuple[str, str] | None:
        document = self.document
        if not self._has_content or (self.view != _OPTIONS and not len(self.editor.rows)):
            return None
        of_total = self.view == _OPTIONS and (len(document.draft["risk"]) > 1 or document.draft.at(("total", "layer")))
        return document.under_option("Total" if of_total else document.name), "net"

    @property
    def _has_content(self) -> bool:
        """Whether this view has anything to show."""
        return {
            _LAYERS: bool(len(self.editor.rows)),
            _OPTIONS: bool(self.document.options) or self.document.reinsured,
            _PERIODS: True,
        }[self.view]

    @property
    def _shows_intervals(self) -> bool:
        """Whether a fit's intervals belong here. They are not of figures that already average over the parameters."""
        risk = self.document.risk
        return "claims" in risk.table and risk.uncertainty is None

    def choose_view(self, name: str) -> None:
        self.views.setCurrentIndex(_VIEWS.index(name) if name in _VIEWS else 0)

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the widget that edits a place (a path of keys) in the study, turning to its view, or else None."""
        if place[:2] == self.document.risk_place and place[2:3] in (("layer",), (NET_METHOD.name,)):
            self.choose_view(_LAYERS)
            return self.editor.widget_for(place) or self.editor.more
        if place[:1] == ("pricing",) and self.view == _PERIODS:
            self.choose_view(_LAYERS)
        return self.pricing.widget_for(place) or (self.options.copy if place[:1] == ("options",) else None)

    def scope(self) -> object:
        return super().scope(), self.view, self._has_content, self.document.option

    def forget(self) -> None:
        super().forget()
        self._tower = None
        self._options = ()
        self._prices.say("")

    def grey(self) -> None:
        super().grey()
        self.company.grey()

    def subject(self) -> object:
        return super().subject() if self._has_content else None

    def sync(self) -> None:
        view = self.view
        has_content = self._has_content
        self.editor.sync()
        self.options.sync()
        self.pricing.sync()
        self.level.sync(view == _OPTIONS and has_content)
        self._net_method.sync(self.document.risk_place)
        self._empty.say("" if has_content else _EMPTY[view])
        self._body.setVisible(has_content)
        self.company.sync(view == _LAYERS)
        self.editor.buttons.setVisible(view == _LAYERS)
        self.pricing.setVisible(has_content and view != _PERIODS)
        for name, view_card in self._cards.items():
            view_card.setVisible(has_content and name == view)
        self.grid.note.say(self.grid.note.text() if view == _LAYERS else "")
        self._panes.offer(self._panes_of_view[view])
        rows = self.editor.rows
        self.drawing.show_layers(rows.layers if len(rows.layers) == len(rows) else (), self.grid.current)

    def refresh(self) -> None:
        chosen = self.document.index, self.document.option
        computations: dict[str, Callable[[Calculator], Any]] = {
            _LAYERS: partial(_compute_tower, *chosen),
            _OPTIONS: compare,
            _PERIODS: partial(_compute_periods, *chosen),
        }
        self.calculate(self._work, computations[self.view])

    def _show(self, result: Any) -> None:
        """Show a worker's result. A change of view cancels the work, so the result is always of the view on show."""
        shows: dict[str, Callable[[Any], None]] = {
            _LAYERS: self._show_tower,
            _OPTIONS: self._show_options,
            _PERIODS: self._show_periods,
        }
        shows[self.view](result)

    def _show_tower(self, tower: Tower) -> None:
        self._tower = tower
        self._described_layer = -1
        self._row_order = []
        self._announce_net(tower)
        self._show_chosen_layer()

    def _announce_net(self, tower: Tower, is_fitted: bool | None = None) -> None:
        """Give the headline the net, with room for intervals if the risk `is_fitted`, or by default if it last was."""
        review = self.results.reviewer.review
        was_fitted = bool(review and review.has_intervals) and self._shows_intervals
        self._is_fitted = was_fitted if is_fitted is None else is_fitted
        answer = net_answer(tower)
        drawn = tower.intervals.net if tower.intervals else None
        self.announce(with_intervals(answer, drawn) if self._is_fitted and tower.layers else answer)

    def _find_intervals(self) -> None:
        """Start on the intervals of a fitted risk, once its layers' own figures are on show."""
        if self.view != _OPTIONS and self._shows_intervals:
            chosen = self.document.index, self.document.option
            self.calculate(self._intervals, partial(_compute_intervals, *chosen), rough=False)

    def _show_intervals(self, tower: Tower) -> None:
        """Put the intervals into the headline and the tables. The plots stay as they are."""
        self._announce_net(tower, is_fitted=bool(tower.intervals))
        if self.view == _LAYERS and len(tower.layers) == self.grid.count:
            self._tower = tower
            self._row_order = []
            self._show_chosen_layer()
            self.net.table.show_sheet(chosen_sheet(tower, self.grid.current))

    def _show_options(self, options: tuple[Option, ...]) -> None:
        self._options = options
        self.announce(options_answer(options, self.document.option))
        self._show_level()
        self.draw([self.tails], lambda: [net_tails(options)])

    def _show_level(self) -> None:
        """Show the comparison of the options at the chosen confidence level."""
        if self._options:
            index = self.level.index(len(self._options[0].tower.gross.levels))
            self.compared.table.show_sheet(option_sheet(self._options, index, brief=True), stale=self.stale)
            if index is not None:
                self.recoveries.show_chart(cost_chart(self._options, index))
            if self.stale:
                self.grey()

    def _show_periods(self, result: tuple[Tower, Periods]) -> None:
        tower, periods = result
        self._announce_net(tower)
        self.net.show_sheet(period_sheet(periods))
        self.draw([self.tails], lambda: [period_chart(tower)])

    def _choose_layer(self, layer: int) -> None:
        self.grid.choose(layer)
        self.grid.setFocus()
        self.layers.clearSelection()
        self._show_chosen_layer()

    def _show_chosen_layer(self) -> None:
        """List the layers' figures in the grid's order, and show the chosen layer's details, if these changed."""
        chosen = self.grid.current
        self.drawing.choose(chosen)
        if not self._tower or len(self._tower.layers) != self.grid.count:
            return
        if self._row_order != self.grid.order:
            sheet = brief_sheet(self._tower, self._is_fitted)
            self._row_order = list(self.grid.order)
            self.layers.show_sheet(replace(sheet, rows=[sheet.rows[k] for k in self._row_order]), stale=self.stale)
            self._prices.say(" ".join(sheet.notes))
        if chosen != self._described_layer:
            self._described_layer = chosen
            self.net.table.show_sheet(chosen_sheet(self._tower, chosen), stale=self.stale)
            self.draw((self.recoveries, self.tails), partial(layer_charts, self._tower, chosen))
