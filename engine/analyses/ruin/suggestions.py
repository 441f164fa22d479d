"""The starting values that the window fills in when the user adds a ruin analysis to a risk.

Each function takes the risk's claims and returns a table as a study file would hold it, in round numbers that suit the
size and the frequency of those claims.
"""

from __future__ import annotations

import math
from typing import Any

from engine.model.compound import ClaimSum
from engine.numerics.decimals import rounded

# The share by which the suggested premium exceeds the expected claims.
_LOADING = 0.2


def first_ruin_question(compound: ClaimSum) -> dict[str, Any]:
    """Return a [risk.ruin] table with capitals of 0, 10 and 100 mean claims, a target of 1 in 200 and two horizons.

    An infinite mean takes no loading. The claims are then taken as limited at the amount that 1 in 100 of them
    exceeds, and the table has a premium rate.
    """
    severity = compound.severity
    mean_claim = severity.moments.mean
    premium = {"loading": _LOADING}
    if not mean_claim < math.inf:
        mean_claim = float(severity.limited(severity.isf(severity.positive_mass / 100)))
        premium = {"premium_rate": rounded((1 + _LOADING) * mean_claim * compound.collective.frequency.moments.mean)}
    capitals = [0, rounded(10 * rounded(mean_claim)), rounded(100 * rounded(mean_claim))]
    return {**premium, "capitals": capitals, "targets": [0.005], "horizons": [1, 5]}


def first_waiting_time(compound: ClaimSum) -> dict[str, Any]:
    """Return a law of the time between claims that is more regular than Poisson arrivals, at about the same rate."""
    claim_rate = compound.collective.frequency.moments.mean or 1
    return {"family": "gamma", "shape": 2, "scale": rounded(0.5 / claim_rate)}
