"""The rows of one table, or of several of one shape, one under the other."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from engine.errors import ModelError, quoted, unknown
from engine.files.tables.grid import MAX_ROWS, SAMPLE, SPARE_ROWS, TOO_LARGE
from engine.files.tables.layout import Part
from engine.files.tables.numbers import tidy
from engine.numerics import Array

_MOST_HEADED = 200_000  # rows: a longer table was not laid out by hand
SHEET = "Sheet"  # the heading of a column that is added where the rows come from several


class Body:
    """Columns are matched by their headings. `sources[p][k]` is where column k stands in part p, if it does."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = parts
        self.starts = np.cumsum([0, *(len(part.rows) for part in parts)])
        if self.height > MAX_ROWS + SPARE_ROWS:
            raise ModelError(TOO_LARGE)
        places = [{key: k for k, key in enumerate(_keys(part))} for part in parts]
        for place in places[1:]:  # a single heading that differs is the same column under another name
            new, old = (
                [key for key in one if key not in other] for one, other in ((place, places[0]), (places[0], place))
            )
            if len(new) == len(old) == 1 and place[new[0]] == places[0][old[0]]:
                place[old[0]] = place.pop(new[0])
        keys = list(dict.fromkeys(key for place in places for key in place))
        self.sources = [[place.get(key) for key in keys] for place in places]
        self.headings: list[str] = []
        self.names: list[Sequence[str]] = []
        self.columns: list[list[Any]] = []
        for owners in zip(*self.sources, strict=True):
            cells: list[Any] = []
            for part, k in zip(parts, owners, strict=True):
                cells += [""] * len(part.rows) if k is None else part.grid.columns[k][part.rows.start : part.rows.stop]
            part, place = next((part, k) for part, k in zip(parts, owners, strict=True) if k is not None)
            self.add(part.headings[place], cells, part.names[place])
        self.width = len(self.columns)  # of the file's own
        self.sheets = list(dict.fromkeys(part.grid.name for part in parts))
        if len(self.sheets) > 1 and SHEET not in self.headings:
            self.add(SHEET, [part.grid.name for part in parts for _ in part.rows], [SHEET])

    @property
    def height(self) -> int:
        return int(self.starts[-1])

    @property
    def stride(self) -> int:
        """Between the rows of a sample. It is odd, so that rows which alternate are both seen."""
        return self.height // SAMPLE | 1

    def add(self, heading: str, cells: list[Any], names: Sequence[str]) -> int:
        self.headings.append(heading)
        self.names.append(names)
        self.columns.append(cells)
        return len(self.columns) - 1

    def row(self, index: int) -> list[Any]:
        return [column[index] for column in self.columns[: self.width]]

    def sample(self, column: int) -> list[Any]:
        return self.columns[column][:: self.stride]

    def named(self, name: str, what: str = "column") -> int:
        """By its heading, by one line of that, or by its number from 1."""
        wanted = " ".join(tidy(name).split()).casefold()
        matches = [k for k, heading in enumerate(self.headings) if heading.casefold() == wanted]
        matches = matches or [k for k, names in enumerate(self.names) if wanted in map(str.casefold, names)]
        if len(matches) > 1:
            raise ModelError(f"{len(matches)} columns are headed {quoted(name)}; give the number of the one meant")
        if matches:
            return matches[0]
        if name.isdecimal() and 1 <= int(name[:6]) <= len(self.headings):
            return int(name) - 1
        raise ModelError(unknown(what, name, self.headings))

    def key(self, column: int) -> str:
        """What `named` takes for it."""
        heading = self.headings[column]
        return heading if sum(heading.casefold() == each.casefold() for each in self.headings) == 1 else str(column + 1)

    def unmerged(self, column: int) -> list[Any]:
        """With the value of a cell that is merged down several rows in each of them."""
        cells = self.columns[column]
        for part, start, sources in zip(self.parts, self.starts.tolist(), self.sources, strict=False):
            for top, left, bottom, _ in part.grid.merges if column < self.width else ():
                if left == sources[column] and bottom > top and top in part.rows:
                    cells = list(cells) if cells is self.columns[column] else cells
                    first, size = start + top - part.rows.start, min(bottom + 1, part.rows.stop) - top
                    cells[first : first + size] = [cells[first]] * size
        return cells

    def labels(self, column: int) -> list[Any]:
        """As `unmerged`, and with a label that is written only at the head of its rows in each of them."""
        cells = self.unmerged(column)
        if self.height > _MOST_HEADED or not tidy(cells[0]) or 3 * cells.count("") < len(cells):
            return cells
        written = [cell for cell in cells if cell != ""]
        if not 1 < len(written) == len(set(written)):
            return cells
        return list(accumulate(cells, lambda above, cell: above if cell == "" else cell))

    def part_of(self, rows: Array | int) -> Array:
        return np.searchsorted(self.starts, rows, side="right") - 1

    def numbers(self, rows: Array) -> Array:
        """Of these rows, which are in order, as a spreadsheet shows them."""
        cuts = np.searchsorted(rows, self.starts)
        spans = zip(self.parts, self.starts, cuts, cuts[1:], strict=False)
        return np.concatenate([part.grid.number(rows[a:b] - start + part.rows.start) for part, start, a, b in spans])

    def row_name(self, index: int) -> str:
        sheet = f" of sheet {quoted(self.parts[int(self.part_of(index))].grid.name)}" * (len(self.sheets) > 1)
        return f"row {self.numbers(np.array([index]))[0]}{sheet}"


def _keys(part: Part) -> list[tuple[str, int]]:
    seen, keys = Counter[str](), []
    for heading in map(str.casefold, part.headings):
        keys.append((heading, seen[heading]))
        seen[heading] += 1
    return keys
