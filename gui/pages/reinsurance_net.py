"""The Gross and net view of the Reinsurance page, which shows how far the layers lower a risk's loss in bad years."""

from __future__ import annotations

from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import gross_and_net_sheet, sides
from engine.views.distribution import tail_chart
from gui.pages.page import Page
from gui.pages.reinsurance_view import ReinsuranceView
from gui.widgets.panes import Panes
from gui.widgets.parts import column
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView


class NetView(ReinsuranceView):
    """A table of the `figures` of the gross, ceded and net losses, beside a plot of their `tails`."""

    name = "Gross and net"
    shows_prices = False

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self.figures = SheetView("Gross, ceded and net")
        self.tails = Plot()
        self.setLayout(column(Panes(("Table", self.figures), ("Tails", self.tails))))

    def show_result(self, result: Tower) -> None:
        self.figures.show_sheet(gross_and_net_sheet(result))
        self.page.draw([self.tails], lambda: [tail_chart(sides(result))])

    def show_intervals(self, tower: Tower) -> None:
        self.figures.show_sheet(gross_and_net_sheet(tower))
