"""The three views of the Portfolio page in which the user types: the risks, their dependence, and covers on the total.

The page calls a view's `sync` after every edit while that view is on show. The *draft* is the study as typed, which may
be invalid, and a *place* is a path of keys into it.
"""

from __future__ import annotations

from functools import partial

from PySide6.QtWidgets import QWidget

from engine.analyses.portfolio.factor_rows import FactorRows
from engine.analyses.portfolio.rows import MOST_EDITED, CorrelationRows
from engine.analyses.portfolio.write_up import set_words
from engine.analyses.reinsurance.views import headings_beside_terms
from engine.editing.risk_rows import RiskRows
from engine.editing.risks import risk_names
from engine.errors import Place
from engine.model.tables.sets import shared_sets
from gui.forms import risks
from gui.forms.cover_risks import MOST_BOXES, CoverRisks
from gui.forms.dependence import DependenceChooser
from gui.forms.factors import FactorEditor
from gui.forms.grid import EditGrid
from gui.forms.layers import LayerEditor
from gui.forms.pasting_guide import PastingGuide
from gui.forms.risk_pair import RiskPair
from gui.forms.row_grid import RowGrid
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, Text, button, card, column, holder, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

FEW_RISKS = 7  # up to so many rows of a grid are all in view; more scroll, and share the height with what is below
_ONE_RISK = "A portfolio needs two or more risks. Add one, or paste them from a spreadsheet with their headings."
_ON_FACTORS = "A factor is drawn once a year, with mean 1. To weight risks one by one, use its column under Risks."
_ON_COVERS = (
    "A cover takes all the risks, or those that you choose. A per-claim cover takes each of their claims as one of "
    "their own layers would, and its reinstatements are shared. A stop-loss or a quota share takes the sum of what "
    "their other reinsurance leaves for the year. One risk's own layers are on the Reinsurance page."
)
_LONG_GRID_STRETCH = 100  # the weight of a grid of many rows in sharing out the height, beside 1 for empty space
_LEAST_PLOT_WIDTH = 36  # letters; a narrower plot has no room for a scale, and goes under a tab
_PANES_STRETCH = 100  # the weight of the tables and plots under it


class PortfolioView(QWidget):
    """One tab of the Portfolio page."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document

    @property
    def grid_of_risks(self) -> RowGrid | None:
        """The grid on show that has a row for each risk, if there is one. Its selection is the window's."""
        return None

    def sync(self) -> None:
        """Bring the view in line with the draft."""

    def select_from(self, grid: RowGrid) -> None:
        """Make the rows that are selected in a grid the window's selection of risks."""
        self.document.order = grid.order
        self.document.select(grid.current, grid.highlighted)

    def copy(self, grid: EditGrid) -> None:
        grid.copy(whole=True)
        if not self.document.problem:
            grid.note.say("Copied, with its headings.", "muted")

    def paste(self, grid: EditGrid) -> None:
        grid.setFocus()  # or the arrow keys would go on to the widget beside the button
        grid.paste()


class RisksView(PortfolioView):
    """The `grid` of all the risks' parameters, between its buttons and a `guide` to pasting them."""

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__(document)
        self.grid = EditGrid(document, runner, "Risks", FEW_RISKS)
        self._one_risk = Text(_ONE_RISK, "muted")
        buttons = [button(text, partial(action, document, self)) for text, action in risks.ACTIONS.items()]
        buttons += [
            button("Copy table", partial(self.copy, self.grid)),
            button("Paste", partial(self.paste, self.grid)),
        ]
        self._card = card((self.grid, 1), self.grid.note, spacing=3)
        self.guide = PastingGuide()
        self._column = column(
            row(*buttons, STRETCH, spacing=6), self._card, self._one_risk, self.guide, STRETCH, spacing=6
        )
        self.setLayout(self._column)
        self.grid.chosen.connect(partial(self.select_from, self.grid))
        self.grid.removing.connect(partial(risks.remove, document, self))
        self.grid.paste_refused.connect(partial(self.guide.button.setChecked, True))
        document.form_wanted.connect(self._show_scenario)

    @property
    def grid_of_risks(self) -> RowGrid:
        return self.grid

    def sync(self) -> None:
        count = len(self.document.draft["risk"])
        self.grid.show_rows(RiskRows(self.document.draft, self.grid.keys, self.document.untouched))
        self.grid.limit_rows(FEW_RISKS if count <= FEW_RISKS else 0)
        self.grid.choose(self.document.index)
        self._column.setStretchFactor(self._card, _LONG_GRID_STRETCH if count > FEW_RISKS else 0)
        self._one_risk.setVisible(count == 1)

    def _show_scenario(self) -> None:
        """Point out what to fill in for a scenario (a risk stated by an expert's percentiles) that was just added."""
        self.grid.show_end()  # where its column is
        self.grid.note.say(
            "The scenario starts at one loss a year. Set its mean count too, under Frequency.", "warning"
        )


class DependenceView(PortfolioView):
    """The kind of dependence, over a grid of its correlations (`matrix`) or of its `factors`, over what it does.

    `extremes` and `tails` are the table and the plot of the total beside the independent and the comonotonic ones.
    `implied` has the correlations that shared factors or years imply. The page fills those three. `pair` shows what a
    copula means for two risks, and fills itself.
    """

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__(document)
        self.chooser = DependenceChooser(document, runner)
        self.matrix = EditGrid(document, runner, "Correlations", FEW_RISKS)
        self.factor_editor = FactorEditor(document, runner, FEW_RISKS)
        self.factors = self.factor_editor.grid
        self.pair = RiskPair(document, runner)
        self.extremes = SheetView("By dependence")
        self.implied = SheetView("Implied correlations")
        self.tails = Plot()
        self.panes = Panes(("Bad years", self.pair), ("Ranks", self.pair.ranks))
        self.panes.plot_width = _LEAST_PLOT_WIDTH
        self._on_factors = Text(_ON_FACTORS, "muted")
        self.on_sets = Text(role="muted")
        copy = button("Copy table", partial(self.copy, self.matrix))
        self._matrix_buttons = holder(row(copy, button("Paste", partial(self.paste, self.matrix)), spacing=6))
        self._card = card(
            (self.matrix, 1), self.factors, self.matrix.note, self.factors.note, self._on_factors, spacing=3
        )
        self._column = column(
            row(self.chooser, self._matrix_buttons, self.factor_editor.buttons, STRETCH, spacing=6),
            self.chooser.details,
            self.on_sets,
            self._card,
            self.chooser.offer,
            (self.panes, _PANES_STRETCH),
            STRETCH,
            spacing=6,
        )
        self.setLayout(self._column)
        self.matrix.chosen.connect(partial(self.select_from, self.matrix))
        self.matrix.chosen.connect(self._follow_matrix)

    @property
    def grid_of_risks(self) -> RowGrid | None:
        return self.matrix if self._has_matrix else None

    @property
    def _has_matrix(self) -> bool:
        draft = self.document.draft
        return draft.at(CorrelationRows.place) is not None and 1 < len(draft["risk"]) <= MOST_EDITED

    @property
    def _has_sets(self) -> bool:
        """Whether some risks of the last valid study are year loss tables that share their years."""
        return bool(shared_sets(self.document.contents.table["risk"]))

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the widget that edits a place in the study, or None if that is one of a form's fields."""
        if place[:1] == FactorRows.place:
            return self.factors.widget_for(place) or self.chooser.box
        in_matrix = self._has_matrix and len(place) > len(CorrelationRows.place)
        return (self.matrix.widget_for(place) if in_matrix else None) or self.chooser.widget_for(place)

    def sync(self) -> None:
        names = risk_names(self.document.draft)
        has_factors = self.chooser.kind == "factors"
        has_matrix = self._has_matrix
        self.chooser.sync()
        if has_matrix:
            self.matrix.show_rows(CorrelationRows(self.document.draft, names))
            self.matrix.limit_rows(FEW_RISKS if len(names) <= FEW_RISKS else 0)
            self.matrix.choose(self.document.index)
        else:
            self.matrix.note.say("")
        if has_factors:
            self.factor_editor.sync()
        else:
            self.factors.note.say("")
        for widget in (self.matrix, self._matrix_buttons):
            widget.setVisible(has_matrix)
        for widget in (self.factors, self.factor_editor.buttons, self._on_factors):
            widget.setVisible(has_factors)
        self._card.setVisible(has_matrix or has_factors)
        self._column.setStretchFactor(self._card, _LONG_GRID_STRETCH if has_matrix and len(names) > FEW_RISKS else 0)
        self.on_sets.say(" ".join(set_words(self.document.contents)))
        self.pair.sync()
        self.panes.setVisible(len(names) > 1)
        self.panes.offer(self._panes(has_factors))

    def _follow_matrix(self) -> None:
        """Show the pair of risks whose correlation the cursor is on."""
        match self.matrix.keys:
            case (int(other),) if other != self.matrix.current:
                self.pair.choose((self.matrix.current, other))

    def _panes(self, has_factors: bool) -> list[tuple[str, QWidget]]:
        """Return the tables and plots that show what the dependence does."""
        panes: list[tuple[str, QWidget]] = []
        if self.pair.applies:
            panes += [("Bad years", self.pair), ("Ranks", self.pair.ranks)]
        if self.document.question.levels:
            panes.append(("By dependence", self.extremes))
        if has_factors or self._has_sets:
            panes.append(("Correlations", self.implied))
        return [*panes, ("Tail", self.tails)]


class CoversView(PortfolioView):
    """The `editor` of the layers on the total, with their prices beside their terms, over the chosen one's `risks`."""

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__(document)
        self.editor = LayerEditor(document, runner, FEW_RISKS, of_total=True)
        grid = self.editor.grid
        self.risks = CoverRisks(document, grid)
        self._grid_card = card(grid, spacing=3)
        self._risks_card = card(self.risks)
        parts = self._grid_card, self._risks_card, grid.note, Text(_ON_COVERS, "muted")
        self.setLayout(column(row(self.editor.buttons, STRETCH), *parts, STRETCH, spacing=6))

    @property
    def figure_headings(self) -> tuple[str, ...]:
        rows = self.editor.rows
        return headings_beside_terms(rows.layers, bool(rows.premium_sharers))

    def sync(self) -> None:
        self.editor.sync(self.figure_headings)
        has_covers = bool(self.editor.grid.count)
        self._grid_card.setVisible(has_covers)
        self._risks_card.setVisible(has_covers and 1 < len(self.document.draft["risk"]) <= MOST_BOXES)
        self.risks.sync()
