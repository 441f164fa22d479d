"""A list in which the user ticks some of the values of a column of claims, dropped down from a button."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QShortcut
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from engine.analyses.fitting import columns
from gui.widgets.parts import letters, popup_button
from gui.widgets.shortening import without_end

_VALUE_ROLE = Qt.ItemDataRole.UserRole  # under which an item keeps its value
_SUMMARY_WIDTH = 10  # letters on the button that names the ticked values


class ValueTicks(QListWidget):
    """The list. Its owner places its `button`, and calls `show_values` after every edit."""

    ticked = Signal(list)  # the values that are ticked, after the user has changed them

    def __init__(self) -> None:
        super().__init__()
        self.button = popup_button("", self)
        self.itemChanged.connect(self._announce)
        self.itemClicked.connect(self._toggle)
        space = QShortcut(Qt.Key.Key_Space, self, lambda: self._toggle(self.currentItem()))
        space.setContext(Qt.ShortcutContext.WidgetShortcut)

    def show_values(self, cells: Sequence[Any], wanted: Sequence[str], if_none: str) -> None:
        """List a column's values and tick those that are wanted. The button names them, or else says `if_none`."""
        labels = sorted({*columns.coded(cells).labels[: columns.MOST_CATEGORIES]}, key=str.casefold)
        with QSignalBlocker(self):
            if labels != [item.data(_VALUE_ROLE) for item in self._items()]:
                self.clear()
                for label in labels:
                    item = QListWidgetItem(label or columns.BLANK, self)
                    item.setData(_VALUE_ROLE, label)
                    item.setFlags(Qt.ItemFlag.ItemIsEnabled)  # a click anywhere on it ticks it, and only once
            for item, label in zip(self._items(), labels, strict=True):
                is_wanted = label.casefold() in map(str.casefold, wanted)
                item.setCheckState(Qt.CheckState.Checked if is_wanted else Qt.CheckState.Unchecked)
        text = ", ".join(value or columns.BLANK for value in wanted) or if_none
        brief = without_end(self.fontMetrics(), text, letters(self, _SUMMARY_WIDTH))
        self.button.setText(brief.replace("&", "&&"))

    def _items(self) -> list[QListWidgetItem]:
        return [self.item(index) for index in range(self.count())]

    def _toggle(self, item: QListWidgetItem | None) -> None:
        if item is not None:
            is_ticked = item.checkState() == Qt.CheckState.Checked
            item.setCheckState(Qt.CheckState.Unchecked if is_ticked else Qt.CheckState.Checked)

    def _announce(self) -> None:
        self.ticked.emit(
            [item.data(_VALUE_ROLE) for item in self._items() if item.checkState() == Qt.CheckState.Checked]
        )
