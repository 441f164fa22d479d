"""An immutable, hashable table of plain values: what a study is made of."""

from __future__ import annotations

import datetime
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any, TypeVar

import numpy as np

from engine.errors import ModelError, Place, quoted, within

Derived = TypeVar("Derived")

MAX_DEPTH = 24
TOO_DEEP = f"tables and lists are nested more than {MAX_DEPTH} deep"
_LARGEST_WHOLE = int(sys.float_info.max)  # past this, any arithmetic with a float raises an error
_NAMED_DEPTH = 8  # keys of a place that a message has room for
_PIECE = 20_000  # items of a long list that are checked in one call, so that none holds up other threads


class FrozenTable(Mapping[str, Any]):
    """A frozen mapping whose lists are tuples. An edit returns a new table that shares the untouched parts."""

    __slots__ = ("_hash", "_items")

    def __init__(self, items: Mapping[str, Any] | None = None, _depth: int = 0) -> None:
        self._items: dict[str, Any] = {}
        for key, value in (items or {}).items():
            if not isinstance(key, str):
                raise ModelError(f"a key must be text, not {quoted(key)}")
            if value is not None:
                self._items[key] = _freeze_at(key, value, _depth + 1)
        self._hash: int | None = None

    def __getitem__(self, key: str) -> Any:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash(frozenset(self._items.items()))
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, FrozenTable) and _same(self._items, other._items))

    def __repr__(self) -> str:
        return f"Table({self._items!r})"

    def at(self, place: Place, default: Any = None) -> Any:
        """The value under a sequence of keys and list positions."""
        value: Any = self
        for key in place:
            try:
                value = value[key]
            except (KeyError, IndexError, TypeError):
                return default
        return value

    def edited(self, place: Place, value: Any) -> FrozenTable:
        """A copy with one value replaced. None removes it."""
        edited: FrozenTable = _replace(self, place, _freeze(value, len(place)))
        return edited

    def plain(self) -> dict[str, Any]:
        """The same content as ordinary dictionaries and lists."""
        return {key: _thaw(value) for key, value in self._items.items()}


class _List(tuple[Any, ...]):
    """A tuple whose items are known to be frozen, so that a million claims are not walked at each edit."""

    _hash: int | None = None

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = super().__hash__()
        return self._hash


_AS_THEY_ARE = (float, str, FrozenTable, _List, datetime.date, datetime.time, type(None))


def remembered(items: Sequence[Any], key: Hashable, compute: Callable[[], Any]) -> Any:
    """Something derived from a list, worked out only once if the list is frozen."""
    memory = vars(items) if isinstance(items, _List) else {}
    if key not in memory.setdefault("derived", {}):
        memory["derived"][key] = compute()
    return memory["derived"][key]


def latest(items: Sequence[Any], key: Hashable, basis: object, compute: Callable[[], Derived]) -> Derived:
    """As `remembered`, for what also depends on something else. Only the result for the last `basis` is kept."""
    slot: list[tuple[object, Derived]] = remembered(items, key, list)
    for known, found in slot[:]:
        if known == basis:
            return found
    slot[:] = [(basis, found := compute())]
    return found


def _same(one: dict[str, Any], other: dict[str, Any]) -> bool:
    # Python holds True equal to 1, but only one of them is a valid number.
    return one == other and all(isinstance(value, bool) == isinstance(other[key], bool) for key, value in one.items())


def _freeze(value: Any, depth: int) -> Any:
    """Only what a file can hold gets in, so that whatever reads a table can hash it, compute with it and save it."""
    if isinstance(value, _AS_THEY_ARE):
        return value
    if isinstance(value, int):
        if abs(value) > _LARGEST_WHOLE:
            raise ModelError("is a number of more than 300 digits, which is too large")
        return value
    if depth > MAX_DEPTH:
        raise ModelError(TOO_DEEP)
    if isinstance(value, Mapping):
        return FrozenTable(value, depth)
    if isinstance(value, list | tuple):
        if all(_plain(value[start : start + _PIECE]) for start in range(0, len(value), _PIECE)):
            return _List(value)
        return _List(_freeze_at(index, item, depth + 1) for index, item in enumerate(value))
    if isinstance(value, np.ndarray | np.generic) and type(plain := value.tolist()) is not type(value):
        return _freeze(plain, depth)
    raise ModelError(f"must be a number, text, a list or a table, not Python's {type(value).__name__}")


def _freeze_at(key: str | int, value: Any, depth: int) -> Any:
    try:
        return _freeze(value, depth)
    except ModelError:
        with within(*[key] * (depth <= _NAMED_DEPTH)):  # entered only now, since it is slow
            raise


def _plain(items: Sequence[Any]) -> bool:
    """Whether they can all stay as they are, found at the speed that a million claims need."""
    kinds = set(map(type, items))
    if int not in kinds or not kinds <= {float, int, str}:
        return kinds <= {float, str}
    numbers = [item for item in items if type(item) is int] if str in kinds else items
    return bool(min(numbers) >= -_LARGEST_WHOLE and max(numbers) <= _LARGEST_WHOLE)


def _thaw(value: Any) -> Any:
    if isinstance(value, FrozenTable):
        return value.plain()
    return [_thaw(item) for item in value] if isinstance(value, tuple) else value


def _replace(holder: Any, place: Place, value: Any) -> Any:
    if not place:
        return value
    key, rest = place[0], place[1:]
    if isinstance(key, int):
        items = list(holder or ())
        item = _replace(items[key] if key < len(items) else None, rest, value)
        items[key : key + 1] = [] if item is None else [item]
        return _List(items)
    holder = holder or {}
    return FrozenTable({**holder, key: _replace(holder.get(key), rest, value)})


def first_difference(one: Any, other: Any) -> Place:
    """The place of the first value that differs. A list of numbers counts as one value, unless it is a matrix's row."""
    if isinstance(one, FrozenTable) or isinstance(other, FrozenTable):
        one, other = (each if isinstance(each, FrozenTable) else {} for each in (one, other))
        key = next((key for key in (*one, *other) if one.get(key) != other.get(key)), None)
        return () if key is None else (key, *first_difference(one.get(key), other.get(key)))
    lists = [each if isinstance(each, tuple) else () for each in (one, other)]
    if not any(each and isinstance(each[0], FrozenTable | tuple) for each in lists):
        return ()
    index, pair = next(((k, pair) for k, pair in enumerate(zip_longest(*lists)) if pair[0] != pair[1]), (0, ()))
    if len(lists[0]) != len(lists[1]) or not pair:
        return (index,)
    if isinstance(pair[0], tuple):
        return index, next((k for k, (a, b) in enumerate(zip_longest(*pair)) if a != b), 0)
    return index, *first_difference(*pair)
