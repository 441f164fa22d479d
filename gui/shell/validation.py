"""The dialog of Help > Validate this installation.

It has a worker recompute tables from published papers on this machine, and lists each figure beside the published one,
with whether they agree.
"""

from __future__ import annotations

from PySide6.QtWidgets import QDialog, QWidget

from engine.teaching.paper_tables import validate
from engine.version import __version__
from engine.views.sheet import Sheet
from gui.state.jobs import Runner, Task
from gui.widgets.parts import STRETCH, Text, button, card, column, row
from gui.widgets.sheet_table import SheetTable


class Validation(QDialog):
    """A table of published and computed figures that fills in as they come, under a verdict on them all."""

    def __init__(self, runner: Runner, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Validate Tailsum {__version__}")
        self.verdict = Text(" ", "heading")
        self.table = SheetTable("Published and computed figures")
        buttons = row(button("Copy table", lambda: self.table.copy(whole=True)), STRETCH, button("Close", self.reject))
        self.setLayout(column(self.verdict, (card(self.table), 1), buttons, margin=10))
        self._task = Task(runner, self, "Validating")
        self._task.partial.connect(self.table.show_sheet)
        self._task.done.connect(self._show)
        self._task.failed.connect(lambda error: self.verdict.say(str(error), "error"))
        self._task.stopped.connect(
            lambda: self.verdict.say(
                "The check was stopped before all the published tables had been recomputed.", "warning"
            )
        )
        self.finished.connect(self._task.cancel)
        self.resize(900, 600)

    def start(self) -> None:
        """Show the dialog and begin the computation. Closing the dialog cancels it."""
        self.verdict.say("Recomputing the published tables…", "muted")
        self.show()
        self._task.start(validate)

    def _show(self, sheet: Sheet) -> None:
        self.table.show_sheet(sheet)
        self.verdict.say(sheet.notes[0], "heading" if all(cells[-1] == "agrees" for cells in sheet.rows) else "error")
