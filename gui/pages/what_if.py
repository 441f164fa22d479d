"""The What if page, which shows how any figure of the study depends on any of its inputs.

- Sweep plots the figure over a range of one input.
- Solve finds the value of the input at which the figure meets a target, and offers to put it into the study.
- What matters most moves every input down and up in turn, and draws the changes as a tornado chart.

The engine's `Choice` lists the study's inputs and figures, and remembers which are chosen. Both that listing and the
computation run on workers. The computation returns a `Finding`: a chart, a table and the headline's answer.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QCheckBox

from engine.analyses.contents import Contents
from engine.analyses.what_if.choice import VIEWS, Choice
from engine.analyses.what_if.finding import Finding
from engine.analyses.what_if.inputs import uncertain_note
from engine.analyses.what_if.solve import MOST_SOLUTIONS, solve
from engine.analyses.what_if.sweep import AWAITED_SWEEP, sweep
from engine.analyses.what_if.tornado import tornado
from engine.core.parameters import Parameter
from engine.errors import ModelError
from engine.views.answer import Answer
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
# The words that stand between each view's fields, and make them read as a sentence.
_WORDS = {
    _SWEEP: ("Show", "as", "goes from", "to"),
    _SOLVE: ("Bring", "by changing", "between", "and"),
    _TORNADO: ("Show what moves", "", "", ""),
}
_LEAST_WIDTH = 105  # letters that the page needs
_TORNADO_WIDTH = 72  # letters more for the tornado chart, half of which go to the inputs' names
_FIELD_WIDTH = 13  # letters across a field for a number
_USUAL_MOVE = 0.1  # the share by which the tornado moves each input, until the user types another
_COMPARED_DIGITS = 7  # digits to which the study's value must equal a solution to count as that solution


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
    """A sentence of lists and fields that states the question, above the plot and the table that answer it.

    - `figure`, `of` and `input` choose the figure (such as VaR), what it is of (such as a risk's net), and the input.
    - `low` and `high` give the input's range, `target` the figure to solve for, and `share` the tornado's move.
    - `uses` are buttons that put a solution into the study.
    - `finding` is the finished result for the study as it stands, or None.
    """

    topic = "what-if"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.choice = Choice()
        self._choice_focus: Focus | None = None  # the risk that was chosen when `choice` listed its inputs
        self._wanted_names: list[str] = []  # to be picked as soon as the inputs are listed
        self.finding: Finding | None = None
        self.views = TabBar(VIEWS)
        self.figure = DropDown("Figure", characters=20)
        self.of = DropDown("Of", characters=24)
        self.input = DropDown("Input", characters=40)
        self.low, self.high, self.target, self.share = map(self._new_field, ("From", "To", "Target", "Move by"))
        self.share.parameter = replace(self.share.parameter, percent=True)
        self.share.show_value(_USUAL_MOVE)
        self.by_errors = QCheckBox("or by its standard error, where it was fitted")
        self.by_errors.setChecked(True)
        self.uses = [
            button("", partial(self._use_solution, k), primary=True, tip="One step, which Undo takes back.")
            for k in range(MOST_SOLUTIONS)
        ]
        self.plot = Plot()
        self.points = SheetView("Points")
        self._words = [Text(word, wrap=False) for word in _WORDS[_SWEEP]]
        self._target_row = holder(row(Text("to", wrap=False), self.target))
        self._range_row = holder(
            row(self._words[1], (self.input, 3), self._words[2], self.low, self._words[3], self.high, STRETCH)
        )
        self._move_row = holder(
            row(Text("as each input goes down and up by", wrap=False), self.share, self.by_errors, STRETCH)
        )
        first = row(self._words[0], (self.figure, 1), Text("of", wrap=False), (self.of, 1), self._target_row, STRETCH)
        self._panes = Panes(("Plot", self.plot), ("Table", self.points))
        self.left_out = Text(role="muted")
        question = first, self._range_row, self._move_row, self.left_out
        parts = row(self.views, STRETCH), *question, row(*self.uses, STRETCH), self.status
        self.setLayout(column(*parts, (self._panes, 1), spacing=6))
        self._offer_solutions(())
        self.views.currentChanged.connect(self.follow)
        self.views.currentChanged.connect(self.reshaped)
        self.by_errors.clicked.connect(self.follow)
        self.input.activated.connect(partial(self._choose, Choice.choose_input))
        self.of.activated.connect(partial(self._choose, Choice.choose_subject))
        self.figure.activated.connect(partial(self._choose, Choice.choose_measure))
        self._range_key: object = None  # identifies the input that the range was typed for
        self._target_key: object = None  # identifies the risk and the kind of figure that the target was typed for
        self._work = self.task("What if", self._finish)
        self._work.partial.connect(self._show)
        self._listing = self.task("What if", self._adopt_choice)

    @property
    def view(self) -> str:
        return VIEWS[self.views.currentIndex()]

    @property
    def least_width(self) -> int:  # type: ignore[override]
        return _LEAST_WIDTH + (_TORNADO_WIDTH if self.view == _TORNADO else 0)

    @property
    def heading(self) -> tuple[str, str] | None:
        if self._has_choice:
            return self.choice.subject.owner, self.choice.subject.basis + ": what if"
        return None if self.document.error else (self.document.name, "what if")

    @property
    def placeholder(self) -> Answer | None:
        return None if self.view == _TORNADO else AWAITED_SWEEP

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
        """Pick things by name, with semicolons between: any of a tab, an input, a figure and what it is of."""
        if name:
            names = [part.strip() for part in name.split(";")]
            self._wanted_names = names
            self.views.setCurrentIndex(next((VIEWS.index(part) for part in names if part in VIEWS), 0))
            self.again()

    def scope(self) -> object:
        """Let the choice follow the view and the option on screen, and return what identifies the question."""
        if self.document.error is None and self._choice_is_current:
            self.choice.follow(self.document.contents, self.document.focus, self.document.option, self.view)
        return self.document.roster, self.view, self.choice.keys if self._has_choice else self.document.focus

    def subject(self) -> object:
        fields = (self.share,) if self.view == _TORNADO else (self.low, self.high, self.target)
        values = [field.value for field in fields], self.by_errors.isChecked()
        return (
            None if self.document.error else (self.document.contents.unlabelled_table, values, self._choice_is_current)
        )

    def forget(self) -> None:
        super().forget()
        self.finding = None

    def grey(self) -> None:
        super().grey()
        self.finding = None
        self._offer_solutions(())

    def sync(self) -> None:
        view = self.view
        for label, word in zip(self._words, _WORDS[view], strict=True):
            label.setText(word)
        self._target_row.setVisible(view == _SOLVE)
        self._range_row.setVisible(view != _TORNADO)
        self._move_row.setVisible(view == _TORNADO)
        self._panes.plot_width = _TORNADO_WIDTH if view == _TORNADO else 0
        for field in (self.low, self.high, self.target):
            field.setEnabled(self._has_choice)
        if self._has_choice:
            self._sync_lists()
            self._sync_fields()
        else:
            for box in (self.of, self.figure, self.input):
                box.offer((), -1)
            for field in (self.low, self.high):
                field.setPlaceholderText("")

    def _sync_lists(self) -> None:
        choice = self.choice
        measures = choice.subject.measures
        self.by_errors.setVisible(choice.has_claims)
        self.left_out.say("" if self.view == _TORNADO else uncertain_note(choice.trials.study, choice.subject.risk))
        self.of.offer((subject.name for subject in choice.subjects), choice.subjects.index(choice.subject))
        self.figure.offer((localised(measure.label) for measure in measures), measures.index(choice.measure))
        self.input.offer((entry.name for entry in choice.inputs), choice.inputs.index(choice.input))

    def _sync_fields(self) -> None:
        """Show the input's usual range as the default, and empty any field that was typed for something else."""
        choice = self.choice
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

    def refresh(self) -> None:
        """Start the view's computation, once the inputs are listed. Solve shows a sweep until it has a target."""
        if not self._choice_is_current:
            self._list_inputs()
            return
        fields = {_SWEEP: (self.low, self.high), _SOLVE: (self.low, self.high, self.target), _TORNADO: (self.share,)}
        for field in (self.low, self.high, self.target, self.share):
            field.mark(bool(field.complaint))
        if wrong := next((field for field in fields[self.view] if field.complaint), None):
            self.fail(ModelError(f"{wrong.parameter.label}: {wrong.complaint}"))
            return
        trials = self.choice.trials
        chosen_input = self.choice.input
        typed = (self.low.value, self.high.value)
        low, high = (
            usual if value is None else value for value, usual in zip(typed, chosen_input.usual_range, strict=True)
        )
        if self.view == _TORNADO:
            self._work.start(partial(tornado, trials, self.share.value or 0.0, self.by_errors.isChecked()))
        elif self.view == _SOLVE and self.target.value is not None:
            self._work.start(partial(solve, trials, chosen_input, low, high, self.target.value, typed == (None, None)))
        else:
            self._work.start(partial(sweep, trials, chosen_input, low, high))

    def _new_field(self, label: str) -> TextField:
        field = TextField(Parameter(label, label, absent="type a target" if label == "Target" else " "))
        field.setAccessibleName(label)
        field.setMaximumWidth(letters(self, _FIELD_WIDTH))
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
        """Show a finding, which may be unfinished. Its points that are still rough are grey."""
        self.plot.show_chart(finding.chart)
        self.points.table.show_sheet(finding.sheet, finding.rough, len(finding.rough) == len(finding.sheet.rows))
        self.answer = finding.answer
        self.answered.emit()

    def _finish(self, finding: Finding) -> None:
        self._show(finding)
        self.finding = finding
        self._offer_solutions(finding.offers)
        self.announce(finding.answer)

    def _offer_solutions(self, values: Sequence[float]) -> None:
        """Show a button for each solution. It names the option, if only that option's layer would change."""
        for k, use in enumerate(self.uses):
            if k < len(values):
                chosen_input = self.choice.input
                used = chosen_input.tidied(chosen_input.value, _COMPARED_DIGITS) == chosen_input.tidied(
                    values[k], _COMPARED_DIGITS
                )
                option = self.choice.subject.option if "layer" in chosen_input.key else None
                where = option.replace("&", "&&") if option else "the study"
                value = localised(chosen_input.text(values[k]))
                use.setText(f"The study has {value}" if used else f"Use {value} in {where}")
                use.setEnabled(not used)
            use.setVisible(k < len(values))

    def _use_solution(self, index: int) -> None:
        """Put the solution at this index into the study, as one step that can be undone."""
        if self.finding:
            draft = self.choice.with_value(self.document.draft, self.finding.offers[index])
            if option := self.choice.subject.option:  # so that the other pages, and an undo, show what was changed
                self.document.choose_option(option)
            self.document.replace(draft)
