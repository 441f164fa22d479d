"""Says which cells of a Qt table are selected, and puts cells on the clipboard for a spreadsheet."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence

from PySide6.QtWidgets import QApplication, QTableView

from engine.files.exports.curves import without_formula
from gui.widgets.numbers import copied

Plain = str | float  # a cell's value as it is copied


class Selection:
    """A snapshot of a table's selection.

    `blocks` has the range of rows and the range of columns of each selected rectangle. Qt keeps those without listing
    the cells, so selecting all of a long table costs nothing.
    """

    def __init__(self, table: QTableView) -> None:
        ranges = table.selectionModel().selection()
        rectangles = (ranges.at(index) for index in range(ranges.count()))
        self.blocks = [(range(box.top(), box.bottom() + 1), range(box.left(), box.right() + 1)) for box in rectangles]

    def holds(self, row: int, column: int) -> bool:
        """Return whether this cell is selected."""
        return any(row in rows and column in columns for rows, columns in self.blocks)

    @property
    def rows(self) -> list[int]:
        """The rows that have a selected cell, in order."""
        return sorted({row for rows, _ in self.blocks for row in rows})

    @property
    def columns(self) -> list[int]:
        """The columns that have a selected cell, in order."""
        return sorted({column for _, columns in self.blocks for column in columns})

    @property
    def scattered(self) -> bool:
        """Whether the selected rows differ in which of their columns are selected."""
        columns_by_row: dict[int, set[int]] = {}
        for rows, columns in self.blocks:
            for row in rows:
                columns_by_row.setdefault(row, set()).update(columns)
        return len(set(map(frozenset, columns_by_row.values()))) > 1


def to_clipboard(lines: Iterable[Sequence[Plain]]) -> None:
    """Put rows of cells on the clipboard as tab-separated text, with no number rounded."""
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell_text, line) for line in lines)
    QApplication.clipboard().setText(text.getvalue())


def _cell_text(cell: Plain) -> str:
    """Return a cell for the clipboard. Text goes on one line, and is made safe from being taken for a formula."""
    return without_formula(" ".join(cell.split())) if isinstance(cell, str) else copied(cell)
