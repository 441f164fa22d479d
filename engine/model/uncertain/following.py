"""Keeps a risk's [risk.uncertain] table in step with a change to its model, such as another family or another fit.

A law stays for as long as its parameter is there and means the same. Any other is removed, and is named, so that the
caller can tell the user.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from engine.core.frozen import FrozenTable
from engine.errors import Place
from engine.model.catalogue import MEAN, SD
from engine.model.uncertain.naming import drawable, is_from_claims, name_of, typed_laws
from engine.model.uncertain.reading import FROM_CLAIMS, UNCERTAIN, key_of

# The parameters that mean the same in every family. A gamma's shape, say, is not a Pareto's.
_UNIVERSAL = {MEAN.name, SD.name, "shift", "above", "below"}


class Followed(NamedTuple):
    """The changed `risk` with the laws that still apply, and a phrase for each thing that was `removed`."""

    risk: FrozenTable
    removed: list[str]


def laws_following(before: FrozenTable, after: FrozenTable) -> Followed:
    """Return a risk as it is `after` a change, without those of its earlier laws that no longer have a parameter."""
    removed = []
    if is_from_claims(before) and ("severity" not in after or (is_from_claims(after) and "claims" not in after)):
        after = without_entry(after, (UNCERTAIN, FROM_CLAIMS.name))
        removed.append("the fit's uncertainty")
    old_parameters = drawable(before)
    new_parameters = drawable(after)
    for place, law in typed_laws(before).items():
        if place in new_parameters and _means_the_same(place, before, after):
            continue
        was_carried = after.at(key_of(place)) == law
        if was_carried:
            after = without_entry(after, key_of(place))
        if was_carried or place[0] not in after:
            removed.append(f'the uncertainty of "{name_of(place, old_parameters[place])}"')
    return Followed(after, removed)


def without_entry(risk: FrozenTable, keys: Place) -> FrozenTable:
    """Return the risk without the value that these keys lead to, and without any table that this leaves empty."""
    if risk.at(keys) is None:
        return risk
    risk = risk.edited(keys, None)
    holder: Mapping[str, Any] = risk.at(keys[:-1])
    return risk if holder or len(keys) == 1 else without_entry(risk, keys[:-1])


def _means_the_same(place: Place, before: FrozenTable, after: FrozenTable) -> bool:
    family = (*place[:-1], "family")
    return place[-1] in _UNIVERSAL or before.at(family) == after.at(family)
