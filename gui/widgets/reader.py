"""Shows Markdown. It loads nothing from outside its own folder and runs no markup."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from PySide6.QtCore import QUrl
from PySide6.QtGui import QColor, QImage, QTextCursor, QTextDocument, QTextTable
from PySide6.QtWidgets import QTextBrowser

from gui.widgets import theme


class Reader(QTextBrowser):
    def __init__(self, pictures: Path | None = None) -> None:
        super().__init__(openLinks=False)
        self.setTabChangesFocus(True)
        self.setFrameShape(QTextBrowser.Shape.NoFrame)
        self._pictures = pictures

    def show_markdown(self, text: str) -> None:
        feature = QTextDocument.MarkdownFeature
        self.document().setMarkdown(text, feature.MarkdownDialectGitHub | feature.MarkdownNoHTML)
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

    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        picture = QImage(str(self._pictures / QUrl(name).fileName())) if self._pictures else QImage()
        if picture.isNull():  # an answer of nothing would send Qt to look for the file itself
            picture = QImage(1, 1, QImage.Format.Format_ARGB32)
            picture.fill(0)
        picture.setDevicePixelRatio(max(picture.width() / 640, 1))
        return picture
