"""Reading a claims file: what was chosen, a preview, the rows left out, and any question about the file."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.analyses.fitting.claims import Claims
from engine.core.frozen import FrozenTable
from engine.errors import ModelError, within
from engine.files.claims_file import NO_DATES, Options, Reading, find_claims
from engine.files.claims_sheets import left_out_sheet, preview_sheet
from engine.files.disk import read_bytes
from engine.files.grid import MAX_MEGABYTES, Ambiguity, Grid, read_grid, text_grid
from gui.state.jobs import Runner, Task
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, DropDown, Text, button, column, discard, holder, row
from gui.widgets.sheet_table import SheetView

_DECIMALS = {"Detect": None, "Point": ".", "Comma": ","}


@dataclass(frozen=True, eq=False)
class _Outcome:
    grid: Grid
    reading: Reading | None = None
    table: FrozenTable | None = None
    error: ModelError | None = None


def _read(name: str, source: Callable[[Options], Grid], options: Options, grid: Grid | None) -> _Outcome:
    with within(source=name):
        grid = grid or source(options)
    try:
        reading = find_claims(grid, options)
    except ModelError as error:
        return _Outcome(grid, error=error.with_traceback(None))
    table = reading.as_table(name)
    Claims.read(table)  # checked and hashed here, so that the window need not
    hash(table)
    return _Outcome(grid, reading, table)


class Importer(QWidget):
    """Emits `read` with the claims, as the study keeps them, each time the file is read successfully."""

    read = Signal(object)
    asking = Signal()

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.sheet, self.amounts, self.dates = (
            DropDown("Sheet"),
            DropDown("Amount column", characters=11),
            DropDown("Date column", characters=11),
        )
        self.decimal = DropDown("Decimal mark", _DECIMALS)
        self.question, self.account = Text(role="error"), Text(role="warning")
        self.preview, self.left_out = SheetView("The file", titled=False), SheetView("Rows left out", titled=False)
        self._sheet_label, self._answer_slot = Text("Sheet", wrap=False), column()
        self.answers: QWidget | None = None
        labelled = (
            self._sheet_label,
            self.sheet,
            Text("Amounts", wrap=False),
            self.amounts,
            Text("Dates", wrap=False),
            self.dates,
            Text("Decimals", wrap=False),
            self.decimal,
        )
        self.setLayout(
            column(
                row(*labelled, STRETCH),
                self.question,
                self._answer_slot,
                self.account,
                (row((self.preview, 2), (self.left_out, 1)), 1),
                spacing=6,
            )
        )
        self._name, self._options = "", Options()
        self._source: Callable[[Options], Grid] | None = None
        self._grid: Grid | None = None
        self.task = Task(runner, self, "Reading claims")
        self.task.done.connect(self._show)
        self.task.failed.connect(self._ask)
        self.sheet.activated.connect(
            lambda: self._settle(sheet=self.sheet.currentText(), column=None, date_column=None)
        )
        self.amounts.activated.connect(lambda index: self._settle(column=str(index + 1)))
        self.dates.activated.connect(lambda index: self._settle(date_column=str(index) if index else NO_DATES))
        self.decimal.activated.connect(lambda index: self._settle(decimal=list(_DECIMALS.values())[index]))

    @property
    def loaded(self) -> bool:
        return self._source is not None

    def open_file(self, path: Path) -> None:
        self._open(
            path.name, lambda options: read_grid(read_bytes(path, MAX_MEGABYTES), options.sheet, options.decimal)
        )

    def open_text(self, text: str) -> None:
        self._open("pasted cells", lambda options: text_grid(text, options.decimal))

    def forget(self) -> None:
        self.task.cancel()
        self._source = self._grid = None
        self._ask(None)
        self.preview.table.blank()

    def _open(self, name: str, source: Callable[[Options], Grid]) -> None:
        self._name, self._source, self._grid, self._options = name, source, None, Options()
        self._ask(None)
        self.preview.table.blank()
        for choice in (self.sheet, self.amounts, self.dates):
            choice.clear()
        self._settle()

    def _settle(self, **changes: Any) -> None:
        if self._source:
            self._options = replace(self._options, **changes)
            self._grid = None if {"sheet", "decimal"} & set(changes) else self._grid
            self.decimal.setCurrentIndex(list(_DECIMALS.values()).index(self._options.decimal))
            self.task.start(partial(_read, self._name, self._source, self._options, self._grid))

    def _show(self, outcome: _Outcome) -> None:
        grid, reading = outcome.grid, outcome.reading
        self._grid = grid
        self.sheet.offer(grid.sheets, grid.sheets.index(grid.sheet) if grid.sheet in grid.sheets else -1)
        for widget in (self.sheet, self._sheet_label):
            widget.setVisible(len(grid.sheets) > 1)
        names = reading.headings if reading else [f"Column {k + 1}" for k in range(len(grid.columns))]
        self.amounts.offer(names, reading.amount_column if reading else -1)
        self.dates.offer(
            ["None", *names], -1 if not reading else 0 if reading.date_column is None else reading.date_column + 1
        )
        self.preview.show_sheet(preview_sheet(grid, reading))
        self._ask(outcome.error)
        if reading:
            self.account.say(
                localised("; ".join(f"{rows.size:,} left out as {why}" for why, rows in reading.left_out.items()))
            )
            self.left_out.setVisible(bool(reading.left_out))
            self.left_out.show_sheet(left_out_sheet(reading))
            self.read.emit(outcome.table)

    def _ask(self, error: ModelError | None) -> None:
        discard(self.answers)
        self.answers = None
        self.account.say("")
        self.left_out.hide()
        self.question.say(
            error.question if isinstance(error, Ambiguity) else f"No claims were read: {error}" if error else ""
        )
        if isinstance(error, Ambiguity):
            choices = list(error.answers.items())[:6]
            buttons = [
                button(label[:40].replace("&", "&&"), partial(self._settle, **{error.option: value}))
                for label, value in choices
            ]
            self.answers = holder(row(*buttons, STRETCH))
            self._answer_slot.addWidget(self.answers)
        if error:
            self.asking.emit()
