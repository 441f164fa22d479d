"""A ruled table whose first column stays in view as it scrolls sideways."""

from __future__ import annotations

from PySide6.QtCore import QEvent, QObject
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

    def unpin_under(self, event: QMouseEvent) -> None:
        """A press on the pinned column scrolls back to it, so that it cannot land on a cell hidden beneath."""
        if event.position().x() < self._pinned():
            self.horizontalScrollBar().setValue(0)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.unpin_under(event)
        super().mousePressEvent(event)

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
    """On the headings of the table that is its parent."""

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        pressed = event.type() == QEvent.Type.MouseButtonPress
        if pressed and isinstance(event, QMouseEvent) and isinstance(table := self.parent(), PinnedTable):
            table.unpin_under(event)
        return False
