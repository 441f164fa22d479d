"""Plots as data: the engine decides what is drawn, and the window only draws it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from engine.numerics import Array

Style = Literal["line", "dash", "points", "joined", "area", "bars"]


class Money(str):
    """The label of an axis that is in the study's units."""


AMOUNT = Money("Amount")


@dataclass(frozen=True, eq=False)
class Line:
    """A NaN leaves a gap. `colour` is a place in the theme's palette; by default, the line's own place."""

    name: str
    x: Array
    y: Array
    style: Style = "line"
    colour: int | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """`marks` are labelled amounts. `atoms` are masses, drawn as stems because they have no height as a density."""

    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line] = ()
    marks: Sequence[tuple[str, float]] = ()
    log_x: bool = False
    log_y: bool = False
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    atoms: tuple[Array, Array] | None = None
    categories: Sequence[str] = ()  # names for y = 0, -1, -2, ..., whose bars run across
    base: float = 0.0  # from which those bars run
    percent: bool = False  # of the heights
    percent_across: bool = False
