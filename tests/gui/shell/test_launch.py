"""Tests of how the program starts, and of how it does so on Windows, imitated on any system.

On Windows, threads wait in whole milliseconds, and a windowed program has no standard output or error.
"""

import subprocess
import sys

import pytest
from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication

from gui import app
from gui.shell import faults, launch, no_console
from tests.helpers import ROOT


def test_a_thread_waits_at_least_a_whole_millisecond_on_windows(monkeypatch):
    monkeypatch.setattr(launch.gc, "freeze", lambda: None)
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        launch.share_the_interpreter(QObject())
    assert round(sys.getswitchinterval() * 1e6) // 1000 == 1


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--shot"], 2, "unrecognized"),
        (["--help"], 0, "--snapshot"),
        (["absent.toml", "--report", "x.pdf"], 2, "cannot be read"),
    ],
)
def test_a_windowed_program_shows_and_logs_what_it_cannot_print(monkeypatch, arguments, status, words):
    shown = []
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, None)
    monkeypatch.setattr(no_console, "_write_to_console", lambda text: False)
    monkeypatch.setattr(no_console, "_SHOWN_MS", 50)  # nobody closes it
    timer = QTimer(interval=1)
    timer.timeout.connect(lambda: shown.extend(box.text() for box in [QApplication.activeModalWidget()] if box))
    timer.start()
    assert app.main(arguments) == status
    timer.stop()
    assert words in shown[0]
    assert words in faults.log_file().read_text(encoding="utf-8")


def test_the_splash_is_shown_before_any_large_library_is_loaded():
    script = "import sys, gui.app, gui.shell.splash as s; print(s.show_splash().isVisible(), *sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    is_visible, *modules = done.stdout.split()
    assert is_visible == "True"
    assert not {"numpy", "scipy", "pyqtgraph", "engine"} & set(modules)
