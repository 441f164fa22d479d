"""Runs the main window, for the `tailsum` command.

With `--snapshot` it waits until the window has computed everything, saves a picture of it and exits. It also sets
Python's thread switching and garbage collection to suit a window that has worker threads.
"""

from __future__ import annotations

import gc
import sys
import time
import traceback
from pathlib import Path
from typing import Any

from PySide6.QtCore import QCoreApplication, QObject, QTimer
from PySide6.QtWidgets import QWidget

from engine.errors import ModelError
from engine.files.study_file import load
from gui.shell.faults import Faults
from gui.shell.splash import application
from gui.shell.window import MainWindow

_COLLECT_EVERY_MS = 500  # milliseconds between looks at whether there is garbage to collect
_YOUNG_THRESHOLD = 700  # new objects that call for a collection, as in Python's own collector
_MIDDLE_THRESHOLD = 10  # collections of the young generation before the middle one is collected, as in Python's
# Results of earlier edits hold large arrays, which only a full collection frees. That stalls the window for longest, so
# it waits for this many times as long as the last one took, and at least so many seconds.
_WAIT_PER_FULL_COLLECTION = 100
_LEAST_WAIT_SECONDS = 3.0
_SNAPSHOT_POLL_MS = 20  # milliseconds between looks at whether the window is ready for its picture


def switch_interval() -> float:
    """Return the seconds after which a thread that is waiting for the interpreter asks for it.

    It is short, so that the window gets its turn soon. Windows waits in whole milliseconds: less would be no wait at
    all there, and every waiting thread would spin.
    """
    return 0.001 if sys.platform == "win32" else 0.0005


def share_the_interpreter(parent: QObject) -> None:
    """Keep workers from stalling the window, and collect garbage only on the GUI thread, by a timer of `parent`."""
    sys.setswitchinterval(switch_interval())
    # Python's collector runs on whichever thread allocates, and would destroy widgets there.
    gc.disable()
    gc.freeze()

    next_full_collection = 0.0

    def collect() -> None:
        nonlocal next_full_collection
        young, middle, _ = gc.get_count()
        if young <= _YOUNG_THRESHOLD:
            return
        start = time.monotonic()
        if start < next_full_collection:
            gc.collect(1 if middle > _MIDDLE_THRESHOLD else 0)
            return
        gc.collect(2)
        end = time.monotonic()
        next_full_collection = end + max(_WAIT_PER_FULL_COLLECTION * (end - start), _LEAST_WAIT_SECONDS)

    timer = QTimer(parent, interval=_COLLECT_EVERY_MS)
    timer.timeout.connect(collect)
    timer.start()


def run_window(file: Path | None, snapshot: Path | None, splash: QWidget) -> int:
    """Show the window in place of the splash, with any file opened in it, and return the exit status."""
    program = application()
    window = MainWindow()
    share_the_interpreter(window)
    if not (file or snapshot):
        window.welcome.offer_unless_dismissed()
    window.show()
    splash.close()
    if snapshot:
        status = _snapshot(program, window, file, snapshot)
    else:
        sys.excepthook = Faults(window).handle
        window.tabs.prepare_pages_soon()
        QTimer.singleShot(0, window.recovery.offer)
        if file:
            QTimer.singleShot(0, lambda: window.open_path(file))
        status = program.exec()
    window.runner.shut_down()
    return status


def _snapshot(program: QCoreApplication, window: MainWindow, file: Path | None, picture: Path) -> int:
    """Open the study, wait for its results, save a picture of the window, and return the exit status.

    That is 0 for success, 2 for a fault in the study or a picture that cannot be written, and 1 for a crash.
    """

    def finish(status: int, text: str = "") -> None:
        if text:
            print(f"tailsum: {text}", file=sys.stderr)
        timer.stop()
        program.exit(status)

    def crash(*fault: Any) -> None:
        finish(1, "".join(traceback.format_exception(*fault)))

    def save_if_settled() -> None:
        if not window.settled:
            return
        program.processEvents()  # lets the layouts take the last results in
        if not window.grab().save(str(picture), "PNG"):
            finish(2, f"the picture could not be written to {picture}")
        elif problem := window.document.problem or window.tabs.current.status.text():
            finish(2, str(problem))
        else:
            finish(0)

    timer = QTimer(window, interval=_SNAPSHOT_POLL_MS)
    timer.timeout.connect(save_if_settled)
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
