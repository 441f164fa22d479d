"""A copula's correlations as a grid."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from engine.analyses.portfolio.dependence import CORRELATION
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.errors import ModelError, Place, quoted
from engine.numerics.correlation import nearest_correlations
from engine.views.rows import NAME, Changes, Column, Rows, simplified
from engine.views.wording import counted

MOST_EDITED = 300  # risks: 90,000 correlations, which can still be checked between two keystrokes
_ROUNDING = 1e-12  # what a spreadsheet's formulas may leave between a cell and its mirror
_OTHER_MEASURE = re.compile(r"\b(kendall|spearman|tau|rank corr|covariance)")  # as the corner of a matrix may say
LETTERS_ACROSS = 80  # with more than a line of names, columns go by the numbers of their rows


class CorrelationRows(Rows):
    """One number for every pair is shown as a matrix, and becomes one when a cell is changed."""

    noun, place = "risk", ("total", "dependence", "correlation")

    def __init__(self, draft: FrozenTable, names: Sequence[str]) -> None:
        super().__init__(draft)
        self._names, self.most, self._given = names, len(names), draft.at(self.place)
        numbered = sum(map(len, names)) > LETTERS_ACROSS
        self.columns = [
            Column("Risk", NAME, Parameter("name", "Risk", kind="text")),
            *(Column(name, (k,), CORRELATION, str(k + 1) * numbered) for k, name in enumerate(names)),
        ]

    def __len__(self) -> int:
        return len(self._names)

    def name(self, row: int) -> str:
        return self._names[row]

    def value(self, row: int, keys: Place) -> Any:
        if keys == NAME:
            return self._names[row]
        return super().value(row, keys) if isinstance(self._given, tuple) else 1 if keys == (row,) else self._given

    def parameter(self, row: int, column: Column) -> Parameter | None:
        return None if column.keys in (NAME, (row,)) else CORRELATION

    def column_headed(self, heading: str, before: Column | None) -> Column | None:
        """Of two risks with one name, the next."""
        start = before.keys[0] if before and before.keys != NAME else -1
        same = [column for column in self.columns[1:] if simplified(column.heading) == heading]
        if before is None and heading in ("", "risk", "name"):
            return self.columns[0]
        if before is None and not same and _OTHER_MEASURE.search(heading):
            raise ModelError(f"the matrix is headed {quoted(heading)}, but this grid takes the copula's correlations")
        return next((column for column in same if column.keys > (start,)), same[0] if same else None)

    def check(self, given: Changes) -> None:
        cells = _cells(given)
        for (i, j), value in cells.items():
            if (mirror := cells.get((j, i), value)) != value and abs(mirror - value) > _ROUNDING:
                pair = f"{quoted(self.name(i))} and {quoted(self.name(j))}"
                raise ModelError(
                    f"the correlation of {pair} is given as both {value:g} and {mirror:g}; "
                    "make the two equal, or leave one empty"
                )

    def alters(self, row: int, values: Mapping[Place, Any]) -> bool:
        if NAME in values:
            raise ModelError(
                f"no risk is named {quoted(values[NAME] or '')}; to paste numbers, choose the cell where they start"
            )
        if (own := values.get((row,))) not in (1, "", None):
            raise ModelError(f"the correlation of {quoted(self.name(row))} with itself must be 1, not {quoted(own)}")
        return any(value not in ("", None) for value in values.values())

    def account(self, changes: Changes) -> str:
        """Return a sentence that says how many correlations a paste changed. A cell and its mirror count once."""
        pairs = {frozenset(cell) for cell in _cells(changes) if cell[0] != cell[1]}
        return f"Changed {counted(len(pairs), 'correlation')}."

    def changed(self, changes: Changes) -> FrozenTable:
        """A cell's mirror follows it unless it is changed too, so a triangle can be pasted."""
        if (size := len(self)) > MOST_EDITED:
            raise ModelError(
                f"with more than {MOST_EDITED} risks, give one correlation for all, or a matrix in the file"
            )
        whole = isinstance(self._given, tuple) and {len(self._given), *map(len, self._given)} == {size}
        matrix = list(self._given) if whole else [[self.value(i, (j,)) or 0 for j in range(size)] for i in range(size)]
        cells = _cells(changes)
        mirrors = {(j, i): value for (i, j), value in cells.items()}
        for (i, j), value in (mirrors | cells).items():
            matrix[i] = list(matrix[i]) if isinstance(matrix[i], tuple) else matrix[i]
            matrix[i][j] = value
        return self.draft.edited(self.place, matrix) if cells else self.draft


def mendable(draft: FrozenTable) -> bool:
    """Whether it has a matrix of the right size, given that all its entries are correlations."""
    matrix, size = draft.at(CorrelationRows.place), len(draft["risk"])
    return isinstance(matrix, tuple) and size <= MOST_EDITED and {len(matrix), *map(len, matrix)} == {size}


def mended(draft: FrozenTable) -> tuple[FrozenTable, str]:
    """With the nearest valid matrix, and an account of that."""
    given = np.array(draft.at(CorrelationRows.place), dtype=float)
    nearest = nearest_correlations(given)
    i, j = divmod(int(np.argmax(np.abs(nearest - given))), len(given))
    return draft.edited(CorrelationRows.place, nearest.tolist()), (
        f"The largest change was in row {i + 1}, column {j + 1}: from {given[i, j]:g} to {nearest[i, j]:g}."
    )


def _cells(changes: Changes) -> dict[tuple[int, int], Any]:
    """The correlations that are not left empty."""
    return {
        (i, int(keys[0])): value
        for i, row in changes.items()
        for keys, value in row.items()
        if keys != NAME and value not in ("", None)
    }
