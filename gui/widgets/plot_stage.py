"""The card on which one plot fills the window.

It shows a twin of the plot, and lies over the page. The page stays on show beneath it, and so goes on computing.
"""

from __future__ import annotations

from PySide6.QtCore import QEvent, QObject, QRect, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QWidget

from gui.widgets import theme
from gui.widgets.parts import column

_MARGIN = 12  # pixels around the plot


def _host_of(plot: QWidget) -> QWidget:
    """Return the nearest container of a plot that has a `room_for_plot` method, or else the plot's window."""
    outer = plot.parentWidget()
    while outer and not hasattr(outer, "room_for_plot") and not outer.isWindow():
        outer = outer.parentWidget()
    return outer or plot


class PlotStage(QWidget):
    """Shows the `twin` of a `plot` over the window's contents.

    It asks to be `dismissed` when Esc is pressed, or when a field beneath it gets the cursor, as after an undo.
    """

    dismissed = Signal()

    def __init__(self, plot: QWidget, twin: QWidget) -> None:
        self._host = _host_of(plot)
        super().__init__(self._host)
        self.setLayout(column(twin, margin=_MARGIN))
        self.setGeometry(self._room())
        self.show()
        twin.setFocus()
        for watched in {self._host, self.window()}:
            watched.installEventFilter(self)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._follow_focus)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Follow the host's size, and take Esc ahead of the window, for which it would mean Stop."""
        if self.isHidden():
            return False
        if event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            self.setGeometry(self._room())
        if not (isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape):
            return False
        event.accept()
        if event.type() == QEvent.Type.KeyPress:
            self.dismissed.emit()
        return True

    def focusNextPrevChild(self, forwards: bool) -> bool:
        """Keep Tab from reaching the fields beneath."""
        return True

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.current().card))

    def _room(self) -> QRect:
        return QRect(getattr(self._host, "room_for_plot", self._host.rect)())

    def _follow_focus(self, old: QWidget | None, new: QWidget | None) -> None:
        if self.isHidden() or new is None or self.isAncestorOf(new) or not self._host.isAncestorOf(new):
            return
        if self.geometry().contains(new.mapTo(self._host, new.rect().center())):
            self.dismissed.emit()
