"""The base of the window's tables of results and its editable grids, which paints their cells and copies them.

`FittedTable`, below this, measures the cells and sizes the columns. All the cells in view are painted here in one pass,
because Qt's usual way would call into Python several times for each. A computed figure is drawn with its numerical
error beside it, in a fainter colour.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QAction, QColor, QFont, QFontMetrics, QKeyEvent, QKeySequence, QPainter, QPaintEvent

from gui.state.jobs import gui_priority
from gui.widgets import theme
from gui.widgets.columns import CELL_PADDING, WARNING_MARK, Heading
from gui.widgets.fitted_table import FittedTable
from gui.widgets.selection import Plain, Selection, to_clipboard
from gui.widgets.shortening import without_middle
from gui.widgets.table_model import Shown

# These are plain integers, because Qt's enumerations are slow to look up and to combine.
_LEFT = int(Qt.AlignmentFlag.AlignLeft)
_RIGHT = int(Qt.AlignmentFlag.AlignRight)
_MIDDLE = int(Qt.AlignmentFlag.AlignVCenter)
_BOTTOM = int(Qt.AlignmentFlag.AlignBottom)
_WRAP = int(Qt.TextFlag.TextWordWrap)

_SELECTED_OPACITY = 70  # out of 255, of the accent colour behind a selected cell
_CURRENT_ROW_OPACITY = 24  # and behind the rest of the cursor's row


class Table(FittedTable):
    """A table that paints and copies itself. A subclass gives `shown`, `tip`, `plain` and `whole`, and calls `load`."""

    def __init__(self, name: str, most_rows: int = 0, zoom: float = 1.0) -> None:
        super().__init__(name, most_rows, zoom)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.offer("Copy", self.copy)
        self.offer("Copy whole table", lambda: self.copy(whole=True))

    def plain(self, row: int, column: int) -> Plain:
        """Return a cell's value for copying: an unrounded number, or text."""
        raise NotImplementedError

    def whole(self, rows: Sequence[int]) -> Sequence[Sequence[Plain]]:
        """Return the headings and these rows for copying, with each error in a column of its own."""
        raise NotImplementedError

    def row_number(self, row: int) -> int:
        """Return the number to show beside a row of a ruled table."""
        return row + 1

    @property
    def texts(self) -> list[list[str]]:
        """The text of every cell, row by row, without the errors."""
        return [[self.cell(row, column).text for column in range(len(self.headings))] for row in range(self.count)]

    def offer(self, text: str, command: Callable[[], object]) -> None:
        """Add a command to the table's context menu."""
        action = QAction(text, self)
        action.triggered.connect(lambda: command())
        self.addAction(action)

    def copy(self, whole: bool = False) -> None:
        """Copy the selected cells, or all if none is or `whole` is set. Whole rows come with their headings."""
        selection = Selection(self)
        rows = selection.rows
        columns = selection.columns
        if whole or not rows:
            to_clipboard(self.whole(range(self.count)))
        elif len(columns) == len(self.headings):
            to_clipboard(self.whole(rows))
        else:
            to_clipboard([self.plain(row, column) for column in columns] for row in rows)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def keyboardSearch(self, text: str) -> None:
        """Do nothing. Qt's search for typed text would put every row into words."""

    def paintEvent(self, event: QPaintEvent) -> None:
        selection = Selection(self)
        cursor = self.currentIndex().row(), self.currentIndex().column()
        cursor_row, _ = cursor
        text_font = self._cell_font()
        text_metrics = QFontMetrics(text_font)
        error_font = self.font()
        columns = self._columns_in_view()
        with gui_priority(), QPainter(self.viewport()) as painter:  # priority() holds the worker threads back
            for row in self._rows_in_view():
                top = self.rowViewportPosition(row)
                height = self.rowHeight(row)
                for column, left, width in columns:
                    box = QRect(left, top, width, height)
                    cell = self.cell(row, column)
                    heading = self.headings[column]
                    self._paint_background(painter, box, cell, selection.holds(row, column), row == cursor_row)
                    if (row, column) == cursor and self.ruled and self.hasFocus():
                        painter.setPen(QColor(theme.current().accent))
                        painter.drawRect(box.adjusted(0, 0, -1, -1))
                    text_box = box.adjusted(CELL_PADDING, 0, -CELL_PADDING - heading.error_room, 0)
                    if cell.text:
                        painter.setFont(text_font)
                        self._paint_text(painter, text_box, cell, heading, text_metrics)
                    if cell.error or cell.short:
                        error_box = box.adjusted(text_box.width() + 2 * CELL_PADDING, 0, 0, 0)
                        self._paint_error(painter, error_box, cell, heading, error_font)

    def _paint_background(
        self, painter: QPainter, box: QRect, cell: Shown, selected: bool, in_cursor_row: bool
    ) -> None:
        colours = theme.current()
        if cell.tone == "void":
            painter.fillRect(box, QColor(colours.window))
        if selected or (in_cursor_row and self.ruled):
            tint = QColor(colours.accent)
            tint.setAlpha(_SELECTED_OPACITY if selected else _CURRENT_ROW_OPACITY)
            painter.fillRect(box, tint)
        if self.ruled and cell.tone == "wrong":
            painter.setPen(QColor(colours.error))
            painter.drawRect(box.adjusted(0, 0, -1, -1))
        elif self.ruled:  # its top and left lines are shared with its neighbours
            painter.setPen(QColor(colours.border))
            painter.drawRect(box.adjusted(-1, -1, -1, -1))

    def _paint_text(self, painter: QPainter, box: QRect, cell: Shown, heading: Heading, metrics: QFontMetrics) -> None:
        """Draw a number on the right, or text on the left: wrapped if the rows allow for that, or else shortened."""
        colours = theme.current()
        painter.setPen(QColor({"muted": colours.muted, "wrong": colours.error}.get(cell.tone, colours.text)))
        if heading.numeric:
            painter.drawText(box, _MIDDLE | _RIGHT, cell.text)
        elif self._wrapped_heights:
            painter.drawText(box, _MIDDLE | _LEFT | _WRAP, cell.text)
        else:
            shortened = without_middle(metrics, cell.text, box.width())
            painter.drawText(box, _MIDDLE | _LEFT, shortened)

    def _paint_error(self, painter: QPainter, box: QRect, cell: Shown, heading: Heading, font: QFont) -> None:
        """Draw a figure's error. In a column with no room for errors, draw only the mark of one that is a warning."""
        if heading.marks_only and not cell.short:
            return
        colours = theme.current()
        painter.setPen(QColor(colours.warning if cell.alarming and not cell.tone else colours.muted))
        painter.setFont(font)
        painter.drawText(box, _MIDDLE | _LEFT, WARNING_MARK if heading.marks_only else cell.error)

    def _paint_headings(self, painter: QPainter) -> None:
        height = self._top_header.thickness
        metrics = self.fontMetrics()
        painter.setFont(self.font())
        for column, left, width in self._columns_in_view():
            heading = self.headings[column]
            box = QRect(left + CELL_PADDING, 0, width - 2 * CELL_PADDING, height - 3)
            if heading.numeric:  # it stands over the figures, and over their errors only if it needs the room
                spare = box.width() - metrics.size(0, heading.title).width()
                box.adjust(0, 0, -min(heading.error_room, max(spare, 0)), 0)
            painter.drawText(box, _BOTTOM | _WRAP | (_RIGHT if heading.numeric else _LEFT), heading.title)
            painter.fillRect(left, height - 1, width, 1, QColor(theme.current().border))

    def _paint_row_numbers(self, painter: QPainter) -> None:
        painter.setFont(self.font())
        for row in self._rows_in_view():
            box = QRect(0, self.rowViewportPosition(row), self._side_header.thickness - 5, self.rowHeight(row))
            painter.drawText(box, _MIDDLE | _RIGHT, str(self.row_number(row)))
