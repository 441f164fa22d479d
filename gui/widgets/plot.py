"""Draws a Chart with pyqtgraph.

Logarithms are taken here rather than by pyqtgraph, whose log mode leaves markers behind, and pictures are painted
through Qt's own writers.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QColor, QImage, QKeyEvent, QKeySequence, QPainter, QPen, QShowEvent
from PySide6.QtWidgets import QApplication, QFrame, QSizePolicy

from engine.core.figure import number_text
from engine.views.chart import Chart, Line, Money
from engine.views.quiet import brief_amount
from engine.views.sheet import Ratio, cell_text
from gui.state.jobs import priority
from gui.widgets import pictures, theme
from gui.widgets.axis import RIM, Axes
from gui.widgets.lettering import Key, Label, Lettering
from gui.widgets.numbers import localised
from gui.widgets.parts import letters, with_units

_BLANK = Chart("", "", "")
_LABELLED_ATOMS, _LEAST_LABELLED = 4, 1e-3  # and the mass below which a label is only clutter
_MOST_DOTS = 150  # atoms; more would run together
_UP_A_STEM = np.linspace(0, 0.95, 20)  # close enough that no label fits between them, and short of its own
_REST = 0.006  # seconds between the drawing of one plot and the next, in which the window can answer
_LAYOUT_PASSES = 8  # a new legend can resize its neighbours in turn, and each size would otherwise be painted
_FADED = 0.35


class Plot(pg.GraphicsView):
    """The wheel and the + and - keys zoom, dragging and the arrow keys pan, and a double click or Home resets.

    A chart is drawn only once the plot is on show, and plots take turns, so that several never stall the window.
    """

    zoomed = Signal(object)  # the range of amounts now in view, or None after a reset
    dragged = Signal(str, float)  # a mark's label, and where it was dropped
    _free_at = 0.0  # when the next plot may draw

    def __init__(self, draggable: tuple[str, ...] = (), colours: theme.Theme | None = None) -> None:
        """Marks whose labels start with one of `draggable` can be moved."""
        super().__init__()
        self.chart, self._draggable, self._colours, self._held = _BLANK, draggable, colours, False
        self._axes = Axes()
        self.setCentralItem(self._axes)
        self.box = self._axes.box
        self._axes.hide()
        self._points: list[tuple[Any, Any]] = []
        self.lettering = Lettering(self.box, self._share_under)
        self.scene().addItem(self.lettering)
        self._readout = pg.TextItem(anchor=(0, 1))
        self._readout.setParentItem(self.box)
        self._readout.setZValue(100)
        self._settle = QTimer(self, singleShot=True, interval=90)
        self._settle.timeout.connect(self._announce)
        self._turn = QTimer(self, singleShot=True, interval=1)
        self._turn.timeout.connect(self._take_turn)
        self._pixel: float | None = None  # device pixels to a point of line width, while exporting
        self.stale = self._due = False
        self.box.sigRangeChangedManually.connect(self._hold)
        self.scene().sigMouseMoved.connect(self._point)
        self.setBackground(self._theme.card)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        for text, slot in (("Copy picture", self.copy), ("Save picture…", self._save), ("Reset zoom", self.reset)):
            action = QAction(text, self)
            action.triggered.connect(slot)
            self.addAction(action)

    @property
    def pending(self) -> bool:
        return self._turn.isActive()

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def minimumSizeHint(self) -> QSize:
        crowded = sum(bool(line.name) for line in self.chart.lines) > 3  # its legend would otherwise take many lines
        return QSize(letters(self, 40 if crowded else 26), 8 * self.fontMetrics().height())

    def show_chart(self, chart: Chart, keep_view: bool = False) -> None:
        self.chart, self._held, self.stale = chart, self._held and keep_view, False
        self.setAccessibleName(chart.title)
        self.updateGeometry()
        self.redress()

    def redress(self) -> None:
        self._due = True
        if self.isVisible() and not self.pending:
            self._turn.start()

    def blank(self) -> None:
        self._conceal()
        self.show_chart(_BLANK)

    def extend(self, chart: Chart) -> None:
        """Show a chart of one growing line. While its frame stays the same, only the line is touched."""
        same = (chart.x_range, chart.y_range, chart.marks) == (self.chart.x_range, self.chart.y_range, self.chart.marks)
        curves = [item for item in self.box.addedItems if not isinstance(item, pg.InfiniteLine)]
        if same and not (self.stale or self._due) and len(curves) == len(chart.lines) == 1:
            self.chart, line = chart, chart.lines[0]
            curves[0].setData(self._placed(line.x, chart.log_x), self._placed(line.y, chart.log_y), connect="finite")
        else:
            self.show_chart(chart)

    def grey(self) -> None:
        if not self.stale:
            self.stale = True
            self.redress()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not event.spontaneous():  # a page's plots would otherwise all be painted with the page itself
            self._conceal()
            self._due = True
        if self._due:
            self._turn.start()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        if "_turn" in vars(self):  # pyqtgraph calls this while it is being built
            self._make_room()

    def paintEvent(self, event: Any) -> None:
        with priority():
            super().paintEvent(event)
        Plot._free_at = time.monotonic() + _REST

    def reset(self) -> None:
        self._held = False
        self.redress()
        self.zoomed.emit(None)

    def copy(self) -> None:
        QApplication.clipboard().setImage(self.image())

    def image(self) -> QImage:
        return pictures.image(self, self.paint_into)

    def paint_into(self, painter: QPainter, target: Any) -> None:
        self._readout.hide()
        painter.fillRect(target, QColor(self._theme.card))
        self._pixel = painter.device().devicePixelRatioF()
        self.draw_now()
        self.scene().render(painter, target, self.sceneRect())
        self._pixel = None
        self.redress()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        low, high = self.box.viewRange()[0]
        key, width = Qt.Key, high - low
        moves = {
            key.Key_Left: (-0.2, -0.2),
            key.Key_Right: (0.2, 0.2),
            key.Key_Plus: (0.2, -0.2),
            key.Key_Minus: (-0.3, 0.3),
        }
        if move := moves.get(key(event.key())):
            self.box.setXRange(low + move[0] * width, high + move[1] * width, padding=0)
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
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.FontChange) and "_turn" in vars(self):
            self.redress()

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
        low, high = (self._value(end, self.chart.log_x) for end in self.box.viewRange()[0])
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

    def _conceal(self) -> None:
        """Until it is next drawn."""
        self._axes.hide()
        self.lettering.hide()

    def _take_turn(self) -> None:
        if time.monotonic() < Plot._free_at:
            self._turn.start()
        elif self.isVisible():
            with priority():
                self.draw_now()
                for _ in range(_LAYOUT_PASSES):
                    QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
            Plot._free_at = time.monotonic() + _REST

    def _make_room(self) -> None:
        self._axes.grid.setContentsMargins(0, self.lettering.arrange(self.width(), self.height()), RIM, 0)
        self._axes.grid.activate()

    def _share_under(self, box: QRectF) -> float:
        inside = ((x > box.left()) & (x < box.right()) & (y > box.top()) & (y < box.bottom()) for x, y in self._points)
        return float(sum(np.mean(each) for each in inside if each.size))

    def draw_now(self) -> None:
        chart, colours, self._due = self.chart, self._theme, False
        for item in list(self.box.addedItems):
            self.box.removeItem(item)
        self.setBackground(colours.card)
        for part in (self._axes, self.lettering):
            part.setVisible(chart is not _BLANK)
        across = with_units(self, chart.x_label) if isinstance(chart.x_label, Money) else localised(chart.x_label)
        self._axes.bottom.dress(colours, across, chart.log_x, percent=chart.percent_across)
        self._axes.left.dress(colours, chart.y_label, chart.log_y, chart.categories, chart.percent)
        points = [(self._placed(line.x, chart.log_x), self._placed(line.y, chart.log_y)) for line in chart.lines]
        spans = [
            self._span([point[axis] for point in points], given, logarithmic)
            for axis, (given, logarithmic) in enumerate(((chart.x_range, chart.log_x), (chart.y_range, chart.log_y)))
        ]
        if chart.categories:
            spans = [(spans[0][0] if chart.x_range else 0.0, spans[0][1]), (0.4 - len(chart.categories), 0.6)]
        keys = [
            self._draw_line(line, x, y, colours.line(place if line.colour is None else line.colour))
            for place, (line, (x, y)) in enumerate(zip(chart.lines, points, strict=True))
        ]
        self._points, words = points, self.lettering
        words.title, words.colours, words.keys = (
            localised(chart.title),
            colours,
            [key for key in keys if key and key.name],
        )
        marks, atoms = self._draw_marks(), self._draw_atoms(spans[1][1])
        words.labels = [*atoms[:1], *marks, *atoms[1:]]  # in the order in which they choose their places
        self._make_room()
        words.update()
        for item in self.box.addedItems:
            item.setOpacity(_FADED if self.stale else 1)
        if self._held:
            self.box.setYRange(*spans[1], padding=0)
        else:
            margin = 0.012 * (spans[0][1] - spans[0][0])
            self.box.setRange(xRange=(spans[0][0] - margin, spans[0][1]), yRange=spans[1], padding=0)

    def _span(self, arrays: Sequence[Any], given: tuple[float, float] | None, logarithmic: bool) -> tuple[float, float]:
        values = self._placed(given, logarithmic) if given else np.concatenate([np.empty(0), *arrays])
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
        margin = (
            (0.04 * (high - low) if not given else 0.0) if high - low > 1e-12 * abs(high) else 0.05 * abs(high) or 1.0
        )
        return low - margin, high + margin

    def _draw_line(self, line: Line, x: Any, y: Any, colour: QColor) -> Key | None:
        known = np.isfinite(x) & np.isfinite(y)
        if not known.any():
            return None
        pen = self._pen(colour, 1.8, Qt.PenStyle.DashLine if line.style == "dash" else Qt.PenStyle.SolidLine)
        if line.style in ("points", "joined", "bars"):
            x, y = x[known], y[known]
        if line.style == "bars":
            ends = {"x0": np.minimum(x, self.chart.base), "x1": np.maximum(x, self.chart.base)}
            self.box.addItem(pg.BarGraphItem(**ends, y=y, height=0.38, brush=colour, pen=pg.mkPen(None)))
            pen = self._pen(colour, 5)
        elif line.style != "points":
            wash = QColor(colour.red(), colour.green(), colour.blue(), 40)
            area = {"fillLevel": 0, "brush": wash} if line.style == "area" else {}
            curve = pg.PlotCurveItem(x, y, pen=pen, connect="finite", antialias=True, **area)
            if line.style != "dash" and not (self.stale or self._pixel):  # a jagged path is slow to paint whole
                curve.setSegmentedLineMode("on")
            self.box.addItem(curve)
        if line.style in ("points", "joined"):
            size = (8 if theme.presenting() else 6) * (2 if line.x.size == 1 else 1)  # a lone point is the whole line
            self.box.addItem(pg.ScatterPlotItem(x, y, size=size, brush=colour, pen=None))
        swatch = self._pen(colour, 3, Qt.PenStyle.DotLine) if line.style == "points" else QPen(pen)
        swatch.setCapStyle(Qt.PenCapStyle.FlatCap)
        return Key(localised(line.name), swatch)

    def _draw_atoms(self, top: float) -> list[Label]:
        if self.chart.atoms is None or not self.chart.atoms[0].size:
            return []
        (amounts, masses), colour = self.chart.atoms, self._theme.line(1)
        shown = masses > (
            1e-4 * masses.max() if self.chart.lines and masses.size > 1 else 1e-6 * bool(self.chart.lines)
        )
        amounts, masses = amounts[shown], masses[shown]
        if not amounts.size:
            return []
        heights = 0.8 * top * masses / max(masses.max(), 0.05) if self.chart.lines else masses
        stems = np.column_stack([np.zeros(heights.size), heights]).ravel()
        self.box.addItem(pg.PlotCurveItem(np.repeat(amounts, 2), stems, connect="pairs", pen=self._pen(colour, 2)))
        if amounts.size <= _MOST_DOTS:
            self.box.addItem(pg.ScatterPlotItem(amounts, heights, size=7, brush=colour, pen=None))
            self._points.append((np.repeat(amounts, _UP_A_STEM.size), np.outer(heights, _UP_A_STEM).ravel()))
        largest = np.argsort(-masses)[: _LABELLED_ATOMS if amounts.size <= 12 else 1]
        largest = largest[: max(np.count_nonzero(masses[largest] >= _LEAST_LABELLED), 1)]
        # Each names its amount, since in a crowded plot it may stand nearer to another's stem.
        texts = (f"{cell_text(Ratio(masses[k]))} at {brief_amount(amounts[k], 4)}" for k in largest)
        return [Label(localised(text), colour, amounts[k], heights[k]) for k, text in zip(largest, texts, strict=True)]

    def _draw_marks(self) -> list[Label]:
        labels, colour = [], QColor(self._theme.muted)
        for label, amount in self.chart.marks:
            if not math.isfinite(x := float(self._placed(amount, self.chart.log_x))):
                continue
            movable = label.startswith(self._draggable)
            pen = self._pen(colour, 1, Qt.PenStyle.DotLine if label.startswith("ES") else Qt.PenStyle.DashLine)
            mark = pg.InfiniteLine(x, pen=pen, hoverPen=self._pen(self._theme.accent, 2), movable=movable)
            if movable:
                mark.setCursor(Qt.CursorShape.SizeHorCursor)
                mark.sigPositionChangeFinished.connect(
                    lambda line, label=label: self.dragged.emit(label, self._value(line.value(), self.chart.log_x))
                )
            self.box.addItem(mark)
            labels.append(Label(localised(label), colour, x))
        return labels

    def _point(self, position: QPointF) -> None:
        self._readout.setVisible(self.box.sceneBoundingRect().contains(position) and not self.chart.categories)
        x = self._value(self.box.mapSceneToView(position).x(), self.chart.log_x)
        found = [line for line in self.chart.lines if line.x.size and line.x.min() <= x <= line.x.max()][:4]
        nearest = [int(np.argmin(np.abs(line.x - x))) for line in found]

        def text(value: float, percent: bool, digits: int) -> str:
            return number_text(100 * value, digits) + "%" if percent else number_text(value, digits)

        rows = (
            f"{line.name}: " * bool(line.name)
            + f"{text(line.y[k], self.chart.percent, 4)} at {text(line.x[k], self.chart.percent_across, 5)}"
            for line, k in zip(found, nearest, strict=True)
        )
        self._readout.fill = pg.mkBrush(self._theme.window)
        self._readout.setText(localised("\n".join(rows)), self._theme.text)
        local = self.box.mapFromScene(position)
        self._readout.setAnchor((int(local.x() > self.box.width() / 2), int(local.y() > self.box.height() / 3)))
        self._readout.setPos(local + QPointF(-10 if local.x() > self.box.width() / 2 else 10, 0))
