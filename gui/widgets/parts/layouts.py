"""Short ways to build Qt layouts, and the cards and panels that hold them.

A page is written as nested calls, such as `column(title, row((table, 1), STRETCH, button))`. Each item is a widget or
a layout, a pair of one of those and its stretch factor, or STRETCH for empty space that takes up the spare room.
Spacings and margins are in pixels.
"""

from __future__ import annotations

from collections.abc import Iterable

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QBoxLayout, QFrame, QHBoxLayout, QLayout, QScrollArea, QSizePolicy, QVBoxLayout, QWidget

from gui.widgets import theme
from gui.widgets.parts.text import letters

STRETCH = None
# Letters across a side panel: room for a caption, the longest name of a family of distributions, and a scroll bar.
SIDE_PANEL_WIDTH = 37
_WRONG_TINT = 40  # out of 255: plain to see, while the text under it can still be read
Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


def _filled(layout: QBoxLayout, items: Iterable[Item], spacing: int, margin: int) -> QBoxLayout:
    layout.setSpacing(spacing)
    layout.setContentsMargins(margin, margin, margin, margin)
    for item in items:
        part, stretch = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, stretch)
        else:
            layout.addWidget(part, stretch)
    return layout


def column(*items: Item, spacing: int = 8, margin: int = 0) -> QBoxLayout:
    """Return a layout with these items from top to bottom."""
    return _filled(QVBoxLayout(), items, spacing, margin)


def row(*items: Item, spacing: int = 8, margin: int = 0) -> QBoxLayout:
    """Return a layout with these items from left to right."""
    return _filled(QHBoxLayout(), items, spacing, margin)


def holder(layout: QLayout) -> QWidget:
    """Return a bare widget around a layout, so that all its contents can be shown or hidden together."""
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def discard(widget: QWidget | None) -> None:
    """Hide a widget at once, and delete it when Qt is next idle."""
    if widget is not None:
        widget.hide()
        widget.deleteLater()


def keep_room(widget: QWidget, keep: bool = True) -> None:
    """Make a widget keep its room in the layout while it is hidden, so that nothing moves as it comes and goes."""
    policy = widget.sizePolicy()
    policy.setRetainSizeWhenHidden(keep)
    widget.setSizePolicy(policy)


def outline(painter: QPainter, widget: QWidget, edge: str, fill: str = "", radius: int = 3) -> None:
    """Draw a rounded rectangle along a widget's border in the colour `edge`, filled if `fill` names a colour."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QColor(edge))
    painter.setBrush(QColor(fill) if fill else Qt.BrushStyle.NoBrush)
    painter.drawRoundedRect(QRectF(widget.rect()).adjusted(0.5, 0.5, -0.5, -0.5), radius, radius)


def paint_as_wrong(widget: QWidget) -> None:
    """Paint a red outline and a red tint over a field whose value is refused. Call it from the field's `paintEvent`."""
    tint = QColor(theme.current().error)
    tint.setAlpha(_WRONG_TINT)
    with QPainter(widget) as painter:
        outline(painter, widget, theme.current().error, tint.name(QColor.NameFormat.HexArgb))


class Card(QWidget):
    """A box with rounded corners, which sets its contents off from the window's background."""

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            outline(painter, self, theme.current().border, theme.current().card, radius=7)


def card(*items: Item, spacing: int = 5) -> Card:
    """Return a card with these items in a column."""
    frame = Card()
    frame.setLayout(column(*items, spacing=spacing, margin=8))
    return frame


def scrolling(layout: QLayout) -> QScrollArea:
    """Return a frameless area that scrolls this layout if it has no room for it."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(holder(layout))
    return area


class SidePanel(QScrollArea):
    """A column of cards of a fixed width, which scrolls down if it must."""

    def __init__(self, *cards: QWidget) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Expanding)
        self.fill(*cards)

    def fill(self, *cards: QWidget) -> None:
        """Replace the panel's contents by these cards."""
        self.setWidget(holder(column(*cards, STRETCH, spacing=6)))

    def sizeHint(self) -> QSize:
        return QSize(letters(self, SIDE_PANEL_WIDTH), 100)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()
