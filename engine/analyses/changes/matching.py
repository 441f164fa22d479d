"""Finds which risk, layer or option of an old study each one of a new study is.

Items are paired in rounds, each by one test, such as having the same name. The surest tests come first, and each round
sees only the items that are still unpaired. Whatever is left at the end has been added or removed.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from engine.analyses.contents import Contents
from engine.analyses.reinsurance.contract import OPTIONS, RISKS
from engine.analyses.reinsurance.programme import option_names
from engine.core.frozen import FrozenTable
from engine.model.annual import ANNUAL_KEYS
from engine.model.tables import TABLES

Item = TypeVar("Item")


class Match(NamedTuple):
    """The positions of one item in the old list and in the new. It has been added if `old` is None, and so on."""

    old: int | None
    new: int | None

    @property
    def is_in_both(self) -> bool:
        return self.old is not None and self.new is not None


def matched(old: Sequence[Item], new: Sequence[Item], *marks: Callable[[Item], Hashable]) -> list[Match]:
    """Return a match for each new item in order, and then one for each old item that has none.

    Each of the `marks` makes a round, in which items with equal marks are paired in order. A mark of None pairs with
    nothing.
    """
    origins: dict[int, int] = {}
    for mark in marks:
        taken = set(origins.values())
        waiting: dict[Hashable, deque[int]] = {}
        for index, item in enumerate(old):
            if index not in taken and (key := mark(item)) is not None:
                waiting.setdefault(key, deque()).append(index)
        for index, item in enumerate(new):
            if index not in origins and (candidates := waiting.get(mark(item))):
                origins[index] = candidates.popleft()
    removed = sorted(set(range(len(old))) - set(origins.values()))
    return [*(Match(origins.get(index), index) for index in range(len(new))), *(Match(k, None) for k in removed)]


def _name(table: Mapping[str, Any]) -> str | None:
    """Return the name that the user gave, whatever its case and spacing, or None if there is none."""
    return " ".join(table.get("name", "").casefold().split()) or None


def _values(table: Mapping[str, Any], *keys: str) -> tuple[Any, ...] | None:
    """Return the values of these keys, or None if the table has none of them."""
    return tuple(map(table.get, keys)) if any(key in table for key in keys) else None


def matched_risks(old: Contents, new: Contents) -> list[Match]:
    """Return the matches of two studies' risks: by name, by model or claims, and last by position.

    Position alone pairs risks only if a study names none of its risks or each has just one. Otherwise a line that was
    closed would pass for the one that was opened in its place.
    """
    before, after = ([risk.table for risk in study.risks] for study in (old, new))
    is_unnamed = not (any(map(_name, before)) and any(map(_name, after)))
    by_position = is_unnamed or len(before) == len(after) == 1
    return matched(
        before,
        after,
        lambda risk: risk,
        _name,
        lambda risk: _values(risk, "frequency", "severity", *TABLES, *ANNUAL_KEYS),
        lambda risk: risk.at(("claims", "amounts")),
        lambda risk: _values(risk, "severity", *TABLES),
        lambda risk: by_position or _name(risk) is None or None,
    )


def matched_layers(old: Sequence[FrozenTable], new: Sequence[FrozenTable]) -> list[Match]:
    """Return the matches of two lists of layers: by name, by cover, by one end of the cover, and last by position.

    Each test is tried first within the same options. Position pairs only layers of one kind, such as quota shares.
    """

    def kind(layer: FrozenTable) -> str:
        if layer.get("attachment") or "limit" in layer:
            return "per claim"
        return "stop-loss" if layer.get("annual_deductible") or "annual_limit" in layer else "quota share"

    def start(layer: FrozenTable) -> tuple[str, float]:
        return kind(layer), layer.get("annual_deductible" if kind(layer) == "stop-loss" else "attachment", 0)

    def length(layer: FrozenTable) -> float | None:
        size: float | None = layer.get("annual_limit" if kind(layer) == "stop-loss" else "limit")
        return size

    def cover(layer: FrozenTable) -> Hashable:
        return start(layer), length(layer), layer.get(RISKS.name)

    def top(layer: FrozenTable) -> Hashable:
        size = length(layer)
        return None if size is None else (kind(layer), start(layer)[1] + size)

    def in_same_options(mark: Callable[[FrozenTable], Hashable]) -> Callable[[FrozenTable], Hashable]:
        return lambda layer: None if mark(layer) is None else (mark(layer), layer.get(OPTIONS.name))

    marks = _name, cover, start, top, kind
    rounds = (each for mark in marks for each in (in_same_options(mark), mark))
    return matched(old, new, lambda layer: layer, *rounds)


def matched_by_name(old: Sequence[FrozenTable], new: Sequence[FrozenTable]) -> list[Match]:
    """Return the matches of two lists of named tables, such as factors: by name, and then by all else."""
    return matched(old, new, _name, lambda table: table.edited(("name",), None))


def old_options(old: Contents, new: Contents) -> dict[str, str]:
    """Return, for each option of the new study, the option of the old one with which it is compared.

    They are matched by name and then by position. An option that is new is set against the old study's first. A study
    that names no options has one, whose name is empty.
    """
    before, after = (option_names(study.table) or ("",) for study in (old, new))
    matches = matched(before, after, str.casefold, lambda _: True)
    return {after[match.new]: before[match.old or 0] for match in matches if match.new is not None}
