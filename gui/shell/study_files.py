"""New, Open, Save and the recent files."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEventLoop, QObject, QSettings, Qt, Signal
from PySide6.QtWidgets import QMessageBox, QWidget

from engine.editing.risks import NEW_STUDY
from engine.errors import ModelError, within
from engine.files.disk import fingerprint
from engine.files.kinds import kind_of
from engine.files.study_file import load, save
from engine.study import Study, contents
from gui.state.document import Document, Work
from gui.state.jobs import Runner, Task
from gui.widgets.choosers import ANY_OURS, choose_source, choose_target
from gui.widgets.parts import message

_RECENT = 8
Button = QMessageBox.StandardButton


def recent_files() -> list[Path]:
    stored = QSettings().value("recent", [])
    return [Path(str(name)) for name in (stored if isinstance(stored, list) else [stored]) if name]


def ask_to_save(parent: QWidget, name: str) -> QMessageBox.StandardButton:
    box = QMessageBox(
        QMessageBox.Icon.Question,
        "Unsaved changes",
        f"Save the changes to {name}?",
        Button.Save | Button.Discard | Button.Cancel,
        parent,
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.deleteLater()
    return Button(box.exec())


def ask_to_overwrite(parent: QWidget, path: Path) -> bool | None:
    """True to overwrite, False to save under another name, None to do neither."""
    what = "has been changed" if path.exists() else "has been moved or deleted"
    box = QMessageBox(QMessageBox.Icon.Warning, "The file has changed", "", Button.Cancel, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{path.name} {what} since it was opened or saved here, perhaps by another window or person.")
    other = box.addButton("Save under another name…", QMessageBox.ButtonRole.AcceptRole)
    over = box.addButton("Overwrite" if path.exists() else "Save anyway", QMessageBox.ButtonRole.DestructiveRole)
    box.setDefaultButton(other)
    box.exec()
    box.deleteLater()
    return True if box.clickedButton() is over else False if box.clickedButton() is other else None


def _read(path: Path, example: bool) -> tuple[Study | str, Path, bool, str]:
    """The study, or else what kind of file it is. The fingerprint comes first, so that no change can slip between."""
    with within(source=str(path)):
        kind = kind_of(path)
    if kind == "claims":
        from engine.files.models.reading import holds_a_table

        return "table" if holds_a_table(path) else kind, path, example, ""
    if kind != "study":
        return kind, path, example, ""
    before = fingerprint(path)
    return load(path), path, example, before


class StudyFiles(QObject):
    """`leaving` asks that any lesson be closed, because the user's own study is about to be dealt with."""

    leaving = Signal()
    opened = Signal(bool)  # whether it is an example
    claims_found = Signal(object)
    table_found = Signal(object)
    lesson_found = Signal(object)

    def __init__(self, document: Document, runner: Runner, window: QWidget) -> None:
        super().__init__(window)
        self._document, self._window = document, window
        self._opening, self._saving = Task(runner, self, "Opening"), Task(runner, self, "Saving")
        self._opening.done.connect(self._take)
        self._opening.failed.connect(partial(self._refuse, "Nothing was opened"))
        self._saving.failed.connect(partial(self._refuse, "The study was not saved"))

    def new(self) -> None:
        if self.may_leave():
            self._document.open(Work(NEW_STUDY, NEW_STUDY))
            self.opened.emit(False)

    def browse(self) -> None:
        if path := choose_source(self._window, "Open", ANY_OURS):
            self.open(path)

    def open(self, path: Path, example: bool = False) -> None:
        """An example opens as a copy, so that saving never touches the shipped file."""
        self._opening.start(partial(_read, path, example))

    def save(self) -> bool:
        return self._write(self._document.work.path) if self._document.work.path else self.save_as()

    def save_as(self) -> bool:
        if self._is_wrong():
            return False
        path = choose_target(self._window, "Save the study", self._document.work.name, {"Study": ".toml"})
        return path is not None and self._write(path)

    def may_leave(self) -> bool:
        """Whether the open study may be replaced, after asking about unsaved changes."""
        self._document.settling.emit()
        self.leaving.emit()
        if not self._document.work.modified:
            return True
        answer = ask_to_save(self._window, self._document.work.name)
        return answer == Button.Discard or (answer == Button.Save and self.save())

    def adopt(self, study: Study, path: Path | None, fingerprint: str = "", example: bool = False) -> None:
        """With no path, it is a copy."""
        table = contents(study).table
        self._document.open(Work(table, table, path, fingerprint), study)
        if path:
            self._remember(path)
        self.opened.emit(example)

    def _take(self, found: tuple[Study | str, Path, bool, str]) -> None:
        study, path, example, before = found
        if isinstance(study, str):
            {"claims": self.claims_found, "table": self.table_found, "lesson": self.lesson_found}[study].emit(path)
            return
        saved = self._document.work.fingerprint
        if self.may_leave():
            if self._document.work.fingerprint != saved and self._is_own(path):
                self.open(path)  # it was just saved over what was read
            else:
                self.adopt(study, None if example else path, before, example)

    def _is_own(self, path: Path) -> bool:
        own = self._document.work.path
        return own is not None and own.resolve() == path.resolve()

    def _is_wrong(self) -> bool:
        self._document.settling.emit()
        if error := self._document.error:
            self._refuse(
                "The study was not saved",
                ModelError(f"Correct this first, or the file could not be opened again: {error}"),
            )
        return error is not None

    def _write(self, path: Path) -> bool:
        if self._is_wrong():
            return False
        study = self._document.study
        if self._is_own(path) and self._wait_for(partial(fingerprint, path)) != self._document.work.fingerprint:
            answer = ask_to_overwrite(self._window, path)
            if not answer:
                return answer is not None and self.save_as()
        if written := self._wait_for(partial(save, study, path)):
            self._document.mark_saved(contents(study).table, path, written)
            self._remember(path)
        return bool(written)

    def _wait_for(self, work: Callable[[], str]) -> str:
        """On a worker, with the window still painting. Empty if it failed."""
        loop, found = QEventLoop(), list[str]()
        links = (
            self._saving.done.connect(lambda text: found.append(text)),
            self._saving.done.connect(loop.quit),
            self._saving.failed.connect(loop.quit),
        )
        self._saving.start(work)
        loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        for link in links:
            QObject.disconnect(link)
        return "".join(found)

    def _remember(self, path: Path) -> None:
        paths = dict.fromkeys([path.resolve(), *recent_files()])
        QSettings().setValue("recent", [str(each) for each in paths][:_RECENT])

    def _refuse(self, title: str, error: ModelError) -> None:
        message(self._window, title, f"{title}. {error}")
