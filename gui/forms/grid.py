"""A grid in which rows of the study (risks, layers, correlations and so on) are edited as in a spreadsheet.

`RowGrid` shows the rows, sorts them and keeps the cursor. This file adds typing, deleting and pasting. The engine's
`Rows` object turns each of those into a new draft (the study as typed so far, an immutable table), which is handed
to the document. The grid's owner then calls `show_rows` with the result.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

from PySide6.QtCore import QEvent, QItemSelectionModel, QModelIndex, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QMouseEvent
from PySide6.QtWidgets import QApplication, QMenu

from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.errors import ModelError, Place, cause_of
from engine.views.rows import Column
from gui.forms.cell_editor import CellEditor
from gui.forms.fields import tip_of
from gui.forms.grid_paste import PasteOutcome, paste_and_check, paste_target
from gui.forms.row_grid import RowGrid
from gui.state.document import Document
from gui.state.jobs import Runner, Task
from gui.widgets.notation import text_of, value_of
from gui.widgets.numbers import localised, sentence
from gui.widgets.selection import Selection

Key = Qt.Key


class EditGrid(RowGrid):
    """An editable grid. Its owner calls `show_rows` after every edit, and places `note`, which reports on edits.

    The owner may set `takes_table`, which is offered all pasted text first and returns whether it has dealt with it.
    """

    removing = Signal()  # the user asked for the highlighted rows to be removed, which is left to the owner
    entered = Signal()  # the user typed or pasted into cells, even if that changes nothing
    paste_refused = Signal()  # the clipboard's cells could not be read

    def __init__(self, document: Document, runner: Runner, name: str, most_rows: int = 0) -> None:
        super().__init__(document, name, most_rows)
        self.takes_table: Callable[[str], bool] = lambda _: False
        self._editor: CellEditor | None = None
        self._pasting = Task(runner, self, "Pasting")
        self._pasting.done.connect(self._take_paste)
        self._pasting.failed.connect(self._refuse_paste)
        self.offer("Paste", self.paste)
        document.entry_wanted.connect(self.finish_typing)

    def blank(self) -> None:
        """Empty the grid, and drop whatever is half typed."""
        self._close_editor()
        super().blank()

    def sort_by(self, column: int) -> None:
        self.finish_typing()
        super().sort_by(column)

    def finish_typing(self) -> None:
        """Enter whatever is half typed in a cell."""
        if self._editor:
            self._editor.finish()

    def paste(self) -> None:
        """Begin to paste the clipboard at the selected cells. A worker thread reads it, since it may be long."""
        self.finish_typing()
        self.entered.emit()
        text = QApplication.clipboard().text()
        if self.takes_table(text):
            return
        selection = Selection(self)
        if selection.scattered:
            self.note.say("Nothing was pasted: the selected cells must be in the same columns in every row.", "error")
            return
        target = paste_target(selection, self.order, self.rows.columns, len(self._figure_headings))
        document = self._document
        self._pasting.start(
            partial(paste_and_check, self.rows, text, target, self._figure_headings, document.draft, document.study)
        )

    def event(self, event: QEvent) -> bool:
        """Claim F2 from the window's shortcuts, since here it edits the cell."""
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent) and event.key() == Key.Key_F2:
            event.accept()
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        printable = event.text().strip() and event.text().isprintable()
        if self._editor:
            event.ignore()  # a key that the editor had no use for, such as Shift
        elif event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        elif event.key() in (Key.Key_Delete, Key.Key_Backspace):
            self._delete_selection()
        elif event.key() in (Key.Key_F2, Key.Key_Return, Key.Key_Enter):
            self._edit_current_cell()
        elif printable and event.modifiers() != Qt.KeyboardModifier.ControlModifier:
            self._edit_current_cell(event.text())
        else:
            super().keyPressEvent(event)

    def focusNextPrevChild(self, forward: bool) -> bool:
        """Make Tab go along the inputs of one line after another, and leave the grid at their end."""
        if self.hasFocus() and (following := self._cell_after_tab(forward)):
            self._move_cursor(following)
            return True
        return super().focusNextPrevChild(forward)

    def _cell_after_tab(self, forward: bool) -> QModelIndex | None:
        """Return the next input of the line, or the nearest editable one of the next line. A figure has none."""
        index = self.currentIndex()
        if self.current < 0 or index.column() >= len(inputs := self.rows.columns):
            return None
        step = 1 if forward else -1
        if 0 <= index.column() + step < len(inputs):
            return index.siblingAtColumn(index.column() + step)
        line = index.row() + step
        if 0 <= line < self.count:
            for column in range(len(inputs))[::step]:
                if self.rows.parameter(self.order[line], inputs[column]):
                    return index.sibling(line, column)
        return None

    def _move_cursor(self, index: QModelIndex) -> None:
        if index.isValid():
            self.selectionModel().setCurrentIndex(index, QItemSelectionModel.SelectionFlag.ClearAndSelect)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.finish_typing()  # before the cursor moves, since the edit would move it back
        super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.indexAt(event.position().toPoint()) == self.currentIndex():
            self._edit_current_cell()

    def updateGeometries(self) -> None:
        """Keep an open editor over its cell."""
        super().updateGeometries()
        if editor := vars(self).get("_editor"):  # Qt also calls this before the attribute exists
            editor.cover(self.visualRect(self.currentIndex()))

    def _edit_current_cell(self, typed: str | None = None) -> None:
        """Open a menu or a text box on the current cell, if it is editable. `typed` replaces the cell's text."""
        row = self.current
        index = self.currentIndex()
        if row < 0 or index.column() >= len(self.rows.columns):
            return
        column = self.rows.columns[index.column()]
        parameter = self.rows.parameter(row, column)
        if parameter is None:
            return
        if index.column() == 0:  # the editor goes where the cell is, not where it is pinned
            self.horizontalScrollBar().setValue(0)
        self.scrollTo(index)
        if parameter.kind == "choice" and typed is None:
            self._open_menu(index, row, column, parameter)
        else:
            self._open_editor(index, row, column, parameter, typed)

    def _open_menu(self, index: QModelIndex, row: int, column: Column, parameter: Parameter) -> None:
        menu = QMenu(self)
        for choice in parameter.choices:
            action = menu.addAction(choice, partial(self._enter_text, row, column, choice))
            if choice == self.rows.value(row, column.keys):
                menu.setActiveAction(action)
        menu.aboutToHide.connect(menu.deleteLater)
        menu.popup(self.viewport().mapToGlobal(self.visualRect(index).bottomLeft()))

    def _open_editor(
        self, index: QModelIndex, row: int, column: Column, parameter: Parameter, typed: str | None
    ) -> None:
        self._editor = CellEditor(self.viewport(), text_of(parameter, self.rows.value(row, column.keys)), typed)
        self._editor.setToolTip(tip_of(parameter))
        if parameter.kind == "rates":
            self._editor.setPlaceholderText("such as 2@100%")
        self._editor.finished.connect(partial(self._finish_edit, row, column))
        self._editor.cover(self.visualRect(index))

    def _close_editor(self) -> None:
        if editor := self._editor:
            self._editor = None
            if editor.hasFocus():
                self.setFocus()
            editor.dismiss()

    def _finish_edit(self, row: int, column: Column, text: str | None, down: int, across: int) -> None:
        """Close the editor, enter its text if there is any, and move the cursor `down`, or `across` as Tab does."""
        self._close_editor()
        if text is not None:
            self._enter_text(row, column, text)
        if across:
            self.focusNextPrevChild(across > 0)
        elif down:
            self._move_cursor(self.currentIndex().siblingAtRow(self.currentIndex().row() + down))

    def _enter_text(self, row: int, column: Column, text: str) -> None:
        self.apply(partial(self.rows.typed, row, column, text, value_of))

    def _delete_selection(self) -> None:
        """Empty the selected cells. If whole rows or only their names are selected, have the rows removed instead."""
        selection = Selection(self)
        every_column = list(range(len(self.headings)))
        if selection.columns in ([0], every_column) and not (selection.scattered or self.rows.fixed):
            self.removing.emit()
            return
        changes: dict[int, dict[Place, Any]] = {}
        for lines, columns in selection.blocks:
            for line, column in product(lines, self.rows.columns[columns.start : columns.stop]):
                row = self.order[line]
                parameter = self.rows.parameter(row, column)
                if parameter and parameter.kind != "choice":
                    changes.setdefault(row, {})[column.keys] = value_of(parameter, "")
        self.apply(partial(self.rows.changed, changes))

    def apply(self, edit: Callable[[], FrozenTable]) -> None:
        """Give the document the draft that `edit` returns. The note says what else that changed, or why not."""
        self.entered.emit()
        try:
            draft, account = self.rows.completed(edit())
            self._document.replace(draft)
            if account and not self._document.error:
                self.note.say(localised(account), "warning")
            elif account and self.note.role == "error":
                self.note.say(f"{self.note.text().rstrip('.')}. {localised(account)}", "error")
        except ModelError as error:
            self.note.say(sentence(localised(cause_of(error))), "error")

    def _refuse_paste(self, error: ModelError) -> None:
        self.note.say(f"Nothing was pasted: {error}", "error")
        self.paste_refused.emit()

    def _take_paste(self, outcome: PasteOutcome) -> None:
        """Apply a paste that the worker has read, and say what it changed, followed by any error or warning."""
        if outcome.before is not self._document.draft:
            self.note.say("Nothing was pasted, because the study changed during the paste. Paste again.", "error")
            return
        self._document.replace(outcome.draft, study=outcome.study)
        self._show_problem()
        problem = "" if self.note.role == "muted" else self.note.text()
        self.note.say(f"{outcome.account} {problem}", self.note.role)
