"""The terms that the window proposes when the user adds a reinsurance layer.

A new layer sits on top of the existing ones. If there is none to sit on, it starts at a round amount that the losses
can reach. That is read off the model of the claims or, for a stop-loss, off the distribution of the year's net loss.
Finding those can take seconds, so each function also works without them, and then gives placeholder amounts.

The terms are returned under the keys that a layer has in the study file.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from engine.analyses.reinsurance.contract import ALAE, Layer
from engine.analyses.reinsurance.index_clause import FULL, INDEX_CLAUSE, KIND, MARGIN
from engine.analyses.reinsurance.quote import BROKERAGE
from engine.distributions.loss_distribution import LossDistribution
from engine.model.compound import ClaimSum
from engine.model.event_years import EventYears
from engine.numerics import limits_allowed
from engine.numerics.decimals import as_typed, rounded

# In the study's money. Any round amount would do, since it stands only until the model has been built.
_PLACEHOLDER = 1_000_000.0
# Of the years that have a loss, a first stop-loss is reached in about one in ten, and exhausted in about one in 200.
_REACHING_CHANCE = 0.1
_EXHAUSTING_CHANCE = 0.005
# A round amount is within this share of the amount that it stands for, or of the stop-loss's width if that is less.
_ROUNDING_SHARE = 0.5
# A loss that cannot rise past some amount is covered from this share of that amount.
_SHARE_OF_CEILING = 0.8


@limits_allowed
def next_layer(compound: ClaimSum | EventYears | None, layers: Sequence[Layer]) -> dict[str, Any]:
    """Return the terms of a new per-claim layer, whose limit is about twice its attachment, if claims can be so large.

    Layers apply in numbered stages, each to what the stage before leaves. The new layer goes in the last stage that
    has per-claim terms, or after the quota shares if there are only those. It has the index clause, the treatment of
    claim expenses and the brokerage of the layer on which it sits.
    """
    per_claim = [layer for layer in layers if not layer.takes_whole_claims]
    following_stages = [layer.stage + 1 for layer in layers if not layer.stop_loss and not layer.has_annual_terms]
    stage = max((layer.stage for layer in per_claim), default=max(following_stages, default=1))
    limited = [layer for layer in per_claim if layer.limit < math.inf and layer.stage == stage]
    highest = max(limited, key=lambda layer: layer.attachment + layer.limit, default=None)
    kept = math.prod(1 - layer.share for layer in layers if layer.quota_share and layer.stage < stage) or 1.0
    largest_claim = kept * compound.severity.top if compound else math.inf
    attachment = highest.attachment + highest.limit if highest else _first_attachment(compound, kept)
    limit = rounded(2 * attachment)
    lowest_attachment = min((layer.attachment for layer in limited), default=0.0)
    if attachment >= largest_claim and lowest_attachment:  # no claim passes the tower, so the new layer goes under it
        attachment = _round_down(lowest_attachment / 2, lowest_attachment / 2)
        limit = float(as_typed(lowest_attachment - attachment))
    elif attachment < largest_claim < attachment + limit:
        limit = _round_up(largest_claim - attachment)
    terms = {"attachment": attachment, "limit": limit, **(_tower_terms(highest) if highest else {})}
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


@limits_allowed
def next_stop_loss(net: LossDistribution | None, layers: Sequence[Layer]) -> dict[str, float]:
    """Return the terms of a new stop-loss on the `net` loss that these layers leave, or above their own stop-losses."""
    limited = [layer for layer in layers if layer.stop_loss and layer.annual_limit < math.inf]
    if highest := max(limited, key=lambda layer: layer.annual_deductible + layer.annual_limit, default=None):
        top = highest.annual_deductible + highest.annual_limit
        return {"annual_deductible": float(as_typed(top)), "annual_limit": highest.annual_limit}
    chance_of_loss = net.tail(0.0).value if net else 0.0
    if not (net and chance_of_loss > 0):
        return {"annual_deductible": _PLACEHOLDER, "annual_limit": _PLACEHOLDER}
    start, end = (net.landmark(1 - chance_of_loss * chance) for chance in (_REACHING_CHANCE, _EXHAUSTING_CHANCE))
    if not end > start:
        start *= _SHARE_OF_CEILING
    deductible = _round_down(start, min(start, end - start))
    return {"annual_deductible": deductible, "annual_limit": _round_up(end - deductible)}


def _first_attachment(compound: ClaimSum | EventYears | None, kept: float) -> float:
    """Return a round amount that about one in n + 2 of the claims above zero exceeds, for n claims a year.

    That is about the size of a year's largest claim, and tends to the median claim as claims become rare. `kept` is the
    share of each claim that earlier quota shares leave.
    """
    if compound is None:
        return _PLACEHOLDER
    severity = compound.severity
    amount = float(severity.isf(severity.positive_mass / (2 + compound.claims)))
    amount = kept * min(amount, _SHARE_OF_CEILING * severity.top)
    return _round_down(amount, amount)


def _step(size: float) -> float:
    """Return the largest of 1, 2, 5, 10, 20 and so on, or of their tenths, that is small enough beside this size."""
    most = rounded(_ROUNDING_SHARE * size)
    power = 10.0 ** math.floor(math.log10(most))
    return max((digit * power for digit in (2, 5) if digit * power <= most), default=power)


def _round_down(amount: float, size: float) -> float:
    """Return a round amount that is no more than this one, and differs from it by a part of `size` at most."""
    if not 0 < amount < math.inf:
        return rounded(amount)
    step = _step(size)
    return float(as_typed(step * math.floor(as_typed(amount / step)))) or step


def _round_up(amount: float) -> float:
    if not 0 < amount < math.inf:
        return rounded(amount)
    step = _step(amount)
    return float(as_typed(step * math.ceil(as_typed(amount / step))))
