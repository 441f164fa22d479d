"""The window's colours and size of type: light or dark, and the large type of presentation mode.

There is no style sheet, because changing one restyles every widget, on show or not, which takes a second. Widgets
take their colours from Qt's palette, which `apply` sets, or from `current` as they paint.
"""

from __future__ import annotations

from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication


@dataclass(frozen=True)
class Theme:
    """A set of colours, each written as #rrggbb."""

    window: str  # the window's background
    card: str  # the background of the boxes that hold forms, tables and plots
    text: str
    muted: str  # for notes, headings of columns and whatever is out of date
    border: str
    accent: str  # for the selection and the main button
    warning: str
    error: str
    lines: tuple[str, ...]  # for a plot's curves, in turn

    def line(self, index: int) -> QColor:
        """Return the colour of a plot's curve. Negative indices give three greys, for curves shown for comparison."""
        if index >= 0:
            return QColor(self.lines[index % len(self.lines)])
        return QColor(self.muted).lighter(100 + 25 * ((-1 - index) % 3))


LIGHT = Theme(
    window="#f2f4f7",
    card="#ffffff",
    text="#1a2230",
    muted="#66707f",
    border="#d5dae2",
    accent="#1f62c9",
    warning="#9a5b00",
    error="#c2281d",
    lines=("#1f62c9", "#e0731c", "#14906b", "#b8399a", "#7a57d1", "#a38a00",
           "#0b9cc2", "#cc3b3b", "#5d7a1f", "#8c5a3c", "#3d4a8a", "#e268a0"),
)  # fmt: skip
DARK = Theme(
    window="#171b22",
    card="#212732",
    text="#e6eaf0",
    muted="#9aa5b5",
    border="#39424f",
    accent="#62a0ff",
    warning="#f0b24a",
    error="#ff8279",
    lines=("#62a0ff", "#ffa14f", "#3fd0a0", "#ef7fd4", "#b09aff", "#dcc845",
           "#4fd0f0", "#ff7575", "#a5cc5a", "#cf9c7c", "#8f9ce0", "#ffa3cb"),
)  # fmt: skip
CHOICES = ("System", "Light", "Dark")
_PRESENTATION_ZOOM = 1.35  # times the usual type: as large as leaves room for a lesson at 1366 by 768
_Role = QPalette.ColorRole
# The palette has no roles for these kinds of text, so they borrow ones that nothing else here uses.
TONES = {"muted": _Role.PlaceholderText, "warning": _Role.LinkVisited, "error": _Role.BrightText}


@dataclass
class _Look:
    """The appearance that is in force, for the whole application."""

    theme: Theme = LIGHT
    presenting: bool = False


_LOOK = _Look()


def current() -> Theme:
    """Return the colours that are in force."""
    return _LOOK.theme


def presenting() -> bool:
    """Return whether presentation mode, with its large type, is on."""
    return _LOOK.presenting


def apply(choice: str = "System", large: bool = False) -> None:
    """Put one of CHOICES in force, with or without large type. Only what differs from before is set again."""
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    system_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    theme = DARK if choice == "Dark" or (choice != "Light" and system_dark) else LIGHT
    first_call = application.property("usual_size") is None
    if first_call:
        application.setStyle("Fusion")
        application.setProperty("usual_size", application.font().pointSizeF())
    recolour = first_call or theme is not _LOOK.theme
    resize = large != _LOOK.presenting
    _LOOK.theme = theme
    _LOOK.presenting = large
    if resize:
        font = application.font()
        font.setPointSizeF(application.property("usual_size") * (_PRESENTATION_ZOOM if large else 1))
        application.setFont(font)
    if recolour:
        application.setPalette(_palette(theme))


def _palette(theme: Theme) -> QPalette:
    palette = QPalette(QColor(theme.card), QColor(theme.window))
    roles_by_colour = {
        theme.text: (_Role.WindowText, _Role.Text, _Role.ButtonText, _Role.ToolTipText),
        theme.card: (_Role.Base, _Role.Button, _Role.ToolTipBase, _Role.HighlightedText),
        theme.window: (_Role.Window, _Role.AlternateBase),
        theme.accent: (_Role.Highlight, _Role.Link, _Role.Accent),
        **{getattr(theme, tone): (role,) for tone, role in TONES.items()},
    }
    for colour, roles in roles_by_colour.items():
        for role in roles:
            palette.setColor(role, QColor(colour))
    for role in (_Role.WindowText, _Role.Text, _Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(theme.muted))
    return palette
