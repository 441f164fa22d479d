"""Fixtures for the tests of the window, which drive a real one on Qt's offscreen platform.

Every test has settings and a data folder of its own. It fails on a Qt warning, on an exception in a slot, if it leaves
a window open, or if the window's own thread asks for a risk's model.
"""

import gc
import sys
import threading
from pathlib import Path

import pytest
from PySide6.QtCore import QEvent, QLocale, QSettings
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QApplication

from engine.analyses.contents import Risk
from gui.pages import page
from gui.shell import faults, launch, study_files
from gui.state import recovery, results
from tests.gui.user import User
from tests.helpers import ROOT

SHORT_TYPING_PAUSE = 10  # milliseconds

if sys.platform == "win32":  # which has no font by the offscreen platform's name, so that any at all would be taken
    QFont.insertSubstitution("Sans Serif", "Segoe UI")


@pytest.fixture(scope="session", autouse=True)
def frozen_modules():
    """Exempt what has been imported from garbage collection, as the product does, so that collecting is quick."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def fresh_desktop(qapp, tmp_path, monkeypatch):
    """Give the test empty settings, a British locale and the product's threading, and check for leaked windows.

    The question about unsaved changes is always answered with Discard, unless a test says otherwise.
    """
    qapp.setOrganizationName("Tailsum tests")
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "settings"))
    QLocale.setDefault(QLocale("en_GB"))
    for module in (recovery, faults):
        monkeypatch.setattr(module, "data_folder", lambda: tmp_path / "data")
    monkeypatch.setattr(study_files, "ask_to_save", lambda *_: study_files.Button.Discard)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(launch.switch_interval())
    gc.disable()  # as in the product, so that no worker frees a widget
    yield
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    gc.enable()
    sys.setswitchinterval(interval)
    assert [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()] == []


def window_code_calling(frame):
    """Return the file and line in gui/ that a stack frame is working for, or None if it is working for a test.

    The nearest caller in either folder decides. The report's command is exempt, since it has no window to stall.
    """
    while frame:
        path = Path(frame.f_code.co_filename)
        if path.is_relative_to(ROOT / "tests") or path == ROOT / "gui" / "shell" / "batch.py":
            return None
        if path.is_relative_to(ROOT / "gui"):
            return f"{path.relative_to(ROOT).as_posix()}:{frame.f_lineno}"
        frame = frame.f_back
    return None


@pytest.fixture(autouse=True)
def model_reads_on_window_thread(monkeypatch):
    """Fail the test if the product reads a risk's compound sum on the window's thread. Yields the offending lines.

    The first read builds the sum, which can take seconds. Every read counts here, since whether a worker got there
    first is only a matter of timing.
    """
    offenders = []
    read_compound = Risk.compound.fget

    def watched_compound(risk):
        if threading.current_thread() is threading.main_thread() and (caller := window_code_calling(sys._getframe(1))):
            offenders.append(caller)
        return read_compound(risk)

    monkeypatch.setattr(Risk, "compound", property(watched_compound))
    yield offenders
    assert not offenders, "Risk.compound can take seconds, and must be read on a worker"


@pytest.fixture
def awaits_first_results():
    """Return whether `user` waits for the first example's results. A folder's tests may override this."""
    return True


@pytest.fixture
def user(request, fresh_desktop, awaits_first_results, monkeypatch):
    """Return a `User` at a new window, which has the first example open.

    Painting every passing state takes much of a test's time, and so does waiting for typing to pause. So the window
    paints only when its layout is inspected and at the end, it hardly waits, and it samples few years. The tours do all
    three as the product does.
    """
    is_tour = request.node.get_closest_marker("tour") is not None
    if not is_tour:
        request.getfixturevalue("fewer_years")
        for module in (results, page):
            monkeypatch.setattr(module, "TYPING_PAUSE", SHORT_TYPING_PAUSE)
    user = User(watching=is_tour, wait=is_tour or awaits_first_results)
    yield user
    monkeypatch.setattr(study_files, "ask_to_save", lambda *_: study_files.Button.Discard)
    user.leave()
