"""The lowest layer of the window's tables, which measures cells and fits the columns and rows to the room.

`Table` builds on this to paint and copy the cells. In a long table only the rows in view are ever put into words or
measured, so length costs nothing, and a column widens when a wider cell scrolls into view.

Methods marked `@priority()` hold the worker threads back while they run, so that the window stays responsive.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QFont, QFontMetrics, QPainter, QResizeEvent
from PySide6.QtWidgets import QFrame, QSizePolicy, QTableView

from gui.state.jobs import gui_priority
from gui.widgets import theme
from gui.widgets.columns import CELL_PADDING, Columns, Heading
from gui.widgets.table_model import CellModel, PaintedHeader, Shown

_WRAP = int(Qt.TextFlag.TextWordWrap)
_SHORT_TABLE = 60  # rows: a table with no more is measured whole, and its text may wrap
_FIRST_COLUMNS = 24  # that are measured at once, which is more than a screen usually holds
_PREFERRED_ROWS = 6  # that a table asks room for, if it is free to grow
_LEAST_ROWS = 3  # that such a table can be squeezed to
_LEAST_WIDTH = 80  # pixels
_GRID_HEADING_LINES = 2  # `Columns` makes every column wide enough for its title on so many lines
_HEADING_PADDING = 5  # pixels
_TALLER_THAN_ANY_SCREEN = 1000  # rows; Qt refuses a height of millions of pixels


class ColumnInView(NamedTuple):
    """A column that is on screen, with its left edge and its width in pixels."""

    column: int
    left: int
    width: int


class FittedTable(QTableView):
    """A table of `count` rows under `headings`. A subclass supplies the cells, and calls `load` when they change.

    `name` is for screen readers. `most_rows` makes it exactly as tall as its rows, up to that many; with 0 it takes
    whatever room there is. `zoom` enlarges the text of the cells, but not their errors or headings.
    """

    ruled = False  # whether it looks like a spreadsheet, with grid lines and numbered rows

    def __init__(self, name: str, most_rows: int = 0, zoom: float = 1.0) -> None:
        super().__init__()
        self.headings: list[Heading] = []
        self.count = 0
        self.most_rows = most_rows
        self.ends_at_last_row = False  # whether it leaves any room beyond its rows to what stands under it
        self._zoom = zoom
        self._cells: dict[tuple[int, int], Shown] = {}  # those put into words so far, by row and column
        self._measured: set[tuple[int, int]] = set()
        self.spare_rows = 0  # for which it keeps room below its last, so that one more moves nothing
        self._width_with_bar = 0  # at which these contents have needed a vertical scroll bar, if they have
        self._wrapped_heights: list[int] = []  # of each row while any text wraps, and otherwise empty
        self._top_header = PaintedHeader(Qt.Orientation.Horizontal, self, self._paint_headings)
        self._side_header = PaintedHeader(Qt.Orientation.Vertical, self, self._paint_row_numbers)
        self._model = CellModel(self, self)
        self.setHorizontalHeader(self._top_header)
        self.setVerticalHeader(self._side_header)
        self.setModel(self._model)
        self.setAccessibleName(name)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setCornerButtonEnabled(False)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerItem)
        self._side_header.setVisible(self.ruled)
        self.limit_rows(most_rows)
        for bar in (self.horizontalScrollBar(), self.verticalScrollBar()):
            bar.rangeChanged.connect(self._update_height)
            bar.valueChanged.connect(self._measure_view)

    def shown(self, row: int, column: int) -> Shown:
        """Put a cell into words. Callers use `cell`, which remembers the result."""
        raise NotImplementedError

    def tip(self, row: int, column: int) -> str:
        """Return a cell's tooltip."""
        raise NotImplementedError

    def _paint_headings(self, painter: QPainter) -> None:
        raise NotImplementedError

    def _paint_row_numbers(self, painter: QPainter) -> None:
        raise NotImplementedError

    def cell(self, row: int, column: int) -> Shown:
        if (row, column) not in self._cells:
            self._cells[row, column] = self.shown(row, column)
        return self._cells[row, column]

    def limit_rows(self, most: int) -> None:
        """Change `most_rows`."""
        self.most_rows = most
        vertical = QSizePolicy.Policy.Fixed if most else QSizePolicy.Policy.Expanding
        self.setSizePolicy(QSizePolicy.Policy.Preferred, vertical)

    def load(self, headings: list[Heading], count: int) -> None:
        """Show new contents. The selection survives if the numbers of rows and columns are the same."""
        reshaped = (self._model.row_count, self._model.column_count) != (count, len(headings))
        if reshaped:
            self._model.beginResetModel()
        self.headings = headings
        self.count = count
        self._cells = {}
        self._model.row_count = count
        self._model.column_count = len(headings)
        if reshaped:
            self._model.endResetModel()
        self.redraw()

    @gui_priority()
    def redraw(self) -> None:
        """Put the cells into words and measure them afresh."""
        self._cells = {}
        self._measured = set()
        self._width_with_bar = 0
        for heading in self.headings:
            heading.reset_widths()
        rows = range(self.count) if self.count <= _SHORT_TABLE else self._rows_in_view()
        self._measure(rows, range(min(len(self.headings), _FIRST_COLUMNS)))
        self._fit()
        self._measure_view()

    def fitted_widths(self, room: int) -> list[int]:
        """Return the width of each column, for so many pixels in all. A column of width 0 is hidden."""
        return Columns(self.headings, self.fontMetrics()).within(room, wraps=not self.ruled)

    def least_width(self) -> int:
        """Return the width that the table needs with its headings on two lines and its text wrapped."""
        return sum(Columns(self.headings, self.fontMetrics()).least) + self._margins()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.FontChange and self.headings:
            self.redraw()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()
        super().resizeEvent(event)
        self._measure_view()

    def sizeHint(self) -> QSize:
        width = sum(Columns(self.headings, self.fontMetrics()).preferred) + self._margins()
        return QSize(width, self._height_with(min(self.count + self.spare_rows, self.most_rows or _PREFERRED_ROWS)))

    def minimumSizeHint(self) -> QSize:
        if self.most_rows:
            return QSize(_LEAST_WIDTH, self.sizeHint().height())
        return QSize(_LEAST_WIDTH, self._top_header.thickness + _LEAST_ROWS * self._row_height())

    def _height_with(self, rows: int) -> int:
        """Return the height of the headings, of so many rows but at least one, and of any horizontal scroll bar."""
        rows = max(rows, 1)
        rows_height = sum(self._wrapped_heights[:rows]) or rows * self._side_header.defaultSectionSize()
        bar = self.horizontalScrollBar()
        bar_height = bar.sizeHint().height() if bar.maximum() > 0 else 0
        return self._top_header.thickness + rows_height + bar_height

    def _update_height(self) -> None:
        if self.ends_at_last_row:
            self.setMaximumHeight(self._height_with(min(self.count, _TALLER_THAN_ANY_SCREEN)))
        self.updateGeometry()

    def _rows_in_view(self) -> range:
        height = self.viewport().height()
        first = max(self.rowAt(0), 0)
        last = self.rowAt(height - 1)
        if last < 0:  # no row reaches the bottom edge
            last = first + height // self._row_height()
        return range(first, min(last + 1, self.count))

    def _columns_in_view(self) -> list[ColumnInView]:
        last = self.columnAt(self.viewport().width() - 1)
        columns = range(max(self.columnAt(0), 0), last + 1 if last >= 0 else len(self.headings))
        return [
            ColumnInView(column, self.columnViewportPosition(column), width)
            for column in columns
            if (width := self.columnWidth(column))
        ]

    def _cell_font(self) -> QFont:
        """Return the zoomed font. The zoom is less in presentation mode, whose type is large already."""
        font = QFont(self.font())
        font.setPointSizeF(font.pointSizeF() * (self._zoom**0.5 if theme.presenting() else self._zoom))
        return font

    def _row_height(self) -> int:
        """Return the height of a row with one line of text."""
        metrics = self.fontMetrics() if self._zoom == 1 else QFontMetrics(self._cell_font())
        return metrics.height() + (8 if self.ruled else 5)

    def _margins(self) -> int:
        """Return the width that the row numbers and any vertical scroll bar take.

        If a column is hidden, room for a bar is kept once it has been needed. The narrower columns may have made the
        rows shorter by hiding their remarks, and the bar would then come and go for ever.
        """
        bar = self.verticalScrollBar()
        if bar.maximum() > 0:
            self._width_with_bar = self.width()
        has_hidden_column = not all(map(self.columnWidth, range(len(self.headings))))
        keeps_room = bar.maximum() > 0 or (has_hidden_column and self._width_with_bar == self.width())
        scrolls = self.count > self.most_rows if self.most_rows else keeps_room
        return self._side_header.thickness + (bar.sizeHint().width() if scrolls else 0)

    def _measure_view(self) -> None:
        """Measure the cells in view, and fit the table again if any of them is new."""
        if self._measure(self._rows_in_view(), [placed.column for placed in self._columns_in_view()]):
            self._fit()

    def _measure(self, rows: Sequence[int], columns: Iterable[int]) -> bool:
        """Record the widths of these cells in their headings, and return whether any had not been measured before."""
        count_before = len(self._measured)
        text_metrics = QFontMetrics(self._cell_font())
        error_metrics = self.fontMetrics()
        for column in columns:
            new = {(row, column) for row in rows} - self._measured
            self._measured |= new
            cells = [self.cell(*position) for position in new]
            texts = {cell.text for cell in cells}
            errors = {cell.error for cell in cells} - {""}
            self.headings[column].widen_for(texts, text_metrics, errors, error_metrics)
        return len(self._measured) > count_before

    @gui_priority()
    def _fit(self) -> None:
        """Size the headers, the rows and the columns for the table's present width."""
        metrics = self.fontMetrics()
        self._side_header.thickness = metrics.horizontalAdvance(str(self.count)) + 8 if self.ruled else 0
        widths = self.fitted_widths(self.width() - self._margins())
        self._top_header.thickness = self._heading_height(widths)
        self._fit_rows(widths)
        for column, width in enumerate(widths):
            self.setColumnWidth(column, width)
        self.updateGeometries()
        self._update_height()
        for part in (self, self._top_header, self._side_header):
            part.viewport().update()

    def _heading_height(self, widths: Sequence[int]) -> int:
        """Return the height of the headings at these widths.

        A grid always keeps room for wrapped headings, so that its rows never move under someone who is typing in them.
        """
        metrics = self.fontMetrics()
        titles = [(heading.title or " ", width) for heading, width in zip(self.headings, widths, strict=True) if width]
        if not titles:
            return 0
        if self.ruled:
            return _GRID_HEADING_LINES * metrics.lineSpacing() + _HEADING_PADDING
        return max(_wrapped_height(metrics, title, width) for title, width in titles) + _HEADING_PADDING

    def _fit_rows(self, widths: Sequence[int]) -> None:
        """Give each row one line, or in a short table without rules, as many as its text needs at these widths."""
        one_line = self._row_height()
        narrow = [
            column
            for column, width in enumerate(widths)
            if 0 < width < self.headings[column].text_width + 2 * CELL_PADDING
        ]
        heights = []
        if narrow and self.count <= _SHORT_TABLE and not self.ruled:
            metrics = QFontMetrics(self._cell_font())
            for row in range(self.count):
                needed = (_wrapped_height(metrics, self.cell(row, column).text, widths[column]) for column in narrow)
                heights.append(max(one_line, max(needed) + 4))
        if heights or self._wrapped_heights or one_line != self._side_header.defaultSectionSize():
            self._wrapped_heights = heights
            self._side_header.setDefaultSectionSize(one_line)
            for row in range(min(self.count, _SHORT_TABLE)):
                self.setRowHeight(row, heights[row] if heights else one_line)


def _wrapped_height(metrics: QFontMetrics, text: str, column_width: int) -> int:
    return metrics.boundingRect(0, 0, column_width - 2 * CELL_PADDING, 0, _WRAP, text).height()
