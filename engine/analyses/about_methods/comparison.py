"""Runs the numerical methods side by side on one risk, for the Compare page.

Each method, such as Panjer's recursion, the FFT or Monte Carlo, is timed. Its VaR and its tail probabilities are then
compared with those of the automatic method, which serves as the reference.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.progress import quietly
from engine.distributions.question import Question
from engine.distributions.summary import Summary
from engine.methods.registry import AUTOMATIC, MethodSetup
from engine.model.compound import Compound
from engine.model.inflated import AnyCompound
from engine.numerics import Array, limits_allowed
from engine.views.chart import AMOUNT, Chart, Line
from engine.views.distribution import natural_ranges
from engine.views.sheet import Cell, Estimate, Prose, Ratio

_CURVE_POINTS = 160  # amounts at which each tail is computed, which trades smoothness for time
_LEAST_DEPTH = 1e-4  # the plot of the tails reaches down to this chance at least
_EMPTY_DEPTH = 1e-6  # and to this one while no method has finished


@dataclass(frozen=True, eq=False)
class MethodTrial:
    """One method's results, and the `seconds` that it took.

    `distance` is the relative difference of its VaR from the automatic method's. `tail` is its chance of exceeding each
    amount in `x`, and `difference` the size of that chance's relative difference from the automatic method's.
    """

    summary: Summary
    seconds: float
    distance: float
    x: Array
    tail: Array
    difference: Array


@limits_allowed
def try_method(
    compound: AnyCompound, setup: MethodSetup, question: Question, annual: Compound | None = None
) -> MethodTrial:
    """Solve the risk by one method, and return how that compares with the automatic method at the first level."""
    start = time.perf_counter()
    summary = setup.solve(setup.method.label, compound, question, annual)
    seconds = time.perf_counter() - start
    if question.effort.is_first_look:  # a quick first look is only for the table, and its curve would take far longer
        return MethodTrial(summary, seconds, distance=0.0, x=np.empty(0), tail=np.empty(0), difference=np.empty(0))
    with quietly():
        automatic = summary if setup.method.name == "auto" else AUTOMATIC.solve("", compound, question, annual)
        _, tail_range = natural_ranges(automatic)
        x = np.geomspace(*tail_range, _CURVE_POINTS)
        curve = summary.distribution.curve(x)
        reference_curve = automatic.distribution.curve(x)
    distance = _relative_difference(summary.levels[0].var.value, automatic.levels[0].var.value)
    tail = curve.trusted_tail
    return MethodTrial(summary, seconds, distance, curve.x, tail, np.abs(tail / reference_curve.tail[: tail.size] - 1))


def _relative_difference(value: float, reference: float) -> float:
    """Return the difference as a share of the reference. From a reference of zero, it is either 0 or NaN."""
    if reference:
        return (value - reference) / reference
    return math.nan if value else 0.0


def trial_cells(trial: MethodTrial) -> list[Cell]:
    """Return a method's row of the table: VaR, ES, the distance from the automatic VaR, the time and its settings."""
    figures = trial.summary.levels[0]
    estimates = [Estimate(figure, trial.summary.digits, full=True) for figure in (figures.var, figures.es)]
    return [*estimates, Ratio(trial.distance), float(f"{trial.seconds:.2g}"), Prose(trial.summary.description)]


def trial_charts(
    trials: Sequence[tuple[str, int, MethodTrial]], pinned: Sequence[tuple[str, MethodTrial]]
) -> tuple[Chart, Chart]:
    """Return a plot of the methods' tails, and one of their differences from the automatic tail.

    Each of the `trials` comes with its name and its colour. The `pinned` ones are earlier runs that the user has kept,
    each with its name, and are drawn dashed.
    """
    tails = [Line(name, trial.x, trial.tail, "line", colour) for name, colour, trial in trials]
    tails += [Line(name, trial.x, trial.tail, "dash", colour=-1 - k) for k, (name, trial) in enumerate(pinned)]
    differences = [
        Line("", trial.x, trial.difference, "line", colour)
        for _, colour, trial in trials
        if trial.summary.method != "auto"
    ]
    lowest = _EMPTY_DEPTH
    if trials:
        _, _, first = trials[0]
        lowest = np.nanmin(first.tail, initial=_LEAST_DEPTH)
    y_range = (lowest / 2, 1.3)
    return (
        Chart("Tail: chance of exceeding", AMOUNT, "", tails, log_x=True, log_y=True, y_range=y_range, percent=True),
        Chart("Relative difference from the automatic method's tail", AMOUNT, "", differences, log_x=True, log_y=True),
    )
