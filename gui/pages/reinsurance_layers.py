"""The Layers view of the Reinsurance page, which edits one option's layers and shows what each recovers and costs."""

from __future__ import annotations

from dataclasses import replace

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QSizePolicy

from engine.analyses.reinsurance.programme import NET_METHOD
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import brief_sheet
from gui.forms.form import Form
from gui.forms.layers import LayerEditor
from gui.pages.page import Page
from gui.pages.reinsurance_capital import CompanyCapital
from gui.pages.reinsurance_view import ReinsuranceView
from gui.widgets.parts import STRETCH, Text, button, card, column, row
from gui.widgets.sheet_table import SheetView
from gui.widgets.tower_drawing import TowerDrawing

_GRID_STRETCH = 100  # the grid's weight in sharing out its card's height, beside 1 for empty space
_INVITATION = (
    "This risk has no reinsurance yet. Press Add layer for an excess-of-loss layer on each claim, or Add other for a "
    "quota share or a stop-loss. You can also copy a table of layers in a spreadsheet and press Paste."
)
_SOLVE_TIP = "Find the attachment of the selected layer that brings the net VaR to an amount of your choice."
_LEAST_LINES = 22  # of text that the view has room for, which shows about two layers in each card
_TITLE = "What each layer pays and costs in a year"


class LayersView(ReinsuranceView):
    """A card with the `grid` of the layers' terms and their `drawing`, above a card with their `figures`.

    The grid's current row is the chosen layer. `company` follows the capital of all the risks together.
    """

    name = "Layers"
    takes_entries = True

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        document = self.document
        self.is_fitted = False  # whether the layers have the intervals of a fit, or soon will
        self._tower: Tower | None = None
        self._row_order: list[int] = []  # the layer in each row of the table of figures
        self._net_method = Form(document, [NET_METHOD], aligned=False)
        self.editor = LayerEditor(document, page.runner, most_rows=0, extra=[self._net_method])
        self.grid = self.editor.grid
        self.drawing = TowerDrawing()
        self._sheet_view = SheetView("Figures of each layer")
        self.figures = self._sheet_view.table
        self.company = CompanyCapital(document, page.runner)
        self._invitation = Text(_INVITATION)
        self.solve = button("Find a retention…", self._solve, tip=_SOLVE_TIP)
        buttons = row(self.editor.buttons, STRETCH, self.solve)
        entries = self._invitation, (self.grid, _GRID_STRETCH), self.editor.basis, STRETCH, self.grid.note
        terms = card(row((column(buttons, *entries, spacing=4), 5), (self.drawing, 1)))
        self._results = card(self.company, (self._sheet_view, 1), spacing=8)
        for frame in (terms, self._results):  # each keeps its share of the height, whatever comes and goes in it
            frame.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.setLayout(column((terms, 1), (self._results, 1), spacing=6))
        self.grid.chosen.connect(self._show_layers)
        self.editor.added.connect(self._choose_layer)
        self.drawing.clicked.connect(self._choose_layer)
        self.figures.clicked.connect(lambda index: self._choose_layer(self._row_order[index.row()]))

    def hasHeightForWidth(self) -> bool:
        """Ask for no more height as the tables grow, so that they scroll and the page does not."""
        return False

    def minimumSizeHint(self) -> QSize:
        return QSize(super().minimumSizeHint().width(), _LEAST_LINES * self.fontMetrics().lineSpacing())

    def sync(self) -> None:
        self.editor.sync()
        self._net_method.sync(self.document.risk_place)
        rows = self.editor.rows
        self.drawing.show_layers(rows.layers if len(rows.layers) == len(rows) else (), self.grid.current)
        self.solve.setEnabled(self.has_content)
        self._invitation.setVisible(not self.has_content)
        for part in (self.grid, self._results):
            part.setVisible(self.has_content)

    def set_on_show(self, is_on_show: bool) -> None:
        super().set_on_show(is_on_show)
        self.company.sync(is_on_show)

    def forget(self) -> None:
        self._tower = None

    def show_result(self, result: Tower) -> None:
        self._tower = result
        self._row_order = []
        self._show_layers()

    def show_intervals(self, tower: Tower) -> None:
        if len(tower.layers) == self.grid.count:
            self.show_result(tower)

    def _solve(self) -> None:
        """Turn to Solve, with the net as its figure and the chosen layer's attachment as its input."""
        rows, chosen = self.editor.rows, max(self.grid.current, 0)
        start = "annual_deductible" if rows.is_stop_loss(chosen) else "attachment"
        self.page.leads_to.emit("What if", f"Solve; net; layer {rows.position_of(chosen) + 1} {start}")

    def _choose_layer(self, layer: int) -> None:
        self.grid.choose(layer)
        self.grid.setFocus()
        self.figures.clearSelection()
        self._show_layers()

    def _show_layers(self) -> None:
        """Highlight the chosen layer in the drawing, and list the figures in the grid's order if that has changed."""
        self.drawing.choose(self.grid.current)
        if self._tower and len(self._tower.layers) == self.grid.count and self._row_order != self.grid.order:
            sheet = brief_sheet(self._tower, self.is_fitted)
            self._row_order = list(self.grid.order)
            rows = [sheet.rows[k] for k in self._row_order]
            self.figures.show_sheet(replace(sheet, title=_TITLE, rows=rows), stale=self.page.stale)
