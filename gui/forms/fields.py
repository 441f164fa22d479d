"""The input widgets of a form: one class for each kind of `Parameter`, the engine's declaration of an input.

`Form` makes them through `field_for`. Every field has its `parameter`, emits `edited` with the new value when the user
changes it, and shows a value from the study through `show_value` without emitting anything. Its `mark` shows whether
the value is wrong.

The fields that are typed in (`TypedField`) also have `editingFinished`, and `start_afresh`, which drops half-typed text
when the form turns to another risk.
"""

from __future__ import annotations

from typing import Any

from PySide6.QtCore import QEvent, QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent, QKeySequence, QPainter, QPaintEvent, QTextCursor
from PySide6.QtWidgets import QCheckBox, QLineEdit, QPlainTextEdit, QSizePolicy, QWidget

from engine.core.parameters import Parameter
from gui.state.document import UnreadableText
from gui.widgets.notation import CHANCE, text_of, value_of
from gui.widgets.numbers import typed
from gui.widgets.parts import DropDown, Text, column, paint_as_wrong, row

_LONGEST_TEXT = 10_000_000  # characters, since Qt's own limit of 32,767 would cut a long pasted column short
_LONGEST_LIST_SHOWN = 500  # values; a longer list is only counted
_FRAME = 1  # pixels of a field's border
_FRAME_AND_PADDING = 6  # pixels of a field's width in which no text shows
_LEAST_WIDTH = 60  # pixels
_LIST_LINES = 3  # the height of a field for a long list, which shows a payment pattern of about twenty years
_PARAGRAPH_LINES = 10  # the height of a field for notes
_AMOUNT_EXCEEDED = Parameter("", "Amount exceeded")
_BLANK_PERCENTILES = (0.9, ""), (0.99, "")  # 1 in 10 and 1 in 100, with their amounts still to be typed
# How to write each kind of parameter whose notation is not obvious.
_NOTATION_TIPS = {
    "numbers": "Separate the numbers with spaces, or paste a column from a spreadsheet.",
    "percentiles": "In a grid, enter both in one cell, such as: 1 in 10 > 2m; 1 in 100 > 20m.",
    "matrix": "Separate the rows of the matrix with semicolons.",
    "rates": 'For example, enter "2@100%", "1 free, 2 at 50%", "none" or "unlimited".',
}


class TextField(QLineEdit):
    """A one-line field for text, a number, a list or a matrix. It reads its text at every keystroke.

    `wrong` says whether it is outlined as an error, and `absent` is the grey word that says what leaving it empty
    means. A subclass can change the notation by overriding `value_of` and `text_of`.
    """

    edited = Signal(object)

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(maxLength=_LONGEST_TEXT)
        self.parameter = parameter
        self.wrong = False
        self.absent = "none" if parameter.kind == "levels" else parameter.absent or ""
        self._value: Any = None
        self.setPlaceholderText(self.absent)
        self.setMinimumWidth(_LEAST_WIDTH)
        self.textEdited.connect(self._read)
        self.editingFinished.connect(self._finish)

    @property
    def value(self) -> Any:
        return self._value

    @property
    def complaint(self) -> str:
        """Why the text could not be read, or an empty string if it could."""
        return self._value.complaint if isinstance(self._value, UnreadableText) else ""

    def show_value(self, value: Any) -> None:
        """Show a value. Text that is being typed is left alone while it means the same."""
        if not _same(value, self._value):
            self._value = value
            self._rewrite()

    def start_afresh(self) -> None:
        self._value = None
        self._rewrite()

    def mark(self, wrong: bool) -> None:
        if wrong != self.wrong:
            self.wrong = wrong
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.is_cut and not self.hasFocus():
            self._paint_ellipsis()
        if self.wrong:
            paint_as_wrong(self)

    @property
    def is_cut(self) -> bool:
        """Whether the text is too long for the field."""
        return self.fontMetrics().horizontalAdvance(self.text()) > self.width() - _FRAME_AND_PADDING

    def _paint_ellipsis(self) -> None:
        """Cover the end of a text that is cut off, so that "1 in 200" cannot be read as "1 in 20"."""
        box = self.rect().adjusted(0, 2 * _FRAME, -_FRAME, -2 * _FRAME)
        box.setLeft(box.right() - self.fontMetrics().horizontalAdvance("… "))
        with QPainter(self) as painter:
            painter.fillRect(box, self.palette().base())
            painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, "…")

    def event(self, event: QEvent) -> bool:
        """Leave Undo and Redo to the window, so that they act on the study's history and not on the field's own."""
        return not _offers_undo_keys(event) and super().event(event)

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
            self._rewrite()
        if not self.hasFocus():  # so that a text that is too long for the field shows its start
            self.setCursorPosition(0)

    def _rewrite(self) -> None:
        """Write the value in its standard form, which shows the user how the text was read."""
        value = self._value
        placeholder = self.absent
        if isinstance(value, tuple | list) and self.parameter.kind == "number":  # it has a value for each row
            placeholder = "see the grid"
            value = None
        elif isinstance(value, tuple | list) and len(value) > _LONGEST_LIST_SHOWN:
            placeholder = f"{typed(len(value))} values"
            value = None
        text = self.text_of(value)
        self.setPlaceholderText(placeholder)
        if text != self.text():
            self.setText(text)
            self.setCursorPosition(len(text) if self.hasFocus() else 0)


def _offers_undo_keys(event: QEvent) -> bool:
    """Return whether Qt is asking a field if it wants the keys for Undo or Redo ahead of the window's shortcuts."""
    keys = QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo
    return (
        isinstance(event, QKeyEvent) and event.type() == event.Type.ShortcutOverride and any(map(event.matches, keys))
    )


def _same(one: Any, other: Any) -> bool:
    """Return whether two values are equal, counting a list as equal to a tuple of the same items."""
    if one is other:
        return True
    if isinstance(one, tuple | list) and isinstance(other, tuple | list):
        return len(one) == len(other) and all(map(_same, one, other))
    return bool(one == other)


class ParagraphsField(QPlainTextEdit):
    """A field of several lines for free text, such as the study's notes."""

    edited = Signal(object)
    editingFinished = Signal()

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(tabChangesFocus=True, placeholderText=parameter.absent)
        self.parameter = parameter
        self.textChanged.connect(self._read)

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def minimumSizeHint(self) -> QSize:
        return QSize(_LEAST_WIDTH, _PARAGRAPH_LINES * self.fontMetrics().height())

    def show_value(self, value: Any) -> None:
        if (value or "") != self.toPlainText():
            with QSignalBlocker(self):
                self.setPlainText(value or "")

    def start_afresh(self) -> None:
        """Do nothing, since this field keeps nothing but its text."""

    def mark(self, wrong: bool) -> None:
        """Do nothing, since any text is a valid note."""

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self.editingFinished.emit()

    def _read(self) -> None:
        self.edited.emit(self.toPlainText() or None)


class LongListField(QPlainTextEdit):
    """A field for a list of numbers that wraps over a few lines. It behaves as a `TextField` does."""

    edited = Signal(object)
    editingFinished = Signal()

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(tabChangesFocus=True, placeholderText=parameter.absent)
        self.parameter = parameter
        self.wrong = False
        self._value: Any = None
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.textChanged.connect(self._read)

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def minimumSizeHint(self) -> QSize:
        edges = 2 * (self.frameWidth() + round(self.document().documentMargin()) + 1)
        return QSize(_LEAST_WIDTH, _LIST_LINES * self.fontMetrics().lineSpacing() + edges)

    def show_value(self, value: Any) -> None:
        if not _same(value, self._value):
            self._value = value
            self._rewrite()

    def start_afresh(self) -> None:
        self._value = None
        self._rewrite()

    def mark(self, wrong: bool) -> None:
        self.wrong = wrong
        self.viewport().update()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.wrong:
            paint_as_wrong(self.viewport())

    def event(self, event: QEvent) -> bool:
        return not _offers_undo_keys(event) and super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._finish()
        else:
            super().keyPressEvent(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self._finish()

    def _read(self) -> None:
        self._value = value_of(self.parameter, self.toPlainText())
        self.edited.emit(self._value)

    def _finish(self) -> None:
        if not self.wrong:  # a wrong entry stays as it was typed
            self._rewrite()
        self.editingFinished.emit()

    def _rewrite(self) -> None:
        text = text_of(self.parameter, self._value)
        if text != self.toPlainText():
            with QSignalBlocker(self):
                self.setPlainText(text)
                self.moveCursor(QTextCursor.MoveOperation.End)


class ChoiceField(DropDown):
    """A drop-down list of a parameter's choices. With no valid value it shows the default, or else the first."""

    edited = Signal(object)

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter.label, (choice.replace("_", " ") for choice in parameter.choices), characters=8)
        self.parameter = parameter
        self.activated.connect(self._read)

    def show_value(self, value: Any) -> None:
        choices = self.parameter.choices
        self.setCurrentIndex(choices.index(value if value in choices else self.parameter.default or choices[0]))

    def _read(self, index: int) -> None:
        self.edited.emit(self.parameter.choices[index])


class FlagField(QCheckBox):
    """A tick box for a parameter that is true or false."""

    edited = Signal(object)

    def __init__(self, parameter: Parameter) -> None:
        super().__init__()
        self.parameter = parameter
        self.clicked.connect(self._read)

    def show_value(self, value: Any) -> None:
        self.setChecked(bool(self.parameter.default if value is None else value))

    def mark(self, wrong: bool) -> None:
        """Do nothing, since the form turns the box's label red."""

    def _read(self) -> None:
        self.edited.emit(self.isChecked())


class PercentilesField(QWidget):
    """Two percentiles of a loss's size, each typed as a sentence such as "1 in 10 losses exceeds 2m".

    `lines` has the two text fields of each sentence: the chance, and the amount.
    """

    edited = Signal(object)
    editingFinished = Signal()

    def __init__(self, parameter: Parameter) -> None:
        super().__init__()
        self.parameter = parameter
        self.lines = [[TextField(CHANCE), TextField(_AMOUNT_EXCEEDED)] for _ in range(2)]
        rows = (
            row((chance, 2), Text("losses exceeds", wrap=False), (amount, 3), spacing=4)
            for chance, amount in self.lines
        )
        self.setLayout(column(*rows, spacing=3))
        _, first_amount = self.lines[0]
        self.setFocusProxy(first_amount)
        for field in self._fields:
            field.setAccessibleName(field.parameter.label)
            field.edited.connect(self._read)
            field.editingFinished.connect(self.editingFinished)

    @property
    def _fields(self) -> list[TextField]:
        return [field for line in self.lines for field in line]

    def show_value(self, value: Any) -> None:
        pairs = value if isinstance(value, tuple) else _BLANK_PERCENTILES
        for line, pair in zip(self.lines, pairs, strict=True):
            for field, item in zip(line, pair, strict=True):
                field.show_value(item)

    def start_afresh(self) -> None:
        for field in self._fields:
            field.start_afresh()

    def mark(self, wrong: bool) -> None:
        """Mark the fields whose text cannot be read, or all four if the error lies in how they go together."""
        all_readable = not any(field.complaint for field in self._fields)
        for field in self._fields:
            field.mark(wrong and (all_readable or bool(field.complaint)))

    def _read(self) -> None:
        self.edited.emit([[field.value for field in line] for line in self.lines])


TypedField = TextField | LongListField | ParagraphsField | PercentilesField
Field = TypedField | ChoiceField | FlagField
# The class of field for each kind of parameter. All other kinds get a TextField.
_FIELD_CLASSES: dict[str, type[Field]] = {
    "choice": ChoiceField,
    "flag": FlagField,
    "percentiles": PercentilesField,
    "paragraphs": ParagraphsField,
}


def field_for(source: Parameter | Field) -> Field:
    """Return the usual field for a parameter, or a field that is ready made, with its tooltip and its name."""
    field = _FIELD_CLASSES.get(source.kind, TextField)(source) if isinstance(source, Parameter) else source
    field.setToolTip(tip_of(field.parameter))
    field.setAccessibleName(field.parameter.label)
    return field


def tip_of(parameter: Parameter) -> str:
    """Return a parameter's tooltip: what it means, how to write it, its range and its key in the study file."""
    parts = [parameter.help, _NOTATION_TIPS.get(parameter.kind)]
    if parameter.kind in ("number", "integer", "numbers"):
        parts.append(f"Allowed values: {parameter.range}.")
    parts.append(f'Its key in a study file is "{parameter.name}".')
    return " ".join(filter(None, parts))
