"""The axes of a `Plot`, built on pyqtgraph's, with plain numbers in the user's locale and no automatic rescaling.

On a logarithmic axis, the plot has already taken the logarithms: a position is the base-10 logarithm of the amount
that its tick shows. Methods in camelCase override pyqtgraph's.
"""

from __future__ import annotations

import html
import math
from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import QApplication, QGraphicsGridLayout

from engine.core.figure import number_text
from gui.widgets.numbers import localised
from gui.widgets.shortening import without_middle
from gui.widgets.theme import Theme

RIGHT_MARGIN = 12  # pixels to the right of a plot, into which its last number may reach
LARGEST_EXPONENT = 300  # of ten, that is safely within a float's range
_LONGEST_CATEGORY = 42  # letters
_CATEGORY_SHARE = 0.4  # of a plot's width that the names of its bars may take, so that the bars keep most of it
_NUMBER_SAMPLE = "0.00000"  # the left axis is at least as wide as this text
_TICK_ROOM = 10  # pixels between the left axis's text and the plot
_GRID_OPACITY = 45  # out of 255
_LEFT_TICK_SPACING = 1.5  # heights of a line of text, at the least, between ticks
_BOTTOM_TICK_SPACING = 4.6  # the same for the bottom axis, whose numbers stand side by side
_LEAST_NUMBERS = 2  # on an axis, since one alone gives no scale
_MOST_TICKS = 20  # to aim for, when trying ever finer steps in search of two ticks


def _tick_text(value: float, largest: float) -> str:
    """Return a number briefly: in m or bn if it is large, and with an exponent if it is huge or tiny.

    Thousands have a suffix too if the `largest` number on the axis has one, so that 800k stands beside 1m.
    """
    size = abs(value)
    if value and not 2e-4 < size < 1e12:
        mantissa, _, power = f"{value:.8e}".partition("e")
        return f"{number_text(float(mantissa), 9)}e{int(power)}"
    if size >= 1e9:
        return number_text(value / 1e9, 9) + "bn"
    if size >= 1e6:
        return number_text(value / 1e6, 9) + "m"
    if size >= 1e3 and largest >= 1e6:
        return number_text(value / 1e3, 9) + "k"
    return number_text(value, 10)


def _even_ticks(low: float, high: float, count: float, whole: bool = False) -> list[float]:
    """Return up to about `count` ticks, in steps of 1, 2 or 5 times a power of ten, and at least 1 if `whole`."""
    least_step = (high - low) / count
    if not 1e-300 < least_step < 1e300:
        return []
    decade = 10.0 ** math.floor(math.log10(least_step))
    step = next(decade * digit for digit in (1, 2, 5, 10) if decade * digit >= least_step * 0.999)
    if whole:
        step = max(step, 1)
    ticks = [multiple * step for multiple in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return ticks if len(ticks) > 1 or count > _MOST_TICKS else _even_ticks(low, high, 1.5 * count, whole)


def _logarithmic_ticks(low: float, high: float, count: float) -> list[float]:
    """Return the positions of up to about `count` ticks, at round amounts, between two logarithms."""
    if not (low > -LARGEST_EXPONENT and high < LARGEST_EXPONENT):
        return _even_ticks(low, high, count, whole=True)
    for digits in ((1, 2, 5), (1, 3), (1,)):  # the ticks within each decade, from the most to the fewest
        positions = (power + math.log10(digit) for power in range(int(low) - 1, int(high) + 2) for digit in digits)
        inside = [position for position in positions if low <= position <= high]
        if 2 <= len(inside) <= max(count, 3):
            return inside
    if high - low < 2:  # too short a range for those, so the amounts are spaced evenly
        return [math.log10(amount) for amount in _even_ticks(10**low, 10**high, count / 1.5) if amount > 0]
    return _even_ticks(low, high, min(count, high - low), whole=True)


def _fitted_name(name: str, metrics: QFontMetrics, room: int, may_wrap: bool) -> str:
    """Return a name that is at most `room` pixels wide: on two lines if it `may_wrap`, and shortened if it must be."""
    words = name.split()
    lines = [" ".join(words)]
    if may_wrap and len(words) > 1 and metrics.horizontalAdvance(lines[0]) > room:
        splits = ([" ".join(words[:k]), " ".join(words[k:])] for k in range(1, len(words)))
        lines = min(splits, key=lambda split: max(map(metrics.horizontalAdvance, split)))
    return "\n".join(without_middle(metrics, line, room) for line in lines)


class Axis(pg.AxisItem):
    """The left or the bottom axis of a plot, with its title and grid lines."""

    # These have defaults here because pyqtgraph calls the methods that read them while it builds the axis.
    _overhang = (0, 0, 0, 0)  # pixels by which to move the left, top, right and bottom of the bounding rectangle
    _title = ""

    def __init__(self, side: str) -> None:
        super().__init__(side, maxTickLength=3)
        self._logarithmic = False
        self._percent = False
        self._years = False
        self.band: float | None = None
        self._categories: Sequence[str] = ()
        self.names: list[str] = []  # the categories as they are drawn
        self.enableAutoSIPrefix(False)
        self.setGrid(_GRID_OPACITY)

    def configure(
        self,
        colours: Theme,
        title: str,
        logarithmic: bool,
        categories: Sequence[str] = (),
        percent: bool = False,
        years: bool = False,
        band: float | None = None,
    ) -> None:
        """Set the axis up for a chart. Any `categories` replace the numbers, at the positions 0, -1, -2 and so on.

        With a `band`, a density is multiplied by that amount, and shown as a percentage.
        """
        self.band = band
        self._logarithmic = logarithmic
        self._percent = percent or band is not None
        self._years = years
        self._title = title
        self.setPen(colours.border)
        self.setTickPen(colours.muted)
        self.setTextPen(colours.muted)
        self.setTickFont(QApplication.font())
        self.label.setFont(QApplication.font())
        self.setLabel(html.escape(title) or None, color=colours.muted)
        self.showLabel(bool(title))
        self.resizeEvent()
        self._categories = categories
        self.setGrid(False if categories else _GRID_OPACITY)
        line_height = QFontMetrics(QApplication.font()).height()
        if self.orientation == "left":
            self._overhang = 0, -line_height // 2 - 1, 0, line_height // 2 + 1
            self.fit_categories()
        else:
            self._overhang = -2 * line_height, 0, RIGHT_MARGIN, 0
            self.setHeight(line_height + 4 + (line_height if title else 0))

    def fit_categories(self) -> None:
        """Fit the names of the left axis's categories to their share of the plot, and make the axis as wide as they."""
        metrics = QFontMetrics(QApplication.font())
        plot = self.parentItem().size()
        room = min(_LONGEST_CATEGORY * metrics.horizontalAdvance("n"), int(_CATEGORY_SHARE * plot.width()) - _TICK_ROOM)
        may_wrap = self.size().height() >= 2 * metrics.height() * len(self._categories)
        self.names = [_fitted_name(name, metrics, room, may_wrap) for name in self._categories]
        self.setTicks([[(-index, name) for index, name in enumerate(self.names)]] if self.names else None)
        lines = [_NUMBER_SAMPLE, *(line for name in self.names for line in name.splitlines())]
        title_room = metrics.height() if self._title else 0
        self.setWidth(max(map(metrics.horizontalAdvance, lines)) + _TICK_ROOM + title_room)

    def resizeEvent(self, event: Any = None) -> None:
        """Shorten a title that is longer than the bottom axis, before pyqtgraph centres it."""
        if self.orientation == "bottom" and self._title:
            metrics = QFontMetrics(QApplication.font())
            fitted = without_middle(metrics, self._title, int(self.size().width()))
            self.labelText = html.escape(fitted)
            self.label.setHtml(self.labelString())
        super().resizeEvent(event)

    def boundingRect(self) -> QRectF:
        """Return a wider rectangle, since pyqtgraph drops a number that passes it, as a zero at the start would."""
        return QRectF(super().boundingRect().adjusted(*self._overhang))

    def tickValues(self, low: float, high: float, size: float) -> Any:
        """Return the ticks for an axis of `size` pixels, as one level in pyqtgraph's form (spacing, positions)."""
        spacing = _LEFT_TICK_SPACING if self.orientation == "left" else _BOTTOM_TICK_SPACING
        count = min(max(size / (QFontMetrics(QApplication.font()).height() * spacing), 2), _MOST_TICKS)
        ticks: list[float] = []
        while len(self._with_room(ticks, high, (high - low) / max(size, 1))) < _LEAST_NUMBERS and count <= _MOST_TICKS:
            if self._logarithmic:
                ticks = _logarithmic_ticks(low, high, count)
            else:
                ticks = _even_ticks(low, high, count, whole=self._years)
            count *= 1.3
        return [(1, ticks)]

    def _with_room(self, ticks: Sequence[float], high: float, pixel: float) -> list[float]:
        """Return the ticks whose numbers will be drawn. pyqtgraph drops one that would pass the plot's right edge."""
        if self.orientation == "left":
            return list(ticks)
        widths = map(QFontMetrics(QApplication.font()).horizontalAdvance, self.tickStrings(ticks, 1, 1))
        last = high + RIGHT_MARGIN * pixel
        return [tick for tick, width in zip(ticks, widths, strict=True) if tick + (width / 2 + 1) * pixel <= last]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        if self._years:
            return [f"{year:.0f}" for year in values]
        amounts = [10.0 ** min(value, LARGEST_EXPONENT) if self._logarithmic else value for value in values]
        largest = max(map(abs, amounts), default=0.0)
        texts = (
            _tick_text(100 * amount * (self.band or 1), 0.0) + "%" if self._percent else _tick_text(amount, largest)
            for amount in amounts
        )
        return [localised(text) for text in texts]


class Axes(pg.GraphicsWidget):
    """The `box` in which curves are drawn, with its `left` and `bottom` axes, laid out in a `grid`.

    It stands in for pyqtgraph's PlotItem, which takes three times as long to build because of its hidden dialogs.
    """

    def __init__(self) -> None:
        super().__init__()
        self.box = pg.ViewBox(self, enableMenu=False)
        self.left = Axis("left")
        self.bottom = Axis("bottom")
        self.box.disableAutoRange()
        self.box.setMouseEnabled(x=True, y=False)
        self.grid = QGraphicsGridLayout(self)
        self.grid.setSpacing(0)
        self.grid.addItem(self.box, 0, 1)
        self.grid.setRowStretchFactor(0, 1)
        self.grid.setColumnStretchFactor(1, 1)
        for axis, row, column in ((self.left, 0, 0), (self.bottom, 1, 1)):
            self.grid.addItem(axis, row, column)
            axis.linkToView(self.box)
            axis.setFlag(axis.GraphicsItemFlag.ItemNegativeZStacksBehindParent)
            axis.setZValue(0.5)
