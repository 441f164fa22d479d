"""Shows a Sheet: quietly, with every digit on hover and in a copy."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QAbstractItemView, QWidget

from engine.core.levels import ReturnPeriod, other_wording
from engine.distributions.effort import FIRST_LOOK
from engine.views.quiet import Scale, quiet_texts, scale_of
from engine.views.sheet import Cell, Estimate, Prose, Sheet, cell_text, plain_values
from gui.widgets.columns import MARK, Heading
from gui.widgets.numbers import localised
from gui.widgets.parts import Text, column, letters, with_units
from gui.widgets.selection import Plain
from gui.widgets.table import Shown, Table

EMPTY = Sheet("", [], [])
_REMARK = 30  # letters: a column of remarks that gets less than this is better read a row at a time
_MOST_NOTES = 4


def worded(cell: Cell, scale: Scale | None, with_error: bool, muted: bool) -> Shown:
    """With no scale, every digit that holds is shown."""
    tone = "muted" * muted
    if isinstance(cell, Estimate):
        value, error = map(localised, quiet_texts(cell, scale, with_error) if scale else cell.texts())
        error *= bool(scale or with_error or not cell.figure.meets(max(cell.digits, FIRST_LOOK.digits + 1)))
        return Shown(value, error + f" {MARK}" * cell.short, tone, cell.short)
    text = " ".join(cell_text(cell).split())
    return Shown(text if isinstance(cell, str) and not isinstance(cell, Prose) else localised(text), "", tone)


def in_full(cell: Cell) -> str:
    """What hovering over a cell shows."""
    if isinstance(cell, Estimate):
        whole = Estimate(cell.figure, cell.digits, cell.full, kind=cell.kind)
        return localised(cell_text(whole, f". This is short of {cell.digits} digits."))
    if isinstance(cell, ReturnPeriod):
        return localised(other_wording(cell))
    return worded(cell, None, False, False).text * isinstance(cell, str)


def wants_errors(widget: QWidget) -> bool:
    return bool(widget.window().property("all_errors"))


class SheetTable(Table):
    """Where whole rows are chosen, a last column of remarks gives way if there is no room for it."""

    refitted = Signal()

    def __init__(
        self, name: str, most_rows: int = 0, whole_rows: bool = False, zoom: float = 1.0, errors: bool = False
    ) -> None:
        super().__init__(name, most_rows, zoom)
        self.sheet, self.stale, self.remarks_hidden = EMPTY, False, False
        self._whole_rows, self._always_errors = whole_rows, errors
        self._muted: set[int] = set()
        self._scale: Scale | None = None
        if whole_rows:
            self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
            self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)

    def show_sheet(self, sheet: Sheet, muted: set[int] | None = None, stale: bool = False) -> None:
        self.sheet, self.stale, self._muted = sheet, stale, muted or set()
        self._scale = None if sheet.precise else scale_of(cell for row in sheet.rows for cell in row)
        headings = [
            Heading(
                localised(name) if isinstance(name, Prose) else " ".join(name.split()),
                any(not isinstance(row[k], str) for row in sheet.rows),
            )
            for k, name in enumerate(sheet.headings)
        ]
        self.load(headings, len(sheet.rows))

    def grey(self) -> None:
        if not self.stale:
            self.stale = True
            self.redress()

    def blank(self) -> None:
        self.show_sheet(EMPTY)

    def shown(self, row: int, column: int) -> Shown:
        errors = self._always_errors or wants_errors(self)
        return worded(self.sheet.rows[row][column], self._scale, errors, self.stale or row in self._muted)

    def tip(self, row: int, column: int) -> str:
        return in_full(self.sheet.rows[row][column])

    def plain(self, row: int, column: int) -> Plain:
        return plain_values(self.sheet.rows[row][column])[0]

    def whole(self, rows: Sequence[int]) -> Sequence[Sequence[Plain]]:
        headings, lines = self.sheet.flattened(rows)
        return [headings, *lines]

    def fitted_widths(self, room: int) -> list[int]:
        widths = super().fitted_widths(room)
        remarks = self._whole_rows and bool(self.count) and isinstance(self.sheet.rows[0][-1], Prose)
        squeezed = sum(widths) > room or any(heading.marks_only for heading in self.headings)
        hidden = remarks and (squeezed or widths[-1] < min(self.headings[-1].text_width, letters(self, _REMARK)))
        if hidden:
            last = self.headings.pop()
            widths = [*super().fitted_widths(room), 0]
            self.headings.append(last)
        self.remarks_hidden = hidden
        self.refitted.emit()
        return widths


class SheetView(QWidget):
    """A table with its title and notes."""

    def __init__(self, name: str, most_rows: int = 0, titled: bool = True, whole_rows: bool = False) -> None:
        super().__init__()
        self._titled = titled
        self._title, self.remark, self.notes = Text(role="heading"), Text(), Text(role="muted")
        self.table = SheetTable(name, most_rows, whole_rows)
        self.setLayout(column(self._title, (self.table, 1), self.remark, self.notes, spacing=3))
        self.table.refitted.connect(self._show_words)
        self.table.selectionModel().currentRowChanged.connect(self._show_words)

    def show_sheet(self, sheet: Sheet) -> None:
        self.table.show_sheet(sheet)

    def _show_words(self) -> None:
        table, sheet = self.table, self.table.sheet
        money = any(isinstance(cell, Estimate) and cell.kind == "money" for row in sheet.rows[:3] for cell in row)
        title = localised(sheet.title)
        self._title.say((with_units(self, title) if money and title else title) * self._titled)
        self.notes.say(localised("\n".join([*sheet.notes[:_MOST_NOTES], *["…"] * (len(sheet.notes) > _MOST_NOTES)])))
        chosen = max(table.currentIndex().row(), 0)
        ends = [table.cell(chosen, k).text for k in (0, len(sheet.headings) - 1)] if table.remarks_hidden else []
        self.remark.say(": ".join(ends))
