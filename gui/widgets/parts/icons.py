"""Tailsum's icons, and a flat button that shows one.

An icon is a few strokes on a grid of 16 by 16 points, with y running down. It is drawn afresh in the theme's colours,
with each corner moved to a whole pixel of the screen, so that it is sharp at any scaling.
"""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QPointF, QRect, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtWidgets import QAbstractButton, QSizePolicy

from gui.widgets import theme
from gui.widgets.parts.layouts import outline

_GRID = 16  # points along each side of an icon
_PADDING = 4  # pixels around a button's contents, and between its icon and its text
_PAGE = "3,1 9,1 13,5 13,15 3,15 3,1; 9,1 9,5 13,5"
# Each icon's main strokes, and those in the accent colour. Semicolons part the strokes. A stroke joins its points by
# straight lines or, after a ~, by Bézier curves, each of which has two control points and an end.
ICONS = {
    "new": (_PAGE, "8,8 8,12; 6,10 10,10"),
    "open": ("1,13 1,3 5,3 7,5 12,5 12,7", "1,13 4,7 15,7 12,13 1,13"),
    "save": ("2,2 12,2 14,4 14,14 2,14 2,2; 5,2 5,5 10,5 10,2", "5,14 5,9 11,9 11,14"),
    "claims": ("1,14 15,14", "3,12 3,6; 6,12 6,2; 9,12 9,7; 12,12 12,10"),
    "undo": ("6,2 2,6 6,10; 2,6 9,6; ~ 9,6 15,6 15,14 9,14; 9,14 6,14", ""),
    "redo": ("10,2 14,6 10,10; 14,6 7,6; ~ 7,6 1,6 1,14 7,14; 7,14 10,14", ""),
    "report": (_PAGE, "5,8 11,8; 5,10 11,10; 5,12 9,12"),
    "workbook": ("1,2 15,2 15,14 1,14 1,2; 1,5 15,5", "6,6 6,13; 10,6 10,13; 2,8 14,8; 2,11 14,11"),
    "manual": ("8,4 6,3 1,3 1,13 6,13 8,14 10,13 15,13 15,3 10,3 8,4 8,14", "3,6 6,6; 3,9 6,9; 10,6 13,6; 10,9 13,9"),
    "model": ("1,2 1,14 15,14", "~ 2,13 4,13 4,3 6,3 8,3 8,12 15,12"),
    "company": ("1,15 15,15; 3,15 3,1 10,1 10,15; 10,6 14,6 14,15", "5,4 8,4; 5,7 8,7; 5,10 8,10"),
    "lesson": ("1,2 15,2 15,11 1,11 1,2; 6,11 4,15; 10,11 12,15", "4,8 7,5 9,7 12,4"),
    "enlarge": ("9,3 13,3 13,7; 13,3 9,7; 7,13 3,13 3,9; 3,13 7,9", ""),
    "shrink": ("13,7 9,7 9,3; 9,7 14,2; 3,9 7,9 7,13; 7,9 2,14", ""),
    "close": ("4,4 12,12; 12,4 4,12", ""),
}


def paint_icon(painter: QPainter, name: str, box: QRect, enabled: bool = True) -> None:
    """Draw one of the ICONS in a square box."""
    to_screen = painter.deviceTransform()
    from_screen, _ = to_screen.inverted()
    step = box.width() / _GRID
    pen_pixels = max(round(step * to_screen.m11()), 1)
    centring = pen_pixels % 2 / 2  # a line of odd width is sharp only along the middle of a pixel

    def point(text: str) -> QPointF:
        x, y = (step * int(coordinate) for coordinate in text.split(","))
        exact = to_screen.map(QPointF(box.left() + x, box.top() + y))
        return from_screen.map(QPointF(int(exact.x()) + centring, int(exact.y()) + centring))

    colours = theme.current()
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setOpacity(1 if enabled else 0.35)
    for strokes, colour in zip(ICONS[name], (colours.text, colours.accent), strict=True):
        pen = QPen(QColor(colour), pen_pixels / to_screen.m11())
        pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
        for stroke in filter(None, strokes.split(";")):
            points = [point(text) for text in stroke.replace("~", "").split()]
            painter.strokePath(_path_through(points, curved="~" in stroke), pen)
    painter.restore()


def _path_through(points: list[QPointF], curved: bool) -> QPainterPath:
    path = QPainterPath(points[0])
    if curved:
        for start in range(1, len(points), 3):
            path.cubicTo(points[start], points[start + 1], points[start + 2])
    else:
        for corner in points[1:]:
            path.lineTo(corner)
    return path


class IconButton(QAbstractButton):
    """A flat button with an icon as tall as a line of type, which calls `action`.

    Its `name` is for screen readers, and stands beside the icon while the button is `labelled`.
    """

    def __init__(self, icon: str, name: str, action: Callable[[], object], tip: str = "") -> None:
        super().__init__()
        self._icon = icon
        self.setAccessibleName(name)
        self.setToolTip(tip or name)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # so that a click leaves the cursor in the field being edited
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.clicked.connect(lambda: action())

    def change(self, icon: str, name: str) -> None:
        """Show another icon, with its name beside it."""
        self._icon = icon
        self.setAccessibleName(name)
        self.setToolTip("")
        self.set_labelled(True)

    def set_labelled(self, labelled: bool) -> None:
        self.setText(self.accessibleName() if labelled else "")

    def width_if(self, labelled: bool) -> int:
        """Return the button's width with its label or without."""
        label_width = self.fontMetrics().horizontalAdvance(self.accessibleName()) + 2 * _PADDING
        return self._side + 2 * _PADDING + (label_width if labelled else 0)

    def sizeHint(self) -> QSize:
        return QSize(self.width_if(bool(self.text())), self._side + 2 * _PADDING)

    @property
    def _side(self) -> int:
        return max(self.fontMetrics().height(), _GRID)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.current()
        with QPainter(self) as painter:
            if self.isEnabled() and (self.underMouse() or self.hasFocus()):
                outline(painter, self, colours.border, colours.border if self.isDown() else colours.card)
            box = QRect(_PADDING, (self.height() - self._side) // 2, self._side, self._side)
            paint_icon(painter, self._icon, box, self.isEnabled())
            painter.setPen(QColor(colours.text if self.isEnabled() else colours.muted))
            label_box = self.rect().adjusted(self._side + 2 * _PADDING, 0, 0, 0)
            painter.drawText(label_box, Qt.AlignmentFlag.AlignVCenter, self.text())
