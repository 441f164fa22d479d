"""The layers against a risk's own claims: what each would have paid, and whether the model reaches down to it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.analyses.fitting.cautions import yearly_cautions
from engine.analyses.fitting.claims import Claims
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.structure import Structure
from engine.analyses.reinsurance.tower import Tower
from engine.core.figure import Figure, number_text
from engine.distributions.summary import listed
from engine.model.compound import ClaimSum
from engine.model.policy import payments
from engine.numerics import EPS, TIE, Array


def burning_costs(layers: Sequence[Layer], claims: Claims, policy: Mapping[str, Any]) -> list[Figure]:
    """The mean yearly recovery on the prepared claims, small ones too. It needs dates.

    Each year is brought to the exposure for which the count is fitted before the annual terms, and weighs by its own.
    """
    paid, weights = payments(policy, claims.prepared.amounts), claims.relative_exposures
    structure, yearly = Structure(layers), dict[Layer, Array]()
    for step in structure.per_claim:
        reaching = step.reaching(paid)
        yearly |= {x: x.annual(claims.by_year(x.per_claim(reaching)) / weights) for x in step.layers}
    left = np.maximum(claims.by_year(paid) / weights - sum(yearly[x] for x in layers if x in yearly), 0.0)
    yearly |= {layer: ramp(left) for layer, ramp in structure.of_total.items()}
    costs = [float(np.average(yearly[layer], weights=weights)) for layer in layers]
    return [Figure(cost, EPS * paid.size * cost) for cost in costs]


def model_start(claims: Claims, compound: ClaimSum, policy: Mapping[str, Any]) -> float:
    """The payment below which the model has no claims because of a threshold."""
    threshold = max(claims.sample.threshold, (claims.fitted or {}).get("threshold", 0.0))
    return min(float(payments(policy, np.array([threshold]))[0]), compound.severity.bottom)


def below_threshold(layers: Sequence[Layer], structure: Structure, start: float) -> list[str]:
    """A warning, if any of these layers of a structure would pay claims that the model lacks."""
    reaching = {layer: float(ramp(start)) for layer, ramp in structure.reaching.items()}
    if not (low := [layer.label for layer in layers if layer.attachment * TIE < reaching.get(layer, start)]):
        return []
    return [
        f"{listed(low)} {'attaches' if len(low) == 1 else 'attach'} below the threshold of {number_text(start)}. "
        "The model leaves out smaller claims, so the recoveries are understated."
    ]


def against_claims(tower: Tower, claims: Claims, compound: ClaimSum, policy: Mapping[str, Any]) -> Tower:
    layers, start = [each.layer for each in tower.layers], model_start(claims, compound, policy)
    costs: Sequence[Figure | None] = burning_costs(layers, claims, policy) if claims.period else [None] * len(layers)
    structure = Structure(layers)
    described = (
        replace(each, burning=cost, summary=each.summary.warned(*below_threshold([each.layer], structure, start)))
        for each, cost in zip(tower.layers, costs, strict=True)
    )
    doubts = [] if claims.fitted else yearly_cautions(claims)  # a fit gives these warnings itself
    warnings = [*(f"For the burning costs: {text}" for text in doubts), *below_threshold(layers, structure, start)]
    return replace(tower, layers=tuple(described), net=tower.net.warned(*warnings))
