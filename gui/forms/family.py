"""The form of a frequency or a severity: built from the family's declaration, and rebuilt when that changes."""

from __future__ import annotations

from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout, QFrame, QWidget

from engine.editing.families import rescaled, retyped, with_component, with_family
from engine.errors import Place
from engine.model.catalogue import Catalogue, Entry, Family
from engine.model.frequency import FREQUENCIES
from gui.forms.form import Form
from gui.state.document import Document
from gui.widgets.parts import STRETCH, Caption, DropDown, Fold, Text, button, column, discard, holder, row

_NESTED = ("severity", "severities")
_COUNTS = "probabilities"  # of a table of counts, where numbers of policies may have been typed
_MOST_COMPONENTS = 20  # more than this are edited in the file
_DEEPEST = 14  # keys from the top of the study


class FamilyForm(QWidget):
    def __init__(self, document: Document, catalogue: Catalogue, title: str) -> None:
        super().__init__()
        self._document, self._catalogue = document, catalogue
        self.place: Place = ()
        self._families = list(catalogue)
        self.family = DropDown(f"{title} family", (family.label for family in self._families))
        self.family.activated.connect(self._choose_family)
        self.entry = DropDown("Typed as")
        self.entry.activated.connect(self._choose_entry)
        self._entry_row = holder(row(Caption("Typed as"), (self.entry, 1), spacing=6))
        self._formula = Text(" ", "muted")
        self._formula.setTextFormat(Qt.TextFormat.RichText)
        self.modifiers = Form(document, catalogue.modifiers)
        self._more = Fold("Low counts" if catalogue is FREQUENCIES else "Shift and range", self.modifiers, bold=False)
        self.rescale = button("Rescale these counts to probabilities", self._rescale)
        self._slot: QBoxLayout = column(spacing=4)
        self.setLayout(
            column(
                row(Caption(title, "heading"), (self.family, 1), spacing=6),
                self._formula,
                self._entry_row,
                self._slot,
                self.rescale,
                self._more,
                spacing=4,
            )
        )
        self._body: QWidget | None = None
        self.form = self.modifiers
        self.parts: dict[Place, FamilyForm] = {}
        self._shape: tuple[Any, ...] = ()

    @property
    def table(self) -> Any:
        return self._document.draft.at(self.place, {})

    def sync(self, place: Place) -> None:
        self.place, table = place, self._document.draft.at(place, {})
        family = self._catalogue[table["family"]]
        entry = family.entry_of(table)
        shape = family, entry, len(table.get("components", ()))
        if shape != self._shape:
            self._shape = shape
            self._build(family, entry, table)
        self.form.sync(place)
        self.rescale.setVisible(family.name == "table" and rescaled(table.get(_COUNTS)) is not None)
        self.modifiers.sync(place)
        self._more.follow(self.modifiers.in_use)
        for keys, part in self.parts.items():
            part.sync((*place, *keys))

    def widget_for(self, place: Place) -> QWidget | None:
        return self.family if self.place and place[:-1] == self.place else None

    def _build(self, family: Family, entry: Entry, table: Any) -> None:
        self.family.setCurrentIndex(self._families.index(family))
        self._formula.setText(family.formula)
        self.entry.offer((each.label for each in family.entries), family.entries.index(entry))
        self._entry_row.setVisible(len(family.entries) > 1)
        self.form = Form(self._document, (p for p in entry.parameters if p.kind not in _NESTED))
        body, self.parts = column(self.form, spacing=4), {}
        for parameter in entry.parameters:
            if parameter.kind == "severity":
                self._add_part(body, (parameter.name,), parameter.label)
            elif parameter.kind == "severities":
                count = len(table[parameter.name])
                for index in range(min(count, _MOST_COMPONENTS)):
                    self._add_part(body, (parameter.name, index), f"{parameter.label} {index + 1}")
                more, fewer = (
                    button(text, partial(self._resize, add))
                    for text, add in (("Add one", True), ("Remove last", False))
                )
                more.setEnabled(count < _MOST_COMPONENTS)
                fewer.setEnabled(count > 1)
                body.addLayout(row(more, fewer, STRETCH))
                body.addWidget(
                    Text(
                        f"The other {count - _MOST_COMPONENTS} are edited in the file." * (count > _MOST_COMPONENTS),
                        "muted",
                    )
                )
        discard(self._body)
        self._body = holder(body)
        self._slot.addWidget(self._body)
        self._chain_focus()

    def _chain_focus(self) -> None:
        """New widgets would otherwise come last when tabbing through the window."""
        assert self._body is not None
        before: QWidget = self.entry
        for widget in self._body.findChildren(QWidget):
            if widget.focusPolicy() & Qt.FocusPolicy.TabFocus and widget.window() is before.window():
                QWidget.setTabOrder(before, widget)
                before = widget

    def _add_part(self, body: QBoxLayout, keys: Place, title: str) -> None:
        self.parts[keys] = FamilyForm(self._document, self._catalogue, title)
        body.addWidget(QFrame(frameShape=QFrame.Shape.HLine, frameShadow=QFrame.Shadow.Sunken))
        body.addWidget(self.parts[keys])

    def _choose_family(self, index: int) -> None:
        family = self._families[index]
        if len(self.place) > _DEEPEST and any(p.kind in _NESTED for p in family.parameters):
            self.family.setCurrentIndex(self._families.index(self._shape[0]))
        elif family is not self._shape[0]:
            self._document.edit(self.place, with_family(self._catalogue, self.table, family.name))

    def _choose_entry(self, index: int) -> None:
        family, entry, _ = self._shape
        if family.entries[index] is not entry:
            self._document.edit(self.place, retyped(self._catalogue, self.table, family.entries[index]))

    def _rescale(self) -> None:
        self._document.edit((*self.place, _COUNTS), rescaled(self.table[_COUNTS]))

    def _resize(self, add: bool) -> None:
        self._document.edit(self.place, with_component(self.table, add))
