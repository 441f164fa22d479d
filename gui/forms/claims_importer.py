"""The Data page's widget for importing a list of claims from a file or from pasted cells.

The base class `Importer` runs the engine's reader on a worker thread, previews the file and asks about whatever is
unclear; its `answer_option` records an answer and reads the file again. This adds lists that choose the columns of
amounts and dates, and a table of sums by which the user can reconcile what was read with the file.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer, Signal

from engine.errors import ModelError
from engine.files.claims.options import NO_DATES, Options
from engine.files.tables.grid import Ambiguity
from gui.forms.importer import Importer
from gui.state.jobs import Runner
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, DropDown, Text, column, row
from gui.widgets.sheet_table import EMPTY, SheetView

if TYPE_CHECKING:
    from engine.files.claims.attempt import Attempt

_RELEASE_DELAY_MS = 50  # after which the window has been drawn without the earlier file


def _read(name: str, source: Path | str, options: Options, earlier: Attempt | None) -> Attempt:
    """Return an attempt at reading the source, which has either the claims or an error. This runs on a worker."""
    from engine.files.claims.attempt import attempt  # imported here so that the page opens without that wait

    return attempt(name, source, options, earlier.reading if earlier else None)


class ClaimsImporter(Importer):
    """An importer of claims. `amounts` and `dates` list the file's columns, and `sums` has the sums to reconcile."""

    read = Signal(object)  # the claims, as the table that the study keeps
    refusal = "No claims were read"

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner, "Reading claims", Options())
        self.amounts = DropDown("Amount column", characters=16)
        self._amounts_label = Text("Amounts", wrap=False)
        self.dates = DropDown("Date column", characters=11)
        self.sums = SheetView("Sums to reconcile", titled=False)
        choices = row(
            self.sheet_label,
            self.sheet,
            self._amounts_label,
            self.amounts,
            Text("Dates", wrap=False),
            self.dates,
            Text("Decimals", wrap=False),
            self.decimal,
            STRETCH,
        )
        tables = row((self.preview, 7), (self.sums, 3), spacing=14)
        foot = row((self.account, 1), self.only_left_out)
        self.setLayout(column(choices, self.question, self.answer_slot, (tables, 1), foot, spacing=6))
        self._attempt: Attempt | None = None
        self.task.done.connect(self._show)
        self.amounts.activated.connect(self._choose_amounts)
        self.dates.activated.connect(self._choose_dates)

    def follow(self, amounts: object) -> None:
        """Let go of the file if these, the study's amounts, are no longer what was read from it, as after an undo."""
        table = self._attempt.table if self._attempt and not self.task.running else None
        if table is not None and amounts is not table["amounts"] and amounts != table["amounts"]:
            self.forget()

    def offers(self, option: str, value: object) -> bool:
        """Return whether the question on show has this among its answers."""
        error = self._attempt.error if self._attempt else None
        return isinstance(error, Ambiguity) and (option, value) in error.answers.values()

    def forget(self) -> None:
        super().forget()
        # Freeing the rows of a long file is slow, so it gets a turn of the event loop to itself.
        QTimer.singleShot(_RELEASE_DELAY_MS, self, [self._attempt].clear)
        self._attempt = None
        self.amounts.clear()
        self.dates.clear()

    def start(self, afresh: bool) -> None:
        assert self.source is not None
        self.task.start(partial(_read, self.name, self.source, self.options, None if afresh else self._attempt))

    def ask(self, error: ModelError | None) -> None:
        self.sums.hide()
        super().ask(error)

    def _choose_amounts(self, index: int) -> None:
        # An entry past the file's own columns is a sum of columns, and is listed only while it is the one in use.
        if self._attempt and index < self._attempt.reading.body.width:
            self.options = replace(self.options, accept=())  # the warnings accepted were about other amounts
            self.answer_option("column", self._attempt.reading.body.unique_name(index))

    def _choose_dates(self, index: int) -> None:
        if self._attempt:
            self.answer_option("date_column", self._attempt.reading.body.unique_name(index - 1) if index else NO_DATES)

    def _show(self, attempt: Attempt) -> None:
        """Show what the worker made of the file, and emit `read` if that gave claims."""
        self._attempt = attempt
        reading = attempt.reading
        self.show_file(
            [table.name for table in reading.tables], [table.name for table in reading.taken], attempt.previews
        )
        headings = reading.body.headings if reading.taken else []
        self.amounts.offer(headings, -1 if reading.amount_column is None else reading.amount_column)
        if reading.date_column is not None:
            date_entry = reading.date_column + 1
        else:  # nothing is selected until the amounts are known, and then "None" is
            date_entry = -1 if reading.amount_column is None else 0
        self.dates.offer(["None", *headings], date_entry)
        self._amounts_label.say("Counts" if self.options.bands else "Amounts")
        self.ask(attempt.error)
        if attempt.table is not None:
            self.show_account(localised(attempt.account))
            self.sums.show_sheet(attempt.sums or EMPTY)
            self.sums.show()
            self.read.emit(attempt.table)
