"""One editor for each kind of parameter."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QEvent, QSignalBlocker, QSize, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent, QKeySequence, QPainter, QPaintEvent
from PySide6.QtWidgets import QCheckBox, QLineEdit, QPlainTextEdit, QWidget

from engine.core.parameters import Parameter
from gui.state.document import Unread
from gui.widgets import theme
from gui.widgets.notation import CHANCE, text_of, value_of
from gui.widgets.numbers import typed
from gui.widgets.parts import DropDown, Text, column, outline, row

_LONGEST_SHOWN = 500
_PARAGRAPH_LINES = 10
_PERCENTILE = CHANCE, Parameter("", "Amount exceeded")
_NO_PERCENTILES = (0.9, ""), (0.99, "")


class Unclear(Unread):
    """Text that can be read in several ways. `answers` has the value of each reading, under its label."""

    answers: Mapping[str, Any]

    def __new__(cls, text: str, complaint: str, answers: Mapping[str, Any]) -> Unclear:
        unclear = str.__new__(cls, text)
        unclear.complaint = complaint
        unclear.answers = answers
        return unclear


class TextField(QLineEdit):
    """For text, numbers, lists and matrices."""

    edited = Signal(object)

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(maxLength=10_000_000)
        self.parameter, self.wrong = parameter, False
        self.absent = "none" if parameter.kind == "levels" else parameter.absent or ""
        self._value: Any = None
        self.setPlaceholderText(self.absent)
        self.setMinimumWidth(60)
        self.textEdited.connect(self._read)
        self.editingFinished.connect(self._finish)

    @property
    def value(self) -> Any:
        return self._value

    @property
    def complaint(self) -> str:
        return self._value.complaint if isinstance(self._value, Unread) else ""

    def show_value(self, value: Any) -> None:
        """Text that is being typed is left alone while it means the same."""
        if not _same(value, self._value):
            self._value = value
            self._tidy()

    def start_afresh(self) -> None:
        self._value = None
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
        return not _claims_undo(event) and super().event(event)

    def value_of(self, text: str) -> Any:
        """Return what the study holds for this text."""
        return value_of(self.parameter, text)

    def text_of(self, value: Any) -> str:
        """Return the text that stands for this value."""
        return text_of(self.parameter, value)

    def _read(self, text: str) -> None:
        self._value = self.value_of(text)
        self.edited.emit(self._value)

    def _finish(self) -> None:
        if not self.wrong:  # a wrong entry stays as it was typed
            self._tidy()

    def _tidy(self) -> None:
        """Show how the text was read."""
        value, hint = self._value, self.absent
        if isinstance(value, tuple | list) and self.parameter.kind == "number":
            value, hint = None, "as in the grid"
        elif isinstance(value, tuple | list) and len(value) > _LONGEST_SHOWN:
            hint = f"{typed(len(value))} values"
            value = None
        text = self.text_of(value)
        self.setPlaceholderText(hint)
        if text != self.text():
            self.setText(text)
            self.setCursorPosition(len(text) if self.hasFocus() else 0)


def _claims_undo(event: QEvent) -> bool:
    """Whether a field is being offered the keys that the study's history, not its own, must answer."""
    keys = QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo
    return (
        isinstance(event, QKeyEvent) and event.type() == event.Type.ShortcutOverride and any(map(event.matches, keys))
    )


def _same(one: Any, other: Any) -> bool:
    if one is other:
        return True
    if isinstance(one, tuple | list) and isinstance(other, tuple | list):
        return len(one) == len(other) and all(map(_same, one, other))
    return bool(one == other)


class ParagraphsField(QPlainTextEdit):
    edited = Signal(object)
    editingFinished = Signal()

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(tabChangesFocus=True, placeholderText=parameter.absent)
        self.parameter = parameter
        self.textChanged.connect(self._read)

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def minimumSizeHint(self) -> QSize:
        return QSize(60, _PARAGRAPH_LINES * self.fontMetrics().height())

    def show_value(self, value: Any) -> None:
        if (value or "") != self.toPlainText():
            with QSignalBlocker(self):
                self.setPlainText(value or "")

    def start_afresh(self) -> None:
        """It keeps nothing but its text."""

    def mark(self, wrong: bool) -> None:
        """The message under it says all."""

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self.editingFinished.emit()

    def _read(self) -> None:
        self.edited.emit(self.toPlainText() or None)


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


class PercentilesField(QWidget):
    """Two lines such as: 1 in 10 losses exceeds 2m."""

    edited = Signal(object)
    editingFinished = Signal()

    def __init__(self, parameter: Parameter) -> None:
        super().__init__()
        self.parameter = parameter
        self.lines = [[TextField(part) for part in _PERCENTILE] for _ in range(2)]
        rows = (
            row((chance, 2), Text("losses exceeds", wrap=False), (amount, 3), spacing=4)
            for chance, amount in self.lines
        )
        self.setLayout(column(*rows, spacing=3))
        self.setFocusProxy(self.lines[0][1])
        for field in self._fields:
            field.setAccessibleName(field.parameter.label)
            field.edited.connect(self._read)
            field.editingFinished.connect(self.editingFinished)

    @property
    def _fields(self) -> list[TextField]:
        return [field for line in self.lines for field in line]

    def show_value(self, value: Any) -> None:
        for line, pair in zip(self.lines, value if isinstance(value, tuple) else _NO_PERCENTILES, strict=True):
            for field, item in zip(line, pair, strict=True):
                field.show_value(item)

    def start_afresh(self) -> None:
        for field in self._fields:
            field.start_afresh()

    def mark(self, wrong: bool) -> None:
        for field in self._fields:
            field.mark(wrong and (bool(field.complaint) or not any(each.complaint for each in self._fields)))

    def _read(self) -> None:
        self.edited.emit([[field.value for field in line] for line in self.lines])


Typed = TextField | ParagraphsField | PercentilesField
Field = Typed | ChoiceField | FlagField


def field_for(given: Parameter | TextField) -> Field:
    """Return the usual field for a parameter, or a field that is ready made, with its tip and its name."""
    kinds: dict[str, type[Field]] = {
        "choice": ChoiceField,
        "flag": FlagField,
        "percentiles": PercentilesField,
        "paragraphs": ParagraphsField,
    }
    field = given if isinstance(given, TextField) else kinds.get(given.kind, TextField)(given)
    field.setToolTip(tip_of(field.parameter))
    field.setAccessibleName(field.parameter.label)
    return field


def tip_of(parameter: Parameter) -> str:
    notation = {
        "numbers": "A list; a column from a spreadsheet can be pasted.",
        "percentiles": "In a grid: 1 in 10 > 2m; 1 in 100 > 20m.",
        "matrix": "Rows are set apart by semicolons.",
        "rates": "Such as 2@100%; 1 free, 2 at 50%; none; unlimited.",
    }
    allowed = f"Allowed: {parameter.range}." * (parameter.kind in ("number", "integer", "numbers"))
    parts = parameter.help, notation.get(parameter.kind), allowed, f"In the study file: {parameter.name}."
    return " ".join(filter(None, parts))
