"""Puts the cells that are typed or pasted in the grid of risks into one of a risk's distributions.

A distribution is a table such as {"family": "gamma", "mean": 5, "sd": 2}, under a key of the risk that is called its
part. `changes` has new values by their keys in that table, where None or an empty text stands for an empty cell.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from engine.editing.risk_columns import ALPHA, CATALOGUES, CV, FAMILY, SINGLE, TITLES
from engine.editing.small_claims import USUAL_FAMILY
from engine.errors import ModelError, unknown
from engine.model.annual import ANNUAL_KEYS
from engine.model.catalogue import MEAN, SD, Catalogue, Family
from engine.views.rows import simplified

# The family of each part that can do without naming one. A severity's matters too much to be assumed.
USUAL_FAMILIES = {"frequency": "poisson", **dict.fromkeys(ANNUAL_KEYS, USUAL_FAMILY)}
# Words that are in common use for the parameters of some families, with the keys that those have in a study.
_OTHER_KEYS = {
    "single_pareto": {ALPHA.name: "shape", "threshold": "minimum"},
    "pareto": {ALPHA.name: "shape"},
    "gamma": {ALPHA.name: "shape"},
    "gpd": {"threshold": "shift"},
}
_EMPTY = (None, "")


def family_named(catalogue: Catalogue, text: str) -> Family:
    """Return the family with this name or label. Raise ModelError if there is none."""
    for family in catalogue:
        if simplified(text).replace(" ", "") in (simplified(x).replace(" ", "") for x in (family.name, family.label)):
            return family
    raise ModelError(unknown("family", text, (family.name for family in catalogue)))


def is_emptied(old: Mapping[str, Any], changes: Mapping[str, Any]) -> bool:
    """Return whether the changes name no family, and leave the `old` distribution with no value at all."""
    return all(value in _EMPTY for value in {**old, FAMILY: None, **changes}.values())


def changed_law(part: str, old: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `old` distribution with these changes, which may include its family.

    Another family keeps only modifiers, such as a shift. A missing parameter is left empty: none is ever made up.
    """
    catalogue = CATALOGUES[part]
    title = TITLES[part].lower()
    family = _family_meant(part, old, changes)
    modifiers = {p.name for p in catalogue.modifiers}
    kept = {key: value for key, value in old.items() if family.name == old[FAMILY] or key in modifiers}
    values = kept | _under_own_keys(family, changes) | {FAMILY: None}
    table: dict[str, Any] = {FAMILY: family.name}
    table |= {key: value for key, value in values.items() if value not in _EMPTY}
    if part != "frequency" and CV.name in table:
        if not isinstance(table.get(MEAN.name), int | float) or changes.get(SD.name) not in _EMPTY:
            raise ModelError(
                f"to give the {title} by its coefficient of variation, give its mean too, and leave its standard "
                "deviation empty"
            )
        table[SD.name] = float(f"{table[MEAN.name] * table.pop(CV.name):.12g}")

    # The entry is the one with the most of its parameters given. In a tie, the present one stays.
    entries = (family.entry_of(kept), *family.entries)
    entry = max(entries, key=lambda candidate: sum(p.name in table for p in candidate.parameters))
    if extra := sorted(table.keys() - {FAMILY, *modifiers, *(p.name for p in entry.parameters)}):
        ways = ", or ".join(" and ".join(p.name for p in way.parameters) for way in family.entries)
        raise ModelError(f"a {family.label} {title} is given by {ways}, so leave {extra[0]} empty")
    for parameter in entry.parameters:
        if parameter.name not in table and parameter.absent is None:
            if parameter.kind not in SINGLE:
                raise ModelError(
                    f"a {family.label} {title} has more parameters than this table can hold; choose it in the model "
                    "panel instead"
                )
            table[parameter.name] = ""
    return table


def _family_meant(part: str, old: Mapping[str, Any], changes: Mapping[str, Any]) -> Family:
    """Return the family after the changes. A plain "Pareto" that starts at some amount is the one-parameter kind."""
    name = changes.get(FAMILY) or old.get(FAMILY) or USUAL_FAMILIES.get(part)
    if not name:
        raise ModelError(f'the {part} needs a family, such as Lognormal or Pareto, in a column headed "{TITLES[part]}"')
    if simplified(changes.get(FAMILY) or "") == "pareto" and (changes.get("minimum") or changes.get("threshold")):
        name = "single_pareto"
    return family_named(CATALOGUES[part], name)


def _under_own_keys(family: Family, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the changes with any other word for a parameter replaced by the family's own."""
    result = dict(changes)
    for word, key in _OTHER_KEYS.get(family.name, {}).items():
        if result.get(word) not in _EMPTY:
            if result.get(key) not in _EMPTY:
                raise ModelError(
                    f"{word} and {key} are two names for the same parameter of the {family.label} distribution; give "
                    "only one"
                )
            result[key] = result.pop(word)
    return result
