"""The Prices view of the Reinsurance page, which shows how each layer's price is built up from its expected loss."""

from __future__ import annotations

from PySide6.QtWidgets import QWidget

from engine.analyses.reinsurance.index_clause import INDEX_CLAUSE
from engine.analyses.reinsurance.price_views import build_up_sheet, in_force_sheet
from engine.analyses.reinsurance.quote import BROKERAGE, RATE
from engine.analyses.reinsurance.tower import Tower
from gui.pages.page import Page
from gui.pages.reinsurance_view import ReinsuranceView, layer_tables
from gui.state.document import Document
from gui.widgets.panes import Panes
from gui.widgets.parts import column
from gui.widgets.sheet_table import SheetView

# Without one of these keys or claim expenses, the table of the layers says all that there is to say of their prices.
_FURTHER_TERMS = (BROKERAGE.name, RATE.name, INDEX_CLAUSE, "commission")


class PricesView(ReinsuranceView):
    """A table of the `steps` of each price and, if any differ from those stated, one of the terms `in_force`."""

    name = "Prices"

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self.steps = SheetView("How the prices are built up")
        self.in_force = SheetView("Terms in force")
        self._panes = Panes()
        self.setLayout(column(self._panes))

    @staticmethod
    def is_offered(document: Document) -> bool:
        has_expenses = bool(document.draft.at((*document.risk_place, "policy", "alae")))
        return any(has_expenses or any(key in table for key in _FURTHER_TERMS) for table in layer_tables(document))

    def show_result(self, result: Tower) -> None:
        self.steps.show_sheet(build_up_sheet(result))
        panes: list[tuple[str, QWidget]] = [("Prices", self.steps)]
        if in_force := in_force_sheet(result):
            self.in_force.show_sheet(in_force)
            panes.append(("Terms in force", self.in_force))
        self._panes.offer(panes)
