"""The What if page's list of the questions that are saved in the study.

Here the user returns to a question, renames it, removes it, or ticks it for the report. Each of those edits goes
through the document, and so can be undone.
"""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from engine.analyses.contents import Contents
from engine.analyses.what_if.choice import VIEWS
from engine.analyses.what_if.question import KINDS
from engine.analyses.what_if.saved import (
    IN_REPORT,
    KEY,
    NAME,
    SavedQuestion,
    read_questions,
    unanswered_note,
    unused_question_name,
    with_question,
)
from engine.errors import ModelError
from engine.views.answer import Answer
from engine.views.sheet import Cell, Sheet
from gui.state.document import Document
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Text, button, card, column, letters, row

_HEADINGS = ("Name", "In the report", "Kind", "What it asks")
_NAME, _TICK, _KIND, _SENTENCE = range(len(_HEADINGS))
_NAME_WIDTH = 44  # letters, which fit the names that questions are first given
_ROW_LINES = 2.8  # the least height of a row, in lines of type: most questions take two
_HOW_TO_SAVE = (
    'No questions are saved yet. Set one up under Sweep, Solve or What matters most, and press "Save this question".'
)
_HOW_TO_USE = (
    "Saved questions are kept in the study file. The ticked ones are answered in the PDF report and the workbook."
)


def saved_questions(document: Document) -> tuple[SavedQuestion, ...]:
    """Return the draft's saved questions, even while some other entry of it is wrong."""
    return read_questions(document.draft.get(KEY, ()))


def sentences_of(study: Contents, questions: Sequence[SavedQuestion]) -> dict[SavedQuestion, str]:
    """Return what each question asks, or why it cannot be answered. This is work for a worker."""
    sentences = {}
    for question in questions:
        try:
            sentences[question] = question.found_in(study).sentence
        except ModelError as error:
            sentences[question] = f"⚠ {unanswered_note(question, error)} Undo that change, or remove the question."
    return sentences


def count_of(questions: Sequence[SavedQuestion]) -> Answer:
    """Return a headline that counts the questions of each kind."""
    rows: list[list[Cell]] = []
    for view, kind in zip(VIEWS, KINDS, strict=True):
        ticks = [question.in_report for question in questions if question.settings.kind == kind]
        rows.append([view, len(ticks), sum(ticks)])
    return Answer([Sheet("Saved questions", ["", "Saved", "In the report"], rows)])


class SavedQuestionList(QWidget):
    """A `table` with a row for each saved question, under the buttons that act on the selected row."""

    wanted = Signal(object)  # the user asks to see the answer to this saved question

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._questions: Sequence[SavedQuestion] = ()
        self.table = QTableWidget(0, len(_HEADINGS))
        self.table.setAccessibleName("Saved questions")
        self.table.setHorizontalHeaderLabels(_HEADINGS)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.setTabKeyNavigation(False)
        self.table.setFrameShape(QTableWidget.Shape.NoFrame)
        self.table.setShowGrid(False)
        self.table.verticalHeader().setMinimumSectionSize(round(_ROW_LINES * self.fontMetrics().height()))
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header = self.table.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setHighlightSections(False)
        header.setStretchLastSection(True)
        header.resizeSection(_NAME, letters(self, _NAME_WIDTH))
        for narrow in (_TICK, _KIND):
            header.setSectionResizeMode(narrow, QHeaderView.ResizeMode.ResizeToContents)
        header.sectionResized.connect(self.table.resizeRowsToContents)
        self.open = button("Show the answer", self._open, primary=True)
        self.rename = button("Rename", lambda: self.table.editItem(self._cell(self.table.currentRow(), _NAME)))
        self.remove = button("Remove", self._remove, tip="Removes the selected question. Undo brings it back.")
        self.note = Text(_HOW_TO_SAVE)
        buttons = row(self.open, self.rename, self.remove, STRETCH)
        self.setLayout(column(buttons, (card(self.note, (self.table, 1)), 1), spacing=6))
        # Queued, since the edit fills the table again, which must not happen while one of its cells is still reporting.
        self.table.cellChanged.connect(self._enter, Qt.ConnectionType.QueuedConnection)
        self.table.cellDoubleClicked.connect(lambda _, column: self._open() if column > _TICK else None)

    def sync(self) -> None:
        """List the draft's questions. What each asks follows from a worker, in `show_sentences`."""
        questions = saved_questions(self._document)
        if questions != self._questions:
            self._questions = questions
            self._fill()
        self.note.say(_HOW_TO_USE if questions else _HOW_TO_SAVE, "muted" if questions else "")
        for each in (self.open, self.rename, self.remove):
            each.setEnabled(bool(questions))

    def show_sentences(self, sentences: dict[SavedQuestion, str]) -> None:
        with QSignalBlocker(self.table):
            for index, question in enumerate(self._questions):
                self._cell(index, _SENTENCE).setText(localised(sentences.get(question, "")))

    def _fill(self) -> None:
        selected = max(self.table.currentRow(), 0)
        is_same_list = self.table.rowCount() == len(self._questions)
        with QSignalBlocker(self.table):
            self.table.setRowCount(len(self._questions))
            for index, question in enumerate(self._questions):
                self._cell(index, _NAME).setText(question.name)
                self._cell(index, _TICK).setCheckState(
                    Qt.CheckState.Checked if question.in_report else Qt.CheckState.Unchecked
                )
                self._cell(index, _TICK).setText("Yes" if question.in_report else "No")
                self._cell(index, _KIND).setText(VIEWS[KINDS.index(question.settings.kind)])
                if not is_same_list:
                    self._cell(index, _SENTENCE).setText("")
        if self.table.currentRow() < 0:
            self.table.setCurrentCell(min(selected, len(self._questions) - 1), _NAME)

    def _cell(self, index: int, column: int) -> QTableWidgetItem:
        """Return a cell of the table, which is made when it is first wanted."""
        cell = self.table.item(index, column)
        if cell is None:
            flags = Qt.ItemFlag
            special = {_NAME: flags.ItemIsEditable, _TICK: flags.ItemIsUserCheckable}.get(column, flags.NoItemFlags)
            cell = QTableWidgetItem()
            cell.setFlags(flags.ItemIsEnabled | flags.ItemIsSelectable | special)
            self.table.setItem(index, column, cell)
        return cell

    def _enter(self, index: int, column: int) -> None:
        """Put a new name or a tick into the study. An empty name leaves the old one."""
        if index >= len(self._questions):
            return
        cell = self._cell(index, column)
        if column == _TICK:
            is_ticked = cell.checkState() == Qt.CheckState.Checked
            self._document.edit((KEY, index, IN_REPORT.name), None if is_ticked else False)
        elif name := " ".join(cell.text().split()):
            others = [*self._questions[:index], *self._questions[index + 1 :]]
            self._document.edit((KEY, index, NAME.name), unused_question_name(name, others))
        self._fill()

    def _open(self) -> None:
        self.wanted.emit(self._questions[self.table.currentRow()])

    def _remove(self) -> None:
        self._document.replace(with_question(self._document.draft, self.table.currentRow(), None))
