"""Small pieces of layout."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

STRETCH = None
Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


class Text(QLabel):
    """A label that never reads its text as markup, and takes no room while it is empty."""

    def __init__(self, text: str = "", role: str = "", wrap: bool = True) -> None:
        super().__init__(text)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setWordWrap(wrap)
        if wrap:
            self.setMinimumWidth(40)
        if not text:
            self.hide()

    def say(self, text: str, role: str | None = None) -> None:
        self.setText(text)
        if self.parentWidget() or not text:
            self.setVisible(bool(text))
        if role is not None:
            restyle(self, "role", role)


class DropDown(QComboBox):
    """A drop-down list that a passing mouse wheel does not change, and long entries do not widen."""

    def __init__(self, name: str, items: Iterable[str] = (), characters: int = 7) -> None:
        super().__init__()
        self.addItems(list(items))
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(characters)
        self.setMaxVisibleItems(24)

    def offer(self, items: Iterable[str], current: int) -> None:
        items = list(items)
        if items != [self.itemText(k) for k in range(self.count())]:
            self.clear()
            self.addItems(items)
        self.setCurrentIndex(current)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


class Fold(QWidget):
    """A heading that shows or hides what is under it."""

    def __init__(self, title: str, body: QWidget, role: str = "heading") -> None:
        super().__init__()
        self.button = QToolButton(toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextOnly)
        self.button.setCheckable(True)
        self.button.setProperty("role", role)
        self._title, self._body, self._in_use = title, body, False
        self.setLayout(column(self.button, body, spacing=4))
        self.button.toggled.connect(self._show)
        self._show(False)

    def follow(self, in_use: bool) -> None:
        """Open when what is inside comes into use, and close when it ceases to be, unless it is being edited."""
        if in_use != self._in_use and (in_use or not self._body.isAncestorOf(self.window().focusWidget())):
            self.button.setChecked(in_use)
        self._in_use = in_use

    def _show(self, shown: bool) -> None:
        self.button.setText(f"{'▾' if shown else '▸'} {self._title}")
        self._body.setVisible(shown)


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property on which the style sheet depends."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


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
    return _filled(QVBoxLayout(), items, spacing, margin)


def row(*items: Item, spacing: int = 8, margin: int = 0) -> QBoxLayout:
    return _filled(QHBoxLayout(), items, spacing, margin)


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def card(*items: Item, spacing: int = 5) -> QFrame:
    frame = QFrame()
    frame.setProperty("role", "card")
    frame.setLayout(column(*items, spacing=spacing, margin=9))
    return frame


def scrolling(layout: QLayout) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(holder(layout))
    return area


def button(text: str, action: Callable[[], object], primary: bool = False, tip: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setProperty("role", "primary" if primary else "")
    made.setToolTip(tip)
    made.setAutoDefault(False)
    made.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
    made.clicked.connect(lambda: action())
    return made


def discard(widget: QWidget | None) -> None:
    if widget is not None:
        widget.hide()
        widget.deleteLater()


def message(parent: QObject | None, title: str, text: str, details: str = "") -> QMessageBox:
    """Tell the user something without stopping the event loop."""
    box = QMessageBox(QMessageBox.Icon.Warning, title, text, parent=parent if isinstance(parent, QWidget) else None)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDetailedText(details)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.finished.connect(box.deleteLater)
    box.open()
    return box
