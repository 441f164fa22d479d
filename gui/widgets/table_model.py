"""The Qt model and headers behind the window's tables (see `FittedTable` and `Table`).

A table paints its own cells and headings. Qt's view still needs a model to know the number of rows and columns, for
scrolling and selection, and to get text for tooltips and screen readers. The model keeps no cells; it asks the table.
"""

from __future__ import annotations

import html
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QHeaderView, QWidget

from gui.widgets import theme
from gui.widgets.columns import Heading

Index = QModelIndex | QPersistentModelIndex
# These are worked out once, because Qt's enumerations are slow to look up and to combine.
_DISPLAY = int(Qt.ItemDataRole.DisplayRole)
_TOOLTIP = int(Qt.ItemDataRole.ToolTipRole)
_CELL_FLAGS = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable


class Shown(NamedTuple):
    """A cell as it is displayed."""

    text: str = ""
    error: str = ""  # the numerical error of a computed figure, such as "± 0.3", drawn beside it
    tone: str = ""  # "muted", "wrong" for an invalid input, "void" where the row has no such cell, or ordinary
    short: bool = False  # whether the figure is short of the digits asked for, so that its error ends in a mark
    alarming: bool = False  # whether that could change a decision, so that the error is in the colour of a warning


class CellSource(Protocol):
    """What the model needs from its table."""

    headings: list[Heading]

    def cell(self, row: int, column: int) -> Shown: ...

    def tip(self, row: int, column: int) -> str: ...


class CellModel(QAbstractTableModel):
    """A read-only model that passes Qt's questions on to a table. The table sets `row_count` and `column_count`."""

    def __init__(self, source: CellSource, parent: QObject) -> None:
        super().__init__(parent)
        self._source = source
        self.row_count = 0
        self.column_count = 0

    def rowCount(self, parent: Index | None = None) -> int:
        return self.row_count

    def columnCount(self, parent: Index | None = None) -> int:
        return self.column_count

    def flags(self, index: Index) -> Qt.ItemFlag:
        return _CELL_FLAGS

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if role not in (_DISPLAY, _TOOLTIP) or orientation != Qt.Orientation.Horizontal or section >= self.column_count:
            return None
        heading = self._source.headings[section]
        return heading.title if role == _DISPLAY else _tooltip(heading.tip)

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if role == _TOOLTIP:
            return _tooltip(self._source.tip(index.row(), index.column()))
        if role == _DISPLAY:
            cell = self._source.cell(index.row(), index.column())
            return f"{cell.text} {cell.error}".strip()
        return None


def _tooltip(text: str) -> str | None:
    """Return a tooltip that shows this text as it is, line by line. Qt would otherwise read any markup in it."""
    return f"<span>{'<br>'.join(map(html.escape, text.splitlines()))}</span>" if text else None


class PaintedHeader(QHeaderView):
    """A header that is drawn whole by the function `paint`. Its table sets its `thickness`, in pixels."""

    def __init__(self, orientation: Qt.Orientation, table: QWidget, paint: Callable[[QPainter], None]) -> None:
        super().__init__(orientation, table)
        self._paint = paint
        self.thickness = 0
        self.setMinimumSectionSize(0)
        self.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)

    def sizeHint(self) -> QSize:
        return QSize(self.thickness, self.thickness)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self.viewport()) as painter:
            painter.fillRect(self.rect(), QColor(theme.current().card))
            painter.setPen(QColor(theme.current().muted))
            self._paint(painter)
