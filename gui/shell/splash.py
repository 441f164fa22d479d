"""Starts Qt, and shows a small card while the rest of the program loads.

NumPy, SciPy, pyqtgraph and the engine take a second or two to import, so this module must import none of them.
"""

from __future__ import annotations

import builtins
import sys
import time

from PySide6.QtCore import QCoreApplication, QSettings, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QApplication, QWidget

from gui.widgets import theme
from resources import FOLDER

_WIDTH = 400  # pixels
_HEIGHT = 140  # pixels
_MARGIN = 30  # pixels around the icon, which fills the rest of the height
_NAME_ZOOM = 2.2  # the size of the program's name, relative to the usual type
_LONGEST_WAIT = 0.3  # seconds for the system to show the card, after which loading goes on regardless
_POLL = 0.002  # seconds between looks at whether it has


def application() -> QCoreApplication:
    """Return the Qt application, which is started if it is not yet running."""
    program = QApplication.instance() or QApplication(sys.argv[:1])
    program.setOrganizationName("Tailsum")
    program.setApplicationName("Tailsum")
    return program


class Splash(QWidget):
    """The card with the program's icon and name, in the colours that the user last chose."""

    def __init__(self) -> None:
        super().__init__(None, Qt.WindowType.SplashScreen)
        self._is_painted = False
        self.setFixedSize(_WIDTH, _HEIGHT)
        self.move(self.screen().availableGeometry().center() - self.rect().center())

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.current()
        words = self.rect().adjusted(_HEIGHT, _MARGIN, 0, -_MARGIN)
        icon = QPixmap(str(FOLDER / "icons" / "tailsum.png"))
        with QPainter(self) as painter:
            painter.setPen(QColor(colours.border))
            painter.setBrush(QColor(colours.card))
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
            side = round((_HEIGHT - 2 * _MARGIN) * self.devicePixelRatioF())
            icon = icon.scaledToHeight(side, Qt.TransformationMode.SmoothTransformation)
            icon.setDevicePixelRatio(self.devicePixelRatioF())
            painter.drawPixmap(_MARGIN, _MARGIN, icon)
            painter.setPen(QColor(colours.muted))
            painter.drawText(words, Qt.AlignmentFlag.AlignBottom, "Aggregate loss distributions\nStarting…")
            font = self.font()
            font.setPointSizeF(font.pointSizeF() * _NAME_ZOOM)
            painter.setFont(font)
            painter.setPen(QColor(colours.text))
            painter.drawText(words, Qt.AlignmentFlag.AlignTop, "Tailsum")
        self._is_painted = True

    def show_now(self) -> None:
        """Show the card, and wait until it is painted, since no events are handled while the program loads."""
        self.show()
        deadline = time.monotonic() + _LONGEST_WAIT
        while not self._is_painted and time.monotonic() < deadline:
            QApplication.processEvents()
            time.sleep(_POLL)
        QApplication.processEvents()


def show_splash() -> Splash:
    """Start Qt, and return the card once it is on the screen."""
    application()
    # PySide reads the source of every module that is imported after it, to look for options that Tailsum does not use.
    # That is a tenth of the time to start, so Python's own way of importing is put back.
    builtins.__import__ = getattr(builtins, "__orig_import__", builtins.__import__)
    theme.apply(str(QSettings().value("colours", "System")))
    splash = Splash()
    splash.show_now()
    return splash
