"""The Return periods view of the Reinsurance page: the year's total and its largest claim, gross and net."""

from __future__ import annotations

from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.periods import Periods, period_chart, period_sheet, return_periods
from engine.analyses.reinsurance.tower import Tower
from gui.pages.page import Page
from gui.pages.reinsurance_view import ReinsuranceView
from gui.widgets.panes import Panes
from gui.widgets.parts import column
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView


class PeriodsView(ReinsuranceView):
    """A table of the `figures` at each return period, beside their `curves`. It needs no layers."""

    name = "Return periods"
    shows_prices = False

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self.figures = SheetView("Return periods")
        self.curves = Plot()
        self.setLayout(column(Panes(("Table", self.figures), ("Curves", self.curves))))

    @staticmethod
    def compute(index: int, option: str, calculator: Calculator) -> tuple[Tower, Periods]:
        tower = ReinsuranceView.compute(index, option, calculator)
        return tower, return_periods(tower)

    @property
    def has_content(self) -> bool:
        return True

    def headline(self, result: tuple[Tower, Periods]) -> Tower:
        return result[0]

    def show_result(self, result: tuple[Tower, Periods]) -> None:
        tower, periods = result
        self.figures.show_sheet(period_sheet(periods))
        self.page.draw([self.curves], lambda: [period_chart(tower)])
