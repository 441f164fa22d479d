"""The Sweep view of the What if page: one figure of a study, plotted against one of its inputs over a range.

The headline gives the figure as the study stands, and its lowest and highest points in the range. `Trials` computes the
figure at each value, either roughly, as a quick first look, or sharply.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product

from engine.analyses.what_if.curve import CurvePoint, check_range, curve_finding, grid, known_points
from engine.analyses.what_if.finding import Finding, value_cell
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.trials import TrialResult, Trials
from engine.core.progress import report_progress, watched
from engine.views.answer import Answer
from engine.views.sheet import Cell, Prose, Sheet

# What the headline shows until the first points come. It is as tall as the answer, so that the page does not move.
AWAITED_SWEEP = Answer([Sheet("", ["", " "], [["…", ""]] * 3)])


def sweep(trials: Trials, varied: Input, low: float, high: float) -> Finding:
    """Return the curve of the figure as the input goes from `low` to `high`.

    If the window is watching the progress, a rough pass comes first, and it is sent the curve so far after each point.
    """
    check_range(trials, varied, low, high)
    values = grid(varied, low, high)
    rough_in_each_pass = (True, False) if watched() else (False,)
    steps = list(product(rough_in_each_pass, values))
    for done, (rough, value) in enumerate(steps, 1):
        now = trials.now(rough)
        trials.at(varied, value, rough)
        if watched() and done > 1:
            report_progress("Sweeping", done / len(steps), _finding(trials, varied, values, now))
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
    rows: list[list[Cell]] = [["Now", value_cell(varied, varied.value), trials.cell(now)]]
    if comparable:
        for name, extreme in (("Lowest point", min), ("Highest point", max)):
            value, result = extreme(comparable, key=lambda point: point.result.figure.value)
            label = f"{name} (at an end)" if value in (low, high) else name
            rows.append([label, value_cell(varied, value), trials.cell(result)])
    headline = Sheet(trials.name, ["", varied.title, Prose(trials.measure.label)], rows, precise=True)
    return curve_finding(trials, varied, points, headline)
