"""The result that the What if page shows, whether it is of a sweep, of solving for a target, or of a tornado chart.

The page follows one figure of a study as its inputs move. Each of its three views returns a `Finding`, and also sends
partial ones while it works. This file holds that class, and the helpers that the views share.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from engine.analyses.what_if.input import Input
from engine.analyses.what_if.trials import Trials
from engine.core.figure import Figure
from engine.views.answer import Answer
from engine.views.chart import Chart
from engine.views.method_account import MethodAccount
from engine.views.quiet import quiet_text, scale_of
from engine.views.sheet import Cell, Estimate, Percent, Sheet
from engine.views.spelled import SpelledNumber

ANSWER_ROWS = 3  # of the headline in every view, so that the tabs under it stay where they are
CURRENT_ROW = "Current value"  # the name of a headline's row for the study as it stands
LEAST_SHORTENED = 1e5  # a smaller number is short enough as it is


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
    def headline(self) -> Answer:
        """The answer, with blank rows to bring its table to the usual height."""
        (sheet,) = self.answer.main
        blanks = [[""] * len(sheet.headings)] * (ANSWER_ROWS - len(sheet.rows))
        return replace(self.answer, main=[replace(sheet, rows=[*sheet.rows, *blanks])])


def value_cell(varied: Input, value: float) -> Cell:
    """Return a value of the input as a cell of a table."""
    return Percent(value) if varied.parameter.percent else value


def short_value_cell(varied: Input, value: float) -> Cell:
    """Return a value of the input for a headline, written as the figures beside it are: 3m, or 1.3932m."""
    if value < LEAST_SHORTENED or varied.whole:
        return value_cell(varied, value)
    amount = Estimate(Figure(value))
    return SpelledNumber(quiet_text(amount, scale_of([amount])), value)


def spread_of(figures: Sequence[Figure]) -> Figure:
    """Return the highest of some figures less the lowest, with the error of that difference."""
    ordered = sorted(figures, key=lambda figure: figure.value)
    return ordered[-1] - ordered[0]


def method_account(trials: Trials) -> MethodAccount:
    """Return how the figure is computed at each value of an input."""
    return MethodAccount(
        trials.name,
        "The input is changed in a copy of the study, and the figure is computed again by the automatic method.",
        f"Each figure aims at {trials.digits} significant digits. Grey figures are rough. Point at a figure in a table "
        "to see its numerical error.",
        "The automatic method gives every figure an error, whichever method the model panel names.",
    )
