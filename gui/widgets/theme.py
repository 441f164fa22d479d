"""Colours and type: light or dark, and the large type of presentation mode."""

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
_PRESENTING = 1.35


def current() -> Theme:
    return DARK if QApplication.palette().window().color().lightness() < 128 else LIGHT


def presenting() -> bool:
    application = QApplication.instance()
    return bool(application and application.property("presenting"))


def apply(choice: str = "System", large: bool = False) -> None:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    system_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    theme = DARK if choice == "Dark" or (choice != "Light" and system_dark) else LIGHT
    if application.property("look") == f"{theme.window} {large}":
        return
    if application.property("look") is None:
        application.setStyle("Fusion")
        application.setProperty("usual_size", application.font().pointSizeF())
    application.setProperty("look", f"{theme.window} {large}")
    application.setProperty("presenting", large)
    font = application.font()
    font.setPointSizeF(application.property("usual_size") * (_PRESENTING if large else 1))
    application.setFont(font)
    application.setPalette(_palette(theme))
    application.setStyleSheet(_style(theme, font.pointSizeF()))


def _palette(theme: Theme) -> QPalette:
    palette, role = QPalette(QColor(theme.card), QColor(theme.window)), QPalette.ColorRole
    colours = {
        theme.text: (role.WindowText, role.Text, role.ButtonText, role.ToolTipText),
        theme.card: (role.Base, role.Button, role.ToolTipBase, role.HighlightedText),
        theme.window: (role.Window, role.AlternateBase),
        theme.accent: (role.Highlight, role.Link, role.Accent),
        theme.muted: (role.PlaceholderText,),
    }
    for colour, roles in colours.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.muted))
    return palette


def _style(t: Theme, size: float) -> str:
    return f"""
    QFrame[role="card"] {{ background: {t.card}; border: 1px solid {t.border}; border-radius: 7px; }}
    QLabel[role="heading"], QToolButton[role="heading"] {{ font-weight: 600; }}
    QToolButton[role="heading"] {{ border: 1px solid transparent; padding: 0; }}
    QToolButton[role="heading"]:focus {{ border-color: {t.accent}; border-radius: 3px; }}
    QLabel[role="title"] {{ font-weight: 600; font-size: {size * 1.25:.1f}pt; }}
    QLabel[role="muted"] {{ color: {t.muted}; }}
    QLabel[role="warning"] {{ color: {t.warning}; }}
    QLabel[role="error"] {{ color: {t.error}; }}
    QLineEdit {{ background: {t.card}; border: 1px solid {t.border}; border-radius: 4px; padding: 2px 4px; }}
    QLineEdit:focus {{ border-color: {t.accent}; }}
    QLineEdit[wrong="true"] {{ border-color: {t.error}; }}
    QPushButton[role="primary"] {{ background: {t.accent}; color: {t.card}; border: 2px solid {t.accent};
        border-radius: 4px; padding: 2px 12px; font-weight: 600; }}
    QPushButton[role="primary"]:focus {{ border-color: {t.text}; }}
    QPushButton[role="primary"]:disabled {{ background: {t.border}; border-color: {t.border}; color: {t.muted}; }}
    QTabWidget::pane {{ border: none; }}
    QTabBar::tab {{ padding: 5px 9px; color: {t.muted}; border: none; border-bottom: 2px solid transparent; }}
    QTabBar::tab:selected {{ color: {t.text}; border-bottom-color: {t.accent}; }}
    QTabBar::tab:selected:focus {{ color: {t.accent}; }}
    QTableView, QTextBrowser {{ background: {t.card}; border: none; }}
    QTableView[role="headline"] {{ font-size: {size * 1.45:.1f}pt; }}
    QHeaderView {{ background: {t.card}; font-size: {size:.1f}pt; }}
    QHeaderView::section {{ background: {t.card}; color: {t.muted}; border: none;
        border-bottom: 1px solid {t.border}; padding: 2px 5px; }}
    QSplitter::handle {{ background: transparent; }}
    QStatusBar::item {{ border: none; }}
    """
