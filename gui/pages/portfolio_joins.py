"""The Portfolio page's offer to a study from format 1, whose gross, ceded and net totals are of different years.

Such a study has `joins = "each"`. One line at the top of the page says so, and leads to a view that shows what the
change to `joins = "gross"` would do, with a button that makes it.
"""

from __future__ import annotations

from engine.analyses.portfolio.joins import GROSS, JOINS_PLACE
from gui.pages.portfolio_inputs import PortfolioView
from gui.state.document import Document
from gui.widgets.parts import STRETCH, Text, button, card, column, row
from gui.widgets.sheet_table import SheetView

DIFFERENT_YEARS = "This study is in an older format, in which gross less ceded need not equal net."
_EXPLANATION = (
    "This study was saved by an earlier Tailsum, and still gives the same figures as it did then. That version applied "
    "the dependence three times over: to the risks' gross losses, to their recoveries and to their net losses. So its "
    "gross, ceded and net totals do not describe the same years.\n\n"
    "New studies apply the dependence to the gross losses only, and take each risk's recoveries and net loss from the "
    "same year. You need to make that change before you can enter a premium, a per-claim cover, or a cover of only "
    "some of the risks."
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
