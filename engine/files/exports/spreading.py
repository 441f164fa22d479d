"""Spreads the cells that spell out numbers, such as "36.1 to 316", over columns of real numbers for the workbook."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from engine.views.sheet import CalendarYear, Cell, LongRows, Sheet
from engine.views.spelled import NamedNumber, SpelledInterval, SpelledList, SpelledNumber

_Column = tuple[str, list[Cell]]  # a heading, and the cells under it
_NO_ENTRY = NamedNumber("", "")


def spread(sheet: Sheet) -> Sheet:
    """Return a table with each spelled-out number in a cell of its own."""
    if isinstance(sheet.rows, LongRows) or not sheet.rows:
        return sheet
    columns = [
        column
        for heading, cells in zip(sheet.headings, zip(*sheet.rows, strict=True), strict=True)
        for column in _columns(heading, cells)
    ]
    rows = [list(row) for row in zip(*(cells for _, cells in columns), strict=True)]
    return replace(sheet, headings=[heading for heading, _ in columns], rows=rows)


def entries_of(text: str) -> Sequence[NamedNumber]:
    """Return the numbers that a labelled line spells out, which are none if it is a sentence."""
    if isinstance(text, SpelledNumber):
        return [NamedNumber("", text.number)]
    if isinstance(text, SpelledInterval):
        return [NamedNumber("Lower", text.lower_end), NamedNumber("Upper", text.upper_end)]
    return text.entries if isinstance(text, SpelledList) else ()


def as_year(cell: Cell) -> Cell:
    """Return a cell that is the text of a year as a number, and any other as it is."""
    return CalendarYear(cell) if isinstance(cell, str) and re.fullmatch("[0-9]{4}", cell) else cell


def _columns(heading: str, spelled: Sequence[Cell]) -> Iterator[_Column]:
    """Yield the columns that take the place of one."""
    cells = [cell.number if isinstance(cell, SpelledNumber) else cell for cell in spelled]
    if any(isinstance(cell, SpelledList) for cell in cells):
        yield from _list_columns(cells)
    elif any(isinstance(cell, SpelledInterval) for cell in cells):
        lower, upper = zip(*map(_ends, cells), strict=True)
        yield f"{heading}, lower", list(lower)
        yield f"{heading}, upper", list(upper)
    elif heading == "Year":  # which tables hold as text, so that it gets no separator of thousands
        yield heading, list(map(as_year, cells))
    else:
        yield heading, cells


def _ends(cell: Cell) -> tuple[Cell, Cell]:
    """Return the two ends of a cell in a column of intervals. A single number is both, and words are given once."""
    if isinstance(cell, SpelledInterval):
        return cell.lower_end, cell.upper_end
    return cell, "" if isinstance(cell, str) else cell


def _list_columns(cells: Sequence[Cell]) -> Iterator[_Column]:
    """Yield a name, a value and any standard error for each place in the lists, and then any words beside them."""
    lists = [cell.entries if isinstance(cell, SpelledList) else () for cell in cells]
    for place in range(max(map(len, lists))):
        entries = [each[place] if place < len(each) else _NO_ENTRY for each in lists]
        errors = [entry.standard_error for entry in entries]
        if any(entry.name for entry in entries):
            yield f"Parameter {place + 1}", [entry.name for entry in entries]
        yield f"Value {place + 1}", [entry.value for entry in entries]
        if any(error is not None for error in errors):
            yield f"Standard error {place + 1}", ["" if each is None or math.isnan(each) else each for each in errors]
    remarks = [cell.remark if isinstance(cell, SpelledList) else cell for cell in cells]
    if any(remark != "" for remark in remarks):
        yield "Remark", remarks
