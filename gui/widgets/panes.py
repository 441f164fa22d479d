"""Cards side by side. Those for which there is no room share the last place, under tabs."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QEvent, QSize
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from gui.state.jobs import priority
from gui.widgets.parts import Card, TabBar, card, letters
from gui.widgets.sheet_table import SheetView

_GAP, _RIM = 6, 16  # pixels between cards, and taken by a card's two margins
_LEAST_FOR_NOTES = 30  # letters


class Panes(QWidget):
    def __init__(self, *panes: tuple[str, QWidget]) -> None:
        super().__init__()
        self._cards: dict[QWidget, Card] = {}
        self._offered: Sequence[tuple[str, QWidget]] = ()
        self._sharing: Sequence[tuple[str, QWidget]] = ()
        self._front: QWidget | None = None
        self._height = 0
        self.plot_width = 0  # letters that a plot should have, or else go under a tab
        self.bar = TabBar()
        self.bar.setParent(self)
        self.bar.currentChanged.connect(self._turn)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.offer(panes)

    def offer(self, panes: Sequence[tuple[str, QWidget]]) -> None:
        """Show these, and hide any others that it has had."""
        for _, widget in panes:
            if widget not in self._cards:
                self._cards[widget] = card(widget)
                self._cards[widget].setParent(self)
        self._offered = list(panes)
        self._arrange()

    def open_for(self, inner: QWidget) -> None:
        self._front = next((widget for widget, frame in self._cards.items() if frame.isAncestorOf(inner)), self._front)
        self._arrange()

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def minimumSizeHint(self) -> QSize:
        widths = (widget.minimumSizeHint().width() for _, widget in self._offered)
        return QSize(max(widths, default=0) + _RIM, self._height)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self._arrange()
        return super().event(event)

    def _turn(self, index: int) -> None:
        if index >= 0:
            self.open_for(self._sharing[index][1])

    def _needs(self, widget: QWidget) -> tuple[int, int]:
        """The least width, and the width past which a table gains nothing."""
        if isinstance(widget, SheetView):
            least = max(widget.table.least_width(), letters(self, _LEAST_FOR_NOTES))
            return least + _RIM, max(widget.table.sizeHint().width(), least) + _RIM
        return max(widget.minimumSizeHint().width(), widget.minimumWidth(), letters(self, self.plot_width)) + _RIM, 0

    def _widths(self) -> list[int]:
        """Of as many places as fit. Tables are served first, and plots share the rest."""
        needs = [self._needs(widget) for _, widget in self._offered]
        for count in range(len(needs), 0, -1):
            rest, room = needs[count - 1 :], self.width() - _GAP * (count - 1)
            bar = sum(self.bar.size_of(name).width() for name, _ in self._offered[count - 1 :]) * (len(rest) > 1)
            places = [*needs[: count - 1], (max(bar, *(least for least, _ in rest)), rest[0][1] * (len(rest) == 1))]
            if sum(least for least, _ in places) <= room:
                break
        widths = [min(least, room) if self.plot_width else least for least, _ in places]
        for k, (least, enough) in enumerate(places):
            widths[k] += max(min(enough - least, room - sum(widths)), 0)
        growing = [k for k, (_, enough) in enumerate(places) if not enough] or [count - 1]
        for left, k in enumerate(growing):
            widths[k] += (room - sum(widths)) // (len(growing) - left)
        return widths

    @priority()
    def _arrange(self) -> None:
        widths = self._widths() if self._offered else []
        sharing = self._offered[len(widths) - 1 :]
        widgets = [widget for _, widget in sharing]
        front = widgets.index(self._front) if self._front in widgets else 0
        self.bar.blockSignals(True)
        if sharing != self._sharing:
            self._sharing = sharing
            self.bar.offer(name for name, _ in sharing)
        self.bar.setCurrentIndex(front)
        self.bar.blockSignals(False)
        self.bar.setVisible(len(sharing) > 1)
        shown = [widget for _, widget in self._offered[: len(widths) - 1]] + widgets[front : front + 1]
        left = height = 0
        for widget, width in zip(shown, widths, strict=True):
            top, frame = (
                self.bar.sizeHint().height() + 2 if len(sharing) > 1 and widget in widgets else 0,
                self._cards[widget],
            )
            self.bar.setGeometry(left, 0, width, max(top - 2, 0))
            frame.setGeometry(left, top, width, self.height() - top)
            layout = frame.layout()
            assert layout is not None
            height = max(height, top + max(layout.minimumHeightForWidth(width), layout.minimumSize().height()))
            left += width + _GAP
        for widget, frame in self._cards.items():
            frame.setVisible(widget in shown)
        if height != self._height:
            self._height = height
            self.updateGeometry()
