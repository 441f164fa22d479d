"""Methods side by side."""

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
from engine.model.inflated import AnyCompound
from engine.numerics import Array, limits_allowed
from engine.views.chart import AMOUNT, Chart, Line
from engine.views.distribution import natural_ranges
from engine.views.sheet import Cell, Estimate, Prose, Ratio


@dataclass(frozen=True, eq=False)
class Trial:
    """One method's result at one level, with its relative distance from the automatic VaR and tail."""

    summary: Summary
    seconds: float
    distance: float
    x: Array
    tail: Array
    difference: Array


@limits_allowed
def try_method(compound: AnyCompound, setup: MethodSetup, question: Question) -> Trial:
    start = time.perf_counter()
    summary = setup.solve(setup.method.label, compound, question)
    seconds = time.perf_counter() - start
    if question.effort.is_first_look:  # a first look is only for the table, and its curve would take far longer
        return Trial(summary, seconds, 0.0, *np.empty((3, 0)))
    with quietly():
        own = setup.method.name == "auto"
        automatic = summary if own else AUTOMATIC.solve("", compound, question)
        x = np.geomspace(*natural_ranges(automatic)[1], 160)
        curve, true = summary.distribution.curve(x), automatic.distribution.curve(x)
    var, right = summary.levels[0].var.value, automatic.levels[0].var.value
    tail = curve.trusted_tail
    distance = (var - right) / right if right else math.nan if var else 0.0
    return Trial(summary, seconds, distance, curve.x, tail, np.abs(tail / true.tail[: tail.size] - 1))


def trial_cells(trial: Trial) -> list[Cell]:
    row, digits = trial.summary.levels[0], trial.summary.digits
    estimates = [Estimate(figure, digits, full=True) for figure in (row.var, row.es)]
    return [*estimates, Ratio(trial.distance), float(f"{trial.seconds:.2g}"), Prose(trial.summary.description)]


def trial_charts(trials: Sequence[tuple[str, int, Trial]], pinned: Sequence[tuple[str, Trial]]) -> tuple[Chart, Chart]:
    """The tails overlaid, and their differences. Each trial comes with its name and colour."""
    tails = [Line(name, trial.x, trial.tail, "line", colour) for name, colour, trial in trials]
    tails += [Line(name, trial.x, trial.tail, "dash", -1 - k) for k, (name, trial) in enumerate(pinned)]
    gaps = [Line("", t.x, t.difference, "line", colour) for _, colour, t in trials if t.summary.method != "auto"]
    lowest = np.nanmin(trials[0][2].tail, initial=1e-4) if trials else 1e-6
    return (
        Chart(
            "Tail: chance of exceeding",
            AMOUNT,
            "",
            tails,
            log_x=True,
            log_y=True,
            y_range=(lowest / 2, 1.3),
            percent=True,
        ),
        Chart("Relative difference from the automatic tail", AMOUNT, "", gaps, log_x=True, log_y=True),
    )
