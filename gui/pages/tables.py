"""A risk whose model is a table: of events, of bands of a risk profile, or of lives or loans."""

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
from engine.editing.table_rows import TableRows, example_table, study_of, with_table, with_table_apart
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

_VIEWS = _FILE, _ROWS = "File", "Rows"
_LAYERS = 3  # in view under a profile
_INVITATION = """\
A risk's model can be a table, in place of a frequency and a severity. Drop a file here (CSV, text or a workbook), \
or paste cells with their headings. File > Examples has one of each.

Event loss table: a rate and a mean loss for each event; with secondary uncertainty, also an sd and an exposure.
Risk profile: a size and a premium for each band, to be exposure-rated with a loss ratio and a Swiss Re curve.
Lives or loans: an amount and a probability for each, and a count if a row stands for several."""


def _figures(index: int, option: str, calculator: Calculator) -> Sheet:
    table = ANALYSIS.input_of(risk := calculator.contents.risks[index])
    assert table
    return row_figures(table, row_shares(table, risk, option))


def _beside(kind: str, index: int, option: str, calculator: Calculator) -> Sheet | None:
    """What a table of this kind is usually opened for."""
    if kind == RiskProfile.key:
        programme = reinsurance.ANALYSIS.input_of(calculator.contents.risks[index])
        return stop_loss_sheet(programme.tower(calculator, index, option)) if programme else None
    if kind == Lives.key:
        return poisson_sheet(calculator.gross(index), poisson_summary(calculator, index))
    return risk_periods(calculator, index)


class TablesPage(Page):
    topic, least_width = "tables", 120

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        document = self.document
        self._figure_headings: list[str] = []
        self._replaced: FrozenTable | None = None  # the risk as it was before this file
        self._read: FrozenTable | None = None
        self.importer, self.grid = TableImporter(self.runner), EditGrid(document, self.runner, "Rows of the table")
        self.layers = LayerEditor(document, self.runner, _LAYERS)
        self.beside, self.summary, self._notes = SheetView("Figures"), Text(role="muted"), Text(role="muted")
        self.common = [Form(document, [each], aligned=False) for each in (LOSS_RATIO, CURVE)]
        self.new = QPushButton("Type one")
        self.new.setMenu(menu := QMenu(self.new))
        for key, kind in TABLES.items():
            menu.addAction(kind.label, partial(self._type_one, key))
        self.apart = button(
            "Keep both", self._keep_both, tip="Brings the earlier model back, and makes this table a new risk."
        )
        self._replacing = Text(role="muted", wrap=False)
        self.drop, self.narrow = button("Remove", self._drop_bad), button("Lower", self._narrow)
        self._row_buttons = holder(row(button("Add row", self._add), button("Remove row", self._remove), spacing=6))
        self._common = holder(
            row(Text("For all bands", "heading", wrap=False), *self.common, (Text(CURVE.help, "muted"), 1), spacing=12)
        )
        self._rating = card(row(self.layers.buttons, (self.layers.grid.note, 1), STRETCH), self.layers.grid)
        self.bad = SheetView("Bad rows")
        self._beside = card(self.beside, self.bad)
        rows = card(self._common, row(self.drop, self.narrow, (self.grid.note, 1)), (self.grid, 1), self._notes)
        self.views, self._stack = TabBar(_VIEWS), QStackedWidget()
        self._stack.addWidget(card(self.importer))
        self._stack.addWidget(
            holder(column(self.summary, (row((rows, 5), (self._beside, 2), spacing=6), 1), self._rating, spacing=4))
        )
        self._empty = Text(_INVITATION, "muted")
        opening = button("Open…", self.browse), button("Paste table", self.paste), self.new
        top = row(*opening, self.views, STRETCH, self._replacing, self.apart, self._row_buttons)
        self.setLayout(column(top, self.status, self._empty, (self._stack, 100), STRETCH, spacing=4))
        self._shares, self._work = (
            self.task("Each row's part", self._show_rows),
            self.task("Computing", self._show_beside),
        )
        self.importer.read.connect(self._take)
        self.importer.asking.connect(self._show_file)
        self.views.currentChanged.connect(self._stack.setCurrentIndex)
        self.views.currentChanged.connect(self.sync)
        self.bad.table.clicked.connect(lambda index: self.grid.choose(int(self._rows.table.bad_rows[index.row()])))
        self.grid.removing.connect(self._remove)
        self.grid.takes_table = self._takes_whole
        self.choose_view(_ROWS)

    @property
    def pending(self) -> bool:
        return super().pending or self.importer.task.running

    @property
    def _kind(self) -> str | None:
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
        self._replaced = self._read = None
        self.importer.open_file(path)

    def paste(self) -> None:
        self._replaced = self._read = None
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
        self._replaced, self._read, self._figure_headings = None, None, []
        self._notes.say("")

    def widget_for(self, place: Place) -> QWidget | None:
        if not self._kind or place[:2] != self.document.risk_place:
            return self.new if place[2:3] and place[2] in TABLES else None
        if place[2:3] == ("layer",):
            return self.layers.widget_for(place) if self._kind == RiskProfile.key and len(self.layers.rows) else None
        if place[2:3] != (self._kind,):
            return None
        self.choose_view(_ROWS)
        whole = (form.widget_for(place) for form in self.common if not isinstance(self.document.draft.at(place), tuple))
        return next(filter(None, whole), None) or self.grid.widget_for(place) or self.grid

    def _views(self) -> list[Any]:
        return [
            view for view in super()._views() if not self.importer.isAncestorOf(view) and view is not self.bad.table
        ]

    def sync(self) -> None:
        kind, loaded = self._kind, self.importer.loaded
        self._empty.setVisible(not kind and not loaded)
        for widget in (self._stack, self.views):
            widget.setVisible(bool(kind) or loaded)
        for index, enabled in enumerate((loaded, bool(kind))):
            self.views.setTabEnabled(index, enabled or not (kind or loaded))
        if kind and not loaded:
            self.choose_view(_ROWS)
        self._row_buttons.setVisible(bool(kind) and self._stack.currentIndex() == _VIEWS.index(_ROWS))
        own = self.document.draft.at((*self.document.risk_place, kind or ""))
        replacing = self._replaced is not None and own is not None and self._read is not None
        earlier = (self._replaced and self._replaced.get("name")) or self.document.name
        self._replacing.say(f"This replaced the model of {earlier[:30]}." * replacing)
        self.apart.setVisible(replacing)
        if kind:
            self._sync_rows(self._rows)

    def _sync_rows(self, rows: TableRows) -> None:
        table, profile = rows.table, rows.table.key == RiskProfile.key
        if table.key != getattr(self.grid, "rows", rows).place[-1]:
            self.grid.blank()
            self.beside.table.blank()
            self._figure_headings = []
        self.grid.show_rows(rows, self._figure_headings)
        problem = self.document.problem
        for form in self.common if profile else ():
            form.sync(rows.place, with_fault=problem is not None and len(place_of(problem)) == len(rows.place) + 1)
        by_row = [fault for fault in table.faults if isinstance(table.table.get(fault.key), tuple)]
        bad, wide = table.bad_rows.size * (len(by_row) == len(table.faults)), len(rows.too_wide)
        self.drop.setText(localised(f"Remove the {bad:,} bad rows") if bad > 1 else "Remove the bad row")
        self.narrow.setText(localised(f"Lower {wide:,} sds to the largest") if wide > 1 else "Lower it to that")
        if len(by_row) < len(table.faults) and profile:
            self.grid.note.say("")  # the field above says it
        shown = {self.drop: 0 < bad < len(rows), self.narrow: wide, self._common: profile, self._rating: profile}
        for widget, visible in (
            shown | {self._beside: bad or not profile, self.bad: bad, self.beside: not bad}
        ).items():
            widget.setVisible(bool(visible))
        if bad:
            self.bad.show_sheet(bad_row_sheet(table))
        self.layers.buttons.setEnabled(not table.faults)
        self.summary.say(self._summary_of(table))
        if profile:
            self.layers.sync(STOP_LOSS_HEADINGS)
            self.layers.grid.setVisible(bool(len(self.layers.rows)))

    def _summary_of(self, table: ModelTable) -> str:
        """Return the text above the rows. A file's notes outlast edits, since a profile has no figures before one."""
        if table.table == self._read and self.importer.account.text():
            return self.importer.account.text()
        lines = [f"{table.label}." if table.faults else f"{table.label}: {description(table)}"]
        file_name = self._read.get(SOURCE.name) if self._read else None
        if file_name and str(table.table.get(SOURCE.name)).startswith(file_name):
            lines += self.importer.quotations
        return "\n".join(lines)

    def refresh(self) -> None:
        chosen = self.document.index, self.document.option
        self.calculate(self._shares, partial(_figures, *chosen), rough=False)
        self.calculate(self._work, partial(_beside, self._kind or "", *chosen), rough=self._kind != Lives.key)

    def _show_rows(self, figures: Sheet) -> None:
        self._figure_headings = list(figures.headings)
        self.sync()
        self.grid.show_figures(figures)
        self._notes.say(" ".join(figures.notes))

    def mark_rough(self) -> None:
        """The rows' figures are exact from the first."""
        self.beside.table.grey()
        self.layers.grid.grey()

    def _show_beside(self, sheet: Sheet | None) -> None:
        if self._kind != RiskProfile.key and sheet:
            self.beside.show_sheet(sheet)
        elif sheet and len(sheet.rows) == self.layers.grid.count:
            self.layers.grid.show_figures(sheet)

    def _show_file(self) -> None:
        self.sync()
        self.choose_view(_FILE)

    def _take(self, kind: str, table: FrozenTable) -> None:
        if self._scope != self.scope():  # another risk was chosen while the file was read, out of sight
            return
        place, first = self.document.risk_place, self._read is None
        risk, self._read = self.document.draft.at(place), table
        draft, untouched = self.document.draft, self.document.untouched
        self._replaced = risk if first and not untouched else self._replaced
        typed = {key: risk.at((kind, key), "") for key, value in table.items() if value == ""}
        # What was typed for all the bands outlasts a second reading of the same file.
        self._read = table = FrozenTable(
            {**table, **{k: x for k, x in typed.items() if not first and not isinstance(x, tuple)}}
        )
        self.document.replace(
            study_of(kind, table) if untouched else with_table(draft, self.document.index, kind, table)
        )
        self.sync()
        if first:
            self.choose_view(_ROWS)
            if (problem := self.document.error) and (editor := self.widget_for(place_of(problem))):
                editor.setFocus()

    def _takes_whole(self, text: str) -> bool:
        """Cells that come with the headings of a whole table replace it."""
        from engine.files.models.reading import holds_a_table

        if whole := holds_a_table(text):
            self.paste()
        return whole

    def _type_one(self, kind: str) -> None:
        self.importer.forget()
        self._replaced = self._read = None
        self._take(kind, example_table(kind))
        self.grid.choose(0, 1)
        self.grid.setFocus()

    def _keep_both(self) -> None:
        if self._replaced is not None:
            draft = with_table_apart(self.document.draft, self.document.index, self._replaced)
            self.document.replace(draft, len(draft["risk"]) - 1)

    def _edit(self, change: Callable[[TableRows], FrozenTable]) -> None:
        self.document.settling.emit()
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

    def _narrow(self) -> None:
        self._edit(TableRows.with_largest_sds)
