"""The Prices view of the Reinsurance page, which shows how each layer's price is built up from its expected loss."""

from __future__ import annotations

from PySide6.QtWidgets import QWidget

from engine.analyses.reinsurance.price_views import build_up_chart, build_up_sheet, in_force_sheet
from engine.analyses.reinsurance.tower import Tower
from gui.pages.page import Page
from gui.pages.reinsurance_view import ReinsuranceView
from gui.widgets.panes import Panes
from gui.widgets.parts import column
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView


class PricesView(ReinsuranceView):
    """A table of the `steps` of each premium, beside their `plot` or, if any have moved, the terms `in_force`."""

    name = "Prices"

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self.steps = SheetView("How the premiums are built up")
        self.in_force = SheetView("Terms in force")
        self.plot = Plot()
        self._panes = Panes()
        self.setLayout(column(self._panes))

    def show_result(self, result: Tower) -> None:
        self.steps.show_sheet(build_up_sheet(result))
        panes: list[tuple[str, QWidget]] = [("Prices", self.steps)]
        if in_force := in_force_sheet(result):
            self.in_force.show_sheet(in_force)
            panes.append(("Terms in force", self.in_force))
        else:
            self.plot.show_chart(build_up_chart(result))
            panes.append(("Plot", self.plot))
        self._panes.offer(panes)
