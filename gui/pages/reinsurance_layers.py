"""The Layers view of the Reinsurance page, which edits one option's layers and shows what each recovers and costs."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from engine.analyses.reinsurance.programme import NET_METHOD
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import brief_sheet, chosen_sheet, layer_charts
from gui.forms.form import Form
from gui.forms.layers import LayerEditor
from gui.pages.page import Page
from gui.pages.reinsurance_capital import CompanyCapital
from gui.pages.reinsurance_view import VISIBLE_LAYERS, ReinsuranceView
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, Text, card, column, holder, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetTable, SheetView
from gui.widgets.tower_drawing import TowerDrawing


class LayersView(ReinsuranceView):
    """A `grid` that edits the layers' terms, a table of their `figures`, and a `drawing` of them.

    The grid's current row is the chosen layer, whose details stand beside the `net`. `company` follows the capital of
    all the risks together.
    """

    name = "Layers"
    when_empty = (
        "This risk has no reinsurance. Add a per-claim layer, a quota share, or a stop-loss on the year's total."
    )

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        document = self.document
        self.is_fitted = False  # whether the layers have the intervals of a fit, or soon will
        self._tower: Tower | None = None
        self._described_layer = -1  # the layer whose details are on show
        self._row_order: list[int] = []  # the layer in each row of the table of figures
        self._net_method = Form(document, [NET_METHOD], aligned=False)
        self.editor = LayerEditor(document, page.runner, VISIBLE_LAYERS, extra=[self._net_method])
        self.controls = self.editor.buttons
        self.grid = self.editor.grid
        self.drawing = TowerDrawing()
        self.figures = SheetTable("Figures of each layer", VISIBLE_LAYERS)
        self.net = SheetView("Figures")
        self.recoveries = Plot()
        self.tails = Plot()
        self.company = CompanyCapital(document, page.runner)
        self._notes = Text(role="muted")
        self._panes = Panes(("Figures", self.net), ("Tails", self.tails), ("Recoveries", self.recoveries))
        tables = column(self.grid, self.editor.basis, self.figures, self._notes, STRETCH, spacing=4)
        self._terms = card(row((tables, 4), (self.drawing, 1)))
        self._details = holder(column(self.company, (self._panes, 1), spacing=6))
        self.setLayout(column(self._terms, self.grid.note, (self._details, 1), spacing=5))
        self.grid.chosen.connect(self._show_chosen_layer)
        self.editor.added.connect(self._choose_layer)
        self.drawing.clicked.connect(self._choose_layer)
        self.figures.clicked.connect(lambda index: self._choose_layer(self._row_order[index.row()]))

    def sync(self) -> None:
        self.editor.sync()
        self._net_method.sync(self.document.risk_place)
        rows = self.editor.rows
        self.drawing.show_layers(rows.layers if len(rows.layers) == len(rows) else (), self.grid.current)

    def set_on_show(self, is_on_show: bool) -> None:
        """Keep the grid's note and the buttons in sight even with no layers, since they serve to add the first."""
        for widget in (self, self.editor.buttons):
            widget.setVisible(is_on_show)
        for part in (self._terms, self._details):
            part.setVisible(self.has_content)
        self.company.sync(is_on_show)

    def forget(self) -> None:
        self._tower = None
        self._notes.say("")

    def show_result(self, result: Tower) -> None:
        self._tower = result
        self._described_layer = -1
        self._row_order = []
        self._show_chosen_layer()

    def show_intervals(self, tower: Tower) -> None:
        """Put the intervals into the tables. The plots stay as they are."""
        if len(tower.layers) == self.grid.count:
            self._tower = tower
            self._row_order = []
            self._show_chosen_layer()
            self.net.table.show_sheet(chosen_sheet(tower, self.grid.current))

    def _choose_layer(self, layer: int) -> None:
        self.grid.choose(layer)
        self.grid.setFocus()
        self.figures.clearSelection()
        self._show_chosen_layer()

    def _show_chosen_layer(self) -> None:
        """List the layers' figures in the grid's order, and show the chosen layer's details, if these changed."""
        chosen = self.grid.current
        stale = self.page.stale
        self.drawing.choose(chosen)
        if not self._tower or len(self._tower.layers) != self.grid.count:
            return
        if self._row_order != self.grid.order:
            sheet = brief_sheet(self._tower, self.is_fitted)
            self._row_order = list(self.grid.order)
            self.figures.show_sheet(replace(sheet, rows=[sheet.rows[k] for k in self._row_order]), stale=stale)
            self._notes.say(" ".join(sheet.notes))
        if chosen != self._described_layer:
            self._described_layer = chosen
            self.net.table.show_sheet(chosen_sheet(self._tower, chosen), stale=stale)
            self.page.draw((self.recoveries, self.tails), partial(layer_charts, self._tower, chosen))
