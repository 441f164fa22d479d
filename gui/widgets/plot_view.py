"""The widget around a plot: when it is drawn, how it is zoomed and enlarged, and how its picture is exported.

A `Chart` is the engine's description of a plot as plain data. The subclass `Plot` turns one into pyqtgraph's items, in
`_draw`. Drawing is slow, so a chart is drawn only once its plot is on show, and all the plots take turns with a rest
between them, so that several never stall the window. `gui_priority()` holds the worker threads back meanwhile.
"""

from __future__ import annotations

import time
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QColor, QHideEvent, QImage, QKeyEvent, QKeySequence, QPainter, QShowEvent
from PySide6.QtWidgets import QApplication, QFrame, QSizePolicy

from engine.views.chart import Chart
from gui.state.jobs import gui_priority
from gui.widgets import pictures, theme
from gui.widgets.axis import LARGEST_EXPONENT, RIGHT_MARGIN, Axes
from gui.widgets.lettering import Lettering
from gui.widgets.parts import IconButton, discard, letters
from gui.widgets.plot_stage import PlotStage
from gui.widgets.readout import Readout

_BLANK = Chart("", "", "")
_REST = 0.006  # seconds between the drawing of one plot and the next, in which the window can answer
_ZOOM_PAUSE = 90  # milliseconds after the last zoom or pan before it is announced
_LAYOUT_PASSES = 8  # a new legend can resize its neighbours in turn, and each size would otherwise be painted
_CROWDED_LEGEND = 3  # names; a plot with more asks to be wider, or its legend would take many lines
_ENLARGE_TIP = "Fill the window with this plot (double click)"
_SHRINK = "Back to the page (Esc)"
# How far each key moves the left and the right end of the view, as fractions of its width.
_KEY_MOVES = {
    Qt.Key.Key_Left: (-0.2, -0.2),
    Qt.Key.Key_Right: (0.2, 0.2),
    Qt.Key.Key_Plus: (0.2, -0.2),
    Qt.Key.Key_Minus: (-0.3, 0.3),
}


class PlotView(pg.GraphicsView):
    """A view of a `chart`, which is faded while it is `stale` (out of date). `colours` overrides the window's theme.

    The wheel and the + and - keys zoom, dragging and the arrow keys pan, and Home resets. A double click or the
    `size_button` makes the plot fill the window, where its `twin` shows whatever it is given. `box` is the ViewBox that
    holds the curves, and `lettering` has the title, the legend and the labels.
    """

    zoomed = Signal(object)  # the range of amounts that has come into view, or None after a reset
    _next_turn_at = 0.0  # the time from which the next plot may draw, shared by all of them

    def __init__(self, colours: theme.Theme | None = None) -> None:
        super().__init__()
        self.chart = _BLANK
        self.stale = False
        self.twin: PlotView | None = None
        self._original: PlotView | None = None  # the plot whose twin this is, if it is one
        self._colours = colours
        self._needs_drawing = False
        self._user_zoomed = False  # whether the horizontal range is the user's, and not the chart's
        self._export_pixel_ratio: float | None = None  # that of the picture being exported, if one is
        self._axes = Axes()
        self.setCentralItem(self._axes)
        self.box = self._axes.box
        self._axes.hide()
        self.lettering = Lettering(self.box, self._coverage)
        self.scene().addItem(self.lettering)
        self._readout = Readout(self.box)
        self.size_button = IconButton("enlarge", "Fill the window", self._toggle_size, _ENLARGE_TIP)
        self.size_button.setParent(self)
        self.size_button.hide()  # until there is a chart
        self._zoom_timer = QTimer(self, singleShot=True, interval=_ZOOM_PAUSE)
        self._zoom_timer.timeout.connect(self._announce_zoom)
        self._turn_timer = QTimer(self, singleShot=True, interval=1)
        self._turn_timer.timeout.connect(self._take_turn)
        self.box.sigRangeChangedManually.connect(self._note_zoom)
        self.scene().sigMouseMoved.connect(self._follow_pointer)
        self.setBackground(self._theme.card)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        commands = {
            "Fill the window": self._toggle_size,
            "Copy picture": self.copy,
            "Save picture…": self._save,
            "Reset zoom (Home)": self.reset,
        }
        for text, slot in commands.items():
            action = QAction(text, self)
            action.triggered.connect(slot)
            self.addAction(action)

    def _draw(self) -> None:
        """Fill the emptied box with the chart's items, and set up the axes and the lettering."""
        raise NotImplementedError

    def _coverage(self, area: QRectF) -> float:
        """Return how much of the curves lies in this rectangle of data coordinates, for placing labels."""
        raise NotImplementedError

    def _blank_twin(self) -> PlotView:
        """Return a new plot that answers the user as this one does."""
        raise NotImplementedError

    def fill_window(self, filling: bool = True) -> None:
        """Show this plot alone, as large as the window, or else return to the page. The plot must be on show."""
        if filling and self.twin is None:
            twin = self.twin = self._blank_twin()
            twin._stand_in_for(self)
            PlotStage(self, twin).dismissed.connect(twin._toggle_size)
        elif not filling and self.twin:
            twin = self.twin
            self.twin = None
            self._take_zoom_of(twin)
            if twin.hasFocus():
                self.setFocus()
            discard(twin.parentWidget())

    def _stand_in_for(self, original: PlotView) -> None:
        """Become the twin of another plot, with its chart and its zoom, and with the way back to it."""
        self._original = original
        self.show_chart(original.chart)
        self.stale = original.stale
        self._take_zoom_of(original)
        self.zoomed.connect(original.zoomed)
        self.actions()[0].setText(_SHRINK)
        self.size_button.change("shrink", _SHRINK)

    def _toggle_size(self) -> None:
        if self._original:
            self._original.fill_window(False)
        elif self.chart is not _BLANK:
            self.fill_window()

    def _take_zoom_of(self, other: PlotView) -> None:
        self._user_zoomed = other._user_zoomed
        if self._user_zoomed:
            self.box.setXRange(*other.box.viewRange()[0], padding=0)
        self.redraw()

    @property
    def pending(self) -> bool:
        """Whether the plot is waiting for its turn to draw."""
        return self._turn_timer.isActive() or bool(self.twin and self.twin.pending)

    def show_chart(self, chart: Chart, keep_view: bool = False) -> None:
        """Show a chart soon. With `keep_view`, a range that the user has zoomed to is kept."""
        self.chart = chart
        self.stale = False
        self._user_zoomed = self._user_zoomed and keep_view
        self.setAccessibleName(chart.title)
        self.updateGeometry()
        self.redraw()
        if self.twin:
            self.twin.show_chart(chart, keep_view)

    def redraw(self) -> None:
        """Have the chart drawn afresh, at the plot's next turn."""
        self._needs_drawing = True
        if self.isVisible() and not self._turn_timer.isActive():
            self._turn_timer.start()

    def draw_now(self) -> None:
        """Draw the chart without waiting for a turn."""
        self._needs_drawing = False
        for item in list(self.box.addedItems):
            self.box.removeItem(item)
        self.setBackground(self._theme.card)
        for part in (self._axes, self.lettering):
            part.setVisible(self.chart is not _BLANK)
        self.size_button.setVisible(self.chart is not _BLANK or self._original is not None)
        self._draw()

    def blank(self) -> None:
        """Show nothing, at once."""
        self._hide_until_drawn()
        self.show_chart(_BLANK)

    def grey(self) -> None:
        """Show the chart as out of date."""
        if not self.stale:
            self.stale = True
            self.redraw()
        if self.twin:
            self.twin.grey()

    def reset(self) -> None:
        """Undo the user's zooming and panning."""
        self._user_zoomed = False
        self.redraw()
        self.zoomed.emit(None)

    def copy(self) -> None:
        QApplication.clipboard().setImage(self.image())

    def image(self) -> QImage:
        return pictures.image(self, self.paint_into)

    def paint_into(self, painter: QPainter, target: Any) -> None:
        """Paint the plot into a rectangle for export, with its lines as wide as suits the painter's device."""
        self._readout.hide()
        painter.fillRect(target, QColor(self._theme.card))
        self._export_pixel_ratio = painter.device().devicePixelRatioF()
        self.draw_now()
        self.scene().render(painter, target, self.sceneRect())
        self._export_pixel_ratio = None
        self.redraw()

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def minimumSizeHint(self) -> QSize:
        crowded = sum(bool(line.name) for line in self.chart.lines) > _CROWDED_LEGEND
        return QSize(letters(self, 40 if crowded else 26), 8 * self.fontMetrics().height())

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not event.spontaneous():  # a page's plots would otherwise all be painted with the page itself
            self._hide_until_drawn()
            self._needs_drawing = True
        if self._needs_drawing:
            self._turn_timer.start()

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        if self._is_built() and not event.spontaneous():
            self.fill_window(False)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        if self._is_built():
            self._make_room_for_lettering()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.FontChange) and self._is_built():
            self.redraw()

    def paintEvent(self, event: Any) -> None:
        with gui_priority():
            super().paintEvent(event)
        PlotView._next_turn_at = time.monotonic() + _REST

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if move := _KEY_MOVES.get(Qt.Key(event.key())):
            left_move, right_move = move
            (low, high), _ = self.box.viewRange()
            width = high - low
            self.box.setXRange(low + left_move * width, high + right_move * width, padding=0)
            self._note_zoom()
        elif event.key() == Qt.Key.Key_Home:
            self.reset()
        elif event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            event.ignore()

    def mouseDoubleClickEvent(self, event: Any) -> None:
        self._toggle_size()

    def leaveEvent(self, event: Any) -> None:
        self._readout.hide()
        super().leaveEvent(event)

    @property
    def _theme(self) -> theme.Theme:
        return self._colours or theme.current()

    def _is_built(self) -> bool:
        """Return whether the plot has all its parts. pyqtgraph sends it events before it has."""
        return "_turn_timer" in vars(self)

    def _amount_at(self, x: float) -> float:
        """Return the amount at a horizontal position, which on a logarithmic axis is its logarithm."""
        return 10.0 ** min(max(x, -LARGEST_EXPONENT), LARGEST_EXPONENT) if self.chart.log_x else x

    def _save(self) -> None:
        pictures.save_with_dialog(self, self.paint_into)

    def _note_zoom(self) -> None:
        self._user_zoomed = True
        self._zoom_timer.start()

    def _announce_zoom(self) -> None:
        """Emit `zoomed` with the amounts in view that are not negative, unless they span next to nothing."""
        x_range, _ = self.box.viewRange()
        low, high = map(self._amount_at, x_range)
        if high > max(low, 0) * (1 + 1e-9):
            self.zoomed.emit((max(low, 0.0), high))

    def _follow_pointer(self, position: QPointF) -> None:
        amount = self._amount_at(self.box.mapSceneToView(position).x())
        self._readout.show_values(self.chart, amount, position, self._theme, self._axes.left.band)

    def _hide_until_drawn(self) -> None:
        self._axes.hide()
        self.lettering.hide()

    def _take_turn(self) -> None:
        """Draw the chart if the rest since the last plot is over, and otherwise try again shortly."""
        if time.monotonic() < PlotView._next_turn_at:
            self._turn_timer.start()
        elif self.isVisible():
            with gui_priority():
                self.draw_now()
                for _ in range(_LAYOUT_PASSES):
                    QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
            PlotView._next_turn_at = time.monotonic() + _REST

    def _make_room_for_lettering(self) -> None:
        button = self.size_button.sizeHint()
        self.size_button.setGeometry(self.width() - button.width(), 0, button.width(), button.height())
        button_room = 0 if self._colours else button.width()  # a plot with its own colours is only for the report
        top_margin = self.lettering.arrange(self.width() - button_room, self.width(), self.height())
        self._axes.grid.setContentsMargins(0, top_margin, RIGHT_MARGIN, 0)
        self._axes.grid.activate()
        if self.chart.categories:  # now that the height of their rows is known
            self._axes.left.fit_categories()
            self._axes.grid.activate()
