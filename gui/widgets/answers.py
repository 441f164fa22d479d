"""The buttons and the field with which the user answers a question, such as how an unclear list is to be read."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QPushButton, QWidget

from gui.widgets.numbers import localised, parse_number
from gui.widgets.parts import STRETCH, Text, button, discard, letters, row

_NUMBER_WIDTH = 12  # letters
_LARGEST_NUMBER = 10**15  # up to which every whole number is read exactly


class AnswerButtons(QWidget):
    """A row with one of its `buttons` for each answer. It takes no room while there are no answers."""

    chosen = Signal(object)  # the value of the answer that was pressed

    def __init__(self) -> None:
        super().__init__()
        self.buttons: list[QPushButton] = []
        self._answers: Mapping[str, Any] = {}
        self._row = row(STRETCH, spacing=4)
        self.setLayout(self._row)
        self.hide()

    def offer(self, answers: Mapping[str, Any]) -> None:
        """Show these answers, given as the value under each label. The buttons stay if the labels are the same."""
        if list(answers) != list(self._answers):
            for old in self.buttons:
                discard(old)
            self.buttons = [button(localised(label), partial(self._choose, label)) for label in answers]
            for position, new in enumerate(self.buttons):
                self._row.insertWidget(position, new)
        self._answers = answers
        self.setVisible(bool(answers))

    def _choose(self, label: str) -> None:
        self.chosen.emit(self._answers[label])


class NumberAnswer(QWidget):
    """A labelled `field` for a whole number above 0, which Return or the button beside it gives as the answer."""

    given = Signal(object)  # the number

    def __init__(self, label: str) -> None:
        super().__init__()
        self.field = QLineEdit()
        self.field.setAccessibleName(label)
        self.field.setFixedWidth(letters(self, _NUMBER_WIDTH))
        self.complaint = Text(role="error", wrap=False)
        go_on = button("Go on", self._give, primary=True)
        self.setLayout(row(Text(label, wrap=False), self.field, go_on, self.complaint, spacing=6))
        self.field.returnPressed.connect(self._give)

    def _give(self) -> None:
        try:
            number = parse_number(self.field.text())
        except ValueError:
            number = 0
        if 1 <= number <= _LARGEST_NUMBER and number == int(number):
            self.given.emit(int(number))
        else:
            self.complaint.say(localised("Enter a whole number, such as 10,000."))
