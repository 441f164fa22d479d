"""The text box that an `EditGrid` lays over a cell while the user types in it.

Its keys work as in a spreadsheet: Return, Tab and the up and down arrows enter the text and move on, Escape drops it,
and a click elsewhere enters it.
"""

from __future__ import annotations

from PySide6.QtCore import QEvent, QRect, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from gui.widgets.parts import discard, letters

Key = Qt.Key
# The keys that enter the text, each with the cells down and across that the cursor then moves.
_MOVES = {
    Key.Key_Return: (1, 0),
    Key.Key_Enter: (1, 0),
    Key.Key_Down: (1, 0),
    Key.Key_Up: (-1, 0),
    Key.Key_Tab: (0, 1),
    Key.Key_Backtab: (0, -1),
}
# The focus comes back after a menu or another window has had it, so the edit goes on.
_TEMPORARY_FOCUS_LOSS = Qt.FocusReason.PopupFocusReason, Qt.FocusReason.ActiveWindowFocusReason
_LEAST_WIDTH = 18  # letters, so that there is room to type over a narrow cell


class CellEditor(QLineEdit):
    """A text box for one edit of one cell. It opens with the `old` text selected, or with the first key `typed`."""

    # Emitted once, with the text (None if nothing is to be entered) and the cells down and across to move the cursor.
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
        """Move over this cell, widening if it is narrow, but staying inside the grid."""
        viewport = self.parentWidget()
        assert viewport is not None
        width = max(cell.width(), letters(self, _LEAST_WIDTH))
        left = max(min(cell.left(), viewport.width() - width), 0)
        self.setGeometry(left, cell.top(), width, cell.height())

    def finish(self, down: int = 0, across: int = 0, keep: bool = True) -> None:
        """End the edit and emit `finished`. The text is dropped unless `keep` is set and the user has changed it."""
        if self._open:
            self._open = False
            self.finished.emit(self.text() if keep and self.isModified() else None, down, across)

    def dismiss(self) -> None:
        """Hide and delete the box without emitting anything."""
        self._open = False
        discard(self)

    def event(self, event: QEvent) -> bool:
        """Take the keys that end the edit, before the window's shortcuts or its Tab order can."""
        if isinstance(event, QKeyEvent) and (event.key() in _MOVES or event.key() == Key.Key_Escape):
            if event.type() == QEvent.Type.KeyPress:
                down, across = _MOVES.get(Key(event.key()), (0, 0))
                self.finish(down, across, keep=event.key() != Key.Key_Escape)
            event.accept()
            return True
        return super().event(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        if event.reason() not in _TEMPORARY_FOCUS_LOSS:
            self.finish()
