"""Draws a Chart with pyqtgraph.

Logarithms are taken here rather than by pyqtgraph, whose log mode leaves markers behind, and pictures are painted
through Qt's own writers.
"""

from __future__ import annotations

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QColor, QImage, QKeyEvent, QKeySequence, QPainter
from PySide6.QtWidgets import QApplication, QFrame, QSizePolicy

from engine.core.figure import number_text
from engine.views.chart import Chart, Line
from gui.widgets import pictures, theme
from gui.widgets.axis import Axis
from gui.widgets.numbers import localised

_BLANK = Chart("", "", "")
_LABELLED_ATOMS = 4


def _veil(colours: theme.Theme) -> QColor:
    """Behind text that may lie over a curve."""
    colour = QColor(colours.card)
    colour.setAlpha(120)
    return colour


class Plot(pg.PlotWidget):
    """The wheel and the + and - keys zoom, dragging and the arrow keys pan, and a double click or Home resets."""

    zoomed = Signal(object)  # the range of amounts now in view, or None after a reset
    dragged = Signal(str, float)  # a VaR mark's label, and where it was dropped

    def __init__(self, draggable: bool = False, colours: theme.Theme | None = None) -> None:
        super().__init__(axisItems={"bottom": Axis("bottom"), "left": Axis("left")}, enableMenu=False)
        self.chart, self._draggable, self._colours, self._held = _BLANK, draggable, colours, False
        self._item, self._box = self.getPlotItem(), self.getPlotItem().getViewBox()
        self._item.hideButtons()
        self._item.layout.setContentsMargins(0, 0, 10, 0)
        self._legend = self._item.addLegend(offset=(-4, 2), verSpacing=-4)
        self._readout = pg.TextItem(anchor=(0, 1))
        self._readout.setParentItem(self._box)
        self._readout.setZValue(100)
        self._settle = QTimer(self, singleShot=True, interval=90)
        self._settle.timeout.connect(self._announce)
        self._restyle = QTimer(self, singleShot=True, interval=0)
        self._restyle.timeout.connect(self._draw)
        self._pixel: float | None = None  # device pixels to a point of line width, while exporting
        self._greyed = False
        self._box.sigRangeChangedManually.connect(self._hold)
        self.scene().sigMouseMoved.connect(self._point)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumSize(150, 120)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        for text, slot in (("Copy picture", self.copy), ("Save picture…", self._save), ("Reset zoom", self.reset)):
            action = QAction(text, self)
            action.triggered.connect(slot)
            self.addAction(action)
        self._draw()

    def sizeHint(self) -> QSize:
        return QSize(300, 200)

    def show_chart(self, chart: Chart, keep_view: bool = False) -> None:
        self.chart, self._held = chart, self._held and keep_view
        self._greyed = False
        self.setAccessibleName(chart.title)
        self._draw()

    def extend(self, chart: Chart) -> None:
        """Show a chart of one growing line. While its frame stays the same, only the line is touched."""
        same = (chart.x_range, chart.y_range, chart.marks) == (self.chart.x_range, self.chart.y_range, self.chart.marks)
        if same and not self._greyed and len(items := self._item.listDataItems()) == 1:
            self.chart = chart
            items[0].setData(chart.lines[0].x, chart.lines[0].y)
        else:
            self.show_chart(chart)

    def grey(self) -> None:
        self._greyed = True
        for item in self._item.items:
            item.setOpacity(0.35)

    def reset(self) -> None:
        self._held = False
        self._draw()
        self.zoomed.emit(None)

    def copy(self) -> None:
        QApplication.clipboard().setImage(self.image())

    def image(self) -> QImage:
        return pictures.image(self, self.paint_into)

    def paint_into(self, painter: QPainter, target: Any) -> None:
        self._readout.hide()
        painter.fillRect(target, QColor(self._theme.card))
        self._pixel = painter.device().devicePixelRatioF()
        self._draw()
        self.scene().render(painter, target, self.sceneRect())
        self._pixel = None
        self._restyle.start()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        low, high = self._box.viewRange()[0]
        key, width = Qt.Key, high - low
        moves = {
            key.Key_Left: (-0.2, -0.2),
            key.Key_Right: (0.2, 0.2),
            key.Key_Plus: (0.2, -0.2),
            key.Key_Minus: (-0.3, 0.3),
        }
        if move := moves.get(key(event.key())):
            self._box.setXRange(low + move[0] * width, high + move[1] * width, padding=0)
            self._hold()
        elif event.key() == key.Key_Home:
            self.reset()
        elif event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            event.ignore()

    def mouseDoubleClickEvent(self, event: Any) -> None:
        self.reset()

    def leaveEvent(self, event: Any) -> None:
        self._readout.hide()
        super().leaveEvent(event)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.FontChange) and "_restyle" in vars(self):
            self._restyle.start()  # one change of theme sends many of these

    @property
    def _theme(self) -> theme.Theme:
        return self._colours or theme.current()

    def _pen(self, colour: QColor | str, width: float, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> Any:
        pixels = width * (2 if theme.presenting() else 1) * (self._pixel or self.devicePixelRatioF())
        return pg.mkPen(colour, width=pixels, style=style)

    def _save(self) -> None:
        pictures.save_with_dialog(self, self.paint_into)

    def _hold(self) -> None:
        self._held = True
        self._settle.start()

    def _announce(self) -> None:
        low, high = (self._value(end, self.chart.log_x) for end in self._box.viewRange()[0])
        if high > max(low, 0) * (1 + 1e-9):
            self.zoomed.emit((max(low, 0.0), high))

    @staticmethod
    def _value(position: float, logarithmic: bool) -> float:
        return 10.0 ** min(max(position, -300), 300) if logarithmic else position

    @staticmethod
    def _placed(values: Any, logarithmic: bool) -> Any:
        values = np.asarray(values, dtype=float)
        values = np.where(np.isfinite(values) & ((values > 0) | (not logarithmic)), values, np.nan)
        return np.log10(values) if logarithmic else values

    def _draw(self) -> None:
        chart, colours = self.chart, self._theme
        self._item.clear()
        self._legend.clear()
        self.setBackground(colours.card)
        size = f"{QApplication.font().pointSizeF():.1f}pt"
        self._legend.setLabelTextSize(size)
        self._item.setTitle(
            html.escape(localised(chart.title)), color=colours.text, size=size, bold=True, justify="left"
        )
        self._item.titleLabel.setMinimumWidth(10)
        self._item.getAxis("bottom").dress(colours, localised(chart.x_label), chart.log_x)
        self._item.getAxis("left").dress(colours, chart.y_label, chart.log_y, chart.categories)
        points = [(self._placed(line.x, chart.log_x), self._placed(line.y, chart.log_y)) for line in chart.lines]
        spans = [
            self._span([point[axis] for point in points], given, logarithmic)
            for axis, (given, logarithmic) in enumerate(((chart.x_range, chart.log_x), (chart.y_range, chart.log_y)))
        ]
        if chart.categories:
            spans = [(0.0, spans[0][1]), (0.3 - 1.22 * len(chart.categories), 0.6)]
        for place, (line, (x, y)) in enumerate(zip(chart.lines, points, strict=True)):
            self._draw_line(line, x, y, colours.line(place if line.colour is None else line.colour))
        self._legend.setLabelTextColor(colours.text)
        self._legend.setBrush(_veil(colours))
        self._legend.setVisible(bool(self._legend.items))
        self._place_legend(points, spans)
        self._draw_atoms(spans[1][1])
        self._draw_marks(spans[0])
        self._box.setMouseEnabled(x=True, y=False)
        if self._greyed:
            self.grey()
        if self._held:
            self._box.setYRange(*spans[1], padding=0)
        else:
            margin = 0.012 * (spans[0][1] - spans[0][0])
            self._box.setRange(xRange=(spans[0][0] - margin, spans[0][1]), yRange=spans[1], padding=0)

    def _span(self, arrays: Sequence[Any], given: tuple[float, float] | None, logarithmic: bool) -> tuple[float, float]:
        values = self._placed(given, logarithmic) if given else np.concatenate([np.empty(0), *arrays])
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
        margin = (
            (0.04 * (high - low) if not given else 0.0) if high - low > 1e-12 * abs(high) else 0.05 * abs(high) or 1.0
        )
        return low - margin, high + margin

    def _draw_line(self, line: Line, x: Any, y: Any, colour: QColor) -> None:
        known = np.isfinite(x) & np.isfinite(y)
        if not known.any():
            return
        width, name = 3.5 if theme.presenting() else 1.8, html.escape(localised(line.name)) or None
        if line.style == "bars":
            self._item.addItem(
                pg.BarGraphItem(
                    x0=0, width=x[known], y=y[known], height=0.38, brush=colour, pen=pg.mkPen(None), name=name
                )
            )
            return
        pen = self._pen(colour, 1.8, Qt.PenStyle.DashLine if line.style == "dash" else Qt.PenStyle.SolidLine)
        options: dict[str, Any] = {
            "pen": None if line.style == "points" else pen,
            "connect": "finite",
            "antialias": True,
        }
        if line.style in ("points", "joined"):
            x, y = x[known], y[known]
            options |= {"symbol": "o", "symbolSize": 2 + 2 * width, "symbolBrush": colour, "symbolPen": None}
        if line.style == "area":
            options |= {"fillLevel": 0, "brush": QColor(colour.red(), colour.green(), colour.blue(), 40)}
        self._item.addItem(pg.PlotDataItem(x, y, name=name, **options))

    def _place_legend(self, points: Sequence[tuple[Any, Any]], spans: Sequence[tuple[float, float]]) -> None:
        """In the corner that hides least."""

        wide = max((len(line.name) for line in self.chart.lines), default=0) * 7 / max(self.width() - 70, 100) + 0.12
        tall = len(self._legend.items) * 20 / max(self.height() - 70, 60)

        def hidden(corner: tuple[int, int]) -> float:
            if self.chart.categories:
                return corner != (1, 1)
            shares = [
                [(v - low) / (high - low) for v, (low, high) in zip(point, spans, strict=True)] for point in points
            ]
            return sum(
                np.mean((abs(u - corner[0]) < wide) & (abs(1 - v - corner[1]) < tall)) for u, v in shares if u.size
            )

        across, down = min(((1, 0), (0, 1), (0, 0), (1, 1)), key=hidden)
        self._legend.anchor((across, down), (across, down), (6 - 12 * across, 4 - 8 * down))

    def _draw_atoms(self, top: float) -> None:
        if self.chart.atoms is None or not self.chart.atoms[0].size:
            return
        (amounts, masses), colour = self.chart.atoms, self._theme.line(1)
        shown = masses > (
            1e-4 * masses.max() if self.chart.lines and masses.size > 1 else 1e-6 * bool(self.chart.lines)
        )
        amounts, masses = amounts[shown], masses[shown]
        if not amounts.size:
            return
        heights = 0.8 * top * masses / max(masses.max(), 0.05) if self.chart.lines else masses
        far = np.dot(self.chart.x_range or (0, np.inf), (0.2, 0.8))  # past this, a label goes on the left
        stems = np.column_stack([np.zeros(heights.size), heights]).ravel()
        self._item.addItem(pg.PlotCurveItem(np.repeat(amounts, 2), stems, connect="pairs", pen=self._pen(colour, 2)))
        if amounts.size <= 150:
            self._item.addItem(pg.ScatterPlotItem(amounts, heights, size=7, brush=colour, pen=None))
        for k in np.argsort(-masses)[: _LABELLED_ATOMS if amounts.size <= 12 else 1]:
            label = pg.TextItem(
                localised(f"P = {number_text(masses[k], 3)}"), colour, anchor=(int(amounts[k] > far), 1)
            )
            label.setPos(amounts[k], heights[k])
            self._item.addItem(label, ignoreBounds=True)

    def _draw_marks(self, span: tuple[float, float]) -> None:
        low, high = self._box.viewRange()[0] if self._held else span
        spacing = min(1.1 * self.fontMetrics().height() / max(self.height() - 80, 60), 0.16)
        for k, (label, amount) in enumerate(self.chart.marks):
            if not math.isfinite(x := float(self._placed(amount, self.chart.log_x))):
                continue
            colour, movable = QColor(self._theme.muted), self._draggable and label.startswith("VaR")
            anchor = (1, 0.5) if x - low > 0.6 * (high - low) else (0, 0.5)
            mark = pg.InfiniteLine(
                x,
                pen=self._pen(colour, 1, Qt.PenStyle.DotLine if label.startswith("ES") else Qt.PenStyle.DashLine),
                hoverPen=self._pen(self._theme.accent, 2),
                movable=movable,
                label=localised(label),
                labelOpts={
                    "position": (0.92 if self.chart.log_y else 0.7) - spacing * (k % 5),
                    "color": colour,
                    "fill": _veil(self._theme),
                    "anchors": [anchor, anchor],
                },
            )
            if movable:
                mark.setCursor(Qt.CursorShape.SizeHorCursor)
                mark.sigPositionChangeFinished.connect(
                    lambda line, label=label: self.dragged.emit(label, self._value(line.value(), self.chart.log_x))
                )
            self._item.addItem(mark, ignoreBounds=True)

    def _point(self, position: QPointF) -> None:
        self._readout.setVisible(self._box.sceneBoundingRect().contains(position) and not self.chart.categories)
        x = self._value(self._box.mapSceneToView(position).x(), self.chart.log_x)
        found = [line for line in self.chart.lines if line.x.size and line.x.min() <= x <= line.x.max()][:4]
        nearest = [int(np.argmin(np.abs(line.x - x))) for line in found]
        rows = (
            f"{line.name + ': ' if line.name else ''}{number_text(line.y[k], 4)} at {number_text(line.x[k], 5)}"
            for line, k in zip(found, nearest, strict=True)
        )
        self._readout.fill = pg.mkBrush(self._theme.window)
        self._readout.setText(localised("\n".join(rows)), self._theme.text)
        local = self._box.mapFromScene(position)
        self._readout.setAnchor((int(local.x() > self._box.width() / 2), int(local.y() > self._box.height() / 3)))
        self._readout.setPos(local + QPointF(-10 if local.x() > self._box.width() / 2 else 10, 0))
