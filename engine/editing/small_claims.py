"""Gives a risk small claims, changes the way that they are typed, and adds or removes the claims beside them.

A risk's small claims are one total for the year (see `engine.model.annual`): in money under the key `annual`, or as a
share of the premium under `loss_ratio`. Each function takes a risk's table, which may be half typed.
"""

from __future__ import annotations

import math
from typing import Any

from engine.core.figure import percent_text
from engine.core.frozen import FrozenTable
from engine.editing.families import law_of
from engine.editing.risks import NEW_RISK
from engine.errors import ModelError
from engine.model.annual import ANNUAL, ANNUAL_KEYS, LOSS_RATIO, annual_key
from engine.model.catalogue import MEAN, SD
from engine.model.policy import COMPOUND_KEYS, has_only_annual_total
from engine.model.premium import PREMIUM
from engine.model.severity import SEVERITIES

USUAL_FAMILY = "lognormal"  # of small claims for which the user has named none
# What the fields start with.
_EXAMPLES = {
    LOSS_RATIO: {"family": USUAL_FAMILY, "mean": 0.6, "sd": 0.05},
    ANNUAL: {"family": USUAL_FAMILY, "mean": 1_000_000, "sd": 100_000},
}
# A loss ratio's mean or sd of 200% or more is far more likely to be a percentage without its sign.
_SUSPECT_RATIO = 2


def with_small_claims(risk: FrozenTable, key: str | None) -> FrozenTable:
    """Return the risk with its small claims under this key, or with none.

    A change between money and a loss ratio keeps the total's mean and sd if it can. A loss ratio needs a premium, so a
    missing one is left empty for the user to type. A risk that would be left with no losses gets claims.
    """
    if key == annual_key(risk):
        return risk
    changes: dict[str, Any] = dict.fromkeys(ANNUAL_KEYS)  # None removes a key
    if key:
        changes[key] = _converted(risk, key) or _EXAMPLES[key]
    elif has_only_annual_total(risk):
        changes |= NEW_RISK
    if not risk.get(PREMIUM.name):
        changes[PREMIUM.name] = "" if key == LOSS_RATIO else None
    return FrozenTable({**risk, **changes})


def _converted(risk: FrozenTable, key: str) -> dict[str, Any] | None:
    """Return a law with the mean and sd of the risk's small claims in the terms of another key, if they are known."""
    old_key = annual_key(risk)
    if old_key is None:
        return None
    try:
        premium = PREMIUM.check(risk.get(PREMIUM.name))
        moments = law_of(SEVERITIES, risk[old_key]).moments
    except ModelError:
        return None
    if not 0 < moments.sd < math.inf:
        return None
    scale = premium if key == ANNUAL else 1 / premium
    family = SEVERITIES[risk[old_key]["family"]]
    takes_moments = any(SD in entry.parameters for entry in family.entries)
    return {
        "family": family.name if takes_moments else USUAL_FAMILY,
        "mean": float(f"{moments.mean * scale:.12g}"),
        "sd": float(f"{moments.sd * scale:.12g}"),
    }


def with_large_claims(risk: FrozenTable, wanted: bool) -> FrozenTable:
    """Return a risk with the claims of a new risk beside its small claims, or with no claims and no terms on them."""
    if wanted:
        return FrozenTable({**risk, **NEW_RISK})
    risk = FrozenTable({**risk, **dict.fromkeys(COMPOUND_KEYS)})
    return risk.edited(("claims", "fitted"), None) if "claims" in risk else risk


def doubt_about_ratio(risk: FrozenTable) -> str:
    """Return a warning if the risk's loss ratio seems to lack its per cent sign, and otherwise nothing."""
    for key in (MEAN.name, SD.name):
        value = risk.at((LOSS_RATIO, key))
        if isinstance(value, int | float) and value >= _SUSPECT_RATIO:
            return (
                f"The loss ratio's {key} is {percent_text(value)}. If you meant {value:g}%, enter it with the % sign."
            )
    return ""
