"""The forms with which the user makes a risk's parameters uncertain: one tick for a fit, and a law for any parameter.

A parameter is known by its place in the risk's table, such as ("severity", "xi"). The draft is the study as typed.
"""

from __future__ import annotations

import re
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from engine.analyses.uncertainty.cautions import unused_claims_warning
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.editing.uncertain import (
    LAW_LABELS,
    families_for,
    field_name,
    first_law,
    law_parameters,
    with_fit_uncertainty,
    with_law,
    without_laws,
)
from engine.errors import Place, cause_of, place_of
from engine.model.severity import SEVERITIES
from engine.model.uncertain.expert import CHANCE_INSIDE
from engine.model.uncertain.naming import drawable, estimated_places, is_from_claims, name_of
from engine.model.uncertain.priors import ExpertPrior, Prior
from engine.model.uncertain.reading import FROM_CLAIMS, UNCERTAIN, key_of
from gui.forms.fields import TextField
from gui.forms.form import Form
from gui.state.document import Document
from gui.widgets.numbers import localised, sentence
from gui.widgets.parts import DropDown, SteadyText, Text, button, column, discard, row

_IN_WORDS = re.compile(r"\d\s+(in|out|time)")  # the start of a chance such as "2 in 3"
_NOTE_LINES = 3  # that are kept for the note under a law, so that the fields below stay still as messages come and go
_OWN_NUMBERS = "Enter your own view of this parameter. Do not take it from these claims, or they would count twice."


class FitTick(QCheckBox):
    """The tick that includes the uncertainty of the chosen risk's fit. Its owner calls `sync` after every edit."""

    def __init__(self, document: Document) -> None:
        super().__init__(FROM_CLAIMS.label)
        self._document = document
        self.setToolTip(
            "The claims only estimate the parameters. Tick this to allow for that parameter risk in every figure."
        )
        self.setProperty("topic", "uncertainty")
        self.clicked.connect(self._choose)

    def sync(self, is_offered: bool) -> None:
        """Show the draft's choice. The tick is hidden if it is neither offered nor in use."""
        self.setChecked(is_from_claims(self._document.draft.at(self._document.risk_place)))
        self.setVisible(is_offered or self.isChecked())

    def _choose(self, included: bool) -> None:
        place = self._document.risk_place
        self._document.edit(place, with_fit_uncertainty(self._document.draft.at(place), included))


class PriorsAlone(QWidget):
    """The `warning` that the chosen risk's claims do not update its priors, beside a button to `remove` those."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.warning = Text(role="warning")
        self.remove = button(
            "Remove the priors too",
            self._remove,
            tip="The figures then use the parameter values in the model, as known.",
        )
        self.setLayout(row((self.warning, 1), self.remove))
        self.hide()

    def sync(self) -> None:
        warning = unused_claims_warning(self._document.draft.at(self._document.risk_place))
        self.warning.say(warning)
        self.setVisible(bool(warning))

    def _remove(self) -> None:
        place = self._document.risk_place
        self._document.edit(place, without_laws(self._document.draft.at(place)))


class ChanceField(TextField):
    """The field for the chance of an expert's range, which keeps "2 in 3" in those words."""

    def value_of(self, text: str) -> Any:
        return " ".join(text.split()) if _IN_WORDS.search(text) else super().value_of(text)


class LawForm(QWidget):
    """The law of the parameter at `place`: a list of `kinds`, the `form` for the one chosen, and a `note` on it."""

    touched = Signal(object)  # the user has edited the law of the parameter at this place

    def __init__(self, document: Document, place: Place, parameter: Parameter) -> None:
        super().__init__()
        self._document = document
        self.place = place
        self._parameter = parameter
        self._families: list[str | None] = []
        self._declared: tuple[Parameter, ...] = ()
        name = name_of(place, parameter)
        self.kinds = DropDown(name)
        self.kinds.activated.connect(self._choose)
        self.form = Form(document, [])
        self.note = SteadyText(_NOTE_LINES, "muted")
        self._slot = column(self.form)
        self.setLayout(column(Text(name, "heading"), self.kinds, self._slot, self.note, spacing=3))

    @property
    def _law_place(self) -> Place:
        return *self._document.risk_place, *key_of(self.place)

    def sync(self, is_drawn: bool) -> None:
        """Show the draft's law. A parameter with none may still be drawn, from the claims alone."""
        law = self._document.draft.at(self._law_place)
        family = law["family"] if law else None
        self._families = list(dict.fromkeys([None, *families_for(self._parameter), family]))
        labels = [LAW_LABELS.get(each) or SEVERITIES[each].label for each in self._families if each]
        without = "From the claims alone (no prior)" if is_drawn else "Known exactly"
        self.kinds.offer([without, *labels], self._families.index(family))
        declared = law_parameters(law) if law else ()
        if declared != self._declared:
            self._build(declared)
        self.form.setVisible(bool(declared))
        self.form.sync(self._law_place, with_error=False)  # a message between the fields would move them
        if law:
            self._show_note(law)
        else:
            self.note.hide()

    def _build(self, declared: tuple[Parameter, ...]) -> None:
        self._declared = declared
        discard(self.form)
        self.form = Form(self._document, [ChanceField(each) if each is CHANCE_INSIDE else each for each in declared])
        self._slot.addWidget(self.form)
        previous: QWidget = self.kinds
        for field in self.form.fields.values():
            field.edited.connect(lambda: self.touched.emit(self.place))
            QWidget.setTabOrder(previous, field)
            previous = field

    def _show_note(self, law: FrozenTable) -> None:
        """Mark a wrong field and say what is wrong, or else say which law an expert's range has become."""
        document = self._document
        depth = len(self._law_place)
        place = place_of(document.problem) if document.problem else ()
        wrong = str(place[depth]) if place[:depth] == self._law_place and place[depth:] else ""
        for name, field in self.form.fields.items():
            if isinstance(field, TextField):
                field.mark(name == wrong)
        if law.get(wrong) == "" and "claims" in document.draft.at(document.risk_place):
            self.note.say(_OWN_NUMBERS, "")
        elif document.problem and place[:depth] == self._law_place:
            subject = f"{field_name(law, wrong)}: " if wrong else ""
            self.note.say(sentence(localised(subject + cause_of(document.problem))), "error")
        elif isinstance(prior := self._prior(), ExpertPrior):
            words = f"{prior.words} {prior.given.caution}".strip()
            self.note.say(localised(words), "warning" if prior.given.caution else "muted")
        else:
            self.note.say("")

    def _prior(self) -> Prior | None:
        uncertainty = None if self._document.error else self._document.risk.uncertainty
        return next((each for each in uncertainty.priors if each.place == self.place), None) if uncertainty else None

    def _choose(self, index: int) -> None:
        document = self._document
        family = self._families[index]
        if family != document.draft.at((*self._law_place, "family")):
            risk = document.draft.at(document.risk_place)
            law = first_law(risk, self.place, self._parameter, family) if family else None
            document.edit(document.risk_place, with_law(risk, self.place, law))
            self.touched.emit(self.place)


class LawsForm(QWidget):
    """The `tick` for the chosen risk's fit, above the `laws` of all its parameters, which are found by their places."""

    touched = Signal(object)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.tick = FitTick(document)
        self.laws: dict[Place, LawForm] = {}
        self._parameters: dict[Place, Parameter] = {}
        self._slot = column(spacing=10)
        question = Text("What is known of each parameter?", "muted")
        self.setLayout(column(self.tick, question, self._slot, spacing=10))

    def sync(self) -> None:
        risk: FrozenTable = self._document.draft.at(self._document.risk_place)
        self.tick.sync("claims" in risk and "severity" in risk)
        parameters = drawable(risk)
        if list(parameters.items()) != list(self._parameters.items()):
            self._build(parameters)
        estimated = estimated_places(risk)
        for place, law in self.laws.items():
            law.sync(place in estimated)
            # The claims are fitted with a threshold as it is typed, so it can have no prior.
            is_fixed = place not in estimated and any(each[0] == place[0] for each in estimated)
            law.setVisible(not is_fixed or risk.at(key_of(place)) is not None)

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the tick or the field that edits a place in the study, or else the list of that parameter's laws."""
        if place[:2] != self._document.risk_place:
            return None
        if place[2:] == (UNCERTAIN, FROM_CLAIMS.name):
            return self.tick
        for law in self.laws.values():
            keys = key_of(law.place)
            if place[2 : 2 + len(keys)] == keys:
                return law.form.widget_for(place) or law.kinds
        return None

    def _build(self, parameters: dict[Place, Parameter]) -> None:
        self._parameters = parameters
        for law in self.laws.values():
            discard(law)
        self.laws = {place: LawForm(self._document, place, parameter) for place, parameter in parameters.items()}
        for law in self.laws.values():
            self._slot.addWidget(law)
            law.touched.connect(self.touched)
