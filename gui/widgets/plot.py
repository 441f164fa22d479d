"""Draws a `Chart`, the engine's description of a plot as plain data, with pyqtgraph.

A chart has lines (curves, points or bars), marks (labelled vertical lines, as at a VaR) and atoms (amounts that have a
probability of their own, drawn as stems). The base class `PlotView` decides when to draw, and handles zoom and export.

Logarithms are taken here rather than by pyqtgraph, whose log mode leaves markers behind. So a position, in this file,
is a value as it is drawn: its base-10 logarithm on a logarithmic axis, and NaN where it cannot be drawn.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPen

from engine.views.chart import Chart, Line, Money
from engine.views.quiet import brief_amount, short_amount
from engine.views.sheet import Ratio, cell_text
from gui.widgets import theme
from gui.widgets.lettering import Label, LegendEntry
from gui.widgets.numbers import localised
from gui.widgets.parts import with_units
from gui.widgets.plot_view import PlotView

_STALE_OPACITY = 0.35  # out of 1, of a chart that is out of date
_AREA_OPACITY = 40  # out of 255, of the colour under a curve
_DATA_MARGIN = 0.04  # of the data's range, added at each end of an axis whose range the chart leaves open
_LEFT_MARGIN = 0.012  # of the horizontal range, so that a stem at its start stands clear of the axis
_SCATTER_SIZE = 3.5  # pixels across each point of a scatter
_BAR_THICKNESS = 0.38  # where categories are 1 apart
_MOST_BAND_CHANCE = 0.2  # at the top of a density's axis, so that the band is narrow beside the whole distribution
_LEAST_DENSITY = 1e-13  # below which the band would be too large an amount to write briefly
_TRACED_POINTS = 2000  # along a line, which is more than a plot has pixels across
_TITLE_SHARE = 0.7  # of a plot's height, that its left axis can be relied on to have
_COLUMN_WIDTH = 0.6  # where columns are 1 apart

_LEAST_RELATIVE_MASS = 1e-4  # of the largest atom's: beside a curve, smaller ones are not drawn
_LEAST_LONE_MASS = 1e-6  # below which a curve's only atom is not drawn
_TALLEST_STEM = 0.8  # of the plot's height, beside a curve
_TALLEST_STEM_MASS = 0.05  # the least mass that gets so tall a stem
_MOST_DOTS = 150  # atoms that get a dot on their stem; more would run together
_MOST_LABELLED = 4  # atoms that get a label, if there are few
_FEW_ATOMS = 12  # with more, only the largest gets a label
_LEAST_LABELLED_MASS = 1e-3  # below which a label is only clutter
# Fractions of a stem's height that labels must avoid: close enough that none fits between them, and short of the top,
# where the stem's own label goes.
_STEM_SAMPLES = np.linspace(0, 0.95, 20)


def _positions(values: Any, logarithmic: bool) -> Any:
    """Return the positions of these values along an axis."""
    values = np.asarray(values, dtype=float)
    values = np.where(np.isfinite(values) & ((values > 0) | (not logarithmic)), values, np.nan)
    return np.log10(values) if logarithmic else values


def _axis_range(positions: Sequence[Any], wanted: tuple[float, float] | None, logarithmic: bool) -> tuple[float, float]:
    """Return the ends of an axis: at the values `wanted`, or else a little beyond all these arrays of positions."""
    spread = _positions(wanted, logarithmic) if wanted else np.concatenate([np.empty(0), *positions])
    spread = spread[np.isfinite(spread)]
    low, high = (float(spread.min()), float(spread.max())) if spread.size else (0.0, 1.0)
    if high - low > 1e-12 * abs(high):
        margin = 0.0 if wanted else _DATA_MARGIN * (high - low)
    else:  # a single value, which still needs a range around it
        margin = 0.05 * abs(high) or 1.0
    return low - margin, high + margin


def _band_of(chart: Chart, top: float) -> float | None:
    """Return a round amount by which to multiply a density that reaches only to `top`, or None for any other chart.

    A density of 2.6e-8 means nothing at a glance. It is shown as the chance of a band of amounts: 2.6% per 1m.
    """
    is_density = any(line.style == "area" for line in chart.lines) and not (chart.log_x or chart.log_y or chart.percent)
    if not (is_density and _LEAST_DENSITY < top < _MOST_BAND_CHANCE / 10):
        return None
    return float(10 ** math.floor(math.log10(_MOST_BAND_CHANCE / top)))


def _traced(line: Line, x: Any, y: Any) -> tuple[Any, Any]:
    """Return positions all along a line, so that a label is seen to cover it even between two distant points."""
    if line.style not in ("line", "dash", "joined", "area") or not 1 < x.size < _TRACED_POINTS:
        return x, y
    steps = np.linspace(0, x.size - 1, _TRACED_POINTS)
    return np.interp(steps, np.arange(x.size), x), np.interp(steps, np.arange(x.size), y)


class Plot(PlotView):
    """A widget that shows a chart. The user can drag a mark whose label starts with one of the `draggable` texts."""

    dragged = Signal(str, float)  # a mark's label, and the amount at which it was dropped

    def __init__(self, draggable: tuple[str, ...] = (), colours: theme.Theme | None = None) -> None:
        super().__init__(colours)
        self._draggable = draggable
        self._drawn_points: list[tuple[Any, Any]] = []  # the x and y positions along each line, and along the stems

    def _blank_twin(self) -> Plot:
        twin = Plot(self._draggable)
        twin.dragged.connect(self.dragged)
        return twin

    def extend(self, chart: Chart) -> None:
        """Show a chart of one growing line. While its ranges and marks stay the same, only the line is redrawn."""
        old = self.chart
        same_frame = (chart.x_range, chart.y_range, chart.marks) == (old.x_range, old.y_range, old.marks)
        curves = [item for item in self.box.addedItems if not isinstance(item, pg.InfiniteLine)]
        if same_frame and not (self.stale or self._needs_drawing) and len(curves) == len(chart.lines) == 1:
            self.chart = chart
            line = chart.lines[0]
            curves[0].setData(_positions(line.x, chart.log_x), _positions(line.y, chart.log_y), connect="finite")
            if isinstance(self.twin, Plot):
                self.twin.extend(chart)
        else:
            self.show_chart(chart)

    def _draw(self) -> None:
        chart = self.chart
        colours = self._theme
        x_title = with_units(self, chart.x_label) if isinstance(chart.x_label, Money) else localised(chart.x_label)
        self._axes.bottom.configure(colours, x_title, chart.log_x, percent=chart.percent_x, years=chart.years_x)
        points = [(_positions(line.x, chart.log_x), _positions(line.y, chart.log_y)) for line in chart.lines]
        left, right = _axis_range([x for x, _ in points], chart.x_range, chart.log_x)
        bottom, top = _axis_range([y for _, y in points], chart.y_range, chart.log_y)
        band = _band_of(chart, top)
        y_title = self._band_title(band) if band else chart.y_label
        self._axes.left.configure(colours, y_title, chart.log_y, chart.categories, chart.percent, band=band)
        if chart.categories:  # a bar chart, with its categories at y = 0, -1, -2 and so on
            left = left if chart.x_range or any((x < 0).any() for x, _ in points) else 0.0
            # The axis runs 0.6 past the first category and the last.
            bottom = 0.4 - len(chart.categories)
            top = 0.6
        entries = [
            self._draw_line(line, x, y, colours.line(index if line.colour is None else line.colour))
            for index, (line, (x, y)) in enumerate(zip(chart.lines, points, strict=True))
        ]
        self._drawn_points = [_traced(line, x, y) for line, (x, y) in zip(chart.lines, points, strict=True)]
        mark_labels = self._draw_marks()
        atom_labels = self._draw_atoms(top)
        self.lettering.title = localised(chart.title)
        self.lettering.colours = colours
        self.lettering.legend = [entry for entry in entries if entry and entry.name]
        self.lettering.labels = [*atom_labels[:1], *mark_labels, *atom_labels[1:]]  # earlier ones get the best spots
        self._make_room_for_lettering()
        self.lettering.update()
        for item in self.box.addedItems:
            item.setOpacity(_STALE_OPACITY if self.stale else 1)
        if self._user_zoomed:
            self.box.setYRange(bottom, top, padding=0)
        else:
            self.box.setRange(xRange=(left - _LEFT_MARGIN * (right - left), right), yRange=(bottom, top), padding=0)

    def _band_title(self, band: float) -> str:
        """Return the title of a density's axis, in fewer words if the plot is low."""
        title = localised(f"Chance per band of {short_amount(band)}")
        fits = self.fontMetrics().horizontalAdvance(title) < _TITLE_SHARE * self.height()
        return title if fits else title.replace("band of ", "")

    def _coverage(self, area: QRectF) -> float:
        """Return the fraction of each line's points that lie in the area, summed over the lines."""
        inside = (
            (x > area.left()) & (x < area.right()) & (y > area.top()) & (y < area.bottom())
            for x, y in self._drawn_points
        )
        return float(sum(np.mean(flags) for flags in inside if flags.size))

    def _pen(self, colour: QColor | str, width: float, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> Any:
        """Return a pen whose width is scaled for the display or the export, and doubled in presentation mode."""
        pixels = width * (2 if theme.presenting() else 1) * (self._export_pixel_ratio or self.devicePixelRatioF())
        return pg.mkPen(colour, width=pixels, style=style)

    def _draw_line(self, line: Line, x: Any, y: Any, colour: QColor) -> LegendEntry | None:
        """Draw a line in its style at these positions. Return its entry for the legend, or None if it has no point."""
        drawable = np.isfinite(x) & np.isfinite(y)
        if not drawable.any():
            return None
        if line.style in ("points", "scatter", "joined", "bars", "columns"):  # in the other styles, a NaN leaves a gap
            x = x[drawable]
            y = y[drawable]
        if line.style == "bars":
            starts = self.chart.base if line.starts is None else line.starts[drawable]
            ends = {"x0": np.minimum(x, starts), "x1": np.maximum(x, starts)}
            self.box.addItem(pg.BarGraphItem(**ends, y=y, height=_BAR_THICKNESS, brush=colour, pen=pg.mkPen(None)))
            swatch = self._pen(colour, 5)
        elif line.style == "columns":
            self.box.addItem(pg.BarGraphItem(x=x, height=y, width=_COLUMN_WIDTH, brush=colour, pen=pg.mkPen(None)))
            swatch = self._pen(colour, 5)
        elif line.style in ("points", "scatter"):
            swatch = self._pen(colour, 1)
        else:
            swatch = QPen(self._draw_curve(line, x, y, colour))
        if line.style == "scatter":
            self.box.addItem(pg.ScatterPlotItem(x, y, size=_SCATTER_SIZE, brush=colour, pen=None))
        elif line.style in ("points", "joined"):
            size = (8 if theme.presenting() else 6) * (2 if line.x.size == 1 else 1)  # a lone point is the whole line
            self.box.addItem(pg.ScatterPlotItem(x, y, size=size, brush=colour, pen=None))
        swatch.setCapStyle(Qt.PenCapStyle.FlatCap)
        return LegendEntry(localised(line.name), swatch, line.style in ("points", "scatter"))

    def _draw_curve(self, line: Line, x: Any, y: Any, colour: QColor) -> Any:
        """Join these positions by a solid or dashed line, shaded below if it is an area, and return its pen."""
        pen = self._pen(colour, 1.8, Qt.PenStyle.DashLine if line.style == "dash" else Qt.PenStyle.SolidLine)
        shade = QColor(colour.red(), colour.green(), colour.blue(), _AREA_OPACITY)
        area = {"fillLevel": 0, "brush": shade} if line.style == "area" else {}
        curve = pg.PlotCurveItem(x, y, pen=pen, connect="finite", antialias=True, **area)
        if line.style != "dash" and not (self.stale or self._export_pixel_ratio):
            curve.setSegmentedLineMode("on")  # since a jagged path is slow to paint whole
        self.box.addItem(curve)
        return pen

    def _draw_atoms(self, top: float) -> list[Label]:
        """Draw the atoms as stems, and return labels for the largest, from the largest down.

        Alone, a stem is as tall as its mass. Beside a curve the axis is a density, so stems are scaled to its `top`.
        """
        if self.chart.atoms is None or not self.chart.atoms[0].size:
            return []
        amounts, masses = self.chart.atoms
        least_mass = 0.0
        if self.chart.lines:
            least_mass = _LEAST_RELATIVE_MASS * masses.max() if masses.size > 1 else _LEAST_LONE_MASS
        drawn = masses > least_mass
        amounts = amounts[drawn]
        masses = masses[drawn]
        if not amounts.size:
            return []
        heights = _TALLEST_STEM * top * masses / max(masses.max(), _TALLEST_STEM_MASS) if self.chart.lines else masses
        colour = self._theme.line(1)
        stem_ends = np.column_stack([np.zeros(heights.size), heights]).ravel()
        self.box.addItem(pg.PlotCurveItem(np.repeat(amounts, 2), stem_ends, connect="pairs", pen=self._pen(colour, 2)))
        if amounts.size <= _MOST_DOTS:
            self.box.addItem(pg.ScatterPlotItem(amounts, heights, size=7, brush=colour, pen=None))
            up_the_stems = np.outer(heights, _STEM_SAMPLES).ravel()
            self._drawn_points.append((np.repeat(amounts, _STEM_SAMPLES.size), up_the_stems))
        largest = np.argsort(-masses)[: _MOST_LABELLED if amounts.size <= _FEW_ATOMS else 1]
        label_count = max(np.count_nonzero(masses[largest] >= _LEAST_LABELLED_MASS), 1)
        labels = []
        for atom in largest[:label_count]:
            # Each names its amount, since in a crowded plot it may stand nearer to another's stem.
            text = f"{cell_text(Ratio(masses[atom]))} at {brief_amount(amounts[atom], 4)}"
            labels.append(Label(localised(text), colour, amounts[atom], heights[atom]))
        return labels

    def _draw_marks(self) -> list[Label]:
        """Draw the marks as vertical lines, dotted for an expected shortfall, and return their labels."""
        colour = QColor(self._theme.muted)
        labels = []
        for text, amount in self.chart.marks:
            x = float(_positions(amount, self.chart.log_x))
            if not math.isfinite(x):
                continue
            movable = text.startswith(self._draggable)
            pen = self._pen(colour, 1, Qt.PenStyle.DotLine if text.startswith("ES") else Qt.PenStyle.DashLine)
            mark = pg.InfiniteLine(x, pen=pen, hoverPen=self._pen(self._theme.accent, 2), movable=movable)
            if movable:
                mark.setCursor(Qt.CursorShape.SizeHorCursor)
                mark.sigPositionChangeFinished.connect(
                    lambda line, text=text: self.dragged.emit(text, self._amount_at(line.value()))
                )
            self.box.addItem(mark)
            labels.append(Label(localised(text), colour, x))
        return labels
