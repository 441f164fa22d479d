"""A form for one table of the study."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from PySide6.QtWidgets import QGridLayout, QWidget

from engine.core.parameters import Parameter
from engine.errors import Place, cause_of, place_of
from gui.forms.fields import Field, PercentilesField, TextField, Typed, field_for
from gui.state.document import Document
from gui.widgets.numbers import localised, sentence, typed
from gui.widgets.parts import Caption, Text


class Form(QWidget):
    """Edits the table at `place`, which its owner may change between calls of `sync`."""

    def __init__(
        self, document: Document, parameters: Iterable[Parameter | TextField], place: Place = (), aligned: bool = True
    ) -> None:
        super().__init__()
        self._document, self.place, self._focus = document, place, document.focus
        self.fields: dict[str, Field] = {}
        self._messages: dict[str, Text] = {}
        self._labels: dict[str, Text] = {}
        self._prompts: dict[str, str] = {}  # what to type, by the field's name
        self._prompted_draft: object = None
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(1, 1)
        for line, field in enumerate(map(field_for, parameters)):
            parameter = field.parameter
            self.fields[parameter.name] = field
            self._messages[parameter.name] = Text(role="error")
            if isinstance(field, PercentilesField):  # which reads as a sentence
                grid.addWidget(field, 2 * line, 0, 1, 2)
            else:
                label = Caption(parameter.label) if aligned else Text(parameter.label, wrap=False)
                self._labels[parameter.name] = label
                label.setBuddy(field)
                grid.addWidget(label, 2 * line, 0)
                grid.addWidget(field, 2 * line, 1)
            grid.addWidget(self._messages[parameter.name], 2 * line + 1, 0, 1, 2)
            field.edited.connect(partial(self._edit, parameter.name))
            if isinstance(field, Typed):
                field.editingFinished.connect(document.end_typing)

    @property
    def in_use(self) -> bool:
        return any(self._document.draft.at((*self.place, name)) is not None for name in self.fields)

    def sync(self, place: Place | None = None, with_fault: bool = True) -> None:
        """Show the draft's values, and its fault if that lies here."""
        self.place = self.place if place is None else place
        problem, moved, self._focus = self._document.problem, self._focus != self._document.focus, self._document.focus
        if moved or self._prompted_draft is not self._document.draft:
            self._prompts = {}
        for name, field in self.fields.items():
            if moved and isinstance(field, Typed):
                field.start_afresh()
            field.show_value(
                self._document.draft.at((*self.place, name), field.parameter.default if name == "levels" else None)
            )
            here = with_fault and problem and place_of(problem)[: len(self.place) + 1] == (*self.place, name)
            cause = localised(cause_of(problem)) if problem and here else ""
            self._messages[name].say(self._prompts.get(name) or sentence(cause))
            if isinstance(field, Typed):
                field.mark(bool(cause))

    def prompt(self, name: str, text: str) -> None:
        """Say under a field what to type in it, until the study is next edited."""
        self._prompts = {name: text}
        self._prompted_draft = self._document.draft
        self._messages[name].say(text)

    def offer(self, name: str, wanted: bool) -> None:
        """Show or hide one field, with its label."""
        for widget in (self.fields[name], self._labels[name]):
            widget.setVisible(wanted)

    def widget_for(self, place: Place) -> QWidget | None:
        name, *inner = place[len(self.place) :] or ("",)
        field = self.fields.get(str(name)) if place[: len(self.place)] == self.place else None
        return field if not inner or isinstance(field, PercentilesField) else None

    def show_chosen(self, chosen: Mapping[str, object]) -> None:
        """Show what the engine chose for the settings that were left to it."""
        for name, field in self.fields.items():
            if isinstance(field, TextField) and field.parameter.absent == "automatic":
                value = chosen.get(name)
                field.setPlaceholderText("automatic" + (f" ({typed(float(f'{value:.7g}'))})" if value else ""))

    def _edit(self, name: str, value: Any) -> None:
        self._document.edit((*self.place, name), value, typing=isinstance(self.fields[name], Typed))
