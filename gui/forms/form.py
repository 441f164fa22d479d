"""A form that edits one table of the study, with a labelled field for each of the engine's `Parameter`s.

The study is a tree of tables, like the TOML file that it is saved in. A place is the tuple of keys that leads to a
table or a value in it, such as ("risk", 0, "policy"). Every keystroke goes straight into the document's draft, which is
the study as typed so far. If the engine refuses the draft, the field at fault turns red. The reason is given once, in
the status bar, since a message among the fields would move them.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from functools import partial
from typing import Any

from PySide6.QtGui import QFont
from PySide6.QtWidgets import QGridLayout, QWidget

from engine.core.parameters import Parameter
from engine.errors import Place, place_of
from gui.forms.fields import Field, PercentilesField, TextField, TypedField, field_for
from gui.state.document import Document
from gui.widgets.numbers import typed
from gui.widgets.parts import Caption, Text
from gui.widgets.parts.text import weighted_font


class Form(QWidget):
    """The form for the table at `place`. Its owner calls `sync` after every edit, and may then give another place.

    `fields` has each field under its parameter's name. If the form is `aligned`, its labels are as wide as those of
    other forms, so that forms above one another line up. The fields of a `wide` form stand below their labels.
    """

    def __init__(
        self,
        document: Document,
        parameters: Iterable[Parameter | Field],
        place: Place = (),
        aligned: bool = True,
        wide: bool = False,
    ) -> None:
        super().__init__()
        self._document = document
        self.place = place
        self.fields: dict[str, Field] = {}
        self._shown_risk = document.focus
        self._labels: dict[str, Text] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(1, 1)
        for position, field in enumerate(map(field_for, parameters)):
            self._add_field(grid, 2 * position, field, aligned, wide)

    def _add_field(self, grid: QGridLayout, line: int, field: Field, aligned: bool, wide: bool) -> None:
        """Put a field and its label on this line of the grid, or on two if it is wide."""
        name = field.parameter.name
        self.fields[name] = field
        if isinstance(field, PercentilesField):  # which reads as a sentence, and needs no label
            grid.addWidget(field, line, 0, 1, 2)
        else:
            label = Caption(field.parameter.label) if aligned else Text(field.parameter.label, wrap=False)
            self._labels[name] = label
            label.setBuddy(field)
            label.setToolTip(field.toolTip())
            grid.addWidget(label, line, 0, 1, 2 if wide else 1)
            grid.addWidget(field, *((line + 1, 0, 1, 2) if wide else (line, 1, 1, 1)))
        field.edited.connect(partial(self._edit, name))
        if isinstance(field, TypedField):
            field.editingFinished.connect(self._document.end_typing)

    @property
    def in_use(self) -> bool:
        """Whether the draft has a value for any of the fields."""
        return any(self._document.draft.at((*self.place, name)) is not None for name in self.fields)

    def sync(self, place: Place | None = None, with_error: bool = True) -> None:
        """Show the draft's values and, unless `with_error` is off, mark the field that has the study's error."""
        document = self._document
        if place is not None:
            self.place = place
        another_risk = self._shown_risk != document.focus
        self._shown_risk = document.focus
        for name, field in self.fields.items():
            if another_risk and isinstance(field, TypedField):
                field.start_afresh()
            # Empty levels mean none at all, so the default ones must be written out.
            default = field.parameter.default if name == "levels" else None
            field.show_value(document.draft.at((*self.place, name), default))
            wrong = with_error and self._has_error(name)
            field.mark(wrong)
            if label := self._labels.get(name):
                label.set_role("error" if wrong else "")

    def emphasise(self, name: str) -> None:
        """Set a field's label in bold, where it serves as the heading of a card."""
        self._labels[name].setFont(weighted_font(True))

    def star(self, names: Collection[str]) -> None:
        """Put a star after the labels of these fields and of no others, and set their values in italics."""
        for name, field in self.fields.items():
            if field.font().italic() != (name in names):
                font = QFont()  # which sets nothing else, and so follows the window's size of type
                font.setItalic(name in names)
                field.setFont(font)
                if name in self._labels:
                    self._labels[name].setText(field.parameter.label + (" *" if name in names else ""))

    def offer(self, name: str, wanted: bool) -> None:
        """Show or hide one field, with its label."""
        for widget in (self.fields[name], self._labels[name]):
            widget.setVisible(wanted)

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the field that edits the value at this place, or None if the form has none."""
        depth = len(self.place)
        if place[:depth] != self.place:
            return None
        name, *inner_keys = place[depth:] or ("",)
        field = self.fields.get(str(name))
        return field if not inner_keys or isinstance(field, PercentilesField) else None

    def show_chosen(self, chosen: Mapping[str, object]) -> None:
        """Show in each empty "automatic" field the value that the engine chose for it, given by name in `chosen`."""
        for name, field in self.fields.items():
            if isinstance(field, TextField) and field.parameter.absent == "automatic":
                value = chosen.get(name)
                field.setPlaceholderText(f"automatic ({typed(float(f'{value:.7g}'))})" if value else "automatic")

    def _has_error(self, name: str) -> bool:
        """Return whether the study's error lies in this field."""
        problem = self._document.problem
        return problem is not None and place_of(problem)[: len(self.place) + 1] == (*self.place, name)

    def _edit(self, name: str, value: Any) -> None:
        self._document.edit((*self.place, name), value, typing=isinstance(self.fields[name], TypedField))
