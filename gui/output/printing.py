"""Prints the PDF report: draws its pictures, lays its text out on A4 pages, and paints those pages.

The report's content is a `Paper` from the engine. `typesetting.py` turns that into blocks of HTML, which a page break
may divide only between rows. A caller first gets the `pictures` on the GUI thread, and then passes them to `pdf`, which
may run on a worker.
"""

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

from engine.core.progress import report_progress
from engine.errors import ModelError
from engine.files.exports.paper import Paper
from engine.version import __version__
from engine.views.chart import Chart
from gui.output.front import SIGNATURE, front_html
from gui.output.typesetting import (
    PICTURE_SIZE,
    STYLE,
    Block,
    chapter_blocks,
    contents_blocks,
    picture_size,
    summary_blocks,
)
from gui.widgets import theme
from gui.widgets.plot import Plot
from gui.widgets.shortening import without_end
from gui.widgets.tower_drawing import TowerDrawing

_DPI = 96  # pixels to the inch, as in HTML, which makes the style sheet's pixels the page's
_MARGINS = QMarginsF(42, 40, 42, 24)  # points at the left, top, right and foot
_FOOTER = 26  # pixels at the foot of a page that are kept for its footer
_FOOTER_GAP = 10  # pixels between the body and the footer's text
_FOOTER_TITLE_SHARE = 0.7  # of the footer's width, which leaves the rest to the page number
_LARGE_TYPE = 13  # pixels, for the first page, before any shrinking
_BODY_TYPE = 11  # pixels, for the summary and the chapters
_SMALL_TYPE = 9  # pixels, for the footer
_SHRINKING = 0.97  # the factor by which a first page that is too long is made smaller at each try
_PICTURE_LINES = 18  # a picture's height in lines of text, so that its lettering is the same whatever the window's font
_KEPT_WHOLE = 0.3  # of a page: a shorter block goes to the next page rather than be divided
_FEWEST_ROWS = 3  # rows of a table that must stand on either side of a page break
_MOST_ROWS = 150  # rows that are tried on one page, which is more than any page holds


def pictures(paper: Paper) -> Iterator[QImage]:
    """Yield an image of each chart and reinsurance tower in the report, in light colours whatever the theme.

    This draws with widgets, and so needs the GUI thread.
    """
    plot = Plot(colours=theme.LIGHT)
    tower = TowerDrawing(theme.LIGHT)
    zoom = _PICTURE_LINES * plot.fontMetrics().height() / QSize(*PICTURE_SIZE).height()
    for widget in (plot, tower):
        widget.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        widget.setProperty("units", paper.units)
        widget.show()
    try:
        for size, picture in ((picture_size(plots), each) for plots in paper.plots for each in plots.pictures):
            for widget in (plot, tower):
                widget.resize(QSize(*size) * zoom)
            locale = QLocale()
            QLocale.setDefault(QLocale("en"))  # like the report's text
            image = (
                _chart_image(plot, picture)
                if isinstance(picture, Chart)
                else tower.image(picture.title, picture.layers)
            )
            QLocale.setDefault(locale)
            yield image
    finally:
        plot.deleteLater()
        tower.deleteLater()


def _chart_image(plot: Plot, chart: Chart) -> QImage:
    plot.show_chart(chart)
    plot.draw_now()
    for _ in range(2):  # the axes take their places as they are first painted
        plot.grab()
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
    return plot.image()


class PlacedText(NamedTuple):
    """A piece of typeset text, and the distance in pixels from the top of its page at which it starts."""

    text: QTextDocument
    top: float  # below zero for what is left of a row that is taller than a page


class PageFiller:
    """A run of pages that is being filled with blocks, from the top down, in type that is `pixels` high.

    `size` is that of a page's body, above the footer. `pages` lists the texts that have been placed on each page,
    and `chapter_pages` has the index of the page on which each chapter starts.
    """

    def __init__(self, writer: QPdfWriter, images: Sequence[QImage], pixels: int) -> None:
        self.size = QSizeF(writer.width(), writer.height() - _FOOTER)
        self.font = QFont(QApplication.font())
        self.font.setPixelSize(pixels)
        self.font.setFeature(QFont.Tag("liga"), 0)  # or ff in a checksum is copied as one letter
        self._writer = writer
        self._images = images
        self.pages: list[list[PlacedText]] = [[]]
        self.chapter_pages: dict[str, int] = {}
        self._top = 0.0

    def fill(self, blocks: Iterable[Block]) -> list[list[PlacedText]]:
        """Place the blocks in order, starting new pages as they are needed, and return the pages."""
        for block in blocks:
            start = 0
            while start < len(block.rows):
                report_progress("Laying out the report")
                end = self._page_break(block, start)
                if end > start:
                    self.chapter_pages.setdefault(block.chapter, len(self.pages) - 1)
                    self._place(self._typeset(block.html(start, end)))
                if end < len(block.rows):
                    self._start_page()
                start = end
        return self.pages

    def fit(self, html: str, foot: str) -> list[PlacedText]:
        """Return one page, with a `foot` at the bottom and the rest shrunk as far as it must be to fit above that."""
        last = self._typeset(foot)
        room = self.size.height() - last.size().height()
        scale = 1.0
        # A text that is wider than the page is shrunk when it is painted.
        while (text := self._typeset(html, self.size.width() / scale)).size().height() * scale > room:
            scale *= _SHRINKING
        return [PlacedText(text, 0.0), PlacedText(last, room)]

    def _page_break(self, block: Block, start: int) -> int:
        """Return the row before which this page ends, for a block's rows from `start`. An empty page takes at least
        one.
        """
        count = len(block.rows)
        room = self.size.height() - self._top
        page_is_empty = not self._top
        ends = range(start + 1, min(count, start + _MOST_ROWS) + 1)
        whole_height = self._height(block, start, ends[-1])
        if whole_height <= room:
            return ends[-1]
        if not page_is_empty and whole_height < _KEPT_WHOLE * self.size.height():
            return start
        fitting_rows = bisect_left(ends, True, key=lambda end: self._height(block, start, end) > room)
        fewest = _FEWEST_ROWS if count > 2 * _FEWEST_ROWS else 1
        end = min(start + fitting_rows, count - fewest)
        if end - start >= fewest:
            return end
        return start + 1 if page_is_empty else start

    def _height(self, block: Block, start: int, end: int) -> float:
        return self._typeset(block.html(start, end)).size().height()

    def _typeset(self, html: str, width: float | None = None) -> QTextDocument:
        """Return HTML laid out at a width, or else at that of the page, with the report's style and pictures."""
        text = QTextDocument(documentMargin=0, defaultFont=self.font, defaultStyleSheet=STYLE, useDesignMetrics=True)
        option = text.defaultTextOption()
        option.setWrapMode(option.WrapMode.WordWrap)
        text.setDefaultTextOption(option)
        text.documentLayout().setPaintDevice(self._writer)
        for index, image in enumerate(self._images):
            text.addResource(QTextDocument.ResourceType.ImageResource, QUrl(f"picture-{index}"), image)
        text.setHtml(f'<p style="margin: 0; font-size: 1px">&nbsp;</p>{html}')  # a first block has no top margin
        text.setTextWidth(width or self.size.width())
        return text

    def _place(self, text: QTextDocument) -> None:
        """Put text under what this page already holds. Text that is taller than a page runs on over further pages."""
        if text.size().height() > self.size.height():
            text.setPageSize(self.size)  # which breaks it between lines
        for page in range(text.pageCount()):
            if page:
                self._start_page()
            self.pages[-1].append(PlacedText(text, self._top - page * self.size.height()))
        self._top += text.size().height()

    def _start_page(self) -> None:
        self.pages.append([])
        self._top = 0.0


def _lay_out(paper: Paper, writer: QPdfWriter, images: Sequence[QImage]) -> list[list[PlacedText]]:
    """Return the report's pages: the first, those of the summary, and those of the chapters."""
    first = PageFiller(writer, images, _LARGE_TYPE).fit(front_html(paper), SIGNATURE)
    summary = PageFiller(writer, (), _BODY_TYPE).fill(summary_blocks(paper))
    # The contents stand before the chapters. They keep their room with dummy numbers, until the pages are known.
    chapters = PageFiller(writer, images, _BODY_TYPE)
    chapters.fill([*contents_blocks(paper, dict.fromkeys(paper.chapters, 0)), *chapter_blocks(paper)])
    first_number = 2 + len(summary)
    numbers = {title: first_number + index for title, index in chapters.chapter_pages.items()}
    contents = PageFiller(writer, (), _BODY_TYPE).fill(contents_blocks(paper, numbers))
    for page, texts in zip(chapters.pages, contents, strict=False):
        page[: len(texts)] = texts
    return [first, *summary, *chapters.pages]


def _a4_writer(data: QBuffer) -> QPdfWriter:
    writer = QPdfWriter(data)
    writer.setResolution(_DPI)
    writer.setPageLayout(QPageLayout(QPageSize(QPageSize.PageSizeId.A4), QPageLayout.Orientation.Portrait, _MARGINS))
    return writer


def pdf(paper: Paper, images: Sequence[QImage]) -> bytes:
    """Return the report as the bytes of a PDF file. `images` come from `pictures`. This is safe on any thread."""
    if not QFontDatabase.families():
        raise ModelError(
            "no font is installed on this computer, so the report would be blank. Install a font and export again."
        )
    data = QBuffer()
    data.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = _a4_writer(data)
    writer.setTitle(paper.title)
    writer.setCreator(f"Tailsum {__version__}")
    pages = _lay_out(paper, writer, images)
    small_page = PageFiller(writer, (), _SMALL_TYPE)  # only for the size of a page's body and the footer's font
    with QPainter(writer) as painter:
        for number, page in enumerate(pages, 1):
            report_progress("Writing the report", number / len(pages))
            if number > 1:
                writer.newPage()
            for placed in page:
                _paint(painter, placed, small_page.size)
            painter.setFont(small_page.font)
            _paint_footer(painter, small_page.size, paper.title, f"page {number} of {len(pages)}")
    return bytes(data.data().data())


def _paint_footer(painter: QPainter, body: QSizeF, title: str, page_number: str) -> None:
    """Paint the title at the left, shortened if it is long, and the version and the page number at the right."""
    painter.setPen(QColor(theme.LIGHT.muted))
    footer = QRectF(0, body.height() + _FOOTER_GAP, body.width(), _FOOTER)
    room = math.floor(_FOOTER_TITLE_SHARE * footer.width())
    short_title = without_end(painter.fontMetrics(), " ".join(title.split()), room)
    painter.drawText(footer, 0, short_title)
    painter.drawText(footer, Qt.AlignmentFlag.AlignRight, f"Tailsum {__version__}, {page_number}")


def _paint(painter: QPainter, placed: PlacedText, page: QSizeF) -> None:
    """Paint the part of a text that lies on this page. A table that is too wide is shrunk, and never cut off."""
    text = placed.text
    shrink = min(page.width() / placed.text.size().width(), 1.0)
    painter.save()
    painter.translate(0, placed.top)
    painter.scale(shrink, shrink)
    context = text.documentLayout().PaintContext()
    context.clip = QRectF(0, max(-placed.top, 0), text.size().width(), page.height() / shrink)
    context.palette.setColor(context.palette.ColorRole.Text, QColor(theme.LIGHT.text))
    painter.setClipRect(context.clip)
    text.documentLayout().draw(painter, context)
    painter.restore()
