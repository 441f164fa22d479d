"""Starts Qt and the window, and takes the picture for --snapshot."""

from __future__ import annotations

import gc
import sys
import traceback
from pathlib import Path
from typing import Any

from PySide6.QtCore import QCoreApplication, QObject, QTimer
from PySide6.QtWidgets import QApplication

from engine.errors import ModelError
from engine.files.study_file import load
from gui.shell.faults import Faults
from gui.shell.window import MainWindow


def switch_interval() -> float:
    """In seconds. Windows waits in whole milliseconds: less would be no wait, and every waiting thread would spin."""
    return 0.001 if sys.platform == "win32" else 0.0005


def share_the_interpreter(parent: QObject) -> None:
    """Keep workers from stalling the window, and from freeing its widgets."""
    sys.setswitchinterval(switch_interval())
    # Python's collector runs on whichever thread allocates, and would destroy widgets there.
    gc.disable()
    gc.freeze()

    def collect() -> None:
        young, middle, old = gc.get_count()
        if young > 700:
            gc.collect(2 if old > 60 else int(middle > 10))

    timer = QTimer(parent, interval=500)
    timer.timeout.connect(collect)
    timer.start()


def application() -> QCoreApplication:
    found = QApplication.instance() or QApplication(sys.argv[:1])
    found.setOrganizationName("Tailsum")
    found.setApplicationName("Tailsum")
    return found


def run_window(file: Path | None, snapshot: Path | None) -> int:
    program = application()
    window = MainWindow()
    share_the_interpreter(window)
    window.show()
    if snapshot:
        status = _snapshot(program, window, file, snapshot)
    else:
        sys.excepthook = Faults(window).handle
        QTimer.singleShot(0, window.recovery.offer)
        if file:
            QTimer.singleShot(0, lambda: window.open_path(file))
        status = program.exec()
    window.runner.shut_down()
    return status


def _snapshot(program: QCoreApplication, window: MainWindow, file: Path | None, picture: Path) -> int:
    def finish(status: int, text: str = "") -> None:
        if text:
            print(f"tailsum: {text}", file=sys.stderr)
        timer.stop()
        program.exit(status)

    def crash(*fault: Any) -> None:
        finish(1, "".join(traceback.format_exception(*fault)))

    def look() -> None:
        if not window.settled:
            return
        program.processEvents()  # lets the layouts take the last results in
        if not window.grab().save(str(picture), "PNG"):
            finish(2, f"{picture} could not be written")
        elif problem := window.document.problem or window.tabs.current.status.text():
            finish(2, str(problem))
        else:
            finish(0)

    timer = QTimer(window, interval=20)
    timer.timeout.connect(look)
    sys.excepthook = crash
    try:
        if file:
            window.files.adopt(load(file), None)
        timer.start()
        return program.exec()
    except ModelError as error:
        finish(2, str(error))
        return 2
    finally:
        window.recovery.finish()
