"""A ruled table whose first column stays in view as it scrolls sideways."""

from __future__ import annotations

from PySide6.QtCore import QEvent, QModelIndex, QObject, QPoint
from PySide6.QtGui import QMouseEvent

from gui.widgets.columns import Heading
from gui.widgets.table import Index, Table


class PinnedTable(Table):
    ruled = True

    def __init__(self, name: str, most_rows: int = 0) -> None:
        super().__init__(name, most_rows)
        self._at_end = False
        self.horizontalScrollBar().rangeChanged.connect(self._follow_end)
        self.horizontalScrollBar().valueChanged.connect(self._moved_across)
        self.horizontalHeader().viewport().installEventFilter(_Presses(self))

    def load(self, headings: list[Heading], count: int) -> None:
        self._at_end &= bool(headings)
        super().load(headings, count)

    def show_end(self) -> None:
        """Scroll to the last column, and stay there as the columns change."""
        self.horizontalScrollBar().setValue(self.horizontalScrollBar().maximum())
        self._at_end = True

    def is_on_pin(self, x: float) -> bool:
        return x < self._pinned() > 0

    def indexAt(self, point: QPoint) -> QModelIndex:
        """The pinned column, and never a cell that is hidden beneath it."""
        return self.model().index(self.rowAt(point.y()), 0) if self.is_on_pin(point.x()) else super().indexAt(point)

    def scrollTo(self, index: Index, hint: Table.ScrollHint = Table.ScrollHint.EnsureVisible) -> None:
        bar = self.horizontalScrollBar()
        pinned, before = self._pinned(), bar.value()
        super().scrollTo(index, hint)
        if index.column() == 0 and pinned:
            bar.setValue(before)
        elif index.column() > 0 and (hidden := self._pinned() - self.columnViewportPosition(index.column())) > 0:
            bar.setValue(bar.value() - hidden)

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        super().scrollContentsBy(dx, dy)
        for part in (self, self.horizontalHeader()) if dx else ():  # Qt has moved the pinned column with the rest
            part.viewport().update()

    def _follow_end(self) -> None:
        if self._at_end:
            self.show_end()

    def _moved_across(self, value: int) -> None:
        self._at_end = value == self.horizontalScrollBar().maximum() and (value > 0 or self._at_end)

    def _columns_in_view(self) -> list[tuple[int, int, int]]:
        """One that is partly under the pinned one is left out, or it would lose digits."""
        placed, pinned = super()._columns_in_view(), self._pinned()
        return [(0, 0, pinned), *(each for each in placed if each[1] >= pinned)] if pinned else placed

    def _pinned(self) -> int:
        """The width of the first column while it is held in view, which is only if it leaves room for the others."""
        width = self.columnWidth(0) if self.horizontalScrollBar().value() else 0
        return width * (2 * width < self.viewport().width())


class _Presses(QObject):
    """On the headings of the table that is its parent. One on the pinned heading scrolls back, to land on it."""

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        pressed = event.type() == QEvent.Type.MouseButtonPress
        if pressed and isinstance(event, QMouseEvent) and isinstance(table := self.parent(), PinnedTable):
            bar = table.horizontalScrollBar()
            bar.setValue(0 if table.is_on_pin(event.position().x()) else bar.value())
        return False
