"""Gives a parameter a law or takes it away, and keeps all the laws in step with other edits to a study.

A parameter is known by its place in its risk's table, such as ("severity", "xi"). The risk may be half typed.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from engine.core.frozen import FrozenTable
from engine.core.parameters import ANY, Parameter
from engine.distributions.summary import listed
from engine.editing.risks import origins_in, risk_names
from engine.errors import Place
from engine.model.catalogue import MEAN, SD
from engine.model.severity import SEVERITIES
from engine.model.uncertain.expert import CHANCE_INSIDE, EXPERT, HIGH, LOW, MOST_LIKELY
from engine.model.uncertain.following import laws_following, without_entry
from engine.model.uncertain.naming import typed_laws, typed_value
from engine.model.uncertain.priors import ALTERNATIVES, BOUNDS, HARD_BOUNDS, NORMAL
from engine.model.uncertain.reading import FROM_CLAIMS, UNCERTAIN, key_of
from engine.views.wording import lowered

DISCRETE = "discrete"
# The families of law that the window offers, with what it calls them. A study file can have any family of claim sizes.
LAW_LABELS = {
    EXPERT: "An expert's range",
    BOUNDS: "Only bounds, no best guess",
    DISCRETE: "Weighted alternatives",
    "normal": "A normal distribution",
    "gamma": "A gamma distribution",
    "lognormal": "A lognormal distribution",
    "uniform": "A uniform distribution",
}
# A new law reaches this share of the typed value to each side. For a logarithm or a zero, it reaches this far.
_FIRST_SPREAD = 0.2
_FIRST_DIGITS = 3  # of the numbers of a new law, which are there to be typed over
_MOST_RISKS_NAMED = 3  # in the note on laws that an edit removed


def families_for(parameter: Parameter) -> list[str]:
    """Return the families of law to offer for a parameter. A whole number can only have alternatives."""
    return [DISCRETE] if parameter.kind == "integer" else list(LAW_LABELS)


def law_parameters(law: Mapping[str, Any]) -> tuple[Parameter, ...]:
    """Return the declarations of the numbers by which a law is typed. Those of any laws inside it are left out."""
    family = law["family"]
    if family == EXPERT:
        return MOST_LIKELY, LOW, HIGH, CHANCE_INSIDE, *HARD_BOUNDS
    if family == BOUNDS:
        return LOW, HIGH
    if family == "normal":
        return *NORMAL, *HARD_BOUNDS
    if family == DISCRETE:
        return ALTERNATIVES
    declared = SEVERITIES[family].entry_of(law).parameters
    if family == "uniform":
        return tuple(replace(end, range=ANY, help="") for end in declared)
    shift = (modifier for modifier in SEVERITIES.modifiers if modifier.name == "shift" and modifier.name in law)
    return tuple(each for each in (*declared, *shift, *HARD_BOUNDS) if each.kind not in ("severity", "severities"))


def field_name(law: Mapping[str, Any], key: str) -> str:
    """Return what a message calls one of a law's numbers, which is its label."""
    labels = {each.name: lowered(each.label) for each in law_parameters(law)}
    return labels.get(key, key)


def with_law(risk: FrozenTable, place: Place, law: Mapping[str, Any] | None) -> FrozenTable:
    """Return the risk with this law for a parameter, or with none."""
    return risk.edited(key_of(place), law) if law else without_entry(risk, key_of(place))


def without_laws(risk: FrozenTable) -> FrozenTable:
    """Return the risk without the law of any parameter."""
    for place in typed_laws(risk):
        risk = with_law(risk, place, None)
    return risk


def with_fit_uncertainty(risk: FrozenTable, included: bool) -> FrozenTable:
    """Return the risk with or without the uncertainty of its fit."""
    keys = UNCERTAIN, FROM_CLAIMS.name
    return risk.edited(keys, True) if included else without_entry(risk, keys)


def first_law(risk: FrozenTable, place: Place, parameter: Parameter, family: str) -> dict[str, Any]:
    """Return a law of this family around the parameter's typed value, for the user to type over.

    If the risk has claims, the numbers are left blank. Its typed values may be their fit, and a prior that was made
    from the fit would count the claims twice.
    """
    law = _law_around_typed_value(risk, place, parameter, family)
    if "claims" not in risk:
        return law
    return law | {key: "" for key in law if key not in ("family", CHANCE_INSIDE.name)}


def _law_around_typed_value(risk: FrozenTable, place: Place, parameter: Parameter, family: str) -> dict[str, Any]:
    value = typed_value(risk, place)
    allowed = parameter.range
    if value is None or value not in allowed:
        value = min(max(1.0, allowed.low), allowed.high)
    spread = _FIRST_SPREAD * (1.0 if parameter.moves == "log" or not value else abs(value))
    if parameter.kind == "integer":
        values = (value - math.ceil(spread), value, value + math.ceil(spread))
        return {"family": DISCRETE, "amounts": [each for each in values if each in allowed]}
    if value in (allowed.low, allowed.high):  # a law needs room on both sides
        value += spread if value == allowed.low else -spread
    # Three spreads fit before a bound, so that even a normal law hardly passes it.
    spread = min(spread, (value - allowed.low) / 3, (allowed.high - value) / 3)
    decimals = _FIRST_DIGITS - 2 - math.floor(math.log10(spread))
    low, middle, high = (round(value + k * spread, decimals) for k in (-1, 0, 1))
    if family == EXPERT:
        numbers: dict[str, Any] = {MOST_LIKELY.name: middle, LOW.name: low, HIGH.name: high, "chance": "2 in 3"}
    elif family == DISCRETE:
        numbers = {"amounts": [low, middle, high]}
    elif family in (BOUNDS, "uniform"):
        numbers = {"low": low, "high": high}
    else:
        numbers = {MEAN.name: middle, SD.name: round(spread, decimals)}
    return {"family": family, **numbers}


def with_laws_followed(earlier: FrozenTable, draft: FrozenTable) -> tuple[FrozenTable, str]:
    """Return an edited study without the laws whose parameters the edit took away, and a note that names those."""
    if draft["risk"] is earlier["risk"] or not any(UNCERTAIN in risk for risk in earlier["risk"]):
        return draft, ""
    names = risk_names(draft)
    notes = []
    for index, origin in enumerate(_origins(earlier, draft)):
        if origin is None or draft["risk"][index] is earlier["risk"][origin]:
            continue
        risk, removed = laws_following(earlier["risk"][origin], draft["risk"][index])
        if removed:
            draft = draft.edited(("risk", index), risk)
            notes.append(f"{listed(removed)} from {names[index]}")
    if not notes:
        return draft, ""
    return (
        draft,
        f"That edit also removed {listed(notes, _MOST_RISKS_NAMED)}, since it does not apply to the changed model.",
    )


def _origins(earlier: FrozenTable, draft: FrozenTable) -> Sequence[int | None]:
    """Return each risk's index in an earlier draft. While their number stays, one that seems new keeps its own."""
    before, after = earlier["risk"], draft["risk"]
    if len(before) != len(after):
        return origins_in(earlier, draft)
    if sum(old is not new for old, new in zip(before, after, strict=True)) <= 1:  # as at each keystroke
        return range(len(after))
    return [index if origin is None else origin for index, origin in enumerate(origins_in(earlier, draft))]
