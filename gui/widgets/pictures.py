"""A widget's picture as PNG, SVG or PDF."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, QSizeF
from PySide6.QtGui import QImage, QPageSize, QPaintDevice, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QWidget

from engine.errors import ModelError
from engine.files.disk import write_atomically
from gui.widgets.choosers import choose_target
from gui.widgets.parts import message

_SHARPNESS = 2

Paint = Callable[[QPainter, QRectF], None]  # draws the widget for export into a rectangle


def _paint(widget: QWidget, paint: Paint, device: QPaintDevice) -> None:
    with QPainter(device) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        paint(painter, QRectF(widget.rect()))


def image(widget: QWidget, paint: Paint) -> QImage:
    picture = QImage(widget.size() * _SHARPNESS, QImage.Format.Format_RGB32)
    picture.setDevicePixelRatio(_SHARPNESS)
    _paint(widget, paint, picture)
    return picture


def save(widget: QWidget, paint: Paint, path: Path) -> None:
    data = QBuffer()
    data.open(QIODevice.OpenModeFlag.WriteOnly)
    if path.suffix.lower() == ".svg":
        drawing = QSvgGenerator()
        drawing.setOutputDevice(data)
        drawing.setResolution(widget.logicalDpiX())
        drawing.setSize(widget.size())
        drawing.setViewBox(widget.rect())
        drawing.setTitle(widget.accessibleName())
        _paint(widget, paint, drawing)
    elif path.suffix.lower() == ".pdf":
        page = QPdfWriter(data)
        page.setResolution(widget.logicalDpiX())
        page.setPageSize(
            QPageSize(
                QSizeF(widget.size()) / widget.logicalDpiX(),
                QPageSize.Unit.Inch,
                "",
                QPageSize.SizeMatchPolicy.ExactMatch,
            )
        )
        page.setPageMargins(QMarginsF())
        _paint(widget, paint, page)
    else:
        image(widget, paint).save(data, "PNG")  # type: ignore[call-overload]
    write_atomically(path, bytes(data.data().data()))


def save_with_dialog(widget: QWidget, paint: Paint) -> None:
    if path := choose_target(
        widget, "Save picture", "plot", {"PNG picture": ".png", "SVG drawing": ".svg", "PDF": ".pdf"}
    ):
        try:
            save(widget, paint, path)
        except ModelError as error:
            message(widget.window(), "The picture was not saved", str(error))
