"""Handles unexpected exceptions: each goes to a log file and a dialog, and the window lives on."""

from __future__ import annotations

import datetime
import sys
import traceback
from contextlib import suppress
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from engine.version import __version__
from gui.state.recovery import data_folder
from gui.widgets.parts import message

_LOG_BYTES = 2**20  # a log that grows past this is renamed and a new one begun, so that two files at most are kept


def log_file() -> Path:
    return data_folder() / "tailsum.log"


def log(text: str) -> None:
    """Append text to the log, with the time and the version. A log that cannot be written is ignored."""
    with suppress(OSError):
        path = log_file()
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and path.stat().st_size > _LOG_BYTES:
            path.replace(path.with_suffix(".old.log"))
        with path.open("a", encoding="utf-8", errors="replace") as file:
            file.write(f"{datetime.datetime.now():%Y-%m-%d %H:%M:%S} Tailsum {__version__} on {sys.platform}\n{text}\n")


class Faults(QObject):
    """The window's handler of uncaught exceptions. `raised` carries a traceback to the dialog on the GUI thread."""

    raised = Signal(str)

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self._showing = False
        self.raised.connect(self._show)

    def handle(self, kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        """Log an exception and tell the user. This is meant to be `sys.excepthook`."""
        text = "".join(traceback.format_exception(kind, error, trace))
        log(text)
        self.raised.emit(text)

    def _show(self, text: str) -> None:
        if not self._showing:  # a fault in painting would otherwise open dialogs without end
            self._showing = True
            explanation = (
                "An unexpected error occurred in Tailsum. Your study is unchanged, and you can carry on working."
                f"\n\nThe details have been written to {log_file()}"
            )
            message(self._window, "Unexpected error", explanation, text).finished.connect(self._closed)

    def _closed(self) -> None:
        self._showing = False
