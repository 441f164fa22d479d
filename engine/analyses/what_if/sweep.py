"""The Sweep view of the What if page: one figure of a study, plotted against one of its inputs over a range.

The headline gives the figure as the study stands, and its lowest and highest points in the range. `Trials` computes the
figure at each value, either roughly, as a quick first look, or sharply.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise, product

from engine.analyses.what_if.curve import FEW_POINTS, CurvePoint, check_range, curve_finding, grid, known_points
from engine.analyses.what_if.finding import ANSWER_ROWS, CURRENT_ROW, Finding, short_value_cell, spread_of
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.trials import TrialResult, Trials
from engine.core.progress import report_progress, watched
from engine.views.answer import Answer
from engine.views.sheet import Cell, Prose, Sheet

# What the headline shows until the first points come. It is as tall as the answer, so that the page does not move.
AWAITED_SWEEP = Answer([Sheet("", ["", " "], [["…", ""]] * ANSWER_ROWS)])


def sweep(trials: Trials, varied: Input, low: float, high: float) -> Finding:
    """Return the curve of the figure as the input goes from `low` to `high`.

    If the window is watching the progress, a rough pass comes first, and it is sent the curve so far after each point.
    """
    check_range(trials, varied, low, high)
    values = grid(varied, low, high)
    if trials.measure.may_settle:  # a company's result, whose points take seconds each
        values = values[:FEW_POINTS]
    rough_in_each_pass = (True, False) if watched() else (False,)
    steps = list(product(rough_in_each_pass, values))
    for done, (rough, value) in enumerate(steps, 1):
        now = trials.now(rough)
        trials.at(varied, value, rough)
        if watched() and done > 1:
            stage = f"{'Rough figures' if rough else 'Refining'}: point {values.index(value) + 1} of {len(values)}"
            report_progress(stage, done / len(steps), _finding(trials, varied, values, now))
    return _finding(trials, varied, values, trials.now())


def _finding(trials: Trials, varied: Input, values: Sequence[float], now: TrialResult) -> Finding:
    """Return what is known so far at these values. `now` is the figure in the study as it stands."""
    points = known_points(trials, varied, values)
    low, high = min(values), max(values)
    candidates = [*points, CurvePoint(varied.value, now)] if low <= varied.value <= high else points
    # Rough figures are compared only with rough ones, and sharp with sharp.
    comparable = [
        point for point in candidates if not math.isnan(point.result.figure.value) and point.result.rough == now.rough
    ]
    rows: list[list[Cell]] = [[CURRENT_ROW, short_value_cell(varied, varied.value), trials.cell(now)]]
    if comparable:
        for name, extreme in (("Lowest point", min), ("Highest point", max)):
            value, result = extreme(comparable, key=lambda point: point.result.figure.value)
            rows.append([name, short_value_cell(varied, value), trials.cell(result)])
    headline = Sheet(trials.name, ["", varied.title, Prose(trials.measure.label)], rows)
    return curve_finding(trials, varied, points, headline, description=_shape(points))


def _shape(points: Sequence[CurvePoint]) -> str:
    """Return a sentence on which way the curve goes. A step that is within the numerical error goes neither way."""
    figures = [point.result.figure for point in points if math.isfinite(point.result.figure.value)]
    steps = [after - before for before, after in (*pairwise(figures), *zip(figures[:1], figures[-1:], strict=True))]
    directions = {step.value > 0 for step in steps if abs(step.value) > step.error}
    if len(figures) < 2:
        return ""
    if len(directions) == 1:
        return f"The figure {'rises' if True in directions else 'falls'} as the input rises over this range."
    if directions:
        return "The figure both rises and falls within this range."
    spread = spread_of(figures)
    return (
        "" if spread.value > spread.error else "The figure changes by no more than its numerical error in this range."
    )
