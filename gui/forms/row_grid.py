"""Shows rows of the study (risks, layers, correlations and so on) as a sortable grid, with results beside them.

This is the display half of `EditGrid`, which adds typing and pasting. The left-hand columns are inputs, from the
engine's `Rows` object. The right-hand columns are computed results, called figures, which arrive later in a `Sheet`.

Sorting never changes the study, so a position on screen is called a line, and a position in the study a row. A place
is the tuple of keys that leads to a value in the study, such as ("risk", 0, "name").
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from PySide6.QtCore import QItemSelectionModel, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from engine.distributions.summary import listed
from engine.errors import Place, cause_of, place_of
from engine.views.quiet import Scale, scale_of
from engine.views.rows import NAME, Rows, ranked
from engine.views.sheet import LongRows, Sheet, plain_values
from gui.forms.fields import tip_of
from gui.forms.grid_cells import input_cell, input_heading
from gui.forms.grid_note import GridNote
from gui.forms.row_order import RowOrder, sorted_rows
from gui.state.document import Document
from gui.widgets.columns import Heading
from gui.widgets.notation import text_of
from gui.widgets.numbers import localised
from gui.widgets.pinned_table import PinnedTable
from gui.widgets.selection import Plain, Selection
from gui.widgets.sheet_table import EMPTY, cell_tip, wants_errors, worded
from gui.widgets.table_model import Shown

_MOST_NAMED = 3  # rows that the note names when they are removed; more are only counted
_SCALE_SAMPLE = 1000  # rows from which the rounding of the figures is chosen, so that a long table costs no more


class _Sort(NamedTuple):
    """The column that the lines are sorted by, and the direction."""

    column: int
    descending: bool


def _moved(figures: Sheet, old_names: Sequence[str], names: Sequence[str]) -> Sheet:
    """Return the figures of some rows, rearranged for rows of these names. A new or a repeated name gets none."""
    if not figures.headings or isinstance(figures.rows, LongRows) or len(figures.rows) != len(old_names):
        return EMPTY
    counts = Counter(old_names)
    by_name = {name: cells for name, cells in zip(old_names, figures.rows, strict=True) if counts[name] == 1}
    return replace(figures, rows=[by_name.get(name, [""] * len(figures.headings)) for name in names])


class RowGrid(PinnedTable):
    """A grid whose cursor stays with its row and its column as the study is edited.

    `figures` are the results on show, and `stale` says that they are of an earlier study. `note` is a label, placed by
    the owner, that reports errors and removed rows. Before the owner removes rows that their names may not identify,
    it sets `leaving` to them.
    """

    chosen = Signal()  # the user moved the cursor or changed the selection
    rows: Rows

    def __init__(self, document: Document, name: str, most_rows: int = 0) -> None:
        super().__init__(name, most_rows)
        self._document = document
        self.note = GridNote()
        self.leaving: Sequence[int] = ()
        self.figure_tips: Mapping[str, str] = {}  # what the figures mean, by their headings
        self.figures = EMPTY
        self.stale = False
        self._figure_headings: Sequence[str] = ()
        self._scale = Scale()
        self._order = RowOrder()
        self._sort: _Sort | None = None
        self._moving_cursor = False  # true while the program, and not the user, moves the cursor
        self._shown_content: object = None  # what decided the rows and columns on show
        self._shown_problem: object = None
        self.setEditTriggers(PinnedTable.EditTrigger.NoEditTriggers)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setSectionsClickable(True)
        self.horizontalHeader().sectionPressed.disconnect()  # Qt would select the column
        self.horizontalHeader().sectionEntered.disconnect()
        self.horizontalHeader().sectionClicked.connect(self.sort_by)
        self.selectionModel().selectionChanged.connect(self._announce_choice)
        self.selectionModel().currentChanged.connect(self._announce_choice)

    @property
    def order(self) -> list[int]:
        """The study's row for each line."""
        return self._order.rows

    @property
    def current(self) -> int:
        """The study's row under the cursor, or -1 if there is none."""
        line = self.currentIndex().row()
        return self.order[line] if 0 <= line < self.count else -1

    @property
    def keys(self) -> Place:
        """The keys that lead from a row to the input under the cursor. On a figure, they are those of the name."""
        column = self.currentIndex().column()
        return self.rows.columns[column].keys if self.count and 0 <= column < len(self.rows.columns) else NAME

    @property
    def highlighted(self) -> list[int]:
        """The study's rows that the selection touches, the current one among them."""
        return sorted({self.order[line] for line in Selection(self).rows} | {self.current} - {-1})

    def show_rows(self, rows: Rows, figure_headings: Sequence[str] = ()) -> None:
        """Show these rows, followed by a column for each figure. Figures stay with their rows, by name."""
        content = rows.draft, rows.layout_key
        problem = self._document.problem
        if content != self._shown_content:
            self._sort = None  # the lines stay where they are, so that none slips from under the cursor
        elif problem == self._shown_problem and figure_headings == self._figure_headings:
            return
        row = self.current
        keys = self.keys
        old_names = self._order.names
        removed = self._order.follow(rows.names, self.leaving)
        if len(self.order) != len(old_names):
            self.leaving = ()
            self.figures = _moved(self.figures, old_names, rows.names)
            self.stale = True
        if figure_headings != self._figure_headings:
            self.figures = EMPTY
        if row in removed and self.order:  # the cursor stays on its line
            row = self.order[min(self.currentIndex().row(), len(self.order) - 1)]
        else:
            row -= sum(gone < row for gone in removed)
        self.rows = rows
        self.verticalHeader().setVisible(not rows.fixed)  # numbers beside years or ages would only confuse
        self._figure_headings = figure_headings
        self._shown_content = content
        self._shown_problem = problem
        self._reload(row, keys)
        self._show_problem()
        if removed and not rows.fixed and not self.note.text():
            few = len(removed) <= _MOST_NAMED
            names = [old_names[gone] for gone in removed] if few else [f"{len(removed):,} {rows.noun}s"]
            self.note.say(f"Removed {listed(names)}.", "muted")

    def show_figures(self, figures: Sheet) -> None:
        """Show results: a row for each of the study's, under the headings that `show_rows` was given."""
        self.figures = figures
        self.stale = False
        self._scale = scale_of(cell for row in figures.rows[:_SCALE_SAMPLE] for cell in row)
        self.redraw()

    def grey(self) -> None:
        """Show the figures as out of date."""
        if self.figures.rows and not self.stale:
            self.stale = True
            self.redraw()

    def blank(self) -> None:
        """Empty the grid, and forget its order and its figures."""
        self.figures = EMPTY
        self._order = RowOrder()
        self._shown_content = None
        self.load([], 0)
        self.note.say("")

    def choose(self, row: int, column: int | None = None) -> None:
        """Move the cursor to a row of the study, by default in the same column. This does not emit `chosen`."""
        if not 0 <= row < self.count or (row == self.current and column is None):
            return
        if column is None:
            column = min(max(self.currentIndex().column(), 0), len(self.headings) - 1)
        self._moving_cursor = True
        index = self.model().index(self.order.index(row), column)
        self.selectionModel().setCurrentIndex(index, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self._moving_cursor = False

    def widget_for(self, place: Place) -> QWidget | None:
        """If the grid shows this place, move the cursor there and return the grid. Otherwise return None."""
        if not self.count or place[: len(self.rows.place)] != self.rows.place:
            return None
        row, column = self._cell_of(place)
        if column is None and len(place) > len(self.rows.place) + 1:
            return None
        if row is None:  # the place is a whole column, or all the rows
            row = max(self.current, 0) if self.rows.fixed else 0
        self.choose(min(row, self.count - 1), column or 0)
        self.chosen.emit()
        return self

    def sort_by(self, column: int) -> None:
        """Answer a click on a heading: sort one way, then the other, then go back to the study's order."""
        if self.rows.fixed:
            return
        largest_first = column >= len(self.rows.columns)  # figures start with the largest
        if self._sort is None or self._sort.column != column:
            self._sort = _Sort(column, largest_first)
        elif self._sort.descending == largest_first:
            self._sort = _Sort(column, not largest_first)
        else:
            self._sort = None
        row = self.current
        self._order.rows = list(range(self.count))
        if self._sort:
            self._order.rows = self._rows_sorted_by(column, self._sort.descending)
        scrolled = self.horizontalScrollBar().value()  # so that the heading stays under the pointer
        self._reload(row, self.keys)
        self.scrollToTop()
        self.horizontalScrollBar().setValue(scrolled)
        self.chosen.emit()

    def row_number(self, line: int) -> int:
        return self.order[line] + 1

    def shown(self, line: int, column: int) -> Shown:
        row = self.order[line]
        inputs = self.rows.columns
        if column >= len(inputs):
            cells = self.figures.rows[row] if self.figures.rows else None
            if not cells:
                return Shown()
            return worded(cells[column - len(inputs)], self._scale, wants_errors(self), self.stale)
        problem = self._document.problem
        has_error = problem is not None and self._cell_of(place_of(problem)) == (row, column)
        name = self._order.names[row] if inputs[column].keys == NAME else ""
        return input_cell(self.rows, row, inputs[column], name, has_error)

    def tip(self, line: int, column: int) -> str:
        row = self.order[line]
        inputs = self.rows.columns
        if column >= len(inputs):
            return cell_tip(self.figures.rows[row][column - len(inputs)]) if self.figures.rows else ""
        if inputs[column].keys == NAME:
            return self._order.names[row]
        parameter = self.rows.parameter(row, inputs[column])
        return f"{parameter.label}. {tip_of(parameter)}" if parameter else ""

    def plain(self, line: int, column: int) -> Plain:
        row = self.order[line]
        inputs = self.rows.columns
        if column >= len(inputs):
            if self.stale or not self.figures.rows:
                return ""
            return plain_values(self.figures.rows[row][column - len(inputs)])[0]
        keys = inputs[column].keys
        value = self._order.names[row] if keys == NAME else self.rows.value(row, keys)
        return value if isinstance(value, int | float) else text_of(inputs[column].parameter, value)

    def whole(self, lines: Sequence[int]) -> Sequence[Sequence[Plain]]:
        """Return the headings and these lines, for copying. Figures that are out of date are left out."""
        inputs = self.rows.columns
        sheet = EMPTY if self.stale else self.figures
        figure_headings, figures = sheet.flattened([self.order[line] for line in lines if sheet.rows])
        table: list[Sequence[Plain]] = [[*(column.heading for column in inputs), *figure_headings]]
        for position, line in enumerate(lines):
            values = [self.plain(line, column) for column in range(len(inputs))]
            table.append([*values, *figures[position]] if figures else values)
        return table

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Keep the cursor's line in sight if the grid shrinks."""
        line = self.currentIndex().row()
        top = self.rowViewportPosition(line)
        super().resizeEvent(event)
        if line >= 0 and event.size().height() - self.rowHeight(line) < top < event.oldSize().height():
            scrolled = self.horizontalScrollBar().value()
            self.scrollTo(self.model().index(line, 0))
            self.horizontalScrollBar().setValue(scrolled)

    def _rows_sorted_by(self, column: int, descending: bool) -> list[int]:
        """Return the study's rows in the order of a column. The lines must be in the study's order when it is called.

        A long table offers the column as one array, which is much quicker to sort than its cells one by one.
        """
        inputs = self.rows.columns
        array = None
        if column < len(inputs):
            array = self.rows.sort_values(inputs[column])
        elif isinstance(self.figures.rows, LongRows):
            array = self.figures.rows.columns[column - len(inputs)]
        if array is not None:
            return ranked(array, descending)
        return sorted_rows([self.plain(line, column) for line in range(self.count)], descending)

    def _reload(self, row: int, keys: Place) -> None:
        """Show the headings and cells afresh, with the cursor on this row and in the column that has these keys."""
        inputs = self.rows.columns
        headings = [input_heading(column) for column in inputs]
        headings += [Heading(name, numeric=True, tip=self.figure_tips.get(name, "")) for name in self._figure_headings]
        if self._sort and self._sort.column < len(headings):
            headings[self._sort.column].title += "\u00a0▾" if self._sort.descending else "\u00a0▴"
        scrolled = self.verticalScrollBar().value()
        self._moving_cursor = True
        self.load(headings, len(self.order))
        self.verticalScrollBar().setValue(scrolled)
        self._moving_cursor = False
        if row != self.current or self.current < 0 or keys != self.keys:
            position = next((index for index, column in enumerate(inputs) if column.keys == keys), 0)
            self.choose(min(max(row, 0), self.count - 1), position)

    def _announce_choice(self) -> None:
        self.viewport().update()
        if not self._moving_cursor and self.current >= 0:
            self.chosen.emit()

    def _cell_of(self, place: Place) -> tuple[int | None, int | None]:
        """Return the study's row and the column in which a place lies. Either is None if the place does not say."""
        depth = len(self.rows.place)
        row, keys = self.rows.located(place[depth:] if place[:depth] == self.rows.place else ())
        matches = (index for index, column in enumerate(self.rows.columns) if keys[: len(column.keys)] == column.keys)
        return row, next(matches, None)

    def _show_problem(self) -> None:
        """Put in the note the study's error if it lies in a cell here, and otherwise any warning about the rows."""
        problem = self._document.problem
        row, column = self._cell_of(place_of(problem)) if problem else (None, None)
        if problem and row is not None and column is not None and row < self.count:
            heading = " ".join(self.rows.columns[column].heading.split())
            self.note.say(f"{self._order.names[row]}, {heading}: {localised(cause_of(problem))}", "error")
        else:
            warning = self.rows.warning()
            self.note.say(warning, "warning" if warning else "muted")
