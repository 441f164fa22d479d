"""VaR and ES against one parameter."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from engine.core.frozen import FrozenTable
from engine.core.levels import level_text
from engine.core.parameters import read_part
from engine.core.progress import quietly, tell
from engine.errors import ModelError, Place
from engine.methods.auto.totals import automatic
from engine.methods.question import QUICK, Question
from engine.model.factors import Factor, read_weights
from engine.model.policy import COMPOUND_KEYS, read_risk_model
from engine.numerics import limits_allowed
from engine.views.chart import Chart, Line
from engine.views.sheet import Cell, Estimate, Sheet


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

    for part in COMPOUND_KEYS:
        yield from walk(risk.get(part), (part,))


def parameter_name(place: Place) -> str:
    return " ".join(str(key + 1 if isinstance(key, int) else key) for key in place)


def usual_range(place: Place, value: float) -> tuple[float, float]:
    if place[-1] in ("mu", "xi") or value == 0:
        return (0.0, 0.1 if place[-1] == "inflation" else 1.0) if place[0] == "policy" else (value - 0.5, value + 0.5)
    a_share = place[0] == "factors" or place[-1] in ("p", "p0", "weight", "share")
    return value / 2, min(value * 1.5, (1 + value) / 2 if a_share else math.inf)


@limits_allowed
def sweep(
    risk: FrozenTable,
    factors: Sequence[Factor],
    place: Place,
    low: float,
    high: float,
    question: Question,
    points: int = 21,
) -> tuple[Chart, Sheet]:
    """VaR and ES, by the automatic method, as one parameter runs over a range.

    All the points are found roughly and then again to the digits. Each is told as it comes.
    """
    values = np.geomspace(low, high, points) if 0 < 30 * low < high else np.linspace(low, high, points)
    values = np.unique(
        np.rint(values) if place[-1] in ("n", "at_least") else [float(f"{value:.6g}") for value in values]
    )
    name, level, digits = parameter_name(place), question.level, question.digits
    rows: dict[int, list[Cell]] = {}
    found, notes = np.full((2, values.size), np.nan), dict[int, str]()
    for done, (effort, (index, value)) in enumerate(product((QUICK, digits), enumerate(values))):
        try:
            table = risk.edited(place, float(value))
            compound = read_risk_model(table, *read_part(table, "factors", partial(read_weights, factors=factors)))()
            with quietly():
                distribution = automatic([compound], effort)
                pair = distribution.quantile(level), distribution.shortfall(level)
            found[:, index] = [figure.value for figure in pair]
            rows[index] = [float(value), *(Estimate(figure, digits, terse=True) for figure in pair)]
        except ModelError as error:
            notes[index] = f"Skipped: {error}"
        lines = [Line(label, values, row.copy(), "joined") for label, row in zip(("VaR", "ES"), found, strict=True)]
        chart = Chart(f"VaR and ES at {level_text(level)}", name, "", lines, log_x=0 < 30 * low < high)
        result = chart, Sheet("Sweep", [name, "VaR", "ES"], list(rows.values()), list(notes.values())[:2])
        tell("Sweep", done / values.size / 2, result)
    return result
