"""Shows the Markdown of the manual and of lessons. A lesson may be a stranger's, so it must not make Qt open any file.

Before the text is laid out, every picture in it is replaced, by one from the product's own folder or by its
description, and every tooltip is removed. Guarding `loadResource` would not be enough: on a scaled display Qt first
looks on the disk for a picture's @2x twin, and a link's title becomes a tooltip, which is HTML with its own loader.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QImage,
    QResizeEvent,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextImageFormat,
    QTextTable,
)
from PySide6.QtWidgets import QTextBrowser

from gui.widgets import theme


def anchor_of(heading: str) -> str:
    """Return the name by which a Markdown link leads to a heading, as in `page.md#the-fits-interval`."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


class _Run(NamedTuple):
    """A stretch of a document's text that has one format. A picture is a run too."""

    start: int
    length: int
    style: QTextCharFormat


class Reader(QTextBrowser):
    """A view of Markdown, whose owner decides what a click on a link does.

    `pictures` is the only folder that pictures are taken from. Without one, a picture is shown as its description.
    """

    def __init__(self, pictures: Path | None = None) -> None:
        super().__init__(openLinks=False)
        self.setTabChangesFocus(True)
        self.setFrameShape(QTextBrowser.Shape.NoFrame)
        self._pictures = pictures
        self._shown: dict[str, QImage] = {}  # the page's pictures at full size, by their names in the document

    def show_markdown(self, text: str) -> None:
        old = self.document()
        self._shown = {}
        document = self._safe_document(text)
        self._fit_pictures(document)
        if old.parent() is self:  # Qt frees only the first document, which it made
            old.deleteLater()
        self.setDocument(document)
        self._space_paragraphs()
        self._style_tables()
        self.moveCursor(QTextCursor.MoveOperation.Start)

    def scroll_to_section(self, anchor: str) -> None:
        """Bring the heading that a link names to the top of the view. With no such heading, nothing moves."""
        block = self.document().begin()
        while block.isValid():
            if block.blockFormat().headingLevel() and anchor_of(block.text()) == anchor:
                top = self.document().documentLayout().blockBoundingRect(block).top()
                self.document().size()  # lays out the rest of the page, so that the view can scroll that far
                self.verticalScrollBar().setValue(round(top))
                return
            block = block.next()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_pictures(self.document())
        super().resizeEvent(event)

    def _safe_document(self, text: str) -> QTextDocument:
        """Return the text as a document that names no file. It has no layout yet, and so looks for none meanwhile."""
        feature = QTextDocument.MarkdownFeature
        document = QTextDocument(self)
        document.setDefaultFont(self.font())
        document.setMarkdown(text, feature.MarkdownDialectGitHub | feature.MarkdownNoHTML)
        document.setDocumentMargin(self.document().documentMargin())
        cursor = QTextCursor(document)
        for start, length, style in reversed(_runs(document)):  # from the end, so that edits move no run still to come
            cursor.setPosition(start)
            cursor.setPosition(start + length, QTextCursor.MoveMode.KeepAnchor)
            if style.isImageFormat():
                self._replace_picture(cursor, style)
            elif style.toolTip():
                style.setToolTip("")
                cursor.setCharFormat(style)
        return document

    def _replace_picture(self, cursor: QTextCursor, style: QTextCharFormat) -> None:
        """Replace the selected picture by the product's own of the same file name, or else by its description."""
        name = QUrl(style.toImageFormat().name()).fileName()
        picture = QImage(str(self._pictures / name)) if self._pictures else QImage()
        if picture.isNull():
            description = style.stringProperty(QTextFormat.Property.ImageAltText) or name
            cursor.insertText(f"[Picture not shown: {description}]", QTextCharFormat())
        else:
            in_memory = QTextImageFormat()
            in_memory.setName(f"qrc:/{cursor.position()}")  # a name that is not on the disk, nor is its twin
            self._shown[in_memory.name()] = picture
            cursor.insertImage(in_memory)

    def _fit_pictures(self, document: QTextDocument) -> None:
        """Give the document its pictures, shrunk to fit the view. Qt's own shrinking drops parts of letters."""
        room = self.width() - self.verticalScrollBar().sizeHint().width() - 2 * document.documentMargin()
        density = self.devicePixelRatio()
        for name, picture in self._shown.items():
            width = max(min(picture.width(), room), 1)
            fitted = picture.scaledToWidth(int(width * density), Qt.TransformationMode.SmoothTransformation)
            fitted.setDevicePixelRatio(density)
            document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), fitted)

    def _space_paragraphs(self) -> None:
        """Set the space around headings, paragraphs and items of lists. Tables and code are left as they are."""
        block = self.document().begin()
        while block.isValid():
            cursor = QTextCursor(block)
            layout = block.blockFormat()
            if not cursor.currentTable() and not layout.nonBreakableLines():
                layout.setTopMargin(14 if layout.headingLevel() > 1 else 2)
                layout.setBottomMargin(2 if block.textList() else 7)
                cursor.setBlockFormat(layout)
            block = block.next()

    def _style_tables(self) -> None:
        for frame in self.document().rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                style = frame.format()
                style.setCellPadding(4)
                style.setBorderCollapse(True)
                style.setBorderBrush(QColor(theme.current().border))
                style.setBottomMargin(8)
                frame.setFormat(style)


def _runs(document: QTextDocument) -> list[_Run]:
    """Return all the runs of a document in order, including those in its tables."""
    runs: list[_Run] = []
    block = document.begin()
    while block.isValid():
        runs += [
            _Run(block.position() + run.start, run.length, QTextCharFormat(run.format)) for run in block.textFormats()
        ]
        block = block.next()
    return runs
