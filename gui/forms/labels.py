"""The dialog for a study's title, units, author and notes, which head its reports but affect no figure."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QWidget

from engine.analyses.contents import LABELS
from gui.forms.form import Form
from gui.state.document import Document
from gui.widgets.parts import STRETCH, Text, button, column, letters, row

_WIDTH = 80  # letters, which leaves room to write the notes


class LabelsDialog(QDialog):
    """A dialog around one form. Like any form it edits the study at each keystroke, so it has no Cancel button."""

    def __init__(self, document: Document, window: QWidget) -> None:
        super().__init__(window)
        self.setWindowTitle("Title, author and notes")
        self.form = Form(document, LABELS, aligned=False)
        done = button("Done", self.accept, primary=True)
        about = Text("These details are printed at the start of the PDF report and the workbook.", "muted")
        self.setLayout(column(about, self.form, row(STRETCH, done), spacing=8, margin=12))
        self.setMinimumWidth(letters(self, _WIDTH))
        document.problem_changed.connect(self._sync)  # which is emitted after every edit

    def start(self) -> None:
        """Open the dialog, with the title selected and ready to be typed over."""
        self.open()
        self._sync()
        self.form.fields["title"].setFocus(Qt.FocusReason.TabFocusReason)

    def _sync(self) -> None:
        if self.isVisible():
            self.form.sync()
