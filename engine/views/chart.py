"""Plots as data: the engine decides what is drawn, and the window only draws it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from engine.numerics import Array

Style = Literal["line", "dash", "points", "scatter", "joined", "area", "bars", "columns"]
# How far each of a row's two bars lies from its middle, where the rows are 1 apart.
BAR_OFFSET = 0.2


class Money(str):
    """The label of an axis that is in money, so that the study's units can be added to it when it is drawn."""


AMOUNT = Money("Amount")


@dataclass(frozen=True, eq=False)
class Line:
    """One series of points in a chart, with its `name` for the legend. A NaN leaves a gap.

    `colour` is an index into the theme's palette. By default it is the line's own index among the chart's lines.
    Bars run from the chart's `base` to x, unless each has its own start in `starts`. Columns rise from zero to y.
    A scatter is like points, but smaller, so that a thousand stay apart. An area is a probability density.
    """

    name: str
    x: Array
    y: Array
    style: Style = "line"
    colour: int | None = None
    starts: Array | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """One plot: its lines, its axes and their labels. An axis with no range is fitted to the lines."""

    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line] = ()
    marks: Sequence[tuple[str, float]] = ()  # labelled positions on the x axis, such as a VaR
    log_x: bool = False
    log_y: bool = False
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    atoms: tuple[Array, Array] | None = None  # amounts and their probabilities, drawn as stems
    categories: Sequence[str] = ()  # in a chart of horizontal bars, the names of the rows at y = 0, -1, -2, ...
    base: float = 0.0  # the x from which those bars start
    percent: bool = False  # whether y is shown as a percentage
    percent_x: bool = False  # whether x is
    years_x: bool = False  # whether x is a calendar year, which is whole and has no separator of thousands
