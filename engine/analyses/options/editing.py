"""Copying, renaming, reordering and removing a study's options. Each takes a draft, which may be wrong."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import count

from engine.analyses.reinsurance.contract import MAX_OPTIONS, OPTIONS
from engine.analyses.reinsurance.programme import layer_tables, option_names
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.errors import ModelError, Place, quoted

_KEY = (OPTIONS.name,)


def copied(draft: FrozenTable, option: str) -> tuple[FrozenTable, str]:
    """With a new option that has the same layers, and its name."""
    names = option_names(draft) or ("Option 1",)
    if len(names) >= MAX_OPTIONS:
        raise ModelError(f"a study can have at most {MAX_OPTIONS} options")
    new = next(name for k in count(len(names) + 1) if (name := f"Option {k}") not in names)
    return _relisted(draft, [*names, new], lambda own: [*own, new] if option in own else own), new


def renamed(draft: FrozenTable, option: str, name: str) -> FrozenTable:
    if name != option and name in option_names(draft):
        raise ModelError(f"there is already an option named {quoted(name)}")
    Parameter("", "", kind="names").check((name,))

    def changed(names: Sequence[str]) -> list[str]:
        return [name if each == option else each for each in names]

    return _relisted(draft, changed(option_names(draft)), changed)


def put_first(draft: FrozenTable, option: str) -> FrozenTable:
    return draft.edited(_KEY, sorted(option_names(draft), key=lambda name: name != option))


def removed(draft: FrozenTable, option: str) -> FrozenTable:
    """With the layers that only it had. One option that is left needs no name."""
    left = [name for name in option_names(draft) if name != option]
    draft = _relisted(draft, left, lambda own: [name for name in own if name != option])
    if len(left) > 1:
        return draft
    for place, _ in list(layer_tables(draft)):
        draft = draft.edited((*place, *_KEY), None)
    return draft.edited(_KEY, None)


def confined(before: FrozenTable, after: FrozenTable, option: str, keep_others: bool = True) -> FrozenTable:
    """Return an edited study, with the edit's changes to layers made in one option only.

    The edit must not have added or removed a layer. Other options get their own copy of a layer as it was, unless they
    need not `keep_others`. They then lose that layer, and every layer stays at its place.
    """
    names = option_names(before)
    if len(names) < 2:
        return after
    owners: dict[Place, list[FrozenTable]] = {}
    for place, _ in layer_tables(before):
        old, new = before.at(place), after.at(place)
        tables = owners.setdefault(place[:-1], [])
        sharing = old.get(OPTIONS.name, names)
        if new == old or option not in sharing:
            tables.append(old)
            continue
        others = [name for name in sharing if name != option]
        if others and keep_others:
            tables.append(old.edited(_KEY, others))
        tables.append(new.edited(_KEY, [option]))
    for place, tables in owners.items():
        if tuple(tables) != after.at(place):
            after = after.edited(place, tables)
    return after if option_names(after) == names else after.edited(_KEY, list(names))


def same_layer(before: FrozenTable, after: FrozenTable, option: str, place: Place) -> Place:
    """Return where a layer of an option stands after an edit that kept that option's layers in order."""

    def places(study: FrozenTable) -> list[Place]:
        return [each for each, table in layer_tables(study) if option in table.get(OPTIONS.name, [option])]

    return dict(zip(places(before), places(after), strict=True)).get(place, place)


def _relisted(
    draft: FrozenTable, names: Sequence[str], change: Callable[[Sequence[str]], Sequence[str]]
) -> FrozenTable:
    """With each layer's own list of options changed. A layer that is then in none is dropped."""
    owners: dict[Place, list[FrozenTable]] = {}
    for place, _ in layer_tables(draft):
        table, kept = draft.at(place), owners.setdefault(place[:-1], [])
        if not isinstance(own := table.get(OPTIONS.name), tuple):
            kept.append(table)
        elif changed := change(own):
            kept.append(table.edited(_KEY, list(changed)))
    for place, tables in owners.items():
        draft = draft.edited(place, tables or None)
    return draft.edited(_KEY, list(names))
