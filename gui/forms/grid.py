"""Edits rows of the study as a spreadsheet does, with figures beside them. Sorting never changes the study."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any

from PySide6.QtCore import QEvent, QItemSelectionModel, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QMouseEvent, QResizeEvent
from PySide6.QtWidgets import QApplication, QMenu, QWidget

from engine.core.frozen import FrozenTable
from engine.distributions.summary import listed
from engine.editing.pasting import Target, pasted
from engine.errors import ModelError, Place, cause_of, place_of
from engine.study import Study
from engine.views.quiet import Scale, scale_of
from engine.views.rows import NAME, Column, Rows, ranked
from engine.views.sheet import LongRows, Prose, Sheet, plain_values
from gui.forms.cell_editor import CellEditor
from gui.forms.fields import tip_of
from gui.forms.row_order import RowOrder
from gui.state.document import Document, checked
from gui.state.jobs import Runner, Task
from gui.widgets.columns import Heading
from gui.widgets.notation import brief_text, full_text, text_of, value_of
from gui.widgets.numbers import localised, sentence
from gui.widgets.parts import Text
from gui.widgets.pinned_table import PinnedTable
from gui.widgets.selection import Plain, Selection
from gui.widgets.sheet_table import EMPTY, in_full, wants_errors, worded
from gui.widgets.table import Shown, Table

Key = Qt.Key
_NAMED = 3  # rows that are named when they are removed
_JUDGED = 1000  # rows by which the scale of the figures is chosen


class EditGrid(PinnedTable):
    """Its owner calls `show_rows` after every edit, and places `note`, which reports faults and pastes.

    A row on screen is called a line here, since sorting parts it from the study's row.
    """

    chosen = Signal()  # by the user
    removing = Signal()
    entered = Signal()  # the user typed or pasted into cells, even if that changes nothing
    rows: Rows

    def __init__(self, document: Document, runner: Runner, name: str, most_rows: int = 0) -> None:
        super().__init__(name, most_rows)
        self._document, self.note = document, Text(role="muted")
        self._order = RowOrder()
        self.leaving: Sequence[int] = ()  # rows that its owner is removing, where their names may not tell
        self._sorted: tuple[int, int] | None = None  # the column, and how many times running it was clicked
        self._figure_headings: Sequence[str] = ()
        self.figures, self.stale, self._scale = EMPTY, False, Scale()
        self._placing, self._shown_for = False, (None, None)
        self._editor: CellEditor | None = None
        self.takes_table: Callable[[str], bool] = lambda _: False  # whether its owner deals with these pasted cells
        self._pasting = Task(runner, self, "Pasting")
        self._pasting.done.connect(self._take_paste)
        self._pasting.failed.connect(lambda error: self.note.say(f"Nothing was pasted: {error}", "error"))
        self.setEditTriggers(Table.EditTrigger.NoEditTriggers)
        self.offer("Paste", self.paste)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setSectionsClickable(True)
        self.horizontalHeader().sectionPressed.disconnect()  # from selecting the column
        self.horizontalHeader().sectionEntered.disconnect()
        self.horizontalHeader().sectionClicked.connect(self.sort_by)
        self.selectionModel().selectionChanged.connect(self._announce)
        self.selectionModel().currentChanged.connect(self._announce)
        document.settling.connect(self.finish_typing)

    @property
    def order(self) -> list[int]:
        """The study's row for each line."""
        return self._order.rows

    @property
    def current(self) -> int:
        """The study's row, or -1 if there is none."""
        return self.order[line] if 0 <= (line := self.currentIndex().row()) < self.count else -1

    @property
    def keys(self) -> Place:
        """Those of the column under the cursor. Figures count as the names."""
        column = self.currentIndex().column()
        return self.rows.columns[column].keys if self.count and 0 <= column < len(self.rows.columns) else NAME

    @property
    def highlighted(self) -> list[int]:
        """The study's rows that the selection touches, the current one among them."""
        return sorted({self.order[line] for line in Selection(self).rows} | {self.current} - {-1})

    def show_rows(self, rows: Rows, figure_headings: Sequence[str] = ()) -> None:
        state: Any = (rows.draft, rows.view), self._document.problem
        if state == self._shown_for and figure_headings == self._figure_headings:
            return
        if state[0] != self._shown_for[0]:
            self._sorted = None  # the rows stay where they are, so that none slips from under the cursor
        row, line, keys, names = self.current, self.currentIndex().row(), self.keys, rows.names
        old, gone = self._order.names, self._order.follow(names, self.leaving)
        if len(names) != len(old):
            self.leaving, self.figures = (), EMPTY
        row = self.order[min(line, len(names) - 1)] if row in gone and names else row - sum(k < row for k in gone)
        said = [old[k] for k in gone[:_NAMED]] if len(gone) <= _NAMED else [f"{len(gone):,} {rows.noun}s"]
        self.figures = self.figures if figure_headings == self._figure_headings else EMPTY
        self.rows, self._figure_headings, self._shown_for = rows, figure_headings, state
        self._reload(row, keys)
        self._say_fault()
        if gone and not self.note.text():
            self.note.say(f"Removed {listed(said)}.", "muted")

    def show_figures(self, figures: Sheet) -> None:
        """With a row for each of the study's, under the headings that `show_rows` was given."""
        self.figures, self.stale = figures, False
        self._scale = scale_of(cell for row in figures.rows[:_JUDGED] for cell in row)
        self.redress()

    def grey(self) -> None:
        if self.figures.rows and not self.stale:
            self.stale = True
            self.redress()

    def blank(self) -> None:
        """Forget everything of the rows before."""
        self._close_editor()
        self.figures, self._order, self._shown_for = EMPTY, RowOrder(), (None, None)
        self.load([], 0)
        self.note.say("")

    def choose(self, row: int, column: int | None = None) -> None:
        if 0 <= row < self.count and (row != self.current or column is not None):
            across = min(max(self.currentIndex().column(), 0), len(self.headings) - 1) if column is None else column
            self._placing = True
            index = self.model().index(self.order.index(row), across)
            self.selectionModel().setCurrentIndex(index, QItemSelectionModel.SelectionFlag.ClearAndSelect)
            self._placing = False

    def widget_for(self, place: Place) -> QWidget | None:
        """Itself, with that cell or row chosen, if it shows this place."""
        if not self.count or place[: len(self.rows.place)] != self.rows.place:
            return None
        row, column = self._cell_of(place)
        if column is None and len(place) > len(self.rows.place) + 1:
            return None
        self.choose(min(row or 0, self.count - 1), column or 0)
        self.chosen.emit()
        return self

    def sort_by(self, column: int) -> None:
        """One way, then the other, then as the study has them. Figures start with the largest."""
        self.finish_typing()
        clicks = self._sorted[1] % 3 + 1 if self._sorted and self._sorted[0] == column else 1
        row, self._order.rows, self._sorted = self.current, list(range(self.count)), (column, clicks)
        if clicks < 3 and (every := self._sort_values(column)) is not None:
            self._order.rows = ranked(every, self._descending)
        elif clicks < 3:
            values = [self.plain(line, column) for line in self.order]
            keys = [
                (isinstance(v, str) and v != "inf", v.casefold() if isinstance(v, str) and v != "inf" else float(v))
                for v in values
            ]
            self.order.sort(key=keys.__getitem__, reverse=self._descending)
            self.order.sort(key=lambda k: values[k] == "")
        across = self.horizontalScrollBar().value()  # so that the heading stays under the pointer
        self._reload(row, self.keys)
        self.scrollToTop()
        self.horizontalScrollBar().setValue(across)
        self.chosen.emit()

    def paste(self) -> None:
        self.finish_typing()
        self.entered.emit()
        if self.takes_table(QApplication.clipboard().text()):
            return
        selection = Selection(self)
        lines, columns = selection.rows, selection.columns
        if selection.scattered:
            self.note.say("Nothing was pasted: choose the same columns in every row.", "error")
            return
        every: list[Column | None] = [*self.rows.columns, *[None] * len(self._figure_headings)]
        target = Target(_onward(self.order, lines), _onward(every, columns), (len(lines) or 1, len(columns) or 1))
        work = partial(pasted, self.rows, QApplication.clipboard().text(), value_of, target, self._figure_headings)
        self._pasting.start(partial(_paste, work, self._document.draft, self._document.study))

    def finish_typing(self) -> None:
        if self._editor:
            self._editor.finish()

    def number(self, row: int) -> int:
        return self.order[row] + 1

    def shown(self, row: int, column: int) -> Shown:
        row, own = self.order[row], self.rows.columns
        if column >= len(own):
            cells = self.figures.rows[row] if self.figures.rows else None
            return worded(cells[column - len(own)], self._scale, wants_errors(self), self.stale) if cells else Shown()
        value, parameter = self.rows.value(row, own[column].keys), self.rows.parameter(row, own[column])
        problem = self._document.problem
        marked = problem and self._cell_of(place_of(problem)) == (row, column)
        tone = "wrong" * bool(marked or self.rows.is_wrong(row, own[column].keys))
        if own[column].keys == NAME:
            name = self._order.names[row]
            return Shown(localised(name) if isinstance(name, Prose) else " ".join(name.split()), "", tone)
        if parameter is None:
            return Shown(
                text_of(own[column].parameter, value) if isinstance(value, int | float | str) else "", "", "void"
            )
        if value is None:
            return Shown(parameter.absent or "", "", tone or "muted")
        unread = isinstance(value, str) and parameter.kind != "choice"
        return Shown(
            (brief_text if self.rows.in_market_style else full_text)(parameter, value), "", tone or "wrong" * unread
        )

    def tip(self, row: int, column: int) -> str:
        row, own = self.order[row], self.rows.columns
        if column >= len(own):
            return in_full(self.figures.rows[row][column - len(own)]) if self.figures.rows else ""
        parameter = self.rows.parameter(row, own[column])
        return (
            self._order.names[row]
            if own[column].keys == NAME
            else f"{parameter.label}. {tip_of(parameter)}"
            if parameter
            else ""
        )

    def plain(self, row: int, column: int) -> Plain:
        row, own = self.order[row], self.rows.columns
        if column >= len(own):
            return (
                plain_values(self.figures.rows[row][column - len(own)])[0]
                if self.figures.rows and not self.stale
                else ""
            )
        value = self._order.names[row] if own[column].keys == NAME else self.rows.value(row, own[column].keys)
        return value if isinstance(value, int | float) else text_of(own[column].parameter, value)

    def whole(self, rows: Sequence[int]) -> Sequence[Sequence[Plain]]:
        """Figures that are out of date are left out."""
        own, sheet = self.rows.columns, EMPTY if self.stale else self.figures
        headings, figures = sheet.flattened([self.order[line] for line in rows if sheet.rows])
        lines = (
            [*(self.plain(line, k) for k in range(len(own))), *(figures[place] if figures else ())]
            for place, line in enumerate(rows)
        )
        return [[*(column.heading for column in own), *headings], *lines]

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent) and event.key() == Key.Key_F2:
            event.accept()  # here it edits the cell
            return True
        return super().event(event)

    def focusNextPrevChild(self, forward: bool) -> bool:
        """Tab goes along the row, and leaves the grid at its end."""
        column = self.currentIndex().column() + (1 if forward else -1)
        if within := self.hasFocus() and self.current >= 0 and 0 <= column < len(self.rows.columns):
            self.choose(self.current, column)
        return within or super().focusNextPrevChild(forward)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self._editor:
            event.ignore()  # one that the editor had no use for, such as Shift
        elif event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        elif event.key() in (Key.Key_Delete, Key.Key_Backspace):
            self._empty_cells()
        elif event.key() in (Key.Key_F2, Key.Key_Return, Key.Key_Enter):
            self._open_editor()
        elif (
            event.text().strip()
            and event.text().isprintable()
            and event.modifiers() != Qt.KeyboardModifier.ControlModifier
        ):
            self._open_editor(event.text())
        else:
            super().keyPressEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.finish_typing()  # before the cursor moves, since the edit would move it back
        super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.indexAt(event.position().toPoint()) == self.currentIndex():
            self._open_editor()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """A note that comes under the grid must not push the cursor's row out of sight."""
        top = self.rowViewportPosition(line := self.currentIndex().row())
        super().resizeEvent(event)
        if line >= 0 and event.size().height() - self.rowHeight(line) < top < event.oldSize().height():
            across = self.horizontalScrollBar().value()
            self.scrollTo(self.model().index(line, 0))
            self.horizontalScrollBar().setValue(across)

    def updateGeometries(self) -> None:
        super().updateGeometries()
        if editor := vars(self).get("_editor"):
            editor.cover(self.visualRect(self.currentIndex()))

    @property
    def _descending(self) -> bool:
        return self._sorted is not None and (self._sorted[0] >= len(self.rows.columns)) == (self._sorted[1] == 1)

    def _sort_values(self, column: int) -> Any:
        if column < len(own := self.rows.columns):
            return self.rows.sort_values(own[column])
        return self.figures.rows.columns[column - len(own)] if isinstance(self.figures.rows, LongRows) else None

    def _reload(self, row: int, keys: Place) -> None:
        """The cursor stays with its row and its column, wherever they now stand."""
        own = self.rows.columns
        headings = [
            Heading(c.brief or c.heading, c.parameter.kind in ("number", "integer"), c.heading * bool(c.brief))
            for c in own
        ]
        headings += [Heading(name, True) for name in self._figure_headings]
        if self._sorted and self._sorted[1] < 3 and self._sorted[0] < len(headings):
            headings[self._sorted[0]].title += "\u00a0" + "▴▾"[self._descending]
        self._placing, top = True, self.verticalScrollBar().value()
        self.load(headings, len(self.order))
        self.verticalScrollBar().setValue(top)
        self._placing = False
        if row != self.current or self.current < 0 or keys != self.keys:
            column = next((k for k, each in enumerate(own) if each.keys == keys), 0)
            self.choose(min(max(row, 0), self.count - 1), column)

    def _announce(self) -> None:
        self.viewport().update()
        if not self._placing and self.current >= 0:
            self.chosen.emit()

    def _cell_of(self, place: Place) -> tuple[int | None, int | None]:
        """The study's row and the column in which a place lies, as far as it says."""
        rest = place[len(self.rows.place) :] if place[: len(self.rows.place)] == self.rows.place else ()
        row, keys = self.rows.located(rest)
        return row, next(
            (k for k, column in enumerate(self.rows.columns) if keys[: len(column.keys)] == column.keys), None
        )

    def _say_fault(self) -> None:
        problem = self._document.problem
        row, column = self._cell_of(place_of(problem)) if problem else (None, None)
        if problem and row is not None and column is not None and row < self.count:
            heading = " ".join(self.rows.columns[column].heading.split())
            self.note.say(f"{self._order.names[row]}, {heading}: {localised(cause_of(problem))}", "error")
        else:
            self.note.say(doubt := self.rows.doubt(), "warning" if doubt else "muted")

    def _open_editor(self, text: str | None = None) -> None:
        row, index = self.current, self.currentIndex()
        column = self.rows.columns[index.column()] if row >= 0 and index.column() < len(self.rows.columns) else None
        if column is None or (parameter := self.rows.parameter(row, column)) is None:
            return
        if index.column() == 0:  # the editor goes where the cell is, not where it is pinned
            self.horizontalScrollBar().setValue(0)
        self.scrollTo(index)
        if parameter.kind == "choice":
            menu = QMenu(self)
            for choice in parameter.choices:
                action = menu.addAction(choice, partial(self._type, row, column, choice))
                if choice == self.rows.value(row, column.keys):
                    menu.setActiveAction(action)
            menu.aboutToHide.connect(menu.deleteLater)
            menu.popup(self.viewport().mapToGlobal(self.visualRect(index).bottomLeft()))
            return
        self._editor = CellEditor(self.viewport(), text_of(parameter, self.rows.value(row, column.keys)), text)
        self._editor.setToolTip(tip_of(parameter))
        self._editor.setPlaceholderText("such as 2@100%" * (parameter.kind == "rates"))
        self._editor.finished.connect(partial(self._finish, row, column))
        self._editor.cover(self.visualRect(index))

    def _close_editor(self) -> None:
        if editor := self._editor:
            self._editor = None
            if editor.hasFocus():
                self.setFocus()
            editor.dismiss()

    def _finish(self, row: int, column: Column, text: str | None, down: int, across: int) -> None:
        self._close_editor()
        if text is not None:
            self._type(row, column, text)
        index = self.currentIndex()
        if (down or across) and (following := index.sibling(index.row() + down, index.column() + across)).isValid():
            self.selectionModel().setCurrentIndex(following, QItemSelectionModel.SelectionFlag.ClearAndSelect)

    def _type(self, row: int, column: Column, text: str) -> None:
        self._apply(partial(self.rows.typed, row, column, text, value_of))

    def _empty_cells(self) -> None:
        """Whole rows are removed instead, and so are rows whose names alone are chosen."""
        selection = Selection(self)
        if list(selection.columns) in ([0], list(range(len(self.headings)))) and not selection.scattered:
            self.removing.emit()
            return
        changes: dict[int, dict[Place, Any]] = {}
        for lines, columns in selection.blocks:
            for line, column in product(lines, self.rows.columns[columns.start : columns.stop]):
                if (parameter := self.rows.parameter(self.order[line], column)) and parameter.kind != "choice":
                    changes.setdefault(self.order[line], {})[column.keys] = value_of(parameter, "")
        self._apply(partial(self.rows.changed, changes))

    def _apply(self, edit: Callable[[], FrozenTable]) -> None:
        self.entered.emit()
        try:
            self._document.replace(edit())
        except ModelError as error:
            self.note.say(sentence(localised(cause_of(error))), "error")

    def _take_paste(self, outcome: tuple[FrozenTable, FrozenTable, Study | None, str]) -> None:
        before, draft, study, account = outcome
        if before is not self._document.draft:
            self.note.say("Nothing was pasted, because the study changed meanwhile.", "error")
            return
        self._document.replace(draft, study=study)
        self._say_fault()
        self.note.say(" ".join([account, self.note.text() * (self.note.role != "muted")]), self.note.role)


def _onward(every: Sequence[Any], chosen: Sequence[int]) -> Sequence[Any]:
    """Those that are chosen and, unless there is a gap among them, all that follow."""
    gap = chosen and chosen[-1] - chosen[0] >= len(chosen)
    return [every[k] for k in chosen] if gap else every[min(chosen, default=0) :]


def _paste(
    work: Callable[[], tuple[FrozenTable, str]], before: FrozenTable, study: Study
) -> tuple[FrozenTable, FrozenTable, Study | None, str]:
    """The study is checked here too, since thousands of risks would hold up the window."""
    draft, account = work()
    return before, draft, checked(draft, study), account
