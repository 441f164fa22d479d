"""The open study, with its history. An edit makes a new immutable table, so undo is a list of tables."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents, Risk
from engine.core.frozen import FrozenTable
from engine.editing.risks import NEW_STUDY
from engine.errors import ModelError, Place
from engine.methods.question import Question
from engine.study import Study, contents

_HISTORY = 200


@dataclass(eq=False)
class Work:
    """Everything of the user's that must survive a lesson or a crash."""

    draft: FrozenTable
    saved: FrozenTable | None
    path: Path | None = None
    name: str = "Untitled"
    risk: int = 0
    undo: list[tuple[FrozenTable, int]] = field(default_factory=list)
    redo: list[tuple[FrozenTable, int]] = field(default_factory=list)

    @property
    def modified(self) -> bool:
        return self.draft != self.saved


Focus = tuple[Work, int]  # which risk of which work is chosen; an edit leaves it the same


class Document(QObject):
    """`draft` is what the forms show and may be wrong. `study` is its last valid state, and `error` says why not."""

    changed = Signal()
    problem_changed = Signal()
    status_changed = Signal()

    def __init__(self, table: FrozenTable = NEW_STUDY, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.work = Work(table, table)
        self.set_aside: Work | None = None
        self.study = Study(table)
        self.calculator = Calculator(contents(self.study))
        self.error: ModelError | None = None
        self.run_error: ModelError | None = None
        self._typing: Place | None = None

    @property
    def draft(self) -> FrozenTable:
        return self.work.draft

    @property
    def contents(self) -> Contents:
        return self.calculator.contents

    @property
    def index(self) -> int:
        return self.work.risk

    @property
    def risk(self) -> Risk:
        """The chosen risk, in the last valid study."""
        return self.contents.risks[min(self.index, len(self.contents.risks) - 1)]

    @property
    def risk_place(self) -> Place:
        return "risk", self.index

    @property
    def focus(self) -> Focus:
        return self.work, self.index

    @property
    def problem(self) -> ModelError | None:
        return self.error or self.run_error

    @property
    def question(self) -> Question:
        return self.contents.question

    def edit(self, place: Place, value: Any, typing: bool = False) -> None:
        """Keystrokes in one field, marked `typing`, undo as one step."""
        self.replace(self.draft.edited(place, value), merge=typing and place == self._typing)
        self._typing = place if typing else None

    def end_typing(self) -> None:
        self._typing = None

    def replace(self, draft: FrozenTable, risk: int | None = None, merge: bool = False) -> None:
        if draft == self.draft:
            return
        if not merge:
            self.work.undo = [*self.work.undo[1 - _HISTORY :], (self.draft, self.index)]
        self.work.redo = []
        self._show(draft, self.index if risk is None else risk)

    def select(self, risk: int) -> None:
        if risk != self.index and risk >= 0:
            self._show(self.draft, risk)

    def undo(self) -> None:
        self._travel(self.work.undo, self.work.redo)

    def redo(self) -> None:
        self._travel(self.work.redo, self.work.undo)

    def open(self, work: Work, study: Study | None = None) -> None:
        """Take up other work. `study` spares checking a large table a second time."""
        self.work = work
        self._show(work.draft, work.risk, study)

    def mark_saved(self, table: FrozenTable, path: Path) -> None:
        self.work.saved, self.work.path, self.work.name = table, path, path.stem
        self.status_changed.emit()

    def borrow(self, table: FrozenTable, name: str) -> None:
        """Show a lesson's study, keeping the user's own work aside until `give_back`."""
        self.set_aside = self.set_aside or self.work
        self.open(Work(table, table, name=name))

    def give_back(self) -> None:
        if work := self.set_aside:
            self.set_aside = None
            self.open(work)

    def report(self, error: ModelError | None) -> None:
        """Note a fault that only computing revealed, so that its field can be marked."""
        self.run_error = error
        self.problem_changed.emit()

    def _travel(self, source: list[tuple[FrozenTable, int]], target: list[tuple[FrozenTable, int]]) -> None:
        if source:
            target.append((self.draft, self.index))
            self._show(*source.pop())

    def _show(self, draft: FrozenTable, risk: int, study: Study | None = None) -> None:
        self.work.draft, self.work.risk, self._typing = draft, min(risk, len(draft["risk"]) - 1), None
        self.error = self.run_error = None
        try:
            if draft is not self.contents.table:
                self.study = study or Study(draft, self.study)
                self.calculator = Calculator(contents(self.study), self.calculator)
        except ModelError as error:
            self.error = error.with_traceback(None)
        self.changed.emit()
        self.problem_changed.emit()
        self.status_changed.emit()
