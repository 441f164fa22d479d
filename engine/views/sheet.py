"""A table of results as data, for the window, the command line, the workbook and the printed report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from engine.core.figure import Figure, number_text, percent_text
from engine.methods.question import QUICK


class Percent(float):
    """A level or a share, shown as a percentage."""


class Prose(str):
    """The engine's own words, whose numbers may be put in the user's locale. A user's text is never touched."""


@dataclass(frozen=True)
class Estimate:
    """A figure that is marked if it has fewer than `digits` good digits. A `quiet` one shows its error only then."""

    figure: Figure
    digits: int = 0
    full: bool = False
    quiet: bool = False

    @property
    def short(self) -> bool:
        return self.digits > QUICK and not self.figure.meets(self.digits)

    def texts(self) -> tuple[str, str]:
        """The value and its error. `full` keeps digits that do not hold, so that methods can be compared."""
        value, error = self.figure.texts(max(self.digits, 6) + 1, 7 if self.full else 3, self.full)
        if self.quiet and self.figure.meets(max(self.digits, QUICK + 1)):
            return value.rstrip("0").rstrip(".") if "." in value and "e" not in value else value, ""
        return value, error


Cell = str | float | int | Estimate


@dataclass(frozen=True)
class Sheet:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()

    def flattened(self) -> tuple[list[str], list[list[str | float]]]:
        """Plain values, with each estimate's error in a column of its own."""
        paired = [any(isinstance(row[k], Estimate) for row in self.rows) for k in range(len(self.headings))]
        headings = [
            text
            for name, pair in zip(self.headings, paired, strict=True)
            for text in [name, f"{name} error"][: 1 + pair]
        ]
        rows = [
            [value for cell, pair in zip(row, paired, strict=True) for value in _values(cell)[: 1 + pair]]
            for row in self.rows
        ]
        return headings, rows


def _values(cell: Cell) -> list[str | float]:
    values = [cell.figure.value, cell.figure.error] if isinstance(cell, Estimate) else [cell, ""]
    return [v if isinstance(v, str) or math.isfinite(v) else "" if math.isnan(v) else "inf" for v in values]


def cell_text(cell: Cell, mark: str = " (!)") -> str:
    if isinstance(cell, Estimate):
        value, error = cell.texts()
        return f"{value} {f'({error})' if error[:1].isalpha() else error}".strip() + mark * cell.short
    if isinstance(cell, Percent):
        return percent_text(cell) if math.isfinite(cell) else "n/a"
    if isinstance(cell, str | int):
        return cell if isinstance(cell, str) else f"{cell:,}"
    typed = float(f"{cell:.10g}") == cell  # a short decimal, such as an amount that the user gave, is shown whole
    whole = len(f"{abs(cell):.0f}") if abs(cell) < 1e13 else 0
    return number_text(cell, max(10 if typed else 7, whole))
