"""The Portfolio page's controls for how the risks depend on each other.

The user chooses a kind of dependence, such as independence, a copula (which joins the risks by their ranks), or shared
random factors. A Gumbel, Clayton or Frank copula has one strength, typed as its theta or as Kendall's tau. A Gaussian
or t copula has correlations. If their matrix is not a valid one, a button has the engine find the nearest that is.

A draft is the study as typed so far, an immutable table, and a place is the tuple of keys that leads to a value in it.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from PySide6.QtWidgets import QWidget

from engine.analyses.portfolio.dependence import CORRELATION, DOF, FLIPPED, KINDS, MEANINGS, TAU, THETA, THETAS, YEARS
from engine.analyses.portfolio.factor_rows import factor_names, with_factors_of, with_new_factor, without_factors
from engine.analyses.portfolio.restating import as_copula, measured_by
from engine.analyses.portfolio.rows import CorrelationRows, can_repair_matrix, with_nearest_valid_matrix
from engine.core.frozen import FrozenTable
from engine.editing.risks import dependence_for, origins_in
from engine.errors import Place, place_of
from engine.methods.registry import SEED
from engine.model.archimedean import FAMILIES
from gui.forms.form import Form
from gui.state.document import Document
from gui.state.jobs import Runner, Task
from gui.widgets.numbers import localised
from gui.widgets.parts import DropDown, Fold, Text, button, column, holder, row

_PLACE = ("total", "dependence")
_INVALID = "No set of risks can have all these correlations at once. Correct them, or use the nearest valid matrix."
_ON_TAU = "Kendall's tau is the rank correlation of every pair of risks, from 0 (independent) to 1 (comonotonic)."
_ON_SIMULATION = "To check the total against a plain Monte Carlo simulation, enter a number of years to simulate."
_SIMULATION_FIELDS = YEARS.name, SEED.name
_COPULAS = ("gaussian", "t", *FAMILIES)
# The keys under which a Gumbel, Clayton or Frank copula's strength can be given, in the order of their list.
_MEASURES = {TAU.name: "By Kendall's tau", THETA: "By theta"}
# One field serves the theta of every family. The engine checks each family's range.
_THETA = replace(
    THETAS["clayton"],
    help="The strength of the dependence. The risks are independent at 1 for Gumbel, and at 0 for Clayton and Frank.",
)


class _SetAside(NamedTuple):
    """The last draft that had a copula, or factors, and the open study (the document's `work`) that it belongs to."""

    work: object
    draft: FrozenTable


class _Repair(NamedTuple):
    """A draft with an invalid matrix, the same with the nearest valid one, and a sentence on the largest change."""

    before: FrozenTable
    after: FrozenTable
    account: str


def _group_of(kind: str) -> str:
    """Return the name of the copulas that take the same numbers as this kind."""
    return "archimedean" if kind in FAMILIES else "elliptical"


def _repair(draft: FrozenTable) -> _Repair:
    return _Repair(draft, *with_nearest_valid_matrix(draft))


class DependenceChooser(QWidget):
    """The list of kinds, `box`. A copula or factors come back as they were if the user tries another kind and returns.

    Under it are a copula's `forms`, of which those of a simulation are folded away, and `measure`, which chooses
    between theta and Kendall's tau. The owner places the `repair` button, and shows any `matrix_note`.
    """

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__()
        self._document = document
        self._set_aside: dict[str, _SetAside] = {}  # under "factors", or a group of copulas
        self._last_repair: _Repair | None = None
        self.box = DropDown("Dependence", KINDS.values(), characters=13)
        self.forms = {
            parameter.name: Form(document, [parameter], _PLACE)
            for parameter in (CORRELATION, DOF, TAU, _THETA, FLIPPED, YEARS, SEED)
        }
        self.measure = DropDown("Strength given by", _MEASURES.values(), characters=13)
        self.repair = button("Use the nearest valid matrix", self._start_repair, primary=True)
        self.matrix_note: tuple[str, str] | None = None  # a text and its role, on an invalid or a repaired matrix
        self.on_tau = Text(localised(_ON_TAU), "muted")
        self._meaning = Text(role="muted")
        settings = column(Text(_ON_SIMULATION, "muted"), *(self.forms[name] for name in _SIMULATION_FIELDS), spacing=3)
        self.simulation = Fold("Check by simulation", holder(settings), bold=False)
        self._repairing = Task(runner, self, "Finding the nearest valid matrix")
        self._repairing.done.connect(self._take_repair)
        kind = row(Text("Dependence", "heading", wrap=False), (self.box, 1))
        parameters = (form for name, form in self.forms.items() if name not in _SIMULATION_FIELDS)
        self.setLayout(column(kind, self._meaning, self.measure, *parameters, self.on_tau, self.simulation, spacing=6))
        self.box.activated.connect(self._choose)
        self.measure.activated.connect(self._choose_measure)

    @property
    def kind(self) -> str:
        """The draft's kind of dependence, as a key of KINDS."""
        draft = self._document.draft
        kind: str = draft.at((*_PLACE, "copula")) or draft.at(_PLACE, "independent")
        return "factors" if draft.get("factor") else kind

    @property
    def copula(self) -> bool:
        """Whether the draft's dependence is a copula."""
        return self.kind in _COPULAS

    def sync(self, explains_kind: bool) -> None:
        """Show the draft's dependence, and offer to repair its matrix if that is the study's error.

        `explains_kind` asks for a sentence on what the chosen kind assumes.
        """
        draft = self._document.draft
        error = self._document.error
        self.box.setCurrentIndex(list(KINDS).index(self.kind))
        self._meaning.say(MEANINGS[self.kind] if explains_kind else "")
        self.simulation.setVisible(self.copula)
        self.simulation.follow(self.copula and self.forms[YEARS.name].in_use)
        self._offer_fields()
        invalid = bool(error and place_of(error) == CorrelationRows.place and can_repair_matrix(draft))
        in_matrix = bool(error and place_of(error)[:-2] == CorrelationRows.place)  # in a cell, which has its own note
        for form in self.forms.values():
            form.sync(with_error=not (invalid or in_matrix))
        self.repair.setVisible(invalid)
        repair = self._last_repair
        self.matrix_note = (_INVALID, "error") if invalid else None
        if repair and repair.after is draft:
            self.matrix_note = localised(repair.account), "muted"

    def _offer_fields(self) -> None:
        """Show only the fields that the kind of copula has."""
        is_archimedean = self.kind in FAMILIES
        strength = THETA if self.forms[THETA].in_use else TAU.name
        self.measure.setCurrentIndex(list(_MEASURES).index(strength))
        self.measure.setVisible(is_archimedean)
        self.on_tau.setVisible(is_archimedean)
        wanted = {strength, FLIPPED.name} if is_archimedean else {CORRELATION.name}
        wanted |= {YEARS.name, SEED.name, DOF.name} if self.kind == "t" else {YEARS.name, SEED.name}
        for name, form in self.forms.items():
            form.setVisible(self.copula and name in wanted)

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the list of kinds if it edits the value at this place."""
        return self.box if place in (_PLACE, (*_PLACE, "copula")) else None

    def _choose(self, index: int) -> None:
        self._document.entry_wanted.emit()  # enters any half-typed cell
        kind = list(KINDS)[index]
        if kind == self.kind:
            return
        draft = self._document.draft
        if self.copula:
            self._set_aside[_group_of(self.kind)] = _SetAside(self._document.work, draft)
        elif self.kind == "factors":
            self._set_aside["factors"] = _SetAside(self._document.work, draft)
            draft = without_factors(draft, range(len(factor_names(draft))))
        if kind == "factors":
            draft = self._with_factors(draft)
        elif kind in _COPULAS:
            draft = self._with_copula(draft, kind)
        else:
            draft = draft.edited(_PLACE, kind)
        self._document.replace(draft)

    def _choose_measure(self, index: int) -> None:
        copula = self._document.draft.at(_PLACE)
        self._document.edit(_PLACE, measured_by(copula, list(_MEASURES)[index]))

    def _earlier_draft(self, key: str) -> FrozenTable | None:
        """Return the draft that was set aside under this key, unless it is of another study."""
        earlier = self._set_aside.get(key)
        return earlier.draft if earlier and earlier.work is self._document.work else None

    def _with_factors(self, draft: FrozenTable) -> FrozenTable:
        """Return the draft with the factors that were set aside, or else with one new factor."""
        if draft.at(_PLACE):
            draft = draft.edited(_PLACE, None)
        earlier = self._earlier_draft("factors")
        if earlier is None:
            return with_new_factor(draft)
        return with_factors_of(draft, earlier, origins_in(earlier, draft))

    def _with_copula(self, draft: FrozenTable, kind: str) -> FrozenTable:
        """Return the draft with this copula. Its numbers are those set aside, or else as strong as the present ones."""
        if earlier := self._earlier_draft(_group_of(kind)):
            model = dependence_for(draft, earlier)
        else:
            model = draft.at(_PLACE) if self.copula else {}
        return draft.edited(_PLACE, as_copula(model, kind))

    def _start_repair(self) -> None:
        self._document.entry_wanted.emit()
        if can_repair_matrix(self._document.draft):
            self._repairing.start(partial(_repair, self._document.draft))

    def _take_repair(self, repair: _Repair) -> None:
        """Apply the worker's repair, unless the user has edited the study meanwhile."""
        if repair.before is self._document.draft:
            self._last_repair = repair
            self._document.replace(repair.after)
