"""The other columns of a claims file, as the study keeps them: for choosing rows, adding them up, and their terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.core.frozen import remembered
from engine.core.lazy import cached_property
from engine.errors import ModelError, quoted, unknown
from engine.numerics import Array

Columns = Mapping[str, Sequence[Any]]
BLANK = "(blank)"  # how an empty value is named
MOST_CATEGORIES = 200  # values of a column that can be offered as a list
_PIECE = 20_000  # cells in one call, so that none holds up other threads
_SAMPLE = 2000
_MOST_VALUATIONS = 40  # rows for each claim, on average: ten years of quarters


@dataclass(frozen=True, eq=False)
class Coded:
    """Each row as a place among a column's `labels`. Labels that differ only in case or spacing are one."""

    labels: list[str]
    codes: Array

    def code_of(self, wanted: Any) -> int | None:
        return self._by_label.get(label(wanted).casefold())

    @cached_property
    def _by_label(self) -> dict[str, int]:
        return {text.casefold(): code for code, text in enumerate(self.labels)}


def label(cell: Any) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).split())


def coded(cells: Sequence[Any]) -> Coded:
    def compute() -> Coded:
        places: dict[Any, int] = {}
        keys: dict[str, int] = {}
        labels: list[str] = []
        codes = np.empty(len(cells), dtype=np.int64)
        for start in range(0, len(cells), _PIECE):
            piece = cells[start : start + _PIECE]
            for cell in dict.fromkeys(piece):
                if cell not in places:
                    places[cell] = keys.setdefault((text := label(cell)).casefold(), len(keys))
                    labels += [text] * (len(keys) - len(labels))
            codes[start : start + _PIECE] = list(map(places.__getitem__, piece))
        return Coded(labels, codes)

    found: Coded = remembered(cells, "coded", compute)
    return found


def named(columns: Columns, name: str) -> Sequence[Any]:
    if name not in columns:
        raise ModelError(unknown("column", name, columns))
    return columns[name]


def matching(cells: Sequence[Any], wanted: Sequence[Any]) -> Array:
    """The rows that hold any of these values."""
    column = coded(cells)
    codes = [column.code_of(value) for value in wanted]
    if None in codes:
        missing = label(wanted[codes.index(None)])
        few = len(column.labels) <= MOST_CATEGORIES // 10
        raise ModelError(unknown("value", missing, column.labels) if few else f"no row has {quoted(missing)}")
    return np.isin(column.codes, np.array(codes))


def groups(cells: Sequence[Any]) -> Array:
    """A number for each row, shared by those with the same value. A row with none stands alone."""
    column = coded(cells)
    blank = column.codes == (column.labels.index("") if "" in column.labels else -1)
    return np.where(blank, len(column.labels) + np.arange(blank.size), column.codes)


def terms(cells: Sequence[Any]) -> Array:
    """A column of thresholds or limits, with 0 where there is none."""

    def compute() -> Array:
        for cell in dict.fromkeys(cells):
            if cell != "" and (isinstance(cell, str) or not 0 <= cell < np.inf):
                raise ModelError(f"holds {quoted(cell)}, which is not an amount of 0 or more")
        return np.array([cell or 0.0 for cell in cells], dtype=float)

    found: Array = remembered(cells, "terms", compute)
    return found


def is_numeric(cells: Sequence[Any]) -> bool:
    """Judged by its first cells."""
    kinds = [isinstance(cell, str) for cell in cells[:_SAMPLE] if cell != ""]
    return 2 * sum(kinds) < len(kinds)


def variety(cells: Sequence[Any]) -> int:
    """The number of different values in a sample."""
    return len(set(cells[:: len(cells) // _SAMPLE | 1]))


def has_few(cells: Sequence[Any]) -> bool:
    """Whether its values are few enough to choose among."""
    return variety(cells) <= min(MOST_CATEGORIES, len(cells) - 1)


def could_name_claims(cells: Sequence[Any]) -> bool:
    """Return whether it has enough different values to be the claim numbers in a listing of valuations."""
    return variety(cells) * _MOST_VALUATIONS >= min(len(cells), _SAMPLE)


def checked(name: str, cells: Any, size: int) -> Sequence[Any]:
    if not isinstance(cells, tuple | list) or len(cells) != size:
        raise ModelError(f"must be a list with an entry for each of the {size:,} amounts", name)
    if not remembered(cells, "plain", lambda: set(map(type, cells)) <= {str, int, float}):
        raise ModelError("must hold only text and numbers", name)
    return cells
