"""File > Export: computes the whole study in the background and writes it as CSV, a workbook or a PDF report.

CSV files and workbooks are written wholly on a worker. A PDF takes three stages, because only the GUI thread may draw
plots. A worker computes the report's content (a `Paper`), the GUI thread draws its pictures one at a time, and a worker
lays out the pages and writes the file.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QInputDialog, QWidget

from engine.analyses.calculator import Calculator
from engine.analysis import report_of
from engine.errors import ModelError
from engine.files.disk import write_atomically
from engine.views.exhibits import Exhibit
from gui.state.document import Document
from gui.state.jobs import Runner, Task
from gui.widgets.choosers import choose_target
from gui.widgets.parts import message

if TYPE_CHECKING:
    from engine.files.exports.paper import Paper

# The kinds of export, by their file suffix, each with its name in the menu.
KINDS = {".csv": "Distribution as CSV", ".xlsx": "Excel workbook", ".pdf": "PDF report"}


# Computes the chapter on a comparison with an older study, with its lists in full or cut to what a page needs.
ChangesChapter = Callable[[bool], Sequence[Exhibit]]


def ask_for_option(parent: QWidget, kind: str, options: Sequence[str], chosen: str) -> str | None:
    """Ask which reinsurance option an export leads with, offering the `chosen` one. Return None if the user cancels."""
    dialog = QInputDialog(parent)
    dialog.setWindowTitle(f"Export: {KINDS[kind]}")
    dialog.setLabelText("The export will lead with the net figures of this reinsurance option:")
    dialog.setComboBoxItems(options)
    dialog.setTextValue(chosen)
    dialog.setOkButtonText("Export…")
    option = dialog.textValue() if dialog.exec() else None
    dialog.deleteLater()
    return option


def _write(calculator: Calculator, path: Path, kind: str, changes: ChangesChapter | None) -> tuple[Path, Paper | None]:
    """Write a CSV file or a workbook and return (path, None). For a PDF, return (path, content) and write nothing."""
    from engine.files.exports import curves, paper, workbook  # only now, so that the window starts sooner

    if kind == ".pdf":
        return path, paper.paper_of(calculator, changes(False) if changes else ()).plotted()
    if kind == ".csv":
        curves.write_csv(report_of(calculator), path)
    else:
        workbook.write_workbook(calculator, path, changes(True) if changes else ())
    return path, None


class Exporter(QObject):
    """The window's one export in progress, from the choice of a file to its writing.

    `written` carries a message for the status bar once the file is written. The window sets `changes` to a function
    that says how to compute any comparison that the user wants in it.
    """

    written = Signal(str)

    def __init__(self, document: Document, runner: Runner, window: QWidget) -> None:
        super().__init__(window)
        self._document = document
        self._window = window
        self.changes: Callable[[], ChangesChapter | None] = lambda: None
        self._task = Task(runner, self, "Exporting")
        self._task.done.connect(self._take_outcome)
        self._task.failed.connect(self._refuse)
        self._contents_note = ""  # the words that name the option of the export in hand, and any comparison
        self._drawing: Iterator[None] | None = None
        self._timer = QTimer(self, interval=0)
        self._timer.timeout.connect(self._draw_next_picture)
        runner.stopped.connect(self._timer.stop)

    @property
    def pending(self) -> bool:
        return self._task.running or self._timer.isActive()

    def ask(self, kind: str) -> None:
        """Ask for any option and a file name, and export, unless the study is invalid or an export is still running."""
        self._document.entry_wanted.emit()
        if error := self._document.error:
            self._refuse(error)
        elif self.pending:
            self._refuse(ModelError("an earlier export is still being written. Wait for it to finish, or press Stop."))
        elif self._confirm_option(kind) and (
            path := choose_target(self._window, f"Export: {KINDS[kind]}", self._document.work.name, {KINDS[kind]: kind})
        ):
            self.export(path, kind)

    def _confirm_option(self, kind: str) -> bool:
        """If the study has several options, have the user choose the one to export. Return whether to go on."""
        document = self._document
        if len(document.options) < 2:
            return True
        option = ask_for_option(self._window, kind, document.options, document.option)
        if option is not None:
            document.choose_option(option)
        return option is not None

    def export(self, path: Path, kind: str) -> None:
        """Write the study, with its nets and layers under the option that is on screen."""
        calculator = self._document.calculator.reporting(self._document.option)
        changes = None if kind == ".csv" else self.changes()
        self._contents_note = f", under {self._document.option}" if self._document.option else ""
        if changes:
            self._contents_note += ", with the chapter on what changed"
        self._task.start(partial(_write, calculator, path, kind, changes))

    def _take_outcome(self, outcome: tuple[Path, Paper | None]) -> None:
        """Announce a file that a worker has written, or start to draw the pictures of a report."""
        path, content = outcome
        if content is None:
            self.written.emit(f"Wrote {path}{self._contents_note}")
        else:
            self._drawing = self._print(path, content)
            self._timer.start()

    def _print(self, path: Path, content: Paper) -> Iterator[None]:
        """Draw one picture each time this generator is advanced, and then have a worker write the pages.

        A timer advances it once in each turn of the event loop, so that the window goes on answering.
        """
        from gui.output import printing

        images: list[QImage] = []
        for image in printing.pictures(content):
            images.append(image)
            yield

        def write() -> tuple[Path, None]:
            write_atomically(path, printing.pdf(content, images))
            return path, None

        self._timer.stop()
        self._task.start(write)

    def _draw_next_picture(self) -> None:
        assert self._drawing is not None
        next(self._drawing, None)

    def _refuse(self, error: ModelError) -> None:
        message(self._window, "Nothing was exported", f"Nothing was exported: {error}")
