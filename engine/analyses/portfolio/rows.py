"""A copula's correlation matrix as the grid in which the window edits it, and the repair of an invalid matrix.

`CorrelationRows` (see `engine.views.rows`) has a row and a column for each risk. It checks what is typed or pasted, and
returns a new draft, which is the whole study's table as it is being edited. The keys of a column of correlations are
just the index of its risk, as in `(2,)`.
"""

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
# Words in the corner of a pasted matrix which show that it holds something other than the copula's correlations.
_OTHER_MEASURE = re.compile(r"\b(kendall|spearman|tau|rank corr|covariance)")
# The letters in a line. If the risks' names together have more, a matrix's columns are headed by numbers.
LETTERS_ACROSS = 80


class CorrelationRows(Rows):
    """The grid of correlations. One number for every pair is shown as a matrix, and becomes one when it is edited."""

    noun = "risk"
    place = ("total", "dependence", "correlation")

    def __init__(self, draft: FrozenTable, names: Sequence[str]) -> None:
        super().__init__(draft)
        self.most = len(names)
        self._names = names
        self._correlation = draft.at(self.place)  # one number, or a tuple of rows
        numbered = sum(map(len, names)) > LETTERS_ACROSS
        self.columns = [
            Column("Risk", NAME, Parameter("name", "Risk", kind="text")),
            *(Column(name, (k,), CORRELATION, str(k + 1) if numbered else "") for k, name in enumerate(names)),
        ]

    def __len__(self) -> int:
        return len(self._names)

    def name(self, row: int) -> str:
        return self._names[row]

    def value(self, row: int, keys: Place) -> Any:
        if keys == NAME:
            return self._names[row]
        if isinstance(self._correlation, tuple):
            return super().value(row, keys)
        return 1 if keys == (row,) else self._correlation

    def parameter(self, row: int, column: Column) -> Parameter | None:
        return None if column.keys in (NAME, (row,)) else CORRELATION

    def column_headed(self, heading: str, before: Column | None) -> Column | None:
        """Return the column that a pasted heading means. Of risks that share a name, take the next after `before`."""
        previous = before.keys[0] if before and before.keys != NAME else -1
        matches = [column for column in self.columns[1:] if simplified(column.heading) == heading]
        if before is None and heading in ("", "risk", "name"):
            return self.columns[0]
        if before is None and not matches and _OTHER_MEASURE.search(heading):
            raise ModelError(f"the matrix is headed {quoted(heading)}, but this grid takes the copula's correlations")
        return next((column for column in matches if column.keys > (previous,)), matches[0] if matches else None)

    def check(self, given: Changes) -> None:
        """Raise ModelError if a paste gives a cell and its mirror different values."""
        cells = _cells(given)
        for (i, j), value in cells.items():
            if (mirror := cells.get((j, i), value)) != value and abs(mirror - value) > _ROUNDING:
                pair = f"{quoted(self.name(i))} and {quoted(self.name(j))}"
                raise ModelError(
                    f"the correlation of {pair} is given as both {value:g} and {mirror:g}; "
                    "make the two equal, or leave one empty"
                )

    def alters(self, row: int, values: Mapping[Place, Any]) -> bool:
        """Return whether a pasted row has any value. Raises ModelError for an unknown risk or a wrong diagonal."""
        if NAME in values:
            raise ModelError(
                f"no risk is named {quoted(values[NAME] or '')}; to paste numbers, select the cell where they start"
            )
        diagonal = values.get((row,))
        if diagonal not in (1, "", None):
            name = quoted(self.name(row))
            raise ModelError(f"the correlation of {name} with itself must be 1, not {quoted(diagonal)}")
        return any(value not in ("", None) for value in values.values())

    def paste_summary(self, changes: Changes) -> str:
        """Return a sentence that says how many correlations a paste changed. A cell and its mirror count once."""
        pairs = {frozenset(cell) for cell in _cells(changes) if cell[0] != cell[1]}
        return f"Changed {counted(len(pairs), 'correlation')}."

    def changed(self, changes: Changes) -> FrozenTable:
        """Return the new draft. A cell's mirror follows it unless it is changed too, so a triangle can be pasted."""
        if (size := len(self)) > MOST_EDITED:
            raise ModelError(
                f"this grid cannot edit the matrix of more than {MOST_EDITED} risks; enter one correlation for all "
                "pairs, or write the matrix in the study file"
            )
        if _is_square(self._correlation, size):
            matrix = list(self._correlation)
        else:
            matrix = [[self.value(i, (j,)) or 0 for j in range(size)] for i in range(size)]
        cells = _cells(changes)
        mirrors = {(j, i): value for (i, j), value in cells.items()}
        for (i, j), value in (mirrors | cells).items():
            if isinstance(matrix[i], tuple):  # only the rows that change are copied
                matrix[i] = list(matrix[i])
            matrix[i][j] = value
        return self.draft.edited(self.place, matrix) if cells else self.draft


def can_repair_matrix(draft: FrozenTable) -> bool:
    """Return whether `with_nearest_valid_matrix` can repair the matrix, whose entries must be correlations."""
    size = len(draft["risk"])
    return size <= MOST_EDITED and _is_square(draft.at(CorrelationRows.place), size)


def _is_square(matrix: Any, size: int) -> bool:
    return isinstance(matrix, tuple) and {len(matrix), *map(len, matrix)} == {size}


def with_nearest_valid_matrix(draft: FrozenTable) -> tuple[FrozenTable, str]:
    """Return the draft with the nearest valid matrix in place of its own, and a sentence on the largest change."""
    matrix = np.array(draft.at(CorrelationRows.place), dtype=float)
    nearest = nearest_correlations(matrix)
    i, j = divmod(int(np.argmax(np.abs(nearest - matrix))), len(matrix))
    return draft.edited(CorrelationRows.place, nearest.tolist()), (
        f"The matrix is now valid. The largest change was in row {i + 1}, column {j + 1}: "
        f"from {matrix[i, j]:g} to {nearest[i, j]:g}."
    )


def _cells(changes: Changes) -> dict[tuple[int, int], Any]:
    """Return the correlations among some changes by their row and column, without the cells that are left empty."""
    return {
        (i, int(keys[0])): value
        for i, row in changes.items()
        for keys, value in row.items()
        if keys != NAME and value not in ("", None)
    }
