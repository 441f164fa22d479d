"""The text that follows the mouse pointer over a plot, with the nearest point of each curve."""

from __future__ import annotations

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF

from engine.core.figure import number_text
from engine.views.chart import Chart, Line
from engine.views.quiet import short_amount
from gui.widgets.numbers import localised
from gui.widgets.theme import Theme

_MOST_CURVES = 4  # that get a line of the text
_POINTER_GAP = 10  # pixels


class Readout(pg.TextItem):
    """A box of text on top of `view`, the plot's ViewBox."""

    def __init__(self, view: Any) -> None:
        super().__init__(anchor=(0, 1))
        self._view = view
        self.setParentItem(view)
        self.setZValue(100)

    def show_values(self, chart: Chart, amount: float, pointer: QPointF, colours: Theme, band: float | None) -> None:
        """Show the curves' values at `amount`, beside the pointer's position in the scene. A bar chart gets none.

        If there is a `band`, a density is shown as the axis shows it: as the chance of a band of that width.
        """
        self.setVisible(self._view.sceneBoundingRect().contains(pointer) and not chart.categories)
        lines = [line for line in chart.lines if line.x.size and line.x.min() <= amount <= line.x.max()]
        rows = (_nearest_point(chart, line, amount, band) for line in lines[:_MOST_CURVES])
        self.fill = pg.mkBrush(colours.window)
        self.setText(localised("\n".join(rows)), colours.text)
        # The text goes on whichever side of the pointer has room.
        position = self._view.mapFromScene(pointer)
        on_left = position.x() > self._view.width() / 2
        above = position.y() > self._view.height() / 3
        self.setAnchor((int(on_left), int(above)))
        self.setPos(position + QPointF(-_POINTER_GAP if on_left else _POINTER_GAP, 0))


def _nearest_point(chart: Chart, line: Line, amount: float, band: float | None) -> str:
    """Return the line's point that is nearest to this amount, in words such as "Net: 0.99 at 2,131.5"."""
    nearest = int(abs(line.x - amount).argmin())
    height = _number(line.y[nearest], chart.percent, digits=4)
    if band:
        height = f"{_number(line.y[nearest] * band, percent=True, digits=4)} per {short_amount(band)}"
    position = f"{line.x[nearest]:.0f}" if chart.years_x else _number(line.x[nearest], chart.percent_x, digits=5)
    return f"{line.name}: {height} at {position}" if line.name else f"{height} at {position}"


def _number(value: float, percent: bool, digits: int) -> str:
    return number_text(100 * value, digits) + "%" if percent else number_text(value, digits)
