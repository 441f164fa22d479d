"""The line of the Reinsurance page that follows the whole company's net capital while one risk's layers are edited."""

from __future__ import annotations

import html
from functools import partial
from typing import NamedTuple

from engine.analyses.calculator import Calculator
from engine.analyses.result.company import net_company_result
from engine.analyses.result.views import money
from engine.core.levels import level_text
from engine.errors import ModelError, cause_of
from engine.views.quiet import scale_of
from engine.views.sheet import Estimate
from gui.state.document import Document
from gui.state.jobs import Runner, Task
from gui.widgets.numbers import localised
from gui.widgets.parts import Text
from gui.widgets.sheet_table import worded

_TIP = (
    'These figures are for all the risks together. "Was" gives a figure as it stood before your last change. The '
    "Result page shows the company's other figures."
)


class _Reading(NamedTuple):
    """The company's net `figures` by their names, and their `warnings`, for one version of the `study`."""

    study: object
    figures: dict[str, Estimate]
    warnings: tuple[str, ...]


def _read(calculator: Calculator, option: str) -> _Reading:
    """Return the capital at the study's highest level, if it has a level, and the expected result."""
    result = net_company_result(calculator, option)
    top = calculator.contents.question.top
    figures = {}
    if top is not None:
        row = result.levels[top]
        figures[f"net capital at {level_text(row.level)}"] = money(row.capital, result)
    figures["expected net result"] = money(result.mean, result)
    return _Reading(calculator.contents.unlabelled_table, figures, tuple(result.warnings))


class CompanyCapital(Text):
    """A line with the total's net capital and expected result, and what they were before the last change.

    The page starts its `task` only when the risk's own figures have come. The line is grey while it is old or rough.
    """

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__(role="muted")
        self._document = document
        self._scope: object = None  # the study and the option that the readings are of
        self.now: _Reading | None = None
        self.before: _Reading | None = None
        self._is_wanted = False
        self._awaits_final = False  # whether the task goes on past a first look
        self.task = Task(runner, self, "Company's capital")
        self.task.rough.connect(partial(self._take, is_final=False))
        self.task.done.connect(lambda outcome: self._take(outcome, self._awaits_final))
        self.task.failed.connect(self._fail)
        self.task.stopped.connect(self._stop)

    def sync(self, has_room: bool) -> None:
        """Show the line if the page has room for it, and the study has premiums and several risks."""
        document = self._document
        self._is_wanted = has_room and document.has_premium and len(document.draft["risk"]) > 1
        scope = document.work, document.option
        if scope != self._scope:
            self._scope = scope
            self.now = None
            self.before = None
        if not (self._is_wanted and self.now and self.text()):
            self._show("The figures are being updated…" if self.now else "is being computed…")

    def grey(self) -> None:
        self.say(self.text(), "muted")

    def compute(self, only_first_look: bool) -> None:
        """Start on the figures of the study as it stands."""
        if self._is_wanted:
            calculator = self._document.calculator
            first_look = partial(_read, calculator.rough, self._document.option)
            self._awaits_final = not only_first_look
            if only_first_look:
                self.task.start(first_look)
            else:
                self.task.start(partial(_read, calculator, self._document.option), first_look)

    def _take(self, reading: _Reading, is_final: bool) -> None:
        if self.now and self.now.study != reading.study:
            self.before = self.now
        self.now = reading
        self._show("" if is_final else "These are rough figures, being refined.")

    def _stop(self) -> None:
        self._show("The computation was stopped." if self.now else "was not computed, since you pressed Stop.")

    def _fail(self, error: ModelError) -> None:
        self.now = None
        self.before = None
        self._show(f"cannot be computed: {cause_of(error)}.")

    def _show(self, remark: str) -> None:
        """Write the figures so far. A remark says why they are not final, and makes them grey."""
        figures = self.now.figures if self.now else {}
        earlier = self.before.figures if self.before else {}
        scale = scale_of(figures.values())

        def written(cell: Estimate) -> str:
            shown = worded(cell, scale, with_error=False, muted=False)
            return " ".join(f"{shown.text} {shown.error}".split())

        parts = []
        for name, cell in figures.items():
            old = earlier.get(name, cell)
            has_moved = abs(old.figure.value - cell.figure.value) > old.figure.error + cell.figure.error
            was = f" (was {written(old)})" if has_moved else ""
            parts.append(f"{localised(name)} is {written(cell)}{was}")
        sentence = f"The company's {', and its '.join(parts)}." if parts else "The company's net capital"
        text = f"{sentence} {remark}".strip()
        self.say(text if self._is_wanted else "", "muted" if remark else "")
        warnings = self.now.warnings if self.now else ()
        self.setToolTip(f"<span>{'<br>'.join(html.escape(localised(line)) for line in (_TIP, *warnings))}</span>")
