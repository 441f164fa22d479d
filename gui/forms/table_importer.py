"""Reading a model's table: what it holds, and which column of the file gives each of its own."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.files.models.choices import NO_COLUMN, TableChoices
from engine.model.tables import TABLES
from engine.model.tables.table import NAMES
from gui.forms.importer import Importer
from gui.state.jobs import Runner
from gui.widgets.parts import STRETCH, DropDown, Text, column, discard, holder, row

if TYPE_CHECKING:
    from engine.files.models.attempt import TableAttempt
    from engine.files.models.reading import TableReading


def _read(name: str, source: Path | str, choices: TableChoices, earlier: TableReading | None) -> TableAttempt:
    from engine.files.models.attempt import attempt_table  # in the worker, so that the page opens without that wait

    return attempt_table(name, source, choices, earlier)


class TableImporter(Importer):
    """Emits `read` with the kind of table, and the table as the study keeps it."""

    read = Signal(str, object)
    refusal = "No table was read"

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner, "Reading the table", TableChoices())
        self.kind = DropDown("Kind of table", (kind.label for kind in TABLES.values()), 12)
        self.columns: dict[str, DropDown] = {}
        self._choosers: QWidget | None = None
        self._reading: TableReading | None = None
        self._slot = column()
        top = row(
            Text("It holds", wrap=False),
            self.kind,
            self.sheet_label,
            self.sheet,
            Text("Decimals", wrap=False),
            self.decimal,
            STRETCH,
        )
        foot = row((self.account, 1), self.only_left_out)
        self.setLayout(column(top, self._slot, self.question, self.answer_slot, (self.preview, 1), foot, spacing=6))
        self.task.done.connect(self._show)
        self.kind.activated.connect(lambda index: self.settle("kind", list(TABLES)[index]))

    @property
    def quotations(self) -> list[str]:
        """The lines of the account that quote the file's titles and notes."""
        return self._reading.quotations if self._reading else []

    def forget(self) -> None:
        super().forget()
        discard(self._choosers)
        self._choosers, self._reading, self.columns = None, None, {}
        self.kind.setCurrentIndex(-1)

    def start(self, afresh: bool) -> None:
        assert self.source is not None
        self.task.start(partial(_read, self.name, self.source, self.options, None if afresh else self._reading))

    def _show(self, outcome: TableAttempt) -> None:
        self._reading = reading = outcome.reading
        self.show_file([x.name for x in reading.candidates], [x.name for x in reading.taken], outcome.rows)
        self.kind.setCurrentIndex(list(TABLES).index(reading.kind) if reading.kind else -1)
        self._offer_columns(reading)
        self.ask(outcome.error)
        if not outcome.error:
            self.show_account(outcome.account)
            self.read.emit(reading.kind, reading.table)

    def _offer_columns(self, reading: TableReading) -> None:
        discard(self._choosers)
        self.columns, parts = {}, []
        for parameter in (NAMES, *TABLES[reading.kind].columns) if reading.kind else ():
            names, source = ["None", *reading.body.headings[: reading.body.width]], reading.sources.get(parameter.name)
            joined = [source.text(reading.body)] if source and source.join else []
            own = -1 if source is None else len(names) if joined else source.columns[0] + 1 if source.columns else 0
            chooser = self.columns[parameter.name] = DropDown(f"{parameter.label} column", characters=8)
            chooser.offer(names + joined, own)
            chooser.activated.connect(partial(self._choose, parameter.name, len(names)))
            parts.append((column(Text(parameter.label, "muted", wrap=False), chooser, spacing=1), 1))
        self._choosers = holder(row(*parts, spacing=6))
        self._slot.addWidget(self._choosers)

    def _choose(self, key: str, count: int, index: int) -> None:
        if index < count:  # past those is a pair of columns that is chosen already
            self.settle("column", f"{key}={index or NO_COLUMN}")
