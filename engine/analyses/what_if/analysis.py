"""The analysis that reads a study's saved what-if questions, keeps their names in step, and puts them in the report.

It adds nothing to the JSON, since one tornado can take minutes. Only the PDF and the workbook compute the questions.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.what_if.question import TORNADO
from engine.analyses.what_if.reference import with_names_followed, with_risks_followed
from engine.analyses.what_if.saved import FIGURE, KEY, VARY, SavedQuestion, read_questions, unanswered_note
from engine.analyses.what_if.trials import Trials
from engine.core.frozen import FrozenTable
from engine.core.progress import relayed
from engine.errors import ModelError, within
from engine.views.exhibits import WHAT_IF, Exhibit, Plots, Subheading, WriteUp


class SavedQuestions(Analysis[tuple[SavedQuestion, ...], None]):
    """The sweeps, Solve questions and tornado charts that are saved in a study."""

    keys = (KEY,)
    of_study = True
    changes_no_figure = True

    def read(self, table: FrozenTable) -> tuple[SavedQuestion, ...] | None:
        with within(KEY):
            return read_questions(table.get(KEY, ())) or None

    def follow_risks(self, draft: FrozenTable, successors: Mapping[str, Sequence[str]]) -> FrozenTable:
        def followed(reference: FrozenTable) -> FrozenTable:
            """A risk that was split into several keeps its old name here, since none of them is the one meant."""
            first, *others = with_risks_followed(reference, successors)
            return reference if others else first

        return _with_references(draft, followed)

    def follow_names(self, study: FrozenTable, earlier: FrozenTable) -> FrozenTable:
        return _with_references(study, lambda reference: with_names_followed(reference, earlier, study))

    def write_up(self, given: tuple[SavedQuestion, ...], calculator: Calculator, index: int) -> WriteUp:
        exhibits = [exhibit for saved in given if saved.in_report for exhibit in _exhibits(saved, calculator)]
        return WriteUp({WHAT_IF: exhibits})


def _with_references(study: FrozenTable, follow: Callable[[FrozenTable], FrozenTable]) -> FrozenTable:
    """Return the study with `follow` applied to each table that names a question's figure or input."""
    for index, question in enumerate(study.get(KEY, ())):
        for key in (FIGURE, VARY):
            if key in question and (followed := follow(question[key])) != question[key]:
                study = study.edited((KEY, index, key), followed)
    return study


def _exhibits(saved: SavedQuestion, calculator: Calculator) -> list[Exhibit]:
    """Return a question's part of the report: its answer, plot and table, or else why it has no answer."""
    study = calculator.contents
    is_tornado = saved.settings.kind == TORNADO
    try:
        question = saved.found_in(study)
        trials = Trials(study, question.subject, question.measure, for_ranking=is_tornado)
        with relayed(lambda progress: replace(progress, text=progress.text and f"{saved.name}. {progress.text}")):
            finding = calculator.once(question.key, None, lambda: question.answer(trials))
    except ModelError as error:
        return [Subheading(saved.name), unanswered_note(saved, error)]
    answer = finding.answer
    notes = [note for note in (answer.description, *answer.warnings) if note]
    table = finding.sheet
    if finding.rough:  # which print cannot show in grey
        rows = [
            [f"{name} (rough)" if k in finding.rough else name, *rest] for k, (name, *rest) in enumerate(table.rows)
        ]
        table = replace(table, rows=rows)
    return [
        Subheading(saved.name),
        question.sentence,
        replace(answer.main[0], title="Answer", notes=notes),
        Plots("", lambda: [finding.chart], wide=True),
        table,
    ]


ANALYSIS = SavedQuestions()
