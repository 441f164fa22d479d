"""What tables of results and editable grids share: drawing, fitting the width, and copying.

Only the rows in view are ever put into words or measured, so length costs nothing. They are painted in one pass,
because Qt would otherwise call into Python several times for each cell.
"""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from PySide6.QtCore import QAbstractTableModel, QEvent, QModelIndex, QPersistentModelIndex, QRect, QSize, Qt
from PySide6.QtGui import (
    QAction,
    QColor,
    QFont,
    QFontMetrics,
    QKeyEvent,
    QKeySequence,
    QPainter,
    QPaintEvent,
    QResizeEvent,
)
from PySide6.QtWidgets import QFrame, QHeaderView, QSizePolicy, QTableView

from gui.state.jobs import priority
from gui.widgets import theme
from gui.widgets.columns import MARK, PAD, Columns, Heading
from gui.widgets.selection import Plain, Selection, to_clipboard

Index = QModelIndex | QPersistentModelIndex
# As plain integers, because Qt's enumerations are slow to look up and to combine.
_DISPLAY, _TIP = int(Qt.ItemDataRole.DisplayRole), int(Qt.ItemDataRole.ToolTipRole)
_LEFT, _RIGHT, _MIDDLE, _FOOT = (
    int(Qt.AlignmentFlag[f"Align{name}"]) for name in ("Left", "Right", "VCenter", "Bottom")
)
_WRAP = int(Qt.TextFlag.TextWordWrap)
_SHORT = 60  # rows: a table with no more is measured whole, and may wrap. Others widen as they scroll into view.
_FIRST_COLUMNS = 24  # more than a screen usually holds
_SELECTED, _CURRENT = 70, 24  # opacities of the accent, out of 255


class Shown(NamedTuple):
    """A cell in words. `tone` is muted, wrong or void (no such cell); `short` marks its error as a warning."""

    text: str = ""
    error: str = ""
    tone: str = ""
    short: bool = False


class _Model(QAbstractTableModel):
    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self._table, self.shape = table, (0, 0)

    def rowCount(self, parent: Index | None = None) -> int:
        return self.shape[0]

    def columnCount(self, parent: Index | None = None) -> int:
        return self.shape[1]

    def flags(self, index: Index) -> Qt.ItemFlag:
        return self._table.cell_flags

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if role not in (_DISPLAY, _TIP) or orientation != Qt.Orientation.Horizontal or section >= self.shape[1]:
            return None
        heading = self._table.headings[section]
        return heading.title if role == _DISPLAY else _tip(heading.tip)

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if role == _TIP:
            return _tip(self._table.tip(index.row(), index.column()))
        return " ".join(self._table.cell(index.row(), index.column())[:2]).strip() if role == _DISPLAY else None


def _tip(text: str) -> str | None:
    return f"<span>{html.escape(text)}</span>" if text else None


class _Header(QHeaderView):
    def __init__(self, orientation: Qt.Orientation, table: Table, paint: Callable[[QPainter], None]) -> None:
        super().__init__(orientation, table)
        self._paint, self.thickness = paint, 0
        self.setMinimumSectionSize(0)
        self.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)

    def sizeHint(self) -> QSize:
        return QSize(self.thickness, self.thickness)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self.viewport()) as painter:
            painter.fillRect(self.rect(), QColor(theme.current().card))
            painter.setPen(QColor(theme.current().muted))
            self._paint(painter)


class Table(QTableView):
    """A subclass gives `shown`, `tip` and `plain`, and calls `load`.

    `most_rows` makes it exactly as tall as its rows, up to that many. `zoom` enlarges the figures.
    """

    cell_flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
    ruled = False  # as a spreadsheet is, with numbered rows

    def __init__(self, name: str, most_rows: int = 0, zoom: float = 1.0) -> None:
        super().__init__()
        self.headings: list[Heading] = []
        self.count, self.most_rows, self._zoom = 0, most_rows, zoom
        self._cells: dict[tuple[int, int], Shown] = {}
        self._measured: set[tuple[int, int]] = set()
        self._heights: list[int] = []
        self._across = _Header(Qt.Orientation.Horizontal, self, self._paint_headings)
        self._down = _Header(Qt.Orientation.Vertical, self, self._paint_numbers)
        self._model = _Model(self)
        self.setHorizontalHeader(self._across)
        self.setVerticalHeader(self._down)
        self.setModel(self._model)
        self.setAccessibleName(name)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setCornerButtonEnabled(False)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerItem)
        self._down.setVisible(self.ruled)
        self.limit_rows(most_rows)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.offer("Copy", self.copy)
        self.offer("Copy whole table", lambda: self.copy(whole=True))
        self.horizontalScrollBar().rangeChanged.connect(self.updateGeometry)
        for bar in (self.horizontalScrollBar(), self.verticalScrollBar()):
            bar.valueChanged.connect(self._scrolled)

    def shown(self, row: int, column: int) -> Shown:
        raise NotImplementedError

    def tip(self, row: int, column: int) -> str:
        raise NotImplementedError

    def plain(self, row: int, column: int) -> Plain:
        raise NotImplementedError

    def whole(self, rows: Sequence[int]) -> Sequence[Sequence[Plain]]:
        """The headings and these rows, with each error in a column of its own."""
        raise NotImplementedError

    def number(self, row: int) -> int:
        return row + 1

    def cell(self, row: int, column: int) -> Shown:
        if (row, column) not in self._cells:
            self._cells[row, column] = self.shown(row, column)
        return self._cells[row, column]

    @property
    def texts(self) -> list[list[str]]:
        return [[self.cell(row, column).text for column in range(len(self.headings))] for row in range(self.count)]

    def limit_rows(self, most: int) -> None:
        self.most_rows = most
        self.setSizePolicy(
            QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed if most else QSizePolicy.Policy.Expanding
        )

    def offer(self, text: str, command: Callable[[], object]) -> None:
        action = QAction(text, self)
        action.triggered.connect(lambda: command())
        self.addAction(action)

    def load(self, headings: list[Heading], count: int) -> None:
        reshaped = self._model.shape != (count, len(headings))
        if reshaped:
            self._model.beginResetModel()
        self.headings, self.count, self._model.shape, self._cells = headings, count, (count, len(headings)), {}
        if reshaped:
            self._model.endResetModel()
        self.redress()

    @priority()
    def redress(self) -> None:
        """Put the cells into words and measure them afresh."""
        self._cells, self._measured = {}, set()
        for heading in self.headings:
            heading.forget()
        rows = range(self.count) if self.count <= _SHORT else self._rows_in_view()
        self._measure(rows, range(min(len(self.headings), _FIRST_COLUMNS)))
        self._fit()
        self._scrolled()

    def copy(self, whole: bool = False) -> None:
        """The selected cells, or all if none is. Whole rows come with their headings."""
        selection = Selection(self)
        rows, columns = selection.rows, selection.columns
        if whole or not rows or len(columns) == len(self.headings):
            to_clipboard(self.whole(range(self.count) if whole or not rows else rows))
        else:
            to_clipboard([self.plain(row, column) for column in columns] for row in rows)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def keyboardSearch(self, text: str) -> None:
        """Qt's would put every row into words."""

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.FontChange and self.headings:
            self.redress()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()
        super().resizeEvent(event)
        self._scrolled()

    def sizeHint(self) -> QSize:
        rows = max(min(self.count, self.most_rows or 6), 1)
        height = sum(self._heights[:rows]) or rows * self._down.defaultSectionSize()
        across = self.horizontalScrollBar()
        return QSize(
            sum(Columns(self.headings, self.fontMetrics()).loose) + self._margins(),
            self._across.thickness + height + across.sizeHint().height() * (across.maximum() > 0),
        )

    def minimumSizeHint(self) -> QSize:
        return QSize(
            80, self.sizeHint().height() if self.most_rows else self._across.thickness + 3 * self._row_height()
        )

    def least_width(self) -> int:
        """With headings on two lines, and text wrapped."""
        return sum(Columns(self.headings, self.fontMetrics()).least) + self._margins()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, selection, now = theme.current(), Selection(self), self.currentIndex()
        own, large = self.font(), self._large_font()
        metrics, current = QFontMetrics(large), (now.row(), now.column())
        columns = self._columns_in_view()
        with priority(), QPainter(self.viewport()) as painter:
            for row in self._rows_in_view():
                top, height = self.rowViewportPosition(row), self.rowHeight(row)
                for column, left, width in columns:
                    box, cell, heading = QRect(left, top, width, height), self.cell(row, column), self.headings[column]
                    self._paint_ground(painter, box, cell, selection.holds(row, column), row == current[0])
                    if (row, column) == current and self.ruled and self.hasFocus():
                        painter.setPen(QColor(colours.accent))
                        painter.drawRect(box.adjusted(0, 0, -1, -1))
                    inner = box.adjusted(PAD, 0, -PAD - heading.error_room, 0)
                    if cell.text:
                        tones = {"muted": colours.muted, "wrong": colours.error}
                        painter.setPen(QColor(tones.get(cell.tone, colours.text)))
                        painter.setFont(large)
                        if heading.numeric or self._heights:
                            painter.drawText(inner, _MIDDLE | (_RIGHT if heading.numeric else _LEFT | _WRAP), cell.text)
                        else:
                            text = metrics.elidedText(cell.text, Qt.TextElideMode.ElideMiddle, inner.width())
                            painter.drawText(inner, _MIDDLE | _LEFT, text)
                    if error := MARK * cell.short if heading.marks_only else cell.error:
                        painter.setPen(QColor(colours.warning if cell.short and not cell.tone else colours.muted))
                        painter.setFont(own)
                        painter.drawText(box.adjusted(inner.width() + 2 * PAD, 0, 0, 0), _MIDDLE | _LEFT, error)

    def _paint_ground(self, painter: QPainter, box: QRect, cell: Shown, chosen: bool, current: bool) -> None:
        colours = theme.current()
        if cell.tone == "void":
            painter.fillRect(box, QColor(colours.window))
        if chosen or (current and self.ruled):
            tint = QColor(colours.accent)
            tint.setAlpha(_SELECTED if chosen else _CURRENT)
            painter.fillRect(box, tint)
        if self.ruled:
            wrong = cell.tone == "wrong"
            painter.setPen(QColor(colours.error if wrong else colours.border))
            painter.drawRect(box.adjusted(wrong - 1, wrong - 1, -1, -1))

    def _paint_headings(self, painter: QPainter) -> None:
        depth, metrics = self._across.thickness, self.fontMetrics()
        painter.setFont(self.font())
        for column, left, width in self._columns_in_view():
            heading = self.headings[column]
            inner = QRect(left + PAD, 0, width - 2 * PAD, depth - 3)
            if heading.numeric:  # over the figures, and over their errors only if it needs the room
                spare = inner.width() - metrics.size(0, heading.title).width()
                inner.adjust(0, 0, -min(heading.error_room, max(spare, 0)), 0)
            painter.drawText(inner, _FOOT | _WRAP | (_RIGHT if heading.numeric else _LEFT), heading.title)
            painter.fillRect(left, depth - 1, width, 1, QColor(theme.current().border))

    def _paint_numbers(self, painter: QPainter) -> None:
        painter.setFont(self.font())
        for row in self._rows_in_view():
            box = QRect(0, self.rowViewportPosition(row), self._down.thickness - 5, self.rowHeight(row))
            painter.drawText(box, _MIDDLE | _RIGHT, str(self.number(row)))

    def _rows_in_view(self) -> range:
        last = self.rowAt(self.viewport().height() - 1)
        first = max(self.rowAt(0), 0)
        return range(
            first,
            min(last + 1 if last >= 0 else first + self.viewport().height() // self._row_height() + 1, self.count),
        )

    def _columns_in_view(self) -> list[tuple[int, int, int]]:
        """Each with its left edge and its width."""
        last = self.columnAt(self.viewport().width() - 1)
        columns = range(max(self.columnAt(0), 0), last + 1 if last >= 0 else len(self.headings))
        return [(k, self.columnViewportPosition(k), width) for k in columns if (width := self.columnWidth(k))]

    def _large_font(self) -> QFont:
        font = QFont(self.font())
        font.setPointSizeF(font.pointSizeF() * (self._zoom**0.5 if theme.presenting() else self._zoom))
        return font

    def _row_height(self) -> int:
        metrics = self.fontMetrics() if self._zoom == 1 else QFontMetrics(self._large_font())
        return metrics.height() + (8 if self.ruled else 5)

    def _scrolled(self) -> None:
        if self._measure(self._rows_in_view(), [column for column, _, _ in self._columns_in_view()]):
            self._fit()

    def _measure(self, rows: Sequence[int], columns: Iterable[int]) -> bool:
        """Whether any of these cells is new."""
        before, own, large = len(self._measured), self.fontMetrics(), QFontMetrics(self._large_font())
        for column in columns:
            new = {(row, column) for row in rows} - self._measured
            self._measured |= new
            cells = [self.cell(*place) for place in new]
            self.headings[column].admit(
                {cell.text for cell in cells}, large, {cell.error for cell in cells} - {""}, own
            )
        return len(self._measured) > before

    def _margins(self) -> int:
        scrolls = self.count > self.most_rows if self.most_rows else self.verticalScrollBar().maximum() > 0
        return self._down.thickness + self.verticalScrollBar().sizeHint().width() * scrolls

    def fitted_widths(self, room: int) -> list[int]:
        return Columns(self.headings, self.fontMetrics()).within(room, wraps=not self.ruled)

    @priority()
    def _fit(self) -> None:
        own, large, line = self.fontMetrics(), QFontMetrics(self._large_font()), self._row_height()
        self._down.thickness = (own.horizontalAdvance(str(self.count)) + 8) * self.ruled
        widths = self.fitted_widths(self.width() - self._margins())

        def height(metrics: QFontMetrics, column: int, text: str) -> int:
            return metrics.boundingRect(0, 0, widths[column] - 2 * PAD, 0, _WRAP, text).height()

        visible = [(k, heading) for k, heading in enumerate(self.headings) if widths[k]]
        self._across.thickness = max((height(own, k, heading.title or " ") + 5 for k, heading in visible), default=0)
        tight = [k for k, heading in visible if heading.text_width + 2 * PAD > widths[k]]
        wrapping = bool(tight) and self.count <= _SHORT and not self.ruled
        heights = [
            max(line, *(height(large, k, self.cell(row, k).text) + 4 for k in tight))
            for row in range(self.count * wrapping)
        ]
        if heights or self._heights or line != self._down.defaultSectionSize():
            self._heights = heights
            self._down.setDefaultSectionSize(line)
            for row in range(min(self.count, _SHORT)):
                self.setRowHeight(row, heights[row] if heights else line)
        for column, width in enumerate(widths):
            self.setColumnWidth(column, width)
        self.updateGeometries()
        self.updateGeometry()
        for part in (self, self._across, self._down):
            part.viewport().update()
