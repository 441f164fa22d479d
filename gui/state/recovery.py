"""Keeps a copy of unsaved work, and offers it back after a crash.

Each window holds a lock beside its copy. A copy whose lock can be taken belongs to a program that has died.
"""

from __future__ import annotations

import uuid
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QStandardPaths, Qt, QTimer
from PySide6.QtWidgets import QMessageBox, QWidget

from engine.core.frozen import FrozenTable
from engine.errors import ModelError
from engine.files.disk import write_atomically
from engine.files.study_file import dumps, read_table
from engine.study import Study
from gui.state.document import Document, Work
from gui.state.jobs import Runner, Task

_DELAY = 2000  # milliseconds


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


class Recovery(QObject):
    def __init__(self, document: Document, runner: Runner, window: QWidget) -> None:
        super().__init__(window)
        self._document, self._window, self._folder = document, window, data_folder() / "recovery"
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
        self.copy = self._folder / f"{uuid.uuid4().hex}.toml"
        self.lock = self._lock_of(self.copy)
        self.lock.tryLock(0)
        self.task = Task(runner, self, label="")
        self._timer = QTimer(self, singleShot=True, interval=_DELAY)
        self._timer.timeout.connect(self.keep)
        self._valid = document.draft
        self.task.stopped.connect(self._timer.start)
        document.status_changed.connect(self._schedule)

    def keep(self) -> None:
        work = self._document.set_aside or self._document.work
        if self.task.running:
            self._timer.start()
        elif work.modified:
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
            self._remove(self.copy)

    def offer(self) -> None:
        for copy in self._folder.glob("*.toml"):
            if copy == self.copy or not (lock := self._lock_of(copy)).tryLock(0):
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
                    copy.replace(self.copy)
            elif answer is False:
                self._remove(copy)
            lock.unlock()
            if answer:
                return

    def finish(self) -> None:
        """The window is closing in good order."""
        self._timer.stop()
        self._remove(self.copy)
        self.lock.unlock()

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
            copy.unlink()
