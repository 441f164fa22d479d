"""The open study, with its history. An edit makes a new immutable table, so undo is a list of tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents, Risk
from engine.analyses.reinsurance.programme import layer_tables, option_names, under_option
from engine.core.frozen import FrozenTable, first_difference
from engine.distributions.question import Question
from engine.editing.risks import NEW_STUDY, risk_names
from engine.errors import ModelError, Place, cause_of, place_of
from engine.study import Study, contents

_HISTORY = 200


class Unread(str):
    """Text that stands in a draft where a value should, with the reason that it could not be read."""

    complaint: str

    def __new__(cls, text: str, complaint: str) -> Unread:
        unread = super().__new__(cls, text)
        unread.complaint = complaint
        return unread


def _as_typed(error: ModelError, draft: FrozenTable) -> ModelError:
    """The engine speaks of what a file may hold. Where the fault is in typing, say that instead."""
    value = draft.at(place_of(error))
    cause = value.complaint if isinstance(value, Unread) else "needs a value" if value == "" else cause_of(error)
    return ModelError(cause, *place_of(error))


@dataclass(eq=False)
class Work:
    """Everything of the user's that must survive a lesson or a crash.

    `fingerprint` is of the file as it was last read or written. A `label` stands in for the study's title.
    """

    draft: FrozenTable
    saved: FrozenTable | None
    path: Path | None = None
    fingerprint: str = ""
    label: str = ""
    risk: int = 0
    option: str = ""
    undo: list[tuple[FrozenTable, int, str]] = field(default_factory=list)
    redo: list[tuple[FrozenTable, int, str]] = field(default_factory=list)

    @property
    def modified(self) -> bool:
        return self.draft != self.saved

    @property
    def title(self) -> str:
        return self.label or " ".join(self.draft.get("title", "").split())

    @property
    def name(self) -> str:
        return self.path.stem if self.path else self.title or "Untitled"


Focus = tuple[object, int]  # which risk of which roster is chosen; editing that risk leaves it the same


def checked(draft: FrozenTable, previous: Study) -> Study | None:
    """For a worker, so that `Document.replace` need not. What is wrong is found again there."""
    try:
        return Study(draft, previous)
    except ModelError:
        return None


class Document(QObject):
    """`draft` is what the forms show and may be wrong. `study` is its last valid state, and `error` says why not.

    There is one selection: the risk at `index`, and with it any other `highlighted` rows of the grid of risks.
    `roster` is replaced whenever the same index could come to mean another risk.
    """

    changed = Signal()
    problem_changed = Signal()
    status_changed = Signal()
    settling = Signal()  # whatever is half typed must be entered now
    form_wanted = Signal(object)  # for this place, in the model panel
    travelled = Signal(str, object, object)  # Undid or Redid, the place, and the draft that was left

    def __init__(self, table: FrozenTable = NEW_STUDY, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.work = Work(table, table)
        self.set_aside: Work | None = None
        self.study = self._former = Study(table)  # the former spares an undo checking thousands of risks again
        self.calculator = Calculator(contents(self.study))
        self.error: ModelError | None = None
        self.run_error: ModelError | None = None
        self._typing: Place | None = None
        self._scanned: tuple[FrozenTable | None, tuple[str, ...], bool] = None, (), False
        self.roster = object()
        self.highlighted: Sequence[int] = ()
        self.order: Sequence[int] = ()  # of the risks, in a grid that is on show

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
    def name(self) -> str:
        return risk_names(self.draft)[self.index]

    @property
    def risk_place(self) -> Place:
        return "risk", self.index

    @property
    def options(self) -> tuple[str, ...]:
        return self._reinsurance[1]

    @property
    def reinsured(self) -> bool:
        """Whether any risk, or the total, has a layer in any option."""
        return self._reinsurance[2]

    @property
    def _reinsurance(self) -> tuple[FrozenTable | None, tuple[str, ...], bool]:
        """Found once for each draft, since it takes a pass over all the risks."""
        if self._scanned[0] is not self.draft:
            self._scanned = self.draft, option_names(self.draft), any(layer_tables(self.draft))
        return self._scanned

    @property
    def option(self) -> str:
        """The one that is shown and edited. Its name is empty in a study without options."""
        return self.work.option if self.work.option in self.options else next(iter(self.options), "")

    def under_option(self, name: str) -> str:
        return under_option(name, self.option)

    def choose_option(self, option: str) -> None:
        self.settling.emit()
        self.work.option = option
        self.problem_changed.emit()

    @property
    def untouched(self) -> bool:
        """Whether it is an example of one risk as it came: nobody's work, whose names and layers would mislead."""
        work = self.work
        return not (work.path or work.undo or work.modified or self.set_aside or self.draft["risk"][1:])

    @property
    def focus(self) -> Focus:
        return self.roster, self.index

    @property
    def problem(self) -> ModelError | None:
        return self.error or self.run_error

    @property
    def question(self) -> Question:
        return self.contents.question

    def edit(self, place: Place, value: Any, typing: bool = False) -> None:
        """Keystrokes in one field, marked `typing`, undo as one step."""
        draft = self.draft.edited(place, value)
        if draft == self.draft:  # a key that changes nothing begins no step, so the next has none to join
            return
        self.replace(draft, merge=typing and place == self._typing)
        self._typing = place if typing else None

    def end_typing(self) -> None:
        self._typing = None

    def replace(
        self, draft: FrozenTable, risk: int | None = None, merge: bool = False, study: Study | None = None
    ) -> None:
        if draft == self.draft:
            return
        if not merge:
            self.work.undo = [*self.work.undo[1 - _HISTORY :], (self.draft, self.index, self.option)]
        self.work.redo = []
        self._show(draft, self.index if risk is None else risk, study)

    def select(self, risk: int, highlighted: Sequence[int] = ()) -> None:
        self.settling.emit()
        self.highlighted = highlighted or self.highlighted
        if risk != self.index and risk >= 0:
            self._show(self.draft, risk)

    def undo(self) -> None:
        self._travel("Undid")

    def redo(self) -> None:
        self._travel("Redid")

    def open(self, work: Work, study: Study | None = None) -> None:
        """Take up other work. `study` spares checking a large table a second time."""
        self.settling.emit()
        self.work, self.roster, self.highlighted = work, object(), ()
        self._show(work.draft, work.risk, study)

    def mark_saved(self, table: FrozenTable, path: Path, fingerprint: str) -> None:
        self.work.saved, self.work.path, self.work.fingerprint, self.work.label = table, path, fingerprint, ""
        self.status_changed.emit()

    def borrow(self, table: FrozenTable, name: str) -> None:
        """Show a lesson's study, keeping the user's own work aside until `give_back`."""
        self.set_aside = self.set_aside or self.work
        self.open(Work(table, table, label=name))

    def give_back(self) -> None:
        if work := self.set_aside:
            self.set_aside = None
            self.open(work)

    def report(self, error: ModelError | None) -> None:
        """Note a fault that only computing revealed, so that its field can be marked."""
        self.run_error = error
        self.problem_changed.emit()

    def _travel(self, how: str) -> None:
        self.settling.emit()
        source, target = (self.work.undo, self.work.redo)[:: 1 if how == "Undid" else -1]
        if source:
            left, (draft, risk, self.work.option) = self.draft, source.pop()
            target.append((left, self.index, self.work.option))
            # A change to the factors reaches into every risk's weights, but it is theirs.
            place = first_difference(*(FrozenTable({"factor": x.get("factor")}) for x in (left, draft)))
            place = place or first_difference(left, draft)
            self._show(draft, int(place[1]) if place[:1] == ("risk",) else risk)
            self.travelled.emit(how, place, left)

    def _show(self, draft: FrozenTable, risk: int, study: Study | None = None) -> None:
        if len(draft["risk"]) != len(self.draft["risk"]):
            self.roster, self.highlighted = object(), ()
        if risk not in self.highlighted:
            self.highlighted = ()
        self.work.draft, self.work.risk, self._typing = draft, min(risk, len(draft["risk"]) - 1), None
        self.error = self.run_error = None
        try:
            if draft is not self.contents.table:
                known = self._former if draft is contents(self._former).table else study
                self._former, self.study = self.study, known or Study(draft, self.study)
                self.calculator = Calculator(contents(self.study), self.calculator)
        except ModelError as error:
            self.error = _as_typed(error, draft)
        self.changed.emit()
        self.problem_changed.emit()
        self.status_changed.emit()
