"""Reading a claims file: its own rows with what became of each, the sums to reconcile, and any question about it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from engine.errors import ModelError
from engine.files.claims.options import ALL, NO_DATES, Options
from engine.files.tables.grid import Ambiguity
from gui.state.jobs import Runner, Task
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, DropDown, Text, button, column, discard, holder, row
from gui.widgets.sheet_table import EMPTY, SheetView

if TYPE_CHECKING:
    from engine.files.claims.attempt import Attempt

_DECIMALS = {"Detect": None, "Point": ".", "Comma": ","}
_MOST_ANSWERS, _LONGEST_ANSWER = 4, 36  # what fits across a small screen; the lists above offer the rest


def _read(name: str, source: Path | str, options: Options, earlier: Attempt | None) -> Attempt:
    from engine.files.claims.attempt import attempt  # in the worker, so that the page opens without that wait

    return attempt(name, source, options, earlier.reading if earlier else None)


class Importer(QWidget):
    """Emits `read` with the claims, as the study keeps them, and whether it has read this file before."""

    read = Signal(object, bool)
    asking = Signal()

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.sheet, self.amounts, self.dates = (
            DropDown(name, characters=size)
            for name, size in (("Sheet", 11), ("Amount column", 16), ("Date column", 11))
        )
        self.decimal, self.only_left_out = DropDown("Decimal mark", _DECIMALS, 5), QCheckBox("Only rows left out")
        self.question, self.account = Text(role="error"), Text(role="muted")
        self.preview, self.sums = SheetView("The file", titled=False), SheetView("Sums to reconcile", titled=False)
        self._sheet_label, self._answer_slot = Text("Sheet", wrap=False), column()
        self.answers: QWidget | None = None
        labelled = (self._sheet_label, self.sheet, Text("Amounts", wrap=False), self.amounts)
        further = (Text("Dates", wrap=False), self.dates, Text("Decimals", wrap=False), self.decimal)
        tables = row((self.preview, 7), (self.sums, 3), spacing=14)
        foot = row((self.account, 1), self.only_left_out)
        self.setLayout(
            column(row(*labelled, *further, STRETCH), self.question, self._answer_slot, (tables, 1), foot, spacing=6)
        )
        self._name, self._options, self._again = "", Options(), False
        self._source: Path | str | None = None
        self._outcome: Attempt | None = None
        self._sheets: list[str] = []
        self.task = Task(runner, self, "Reading claims")
        self.task.done.connect(self._show)
        self.task.failed.connect(self._ask)
        self.sheet.activated.connect(lambda index: self._settle("sheet", self._sheets[index]))
        self.amounts.activated.connect(self._choose_amounts)
        self.dates.activated.connect(lambda index: self._settle("date_column", str(index) if index else NO_DATES))
        self.decimal.activated.connect(lambda index: self._settle("decimal", list(_DECIMALS.values())[index]))
        self.only_left_out.toggled.connect(self._show_rows)

    @property
    def loaded(self) -> bool:
        return self._source is not None

    def follow(self, amounts: object) -> None:
        """Let go of the file if these, the study's amounts, are no longer what was read from it, as after an undo."""
        table = self._outcome.table if self._outcome and not self.task.running else None
        if table is not None and amounts is not table["amounts"] and amounts != table["amounts"]:
            self.forget()

    def open_file(self, path: Path) -> None:
        self._open(path.name, path)

    def open_text(self, text: str) -> None:
        self._open("pasted cells", text)

    def forget(self) -> None:
        self.task.cancel()
        self._source = self._outcome = None
        self._ask(None)
        self.preview.table.blank()
        self.only_left_out.setChecked(False)

    def _open(self, name: str, source: Path | str) -> None:
        self.forget()
        self._name, self._source, self._options, self._again = name, source, Options(), False
        for choice in (self.sheet, self.amounts, self.dates):
            choice.clear()
        self._start()

    def _choose_amounts(self, index: int) -> None:
        if self._outcome and index < self._outcome.reading.body.width:  # past those is a sum that is chosen already
            self._options = replace(self._options, accept=())  # which were said of other amounts
            self._settle("column", str(index + 1))

    def _settle(self, option: str, value: Any) -> None:
        self._options = self._options.answered(option, value)
        self._start(afresh=option == "decimal")

    def _start(self, afresh: bool = False) -> None:
        if self._source is not None:
            earlier = None if afresh else self._outcome
            self.decimal.setCurrentIndex(list(_DECIMALS.values()).index(self._options.decimal))
            self.task.start(partial(_read, self._name, self._source, self._options, earlier))

    def _show(self, outcome: Attempt) -> None:
        self._outcome, reading = outcome, outcome.reading
        self._sheets = [table.name for table in reading.tables] + [ALL] * (len(reading.tables) > 1)
        own = ALL if len(reading.taken) > 1 else reading.taken[0].name if reading.taken else None
        labels = ["All of one shape" if name == ALL else name for name in self._sheets]
        self.sheet.offer(labels, self._sheets.index(own) if own in self._sheets else -1)
        for widget in (self.sheet, self._sheet_label):
            widget.setVisible(len(self._sheets) > 1)
        names = reading.body.headings if reading.taken else []
        self.amounts.offer(names, -1 if reading.amount_column is None else reading.amount_column)
        undated = -1 if reading.amount_column is None else 0
        self.dates.offer(["None", *names], undated if reading.date_column is None else reading.date_column + 1)
        self._show_rows()
        self._ask(outcome.error)
        if outcome.table is not None:
            self.account.say(f"{self._name}. {localised(outcome.account)}")
            self.only_left_out.setVisible(bool(outcome.rows[1][0].rows))
            self.sums.show_sheet(outcome.sums or EMPTY)
            self.sums.show()
            again, self._again = self._again, True
            self.read.emit(outcome.table, again)

    def _show_rows(self) -> None:
        if self._outcome:
            every, left_out = self._outcome.rows
            self.preview.table.show_sheet(*left_out if self.only_left_out.isChecked() and left_out[0].rows else every)

    def _ask(self, error: ModelError | None) -> None:
        discard(self.answers)
        self.answers = None
        self.account.say("")
        for widget in (self.sums, self.only_left_out):
            widget.hide()
        self.question.say(
            f"{self._name}: {error.question}"
            if isinstance(error, Ambiguity)
            else f"No claims were read: {error}"
            if error
            else ""
        )
        if isinstance(error, Ambiguity):
            buttons = [
                button(label[:_LONGEST_ANSWER].replace("&", "&&"), partial(self._settle, *answer), tip=label)
                for label, answer in list(error.answers.items())[:_MOST_ANSWERS]
            ]
            self.answers = holder(row(*buttons, STRETCH))
            self._answer_slot.addWidget(self.answers)
        if error:
            self.asking.emit()
