"""What the window proposes for a new layer."""

from __future__ import annotations

import math
from collections.abc import Sequence

from engine.analyses.reinsurance.contract import Layer
from engine.model.compound import Compound
from engine.numerics import limits_allowed
from engine.numerics.decimals import rounded


@limits_allowed
def next_layer(compound: Compound, layers: Sequence[Layer], stop_loss: bool) -> dict[str, float]:
    """A layer that sits on top of the existing ones, at a size that suits the risk."""
    same = [layer for layer in layers if layer.stop_loss == stop_loss]
    if stop_loss:
        tops = [layer.annual_deductible + layer.annual_limit for layer in same]
        start = max((top for top in tops if top < math.inf), default=rounded(1.5 * compound.moments.mean))
        return {"annual_deductible": start, "annual_limit": rounded(start)}
    usual = rounded(float(compound.severity.isf(compound.severity.positive_mass / (2 + compound.claims))))
    start = max((layer.attachment + layer.limit for layer in same if layer.limit < math.inf), default=usual)
    return {"attachment": start, "limit": rounded(2 * start)}
