"""Colours and type: light or dark, and the large type of presentation mode.

There is no style sheet, because changing one restyles every widget, on show or not, which takes a second. Widgets
take their colours from the palette, or from `current` as they paint.
"""

from __future__ import annotations

from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication


@dataclass(frozen=True)
class Theme:
    window: str
    card: str
    text: str
    muted: str
    border: str
    accent: str
    warning: str
    error: str
    lines: tuple[str, ...]

    def line(self, place: int) -> QColor:
        """Negative places are greys, for what is only there to be compared with."""
        return (
            QColor(self.lines[place % len(self.lines)])
            if place >= 0
            else QColor(self.muted).lighter(100 + 25 * ((-1 - place) % 3))
        )


LIGHT = Theme(
    "#f2f4f7", "#ffffff", "#1a2230", "#66707f", "#d5dae2", "#1f62c9", "#9a5b00", "#c2281d",
    ("#1f62c9", "#e0731c", "#14906b", "#b8399a", "#7a57d1", "#a38a00",
     "#0b9cc2", "#cc3b3b", "#5d7a1f", "#8c5a3c", "#3d4a8a", "#e268a0"),
)  # fmt: skip
DARK = Theme(
    "#171b22", "#212732", "#e6eaf0", "#9aa5b5", "#39424f", "#62a0ff", "#f0b24a", "#ff8279",
    ("#62a0ff", "#ffa14f", "#3fd0a0", "#ef7fd4", "#b09aff", "#dcc845",
     "#4fd0f0", "#ff7575", "#a5cc5a", "#cf9c7c", "#8f9ce0", "#ffa3cb"),
)  # fmt: skip
CHOICES = ("System", "Light", "Dark")
_PRESENTING = 1.35  # times the usual type: as large as leaves room for a lesson at 1366 by 768
_ROLE = QPalette.ColorRole
# The palette has no places for these kinds of text, so they borrow ones that nothing else here uses.
TONES = {"muted": _ROLE.PlaceholderText, "warning": _ROLE.LinkVisited, "error": _ROLE.BrightText}


@dataclass
class _Look:
    theme: Theme = LIGHT
    presenting: bool = False


_LOOK = _Look()


def current() -> Theme:
    return _LOOK.theme


def presenting() -> bool:
    return _LOOK.presenting


def apply(choice: str = "System", large: bool = False) -> None:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    system_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    theme = DARK if choice == "Dark" or (choice != "Light" and system_dark) else LIGHT
    first = application.property("usual_size") is None
    if first:
        application.setStyle("Fusion")
        application.setProperty("usual_size", application.font().pointSizeF())
    recolour, resize = first or theme is not _LOOK.theme, large != _LOOK.presenting
    _LOOK.theme, _LOOK.presenting = theme, large
    if resize:
        font = application.font()
        font.setPointSizeF(application.property("usual_size") * (_PRESENTING if large else 1))
        application.setFont(font)
    if recolour:
        application.setPalette(_palette(theme))


def _palette(theme: Theme) -> QPalette:
    palette, role = QPalette(QColor(theme.card), QColor(theme.window)), _ROLE
    colours = {
        theme.text: (role.WindowText, role.Text, role.ButtonText, role.ToolTipText),
        theme.card: (role.Base, role.Button, role.ToolTipBase, role.HighlightedText),
        theme.window: (role.Window, role.AlternateBase),
        theme.accent: (role.Highlight, role.Link, role.Accent),
        **{getattr(theme, tone): (each,) for tone, each in TONES.items()},
    }
    for colour, roles in colours.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.muted))
    return palette
