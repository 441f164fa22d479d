"""A table of results as data, for the window, the command line, the workbook and the printed report.

A `Sheet` is a title, headings and rows of cells. The type of a cell says how it is shown: as a text, as a plain number,
as one of the kinds of float below, or as an `Estimate`, which is a computed value with its error. `cell_text` gives
any cell's text.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from engine.core.figure import Figure, number_text, percent_text
from engine.core.levels import ReturnPeriod, level_text
from engine.distributions.effort import DECIDING_DIGITS, DIGITS, FIRST_LOOK
from engine.numerics import Array
from engine.views.rounding import (
    LARGEST_ERROR,
    PERCENT,
    UNSCALED,
    Kind,
    Rounded,
    Scale,
    first_place,
    is_round,
    unrounded_texts,
    with_error,
    without_error,
    written,
    zero_text,
)

Item = TypeVar("Item")
# The mark that is printed after a figure that is short of the digits asked for, or lies beyond a risk's table.
SHORTFALL_MARK = " (!)"
# The fewest significant digits that a figure is given. If fewer are right, its error is shown beside it.
LEAST_DIGITS = 3
# The digits to which a figure must be zero before a table of precise figures shows a bare 0.
_DIGITS_OF_ZERO = 5
# The most digits of an exact figure, which leaves out the noise of binary arithmetic.
_EXACT_DIGITS = 12
# The digits before the decimal point past which a figure is no longer written out to its units.
_LONGEST_WHOLE_PART = 13
# A share below this would need an exponent as a percentage, and is only said to be tiny.
LEAST_SHARE = 1e-6
TINY_SHARE = "< 0.0001%"


class Percent(float):
    """A chance or a rate that the user gave, shown whole as a percentage."""


class Ratio(float):
    """A computed share or relative difference, shown as a percentage to three digits."""


class CalendarYear(int):
    """A year, which is written with no separator of thousands."""


class Checksum(float):
    """A sum to be reconciled, shown to the cent however large it is."""


class Prose(str):
    """The engine's own words, whose numbers may be put in the user's locale. A user's text is never touched."""


@dataclass(frozen=True)
class Estimate:
    """A cell that holds a computed value with its error, and says how they are shown."""

    figure: Figure
    digits: int = 0  # the good digits that were asked for; with fewer, the cell is marked
    full: bool = False  # whether digits that do not hold are shown too, so that methods can be compared
    terse: bool = False  # whether the error is hidden as long as the figure has its digits
    kind: Kind = "money"
    is_beyond_table: bool = False  # whether a curve or a year loss table cannot support its level, so it is marked
    useful_digits: int | None = None  # the most that the window and the PDF show, if fewer than usual tell all

    @property
    def misses_digits(self) -> bool:
        """Whether the figure misses the digits asked for. Nobody asks for those of a rough first look."""
        return self.digits > FIRST_LOOK.digits and not self.figure.meets(self.digits)

    @property
    def is_marked(self) -> bool:
        return self.misses_digits or self.is_beyond_table

    @property
    def is_alarming(self) -> bool:
        """Whether it is marked for a reason that could change a decision."""
        return self.is_beyond_table or (self.misses_digits and not self.figure.meets(DECIDING_DIGITS))

    def texts(self, scale: Scale = UNSCALED, shows_error: bool = True, most_digits: int = 0) -> tuple[str, str]:
        """Return the value, with a digit more than was asked for if so many are right, and its error.

        Unless the cell `shows_error` and is not terse, the error is left out where the value can do without it.
        """
        figure = self.figure
        most_digits = most_digits or max(self.digits, DIGITS.default) + 1
        if texts := unrounded_texts(figure, self.kind, most_digits):
            return texts
        hides_error = (self.terse or not shows_error) and not self.misses_digits
        if not figure.error:
            value, _ = written(Rounded.at(figure, self._last_place(_EXACT_DIGITS, scale)), self.kind, scale, trim=True)
            return value, "" if hides_error else "exact"
        finest = self._last_place(most_digits, scale)
        if self.full:
            return self._full_texts(finest, hides_error)
        if hides_error and self.is_negligible(_DIGITS_OF_ZERO):
            return zero_text(self.kind), ""
        if hides_error and (sure := without_error(figure, finest, LEAST_DIGITS)):
            return written(sure, self.kind, scale, trim=self.terse and is_round(figure, sure))[0], ""
        value, error = written(with_error(figure, finest), self.kind, scale)
        return value, f"± {error}"

    def is_negligible(self, digits: int) -> bool:
        """Return whether the figure is zero to within its error, and to so many digits of what it is judged against."""
        figure = self.figure
        return abs(figure.value) <= figure.error and figure.scale > 0 and figure.meets(digits)

    def _last_place(self, digits: int, scale: Scale) -> int:
        """Return the place of the last of so many digits. With no scale, the whole part is written out if it can be."""
        first = first_place(self.figure.value)
        place = first - digits + 1
        return min(place, 0) if scale == UNSCALED and first < _LONGEST_WHOLE_PART else place

    def _full_texts(self, finest: int, hides_error: bool) -> tuple[str, str]:
        """Return a method's own result with all its digits. An error that would need over two digits is in words."""
        brief = Rounded.at(self.figure, finest)
        is_paired = brief.error <= LARGEST_ERROR
        if not is_paired:
            brief = with_error(Figure(0.0, brief.error * 10.0**finest), finest)
        value, _ = written(Rounded.at(Figure(self.figure.value), finest), self.kind, UNSCALED, trim=not is_paired)
        _, error = written(brief, self.kind, UNSCALED)
        if not is_paired and self.kind != "chance" and brief.place > 0:  # a bound, written as its value is: no suffix
            error = number_text(brief.error * 10.0**brief.place)
        if hides_error and self.figure.meets(max(self.digits, LEAST_DIGITS)):
            return value, ""
        return value, f"± {error}" if is_paired else f"within {error}"


Cell = str | float | int | Estimate


class LazySequence(Sequence[Item]):
    """A sequence of `count` items, each of which is made by `item(index)` only when it is asked for."""

    def __init__(self, count: int, item: Callable[[int], Item]) -> None:
        self._indices = range(count)
        self._item = item

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(map(self._item, self._indices[index]))
        return self._item(self._indices[index])


class LongRows(LazySequence[Sequence[Cell]]):
    """The rows of a very long sheet, made on demand. `columns` has their values as arrays, for sorting."""

    def __init__(self, count: int, cells: Callable[[int], Sequence[Cell]], columns: Sequence[Array]) -> None:
        super().__init__(count, cells)
        self.columns = columns


@dataclass(frozen=True)
class Sheet:
    """A table of results, with `notes` to go under it on what is particular to this study.

    `definitions` pairs the term in a heading, or in a row's name, with a sentence that says what the term means. The
    window shows these on demand, and the exports print them under the table.

    The window shows a few digits of each figure, unless the sheet is `precise` because the digits are its point.
    """

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()
    precise: bool = False
    definitions: Sequence[tuple[str, str]] = ()

    def definition_of(self, label: str) -> str:
        """Return the definition of the longest term that a heading or a row's name starts with, if there is one."""
        words = label.casefold().replace(",", " ").split()
        terms = [(term.casefold().replace(",", " ").split(), meaning) for term, meaning in self.definitions]
        found = [(len(term), meaning) for term, meaning in terms if words[: len(term)] == term]
        return max(found)[1] if found else ""

    @property
    def kinds(self) -> list[str]:
        """How each column is set in print: the first as "names", and each other as "words" or as "figures"."""
        is_text = (all(isinstance(row[column], str) for row in self.rows) for column in range(1, len(self.headings)))
        return ["names", *("words" if all_text else "figures" for all_text in is_text)]

    @property
    def columns_with_errors(self) -> list[bool]:
        """For each column, whether it has estimates, whose values are paired with errors."""
        sample = self.rows[:1] if isinstance(self.rows, LongRows) else self.rows
        return [any(isinstance(row[column], Estimate) for row in sample) for column in range(len(self.headings))]

    def without_unknowns(self, keep_rows: bool = False) -> Sheet:
        """Return the sheet without the columns, and the rows unless they are kept, that have nothing but "n/a"."""

        def says_nothing(cells: Sequence[Cell]) -> bool:
            return any(map(is_unknown, cells)) and all(cell == "" or is_unknown(cell) for cell in cells)

        if isinstance(self.rows, LazySequence):
            return self
        rows = [row for row in self.rows if keep_rows or not says_nothing(row[1:])]
        kept = [k for k in range(len(self.headings)) if not k or not says_nothing([row[k] for row in rows])]
        is_whole = len(rows) == len(self.rows) and len(kept) == len(self.headings)
        if is_whole or not rows or len(kept) == 1:  # names with no figures at all would explain nothing
            return self
        return replace(self, headings=[self.headings[k] for k in kept], rows=[[row[k] for k in kept] for row in rows])

    def flattened(self, chosen: Sequence[int] | None = None) -> tuple[list[str], list[list[str | float]]]:
        """Return the headings and the plain values of all rows, or of those `chosen`, for a spreadsheet.

        Each column of estimates is followed by a column of their errors.
        """
        paired = self.columns_with_errors
        headings = []
        for heading, has_errors in zip(self.headings, paired, strict=True):
            headings += [heading, f"{heading} error"] if has_errors else [heading]
        widths = [2 if has_errors else 1 for has_errors in paired]
        rows = self.rows if chosen is None else (self.rows[index] for index in chosen)
        values = [
            [value for cell, width in zip(row, widths, strict=True) for value in plain_values(cell)[:width]]
            for row in rows
        ]
        return headings, values


def sheet_of_columns(
    title: str,
    columns: Mapping[str, Sequence[Cell]],
    notes: Sequence[str] = (),
    definitions: Sequence[tuple[str, str]] = (),
) -> Sheet:
    """Return the sheet that has these columns, each under its heading."""
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Sheet(title, list(columns), rows, notes, definitions=definitions)


def plain_values(cell: Cell) -> list[str | float]:
    """Return a cell's value and its error as a spreadsheet takes them, with NaN as a blank and infinity as "inf"."""
    values = [cell.figure.value, cell.figure.error] if isinstance(cell, Estimate) else [cell, ""]
    return [value if isinstance(value, str) or math.isfinite(value) else _not_finite_text(value) for value in values]


def _not_finite_text(value: float) -> str:
    return "" if math.isnan(value) else str(value)


def is_unknown(cell: Cell) -> bool:
    """Return whether a cell is a number that could not be computed, which would be shown as "n/a"."""
    value = cell.figure.value if isinstance(cell, Estimate) else cell
    return not isinstance(value, str) and math.isnan(value)


def level_cell(level: float) -> float:
    """Return a probability level as a cell that is shown as the user wrote it: as "1 in 200", or as a percentage."""
    return level if isinstance(level, ReturnPeriod) else Percent(level)


def joined(value: str, error: str) -> str:
    """Return a value and its error as one text. An error in words, such as "exact", goes in brackets."""
    if error[:1].isalpha():
        error = f"({error})"
    return f"{value} {error}".strip()


def last_place_of_share(share: float, digits: int) -> int:
    """Return the place of a share's last digit. It goes to a whole percentage, and is not rounded up to 100%."""
    place = min(first_place(share) - digits + 1, PERCENT.power)
    return min(place, first_place(1 - share)) if 0 < share < 1 - LEAST_SHARE else place


def _ratio_text(ratio: float) -> str:
    if not math.isfinite(ratio):
        return number_text(ratio)
    if 0 < abs(ratio) < LEAST_SHARE:
        return TINY_SHARE
    rounded = Rounded.at(Figure(ratio), last_place_of_share(ratio, LEAST_DIGITS))
    return written(rounded, "chance", UNSCALED, trim=True)[0]


def cell_text(cell: Cell, mark: str = SHORTFALL_MARK, scale: Scale = UNSCALED) -> str:
    """Return the text of any cell, with all its good digits. An estimate that is marked is followed by the `mark`."""
    if isinstance(cell, Estimate):
        text = joined(*cell.texts(scale))
        return text + mark if cell.is_marked else text
    if isinstance(cell, ReturnPeriod):
        return level_text(cell)
    if isinstance(cell, Ratio):
        return _ratio_text(cell)
    if isinstance(cell, Checksum) and abs(cell) >= 10:
        return f"{cell:,.2f}"
    if isinstance(cell, Percent):
        return percent_text(cell) if math.isfinite(cell) else "n/a"
    if isinstance(cell, str):
        return cell
    if isinstance(cell, int):
        return f"{cell:,}"
    # A short decimal, such as an amount that the user gave, is shown in full. So is any number's whole part.
    is_short_decimal = float(f"{cell:.10g}") == cell
    whole_digits = len(f"{abs(cell):.0f}") if abs(cell) < 1e13 else 0
    return number_text(cell, max(10 if is_short_decimal else 7, whole_digits))
