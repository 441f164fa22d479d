"""Exports a plot or a drawing as an image, or as a PNG, SVG or PDF file, at the size that it has on screen.

The caller gives the widget and a function that paints it. That is painted afresh for each format, so that SVG and PDF
get lines and text and not pixels.
"""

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

_PIXEL_RATIO = 2  # pixels of an image along each pixel of the widget, for a sharper picture
_FORMATS = {"PNG picture": ".png", "SVG drawing": ".svg", "PDF": ".pdf"}

Paint = Callable[[QPainter, QRectF], None]  # draws the widget for export into a rectangle


def image(widget: QWidget, paint: Paint) -> QImage:
    """Return the widget's picture, as for the clipboard or a report."""
    picture = QImage(widget.size() * _PIXEL_RATIO, QImage.Format.Format_RGB32)
    picture.setDevicePixelRatio(_PIXEL_RATIO)
    _paint_on(picture, widget, paint)
    return picture


def save(widget: QWidget, paint: Paint, path: Path) -> None:
    """Write the widget's picture in the format that the path's suffix names, or else as PNG."""
    data = QBuffer()
    data.open(QIODevice.OpenModeFlag.WriteOnly)
    if path.suffix.lower() == ".svg":
        _paint_on(_svg_device(widget, data), widget, paint)
    elif path.suffix.lower() == ".pdf":
        _paint_on(_pdf_device(widget, data), widget, paint)
    else:
        image(widget, paint).save(data, "PNG")  # type: ignore[call-overload]
    write_atomically(path, bytes(data.data().data()))


def save_with_dialog(widget: QWidget, paint: Paint) -> None:
    """Ask the user where to save the widget's picture, and say so if it cannot be written."""
    if path := choose_target(widget, "Save picture", "plot", _FORMATS):
        try:
            save(widget, paint, path)
        except ModelError as error:
            message(widget.window(), "The picture was not saved", f"The picture was not saved. {error}")


def _paint_on(device: QPaintDevice, widget: QWidget, paint: Paint) -> None:
    with QPainter(device) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        paint(painter, QRectF(widget.rect()))


def _svg_device(widget: QWidget, output: QBuffer) -> QSvgGenerator:
    drawing = QSvgGenerator()
    drawing.setOutputDevice(output)
    drawing.setResolution(widget.logicalDpiX())
    drawing.setSize(widget.size())
    drawing.setViewBox(widget.rect())
    drawing.setTitle(widget.accessibleName())
    return drawing


def _pdf_device(widget: QWidget, output: QBuffer) -> QPdfWriter:
    """Return a writer of one page that is exactly the widget's size."""
    page = QPdfWriter(output)
    page.setResolution(widget.logicalDpiX())
    inches = QSizeF(widget.size()) / widget.logicalDpiX()
    page.setPageSize(QPageSize(inches, QPageSize.Unit.Inch, "", QPageSize.SizeMatchPolicy.ExactMatch))
    page.setPageMargins(QMarginsF())
    return page
