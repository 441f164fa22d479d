"""A drawing of the layers. Heights are schematic; widths are the shares."""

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

_STRIP = 0.45  # of the width of a tower


class TowerDrawing(QWidget):
    clicked = Signal(int)  # a layer's place among all the risk's

    def __init__(self, colours: theme.Theme | None = None) -> None:
        super().__init__()
        self._colours = colours
        self._layers: Sequence[Layer] = ()
        self._steps: Sequence[Sequence[Layer]] = ()
        self.chosen = 0
        self.setAccessibleName("The tower")

    def minimumSizeHint(self) -> QSize:
        return QSize(letters(self, 15), 5 * self.fontMetrics().height())

    def show_layers(self, layers: Sequence[Layer], chosen: int) -> None:
        stages = sorted({layer.stage for layer in layers if not layer.stop_loss})
        self._layers, self._steps = layers, [[x for x in layers if x.stage == k and not x.stop_loss] for k in stages]
        self.choose(chosen)

    def choose(self, layer: int) -> None:
        self.chosen = layer
        self.update()

    def image(self, title: str, layers: Sequence[Layer]) -> QImage:
        """Of these layers under a title, with none chosen."""

        def paint(painter: QPainter, target: QRectF) -> None:
            colours, font = self._colours or theme.current(), self.font()
            painter.fillRect(target, QColor(colours.card))
            painter.setFont(font)
            self._paint(painter)
            font.setWeight(font.Weight.DemiBold)
            painter.setFont(font)
            painter.drawText(
                target, 0, painter.fontMetrics().elidedText(title, Qt.TextElideMode.ElideMiddle, self.width())
            )

        self.setContentsMargins(0, 3 * self.fontMetrics().height() // 2, 2 * self.fontMetrics().height(), 0)
        self.show_layers(layers, -1)
        return pictures.image(self, paint)

    def blocks(self) -> list[tuple[int, QRectF]]:
        """A layer has one for each band between two edges, lowest first. Stages stand side by side, and a stop-loss
        lies across the top."""
        ends, frame, steps = self._ends, self._frame, self._steps
        band = frame.height() / self._bands
        # A stage of quota shares alone is a strip beside the others, just wide enough for a percentage.
        strips = [len(steps) > 1 and all(layer.takes_whole_claims for layer in step) for step in steps]
        widths = [_STRIP if strip else 1.0 for strip in strips]
        scales = [
            _STRIP / sum(x.share for x in step) if strip else 1.0 for step, strip in zip(steps, strips, strict=True)
        ]
        unit, used = frame.width() / (sum(widths) or 1.0), [[0.0] * len(ends) for _ in steps]
        found, stops = list[tuple[int, QRectF]](), 0
        for place, layer in enumerate(self._layers):
            if layer.stop_loss:
                found.append(
                    (place, QRectF(frame.left(), frame.top() + stops * band, layer.share * frame.width(), band - 3))
                )
                stops += 1
                continue
            stage = next(k for k, step in enumerate(steps) if layer in step)
            share = layer.share * scales[stage]
            for k in range(ends.index(layer.attachment), ends.index(layer.attachment + layer.limit)):
                left = frame.left() + (sum(widths[:stage]) + used[stage][k]) * unit
                found.append((place, QRectF(left, frame.bottom() - (k + 1) * band, share * unit - 1, band - 1)))
                used[stage][k] += share
        return found

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for place in [place for place, box in self.blocks() if box.contains(event.position())][:1]:
            self.clicked.emit(place)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._layers:
            with QPainter(self) as painter:
                self._paint(painter)

    def _paint(self, painter: QPainter) -> None:
        colours, metrics, frame, ends = self._colours or theme.current(), self.fontMetrics(), self._frame, self._ends
        line, band = metrics.height(), frame.height() / self._bands
        painter.fillRect(frame.adjusted(0, frame.height() - band * (len(ends) - 1), 0, 0), QColor(colours.window))
        painter.setPen(QColor(colours.muted))
        for k, end in list(enumerate(ends))[:: -math.ceil(line / band)] if len(ends) > 1 else ():
            box = QRectF(0, frame.bottom() - k * band - line / 2, frame.left() - 6, line)
            painter.drawText(box, Qt.AlignmentFlag.AlignRight, _edge(end))
        if len(ends) > 1 and band > line and all(layer.attachment for layer in self._per_claim):
            painter.drawText(frame.adjusted(0, frame.height() - band, 0, 0), Qt.AlignmentFlag.AlignCenter, "Retained")
        painter.setPen(QColor(colours.text))
        named = set()
        for place, box in self.blocks():
            colour, label = colours.line(place), self._layers[place].label
            colour.setAlpha(160 if place == self.chosen else 60)
            painter.fillRect(box, colour)
            if place not in named and band > 0.9 * line:
                name = localised(label) if isinstance(label, Prose) else " ".join(label.split())
                if (
                    isinstance(label, Prose)
                    and label.endswith("share")
                    and metrics.horizontalAdvance(name) > box.width()
                ):
                    name = name.split()[0]  # a quota share is known by its width and its percentage
                name = metrics.elidedText(name, Qt.TextElideMode.ElideRight, int(box.width()) - 2)
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, name)
            named.add(place)

    @property
    def _per_claim(self) -> list[Layer]:
        return [layer for step in self._steps for layer in step]

    @property
    def _ends(self) -> list[float]:
        layers = self._per_claim
        return sorted({0.0, *(end for layer in layers for end in (layer.attachment, layer.attachment + layer.limit))})

    @property
    def _bands(self) -> int:
        return max(len(self._ends) - 1 + len(self._layers) - len(self._per_claim), 1)

    @property
    def _frame(self) -> QRectF:
        metrics = self.fontMetrics()
        left, half = max(metrics.horizontalAdvance(_edge(end)) for end in self._ends) + 8, metrics.height() / 2
        return QRectF(self.contentsRect()).adjusted(left, half, -1, -half)


def _edge(amount: float) -> str:
    return localised(short_amount(amount)) if amount < math.inf else "∞"
