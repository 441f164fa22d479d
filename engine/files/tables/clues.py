"""Reads a table's title, headings and cells loosely, so that a reader can judge what the table holds.

The readers of claims and of model tables, and the recognition of catastrophe output, use these functions to gather
evidence. They never ask the user anything, unlike the strict reading of amounts in `numbers.py`. A Body is the data
rows of a table, and its first part knows where in the sheet the table stands.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.files.tables.body import Body
from engine.files.tables.numbers import readings, tidy
from engine.numerics import Array

# A return period in words, such as "1 in 200", "rp200" or "200 years". One of its two groups has the number.
WRITTEN_PERIOD = re.compile(
    r"(?:1[ -]*in[ -]*|1 ?: ?|rp[ _]?)(\d[\d,]*)(?:[ -]*y\w*)?|(\d[\d,]*)[ -]*(?:y|yrs?|years?)"
)
_TITLE_ROWS = 20  # rows above the headings that are searched for a title


def title_of(body: Body, index: int = 0) -> list[str]:
    """Return the texts that stand above the table's headings, up to the numbers of any table before it.

    `index` is that of the part whose title is wanted.
    """
    part = body.parts[index]
    texts: list[str] = []
    top = (part.heading_rows or part.rows).start
    for row in reversed(range(max(top - _TITLE_ROWS, 0), top)):
        cells = [cell for cell in part.grid.row(row) if tidy(cell)]
        if sum(not math.isnan(readings(cell)[0]) for cell in cells) > 1:
            break
        if cells:
            texts.insert(0, ", ".join(map(tidy, cells)))
    return texts


def words_of(text: Any) -> str:
    """Return the words in lower case with single spaces, so that EPType and ep_type are both "ep type"."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", tidy(text)[:200])
    return " ".join(re.findall(r"[^\W_]+", parted.casefold()))


def column_headed(body: Body, pattern: re.Pattern[str]) -> int | None:
    """Return the first column whose whole heading matches, apart from what it has in brackets."""
    for column, names in enumerate(body.names[: body.width]):
        bare = (re.sub(r"\(.*?\)", "", name[:200]) for name in names[:2])
        if any(pattern.fullmatch(words_of(name).replace(" ", "")) for name in bare):
            return column
    return None


def numbers_in(cells: Sequence[Any]) -> Array:
    """Return the cells' values under the decimal mark that reads more of them, with NaN for what is no number."""
    bare = (cell.rstrip("%‰ ") if isinstance(cell, str) else cell for cell in cells)
    point_and_comma = np.array([readings(cell) for cell in bare]).reshape(-1, 2)
    point_and_comma[np.isinf(point_and_comma)] = math.nan
    return point_and_comma[:, int(np.argmin(np.isnan(point_and_comma).sum(axis=0)))]


def written_period(cell: Any) -> float:
    """Return the years in a cell such as "1 in 200", "RP200" or "200-year", or NaN."""
    match = WRITTEN_PERIOD.fullmatch(tidy(cell).casefold()) if isinstance(cell, str) and len(cell) < 30 else None
    return float((match[1] or match[2]).replace(",", "")) if match else math.nan
