"""Shows what the program would have printed, when it was started with nowhere to print.

A windowed program on Windows has no standard output or error. `gui/app.py` then collects the text of `--help` or of an
error, and passes it here.
"""

from __future__ import annotations

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QMessageBox

from gui.shell.faults import log
from gui.shell.splash import application

_PARENT_PROCESS = -1  # Windows' ATTACH_PARENT_PROCESS: the console of the process that started this one
_SHOWN_MS = 30_000  # milliseconds: long enough to read, and a scheduled job does not wait for ever


def show_output(text: str) -> None:
    """Log the text, and write it to the console that started the program, or else to a box that closes itself."""
    application()
    log(text)
    if not _write_to_console(text):
        box = QMessageBox(QMessageBox.Icon.Warning, "Tailsum", text, textFormat=Qt.TextFormat.PlainText)
        QTimer.singleShot(_SHOWN_MS, box, box.accept)
        box.exec()


def _write_to_console(text: str) -> bool:
    """Write to the console of the parent process on Windows, and return whether that succeeded."""
    if sys.platform == "win32" and ctypes.windll.kernel32.AttachConsole(_PARENT_PROCESS):
        with suppress(OSError):
            Path("CONOUT$").write_text(f"\n{text}", encoding="utf-8", errors="replace")
            return True
    return False
