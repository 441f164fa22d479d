"""Shows a Sheet. Each error stands beside its figure, and copying gives a spreadsheet plain numbers."""

from __future__ import annotations

import html
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QEvent, QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QAction, QColor, QFont, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractItemView, QApplication, QHeaderView, QSizePolicy, QTableView, QWidget

from engine.files.exports import inert
from engine.views.sheet import Estimate, Prose, Sheet, cell_text
from gui.widgets import theme
from gui.widgets.numbers import copied, localised
from gui.widgets.parts import Text, column

Index = QModelIndex | QPersistentModelIndex
# As plain integers, because looking up a Qt enumeration for every cell of every repaint is slow.
_ROLES = _DISPLAY, _ALIGNMENT, _COLOUR, _FONT, _TIP = [
    int(getattr(Qt.ItemDataRole, f"{name}Role"))
    for name in ("Display", "TextAlignment", "Foreground", "Font", "ToolTip")
]
_LEFT, _RIGHT = (
    side | Qt.AlignmentFlag.AlignVCenter for side in (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight)
)
EMPTY = Sheet("", [], [])


class _Model(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.sheet, self.stale = EMPTY, False
        self.muted: set[int] = set()
        self.columns: list[tuple[int, bool]] = []  # each column's place in the sheet, and whether it holds the errors
        self.texts: list[list[str]] = []
        self._numeric: list[bool] = []

    def load(self, sheet: Sheet) -> None:
        places = range(len(sheet.headings))
        paired = [any(isinstance(row[k], Estimate) for row in sheet.rows) for k in places]
        columns = [(k, errors) for k in places for errors in (False, True)[: 1 + paired[k]]]
        reshaped = columns != self.columns or len(sheet.rows) != len(self.sheet.rows)
        if reshaped:
            self.beginResetModel()
        self.sheet, self.columns = sheet, columns
        self._numeric = [any(not isinstance(row[k], str) for row in sheet.rows) for k in places]
        self.texts = [
            [text for cell, pair in zip(row, paired, strict=True) for text in _texts(cell)[: 1 + pair]]
            for row in sheet.rows
        ]
        if reshaped:
            self.endResetModel()
        elif columns:
            self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(columns) - 1)

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.texts)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if role not in _ROLES or orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        place, errors = self.columns[section]
        if role == _ALIGNMENT:
            return _RIGHT if self._numeric[place] and not errors else _LEFT
        return ("" if errors else localised(self.sheet.headings[place])) if role == _DISPLAY else None

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if role not in _ROLES:
            return None
        if role == _DISPLAY:
            return self.texts[index.row()][index.column()]
        place, errors = self.columns[index.column()]
        cell = self.sheet.rows[index.row()][place]
        short = isinstance(cell, Estimate) and cell.short
        if role == _ALIGNMENT:
            return _RIGHT if self._numeric[place] and not errors else _LEFT
        if role == _COLOUR and (errors or self.stale or index.row() in self.muted):
            return QColor(theme.current().warning if short and not self.stale else theme.current().muted)
        if role == _FONT and errors:
            font = QFont()
            font.setPointSizeF(QApplication.font().pointSizeF())
            return font
        if role == _TIP and isinstance(cell, Estimate) and short:
            return f"Fewer than the {cell.digits} digits asked for hold."
        if role == _TIP and isinstance(cell, str) and len(cell) > 24:
            return f"<p>{html.escape(cell)}</p>"
        return None


def _texts(cell: Any) -> tuple[str, str]:
    if isinstance(cell, Estimate):
        value, error = map(localised, cell.texts())
        return value, error + "  ⚠" * cell.short
    text = " ".join(cell_text(cell).split())
    return text if isinstance(cell, str) and not isinstance(cell, Prose) else localised(text), ""


class SheetTable(QTableView):
    """`most_rows` makes it exactly as tall as its rows, up to that many."""

    def __init__(self, name: str, most_rows: int = 0, whole_rows: bool = False) -> None:
        super().__init__()
        self._model, self._most_rows = _Model(self), most_rows
        self.setModel(self._model)
        self.setAccessibleName(name)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(8)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        if whole_rows:
            self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        if most_rows:
            self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        for text, whole in (("Copy", False), ("Copy whole table", True)):
            action = QAction(text, self)
            action.triggered.connect(lambda _=False, whole=whole: self.copy(whole))
            self.addAction(action)
        self.horizontalScrollBar().rangeChanged.connect(self.updateGeometry)

    @property
    def sheet(self) -> Sheet:
        return self._model.sheet

    @property
    def texts(self) -> list[list[str]]:
        return self._model.texts

    @property
    def stale(self) -> bool:
        return self._model.stale

    def show_sheet(self, sheet: Sheet, muted: set[int] | None = None) -> None:
        self._model.stale, self._model.muted = False, muted or set()
        self._model.load(sheet)
        self._fit()

    def grey(self) -> None:
        self._model.stale = True
        self.viewport().update()

    def copy(self, whole: bool = False) -> None:
        """The selected cells, or the table with its headings."""
        headings, values = self.sheet.flattened()
        chosen = [] if whole else self.selectedIndexes()
        if chosen:
            rows, columns = sorted({i.row() for i in chosen}), sorted({i.column() for i in chosen})
            lines = [[values[r][c] for c in columns] for r in rows]
        else:
            lines = [list(headings), *values]
        cells = (
            [inert(" ".join(v.replace('"', "”").split())) if isinstance(v, str) else copied(v) for v in line]
            for line in lines
        )
        QApplication.clipboard().setText("".join("\t".join(line) + "\n" for line in cells))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() in (QEvent.Type.FontChange, QEvent.Type.StyleChange):
            self._fit()

    def sizeHint(self) -> QSize:
        rows = max(min(len(self.texts), self._most_rows or 8), 1)
        height = self.horizontalHeader().sizeHint().height() + rows * self.verticalHeader().defaultSectionSize() + 2
        across, down = self.horizontalScrollBar(), self.verticalScrollBar()
        width = sum(self._widths()) + 2 + down.sizeHint().width() * (len(self.texts) > rows)
        return QSize(width, height + across.sizeHint().height() * (across.maximum() > 0))

    def minimumSizeHint(self) -> QSize:
        return QSize(80, self.sizeHint().height() if self._most_rows else 60)

    def _widths(self) -> list[int]:
        """Measured from the longest texts, which is far quicker than asking Qt to size every cell."""
        own, small, widths = self.fontMetrics(), self.horizontalHeader().fontMetrics(), []
        for k, (place, errors) in enumerate(self._model.columns):
            longest = sorted((row[k] for row in self.texts), key=len)[-3:]
            cells = max(((small if errors else own).horizontalAdvance(text) for text in longest), default=0)
            heading = 0 if errors else small.horizontalAdvance(self.sheet.headings[place][:40])
            widths.append(min(max(cells, heading), 90 * own.averageCharWidth()) + (10 if errors else 20))
        return widths

    def _fit(self) -> None:
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        for k, width in enumerate(self._widths()):
            self.setColumnWidth(k, width)
        self.viewport().update()
        self.updateGeometry()


class SheetView(QWidget):
    """A table with its title and notes."""

    def __init__(self, name: str, most_rows: int = 0, titled: bool = True, whole_rows: bool = False) -> None:
        super().__init__()
        self._titled = titled
        self._title, self.table, self.notes = (
            Text(role="heading"),
            SheetTable(name, most_rows, whole_rows),
            Text(role="muted"),
        )
        self.setLayout(column(self._title, (self.table, 1), self.notes, spacing=3))

    def show_sheet(self, sheet: Sheet) -> None:
        self._title.say(localised(sheet.title) * self._titled)
        self.table.show_sheet(sheet)
        self.notes.say(localised("\n".join([*sheet.notes[:4], *["…"] * (len(sheet.notes) > 4)])))
