"""The lists and fields that state the What if page's question. With the words between, they read as a sentence.

The engine's `Choice` lists the study's inputs and figures, and remembers which are chosen. The numbers that are entered
here are kept nowhere else until the user saves the question, so looking at the page never changes the study.
"""

from __future__ import annotations

from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from engine.analyses.what_if.choice import Choice
from engine.analyses.what_if.question import SOLVE, SWEEP, TORNADO, USUAL_MOVE, WhatIfSettings
from engine.core.parameters import Parameter
from engine.errors import ModelError
from gui.forms.fields import TextField
from gui.widgets.notation import text_of
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, DropDown, Text, column, holder, letters, row

# The words that stand between the fields of each kind of question.
_WORDS = {
    SWEEP: ("Show", "as", "goes from", "to"),
    SOLVE: ("Bring", "by changing", "between", "and"),
    TORNADO: ("Show what moves", "", "", ""),
}
_FIELD_WIDTH = 13  # letters across a field for a number


class QuestionFields(QWidget):
    """Two rows that state a question of one `kind`.

    - `figure`, `of` and `input` choose the figure (such as VaR), its subject (such as a risk's net), and the input.
    - `low` and `high` give the input's range, `target` the figure to solve for, and `share` the tornado's move.
    """

    edited = Signal()  # a number or the tick has changed

    def __init__(self) -> None:
        super().__init__()
        self.kind = SWEEP
        self.figure = DropDown("Figure", characters=20)
        self.of = DropDown("Risk, total, layer or option", characters=24)
        self.input = DropDown("Input", characters=40)
        self.low = self._new_field("Start of the range")
        self.high = self._new_field("End of the range")
        self.target = self._new_field("Target", absent="enter a target")
        self.share = self._new_field("Percentage")
        self.share.parameter = replace(self.share.parameter, percent=True)
        self.share.show_value(USUAL_MOVE)
        self.by_errors = QCheckBox("but move a fitted parameter by its standard error")
        self.by_errors.setChecked(True)
        self.by_errors.clicked.connect(self.edited)
        self._words = [Text(word, wrap=False) for word in _WORDS[SWEEP]]
        self._target_row = holder(row(Text("to", wrap=False), self.target))
        self._range_row = holder(
            row(self._words[1], (self.input, 3), self._words[2], self.low, self._words[3], self.high, STRETCH)
        )
        self._move_row = holder(
            row(Text("as each input goes down and up by", wrap=False), self.share, self.by_errors, STRETCH)
        )
        first = row(self._words[0], (self.figure, 4), Text("for", wrap=False), (self.of, 3), self._target_row, STRETCH)
        self.setLayout(column(first, self._range_row, self._move_row, spacing=6))
        self._range_key: object = None  # identifies the input that the range was entered for
        self._target_key: object = None  # identifies the risk and the kind of figure that the target was entered for

    @property
    def values(self) -> list[object]:
        """All that has been entered for this kind of question, even if it cannot be read."""
        return [*(field.value for field in self._in_use), self.by_errors.isChecked()]

    @property
    def _in_use(self) -> tuple[TextField, ...]:
        return {SWEEP: (self.low, self.high), SOLVE: (self.low, self.high, self.target)}.get(self.kind, (self.share,))

    def settings(self) -> WhatIfSettings:
        """Return what has been entered. Raise ModelError, and mark the field, if a number cannot be read."""
        for field in self._in_use:
            field.mark(bool(field.complaint))
        if wrong := next((field for field in self._in_use if field.complaint), None):
            raise ModelError(f"{wrong.parameter.label}: {wrong.complaint}")
        if self.kind == TORNADO:
            return WhatIfSettings(TORNADO, move=self.share.value or 0.0, by_errors=self.by_errors.isChecked())
        target = self.target.value if self.kind == SOLVE else None
        return WhatIfSettings(self.kind, self.low.value, self.high.value, target)

    def show_settings(self, settings: WhatIfSettings) -> None:
        """Fill in the fields that a saved question uses. Its figure and its input must be on show already."""
        if settings.kind == TORNADO:
            self.share.show_value(settings.move)
            self.by_errors.setChecked(settings.by_errors)
        else:
            for field, value in zip(self._in_use, (settings.low, settings.high, settings.target), strict=False):
                field.show_value(value)

    def sync(self, kind: str, choice: Choice | None) -> None:
        """Show the rows for a kind of question, and fill the lists from the choice, or empty them if there is none."""
        self.kind = kind
        for label, word in zip(self._words, _WORDS[kind], strict=True):
            label.setText(word)
        self._target_row.setVisible(kind == SOLVE)
        self._range_row.setVisible(kind != TORNADO)
        self._move_row.setVisible(kind == TORNADO)
        for field in (self.low, self.high, self.target):
            field.setEnabled(choice is not None)
        if choice:
            self._sync_lists(choice)
            self._sync_fields(choice)
        else:
            for box in (self.of, self.figure, self.input):
                box.offer((), -1)
            for field in (self.low, self.high):
                field.setPlaceholderText("")

    def _sync_lists(self, choice: Choice) -> None:
        measures = choice.subject.measures
        self.by_errors.setVisible(choice.has_claims)
        self.of.offer((subject.name for subject in choice.subjects), choice.subjects.index(choice.subject))
        self.figure.offer((localised(measure.label) for measure in measures), measures.index(choice.measure))
        self.input.offer((entry.name for entry in choice.inputs), choice.inputs.index(choice.input))

    def _sync_fields(self, choice: Choice) -> None:
        """Show the input's usual range as the default, and empty any field that was entered for something else."""
        if self.kind == TORNADO:  # which has neither, so a visit to it must leave them as they are
            return
        for field, usual in zip((self.low, self.high), choice.input.usual_range, strict=True):
            field.parameter = replace(field.parameter, percent=choice.input.parameter.percent)
            field.absent = text_of(field.parameter, usual)
            field.setPlaceholderText(field.absent)
        self.target.parameter = replace(self.target.parameter, percent=choice.measure.kind == "chance")
        if choice.input.key != self._range_key:
            self.low.start_afresh()
            self.high.start_afresh()
        self._range_key = choice.input.key
        target_key = choice.subject.risk, choice.measure.kind
        if target_key != self._target_key:
            self.target.start_afresh()
        self._target_key = target_key

    def _new_field(self, label: str, absent: str = " ") -> TextField:
        field = TextField(Parameter(label, label, absent=absent))
        field.setAccessibleName(label)
        field.setMaximumWidth(letters(self, _FIELD_WIDTH))
        field.edited.connect(self.edited)
        return field
