"""The words on a plot: its title and legend above, and labels placed so that none is printed over another."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen
from PySide6.QtWidgets import QApplication

from gui.widgets.theme import LIGHT

_WRAP = int(Qt.TextFlag.TextWordWrap)
_SWATCH, _GAP = 18, 4  # pixels
_VEIL = 215  # opacity, out of 255, behind a label that may lie over a curve


class Key(NamedTuple):
    """An entry of the legend."""

    name: str
    pen: QPen


@dataclass(frozen=True)
class Label:
    """Of the point (x, y) of the plot's data or, with no y, of the upright line at x."""

    text: str
    colour: QColor
    x: float
    y: float | None = None


class Lettering(pg.GraphicsWidget):
    """`hidden` gives the share of the curves that a rectangle of the data would cover."""

    def __init__(self, box: Any, hidden: Callable[[QRectF], float]) -> None:
        super().__init__()
        self._box, self._hidden = box, hidden
        self.title, self.colours = "", LIGHT
        self.keys: Sequence[Key] = ()
        self.labels: Sequence[Label] = ()
        self._title_box = QRectF()
        self._key_boxes: list[QRectF] = []
        self._placed: tuple[object, list[tuple[Label, QRectF]]] = (None, [])
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        self.setZValue(50)

    def arrange(self, width: float, height: float) -> float:
        """Lay out the title and the legend, and give the height that they take."""
        self.setGeometry(0, 0, width, height)
        metrics = QFontMetricsF(QApplication.font())
        self._title_box = QFontMetricsF(_bold()).boundingRect(QRectF(0, 0, width, 0), _WRAP, self.title)
        line, self._key_boxes = metrics.height(), []
        sizes = [min(_SWATCH + _GAP + metrics.horizontalAdvance(key.name) + 3 * _GAP, width) for key in self.keys]
        beside = self._title_box.width() + 2 * _GAP + sum(sizes) <= width
        x, y = (width - sum(sizes), 0.0) if beside else (0.0, self._title_box.height())
        for size in sizes:
            x, y = (0.0, y + line) if x + size > width + 1 else (x, y)
            self._key_boxes.append(QRectF(x, y, size, line))
            x += size
        return max(box.bottom() for box in [self._title_box, *self._key_boxes]) + line / 2

    def placed(self) -> list[tuple[Label, QRectF]]:
        """Each label in the best place that those before it leave. One that finds no place is left out."""
        frame = self._box.sceneBoundingRect()
        state = self.labels, frame, self._box.viewRect(), QApplication.font()
        if state != self._placed[0]:
            lines = [self._spot(label).x() for label in self.labels if label.y is None]
            found: list[tuple[Label, QRectF]] = []
            for label in self.labels:
                spot = self._spot(label)
                others = [x for x in lines if x != spot.x()]
                free = (
                    box
                    for box in _places(label, spot, frame)
                    if frame.contains(box) and not any(box.intersects(other) for _, other in found)
                )
                if frame.left() <= spot.x() <= frame.right() and (best := self._clearest(free, others)):
                    found.append((label, best))
            self._placed = state, found
        return self._placed[1]

    def _spot(self, label: Label) -> QPointF:
        return QPointF(self._box.mapViewToScene(QPointF(label.x, label.y or 0.0)))

    def _clearest(self, boxes: Iterable[QRectF], lines: Sequence[float]) -> QRectF | None:
        """The first that covers no line and no curve, or else the one that covers least."""
        best, least = None, math.inf
        for box in boxes:
            cost: float = sum(box.left() - 1 < x < box.right() + 1 for x in lines)
            if cost < least:
                covered = self._hidden(self._box.mapSceneToView(box).boundingRect())
                cost += (covered > 0) + covered
            if cost < least:
                best, least = box, cost
            if not least:
                break
        return best

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.setPen(QColor(self.colours.text))
        painter.setFont(_bold())
        painter.drawText(QRectF(0, 0, self.geometry().width(), self._title_box.height()), _WRAP, self.title)
        painter.setFont(QApplication.font())
        for key, box in zip(self.keys, self._key_boxes, strict=False):
            painter.setPen(key.pen)
            painter.drawLine(QPointF(box.left(), box.center().y()), QPointF(box.left() + _SWATCH, box.center().y()))
            painter.setPen(QColor(self.colours.text))
            box = box.adjusted(_SWATCH + _GAP, 0, 0, 0)
            painter.drawText(
                box, 0, painter.fontMetrics().elidedText(key.name, Qt.TextElideMode.ElideMiddle, int(box.width()))
            )
        veil = QColor(self.colours.card)
        veil.setAlpha(_VEIL)
        for label, box in self.placed():
            painter.fillRect(box, veil)
            painter.setPen(label.colour)
            if box.height() > box.width():
                painter.save()
                painter.translate(box.bottomLeft())
                painter.rotate(-90)
                painter.drawText(QRectF(0, 0, box.height(), box.width()), Qt.AlignmentFlag.AlignCenter, label.text)
                painter.restore()
            else:
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, label.text)
            if label.y is not None and box.bottom() < (spot := self._spot(label)).y() - _GAP:
                painter.setPen(QPen(label.colour, 1, Qt.PenStyle.DotLine))
                painter.drawLine(spot, QPointF(min(max(spot.x(), box.left()), box.right()), box.bottom()))


def _bold() -> QFont:
    font = QApplication.font()
    font.setWeight(QFont.Weight.DemiBold)
    return font


def _places(label: Label, spot: QPointF, frame: QRectF) -> Iterator[QRectF]:
    """On either side: anywhere above a point or down a line, and failing that, turned to run up its left."""
    size = QFontMetricsF(QApplication.font()).size(0, label.text)
    width, line = size.width() + _GAP, size.height()
    steps = [k * line for k in range(int(frame.height() // line))]
    down = [frame.top() + 1 + step for step in steps]
    up = [spot.y() - line, spot.y() - line / 2, *(spot.y() - 2 * line - step for step in steps)]
    for across, height in [(width, line), (line, width)][: 1 + (label.y is None)]:
        for top in down if label.y is None else up:
            for left in (spot.x() + _GAP, spot.x() - _GAP - across)[across < height :]:
                yield QRectF(left, top, across, height)
            if label.y is not None and top + height < spot.y() - _GAP:  # a leader ties it to its point
                yield QRectF(
                    min(max(spot.x() - across / 2, frame.left() + 1), frame.right() - across - 1), top, across, height
                )
