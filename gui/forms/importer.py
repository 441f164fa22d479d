"""What the widgets that import claims and models' tables have in common.

An importer has the engine read a file, or pasted cells, on a worker thread. It shows the file's own rows with what
became of each, and lists for the sheet and the decimal mark. The engine does not guess: where a file is unclear it
gives an `Ambiguity`, which is shown as a question with a button for each answer. An answer goes into the importer's
`options`, and the file is read again with them.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QPushButton, QWidget

from engine.errors import ModelError
from engine.files.claims.options import ALL
from engine.files.tables.grid import Ambiguity, NumberWanted
from engine.views.sheet import Sheet
from gui.state.jobs import Runner, Task
from gui.widgets.answers import NumberAnswer
from gui.widgets.numbers import sentence
from gui.widgets.parts import STRETCH, DropDown, Text, button, column, discard, holder, row
from gui.widgets.sheet_table import SheetView

_DECIMAL_MARKS = {"Detect": None, "Point": ".", "Comma": ","}
_MOST_ANSWERS = 4  # buttons under a question; the lists above them offer the rest
_LINE_OF_ANSWERS = 112  # characters on a line of buttons, which fit across a small screen


class Importer(QWidget):
    """The base of an importer. A subclass lays out the widgets, implements `start` and shows what `task` returns.

    `source` is the file's path or the pasted text, and `name` is what messages call it. `question` holds a question
    or a refusal, with its buttons in `answers`, and `account` says what was read. `preview` has the file's rows.
    """

    asking = Signal()  # a question or a refusal has been put on show
    refusal: str  # the words that begin a refusal, such as "No claims were read"

    def __init__(self, runner: Runner, label: str, initial_options: Any) -> None:
        super().__init__()
        self.sheet = DropDown("Sheet", characters=11)
        self.sheet_label = Text("Sheet", wrap=False)
        self.decimal = DropDown("Decimal mark", _DECIMAL_MARKS, characters=5)
        self.only_left_out = QCheckBox("Show only the rows left out")
        self.question = Text(role="error")
        self.account = Text(role="muted")
        self.preview = SheetView("The file", titled=False)
        self.answer_slot = column()
        self.answers: QWidget | None = None
        self.number: NumberAnswer | None = None  # among the answers, if the question is answered by a number
        self.name = ""
        self.source: Path | str | None = None
        self.options = initial_options
        self._initial_options = initial_options
        self._sheet_names: list[str] = []
        self._previews: list[tuple[Sheet, set[int]]] = []
        self.task = Task(runner, self, label)
        self.task.failed.connect(self.ask)
        self.sheet.activated.connect(lambda index: self.answer_option("sheet", self._sheet_names[index]))
        self.decimal.activated.connect(
            lambda index: self.answer_option("decimal", list(_DECIMAL_MARKS.values())[index])
        )
        self.only_left_out.toggled.connect(self._show_preview)

    @property
    def loaded(self) -> bool:
        """Whether a file or pasted text is open."""
        return self.source is not None

    @property
    def _opening_name(self) -> str:
        """The source's name at the start of a message. A file's keeps its own spelling."""
        return self.name if isinstance(self.source, Path) else sentence(self.name)

    def start(self, afresh: bool) -> None:
        """Start `task` reading the source with the options. Unless `afresh` is set, it may reuse the parsed cells."""
        raise NotImplementedError

    def open_file(self, path: Path) -> None:
        self._open(path.name, path)

    def open_text(self, text: str) -> None:
        self._open("pasted cells", text)

    def forget(self) -> None:
        """Let go of the source, and clear all that was shown of it."""
        self.task.cancel()
        self.source = None
        self._previews = []
        self.ask(None)
        self.preview.table.blank()
        self.only_left_out.setChecked(False)

    def answer_option(self, option: str, value: Any) -> None:
        """Record the user's answer for one option, and read the source again."""
        self.options = self.options.answered(option, value)
        self._start_if_loaded(afresh=option == "decimal")

    def show_file(self, tables: list[str], taken: list[str], previews: list[tuple[Sheet, set[int]]]) -> None:
        """List the names of the file's `tables`, with those that were `taken` selected, and show its rows.

        There are two `previews`: of all the rows, and of only those left out. Each comes with the rows to grey.
        """
        self._sheet_names = [*tables, ALL] if len(tables) > 1 else tables
        self._previews = previews
        selected = ALL if len(taken) > 1 else next(iter(taken), None)
        labels = ["All similar sheets" if name == ALL else name for name in self._sheet_names]
        self.sheet.offer(labels, self._sheet_names.index(selected) if selected in self._sheet_names else -1)
        for widget in (self.sheet, self.sheet_label):
            widget.setVisible(len(self._sheet_names) > 1)
        self._show_preview()

    def show_account(self, text: str) -> None:
        """Say what was read from the source, and offer to show the rows that were left out, if any were."""
        self.account.say(f"{self._opening_name}. {text}")
        _, (left_out, _) = self._previews
        self.only_left_out.setVisible(bool(left_out.rows))

    def ask(self, error: ModelError | None) -> None:
        """Show an ambiguity as a question, or any other error as a refusal. With None, clear either."""
        discard(self.answers)
        self.answers = None
        self.number = None
        self.account.say("")
        self.only_left_out.hide()
        if isinstance(error, Ambiguity):
            self.question.say(f"{self._opening_name}: {error.question}", "")
            offered = list(error.answers.items())[:_MOST_ANSWERS]
            widgets: list[QWidget] = [self._answer_button(label, *answer) for label, answer in offered]
            if isinstance(error, NumberWanted):
                self.number = NumberAnswer(error.option.capitalize())
                self.number.given.connect(partial(self.answer_option, error.option))
                widgets.insert(0, self.number)
            abreast = 2 if all(2 * len(label) <= _LINE_OF_ANSWERS for label, _ in offered) else 1
            lines = (row(*widgets[start : start + abreast], STRETCH) for start in range(0, len(widgets), abreast))
            self.answers = holder(column(Text("Your answer is needed to go on:", "heading"), *lines, spacing=3))
            self.answer_slot.addWidget(self.answers)
        else:
            self.question.say(f"{self.refusal} from {self.name}: {error}" if error else "", "error")
        if error:
            self.asking.emit()
        if self.number:
            self.number.field.setFocus()

    def _answer_button(self, label: str, option: str, value: Any) -> QPushButton:
        text = label[:_LINE_OF_ANSWERS] + "…" if len(label) > _LINE_OF_ANSWERS else label
        # Qt would take a single ampersand for the mark of a keyboard shortcut.
        return button(text.replace("&", "&&"), partial(self.answer_option, option, value), tip=label)

    def _open(self, name: str, source: Path | str) -> None:
        self.forget()
        self.name = name
        self.source = source
        self.options = self._initial_options
        self.show_file([], [], [])
        self._start_if_loaded(afresh=True)

    def _start_if_loaded(self, afresh: bool) -> None:
        if self.loaded:
            self.decimal.setCurrentIndex(list(_DECIMAL_MARKS.values()).index(self.options.decimal))
            self.start(afresh)

    def _show_preview(self) -> None:
        if not self._previews:
            return
        (all_rows, greyed), (left_out, greyed_left_out) = self._previews
        if self.only_left_out.isChecked() and left_out.rows:
            self.preview.table.show_sheet(left_out, greyed_left_out)
        else:
            self.preview.table.show_sheet(all_rows, greyed)
