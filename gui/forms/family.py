"""The form for a frequency (the distribution of the number of claims) or a severity (that of a claim's size).

The user picks a family, such as Poisson or lognormal, from the engine's catalogue. A family may have several entries,
which are ways of giving its parameters, such as mu and sigma, or mean and standard deviation. The fields are built from
the entry's declaration, and rebuilt when it changes. A severity that is made of others, such as a mixture, has a form
of this same class nested in it for each of them.

A place is the tuple of keys that leads to a table in the draft, which is the study as typed so far.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout, QFrame, QWidget

from engine.core.parameters import Parameter
from engine.editing.families import counts_as_probabilities, retyped, with_component, with_family
from engine.errors import Place
from engine.model.catalogue import Catalogue, Entry, Family
from engine.model.frequency import FREQUENCIES
from engine.model.uncertain.naming import unused_places
from gui.forms.form import Form
from gui.state.document import Document
from gui.widgets.parts import STRETCH, Caption, DropDown, Fold, Text, button, column, discard, holder, keep_room, row

_NESTED_KINDS = ("severity", "severities")  # the kinds of parameter whose values are themselves distributions
_PROBABILITIES = "probabilities"  # the key of a tabulated frequency, under which numbers of policies may be typed
_MOST_COMPONENTS = 20  # of a mixture that get a form; any others are edited in the file
_DEEPEST = 14  # keys from the top of the study, past which no further nesting is offered
_UNCERTAIN = "* This parameter is uncertain. The mean and SD below use the value shown."


class _Shape(NamedTuple):
    """What decides which fields the form has."""

    family: Family
    entry: Entry
    component_count: int


class FamilyForm(QWidget):
    """The form for the distribution at `place`. Its owner calls `sync` after every edit.

    `family` and `entry` are drop-down lists. `form` has the entry's parameters, and `modifiers` those that any family
    can take, such as a shift. `parts` has the nested forms, under the keys that lead to them from this one. `adapt`
    may change how each parameter is shown.
    """

    def __init__(
        self, document: Document, catalogue: Catalogue, title: str, adapt: Callable[[Parameter], Parameter] = replace
    ) -> None:
        super().__init__()
        self._adapt = adapt
        self._document = document
        self._catalogue = catalogue
        self.place: Place = ()
        self._families = list(catalogue)
        self.family = DropDown(f"{title} family", (family.label for family in self._families))
        self.family.activated.connect(self._choose_family)
        self.entry = DropDown("Given by")
        self.entry.setToolTip("Choose which numbers you enter. The distribution stays the same when you switch.")
        self.entry.activated.connect(self._choose_entry)
        self._entry_row = holder(row(Caption("Given by"), (self.entry, 1), spacing=6))
        self._formula = Text(" ", "muted")
        self._formula.setTextFormat(Qt.TextFormat.RichText)
        self.modifiers = Form(document, catalogue.modifiers)
        modifiers_title = "Zero-modified or truncated" if catalogue is FREQUENCIES else "Shifted or truncated"
        self._modifiers_fold = Fold(modifiers_title, self.modifiers, bold=False)
        self.rescale = button("Rescale these counts to probabilities", self._rescale)
        self.uncertain_note = Text(role="muted")
        self._body_slot: QBoxLayout = column(spacing=4)
        self.setLayout(
            column(
                row(Caption(title, "heading"), (self.family, 1), spacing=6),
                self._formula,
                self._entry_row,
                self._body_slot,
                self.uncertain_note,
                self.rescale,
                self._modifiers_fold,
                spacing=3,
            )
        )
        self._body: QWidget | None = None
        self.form = self.modifiers  # until the first call of `sync`
        self.parts: dict[Place, FamilyForm] = {}
        self._shape: _Shape | None = None

    @property
    def table(self) -> Any:
        """The distribution's table in the draft."""
        return self._document.draft.at(self.place, {})

    def sync(self, place: Place) -> None:
        """Show the distribution at this place, rebuilding the fields if it needs others."""
        self.place = place
        table = self.table
        family = self._catalogue[table["family"]]
        shape = _Shape(family, family.entry_of(table), len(table.get("components", ())))
        if shape != self._shape:
            self._shape = shape
            self._build(family, shape.entry, table)
        self.form.sync(place)
        keep_room(self.rescale, family.name == "table")  # since it comes and goes as the counts are typed
        self.rescale.setVisible(
            family.name == "table" and counts_as_probabilities(table.get(_PROBABILITIES)) is not None
        )
        self.modifiers.sync(place)
        self._modifiers_fold.follow(self.modifiers.in_use)
        unused = unused_places(self._document.draft.at(place[:2]))
        starred = {str(each[-1]) for each in unused if each[:-1] == place[2:]}
        self.form.star(starred)
        self.modifiers.star(starred)
        self.uncertain_note.say(_UNCERTAIN if starred else "")
        for keys, part in self.parts.items():
            part.sync((*place, *keys))

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the list of families for any key of this distribution's own table, and otherwise None."""
        return self.family if self.place and place[:-1] == self.place else None

    def _build(self, family: Family, entry: Entry, table: Any) -> None:
        """Replace the fields and the nested forms by those that this entry needs."""
        self.family.setCurrentIndex(self._families.index(family))
        self._formula.setText(family.formula)
        self.entry.offer((choice.label for choice in family.entries), family.entries.index(entry))
        self._entry_row.setVisible(len(family.entries) > 1)
        plain_parameters = (parameter for parameter in entry.parameters if parameter.kind not in _NESTED_KINDS)
        self.form = Form(self._document, map(self._adapt, plain_parameters))
        self.parts = {}
        body = column(self.form, spacing=4)
        for parameter in entry.parameters:
            if parameter.kind == "severity":
                self._add_part(body, (parameter.name,), parameter.label)
            elif parameter.kind == "severities":
                self._add_components(body, parameter, len(table[parameter.name]))
        discard(self._body)
        self._body = holder(body)
        self._body_slot.addWidget(self._body)
        self._set_tab_order(self._body)

    def _add_part(self, body: QBoxLayout, keys: Place, title: str) -> None:
        self.parts[keys] = FamilyForm(self._document, self._catalogue, title, self._adapt)
        body.addWidget(QFrame(frameShape=QFrame.Shape.HLine, frameShadow=QFrame.Shadow.Sunken))
        body.addWidget(self.parts[keys])

    def _add_components(self, body: QBoxLayout, parameter: Parameter, count: int) -> None:
        """Add a nested form for each component of a mixture, and the buttons that change their number."""
        for index in range(min(count, _MOST_COMPONENTS)):
            self._add_part(body, (parameter.name, index), f"{parameter.label} {index + 1}")
        add = button("Add component", partial(self._change_component_count, True))
        remove = button("Remove last", partial(self._change_component_count, False))
        add.setEnabled(count < _MOST_COMPONENTS)
        remove.setEnabled(count > 1)
        body.addLayout(row(add, remove, STRETCH))
        if count > _MOST_COMPONENTS:
            body.addWidget(
                Text(f"The other {count - _MOST_COMPONENTS} components can be edited only in the study file.", "muted")
            )

    def _set_tab_order(self, body: QWidget) -> None:
        """Make Tab reach the new fields after the list of entries. They would otherwise come last in the window."""
        previous: QWidget = self.entry
        for widget in body.findChildren(QWidget):
            if widget.focusPolicy() & Qt.FocusPolicy.TabFocus and widget.window() is previous.window():
                QWidget.setTabOrder(previous, widget)
                previous = widget

    def _choose_family(self, index: int) -> None:
        assert self._shape is not None
        family = self._families[index]
        nests = any(parameter.kind in _NESTED_KINDS for parameter in family.parameters)
        if nests and len(self.place) > _DEEPEST:
            self.family.setCurrentIndex(self._families.index(self._shape.family))
        elif family is not self._shape.family:
            self._document.edit(self.place, with_family(self._catalogue, self.table, family.name))

    def _choose_entry(self, index: int) -> None:
        assert self._shape is not None
        entry = self._shape.family.entries[index]
        if entry is not self._shape.entry:
            self._document.edit(self.place, retyped(self._catalogue, self.table, entry))

    def _rescale(self) -> None:
        self._document.edit((*self.place, _PROBABILITIES), counts_as_probabilities(self.table[_PROBABILITIES]))

    def _change_component_count(self, add: bool) -> None:
        self._document.edit(self.place, with_component(self.table, add))
