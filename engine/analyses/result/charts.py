"""The charts of a result's distribution, gross and net. They are those of its outgo, turned round about the income."""

from __future__ import annotations

import math

import numpy as np

from engine.analyses.result.figures import GrossAndNetResult, YearResult
from engine.core.figure import UNKNOWN, Figure
from engine.core.levels import level_text
from engine.distributions.summary import LevelRow, Summary
from engine.views.chart import Chart, Line, Money
from engine.views.distribution import Span, body_charts, natural_ranges, trace

_RESULT = Money("Result")
# The chart of chances goes down to this share of the chance at the level that is marked.
_LOWEST_CHANCE_SHARE = 0.1
# The chance that stands for a level if the study has none.
_USUAL_CHANCE = 1e-3
# The top of that chart's logarithmic axis, a little above a chance of 1.
_AXIS_TOP = 1.5
# The share of its span that is left clear to the left of the worst result that is marked.
_MARGIN = 0.15
_POINTS = 300


def result_charts(results: GrossAndNetResult, index: int | None) -> tuple[Chart, Chart]:
    """Return charts of the density, and of the chance of a result below each amount.

    Both mark breaking even, and the results at the level with this index, if one is given.
    """
    sides = [(name, result, _outgo(result, index)) for name, result in results.sides if result.outgo]
    marks = [("Break even", 0.0)]
    if index is not None:
        at = level_text(results.gross.levels[index].level)
        values = [
            (name if results.is_reinsured else "At", result.levels[index].value.value) for name, result, _ in sides
        ]
        marks += [(f"{name} {at}", value) for name, value in values if math.isfinite(value)]
    bodies = [result.budget.income.value - end for _, result, outgo in sides for end in natural_ranges(outgo)[0]]
    high = max(bodies)
    worst = min(*bodies, *(value for _, value in marks[1:]))
    wide = worst - _MARGIN * (high - worst), high
    chance = _USUAL_CHANCE if index is None else 1 - results.gross.levels[index].level

    densities = []
    chances = []
    heights = []
    atoms = None
    for colour, (name, result, outgo) in enumerate(sides):
        name = name if results.is_reinsured else ""
        income = result.budget.income.value
        body, _ = body_charts(outgo, _of_outgo((min(bodies), high), income))
        densities += [Line(name, income - line.x[::-1], line.y[::-1], "area", colour) for line in body.lines]
        heights += [body.y_range[1]] if body.lines and body.y_range else []
        atoms = body.atoms and (income - body.atoms[0], body.atoms[1])  # only the last side's, which is the net
        curve = trace(outgo.distribution, *_of_outgo(wide, income), points=_POINTS).curve
        x = np.append(income - curve.x[::-1], high)  # no result is above the income
        chances.append(Line(name, x, np.append(curve.trusted_tail[::-1], 1.0), "line", colour))

    top = max(heights, default=body.y_range[1] if body.y_range else 1.0)
    title = "Result: density" if densities else f"{sides[-1][0]} result: probabilities"
    density = Chart(title, _RESULT, "", densities, marks, x_range=(min(bodies), high), y_range=(0, top), atoms=atoms)
    y_range = _LOWEST_CHANCE_SHARE * chance, _AXIS_TOP
    title = "Chance of a result below each amount"
    return density, Chart(title, _RESULT, "", chances, marks, log_y=True, x_range=wide, y_range=y_range, percent=True)


def _of_outgo(span: Span, income: float) -> Span:
    """Return the outgoes that give a span of results."""
    low, high = span
    return max(income - high, 0.0), income - low


def _outgo(result: YearResult, index: int | None) -> Summary:
    """Return a result's outgo in the form that the charts of a loss take, with its VaR at one level."""
    assert result.outgo
    rows = [] if index is None else [result.levels[index]]
    levels = tuple(LevelRow(row.level, Figure(result.budget.income.value - row.value.value), UNKNOWN) for row in rows)
    return Summary("", "auto", "", result.digits, result.outgo.moments, levels, (), (), result.outgo)
