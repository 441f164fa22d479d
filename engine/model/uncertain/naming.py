"""What a risk's parameters are called on screen, what is typed for them, and which have laws.

A parameter is known by its place in the risk's table, such as ("severity", "tail", "xi"). The risk may be half typed.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.errors import ModelError, Place
from engine.model.catalogue import Catalogue
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.model.uncertain.reading import FROM_CLAIMS, UNCERTAIN, key_of, parameters_of


def is_from_claims(risk: FrozenTable) -> bool:
    """Return whether a risk asks to include the uncertainty of its fit."""
    return risk.at((UNCERTAIN, FROM_CLAIMS.name)) is True


def drawable(risk: FrozenTable) -> dict[Place, Parameter]:
    """Return the parameters that can be given a law, as the risk now stands."""
    return parameters_of(risk, is_from_claims(risk))


def typed_laws(risk: FrozenTable) -> dict[Place, Mapping[str, Any]]:
    """Return the table of each law that the risk gives a parameter, by the parameter's place."""
    laws = {place: risk.at(key_of(place)) for place in drawable(risk)} if UNCERTAIN in risk else {}
    return {place: law for place, law in laws.items() if isinstance(law, Mapping)}


def estimated_places(risk: FrozenTable) -> set[Place]:
    """Return the parameters that are drawn because the risk includes its fit's uncertainty, without computing the fit.

    They are its families' own parameters, but for those of a count whose claims have no dates, and for thresholds.
    """
    if not (is_from_claims(risk) and "claims" in risk):
        return set()
    claims = risk["claims"]
    fixed = {"threshold", *(modifier.name for modifier in (*FREQUENCIES.modifiers, *SEVERITIES.modifiers))}
    if claims.get("threshold") or risk.at(("severity", "family")) == "splice":
        fixed.add("minimum")
    return {
        place for place in drawable(risk) if place[-1] not in fixed and (place[0] == "severity" or "years" in claims)
    }


def unused_places(risk: FrozenTable) -> set[Place]:
    """Return the places of the typed values that the risk's figures do not use, since parameters are drawn instead."""
    unused = set()
    for place in estimated_places(risk) | typed_laws(risk).keys():
        table = risk.at(place[:-1])
        if place[-1] in table:
            unused.add(place)
        else:  # the family is typed in another way, such as by its mean and standard deviation
            entry = _catalogue_of(place)[table["family"]].entry_of(table)
            unused |= {(*place[:-1], parameter.name) for parameter in entry.parameters}
    return unused


def typed_value(risk: FrozenTable, place: Place) -> float | None:
    """Return a parameter's value in the model as it is typed, even if by other parameters, or None if it has none."""
    value = risk.at(place)
    if value is None:
        try:
            _, own, _ = _catalogue_of(place).read(risk.at(place[:-1]))
        except ModelError:
            return None
        value = own.get(str(place[-1]))
    return value if isinstance(value, int | float) else None


def name_of(place: Place, parameter: Parameter) -> str:
    """Return a parameter's name among all a risk's, such as "Severity tail: shape ξ"."""
    owner = " ".join(str(key + 1) if isinstance(key, int) else key.removesuffix("s") for key in place[:-1])
    label = parameter.label
    is_symbol = not label[1:2].islower()
    return f"{owner.capitalize()}: {label if is_symbol else label[0].lower() + label[1:]}"


def _catalogue_of(place: Place) -> Catalogue:
    return FREQUENCIES if place[0] == "frequency" else SEVERITIES
