"""A short list of terms with their meanings, for a view that has nothing else to show until the user has chosen one."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from gui.widgets.parts import STRETCH, Text, column

_COLUMN_GAP = 18  # pixels between a term and its meaning
_ROW_GAP = 7  # pixels, enough to tell one meaning of two lines from the next


class Glossary(QWidget):
    """A `lead` sentence, over a row for each pair of a term and its meaning."""

    def __init__(self, lead: str, entries: Sequence[tuple[str, str]]) -> None:
        super().__init__()
        grid = QGridLayout()
        grid.setHorizontalSpacing(_COLUMN_GAP)
        grid.setVerticalSpacing(_ROW_GAP)
        grid.setColumnStretch(1, 1)
        for line, (term, meaning) in enumerate(entries):
            for position, label in enumerate((Text(term, "heading", wrap=False), Text(meaning, "muted"))):
                label.setAlignment(Qt.AlignmentFlag.AlignTop)
                grid.addWidget(label, line, position)
        self.setLayout(column(Text(lead), grid, STRETCH, spacing=_ROW_GAP, margin=4))
