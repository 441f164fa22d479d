"""The study's title, units, author and notes, with room to write."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QWidget

from engine.analyses.contents import LABELS
from gui.forms.form import Form
from gui.state.document import Document
from gui.widgets.parts import STRETCH, Text, button, column, letters, row

_WIDTH = 80  # letters


class LabelsDialog(QDialog):
    """Like any form, it edits the study as it is typed in."""

    def __init__(self, document: Document, window: QWidget) -> None:
        super().__init__(window)
        self.setWindowTitle("Title, author and notes")
        self.form, done = Form(document, LABELS, aligned=False), button("Done", self.accept, primary=True)
        about = Text("These head the PDF report and the workbook.", "muted")
        self.setLayout(column(about, self.form, row(STRETCH, done), spacing=8, margin=12))
        self.setMinimumWidth(letters(self, _WIDTH))
        document.problem_changed.connect(self._sync)

    def start(self) -> None:
        self.open()
        self._sync()
        self.form.fields["title"].setFocus(Qt.FocusReason.TabFocusReason)  # which selects its text

    def _sync(self) -> None:
        if self.isVisible():
            self.form.sync()
