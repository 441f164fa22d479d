"""The note under a grid, which reports on entries and pastes without ever moving anything."""

from __future__ import annotations

import math
from bisect import bisect_left

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QMouseEvent, QResizeEvent
from PySide6.QtWidgets import QSizePolicy

from gui.widgets.parts import Text, letters, message

_USUAL_ROOM = 120  # letters: enough for a cell's name and the cause of its error
_MOST_LINES = 4  # that are kept free, however narrow the note is
_CUT_SHORT = "… (click to read it all)"


class GridNote(Text):
    """A label whose height depends on its width alone, and never on its text, so it has its place even when empty.

    It keeps enough lines for `room` letters. A longer text is cut short, and a click then shows all of it.
    """

    def __init__(self) -> None:
        super().__init__(" ", "muted")
        self._room = _USUAL_ROOM
        self._whole = ""
        self.setAlignment(Qt.AlignmentFlag.AlignTop)
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)

    @property
    def room(self) -> int:
        return self._room

    @room.setter
    def room(self, room: int) -> None:
        if room != self._room:
            self._room = room
            self.updateGeometry()

    def text(self) -> str:
        """Return the whole text, even if only its start is on show."""
        return self._whole

    @property
    def is_cut_short(self) -> bool:
        return super().text() != self._whole

    def say(self, text: str, role: str | None = None) -> None:
        self._whole = text
        self.set_role(self.role if role is None else role)
        self._fit()

    def heightForWidth(self, width: int) -> int:
        lines = min(math.ceil(letters(self, self.room) / max(width, 1)), _MOST_LINES)
        return self._height_of("\n".join("n" * lines), width)

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def minimumSizeHint(self) -> QSize:
        return QSize(self.minimumWidth(), self.fontMetrics().height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.is_cut_short:
            message(self, "Note on the table", self._whole)

    def _height_of(self, text: str, width: int) -> int:
        return self.fontMetrics().boundingRect(0, 0, width, 0, int(Qt.TextFlag.TextWordWrap), text).height()

    def _overflows(self, text: str) -> bool:
        return self._height_of(text, self.width()) > max(self.height(), self.heightForWidth(self.width()))

    def _fit(self) -> None:
        """Show as much of the text as there is room for."""
        shown = whole = self._whole
        if self._overflows(whole):
            too_many = bisect_left(range(len(whole)), True, key=lambda end: self._overflows(whole[:end] + _CUT_SHORT))
            shown = whole[: max(too_many - 1, 0)] + _CUT_SHORT
        self.setText(shown)
        self.setCursor(Qt.CursorShape.PointingHandCursor if self.is_cut_short else Qt.CursorShape.ArrowCursor)
