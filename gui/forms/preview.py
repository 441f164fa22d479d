"""A thumbnail of a distribution, with its mean and standard deviation."""

from __future__ import annotations

from typing import Any

from PySide6.QtCore import QPointF, QSize
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from engine.editing.families import law_of
from engine.model.catalogue import Catalogue
from engine.views.distribution import Thumbnail, thumbnail
from engine.views.quiet import rounded_amount
from gui.state.jobs import Runner, Task
from gui.widgets import theme
from gui.widgets.numbers import localised
from gui.widgets.parts import Text, row


class _Sketch(QWidget):
    shape: Thumbnail | None = None

    def minimumSizeHint(self) -> QSize:
        return QSize(60, 2 * self.fontMetrics().height() + 2)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.shape is None:
            return

        def at(x: float, y: float) -> QPointF:
            return QPointF(2 + x * (self.width() - 4), self.height() - 1 - y * (self.height() - 3))

        colour = theme.current().line(0) if self.isEnabled() else QColor(theme.current().muted)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(colour, 1.2))
            painter.setBrush(QColor(colour.red(), colour.green(), colour.blue(), 45))
            painter.drawPolygon(QPolygonF([at(0, 0), *(at(x, y) for x, y in self.shape.curve), at(1, 0)]))
            painter.setPen(QPen(colour, 2))
            for x, y in self.shape.stems:
                painter.drawLine(at(x, 0), at(x, y))


class Preview(QWidget):
    def __init__(self, runner: Runner, catalogue: Catalogue) -> None:
        super().__init__()
        self._catalogue, self._table = catalogue, None
        self.moments, self._sketch = Text(" \n ", "muted", wrap=False), _Sketch()
        self.setLayout(row((self.moments, 1), (self._sketch, 1)))
        self._task = Task(runner, self, label="")
        self._task.done.connect(self._show)
        self._task.failed.connect(self._grey)
        self._task.stopped.connect(self._grey)

    def follow(self, table: Any, another_risk: bool) -> None:
        if table != self._table:
            if another_risk:
                self._sketch.shape = None
                self._grey()
            self._table, catalogue = table, self._catalogue
            self._task.start(lambda: thumbnail(law_of(catalogue, table)))

    def _grey(self) -> None:
        self._table = None
        self.setEnabled(False)
        self.moments.say(" \n ")

    def _show(self, shape: Thumbnail) -> None:
        self.setEnabled(True)
        self.moments.say(localised(f"Mean {rounded_amount(shape.mean)}\nSd {rounded_amount(shape.sd)}"))
        self._sketch.shape = shape
        self._sketch.update()
