"""The curve of one figure against one input, which the Sweep and Solve views of the What if page both show.

This file checks the user's range, chooses the values to try in it, and turns the results into a plot, a table and
warnings. `Trials` computes the figure at each value, either roughly, as a quick first look, or sharply.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.analyses.what_if.finding import Finding, method_account, value_cell
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.inputs import uncertain_note
from engine.analyses.what_if.trials import TrialResult, Trials
from engine.core.parameters import LARGEST
from engine.errors import ModelError
from engine.views.answer import Answer
from engine.views.chart import Chart, Line
from engine.views.sheet import Cell, Prose, Sheet

_POINTS = 21  # values in a range, which trades detail for time
FEW_POINTS = 9  # the first of those, which must do where each takes half a second or more
_LOG_SCALE_RATIO = 30  # a range whose ends differ by more than this ratio is spaced and plotted in the logarithm
# The axis of a flat curve reaches this share of its value to each side, or this many errors if that is further.
_FLAT_SHARE = 0.05
_FLAT_ERRORS = 10
_ROUNDING = 1e-12  # a value that is smaller than this share of a range's ends is zero but for rounding


class CurvePoint(NamedTuple):
    """A value of the input, and the figure there."""

    value: float
    result: TrialResult


def check_range(trials: Trials, varied: Input, low: float, high: float) -> None:
    """Raise ModelError if the range cannot be used, or if the figure does not depend on the input."""
    if not low < high:
        raise ModelError("the start of the range must be below its end")
    if max(-low, high) > LARGEST:
        raise ModelError(f"both ends of the range must be between -{LARGEST:g} and {LARGEST:g}")
    if varied.whole and math.ceil(low) > high:
        raise ModelError(f"{varied.label} must be a whole number, but this range contains none; widen the range")
    if not trials.touched_by(varied):
        raise ModelError(
            f'this figure does not depend on the input "{varied.name}"; choose another figure or another input'
        )


def grid(varied: Input, low: float, high: float) -> list[float]:
    """Return the values to try, from coarse to fine: first the ends, and then always the middle of the widest gap."""
    order = [0, _POINTS - 1]
    while len(order) < _POINTS:
        left, right = max(pairwise(sorted(order)), key=lambda gap: gap[1] - gap[0])
        order.append((left + right) // 2)
    spaced = np.geomspace(low, high, _POINTS) if _needs_log_scale(low, high) else np.linspace(low, high, _POINTS)
    size = max(abs(low), abs(high))
    values = [0.0 if low < 0 and abs(x) < _ROUNDING * size else float(x) for x in spaced[order]]
    if varied.whole:
        values = [min(max(round(x), math.ceil(low)), math.floor(high)) for x in values]
    else:
        digits = digits_within(low, high)
        values = [x if x in (low, high) else varied.tidied(x, digits) for x in values]
    return list(dict.fromkeys(values))  # rounding may have made some the same


def digits_within(low: float, high: float) -> int:
    """Return the significant digits that place a value to a millionth of this range."""
    return 6 + max(round(math.log10(max(abs(low), abs(high)) / (high - low))), 0)


def known_points(trials: Trials, varied: Input, values: Sequence[float]) -> list[CurvePoint]:
    """Return the points at those of these values that have been tried so far, in increasing order."""
    return [CurvePoint(value, result) for value in sorted(set(values)) if (result := trials.best_known(varied, value))]


def curve_finding(
    trials: Trials,
    varied: Input,
    points: Sequence[CurvePoint],
    headline: Sheet,
    notes: Sequence[str] = (),
    target: float | None = None,
    solutions: Sequence[float] = (),
    description: str = "",
) -> Finding:
    """Return the points as a plot and a table, under this headline. The `notes` come first among the warnings."""
    answer = Answer(
        [headline],
        description=description,
        warnings=[*notes, *_warnings(trials, varied, points)],
        is_quiet=True,
        methods=[method_account(trials)],
    )
    valid = [point for point in points if not point.result.refusal]
    rows: list[list[Cell]] = [[value_cell(varied, value), trials.cell(result)] for value, result in valid]
    remarks = [note for note in (varied.note, uncertain_note(trials.study, trials.subject.risk)) if note]
    sheet = Sheet("Points on the curve", [varied.title, Prose(trials.measure.label)], rows, remarks)
    rough_rows = {k for k, point in enumerate(valid) if point.result.rough}
    return Finding(answer, _chart(trials, varied, points, target, solutions), sheet, rough_rows, solutions)


def _warnings(trials: Trials, varied: Input, points: Sequence[CurvePoint]) -> list[str]:
    """Return the figure's own warnings, and those about points that are invalid, not finite, or short of digits."""
    warnings = list(trials.cautions)
    if refused := [point for point in points if point.result.refusal]:
        first = refused[0]
        others = f" or at {len(refused) - 1} more of the values tried" if len(refused) > 1 else ""
        warnings.append(
            f"The curve has no point at the input value {varied.text(first.value)}{others}, because the study cannot "
            f"be computed there ({first.result.refusal})."
        )
    if undrawn := sum(not result.refusal and not math.isfinite(result.figure.value) for _, result in points):
        warnings.append(
            f"The curve leaves out {undrawn} of its points, because the figure is infinite or does not exist there."
        )
    sharp = [(f"the point at {varied.text(value)}", result.figure) for value, result in points if not result.rough]
    return warnings + trials.digit_warnings(sharp)


def _chart(
    trials: Trials, varied: Input, points: Sequence[CurvePoint], target: float | None, solutions: Sequence[float]
) -> Chart:
    """Return the plot. Rough points make a curve until sharp ones come. They are never joined to those,
    since they may be well off their line."""
    x = np.array([point.value for point in points], float)
    y = np.array([point.result.figure.value for point in points])
    rough = np.array([point.result.rough for point in points], bool)
    rough_name = "Rough figures, being refined" if rough.any() else ""
    lines = [
        Line("", x[~rough], y[~rough], "joined", colour=0),
        Line(rough_name, x[rough], y[rough], "joined" if rough.all() else "points", colour=-1),
    ]
    if target is not None:
        lines.append(Line("Target", x[[0, -1]], np.full(2, target), "dash", colour=1))
    marks = [("Solution", value) for value in solutions]
    if x[0] <= varied.value <= x[-1] and varied.value not in solutions:
        marks.append(("Current value", varied.value))
    is_chance = trials.measure.kind == "chance"
    positive = y[y > 0]
    return Chart(
        title=trials.name,
        x_label=varied.name,
        y_label="",
        lines=lines,
        marks=marks,
        log_x=_needs_log_scale(x[0], x[-1]),
        log_y=is_chance and positive.size > 1 and _needs_log_scale(positive.min(), positive.max()),
        y_range=_range_of_flat_curve(points, target),
        percent=is_chance,
        percent_x=varied.parameter.percent,
    )


def _range_of_flat_curve(points: Sequence[CurvePoint], target: float | None) -> tuple[float, float] | None:
    """Return a range for the figure's axis if the points differ only by their errors, so that they look flat."""
    figures = [point.result.figure for point in points if math.isfinite(point.result.figure.value)]
    if not figures or max(each.value - each.error for each in figures) > min(
        each.value + each.error for each in figures
    ):
        return None
    value = figures[0].value
    reach = max(_FLAT_SHARE * abs(value), _FLAT_ERRORS * max(each.error for each in figures))
    if not 0 < reach < math.inf or (target is not None and abs(target - value) > reach):
        return None
    return value - reach, value + reach


def _needs_log_scale(low: float, high: float) -> bool:
    return 0 < _LOG_SCALE_RATIO * low < high
