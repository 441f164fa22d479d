"""The words on a `Plot`: its title and legend above, and labels on its points and vertical lines.

Labels are placed one at a time, in the order given. Each has a list of candidate rectangles, from the best to the
worst. Of those that are inside the plot and clear of earlier labels, it takes the one that covers least of the lines
and curves. Rectangles are in the scene's pixels, unless they are said to be in the data's coordinates.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyqtgraph as pg
from PySide6.QtCore import QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen
from PySide6.QtWidgets import QApplication

from gui.widgets.shortening import without_middle
from gui.widgets.theme import LIGHT

_WRAP = int(Qt.TextFlag.TextWordWrap)
_SWATCH = 18  # pixels of sample line before a name in the legend
_DOT_RADIUS = 4  # pixels, of the sample of a set of points
_GAP = 4  # pixels between a word and what it names
_CLEARANCE = QMarginsF(2, 3, 2, 3)  # pixels around a label that a curve must leave free, since its pen has a width
_BACKING_OPACITY = 215  # out of 255, behind a label that may lie over a curve


class LegendEntry(NamedTuple):
    """A curve's name, and the pen that draws its sample: a line, or a dot if the curve `is_points`."""

    name: str
    pen: QPen
    is_points: bool = False


@dataclass(frozen=True)
class Label:
    """A text for the point (x, y) in the data's coordinates or, with no y, for the vertical line at x."""

    text: str
    colour: QColor
    x: float
    y: float | None = None


class Lettering(pg.GraphicsWidget):
    """A transparent layer over a plot. The plot sets its `title`, `legend`, `labels` and `colours`.

    `view` is the plot's ViewBox. `coverage` returns how much of the curves lies in a rectangle of data coordinates.
    """

    def __init__(self, view: Any, coverage: Callable[[QRectF], float]) -> None:
        super().__init__()
        self._view = view
        self._coverage = coverage
        self.title = ""
        self.colours = LIGHT
        self.legend: Sequence[LegendEntry] = ()
        self.labels: Sequence[Label] = ()
        self._title_box = QRectF()
        self._legend_boxes: list[QRectF] = []
        self._placed: list[tuple[Label, QRectF]] = []
        self._placed_for: object = None  # all that those placements depend on
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        self.setZValue(50)

    def arrange(self, width: float, plot_width: float, plot_height: float) -> float:
        """Lay out the title and the legend within a `width` at the top of a plot, and return the height that they take.

        The legend goes to the right of the title if it fits there, and otherwise on as many lines below as it needs.
        """
        self.setGeometry(0, 0, plot_width, plot_height)
        metrics = QFontMetricsF(QApplication.font())
        line_height = metrics.height()
        self._title_box = QFontMetricsF(_bold_font()).boundingRect(QRectF(0, 0, width, 0), _WRAP, self.title)
        widths = [
            min(_SWATCH + _GAP + metrics.horizontalAdvance(entry.name) + 3 * _GAP, width) for entry in self.legend
        ]
        beside_title = self._title_box.width() + 2 * _GAP + sum(widths) <= width
        x = width - sum(widths) if beside_title else 0.0
        y = 0.0 if beside_title else self._title_box.height()
        self._legend_boxes = []
        for entry_width in widths:
            if x + entry_width > width + 1:
                x = 0.0
                y += line_height
            self._legend_boxes.append(QRectF(x, y, entry_width, line_height))
            x += entry_width
        return max(box.bottom() for box in [self._title_box, *self._legend_boxes]) + line_height / 2

    def placed(self) -> list[tuple[Label, QRectF]]:
        """Return each label with its rectangle. One that is out of view, or finds no room, is left out."""
        frame = self._view.sceneBoundingRect()
        state = self.labels, frame, self._view.viewRect(), QApplication.font()
        if state != self._placed_for:
            self._placed = self._place_labels(frame)
            self._placed_for = state
        return self._placed

    def _place_labels(self, frame: QRectF) -> list[tuple[Label, QRectF]]:
        line_xs = [self._anchor(label).x() for label in self.labels if label.y is None]
        placed: list[tuple[Label, QRectF]] = []
        for label in self.labels:
            anchor = self._anchor(label)
            if not frame.left() <= anchor.x() <= frame.right():
                continue
            candidates = _beside_line if label.y is None else _around_point
            free = (
                box
                for box in candidates(label.text, anchor, frame)
                if frame.contains(box) and not any(box.intersects(taken) for _, taken in placed)
            )
            if best := self._clearest(free, [x for x in line_xs if x != anchor.x()]):
                placed.append((label, best))
        return placed

    def _anchor(self, label: Label) -> QPointF:
        """Return the position in the scene of what a label names."""
        return QPointF(self._view.mapViewToScene(QPointF(label.x, label.y or 0.0)))

    def _clearest(self, boxes: Iterable[QRectF], line_xs: Sequence[float]) -> QRectF | None:
        """Return the first box that covers no vertical line and no curve, or else the one that covers least."""
        best = None
        least_cost = math.inf
        for box in boxes:
            cost: float = sum(box.left() - 1 < x < box.right() + 1 for x in line_xs)
            if cost < least_cost:  # otherwise the slower test of the curves cannot help it
                covered = self._coverage(self._view.mapSceneToView(box + _CLEARANCE).boundingRect())
                if covered > 0:
                    cost += 1 + covered
            if cost < least_cost:
                best = box
                least_cost = cost
            if least_cost == 0:
                break
        return best

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.setPen(QColor(self.colours.text))
        painter.setFont(_bold_font())
        painter.drawText(self._title_box.adjusted(0, 0, 1, 0), _WRAP, self.title)
        painter.setFont(QApplication.font())
        for entry, box in zip(self.legend, self._legend_boxes, strict=False):
            self._paint_legend_entry(painter, entry, box)
        for label, box in self.placed():
            self._paint_label(painter, label, box)

    def _paint_legend_entry(self, painter: QPainter, entry: LegendEntry, box: QRectF) -> None:
        painter.setPen(entry.pen)
        middle = box.center().y()
        if entry.is_points:
            painter.save()
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(entry.pen.color())
            painter.drawEllipse(QPointF(box.left() + _SWATCH - _DOT_RADIUS, middle), _DOT_RADIUS, _DOT_RADIUS)
            painter.restore()
        else:
            painter.drawLine(QPointF(box.left(), middle), QPointF(box.left() + _SWATCH, middle))
        painter.setPen(QColor(self.colours.text))
        name_box = box.adjusted(_SWATCH + _GAP, 0, 0, 0)
        name = without_middle(painter.fontMetrics(), entry.name, int(name_box.width()))
        painter.drawText(name_box, 0, name)

    def _paint_label(self, painter: QPainter, label: Label, box: QRectF) -> None:
        """Draw a label, turned if its box is upright, with a dotted line to its point if that is some way below."""
        backing = QColor(self.colours.card)
        backing.setAlpha(_BACKING_OPACITY)
        painter.fillRect(box, backing)
        painter.setPen(label.colour)
        if box.height() > box.width():
            painter.save()
            painter.translate(box.bottomLeft())
            painter.rotate(-90)
            painter.drawText(QRectF(0, 0, box.height(), box.width()), Qt.AlignmentFlag.AlignCenter, label.text)
            painter.restore()
        else:
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, label.text)
        if label.y is None:
            return
        anchor = self._anchor(label)
        if box.bottom() < anchor.y() - _GAP:
            painter.setPen(QPen(label.colour, 1, Qt.PenStyle.DotLine))
            painter.drawLine(anchor, QPointF(min(max(anchor.x(), box.left()), box.right()), box.bottom()))


def _bold_font() -> QFont:
    font = QApplication.font()
    font.setWeight(QFont.Weight.DemiBold)
    return font


def _label_size(text: str) -> tuple[float, float]:
    """Return the width and the height of a label."""
    size = QFontMetricsF(QApplication.font()).size(0, text)
    return size.width() + _GAP, size.height()


def _either_side(anchor: QPointF, top: float, width: float, height: float) -> Iterator[QRectF]:
    """Yield a box to the right of the anchor, and then one to its left. An upright box goes only on the left."""
    if width >= height:
        yield QRectF(anchor.x() + _GAP, top, width, height)
    yield QRectF(anchor.x() - _GAP - width, top, width, height)


def _beside_line(text: str, anchor: QPointF, frame: QRectF) -> Iterator[QRectF]:
    """Yield the boxes for a vertical line's label, from the top down: first level, and then turned to run up it."""
    width, height = _label_size(text)
    tops = [frame.top() + 1 + row * height for row in range(int(frame.height() // height))]
    for top in tops:
        yield from _either_side(anchor, top, width, height)
    for top in tops:
        yield from _either_side(anchor, top, height, width)
    for top in tops:  # in case another line stands close on the left
        yield QRectF(anchor.x() + _GAP, top, height, width)


def _around_point(text: str, anchor: QPointF, frame: QRectF) -> Iterator[QRectF]:
    """Yield the boxes for a point's label: beside it, and then ever higher, where one may also be centred over it."""
    width, height = _label_size(text)
    higher = (anchor.y() - 2 * height - row * height for row in range(int(frame.height() // height)))
    centred_left = min(max(anchor.x() - width / 2, frame.left() + 1), frame.right() - width - 1)
    for top in (anchor.y() - height, anchor.y() - height / 2, *higher):
        yield from _either_side(anchor, top, width, height)
        if top + height < anchor.y() - _GAP:
            yield QRectF(centred_left, top, width, height)
