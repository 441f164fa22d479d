"""The row at the top of the window: the menu bar, and beside it a button for each everyday command.

The two share a row because height is scarce on a laptop. Each button stands for an item of a menu, and takes its
shortcut and its state from that item.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from PySide6.QtCore import QEvent
from PySide6.QtGui import QAction, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QMenuBar, QSizePolicy, QWidget

from gui.widgets import theme
from gui.widgets.parts import STRETCH, IconButton, row

_GROUP_GAP = 18  # pixels before each group of buttons


class _Tool(NamedTuple):
    """A button of the toolbar. The name of its `icon` is also the key of its menu item."""

    icon: str
    label: str
    tip: str


_GROUPS = (
    (
        _Tool("new", "New", "Start a new study"),
        _Tool("open", "Open", "Open a study"),
        _Tool("save", "Save", "Save the study"),
        _Tool("claims", "Open claims", "Open a file of claims, and fit a model to them"),
    ),
    (_Tool("undo", "Undo", "Undo the last change"), _Tool("redo", "Redo", "Redo the change that was undone")),
    (
        _Tool("report", "PDF report", "Export the study as a PDF report"),
        _Tool("workbook", "Workbook", "Export the study as an Excel workbook"),
    ),
    (_Tool("manual", "Manual", "Open the manual at the page for what you are doing"),),
)


class Toolbar(QWidget):
    """The `menu_bar`, followed by the `buttons`, which are kept under the names of their icons."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.menu_bar = QMenuBar(self)
        self.menu_bar.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.buttons: dict[str, IconButton] = {}
        self._row = row(self.menu_bar, spacing=0)
        self.setLayout(row(self._row, STRETCH, spacing=0))

    def add_buttons(self, items: Mapping[str, QAction]) -> None:
        """Add the buttons for these menu items, which are given by the names of their icons."""
        for group in _GROUPS:
            self._row.addSpacing(_GROUP_GAP)
            for tool in group:
                item = items[tool.icon]
                shortcut = item.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
                button = IconButton(tool.icon, tool.label, item.trigger, f"{tool.tip} ({shortcut})")
                button.setEnabled(item.isEnabled())
                item.enabledChanged.connect(button.setEnabled)
                self.buttons[tool.icon] = button
                self._row.addWidget(button)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.FontChange:
            self._fit()

    def _fit(self) -> None:
        """Label the buttons if there is room. Presentation mode hides them, to leave the height to the page."""
        labelled_width = sum(button.width_if(labelled=True) for button in self.buttons.values())
        room = self.width() - self.menu_bar.sizeHint().width() - _GROUP_GAP * len(_GROUPS)
        for button in self.buttons.values():
            button.set_labelled(labelled_width <= room)
            button.setVisible(not theme.presenting())
