"""Keeps a copy of unsaved work on disk, and offers it back after a crash.

Each window writes its own recovery copy, and holds a lock file beside it. A copy whose lock can be taken belongs to a
program that has died. Qt can tell that only of a program on the same host, but the folder may be on a shared drive. So
a living window also touches its copy regularly, as a heartbeat. A copy from another host counts as abandoned if the
system no longer guards its lock and, since not every shared drive passes that guard on, its heartbeat has stopped too.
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

from engine.analyses.migration import migrated
from engine.core.frozen import FrozenTable
from engine.errors import ModelError
from engine.files.disk import retry_while_locked, write_atomically
from engine.files.study_file import pieces_of_toml, read_table
from engine.study import Study, contents
from gui.state.document import Document, Work
from gui.state.jobs import Runner, Task

_WRITE_DELAY_MS = 2000  # milliseconds from an edit to the writing of the copy, so that a run of edits is written once
_HEARTBEAT_MS = 15_000  # milliseconds between touches of the copy
# A gap in the heartbeat that is too long for a busy window or a slow drive to explain.
_ABANDONED_AFTER_MS = 4 * _HEARTBEAT_MS
# The wait before a second look, by when the copy of a host that failed just before we started counts as abandoned.
_SECOND_OFFER_MS = _ABANDONED_AFTER_MS + _HEARTBEAT_MS


def data_folder() -> Path:
    """Return the user's folder for this program's recovery copies and log."""
    return Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.AppLocalDataLocation))


def ask_to_recover(parent: QWidget, name: str) -> bool | None:
    """Ask about a recovery copy. Return True to recover it, False to discard it, or None to decide another time."""
    box = QMessageBox(
        QMessageBox.Icon.Question,
        "Recover unsaved work",
        f"Tailsum closed unexpectedly while {name} had unsaved changes. Do you want to recover them?",
        parent=parent,
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    role = QMessageBox.ButtonRole
    recover = box.addButton("Recover", role.AcceptRole)
    discard = box.addButton("Discard", role.DestructiveRole)
    box.addButton("Later", role.RejectRole)
    box.exec()
    box.deleteLater()
    if box.clickedButton() is recover:
        return True
    return False if box.clickedButton() is discard else None


def _write_copy(copy: Path, record: FrozenTable) -> None:
    write_atomically(copy, (piece.encode("utf-8", errors="replace") for piece in pieces_of_toml(record)))


def _heartbeat_has_stopped(copy: Path) -> bool:
    with suppress(OSError):
        return 1000 * (time.time() - copy.stat().st_mtime) > _ABANDONED_AFTER_MS
    return False


class Recovery(QObject):
    """The keeper of one window's recovery copy, which also offers back the copies that dead windows left.

    `copy` is the path of this window's copy, and `lock` its lock. `warned` carries a warning that the copy cannot be
    written, and an empty text once it can be again.
    """

    warned = Signal(str)

    def __init__(self, document: Document, runner: Runner, window: QWidget) -> None:
        super().__init__(window)
        self._document = document
        self._window = window
        self._folder = data_folder() / "recovery"
        self.copy = self._folder / f"{uuid.uuid4().hex}.toml"
        self.lock = self._lock_of(self.copy)
        self._take_own_lock()
        self.task = Task(runner, self, label="")
        self._timer = QTimer(self, singleShot=True, interval=_WRITE_DELAY_MS)
        self._timer.timeout.connect(self.keep)
        self._heartbeat = QTimer(self, interval=_HEARTBEAT_MS)
        self._heartbeat.timeout.connect(self._beat)
        self._last_valid = document.draft
        self._warning = ""
        self.task.done.connect(lambda _: self._warn(""))
        self.task.failed.connect(
            lambda error: self._warn(f"Save your work soon: there is no recovery copy in case of a crash. {error}")
        )
        self.task.stopped.connect(self._timer.start)
        document.status_changed.connect(self._schedule)

    def keep(self) -> None:
        """Write the copy on a worker if there is unsaved work, and otherwise remove it."""
        work = self._document.set_aside or self._document.work  # the user's own, even during a lesson
        if self.task.running:
            self._timer.start()
        elif work.modified:
            self._take_own_lock()
            self._heartbeat.start()
            record = {
                "name": work.name,
                "path": str(work.path or ""),
                "fingerprint": work.fingerprint,
                "valid": self._last_valid,
                "draft": None
                if work.draft is self._last_valid
                else work.draft,  # what was typed since, if it is invalid
            }
            self.task.start(partial(_write_copy, self.copy, FrozenTable(record)))
        else:
            self._heartbeat.stop()
            self._remove(self.copy)
            self._warn("")

    def offer(self) -> None:
        """Offer the user any abandoned copies, and plan a second look at those that seem to be in use."""
        if in_use := self._offer(copy for copy in self._folder.glob("*.toml") if copy != self.copy):
            QTimer.singleShot(_SECOND_OFFER_MS, self, partial(self._offer_late, in_use))

    def finish(self) -> None:
        """Remove the copy and its lock, because the window is closing in good order."""
        self._timer.stop()
        self._heartbeat.stop()
        self._remove(self.copy)
        self.lock.unlock()

    def _offer_late(self, copies: list[Path]) -> None:
        """Offer these copies, unless that would interrupt new work or a dialog. The next start will then offer them."""
        if not (self._document.work.modified or self._document.set_aside or QApplication.activeModalWidget()):
            self._offer(copies)

    def _offer(self, copies: Iterable[Path]) -> list[Path]:
        """Ask about each abandoned copy. Return the copies that seem to be in use, or none once one is recovered."""
        in_use = []
        for copy in copies:
            lock = self._lock_of(copy)
            abandoned = lock.tryLock(0)
            if not abandoned and _heartbeat_has_stopped(copy):
                abandoned = lock.removeStaleLockFile() and lock.tryLock(0)
            if not abandoned:
                in_use.append(copy)
                continue
            try:
                record = read_table(copy)
                study = Study(record["valid"])
            except (ModelError, KeyError):
                continue  # left where it is: it may be from a newer version
            answer = ask_to_recover(self._window, record["name"])
            if answer:
                self._recover(copy, record, study)
            elif answer is False:
                self._remove(copy)
            lock.unlock()
            if answer:
                return []
        return in_use

    def _recover(self, copy: Path, record: FrozenTable, study: Study) -> None:
        """Open the work that a copy records, and make that copy this window's own."""
        path = Path(record["path"]) if record["path"] else None
        self._document.open(Work(contents(study).table, None, path, record.get("fingerprint", "")), study)
        self._document.replace(migrated(record.get("draft", record["valid"])))
        with suppress(OSError):
            retry_while_locked(partial(copy.replace, self.copy))

    def _take_own_lock(self) -> None:
        """Lock this window's copy. It is tried before each write too, since the folder may have been out of reach."""
        if not self.lock.isLocked():
            with suppress(OSError):
                self._folder.mkdir(parents=True, exist_ok=True)
            self.lock.tryLock(0)

    def _beat(self) -> None:
        """Touch the copy to show that this window is alive. If the copy has gone or is out of date, write it again."""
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
        """Note the last valid state of the user's study, and plan to write the copy soon."""
        if self._document.set_aside is None:
            self._last_valid = self._document.contents.table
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
            retry_while_locked(copy.unlink)
