"""A row of buttons with which the user answers a question, such as how an unclear list of figures is to be read."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QWidget

from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, button, discard, row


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
