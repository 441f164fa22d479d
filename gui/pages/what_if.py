"""Any figure against any input: a sweep, the value that meets a target, and which inputs matter most."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QCheckBox, QWidget

from engine.analyses.contents import Contents
from engine.analyses.what_if.choice import VIEWS, Choice
from engine.analyses.what_if.finding import Finding
from engine.analyses.what_if.solve import MOST_SOLUTIONS, solve
from engine.analyses.what_if.sweep import sweep
from engine.analyses.what_if.tornado import tornado
from engine.core.parameters import Parameter
from engine.errors import ModelError
from engine.views.chart import Chart
from engine.views.sheet import Sheet
from gui.forms.fields import TextField
from gui.pages.page import Context, Page
from gui.state.document import Focus
from gui.widgets.notation import text_of
from gui.widgets.numbers import localised
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, DropDown, TabBar, Text, button, column, holder, letters, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

_SWEEP, _SOLVE, _TORNADO = VIEWS
_WORDS = {  # that make each view's fields read as a sentence
    _SWEEP: ("Show", "as", "goes from", "to"),
    _SOLVE: ("Bring", "by changing", "between", "and"),
    _TORNADO: ("Show what moves", "", "", ""),
}
_LEAST_WIDTH = 105
_FIELD, _TORNADO_WIDTH = 13, 72  # letters; half of the second goes to the names


def _updated_choice(
    choice: Choice, study: Contents, focus: Focus, option: str, view: str, names: Sequence[str]
) -> Choice:
    """Bring a choice up to date with a study, pick whatever the names stand for, and return it.

    This is for a worker, since listing a study's inputs builds the models of its risks.
    """
    choice.follow(study, focus, option, view)
    for name in names:
        choice.choose_named(name)
        choice.follow(study, focus, option, view)
    return choice


class WhatIfPage(Page):
    topic = "what-if"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.choice = Choice()
        self._choice_focus: Focus | None = None  # the risk that was chosen when `choice` listed its inputs
        self._wanted_names: list[str] = []  # to be picked as soon as the inputs are listed
        self.finding: Finding | None = None
        self.views = TabBar(VIEWS)
        self.figure, self.of = DropDown("Figure", characters=20), DropDown("Of", characters=24)
        self.input = DropDown("Input", characters=40)
        self.low, self.high, self.target, self.share = map(self._field, ("From", "To", "Target", "Move by"))
        self.share.parameter = replace(self.share.parameter, percent=True)
        self.share.show_value(0.1)
        self.by_errors = QCheckBox("or by its standard error, where it was fitted")
        self.by_errors.setChecked(True)
        self.uses = [
            button("", partial(self._use, k), primary=True, tip="One step, which Undo takes back.")
            for k in range(MOST_SOLUTIONS)
        ]
        self.plot, self.points = Plot(), SheetView("Points")
        self._words = [Text(word, wrap=False) for word in _WORDS[_SWEEP]]
        self._aim = holder(row(Text("to", wrap=False), self.target))
        self._range = holder(
            row(self._words[1], (self.input, 3), self._words[2], self.low, self._words[3], self.high, STRETCH)
        )
        self._moves = holder(
            row(Text("as each input goes down and up by", wrap=False), self.share, self.by_errors, STRETCH)
        )
        first = row(self._words[0], (self.figure, 1), Text("of", wrap=False), (self.of, 1), self._aim, STRETCH)
        self._panes = Panes(("Plot", self.plot), ("Table", self.points))
        parts = row(self.views, STRETCH), first, self._range, self._moves, row(*self.uses, STRETCH), self.status
        self.setLayout(column(*parts, (self._panes, 1), spacing=6))
        self._offer(())
        self.views.currentChanged.connect(self.follow)
        self.views.currentChanged.connect(self.reshaped)
        self.by_errors.clicked.connect(self.follow)
        self.input.activated.connect(partial(self._choose, Choice.choose_input))
        self.of.activated.connect(partial(self._choose, Choice.choose_subject))
        self.figure.activated.connect(partial(self._choose, Choice.choose_measure))
        self._keys: tuple[object, object] = None, None
        self._work = self.task("What if", self._finish)
        self._work.partial.connect(self._show)
        self._listing = self.task("What if", self._adopt_choice)

    @property
    def view(self) -> str:
        return VIEWS[self.views.currentIndex()]

    @property
    def least_width(self) -> int:  # type: ignore[override]
        return _LEAST_WIDTH + _TORNADO_WIDTH * (self.view == _TORNADO)

    @property
    def heading(self) -> tuple[str, str] | None:
        if self._has_choice:
            return self.choice.subject.owner, self.choice.subject.basis + ": what if"
        return None if self.document.error else (self.document.name, "what if")

    @property
    def _has_choice(self) -> bool:
        """Whether `choice` was made for the chosen risk, though perhaps before the latest edits."""
        return self._choice_focus == self.document.focus

    @property
    def _choice_is_current(self) -> bool:
        """Whether `choice` lists the inputs of the study as it stands, and has no names left to pick."""
        return self._has_choice and self.choice.is_of(self.document.contents) and not self._wanted_names

    @property
    def exported(self) -> Sequence[Chart | Sheet]:
        return self.finding.exhibits if self.finding and self.choice.is_of(self.document.contents) else ()

    def choose_view(self, name: str) -> None:
        """A tab, an input, a figure and what it is of: any of them, set apart by semicolons."""
        if name:
            names = [part.strip() for part in name.split(";")]
            self._wanted_names = names
            self.views.setCurrentIndex(next((VIEWS.index(part) for part in names if part in VIEWS), 0))
            self.again()

    def scope(self) -> object:
        if self.document.error is None and self._choice_is_current:
            self.choice.follow(self.document.contents, self.document.focus, self.document.option, self.view)
        return self.document.roster, self.view, self.choice.keys if self._has_choice else self.document.focus

    def subject(self) -> object:
        fields = (self.share,) if self.view == _TORNADO else (self.low, self.high, self.target)
        values = [field.value for field in fields], self.by_errors.isChecked()
        return None if self.document.error else (self.document.contents.substance, values, self._choice_is_current)

    def forget(self) -> None:
        super().forget()
        self.finding = None

    def grey(self) -> None:
        super().grey()
        self.finding = None
        self._offer(())

    def sync(self) -> None:
        choice, view = self.choice, self.view
        for label, word in zip(self._words, _WORDS[view], strict=True):
            label.setText(word)
        shown: dict[QWidget, bool] = {
            self._aim: view == _SOLVE,
            self._range: view != _TORNADO,
            self._moves: view == _TORNADO,
        }
        for widget, visible in shown.items():
            widget.setVisible(visible)
        self._panes.plot_width = _TORNADO_WIDTH * (view == _TORNADO)
        for field in (self.low, self.high, self.target):
            field.setEnabled(self._has_choice)
        if not self._has_choice:
            for box in (self.of, self.figure, self.input):
                box.offer((), -1)
            for field in (self.low, self.high):
                field.setPlaceholderText("")
            return
        self.by_errors.setVisible(choice.has_claims)
        self.of.offer((each.name for each in choice.subjects), choice.subjects.index(choice.subject))
        measures = choice.subject.measures
        self.figure.offer((localised(each.label) for each in measures), measures.index(choice.measure))
        self.input.offer((each.name for each in choice.inputs), choice.inputs.index(choice.input))
        for field, usual in zip((self.low, self.high), choice.input.usual, strict=True):
            field.parameter = replace(field.parameter, percent=choice.input.parameter.percent)
            field.absent = text_of(field.parameter, usual)
            field.setPlaceholderText(field.absent)
        self.target.parameter = replace(self.target.parameter, percent=choice.measure.kind == "chance")
        keys = choice.input.key, (choice.subject.risk, choice.measure.kind)
        for field, key, before in zip(
            (self.low, self.high, self.target), (keys[0], *keys), (self._keys[0], *self._keys), strict=True
        ):
            if key != before:
                field.start_afresh()
        self._keys = keys

    def refresh(self) -> None:
        if not self._choice_is_current:
            self._list_inputs()
            return
        fields = {_SWEEP: (self.low, self.high), _SOLVE: (self.low, self.high, self.target), _TORNADO: (self.share,)}
        for field in (self.low, self.high, self.target, self.share):
            field.mark(bool(field.complaint))
        if wrong := next((field for field in fields[self.view] if field.complaint), None):
            self.fail(ModelError(f"{wrong.parameter.label}: {wrong.complaint}"))
            return
        trials, given, typed = self.choice.trials, self.choice.input, (self.low.value, self.high.value)
        low, high = (usual if own is None else own for own, usual in zip(typed, given.usual, strict=True))
        if self.view == _TORNADO:
            self._work.start(partial(tornado, trials, self.share.value or 0.0, self.by_errors.isChecked()))
        elif self.view == _SOLVE and self.target.value is not None:
            self._work.start(partial(solve, trials, given, low, high, self.target.value, typed == (None, None)))
        else:
            self._work.start(partial(sweep, trials, given, low, high))

    def _field(self, label: str) -> TextField:
        field = TextField(Parameter(label, label, absent="type a target" if label == "Target" else " "))
        field.setAccessibleName(label)
        field.setMaximumWidth(letters(self, _FIELD))
        field.edited.connect(self.follow)
        return field

    def _list_inputs(self) -> None:
        """Have a worker update a copy of the choice, so that the page can go on reading its own meanwhile."""
        document = self.document
        situation = document.contents, document.focus, document.option, self.view
        self._listing.start(partial(_updated_choice, copy.copy(self.choice), *situation, self._wanted_names))

    def _adopt_choice(self, choice: Choice) -> None:
        """Take the updated choice, and start on its figures with no further pause."""
        self.choice = choice
        self._choice_focus = self.document.focus
        self._wanted_names = []
        self.follow()
        if self._delay.isActive():
            self._start()

    def _choose(self, choose: Callable[[Choice, int], None], index: int) -> None:
        """Record what was picked from one of the three lists, with the method of `Choice` for that list."""
        choose(self.choice, index)
        if self._choice_is_current:
            self.follow()
        else:  # a worker may hold a copy from before this pick
            self.again()

    def _show(self, finding: Finding) -> None:
        """What is rough in it is grey."""
        self.plot.show_chart(finding.chart)
        self.points.table.show_sheet(finding.sheet, finding.rough, len(finding.rough) == len(finding.sheet.rows))
        self.answer = finding.answer
        self.answered.emit()

    def _finish(self, finding: Finding) -> None:
        self._show(finding)
        self.finding = finding
        self._offer(finding.offers)
        self.announce(finding.answer)

    def _offer(self, values: Sequence[float]) -> None:
        """Show a button for each solution. It names the option, if only that option's layer would change."""
        for k, use in enumerate(self.uses):
            if k < len(values):
                given = self.choice.input
                used = given.tidied(given.value, 7) == given.tidied(values[k], 7)
                option = self.choice.subject.option if "layer" in given.key else None
                where = option.replace("&", "&&") if option else "the study"
                value = localised(given.text(values[k]))
                use.setText(f"The study has {value}" if used else f"Use {value} in {where}")
                use.setEnabled(not used)
            use.setVisible(k < len(values))

    def _use(self, index: int) -> None:
        if self.finding:
            draft = self.choice.using(self.document.draft, self.finding.offers[index])
            if option := self.choice.subject.option:  # so that the other pages, and an undo, show what was changed
                self.document.choose_option(option)
            self.document.replace(draft)
