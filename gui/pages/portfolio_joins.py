"""The Portfolio page's offer to a study from format 1, whose gross, ceded and net totals are of different years.

Such a study has `joins = "each"`. One line at the foot of the page says so, and leads to a view that shows what the
change to `joins = "gross"` would do, with a button that makes it.
"""

from __future__ import annotations

from engine.analyses.portfolio.joins import GROSS, JOINS_PLACE
from gui.pages.portfolio_inputs import PortfolioView
from gui.state.document import Document
from gui.widgets.parts import STRETCH, Text, button, card, column, row
from gui.widgets.sheet_table import SheetView

DIFFERENT_YEARS = "In this study the gross, ceded and net totals are of different years."
_EXPLANATION = (
    "This study keeps the figures of Tailsum's first format. There the dependence joins the risks' gross losses, their "
    "recoveries and their nets each by their own ranks, so the three totals are of different years. New studies rank "
    "each risk's years by their gross loss, and take its recoveries and its net from that same year. A premium, or a "
    "cover of some of the risks or of their claims, needs that."
)


class SameYearsView(PortfolioView):
    """An explanation, the button that takes the `change`, and a table of the `figures` both ways."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.figures = SheetView("What the change does")
        self.change = button("Use the same years", self._change, primary=True, tip="This can be undone.")
        offer = column(Text(_EXPLANATION), row(self.change, STRETCH), STRETCH, spacing=10)
        self.setLayout(row((card(offer), 2), (card(self.figures), 3), spacing=6))

    def _change(self) -> None:
        self.document.edit(JOINS_PLACE, GROSS)
