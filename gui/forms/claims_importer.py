"""Reading a claims file: the choice of its columns, and the sums to reconcile."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal

from engine.errors import ModelError
from engine.files.claims.options import NO_DATES, Options
from gui.forms.importer import Importer
from gui.state.jobs import Runner
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, DropDown, Text, column, row
from gui.widgets.sheet_table import EMPTY, SheetView

if TYPE_CHECKING:
    from engine.files.claims.attempt import Attempt


def _read(name: str, source: Path | str, options: Options, earlier: Attempt | None) -> Attempt:
    from engine.files.claims.attempt import attempt  # in the worker, so that the page opens without that wait

    return attempt(name, source, options, earlier.reading if earlier else None)


class ClaimsImporter(Importer):
    """Emits `read` with the claims, as the study keeps them."""

    read = Signal(object)
    refusal = "No claims were read"

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner, "Reading claims", Options())
        self.amounts, self.dates = DropDown("Amount column", characters=16), DropDown("Date column", characters=11)
        self.sums = SheetView("Sums to reconcile", titled=False)
        labelled = (self.sheet_label, self.sheet, Text("Amounts", wrap=False), self.amounts)
        further = (Text("Dates", wrap=False), self.dates, Text("Decimals", wrap=False), self.decimal)
        tables = row((self.preview, 7), (self.sums, 3), spacing=14)
        foot = row((self.account, 1), self.only_left_out)
        self.setLayout(
            column(row(*labelled, *further, STRETCH), self.question, self.answer_slot, (tables, 1), foot, spacing=6)
        )
        self._outcome: Attempt | None = None
        self.task.done.connect(self._show)
        self.amounts.activated.connect(self._choose_amounts)
        self.dates.activated.connect(lambda index: self.settle("date_column", str(index) if index else NO_DATES))

    def follow(self, amounts: object) -> None:
        """Let go of the file if these, the study's amounts, are no longer what was read from it, as after an undo."""
        table = self._outcome.table if self._outcome and not self.task.running else None
        if table is not None and amounts is not table["amounts"] and amounts != table["amounts"]:
            self.forget()

    def forget(self) -> None:
        super().forget()
        self._outcome = None
        for choice in (self.amounts, self.dates):
            choice.clear()

    def start(self, afresh: bool) -> None:
        assert self.source is not None
        self.task.start(partial(_read, self.name, self.source, self.options, None if afresh else self._outcome))

    def ask(self, error: ModelError | None) -> None:
        self.sums.hide()
        super().ask(error)

    def _choose_amounts(self, index: int) -> None:
        if self._outcome and index < self._outcome.reading.body.width:  # past those is a sum that is chosen already
            self.options = replace(self.options, accept=())  # which were said of other amounts
            self.settle("column", str(index + 1))

    def _show(self, outcome: Attempt) -> None:
        self._outcome, reading = outcome, outcome.reading
        self.show_file([x.name for x in reading.tables], [x.name for x in reading.taken], outcome.rows)
        names = reading.body.headings if reading.taken else []
        self.amounts.offer(names, -1 if reading.amount_column is None else reading.amount_column)
        undated = -1 if reading.amount_column is None else 0
        self.dates.offer(["None", *names], undated if reading.date_column is None else reading.date_column + 1)
        self.ask(outcome.error)
        if outcome.table is not None:
            self.show_account(localised(outcome.account))
            self.sums.show_sheet(outcome.sums or EMPTY)
            self.sums.show()
            self.read.emit(outcome.table)
