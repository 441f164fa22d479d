"""Traces each entry of a list, such as a risk or a layer, back through the edits that were made to a study.

A value's *versions* are what it was after each edit, from the first to the last. One edit changes little, so an entry
can be recognised from each version to the next, even if in the end it has another name, position and model.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

from engine.core.frozen import FrozenTable

_MOST_PAIRS_COMPARED = 10_000  # of changed tables. More are changed only by a paste, which keeps their names or order.


class Lineage(NamedTuple):
    """An entry's `origin`, which is its index in the first version of its list or None if it is new, and `versions`."""

    origin: int | None
    versions: list[Any]


def versions_of_key(tables: Sequence[Any], key: str) -> list[Any]:
    """Return the versions of the value under one key of a table. It is None wherever the key was missing."""
    return [table.get(key) if isinstance(table, FrozenTable) else None for table in tables]


def lineages(lists: Sequence[Any]) -> list[Lineage]:
    """Return the lineage of each entry in the last of these versions of a list."""
    first, *later = (version if isinstance(version, tuple) else () for version in lists)
    traced = [Lineage(index, [entry]) for index, entry in enumerate(first)]
    before = first
    for after in later:
        if after is before:
            continue
        traced = [Lineage(None, []) if origin is None else traced[origin] for origin in _origins(before, after)]
        for (_, versions), entry in zip(traced, after, strict=True):
            if not versions or versions[-1] is not entry:
                versions.append(entry)
        before = after
    return traced


def _origins(before: Sequence[Any], after: Sequence[Any]) -> list[int | None]:
    """Return the index that each entry had before one edit, or None if it is new."""
    are_tables = all(isinstance(entry, FrozenTable) for entry in (*before, *after))
    if not are_tables and len(before) == len(after) and Counter(before) != Counter(after):
        return list(range(len(after)))  # numbers were edited where they stand
    origins: dict[int, int] = {}

    def unmatched() -> tuple[list[int], list[int]]:
        taken = set(origins.values())
        return [k for k in range(len(before)) if k not in taken], [k for k in range(len(after)) if k not in origins]

    def match_by(identity: Callable[[Any], Hashable]) -> None:
        old, new = unmatched()
        waiting: dict[Hashable, deque[int]] = {}
        for k in old:
            waiting.setdefault(identity(before[k]), deque()).append(k)
        waiting.pop(None, None)
        for k in new:
            if candidates := waiting.get(identity(after[k])):
                origins[k] = candidates.popleft()

    if len(before) == len(after):
        origins |= {k: k for k, entry in enumerate(after) if entry == before[k]}
    match_by(lambda entry: entry)
    if are_tables:
        match_by(lambda table: table.get("name"))
        match_by(lambda table: table.edited(("name",), None))
        old, new = unmatched()
        if len(old) * len(new) <= _MOST_PAIRS_COMPARED:
            pairs = [(_likeness(before[i], after[j]), i, j) for i in old for j in new]
            for likeness, i, j in sorted(pairs, key=lambda pair: (-pair[0], abs(pair[1] - pair[2]))):
                if likeness >= 0.5 and j not in origins and i not in origins.values():
                    origins[j] = i
    if len(before) == len(after):
        old, new = unmatched()
        origins |= {k: k for k in set(old) & set(new)}
    return [origins.get(k) for k in range(len(after))]


def _likeness(one: FrozenTable, other: FrozenTable) -> float:
    """Return the share of the smaller table's keys that have the same value in both."""
    return sum(other.get(key) == value for key, value in one.items()) / max(min(len(one), len(other)), 1)
