"""A thumbnail of a frequency or severity distribution, with its mean and standard deviation.

The model panel shows one under the form of each distribution. The engine computes it on a worker thread.
"""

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

_FILL_OPACITY = 45  # out of 255, under the curve
_NO_MOMENTS = " \n "  # two blank lines, so that the preview keeps its height


class _Sketch(QWidget):
    """The drawing of a `shape`: a filled curve for a density, and stems for amounts that have a chance of their own."""

    shape: Thumbnail | None = None

    def minimumSizeHint(self) -> QSize:
        return QSize(60, 2 * self.fontMetrics().height() + 2)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.shape is None:
            return
        colour = theme.current().line(0) if self.isEnabled() else QColor(theme.current().muted)
        curve = [self._pixel(x, y) for x, y in self.shape.curve]
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(colour, 1.2))
            painter.setBrush(QColor(colour.red(), colour.green(), colour.blue(), _FILL_OPACITY))
            painter.drawPolygon(QPolygonF([self._pixel(0, 0), *curve, self._pixel(1, 0)]))
            painter.setPen(QPen(colour, 2))
            for x, y in self.shape.stems:
                painter.drawLine(self._pixel(x, 0), self._pixel(x, y))

    def _pixel(self, x: float, y: float) -> QPointF:
        """Return the position in the widget of a point of the unit square, with y running upwards."""
        return QPointF(2 + x * (self.width() - 4), self.height() - 1 - y * (self.height() - 3))


class Preview(QWidget):
    """The `moments` as text, beside a sketch. `catalogue` is that of the frequencies or of the severities."""

    def __init__(self, runner: Runner, catalogue: Catalogue) -> None:
        super().__init__()
        self._catalogue = catalogue
        self._table = None
        self.moments = Text(_NO_MOMENTS, "muted", wrap=False)
        self._sketch = _Sketch()
        self.setLayout(row((self.moments, 1), (self._sketch, 1)))
        self._task = Task(runner, self, label="")
        self._task.done.connect(self._show)
        self._task.failed.connect(self._grey)
        self._task.stopped.connect(self._grey)

    def follow(self, table: Any, another_risk: bool) -> None:
        """Begin to preview the distribution that this table of the study describes.

        The old sketch stays until the new one is ready, unless it was of another risk.
        """
        if table == self._table:
            return
        if another_risk:
            self._sketch.shape = None
            self._grey()
        self._table = table
        catalogue = self._catalogue
        self._task.start(lambda: thumbnail(law_of(catalogue, table)))

    def _grey(self) -> None:
        """Show the sketch as out of date and hide the moments, as when the parameters are invalid."""
        self._table = None
        self.setEnabled(False)
        self.moments.say(_NO_MOMENTS)

    def _show(self, shape: Thumbnail) -> None:
        self.setEnabled(True)
        self.moments.say(localised(f"Mean {rounded_amount(shape.mean)}\nSD {rounded_amount(shape.sd)}"))
        self._sketch.shape = shape
        self._sketch.update()
