"""The PDF report: lays out the engine's sheets and charts on A4 pages."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from PySide6.QtCore import QBuffer, QEvent, QIODevice, QLocale, QMarginsF, QRectF, QSizeF, Qt, QUrl
from PySide6.QtGui import QColor, QImage, QPageLayout, QPageSize, QPainter, QPdfWriter, QTextDocument
from PySide6.QtWidgets import QApplication

from engine.core.progress import tell
from engine.version import __version__
from engine.views.chart import Chart
from gui.widgets import theme
from gui.widgets.plot import Plot

_DPI = 96
_FOOTER = 26


def chart_images(charts: Sequence[Chart]) -> Iterator[QImage]:
    """Each chart as a picture, in light colours whatever the theme. Needs the GUI thread."""
    plot = Plot(colours=theme.LIGHT)
    plot.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    plot.resize(440, 270)
    plot.show()
    try:
        for chart in charts:
            locale = QLocale()
            QLocale.setDefault(QLocale("en"))  # like the report's text
            plot.show_chart(chart)
            plot.draw_now()
            for _ in range(2):  # the axes take their places as they are first painted
                plot.grab()
                QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
            image = plot.image()
            QLocale.setDefault(locale)
            yield image
    finally:
        plot.deleteLater()


def pdf(title: str, html: str, images: Sequence[QImage]) -> bytes:
    """The report as a PDF. Picture k is the one that the text calls chart-k. Safe on any thread."""
    data = QBuffer()
    data.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(data)
    writer.setResolution(_DPI)
    writer.setTitle(title)
    writer.setCreator(f"Tailsum {__version__}")
    writer.setPageLayout(
        QPageLayout(QPageSize(QPageSize.PageSizeId.A4), QPageLayout.Orientation.Portrait, QMarginsF(48, 44, 48, 30))
    )
    text, font = QTextDocument(), QApplication.font()
    font.setPixelSize(11)
    text.setDefaultFont(font)
    text.documentLayout().setPaintDevice(writer)
    for index, image in enumerate(images):
        text.addResource(QTextDocument.ResourceType.ImageResource, QUrl(f"chart-{index}"), image)
    text.setHtml(html)
    page = QSizeF(writer.width(), writer.height() - _FOOTER)
    text.setPageSize(page)
    with QPainter(writer) as painter:
        for number in range(text.pageCount()):
            tell("Writing the report", number / text.pageCount())
            if number:
                writer.newPage()
            painter.save()
            painter.translate(0, -number * page.height())
            context = text.documentLayout().PaintContext()
            context.clip = QRectF(0, number * page.height(), page.width(), page.height())
            context.palette.setColor(context.palette.ColorRole.Text, QColor(theme.LIGHT.text))
            painter.setClipRect(context.clip)
            text.documentLayout().draw(painter, context)
            painter.restore()
            painter.setFont(font)
            painter.setPen(QColor(theme.LIGHT.muted))
            footer = QRectF(0, page.height() + 8, page.width(), _FOOTER)
            painter.drawText(
                footer, Qt.AlignmentFlag.AlignRight, f"Tailsum {__version__}, page {number + 1} of {text.pageCount()}"
            )
    return bytes(data.data().data())
