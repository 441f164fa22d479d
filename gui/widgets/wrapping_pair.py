"""Two bars of controls that stand side by side, or one above the other in a window too narrow for that."""

from __future__ import annotations

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtWidgets import QBoxLayout, QWidget

from gui.widgets.parts import STRETCH, row

_GAP_ACROSS = 18  # pixels, enough to show that the bars are two
_GAP_DOWN = 4  # pixels


class WrappingPair(QWidget):
    """The two bars, from the left. It needs only the width of the wider one."""

    def __init__(self, first: QWidget, second: QWidget) -> None:
        super().__init__()
        self._bars = first, second
        self._box = row(first, second, STRETCH, spacing=_GAP_ACROSS)
        for bar in self._bars:
            self._box.setAlignment(bar, Qt.AlignmentFlag.AlignLeft)
        self.setLayout(self._box)

    def minimumSizeHint(self) -> QSize:
        return QSize(max(self._widths()), self._box.minimumSize().height())

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            fits = sum(self._widths()) + _GAP_ACROSS <= self.width()
            direction = QBoxLayout.Direction.LeftToRight if fits else QBoxLayout.Direction.TopToBottom
            if direction != self._box.direction():
                self._box.setDirection(direction)
                self._box.setSpacing(_GAP_ACROSS if fits else _GAP_DOWN)
        return super().event(event)

    def _widths(self) -> list[int]:
        return [bar.minimumSizeHint().width() for bar in self._bars]
