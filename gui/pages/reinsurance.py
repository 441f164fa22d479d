"""A risk's reinsurance: the tower, each layer's figures, and gross, ceded and net."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from engine.analyses.reinsurance import ANALYSIS
from engine.analyses.reinsurance.contract import NET_METHOD, Layer
from engine.analyses.reinsurance.rows import LayerRows
from engine.analyses.reinsurance.suggestions import next_layer
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import chosen_sheet, layer_charts, layer_sheet
from engine.views.answer import answer_of
from gui.forms.form import Form
from gui.forms.grid import EditGrid
from gui.pages.page import Context, Page
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, Text, button, card, column, holder, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetTable, SheetView
from gui.widgets.tower_drawing import TowerDrawing

_ROWS = 5  # of layers in view: more would leave a small screen no room for their net


class ReinsurancePage(Page):
    """The grid's current row is the chosen layer."""

    topic, least_width = "layers-and-portfolios", 100

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._tower: Tower | None = None
        self._described, self._listed = -1, list[int]()  # the layer beside the net, and the order of the figures
        self.add, self.remove = (
            button("Add layer", partial(self._add, False), primary=True),
            button("Remove", self._remove),
        )
        self._net_method = Form(self.document, [NET_METHOD], aligned=False)
        self.grid, self.drawing = EditGrid(self.document, self.runner, "Layers", _ROWS), TowerDrawing()
        self.layers, self.net = SheetTable("Figures of each layer", _ROWS), SheetView("Gross, ceded and net")
        self.recoveries, self.tails = Plot(), Plot()
        self._empty = Text(
            "This risk has no reinsurance. Add a per-claim layer, or a stop-loss on the year's total.", "muted"
        )
        tower = card(row((column(self.grid, self.layers, STRETCH), 4), (self.drawing, 1)))
        results = Panes(("Figures", self.net), ("Tails", self.tails), ("Recoveries", self.recoveries))
        self._body = holder(column(tower, (results, 1), spacing=6))
        buttons = (
            self.add,
            button("Add stop-loss", partial(self._add, True)),
            self.remove,
            button("Paste", self.grid.paste),
        )
        top = row(*buttons, STRETCH, self._net_method)
        self.setLayout(column(top, self.status, self.grid.note, self._empty, (self._body, 100), STRETCH, spacing=6))
        self._work = self.task("Reinsurance", self._show)
        self.grid.chosen.connect(self._show_chosen)
        self.grid.removing.connect(self._remove)
        self.drawing.clicked.connect(self._choose)
        self.layers.clicked.connect(lambda index: self._choose(self._listed[index.row()]))

    @property
    def heading(self) -> tuple[str, str] | None:
        return (self.document.name, "net") if len(self._rows) else None

    @property
    def _rows(self) -> LayerRows:
        return LayerRows(self.document.draft, self.document.index)

    @property
    def _layers(self) -> tuple[Layer, ...]:
        """Those of the last valid study."""
        programme = ANALYSIS.input_of(self.document.risk) if self.document.risk_is_known else None
        return programme.layers if programme else ()

    def scope(self) -> object:
        return super().scope(), bool(len(self._rows))

    def forget(self) -> None:
        super().forget()
        self._tower = None

    def subject(self) -> object:
        return super().subject() if len(self._rows) else None

    def sync(self) -> None:
        self.grid.show_rows(rows := self._rows)
        self._empty.setVisible(not len(rows))
        for widget in (self._body, self.remove, self._net_method):
            widget.setVisible(bool(len(rows)))
        self._net_method.sync(self.document.risk_place)
        self.drawing.show_layers(self._layers if len(self._layers) == len(rows) else (), self.grid.current)

    def refresh(self) -> None:
        self.calculate(self._work, partial(ANALYSIS.result, index=self.document.index))

    def _show(self, tower: Tower) -> None:
        self._tower, self._described, self._listed = tower, -1, []
        self.announce(answer_of(tower.net))
        self._show_chosen()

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
            sheet, self._listed = layer_sheet(self._tower), list(self.grid.order)
            self.layers.show_sheet(replace(sheet, rows=[sheet.rows[k] for k in self._listed]), stale=self.stale)
        if chosen != self._described:
            self._described = chosen
            self.net.table.show_sheet(chosen_sheet(self._tower, chosen), stale=self.stale)
            self.draw((self.recoveries, self.tails), partial(layer_charts, self._tower, chosen))

    def _add(self, stop_loss: bool) -> None:
        self.document.settling.emit()
        rows = self._rows
        self.document.edit((*rows.place, len(rows)), next_layer(self.document.risk.compound, self._layers, stop_loss))
        self.grid.choose(len(rows), 5 if stop_loss else 1)  # its limit
        self._choose(len(rows))

    def _remove(self) -> None:
        self.document.settling.emit()
        rows, gone = self._rows, self.grid.highlighted
        self.document.replace(rows.with_rows([rows.value(k, ()) for k in range(len(rows)) if k not in gone]))
