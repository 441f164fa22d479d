"""One figure against one input."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np

from engine.analyses.what_if.finding import Finding, how, value_cell
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.trials import Trials, Tried
from engine.core.parameters import LARGEST
from engine.core.progress import tell, watched
from engine.distributions.summary import shortfalls
from engine.errors import ModelError
from engine.views.answer import Answer
from engine.views.chart import Chart, Line
from engine.views.sheet import Cell, Prose, Sheet

POINTS = 21
_WIDE = 30  # the ratio of a range's ends past which it is swept in the logarithm


def grid(given: Input, low: float, high: float) -> list[float]:
    """Coarse to fine: the ends, and then always the middle of the widest gap."""
    spaced = np.geomspace(low, high, POINTS) if 0 < _WIDE * low < high else np.linspace(low, high, POINTS)
    places = [0, POINTS - 1]
    while len(places) < POINTS:
        places.append(sum(max(pairwise(sorted(places)), key=lambda gap: gap[1] - gap[0])) // 2)
    size, digits = max(abs(low), abs(high)), digits_within(low, high)
    tidy = (0.0 if low < 0 and abs(x) < 1e-12 * size else float(x) for x in spaced[places])
    if given.whole:
        return list(dict.fromkeys(min(max(round(x), math.ceil(low)), math.floor(high)) for x in tidy))
    return list(dict.fromkeys(x if x in (low, high) else given.tidied(x, digits) for x in tidy))


def digits_within(low: float, high: float) -> int:
    """That place a value to a millionth of a range."""
    return 6 + max(round(math.log10(max(abs(low), abs(high)) / (high - low))), 0)


def check(trials: Trials, given: Input, low: float, high: float) -> None:
    if not low < high:
        raise ModelError("the range needs two numbers, the smaller first")
    if max(-low, high) > LARGEST:
        raise ModelError(f"the ends of the range must be at most {LARGEST:g} in size")
    if given.whole and math.ceil(low) > high:
        raise ModelError(f"{given.label} is a whole number, and the range holds none")
    if not trials.touched_by(given):
        raise ModelError(f"{trials.name} does not depend on {given.name}; choose another figure or another input")


def sweep(trials: Trials, given: Input, low: float, high: float) -> Finding:
    """For anyone watching, every point is found roughly first, and each is told as it comes."""
    check(trials, given, low, high)
    values = grid(given, low, high)
    steps = list(product((True, False)[not watched() :], values))
    for done, (rough, value) in enumerate(steps, 1):
        now = trials.now(rough)
        trials.at(given, value, rough)
        if watched() and done > 1:
            tell("Sweeping", done / len(steps), _finding(trials, given, values, now))
    return _finding(trials, given, values, trials.now())


def _finding(trials: Trials, given: Input, values: Sequence[float], now: Tried) -> Finding:
    known = tried(trials, given, values)
    among = [*known, *[(given.value, now)] * (min(values) <= given.value <= max(values))]
    usable = [(x, trial) for x, trial in among if not math.isnan(trial.figure.value) and trial.rough == now.rough]
    rows: list[list[Cell]] = [["Now", value_cell(given, given.value), trials.cell(now)]]
    for name, choose in (("Lowest point", min), ("Highest point", max)) if usable else ():
        x, trial = choose(usable, key=lambda pair: pair[1].figure.value)
        name += " (at an end)" * (x in (min(values), max(values)))
        rows.append([name, value_cell(given, x), trials.cell(trial)])
    main = Sheet(trials.name, ["", given.title, Prose(trials.measure.label)], rows, precise=True)
    answer = Answer([main], description=f"{how(trials)}{given.note}".strip(), warnings=warnings(trials, given, known))
    return curve(trials, given, known, answer)


def tried(trials: Trials, given: Input, values: Sequence[float]) -> list[tuple[float, Tried]]:
    return [(value, trial) for value in sorted(set(values)) if (trial := trials.best(given, value))]


def warnings(trials: Trials, given: Input, known: Sequence[tuple[float, Tried]]) -> list[str]:
    found = list(trials.cautions)
    if refused := [(x, trial.refusal) for x, trial in known if trial.refusal]:
        others = f", and {len(refused) - 1} more" * (len(refused) > 1)
        found.append(f"Left out: {given.text(refused[0][0])} ({refused[0][1]}){others}.")
    if off := [x for x, trial in known if not trial.refusal and not math.isfinite(trial.figure.value)]:
        found.append(f"The figure is infinite or does not exist at {len(off)} of the points, which are not drawn.")
    named = [(f"the figure at {given.text(x)}", trial.figure) for x, trial in known if not trial.rough]
    return found + shortfalls(named, trials.digits)


def curve(
    trials: Trials,
    given: Input,
    known: Sequence[tuple[float, Tried]],
    answer: Answer,
    target: float | None = None,
    offers: Sequence[float] = (),
) -> Finding:
    """Rough points are drawn apart from the others, since they may be well off their line."""
    x, label = np.array([value for value, _ in known], float), trials.measure.label
    y, rough = np.array([trial.figure.value for _, trial in known]), np.array([trial.rough for _, trial in known], bool)
    rough_name = "First look, which may be well off" if rough.any() else ""
    lines = [Line("", x[~rough], y[~rough], "joined", 0), Line(rough_name, x[rough], y[rough], "points", -1)]
    lines += [] if target is None else [Line("Target", x[[0, -1]], np.full(2, target), "dash", 1)]
    marks = [("Solution", value) for value in offers]
    marks += [("Now", given.value)] * bool(x[0] <= given.value <= x[-1] and given.value not in offers)
    chance, seen = trials.measure.kind == "chance", y[y > 0]
    chart = Chart(
        trials.name,
        given.name,
        "",
        lines,
        marks,
        log_x=0 < _WIDE * x[0] < x[-1],
        log_y=chance and seen.size > 1 and _WIDE * seen.min() < seen.max(),
        percent=chance,
        percent_across=given.parameter.percent,
    )
    listed = [(value, trial) for value, trial in known if not trial.refusal]
    rows: list[list[Cell]] = [[value_cell(given, value), trials.cell(trial)] for value, trial in listed]
    sheet = Sheet("Points", [given.title, Prose(label)], rows)
    return Finding(answer, chart, sheet, {k for k, (_, trial) in enumerate(listed) if trial.rough}, offers)
