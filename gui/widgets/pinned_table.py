"""A spreadsheet-like table whose first column, the names of its rows, stays in view as it scrolls sideways.

Qt's own view knows nothing of this, and scrolls the first column away with the rest. The table paints that column again
at the left edge, over whatever has scrolled there, and corrects Qt's idea of which cell a click or a scroll reaches.
The editable grids are built on it.
"""

from __future__ import annotations

from PySide6.QtCore import QEvent, QModelIndex, QObject, QPoint
from PySide6.QtGui import QMouseEvent

from gui.widgets.columns import Heading
from gui.widgets.fitted_table import ColumnInView
from gui.widgets.table import Table
from gui.widgets.table_model import Index


class PinnedTable(Table):
    """A ruled table with a pinned first column. Once scrolled to its right end, it stays there as columns change."""

    ruled = True

    def __init__(self, name: str, most_rows: int = 0) -> None:
        super().__init__(name, most_rows)
        self._at_end = False
        self.horizontalScrollBar().rangeChanged.connect(self._stay_at_end)
        self.horizontalScrollBar().valueChanged.connect(self._note_position)
        self.horizontalHeader().viewport().installEventFilter(_HeadingPressFilter(self))

    def load(self, headings: list[Heading], count: int) -> None:
        if not headings:
            self._at_end = False
        super().load(headings, count)

    def is_on_pinned_column(self, x: float) -> bool:
        width = self._pinned_width()
        return width > 0 and x < width

    def indexAt(self, point: QPoint) -> QModelIndex:
        """Return the cell that is seen at a point, and never one that is hidden beneath the pinned column."""
        if self.is_on_pinned_column(point.x()):
            return self.model().index(self.rowAt(point.y()), 0)
        return super().indexAt(point)

    def scrollTo(self, index: Index, hint: Table.ScrollHint = Table.ScrollHint.EnsureVisible) -> None:
        """Bring a cell into view, clear of the pinned column. A cell of that column needs no scrolling sideways."""
        bar = self.horizontalScrollBar()
        was_pinned = self._pinned_width() > 0
        position_before = bar.value()
        super().scrollTo(index, hint)
        if index.column() == 0 and was_pinned:
            bar.setValue(position_before)
        elif index.column() > 0:
            covered = self._pinned_width() - self.columnViewportPosition(index.column())
            if covered > 0:
                bar.setValue(bar.value() - covered)

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        super().scrollContentsBy(dx, dy)
        if dx:  # Qt has moved the pinned column's pixels with the rest
            self.viewport().update()
            self.horizontalHeader().viewport().update()

    def _stay_at_end(self) -> None:
        if self._at_end:
            self.horizontalScrollBar().setValue(self.horizontalScrollBar().maximum())

    def _note_position(self, value: int) -> None:
        self._at_end = value == self.horizontalScrollBar().maximum() and (value > 0 or self._at_end)

    def _columns_in_view(self) -> list[ColumnInView]:
        """Return the columns to paint. One that is partly under the pinned one is left out, or it would lose digits."""
        columns = super()._columns_in_view()
        width = self._pinned_width()
        if not width:
            return columns
        return [ColumnInView(0, 0, width), *(column for column in columns if column.left >= width)]

    def _pinned_width(self) -> int:
        """Return the width of the first column while it is pinned, and otherwise 0.

        It is pinned only while the table is scrolled, and only if it leaves over half the view to the others.
        """
        width = self.columnWidth(0) if self.horizontalScrollBar().value() else 0
        return width if 2 * width < self.viewport().width() else 0


class _HeadingPressFilter(QObject):
    """A filter on the headings of its parent table. A press on the pinned one scrolls back first, to land on it."""

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.MouseButtonPress and isinstance(event, QMouseEvent):
            table = self.parent()
            if isinstance(table, PinnedTable) and table.is_on_pinned_column(event.position().x()):
                table.horizontalScrollBar().setValue(0)
        return False
