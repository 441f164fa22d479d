"""The tip that says what is wrong with an entry, under the field that has the cursor.

The status bar says so too, but may be far from the field. The tip lies over the window, so it moves nothing, and clicks
pass through it.
"""

from __future__ import annotations

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, QTimer
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QWidget

from engine.errors import cause_of
from gui.forms.fields import LongListField, TextField
from gui.state.document import Document
from gui.widgets import theme
from gui.widgets.numbers import localised, sentence
from gui.widgets.parts import Text, letters, outline

_PAUSE_MS = 600  # milliseconds with no key before the tip opens, since a half-typed entry is often wrong for a moment
_WIDEST = 44  # letters, past which the text wraps
_PADDING = 5  # pixels around the text
_GAP = 2  # pixels between the field and the tip
_DISPLACEMENTS = QEvent.Type.Move, QEvent.Type.Resize, QEvent.Type.Hide


class FieldTip(Text):
    """The tip, which follows the study's error and the cursor by itself."""

    def __init__(self, document: Document, window: QWidget) -> None:
        super().__init__(role="error")
        self.setParent(window)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setContentsMargins(_PADDING, _PADDING, _PADDING, _PADDING)
        self._document = document
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._open)
        document.problem_changed.connect(self.reconsider)
        if isinstance(application := QApplication.instance(), QApplication):
            application.focusChanged.connect(self.reconsider)
        self.hide()

    def reconsider(self) -> None:
        """Close the tip, and open it again after a pause if the cursor is then in a wrong entry."""
        self.hide()
        if self._document.problem:
            self._pause.start()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in _DISPLACEMENTS and not self.isHidden():
            self.reconsider()
        return False

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            outline(painter, self, theme.current().error, theme.current().card)
        super().paintEvent(event)

    def _open(self) -> None:
        field = self.window().focusWidget()
        problem = self._document.problem
        if not (problem and isinstance(field, TextField | LongListField) and field.wrong):
            return
        if field.visibleRegion().isEmpty():  # it has been scrolled away, or its page has been left
            return
        self.say(localised(sentence(cause_of(problem))))
        self._stand_by(field)
        outer: QWidget | None = field
        while outer:  # any of which may move the field from under the tip
            outer.installEventFilter(self)
            outer = outer.parentWidget()

    def _stand_by(self, field: QWidget) -> None:
        """Stand under a field, or above it if there is no room below, and wholly in the window."""
        window = self.window()
        width = min(self.fontMetrics().horizontalAdvance(self.text()) + 3 * _PADDING, letters(self, _WIDEST))
        height = self.heightForWidth(width)
        corner = field.mapTo(window, QPoint())
        below = corner.y() + field.height() + _GAP
        top = below if below + height <= window.height() else corner.y() - _GAP - height
        self.setGeometry(min(corner.x(), window.width() - width), top, width, height)
        self.raise_()
        self.show()
