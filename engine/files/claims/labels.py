"""Tidies the cells of a column that names or classifies the rows of a claims table, such as a peril or a claim number.

The reader of claims filters and groups the rows by these cells, and the study keeps them in the same form. A Body is
the table's data rows, and a column is given by its index there.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.analyses.fitting.status import Statuses, plain_status_column, statuses
from engine.files.claims import words
from engine.files.claims.profiles import Profile
from engine.files.tables.body import Body
from engine.files.tables.numbers import is_nil, is_void, tidy

_LONGEST_LABEL = 200  # characters that are kept of a cell
# What a column of limits or deductibles may say where there is none.
_NO_TERM = re.compile(r"n/?a|nan|null|unlimited|inf(inity)?|∞|illimit[ée]e?|unbegrenzt", re.IGNORECASE)


def labels_of(body: Body, column: int) -> Sequence[Any]:
    """Return a column's cells, with a label that is written only at the head of its rows filled down.

    A column of events, or of other money such as limits, is not filled down: there an empty cell means that there is
    none.
    """
    sparse = words.says(words.EVENT, body.headings[column]) or words.says(words.OTHER, body.headings[column])
    return body.unmerged(column) if sparse else body.labels(column)


def plain_cells(body: Body, column: int) -> list[str | float]:
    """Return a column's labels as a study can hold them: a workbook's numbers as they are, and the rest as text."""
    cells = labels_of(body, column)
    plain = {
        cell: cell if type(cell) is float and math.isfinite(cell) else tidy(cell)[:_LONGEST_LABEL]
        for cell in set(cells)
    }
    return [plain[cell] for cell in cells]


def claim_names(body: Body, column: int) -> list[str | float]:
    """Return the plain cells of a column of claim numbers, with those marked n/a empty: they are not one claim."""
    cells = plain_cells(body, column)
    void = {cell for cell in set(cells) if len(str(cell)) <= len("unknown") and is_void(cell)}
    return ["" if cell in void else cell for cell in cells] if void else cells


def row_statuses(body: Body, columns: Sequence[Profile]) -> Statuses:
    """Return which rows are plainly open, and which closed. None is either unless a column holds the statuses."""
    for column in columns:
        if plain_status_column({column.heading: column.cells}) is not None:
            return statuses(body.unmerged(column.index), None, column.heading)
    return Statuses(*np.zeros((2, body.height), dtype=bool))


def is_no_term(cell: Any) -> bool:
    """Return whether the cell says that there is no limit or deductible."""
    text = tidy(cell)
    return not text or is_nil(text) or bool(_NO_TERM.fullmatch(text))
