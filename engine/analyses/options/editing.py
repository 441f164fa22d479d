"""Copying, renaming, reordering and removing a study's reinsurance options, and confining an edit to one of them.

An option is one of the alternative sets of layers that a study compares. The study lists the options' names. Each layer
lists those that have it, or has no list if they all do. The functions take a draft, which is the whole study's table as
it is being edited and may not be valid, and return a new one. A `Place` is a path of keys in a draft.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import count

from engine.analyses.reinsurance.contract import MAX_OPTIONS, OPTIONS
from engine.analyses.reinsurance.programme import layer_tables, option_names
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.errors import ModelError, Place, quoted

_OPTIONS_KEY = (OPTIONS.name,)

FIRST_OPTION = "Option 1"  # the name that a study's only programme gets when it is first copied


def copied(draft: FrozenTable, option: str) -> tuple[FrozenTable, str]:
    """Return the draft with a new option that has the same layers as this one, and the new option's name."""
    names = option_names(draft) or (FIRST_OPTION,)
    if len(names) >= MAX_OPTIONS:
        raise ModelError(f"a study can have at most {MAX_OPTIONS} options")
    candidates = (f"Option {k}" for k in count(len(names) + 1))
    new = next(name for name in candidates if name not in names)
    return _with_option_lists(draft, [*names, new], lambda listed: [*listed, new] if option in listed else listed), new


def renamed(draft: FrozenTable, option: str, name: str) -> FrozenTable:
    """Give an option a new name. Raises ModelError if that is taken or is not a valid name."""
    if name != option and name in option_names(draft):
        raise ModelError(f"there is already an option named {quoted(name)}")
    Parameter("", "", kind="names").check((name,))

    def changed(names: Sequence[str]) -> list[str]:
        return [name if each == option else each for each in names]

    return _with_option_lists(draft, changed(option_names(draft)), changed)


def put_first(draft: FrozenTable, option: str) -> FrozenTable:
    """Move an option to the front, which makes it the one that a report gives in full."""
    return draft.edited(_OPTIONS_KEY, sorted(option_names(draft), key=lambda name: name != option))


def removed(draft: FrozenTable, option: str) -> FrozenTable:
    """Remove an option, and the layers that only it had. If just one option is left, it loses its name."""
    left = [name for name in option_names(draft) if name != option]
    draft = _with_option_lists(draft, left, lambda listed: [name for name in listed if name != option])
    if len(left) > 1:
        return draft
    for place, _ in list(layer_tables(draft)):
        draft = draft.edited((*place, *_OPTIONS_KEY), None)
    return draft.edited(_OPTIONS_KEY, None)


def confined(before: FrozenTable, after: FrozenTable, option: str, keep_others: bool = True) -> FrozenTable:
    """Return the study `after` an edit, with the edit's changes to layers made in one option only.

    The edit must not have added or removed a layer. The other options get their own copy of a changed layer as it was
    `before`. If `keep_others` is false they lose that layer instead, so that every layer stays at its place.
    """
    names = option_names(before)
    if len(names) < 2:
        return after
    layer_lists: dict[Place, list[FrozenTable]] = {}
    for place, _ in layer_tables(before):
        old = before.at(place)
        new = after.at(place)
        tables = layer_lists.setdefault(place[:-1], [])
        sharing = old.get(OPTIONS.name, names)
        if new == old or option not in sharing:
            tables.append(old)
            continue
        others = [name for name in sharing if name != option]
        if others and keep_others:
            tables.append(old.edited(_OPTIONS_KEY, others))
        tables.append(new.edited(_OPTIONS_KEY, [option]))
    for place, tables in layer_lists.items():
        if tuple(tables) != after.at(place):
            after = after.edited(place, tables)
    return after if option_names(after) == names else after.edited(_OPTIONS_KEY, list(names))


def same_layer(before: FrozenTable, after: FrozenTable, option: str, place: Place) -> Place:
    """Return where a layer of an option stands after an edit that kept that option's layers in order."""

    def places(study: FrozenTable) -> list[Place]:
        return [
            layer_place for layer_place, table in layer_tables(study) if option in table.get(OPTIONS.name, [option])
        ]

    return dict(zip(places(before), places(after), strict=True)).get(place, place)


def _with_option_lists(
    draft: FrozenTable, names: Sequence[str], change: Callable[[Sequence[str]], Sequence[str]]
) -> FrozenTable:
    """Set the study's list of options to `names`, and `change` each layer's. A layer that is left in none goes."""
    layer_lists: dict[Place, list[FrozenTable]] = {}
    for place, _ in layer_tables(draft):
        table = draft.at(place)
        kept = layer_lists.setdefault(place[:-1], [])
        listed = table.get(OPTIONS.name)
        if not isinstance(listed, tuple):
            kept.append(table)
        elif changed := change(listed):
            kept.append(table.edited(_OPTIONS_KEY, list(changed)))
    for place, tables in layer_lists.items():
        draft = draft.edited(place, tables or None)
    return draft.edited(_OPTIONS_KEY, list(names))
