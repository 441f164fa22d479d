"""A drawing of the per-claim layers. Heights are schematic; widths are the shares."""

from __future__ import annotations

import math
from collections.abc import Sequence

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from engine.analyses.reinsurance.contract import Layer
from engine.core.figure import number_text
from gui.widgets import theme
from gui.widgets.numbers import localised


class TowerDrawing(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._layers: Sequence[Layer] = ()
        self._chosen = 0

    def minimumSizeHint(self) -> QSize:
        return QSize(120, 70)

    def show_layers(self, layers: Sequence[Layer], chosen: int) -> None:
        self._layers, self._chosen = layers, chosen
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        layers = [(k, layer) for k, layer in enumerate(self._layers) if not layer.stop_loss]
        if not layers:
            return
        colours, metrics = theme.current(), self.fontMetrics()
        ends = sorted(
            {0.0, *(end for _, layer in layers for end in (layer.attachment, layer.attachment + layer.limit))}
        )
        labels = [localised(number_text(end)) if end < math.inf else "∞" for end in ends]
        left, half = max(map(metrics.horizontalAdvance, labels)) + 8, metrics.height() / 2
        width, band = self.width() - left - 1, (self.height() - 2 * half - 4) / (len(ends) - 1)
        bottom, used = self.height() - half, [0.0] * len(ends)
        with QPainter(self) as painter:
            painter.fillRect(QRectF(left, half + 4, width, bottom - half - 4), QColor(colours.window))
            painter.setPen(QColor(colours.muted))
            for k, label in enumerate(labels):
                if band > 2 * half or k in (0, len(ends) - 1):
                    painter.drawText(
                        QRectF(0, bottom - k * band - half, left - 6, 2 * half), Qt.AlignmentFlag.AlignRight, label
                    )
            if min(layer.attachment for _, layer in layers) > 0:
                painter.drawText(QRectF(left, bottom - band, width, band), Qt.AlignmentFlag.AlignCenter, "Retained")
            for place, layer in layers:
                colour, first = colours.line(place), ends.index(layer.attachment)
                colour.setAlpha(150 if place == self._chosen else 70)
                for k in range(first, ends.index(layer.attachment + layer.limit)):
                    box = QRectF(left + used[k] * width, bottom - (k + 1) * band, layer.share * width, band - 1)
                    used[k] += layer.share
                    painter.fillRect(box, colour)
                    if k == first and band > 1.6 * half:
                        painter.setPen(QColor(colours.text))
                        name = metrics.elidedText(layer.name, Qt.TextElideMode.ElideRight, int(box.width()) - 4)
                        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, name)
