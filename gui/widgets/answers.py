"""A row of buttons that answer a question."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QWidget

from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, button, discard, row


class AnswerButtons(QWidget):
    """Emits `chosen` with the value of the answer that was pressed. It takes no room while there are no answers."""

    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.buttons: list[QPushButton] = []
        self._answers: Mapping[str, Any] = {}
        self._row = row(STRETCH, spacing=4)
        self.setLayout(self._row)
        self.hide()

    def offer(self, answers: Mapping[str, Any]) -> None:
        """Show a button for each label."""
        if list(answers) != list(self._answers):
            for old in self.buttons:
                discard(old)
            self.buttons = [button(localised(label), partial(self._choose, label)) for label in answers]
            for place, new in enumerate(self.buttons):
                self._row.insertWidget(place, new)
        self._answers = answers
        self.setVisible(bool(answers))

    def _choose(self, label: str) -> None:
        self.chosen.emit(self._answers[label])
