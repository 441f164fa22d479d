"""Draws a tower of reinsurance layers, for the Reinsurance page and the report.

The vertical axis is the size of a claim, and is schematic: the attachments and tops of the layers, called edges, are
spaced evenly, and the space between two of them is a band. A layer's width is its share. Layers apply in stages, each
to what the one before leaves, and the stages stand side by side. A stop-loss, which covers the year's total, gets a
band of its own across the top.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from PySide6.QtCore import QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from engine.analyses.reinsurance.contract import Layer
from engine.views.quiet import short_amount
from engine.views.sheet import Prose
from gui.widgets import pictures, theme
from gui.widgets.numbers import localised
from gui.widgets.parts import letters
from gui.widgets.shortening import without_end, without_middle

# The width of a stage that has only quota shares, where a full stage is 1. It is just enough for a percentage.
_QUOTA_STAGE_WIDTH = 0.45
_CHOSEN_OPACITY = 160  # out of 255, of the chosen layer's colour
_OTHER_OPACITY = 60  # and of the others'


class TowerDrawing(QWidget):
    """The drawing. `chosen` is the index of the highlighted layer, and `colours` overrides the window's theme."""

    clicked = Signal(int)  # the index of a layer

    def __init__(self, colours: theme.Theme | None = None) -> None:
        super().__init__()
        self._colours = colours
        self._layers: Sequence[Layer] = ()
        self._stages: Sequence[Sequence[Layer]] = ()  # the layers of each stage, without the stop-losses
        self.chosen = 0
        self.setAccessibleName("The tower")

    def minimumSizeHint(self) -> QSize:
        return QSize(letters(self, 15), 5 * self.fontMetrics().height())

    def show_layers(self, layers: Sequence[Layer], chosen: int) -> None:
        per_claim = [layer for layer in layers if not layer.stop_loss]
        numbers = sorted({layer.stage for layer in per_claim})
        self._layers = layers
        self._stages = [[layer for layer in per_claim if layer.stage == number] for number in numbers]
        self.choose(chosen)

    def choose(self, layer: int) -> None:
        """Highlight the layer with this index."""
        self.chosen = layer
        self.update()

    def image(self, title: str, layers: Sequence[Layer]) -> QImage:
        """Return a picture of these layers under a title, with none highlighted."""

        def paint(painter: QPainter, target: QRectF) -> None:
            font = self.font()
            painter.fillRect(target, QColor(self._theme.card))
            painter.setFont(font)
            self._paint(painter)
            font.setWeight(font.Weight.DemiBold)
            painter.setFont(font)
            shortened = without_middle(painter.fontMetrics(), title, self.width())
            painter.drawText(target, 0, shortened)

        self.setContentsMargins(0, 3 * self.fontMetrics().height() // 2, 2 * self.fontMetrics().height(), 0)
        self.show_layers(layers, -1)
        return pictures.image(self, paint)

    def blocks(self) -> list[tuple[int, QRectF]]:
        """Return the rectangles to draw, each after its layer's index. A layer has one in each band, lowest first."""
        edges = self._edges
        frame = self._frame
        band_height = frame.height() / self._band_count
        narrow = [len(self._stages) > 1 and all(layer.takes_whole_claims for layer in stage) for stage in self._stages]
        stage_widths = [_QUOTA_STAGE_WIDTH if is_narrow else 1.0 for is_narrow in narrow]
        pixels_per_width = frame.width() / (sum(stage_widths) or 1.0)
        used = [[0.0] * len(edges) for _ in self._stages]  # the width that is taken, in each band of each stage
        blocks = []
        stop_loss_count = 0
        for index, layer in enumerate(self._layers):
            if layer.stop_loss:
                top = frame.top() + stop_loss_count * band_height
                blocks.append((index, QRectF(frame.left(), top, layer.share * frame.width(), band_height - 3)))
                stop_loss_count += 1
                continue
            stage = next(position for position, members in enumerate(self._stages) if layer in members)
            width = layer.share
            if narrow[stage]:  # its quota shares fill it between them
                width *= _QUOTA_STAGE_WIDTH / sum(member.share for member in self._stages[stage])
            for band in range(edges.index(layer.attachment), edges.index(layer.attachment + layer.limit)):
                left = frame.left() + (sum(stage_widths[:stage]) + used[stage][band]) * pixels_per_width
                top = frame.bottom() - (band + 1) * band_height
                blocks.append((index, QRectF(left, top, width * pixels_per_width - 1, band_height - 1)))
                used[stage][band] += width
        return blocks

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for index, box in self.blocks():
            if box.contains(event.position()):
                self.clicked.emit(index)
                return

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._layers:
            with QPainter(self) as painter:
                self._paint(painter)

    def _paint(self, painter: QPainter) -> None:
        band_height = self._frame.height() / self._band_count
        self._paint_scale(painter, band_height)
        names_fit = band_height > 0.9 * self.fontMetrics().height()
        painter.setPen(QColor(self._theme.text))
        named = set()
        for index, box in self.blocks():
            colour = self._theme.line(index)
            colour.setAlpha(_CHOSEN_OPACITY if index == self.chosen else _OTHER_OPACITY)
            painter.fillRect(box, colour)
            if names_fit and index not in named:
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, self._name_within(self._layers[index], box.width()))
                named.add(index)

    def _paint_scale(self, painter: QPainter, band_height: float) -> None:
        """Shade the bands, write as many of the edges' amounts as fit, and name a lowest band that no layer covers."""
        frame = self._frame
        edges = self._edges
        line_height = self.fontMetrics().height()
        bands_height = band_height * (len(edges) - 1)
        painter.fillRect(frame.adjusted(0, frame.height() - bands_height, 0, 0), QColor(self._theme.window))
        if len(edges) == 1:  # there are only stop-losses
            return
        painter.setPen(QColor(self._theme.muted))
        stride = math.ceil(line_height / band_height)
        for position, edge in list(enumerate(edges))[::-stride]:
            box = QRectF(0, frame.bottom() - position * band_height - line_height / 2, frame.left() - 6, line_height)
            painter.drawText(box, Qt.AlignmentFlag.AlignRight, _edge_text(edge))
        if band_height > line_height and all(layer.attachment for layer in self._per_claim):
            lowest_band = frame.adjusted(0, frame.height() - band_height, 0, 0)
            painter.drawText(lowest_band, Qt.AlignmentFlag.AlignCenter, "Retained")

    def _name_within(self, layer: Layer, width: float) -> str:
        """Return a layer's name, shortened to so many pixels."""
        metrics = self.fontMetrics()
        if isinstance(layer.label, Prose):  # a name that the engine made from the terms, and not the user's own
            name = localised(layer.label)
            if "quota share" in layer.label and metrics.horizontalAdvance(name) > width:
                name = name.split()[0]  # a quota share is known by its width and its percentage
        else:
            name = " ".join(layer.label.split())
        return without_end(metrics, name, int(width) - 2)

    @property
    def _theme(self) -> theme.Theme:
        return self._colours or theme.current()

    @property
    def _per_claim(self) -> list[Layer]:
        return [layer for stage in self._stages for layer in stage]

    @property
    def _edges(self) -> list[float]:
        """Zero and the amounts at which layers start or end, in order."""
        ends = (end for layer in self._per_claim for end in (layer.attachment, layer.attachment + layer.limit))
        return sorted({0.0, *ends})

    @property
    def _band_count(self) -> int:
        stop_loss_count = len(self._layers) - len(self._per_claim)
        return max(len(self._edges) - 1 + stop_loss_count, 1)

    @property
    def _frame(self) -> QRectF:
        """The rectangle for the layers, which leaves room on its left for the edges' amounts."""
        metrics = self.fontMetrics()
        left = max(metrics.horizontalAdvance(_edge_text(edge)) for edge in self._edges) + 8
        half_line = metrics.height() / 2
        return QRectF(self.contentsRect()).adjusted(left, half_line, -1, -half_line)


def _edge_text(amount: float) -> str:
    return localised(short_amount(amount)) if amount < math.inf else "∞"
