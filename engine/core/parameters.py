"""Parameters declared as data. File validation, the forms and the conformance tests all read these declarations."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from engine.core.frozen import FrozenTable, remembered
from engine.core.levels import ReturnPeriod
from engine.errors import ModelError, cause_of, quoted, unknown, within

Part = TypeVar("Part")
Kind = Literal[
    "number",
    "integer",
    "numbers",
    "levels",
    "rates",
    "matrix",
    "percentiles",
    "chance",  # of exceeding, as a form shows the level of a percentile
    "choice",
    "flag",
    "text",
    "paragraphs",
    "names",
    "severity",
    "severities",
]

LARGEST = 1e100  # beyond this, squares and products of inputs overflow
MAX_TEXT = 500
MAX_PARAGRAPHS = 20_000  # characters: about five printed pages
ROUNDING = 1e-6  # of typed probabilities that should add up to 1


@dataclass(frozen=True)
class Range:
    """The numbers allowed. `ends` is interval notation: "(]" excludes the lower end and includes the upper."""

    low: float = -math.inf
    high: float = math.inf
    ends: str = "[]"

    def __contains__(self, value: float) -> bool:
        above = value > self.low if self.ends[0] == "(" else value >= self.low
        return above and (value < self.high if self.ends[1] == ")" else value <= self.high)

    def __str__(self) -> str:
        parts = []
        if math.isfinite(self.low):
            parts.append(f"{'above' if self.ends[0] == '(' else 'at least'} {self.low:,.12g}")
        if math.isfinite(self.high):
            parts.append(f"{'below' if self.ends[1] == ')' else 'at most'} {self.high:,.12g}")
        return " and ".join(parts) or "any number"


ANY = Range()
POSITIVE = Range(0, ends="(]")
NON_NEGATIVE = Range(0)
PROBABILITY = Range(0, 1)
OPEN_PROBABILITY = Range(0, 1, "()")


@dataclass(frozen=True)
class Parameter:
    """One input.

    `example` fills a new form. A parameter with an `absent` text is optional: the text says what leaving it
    out means, and `default` is then its value.
    """

    name: str
    label: str
    range: Range = ANY
    example: Any = None
    help: str = ""
    kind: Kind = "number"
    absent: str | None = None
    default: Any = None
    choices: tuple[str, ...] = ()
    most: int = 2_000_000  # entries in a list
    percent: bool = False  # how a form shows it
    moves: Literal["ratio", "log", "growth", "points"] = "ratio"  # what it means to make it a percentage larger

    def check(self, value: Any) -> Any:
        """The value in its proper type, or a ModelError that says what is allowed."""
        match self.kind:
            case "number" | "integer":
                return self._number(value)
            case "numbers" | "rates":
                return self._numbers(value)
            case "levels":
                return tuple(map(self._level, self._list(value, "a list of levels")))
            case "matrix":
                return tuple(self._row(index, row) for index, row in enumerate(self._list(value, "a list of rows")))
            case "percentiles":
                return self._percentiles(value)
            case "names":
                return self._names(value)
            case "severities":
                return self._list(value, "a list of severities")
            case "flag" if not isinstance(value, bool):
                raise ModelError(f"must be true or false, not {quoted(value)}")
            case "text" | "paragraphs" | "choice" if not isinstance(value, str):
                raise ModelError(f"must be text in quotes, not {quoted(value)}")
            case "text" if len(value) > MAX_TEXT:
                raise ModelError(f"is longer than {MAX_TEXT} characters")
            case "paragraphs" if len(value) > MAX_PARAGRAPHS:
                raise ModelError(f"is longer than {MAX_PARAGRAPHS:,} characters")
            case "choice" if value not in self.choices:
                raise ModelError(unknown("choice", value, self.choices))
        return value

    def _list(self, value: Any, what: str) -> Sequence[Any]:
        if not isinstance(value, tuple | list):
            raise ModelError(f"must be {what}, not {quoted(value)}")
        if len(value) > self.most:
            raise ModelError(f"has {len(value):,} entries; the limit is {self.most:,}")
        return value

    def _numbers(self, value: Any) -> tuple[float, ...]:
        items = self._list(value, "a list of numbers")
        if len(items) > 1000 and (ends := remembered(items, "ends", lambda: _ends(items))):
            for end in ends:
                self._number(end)
            return items if isinstance(items, tuple) else tuple(items)
        return tuple(self._number(item) for item in items)

    def _names(self, value: Any) -> tuple[str, ...]:
        names = tuple(map(replace(self, kind="text").check, self._list(value, 'a list of names, such as ["A", "B"]')))
        for index, name in enumerate(names):
            if not name.strip() or name in names[:index]:
                raise ModelError(f"has {quoted(name)} twice" if name.strip() else "has an empty name")
        return names

    def _percentiles(self, value: Any) -> tuple[tuple[float, float], ...]:
        """Two of them, each a level and an amount."""
        rows = self._list(value, what := "two pairs of a level and an amount, such as [[0.9, 2e6], [0.99, 2e7]]")
        if len(rows) != 2 or not all(isinstance(row, tuple | list) and len(row) == 2 for row in rows):
            raise ModelError(f"must be {what}")
        found = []
        for index, row in enumerate(rows):
            with within(index, 0):
                level = replace(self, range=OPEN_PROBABILITY)._level(row[0])
            with within(index, 1):
                found.append((level, replace(self, range=POSITIVE)._number(row[1])))
        (lower, smaller), (higher, larger) = sorted(found)
        if lower == higher:
            raise ModelError("the two chances must differ")
        if larger <= smaller:
            raise ModelError(f"the rarer loss must be the larger, but {quoted(larger)} is not above {quoted(smaller)}")
        return tuple(found)

    def _row(self, index: int, row: Any) -> tuple[float, ...]:
        """Of a matrix. A fault names its cell, and a row that an edit left alone is not checked again."""

        def checked() -> tuple[float, ...]:
            items, numbers = self._list(row, "a list of numbers"), []
            try:
                for item in items:
                    numbers.append(self._number(item))
            except ModelError as error:
                raise ModelError(cause_of(error), len(numbers)) from None
            return tuple(numbers)

        with within(index):
            found: tuple[float, ...] = remembered(row, self.name, checked)
        return found

    def _level(self, value: Any) -> float:
        if not isinstance(value, str):
            return self._number(value)
        if (level := ReturnPeriod.read(value)) is None:
            raise ModelError(f'must be a number, or a return period such as "1 in 200", not {quoted(value)}')
        if level not in self.range:
            raise ModelError(f"must be rarer than 1 in 1 and no rarer than 1 in 1e12, not {quoted(value)}")
        return level

    def _number(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or value != value:
            raise ModelError(f"must be a number, not {quoted(value)}")
        if value not in self.range:
            meant = self.range.high <= 1 < value <= 100 or (
                self.percent and 1 < value < 1000 and value / 100 in self.range
            )
            hint = f" (for {value:g}%, write {value / 100:.12g})" if meant else ""
            raise ModelError(f"must be {self.range}, not {quoted(value)}{hint}")
        if abs(value) > LARGEST or (0 < abs(value) < 1 / LARGEST and 0 not in self.range):
            raise ModelError(f"must be between {1 / LARGEST:g} and {LARGEST:g} in size, not {quoted(value)}")
        if self.kind != "integer":
            return float(value)
        if value != int(value):
            raise ModelError(f"must be a whole number, not {quoted(value)}")
        return int(value)


def _ends(items: Sequence[Any]) -> tuple[float, ...]:
    """The least and greatest of a list that holds only numbers, found in pieces that let other threads run."""
    pieces = [items[start : start + 20_000] for start in range(0, len(items), 20_000)]
    if not all(set(map(type, piece)) <= {float, int} and abs(sum(piece)) < 1e300 for piece in pieces):
        return ()
    return min(min(piece) for piece in pieces), max(max(piece) for piece in pieces)


def as_array(items: Sequence[float]) -> NDArray[Any]:
    array: NDArray[Any] = remembered(
        items,
        "array",
        lambda: np.concatenate(
            [np.array(items[k : k + 20_000], dtype=float) for k in range(0, len(items) + 1, 20_000)]
        ),
    )
    return array


def as_table(value: Any) -> Mapping[str, Any]:
    """The value if it is a table."""
    if not isinstance(value, Mapping):
        raise ModelError(f"must be a table of keys and values, not {quoted(value)}")
    return value


def read(table: Any, parameters: Iterable[Parameter], also: Iterable[str] = ()) -> dict[str, Any]:
    """Check a table against its declarations. `also` names the keys that the caller reads itself."""
    declared = {parameter.name: parameter for parameter in parameters}
    known = [*declared, *also]
    for key in as_table(table):
        if key not in known:
            raise ModelError(unknown("key", key, known))
    values = {}
    for name, parameter in declared.items():
        with within(name):
            if name in table:
                values[name] = parameter.check(table[name])
            elif parameter.absent is None:
                raise ModelError("is missing")
            else:
                values[name] = parameter.default
    return values


def normalised(weights: Sequence[float], name: str) -> list[float]:
    """Probabilities that add up to 1, allowing for the rounding of typed figures."""
    total = math.fsum(weights)
    if abs(total - 1) > ROUNDING:
        raise ModelError(f"must add up to 1, not {total:.10g}", name)
    return [weight / total for weight in weights]


def read_part(table: Mapping[str, Any], key: str, reader: Callable[[Any], Part]) -> Part:
    """What a reader makes of one key of a table, or of an empty table if it is absent. Its errors name the key."""
    with within(key):
        return reader(table.get(key, FrozenTable()))
