"""The dialog that shows the user manual offline, with a search.

The manual is a folder of Markdown files. A *topic* is the name of one file without its suffix. Widgets name their topic
in a Qt property, so that F1 can open the page for whatever has the focus.
"""

from __future__ import annotations

import re

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import QKeySequence, QShortcut, QTextCursor
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QListWidgetItem, QWidget

from gui.widgets.parts import Text, column, letters, row
from gui.widgets.reader import Reader
from resources import FOLDER

MANUAL = FOLDER / "manual"
_SIZE = QSize(1290, 690)  # pixels, which hardly shrink the pictures and still fit a small laptop's screen
_LIST_WIDTH = 32  # letters, which keep the headings and most titles on one line
_HEADING_LINES = 1.8  # the height of a heading in the list, which leaves a gap above it


def topic_of(widget: QWidget | None) -> str | None:
    """Return the topic of this widget or of the nearest enclosing one that names a topic, or else None."""
    while widget is not None and not widget.property("topic"):
        widget = widget.parentWidget()
    return str(widget.property("topic")) if widget else None


def _groups() -> dict[str, list[str]]:
    """Return the topics under each heading of the manual's index, in its order."""
    sections = (MANUAL / "README.md").read_text(encoding="utf-8").split("\n## ")[1:]
    return {section.partition("\n")[0]: re.findall(r"\]\(([\w-]+)\.md\)", section) for section in sections}


class Manual(QDialog):
    """A search field and a list of the manual's pages, grouped as in its index, beside the page being read."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Tailsum manual")
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        self.topics = QListWidget()
        self.topics.setWordWrap(True)
        self.topics.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.topics.setFixedWidth(letters(self, _LIST_WIDTH))
        self.reader = Reader(MANUAL)
        self._no_match = Text(role="muted")
        self.reader.document().setDocumentMargin(14)
        self._pages: dict[str, str] = {}
        self._items: dict[str, QListWidgetItem] = {}
        self._headings: list[tuple[QListWidgetItem, list[str]]] = []
        for heading, topics in _groups().items():
            self._list_group(heading, topics)
        self.setLayout(row(column(self.search, self._no_match, self.topics), (self.reader, 1), margin=8))
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._find_next)
        self.topics.currentRowChanged.connect(self._show)
        self.reader.anchorClicked.connect(self._follow)
        QShortcut(QKeySequence.StandardKey.Find, self, self.search.setFocus)
        self.resize(_SIZE.boundedTo(self.screen().availableSize()))

    @property
    def _topic(self) -> str | None:
        """The topic that is selected in the list."""
        return next((topic for topic, item in self._items.items() if item is self.topics.currentItem()), None)

    def open_at(self, topic: str) -> None:
        self.search.clear()
        self.topics.setCurrentItem(self._items[topic])
        self.show()
        self.activateWindow()

    def _list_group(self, title: str, topics: list[str]) -> None:
        """Add a heading that cannot be selected to the list, and under it the title of each topic's page."""
        heading = QListWidgetItem(title, self.topics)
        heading.setFlags(Qt.ItemFlag.NoItemFlags)
        font = heading.font()
        font.setBold(True)
        heading.setFont(font)
        heading.setTextAlignment(Qt.AlignmentFlag.AlignBottom)
        heading.setSizeHint(QSize(0, round(_HEADING_LINES * self.fontMetrics().height())))
        self._headings.append((heading, topics))
        for topic in topics:
            self._pages[topic] = (MANUAL / f"{topic}.md").read_text(encoding="utf-8")
            self._items[topic] = QListWidgetItem(self._pages[topic].partition("\n")[0].lstrip("# "), self.topics)

    def _show(self) -> None:
        if topic := self._topic:
            self.reader.show_markdown(self._pages[topic])
            self._find_next()

    def _filter(self, query: str) -> None:
        """List only the pages that hold every word of the query, and show one of them."""
        words = query.casefold().split()
        matching = [topic for topic, text in self._pages.items() if all(word in text.casefold() for word in words)]
        for topic, item in self._items.items():
            item.setHidden(topic not in matching)
        for heading, topics in self._headings:
            heading.setHidden(set(topics).isdisjoint(matching))
        self._no_match.say("" if matching else "No page of the manual contains all these words.")
        if matching and self._topic not in matching:
            self.topics.setCurrentItem(self._items[matching[0]])
        else:
            self._show()

    def _find_next(self) -> None:
        """Select the next occurrence of the query's first word in the page, going round to the top after the last."""
        for word in self.search.text().split()[:1]:
            if not self.reader.find(word):
                self.reader.moveCursor(QTextCursor.MoveOperation.Start)
                self.reader.find(word)

    def _follow(self, link: QUrl) -> None:
        """Open the page and the section that a link leads to. Links to anything outside the manual are ignored."""
        topic = link.fileName().removesuffix(".md") or self._topic
        if link.isRelative() and topic in self._pages:
            self.open_at(topic)
            self.reader.scroll_to_section(link.fragment())
