"""An immutable, hashable table of plain values, in which a study's inputs are held.

It has the shape of the study's TOML file: nested tables and lists of numbers, texts and dates. An edit returns a new
table that shares the untouched parts. That makes undo a list of tables, and lets any part of a table be the key of a
cache. A "place" is the path to a value: a tuple of keys and list positions, such as ("risk", 0, "name").
"""

from __future__ import annotations

import datetime
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any, TypeVar

import numpy as np

from engine.errors import ModelError, Place, quoted, within

Derived = TypeVar("Derived")

# The deepest nesting of tables and lists. The functions here are recursive, so there has to be a limit.
MAX_DEPTH = 24
TOO_DEEP = f"the study is too deep to read: its tables and lists are nested more than {MAX_DEPTH} deep"
# The largest integer allowed. Past it, any arithmetic with a float raises an error.
_LARGEST_INTEGER = int(sys.float_info.max)
# The number of keys of a place that a message has room for.
_KEYS_IN_MESSAGE = 8
# The items of a long list that are checked in one call, so that no call holds up other threads.
_CHUNK_SIZE = 20_000


class FrozenTable(Mapping[str, Any]):
    """An immutable mapping whose inner mappings are FrozenTables too, and whose lists are tuples.

    Keys whose value is None are dropped. A value that no study file could hold raises ModelError.
    """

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
        """Return the value at a place, or the default if there is none."""
        value: Any = self
        for key in place:
            try:
                value = value[key]
            except (KeyError, IndexError, TypeError):
                return default
        return value

    def edited(self, place: Place, value: Any) -> FrozenTable:
        """Return a copy in which the value at a place is replaced or added. A value of None removes it."""
        edited: FrozenTable = _replace(self, place, _freeze(value, len(place)))
        return edited

    def plain(self) -> dict[str, Any]:
        """Return the same content as ordinary dictionaries and lists."""
        return {key: _thaw(value) for key, value in self._items.items()}


class _FrozenList(tuple[Any, ...]):
    """A tuple whose items are known to be frozen, so that a million claims are not walked at each edit.

    It also keeps its hash, and whatever has been derived from it by `remembered`.
    """

    _hash: int | None = None

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = super().__hash__()
        return self._hash


_ALREADY_FROZEN = (float, str, FrozenTable, _FrozenList, datetime.date, datetime.time, type(None))


def remembered(items: Sequence[Any], key: Hashable, compute: Callable[[], Any]) -> Any:
    """Return `compute()`, which derives something from a list. A list from a FrozenTable caches it under the key."""
    attributes = vars(items) if isinstance(items, _FrozenList) else {}
    cache = attributes.setdefault("derived", {})
    if key not in cache:
        cache[key] = compute()
    return cache[key]


def remembered_for_basis(items: Sequence[Any], key: Hashable, basis: object, compute: Callable[[], Derived]) -> Derived:
    """Do as `remembered` does, for a result that also depends on some `basis`. Only that for the last basis is kept."""
    slot: list[tuple[object, Derived]] = remembered(items, key, list)  # it has one entry at most
    for cached_basis, cached in slot[:]:
        if cached_basis == basis:
            return cached
    result = compute()
    slot[:] = [(basis, result)]
    return result


def first_difference(one: Any, other: Any) -> Place:
    """Return the place of the first value that differs between two frozen values.

    A list of numbers counts as one value, unless it is a row of a matrix.
    """
    if isinstance(one, FrozenTable) or isinstance(other, FrozenTable):
        one, other = (value if isinstance(value, FrozenTable) else {} for value in (one, other))
        key = next((key for key in (*one, *other) if one.get(key) != other.get(key)), None)
        return () if key is None else (key, *first_difference(one.get(key), other.get(key)))
    one, other = (value if isinstance(value, tuple) else () for value in (one, other))
    if not any(items and isinstance(items[0], FrozenTable | tuple) for items in (one, other)):
        return ()
    index = _first_unequal(one, other)
    if index is None or len(one) != len(other):
        return (index or 0,)
    if isinstance(one[index], tuple):
        return index, _first_unequal(one[index], other[index]) or 0
    return index, *first_difference(one[index], other[index])


def _first_unequal(one: Sequence[Any], other: Sequence[Any]) -> int | None:
    """Return the first index at which two lists differ, or at which only one has an item."""
    return next((index for index, (a, b) in enumerate(zip_longest(one, other)) if a != b), None)


def _same(one: dict[str, Any], other: dict[str, Any]) -> bool:
    # Python holds True equal to 1, but only one of them is a valid number.
    return one == other and all(isinstance(value, bool) == isinstance(other[key], bool) for key, value in one.items())


def _freeze(value: Any, depth: int) -> Any:
    """Return the immutable form of a value.

    Only what a file can hold gets in, so that whatever reads a table can hash it, compute with it and save it.
    """
    if isinstance(value, _ALREADY_FROZEN):
        return value
    if isinstance(value, int):
        if abs(value) > _LARGEST_INTEGER:
            raise ModelError("is a number of more than 300 digits, which is too large")
        return value
    if depth > MAX_DEPTH:
        raise ModelError(TOO_DEEP)
    if isinstance(value, Mapping):
        return FrozenTable(value, depth)
    if isinstance(value, list | tuple):
        if all(_are_scalars(value[start : start + _CHUNK_SIZE]) for start in range(0, len(value), _CHUNK_SIZE)):
            return _FrozenList(value)
        return _FrozenList(_freeze_at(index, item, depth + 1) for index, item in enumerate(value))
    if isinstance(value, np.ndarray | np.generic):
        native = value.tolist()
        if type(native) is not type(value):
            return _freeze(native, depth)
    raise ModelError(f"must be a number, text, a list or a table, not Python's {type(value).__name__}")


def _freeze_at(key: str | int, value: Any, depth: int) -> Any:
    """Freeze the value under a key, and add that key to the place of any error."""
    try:
        return _freeze(value, depth)
    except ModelError:
        if depth > _KEYS_IN_MESSAGE:
            raise
        with within(key):  # entered only after an error, since it is slow
            raise


def _are_scalars(items: Sequence[Any]) -> bool:
    """Return whether all are valid numbers or texts, at the speed that a million claims need."""
    types = set(map(type, items))
    if int not in types or not types <= {float, int, str}:
        return types <= {float, str}
    numbers = [item for item in items if type(item) is int] if str in types else items
    return bool(min(numbers) >= -_LARGEST_INTEGER and max(numbers) <= _LARGEST_INTEGER)


def _thaw(value: Any) -> Any:
    if isinstance(value, FrozenTable):
        return value.plain()
    return [_thaw(item) for item in value] if isinstance(value, tuple) else value


def _replace(container: Any, place: Place, value: Any) -> Any:
    """Return a copy of a table or list with a frozen value at a place. Missing containers on the way are made."""
    if not place:
        return value
    key = place[0]
    rest = place[1:]
    if isinstance(key, int):
        items = list(container or ())
        item = _replace(items[key] if key < len(items) else None, rest, value)
        items[key : key + 1] = [] if item is None else [item]
        return _FrozenList(items)
    container = container or {}
    return FrozenTable({**container, key: _replace(container.get(key), rest, value)})
