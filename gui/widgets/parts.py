"""Small pieces of layout."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from PySide6.QtCore import QObject, QRectF, QSize, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetrics,
    QFontMetricsF,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPalette,
    QWheelEvent,
)
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QTabBar,
    QVBoxLayout,
    QWidget,
    QWidgetAction,
)

from gui.widgets import theme

STRETCH = None
SIDE = 36  # letters across a side panel: a caption, and the longest family's name
Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


def letters(widget: QWidget, count: float) -> int:
    """The width of so many average letters, for sizes that follow the type."""
    return round(count * QFontMetricsF(widget.font()).horizontalAdvance("n"))


def with_units(widget: QWidget, label: str) -> str:
    """The label of an amount, with the units of the study that the widget's window shows."""
    units = widget.window().property("units")
    return f"{label} ({units})" if units else label


def _weighted(bold: bool) -> QFont:
    """A font that sets nothing else, and so follows the window's size of type."""
    font = QFont()
    font.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    return font


class Text(QLabel):
    """A label that never reads its text as markup, and takes no room while it is empty.

    Its `role` is heading or one of the theme's tones.
    """

    def __init__(self, text: str = "", role: str = "", wrap: bool = True) -> None:
        super().__init__(text)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.role = ""
        self._take_role(role)
        self.setWordWrap(wrap)
        if wrap:
            self.setMinimumWidth(40)
        if not text:
            self.hide()

    def say(self, text: str, role: str | None = None) -> None:
        self.setText(text)
        if self.parentWidget() or not text:
            self.setVisible(bool(text))
        self._take_role(self.role if role is None else role)

    def _take_role(self, role: str) -> None:
        if "heading" in (role, self.role):
            self.setFont(_weighted(role == "heading"))
        if role != self.role:
            self.setForegroundRole(theme.TONES.get(role, QPalette.ColorRole.WindowText))
            self.role = role


class Remarks(Text):
    """Warnings, one to a line. Past the first few they are counted, and a click shows them all."""

    _SHOWN = 2

    def __init__(self) -> None:
        super().__init__(role="warning")
        self.setFont(_weighted(True))
        self.lines: Sequence[str] = ()

    def list(self, lines: Sequence[str]) -> None:
        self.lines = lines
        more = [f"{len(lines) - self._SHOWN} more warnings: click here to read them."]
        shown = lines if len(lines) <= self._SHOWN + 1 else [*lines[: self._SHOWN], *more]
        self.say("\n".join(f"⚠ {line}" for line in shown))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if len(self.lines) > self._SHOWN + 1:
            message(self, "Warnings", "\n\n".join(self.lines))


class Caption(Text):
    """The label of a field. They share a width, so that forms line up."""

    def __init__(self, text: str, role: str = "") -> None:
        super().__init__(text, role, wrap=False)

    def minimumSizeHint(self) -> QSize:
        shared = QFontMetrics(QApplication.font()).horizontalAdvance("Claims past M ")
        return super().minimumSizeHint().expandedTo(QSize(shared, 0))


class Card(QWidget):
    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            outline(painter, self, theme.current().border, theme.current().card, 7)


def outline(painter: QPainter, widget: QWidget, edge: str, fill: str = "", radius: int = 3) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QColor(edge))
    painter.setBrush(QColor(fill) if fill else Qt.BrushStyle.NoBrush)
    painter.drawRoundedRect(QRectF(widget.rect()).adjusted(0.5, 0.5, -0.5, -0.5), radius, radius)


class TabBar(QTabBar):
    """Names in a row, with the chosen one underlined."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        super().__init__(drawBase=False, expanding=False, usesScrollButtons=False)
        self.offer(names)

    def offer(self, names: Iterable[str]) -> None:
        while self.count():
            self.removeTab(0)
        for name in names:
            self.addTab(name)

    def setTabVisible(self, index: int, visible: bool) -> None:
        if visible != self.isTabVisible(index):  # or Qt forgets that an earlier call needs a new layout
            super().setTabVisible(index, visible)
            self.updateGeometry()

    def size_of(self, name: str) -> QSize:
        return self.fontMetrics().size(0, name) + QSize(16, 10)

    def tabSizeHint(self, index: int) -> QSize:
        return self.size_of(self.tabText(index))

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.current()
        with QPainter(self) as painter:
            for index in filter(self.isTabVisible, range(self.count())):
                box, chosen = self.tabRect(index), index == self.currentIndex()
                own = (colours.accent if self.hasFocus() else colours.text) if chosen else colours.muted
                painter.setPen(QColor(own if self.isTabEnabled(index) else colours.border))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, self.tabText(index))
                if chosen:
                    painter.fillRect(box.adjusted(0, box.height() - 2, 0, 0), QColor(colours.accent))


class _PrimaryButton(QPushButton):
    def sizeHint(self) -> QSize:
        return super().sizeHint() + QSize(12, 0)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.current()
        fill = (colours.muted if self.isDown() else colours.accent) if self.isEnabled() else colours.border
        with QPainter(self) as painter:
            outline(painter, self, colours.text if self.hasFocus() else fill, fill)
            painter.setPen(QColor(colours.card if self.isEnabled() else colours.muted))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.text())


class DropDown(QComboBox):
    """A drop-down list that a passing mouse wheel does not change, and long entries do not widen."""

    def __init__(self, name: str, items: Iterable[str] = (), characters: int = 7) -> None:
        super().__init__()
        self._items = list(items)
        self.addItems(self._items)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(characters)
        self.setMaxVisibleItems(24)

    def offer(self, items: Iterable[str], current: int) -> None:
        items = list(items)
        if items != self._items or not self.count():
            self._items = items
            self.clear()
            self.addItems(items)
        self.setCurrentIndex(current)

    def paintEvent(self, event: QPaintEvent) -> None:
        """An entry that is too long is shortened with an ellipsis, where Qt would cut it off."""
        self.initStyleOption(option := QStyleOptionComboBox())
        control = QStyle.ComplexControl.CC_ComboBox
        room = self.style().subControlRect(control, option, QStyle.SubControl.SC_ComboBoxEditField, self).width() - 2
        option.currentText = self.fontMetrics().elidedText(self.currentText(), Qt.TextElideMode.ElideMiddle, room)
        painter = QStylePainter(self)
        with painter:
            painter.drawComplexControl(control, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)

    def showPopup(self) -> None:
        """The list is as wide as its entries, even if the box is not."""
        widest = max((self.fontMetrics().horizontalAdvance(item[:80]) for item in self._items), default=0)
        self.view().setMinimumWidth(widest + 40)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


class Disclosure(QAbstractButton):
    """A title with an arrow that says whether what it stands for is open."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.setText(title)
        self.setCheckable(True)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)

    def sizeHint(self) -> QSize:
        return self.fontMetrics().size(0, f"▾ {self.text()}") + QSize(8, 4)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, f"{'▸▾'[self.isChecked()]} {self.text()}")
            if self.hasFocus():
                outline(painter, self, theme.current().accent)


class Fold(QWidget):
    """A heading that shows or hides what is under it."""

    def __init__(self, title: str, body: QWidget, bold: bool = True) -> None:
        super().__init__()
        self.button = Disclosure(title)
        self.button.setFont(_weighted(bold))
        self._body, self._in_use = body, False
        self.setLayout(column(self.button, body, spacing=4))
        self.button.toggled.connect(body.setVisible)
        body.hide()

    def open_for(self, inner: QWidget) -> None:
        self.button.setChecked(True)

    def follow(self, in_use: bool) -> None:
        """Open when what is inside comes into use, and close when it ceases to be, unless it is being edited."""
        if in_use != self._in_use and (in_use or not self._body.isAncestorOf(self.window().focusWidget())):
            self.button.setChecked(in_use)
        self._in_use = in_use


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


def card(*items: Item, spacing: int = 5) -> Card:
    frame = Card()
    frame.setLayout(column(*items, spacing=spacing, margin=8))
    return frame


def scrolling(layout: QLayout) -> QScrollArea:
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
        self.setWidget(holder(column(*cards, STRETCH, spacing=6)))

    def sizeHint(self) -> QSize:
        return QSize(letters(self, SIDE), 100)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()


def button(text: str, action: Callable[[], object], primary: bool = False, tip: str = "") -> QPushButton:
    made = _PrimaryButton(text) if primary else QPushButton(text)
    made.setToolTip(tip)
    made.setAutoDefault(False)
    made.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
    made.clicked.connect(lambda: action())
    return made


def popup_button(text: str, content: QWidget) -> QPushButton:
    """Its content stays open while things in it are ticked."""
    made = QPushButton(text)
    menu = QMenu(made)
    action = QWidgetAction(menu)
    action.setDefaultWidget(content)
    menu.addAction(action)
    made.setMenu(menu)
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
