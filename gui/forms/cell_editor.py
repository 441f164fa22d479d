"""The box in which one cell of a grid is typed."""

from __future__ import annotations

from PySide6.QtCore import QEvent, QRect, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from gui.widgets.parts import discard, letters

Key = Qt.Key
_MOVES = {  # down and across
    Key.Key_Return: (1, 0),
    Key.Key_Enter: (1, 0),
    Key.Key_Down: (1, 0),
    Key.Key_Up: (-1, 0),
    Key.Key_Tab: (0, 1),
    Key.Key_Backtab: (0, -1),
}
_AWAY = Qt.FocusReason.PopupFocusReason, Qt.FocusReason.ActiveWindowFocusReason  # and sure to come back


class CellEditor(QLineEdit):
    """`finished` gives the text that was typed, or None if nothing was, and how far the cursor should then move."""

    finished = Signal(object, int, int)

    def __init__(self, parent: QWidget, old: str, typed: str | None) -> None:
        super().__init__(old if typed is None else typed, parent)
        self._open = True
        if typed is None:
            self.selectAll()
        else:
            self.setModified(True)
        self.show()
        self.setFocus()

    def cover(self, cell: QRect) -> None:
        room = self.parentWidget()
        assert room is not None
        width = max(cell.width(), letters(self, 18))
        self.setGeometry(max(min(cell.left(), room.width() - width), 0), cell.top(), width, cell.height())

    def finish(self, down: int = 0, across: int = 0, keep: bool = True) -> None:
        if self._open:
            self._open = False
            self.finished.emit(self.text() if keep and self.isModified() else None, down, across)

    def dismiss(self) -> None:
        self._open = False
        discard(self)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and (event.key() in _MOVES or event.key() == Key.Key_Escape):
            if event.type() == QEvent.Type.KeyPress:
                self.finish(*_MOVES.get(Key(event.key()), (0, 0)), keep=event.key() != Key.Key_Escape)
            event.accept()
            return True
        return super().event(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        if event.reason() not in _AWAY:
            self.finish()
