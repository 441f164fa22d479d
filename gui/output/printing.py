"""The PDF report: draws its pictures, and lays its blocks out on A4 pages."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from PySide6.QtCore import QBuffer, QEvent, QIODevice, QLocale, QMarginsF, QRectF, QSize, QSizeF, Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontDatabase,
    QImage,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
    QTextDocument,
)
from PySide6.QtWidgets import QApplication

from engine.core.progress import tell
from engine.errors import ModelError
from engine.files.exports.paper import Paper
from engine.version import __version__
from engine.views.chart import Chart
from gui.output.typesetting import PICTURE, STYLE, Block, chapter_blocks, first_blocks
from gui.widgets import theme
from gui.widgets.plot import Plot
from gui.widgets.tower_drawing import TowerDrawing

_DPI, _FOOTER = 96, 26
_TYPE = (11, 10, 9)  # pixels. The first page takes the largest with which it fits, and the others the first.
_PICTURE_LINES = 18  # of text: a picture's height, so that its lettering comes out the same whatever the window's
_KEPT_WHOLE = 0.3  # of a page: a shorter block goes to the next one rather than be parted
_FEWEST_ROWS = 3  # of a table, on either side of a break
_MOST_ROWS = 150  # more than any page holds


def pictures(paper: Paper) -> Iterator[QImage]:
    """In light colours whatever the theme. Needs the GUI thread."""
    plot, tower = Plot(colours=theme.LIGHT), TowerDrawing(theme.LIGHT)
    size = QSize(*PICTURE) * (_PICTURE_LINES * plot.fontMetrics().height() / PICTURE[1])
    for widget in (plot, tower):
        widget.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        widget.setProperty("units", paper.units)
        widget.resize(size)
        widget.show()
    try:
        for picture in (each for plots in paper.plots for each in plots.pictures):
            locale = QLocale()
            QLocale.setDefault(QLocale("en"))  # like the report's text
            image = _drawn(plot, picture) if isinstance(picture, Chart) else tower.image(picture.title, picture.layers)
            QLocale.setDefault(locale)
            yield image
    finally:
        plot.deleteLater()
        tower.deleteLater()


def _drawn(plot: Plot, chart: Chart) -> QImage:
    plot.show_chart(chart)
    plot.draw_now()
    for _ in range(2):  # the axes take their places as they are first painted
        plot.grab()
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
    return plot.image()


class Placed(NamedTuple):
    text: QTextDocument
    top: float  # below zero for what is left of a row that is taller than a page


class Galley:
    """Fills pages of one size with blocks."""

    def __init__(self, writer: QPdfWriter, images: Sequence[QImage], pixels: int) -> None:
        self.size, self.font = QSizeF(writer.width(), writer.height() - _FOOTER), QFont(QApplication.font())
        self.font.setPixelSize(pixels)
        self.font.setFeature(QFont.Tag("liga"), 0)  # or ff in a checksum is copied as one letter
        self._writer, self._images = writer, images
        self.pages: list[list[Placed]] = [[]]
        self._top = 0.0

    def fill(self, blocks: Iterable[Block]) -> list[list[Placed]]:
        for block in blocks:
            start = 0
            while start < len(block.rows):
                tell("Laying out the report")
                if (end := self._break(block, start)) > start:
                    self._place(self._text(block.html(start, end)))
                if (start := end) < len(block.rows):
                    self._turn()
        return self.pages

    def _break(self, block: Block, start: int) -> int:
        """The row before which this page ends. An empty page takes at least one."""
        count, room = len(block.rows), self.size.height() - self._top
        ends = range(start + 1, min(count, start + _MOST_ROWS) + 1)
        if (whole := self._height(block, start, ends[-1])) <= room:
            return ends[-1]
        if self._top and whole < _KEPT_WHOLE * self.size.height():
            return start
        end = start + bisect_left(ends, True, key=lambda end: self._height(block, start, end) > room)
        fewest = _FEWEST_ROWS if count > 2 * _FEWEST_ROWS else 1
        end = min(end, count - fewest)
        return end if end - start >= fewest else start if self._top else start + 1

    def _height(self, block: Block, start: int, end: int) -> float:
        return self._text(block.html(start, end)).size().height()

    def _text(self, html: str) -> QTextDocument:
        text = QTextDocument(documentMargin=0, defaultFont=self.font, defaultStyleSheet=STYLE, useDesignMetrics=True)
        option = text.defaultTextOption()
        option.setWrapMode(option.WrapMode.WordWrap)
        text.setDefaultTextOption(option)
        text.documentLayout().setPaintDevice(self._writer)
        for index, image in enumerate(self._images):
            text.addResource(QTextDocument.ResourceType.ImageResource, QUrl(f"picture-{index}"), image)
        text.setHtml(f'<p style="margin: 0; font-size: 1px">&nbsp;</p>{html}')  # a first block has no top margin
        text.setTextWidth(self.size.width())
        return text

    def _place(self, text: QTextDocument) -> None:
        if text.size().height() > self.size.height():
            text.setPageSize(self.size)  # which breaks it between lines
        for page in range(text.pageCount()):
            if page:
                self._turn()
            self.pages[-1].append(Placed(text, self._top - page * self.size.height()))
        self._top += text.size().height()

    def _turn(self) -> None:
        self.pages.append([])
        self._top = 0.0


def _laid_out(paper: Paper, images: Sequence[QImage], writer: QPdfWriter) -> list[list[Placed]]:
    tries = (Galley(writer, (), pixels).fill(first_blocks(paper)) for pixels in _TYPE)
    first = next((pages for pages in tries if len(pages) == 1), None)
    first = first or Galley(writer, (), _TYPE[1]).fill(first_blocks(paper))
    return first + Galley(writer, images, _TYPE[0]).fill(chapter_blocks(paper))


def _a4_writer(data: QBuffer) -> QPdfWriter:
    writer, margins = QPdfWriter(data), QMarginsF(42, 40, 42, 24)
    writer.setResolution(_DPI)
    writer.setPageLayout(QPageLayout(QPageSize(QPageSize.PageSizeId.A4), QPageLayout.Orientation.Portrait, margins))
    return writer


def pdf(paper: Paper, images: Sequence[QImage]) -> bytes:
    """`images` are its pictures. Safe on any thread."""
    if not QFontDatabase.families():
        raise ModelError("Qt finds no font here, so the report would be blank")
    data = QBuffer()
    data.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = _a4_writer(data)
    writer.setTitle(paper.title)
    writer.setCreator(f"Tailsum {__version__}")
    pages, galley = _laid_out(paper, images, writer), Galley(writer, (), _TYPE[-1])
    with QPainter(writer) as painter:
        for number, page in enumerate(pages, 1):
            tell("Writing the report", number / len(pages))
            if number > 1:
                writer.newPage()
            for placed in page:
                _paint(painter, placed, galley.size)
            painter.setFont(galley.font)
            painter.setPen(QColor(theme.LIGHT.muted))
            footer, name = (
                QRectF(0, galley.size.height() + 10, galley.size.width(), _FOOTER),
                " ".join(paper.title.split()),
            )
            painter.drawText(
                footer,
                0,
                painter.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, math.floor(0.7 * footer.width())),
            )
            painter.drawText(
                footer, Qt.AlignmentFlag.AlignRight, f"Tailsum {__version__}, page {number} of {len(pages)}"
            )
    return bytes(data.data().data())


def _paint(painter: QPainter, placed: Placed, page: QSizeF) -> None:
    """A table that is too wide for the page is shrunk, and never cut off."""
    text, shrink = placed.text, min(page.width() / placed.text.size().width(), 1.0)
    painter.save()
    painter.translate(0, placed.top)
    painter.scale(shrink, shrink)
    context = text.documentLayout().PaintContext()
    context.clip = QRectF(0, max(-placed.top, 0), text.size().width(), page.height())
    context.palette.setColor(context.palette.ColorRole.Text, QColor(theme.LIGHT.text))
    painter.setClipRect(context.clip)
    text.documentLayout().draw(painter, context)
    painter.restore()
