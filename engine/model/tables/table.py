"""What every table that stands in place of a frequency and a severity has: columns of numbers, checked row by row."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from engine.core.figure import number_text, percent_text
from engine.core.frozen import remembered
from engine.core.lazy import cached_property
from engine.core.parameters import LARGEST, Parameter, as_table, read
from engine.core.progress import shared
from engine.errors import ModelError, cause_of, quoted, within
from engine.model.compound import ClaimSum, Compound
from engine.model.frequency.law import MAX_COUNT
from engine.model.frequency.standard import Poisson
from engine.model.severity import Severity
from engine.model.severity.blend import Blend, Laws
from engine.model.severity.piece import Piece
from engine.numerics import Array, limits_allowed

MAX_ROWS = 1_000_000  # which a spreadsheet can hold with its headings
ROW = "row"  # stands before a row's place in that of a fault
NAMES = Parameter("name", "Name", kind="text", absent="numbered")
SOURCE = Parameter("source", "Source", kind="text", absent="typed", default="")
_NOTHING = 1e-200  # a share of the claims that would overflow what is divided by it
_PIECE = 20_000  # cells in one call, so that none holds up other threads


@dataclass(frozen=True, eq=False)
class Fault:
    """Which `rows` break one rule of a column, and the `cause` for any of them."""

    key: str
    rows: Array
    cause: Callable[[int], str]


class ModelTable(ABC):
    """It is a risk's `key`. Each of its `columns` is a list with an entry for each row, or one number for all.

    Only its shape is checked as it is made, so that one with bad rows can be shown and mended.
    """

    key: ClassVar[str]
    label: ClassVar[str]
    noun: ClassVar[str]  # what a row is
    columns: ClassVar[tuple[Parameter, ...]]
    poisson: ClassVar[bool] = True  # whether its count is

    def __init__(self, table: Any) -> None:
        self.table: Mapping[str, Any] = as_table(table)
        self.source: str = read(table, [SOURCE], also=[NAMES.name, *(p.name for p in self.columns)])[SOURCE.name]
        if missing := next((p for p in self.columns if p.absent is None and p.name not in table), None):
            raise ModelError("is missing", missing.name)
        lengths = {key: len(value) for key, value in table.items() if isinstance(value, tuple | list)}
        first, self.size = next(iter(lengths.items()), ("", 1))
        for key, length in lengths.items():
            if length > MAX_ROWS:
                raise ModelError(f"has {length:,} rows; the limit is {MAX_ROWS:,}", key)
            if length != self.size or not length:
                cause = (
                    f"has {length:,} entries, and {first} has {self.size:,}" if self.size != length else "has no rows"
                )
                raise ModelError(cause, key)
        with within(NAMES.name):
            self._names = _checked_names(table.get(NAMES.name, ()))
        self.compound = shared(limits_allowed(self._compound))

    def __getitem__(self, key: str) -> Array:
        """A column, with NaN for what is no number."""
        value = self.table.get(key, next(p.default for p in self.columns if p.name == key))
        if isinstance(value, tuple | list):
            numbers: Array = remembered(value, "column", lambda: _numbers(value))
            return numbers
        return np.broadcast_to(_numbers([value]), self.size)

    def text(self, column: Parameter, row: int) -> str:
        value = float(self[column.name][row])
        return percent_text(value) if column.percent else number_text(value, 12)

    def name(self, row: int) -> str:
        return (self._names[row] if self._names else "") or f"{self.noun.capitalize()} {row + 1}"

    @cached_property
    @limits_allowed
    def faults(self) -> list[Fault]:
        own = [self._cell_fault(p) for p in self.columns if p.name in self.table]
        sound = ~np.any([fault.rows for fault in own], axis=0)
        return [x for x in (*own, *(replace(x, rows=x.rows & sound) for x in self._rules())) if x.rows.any()]

    @property
    def bad_rows(self) -> Array:
        return np.flatnonzero(np.any([np.zeros(self.size, dtype=bool), *(x.rows for x in self.faults)], axis=0))

    def check(self) -> None:
        """Raises ModelError for the first bad row."""
        if self.faults:
            fault = min(self.faults, key=lambda each: each.rows.argmax())
            row, others = int(fault.rows.argmax()), self.bad_rows.size - 1
            if fault.rows.all() and not isinstance(self.table.get(fault.key), tuple | list):
                raise ModelError(fault.cause(row), fault.key)
            named = f" (in {quoted(self._names[row])})" if self._names and self._names[row] else ""
            more = f". {others:,} more {'row is' if others == 1 else 'rows are'} bad too" * bool(others)
            raise ModelError(f"{fault.cause(row)}{named}{more}", fault.key, ROW, row)
        if not (count := float(self.counts.sum())) <= MAX_COUNT:
            raise ModelError(f"gives a mean count of {count:.3g}; the limit is {MAX_COUNT:g}", self.columns[0].name)

    @property
    @abstractmethod
    def counts(self) -> Array:
        """Each row's expected number of claims."""

    @abstractmethod
    def beyond(self, amount: float) -> tuple[Array, Array]:
        """For one claim X of each row, P(X > amount) and E[(X - amount)+]."""

    @abstractmethod
    def _compound(self) -> ClaimSum: ...

    def _rules(self) -> Iterator[Fault]:
        """Between the columns."""
        return iter(())

    def _cell_fault(self, parameter: Parameter) -> Fault:
        values, allowed, cells = self[parameter.name], parameter.range, self.table[parameter.name]
        good = (values > allowed.low if allowed.ends[0] == "(" else values >= allowed.low) & (values <= LARGEST)
        good &= (values <= allowed.high) & ((values >= 1 / LARGEST) | (0 in allowed))
        good &= (values % 1 == 0) | (parameter.kind != "integer")

        def cause(row: int) -> str:
            cell = cells[row] if isinstance(cells, tuple | list) else cells
            try:
                parameter.check(cell)
            except ModelError as error:
                return "needs a value" if cell == "" else str(getattr(cell, "complaint", cause_of(error)))
            return "cannot be used"

        return Fault(parameter.name, ~good, cause)


def _numbers(cells: Sequence[Any]) -> Array:
    def piece(items: Sequence[Any]) -> Array:
        if set(map(type, items)) <= {float, int} and max(items) < 1e300 > -min(items):
            return np.array(items, dtype=float)
        return np.array(
            [x if type(x) is not bool and isinstance(x, int | float) and abs(x) < 1e300 else math.nan for x in items],
            dtype=float,
        )

    return np.concatenate([piece(cells[start : start + _PIECE]) for start in range(0, len(cells), _PIECE)])


def _checked_names(names: Any) -> Sequence[str]:
    if not isinstance(names, tuple | list):
        raise ModelError(f"must be a list with a name for each row, not {quoted(names)}")

    def check() -> Sequence[str]:
        if set(map(type, names)) <= {str, int}:
            own = tuple(map(str, names))
            NAMES.check(max(own, key=len, default=""))
            return own
        return tuple(map(NAMES.check, names))

    checked: Sequence[str] = remembered(names, "names", check)
    return checked


def poisson_sum(
    counts: Array, atoms: Sequence[tuple[Array, Array]], smooth: Array, laws: Callable[[Array, Array], Laws]
) -> Compound:
    """Of rows with so many claims. `atoms` are an amount and its chance for each row, and the rest is `smooth`.

    `laws` gives that rest, from the rows that have any and their shares of it.
    """
    if not (total := float(counts.sum())):
        return Compound(Poisson(0.0), Severity((), [0.0], [1.0]))
    shares, pieces = counts / total, []
    if (rows := np.flatnonzero(shares * smooth > _NOTHING)).size:
        weights = (shares * smooth)[rows]
        blend = Blend(laws(rows, weights / weights.sum()))
        pieces.append(Piece(blend, 0.0, blend.top, 0.0, weight=float(weights.sum())))
    amounts, masses = np.concatenate([(at, shares * chances) for at, chances in atoms], axis=1)
    return Compound(Poisson(total), Severity(pieces, amounts[masses > 0], masses[masses > 0]))
