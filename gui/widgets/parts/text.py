"""Labels and message boxes for the window, and sizes measured in letters.

Their text can come from a user's file, so it is always shown as plain text, and never read as markup.
"""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QObject, QSize, Qt
from PySide6.QtGui import QFont, QFontMetrics, QFontMetricsF, QMouseEvent, QPalette
from PySide6.QtWidgets import QApplication, QLabel, QMessageBox, QWidget

from gui.widgets import theme

_LEAST_WRAPPED_WIDTH = 40  # pixels
_CAPTION_SAMPLE = "Claims past M "  # every caption is at least as wide as this text
_WARNINGS_SHOWN = 2  # before the rest are only counted


def letters(widget: QWidget, count: float) -> int:
    """Return the width in pixels of so many average letters in a widget's font, for sizes that follow the font."""
    return round(count * QFontMetricsF(widget.font()).horizontalAdvance("n"))


def with_units(widget: QWidget, label: str) -> str:
    """Return the label of an amount, followed by the units of the study that the widget's window shows."""
    units = widget.window().property("units")
    return f"{label} ({units})" if units else label


def weighted_font(bold: bool) -> QFont:
    """Return a font that sets only its weight, and so follows the window's size of type."""
    font = QFont()
    font.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    return font


class Text(QLabel):
    """A plain-text label that takes no room while it is empty.

    Its `role` sets its look: "heading" is bold, "muted", "warning" and "error" are coloured, and "" is ordinary.
    """

    def __init__(self, text: str = "", role: str = "", wrap: bool = True) -> None:
        super().__init__(text)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.role = ""
        self.set_role(role)
        self.setWordWrap(wrap)
        if wrap:
            self.setMinimumWidth(_LEAST_WRAPPED_WIDTH)
        if not text:
            self.hide()

    def say(self, text: str, role: str | None = None) -> None:
        """Show this text, in a new role if one is given, or hide the label if the text is empty."""
        self.setText(text)
        if self.parentWidget() or not text:  # with no parent, showing it would open a window of its own
            self.setVisible(bool(text))
        self.set_role(self.role if role is None else role)

    def set_role(self, role: str) -> None:
        if "heading" in (role, self.role):
            self.setFont(weighted_font(role == "heading"))
        if role != self.role:
            self.setForegroundRole(theme.TONES.get(role, QPalette.ColorRole.WindowText))
            self.role = role


class SteadyText(Text):
    """A note that keeps room for so many `lines` whatever it says, so that nothing below it moves as it changes."""

    def __init__(self, lines: int, role: str = "") -> None:
        super().__init__(" ", role)
        self._lines = lines
        self.setAlignment(Qt.AlignmentFlag.AlignTop)

    def say(self, text: str, role: str | None = None) -> None:
        super().say(text or " ", role)

    def heightForWidth(self, width: int) -> int:
        return max(super().heightForWidth(width), self._lines * self.fontMetrics().lineSpacing())


class WarningList(Text):
    """A label with one warning a line. Past the first few they are counted, and a click shows all of its `lines`."""

    def __init__(self) -> None:
        super().__init__(role="warning")
        self.setFont(weighted_font(True))
        self.lines: Sequence[str] = ()

    @property
    def _abridged(self) -> bool:
        """Whether some warnings are only counted. One alone never is, since the count would take its line."""
        return len(self.lines) > _WARNINGS_SHOWN + 1

    def list(self, lines: Sequence[str]) -> None:
        """Show these warnings."""
        self.lines = lines
        if self._abridged:
            count = f"{len(lines) - _WARNINGS_SHOWN} more warnings. Click here to read them all."
            lines = [*lines[:_WARNINGS_SHOWN], count]
        self.say("\n".join(f"⚠ {line}" for line in lines))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._abridged:
            message(self, "Warnings", "\n\n".join(self.lines))


class Caption(Text):
    """The label of a field. All captions have the same least width, so that forms line up."""

    def __init__(self, text: str, role: str = "") -> None:
        super().__init__(text, role, wrap=False)

    def minimumSizeHint(self) -> QSize:
        shared_width = QFontMetrics(QApplication.font()).horizontalAdvance(_CAPTION_SAMPLE)
        return super().minimumSizeHint().expandedTo(QSize(shared_width, 0))


def message(parent: QObject | None, title: str, text: str, details: str = "") -> QMessageBox:
    """Open a warning box and return it at once, without waiting for the user to close it."""
    box = QMessageBox(QMessageBox.Icon.Warning, title, text, parent=parent if isinstance(parent, QWidget) else None)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDetailedText(details)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.finished.connect(box.deleteLater)
    box.open()
    return box
