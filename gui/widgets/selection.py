"""A table's selected cells, and their way to the clipboard."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence

from PySide6.QtWidgets import QApplication, QTableView

from engine.files.exports.curves import inert
from gui.widgets.numbers import copied

Plain = str | float


class Selection:
    """`blocks` are the rows and the columns of each part, which Qt keeps without listing the cells."""

    def __init__(self, table: QTableView) -> None:
        ranges = table.selectionModel().selection()
        spans = (ranges.at(k) for k in range(ranges.count()))
        self.blocks = [(range(s.top(), s.bottom() + 1), range(s.left(), s.right() + 1)) for s in spans]

    def holds(self, row: int, column: int) -> bool:
        return any(row in rows and column in columns for rows, columns in self.blocks)

    @property
    def rows(self) -> list[int]:
        return sorted({row for rows, _ in self.blocks for row in rows})

    @property
    def columns(self) -> list[int]:
        return sorted({column for _, columns in self.blocks for column in columns})

    @property
    def scattered(self) -> bool:
        """Whether the selected rows differ in their columns."""
        across: dict[int, set[int]] = {}
        for rows, columns in self.blocks:
            for row in rows:
                across.setdefault(row, set()).update(columns)
        return len(set(map(frozenset, across.values()))) > 1


def to_clipboard(lines: Iterable[Sequence[Plain]]) -> None:
    """As a spreadsheet takes them. Nothing is rounded."""
    csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n").writerows(
        [inert(" ".join(cell.split())) if isinstance(cell, str) else copied(cell) for cell in line] for line in lines
    )
    QApplication.clipboard().setText(text.getvalue())
