"""Methods side by side, and one figure against one parameter."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from engine.core.figure import percent_text
from engine.core.frozen import FrozenTable
from engine.core.progress import quietly, tell
from engine.errors import ModelError, Place
from engine.methods.auto import Inversion
from engine.methods.question import QUICK, Question
from engine.methods.registry import AUTOMATIC, MethodSetup
from engine.methods.summary import Summary
from engine.model.compound import Compound, Model
from engine.numerics import Array, limits_allowed
from engine.study import Study, contents
from engine.views import Chart, Line
from engine.views.distribution import natural_ranges
from engine.views.sheets import Cell, Estimate, Prose, Sheet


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
def try_method(compound: Compound, setup: MethodSetup, question: Question) -> Trial:
    start = time.perf_counter()
    summary = setup.solve(setup.method.label, compound, question)
    seconds = time.perf_counter() - start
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
    return [*estimates, float(f"{trial.distance:.2g}"), float(f"{trial.seconds:.2g}"), Prose(trial.summary.description)]


def trial_charts(trials: Sequence[tuple[str, int, Trial]], pinned: Sequence[tuple[str, Trial]]) -> tuple[Chart, Chart]:
    """The tails overlaid, and their differences. Each trial comes with its name and colour."""
    tails = [Line(name, trial.x, trial.tail, "line", colour) for name, colour, trial in trials]
    tails += [Line(name, trial.x, trial.tail, "dash", -1 - k) for k, (name, trial) in enumerate(pinned)]
    gaps = [Line("", t.x, t.difference, "line", colour) for _, colour, t in trials if t.summary.method != "auto"]
    lowest = np.nanmin(trials[0][2].tail, initial=1e-4) if trials else 1e-6
    return (
        Chart("Tail: chance of exceeding", "Amount", "", tails, log_x=True, log_y=True, y_range=(lowest / 2, 1.3)),
        Chart("Relative difference from the automatic tail", "Amount", "", gaps, log_x=True, log_y=True),
    )


def parameters_of(risk: Mapping[str, Any]) -> Iterator[tuple[Place, float]]:
    """Every single number of a risk's model, with its place in the risk."""

    def walk(value: Any, place: Place) -> Iterator[tuple[Place, float]]:
        if isinstance(value, Mapping):
            for key, item in value.items():
                yield from walk(item, (*place, key))
        elif isinstance(value, tuple) and value and isinstance(value[0], Mapping):
            for index, item in enumerate(value):
                yield from walk(item, (*place, index))
        elif isinstance(value, int | float):
            yield place, value

    for part in ("frequency", "severity", "policy"):
        yield from walk(risk.get(part), (part,))


def parameter_name(place: Place) -> str:
    return " ".join(str(key + 1 if isinstance(key, int) else key) for key in place)


def usual_range(place: Place, value: float) -> tuple[float, float]:
    if place[-1] in ("mu", "xi") or value == 0:
        return (0.0, 0.1 if place[-1] == "inflation" else 1.0) if place[0] == "policy" else (value - 0.5, value + 0.5)
    return value / 2, min(value * 1.5, (1 + value) / 2 if place[-1] in ("p", "p0", "weight", "share") else math.inf)


@limits_allowed
def sweep(
    risk: FrozenTable, place: Place, low: float, high: float, question: Question, points: int = 21
) -> tuple[Chart, Sheet]:
    """VaR and ES, by the automatic method, as one parameter runs over a range.

    All the points are found roughly and then again to the digits. Each is told as it comes.
    """
    values = np.geomspace(low, high, points) if 0 < 30 * low < high else np.linspace(low, high, points)
    values = np.unique(
        np.rint(values) if place[-1] in ("n", "at_least") else [float(f"{value:.6g}") for value in values]
    )
    model = FrozenTable({key: risk.get(key) for key in ("frequency", "severity", "policy")})
    name, level, digits = parameter_name(place), question.level, question.digits
    rows: dict[int, list[Cell]] = {}
    found, notes = np.full((2, values.size), np.nan), dict[int, str]()
    for done, (effort, (index, value)) in enumerate(product((QUICK, digits), enumerate(values))):
        try:
            compound = contents(Study({"format": 1, "risk": [model.edited(place, float(value))]})).risks[0].compound
            with quietly():
                distribution = Inversion(Model([compound]), effort)
                pair = distribution.quantile(level), distribution.shortfall(level)
            found[:, index] = [figure.value for figure in pair]
            rows[index] = [float(value), *(Estimate(figure, digits, quiet=True) for figure in pair)]
        except ModelError as error:
            notes[index] = f"Skipped: {error}"
        lines = [Line(label, values, row.copy(), "joined") for label, row in zip(("VaR", "ES"), found, strict=True)]
        chart = Chart(f"VaR and ES at {percent_text(level)}", name, "", lines, log_x=0 < 30 * low < high)
        result = chart, Sheet("Sweep", [name, "VaR", "ES"], list(rows.values()), list(notes.values())[:2])
        tell("Sweep", done / values.size / 2, result)
    return result
