"""The layers against a risk's own claims: what each would have paid, and whether the model reaches down to it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.frequency_fit import relative
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.tower import Tower
from engine.core.figure import Figure, number_text
from engine.methods.summary import listed
from engine.model.compound import Compound
from engine.model.policy import payments
from engine.numerics import EPS, TIE


def burning_costs(layers: Sequence[Layer], claims: Claims, policy: Mapping[str, Any]) -> list[Figure]:
    """The mean yearly recovery on the prepared claims, small ones too. It needs dates.

    Each year is brought to the last one's exposure before the annual terms, and weighs by its own exposure.
    """
    paid, weights = payments(policy, claims.prepared.amounts), relative(claims.exposures, len(claims.period))
    per_claim = [layer for layer in layers if not layer.stop_loss]
    own = [layer.annual(claims.by_year(layer.per_claim(paid)) / weights) for layer in per_claim]
    left, in_turn = np.maximum(claims.by_year(paid) / weights - sum(own), 0.0), iter(own)
    yearly = (layer.annual(left) if layer.stop_loss else next(in_turn) for layer in layers)
    costs = [float(np.average(recoveries, weights=weights)) for recoveries in yearly]
    return [Figure(cost, EPS * paid.size * cost) for cost in costs]


def model_start(claims: Claims, compound: Compound, policy: Mapping[str, Any]) -> float:
    """The payment below which the model has no claims because of a threshold."""
    threshold = max(claims.sample.threshold, (claims.fitted or {}).get("threshold", 0.0))
    return min(float(payments(policy, np.array([threshold]))[0]), compound.severity.bottom)


def below_threshold(layers: Sequence[Layer], start: float) -> list[str]:
    """A warning, if any of these layers would pay claims that the model lacks."""
    if not (low := [layer.label for layer in layers if layer.attachment * TIE < start]):
        return []
    return [
        f"{listed(low)} {'attaches' if len(low) == 1 else 'attach'} below the threshold of {number_text(start)}. "
        "The model leaves out smaller claims, so the recoveries are understated."
    ]


def against_claims(tower: Tower, claims: Claims, compound: Compound, policy: Mapping[str, Any]) -> Tower:
    layers, start = [each.layer for each in tower.layers], model_start(claims, compound, policy)
    costs: Sequence[Figure | None] = burning_costs(layers, claims, policy) if claims.period else [None] * len(layers)
    described = (
        replace(each, burning=cost, summary=each.summary.warned(*below_threshold([each.layer], start)))
        for each, cost in zip(tower.layers, costs, strict=True)
    )
    return replace(tower, layers=tuple(described), net=tower.net.warned(*below_threshold(layers, start)))
