"""The study that is open in the window, with its undo history and the user's selection in it.

A study is a tree of data, as in its TOML file, held in an immutable `FrozenTable`. A *place* is a path of keys into
that tree, such as ("risk", 0, "frequency", "mean"). The *draft* is the table as the user has typed it, which may be
invalid. An edit makes a new draft, so the undo history is simply a list of earlier drafts.

Every form and page edits the study through the window's one `Document`, and follows its signals.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, Signal

from engine.analyses.calculator import Calculator
from engine.analyses.contents import QUESTION_KEYS, Contents, Risk
from engine.analyses.registry import with_names_followed
from engine.analyses.reinsurance.programme import layer_tables, option_names, under_option
from engine.core.frozen import FrozenTable, first_difference
from engine.distributions.question import Question
from engine.editing.risks import NEW_STUDY, risk_names, with_name
from engine.editing.table_risks import with_year_count
from engine.editing.uncertain import with_laws_followed
from engine.errors import ModelError, Place, place_of
from engine.files.study_file import StudySource
from engine.model.premium import PREMIUM
from engine.model.tables.years import YEAR_COUNT, YearLossTable
from engine.study import Study, contents

_MAX_UNDO_STEPS = 200  # a longer history would keep more old drafts in memory


class UnreadableText(str):
    """Typed text that could not be read as a value. It stands in the draft where the value should be.

    `complaint` tells the user what is wrong with it.
    """

    complaint: str

    def __new__(cls, text: str, complaint: str) -> UnreadableText:
        unread = super().__new__(cls, text)
        unread.complaint = complaint
        return unread


def _worded_for_typing(error: ModelError, draft: FrozenTable) -> ModelError:
    """Return the error reworded if its field is empty or unreadable, since the engine words errors for files."""
    value = draft.at(place_of(error))
    if isinstance(value, UnreadableText):
        cause = value.complaint
    elif value == "":
        cause = "needs a value"
    else:
        return error
    return ModelError(cause, *place_of(error))


class HistoryStep(NamedTuple):
    """A state that undo or redo can return to: a draft, with the risk and the reinsurance option then chosen."""

    draft: FrozenTable
    risk: int
    option: str


class _ReinsuranceScan(NamedTuple):
    """What one pass over a draft's risks found: the names of its options, and whether it has any layer."""

    draft: FrozenTable
    options: tuple[str, ...]
    has_layers: bool


@dataclass(eq=False)
class Work:
    """The user's work on one study: everything that must be kept while a lesson takes over the window.

    - `saved` is the table as it was last opened or saved, or None for work recovered after a crash.
    - `fingerprint` is the checksum of the file at `path` at that time. It reveals changes made by another program.
    - `label`, if there is one, is shown in place of the study's title.
    - `risk` is the index of the chosen risk, and `option` the name of the chosen reinsurance option.
    - `before_newer_claims` is the study as it was before a risk's claims were last replaced by a newer file.
    - `source` is the file as it was opened, whose comments every save keeps.
    """

    draft: FrozenTable
    saved: FrozenTable | None
    path: Path | None = None
    fingerprint: str = ""
    label: str = ""
    risk: int = 0
    option: str = ""
    before_newer_claims: FrozenTable | None = None
    source: StudySource | None = None
    undo: list[HistoryStep] = field(default_factory=list)
    redo: list[HistoryStep] = field(default_factory=list)

    @property
    def modified(self) -> bool:
        return self.draft != self.saved

    @property
    def title(self) -> str:
        return self.label or " ".join(self.draft.get("title", "").split())

    @property
    def name(self) -> str:
        """The name by which dialogs refer to this work: that of its file, or else its title."""
        return self.path.stem if self.path else self.title or "Untitled"


# Identifies the chosen risk by `Document.roster` and its index. Editing that risk leaves its focus the same.
Focus = tuple[object, int]


def checked_study(draft: FrozenTable, previous: Study) -> Study | None:
    """Return the draft as a checked study, or None if it is invalid.

    A worker calls this on a large draft, so that `Document.replace` need not check it on the window's thread. If the
    draft is invalid, `replace` finds the error again.
    """
    try:
        return Study(draft, previous)
    except ModelError:
        return None


class Document(QObject):
    """The open study, through which every edit, undo and change of selection goes.

    - `draft` is what the forms show, and may be invalid. `error` then says why.
    - `study` is the last valid draft, checked. `calculator` computes its figures on demand, and keeps them.
    - `run_error` is a fault in a valid study that only computing it revealed.
    - `removal_note` names the laws of uncertain parameters that the last undo step removed with their parameters.
    - `set_aside` holds the user's own work while a lesson's study is open.
    - The selection is the risk at `index`, and with it any other `highlighted` rows of the grid of risks.
    - `roster` is a token that stands for the list of risks. It is replaced whenever the same index could come to mean
      another risk.
    """

    replacing = Signal()  # another study is about to take the place of this one
    changed = Signal()  # the draft or the chosen risk has changed
    problem_changed = Signal()  # follows `changed`, and also a new `run_error` or another option
    status_changed = Signal()  # follows `changed`, and also a save
    entry_wanted = Signal()  # asks the editors to enter whatever is half typed, before the study is used
    form_wanted = Signal(object)  # asks the window to show the model panel's field for this place
    table_wanted = Signal(object)  # asks the window to read the file at this path as a new risk
    # Carries "Undid" or "Redid", the place that changed, and the draft that was left.
    history_stepped = Signal(str, object, object)

    def __init__(self, table: FrozenTable = NEW_STUDY, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.work = Work(table, table)
        self.set_aside: Work | None = None
        self.study = Study(table)
        self._previous_study = self.study  # kept so that an undo need not check thousands of risks again
        self.calculator = Calculator(contents(self.study))
        self.error: ModelError | None = None
        self.run_error: ModelError | None = None
        self.removal_note = ""
        self._typing_place: Place | None = None  # the field whose keystrokes are joining one undo step
        self._scan: _ReinsuranceScan | None = None
        self.roster = object()
        self.highlighted: Sequence[int] = ()
        self.order: Sequence[int] = ()  # the risks' indices, as a grid that is on show has sorted them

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
        """The name of the chosen risk."""
        return risk_names(self.draft)[self.index]

    @property
    def risk_place(self) -> Place:
        return "risk", self.index

    @property
    def options(self) -> tuple[str, ...]:
        """The names of the study's reinsurance options, which are alternative programmes of layers."""
        return self._reinsurance.options

    @property
    def reinsured(self) -> bool:
        """Whether any risk, or the total, has a layer in any option."""
        return self._reinsurance.has_layers

    @property
    def has_premium(self) -> bool:
        """Whether any risk of the draft has a premium, though it may be a wrong entry."""
        return any(PREMIUM.name in risk for risk in self.draft["risk"])

    @property
    def _reinsurance(self) -> _ReinsuranceScan:
        """The draft's reinsurance. It is found once for each draft, since that takes a pass over all the risks."""
        if self._scan is None or self._scan.draft is not self.draft:
            self._scan = _ReinsuranceScan(self.draft, option_names(self.draft), any(layer_tables(self.draft)))
        return self._scan

    @property
    def option(self) -> str:
        """The name of the reinsurance option that is shown and edited. It is empty in a study without options."""
        return self.work.option if self.work.option in self.options else next(iter(self.options), "")

    def under_option(self, name: str) -> str:
        """Return a name with the chosen option after it, such as "Motor, Retain 1m"."""
        return under_option(name, self.option)

    def choose_option(self, option: str) -> None:
        self.entry_wanted.emit()
        self.work.option = option
        self.problem_changed.emit()

    @property
    def untouched(self) -> bool:
        """Whether the study is an unedited example of one risk.

        Imported data may then replace it: it is nobody's work, and its names and layers would only mislead.
        """
        work = self.work
        return not (work.path or work.undo or work.modified or self.set_aside or len(self.draft["risk"]) > 1)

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
        """Set the value at a place, or remove it if the value is None.

        Consecutive edits of one place that are marked `typing` undo as one step.
        """
        continues = typing and place == self._typing_place
        if place[::2] == ("risk", "name") and len(place) == 3:
            # The covers follow from the name before the typing began, which may have passed through another risk's.
            draft = with_name(self.work.undo[-1].draft if continues else self.draft, int(place[1]), value)
        elif place[2:] == (YearLossTable.key, YEAR_COUNT.name):
            draft = with_year_count(self.draft, int(place[1]), value)
        else:
            draft = self.draft.edited(place, value)
        if draft == self.draft:  # a key that changes nothing begins no step, so the next has none to join
            return
        self.replace(draft, merge=continues)
        self._typing_place = place if typing else None

    def end_typing(self) -> None:
        """Make the next keystroke begin a new undo step."""
        self._typing_place = None

    def replace(
        self, draft: FrozenTable, risk: int | None = None, merge: bool = False, study: Study | None = None
    ) -> None:
        """Make this the draft, as a step that can be undone.

        `risk` is the index of the risk to choose. With `merge`, the change joins the previous undo step. `study` is the
        draft already checked, if the caller has it.
        """
        if draft == self.draft:
            return
        followed, note = with_laws_followed(self.draft, draft)
        if note:
            draft, study = followed, None
        if any(key in draft for key in QUESTION_KEYS) and (study := study or checked_study(draft, self.study)):
            renamed = with_names_followed(draft, self.contents.table)
            if renamed != draft:
                draft, study = renamed, None
        if note or not merge:
            self.removal_note = note
        if not merge:
            kept_steps = self.work.undo[1 - _MAX_UNDO_STEPS :]
            self.work.undo = [*kept_steps, HistoryStep(self.draft, self.index, self.option)]
        self.work.redo = []
        self._show(draft, self.index if risk is None else risk, study)

    def select(self, risk: int, highlighted: Sequence[int] = ()) -> None:
        """Choose the risk at an index, and with it any rows that are highlighted in a grid."""
        self.entry_wanted.emit()
        self.highlighted = highlighted or self.highlighted
        if risk != self.index and risk >= 0:
            self._show(self.draft, risk)

    def undo(self) -> None:
        self.entry_wanted.emit()
        self._step_through_history("Undid", source=self.work.undo, target=self.work.redo)

    def redo(self) -> None:
        self.entry_wanted.emit()
        self._step_through_history("Redid", source=self.work.redo, target=self.work.undo)

    def open(self, work: Work, study: Study | None = None) -> None:
        """Replace the open work, history and all. Passing its `study` spares checking a large table a second time."""
        self.entry_wanted.emit()
        self.replacing.emit()
        self.work = work
        self.removal_note = ""
        self.roster = object()
        self.highlighted = ()
        self._show(work.draft, work.risk, study)

    def mark_saved(self, table: FrozenTable, path: Path, fingerprint: str) -> None:
        self.work.saved = table
        self.work.path = path
        self.work.fingerprint = fingerprint
        self.work.label = ""
        self.status_changed.emit()

    def borrow(self, table: FrozenTable, name: str) -> None:
        """Show a lesson's study, keeping the user's own work aside until `give_back`."""
        self.set_aside = self.set_aside or self.work
        self.open(Work(table, table, label=name))

    def give_back(self) -> None:
        """Return to the work that `borrow` set aside, if there is any."""
        if work := self.set_aside:
            self.set_aside = None
            self.open(work)

    def set_run_error(self, error: ModelError | None) -> None:
        """Note a fault that only computing revealed, so that its field can be marked."""
        self.run_error = error
        self.problem_changed.emit()

    def _step_through_history(self, verb: str, source: list[HistoryStep], target: list[HistoryStep]) -> None:
        """Go to the last step of `source`, record the way back in `target`, and choose the risk that this changes."""
        if not source:
            return
        left = self.draft
        step = source.pop()
        self.removal_note = ""
        self.work.option = step.option
        target.append(HistoryStep(left, self.index, step.option))
        # A change to the shared factors also changes every risk's weights, but is reported as a change to the factors.
        only_factors = (FrozenTable({"factor": draft.get("factor")}) for draft in (left, step.draft))
        # Likewise a renamed layer changes the stresses and saved questions that name it.
        models = (FrozenTable({**draft, **dict.fromkeys(QUESTION_KEYS)}) for draft in (left, step.draft))
        place = first_difference(*only_factors) or first_difference(*models) or first_difference(left, step.draft)
        self._show(step.draft, int(place[1]) if place[:1] == ("risk",) else step.risk)
        self.history_stepped.emit(verb, place, left)

    def _show(self, draft: FrozenTable, risk: int, study: Study | None = None) -> None:
        """Make a draft and a risk current, check the draft if it is new, and tell the listeners."""
        if len(draft["risk"]) != len(self.draft["risk"]):
            self.roster = object()
            self.highlighted = ()
        if risk not in self.highlighted:
            self.highlighted = ()
        self.work.draft = draft
        self.work.risk = min(risk, len(draft["risk"]) - 1)
        self._typing_place = None
        self.error = self.run_error = None
        try:
            if draft is not self.contents.table:
                if draft is contents(self._previous_study).table:
                    study = self._previous_study
                study = study or Study(draft, self.study)
                self._previous_study = self.study
                self.study = study
                self.calculator = Calculator(contents(self.study), self.calculator)
        except ModelError as error:
            self.error = _worded_for_typing(error, draft)
        self.changed.emit()
        self.problem_changed.emit()
        self.status_changed.emit()
