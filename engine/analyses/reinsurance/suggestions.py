"""The terms that the window proposes when the user adds a reinsurance layer.

A new layer sits on top of the existing ones. If there is none to sit on, it starts at a round amount that suits the
losses, which is read off the compound sum (the model of a year's total loss). Building that can take seconds, so each
function also works without it, and then starts the layer at a placeholder amount.

The terms are returned under the keys that a layer has in the study file.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from engine.analyses.reinsurance.contract import ALAE, Layer
from engine.analyses.reinsurance.index_clause import FULL, INDEX_CLAUSE, KIND, MARGIN
from engine.analyses.reinsurance.quote import BROKERAGE
from engine.model.compound import ClaimSum
from engine.model.event_years import EventYears
from engine.numerics import limits_allowed
from engine.numerics.decimals import rounded

# In the study's money. Any round amount would do, since it stands only until the model has been built.
_PLACEHOLDER = 1_000_000.0
# A first stop-loss starts at this multiple of the expected total for the year.
_STOP_LOSS_MULTIPLE = 1.5


@limits_allowed
def next_layer(compound: ClaimSum | EventYears | None, layers: Sequence[Layer]) -> dict[str, Any]:
    """Return the terms of a new per-claim layer, whose limit is about twice its attachment.

    Layers apply in numbered stages, each to what the stage before leaves. The new layer goes in the last stage that
    has per-claim terms, or after the quota shares if there are only those. It has the index clause, the treatment of
    claim expenses and the brokerage of the layer on which it sits.
    """
    per_claim = [layer for layer in layers if not layer.takes_whole_claims]
    following_stages = [layer.stage + 1 for layer in layers if not layer.stop_loss and not layer.has_annual_terms]
    stage = max((layer.stage for layer in per_claim), default=max(following_stages, default=1))
    limited = [layer for layer in per_claim if layer.limit < math.inf and layer.stage == stage]
    highest = max(limited, key=lambda layer: layer.attachment + layer.limit, default=None)
    attachment = highest.attachment + highest.limit if highest else _first_attachment(compound)
    terms = {"attachment": attachment, "limit": rounded(2 * attachment), **(_tower_terms(highest) if highest else {})}
    if stage > 1:
        terms["stage"] = stage
    return terms


def _tower_terms(layer: Layer) -> dict[str, Any]:
    """Return those of a layer's terms that are usually the same in all the layers of a tower."""
    terms: dict[str, Any] = {}
    if clause := layer.index_clause:
        margin = {} if clause.kind == FULL else {MARGIN.name: clause.margin}
        terms[INDEX_CLAUSE] = {KIND.name: clause.kind, **margin}
    if layer.alae:
        terms[ALAE.name] = layer.alae
    if layer.quote.brokerage:
        terms[BROKERAGE.name] = layer.quote.brokerage
    return terms


def next_stop_loss(compounds: Sequence[ClaimSum | EventYears] | None, layers: Sequence[Layer]) -> dict[str, float]:
    """Return the terms of a new stop-loss on the total of `compounds`, whose limit is about its deductible."""
    tops = [layer.annual_deductible + layer.annual_limit for layer in layers if layer.stop_loss]
    finite_tops = [top for top in tops if top < math.inf]
    if finite_tops:
        deductible = max(finite_tops)
    elif compounds is None:
        deductible = _PLACEHOLDER
    else:
        deductible = rounded(_STOP_LOSS_MULTIPLE * sum(compound.moments.mean for compound in compounds))
    return {"annual_deductible": deductible, "annual_limit": rounded(deductible)}


def _first_attachment(compound: ClaimSum | EventYears | None) -> float:
    """Return the round amount that one in n + 2 of the claims above zero exceeds, for n claims a year.

    That is about the size of a year's largest claim, and tends to the median claim as claims become rare.
    """
    if compound is None:
        return _PLACEHOLDER
    severity = compound.severity
    return rounded(float(severity.isf(severity.positive_mass / (2 + compound.claims))))
