"""The dialog in which the user picks one of the study's inputs for a stress to change."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QWidget

from engine.analyses.stresses.editing import OfferedInput
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Text, button, column, letters, row

_WIDTH = 70  # letters, which most inputs' names and values fit in
_LINES = 22  # of text, as the height of the dialog


class InputChooser(QDialog):
    """A list of `inputs` with their present values, narrowed by the words that are typed in `search`."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Choose the input to change")
        self._offered: Sequence[OfferedInput] = ()
        self._take: Callable[[OfferedInput], object] = lambda _: None
        self.search = QLineEdit(placeholderText="Type a few letters to narrow the list")
        self.search.setAccessibleName("Search")
        self.inputs = QListWidget()
        self.inputs.setAccessibleName("Inputs")
        self.inputs.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._note = Text(" ", "muted")
        self.choose = button("Choose", self._choose, primary=True)
        self.choose.setDefault(True)
        buttons = row((self._note, 1), STRETCH, button("Cancel", self.reject), self.choose)
        self.setLayout(column(self.search, (self.inputs, 1), buttons, margin=12))
        self.resize(letters(self, _WIDTH), _LINES * self.fontMetrics().height())
        self.search.textChanged.connect(self._narrow)
        self.inputs.itemDoubleClicked.connect(self._choose)

    def ask(self, take: Callable[[OfferedInput], object]) -> None:
        """Open the dialog, with an empty list until `offer` fills it. `take` is called with the input chosen."""
        self._take = take
        self.search.clear()
        self.offer(())
        self._note.say("Listing the inputs…")
        self.open()
        self.search.setFocus()

    def offer(self, offered: Sequence[OfferedInput]) -> None:
        self._offered = offered
        self.inputs.clear()
        for _, varied in offered:
            self.inputs.addItem(f"{varied.name} (now {localised(varied.text(varied.value))})")
        self._narrow()

    def _narrow(self) -> None:
        """Show only the inputs whose names have every word of the search, and select the first of them."""
        words = self.search.text().casefold().split()
        shown = [all(word in each.input.name.casefold() for word in words) for each in self._offered]
        for line, is_shown in enumerate(shown):
            self.inputs.setRowHidden(line, not is_shown)
        self.inputs.setCurrentRow(shown.index(True) if any(shown) else -1)
        self.choose.setEnabled(any(shown))
        self._note.say(" " if any(shown) else "No input has those words in its name.")

    def _choose(self) -> None:
        if (line := self.inputs.currentRow()) >= 0:
            self.accept()
            self._take(self._offered[line])
