"""The view of the Tables page that edits the chosen risk's table and shows its results.

It offers to correct the bad rows, and shows each row's part of the loss beside the results that such a table is usually
opened for. The *draft* is the study as typed, which may be invalid, and a *place* is a path of keys into it.
"""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from engine.analyses import reinsurance
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.views import figures_beside_terms, headings_beside_terms
from engine.analyses.tables import ANALYSIS
from engine.analyses.tables.shares import row_shares
from engine.analyses.tables.views import (
    bad_row_sheet,
    poisson_sheet,
    poisson_summary,
    risk_periods,
    row_figures,
)
from engine.core.frozen import FrozenTable
from engine.editing.table_rows import TableRows
from engine.errors import ModelError, Place, place_of
from engine.model.tables import table_key
from engine.model.tables.curve import KIND, ExceedanceCurve
from engine.model.tables.lives import Lives
from engine.model.tables.profile import CURVE, LOSS_RATIO, RiskProfile
from engine.model.tables.table import ModelTable
from engine.model.tables.years import SET, YEAR_COUNT, YearLossTable
from engine.views.sheet import Sheet
from engine.views.wording import counted
from gui.forms.form import Form
from gui.forms.grid import EditGrid
from gui.forms.layers import LayerEditor
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Text, button, card, column, holder, row
from gui.widgets.sheet_table import SheetView

_VISIBLE_LAYERS = 3  # rows of layers under a risk profile; more would take their room from the bands
_GRID_STRETCH = 100  # against 1 for the space under its notes, which so gets only what the grid cannot use
_ON_SETS = "Risks in the same set share their years."
# For each kind of table that has any: the heading, the values that hold for all its rows, and a word of help.
_COMMON_VALUES = {
    RiskProfile.key: ("For all bands", (LOSS_RATIO, CURVE), CURVE.help),
    YearLossTable.key: ("", (YEAR_COUNT, SET), f"Include the years that have no event. {_ON_SETS}"),
    ExceedanceCurve.key: ("", (KIND,), KIND.help),
}


def compute_row_figures(index: int, option: str, calculator: Calculator) -> Sheet:
    """Return each row's expected loss and its share of each layer, for the risk at an index under an option."""
    risk = calculator.contents.risks[index]
    table = ANALYSIS.input_of(risk)
    assert table
    return row_figures(table, row_shares(table, risk, option))


def compute_main_results(kind: str, index: int, option: str, calculator: Calculator) -> Sheet | None:
    """Return the results that a table of this kind is usually opened for.

    For a risk profile these are its layers' figures, or None without layers. For lives they compare the exact model
    with its compound Poisson approximation. For the other kinds they are the return periods.
    """
    if kind == RiskProfile.key:
        programme = reinsurance.ANALYSIS.input_of(calculator.contents.risks[index])
        if programme is None:
            return None
        tower = programme.tower(calculator, index, option)
        return figures_beside_terms(tower, headings_beside_terms([result.layer for result in tower.layers]))
    if kind == Lives.key:
        return poisson_sheet(calculator.gross(index), poisson_summary(calculator, index))
    return risk_periods(calculator, index)


class TableRowsView(QWidget):
    """The editor of the chosen risk's table.

    - `grid` edits the rows, and `beside` shows the results. `bad` takes its place while there are bad rows.
    - `common` has by name the form for each value that holds for all the rows, such as the count of years.
    - `layers` edits the layers that a profile rates. The page places the `buttons` that add and remove a row.
    - `drop` removes the bad rows, and `narrow` lowers standard deviations that are too large to be possible.
    """

    failed = Signal(object)  # an edit could not be made, for the reason in this ModelError

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__()
        self.document = document
        self._figure_headings: list[str] = []
        self.grid = EditGrid(document, runner, "Rows of the table")
        self.grid.ends_at_last_row = True
        self.layers = LayerEditor(document, runner, _VISIBLE_LAYERS)
        self.beside = SheetView("Figures")
        self.bad = SheetView("Bad rows")
        self.summary = Text(role="muted")
        self._notes = Text(role="muted")
        self.drop = button("Remove", self._drop_bad)
        self.narrow = button("Lower", self._lower_sds)
        self.buttons = holder(row(button("Add row", self.add), button("Remove row", self._remove), spacing=6))
        self.common: dict[str, Form] = {}
        self._common_rows: dict[str, QWidget] = {}
        for kind, (heading, parameters, help_text) in _COMMON_VALUES.items():
            forms = {each.name: Form(document, [each], aligned=False) for each in parameters}
            self.common |= forms
            title = Text(heading, "heading", wrap=False)
            self._common_rows[kind] = holder(row(title, *forms.values(), (Text(help_text, "muted"), 1), spacing=12))
        # The card grows upwards with each layer, so its buttons stay still only at its foot.
        layer_buttons = row(self.layers.buttons, (self.layers.grid.note, 1))
        layer_buttons.setAlignment(self.layers.buttons, Qt.AlignmentFlag.AlignBottom)
        self._rating = card(
            Text("Layers to exposure-rate", "heading"), self.layers.grid, self.layers.basis, layer_buttons
        )
        self._beside = card(self.beside, self.bad, self.drop, self.narrow)
        # Every text that changes with an edit stands under the grid, where it can move no field and no cell.
        notes = self.summary, self._notes, self.grid.note
        rows = card(*self._common_rows.values(), (self.grid, _GRID_STRETCH), *notes, STRETCH)
        self.setLayout(column((row((rows, 5), (self._beside, 2), spacing=6), 1), self._rating, spacing=4))
        self.bad.table.clicked.connect(lambda index: self.grid.choose(int(self._rows.table.bad_rows[index.row()])))
        self.grid.removing.connect(self._remove)

    @property
    def kind(self) -> str | None:
        """The study's key for the chosen risk's kind of table, or None if its model is not a table."""
        return table_key(self.document.draft.at(self.document.risk_place))

    @property
    def _rows(self) -> TableRows:
        return TableRows(self.document.draft, self.document.index)

    @property
    def _forms(self) -> list[Form]:
        """The forms for the values that hold for all the rows of this kind of table."""
        _, parameters, _ = _COMMON_VALUES.get(self.kind or "", ("", (), ""))
        return [self.common[parameter.name] for parameter in parameters]

    def forget(self) -> None:
        self._figure_headings = []
        self._notes.say("")

    def widget_for(self, place: Place) -> QWidget:
        """Return the widget that edits a place in the table."""
        if not isinstance(self.document.draft.at(place), tuple):  # one value for all the rows, and not a column
            for form in self._forms:
                if field := form.widget_for(place):
                    return field
        return self.grid.widget_for(place) or self.grid

    def sync(self) -> ModelTable:
        """Bring the view in line with the table in the draft, and return that table."""
        rows = self._rows
        table = rows.table
        is_profile = table.key == RiskProfile.key
        kind_on_show = getattr(self.grid, "rows", rows).place[-1]  # a new grid has no rows yet
        if table.key != kind_on_show:
            self.grid.blank()
            self.beside.table.blank()
            self.forget()
        self.grid.show_rows(rows, self._figure_headings)
        problem = self.document.problem
        in_common_value = problem is not None and len(place_of(problem)) == len(rows.place) + 1
        for form in self._forms:
            form.sync(rows.place, with_error=in_common_value)
        if problem and in_common_value and any(form.widget_for(place_of(problem)) for form in self._forms):
            self.grid.note.say("")  # the field above says it
        for kind, common_row in self._common_rows.items():
            common_row.setVisible(kind == table.key)
        self._rating.setVisible(is_profile)
        self._sync_bad_rows(rows, is_profile)
        self.layers.buttons.setEnabled(not table.faults)
        if is_profile:
            self.layers.sync(headings_beside_terms(self.layers.rows.layers))
            self.layers.grid.setVisible(bool(len(self.layers.rows)))
        return table

    def _sync_bad_rows(self, rows: TableRows, is_profile: bool) -> None:
        """List the bad rows and offer to mend them, unless the fault is in a value that all the rows share."""
        table = rows.table
        only_in_rows = all(isinstance(table.table.get(fault.key), tuple) for fault in table.faults)
        bad = table.bad_rows.size if only_in_rows else 0
        too_wide = len(rows.rows_with_too_large_sd)
        self.drop.setText(localised(f"Remove the {bad:,} bad rows") if bad > 1 else "Remove the bad row")
        self.narrow.setText(localised(f"Lower {counted(too_wide, 'SD')} to the largest possible"))
        self.drop.setVisible(0 < bad < len(rows))
        self.narrow.setVisible(too_wide > 0)
        self._beside.setVisible(bad > 0 or not is_profile)
        self.bad.setVisible(bad > 0)
        self.beside.setVisible(not bad)
        if bad:
            self.bad.show_sheet(bad_row_sheet(table))

    def show_row_figures(self, figures: Sheet) -> None:
        self._figure_headings = list(figures.headings)
        self.sync()
        self.grid.show_figures(figures)
        self._notes.say(" ".join(figures.notes))

    def show_main_results(self, sheet: Sheet | None) -> None:
        """Show the main results: beside the rows, or for a risk profile in its grid of layers."""
        if self.kind != RiskProfile.key and sheet:
            self.beside.show_sheet(sheet)
        elif sheet and len(sheet.rows) == self.layers.grid.count:
            self.layers.grid.show_figures(sheet)

    def _edit(self, change: Callable[[TableRows], FrozenTable]) -> None:
        """Apply a change to the table's rows, or show why it cannot be made."""
        self.document.entry_wanted.emit()
        try:
            self.document.replace(change(self._rows))
        except ModelError as error:
            self.failed.emit(error)
        self.grid.leaving = ()

    def add(self) -> None:
        self._edit(TableRows.with_new_row)
        self.grid.choose(self.grid.count - 1, 1)
        self.grid.setFocus()

    def _remove(self) -> None:
        self.grid.leaving = self.grid.highlighted
        self._edit(lambda rows: rows.without(self.grid.leaving))

    def _drop_bad(self) -> None:
        self.grid.leaving = self._rows.table.bad_rows.tolist()
        self._edit(TableRows.without_bad_rows)

    def _lower_sds(self) -> None:
        self._edit(TableRows.with_largest_sds)
