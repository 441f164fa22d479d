"""The What if page, which shows how any figure of the study depends on any of its inputs.

- Sweep plots the figure over a range of one input.
- Solve finds the value of the input at which the figure meets a target, and offers to put it into the study.
- What matters most moves every input down and up in turn, and draws the changes as a tornado chart.
- Saved questions lists the questions of those three kinds that the user has saved in the study.

The engine's `Choice` lists the study's inputs and figures, and remembers which are chosen. Both that listing and the
computation run on workers. The computation returns a `Finding`: a chart, a table and the headline's answer.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtWidgets import QWidget

from engine.analyses.contents import Contents
from engine.analyses.what_if.choice import VIEWS, Choice
from engine.analyses.what_if.finding import Finding
from engine.analyses.what_if.question import KINDS, SOLVE, TORNADO, WhatIfQuestion
from engine.analyses.what_if.saved import (
    KEY,
    MOST_QUESTIONS,
    SavedQuestion,
    read_question,
    table_of_question,
    unanswered_note,
    unused_question_name,
    with_question,
)
from engine.analyses.what_if.solve import MOST_SOLUTIONS
from engine.analyses.what_if.sweep import AWAITED_SWEEP
from engine.core.frozen import FrozenTable
from engine.errors import ModelError, Place, shortened
from engine.views.answer import Answer
from gui.pages.page import Context, Page
from gui.pages.what_if_question import QuestionFields
from gui.pages.what_if_saved import SavedQuestionList, count_of, saved_questions, sentences_of
from gui.state.document import Focus, Work
from gui.widgets.numbers import localised
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, TabBar, Text, button, column, holder, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

_SAVED = "Saved questions"
_ALL_VIEWS = (*VIEWS, _SAVED)
_TORNADO_WIDTH = 72  # letters for the tornado chart, half of which go to the inputs' names
_COMPARED_DIGITS = 7  # digits to which the study's value must equal a solution to count as that solution
_LONGEST_NAME_SHOWN = 30  # letters of a saved question's name, beside the tabs
_IN_REPORT = "Now in the report. Saving the study keeps this question."
_UNTICKED = "Listed under Saved questions, but not ticked for the report."
_NOT_IN_REPORT = "This question is not in the report."
_NO_TARGET = "Enter a target above. Until then, the plot shows which values the figure can reach."


def _updated_choice(
    choice: Choice,
    study: Contents,
    focus: Focus,
    option: str,
    view: str,
    names: Sequence[str],
    question: WhatIfQuestion | None,
) -> Choice:
    """Bring a choice up to date with a study, pick whatever the names or a saved question stand for, and return it.

    This is for a worker, since listing a study's inputs builds the models of its risks.
    """
    choice.follow(study, focus, option, view)
    for name in names:
        choice.choose_named(name)
        choice.follow(study, focus, option, view)
    if question:
        choice.choose_question(question)
        choice.follow(study, focus, option, view)
    return choice


def _found(saved: SavedQuestion, study: Contents) -> tuple[SavedQuestion, WhatIfQuestion]:
    """Find a saved question's figure and input in the study, on a worker."""
    try:
        return saved, saved.found_in(study)
    except ModelError as error:
        raise ModelError(unanswered_note(saved, error)) from None


class WhatIfPage(Page):
    """The `fields` that state a question, above the plot and the table that answer it, or else the `saved` questions.

    - `uses` are buttons that put a solution into the study.
    - `save` adds the question on show to the study, and `save_changes` puts it in place of the one that it began as.
    - `finding` is the finished result for the study as it stands, or None.
    """

    topic = "what-if"
    least_width = 105

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.choice = Choice()
        self._choice_focus: Focus | None = None  # the risk that was chosen when `choice` listed its inputs
        self._wanted_names: list[str] = []  # to be picked as soon as the inputs are listed
        self._wanted_question: WhatIfQuestion | None = None  # the same for a saved question
        self._last_saved_name = ""  # of the saved question that was last on show
        self._last_saved_title = ""  # the name that it would be given if it were saved afresh
        self._left_work: Work | None = None  # the study that was closed, until the page chooses a view for the next
        self.finding: Finding | None = None
        self.views = TabBar(_ALL_VIEWS)
        self.fields = QuestionFields()
        self.saved = SavedQuestionList(self.document)
        self.saved_note = Text(role="muted", wrap=False)
        self.save = button("Save this question", self._save, tip="Keeps it in the study, and adds it to the report.")
        self.save_changes = button("Update", self._save_changes)
        use_tip = "Puts this value into the study. Undo restores the old value."
        self.uses = [
            button("", partial(self._use_solution, k), primary=True, tip=use_tip) for k in range(MOST_SOLUTIONS)
        ]
        self.prompt = Text(wrap=False)
        self.plot = Plot()
        self.points = SheetView("Points")
        self._panes = Panes(("Plot", self.plot), ("Table", self.points))
        self._solutions = holder(row(self.prompt, *self.uses, STRETCH))
        self._solutions.setMinimumHeight(self.save.sizeHint().height())  # so that the plot stays put as buttons come
        self._saving = holder(row(self.saved_note, self.save_changes, self.save))
        top = holder(row(self.views, STRETCH, self._saving))
        top.setMinimumHeight(max(self.save.sizeHint().height(), self.views.sizeHint().height()))
        answer = (self._panes, 1), (self.saved, 1)
        self.setLayout(column(top, self.fields, self._solutions, *answer, self.status, spacing=6))
        self._offer_solutions(())
        self.views.currentChanged.connect(self.follow)
        self.fields.edited.connect(self.follow)
        self.fields.input.activated.connect(partial(self._choose, Choice.choose_input))
        self.fields.of.activated.connect(partial(self._choose, Choice.choose_subject))
        self.fields.figure.activated.connect(partial(self._choose, Choice.choose_measure))
        self._work = self.task("What if", self._finish)
        self._work.partial.connect(self._show)
        self._listing = self.task("What if", self._adopt_choice)
        self._describing = self.task("What if", self._show_sentences)
        self._opening = self.task("What if", self._open)
        self.saved.wanted.connect(lambda saved: self._opening.start(partial(_found, saved, self.document.contents)))

    @property
    def view(self) -> str:
        return _ALL_VIEWS[self.views.currentIndex()]

    @property
    def _kind(self) -> str | None:
        """The kind of question on show, or None if the saved questions are."""
        return None if self.view == _SAVED else KINDS[self.views.currentIndex()]

    @property
    def heading(self) -> tuple[str, str] | None:
        if self._kind is None:
            return _SAVED, "by kind"
        if self._has_choice:
            figure, basis = self.choice.subject.heading(self.choice.measure)
            return localised(figure), basis
        return None if self.document.error else (self.document.name, "what if")

    @property
    def placeholder(self) -> Answer | None:
        return AWAITED_SWEEP

    @property
    def _has_choice(self) -> bool:
        """Whether `choice` was made for the chosen risk, though perhaps before the latest edits."""
        return self._choice_focus == self.document.focus

    @property
    def _choice_is_current(self) -> bool:
        """Whether `choice` lists the inputs of the study as it stands, and has nothing left to pick."""
        is_waiting = self._wanted_names or self._wanted_question
        return self._has_choice and self.choice.is_of(self.document.contents) and not is_waiting

    def choose_view(self, name: str) -> None:
        """Pick things by name, with semicolons between: any of a tab, an input, a figure and what it is of."""
        if name:
            names = [part.strip() for part in name.split(";")]
            self._wanted_names = names
            self._left_work = None
            self.views.setCurrentIndex(next((_ALL_VIEWS.index(part) for part in names if part in _ALL_VIEWS), 0))
            self.again()

    def return_to_first_view(self) -> None:
        super().return_to_first_view()
        self._left_work = self.document.work

    def follow(self) -> None:
        """Start on the saved questions of a study that comes with some, so that they do not seem to be lost."""
        if self._left_work is not None and self._left_work is not self.document.work and self.isVisible():
            self._left_work = None
            if self.document.draft.get(KEY):
                self.views.setCurrentIndex(_ALL_VIEWS.index(_SAVED))
        super().follow()

    def widget_for(self, place: Place) -> QWidget | None:
        """Turn to the list of saved questions if the place is in one of them, as after an undo, and return it."""
        if place[:1] != (KEY,):
            return None
        self.views.setCurrentIndex(_ALL_VIEWS.index(_SAVED))
        return self.saved.table

    def scope(self) -> object:
        """Let the choice follow the view and the option on screen, and return what identifies the question."""
        if self._kind and self.document.error is None and self._choice_is_current:
            self.choice.follow(self.document.contents, self.document.focus, self.document.option, self.view)
        return self.document.roster, self.view, self.choice.keys if self._has_choice else self.document.focus

    def subject(self) -> object:
        if self.document.error:
            return None
        asked = (self.fields.values, self._choice_is_current) if self._kind else self.document.draft.get(KEY)
        return self.document.contents.unlabelled_table, asked

    def forget(self) -> None:
        super().forget()
        self.finding = None

    def grey(self) -> None:
        super().grey()
        self.finding = None
        self._offer_solutions(())

    def sync(self) -> None:
        kind = self._kind
        count = len(self.document.draft.get(KEY, ()))
        self.views.setTabText(_ALL_VIEWS.index(_SAVED), f"{_SAVED} ({count})" if count else _SAVED)
        for widget in (self.fields, self._panes, self._saving):
            widget.setVisible(kind is not None)
        self.saved.setVisible(kind is None)
        self._solutions.setVisible(kind == SOLVE)
        if kind is None:
            self.saved.sync()
            return
        self._panes.plot_width = _TORNADO_WIDTH if kind == TORNADO else 0
        self.fields.sync(kind, self.choice if self._has_choice else None)
        self.prompt.say(_NO_TARGET if self.fields.target.value is None else "")
        self._sync_saving()

    def refresh(self) -> None:
        """Start the view's computation, once the inputs are listed. An answer that the study has already is reused."""
        document = self.document
        if self._kind is None:
            self._describing.start(partial(sentences_of, document.contents, saved_questions(document)))
        elif not self._choice_is_current:
            self._list_inputs()
        else:
            try:
                question = self._question()
            except ModelError as error:
                self.fail(error)
                return
            answer = partial(question.answer, self.choice.trials)
            self._work.start(partial(document.calculator.once, question.key, None, answer))

    def _question(self) -> WhatIfQuestion:
        """Return the question on show, or raise ModelError if one of its numbers cannot be read."""
        choice = self.choice
        varied = None if self._kind == TORNADO else choice.input
        return WhatIfQuestion(choice.subject, choice.measure, varied, self.fields.settings())

    def _table_to_save(self) -> FrozenTable | None:
        """Return the question on show as a study holds it, or None while it is incomplete or wrong."""
        if self.document.error or not self._choice_is_current:
            return None
        try:
            table = table_of_question(self.document.contents, self._question())
            read_question(table)
        except ModelError:
            return None
        return table

    def _sync_saving(self) -> None:
        """Say whether the question on show is saved, and enable the buttons that would save it."""
        questions = saved_questions(self.document)
        table = self._table_to_save()
        on_show = read_question(table) if table else None
        same = {each.name: each for each in questions if on_show and each.asks_the_same_as(on_show)}
        if same:
            self._last_saved_title = self._question().title
            if self._last_saved_name not in same:
                self._last_saved_name = next(iter(same))
        name = shortened(self._last_saved_name, _LONGEST_NAME_SHOWN)
        is_new = table is not None and not same
        can_update = is_new and self._index_to_update() is not None
        if same:
            self.saved_note.say(_IN_REPORT if any(each.in_report for each in same.values()) else _UNTICKED)
        else:
            self.saved_note.say("" if can_update else _NOT_IN_REPORT)
        self.save.setEnabled(is_new and len(questions) < MOST_QUESTIONS)
        self.save_changes.setText(f'Update "{name}"'.replace("&", "&&"))
        self.save_changes.setVisible(can_update)

    def _index_to_update(self) -> int | None:
        """Return the position of the saved question that was last on show, if it is of the kind that is on show now."""
        named = [(each.name, each.settings.kind) for each in saved_questions(self.document)]
        wanted = self._last_saved_name, self.fields.kind
        return named.index(wanted) if wanted in named else None

    def _save(self) -> None:
        if table := self._table_to_save():
            questions = saved_questions(self.document)
            name = unused_question_name(self._question().title, questions)
            self.document.replace(with_question(self.document.draft, len(questions), table, name))

    def _save_changes(self) -> None:
        """Update the saved question. A name that the user did not choose follows, since it may state the target."""
        index = self._index_to_update()
        if (table := self._table_to_save()) and index is not None:
            name = self._last_saved_name
            if re.fullmatch(rf"{re.escape(self._last_saved_title)}( \(\d+\))?", name):
                others = [each for each in saved_questions(self.document) if each.name != name]
                name = unused_question_name(self._question().title, others)
            self.document.replace(with_question(self.document.draft, index, table, name))

    def _show_sentences(self, sentences: dict[SavedQuestion, str]) -> None:
        self.saved.show_sentences(sentences)
        self.announce(count_of(saved_questions(self.document)))

    def _open(self, found: tuple[SavedQuestion, WhatIfQuestion]) -> None:
        """Turn to a saved question's view. Its figure and its input are picked when the inputs have been listed."""
        saved, self._wanted_question = found
        self._wanted_names = []
        self._last_saved_name = saved.name
        self.views.setCurrentIndex(KINDS.index(saved.settings.kind))

    def _list_inputs(self) -> None:
        """Have a worker update a copy of the choice, so that the page can go on reading its own meanwhile."""
        document = self.document
        situation = document.contents, document.focus, document.option, self.view
        wanted = self._wanted_names, self._wanted_question
        self._listing.start(partial(_updated_choice, copy.copy(self.choice), *situation, *wanted))

    def _adopt_choice(self, choice: Choice) -> None:
        """Take the updated choice, and start on its figures with no further pause."""
        self.choice = choice
        self._choice_focus = self.document.focus
        self._wanted_names = []
        if question := self._wanted_question:
            self._wanted_question = None
            self.fields.sync(self.fields.kind, choice)
            self.fields.show_settings(question.settings)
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
        self.answer = finding.headline
        self.answered.emit()

    def _finish(self, finding: Finding) -> None:
        self._show(finding)
        # Saving the question meanwhile makes a new calculator, from which the report will want this answer.
        self.finding = self.document.calculator.once(self._question().key, None, lambda: finding)
        self._offer_solutions(finding.offers)
        self.announce(finding.headline)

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
