"""One editor for each kind of parameter."""

from __future__ import annotations

import re
from typing import Any

from PySide6.QtCore import QEvent, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QPainter, QPaintEvent
from PySide6.QtWidgets import QCheckBox, QLineEdit

from engine.core.parameters import Parameter
from gui.widgets import theme
from gui.widgets.numbers import parse_list, parse_number, typed, typed_list
from gui.widgets.parts import DropDown, outline

_PERCENTAGES = {"levels", "share", "inflation", "loading", "reinstatements", "targets", "precision"}
_LONGEST_SHOWN = 500


class TextField(QLineEdit):
    """For text, numbers, lists and matrices. What cannot be read is passed on as text, for the engine to refuse."""

    edited = Signal(object)

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(maxLength=10_000_000)
        self.parameter, self.complaint, self.wrong = parameter, "", False
        self._value: Any = None
        self.setPlaceholderText(parameter.absent or "")
        self.setMinimumWidth(60)
        self.textEdited.connect(self._read)
        self.editingFinished.connect(self._finish)

    @property
    def value(self) -> Any:
        return self._value

    def show_value(self, value: Any) -> None:
        if value is not self._value and not _same(value, self._value):
            self._value, self.complaint = value, ""
            self._tidy()

    def mark(self, wrong: bool) -> None:
        if wrong != self.wrong:
            self.wrong = wrong
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.wrong:
            with QPainter(self) as painter:
                outline(painter, self, theme.current().error)

    def event(self, event: QEvent) -> bool:
        undoing = isinstance(event, QKeyEvent) and any(
            event.matches(key) for key in (QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo)
        )
        if undoing and event.type() == QEvent.Type.ShortcutOverride:
            return False  # the study's history, not the field's own, answers these keys
        return super().event(event)

    def _read(self, text: str) -> None:
        self.complaint, kind = "", self.parameter.kind
        try:
            if kind == "text":
                self._value = text or None
            elif not text.strip():
                self._value = (
                    None
                    if self.parameter.absent and self.parameter.name != "levels"
                    else []
                    if kind in ("numbers", "levels", "rates")
                    else ""
                )
            elif kind == "matrix":
                self._value = [parse_list(line) for line in re.split(r"[;\r\n]+", text.strip(" ;\r\n"))]
                if self.parameter.name == "correlation" and [len(line) for line in self._value] == [1]:
                    self._value = self._value[0][0]  # one number stands for every pair
            elif text.strip().lower() == "none" and self.parameter.name == "reinstatements":
                self._value = []
            else:
                self._value = parse_list(text) if kind in ("numbers", "levels", "rates") else parse_number(text)
        except ValueError as error:
            self._value, self.complaint = text, str(error)
        self.edited.emit(self._value)

    def _finish(self) -> None:
        if not self.wrong:  # a wrong entry stays as it was typed
            self._tidy()

    def _tidy(self) -> None:
        """Show how the text was read."""
        value, percent = self._value, self.parameter.name in _PERCENTAGES
        long = isinstance(value, tuple | list) and len(value) > _LONGEST_SHOWN
        if value is None or isinstance(value, str) or long:
            text = "" if long else value or ""
        elif not isinstance(value, tuple | list):
            text = typed(value, percent)
        elif self.parameter.kind == "matrix":
            text = ";  ".join(" ".join(typed(item, grouped=False) for item in line) for line in value)
        else:
            text = typed_list(value, percent) or "none" * (self.parameter.name == "reinstatements")
        self.setPlaceholderText(f"{typed(len(value))} values; type to replace" if long else self.parameter.absent or "")
        if text != self.text():
            self.setText(text)
            self.setCursorPosition(len(text) if self.hasFocus() else 0)


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, tuple | list) and isinstance(other, tuple | list):
        return len(one) == len(other) and all(map(_same, one, other))
    return bool(one == other)


class ChoiceField(DropDown):
    edited = Signal(object)

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter.label, (choice.replace("_", " ") for choice in parameter.choices), 8)
        self.parameter = parameter
        self.activated.connect(self._chosen)

    def show_value(self, value: Any) -> None:
        choices = self.parameter.choices
        self.setCurrentIndex(choices.index(value if value in choices else self.parameter.default or choices[0]))

    def _chosen(self, index: int) -> None:
        self.edited.emit(self.parameter.choices[index])


class FlagField(QCheckBox):
    edited = Signal(object)

    def __init__(self, parameter: Parameter) -> None:
        super().__init__()
        self.parameter = parameter
        self.clicked.connect(self._chosen)

    def _chosen(self) -> None:
        self.edited.emit(self.isChecked())

    def show_value(self, value: Any) -> None:
        self.setChecked(bool(self.parameter.default if value is None else value))


Field = TextField | ChoiceField | FlagField


def field_for(parameter: Parameter) -> Field:
    kinds: dict[str, type[Field]] = {"choice": ChoiceField, "flag": FlagField}
    field = kinds.get(parameter.kind, TextField)(parameter)
    allowed = f"Allowed: {parameter.range}." if parameter.kind in ("number", "integer", "numbers") else ""
    layout = {
        "numbers": "A list; a column from a spreadsheet can be pasted.",
        "matrix": "Rows are set apart by semicolons.",
    }
    field.setToolTip(
        " ".join(
            filter(None, [parameter.help, layout.get(parameter.kind), allowed, f"In the study file: {parameter.name}."])
        )
    )
    field.setAccessibleName(parameter.label)
    return field
