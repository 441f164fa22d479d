"""Keeps a copy of unsaved work, and offers it back after a crash.

Each window holds a lock beside its copy. A copy whose lock can be taken belongs to a program that has died.
Qt can tell that only of a program on this host. Elsewhere it is dead if the system no longer guards its lock and,
since not every shared drive passes that guard on, if it has also stopped touching its copy.
"""

from __future__ import annotations

import os
import time
import uuid
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QStandardPaths, Qt, QTimer, Signal
from PySide6.QtWidgets import QApplication, QMessageBox, QWidget

from engine.core.frozen import FrozenTable
from engine.errors import ModelError
from engine.files.disk import patiently, write_atomically
from engine.files.study_file import dumps, read_table
from engine.study import Study
from gui.state.document import Document, Work
from gui.state.jobs import Runner, Task

_DELAY = 2000  # milliseconds
_PULSE = 15_000  # between touches of the copy
_SILENCE = 4 * _PULSE  # too long for a busy window or a slow drive to explain
_SECOND_LOOK = _SILENCE + _PULSE  # by when a host that failed just before we started has been silent long enough


def data_folder() -> Path:
    return Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.AppLocalDataLocation))


def ask_to_recover(parent: QWidget, name: str) -> bool | None:
    """True to recover, False to discard, None to decide another time."""
    box = QMessageBox(
        QMessageBox.Icon.Question,
        "Recover unsaved work",
        f"Tailsum ended with unsaved changes to {name}.",
        parent=parent,
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    role = QMessageBox.ButtonRole
    recover, discard = box.addButton("Recover", role.AcceptRole), box.addButton("Discard", role.DestructiveRole)
    box.addButton("Later", role.RejectRole)
    box.exec()
    box.deleteLater()
    return True if box.clickedButton() is recover else False if box.clickedButton() is discard else None


def _keep(copy: Path, record: FrozenTable) -> None:
    write_atomically(copy, dumps(record).encode("utf-8", errors="replace"))


def _is_silent(copy: Path) -> bool:
    with suppress(OSError):
        return 1000 * (time.time() - copy.stat().st_mtime) > _SILENCE
    return False


class Recovery(QObject):
    """`warned` says that the copy cannot be written, and is empty once that is past."""

    warned = Signal(str)

    def __init__(self, document: Document, runner: Runner, window: QWidget) -> None:
        super().__init__(window)
        self._document, self._window, self._folder = document, window, data_folder() / "recovery"
        self.copy = self._folder / f"{uuid.uuid4().hex}.toml"
        self.lock = self._lock_of(self.copy)
        self._claim()
        self.task = Task(runner, self, label="")
        self._timer = QTimer(self, singleShot=True, interval=_DELAY)
        self._timer.timeout.connect(self.keep)
        self._pulse = QTimer(self, interval=_PULSE)
        self._pulse.timeout.connect(self._show_life)
        self._valid, self._warning = document.draft, ""
        self.task.done.connect(lambda _: self._warn(""))
        self.task.failed.connect(lambda error: self._warn(f"Save your work: it has no recovery copy. {error}"))
        self.task.stopped.connect(self._timer.start)
        document.status_changed.connect(self._schedule)

    def keep(self) -> None:
        work = self._document.set_aside or self._document.work
        if self.task.running:
            self._timer.start()
        elif work.modified:
            self._claim()
            self._pulse.start()
            record = {
                "name": work.name,
                "path": str(work.path or ""),
                "fingerprint": work.fingerprint,
                "valid": self._valid,
            }
            self.task.start(
                partial(
                    _keep, self.copy, FrozenTable(record | {"draft": None if work.draft is self._valid else work.draft})
                )
            )
        else:
            self._pulse.stop()
            self._remove(self.copy)
            self._warn("")

    def offer(self) -> None:
        if held := self._offer(copy for copy in self._folder.glob("*.toml") if copy != self.copy):
            QTimer.singleShot(_SECOND_LOOK, self, partial(self._offer_late, held))

    def finish(self) -> None:
        """The window is closing in good order."""
        self._timer.stop()
        self._pulse.stop()
        self._remove(self.copy)
        self.lock.unlock()

    def _offer_late(self, copies: list[Path]) -> None:
        """Never over work that has been begun, or a dialog. The next start will offer them."""
        if not (self._document.work.modified or self._document.set_aside or QApplication.activeModalWidget()):
            self._offer(copies)

    def _offer(self, copies: Iterable[Path]) -> list[Path]:
        """Returns those that still seem to be in use, unless one was recovered."""
        held = []
        for copy in copies:
            lock = self._lock_of(copy)
            if not (lock.tryLock(0) or (_is_silent(copy) and lock.removeStaleLockFile() and lock.tryLock(0))):
                held.append(copy)
                continue
            try:
                record = read_table(copy)
                study = Study(record["valid"])
            except (ModelError, KeyError):
                continue  # left where it is: it may be from a newer version
            answer = ask_to_recover(self._window, record["name"])
            if answer:
                path = Path(record["path"]) if record["path"] else None
                self._document.open(Work(record["valid"], None, path, record.get("fingerprint", "")), study)
                self._document.replace(record.get("draft", record["valid"]))
                with suppress(OSError):
                    patiently(partial(copy.replace, self.copy))
            elif answer is False:
                self._remove(copy)
            lock.unlock()
            if answer:
                return []
        return held

    def _claim(self) -> None:
        """Before each write too, since the folder may have been out of reach at the start."""
        if not self.lock.isLocked():
            with suppress(OSError):
                self._folder.mkdir(parents=True, exist_ok=True)
            self.lock.tryLock(0)

    def _show_life(self) -> None:
        """A copy that is out of date or has gone is written again."""
        with suppress(OSError):
            os.utime(self.copy)
            if not self._warning:
                return
        self.keep()

    def _warn(self, text: str) -> None:
        if text != self._warning:
            self._warning = text
            self.warned.emit(text)

    def _schedule(self) -> None:
        if self._document.set_aside is None:
            self._valid = self._document.contents.table
        if not self._timer.isActive():
            self._timer.start()

    @staticmethod
    def _lock_of(copy: Path) -> QLockFile:
        lock = QLockFile(str(copy.with_suffix(".lock")))
        lock.setStaleLockTime(0)  # age alone never frees it; a dead owner does
        return lock

    @staticmethod
    def _remove(copy: Path) -> None:
        with suppress(OSError):
            patiently(copy.unlink)
