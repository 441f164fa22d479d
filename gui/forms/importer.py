"""Reading a file of any kind of table: its own rows with what became of each, and any question about it."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from engine.errors import ModelError
from engine.files.claims.options import ALL
from engine.files.tables.grid import Ambiguity
from engine.views.sheet import Sheet
from gui.state.jobs import Runner, Task
from gui.widgets.numbers import sentence
from gui.widgets.parts import STRETCH, DropDown, Text, button, column, discard, holder, row
from gui.widgets.sheet_table import SheetView

_DECIMALS = {"Detect": None, "Point": ".", "Comma": ","}
_MOST_ANSWERS, _LONGEST_ANSWER = 4, 48  # what fits across a small screen; the lists above offer the rest


class Importer(QWidget):
    """A subclass lays out the parts, and says how a file is read with the `options` and what is shown of that."""

    asking = Signal()
    refusal: str  # what is said before the cause

    def __init__(self, runner: Runner, label: str, unsettled: Any) -> None:
        super().__init__()
        self.sheet, self.sheet_label = DropDown("Sheet", characters=11), Text("Sheet", wrap=False)
        self.decimal, self.only_left_out = DropDown("Decimal mark", _DECIMALS, 5), QCheckBox("Only rows left out")
        self.question, self.account = Text(role="error"), Text(role="muted")
        self.preview, self.answer_slot = SheetView("The file", titled=False), column()
        self.answers: QWidget | None = None
        self.name, self.options, self._unsettled = "", unsettled, unsettled
        self.source: Path | str | None = None
        self._sheets: list[str] = []
        self._rows: list[tuple[Sheet, set[int]]] = []
        self.task = Task(runner, self, label)
        self.task.failed.connect(self.ask)
        self.sheet.activated.connect(lambda index: self.settle("sheet", self._sheets[index]))
        self.decimal.activated.connect(lambda index: self.settle("decimal", list(_DECIMALS.values())[index]))
        self.only_left_out.toggled.connect(self._show_rows)

    @property
    def loaded(self) -> bool:
        return self.source is not None

    def start(self, afresh: bool) -> None:
        """Unless it must be read `afresh`, the file need not be opened again."""
        raise NotImplementedError

    def open_file(self, path: Path) -> None:
        self._open(path.name, path)

    def open_text(self, text: str) -> None:
        self._open("pasted cells", text)

    def forget(self) -> None:
        self.task.cancel()
        self.source, self._rows = None, []
        self.ask(None)
        self.preview.table.blank()
        self.only_left_out.setChecked(False)

    def settle(self, option: str, value: Any) -> None:
        self.options = self.options.answered(option, value)
        self._start(afresh=option == "decimal")

    def show_file(self, tables: list[str], taken: list[str], rows: list[tuple[Sheet, set[int]]]) -> None:
        """`rows` are all the file's, and those left out alone."""
        self._sheets, self._rows = tables + [ALL] * (len(tables) > 1), rows
        own = ALL if len(taken) > 1 else next(iter(taken), None)
        labels = ["All of one shape" if name == ALL else name for name in self._sheets]
        self.sheet.offer(labels, self._sheets.index(own) if own in self._sheets else -1)
        for widget in (self.sheet, self.sheet_label):
            widget.setVisible(len(self._sheets) > 1)
        self._show_rows()

    def show_account(self, text: str) -> None:
        self.account.say(f"{self.name if isinstance(self.source, Path) else sentence(self.name)}. {text}")
        self.only_left_out.setVisible(bool(self._rows[1][0].rows))

    def ask(self, error: ModelError | None) -> None:
        discard(self.answers)
        self.answers = None
        self.account.say("")
        self.only_left_out.hide()
        if isinstance(error, Ambiguity):
            self.question.say(f"{self.name}: {error.question}")
            buttons = [
                button(
                    (label[:_LONGEST_ANSWER] + "…" * (len(label) > _LONGEST_ANSWER)).replace("&", "&&"),
                    partial(self.settle, *answer),
                    tip=label,
                )
                for label, answer in list(error.answers.items())[:_MOST_ANSWERS]
            ]
            self.answers = holder(row(*buttons, STRETCH))
            self.answer_slot.addWidget(self.answers)
        else:
            self.question.say(f"{self.refusal}: {error}" if error else "")
        if error:
            self.asking.emit()

    def _open(self, name: str, source: Path | str) -> None:
        self.forget()
        self.name, self.source, self.options = name, source, self._unsettled
        self.show_file([], [], [])
        self._start(afresh=True)

    def _start(self, afresh: bool) -> None:
        if self.loaded:
            self.decimal.setCurrentIndex(list(_DECIMALS.values()).index(self.options.decimal))
            self.start(afresh)

    def _show_rows(self) -> None:
        if self._rows:
            every, left_out = self._rows
            self.preview.table.show_sheet(*left_out if self.only_left_out.isChecked() and left_out[0].rows else every)
