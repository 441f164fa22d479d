"""A plot's axes, with plain, localised numbers and no automatic rescaling."""

from __future__ import annotations

import html
import math
from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import QApplication, QGraphicsGridLayout

from engine.core.figure import number_text
from gui.widgets.numbers import localised
from gui.widgets.theme import Theme

_LONGEST_NAME = 42  # letters, of a category
RIM = 12  # pixels to the right of a plot


def _short(value: float) -> str:
    for size, suffix in ((1e12, ""), (1e9, "bn"), (1e6, "m")):
        if abs(value) >= size and suffix:
            return number_text(value / size, 9) + suffix
        if abs(value) >= size:
            break
    if value and not 2e-4 < abs(value) < 1e12:
        mantissa, _, power = f"{value:.8e}".partition("e")
        return f"{number_text(float(mantissa), 9)}e{int(power)}"
    return number_text(value, 10)


class Axis(pg.AxisItem):
    _overhang = (0, 0, 0, 0)
    _title = ""

    def __init__(self, side: str) -> None:
        super().__init__(side, maxTickLength=3)
        self._logarithmic = self._percent = False
        self.enableAutoSIPrefix(False)
        self.setGrid(45)

    def dress(
        self, colours: Theme, label: str, logarithmic: bool, categories: Sequence[str] = (), percent: bool = False
    ) -> None:
        self._logarithmic, self._percent, metrics = logarithmic, percent, QFontMetrics(QApplication.font())
        self.setPen(colours.border)
        self.setTickPen(colours.muted)
        self.setTextPen(colours.muted)
        self.setTickFont(QApplication.font())
        self.label.setFont(QApplication.font())
        self._title = label
        self.setLabel(html.escape(label) or None, color=colours.muted)
        self.showLabel(bool(label))
        self.resizeEvent()
        metric = Qt.TextElideMode.ElideMiddle, _LONGEST_NAME * metrics.horizontalAdvance("n")
        names = [(-k, metrics.elidedText(" ".join(name.split()), *metric)) for k, name in enumerate(categories)]
        self.setTicks([names] if names else None)
        self.setGrid(False if names else 45)
        if self.orientation == "left":
            self._overhang = 0, -metrics.height() // 2, 0, 0
            widest = max(map(metrics.horizontalAdvance, ["0.00000", *(name for _, name in names)]))
            self.setWidth(widest + 10 + metrics.height() * bool(label))
        else:
            self._overhang = -2 * metrics.height(), 0, RIM, 0
            self.setHeight(metrics.height() * (2 if label else 1) + 4)

    def resizeEvent(self, event: Any = None) -> None:
        """Shorten a title that is longer than the bottom axis, before pyqtgraph centres it."""
        if self.orientation == "bottom" and self._title:
            metrics = QFontMetrics(QApplication.font())
            fitted = metrics.elidedText(self._title, Qt.TextElideMode.ElideMiddle, int(self.size().width()))
            self.labelText = html.escape(fitted)
            self.label.setHtml(self.labelString())
        super().resizeEvent(event)

    def boundingRect(self) -> QRectF:
        """pyqtgraph drops a number that passes this, as a zero at the very start would."""
        return QRectF(super().boundingRect().adjusted(*self._overhang))

    def tickValues(self, low: float, high: float, size: float) -> Any:
        room = max(
            size / (QFontMetrics(QApplication.font()).height() * (1.5 if self.orientation == "left" else 4.6)), 2
        )
        if self._logarithmic and low > -300 and high < 300:
            for digits in ((1, 2, 5), (1, 3), (1,)):
                values = [k + math.log10(d) for k in range(int(low) - 1, int(high) + 2) for d in digits]
                if 2 <= len(inside := [value for value in values if low <= value <= high]) <= max(room, 3):
                    return [(1, inside)]
            if high - low < 2:
                return [(1, [math.log10(v) for v in self._even(10**low, 10**high, room / 1.5) if v > 0])]
            room = min(room, high - low)
        return [(1, self._even(low, high, room, self._logarithmic))]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        amounts = (10.0 ** min(value, 300) if self._logarithmic else value for value in values)
        return [localised(_short(100 * amount) + "%" if self._percent else _short(amount)) for amount in amounts]

    @staticmethod
    def _even(low: float, high: float, room: float, whole: bool = False) -> list[float]:
        if not 1e-300 < (wanted := (high - low) / room) < 1e300:
            return []
        decade = 10.0 ** math.floor(math.log10(wanted))
        step = max(next(decade * k for k in (1, 2, 5, 10) if decade * k >= wanted * 0.999), whole)
        ticks = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
        return ticks if len(ticks) > 1 or room > 20 else Axis._even(low, high, 1.5 * room, whole)


class Axes(pg.GraphicsWidget):
    """A view and its two axes. It is built three times as fast as pyqtgraph's PlotItem, with its hidden dialogs."""

    def __init__(self) -> None:
        super().__init__()
        self.box, self.left, self.bottom = pg.ViewBox(self, enableMenu=False), Axis("left"), Axis("bottom")
        self.box.disableAutoRange()
        self.box.setMouseEnabled(x=True, y=False)
        self.grid = QGraphicsGridLayout(self)
        self.grid.setSpacing(0)
        self.grid.addItem(self.box, 0, 1)
        self.grid.setRowStretchFactor(0, 1)
        self.grid.setColumnStretchFactor(1, 1)
        for axis, cell in ((self.left, (0, 0)), (self.bottom, (1, 1))):
            self.grid.addItem(axis, *cell)
            axis.linkToView(self.box)
            axis.setFlag(axis.GraphicsItemFlag.ItemNegativeZStacksBehindParent)
            axis.setZValue(0.5)
