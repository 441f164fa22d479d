"""The Recoveries view of the Reinsurance page, which shows the distribution of what one layer pays in a year."""

from __future__ import annotations

from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import one_layer_sheet, recovery_chart
from engine.views.sheet import Prose
from gui.pages.page import Page
from gui.pages.reinsurance_view import ReinsuranceView
from gui.widgets.numbers import localised
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, DropDown, Text, column, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView


class RecoveriesView(ReinsuranceView):
    """A list that chooses the `layer`, above a table of its `figures` and the `plot` of its distribution."""

    name = "Recoveries"
    shows_prices = False

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self._tower: Tower | None = None
        self.layer = DropDown("Layer", characters=22)
        self.figures = SheetView("One layer's recoveries")
        self.plot = Plot()
        chooser = row(Text("Layer", wrap=False), self.layer, STRETCH, spacing=6)
        self.setLayout(column(chooser, (Panes(("Table", self.figures), ("Plot", self.plot)), 1), spacing=5))
        self.layer.activated.connect(self._show_layer)

    def forget(self) -> None:
        self._tower = None

    def show_result(self, result: Tower) -> None:
        self._tower = result
        labels = [each.layer.label for each in result.layers]
        names = [localised(label) if isinstance(label, Prose) else " ".join(label.split()) for label in labels]
        self.layer.offer(names, min(max(self.layer.currentIndex(), 0), len(names) - 1))
        self._show_layer()

    def _show_layer(self) -> None:
        tower, chosen = self._tower, self.layer.currentIndex()
        if tower and chosen >= 0:
            self.figures.table.show_sheet(one_layer_sheet(tower, chosen), stale=self.page.stale)
            self.page.draw([self.plot], lambda: [recovery_chart(tower, chosen)])
