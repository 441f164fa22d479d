"""A plot as PNG, SVG or PDF."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, QSizeF
from PySide6.QtGui import QImage, QPageSize, QPaintDevice, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgGenerator

from engine.errors import ModelError
from engine.files.disk import write_atomically
from gui.widgets.choosers import choose_target
from gui.widgets.parts import message

if TYPE_CHECKING:
    from gui.widgets.plot import Plot

_SHARPNESS = 2


def _paint(plot: Plot, device: QPaintDevice, scale: float = 1) -> None:
    with QPainter(device) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        plot.paint_into(painter, QRectF(0, 0, plot.width() * scale, plot.height() * scale))


def image(plot: Plot) -> QImage:
    picture = QImage(plot.size() * _SHARPNESS, QImage.Format.Format_RGB32)
    picture.setDevicePixelRatio(_SHARPNESS)
    _paint(plot, picture)
    return picture


def save(plot: Plot, path: Path) -> None:
    data = QBuffer()
    data.open(QIODevice.OpenModeFlag.WriteOnly)
    if path.suffix.lower() == ".svg":
        drawing = QSvgGenerator()
        drawing.setOutputDevice(data)
        drawing.setResolution(plot.logicalDpiX())
        drawing.setSize(plot.size())
        drawing.setViewBox(plot.rect())
        drawing.setTitle(plot.chart.title)
        _paint(plot, drawing)
    elif path.suffix.lower() == ".pdf":
        page = QPdfWriter(data)
        page.setResolution(plot.logicalDpiX())
        page.setPageSize(
            QPageSize(
                QSizeF(plot.size()) / plot.logicalDpiX(), QPageSize.Unit.Inch, "", QPageSize.SizeMatchPolicy.ExactMatch
            )
        )
        page.setPageMargins(QMarginsF())
        _paint(plot, page)
    else:
        image(plot).save(data, "PNG")  # type: ignore[call-overload]
    write_atomically(path, bytes(data.data().data()))


def save_with_dialog(plot: Plot) -> None:
    if path := choose_target(
        plot, "Save picture", "plot", {"PNG picture": ".png", "SVG drawing": ".svg", "PDF": ".pdf"}
    ):
        try:
            save(plot, path)
        except ModelError as error:
            message(plot.window(), "The picture was not saved", str(error))
