"""The Solve view of the What if page: the value of an input that brings a figure of the study to a target.

`Trials` computes the figure at any value of the input, and `Crossings` does the search. This file scans the range for
it, and presents the solutions. It also explains when there is none, when there are several, and when the figure jumps
past the target or stays on it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from engine.analyses.what_if.crossings import Crossings, Solution
from engine.analyses.what_if.curve import FEW_POINTS, check_range, curve_finding, digits_within, grid, known_points
from engine.analyses.what_if.finding import CURRENT_ROW, LEAST_SHORTENED, Finding, short_value_cell
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.measure import Kind
from engine.analyses.what_if.trials import Trials
from engine.core.figure import Figure
from engine.core.parameters import LARGEST
from engine.core.progress import report_progress, watched
from engine.distributions.summary import listed
from engine.errors import ModelError
from engine.views.answer import HEADLINE_ROWS
from engine.views.quiet import quiet_texts, scale_of, short_amount
from engine.views.sheet import Cell, Estimate, Prose, Sheet

MOST_SOLUTIONS = HEADLINE_ROWS  # as many as the headline has room for


def solve(trials: Trials, varied: Input, low: float, high: float, target: float, may_widen: bool = False) -> Finding:
    """Return the values from `low` to `high` at which the figure meets the target, with the curve that was scanned.

    If it `may_widen`, as when the user typed no range, the search goes on past an end where that looks promising.
    """
    check_range(trials, varied, low, high)
    if not abs(target) <= LARGEST:
        raise ModelError(f"the target must be between -{LARGEST:g} and {LARGEST:g}")
    trials.now()  # this raises the error if the study has no such figure as it stands
    search = Crossings(trials, varied, target, digits_within(low, high) + 1)
    values = grid(varied, low, high)
    if trials.measure.is_slow:
        values = values[:FEW_POINTS]
    for done, value in enumerate(values, 1):
        search.add_to_curve(value)
        so_far = _finding(trials, varied, target, search) if watched() and done > 1 else None
        report_progress("Computing the curve", done / len(values), so_far)
    report_progress("Closing in on the target")
    if low < varied.value < high:
        search.add_to_curve(varied.value)
    solutions = search.solutions(may_widen, MOST_SOLUTIONS + 1)  # one more, to tell whether some go unlisted
    notes = list(_notes(trials, varied, search, solutions))
    return _finding(trials, varied, target, search, solutions[:MOST_SOLUTIONS], notes)


def _finding(
    trials: Trials,
    varied: Input,
    target: float,
    search: Crossings,
    solutions: Sequence[Solution] = (),
    notes: Sequence[str] = (),
) -> Finding:
    """Return the curve so far, under a headline with a row for each solution and one for the study as it stands."""
    values = [solution.value.value for solution in solutions]
    rows: list[list[Cell]] = []
    for number, (solution, value) in enumerate(zip(solutions, values, strict=True), 1):
        name = "Solution" if solution.kind in ("crossing", "stretch") else "Nearest value"
        if len(solutions) > 1:
            name += f" {number}"
        if solution.kind == "stretch":
            cell = short_value_cell(varied, value)
        else:
            cell = Estimate(solution.value, kind=_kind_of(varied, value))
        rows.append([name, cell, trials.cell(trials.at(varied, value))])
    rows.append([CURRENT_ROW, short_value_cell(varied, varied.value), trials.cell(trials.now())])
    title = f"{trials.name}: reaching a target of {_figure_text(trials, Figure(target))}"
    headline = Sheet(title, ["", varied.title, Prose(trials.measure.label)], rows)
    points = known_points(trials, varied, [*search.on_curve, *values])
    return curve_finding(trials, varied, points, headline, notes, target, values)


def _kind_of(varied: Input, value: float) -> Kind:
    """Return how a solution is written. A large one is an amount of money, and so shares the figure's scale."""
    if varied.parameter.percent:
        return "chance"
    return "money" if value >= LEAST_SHORTENED and not varied.whole else "number"


def _notes(trials: Trials, varied: Input, search: Crossings, solutions: Sequence[Solution]) -> Iterator[str]:
    """Yield what the user must know about the outcome, which for one plain solution is usually nothing."""
    if not solutions:
        yield _no_solution_note(trials, varied, search)
        return
    shown = solutions[:MOST_SOLUTIONS]
    if len(solutions) > 1:
        values = listed([varied.text(solution.value.value) for solution in shown])
        more = ", and there are more" if len(solutions) > len(shown) else ""
        yield f"More than one value of the input meets the target: {values}{more}."
    if varied.caution:
        yield varied.caution
    for solution in shown:
        if solution.kind == "stretch":
            first, last = map(varied.text, solution.ends)
            yield f"Every value of the input from {first} to {last} meets the target, to within numerical error."
        elif solution.kind == "jump":
            before, after = (_figure_text(trials, search.figure(end)) for end in solution.ends)
            yield f"No value of the input meets the target exactly: the figure jumps past it, from {before} to {after}."
        elif solution.kind == "gap":
            value = varied.text(solution.value.value)
            yield f"The figure passes the target just above {value}, but cannot be computed at that point."


def _no_solution_note(trials: Trials, varied: Input, search: Crossings) -> str:
    """Return a note that says how far the figure ranges, and where it comes nearest to the target."""
    values = search.usable
    if not values:
        return "No solution: the figure cannot be computed anywhere in this range."
    figures = sorted(map(search.figure, values), key=lambda figure: figure.value)
    nearest = min(values, key=search.distance)
    distance = Figure(float(f"{search.distance(nearest):.3g}"))
    return (
        f"No solution: as the input goes from {varied.text(values[0])} to {varied.text(values[-1])}, the chosen "
        f"figure stays between {_figure_text(trials, figures[0])} and {_figure_text(trials, figures[-1])}. The figure "
        f"comes closest when the input is {varied.text(nearest)}, and then misses the target by "
        f"{_figure_text(trials, distance)}. Try a wider range, or another input."
    )


def _figure_text(trials: Trials, figure: Figure) -> str:
    """Return a value of the figure as a sentence gives it, without its error."""
    if trials.measure.kind == "money" and LEAST_SHORTENED <= figure.value < math.inf and not figure.error:
        return short_amount(figure.value)
    cell = Estimate(figure, terse=True, kind=trials.measure.kind)
    return quiet_texts(cell, scale_of([cell]))[0]
