"""The strip at the foot of the window that offers a newcomer the ways to start, and then says what to do next.

It stands below the page, so that the example above it stays live, and no field moves when it goes.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QRect, QSettings, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QAbstractButton, QCheckBox, QSizePolicy, QWidget

from engine.core.levels import SOLVENCY
from engine.editing.risks import NEW_STUDY
from gui.widgets import theme
from gui.widgets.parts import IconButton, Text, column, holder, outline, paint_icon, row
from gui.widgets.parts.text import weighted_font
from gui.widgets.shortening import without_end

_DISMISSED = "ways_to_start_dismissed"  # the key of the setting
_PADDING = 8  # pixels inside a button, and between its icon and its words
_TINT = 30  # out of 255, of the accent colour behind the strip

# The study from which a model is typed. It differs from the first example, so that the user sees a fresh start.
NEW_MODEL = NEW_STUDY.edited(
    ("risk",),
    [
        {
            "name": "New risk",
            "frequency": {"family": "poisson", "mean": 10},
            "severity": {"family": "lognormal", "mean": 50e3, "sd": 100e3},
        }
    ],
)
# The study from which a company is built. It has one line, so that lines that are pasted take its place.
NEW_COMPANY = NEW_STUDY.edited(("report", "levels"), [SOLVENCY]).edited(
    ("risk",),
    [
        {
            "name": "First line",
            "premium": 50e6,
            "expenses": 0.25,
            "loss_ratio": {"family": "lognormal", "mean": 0.6, "sd": 0.06},
            "frequency": {"family": "poisson", "mean": 3},
            "severity": {"family": "lognormal", "mean": 1.5e6, "sd": 2e6},
        }
    ],
)


class _Way(NamedTuple):
    """A way to start. `next_step` is shown once it has been taken, unless it is empty.

    The step goes when the user turns to another page, unless that is one of the `later_pages` which it sends them to.
    """

    title: str
    description: str
    next_step: str
    later_pages: tuple[str, ...] = ()


# The ways, by the names of their icons.
WAYS = {
    "model": _Way(
        "Type a model",
        "Enter a frequency and a severity",
        "Next: on the left, choose a frequency and a severity, and enter their parameters. The figures follow as you "
        "type. To add layers, go to Reinsurance.",
    ),
    "claims": _Way(
        "Open claims",
        "Fit a model to a file of claims",
        'Next: once a claims file is open, follow the numbered steps, choose a fit, and press "Use this model".',
    ),
    "company": _Way(
        "Build a company",
        "From lines of business to capital",
        "Next: type over this sample line and add the others, or paste your lines from a spreadsheet. Then set the "
        "Dependence, add any Reinsurance, and read the capital under Result.",
        ("Portfolio", "Reinsurance"),
    ),
    "lesson": _Way("Take a lesson", "Learn by trying, step by step", ""),
}


class _WayButton(QAbstractButton):
    """A wide button with an icon, and a way's title over its description."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name
        self.setText(WAYS[name].title)
        self.setAccessibleDescription(WAYS[name].description)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def sizeHint(self) -> QSize:
        side = 2 * (self.fontMetrics().height() + _PADDING)
        return QSize(side + self.fontMetrics().horizontalAdvance(self.text()), side)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.current()
        side = self.height() - 2 * _PADDING
        words = self.rect().adjusted(side + 2 * _PADDING, _PADDING, -_PADDING // 2, -_PADDING)
        description = without_end(self.fontMetrics(), WAYS[self._name].description, words.width())
        with QPainter(self) as painter:
            edge = colours.accent if self.underMouse() or self.hasFocus() else colours.border
            outline(painter, self, edge, colours.window if self.isDown() else colours.card, radius=5)
            paint_icon(painter, self._name, QRect(_PADDING, _PADDING, side, side))
            painter.setPen(QColor(colours.muted))
            painter.drawText(words, Qt.AlignmentFlag.AlignBottom, description)
            painter.setPen(QColor(colours.text))
            painter.setFont(weighted_font(True))
            painter.drawText(words, Qt.AlignmentFlag.AlignTop, self.text())


class Welcome(QWidget):
    """The strip, which shows either the `buttons` of the ways or the `next_step` of the way that was taken.

    `commands` has a function for each of the WAYS, which returns whether the user went ahead. The tick box `dismissed`
    keeps the strip from opening with the program.
    """

    def __init__(self, commands: Mapping[str, Callable[[], bool]]) -> None:
        super().__init__()
        self._commands = commands
        self._later_pages: tuple[str, ...] = ()
        self.buttons = {name: _WayButton(name) for name in WAYS}
        for name, button in self.buttons.items():
            button.clicked.connect(partial(self._take, name))
        self.dismissed = QCheckBox("Don't show\nthis again")
        self.dismissed.setToolTip("You can bring these choices back with Help > Ways to start.")
        self.dismissed.setChecked(QSettings().value(_DISMISSED) in (True, "true"))
        self.dismissed.toggled.connect(lambda ticked: QSettings().setValue(_DISMISSED, ticked))
        question = Text("Where would you\nlike to start?", "heading", wrap=False)
        self._ways = holder(row(question, *((button, 1) for button in self.buttons.values()), self.dismissed))
        self.next_step = Text()
        layout = row((column(self._ways, self.next_step), 1), IconButton("close", "Close", self.hide))
        layout.setContentsMargins(10, 4, 4, 4)
        self.setLayout(layout)
        self.hide()

    def offer(self) -> None:
        """Show the ways to start."""
        self.next_step.say("")
        self._later_pages = ()
        self._ways.show()
        self.show()

    def offer_unless_dismissed(self) -> None:
        if not self.dismissed.isChecked():
            self.offer()

    def follow_page(self, page: str) -> None:
        """Give the room back when the user turns to a page, unless the next step goes on there."""
        if page not in self._later_pages:
            self.hide()

    def paintEvent(self, event: QPaintEvent) -> None:
        tint = QColor(theme.current().accent)
        tint.setAlpha(_TINT)
        with QPainter(self) as painter:
            outline(painter, self, theme.current().accent, tint.name(QColor.NameFormat.HexArgb), radius=7)

    def _take(self, name: str) -> None:
        if self._commands[name]():
            self._ways.hide()
            self._later_pages = WAYS[name].later_pages
            self.next_step.say(WAYS[name].next_step)
            self.setVisible(bool(WAYS[name].next_step))
