"""Compares a risk's layers with the claims data to which its model was fitted.

A layer's burning cost is what it would have paid in an average year of those claims. It stands beside the model's
expected loss as a check, and `experience` works it out. A model that is fitted above a threshold has no smaller claims,
so this module also warns of layers that attach below that. `Programme.tower` calls `against_claims` for a risk that has
data.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from engine.analyses.contents import Risk
from engine.analyses.fitting.cautions import low_count_cautions, yearly_cautions
from engine.analyses.fitting.claims import Claims
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.experience import LayerExperience, ModelRange, average_range, burning_years
from engine.analyses.reinsurance.structure import Structure
from engine.analyses.reinsurance.tower import Tower
from engine.core.figure import number_text
from engine.core.progress import computed_once
from engine.distributions.summary import listed
from engine.model.compound import ClaimSum
from engine.model.event_years import EventYears
from engine.model.policy import payments
from engine.numerics import TIE_RATIO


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


def against_claims(tower: Tower, claims: Claims, risk: Risk) -> Tower:
    """Return the tower with its layers' burning costs, if the claims have dates, and with any warnings about them.

    The claims say nothing of an annual total, so a layer that covers one has no burning cost. Nor does it miss the
    claims below a threshold, for which that total stands.
    """
    layers = [result.layer for result in tower.layers]
    has_annual_total = bool(tower.cession and tower.cession.losses.annual)
    compared = [layer for layer in layers if not (has_annual_total and layer.takes_whole_claims)]
    start = model_start(claims, risk.compound.usual, risk.table.get("policy", {}))
    structure = Structure(layers)
    experience_of = _experience(tower, structure, claims, risk) if claims.period and claims.has_single_amounts else {}
    results = []
    for result in tower.layers:
        if result.layer in compared:
            summary = result.summary.warned(*below_threshold([result.layer], structure, start))
            results.append(replace(result, experience=experience_of.get(result.layer), summary=summary))
        else:
            results.append(result)
    cautions = [] if claims.fitted else yearly_cautions(claims)  # a fit gives these warnings itself
    warnings = [*(f"For the burning costs: {text}" for text in cautions), *below_threshold(compared, structure, start)]
    return replace(tower, layers=tuple(results), net=tower.net.warned(*warnings))


def _experience(tower: Tower, structure: Structure, claims: Claims, risk: Risk) -> dict[Layer, LayerExperience]:
    """Return each layer's past years. The model's ranges are slow, and are found only when they are asked for."""
    years = burning_years(structure, claims, risk.table.get("policy", {}))
    exposures = claims.relative_exposures.tolist()
    of_years = yearly_cautions(claims) if claims.fitted else []  # which are otherwise among the net's warnings
    warnings = (*of_years, *low_count_cautions(claims))
    return {
        result.layer: LayerExperience(
            years=tuple(years[result.layer]),
            year_range=computed_once(partial(ModelRange.of, result.recovery)),
            average_range=computed_once(partial(average_range, result.layer, structure, risk, exposures)),
            warnings=warnings,
        )
        for result in tower.layers
    }
