"""New, Open, Save and the recent files."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from PySide6.QtCore import QEventLoop, QObject, QSettings, Qt, Signal
from PySide6.QtWidgets import QMessageBox, QWidget

from engine.editing.risks import NEW_STUDY
from engine.errors import ModelError
from engine.files.study_file import load, save
from engine.study import Study, contents
from gui.state.document import Document, Work
from gui.state.jobs import Runner, Task
from gui.widgets.choosers import choose_source, choose_target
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


class StudyFiles(QObject):
    """`leaving` asks that any lesson be closed, because the user's own study is about to be dealt with."""

    leaving = Signal()
    opened = Signal()

    def __init__(self, document: Document, runner: Runner, window: QWidget) -> None:
        super().__init__(window)
        self._document, self._window = document, window
        self._opening, self._saving = Task(runner, self, "Opening"), Task(runner, self, "Saving")
        self._opening.done.connect(self._take)
        self._opening.failed.connect(partial(self._refuse, "The study was not opened"))
        self._saving.failed.connect(partial(self._refuse, "The study was not saved"))

    def new(self) -> None:
        if self.may_leave():
            self._document.open(Work(NEW_STUDY, NEW_STUDY))

    def browse(self) -> None:
        if path := choose_source(self._window, "Open a study", "Studies (*.toml)"):
            self.open(path)

    def open(self, path: Path, example: bool = False) -> None:
        """An example opens as a copy, so that saving never touches the shipped file."""
        self._opening.start(lambda: (load(path), path, example))

    def save(self) -> bool:
        return self._write(self._document.work.path) if self._document.work.path else self.save_as()

    def save_as(self) -> bool:
        if self._is_wrong():
            return False
        path = choose_target(self._window, "Save the study", self._document.work.name, {"Study": ".toml"})
        return path is not None and self._write(path)

    def may_leave(self) -> bool:
        """Whether the open study may be replaced, after asking about unsaved changes."""
        self.leaving.emit()
        if not self._document.work.modified:
            return True
        answer = ask_to_save(self._window, self._document.work.name)
        return answer == Button.Discard or (answer == Button.Save and self.save())

    def adopt(self, study: Study, path: Path, example: bool) -> None:
        table = contents(study).table
        self._document.open(
            Work(table, table, None if example else path, (contents(study).title if example else "") or path.stem),
            study,
        )
        if not example:
            self._remember(path)
        self.opened.emit()

    def _take(self, found: tuple[Study, Path, bool]) -> None:
        if self.may_leave():
            self.adopt(*found)

    def _is_wrong(self) -> bool:
        if error := self._document.error:
            self._refuse(
                "The study was not saved",
                ModelError(f"Correct this first, or the file could not be opened again: {error}"),
            )
        return error is not None

    def _write(self, path: Path) -> bool:
        """Writes on a worker and waits, with the window still painting."""
        if self._is_wrong():
            return False
        study, loop = self._document.study, QEventLoop()
        self._saving.done.connect(succeed := lambda: loop.exit(0))
        self._saving.failed.connect(fail := lambda: loop.exit(1))
        self._saving.start(partial(save, study, path))
        saved = loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents) == 0
        self._saving.done.disconnect(succeed)
        self._saving.failed.disconnect(fail)
        if saved:
            self._document.mark_saved(contents(study).table, path)
            self._remember(path)
        return saved

    def _remember(self, path: Path) -> None:
        paths = dict.fromkeys([path.resolve(), *recent_files()])
        QSettings().setValue("recent", [str(each) for each in paths][:_RECENT])

    def _refuse(self, title: str, error: ModelError) -> None:
        message(self._window, title, f"{title}. {error}")
