"""Shows what the program had to say, when it was started with nowhere to print."""

from __future__ import annotations

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QMessageBox

from gui.shell.faults import log
from gui.shell.launch import application

_PARENT = -1  # the process whose console Windows is asked for
_SHOWN = 30_000  # milliseconds: long enough to read, and a scheduled job does not wait for ever


def deliver(text: str) -> None:
    """In the log, and on the console from which the program was started or else in a box that closes itself."""
    application()
    log(text)
    if not _to_console(text):
        box = QMessageBox(QMessageBox.Icon.Warning, "Tailsum", text, textFormat=Qt.TextFormat.PlainText)
        QTimer.singleShot(_SHOWN, box, box.accept)
        box.exec()


def _to_console(text: str) -> bool:
    if sys.platform == "win32" and ctypes.windll.kernel32.AttachConsole(_PARENT):
        with suppress(OSError):
            Path("CONOUT$").write_text(f"\n{text}", encoding="utf-8", errors="replace")
            return True
    return False
