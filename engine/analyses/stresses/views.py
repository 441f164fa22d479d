"""Presents the stresses beside the base case: as a headline, a table and a chart.

A *side* is the position of an outcome in each case: 0 for gross, and then one for each reinsurance option. `index` is
the position of a confidence level among the study's, or None if the study has none.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from engine.analyses.stresses.outcomes import BASE_CASE, Case, Outcome, StressResults, difference_of, side_name
from engine.core.levels import level_text
from engine.errors import quoted
from engine.views.answer import Answer
from engine.views.chart import BAR_OFFSET, Chart, Line, Money
from engine.views.sheet import Cell, Estimate, Prose, Sheet

Column = Callable[[Outcome], Estimate]

_CASE = "Case"
_CHANGE = "Change in capital"
_CHANGE_DIGITS = 3  # a difference of two figures seldom has more, and no decision needs them
_MOST_SIDES = 4  # as many as fit across the headline
_REPRICED = (
    "A layer with no quoted premium is priced again under each stress. To hold its premium at today's, enter that as "
    "its quoted premium."
)
_OF_RESULT = (
    ("Expected result", "The premium, less expenses, expected losses and the expected cost of reinsurance."),
    ("Chance of a loss", "The chance that the year's result is below zero."),
    ("Result at", "The result of a bad year. At 1 in 200, only one year in 200 has a worse result."),
    (
        "Capital at",
        "The expected result, less the result in a bad year at this confidence level. A stress that lowers every "
        "year's result by the same amount does not change the capital.",
    ),
)
_OF_LOSS = (
    ("VaR", "Value at risk: the year's loss stays at or below this amount with the confidence shown."),
    ("ES", "Expected shortfall: the mean loss of the worst years, beyond the confidence level."),
    ("Capital at", "The VaR less the expected loss."),
)


def _columns(results: StressResults, index: int | None) -> dict[str, Column]:
    """Return the figures that are compared, by their headings. The last is the capital, if there is a level."""
    columns: dict[str, Column] = {mean_heading(results): lambda outcome: outcome.mean}
    if results.is_of_result:
        columns["Chance of a loss"] = lambda outcome: outcome.loss_probability or outcome.mean
    if index is None:
        return columns
    level = level_text(results.levels[index])
    if results.is_of_result:
        columns[f"Result at {level}"] = lambda outcome: outcome.levels[index].value
    else:
        columns[f"VaR {level}"] = lambda outcome: outcome.levels[index].value
        columns[f"ES {level}"] = lambda outcome: outcome.levels[index].tail_mean
    columns[f"Capital at {level}"] = partial(_capital, index=index)
    return columns


def mean_heading(results: StressResults) -> str:
    return "Expected result" if results.is_of_result else "Expected loss"


def _capital(outcome: Outcome, index: int) -> Estimate:
    return outcome.levels[index].capital


def _main_column(results: StressResults, index: int | None) -> tuple[str, Column]:
    """Return the one figure that is compared where there is room for no more: the capital, if the base case has one."""
    columns = list(_columns(results, index).items())
    if index is None:
        return columns[0]
    if results.has_capital(index):
        return columns[-1]
    return columns[-2 if results.is_of_result else -3]  # the result of the bad year, or the VaR


def _change(results: StressResults, case: Case, side: int, column: Column) -> Cell:
    """Return how far a figure of a case is from that of the base case, or nothing for the base case itself."""
    if case is results.base:
        return ""
    figure = difference_of(column(case.outcomes[side]), column(results.base.outcomes[side]))
    return Estimate(figure, useful_digits=_CHANGE_DIGITS)


def sides_of(results: StressResults) -> list[int]:
    """Return the sides in the order in which they matter: net of each option, and then gross."""
    return [*range(1, len(results.base.outcomes)), 0]


def _name_of_side(results: StressResults, side: int) -> str:
    return side_name(results.base.outcomes[side].option)


def stress_sheet(results: StressResults, index: int | None, with_warnings: bool = True) -> Sheet:
    """Return the table of every figure. Net of each option, and then gross, it has the base case and each stress."""
    columns = _columns(results, index)
    has_sides = len(results.base.outcomes) > 1
    rows: list[list[Cell]] = []
    for side in sides_of(results):
        for case in results.computed:
            row: list[Cell] = [_name_of_side(results, side)] if has_sides else []
            row += [case.name, *(column(case.outcomes[side]) for column in columns.values())]
            rows.append(row if index is None else [*row, _change(results, case, side, partial(_capital, index=index))])
    headings = [*(["Reinsurance"] if has_sides else []), _CASE, *columns, *([] if index is None else [_CHANGE])]
    notes = [*([_REPRICED] if results.is_repriced else []), *(stress_warnings(results) if with_warnings else [])]
    at_level = "" if index is None else f", at {level_text(results.levels[index])}"
    definitions = _OF_RESULT if results.is_of_result else _OF_LOSS
    return Sheet(f"The base case and the stresses{at_level}", headings, rows, notes, definitions=definitions)


def stress_answer(results: StressResults, index: int | None) -> Answer:
    """Return the headline: for each option, the capital in the base case and under the stress that needs the most.

    It has two rows even before there is a stress, so that the page under it stays where it is.
    """
    heading, column = _main_column(results, index)
    sides = sides_of(results)[:_MOST_SIDES]
    has_capital = index is not None and results.has_capital(index)
    stresses = by_capital(results, sides[0], index) if has_capital else by_severity(results, sides[0], index)
    cases = [results.base, *stresses[:1]]
    rows: list[list[Cell]] = [[case.name, *(column(case.outcomes[side]) for side in sides)] for case in cases]
    if not stresses:
        rows.append(["Under a stress", *["…"] * len(sides)])
    sheet = Sheet("", [heading, *(_name_of_side(results, side) for side in sides)], rows)
    methods = [account for outcome in results.base.outcomes for account in outcome.methods]
    description = ""
    if len(stresses) > 1:
        rank = "needs the most capital, to within numerical error" if has_capital else "is the worst"
        description = f"Of the {len(stresses)} stresses, this one {rank}."
    of_base = dict.fromkeys(warning for outcome in results.base.outcomes for warning in outcome.warnings)
    warnings = [*stress_warnings(results), *of_base]
    return Answer([sheet], description=description, warnings=warnings, methods=methods, is_quiet=True)


def awaited_answer() -> Answer:
    """Return an empty headline of the same height as the one to come."""
    return Answer([Sheet("", ["Capital", " "], [[BASE_CASE, "…"], ["Under a stress", "…"]])])


def by_capital(results: StressResults, side: int, index: int | None) -> list[Case]:
    """Return the stresses that could be computed, starting with the one that needs the most capital.

    Of those that need as much, to within the numerical error, the one with the worst bad year comes first.
    """
    by_harm = by_severity(results, side, index)
    if index is None or not by_harm:
        return by_harm

    def capital(case: Case) -> float:
        value = _capital(case.outcomes[side], index).figure.value
        return math.inf if math.isnan(value) else value

    ranked = sorted(by_harm, key=capital, reverse=True)
    most = _capital(ranked[0].outcomes[side], index)
    gaps = ((case, difference_of(_capital(case.outcomes[side], index), most)) for case in by_harm)
    first = next((case for case, gap in gaps if abs(gap.value) <= gap.error), ranked[0])
    return [first, *(case for case in ranked if case is not first)]


def by_severity(results: StressResults, side: int, index: int | None) -> list[Case]:
    """Return the stresses that could be computed, from the one with the worst bad year to the one with the mildest."""

    def harm(case: Case) -> float:
        outcome = case.outcomes[side]
        value = (outcome.mean if index is None else outcome.levels[index].value).figure.value
        return math.inf if math.isnan(value) else -value if results.is_of_result else value

    return sorted(results.computed[1:], key=harm, reverse=True)


def refusal_warning(case: Case) -> str:
    return f"The stress {quoted(case.name)} is left out, because {case.refusal}."


def stress_warnings(results: StressResults) -> list[str]:
    """Return why any stress is left out, and the warnings that a stress brings and the base case does not have."""
    known = {warning for outcome in results.base.outcomes for warning in outcome.warnings}
    warnings = []
    for case in results.stresses:
        if case.refusal:
            warnings.append(refusal_warning(case))
        new = (warning for outcome in case.outcomes for warning in outcome.warnings if warning not in known)
        warnings += [f"Under the stress {quoted(case.name)}: {warning}" for warning in dict.fromkeys(new)]
    return warnings


def stress_chart(results: StressResults, index: int | None) -> Chart:
    """Return a chart of each case's capital, with a bar for each of the first two sides."""
    heading, column = _main_column(results, index)
    sides = sides_of(results)[:2]
    cases = results.computed
    lines = []
    for side, offset in zip(sides, (BAR_OFFSET, -BAR_OFFSET) if sides[1:] else (0.0,), strict=True):
        amounts = np.array([column(case.outcomes[side]).figure.value for case in cases])
        amounts[np.isinf(amounts)] = np.nan
        lines.append(Line(_name_of_side(results, side), amounts, offset - np.arange(len(cases)), "bars"))
    return Chart(heading, Money("Amount"), "", lines, categories=[case.name for case in cases])


def change_sheet(results: StressResults) -> Sheet:
    """Return a table that says in words what each stress changes."""
    rows = [
        [case.name, Prose(" ".join(map(str, case.changes)) or f"It cannot be applied, because {case.refusal}.")]
        for case in results.stresses
    ]
    return Sheet("What each stress changes", ["Stress", "Changes"], rows)
