"""The Risk transfer view of the Reinsurance page, which sets each layer against the two customary tests."""

from __future__ import annotations

from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.transfer_views import transfer_charts, transfer_sheet
from engine.views.sheet import Sheet
from gui.pages.page import Page
from gui.pages.reinsurance_view import VISIBLE_LAYERS, ReinsuranceView
from gui.widgets.panes import Panes
from gui.widgets.parts import card, column
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView


class TransferView(ReinsuranceView):
    """A table of the `tests`, above one of the `plots` for each."""

    name = "Risk transfer"

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self.tests = SheetView("Risk transfer", VISIBLE_LAYERS, titled=False)
        self.plots = Plot(), Plot()
        panes = Panes(*zip(("ERD", "10-10"), self.plots, strict=True))
        self.setLayout(column(card(self.tests), (panes, 1), spacing=5))

    @staticmethod
    def compute(index: int, option: str, calculator: Calculator) -> tuple[Tower, Sheet]:
        tower = ReinsuranceView.compute(index, option, calculator)
        return tower, transfer_sheet(tower)

    def headline(self, result: tuple[Tower, Sheet]) -> Tower:
        return result[0]

    def show_result(self, result: tuple[Tower, Sheet]) -> None:
        tower, sheet = result
        self.tests.show_sheet(sheet)
        self.page.draw(self.plots, lambda: transfer_charts(tower))
