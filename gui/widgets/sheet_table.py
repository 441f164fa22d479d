"""Read-only tables that show a `Sheet`, the engine's table of results as plain data.

A cell of a sheet is text, a number, or an `Estimate`: a computed figure with its numerical error. Estimates are
rounded on screen to a `Scale` that suits the whole sheet, and every digit is there on hover and in a copy. `Prose` is
text that the engine wrote, so its numbers are put into the user's locale; the user's own text is left as it is.
"""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QAbstractItemView, QWidget

from engine.core.levels import ReturnPeriod, other_wording
from engine.views.quiet import quiet_texts, scale_of
from engine.views.rounding import UNSCALED, Scale
from engine.views.sheet import Cell, Estimate, Prose, Sheet, cell_text, joined, plain_values
from gui.widgets.columns import WARNING_MARK, Heading
from gui.widgets.explanation import ExplanationLink
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Text, column, letters, with_units
from gui.widgets.selection import Plain
from gui.widgets.table import Table
from gui.widgets.table_model import Shown

EMPTY = Sheet("", [], [])
_LEAST_REMARK = 30  # letters: a column of remarks that gets less than this is better read a row at a time
_BEYOND_TABLE = "The exceedance curve or year loss table does not reach far enough to support this figure."
_TIP_DIGITS = 10  # the most significant digits in a tooltip: one more than can be asked for
_MOST_NOTES = 4  # that stand under a table; any more are behind its link
_DEFINITIONS_LINK = "What do these mean?"
_MORE_NOTES_LINK = "More notes"
_TABLE_STRETCH = 1000  # against 1 for the space under the notes, which so gets only what the table cannot use
_MONEY_SAMPLE = 3  # rows that are searched for an amount of money, to decide whether the title needs units


def worded(cell: Cell, scale: Scale | None, with_error: bool, muted: bool, precise: bool = False) -> Shown:
    """Return a cell as it is displayed. If it is `precise` or has no scale, every digit that is right is shown.

    `with_error` asks for an estimate's error even where it is too small to matter.
    """
    tone = "muted" if muted else ""
    if not isinstance(cell, Estimate):
        text = " ".join(cell_text(cell).split())
        users_own = isinstance(cell, str) and not isinstance(cell, Prose)
        return Shown(text if users_own else localised(text), tone=tone)
    texts = quiet_texts(cell, scale, with_error) if scale and not precise else cell.texts(scale or UNSCALED, with_error)
    value, error = map(localised, texts)
    if cell.is_marked:
        error += f" {WARNING_MARK}"
    return Shown(value, error, tone, cell.is_marked, cell.is_alarming)


def cell_tip(cell: Cell) -> str:
    """Return a cell's tooltip: an estimate with all its digits, a return period in other words, or text in full."""
    if isinstance(cell, Estimate):
        unrounded = Estimate(cell.figure, cell.digits, cell.full, kind=cell.kind)
        lines = [joined(*unrounded.texts(most_digits=_TIP_DIGITS))]
        if cell.misses_digits:
            lines.append(f"This figure is accurate to fewer than {cell.digits} significant digits.")
        if cell.is_beyond_table:
            lines.append(_BEYOND_TABLE)
        return localised("\n".join(lines))
    if isinstance(cell, ReturnPeriod):
        return localised(other_wording(cell))
    return worded(cell, None, with_error=False, muted=False).text if isinstance(cell, str) else ""


def wants_errors(widget: QWidget) -> bool:
    """Return whether the user has asked the widget's window to show the error of every figure."""
    return bool(widget.window().property("all_errors"))


class SheetTable(Table):
    """A table that shows a `sheet`. While it is `stale`, which means out of date, all of it is grey.

    With `errors`, every figure shows its error. With `whole_rows`, a click selects a row, and a last column of remarks
    is hidden if there is no room for it, which `remarks_hidden` then says.
    """

    refitted = Signal()  # the contents or the widths of the columns have changed

    def __init__(
        self, name: str, most_rows: int = 0, whole_rows: bool = False, zoom: float = 1.0, errors: bool = False
    ) -> None:
        super().__init__(name, most_rows, zoom)
        self.sheet = EMPTY
        self.stale = False
        self.remarks_hidden = False
        self._whole_rows = whole_rows
        self.always_errors = errors
        self._muted_rows: set[int] = set()
        self.scale = UNSCALED
        if whole_rows:
            self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
            self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)

    def show_sheet(self, sheet: Sheet, muted: set[int] | None = None, stale: bool = False) -> None:
        """Show a sheet, with the rows whose indices are in `muted` in grey."""
        self.sheet = sheet
        self.stale = stale
        self._muted_rows = muted or set()
        self.scale = scale_of((cell for row in sheet.rows for cell in row), sheet.precise)
        headings = [
            Heading(
                localised(name) if isinstance(name, Prose) else " ".join(name.split()),
                numeric=any(not isinstance(row[index], str) for row in sheet.rows),
                tip=localised(sheet.definition_of(name)),
            )
            for index, name in enumerate(sheet.headings)
        ]
        self.load(headings, len(sheet.rows))

    def grey(self) -> None:
        """Show the sheet as out of date."""
        if not self.stale:
            self.stale = True
            self.redraw()

    def blank(self) -> None:
        self.show_sheet(EMPTY)

    def shown(self, row: int, column: int) -> Shown:
        with_error = self.always_errors or wants_errors(self)
        muted = self.stale or row in self._muted_rows
        return worded(self.sheet.rows[row][column], self.scale, with_error, muted, self.sheet.precise)

    def tip(self, row: int, column: int) -> str:
        cell = self.sheet.rows[row][column]
        definition = self.sheet.definition_of(cell) if column == 0 and isinstance(cell, str) else ""
        return localised(definition) or cell_tip(cell)

    def plain(self, row: int, column: int) -> Plain:
        return plain_values(self.sheet.rows[row][column])[0]

    def whole(self, rows: Sequence[int]) -> Sequence[Sequence[Plain]]:
        headings, lines = self.sheet.flattened(rows)
        return [headings, *lines]

    def fitted_widths(self, room: int) -> list[int]:
        widths = super().fitted_widths(room)
        self.remarks_hidden = self._has_cramped_remarks(widths, room)
        if self.remarks_hidden:  # fit the others as if that column were not there
            remarks = self.headings.pop()
            widths = [*super().fitted_widths(room), 0]
            self.headings.append(remarks)
        self.refitted.emit()
        return widths

    def _has_cramped_remarks(self, widths: Sequence[int], room: int) -> bool:
        """Return whether a last column of remarks would squeeze the others, or be too narrow to read."""
        if not (self._whole_rows and self.count and isinstance(self.sheet.rows[0][-1], Prose)):
            return False
        squeezed = sum(widths) > room or any(heading.marks_only for heading in self.headings)
        return squeezed or widths[-1] < min(self.headings[-1].text_width, letters(self, _LEAST_REMARK))


class SheetView(QWidget):
    """A `table` with its sheet's title above, and its `notes` directly below.

    If it is `linked`, its `link` opens the sheet's definitions. They are in the table's tips in any case.
    While the table hides its column of remarks, `remark` shows that of the selected row.
    """

    def __init__(
        self, name: str, most_rows: int = 0, titled: bool = True, whole_rows: bool = False, linked: bool = True
    ) -> None:
        super().__init__()
        self._linked = linked
        self._titled = titled
        self._whole_rows = whole_rows
        self._title = Text(role="heading")
        self.remark = Text()
        self.notes = Text(role="muted")
        self.table = SheetTable(name, most_rows, whole_rows)
        self.table.ends_at_last_row = True
        self.link = ExplanationLink(_DEFINITIONS_LINK)
        under = self.remark, self.notes, self.link, STRETCH
        self._column = column(self._title, (self.table, _TABLE_STRETCH), *under, spacing=3)
        self.setLayout(self._column)
        self.table.refitted.connect(self._update_labels)
        self.table.selectionModel().currentRowChanged.connect(self._update_labels)

    def show_sheet(self, sheet: Sheet) -> None:
        """Show a sheet without what is all "n/a". Rows that can be selected stay, since their owner counts them."""
        self.table.show_sheet(sheet.without_unknowns(keep_rows=self._whole_rows))

    def put_above(self, controls: QWidget) -> None:
        """Add some controls over the title."""
        self._column.insertWidget(0, controls)

    def _update_labels(self) -> None:
        table = self.table
        sheet = table.sheet
        title = localised(sheet.title) if self._titled else ""
        sample = (cell for row in sheet.rows[:_MONEY_SAMPLE] for cell in row)
        if title and any(isinstance(cell, Estimate) and cell.kind == "money" for cell in sample):
            title = with_units(self, title)
        self._title.say(title)
        self.notes.say(localised("\n".join(sheet.notes[:_MOST_NOTES])))
        more_notes = [("", note) for note in sheet.notes[_MOST_NOTES:]]
        self.link.setText(_MORE_NOTES_LINK if more_notes else _DEFINITIONS_LINK)
        self.link.offer([*more_notes, *sheet.definitions] if self._linked else more_notes)
        if table.remarks_hidden:
            row = max(table.currentIndex().row(), 0)
            self.remark.say(f"{table.cell(row, 0).text}: {table.cell(row, len(sheet.headings) - 1).text}")
        else:
            self.remark.say("")
