"""The cells of a column that names or classes the rows, as the study keeps them."""

from __future__ import annotations

import math
import re
from typing import Any

from engine.files.claims import words
from engine.files.tables.body import Body
from engine.files.tables.numbers import is_nil, is_void, tidy

_NO_TERM = re.compile(r"n/?a|nan|null|unlimited|inf(inity)?|∞|illimit[ée]e?|unbegrenzt", re.IGNORECASE)


def labels_of(body: Body, column: int) -> list[Any]:
    """Filled down where they are written once. A column of events or of terms is empty because there is none."""
    sparse = words.says(words.EVENT, body.headings[column]) or words.says(words.OTHER, body.headings[column])
    return body.unmerged(column) if sparse else body.labels(column)


def plain_cells(body: Body, column: int) -> list[str | float]:
    """As a study can hold them: numbers of a workbook as they are, and all else as tidy text."""
    cells = labels_of(body, column)
    plain = {cell: cell if type(cell) is float and math.isfinite(cell) else tidy(cell)[:200] for cell in set(cells)}
    return [plain[cell] for cell in cells]


def claim_names(body: Body, column: int) -> list[str | float]:
    """Return the plain cells of a column of claim numbers, with those marked n/a empty: they are not one claim."""
    cells = plain_cells(body, column)
    void = {cell for cell in set(cells) if len(str(cell)) <= len("unknown") and is_void(cell)}
    return ["" if cell in void else cell for cell in cells] if void else cells


def is_no_term(cell: Any) -> bool:
    """Return whether the cell says that there is no limit or deductible."""
    return not (text := tidy(cell)) or is_nil(text) or bool(_NO_TERM.fullmatch(text))
