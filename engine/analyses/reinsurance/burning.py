"""The layers against a risk's own claims: what each would have paid, and whether the model reaches down to it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.frequency_fit import relative
from engine.analyses.reinsurance.contract import Layer, shared
from engine.core.figure import Figure, number_text
from engine.methods.summary import listed
from engine.model.compound import Compound
from engine.model.policy import payments
from engine.numerics import EPS, TIE


def burning_costs(layers: Sequence[Layer], claims: Claims, policy: Mapping[str, Any]) -> list[Figure]:
    """The mean yearly recovery on the prepared claims, small ones too, at the last year's exposure. Needs dates."""
    paid, per_claim = payments(policy, claims.prepared.amounts), [layer for layer in layers if not layer.stop_loss]
    own = {layer: layer.annual(claims.by_year(layer.per_claim(paid))) for layer in per_claim}
    left = np.maximum(claims.by_year(paid) - sum(own[layer] for layer in per_claim), 0.0)
    years = relative(claims.exposures, len(claims.period)).sum()
    costs = [float((shared([layer])(left) if layer.stop_loss else own[layer]).sum() / years) for layer in layers]
    return [Figure(cost, EPS * paid.size * cost) for cost in costs]


def below_threshold(
    layers: Sequence[Layer], claims: Claims, compound: Compound, policy: Mapping[str, Any]
) -> list[str]:
    """A model that starts at the threshold lacks the smaller claims, some of which these layers would pay."""
    threshold = max(claims.sample.threshold, (claims.fitted or {}).get("threshold", 0.0))
    start = min(float(payments(policy, np.array([threshold]))[0]), compound.severity.bottom)
    low = [layer.label for layer in layers if layer.attachment * TIE < start]
    if not low:
        return []
    return [
        f"{listed(low)} {'attaches' if len(low) == 1 else 'attach'} below the threshold of {number_text(start)}. "
        "The model leaves out smaller claims, so the recoveries are understated."
    ]
