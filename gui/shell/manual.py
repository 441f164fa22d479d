"""The dialog that shows the user manual offline, with a search.

The manual is a folder of Markdown files. A *topic* is the name of one file without its suffix. Widgets name their topic
in a Qt property, so that F1 can open the page for whatever has the focus.
"""

from __future__ import annotations

import re

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QKeySequence, QShortcut, QTextCursor
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QListWidgetItem, QWidget

from gui.widgets.parts import Text, column, row
from gui.widgets.reader import Reader
from resources import FOLDER

MANUAL = FOLDER / "manual"


def topic_of(widget: QWidget | None) -> str | None:
    """Return the topic of this widget or of the nearest enclosing one that names a topic, or else None."""
    while widget is not None and not widget.property("topic"):
        widget = widget.parentWidget()
    return str(widget.property("topic")) if widget else None


class Manual(QDialog):
    """A search field and a list of the manual's pages, in the order of its README, beside the page being read."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Tailsum manual")
        order = re.findall(r"\]\(([\w-]+)\.md\)", (MANUAL / "README.md").read_text(encoding="utf-8"))
        self._pages = {topic: (MANUAL / f"{topic}.md").read_text(encoding="utf-8") for topic in order}
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        self.topics = QListWidget()
        self.reader = Reader(MANUAL)
        self._no_match = Text(role="muted")
        self.reader.document().setDocumentMargin(14)
        for topic, text in self._pages.items():
            QListWidgetItem(text.partition("\n")[0].lstrip("# "), self.topics).setData(Qt.ItemDataRole.UserRole, topic)
        self.setLayout(row((column(self.search, self._no_match, self.topics), 1), (self.reader, 4), margin=8))
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._find_next)
        self.topics.currentRowChanged.connect(self._show)
        self.reader.anchorClicked.connect(self._follow)
        QShortcut(QKeySequence.StandardKey.Find, self, self.search.setFocus)
        self.resize(1040, 640)

    def open_at(self, topic: str) -> None:
        self.search.clear()
        self.topics.setCurrentRow(list(self._pages).index(topic))
        self.show()
        self.activateWindow()

    def _show(self, index: int) -> None:
        if index >= 0:
            self.reader.show_markdown(list(self._pages.values())[index])
            self._find_next()

    def _filter(self, query: str) -> None:
        """List only the pages that hold every word of the query, and show one of them."""
        words = query.casefold().split()
        matching = [k for k, text in enumerate(self._pages.values()) if all(word in text.casefold() for word in words)]
        for k in range(self.topics.count()):
            self.topics.item(k).setHidden(k not in matching)
        self._no_match.say("" if matching else "No page of the manual contains all these words.")
        if matching and self.topics.currentRow() not in matching:
            self.topics.setCurrentRow(matching[0])
        else:
            self._show(self.topics.currentRow())

    def _find_next(self) -> None:
        """Select the next occurrence of the query's first word in the page, going round to the top after the last."""
        for word in self.search.text().split()[:1]:
            if not self.reader.find(word):
                self.reader.moveCursor(QTextCursor.MoveOperation.Start)
                self.reader.find(word)

    def _follow(self, link: QUrl) -> None:
        """Open the page that a link leads to. Links to anything outside the manual are ignored."""
        if (topic := link.fileName().removesuffix(".md")) in self._pages:
            self.open_at(topic)
