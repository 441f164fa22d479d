"""The Tables page, for a risk whose model is a table in place of a frequency and a severity.

The table may be a catastrophe model's events, years or curve, a risk profile of bands to be exposure-rated, or a list
of lives or loans. The page reads a file or pasted cells into the study. One view shows how they were read, and the
other edits the table.

The *draft* is the study as typed, which may be invalid, and a *place* is a path of keys into it.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QMenu, QPushButton, QStackedWidget, QWidget

from engine.analyses.tables.views import (
    description,
)
from engine.core.frozen import FrozenTable
from engine.editing.table_risks import (
    Lines,
    Placement,
    as_new_risks,
    as_study,
    beside_the_replaced,
    example_table,
    in_place,
    read_again,
)
from engine.errors import Place, place_of
from engine.model.tables import TABLES
from engine.model.tables.curve import KIND
from engine.model.tables.lives import Lives
from engine.model.tables.profile import RiskProfile
from engine.model.tables.table import SOURCE, ModelTable
from engine.views.wording import counted
from gui.forms.table_importer import TableImporter
from gui.pages.page import Context, Page
from gui.pages.tables_rows import TableRowsView, compute_main_results, compute_row_figures
from gui.widgets.choosers import TABLE_FILES, choose_source
from gui.widgets.glossary import Glossary
from gui.widgets.parts import STRETCH, TabBar, Text, button, card, column, row

_FILE = "How it was read"
_ROWS = "The table"
_VIEWS = (_FILE, _ROWS)
# Earlier names of views. Lesson files name the views, so old names must work.
_FORMER_VIEWS = {"File": _FILE, "Rows": _ROWS}
_LONGEST_NAME = 30  # letters of a risk's name that are quoted in the row of buttons
_KEYS_WITH_AMOUNTS = ("layer", "policy", "premium", "annual")  # of a risk, besides its model
_INVITATION = (
    "A risk can be modelled by a table, in place of a frequency and a severity. Open or drop a file (CSV, text or a "
    "workbook), or paste cells with their headings. Tailsum reads these kinds of table:"
)
_KINDS_OF_TABLE = (
    (
        "Event loss table",
        "An annual rate and a mean loss for each event. For secondary uncertainty, add the standard deviation and the "
        "exposure.",
    ),
    ("Year loss table", "A year and a loss for each simulated event. Several columns of losses make a risk each."),
    (
        "Exceedance curve",
        "The loss at each return period, for the year's largest event (OEP) or the year's total (AEP).",
    ),
    (
        "Risk profile",
        "The sum insured and the premium of each band of policies. With a loss ratio and a Swiss Re curve, you can "
        "then exposure-rate a layer.",
    ),
    ("Lives or loans", "An amount and a probability of a claim for each, and a count if a row stands for several."),
)


class TablesPage(Page):
    """The `importer` of the chosen risk's table, and the view of its `rows`.

    `new` starts a table by hand. `apart` keeps both an imported table and the model that it replaced, and `placed` says
    what the table did to the study.
    """

    topic = "tables"
    least_width = 120

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._placement: Placement | None = None  # of the last reading of this file
        self._as_new_risk = False  # whether the user has asked to add this file's table to the study
        self._is_placing = False  # whether the page itself is changing the study's risks
        self.importer = TableImporter(self.runner)
        self.rows = TableRowsView(self.document, self.runner)
        self.new = QPushButton("Enter by hand")
        self.new.setMenu(menu := QMenu(self.new))
        for key, kind in TABLES.items():
            menu.addAction(kind.label, partial(self._type_one, key))
        self.apart = button(
            "Keep both",
            self._keep_both,
            tip="Brings back the model that this table replaced, and makes the table a new risk.",
        )
        self.placed = Text(role="muted", wrap=False)
        self.views = TabBar(_VIEWS)
        self._stack = QStackedWidget()
        self._stack.addWidget(card(self.importer))
        self._stack.addWidget(self.rows)
        self._empty = card(Glossary(_INVITATION, _KINDS_OF_TABLE))
        opening = button("Open a table…", self.browse), button("Paste table", self.paste), self.new
        top = row(*opening, self.views, STRETCH, self.rows.buttons)
        placement = row(self.placed, self.apart, STRETCH)
        self.setLayout(column(top, placement, self._empty, (self._stack, 100), STRETCH, self.status, spacing=4))
        self._row_task = self.task("Computing each row's expected loss", self.rows.show_row_figures)
        self._work = self.task("Computing", self.rows.show_main_results)
        self.importer.read.connect(self._take_lines)
        self.importer.asking.connect(self._show_file)
        self.views.currentChanged.connect(self._stack.setCurrentIndex)
        self.views.currentChanged.connect(self.sync)
        self.rows.failed.connect(self.fail)
        self.rows.grid.takes_table = self._paste_if_whole_table
        self.rows.common[KIND.name].fields[KIND.name].edited.connect(self._read_other_curve)
        self.choose_view(_ROWS)

    @property
    def pending(self) -> bool:
        return super().pending or self.importer.task.running

    @property
    def _table(self) -> FrozenTable | None:
        """The chosen risk's table as it stands in the draft, if it has one."""
        table: FrozenTable | None = self.document.draft.at((*self.document.risk_place, self.rows.kind or ""))
        return table

    @property
    def _imported(self) -> FrozenTable | None:
        """The chosen risk's table as it was last read from this file, if it was, and if it is still of that kind."""
        if self._placement is None or self.document.index not in self._placement.risks.values():
            return None
        table: FrozenTable | None = self._placement.draft.at((*self.document.risk_place, self.rows.kind or ""))
        return table

    @property
    def _is_about_to_add(self) -> bool:
        return self._as_new_risk and self.importer.loaded and self._placement is None

    def choose_view(self, name: str) -> None:
        name = _FORMER_VIEWS.get(name, name)
        if name in _VIEWS:
            self.views.setCurrentIndex(_VIEWS.index(name))

    def browse(self) -> None:
        if path := choose_source(self, "Open a table", TABLE_FILES):
            self.open_file(path)

    def open_file(self, path: Path, as_new_risk: bool = False) -> None:
        """Read a file into the chosen risk, or into a new one."""
        self._begin(as_new_risk)
        self.importer.open_file(path)
        self._show_file()

    def paste(self) -> None:
        self._begin()
        self.importer.open_text(QApplication.clipboard().text())

    def _begin(self, as_new_risk: bool = False) -> None:
        """Make ready for another table. It is added as a risk if the last was to be, and was never read."""
        self._as_new_risk = as_new_risk or self._is_about_to_add
        self._placement = None
        has_other_risks = self._as_new_risk or len(self.document.draft["risk"]) > 1
        has_terms = any(key in self.document.draft.at(self.document.risk_place) for key in _KEYS_WITH_AMOUNTS)
        self.importer.joins_other_risks = has_other_risks or (has_terms and not self.document.untouched)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        else:
            super().keyPressEvent(event)

    def subject(self) -> object:
        return (super().subject(), self.document.option) if self.rows.kind and not self.document.error else None

    def forget(self) -> None:
        super().forget()
        self.rows.forget()
        if not self._is_placing:
            self.importer.forget()
            self._placement = None

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the widget that edits a place in the study, turning to its view, or None if this page has none."""
        kind = self.rows.kind
        if not kind or place[:2] != self.document.risk_place:
            return self.new if place[2:3] and place[2] in TABLES else None
        if place[2:3] == ("layer",):
            layers = self.rows.layers
            return layers.widget_for(place) if kind == RiskProfile.key and len(layers.rows) else None
        if place[2:3] != (kind,):
            return None
        self.choose_view(_ROWS)
        return self.rows.widget_for(place)

    def _views(self) -> list[Any]:
        """Return the views that are greyed with the results, which the file's preview and the bad rows are not."""
        return [
            view
            for view in super()._views()
            if not self.importer.isAncestorOf(view) and view is not self.rows.bad.table
        ]

    def sync(self) -> None:
        kind = self.rows.kind
        loaded = self.importer.loaded
        self._empty.setVisible(not kind and not loaded)
        self._stack.setVisible(bool(kind) or loaded)
        self.views.setVisible(loaded)  # without a file there is only one view
        for index, enabled in enumerate((loaded, bool(kind))):
            self.views.setTabEnabled(index, enabled or not (kind or loaded))
        if kind and not loaded:
            self.choose_view(_ROWS)
        self.rows.buttons.setVisible(bool(kind) and self._stack.currentIndex() == _VIEWS.index(_ROWS))
        self._sync_placement()
        if kind:
            self.rows.summary.say(self._summary_of(self.rows.sync()))

    def _sync_placement(self) -> None:
        """Say so if the file has added risks, or has replaced the user's models, and then offer to keep both."""
        placement = self._placement if self._imported is not None else None
        text = "The table will be added as a new risk." if self._is_about_to_add else ""
        if placement and len(placement.replaced) == 1:
            (old,) = placement.replaced.values()
            name = (old.get("name") or self.document.name)[:_LONGEST_NAME]
            text = f'The table replaced the model of the risk "{name}".'
            if layers := len(self.document.draft.at((*self.document.risk_place, "layer"), ())):
                text += f" The risk's {counted(layers, 'layer')} will now apply to this table."
        elif placement and placement.replaced:
            text = f"The file replaced the models of {len(placement.replaced)} risks."
        elif placement and not placement.are_the_study:
            text = f"The file added {counted(len(placement.risks), 'risk')}."
        self.placed.say(text, "warning" if placement and placement.replaced else "muted")
        self.apart.setVisible(bool(placement and placement.replaced))

    def _summary_of(self, table: ModelTable) -> str:
        """Return the text under the rows. A file's notes outlast edits, since a profile has no figures before one."""
        if table.table == self._imported and self.importer.account.text():
            return self.importer.account.text()
        lines = [f"{table.label}." if table.faults else f"{table.label}: {description(table)}"]
        file_name = self._imported.get(SOURCE.name) if self._imported else None
        if file_name and str(table.table.get(SOURCE.name)).startswith(file_name):
            lines += self.importer.quotations
        return "\n".join(lines)

    def refresh(self) -> None:
        kind = self.rows.kind or ""
        chosen = self.document.index, self.document.option
        self.calculate(self._row_task, partial(compute_row_figures, *chosen), rough=False)
        self.calculate(self._work, partial(compute_main_results, kind, *chosen), rough=kind != Lives.key)

    def mark_rough(self) -> None:
        """Grey only the main results, since the rows' own figures are exact from the first."""
        self.rows.beside.table.grey()
        self.rows.layers.grid.grey()

    def _show_file(self) -> None:
        self.sync()
        self.choose_view(_FILE)

    def _take_lines(self, kind: str, lines: Lines) -> None:
        """Put a file's lines into the study. The same file comes again whenever the user reads it another way."""
        if self._scope != self.scope():  # another risk was chosen while the file was read, out of sight
            return
        draft = self.document.draft
        earlier = self._placement
        if earlier:
            self._place(read_again(draft, earlier, kind, self._with_typed_values(kind, lines)))
        elif self._as_new_risk:
            self._place(as_new_risks(draft, kind, lines))
        elif self.document.untouched:  # an example that nobody has edited, which is replaced whole
            self._place(as_study(kind, lines))
        else:
            self._place(in_place(draft, self.document.index, kind, lines))
        if not earlier:
            self.choose_view(_ROWS)
            if (problem := self.document.error) and (editor := self.widget_for(place_of(problem))):
                editor.setFocus()

    def _with_typed_values(self, kind: str, lines: Lines) -> Lines:
        """Return the lines with what the file lacks, and the user has typed for all the bands of a profile."""
        old = self.document.draft.at((*self.document.risk_place, kind), {})
        typed = {key: value for key, value in old.items() if not isinstance(value, tuple)}
        return {
            name: FrozenTable({key: typed.get(key, "") if value == "" else value for key, value in table.items()})
            for name, table in lines.items()
        }

    def _place(self, placement: Placement) -> None:
        """Make this the study, and choose one of the file's risks, without letting go of the file."""
        indices = list(placement.risks.values())
        self._placement = placement
        self._is_placing = True
        try:
            chosen = self.document.index if self.document.index in indices else indices[0]
            self.document.replace(placement.draft, chosen)
        finally:
            self._is_placing = False
        self.sync()

    def _read_other_curve(self, kind: str) -> None:
        """Read the file again when the kind of its curve is changed, since it may have other losses for that kind."""
        table = self._table
        imported = self._imported
        if self.importer.loaded and imported and table and table == imported.edited((KIND.name,), kind) != imported:
            self.importer.answer_option("curve", kind)

    def _paste_if_whole_table(self, text: str) -> bool:
        """Import text that was pasted into the grid if it has the headings of a whole table. Return whether it had."""
        from engine.files.models.reading import holds_a_table

        if whole := holds_a_table(text):
            self.paste()
        return whole

    def _type_one(self, kind: str) -> None:
        """Start a small example table of this kind, for the user to type over."""
        self.importer.forget()
        self._begin()
        self._take_lines(kind, {"": example_table(kind)})
        self.rows.grid.choose(0, 1)
        self.rows.grid.setFocus()

    def _keep_both(self) -> None:
        """Bring back the models that the file replaced, and make its tables new risks."""
        if self._placement:
            self._place(beside_the_replaced(self.document.draft, self._placement))
