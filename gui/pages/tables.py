"""The Tables page, for a risk whose model is a table in place of a frequency and a severity.

There are three kinds of table: an event loss table, a risk profile of bands to be exposure-rated, and a list of lives
or loans. The File view shows how a file or pasted cells were read. The Rows view edits the table, offers to mend its
bad rows, and shows each row's part of the loss beside the results that such a table is usually opened for.

The *draft* is the study as typed, which may be invalid, and a *place* is a path of keys into it.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QMenu, QPushButton, QStackedWidget, QWidget

from engine.analyses import reinsurance
from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.views import STOP_LOSS_HEADINGS, stop_loss_sheet
from engine.analyses.tables import ANALYSIS
from engine.analyses.tables.shares import row_shares
from engine.analyses.tables.views import (
    bad_row_sheet,
    description,
    poisson_sheet,
    poisson_summary,
    risk_periods,
    row_figures,
)
from engine.core.frozen import FrozenTable
from engine.editing.table_rows import TableRows, example_table, study_of, with_table, with_table_as_new_risk
from engine.errors import ModelError, Place, place_of
from engine.model.tables import TABLES, table_key
from engine.model.tables.lives import Lives
from engine.model.tables.profile import CURVE, LOSS_RATIO, RiskProfile
from engine.model.tables.table import SOURCE, ModelTable
from engine.views.sheet import Sheet
from gui.forms.form import Form
from gui.forms.grid import EditGrid
from gui.forms.layers import LayerEditor
from gui.forms.table_importer import TableImporter
from gui.pages.page import Context, Page
from gui.widgets.choosers import TABLE_FILES, choose_source
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, TabBar, Text, button, card, column, holder, row
from gui.widgets.sheet_table import SheetView

_FILE = "File"
_ROWS = "Rows"
_VIEWS = (_FILE, _ROWS)
_VISIBLE_LAYERS = 3  # rows of layers under a risk profile; more would take their room from the bands
_LONGEST_NAME = 30  # letters of a risk's name that are quoted in the row of buttons
_INVITATION = """\
A risk's model can be a table, in place of a frequency and a severity. Drop a file here (CSV, text or a workbook), \
or paste cells with their headings. File > Examples has one of each.

Event loss table: a rate and a mean loss for each event; with secondary uncertainty, also an sd and an exposure.
Risk profile: a size and a premium for each band, to be exposure-rated with a loss ratio and a Swiss Re curve.
Lives or loans: an amount and a probability for each, and a count if a row stands for several."""


def _compute_row_figures(index: int, option: str, calculator: Calculator) -> Sheet:
    """Return each row's expected loss and its share of each layer, for the risk at an index under an option."""
    risk = calculator.contents.risks[index]
    table = ANALYSIS.input_of(risk)
    assert table
    return row_figures(table, row_shares(table, risk, option))


def _compute_main_results(kind: str, index: int, option: str, calculator: Calculator) -> Sheet | None:
    """Return the results that a table of this kind is usually opened for.

    For a risk profile these are its layers' figures, or None without layers. For lives they compare the exact model
    with its compound Poisson approximation. For events they are the return periods.
    """
    if kind == RiskProfile.key:
        programme = reinsurance.ANALYSIS.input_of(calculator.contents.risks[index])
        return stop_loss_sheet(programme.tower(calculator, index, option)) if programme else None
    if kind == Lives.key:
        return poisson_sheet(calculator.gross(index), poisson_summary(calculator, index))
    return risk_periods(calculator, index)


class TablesPage(Page):
    """The importer and the editor of the chosen risk's table, with its results.

    - `grid` edits the rows, and `beside` shows the results. `bad` takes its place while there are bad rows.
    - `common` are the forms for a profile's loss ratio and exposure curve, and `layers` edits the layers to be rated.
    - `new` starts a table by hand. `apart` keeps both an imported table and the model that it replaced.
    - `drop` removes the bad rows, and `narrow` lowers standard deviations that are too large to be possible.
    """

    topic = "tables"
    least_width = 120

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        document = self.document
        self._figure_headings: list[str] = []
        self._replaced_risk: FrozenTable | None = None  # the risk as it was before this file
        self._imported: FrozenTable | None = None  # the table as it was last read from this file
        self.importer = TableImporter(self.runner)
        self.grid = EditGrid(document, self.runner, "Rows of the table")
        self.layers = LayerEditor(document, self.runner, _VISIBLE_LAYERS)
        self.beside = SheetView("Figures")
        self.summary = Text(role="muted")
        self._notes = Text(role="muted")
        self.common = [Form(document, [each], aligned=False) for each in (LOSS_RATIO, CURVE)]
        self.new = QPushButton("Type one")
        self.new.setMenu(menu := QMenu(self.new))
        for key, kind in TABLES.items():
            menu.addAction(kind.label, partial(self._type_one, key))
        self.apart = button(
            "Keep both", self._keep_both, tip="Brings the earlier model back, and makes this table a new risk."
        )
        self._replacing = Text(role="muted", wrap=False)
        self.drop = button("Remove", self._drop_bad)
        self.narrow = button("Lower", self._lower_sds)
        self._row_buttons = holder(row(button("Add row", self._add), button("Remove row", self._remove), spacing=6))
        self._common = holder(
            row(Text("For all bands", "heading", wrap=False), *self.common, (Text(CURVE.help, "muted"), 1), spacing=12)
        )
        self._rating = card(row(self.layers.buttons, (self.layers.grid.note, 1), STRETCH), self.layers.grid)
        self.bad = SheetView("Bad rows")
        self._beside = card(self.beside, self.bad)
        rows = card(self._common, row(self.drop, self.narrow, (self.grid.note, 1)), (self.grid, 1), self._notes)
        self.views = TabBar(_VIEWS)
        self._stack = QStackedWidget()
        self._stack.addWidget(card(self.importer))
        self._stack.addWidget(
            holder(column(self.summary, (row((rows, 5), (self._beside, 2), spacing=6), 1), self._rating, spacing=4))
        )
        self._empty = Text(_INVITATION, "muted")
        opening = button("Open…", self.browse), button("Paste table", self.paste), self.new
        top = row(*opening, self.views, STRETCH, self._replacing, self.apart, self._row_buttons)
        self.setLayout(column(top, self.status, self._empty, (self._stack, 100), STRETCH, spacing=4))
        self._row_task = self.task("Each row's part", self._show_rows)
        self._work = self.task("Computing", self._show_beside)
        self.importer.read.connect(self._take_table)
        self.importer.asking.connect(self._show_file)
        self.views.currentChanged.connect(self._stack.setCurrentIndex)
        self.views.currentChanged.connect(self.sync)
        self.bad.table.clicked.connect(lambda index: self.grid.choose(int(self._rows.table.bad_rows[index.row()])))
        self.grid.removing.connect(self._remove)
        self.grid.takes_table = self._paste_if_whole_table
        self.choose_view(_ROWS)

    @property
    def pending(self) -> bool:
        return super().pending or self.importer.task.running

    @property
    def _kind(self) -> str | None:
        """The study's key for the chosen risk's kind of table, or None if its model is not a table."""
        return table_key(self.document.draft.at(self.document.risk_place))

    @property
    def _rows(self) -> TableRows:
        return TableRows(self.document.draft, self.document.index)

    def choose_view(self, name: str) -> None:
        if name in _VIEWS:
            self.views.setCurrentIndex(_VIEWS.index(name))

    def browse(self) -> None:
        if path := choose_source(self, "Open a table", TABLE_FILES):
            self.open_file(path)

    def open_file(self, path: Path) -> None:
        self._replaced_risk = self._imported = None
        self.importer.open_file(path)

    def paste(self) -> None:
        self._replaced_risk = self._imported = None
        self.importer.open_text(QApplication.clipboard().text())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        else:
            super().keyPressEvent(event)

    def subject(self) -> object:
        return (super().subject(), self.document.option) if self._kind and not self.document.error else None

    def forget(self) -> None:
        super().forget()
        self.importer.forget()
        self._replaced_risk = None
        self._imported = None
        self._figure_headings = []
        self._notes.say("")

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the widget that edits a place in the study, turning to its view, or None if this page has none."""
        if not self._kind or place[:2] != self.document.risk_place:
            return self.new if place[2:3] and place[2] in TABLES else None
        if place[2:3] == ("layer",):
            return self.layers.widget_for(place) if self._kind == RiskProfile.key and len(self.layers.rows) else None
        if place[2:3] != (self._kind,):
            return None
        self.choose_view(_ROWS)
        if not isinstance(self.document.draft.at(place), tuple):  # one value for all the rows, and not a column
            for form in self.common:
                if field := form.widget_for(place):
                    return field
        return self.grid.widget_for(place) or self.grid

    def _views(self) -> list[Any]:
        """Return the views that are greyed with the results, which the file's preview and the bad rows are not."""
        return [
            view for view in super()._views() if not self.importer.isAncestorOf(view) and view is not self.bad.table
        ]

    def sync(self) -> None:
        kind = self._kind
        loaded = self.importer.loaded
        self._empty.setVisible(not kind and not loaded)
        for widget in (self._stack, self.views):
            widget.setVisible(bool(kind) or loaded)
        for index, enabled in enumerate((loaded, bool(kind))):
            self.views.setTabEnabled(index, enabled or not (kind or loaded))
        if kind and not loaded:
            self.choose_view(_ROWS)
        self._row_buttons.setVisible(bool(kind) and self._stack.currentIndex() == _VIEWS.index(_ROWS))
        self._sync_replacement()
        if kind:
            self._sync_rows(self._rows)

    def _sync_replacement(self) -> None:
        """Say so if an imported table has replaced the user's model, and offer to keep both."""
        table = self.document.draft.at((*self.document.risk_place, self._kind or ""))
        replacing = self._replaced_risk is not None and table is not None and self._imported is not None
        name = (self._replaced_risk and self._replaced_risk.get("name")) or self.document.name
        self._replacing.say(f"This replaced the model of {name[:_LONGEST_NAME]}." if replacing else "")
        self.apart.setVisible(replacing)

    def _sync_rows(self, rows: TableRows) -> None:
        """Bring the Rows view in line with the table in the draft."""
        table = rows.table
        is_profile = table.key == RiskProfile.key
        kind_on_show = getattr(self.grid, "rows", rows).place[-1]  # a new grid has no rows yet
        if table.key != kind_on_show:
            self.grid.blank()
            self.beside.table.blank()
            self._figure_headings = []
        self.grid.show_rows(rows, self._figure_headings)
        if is_profile:
            problem = self.document.problem
            in_common_value = problem is not None and len(place_of(problem)) == len(rows.place) + 1
            for form in self.common:
                form.sync(rows.place, with_error=in_common_value)
        self._common.setVisible(is_profile)
        self._rating.setVisible(is_profile)
        self._sync_bad_rows(rows, is_profile)
        self.layers.buttons.setEnabled(not table.faults)
        self.summary.say(self._summary_of(table))
        if is_profile:
            self.layers.sync(STOP_LOSS_HEADINGS)
            self.layers.grid.setVisible(bool(len(self.layers.rows)))

    def _sync_bad_rows(self, rows: TableRows, is_profile: bool) -> None:
        """List the bad rows and offer to mend them, unless the fault is in a value that all the rows share."""
        table = rows.table
        only_in_rows = all(isinstance(table.table.get(fault.key), tuple) for fault in table.faults)
        bad = table.bad_rows.size if only_in_rows else 0
        too_wide = len(rows.rows_with_too_large_sd)
        self.drop.setText(localised(f"Remove the {bad:,} bad rows") if bad > 1 else "Remove the bad row")
        self.narrow.setText(localised(f"Lower {too_wide:,} sds to the largest") if too_wide > 1 else "Lower it to that")
        if is_profile and not only_in_rows:
            self.grid.note.say("")  # the field above says it
        self.drop.setVisible(0 < bad < len(rows))
        self.narrow.setVisible(too_wide > 0)
        self._beside.setVisible(bad > 0 or not is_profile)
        self.bad.setVisible(bad > 0)
        self.beside.setVisible(not bad)
        if bad:
            self.bad.show_sheet(bad_row_sheet(table))

    def _summary_of(self, table: ModelTable) -> str:
        """Return the text above the rows. A file's notes outlast edits, since a profile has no figures before one."""
        if table.table == self._imported and self.importer.account.text():
            return self.importer.account.text()
        lines = [f"{table.label}." if table.faults else f"{table.label}: {description(table)}"]
        file_name = self._imported.get(SOURCE.name) if self._imported else None
        if file_name and str(table.table.get(SOURCE.name)).startswith(file_name):
            lines += self.importer.quotations
        return "\n".join(lines)

    def refresh(self) -> None:
        chosen = self.document.index, self.document.option
        self.calculate(self._row_task, partial(_compute_row_figures, *chosen), rough=False)
        self.calculate(
            self._work, partial(_compute_main_results, self._kind or "", *chosen), rough=self._kind != Lives.key
        )

    def _show_rows(self, figures: Sheet) -> None:
        self._figure_headings = list(figures.headings)
        self.sync()
        self.grid.show_figures(figures)
        self._notes.say(" ".join(figures.notes))

    def mark_rough(self) -> None:
        """Grey only the main results, since the rows' own figures are exact from the first."""
        self.beside.table.grey()
        self.layers.grid.grey()

    def _show_beside(self, sheet: Sheet | None) -> None:
        """Show the main results: beside the rows, or for a risk profile in its grid of layers."""
        if self._kind != RiskProfile.key and sheet:
            self.beside.show_sheet(sheet)
        elif sheet and len(sheet.rows) == self.layers.grid.count:
            self.layers.grid.show_figures(sheet)

    def _show_file(self) -> None:
        self.sync()
        self.choose_view(_FILE)

    def _take_table(self, kind: str, table: FrozenTable) -> None:
        """Make a table the chosen risk's model. The same file comes again whenever the user reads it another way."""
        if self._scope != self.scope():  # another risk was chosen while the file was read, out of sight
            return
        draft = self.document.draft
        risk = draft.at(self.document.risk_place)
        untouched = self.document.untouched  # an example that nobody has edited, which is replaced whole
        first_reading = self._imported is None
        if first_reading and not untouched:
            self._replaced_risk = risk
        common_values = {}
        if not first_reading:  # what the file lacks, and the user typed for all the bands, outlasts another reading
            typed = {key: risk.at((kind, key), "") for key, value in table.items() if value == ""}
            common_values = {key: value for key, value in typed.items() if not isinstance(value, tuple)}
        table = FrozenTable({**table, **common_values})
        self._imported = table
        self.document.replace(
            study_of(kind, table) if untouched else with_table(draft, self.document.index, kind, table)
        )
        self.sync()
        if first_reading:
            self.choose_view(_ROWS)
            if (problem := self.document.error) and (editor := self.widget_for(place_of(problem))):
                editor.setFocus()

    def _paste_if_whole_table(self, text: str) -> bool:
        """Import text that was pasted into the grid if it has the headings of a whole table. Return whether it had."""
        from engine.files.models.reading import holds_a_table

        if whole := holds_a_table(text):
            self.paste()
        return whole

    def _type_one(self, kind: str) -> None:
        """Start a small example table of this kind, for the user to type over."""
        self.importer.forget()
        self._replaced_risk = self._imported = None
        self._take_table(kind, example_table(kind))
        self.grid.choose(0, 1)
        self.grid.setFocus()

    def _keep_both(self) -> None:
        """Bring back the model that the table replaced, and make the table a new risk."""
        if self._replaced_risk is not None:
            draft = with_table_as_new_risk(self.document.draft, self.document.index, self._replaced_risk)
            self.document.replace(draft, len(draft["risk"]) - 1)

    def _edit(self, change: Callable[[TableRows], FrozenTable]) -> None:
        """Apply a change to the table's rows, or show why it cannot be made."""
        self.document.entry_wanted.emit()
        try:
            self.document.replace(change(self._rows))
        except ModelError as error:
            self.fail(error)
        self.grid.leaving = ()

    def _add(self) -> None:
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
