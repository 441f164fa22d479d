"""What the window proposes for a new layer: one that sits on top of the others, at a size that suits the losses."""

from __future__ import annotations

import math
from collections.abc import Sequence

from engine.analyses.reinsurance.contract import Layer
from engine.model.compound import ClaimSum
from engine.numerics import limits_allowed
from engine.numerics.decimals import rounded


@limits_allowed
def next_layer(compound: ClaimSum, layers: Sequence[Layer]) -> dict[str, float]:
    """It goes in the last stage that has limits for each claim, or after the quota shares if there are only those."""
    own = [layer for layer in layers if not layer.takes_whole_claims]
    after = [layer.stage + 1 for layer in layers if not layer.stop_loss and not layer.has_annual_terms]
    stage = max((layer.stage for layer in own), default=max(after, default=1))
    usual = rounded(float(compound.severity.isf(compound.severity.positive_mass / (2 + compound.claims))))
    start = max((x.attachment + x.limit for x in own if x.limit < math.inf and x.stage == stage), default=usual)
    return {"attachment": start, "limit": rounded(2 * start)} | ({"stage": stage} if stage > 1 else {})


def next_stop_loss(compounds: Sequence[ClaimSum], layers: Sequence[Layer]) -> dict[str, float]:
    tops = [layer.annual_deductible + layer.annual_limit for layer in layers if layer.stop_loss]
    usual = rounded(1.5 * sum(compound.moments.mean for compound in compounds))
    start = max((top for top in tops if top < math.inf), default=usual)
    return {"annual_deductible": start, "annual_limit": rounded(start)}
