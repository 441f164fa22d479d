"""Lesson files: steps of text, each with a study, a page and perhaps a question."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from engine.analyses.reading import FORMAT
from engine.analyses.registry import FIRST_PAGE, FORMER_PAGES, PAGES
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter, as_table, read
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

_OF_THE_FILE = ("source", "amounts", "years", "columns", "last_month", "account", "warnings")
_TITLE = Parameter("title", "Title", kind="text")
_NEXT = Parameter("next", "Next lesson", kind="text", absent="none")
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
    title: str
    text: str
    study: FrozenTable
    page: str
    view: str
    exhibit: str | None
    quiz: Quiz | None


@dataclass(frozen=True, eq=False)
class Lesson:
    title: str
    steps: tuple[Step, ...]
    next: Path | None


def load_lesson(path: Path) -> Lesson:
    """Each step's `set` changes the study of the step before; `change` does the same for the answer alone."""
    with within(source=str(path)):
        table = read_table(path)
        values = read(table, [_TITLE, _NEXT], also=["step"])
        with within("next"):
            following = None if values["next"] is None else beside(path.parent, values["next"])
        if not isinstance(table.get("step"), tuple) or not 0 < len(table["step"]) <= 100:
            raise ModelError("a lesson needs from 1 to 100 [[step]] tables", "step")
        steps, reader = list[Step](), _StepReader(path.parent)
        for index, item in enumerate(table["step"]):
            with within("step", index):
                steps.append(reader.read(item))
        return Lesson(values["title"], tuple(steps), following)


class _StepReader:
    """Reads steps in turn. What a step leaves as it was is neither read nor checked again."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._claims = folder, cache(_claims)
        self._table = FrozenTable({"format": FORMAT})
        self._study: Study | None = None

    def read(self, step: Any) -> Step:
        values = read(step, _STEP, also=["text", "set", "change"])
        if not isinstance(text := step.get("text"), str) or len(text) > 20_000:
            raise ModelError("must be text of at most 20,000 characters", "text")
        with within("set"):
            table = with_changes(self._table, as_table(step.get("set", {})).items())
        if name := values.pop("claims"):
            with within("claims"):
                table = self._with_claims(table, name)
        with within("set"):
            self._table, self._study = table, self._checked(table)
        with within("change"):
            self._checked(changed := with_changes(table, as_table(step.get("change", {})).items()))
        values["page"] = FORMER_PAGES.get(values["page"], values["page"])
        quiz = quiz_of({each.name: values.pop(each.name) for each in QUIZ}, changed)
        return Step(text=text, study=table, quiz=quiz, **values)

    def _checked(self, table: FrozenTable) -> Study:
        return self._study if self._study and table is self._table else Study(table, self._study)

    def _with_claims(self, table: FrozenTable, name: str) -> FrozenTable:
        """The lesson's own choices stand."""
        own = as_table(table.at(("risk", 0, "claims")) or {})
        found = dict.fromkeys(_OF_THE_FILE) | dict(self._claims(beside(self._folder, name)))
        kept = {f"risk.0.claims.{key}": value for key, value in found.items() if key in _OF_THE_FILE or key not in own}
        return with_changes(table, kept.items())


def _claims(path: Path) -> FrozenTable:
    """A lesson must open with nobody to ask, so a question gets its likeliest answer, and a warning says so."""
    options, guesses = Options(), list[str]()
    while True:
        try:
            table = claims_table(read_claims(path, options), path.name)
        except Ambiguity as asked:
            label, answer = next(iter(asked.answers.items()))
            if (guess := f"{asked.question[:300]} This lesson takes: {label[:100]}.") in guesses:
                raise
            options = options.answered(*answer)
            guesses.append(guess)
        else:
            return FrozenTable({**table, "warnings": [*guesses, *table.get("warnings", ())] or None})
