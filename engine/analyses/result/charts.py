"""The charts of a result's distribution, gross and net. They are those of its outgo, turned round about the income."""

from __future__ import annotations

import math

import numpy as np

from engine.analyses.result.figures import GrossAndNetResult, YearResult
from engine.analyses.result.views import SIDE_COLOURS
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
# The charts end a little to the right of the result that only this share of years betters.
_BEST_YEARS = 1e-3
_RIGHT_MARGIN = 0.08
# Beside a density, a smaller atom is only clutter, and may be no more than a year that a sample has drawn twice.
_LEAST_MASS = 1e-3
_POINTS = 300


def result_charts(results: GrossAndNetResult, index: int | None, named: bool = False) -> tuple[Chart, Chart]:
    """Return charts of the density, and of the chance of a result below each amount.

    Both mark breaking even, and the results at the level with this index, if one is given. If they are `named`, their
    titles begin with the name of the risk.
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
    high = max(_best_result(result) for _, result, _ in sides)
    high += _RIGHT_MARGIN * (high - min(bodies))
    high = min(high, max(bodies)) if high > min(bodies) else max(bodies)
    worst = min(*bodies, *(value for _, value in marks[1:]))
    wide = worst - _MARGIN * (high - worst), high
    chance = _USUAL_CHANCE if index is None else 1 - results.gross.levels[index].level

    densities = []
    chances = []
    heights = []
    atoms = None
    for name, result, outgo in sides:
        colour = SIDE_COLOURS[name]
        name = name if results.is_reinsured else ""
        income = result.budget.income.value
        body, _ = body_charts(outgo, _of_outgo((min(bodies), high), income))
        densities += [Line(name, income - line.x[::-1], line.y[::-1], "area", colour) for line in body.lines]
        heights += [body.y_range[1]] if body.lines and body.y_range else []
        atoms = body.atoms and (income - body.atoms[0], body.atoms[1])  # only the last side's, which is the net
        curve = trace(outgo.distribution, *_of_outgo(wide, income), points=_POINTS).curve
        x = income - curve.x[::-1]
        y = curve.trusted_tail[::-1]
        if income <= high:  # no result is above the income
            x = np.append(x, [income, high])
            y = np.append(y, [1.0, 1.0])
        chances.append(Line(name, x, y, "line", colour))

    if atoms and densities:
        is_large = atoms[1] >= _LEAST_MASS
        atoms = (atoms[0][is_large], atoms[1][is_large]) if is_large.any() else None
    top = max(heights, default=body.y_range[1] if body.y_range else 1.0)
    owner = f"{results.name}: " if named else ""
    title = owner + ("Density of the result" if densities else f"Probabilities of the {sides[-1][0].lower()} result")
    density = Chart(title, _RESULT, "", densities, marks, x_range=(min(bodies), high), y_range=(0, top), atoms=atoms)
    y_range = _LOWEST_CHANCE_SHARE * chance, _AXIS_TOP
    title = f"{owner}Chance of a result below each amount"
    return density, Chart(title, _RESULT, "", chances, marks, log_y=True, x_range=wide, y_range=y_range, percent=True)


def _best_result(result: YearResult) -> float:
    """Return a result that hardly any year betters. The income may be far above it, as no year is free of losses."""
    assert result.outgo
    least_outgo = result.outgo.quantile(_BEST_YEARS).value
    return result.budget.income.value - (least_outgo if math.isfinite(least_outgo) else 0.0)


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
