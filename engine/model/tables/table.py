"""The base class of the tables that stand in place of a risk's frequency and severity, such as events or lives.

Such a table is some columns of numbers, with up to a million rows. This file reads the columns from a study, finds the
bad rows and says what is wrong with each. `poisson_sum` makes the year's total from rows with Poisson counts.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, cast
from weakref import WeakMethod

import numpy as np

from engine.core.figure import number_text, percent_text
from engine.core.frozen import remembered
from engine.core.lazy import cached_property
from engine.core.parameters import LARGEST, Parameter, as_table, read
from engine.core.progress import computed_once
from engine.errors import ModelError, cause_of, quoted, within
from engine.model.compound import ClaimSum, Compound
from engine.model.event_years import EventYears
from engine.model.frequency.law import MAX_COUNT
from engine.model.frequency.standard import Poisson
from engine.model.severity import Severity
from engine.model.severity.blend import Blend
from engine.model.severity.piece import Piece
from engine.model.severity.tabulation import ComponentLaws
from engine.model.tables.reach import BeyondTable
from engine.numerics import Array, limits_allowed

# The most rows in a table. A spreadsheet can hold so many with their headings.
MAX_ROWS = 1_000_000
# In the keys that say where an error is, this one stands before the index of a row.
ROW = "row"
NAMES = Parameter("name", "Name", kind="text", absent="numbered")
SOURCE = Parameter("source", "Source", kind="text", absent="typed", default="")

# A row with less than this share of the claims is left out, since dividing by its share would overflow.
_NEGLIGIBLE_SHARE = 1e-200
# The cells that are converted in one call, so that no call holds up other threads.
_CELLS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Fault:
    """A breach of one rule in the column `key`. `rows` is a mask, and `cause` gives the message for a row's index."""

    key: str
    rows: Array
    cause: Callable[[int], str]


class ModelTable(ABC):
    """A risk's table of rows. Each of its `columns` is given as a list with an entry for each row, or as one number.

    Only its shape is checked when it is made, so that a table with bad rows can be shown and mended. `check` does the
    rest. After that, `compound()` returns the year's total of claims, which is made once, on the first call.
    """

    key: ClassVar[str]  # under which a risk holds the table in a study
    label: ClassVar[str]  # the table's name for users
    noun: ClassVar[str]  # what a row is called
    columns: ClassVar[tuple[Parameter, ...]]
    settings: ClassVar[tuple[Parameter, ...]] = ()  # the keys that have one value for the whole table
    has_claims = True  # whether it knows the year's single claims, and not only their total
    has_last_loss = False  # whether its losses stop where the table ends, though the real risk's need not
    # If no shared factor can act on its counts, or on its amounts: the end of a sentence that says why.
    why_no_factor_on_counts: str | None = None
    why_no_factor_on_amounts: str | None = None

    def __init__(self, table: Any) -> None:
        self.table: Mapping[str, Any] = as_table(table)
        keys = [parameter.name for parameter in (NAMES, *self.columns, *self.settings)]
        self.source: str = read(table, [SOURCE], also=keys)[SOURCE.name]
        for column in self.columns:
            if column.absent is None and column.name not in table:
                raise ModelError("is missing", column.name)
        self.size = _row_count({key: table[key] for key in table if key not in (p.name for p in self.settings)})
        with within(NAMES.name):
            self._names = _checked_names(table.get(NAMES.name, ()))
        # A strong reference would be a circle, which would keep each table of a sweep until garbage is collected.
        make = WeakMethod(self._compound)
        self._made_once = computed_once(limits_allowed(lambda: cast(Callable[[], ClaimSum | EventYears], make())()))

    def compound(self) -> ClaimSum | EventYears:
        return self._made_once()

    def __getitem__(self, key: str) -> Array:
        """Return a column with an entry for every row. A cell that is not a number is NaN."""
        value = self.table.get(key, next(p.default for p in self.columns if p.name == key))
        if isinstance(value, tuple | list):
            numbers: Array = remembered(value, "column", lambda: _numbers(value))
            return numbers
        return np.broadcast_to(_numbers([value]), self.size)

    def setting(self, parameter: Parameter) -> Any:
        """Return the value of one of the `settings`, or None if it is missing or bad, which `check` reports."""
        try:
            return read(self.table, [parameter], also=self.table)[parameter.name]
        except ModelError:
            return None

    def text(self, column: Parameter, row: int) -> str:
        """Return a cell as a message shows it."""
        value = float(self[column.name][row])
        return percent_text(value) if column.percent else number_text(value, 12)

    def name(self, row: int) -> str:
        """Return a row's texts name, or else one such as "Event 3"."""
        return (self._names[row] if self._names else "") or f"{self.noun.capitalize()} {row + 1}"

    @cached_property
    @limits_allowed
    def faults(self) -> list[Fault]:
        """The rules that some row breaks. Those between columns are applied only to rows whose cells are all valid."""
        between_columns = [replace(fault, rows=fault.rows & self.valid_cells) for fault in self._rules()]
        return [fault for fault in self._cell_faults + between_columns if fault.rows.any()]

    @cached_property
    def valid_cells(self) -> Array:
        """A mask of the rows in which every cell is valid by itself."""
        return np.logical_not(np.any([fault.rows for fault in self._cell_faults], axis=0))

    @cached_property
    @limits_allowed
    def _cell_faults(self) -> list[Fault]:
        return [self._cell_fault(column) for column in self.columns if column.name in self.table]

    @property
    def bad_rows(self) -> Array:
        """The indices of the rows that break any rule."""
        return np.flatnonzero(np.any([np.zeros(self.size, dtype=bool), *(x.rows for x in self.faults)], axis=0))

    def check(self) -> None:
        """Raise a ModelError for a bad setting, for the first bad row, or if the rows have too many claims."""
        read(self.table, self.settings, also=self.table)
        if self.faults:
            raise self._first_error()
        count = float(self.counts.sum())
        if not count <= MAX_COUNT:
            raise ModelError(
                f"the table implies {count:.3g} claims a year, but Tailsum can handle at most {MAX_COUNT:,.0f}",
                self.columns[0].name,
            )

    def _first_error(self) -> ModelError:
        """Return the error that names the first bad row, and says how many more there are."""
        fault = min(self.faults, key=lambda fault: fault.rows.argmax())
        row = int(fault.rows.argmax())
        message = fault.cause(row)
        if fault.rows.all() and not isinstance(self.table.get(fault.key), tuple | list):
            return ModelError(message, fault.key)  # one value stands for the whole column, so no row is named
        if self._names and self._names[row]:
            message += f" (the row is named {quoted(self._names[row])})"
        others = self.bad_rows.size - 1
        if others:
            message += f". {others:,} more {'row has' if others == 1 else 'rows have'} an error too"
        return ModelError(message, fault.key, ROW, row)

    @property
    @abstractmethod
    def counts(self) -> Array:
        """Each row's expected number of claims."""

    @abstractmethod
    def beyond(self, amount: float) -> tuple[Array, Array]:
        """Return P(X > amount) and E[(X - amount)+] for one claim X of each row."""

    @abstractmethod
    def _compound(self) -> ClaimSum | EventYears:
        """Return the year's total of the claims of all the rows, which must be valid."""

    def warnings_at(self, levels: Sequence[float]) -> list[BeyondTable]:
        """Return a warning for each way in which some of these levels lie beyond what the table can support."""
        return []

    @property
    def reach(self) -> str:
        """A sentence that says which figures are marked, for a table of losses by return period that has such marks."""
        return ""

    def _rules(self) -> Iterator[Fault]:
        """Yield the rules between columns, each with the rows that break it."""
        return iter(())

    def _cell_fault(self, parameter: Parameter) -> Fault:
        """Return the rows whose cell in a column is not allowed. It is `Parameter.check` for a whole array."""
        values = self[parameter.name]
        cells = self.table[parameter.name]
        allowed = parameter.range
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


def _row_count(table: Mapping[str, Any]) -> int:
    """Return the length that all of a table's lists must share, or 1 if it has only single numbers."""
    lengths = {key: len(value) for key, value in table.items() if isinstance(value, tuple | list)}
    first_key, size = next(iter(lengths.items()), ("", 1))
    for key, length in lengths.items():
        if length > MAX_ROWS:
            raise ModelError(f"has {length:,} rows, but a table can have at most {MAX_ROWS:,}", key)
        if length != size:
            entries = "1 entry" if length == 1 else f"{length:,} entries"
            raise ModelError(
                f"has {entries}, but the column {quoted(first_key)} has {size:,}; all columns must be equally long", key
            )
        if not length:
            raise ModelError("has no rows; the table needs at least one", key)
    return size


def _numbers(cells: Sequence[Any]) -> Array:
    """Return some cells as floats, with NaN for any that is not a number or is too large for one."""

    def converted(items: Sequence[Any]) -> Array:
        if set(map(type, items)) <= {float, int} and max(items) < 1e300 and min(items) > -1e300:
            return np.array(items, dtype=float)
        return np.array(
            [x if type(x) is not bool and isinstance(x, int | float) and abs(x) < 1e300 else math.nan for x in items],
            dtype=float,
        )

    starts = range(0, len(cells), _CELLS_AT_ONCE)
    return np.concatenate([converted(cells[start : start + _CELLS_AT_ONCE]) for start in starts])


def _checked_names(names: Any) -> Sequence[str]:
    """Return the rows' names as text, or raise a ModelError. A whole number is accepted as a name."""
    if not isinstance(names, tuple | list):
        raise ModelError(f"must be a list with a name for each row, not {quoted(names)}")

    def check() -> Sequence[str]:
        if set(map(type, names)) <= {str, int}:
            texts = tuple(map(str, names))
            NAMES.check(max(texts, key=len, default=""))
            return texts
        return tuple(map(NAMES.check, names))

    checked: Sequence[str] = remembered(names, "names", check)
    return checked


def poisson_sum(
    counts: Array,
    atoms: Sequence[tuple[Array, Array]],
    continuous_chances: Array,
    continuous_laws: Callable[[Array, Array], ComponentLaws],
) -> Compound:
    """Return the compound Poisson sum of rows that have these expected `counts` of claims.

    Each entry of `atoms` has a fixed amount for every row, and the chance that the row's claim is that amount.
    Otherwise the claim is continuous. `continuous_laws` is given the indices of the rows that have such claims, and
    their shares of them, and returns the laws of those claims.
    """
    total = float(counts.sum())
    if not total:
        return Compound(Poisson(0.0), Severity((), [0.0], [1.0]))
    shares = counts / total
    continuous_shares = shares * continuous_chances
    rows = np.flatnonzero(continuous_shares > _NEGLIGIBLE_SHARE)
    pieces = []
    if rows.size:
        weights = continuous_shares[rows]
        blend = Blend(continuous_laws(rows, weights / weights.sum()))
        pieces.append(Piece(blend, 0.0, blend.top, 0.0, weight=float(weights.sum())))
    amounts, masses = np.concatenate([(amounts, shares * chances) for amounts, chances in atoms], axis=1)
    return Compound(Poisson(total), Severity(pieces, amounts[masses > 0], masses[masses > 0]))
