"""The Tables page's widget for importing a table that defines a risk: events, a curve, lives and so on.

The base class `Importer` runs the engine's reader on a worker thread, previews the file and asks about whatever is
unclear; its `answer_option` records an answer and reads the file again. This adds a list of the kinds of table and, for
each column that the chosen kind needs, a list that says which of the file's columns supplies it.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.files.models.choices import NO_COLUMN, OUTPUT_KEYS, TableChoices
from engine.model.tables import TABLES
from engine.model.tables.table import NAMES
from gui.forms.importer import Importer
from gui.state.jobs import Runner
from gui.widgets.parts import STRETCH, DropDown, Text, column, discard, holder, row

if TYPE_CHECKING:
    from engine.files.models.attempt import TableAttempt
    from engine.files.models.reading import TableReading


def _read(
    name: str, source: Path | str, choices: TableChoices, earlier: TableReading | None, joins_other_risks: bool
) -> TableAttempt:
    """Return an attempt at reading the source, which has either the table or an error. This runs on a worker."""
    from engine.files.models.attempt import attempt_table  # imported here so that the page opens without that wait

    return attempt_table(name, source, choices, earlier, joins_other_risks)


def _column_labels(kind: str) -> dict[str, str]:
    """Return by its key the label of each column that the user can choose for a kind of table."""
    return OUTPUT_KEYS.get(kind) or {parameter.name: parameter.label for parameter in (NAMES, *TABLES[kind].columns)}


class TableImporter(Importer):
    """An importer of a risk's table. `kind` lists the kinds, and `columns` has a list for each column's key."""

    read = Signal(str, object)  # the kind of table, and each line's table by its name, as a study keeps it
    refusal = "No table was read"

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner, "Reading the table", TableChoices())
        self.kind = DropDown("Kind of table", (kind.label for kind in TABLES.values()), characters=12)
        self.joins_other_risks = False  # whether the study has amounts already, whose unit the table must share
        self.columns: dict[str, DropDown] = {}
        self._reading: TableReading | None = None
        self._choosers: QWidget | None = None
        self._choosers_slot = column()
        top = row(
            Text("Kind of table", wrap=False),
            self.kind,
            self.sheet_label,
            self.sheet,
            Text("Decimal mark", wrap=False),
            self.decimal,
            STRETCH,
        )
        foot = row((self.account, 1), self.only_left_out)
        self.setLayout(
            column(top, self._choosers_slot, self.question, self.answer_slot, (self.preview, 1), foot, spacing=6)
        )
        self.task.done.connect(self._show)
        self.kind.activated.connect(lambda index: self.answer_option("kind", list(TABLES)[index]))

    @property
    def quotations(self) -> list[str]:
        """The lines, in the account of what was read, that quote the file's own titles and notes."""
        return self._reading.quotations if self._reading else []

    def forget(self) -> None:
        super().forget()
        discard(self._choosers)
        self._choosers = None
        self._reading = None
        self.columns = {}
        self.kind.setCurrentIndex(-1)

    def start(self, afresh: bool) -> None:
        assert self.source is not None
        earlier = None if afresh else self._reading
        self.task.start(partial(_read, self.name, self.source, self.options, earlier, self.joins_other_risks))

    def _show(self, attempt: TableAttempt) -> None:
        """Show what the worker made of the file, and emit `read` if that gave a table."""
        reading = attempt.reading
        self._reading = reading
        tables = [table.name for table in reading.candidates]
        self.show_file(tables, [table.name for table in reading.taken], attempt.rows)
        self.kind.setCurrentIndex(list(TABLES).index(reading.kind) if reading.kind else -1)
        self._offer_columns(reading)
        self.ask(attempt.error)
        if not attempt.error:
            self.show_account(attempt.account)
            self.read.emit(reading.kind, reading.lines)

    def _offer_columns(self, reading: TableReading) -> None:
        """Replace the row of lists by one with a list for each column that this kind of table has."""
        discard(self._choosers)
        labels = _column_labels(reading.kind) if reading.kind else {}
        self.columns = {key: self._chooser(key, label, reading) for key, label in labels.items()}
        labelled = [
            (column(Text(label, "muted", wrap=False), self.columns[key], spacing=1), 1) for key, label in labels.items()
        ]
        self._choosers = holder(row(*labelled, spacing=6))
        self._choosers_slot.addWidget(self._choosers)

    def _chooser(self, key: str, label: str, reading: TableReading) -> DropDown:
        """Return a list of the file's columns, with the one that supplies this key selected."""
        headings = ["None", *reading.body.headings[: reading.body.width]]
        source = reading.sources.get(key)
        chooser = DropDown(f"{label} column", characters=8)
        if source is None:
            chooser.offer(headings, -1)
        elif source.join:  # two of the file's columns together, which get an entry of their own
            chooser.offer([*headings, source.text(reading.body)], len(headings))
        else:
            chooser.offer(headings, source.columns[0] + 1 if source.columns else 0)
        chooser.activated.connect(partial(self._choose_column, key, len(headings)))
        return chooser

    def _choose_column(self, key: str, heading_count: int, index: int) -> None:
        if index < heading_count:  # past those is the entry for two columns, which is in use already
            self.answer_option("column", f"{key}={index or NO_COLUMN}")
