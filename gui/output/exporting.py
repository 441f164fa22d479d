"""File > Export: computes the whole study in the background and writes it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QWidget

from engine.analyses.calculator import Calculator
from engine.analysis import report_of
from engine.errors import ModelError
from engine.files.disk import write_atomically
from engine.views.chart import Chart
from engine.views.sheet import Sheet
from gui.state.document import Document
from gui.state.jobs import Runner, Task
from gui.widgets.choosers import choose_target
from gui.widgets.parts import message

if TYPE_CHECKING:
    from engine.files.exports.paper import Paper

KINDS = {".csv": "Distribution as CSV", ".xlsx": "Excel workbook", ".pdf": "PDF report"}


def _write(calculator: Calculator, path: Path, kind: str, shown: Sequence[Chart | Sheet]) -> tuple[Path, Paper | None]:
    """Returns what is left for the GUI thread to draw, if anything."""
    from engine.files.exports import curves, paper, workbook  # only now, so that the window starts sooner

    if kind == ".pdf":
        return path, paper.paper_of(calculator, shown).plotted()
    if kind == ".csv":
        curves.write_csv(report_of(calculator), path)
    else:
        workbook.write_workbook(calculator, path, shown)
    return path, None


class Exporter(QObject):
    written = Signal(str)

    def __init__(self, document: Document, runner: Runner, window: QWidget) -> None:
        super().__init__(window)
        self._document, self._window = document, window
        self.extras: Callable[[], Sequence[Chart | Sheet]] = tuple  # results that the study itself does not ask for
        self._task = Task(runner, self, "Exporting")
        self._task.done.connect(self._continue)
        self._task.failed.connect(self._refuse)
        self._under_option = ""  # the words that name the option of the export in hand
        self._drawing: Iterator[None] | None = None
        self._timer = QTimer(self, interval=0)
        self._timer.timeout.connect(self._draw_one)
        runner.stopped.connect(self._timer.stop)

    @property
    def pending(self) -> bool:
        return self._task.running or self._timer.isActive()

    def ask(self, kind: str) -> None:
        self._document.settling.emit()
        if error := self._document.error:
            self._refuse(error)
        elif self.pending:
            self._refuse(ModelError("the export before is still being written; wait for it, or press Stop"))
        elif path := choose_target(
            self._window, f"Export: {KINDS[kind]}", self._document.work.name, {KINDS[kind]: kind}
        ):
            self.export(path, kind)

    def export(self, path: Path, kind: str) -> None:
        """Write the study, with its nets and layers under the option that is on screen."""
        calculator = self._document.calculator.reporting(self._document.option)
        self._under_option = f", under {self._document.option}" if self._document.option else ""
        self._task.start(partial(_write, calculator, path, kind, self.extras()))

    def _continue(self, outcome: tuple[Path, Paper | None]) -> None:
        path, content = outcome
        if content is None:
            self.written.emit(f"Wrote {path}{self._under_option}")
        else:
            self._drawing = self._print(path, content)
            self._timer.start()

    def _print(self, path: Path, content: Paper) -> Iterator[None]:
        """One picture for each turn of the event loop, and then the pages on a worker."""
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

    def _draw_one(self) -> None:
        assert self._drawing is not None
        next(self._drawing, None)

    def _refuse(self, error: ModelError) -> None:
        message(self._window, "Nothing was exported", f"Nothing was exported: {error}")
