"""The File menu's New, Open and Save commands, and the list of recent files.

Files are read and written on a worker. Open goes by what a file holds: a study replaces the open one, and claims, a
model's table or a lesson are passed on by a signal. A file's *fingerprint* is a checksum, taken when it is read or
written, by which Save notices that something else has changed the file since.

The reinsurance option on show is remembered for each file in the user's settings, so that choosing one is no edit.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from PySide6.QtCore import QEventLoop, QObject, QSettings, Qt, Signal
from PySide6.QtWidgets import QMessageBox, QWidget

from engine.analyses.migration import migrated
from engine.core.frozen import FrozenTable
from engine.editing.risks import NEW_STUDY
from engine.editing.unfinished_years import stand_in
from engine.errors import ModelError, within
from engine.files.disk import fingerprint
from engine.files.kinds import kind_of
from engine.files.study_file import SavedFile, StudySource, load_with_source, read_source, save_table
from engine.study import Study, contents
from gui.state.document import Document, Work
from gui.state.jobs import Runner, Task
from gui.widgets.choosers import ALL_SUPPORTED_FILES, choose_source, choose_target
from gui.widgets.parts import message

_MOST_RECENT_FILES = 8  # entries in the Open recent menu
_CHOSEN_OPTIONS = "chosen options"  # the setting that has each file's path followed by its option, the latest first
_MOST_CHOSEN_OPTIONS = 200  # files, which is years of work and still quick to read
Button = QMessageBox.StandardButton
Outcome = TypeVar("Outcome")


def recent_files() -> list[Path]:
    stored = QSettings().value("recent", [])
    return [Path(str(name)) for name in (stored if isinstance(stored, list) else [stored]) if name]


def _chosen_options() -> dict[str, str]:
    """Return the reinsurance option that was last on show in each study file, by the file's path."""
    stored = QSettings().value(_CHOSEN_OPTIONS, [])
    texts = [str(text) for text in stored] if isinstance(stored, list) else []
    return dict(zip(texts[::2], texts[1::2], strict=False))


def ask_to_save(parent: QWidget, name: str) -> QMessageBox.StandardButton:
    """Ask about unsaved changes, and return the button that was pressed: Save, Discard or Cancel."""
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
    """Ask about a file that has changed on disk.

    Return True to overwrite it, False to save under another name, or None to do neither.
    """
    what = "has been changed" if path.exists() else "has been moved or deleted"
    box = QMessageBox(QMessageBox.Icon.Warning, "The file has changed", "", Button.Cancel, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{path.name} {what} since it was opened or saved here, perhaps by another window or person.")
    save_as = box.addButton("Save under another name…", QMessageBox.ButtonRole.AcceptRole)
    overwrite = box.addButton("Overwrite" if path.exists() else "Save anyway", QMessageBox.ButtonRole.DestructiveRole)
    box.setDefaultButton(save_as)
    box.exec()
    box.deleteLater()
    if box.clickedButton() is overwrite:
        return True
    return False if box.clickedButton() is save_as else None


class _OpenedFile(NamedTuple):
    """What a worker found in a file. `kind` is "study", "claims", "table" or "lesson", and only a study is loaded.

    If it is `unfinished`, its source lacks some years' figures, and the `study` is only a stand-in.
    """

    path: Path
    kind: str
    study: Study | None = None
    fingerprint: str = ""
    example: bool = False
    source: StudySource | None = None
    unfinished: bool = False


def _read(path: Path, example: bool) -> _OpenedFile:
    """Find what kind of file this is, and load it if it is a study."""
    with within(source=str(path)):
        kind = kind_of(path)
    if kind == "claims":
        from engine.files.models.reading import holds_a_table

        return _OpenedFile(path, "table" if holds_a_table(path) else kind)
    if kind != "study":
        return _OpenedFile(path, kind)
    checksum = fingerprint(path)  # taken first, so that a change while the file is being loaded will be noticed
    try:
        study, source = load_with_source(path)
    except ModelError:
        with suppress(ModelError):
            source = read_source(path)
            if filled := stand_in(migrated(source.table)):
                return _OpenedFile(path, kind, filled, checksum, example, source, unfinished=True)
        raise
    return _OpenedFile(path, kind, study, checksum, example, source)


def _save(table: FrozenTable, path: Path, work: Work, edits: Sequence[FrozenTable]) -> SavedFile:
    """Save with the comments of the work's file. Work that was recovered after a crash must read that file first."""
    source = work.source
    if source is None and work.path:
        with suppress(ModelError):  # the file has gone or is no longer TOML, so it has no comments to keep
            source = read_source(work.path)
    return save_table(table, path, source, edits if work.source else ())


class StudyFiles(QObject):
    """The commands that open and save the window's study, with the questions that they put to the user.

    The three `_found` signals carry the path of an opened file that turned out not to be a study.
    """

    leaving = Signal()  # any lesson must close, because the user's own study is about to be saved or replaced
    opened = Signal(bool)  # a study has been opened; true if it is an example
    claims_found = Signal(object)
    table_found = Signal(object)
    lesson_found = Signal(object)

    def __init__(self, document: Document, runner: Runner, window: QWidget) -> None:
        super().__init__(window)
        self._document = document
        self._window = window
        self._remembered: tuple[Path, str] | None = None  # the file and its option, as last put in the settings
        self._opening = Task(runner, self, "Opening")
        self._saving = Task(runner, self, "Saving")
        self._opening.done.connect(self._take)
        self._opening.failed.connect(partial(self._refuse, "Nothing was opened"))
        self._saving.failed.connect(partial(self._refuse, "The study was not saved"))
        document.problem_changed.connect(self._remember_option)
        document.status_changed.connect(self._remember_option)

    def new(self) -> None:
        if self.may_leave():
            self._document.open(Work(NEW_STUDY, NEW_STUDY))
            self.opened.emit(False)

    def browse(self) -> None:
        if path := choose_source(self._window, "Open", ALL_SUPPORTED_FILES):
            self.open(path)

    def open(self, path: Path, example: bool = False) -> None:
        """Read a file on a worker and open it. An example opens as a copy, so that saving never touches its file."""
        self._opening.start(partial(_read, path, example))

    def save(self) -> bool:
        """Save the study, asking for a name if it has none. Return whether it was saved."""
        return self._write(self._document.work.path) if self._document.work.path else self.save_as()

    def save_as(self) -> bool:
        if self._refuse_if_invalid():
            return False
        path = choose_target(self._window, "Save the study", self._document.work.name, {"Study": ".toml"})
        return path is not None and self._write(path)

    def may_leave(self) -> bool:
        """Ask about any unsaved changes, and return whether the open study may be replaced or closed."""
        self._document.entry_wanted.emit()
        self.leaving.emit()
        if not self._document.work.modified:
            return True
        answer = ask_to_save(self._window, self._document.work.name)
        return answer == Button.Discard or (answer == Button.Save and self.save())

    def adopt(
        self,
        study: Study,
        path: Path | None,
        fingerprint: str = "",
        example: bool = False,
        source: StudySource | None = None,
    ) -> None:
        """Make this the open study, with no question. With no path it is a copy, which belongs to no file."""
        table = contents(study).table
        option = _chosen_options().get(str(path.resolve()), "") if path else ""
        self._document.open(Work(table, table, path, fingerprint, option=option, source=source), study)
        if path:
            self._remember(path)
        self.opened.emit(example)

    def _take(self, file: _OpenedFile) -> None:
        """Open the study that a worker has read, if the user lets the present one go. Pass any other file on."""
        if file.study is None:
            signals = {"claims": self.claims_found, "table": self.table_found, "lesson": self.lesson_found}
            signals[file.kind].emit(file.path)
            return
        fingerprint_before = self._document.work.fingerprint
        if not self.may_leave():
            return
        if self._document.work.fingerprint != fingerprint_before and self._is_open_file(file.path):
            self.open(file.path)  # the user has just saved over what was read
        else:
            self.adopt(file.study, None if file.example else file.path, file.fingerprint, file.example, file.source)
            if file.unfinished and file.source:
                self._resume(migrated(file.source.table))

    def _resume(self, draft: FrozenTable) -> None:
        """Put an unfinished draft, as it was saved, in the place of its stand-in, to which no undo may lead."""
        work = self._document.work
        work.saved = draft
        self._document.replace(draft)
        work.undo.clear()
        self._document.status_changed.emit()

    def _is_open_file(self, path: Path) -> bool:
        open_path = self._document.work.path
        return open_path is not None and open_path.resolve() == path.resolve()

    def _refuse_if_invalid(self) -> bool:
        """Tell the user if the study has an error that forbids saving it, and return whether it has."""
        self._document.entry_wanted.emit()
        error = self._document.error
        if error and stand_in(self._document.draft):  # only some years' figures are missing, which may be given later
            return False
        if error:
            self._refuse(
                "The study was not saved",
                ModelError(f"Correct this entry first, and then save again: {error}"),
            )
        return error is not None

    def _write(self, path: Path) -> bool:
        """Save to a path, asking first if the open file has changed on disk. Return whether the study was saved."""
        if self._refuse_if_invalid():
            return False
        table = self._document.draft if self._document.error else contents(self._document.study).table
        if self._is_open_file(path) and self._wait_for(partial(fingerprint, path)) != self._document.work.fingerprint:
            answer = ask_to_overwrite(self._window, path)
            if not answer:
                return answer is not None and self.save_as()
        work = self._document.work
        written = self._wait_for(partial(_save, table, path, work, [step.draft for step in work.undo]))
        if written:
            self._document.mark_saved(table, path, written.fingerprint)
            self._remember(path)
            if written.warning:
                message(self._window, "The study was saved", f"The study was saved. {written.warning}")
        return written is not None

    def _wait_for(self, work: Callable[[], Outcome]) -> Outcome | None:
        """Return what `work` gives on a worker, or None if it fails. Meanwhile the window paints but takes no input."""
        loop = QEventLoop()
        results: list[Outcome] = []
        links = (
            self._saving.done.connect(lambda result: results.append(result)),
            self._saving.done.connect(loop.quit),
            self._saving.failed.connect(loop.quit),
        )
        self._saving.start(work)
        loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        for link in links:
            QObject.disconnect(link)
        return results[0] if results else None

    def _remember(self, path: Path) -> None:
        """Put a path at the top of the recent files."""
        paths = dict.fromkeys([path.resolve(), *recent_files()])
        QSettings().setValue("recent", [str(recent) for recent in paths][:_MOST_RECENT_FILES])

    def _remember_option(self) -> None:
        """Note which option is on show, so that the study's file opens with it again."""
        path, option = self._document.work.path, self._document.option
        if not (path and option) or (path, option) == self._remembered:
            return
        self._remembered = path, option
        name = str(path.resolve())
        choices = [(name, option), *(choice for choice in _chosen_options().items() if choice[0] != name)]
        QSettings().setValue(_CHOSEN_OPTIONS, [text for choice in choices[:_MOST_CHOSEN_OPTIONS] for text in choice])

    def _refuse(self, title: str, error: ModelError) -> None:
        message(self._window, title, f"{title}. {error}")
