"""The result that the What if page shows, whether it is of a sweep, of solving for a target, or of a tornado chart.

The page follows one figure of a study as its inputs move. Each of its three views returns a `Finding`, and also sends
partial ones while it works. This file holds that class, and two helpers that the views share.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from engine.analyses.what_if.input import Input
from engine.analyses.what_if.trials import Trials
from engine.views.answer import Answer
from engine.views.chart import Chart
from engine.views.sheet import Cell, Percent, Sheet


@dataclass(frozen=True, eq=False)
class Finding:
    """What one view of the What if page has found so far.

    `answer` is the headline, and `chart` and `sheet` are the plot and the table under it. `rough` holds the positions
    of the table's rows that are still from a quick first look. `offers` are solutions that the user can put into the
    study.
    """

    answer: Answer
    chart: Chart
    sheet: Sheet
    rough: set[int]
    offers: Sequence[float] = ()

    @property
    def exhibits(self) -> list[Chart | Sheet]:
        """The finding as it goes into a report, where the headline becomes a table with its words as notes."""
        notes = [self.answer.description, *self.answer.warnings]
        headline = [replace(sheet, title=f"What if: {sheet.title}", notes=notes) for sheet in self.answer.main]
        return [*headline, replace(self.sheet, title=f"What if: {self.sheet.title}"), self.chart]


def value_cell(varied: Input, value: float) -> Cell:
    """Return a value of the input as a cell of a table."""
    return Percent(value) if varied.parameter.percent else value


def method_note(trials: Trials) -> str:
    """Return a sentence that the figures are by the automatic method, or nothing if the study uses that anyway."""
    return "" if trials.study.setup.method.name == "auto" else "By the automatic method. "
