"""The three views of the Portfolio page that are about the dependence between the risks.

The user enters the dependence in the first. The second shows what it does to the total, and the third what it means
for a pair of risks. The *draft* is the study as entered, which may be invalid, and a *place* is a path of keys into it.
"""

from __future__ import annotations

from functools import partial

from PySide6.QtWidgets import QWidget

from engine.analyses.portfolio.dependence import KINDS, MEANINGS
from engine.analyses.portfolio.factor_rows import FactorRows
from engine.analyses.portfolio.rows import MOST_EDITED, CorrelationRows
from engine.analyses.portfolio.write_up import set_words
from engine.editing.risks import risk_names
from engine.errors import Place
from engine.views.answer import HEADLINE_ROWS
from gui.forms.dependence import DependenceChooser
from gui.forms.factors import FactorEditor
from gui.forms.grid import EditGrid
from gui.forms.risk_pair import RiskPair
from gui.forms.row_grid import RowGrid
from gui.pages.portfolio_inputs import GRID_STRETCH, PortfolioView
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.widgets.glossary import Glossary
from gui.widgets.parts import STRETCH, SidePanel, Text, button, card, column, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

_ON_MATRIX = "Enter a correlation in either half of the matrix, and the other half follows."
_ON_FACTORS = (
    "A factor's CV is its standard deviation, since its mean is 1. To give each risk a different weight on a factor, "
    "use that factor's column in the Risks view."
)


class DependenceView(PortfolioView):
    """The `chooser` of the kind of dependence, beside a grid of its correlations (`matrix`) or of its `factors`.

    A kind that has neither stands beside a guide to all the kinds.
    """

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__(document)
        self.chooser = DependenceChooser(document, runner)
        self.matrix = EditGrid(document, runner, "Correlations")
        self.factor_editor = FactorEditor(document, runner)
        self.factors = self.factor_editor.grid
        self.on_sets = Text(role="muted")
        self.matrix.ends_at_last_row = self.factors.ends_at_last_row = True
        copy = button("Copy table", partial(self.copy, self.matrix))
        paste = button("Paste", partial(self.paste, self.matrix))
        self._matrix_card = card(
            row(Text("Correlation matrix", "heading", wrap=False), copy, paste, self.chooser.repair, STRETCH),
            Text(_ON_MATRIX, "muted"),
            (self.matrix, GRID_STRETCH),
            self.matrix.note,
            STRETCH,
        )
        self._factor_card = card(
            row(Text("Shared factors", "heading", wrap=False), self.factor_editor.buttons, STRETCH),
            Text(_ON_FACTORS, "muted"),
            (self.factors, GRID_STRETCH),
            self.factors.note,
            STRETCH,
        )
        kinds = [(KINDS[kind], meaning) for kind, meaning in MEANINGS.items()]
        self._guide_card = card((Glossary("What each kind of dependence assumes", kinds), 1))
        cards = self._matrix_card, self._factor_card, self._guide_card
        self.setLayout(row(SidePanel(card(self.chooser, self.on_sets)), *((each, 1) for each in cards), spacing=6))
        self.matrix.chosen.connect(partial(self.select_from, self.matrix))

    @property
    def grid_of_risks(self) -> RowGrid | None:
        return self.matrix if self._has_matrix else None

    @property
    def _has_matrix(self) -> bool:
        draft = self.document.draft
        return draft.at(CorrelationRows.place) is not None and 1 < len(draft["risk"]) <= MOST_EDITED

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the widget that edits a place in the study, or None if that is one of a form's fields."""
        if place[:1] == FactorRows.place:
            return self.factors.widget_for(place) or self.chooser.box
        in_matrix = self._has_matrix and len(place) > len(CorrelationRows.place)
        return (self.matrix.widget_for(place) if in_matrix else None) or self.chooser.widget_for(place)

    def sync(self) -> None:
        draft = self.document.draft
        has_factors = self.chooser.kind == "factors"
        has_matrix = self._has_matrix
        has_grid = has_matrix or has_factors
        self.chooser.sync(explains_kind=has_grid)
        if has_matrix:
            self.matrix.show_rows(CorrelationRows(draft, risk_names(draft)))
            self.matrix.choose(self.document.index)
            if self.chooser.matrix_note:
                self.matrix.note.say(*self.chooser.matrix_note)
        if has_factors:
            self.factor_editor.sync()
        self._matrix_card.setVisible(has_matrix)
        self._factor_card.setVisible(has_factors and not has_matrix)
        self._guide_card.setVisible(not has_grid)
        self.on_sets.say(" ".join(set_words(self.document.contents)))


class DiversificationView(PortfolioView):
    """The diversification `benefit`, and the total beside the independent and the comonotonic ones.

    `extremes` is the table of those totals, and `tails` their plot. The page fills all three.
    """

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.benefit = SheetView("Diversification", HEADLINE_ROWS)
        self.extremes = SheetView("By dependence")
        self.tails = Plot()
        tables = column(card(self.benefit), (card(self.extremes), 1), spacing=6)
        self.setLayout(row((tables, 1), (card(self.tails), 1), spacing=6))


class PairsView(PortfolioView):
    """How the risks move together: a `pair` of them under a copula, or the correlations `implied` by factors or sets.

    The pair fills itself, and the page fills the other.
    """

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__(document)
        self.pair = RiskPair(document, runner)
        self.implied = SheetView("Implied correlations")
        self._pair_cards = card(self.pair), card(self.pair.ranks)
        self._implied_card = card(self.implied)
        table, scatter = self._pair_cards
        self.setLayout(row((table, 2), (scatter, 3), (self._implied_card, 1), spacing=6))

    def sync(self) -> None:
        self.pair.sync()
        for each in self._pair_cards:
            each.setVisible(self.pair.applies)
        self._implied_card.setVisible(not self.pair.applies)

    def follow_cursor(self, matrix: RowGrid) -> None:
        """Turn to the pair of risks whose correlation the cursor of this grid is on."""
        match matrix.keys:
            case (int(other),) if other != matrix.current:
                self.pair.choose((matrix.current, other))
