"""A risk's reinsurance: the tower, each layer's figures, and gross, ceded and net."""

from __future__ import annotations

from functools import partial

from engine.analyses.reinsurance import ANALYSIS
from engine.analyses.reinsurance.contract import LAYER, NET_METHOD, Layer
from engine.analyses.reinsurance.suggestions import next_layer
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import layer_charts, layer_sheet, net_sheet
from engine.errors import ModelError
from engine.views.chart import Chart
from gui.forms.form import Form
from gui.pages.page import Context, Page
from gui.widgets.parts import STRETCH, DropDown, Text, button, card, column, holder, row, scrolling
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView
from gui.widgets.tower_drawing import TowerDrawing


class LayersPage(Page):
    topic = "layers-and-portfolios"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.chosen = DropDown("Layer", characters=10)
        self.chosen.activated.connect(self.follow)
        self.add = button("Add layer", partial(self._add, False), primary=True)
        self.remove = button("Remove", self._remove)
        self.form, self._net_method = Form(self.document, LAYER), Form(self.document, [NET_METHOD])
        self.drawing, self.tails, self.recoveries = TowerDrawing(), Plot(), Plot()
        self.layers, self.net = SheetView("Layers", most_rows=40), SheetView("Gross, ceded and net", most_rows=40)
        self._empty = Text(
            "This risk has no reinsurance. Add a per-claim layer, or a stop-loss on the year's total.", "muted"
        )
        editor = card(row((self.chosen, 1), self.remove), self.form, self._net_method, (self.drawing, 1))
        editor.setFixedWidth(self.fontMetrics().horizontalAdvance("n") * 36)
        plots = card(row((self.recoveries, 1), (self.tails, 1)))
        plots.setMinimumHeight(220)
        self._body = holder(
            row(editor, (scrolling(column(card(self.layers), card(self.net), (plots, 1), spacing=6)), 1), spacing=6)
        )
        buttons = row(self.add, button("Add stop-loss", partial(self._add, True)), (self.status, 1), STRETCH)
        self.setLayout(column(buttons, self._empty, (self._body, 100), STRETCH, spacing=6))
        self._work, self._charts = self.task("Layers", self._show), self.task("Drawing", self._show_charts)

    @property
    def _tables(self) -> tuple[object, ...]:
        tables: tuple[object, ...] = self.document.draft.at((*self.document.risk_place, "layer"), ())
        return tables

    @property
    def _layers(self) -> tuple[Layer, ...]:
        """Those of the last valid study."""
        programme = ANALYSIS.input_of(self.document.risk)
        return programme.layers if programme else ()

    def subject(self) -> object:
        common = super().subject()
        return (common, self.chosen.currentIndex()) if common and self._tables else None

    def sync(self) -> None:
        count, layers = len(self._tables), self._layers
        names = [layer.name for layer in layers] if len(layers) == count else [f"Layer {k + 1}" for k in range(count)]
        self.chosen.offer(names, min(max(self.chosen.currentIndex(), 0), count - 1))
        self._empty.setVisible(not count)
        self._body.setVisible(bool(count))
        self.form.sync((*self.document.risk_place, "layer", max(self.chosen.currentIndex(), 0)))
        capped = self.document.draft.at((*self.form.place, "reinstatements")) is not None
        self.form.show_absent("annual_limit", "as reinstated" if capped else "unlimited")
        self._net_method.sync(self.document.risk_place)
        self.drawing.show_layers(layers, self.chosen.currentIndex())

    def refresh(self) -> None:
        self.calculate(self._work, partial(ANALYSIS.result, index=self.document.index))

    def fail(self, error: ModelError) -> None:
        super().fail(error)
        self.grey()

    def _show(self, tower: Tower) -> None:
        self.layers.show_sheet(layer_sheet(tower))
        self.net.show_sheet(net_sheet(tower))
        self._charts.start(partial(layer_charts, tower, self.chosen.currentIndex()))

    def _show_charts(self, charts: tuple[Chart, Chart]) -> None:
        self.recoveries.show_chart(charts[0])
        self.tails.show_chart(charts[1])
        if self.layers.table.stale:
            self.grey()

    def _add(self, stop_loss: bool) -> None:
        count = len(self._tables)
        layer = next_layer(self.document.risk.compound, self._layers, stop_loss)
        self.document.edit((*self.document.risk_place, "layer", count), layer)
        self.chosen.setCurrentIndex(count)
        self.follow()

    def _remove(self) -> None:
        if self._tables:
            place = (*self.document.risk_place, "layer")
            self.document.edit((*place, self.chosen.currentIndex()) if len(self._tables) > 1 else place, None)
