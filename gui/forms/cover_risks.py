"""The tick boxes by which the user chooses the risks that a cover on the total takes."""

from __future__ import annotations

from functools import partial

from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from engine.analyses.portfolio.cover_rows import CoverRows
from gui.forms.grid import EditGrid
from gui.state.document import Document
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Text, column, discard, letters, row
from gui.widgets.shortening import without_middle

MOST_BOXES = 60  # with more risks than this they would not fit, and their names are typed in the grid
_BOXES_ACROSS = 6
_LONGEST_NAME = 18  # letters, so that a row of boxes fits a small screen


class CoverRisks(QWidget):
    """A box for each risk, for the cover that the cursor of a `grid` of covers is on. `boxes` has them by name."""

    def __init__(self, document: Document, grid: EditGrid) -> None:
        super().__init__()
        self._document = document
        self._grid = grid
        self.boxes: dict[str, QCheckBox] = {}
        self._title = Text(" ", "heading")
        self._box_grid = QGridLayout()
        self._box_grid.setHorizontalSpacing(letters(self, 3))
        self.setLayout(column(self._title, row(self._box_grid, STRETCH), spacing=4))
        grid.selectionModel().currentChanged.connect(self.sync)

    @property
    def _rows(self) -> CoverRows:
        return CoverRows(self._document.draft, self._document.option)

    def sync(self) -> None:
        rows = self._rows
        cover = self._grid.current
        if not 0 <= cover < len(rows) or len(rows.risk_names) > MOST_BOXES:
            return
        if list(self.boxes) != list(dict.fromkeys(rows.risk_names)):
            self._build(rows)
        self._title.say(f"Tick the risks that {localised(rows.name(cover))} covers")
        covered = rows.risks_of(cover)
        for name, box in self.boxes.items():
            box.setChecked(name in covered)

    def _build(self, rows: CoverRows) -> None:
        for box in self.boxes.values():
            discard(box)
        self.boxes = {}
        for position, name in enumerate(dict.fromkeys(rows.risk_names)):
            room = letters(self, _LONGEST_NAME)
            text = without_middle(self.fontMetrics(), " ".join(name.split()), room)
            self.boxes[name] = box = QCheckBox(text.replace("&", "&&"))  # a single & would mark a shortcut
            box.clicked.connect(partial(self._toggle, name))
            self._box_grid.addWidget(box, *divmod(position, _BOXES_ACROSS))

    def _toggle(self, name: str) -> None:
        covered = self.boxes[name].isChecked()  # read first, since entering a half-typed cell resets the boxes
        cover = self._grid.current
        self._document.entry_wanted.emit()
        self._grid.apply(partial(self._rows.with_risk, cover, name, covered))
        self.sync()
