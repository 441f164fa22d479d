"""Shows Markdown, which may be a stranger's. No path that the text names ever reaches Qt's layout.

Guarding `loadResource` is not enough: on a scaled display Qt first looks on the disk for a picture's @2x twin, and
a link's title becomes a tooltip, which is HTML with a loader of its own.
"""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import (
    QColor,
    QImage,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextImageFormat,
    QTextTable,
)
from PySide6.QtWidgets import QTextBrowser

from gui.widgets import theme

_WIDEST = 640  # pixels of a picture, so that it fits the manual's page


class Reader(QTextBrowser):
    """`pictures` is a folder of the product's own. Without one, a picture is shown as its description."""

    def __init__(self, pictures: Path | None = None) -> None:
        super().__init__(openLinks=False)
        self.setTabChangesFocus(True)
        self.setFrameShape(QTextBrowser.Shape.NoFrame)
        self._pictures = pictures

    def show_markdown(self, text: str) -> None:
        self._take(text)
        block = self.document().begin()
        while block.isValid():
            cursor, layout = QTextCursor(block), block.blockFormat()
            if not cursor.currentTable() and not layout.nonBreakableLines():
                layout.setTopMargin(14 if layout.headingLevel() > 1 else 2)
                layout.setBottomMargin(2 if block.textList() else 7)
                cursor.setBlockFormat(layout)
            block = block.next()
        for frame in self.document().rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                style = frame.format()
                style.setCellPadding(4)
                style.setBorderCollapse(True)
                style.setBorderBrush(QColor(theme.current().border))
                style.setBottomMargin(8)
                frame.setFormat(style)
        self.moveCursor(QTextCursor.MoveOperation.Start)

    def _take(self, text: str) -> None:
        """The text is read into a document that has no layout, and so looks for nothing while it is made safe."""
        feature, shown, document = QTextDocument.MarkdownFeature, self.document(), QTextDocument(self)
        document.setDefaultFont(self.font())
        document.setMarkdown(text, feature.MarkdownDialectGitHub | feature.MarkdownNoHTML)
        document.setDocumentMargin(shown.documentMargin())
        cursor = QTextCursor(document)
        for start, length, style in reversed(_fragments(document)):
            cursor.setPosition(start)
            cursor.setPosition(start + length, QTextCursor.MoveMode.KeepAnchor)
            if style.isImageFormat():
                self._replace_picture(cursor, style)
            elif style.toolTip():
                style.setToolTip("")
                cursor.setCharFormat(style)
        if shown.parent() is self:  # Qt frees only the first, which it made
            shown.deleteLater()
        self.setDocument(document)

    def _replace_picture(self, cursor: QTextCursor, style: QTextCharFormat) -> None:
        name = QUrl(style.toImageFormat().name()).fileName()
        picture = QImage(str(self._pictures / name)) if self._pictures else QImage()
        if picture.isNull():
            description = style.stringProperty(QTextFormat.Property.ImageAltText) or name
            cursor.insertText(f"[Picture not shown: {description}]", QTextCharFormat())
        else:
            picture.setDevicePixelRatio(max(picture.width() / _WIDEST, 1))
            held = QTextImageFormat()
            held.setName(f"qrc:/{cursor.position()}")  # a name that is not on the disk, nor is its twin
            cursor.document().addResource(QTextDocument.ResourceType.ImageResource, QUrl(held.name()), picture)
            cursor.insertImage(held)


def _fragments(document: QTextDocument) -> list[tuple[int, int, QTextCharFormat]]:
    """The start, length and format of each run of text, in tables too."""
    found, block = list[tuple[int, int, QTextCharFormat]](), document.begin()
    while block.isValid():
        found += [
            (block.position() + run.start, run.length, QTextCharFormat(run.format)) for run in block.textFormats()
        ]
        block = block.next()
    return found
