"""Reads what a workbook's number format says of a cell, beyond its value.

The format 0.00"%" shows the value 2 as 2.00%, and "1 in "0 shows 50 as 1 in 50. Each comma after the last digit, as in
`#,##0,`, shows the value divided by a thousand. The person who made the workbook sees only what is shown, so the reader
of a model's table must allow for it. A format that adds words, divides or shows a percentage is called telling here.
The readers of workbooks record such formats in each sheet's Grid, and `formats_in` looks them up.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from engine.files.tables.body import Body
from engine.files.tables.grid import Grid, with_gaps
from engine.files.tables.numbers import currency_of
from engine.numerics import Array

RowsByFormat = Mapping[str, Sequence[int]]  # for each format's code, the numbers from 1 of the rows that have it

# A format's pieces: quoted text, an escaped character, a colour or a condition, padding, or any other character.
_PIECE = re.compile(r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[[^\]]*\]|[_*].|(?P<plain>General|.)')
_LONGEST_CODE = 255  # characters, which is Excel's own limit
_MOST_COMMAS = 4  # that divide by a thousand, which reaches trillions. Any more are ignored.


@dataclass(frozen=True)
class NumberFormat:
    """How a format changes what a cell shows.

    The number shown is the value divided by `divisor`, with `words` beside it. `percentage` is true for the
    spreadsheet's own percentage format, which shows the value 0.02 as 2%.
    """

    words: str = ""
    divisor: float = 1.0
    percentage: bool = False


@lru_cache(maxsize=1000)
def number_format(code: str) -> NumberFormat | None:
    """Return what a format says of positive numbers, or None if it shows only the value or its currency."""
    literal = ""
    pattern = ""
    for piece in _PIECE.finditer(code[:_LONGEST_CODE]):
        plain = piece["plain"] or ""
        if plain == ";":
            break
        if plain.isascii() and plain not in ("", " "):
            pattern += plain
        else:
            literal += piece["quoted"] or piece["escaped"] or plain
    if not re.search(r"[0#?]|General", pattern) or re.search("[dmyhs]", pattern, re.IGNORECASE):
        return None  # a date, a time or text
    shown = re.sub(r"[$€£¥()+-]", " ", literal).split()
    words = " ".join(word for word in shown if not currency_of(word))
    commas = re.search(r"[0#?](,+)(?![,0#?])", pattern)
    parsed = NumberFormat(words, 1000.0 ** min(len(commas[1]), _MOST_COMMAS) if commas else 1.0, "%" in pattern)
    return None if parsed == NumberFormat() else parsed


class SheetFormats:
    """Gathers the telling formats of a sheet that is read cell by cell."""

    def __init__(self) -> None:
        self._by_column: dict[int, dict[str, list[int]]] = {}

    def add(self, row: int, column: int, code: str) -> None:
        """Note the format of a cell, whose row and column count from 0."""
        self._by_column.setdefault(column, {}).setdefault(code, []).append(row + 1)

    def given_to(self, grid: Grid, rows: Mapping[int, Mapping[int, object]]) -> Grid:
        """Return the grid that was packed from these rows, with the formats."""
        if not self._by_column:
            return grid
        kept_columns = with_gaps({column for row in rows.values() for column in row}, from_top=False)
        return replace(
            grid, formats={k: self._by_column[x] for k, x in enumerate(kept_columns) if x in self._by_column}
        )


def formats_in(body: Body, column: int) -> list[tuple[NumberFormat, Array]]:
    """Return each telling format that cells of this column have, with the places in the body of those cells."""
    formats = []
    for part, start, sources in zip(body.parts, body.starts.tolist(), body.sources, strict=False):
        source = sources[column] if column < body.width else None
        by_code = part.grid.formats.get(source, {}) if source is not None else {}
        for code, numbers in by_code.items():
            numbers_in_part = part.grid.number(np.arange(part.rows.start, part.rows.stop))
            rows = np.flatnonzero(np.isin(numbers_in_part, numbers)) + start
            if rows.size and (shown := number_format(code)):
                formats.append((shown, rows))
    return formats
