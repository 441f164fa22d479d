"""A link that opens a small panel of explanations, for text that a reader needs once and not on every visit."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QAbstractButton, QSizePolicy, QWidget

from gui.widgets import theme
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Card, Text, column, discard, letters, outline, scrolling
from gui.widgets.shortening import without_end

_PANEL_WIDTH = 68  # letters: a comfortable line
_PANEL_MARGIN = 10  # pixels around the panel's text
_FRAME = 4  # pixels that the panel's border takes, on its two sides together
_LINE_GAP = 4  # pixels between the paragraphs of one passage
_LEAST_EXCERPT = 24  # letters of a note that is cut short. Fewer would say nothing, so then only its link is shown.
_TALLEST_SHARE = 0.7  # of the screen's height, past which the panel scrolls

# A term or a title, and the text that explains it.
Passage = tuple[str, str]


class ExplanationLink(QAbstractButton):
    """A link whose `panel` shows its `passages`. It is hidden while there are none."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.passages: Sequence[Passage] = ()
        self.panel: ExplanationPanel | None = None
        self.setText(text)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.clicked.connect(self._open)
        self.hide()

    def offer(self, passages: Sequence[Passage]) -> None:
        """Explain these from now on. A panel that is open follows them."""
        if list(passages) != list(self.passages):
            self.passages = passages
            if self.panel and self.panel.isVisible():
                self.panel.show_passages(passages)
        if self.parentWidget() or not passages:  # with no parent, showing it would open a window of its own
            self.setVisible(bool(passages))

    def sizeHint(self) -> QSize:
        return self.fontMetrics().size(0, self.text()) + QSize(4, 0)

    def paintEvent(self, event: QPaintEvent) -> None:
        font = QFont(self.font())
        font.setUnderline(True)
        with QPainter(self) as painter:
            painter.setFont(font)
            painter.setPen(QColor(theme.current().accent))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.text())
            if self.hasFocus():
                outline(painter, self, theme.current().accent)

    def _open(self) -> None:
        discard(self.panel)
        self.panel = ExplanationPanel(self)
        self.panel.show_passages(self.passages)


class ExplanationPanel(Card):
    """A panel that drops down from a link, over the window. Escape or a click elsewhere closes it."""

    def __init__(self, link: ExplanationLink) -> None:
        super().__init__(link, Qt.WindowType.Popup)
        self._link = link
        self._area = scrolling(column())
        self.setAccessibleName(link.text())
        self.setFont(link.font())
        self._width = letters(self, _PANEL_WIDTH)
        self.setLayout(column(self._area, margin=_FRAME // 2))

    def show_passages(self, passages: Sequence[Passage]) -> None:
        """Show these, each under its title, in a panel that is as tall as they need."""
        blocks = (column(*_labels(title, text), spacing=_LINE_GAP) for title, text in passages)
        layout = column(*blocks, STRETCH, spacing=_PANEL_MARGIN, margin=_PANEL_MARGIN)
        content = QWidget()
        content.setLayout(layout)
        self._area.setWidget(content)
        self._area.viewport().setAutoFillBackground(False)
        content.setAutoFillBackground(False)
        self._place(layout.heightForWidth(self._width - _FRAME))
        self.show()

    def _place(self, text_height: int) -> None:
        """Stand under the link, or above it if there is no room below, and wholly on the screen."""
        screen = self._link.screen().availableGeometry()
        width = self._width
        height = min(text_height + _FRAME, int(_TALLEST_SHARE * screen.height()))
        corner = self._link.mapToGlobal(QPoint(0, self._link.height()))
        top = corner.y() if corner.y() + height <= screen.bottom() else corner.y() - self._link.height() - height
        left = min(corner.x(), screen.right() - width)
        self.setGeometry(max(left, screen.left()), max(top, screen.top()), width, height)


class OneLine(Text):
    """A note that never takes a second line, unless it is a warning. If it is cut short, its `link` opens all of it."""

    def __init__(self) -> None:
        super().__init__(role="muted", wrap=False)
        self.setMinimumWidth(1)  # or its whole text would widen the window
        self.link = ExplanationLink("Read the note")

    def say(self, text: str, role: str | None = None) -> None:
        super().say(text, role)
        self.setWordWrap(self.role == "warning")
        self._offer_rest()

    def sizeHint(self) -> QSize:
        return super().sizeHint() if self.wordWrap() else QSize(0, self.fontMetrics().height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._offer_rest()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.wordWrap():
            super().paintEvent(event)
            return
        if self.link.passages and self.width() < letters(self, _LEAST_EXCERPT):
            return
        line = without_end(self.fontMetrics(), self.text(), self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, line)

    def _offer_rest(self) -> None:
        is_cut = not self.wordWrap() and self.fontMetrics().horizontalAdvance(self.text()) > self.width()
        self.link.offer([("", self.text())] if is_cut else [])


def _labels(title: str, text: str) -> list[Text]:
    """Return the labels of one passage, whose text can be selected and copied."""
    parts = [(title, "heading"), *((paragraph, "") for paragraph in text.split("\n"))]
    labels = [Text(localised(words), role) for words, role in parts if words]
    for label in labels:
        label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return labels
