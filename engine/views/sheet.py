"""A table of results as data, for the window, the command line, the workbook and the printed report."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from engine.core.figure import Figure, number_text, percent_text
from engine.core.levels import ReturnPeriod, level_text
from engine.distributions.effort import FIRST_LOOK
from engine.numerics import Array

Item = TypeVar("Item")
SHORT = " (!)"  # in print, after a figure that misses its digits
_PLAIN = 5  # digits: with fewer, a figure without its error would pass for a round one


class Percent(float):
    """A chance or a rate that the user gave, shown whole as a percentage."""


class Ratio(float):
    """A computed share or relative difference, shown as a percentage to three digits."""


class Checksum(float):
    """A sum to be reconciled, shown to the cent however large it is."""


class Prose(str):
    """The engine's own words, whose numbers may be put in the user's locale. A user's text is never touched."""


@dataclass(frozen=True)
class Estimate:
    """A figure that is marked if it has fewer than `digits` good digits. A `terse` one shows its error only then.

    Money is in the study's units, a chance is shown as a percentage, and a number is neither.
    """

    figure: Figure
    digits: int = 0
    full: bool = False
    terse: bool = False
    kind: Literal["money", "chance", "number"] = "money"

    @property
    def short(self) -> bool:
        return self.digits > FIRST_LOOK.digits and not self.figure.meets(self.digits)

    def texts(self) -> tuple[str, str]:
        """The value and its error. `full` keeps digits that do not hold, so that methods can be compared."""
        factor, sign = (100, "%") if self.kind == "chance" else (1, "")
        value, error = self.figure.times(factor).texts(max(self.digits, 6) + 1, 7 if self.full else 3, self.full)
        if self.terse and self.figure.meets(max(self.digits, _PLAIN)):
            value, error = value.rstrip("0").rstrip(".") if "." in value and "e" not in value else value, ""
        return suffixed(value, sign), suffixed(error, sign)


def suffixed(text: str, suffix: str) -> str:
    """Words such as infinite take none."""
    return text + suffix * text[-1:].isdigit()


Cell = str | float | int | Estimate


class Lazily(Sequence[Item]):
    """So many items, each made only when it is asked for."""

    def __init__(self, count: int, item: Callable[[int], Item]) -> None:
        self._places, self._item = range(count), item

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: Any) -> Any:
        return [*map(self._item, self._places[index])] if isinstance(index, slice) else self._item(self._places[index])


class LongRows(Lazily[Sequence[Cell]]):
    """Rows of figures, with the `columns` of their values for sorting."""

    def __init__(self, count: int, cells: Callable[[int], Sequence[Cell]], columns: Sequence[Array]) -> None:
        super().__init__(count, cells)
        self.columns = columns


@dataclass(frozen=True)
class Sheet:
    """The window shows a few digits of each figure, unless the sheet is `precise` because the digits are its point."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()
    precise: bool = False

    @property
    def kinds(self) -> list[str]:
        """How each column is set in print: the first as names, and the others as words or as figures."""
        wordy = (all(isinstance(row[k], str) for row in self.rows) for k in range(1, len(self.headings)))
        return ["names", *("words" if each else "figures" for each in wordy)]

    @property
    def paired(self) -> list[bool]:
        """Which columns have errors."""
        judged = self.rows[:1] if isinstance(self.rows, LongRows) else self.rows
        return [any(isinstance(row[k], Estimate) for row in judged) for k in range(len(self.headings))]

    def flattened(self, chosen: Sequence[int] | None = None) -> tuple[list[str], list[list[str | float]]]:
        """Plain values of all the rows or of some, with each estimate's error in a column of its own."""
        paired = self.paired
        headings = [
            text
            for name, pair in zip(self.headings, paired, strict=True)
            for text in [name, f"{name} error"][: 1 + pair]
        ]
        rows = [
            [value for cell, pair in zip(row, paired, strict=True) for value in plain_values(cell)[: 1 + pair]]
            for row in (self.rows if chosen is None else (self.rows[k] for k in chosen))
        ]
        return headings, rows


def plain_values(cell: Cell) -> list[str | float]:
    """The value and the error, as a spreadsheet takes them."""
    values = [cell.figure.value, cell.figure.error] if isinstance(cell, Estimate) else [cell, ""]
    return [v if isinstance(v, str) or math.isfinite(v) else "" if math.isnan(v) else "inf" for v in values]


def level_cell(level: float) -> float:
    return level if isinstance(level, ReturnPeriod) else Percent(level)


def joined(value: str, error: str) -> str:
    return f"{value} {f'({error})' if error[:1].isalpha() else error}".strip()


def cell_text(cell: Cell, mark: str = SHORT) -> str:
    if isinstance(cell, Estimate):
        return joined(*cell.texts()) + mark * cell.short
    if isinstance(cell, ReturnPeriod):
        return level_text(cell)
    if isinstance(cell, Ratio):
        return suffixed(number_text(100 * cell, 3), "%")
    if isinstance(cell, Checksum) and abs(cell) >= 10:
        return f"{cell:,.2f}"
    if isinstance(cell, Percent):
        return percent_text(cell) if math.isfinite(cell) else "n/a"
    if isinstance(cell, str | int):
        return cell if isinstance(cell, str) else f"{cell:,}"
    typed = float(f"{cell:.10g}") == cell  # a short decimal, such as an amount that the user gave, is shown whole
    whole = len(f"{abs(cell):.0f}") if abs(cell) < 1e13 else 0
    return number_text(cell, max(10 if typed else 7, whole))
