"""The inputs of a study, declared as data, and the checking of values against those declarations.

Each input, such as a distribution's mean, is declared once as a `Parameter`. The checking of study files, the window's
forms and the conformance tests all read the same declarations. `read` checks a whole table of keys and values against
a list of them. Anything wrong raises a `ModelError` that names the key and says what is allowed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from engine.core.frozen import FrozenTable, remembered
from engine.core.levels import ReturnPeriod
from engine.errors import ModelError, cause_of, quoted, unknown, within

Part = TypeVar("Part")
# What a parameter's value is, which decides how it is checked and which field a form shows for it.
Kind = Literal[
    "number",
    "integer",
    "numbers",  # a list of numbers
    "levels",  # a list of probabilities, each of which may be a return period such as "1 in 200"
    "rates",  # a list of numbers, which a form lets the user type in the market's notation, such as 2@100%
    "matrix",  # a list of rows of numbers
    "percentiles",  # two pairs of a level and an amount
    "chance",  # of exceeding, as a form shows the level of a percentile
    "choice",  # one of the parameter's `choices`
    "flag",  # true or false
    "text",
    "paragraphs",  # a longer text
    "names",  # a list of different texts
    "severity",  # the table of a claim-size law, which its own reader checks
    "severities",  # a list of such tables
]

# The largest size of any number. Beyond it, squares and products of inputs overflow.
LARGEST = 1e100
# The most characters of a text of one line.
MAX_TEXT = 500
# The most characters of a longer text: about five printed pages.
MAX_PARAGRAPHS = 20_000
# How far from 1 typed probabilities may add up, because they were rounded.
ROUNDING = 1e-6
# A list with more numbers than this is checked by its least and greatest alone, which is much quicker.
_LONG_LIST = 1000
# The items of a long list that are handled in one call, so that no call holds up other threads.
_CHUNK_SIZE = 20_000
# A lower bound under this, such as a shape's, stands for zero.
_LEAST_NATURAL_BOUND = 0.01


@dataclass(frozen=True)
class Range:
    """The numbers allowed. `ends` is interval notation: "(]" excludes the lower end and includes the upper."""

    low: float = -math.inf
    high: float = math.inf
    ends: str = "[]"

    def __contains__(self, value: float) -> bool:
        is_above_low = value > self.low if self.ends[0] == "(" else value >= self.low
        return is_above_low and (value < self.high if self.ends[1] == ")" else value <= self.high)

    @property
    def natural(self) -> Range:
        """The range without the bounds that are only limits of what can be computed: those beyond 1, or next to 0."""
        low = -math.inf if self.low < -1 else self.low
        is_next_to_zero = 0 < low < _LEAST_NATURAL_BOUND
        ends = "(" + self.ends[1] if is_next_to_zero else self.ends
        return Range(0 if is_next_to_zero else low, self.high if self.high <= 1 else math.inf, ends)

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
    """The declaration of one input. `name` is its key in a study file, and `label` is what a form calls it.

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
    most: int = 2_000_000  # the most entries, if it is a list
    percent: bool = False  # whether a form shows it as a percentage
    # What a sensitivity test does to make it 10% larger: multiply it by 1.1, add log 1.1 to it, multiply 1 plus it by
    # 1.1, or add 0.1 to it.
    moves: Literal["ratio", "log", "growth", "points"] = "ratio"

    def check(self, value: Any) -> Any:
        """Return the value in its proper type, or raise a ModelError that says what is allowed."""
        match self.kind:
            case "number" | "integer":
                return self._number(value)
            case "numbers" | "rates":
                return self._numbers(value)
            case "levels":
                return tuple(map(self._level, self._list(value, "a list of confidence levels")))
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
            raise ModelError(f"has {len(value):,} entries, but at most {self.most:,} are allowed")
        return value

    def _numbers(self, value: Any) -> tuple[float, ...]:
        items = self._list(value, "a list of numbers")
        extremes = remembered(items, "extremes", lambda: _extremes(items)) if len(items) > _LONG_LIST else ()
        if extremes:
            for extreme in extremes:
                self._number(extreme)
            return items if isinstance(items, tuple) else tuple(items)
        return tuple(self._number(item) for item in items)

    def _names(self, value: Any) -> tuple[str, ...]:
        items = self._list(value, 'a list of names, such as ["A", "B"]')
        names = tuple(map(replace(self, kind="text").check, items))
        for index, name in enumerate(names):
            if not name.strip():
                raise ModelError("has an empty name")
            if name in names[:index]:
                raise ModelError(f"lists the name {quoted(name)} twice")
        return names

    def _percentiles(self, value: Any) -> tuple[tuple[float, float], ...]:
        """Check two pairs of a level and an amount, of which the higher level must have the larger amount."""
        what = "two pairs, each of a confidence level and an amount, such as [[0.9, 2e6], [0.99, 2e7]]"
        rows = self._list(value, what)
        if len(rows) != 2 or not all(isinstance(row, tuple | list) and len(row) == 2 for row in rows):
            raise ModelError(f"must be {what}")
        pairs = []
        for index, row in enumerate(rows):
            with within(index, 0), _naming("the confidence level"):
                level = replace(self, range=OPEN_PROBABILITY)._level(row[0])
            with within(index, 1), _naming("the amount"):
                pairs.append((level, replace(self, range=POSITIVE)._number(row[1])))
        (lower, smaller), (higher, larger) = sorted(pairs)
        if lower == higher:
            raise ModelError("the two percentiles must be at different confidence levels, such as 90% and 99%")
        if larger <= smaller:
            raise ModelError(
                f"the loss at the higher confidence level must be the larger one, but it is {quoted(larger)} and the "
                f"other loss is {quoted(smaller)}"
            )
        return tuple(pairs)

    def _row(self, index: int, row: Any) -> tuple[float, ...]:
        """Check one row of a matrix. An error names its cell. A row that an edit left alone is not checked again."""

        def checked() -> tuple[float, ...]:
            items = self._list(row, "a list of numbers")
            numbers = []
            try:
                for item in items:
                    numbers.append(self._number(item))
            except ModelError as error:
                raise ModelError(cause_of(error), len(numbers)) from None
            return tuple(numbers)

        with within(index):
            checked_row: tuple[float, ...] = remembered(row, self.name, checked)
        return checked_row

    def _level(self, value: Any) -> float:
        if not isinstance(value, str):
            return self._number(value)
        level = ReturnPeriod.read(value)
        if level is None:
            raise ModelError(f'must be a number, or a return period such as "1 in 200", not {quoted(value)}')
        if level not in self.range:
            raise ModelError(f"must be a return period of more than 1 year and at most 1e12 years, not {quoted(value)}")
        return level

    def _number(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or value != value:  # the last finds NaN
            raise ModelError(f"must be a number, not {quoted(value)}")
        if value not in self.range:
            raise ModelError(f"must be {self.range}, not {quoted(value)}{self._percent_hint(value)}")
        if abs(value) > LARGEST:
            raise ModelError(f"is too large to compute with: its size must be at most {LARGEST:g}, not {quoted(value)}")
        if 0 < abs(value) < 1 / LARGEST and 0 not in self.range:
            raise ModelError(
                f"is too small to compute with: its size must be at least {1 / LARGEST:g}, not {quoted(value)}"
            )
        if self.kind != "integer":
            return float(value)
        if value != int(value):
            raise ModelError(f"must be a whole number, not {quoted(value)}")
        return int(value)

    def _percent_hint(self, value: float) -> str:
        """Return advice for a number that is out of range and looks like a percentage, such as 99 for 0.99."""
        is_for_a_probability = self.range.high <= 1 < value <= 100
        fits_as_percentage = self.percent and 1 < value < 1000 and value / 100 in self.range
        return f" (for {value:g}%, write {value / 100:.12g})" if is_for_a_probability or fits_as_percentage else ""


@contextmanager
def _naming(subject: str) -> Iterator[None]:
    """Put the `subject` before the cause of a ModelError raised in the block, for a value that has no key."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{subject} {cause_of(error)}") from None


def _extremes(items: Sequence[Any]) -> tuple[float, ...]:
    """Return the least and the greatest item of a list, or nothing unless all its items are finite numbers."""
    chunks = [items[start : start + _CHUNK_SIZE] for start in range(0, len(items), _CHUNK_SIZE)]
    if not all(set(map(type, chunk)) <= {float, int} and abs(sum(chunk)) < 1e300 for chunk in chunks):
        return ()
    return min(min(chunk) for chunk in chunks), max(max(chunk) for chunk in chunks)


def as_array(items: Sequence[float]) -> NDArray[Any]:
    """Return a list of numbers as an array. A list from a frozen table is converted only once."""

    def convert() -> NDArray[Any]:
        starts = range(0, len(items) + 1, _CHUNK_SIZE)
        return np.concatenate([np.array(items[start : start + _CHUNK_SIZE], dtype=float) for start in starts])

    array: NDArray[Any] = remembered(items, "array", convert)
    return array


def as_table(value: Any) -> Mapping[str, Any]:
    """Return the value if it is a table of keys and values, and otherwise raise ModelError."""
    if not isinstance(value, Mapping):
        raise ModelError(f"must be a table of keys and values, not {quoted(value)}")
    return value


Readings = list[tuple[Mapping[str, Any], Sequence[Parameter]]]  # tables, each with the declarations that it was read by
_readings: ContextVar[Readings | None] = ContextVar("readings", default=None)


@contextmanager
def recording() -> Iterator[Readings]:
    """Collect every table that this thread reads within the block, so that its keys can be labelled afterwards."""
    readings: Readings = []
    token = _readings.set(readings)
    try:
        yield readings
    finally:
        _readings.reset(token)


def read(table: Any, parameters: Iterable[Parameter], also: Iterable[str] = ()) -> dict[str, Any]:
    """Check a table against its declarations, and return each parameter's value or default under its name.

    An undeclared key is an error, unless it is among `also`, the keys that the caller reads itself.
    """
    declared = {parameter.name: parameter for parameter in parameters}
    known = [*declared, *also]
    for key in as_table(table):
        if key not in known:
            raise ModelError(unknown("key", key, known))
    if (readings := _readings.get()) is not None:
        readings.append((table, list(declared.values())))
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
    """Return typed probabilities scaled to add up to exactly 1. If they are far from it, the error names this key."""
    total = math.fsum(weights)
    if abs(total - 1) > ROUNDING:
        raise ModelError(f"must add up to 1, not {total:.10g}", name)
    return [weight / total for weight in weights]


def read_part(table: Mapping[str, Any], key: str, reader: Callable[[Any], Part]) -> Part:
    """Return what a reader makes of a key's value, or of an empty table if it is absent. Errors name the key."""
    with within(key):
        return reader(table.get(key, FrozenTable()))
