"""Reads and checks lesson files, which the window then shows step by step.

A lesson is a TOML file of [[step]] tables. Each step has a text, a study to show on a page of the window, and perhaps a
question. Its `set` table changes the study of the step before, by dotted paths such as risk.0.frequency.mean. Its
`change` table does the same only for computing the answer, so that the learner has to make that change to find it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from engine.analyses.migration import FORMAT, migrated
from engine.analyses.registry import FIRST_PAGE, FORMER_PAGES, PAGES
from engine.core.frozen import FrozenTable, first_difference
from engine.core.parameters import Parameter, Range, as_table, read
from engine.errors import ModelError, within
from engine.files.claims.keeping import claims_table
from engine.files.claims.options import Options
from engine.files.claims.reading import read_claims
from engine.files.study_file import read_table
from engine.files.tables.grid import Ambiguity
from engine.study import Study
from engine.teaching.paper_plots import EXHIBITS
from engine.teaching.places import beside, with_changes
from engine.teaching.quiz import QUIZ, Quiz, quiz_of

_MOST_STEPS = 100
_LONGEST_TEXT = 20_000  # characters of one step
# The keys of a study's claims that come from the claims file. The others are choices, such as a threshold.
_OF_THE_FILE = ("source", "amounts", "years", "columns", "last_month", "account", "warnings")
_TITLE = Parameter("title", "Title", kind="text")
_NEXT = Parameter("next", "Next lesson", kind="text", absent="none")
# The format of the lesson's studies. Lessons did not state it until there was a second.
_FORMAT = Parameter("format", "Format", Range(1, FORMAT), kind="integer", absent="1", default=1)
_STEP = (
    _TITLE,
    Parameter("page", "Page", kind="choice", absent=FIRST_PAGE, default=FIRST_PAGE, choices=(*PAGES, *FORMER_PAGES)),
    Parameter("view", "View", kind="text", absent="as it is", default=""),
    Parameter("exhibit", "Exhibit", kind="choice", absent="none", choices=EXHIBITS),
    Parameter("claims", "Claims file", kind="text", absent="none"),
    *QUIZ,
)


@dataclass(frozen=True, eq=False)
class Step:
    """One step of a lesson: a text, and the `study` that the window shows with it.

    `page` and `view` name what the window opens on. `exhibit` names any published table or figure to recompute.
    """

    title: str
    text: str
    study: FrozenTable
    page: str
    view: str
    exhibit: str | None
    quiz: Quiz | None


@dataclass(frozen=True, eq=False)
class Lesson:
    """A lesson that has been read and checked. `next` is the file of the lesson that follows it, if any."""

    title: str
    steps: tuple[Step, ...]
    next: Path | None


def load_lesson(path: Path) -> Lesson:
    """Return the lesson in a file. Raise ModelError, with the place and the cause, if it is not valid."""
    with within(source=str(path)):
        table = read_table(path)
        values = read(table, [_FORMAT, _TITLE, _NEXT], also=["step"])
        with within("next"):
            following = None if values["next"] is None else beside(path.parent, values["next"])
        if not isinstance(table.get("step"), tuple) or not 0 < len(table["step"]) <= _MOST_STEPS:
            raise ModelError(f"a lesson needs from 1 to {_MOST_STEPS} [[step]] tables", "step")
        reader = _StepReader(path.parent, values["format"])
        steps = []
        for index, item in enumerate(table["step"]):
            with within("step", index):
                steps.append(reader.read(item))
        return Lesson(values["title"], tuple(steps), following)


class _StepReader:
    """A reader of one lesson's steps in turn, which carries the study from each to the next.

    A study or a claims file that a step leaves as it was is neither read nor checked again.
    """

    def __init__(self, folder: Path, version: int) -> None:
        self._folder = folder
        self._claims = cache(_read_claims_unasked)
        self._table = FrozenTable({"format": version})
        self._study: Study | None = None

    def read(self, step: Any) -> Step:
        """Return the next step, given its table in the file."""
        values = read(step, _STEP, also=["text", "set", "change"])
        text = step.get("text")
        if not isinstance(text, str) or len(text) > _LONGEST_TEXT:
            raise ModelError(f"must be text of at most {_LONGEST_TEXT:,} characters", "text")
        with within("set"):
            table = with_changes(self._table, as_table(step.get("set", {})).items())
        if name := values.pop("claims"):
            with within("claims"):
                table = self._with_claims(table, name)
        with within("set"):
            self._study = self._checked(table)
            self._table = table
        with within("change"):
            changed = with_changes(table, as_table(step.get("change", {})).items())
            self._checked(changed)
        values["page"] = FORMER_PAGES.get(values["page"], values["page"])
        quiz = quiz_of({parameter.name: values.pop(parameter.name) for parameter in QUIZ}, changed)
        shown = migrated(table)
        answered = migrated(changed)
        # The learner needs any key that the changed study gains in today's format, or would find another answer.
        if place := first_difference(answered.edited(("format",), None), changed.edited(("format",), None)):
            shown = shown.edited(place, answered.at(place))
        return Step(text=text, study=shown, quiz=quiz, **values)

    def _checked(self, table: FrozenTable) -> Study:
        """Return the table as a checked Study, which reuses what it can of the last one."""
        return self._study if self._study and table is self._table else Study(table, self._study)

    def _with_claims(self, table: FrozenTable, name: str) -> FrozenTable:
        """Return the study with a file's claims in its first risk. Choices that the lesson has set are kept."""
        in_lesson = as_table(table.at(("risk", 0, "claims")) or {})
        from_file = dict.fromkeys(_OF_THE_FILE) | dict(self._claims(beside(self._folder, name)))
        changes = {
            f"risk.0.claims.{key}": value
            for key, value in from_file.items()
            if key in _OF_THE_FILE or key not in in_lesson
        }
        return with_changes(table, changes.items())


def _read_claims_unasked(path: Path) -> FrozenTable:
    """Return the claims in a file, as a study keeps them.

    A lesson must open with nobody to ask, so a question about the file gets its likeliest answer, and a warning says
    so.
    """
    options = Options()
    guesses: list[str] = []
    while True:
        try:
            table = claims_table(read_claims(path, options), path.name)
        except Ambiguity as asked:
            label, answer = next(iter(asked.answers.items()))
            guess = f"{asked.question[:300]} The lesson assumes this answer: {label[:100]}."
            if guess in guesses:  # the answer did not settle it
                raise
            options = options.answered(*answer)
            guesses.append(guess)
        else:
            return FrozenTable({**table, "warnings": [*guesses, *table.get("warnings", ())] or None})
