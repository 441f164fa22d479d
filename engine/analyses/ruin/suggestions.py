"""What the window proposes for a new ruin analysis."""

from __future__ import annotations

import math
from typing import Any

from engine.model.compound import ClaimSum
from engine.numerics.decimals import rounded


def first_ruin_question(compound: ClaimSum) -> dict[str, Any]:
    """An infinite mean takes no loading, so the premium is then set by the claims as far as 1 in 100."""
    severity, mean = compound.severity, compound.severity.moments.mean
    claim = mean if mean < math.inf else float(severity.limited(severity.isf(severity.positive_mass / 100)))
    rate = rounded(1.2 * claim * compound.collective.frequency.moments.mean)
    capitals = [0, rounded(10 * rounded(claim)), rounded(100 * rounded(claim))]
    premium = {"loading": 0.2} if mean < math.inf else {"premium_rate": rate}
    return {**premium, "capitals": capitals, "targets": [0.005], "horizons": [1, 5]}


def first_waiting_time(compound: ClaimSum) -> dict[str, Any]:
    """More regular than Poisson arrivals, at about the same rate."""
    return {"family": "gamma", "shape": 2, "scale": rounded(0.5 / (compound.collective.frequency.moments.mean or 1))}
