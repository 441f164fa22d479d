"""The window's buttons, tab bars, drop-down lists and folding sections.

Several paint themselves in the theme's colours, because the window uses no style sheet.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

from PySide6.QtCore import QPoint, QRect, QSize, Qt, QTimer
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QComboBox,
    QMenu,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QTabBar,
    QWidget,
    QWidgetAction,
)

from gui.widgets import theme
from gui.widgets.parts.layouts import column, outline, paint_as_wrong
from gui.widgets.parts.text import weighted_font
from gui.widgets.shortening import without_middle

_LAYOUT_DELAY_MS = 30  # for the layouts around a section to make room for it
_SCROLL_MARGIN = 10  # pixels left in view beyond a section, which take in the edge of its card
_VISIBLE_ENTRIES = 24  # of an open drop-down list, before it scrolls
_LONGEST_ENTRY = 80  # characters that an open list is widened for
_DISABLED_OPACITY = 0.5  # out of 1, of a tab that cannot be chosen yet, so that its name can still be read
_LIST_MARGIN = 40  # pixels beside its widest entry


class TabBar(QTabBar):
    """A row of names, with the chosen one underlined."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        super().__init__(drawBase=False, expanding=False, usesScrollButtons=False)
        self.offer(names)

    def offer(self, names: Iterable[str]) -> None:
        """Replace the tabs by these."""
        while self.count():
            self.removeTab(0)
        for name in names:
            self.addTab(name)

    def setTabVisible(self, index: int, visible: bool) -> None:
        if visible != self.isTabVisible(index):  # or Qt forgets that an earlier call needs a new layout
            super().setTabVisible(index, visible)
            self.updateGeometry()

    def size_of(self, name: str) -> QSize:
        """Return the size that a tab with this name would have."""
        return self.fontMetrics().size(0, name) + QSize(16, 10)

    def tabSizeHint(self, index: int) -> QSize:
        return self.size_of(self.tabText(index))

    def label_box(self, index: int) -> QRect:
        """Return the part of a tab in which its name is centred and underlined."""
        return self.tabRect(index)

    def turn_to_first(self) -> None:
        """Choose the first tab that can be chosen."""
        usable = (index for index in range(self.count()) if self.isTabVisible(index) and self.isTabEnabled(index))
        self.setCurrentIndex(next(usable, 0))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            for index in filter(self.isTabVisible, range(self.count())):
                box = self.label_box(index)
                painter.setOpacity(1 if self.isTabEnabled(index) else _DISABLED_OPACITY)
                painter.setPen(QColor(self._text_colour(index)))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, self.tabText(index))
                if index == self.currentIndex():
                    painter.fillRect(box.adjusted(0, box.height() - 2, 0, 0), QColor(theme.current().accent))

    def _text_colour(self, index: int) -> str:
        colours = theme.current()
        if index != self.currentIndex():
            return colours.muted
        return colours.accent if self.hasFocus() else colours.text


class _PrimaryButton(QPushButton):
    """A button filled with the accent colour, for the main action of a page."""

    def sizeHint(self) -> QSize:
        return super().sizeHint() + QSize(12, 0)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.current()
        fill = colours.muted if self.isDown() else colours.accent
        if not self.isEnabled():
            fill = colours.border
        with QPainter(self) as painter:
            outline(painter, self, colours.text if self.hasFocus() else fill, fill)
            painter.setPen(QColor(colours.card if self.isEnabled() else colours.muted))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.text())


def button(text: str, action: Callable[[], object], primary: bool = False, tip: str = "") -> QPushButton:
    """Return a button that calls `action` with no arguments. A `primary` one is coloured to stand out."""
    widget = _PrimaryButton(text) if primary else QPushButton(text)
    widget.setToolTip(tip)
    widget.setAutoDefault(False)
    widget.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
    widget.clicked.connect(lambda: action())
    return widget


def popup_button(text: str, content: QWidget) -> QPushButton:
    """Return a button that drops down a widget. Unlike a menu, that stays open while things in it are ticked."""
    widget = QPushButton(text)
    menu = QMenu(widget)
    action = QWidgetAction(menu)
    action.setDefaultWidget(content)
    menu.addAction(action)
    widget.setMenu(menu)
    return widget


class DropDown(QComboBox):
    """A drop-down list that a passing mouse wheel does not change, and long entries do not widen.

    `name` is for screen readers, and `characters` is its least width.
    """

    def __init__(self, name: str, items: Iterable[str] = (), characters: int = 7) -> None:
        super().__init__()
        self.wrong = False
        self._items = list(items)
        self.addItems(self._items)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(characters)
        self.setMaxVisibleItems(_VISIBLE_ENTRIES)

    def offer(self, items: Iterable[str], current: int) -> None:
        """List these entries and select the one at index `current`, or none if that is -1."""
        items = list(items)
        if items != self._items or not self.count():
            self._items = items
            self.clear()
            self.addItems(items)
        self.setCurrentIndex(current)

    def paintEvent(self, event: QPaintEvent) -> None:
        """Shorten an entry that is too long with an ellipsis, where Qt would cut it off."""
        option = QStyleOptionComboBox()
        self.initStyleOption(option)
        control = QStyle.ComplexControl.CC_ComboBox
        room = self.style().subControlRect(control, option, QStyle.SubControl.SC_ComboBoxEditField, self).width() - 2
        option.currentText = without_middle(self.fontMetrics(), self.currentText(), room)
        painter = QStylePainter(self)
        with painter:
            painter.drawComplexControl(control, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)
        if self.wrong:
            paint_as_wrong(self)

    def mark(self, wrong: bool) -> None:
        """Show whether the choice is refused."""
        if wrong != self.wrong:
            self.wrong = wrong
            self.update()

    def showPopup(self) -> None:
        """Open the list as wide as its entries, even if the box is narrower."""
        widest = max((self.fontMetrics().horizontalAdvance(item[:_LONGEST_ENTRY]) for item in self._items), default=0)
        self.view().setMinimumWidth(widest + _LIST_MARGIN)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


class Disclosure(QAbstractButton):
    """A title that toggles when clicked, with an arrow that says whether what it stands for is open."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.setText(title)
        self.setCheckable(True)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)

    def sizeHint(self) -> QSize:
        return self.fontMetrics().size(0, f"▾ {self.text()}") + QSize(8, 4)

    def paintEvent(self, event: QPaintEvent) -> None:
        arrow = "▾" if self.isChecked() else "▸"
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, f"{arrow} {self.text()}")
            if self.hasFocus():
                outline(painter, self, theme.current().accent)


class Fold(QWidget):
    """A section whose heading, `button`, shows or hides the body under it. It starts closed."""

    def __init__(self, title: str, body: QWidget, bold: bool = True) -> None:
        super().__init__()
        self.button = Disclosure(title)
        self.button.setFont(weighted_font(bold))
        self._body = body
        self._in_use = False
        self.setLayout(column(self.button, body, spacing=4))
        self.button.toggled.connect(body.setVisible)
        self.button.clicked.connect(lambda: QTimer.singleShot(_LAYOUT_DELAY_MS, self, self._scroll_into_view))
        body.hide()

    def open_for(self, inner: QWidget) -> None:
        """Open, so that a widget inside can be seen. The window calls this on each container of a field to reveal."""
        self.button.setChecked(True)

    def follow(self, in_use: bool) -> None:
        """Open when what is inside comes into use, and close when it ceases to be, unless it is being edited."""
        if in_use != self._in_use and (in_use or not self._body.isAncestorOf(self.window().focusWidget())):
            self.button.setChecked(in_use)
        self._in_use = in_use

    def _scroll_into_view(self) -> None:
        """Scroll until the whole of an open section is in view or, if it is too tall, its start."""
        outer = self.parentWidget()
        while outer and self.button.isChecked():
            if isinstance(outer, QScrollArea) and (contents := outer.widget()):
                top = self.mapTo(contents, QPoint()).y()
                for edge in (top + self.height(), top):
                    outer.ensureVisible(outer.horizontalScrollBar().value(), edge, 0, _SCROLL_MARGIN)
            outer = outer.parentWidget()
