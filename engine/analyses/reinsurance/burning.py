"""Compares a risk's layers with the claims data to which its model was fitted.

A layer's burning cost is what it would have paid in an average year of those claims. It stands beside the model's
expected loss as a check. A model that is fitted above a threshold has no smaller claims, so this module also warns of
layers that attach below that. `Programme.tower` calls `against_claims` for a risk that has data.
"""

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
from engine.model.event_years import EventYears
from engine.model.policy import payments
from engine.numerics import EPS, TIE_RATIO, Array


def burning_costs(layers: Sequence[Layer], claims: Claims, policy: Mapping[str, Any]) -> list[Figure]:
    """Return each layer's mean yearly recovery on the claims, which must have dates. Those below the threshold count.

    Each year's total is scaled to the exposure for which the count is fitted, before any annual terms apply. The mean
    then weighs each year by its own exposure.
    """
    paid = payments(policy, claims.prepared.amounts)
    exposures = claims.relative_exposures
    structure = Structure(layers)
    recoveries: dict[Layer, Array] = {}  # with an element for each year
    for step in structure.per_claim:
        reaching = step.reaching(paid)
        for layer in step.layers:
            recoveries[layer] = layer.annual(claims.by_year(layer.per_claim(reaching)) / exposures)
    per_claim_recoveries = sum(recoveries[layer] for layer in layers if layer in recoveries)
    left = np.maximum(claims.by_year(paid) / exposures - per_claim_recoveries, 0.0)
    recoveries |= {layer: terms(left) for layer, terms in structure.yearly_recoveries.items()}
    costs = [float(np.average(recoveries[layer], weights=exposures)) for layer in layers]
    return [Figure(cost, EPS * paid.size * cost) for cost in costs]


def model_start(claims: Claims, compound: ClaimSum | EventYears, policy: Mapping[str, Any]) -> float:
    """Return the payment below which the model has no claims because of a threshold."""
    threshold = max(claims.sample.threshold, (claims.fitted or {}).get("threshold", 0.0))
    return min(float(payments(policy, np.array([threshold]))[0]), compound.severity.bottom)


def below_threshold(layers: Sequence[Layer], structure: Structure, start: float) -> list[str]:
    """Return a warning if any of these layers would pay on claims below `start`, which the model lacks."""
    reaching = {layer: float(ramp(start)) for layer, ramp in structure.reaching.items()}
    too_low = [layer.label for layer in layers if layer.attachment * TIE_RATIO < reaching.get(layer, start)]
    if not too_low:
        return []
    verb = "attaches" if len(too_low) == 1 else "attach"
    return [
        f"{listed(too_low)} {verb} below the threshold of {number_text(start)}. "
        "The model leaves out smaller claims, so the recoveries are understated."
    ]


def against_claims(tower: Tower, claims: Claims, compound: ClaimSum | EventYears, policy: Mapping[str, Any]) -> Tower:
    """Return the tower with its layers' burning costs, if the claims have dates, and with any warnings about them.

    The claims say nothing of an annual total, so a layer that covers one has no burning cost. Nor does it miss the
    claims below a threshold, for which that total stands.
    """
    layers = [result.layer for result in tower.layers]
    has_annual_total = bool(tower.cession and tower.cession.losses.annual)
    compared = [layer for layer in layers if not (has_annual_total and layer.takes_whole_claims)]
    start = model_start(claims, compound, policy)
    costs: Sequence[Figure | None] = burning_costs(layers, claims, policy) if claims.period else [None] * len(layers)
    structure = Structure(layers)
    results = []
    for result, cost in zip(tower.layers, costs, strict=True):
        if result.layer in compared:
            summary = result.summary.warned(*below_threshold([result.layer], structure, start))
            results.append(replace(result, burning=cost, summary=summary))
        else:
            results.append(result)
    cautions = [] if claims.fitted else yearly_cautions(claims)  # a fit gives these warnings itself
    warnings = [*(f"For the burning costs: {text}" for text in cautions), *below_threshold(compared, structure, start)]
    return replace(tower, layers=tuple(results), net=tower.net.warned(*warnings))
