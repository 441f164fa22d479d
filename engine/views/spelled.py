"""Cells that read as a short text, such as "36.1 to 316", and that keep the numbers which the text spells out.

Each is a string, so the window and the PDF show it as it is. The workbook writes its numbers instead, unrounded and in
cells of their own. Any table cell whose text is made of numbers should be one of these.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, Self

from engine.views.sheet import Cell, Prose


class SpelledNumber(Prose):
    """One number in a wording of its own, such as "-7.4% a year". A `Ratio` or an `Estimate` keeps its format."""

    number: Cell

    def __new__(cls, text: str, number: Cell) -> Self:
        cell = super().__new__(cls, text)
        cell.number = number
        return cell


class SpelledInterval(Prose):
    """An interval, such as "36.1 to 316", with its two ends."""

    lower_end: Cell
    upper_end: Cell

    def __new__(cls, text: str, lower: Cell, upper: Cell) -> Self:
        cell = super().__new__(cls, text)
        cell.lower_end = lower
        cell.upper_end = upper
        return cell


class NamedNumber(NamedTuple):
    """One entry of a list, such as a fitted parameter. Its `name` may be empty."""

    name: str
    value: Cell
    standard_error: float | None = None


class SpelledList(Prose):
    """Several numbers, such as "shape 2.39 ± 0.5; scale 1.81 ± 0.33", with each as one of its `entries`.

    Any words of the text that the entries do not give are its `remark`.
    """

    entries: tuple[NamedNumber, ...]
    remark: str

    def __new__(cls, text: str, entries: Iterable[NamedNumber], remark: str = "") -> Self:
        cell = super().__new__(cls, text)
        cell.entries = tuple(entries)
        cell.remark = remark
        return cell
