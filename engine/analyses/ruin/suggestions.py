"""What the window proposes for a new ruin analysis."""

from __future__ import annotations

from typing import Any

from engine.model.compound import Compound
from engine.numerics.decimals import rounded


def first_ruin_question(compound: Compound) -> dict[str, Any]:
    claim = rounded(compound.severity.moments.mean)
    return {"loading": 0.2, "capitals": [0, rounded(10 * claim), rounded(100 * claim)], "targets": [0.005]}


def first_waiting_time(compound: Compound) -> dict[str, Any]:
    """More regular than Poisson arrivals, at about the same rate."""
    return {"family": "gamma", "shape": 2, "scale": rounded(0.5 / (compound.frequency.moments.mean or 1))}
