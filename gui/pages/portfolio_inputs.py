"""The base class of the Portfolio page's views, and the two in which the user enters the risks and their covers.

The page calls a view's `sync` after every edit while that view is on show. The *draft* is the study as entered, which
may be invalid, and a *place* is a path of keys into it.
"""

from __future__ import annotations

from functools import partial

from PySide6.QtWidgets import QWidget

from engine.analyses.reinsurance.views import headings_beside_terms
from engine.editing.risk_rows import RiskRows
from engine.errors import Place
from engine.views.answer import HEADLINE_ROWS
from gui.forms import risks
from gui.forms.cover_risks import MOST_BOXES, CoverRisks
from gui.forms.grid import EditGrid
from gui.forms.layers import LayerEditor
from gui.forms.pasting_guide import PastingGuide
from gui.forms.row_grid import RowGrid
from gui.state.document import Document, Focus
from gui.state.jobs import Runner
from gui.widgets.glossary import Glossary
from gui.widgets.parts import STRETCH, Text, button, card, column, holder, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

GRID_STRETCH = 100  # the weight of a grid in sharing out the height, beside 1 for the empty space under it
_FEW_RISKS = 7  # up to so many rows of the grid of risks are all in view; more scroll, and take all the height
_VISIBLE_COVERS = 4  # more would leave no room for the plot under them
# The letters that the note under the risks has room for. The account of a paste is long: it lists all that was assumed.
_NOTE_ROOM_UNDER_FEW = 500
_NOTE_ROOM_UNDER_MANY = 250
_ONE_RISK = "A portfolio needs two or more risks. Press Add risk, or paste several from a spreadsheet."
_NEW_SCENARIO = (
    "Enter the expert's percentiles under Severity, on the left. Then set the mean count under Frequency, which starts "
    "at one loss a year."
)
_NO_COVERS = (
    "There are no covers yet. A cover is reinsurance of several risks together: all of them, or those that you tick. "
    "Add one with the buttons above. To reinsure a single risk, use the Reinsurance page."
)
_KINDS_OF_COVER = (
    (
        "Per-claim cover",
        "Pays the part of each claim that is above its attachment, up to its limit. The risks share its "
        "reinstatements.",
    ),
    (
        "Stop-loss",
        "Pays the part of the risks' total for the year that is above its deductible, up to its limit. The total is "
        "net of their other reinsurance.",
    ),
    ("Quota share", "Pays a fixed share of the risks' total for the year, net of their other reinsurance."),
)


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
            grid.note.say("Copied the table, with its headings. You can paste it into a spreadsheet.", "muted")

    def paste(self, grid: EditGrid) -> None:
        grid.setFocus()  # or the arrow keys would go on to the widget beside the button
        grid.paste()


class RisksView(PortfolioView):
    """The `grid` of all the risks' parameters, between its buttons and a `guide` to pasting them."""

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__(document)
        self.grid = EditGrid(document, runner, "Risks", _FEW_RISKS)
        self._new_scenario: tuple[Focus, object] | None = None  # with its first frequency, until that is changed
        self._one_risk = Text(_ONE_RISK, "muted")
        buttons = [button(text, partial(action, document, self)) for text, action in risks.ACTIONS.items()]
        buttons += [
            button("Copy table", partial(self.copy, self.grid)),
            button("Paste", partial(self.paste, self.grid)),
        ]
        self._card = card((self.grid, 1), self._one_risk)
        self.guide = PastingGuide()
        self._column = column(
            row(*buttons, STRETCH, spacing=6), self._card, self.grid.note, self.guide, STRETCH, spacing=6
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
        self.grid.limit_rows(_FEW_RISKS if count <= _FEW_RISKS else 0)
        self.grid.note.room = _NOTE_ROOM_UNDER_FEW if count <= _FEW_RISKS else _NOTE_ROOM_UNDER_MANY
        self.grid.choose(self.document.index)
        self._column.setStretchFactor(self._card, GRID_STRETCH if count > _FEW_RISKS else 0)
        self._one_risk.setVisible(count == 1)
        self.guide.follow(count == 1)  # a portfolio usually starts with a paste
        if self._new_scenario != self._chosen_frequency:
            self._new_scenario = None
            if self.grid.note.text() == _NEW_SCENARIO:
                self.grid.note.say("")
        elif not self.grid.note.text():
            self.grid.note.say(_NEW_SCENARIO, "warning")

    def _show_scenario(self, place: Place) -> None:
        """Point out what to fill in for a scenario (a risk stated by an expert's percentiles) that was just added."""
        if place[-1] == "percentiles":
            self._new_scenario = self._chosen_frequency
            self.grid.note.say(_NEW_SCENARIO, "warning")

    @property
    def _chosen_frequency(self) -> tuple[Focus, object]:
        """The chosen risk, and its frequency as entered."""
        return self.document.focus, self.document.draft.at((*self.document.risk_place, "frequency"))


class CoversView(PortfolioView):
    """The `editor` of the covers, over boxes for the chosen one's `risks`.

    The page fills the table of the covers' `effect` on the total, and the plot of the chosen one's `recoveries`.
    """

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__(document)
        self.editor = LayerEditor(document, runner, _VISIBLE_COVERS, of_total=True)
        grid = self.editor.grid
        self.risks = CoverRisks(document, grid)
        self.effect = SheetView("What the covers do", HEADLINE_ROWS)
        self.recoveries = Plot()
        self._guide = Glossary(_NO_COVERS, _KINDS_OF_COVER)
        self._results = holder(row((card(self.effect), 2), (card(self.recoveries), 3), spacing=6))
        terms = card(self._guide, grid, grid.note, self.risks, spacing=3)
        buttons = row(self.editor.buttons, STRETCH)
        self.setLayout(column(buttons, terms, (self._results, GRID_STRETCH), STRETCH, spacing=6))

    @property
    def figure_headings(self) -> tuple[str, ...]:
        rows = self.editor.rows
        return headings_beside_terms(rows.layers, bool(rows.premium_sharers))

    def sync(self) -> None:
        self.editor.sync(self.figure_headings)
        has_covers = bool(self.editor.grid.count)
        self._guide.setVisible(not has_covers)
        self.editor.grid.setVisible(has_covers)
        self._results.setVisible(has_covers)
        self.risks.setVisible(has_covers and 1 < len(self.document.draft["risk"]) <= MOST_BOXES)
        self.risks.sync()
